"""Which waiting job starts next, and with which group. A job is given by its row in `Engine.waiting_jobs`."""

import math

import numpy as np

from mso_pandapower.compiling.bits import lowest_bit
from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.flow.kernel.steps.walk import STEP_EDGE
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.calendars import next_opening
from mso_pandapower.simulation.kernel.codes import ANY_TIME, CM, GATES, NOMINAL, NONE, PM, SECURE, URGENT
from mso_pandapower.simulation.kernel.demand import INTACT_SHED, SCALES, shed_at, step_at
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.flow_records import CachedState
from mso_pandapower.simulation.kernel.jobs import preempt
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.queues import came_first, goes_before, heap_top, rank_of
from mso_pandapower.simulation.kernel.resource_records import GroupState, WaitingJob
from mso_pandapower.simulation.kernel.state_cache import find_state_without
from mso_pandapower.simulation.kernel.teams import done_by, keeps_hours
from mso_pandapower.simulation.kernel.timers import set_alarm

# In place of a job: a load flow is needed before one can be chosen.
UNKNOWN = -2
# Sets of a group's queues, as bits.
CM_QUEUES = (1 << GATES) - 1
PM_QUEUES = CM_QUEUES << GATES
NOMINAL_QUEUES = (1 << NOMINAL) | (1 << (GATES + NOMINAL))
URGENT_QUEUE = 1 << URGENT
SECURE_PM_QUEUE = 1 << (GATES + SECURE)
# Seasons hold back only the PM of components that still operate.
SEASONAL_QUEUES = (1 << (GATES + ANY_TIME)) | (1 << (GATES + NOMINAL)) | SECURE_PM_QUEUE


@inlined
def next_job(engine: Engine) -> int:
    """The job to start now, NONE, or UNKNOWN.

    Each group offers its best job by its own ranking. Of those, the one that has waited longest goes first.
    """
    jobs = engine.waiting_jobs
    best = NONE
    for group_index in range(len(engine.groups)):
        group = engine.groups[group_index]
        if group.waiting_queues == 0:
            continue
        queues = _servable_queues(engine, group, widened(group.waiting_queues))
        offer = NONE
        while queues:
            queue = lowest_bit(queues)
            queues &= queues - 1
            row = int(heap_top(group, queue))
            if engine.run[0].has_secure_jobs and queue in (SECURE, GATES + SECURE):
                row = _first_secure(engine, group, row, row + group.queue_sizes[queue])
                if row == UNKNOWN:
                    return UNKNOWN
            if row != NONE and (offer == NONE or goes_before(jobs[row], jobs[offer])):
                offer = row
        group.offer = offer
        if offer != NONE and (best == NONE or came_first(jobs[offer], jobs[best])):
            best = offer
    # The last group is not the study's, so only with more than two can groups share a job.
    if best != NONE and len(engine.groups) > 2:
        return _by_ranking(engine, best)
    return _by_preemption(engine) if best == NONE and engine.run[0].preempts else best


@inlined
def group_for(engine: Engine, entity: Entity, job: WaitingJob) -> int:
    """A component's groups are tried in declared order, up to the one that offered the job."""
    links = engine.group_links
    for link in range(entity.link_bounds[entity.job], job.link):
        if _servable_queues(engine, engine.groups[links[link].group], 1 << widened(entity.queue)):
            return int(links[link].group)
    return int(links[job.link].group)


@inlined
def _servable_queues(engine: Engine, group: GroupState, queues: int) -> int:
    """Those of the queues that the group could serve now."""
    if group.free_teams[0] == 0:
        queues &= ~CM_QUEUES
    if group.free_teams[group.pm_pool] == 0:
        queues &= ~PM_QUEUES
    if not engine.run[0].nominal:
        queues &= ~NOMINAL_QUEUES
    return _on_duty(engine, group, queues) if group.restricted and queues else queues


@only_with(RULES)
def _on_duty(engine: Engine, group: GroupState, queues: int) -> int:
    """Those of the queues that working hours, seasons and pre-emption allow now."""
    if group.waiting_queues & URGENT_QUEUE and group.pm_pool == 0:
        queues &= ~PM_QUEUES  # It would be pre-empted at once.
    in_hours = PM_QUEUES | (CM_QUEUES if keeps_hours(group, CM) else 0)
    if queues & in_hours and _wait_for_opening(engine, group.calendar):
        queues &= ~in_hours
    in_season = SEASONAL_QUEUES
    if group.arrived_at == engine.run[0].now:  # A team that set out in season may start on arrival.
        in_season &= ~SECURE_PM_QUEUE
    if queues & in_season and _wait_for_opening(engine, group.seasons):
        queues &= ~in_season
    return queues


@inlined
def _wait_for_opening(engine: Engine, calendar: int) -> bool:
    """True if the calendar is closed now. The alarm is then set for its opening."""
    if calendar == NONE:
        return False
    now = engine.run[0].now
    opens = next_opening(engine.calendars[calendar], engine.windows, now)
    if opens > now:
        set_alarm(engine, opens)
    return opens > now


