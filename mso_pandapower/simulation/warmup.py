"""How long a steady start must warm up. Components start in their long-run states, but queues do not."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mso_pandapower.model.calendar import WEEK, working_week
from mso_pandapower.model.components import Component
from mso_pandapower.model.distributions import Distribution, mean_or_zero
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies_under
from mso_pandapower.model.resources import Group, Teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.calendars import share_on_duty
from mso_pandapower.simulation.kernel.codes import CM, IDLE, PM, WORKING
from mso_pandapower.simulation.lifetimes import Clock, life_of, remainder_of
from mso_pandapower.simulation.steady import long_run_starts

# After so many of its time constants, under 1% of a gap to the steady state is left.
TIME_CONSTANTS = 5
# An automatic warm-up has at most this many jobs, or those of this many missions if that is more.
MOST_JOBS, MOST_MISSIONS = 1000, 20
MOST_HOURS = 1e9
# A warning of up to this share of the life leaves the long-run ages as they are.
SHORT_WARNING = 0.01


def needed_warmup(study: Study, plans: Sequence[Plan]) -> float:
    """For the slowest of these plans."""
    slowest = max((hours for plan in plans for hours in _time_constants(study, plan)), default=0)
    return TIME_CONSTANTS * slowest


def affordable_warmup(study: Study) -> float:
    times = [mode.failure for each in study.components for mode in each.failure_modes]
    times += [each.pm_interval for each in study.components]
    jobs_an_hour = sum(1 / max(time.mean, 1.0) for time in times if time)
    return min(max(MOST_JOBS / max(jobs_an_hour, 1e-9), MOST_MISSIONS * study.options.hours), MOST_HOURS)


def drift_check_hour(study: Study) -> float:
    """When a steady run should look as it did at hour 0. 0 if dates or given clocks allow no such hour."""
    groups = [group for strategy in study.strategies for group in groups_under(study, strategy)]
    is_seasonal = any(map(_has_seasons, groups)) or any(each.share_in_season < 1 for each in study.weather)
    is_dated = is_seasonal or any(
        each.planned_outages or each.initial_age is not None or each.hours_since_pm is not None
        for each in study.components
    )
    if study.options.start == "new" or is_dated:
        return 0.0
    if any(group.working_hours for group in groups):
        return study.options.hours // WEEK * WEEK
    return study.options.hours


def _has_seasons(group: Group) -> bool:
    return group.pm_seasons not in (None, "always")


class _GroupPace(NamedTuple):
    """What makes a group's jobs take longer than their working hours."""

    keeps_hours: bool
    on_duty: float  # As a share of the week.
    travel_hours: float

    @classmethod
    def of(cls, group: Group) -> "_GroupPace":
        keeps_hours = working_week(group.working_hours) is not None
        return cls(keeps_hours, share_on_duty(group.working_hours), mean_or_zero(group.travel_time))

    def longest_elapsed(self, work: float) -> float:
        """With travel, nights and weekends, and up to a week until the next shift."""
        return (work + self.travel_hours) / self.on_duty + (WEEK if self.keeps_hours else 0)


class _Claim(NamedTuple):
    """What one kind of job of one component asks of a pool of teams."""

    load: float  # The hours for which it holds a team, for each hour of operation.
    hours: float  # The length of a job.


def _pool_of(teams: Teams, job: int) -> int:
    """The place in `teams.counts` of those that do this kind of job."""
    return job if teams.dedicated else 0


def _time_constants(study: Study, plan: Plan) -> Iterator[float]:
    """The hours in which each part of the system forgets how it started, where its start is not exact."""
    groups = groups_under(study, plan.strategy)
    paces = [_GroupPace.of(group) for group in groups]
    rules = policies_under(study, plan)
    # By group and pool. A job counts for the first of its groups.
    claims: dict[tuple[int, int], list[_Claim]] = {}
    for component, policy, crews, by_weather in zip(
        study.components, rules, study.crews, study.weather_rates, strict=True
    ):
        own_paces = [paces[group] for crew in crews for group in crew]
        job_hours = _longest_job(study, component, policy)
        elapsed = max([job_hours, *(pace.longest_elapsed(job_hours) for pace in own_paces)])
        if not _starts_exactly(study, component, policy, own_paces):
            yield elapsed
        if policy.inspection:
            yield _time_to_settle_inspections(component, policy)
        may_starve = bool({policy.pm_when, policy.cm_when} & {"shutdown", "secure"})
        for job, (crew, load) in enumerate(zip(crews, _loads(component, policy, by_weather), strict=True)):
            if not (load and crew):
                continue
            pool = _pool_of(plan.teams[crew[0]], job)
            claims.setdefault((crew[0], pool), []).append(_Claim(load * elapsed / job_hours, elapsed))
            has_team = any(plan.teams[group].counts[_pool_of(plan.teams[group], job)] for group in crew)
            if not has_team or (job == PM and _has_seasons(groups[crew[0]])):
                may_starve = True
        if may_starve:
            yield _life_without_pm(component, policy)
            yield _time_between_breakdowns(component, policy)
    for (group, pool), members in claims.items():
        teams = plan.teams[group].counts[pool]
        if 0 < teams < len(members):
            yield _queue_time_constant(members, teams)
            if study.weather and pool == CM:
                yield _backlog_of_a_spell(study, members, teams)
    for weather in study.weather:
        yield _hours_left(weather.duration)


