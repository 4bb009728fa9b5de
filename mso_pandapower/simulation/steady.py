"""Where a component is found in the long run, if it never waits for a team."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.plans import Policy
from mso_pandapower.model.spec import fold
from mso_pandapower.simulation.imperfect import evenly_picked, long_run_lives
from mso_pandapower.simulation.kernel.codes import (
    CM,
    DIAGNOSIS,
    FAILED,
    IDLE,
    IN_CM,
    IN_PM,
    NONE,
    PM,
    WORKING,
)
from mso_pandapower.simulation.lifetimes import Clock, life_of, rest_of

# Under imperfect repair: the ages at which a component may be found working, and in each phase of a job.
IMPERFECT_ROWS, JOB_ROWS = 4096, 64


class Start(NamedTuple):
    hours: float
    phase: int
    job: int = NONE
    mode: int = NONE
    # What is left of the phase; and for `WORKING`, the ages from `age` to `age + span`.
    rest: Distribution | None = None
    age: float = 0.0
    span: float = 0.0
    since_pm: float = 0.0


def ages_without_bound(component: Component, policy: Policy) -> bool:
    renews = component.cm_restoration or (policy.pm and component.pm_restoration)
    return component.ages and policy.cm and not renews


@lru_cache(4096)
def _running(
    clocks: tuple[Clock, ...], failing: int, kept: tuple[float, float] | None
) -> tuple[list[Start], np.ndarray, np.ndarray]:
    """The working hours of a cycle by age; and each clock's chance of ending it, with both ages then."""
    if kept is None:
        ages, hours, chances = life_of(clocks)
        cells = zip(ages.tolist(), np.diff(ages).tolist(), hours.tolist(), strict=False)
        starts = [Start(spent, WORKING, age=age, span=span, since_pm=age) for age, span, spent in cells]
        return starts, chances, np.zeros((len(clocks), 1, 2))
    lives = long_run_lives(clocks, failing, kept)
    share = float(lives.hours.mean()) / IMPERFECT_ROWS
    starts = [
        Start(share, WORKING, age=lives.age[n], span=lives.hours[n], since_pm=lives.since_pm[n])
        for n in evenly_picked(lives, lives.hours, IMPERFECT_ROWS)
    ]
    counts = np.bincount(lives.clock, minlength=len(clocks))
    ends, at_end = (
        np.zeros((len(clocks), JOB_ROWS, 2)),
        np.c_[lives.age, lives.since_pm] + lives.hours[:, None],
    )
    for c in np.flatnonzero(counts):
        own = at_end[lives.clock == c]
        places = (np.arange(JOB_ROWS) + 0.5) / JOB_ROWS * len(own)
        ends[c] = own[np.argsort(own[:, 0], kind="stable")[places.astype(int)]]
    return starts, counts / counts.sum(), ends


def _shares_kept(component: Component, policy: Policy) -> tuple[float, float] | None:
    """Of the age, by CM and by PM. None if every job renews all that matters."""
    kept = 1 - component.cm_restoration, 1 - component.pm_restoration if policy.pm else 0.0
    if not component.ages:
        kept = kept[0] * policy.pm, 0.0
    return kept if any(kept) and policy.cm else None


def clocks_of(component: Component, policy: Policy) -> tuple[list[Clock], list[int]]:
    """Those of its failure modes, then that of PM; and the numbers of those modes."""
    modes = component.failure_modes
    clocks = [(mode.failure, 1.0) for mode in modes if mode.failure]
    if policy.pm and component.pm_interval:
        clocks.append((component.pm_interval, policy.pm_interval_factor))
    return clocks, [m for m, mode in enumerate(modes) if mode.failure]


def long_run_rates(component: Component, policy: Policy, renewed: bool) -> tuple[dict[int, float], float]:
    """In an operating hour: the failures in each mode, and PM. `renewed` takes every job as perfect."""
    clocks, failing = clocks_of(component, policy)
    if not clocks:
        return {}, 0.0
    is_perfect = renewed or not failing or ages_without_bound(component, policy)
    running, chances, _ = _running(
        tuple(clocks), len(failing), None if is_perfect else _shares_kept(component, policy)
    )
    rates = (chances / max(sum(start.hours for start in running), 1e-6)).tolist()
    return dict(zip(failing, rates, strict=False)), sum(rates[len(failing) :])


def long_run_starts(component: Component, policy: Policy, delay: Distribution | None) -> list[Start]:
    """Each phase with its mean hours in one cycle from renewal to renewal."""
    modes, (clocks, failing) = component.failure_modes, clocks_of(component, policy)
    if ages_without_bound(component, policy):  # Only its PM clock has a long run.
        clocks, failing = clocks[len(failing) :], []
    if not clocks:
        return []
    kept = _shares_kept(component, policy) if failing else None
    running, chances, ages_at_end = _running(tuple(clocks), len(failing), kept)
    failures = list(zip(failing, chances, strict=False))
    if not policy.cm and any(chance > 0 for _, chance in failures):
        return [Start(chance, FAILED, NONE, _last_mode(modes, m)) for m, chance in failures if chance > 0]
    waiting, starts = delay.mean if delay else 0.0, []
    for m, chance in failures:
        mode = modes[m]
        starts.append(Start(chance * mode.repair.mean, IN_CM, CM, m, rest_of(mode.repair)))
        if mode.diagnosis:
            starts.append(Start(chance * mode.diagnosis.mean, DIAGNOSIS, CM, m, rest_of(mode.diagnosis)))
            starts.append(
                Start(chance * (mode.cm_spare_probability or 0) * waiting, IDLE, CM, m, rest_of(delay))
            )
    if policy.pm and component.pm_duration:
        starts.append(
            Start(chances[-1] * component.pm_duration.mean, IN_PM, PM, NONE, rest_of(component.pm_duration))
        )
        if policy.on_suspension == "keep_out":
            starts.append(
                Start(chances[-1] * component.pm_spare_probability * waiting, IDLE, PM, NONE, rest_of(delay))
            )
    down = []
    for start in starts:
        ages = ages_at_end[failing.index(start.mode) if start.job == CM else -1].tolist()
        down += [start._replace(hours=start.hours / len(ages), age=a, since_pm=b) for a, b in ages]
    return [start for start in (*running, *down) if start.hours > 0]


def _last_mode(modes: tuple[Mode, ...], m: int) -> int:
    """Left unrepaired, a failure worsens for as long as it can."""
    while True:
        mode = modes[m]
        worse = {o.name: o.failure for o in modes if mode.keeps_ageing and o.failure and o.level < mode.level}
        worse |= mode.worsens_to
        if not worse:
            return m
        soonest = min(worse, key=lambda name: worse[name].mean)
        m = [fold(each.name) for each in modes].index(fold(soonest))
