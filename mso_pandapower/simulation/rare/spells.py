"""How often each component is out under a plan, and for how long, if it waits for no other."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.components import Component
from mso_pandapower.model.distributions import Distribution, mean_or_zero
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies_under
from mso_pandapower.model.resources import Group
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Options, Study, positions
from mso_pandapower.simulation.calendars import share_on_duty
from mso_pandapower.simulation.kernel.codes import CM, NONE, PM, REPAIR_DRAW, SPARE_DRAW
from mso_pandapower.simulation.steady import ages_without_bound, long_run_rates

# The causes of a spell. Results files and the names of outages hold these words.
FAILURE, MAINTENANCE, PLANNED = "failure", "PM", "planned outage"
# A delay that fewer of a component's outages meet is a spell of its own. Else it is averaged in.
SELDOM = 0.1
# The longest repairs, by their share of all repairs.
TAILS = (0.02, 0.001)
# A tail with more than this share of all hours of repair is a spell of its own.
HEAVY = 0.15


class Queue(NamedTuple):
    """A store or a pool of teams that seldom runs out."""

    label: str
    store: int  # NONE for teams.
    depth: int  # It has run out when so many of its holders have drawn on it.
    chance: float  # The share of the time for which it has run out.
    hours: float  # How long a holder keeps what it took.
    holders: tuple[tuple["Spell", float], ...]  # Each with its share in the waiting that they cause.
    on_order: float = 0.0  # Of a store: the orders under way, on average.


class TeamPool(NamedTuple):
    """Teams that are fewer than the components that they serve."""

    label: str
    teams: int


class Spell(NamedTuple):
    """One way for a component to be out."""

    component: int
    cause: str  # FAILURE, MAINTENANCE or PLANNED.
    mode: int  # Of a failure, its place among the component's modes. Else NONE.
    level: float
    cause_count: float  # How often its cause occurs in a mission.
    expected: float  # How often that leads to this spell.
    hours: float  # Its mean length.
    team_hours: float = 0.0  # The part of that for which it holds a team.
    spare_chance: float = 0.0  # That it needs a spare.
    price: float = 0.0  # Of its job.
    # It may occur only if a draw for this purpose falls below `draw_chance`, or if this queue has run out.
    draw: int = NONE
    draw_chance: float = 1.0
    queue: Queue | None = None
    pool: TeamPool | None = None  # The teams that it shares with others.
    is_random: bool = False  # Chance decides when it begins.
    is_held_back: bool = False  # It does not begin if it would shed load.

    def as_wait(self, hours: float) -> "Spell":
        """Only a wait of this length, which holds no team and costs nothing."""
        return self._replace(hours=hours, team_hours=0.0, spare_chance=0.0, price=0.0)


def own_spells(study: Study, plan: Plan) -> list[Spell]:
    groups = groups_under(study, plan.strategy)
    rules = policies_under(study, plan)
    spells: list[Spell] = []
    for number, (component, policy, crews) in enumerate(
        zip(study.components, rules, study.crews, strict=True)
    ):
        cm_group, pm_group = (groups[crew[0]] if crew else None for crew in crews)
        failures, pm_jobs = _in_a_mission(component, policy, study.options)
        for mode, count in failures.items():
            count += study.weather_rates[number].get(mode, 0.0) * study.options.hours
            unrepaired = Spell(
                number,
                FAILURE,
                mode,
                component.failure_modes[mode].level,
                cause_count=count,
                expected=count,
                hours=study.options.hours,
                is_random=True,
            )
            spells += _of_failure(unrepaired, component, policy, cm_group)
        if pm_jobs:
            spells.append(_of_pm(study, number, policy, pm_jobs, pm_group))
        windows = study.clock.planned_outages(component.planned_outages)
        if windows:
            hours = float(np.mean([end - start for start, end in windows]))
            count = len(windows)
            spells.append(Spell(number, PLANNED, NONE, 0.0, cause_count=count, expected=count, hours=hours))
    return [spell for spell in spells if spell.expected > 0]


def _in_a_mission(component: Component, policy: Policy, options: Options) -> tuple[dict[int, float], float]:
    """The expected failures in each mode, and PM jobs."""
    mission = options.hours
    is_steady = options.start == "steady"
    rates, pm_rate = long_run_rates(component, policy, renewed=not is_steady)
    pm_jobs = pm_rate * mission
    is_given = component.initial_age is not None or component.hours_since_pm is not None
    if is_steady and not is_given and not ages_without_bound(component, policy):
        return {mode: rate * mission for mode, rate in rates.items()}, pm_jobs

    # The first life runs from a known age until PM is due. Later ones are taken as in the long run.
    span = mission if is_steady else mission + (options.warmup_hours or 0.0)
    since_pm = component.hours_since_pm or 0.0
    first_life = span
    if policy.pm and component.pm_interval:
        first_life = min(max(component.pm_interval.mean * policy.pm_interval_factor - since_pm, 0.0), span)
    if first_life < span:  # At least one PM falls due.
        pm_jobs += max(1 - pm_jobs, 0.0)
    age = component.initial_age
    if age is None:
        age = since_pm if is_steady else 0.0
    failures = {}
    for number, mode in enumerate(component.failure_modes):
        if mode.failure:
            before, after = mode.failure.survival(np.array([age, age + first_life])).tolist()
            hazard = math.log(before / after) if after > 0 else math.inf
            rate = rates.get(number, 0.0)
            in_first_life = min(hazard, max(1.0, rate * first_life))
            failures[number] = (in_first_life + rate * (span - first_life)) * mission / span
    return failures, pm_jobs


def _elapsed(work: float, group: Group | None, job: int) -> float:
    """With travel, nights and weekends."""
    if group is None:
        return work
    on_duty = 1.0 if job == CM and group.calls_out else share_on_duty(group.working_hours)
    until_next_shift = 24 * (1 - on_duty) if job == CM else 0.0
    return (work + mean_or_zero(group.travel_time)) / on_duty + until_next_shift


def _of_pm(study: Study, number: int, policy: Policy, count: float, group: Group | None) -> Spell:
    component = study.components[number]
    team_hours = _elapsed(mean_or_zero(component.pm_duration), group, PM)
    wait = 0.0
    if policy.on_suspension == "keep_out":
        wait = component.pm_spare_probability * mean_or_zero(component.spare_delay)
    has_random_start = study.options.start == "steady" and component.hours_since_pm is None
    has_random_interval = bool(component.pm_interval and component.pm_interval.family != "Const")
    return Spell(
        number,
        MAINTENANCE,
        mode=NONE,
        level=0.0,
        cause_count=count,
        expected=count,
        hours=team_hours + wait,
        team_hours=team_hours,
        spare_chance=component.pm_spare_probability,
        is_random=has_random_start or has_random_interval,
        is_held_back=policy.pm_when in ("secure", "shutdown"),
    )


def _of_failure(
    unrepaired: Spell, component: Component, policy: Policy, group: Group | None
) -> Iterator[Spell]:
    """The spells of a failure, from one that lasts the whole mission."""
    mode = component.failure_modes[unrepaired.mode]
    count, mission = unrepaired.cause_count, unrepaired.hours
    if not policy.cm or (policy.cm_when != "any_time" and mode.level > 0):
        # It stays in this mode for long, and may worsen meanwhile.
        yield unrepaired._replace(hours=min(mission, mission / count) if count else 0.0)
        if not policy.cm:
            return
        if mode.worsens_to:
            worse = next(iter(mode.worsens_to))
            mode = component.failure_modes[positions(component.failure_modes)[fold(worse)]]
    spare_chance = mode.cm_spare_probability or 0.0
    usual_hours, tails = _split_off_tails(mode.repair)
    hours = _elapsed(mean_or_zero(mode.diagnosis) + usual_hours, group, CM)
    price = component.cm_cost_per_hour * (mean_or_zero(mode.diagnosis) + mode.repair.mean)
    price += component.cm_spare_cost * spare_chance + (group.cost_per_job if group else 0.0)
    repair = unrepaired._replace(level=0.0)
    usual = repair._replace(hours=hours, team_hours=hours, spare_chance=spare_chance, price=price)
    # Without a diagnosis the team brings the spare.
    yield from with_delay(usual, mean_or_zero(component.spare_delay) if mode.diagnosis else 0.0)
    for tail in tails:
        hours = _elapsed(tail.hours, group, CM)
        yield repair._replace(
            expected=count * tail.chance,
            hours=hours,
            team_hours=hours,
            draw=REPAIR_DRAW,
            draw_chance=tail.chance,
        )


def with_delay(spell: Spell, delay: float) -> Iterator[Spell]:
    """The spell, when a spare takes this long to come."""
    if 0 < spell.spare_chance < SELDOM and spell.cause == FAILURE and delay > 0:
        yield spell
        yield needing_spare(spell).as_wait(delay)
    else:
        yield spell._replace(hours=spell.hours + spell.spare_chance * delay)


def needing_spare(spell: Spell) -> Spell:
    """Those of its occurrences that need a spare. If most do, that draw needs no boost."""
    draw = SPARE_DRAW + CM if spell.cause == FAILURE and spell.spare_chance < 0.5 else NONE
    return spell._replace(
        expected=spell.expected * spell.spare_chance, draw=draw, draw_chance=spell.spare_chance
    )


class _Tail(NamedTuple):
    chance: float
    hours: float  # What it adds to a repair that falls in it, on average.


@lru_cache(1024)
def _split_off_tails(time: Distribution) -> tuple[float, list[_Tail]]:
    """The mean of the usual times, and each heavy tail."""
    if time.family in ("Const", "Exp", "U") or not time.mean:
        return time.mean, []
    tails = []
    split_off = 0.0
    for chance in reversed(TAILS):
        # The tail's part of the mean is the integral of the quantiles.
        edges = np.geomspace(chance * 1e-6, chance, 121)
        hours = float(np.nan_to_num(time.inverse_survival(np.sqrt(edges[1:] * edges[:-1]))) @ np.diff(edges))
        if hours - split_off > HEAVY * time.mean:
            tails.append(_Tail(chance, (hours - split_off) / chance))
            split_off = hours
    return max(time.mean - split_off, 0.01 * time.mean), tails
