"""Taking and releasing a team, and counting its hours on a job."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.simulation.kernel.calendars import finish_time, open_hours_until
from mso_pandapower.simulation.kernel.codes import ACTIVE, CM, NONE, PM
from mso_pandapower.simulation.kernel.counters import ALL_BUSY_HOURS, BUSY_HOURS, CALLOUT_HOURS, WORK_HOURS
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.money import book_spend
from mso_pandapower.simulation.kernel.resource_records import GroupState


@inlined
def pool_for(group: GroupState, job: int) -> int:
    """CM is 0 and PM is 1, so this is 0 for CM and `pm_pool` for PM, without a branch."""
    return job * group.pm_pool


@inlined
def keeps_hours(group: GroupState, job: int) -> bool:
    """Whether this kind of job is done in working hours only."""
    return group.calendar != NONE and not (job == CM and group.calls_out)


@inlined
def done_by(engine: Engine, group: GroupState, job: int, hours: float) -> float:
    """The hour at which so many hours of work end, if they begin now."""
    if keeps_hours(group, job):
        return finish_time(engine.calendars[group.calendar], engine.windows, engine.run[0].now, hours)
    return engine.run[0].now + hours


@inlined
def working_hours(engine: Engine, group: GroupState, start: float, end: float) -> float:
    if group.calendar == NONE:
        return end - start
    calendar = engine.calendars[group.calendar]
    return open_hours_until(calendar, engine.windows, end) - open_hours_until(calendar, engine.windows, start)


@inlined
def hours_to_go(engine: Engine, entity: Entity) -> float:
    """The hours of travel or work that are left of the present step of a job that has a team."""
    now, group = engine.run[0].now, engine.groups[entity.group]
    if entity.scheduled_at == np.inf:
        return entity.paused_hours
    if keeps_hours(group, entity.job):
        return working_hours(engine, group, now, entity.scheduled_at)
    return entity.scheduled_at - now


@inlined
def book_team(engine: Engine, entity: Entity) -> None:
    """Add the hours of the entity's team to the tally, up to now. It does not work while weather stops it."""
    now, group = engine.run[0].now, engine.groups[entity.group]
    if entity.weather_stops > 0:
        entity.busy_since = now
    hours = working_hours(engine, group, entity.busy_since, now)
    engine.tally[group.tally_start + BUSY_HOURS + entity.job] += hours
    engine.tally[group.tally_start + ALL_BUSY_HOURS] += hours
    if group.calls_out and entity.job == CM:
        off_hours = max(0.0, now - entity.busy_since - hours)
        book_spend(engine, entity.component, group.tally_start + CALLOUT_HOURS, off_hours, entity.busy_since)
        hours = now - entity.busy_since
    if entity.stage == ACTIVE:
        slot = entity.tally_start + WORK_HOURS + entity.job
        book_spend(engine, entity.component, slot, hours, entity.busy_since)
    entity.busy_since = now


@inlined
def take_team(engine: Engine, entity: Entity, group_index: int) -> None:
    run, group = engine.run[0], engine.groups[group_index]
    pool = pool_for(group, entity.job)
    group.free_teams[pool] -= 1
    group.all_busy_since[pool] = entity.busy_since = run.now
    entity.group = group_index
    if run.preempts and entity.job == PM:
        # The group's PM jobs are a linked list, for pre-emption to take the latest.
        entity.earlier_pm, entity.later_pm = group.latest_pm, NONE
        if group.latest_pm != NONE:
            engine.entities[group.latest_pm].later_pm = entity.index
        group.latest_pm = entity.index


@inlined
def release_team(engine: Engine, entity: Entity) -> None:
    run, group = engine.run[0], engine.groups[entity.group]
    pool = pool_for(group, entity.job)
    if group.free_teams[pool] == 0:
        group.all_busy_hours[pool] += run.now - group.all_busy_since[pool]
    group.free_teams[pool] += 1
    entity.group = NONE
    if run.preempts and entity.job == PM:
        if entity.earlier_pm != NONE:
            engine.entities[entity.earlier_pm].later_pm = entity.later_pm
        if entity.later_pm == NONE:
            group.latest_pm = entity.earlier_pm
        else:
            engine.entities[entity.later_pm].earlier_pm = entity.earlier_pm
