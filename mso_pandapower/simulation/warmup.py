"""How long a steady start must warm up. Components start in their long-run states, but queues do not."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from mso_pandapower.model.calendar import WEEK, working_week
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import CM, IDLE, PM, WORKING
from mso_pandapower.simulation.lifetimes import life_of, rest_of
from mso_pandapower.simulation.steady import long_run_starts

# After so many of its time constants, under 1% of a gap to the steady state is left.
TIME_CONSTANTS = 5
# An automatic warm-up has at most this many jobs, or those of this many missions if that is more.
MOST_JOBS, MOST_MISSIONS = 1000, 20


def needed_warmup(study: Study, plans: Sequence[Plan]) -> float:
    """For the slowest of these plans."""
    return TIME_CONSTANTS * max(
        (hours for plan in plans for hours in _time_constants(study, plan)), default=0
    )


def affordable_warmup(study: Study) -> float:
    times = [mode.failure for each in study.components for mode in each.failure_modes]
    times += [each.pm_interval for each in study.components]
    rate = sum(1 / max(time.mean, 1.0) for time in times if time)
    return min(max(MOST_JOBS / max(rate, 1e-9), MOST_MISSIONS * study.options.hours), 1e9)


def drift_check_hour(study: Study) -> float:
    """When a steady run should look as it did at hour 0. 0 if dates or given clocks allow no such hour."""
    groups = [group for strategy in study.strategies for group in groups_under(study, strategy)]
    is_dated = any(group.pm_seasons not in (None, "always") for group in groups) or any(
        each.planned_outages or each.initial_age is not None or each.hours_since_pm is not None
        for each in study.components
    )
    if study.options.start == "new" or is_dated:
        return 0.0
    return study.options.hours // WEEK * WEEK if any(g.working_hours for g in groups) else study.options.hours


def _longest_job(study: Study, component: Component, policy: Policy) -> float:
    """What is left, on average, of its longest outage. That allows for a long tail."""
    store = [each.lead_time for each in study.stores if fold(each.name) == fold(component.store)]
    jobs = [[mode.diagnosis, mode.repair] for mode in component.failure_modes]
    jobs += [[component.pm_duration]] * policy.pm
    return max(
        sum(
            max(time.mean, (rest_of(time) or time).mean)
            for time in (*job, component.spare_delay, *store)
            if time
        )
        for job in jobs
    )


def _time_constants(study: Study, plan: Plan) -> Iterator[float]:
    groups, rules = groups_under(study, plan.strategy), policies(study, plan.strategy, plan.pm)
    weeks = [working_week(group.working_hours) for group in groups]
    on_duty = [week.hours_until(WEEK) / WEEK if week else 1.0 for week in weeks]
    travel = [group.travel_time.mean if group.travel_time else 0.0 for group in groups]
    # For each pool of teams, each member's load on it and the length of its jobs.
    pools: dict[tuple[int, int], list[tuple[float, float]]] = {}
    for component, policy, crews in zip(study.components, rules, study.crews, strict=True):
        starts = long_run_starts(component, policy, component.spare_delay)
        working = sum(start.hours for start in starts if start.phase == WORKING) or np.inf
        job, own = _longest_job(study, component, policy), [g for crew in crews for g in crew]
        longest = max([job, *((job + travel[g]) / on_duty[g] + WEEK * bool(weeks[g]) for g in own)])
        is_held_up = component.store or study.ties or any(weeks[g] or travel[g] for g in own)
        is_gated = {policy.pm_when, policy.cm_when} != {"any_time"} or policy.reads_shutdown
        if is_held_up or is_gated or policy.on_suspension == "return" or not component.ages_in_shutdown:
            yield longest
        starves = bool({policy.pm_when, policy.cm_when} & {"shutdown", "secure"})
        for kind, crew in enumerate(crews):
            load = sum(start.hours for start in starts if start.job == kind and start.phase != IDLE) / working
            if load and crew:
                pools.setdefault((crew[0], kind * plan.teams[crew[0]].dedicated), []).append(
                    (load * longest / job, longest)
                )
                starves |= not any(plan.teams[g].counts[kind * plan.teams[g].dedicated] for g in crew)
                seasons = groups[crew[0]].pm_seasons if kind == PM else None
                starves |= seasons not in (None, "always")
        if starves:
            yield _life_without_pm(component, policy)
            yield _time_between_breakdowns(component, policy)
    for (g, pool), members in pools.items():
        if 0 < (teams := plan.teams[g].counts[pool or CM]) < len(members):
            loads, hours = np.array(members).T
            yield _queue_time_constant(loads, hours, teams)


def _life_without_pm(component: Component, policy: Policy) -> float:
    """Where a job may wait for years, the component's ages are not those that it has alone."""
    clocks = tuple((mode.failure, 1.0) for mode in component.failure_modes if mode.failure)
    life = float(life_of(clocks).hours.sum()) if clocks else 0.0
    if policy.pm and component.pm_interval and not component.ages and policy.cm_when == "any_time":
        return min(life, component.pm_interval.mean * policy.pm_interval_factor)
    return life


def _time_between_breakdowns(component: Component, policy: Policy) -> float:
    """If partial failures wait for PM, only the other failures shift the PM cycle and so forget the start."""
    modes = component.failure_modes
    clocks = [(mode.failure, 1.0) for mode in modes if mode.failure and not mode.keeps_ageing]
    waits = policy.cm_when != "any_time" and any(mode.keeps_ageing for mode in modes)
    if not (waits and clocks and policy.pm and component.pm_interval):
        return 0.0
    life = life_of((*clocks, (component.pm_interval, policy.pm_interval_factor)))
    return float(life.hours.sum() / max(life.chances[:-1].sum(), 1e-3))


def _queue_time_constant(loads: np.ndarray, hours: np.ndarray, teams: int) -> float:
    """The relaxation time of the machine repair queue with the same load, and at least the longest job."""
    count, job = len(loads), float(np.average(hours, weights=loads))
    down = np.arange(count)
    births, deaths = (count - down) * loads.mean() / job, np.minimum(down + 1, teams) / job
    diagonal, beside = np.r_[births, 0] + np.r_[0, deaths], np.sqrt(births * deaths)
    gap = linalg.eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(1, 1))[0]
    return max(1 / float(gap), float(hours.max()))
