"""Where a component is found in the long run, if it never waits for a team.

A cycle runs from the end of one job to the end of the next.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.distributions import Distribution, exponential, mean_or_zero
from mso_pandapower.model.plans import Policy
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import positions
from mso_pandapower.simulation.imperfect import AgeKept, Lives, evenly_picked, long_run_lives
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
from mso_pandapower.simulation.lifetimes import Clock, life_of, remainder_of

# Under imperfect repair: the ages at which a component may be found working, and in each phase of a job.
WORKING_ROWS, JOB_ROWS = 4096, 64


class Start(NamedTuple):
    """One state in which a component may be found. `StartState` is the same for the event loop."""

    hours: float  # Spent in it in a cycle, on average. Its chance is in proportion.
    phase: int
    job: int = NONE
    mode: int = NONE  # Its place among the component's failure modes.
    remainder: Distribution | None = None  # What is left of the phase.
    age: float = 0.0
    span: float = 0.0  # For WORKING: the state covers the ages from `age` to `age + span`.
    since_pm: float = 0.0


class _Operation(NamedTuple):
    """The part of a cycle in which the component operates."""

    starts: list[Start]  # Its hours by age.
    chances: np.ndarray  # That each clock ends it.
    # For each clock, equally likely pairs of the age and the hours since PM that the job then finds.
    ages_at_end: np.ndarray


def ages_without_bound(component: Component, policy: Policy) -> bool:
    renews = component.cm_restoration or (policy.pm and component.pm_restoration)
    return component.ages and policy.cm and not renews


@lru_cache(4096)
def _operation(clocks: tuple[Clock, ...], failure_clocks: int, kept: AgeKept | None) -> _Operation:
    if kept is not None:
        return _imperfect_operation(long_run_lives(clocks, failure_clocks, kept), len(clocks))
    ages, hours, chances = life_of(clocks)
    cells = zip(ages.tolist(), np.diff(ages).tolist(), hours.tolist(), strict=False)
    starts = [Start(spent, WORKING, age=age, span=span, since_pm=age) for age, span, spent in cells]
    # The job renews the component, so the ages that it finds do not matter.
    return _Operation(starts, chances, np.zeros((len(clocks), 1, 2)))


def _imperfect_operation(lives: Lives, clock_count: int) -> _Operation:
    hours = float(lives.hours.mean()) / WORKING_ROWS
    starts = [
        Start(hours, WORKING, age=lives.age[row], span=lives.hours[row], since_pm=lives.since_pm[row])
        for row in evenly_picked(lives, lives.hours, WORKING_ROWS)
    ]
    counts = np.bincount(lives.clock, minlength=clock_count)
    all_ends = np.c_[lives.age, lives.since_pm] + lives.hours[:, None]
    ages_at_end = np.zeros((clock_count, JOB_ROWS, 2))
    for clock in np.flatnonzero(counts):
        ends = all_ends[lives.clock == clock]
        by_age = np.argsort(ends[:, 0], kind="stable")
        quantiles = (np.arange(JOB_ROWS) + 0.5) / JOB_ROWS * len(ends)
        ages_at_end[clock] = ends[by_age[quantiles.astype(int)]]
    return _Operation(starts, counts / counts.sum(), ages_at_end)


def _age_kept(component: Component, policy: Policy) -> AgeKept | None:
    """None if every job renews all that matters."""
    by_cm = 1 - component.cm_restoration
    by_pm = 1 - component.pm_restoration if policy.pm else 0.0
    if not component.ages:  # Only the hours since PM matter, and PM sets them to 0.
        by_cm = by_cm if policy.pm else 0.0
        by_pm = 0.0
    return AgeKept(by_cm, by_pm) if policy.cm and (by_cm or by_pm) else None


def _clocks_of(component: Component, policy: Policy) -> tuple[list[Clock], list[int]]:
    """Those of its failure modes, then that of PM; and the numbers of those modes."""
    modes = component.failure_modes
    clocks = [Clock(mode.failure) for mode in modes if mode.failure]
    if policy.pm and component.pm_interval:
        clocks.append(Clock(component.pm_interval, policy.pm_interval_factor))
    return clocks, [number for number, mode in enumerate(modes) if mode.failure]


def long_run_rates(component: Component, policy: Policy, renewed: bool) -> tuple[dict[int, float], float]:
    """In an operating hour: the failures in each mode, and PM. `renewed` takes every job as perfect."""
    clocks, failing = _clocks_of(component, policy)
    if not clocks:
        return {}, 0.0
    is_perfect = renewed or not failing or ages_without_bound(component, policy)
    operation = _operation(tuple(clocks), len(failing), None if is_perfect else _age_kept(component, policy))
    rates = (operation.chances / max(sum(start.hours for start in operation.starts), 1e-6)).tolist()
    return dict(zip(failing, rates, strict=False)), sum(rates[len(failing) :])


def long_run_starts(
    component: Component, policy: Policy, by_weather: Mapping[int, float] | None = None
) -> list[Start]:
    """Each state with its mean hours in one cycle. Weather adds so many failures an hour to some modes."""
    clocks, failing = _clocks_of(component, policy)
    for mode, rate in (by_weather or {}).items():
        if rate > 0:
            clocks.insert(len(failing), Clock(exponential(1 / rate)))
            failing.append(mode)
    if ages_without_bound(component, policy):  # Only its PM clock has a long run.
        clocks, failing = clocks[len(failing) :], []
    if not clocks:
        return []
    operation = _operation(tuple(clocks), len(failing), _age_kept(component, policy) if failing else None)
    if not policy.cm:
        failed_for_good = [
            Start(chance, FAILED, mode=_last_mode(component.failure_modes, mode))
            for mode, chance in zip(failing, operation.chances, strict=False)
            if chance > 0
        ]
        if failed_for_good:
            return failed_for_good
    starts = list(operation.starts)
    for clock, mode in enumerate(failing):
        for start in _in_cm(component, mode, operation.chances[clock]):
            starts += _at_each_age(start, operation.ages_at_end[clock])
    for start in _in_pm(component, policy, operation.chances[-1]):
        starts += _at_each_age(start, operation.ages_at_end[-1])
    return [start for start in starts if start.hours > 0]


def _in_cm(component: Component, number: int, chance: float) -> Iterator[Start]:
    """The phases of the repair of this mode, which a cycle needs with this chance."""
    mode, delay = component.failure_modes[number], component.spare_delay
    yield Start(chance * mode.repair.mean, IN_CM, CM, number, remainder_of(mode.repair))
    if mode.diagnosis:
        yield Start(chance * mode.diagnosis.mean, DIAGNOSIS, CM, number, remainder_of(mode.diagnosis))
        waiting = chance * (mode.cm_spare_probability or 0) * mean_or_zero(delay)
        yield Start(waiting, IDLE, CM, number, remainder_of(delay))


def _in_pm(component: Component, policy: Policy, chance: float) -> Iterator[Start]:
    duration, delay = component.pm_duration, component.spare_delay
    if policy.pm and duration:
        yield Start(chance * duration.mean, IN_PM, PM, remainder=remainder_of(duration))
        if policy.on_suspension == "keep_out":
            waiting = chance * component.pm_spare_probability * mean_or_zero(delay)
            yield Start(waiting, IDLE, PM, remainder=remainder_of(delay))


def _at_each_age(start: Start, ages: np.ndarray) -> list[Start]:
    hours = start.hours / len(ages)
    return [start._replace(hours=hours, age=age, since_pm=since_pm) for age, since_pm in ages.tolist()]


def _last_mode(modes: tuple[Mode, ...], number: int) -> int:
    """Left unrepaired, a failure worsens for as long as it can."""
    while True:
        mode = modes[number]
        worse = {}
        if mode.keeps_ageing:
            worse = {each.name: each.failure for each in modes if each.failure and each.level < mode.level}
        worse |= mode.worsens_to
        if not worse:
            return number
        soonest = min(worse, key=lambda name: worse[name].mean)
        number = positions(modes)[fold(soonest)]