def _starts_exactly(study: Study, component: Component, policy: Policy, paces: list[_GroupPace]) -> bool:
    """Whether `long_run_starts` allows for all that happens to it, but for a wait for a team."""
    is_held_up = component.store or any(pace.keeps_hours or pace.travel_hours for pace in paces)
    is_held_up = bool(is_held_up or study.ties or study.is_protected or study.weather)
    is_gated = {policy.pm_when, policy.cm_when} != {"any_time"} or policy.reads_shutdown
    return not (is_held_up or is_gated or policy.on_suspension == "return" or not component.ages_in_shutdown)


def _loads(component: Component, policy: Policy, by_weather: dict[int, float]) -> list[float]:
    """For CM and PM: the hours of work for each hour of operation."""
    starts = long_run_starts(component, policy, by_weather)
    operating = sum(start.hours for start in starts if start.phase == WORKING) or np.inf
    at_work = [start for start in starts if start.phase != IDLE]
    return [sum(start.hours for start in at_work if start.job == job) / operating for job in (CM, PM)]


def _longest_job(study: Study, component: Component, policy: Policy) -> float:
    """What is left, on average, of its longest outage. That allows for a long tail."""
    lead_times = [each.lead_time for each in study.stores if fold(each.name) == fold(component.store)]
    jobs = [[mode.diagnosis, mode.repair] for mode in component.failure_modes]
    if policy.does_pm:
        jobs.append([component.pm_duration])
    return max(
        sum(_hours_left(time) for time in (*job, component.spare_delay, *lead_times) if time) for job in jobs
    )


def _hours_left(time: Distribution) -> float:
    return max(time.mean, (remainder_of(time) or time).mean)


def _life_without_pm(component: Component, policy: Policy) -> float:
    """Where a job may wait for years, the component's ages are not those that it has alone."""
    clocks = tuple(Clock(mode.failure) for mode in component.failure_modes if mode.failure)
    life = float(life_of(clocks).hours.sum()) if clocks else 0.0
    if policy.pm and component.pm_interval and not component.ages and policy.cm_when == "any_time":
        return min(life, component.pm_interval.mean * policy.pm_interval_factor)
    return life


def _time_to_settle_inspections(component: Component, policy: Policy) -> float:
    """The long-run states know nothing of inspections, so the start has defects that they would have found.

    Where finds shorten the lives by much, or renew more than repairs do, the ages must settle too.
    """
    assert component.warning_time
    warning = _hours_left(component.warning_time)
    life = _life_without_pm(component, policy)
    changes_ages = warning > SHORT_WARNING * life or component.cm_restoration != component.pm_restoration
    if component.ages and changes_ages and component.initial_age is None:
        return life
    return min(warning, life)


def _time_between_breakdowns(component: Component, policy: Policy) -> float:
    """If partial failures wait for PM, only the other failures shift the PM cycle and so forget the start."""
    modes = component.failure_modes
    clocks = [Clock(mode.failure) for mode in modes if mode.failure and not mode.keeps_ageing]
    waits = policy.cm_when != "any_time" and any(mode.keeps_ageing for mode in modes)
    if not (waits and clocks and policy.pm and component.pm_interval):
        return 0.0
    life = life_of((*clocks, Clock(component.pm_interval, policy.pm_interval_factor)))
    return float(life.hours.sum() / max(life.chances[:-1].sum(), 1e-3))


def _backlog_of_a_spell(study: Study, claims: list[_Claim], teams: int) -> float:
    """The hours to work it off, if all the work of a whole cycle of the rarest weather came at once."""
    cycle = max(weather.interval.mean + weather.duration.mean for weather in study.weather)
    return sum(min(claim.load * cycle, claim.hours) for claim in claims) / teams


def _queue_time_constant(claims: list[_Claim], teams: int) -> float:
    """The relaxation time of the machine repair queue with the same load, and at least the longest job."""
    loads, hours = np.array(claims).T
    job_hours = float(np.average(hours, weights=loads))
    down = np.arange(len(claims))
    births = (len(claims) - down) * loads.mean() / job_hours
    deaths = np.minimum(down + 1, teams) / job_hours
    # The chain's generator, made symmetric. Its least eigenvalue is 0, and the next is the rate sought.
    diagonal = np.r_[births, 0] + np.r_[0, deaths]
    off_diagonal = np.sqrt(births * deaths)
    rate = linalg.eigvalsh_tridiagonal(diagonal, off_diagonal, select="i", select_range=(1, 1))[0]
    return max(1 / float(rate), float(hours.max()))
