"""How often each component is out under a plan, and for how long, if it waits for no other."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.calendar import WEEK, working_week
from mso_pandapower.model.components import Component
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies
from mso_pandapower.model.resources import Group
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Options, Study, positions
from mso_pandapower.simulation.kernel.codes import CM, NONE, PM, REPAIR_DRAW, SPARE_DRAW
from mso_pandapower.simulation.steady import ages_without_bound, long_run_rates

FAILURE, MAINTENANCE, PLANNED = "failure", "PM", "planned outage"
# A delay that fewer of a component's outages meet is a spell of its own. Else it is averaged in.
SELDOM = 0.1
# The longest repairs, by their share of all; and the share of the hours from which they are set apart.
TAILS, HEAVY = (0.02, 0.001), 0.15


class Queue(NamedTuple):
    """A store or a pool of teams that seldom runs out: `depth` of its holders must have drawn on it."""

    label: str
    store: int
    depth: int
    # The share of the time for which it has run out, and how long a holder keeps what it took.
    chance: float
    hours: float
    # Each with its share in the waiting that they cause.
    holders: tuple[tuple["Spell", float], ...]
    # Of a store: the orders under way, on average.
    on_order: float = 0.0


class Spell(NamedTuple):
    """One way for a component to be out."""

    component: int
    cause: str
    mode: int
    level: float
    # In a mission: how often its cause occurs, and how often that leads to this spell.
    causes: float
    expected: float
    hours: float
    # The part of those hours for which it holds a team; its chance of needing a spare; the job's price.
    work: float = 0.0
    spares: float = 0.0
    price: float = 0.0
    # It takes a draw for this purpose that falls below `draw_chance`, or a queue that has run out.
    draw: int = NONE
    draw_chance: float = 1.0
    queue: Queue | None = None
    # The teams that it shares with others, by their label and number.
    pool: tuple[str, int] | None = None
    # Whether chance decides when it begins; and whether it is held back if it would shed load.
    is_random: bool = False
    is_held_back: bool = False


def own_spells(study: Study, plan: Plan) -> list[Spell]:
    groups, spells = groups_under(study, plan.strategy), list[Spell]()
    rules = policies(study, plan.strategy, plan.pm)
    for c, (component, policy, crews) in enumerate(zip(study.components, rules, study.crews, strict=True)):
        cm_group, pm_group = (groups[crew[0]] if crew else None for crew in crews)
        failures, services = _in_a_mission(component, policy, study.options)
        for m, count in failures.items():
            spells += _of_failure(c, component, policy, m, count, cm_group, study.options.hours)
        if services and component.pm_duration:
            work = _elapsed(component.pm_duration.mean, pm_group, PM)
            spares = component.pm_spare_probability
            wait = spares * _mean(component.spare_delay) * (policy.on_suspension == "keep_out")
            is_random = study.options.start == "steady" and component.hours_since_pm is None
            is_random |= bool(component.pm_interval and component.pm_interval.family != "Const")
            spell = Spell(c, MAINTENANCE, NONE, 0.0, services, services, work + wait, work, spares)
            spells.append(
                spell._replace(is_random=is_random, is_held_back=policy.pm_when in ("secure", "shutdown"))
            )
        if windows := study.clock.planned_outages(component.planned_outages):
            hours = float(np.mean([end - start for start, end in windows]))
            spells.append(Spell(c, PLANNED, NONE, 0.0, len(windows), len(windows), hours))
    return [spell for spell in spells if spell.expected > 0]


def _mean(time: Distribution | None) -> float:
    return time.mean if time else 0.0


def _in_a_mission(component: Component, policy: Policy, options: Options) -> tuple[dict[int, float], float]:
    """The expected failures in each mode, and PM jobs."""
    is_steady, mission = options.start == "steady", options.hours
    rates, pm_rate = long_run_rates(component, policy, renewed=not is_steady)
    is_given = component.initial_age is not None or component.hours_since_pm is not None
    if is_steady and not is_given and not ages_without_bound(component, policy):
        return {m: rate * mission for m, rate in rates.items()}, pm_rate * mission
    # The first life runs from a known age until PM is due. Later ones are taken as in the long run.
    span = mission + (0.0 if is_steady else options.warmup_hours or 0.0)
    first, since_pm = span, component.hours_since_pm or 0.0
    if policy.pm and component.pm_interval:
        first = min(max(component.pm_interval.mean * policy.pm_interval_factor - since_pm, 0.0), span)
    age = (since_pm if is_steady else 0.0) if component.initial_age is None else component.initial_age
    failures = {}
    for m, mode in enumerate(component.failure_modes):
        if mode.failure:
            before, after = mode.failure.survival(np.array([age, age + first])).tolist()
            hazard, rate = math.log(before / after) if after > 0 else math.inf, rates.get(m, 0.0)
            failures[m] = (min(hazard, max(1.0, rate * first)) + rate * (span - first)) * mission / span
    return failures, pm_rate * mission + (first < span) * max(1 - pm_rate * mission, 0.0)


@lru_cache(256)
def _share_on_duty(working_hours: str | None) -> float:
    week = working_week(working_hours)
    return week.hours_until(WEEK) / WEEK if week else 1.0


def _elapsed(work: float, group: Group | None, job: int) -> float:
    """With travel, nights and weekends."""
    if group is None:
        return work
    on_duty = 1.0 if job == CM and group.calls_out else _share_on_duty(group.working_hours)
    return (work + _mean(group.travel_time)) / on_duty + 24 * (1 - on_duty) * (job == CM)


def _of_failure(
    c: int, component: Component, policy: Policy, m: int, count: float, group: Group | None, mission: float
) -> Iterator[Spell]:
    mode = component.failure_modes[m]
    spell = Spell(c, FAILURE, m, mode.level, count, count, mission, is_random=True)
    if not policy.cm or (policy.cm_when != "any_time" and mode.level > 0):
        # It stays in this mode for long, and may worsen meanwhile.
        yield spell._replace(hours=min(mission, mission / count) if count else 0.0)
        if not policy.cm:
            return
        if worse := next(iter(mode.worsens_to), None):
            mode = component.failure_modes[positions(component.failure_modes)[fold(worse)]]
    spares, (usual, *tails) = mode.cm_spare_probability or 0.0, _bands(mode.repair)
    work = _elapsed(_mean(mode.diagnosis) + usual[1], group, CM)
    price = component.cm_cost_per_hour * (_mean(mode.diagnosis) + mode.repair.mean)
    price += component.cm_spare_cost * spares + (group.cost_per_job if group else 0.0)
    spell = spell._replace(level=0.0, hours=work, work=work, spares=spares, price=price)
    # Without a diagnosis the team brings the spare.
    yield from with_delay(spell, _mean(component.spare_delay) * bool(mode.diagnosis))
    for chance, hours in tails:
        work = _elapsed(hours, group, CM)
        yield spell._replace(
            expected=count * chance,
            hours=work,
            work=work,
            spares=0.0,
            price=0.0,
            draw=REPAIR_DRAW,
            draw_chance=chance,
        )


def with_delay(spell: Spell, delay: float) -> Iterator[Spell]:
    """The spell, when a spare takes this long to come."""
    is_apart = 0 < spell.spares < SELDOM and spell.cause == FAILURE and delay > 0
    yield spell if is_apart else spell._replace(hours=spell.hours + spell.spares * delay)
    if is_apart:
        yield needing_spare(spell)._replace(hours=delay, work=0.0, spares=0.0, price=0.0)


def needing_spare(spell: Spell) -> Spell:
    draw = SPARE_DRAW + CM if spell.cause == FAILURE and spell.spares < 0.5 else NONE
    return spell._replace(expected=spell.expected * spell.spares, draw=draw, draw_chance=spell.spares)


@lru_cache(1024)
def _bands(time: Distribution) -> list[tuple[float, float]]:
    """The mean of the usual times; then for each heavy tail, its chance and the hours that it adds."""
    if time.family in ("Const", "Exp", "U") or not time.mean:
        return [(1.0, time.mean)]
    bands, beyond = [], 0.0
    for chance in reversed(TAILS):
        edges = np.geomspace(chance * 1e-6, chance, 121)
        hours = float(np.nan_to_num(time.outlasted(np.sqrt(edges[1:] * edges[:-1]))) @ np.diff(edges))
        if hours - beyond > HEAVY * time.mean:
            bands.append((chance, (hours - beyond) / chance))
            beyond = hours
    return [(1.0, max(time.mean - beyond, 0.01 * time.mean)), *bands]