@called
def _by_ranking(engine: Engine, row: int) -> int:
    """A job that one group offers must not take a team of another ahead of that group's own best job."""
    for _ in range(len(engine.groups)):
        job = engine.waiting_jobs[row]
        offer = engine.groups[group_for(engine, engine.entities[job.entity], job)].offer
        if offer == NONE or engine.waiting_jobs[offer].entity == job.entity:
            break
        row = int(offer)
    return row


@only_with(RULES)
def _by_preemption(engine: Engine) -> int:
    """An urgent job for which a team has been taken off its PM, or NONE."""
    for group_index in range(len(engine.groups)):
        group = engine.groups[group_index]
        if group.waiting_queues & URGENT_QUEUE and group.pm_pool == 0 and group.latest_pm != NONE:
            # A PM that ends at this very moment is left to do so.
            in_pm = engine.entities[group.latest_pm]
            if in_pm.scheduled_at > engine.run[0].now and _on_duty(engine, group, URGENT_QUEUE):
                preempt(engine, in_pm)
                return int(heap_top(group, URGENT))
    return NONE


@only_with(RULES)
def _first_secure(engine: Engine, group: GroupState, first_row: int, end_row: int) -> int:
    """The best of these jobs that is secure now, NONE, or UNKNOWN."""
    run, jobs = engine.run[0], engine.waiting_jobs
    best = NONE
    for row in range(first_row, end_row):
        entity = engine.entities[jobs[row].entity]
        # A job heads the queue only in the moment that its team arrives. This scan needs no heap order.
        jobs[row].rank = rank_of(engine, entity, group.ranking)
        if best != NONE and not goes_before(jobs[row], jobs[best]):
            continue
        if entity.job == PM and entity.arrived_at != run.now and _wait_for_opening(engine, group.seasons):
            continue
        if entity.secure_key != run.key or entity.secure_at <= run.now:
            state_row = find_state_without(engine, entity.element)
            if state_row == NONE:
                return UNKNOWN
            without = engine.cache[state_row]
            may_shed = run.is_stepwise or (run.has_steps and without.first_point < without.end_point)
            end = _end_of_job(engine, group, entity) if may_shed else run.now
            if not run.is_stepwise:
                entity.secure_key = run.key
                entity.secure_at = _secure_from(engine, without, end)
            elif entity.secure_key != run.key or entity.judged_at != run.now or entity.judged_until < end:
                _ask_steps(run, entity, end)
                return UNKNOWN
        if entity.secure_at <= run.now:
            best = row
        else:
            set_alarm(engine, entity.secure_at)
    return best


@inlined
def _end_of_job(engine: Engine, group: GroupState, entity: Entity) -> float:
    """If it began now, and took its mean duration."""
    travel_hours = 0.0 if entity.arrived_at == engine.run[0].now else group.mean_travel_hours
    return done_by(engine, group, entity.job, _mean_hours_left(engine, entity) + travel_hours)


@inlined
def _ask_steps(run: Run, entity: Entity, end: float) -> None:
    """Have the steps until then looked at, in the state that `find_state_without` has just found."""
    run.judged, run.judged_until = entity.index, end
    run.wanted_with_trips = run.wanted_without_spare_ties = False
    if not run.switches_first:
        run.wanted_ties_of = NONE


@inlined
def _secure_from(engine: Engine, without: CachedState, end: float) -> float:
    """Now, if nothing is shed without the component until the job's end. Else when to ask again.

    What even the intact system sheds is no reason to wait.
    """
    run, profile = engine.run[0], engine.profile
    if without.first_point == without.end_point:
        return run.now
    if not run.has_steps:
        sheds = (
            without.shed > run.intact_shed + run.tolerance
            or without.mean_shed > run.intact_mean_shed + run.tolerance
        )
        return np.inf if sheds else run.now
    length = profile.shape[1]
    first_step = step_at(run, run.now)
    last_step = max(first_step, math.ceil(min(end / run.step_hours - STEP_EDGE, first_step + length)) - 1)
    for step in range(last_step, first_step - 1, -1):
        scale = profile[SCALES, step % length]
        if scale > without.threshold and (
            shed_at(engine.points, without, scale) > profile[INTACT_SHED, step % length] + run.tolerance
        ):
            return (step + 1) * run.step_hours
    return run.now


@inlined
def _mean_hours_left(engine: Engine, entity: Entity) -> float:
    if entity.job == CM:
        mode = engine.modes[entity.mode]
        return mode.mean_repair_hours + (0.0 if entity.diagnosed else mode.mean_diagnosis_hours)
    if entity.work_hours < 0:
        return entity.mean_pm_hours
    return entity.work_hours + max(entity.hours_after_spare, 0.0)
