"""A team's time on a job."""

from mso_pandapower.compiling.decorators import Record, inlined
from mso_pandapower.simulation.kernel.calendars import finish_time, open_hours_until
from mso_pandapower.simulation.kernel.codes import ACTIVE, CM, NONE, PM
from mso_pandapower.simulation.kernel.counters import ALL_BUSY_HOURS, BUSY_HOURS, CALLOUT_HOURS, WORK_HOURS
from mso_pandapower.simulation.kernel.layout import Engine


@inlined
def keeps_hours(group: Record, job: int) -> bool:
    return group.calendar != NONE and not (job == CM and group.calls_out)


@inlined
def done_by(e: Engine, group: Record, job: int, hours: float) -> float:
    if keeps_hours(group, job):
        return finish_time(e.calendars[group.calendar], e.windows, e.run[0].now, hours)
    return e.run[0].now + hours


@inlined
def working_hours(e: Engine, group: Record, start: float, end: float) -> float:
    if group.calendar == NONE:
        return end - start
    calendar = e.calendars[group.calendar]
    return open_hours_until(calendar, e.windows, end) - open_hours_until(calendar, e.windows, start)


@inlined
def book_team(e: Engine, unit: Record) -> None:
    now, group = e.run[0].now, e.groups[unit.group]
    hours = working_hours(e, group, unit.busy_since, now)
    e.tally[group.tally + BUSY_HOURS + unit.job] += hours
    e.tally[group.tally + ALL_BUSY_HOURS] += hours
    if group.calls_out and unit.job == CM:
        e.tally[group.tally + CALLOUT_HOURS] += max(0.0, now - unit.busy_since - hours)
        hours = now - unit.busy_since
    if unit.stage == ACTIVE:
        e.tally[unit.tally + WORK_HOURS + unit.job] += hours
    unit.busy_since = now


@inlined
def take_team(e: Engine, unit: Record, index: int) -> None:
    run, group = e.run[0], e.groups[index]
    pool = unit.job * group.pm_pool
    group.free[pool] -= 1
    group.full_since[pool] = unit.busy_since = run.now
    unit.group = index
    if run.preempts and unit.job == PM:
        # The group's PM jobs are a linked list, for pre-emption to take the latest.
        unit.earlier, unit.later = group.latest_pm, NONE
        if group.latest_pm != NONE:
            e.units[group.latest_pm].later = unit.index
        group.latest_pm = unit.index


@inlined
def release_team(e: Engine, unit: Record) -> None:
    run, group = e.run[0], e.groups[unit.group]
    pool = unit.job * group.pm_pool
    if group.free[pool] == 0:
        group.full_hours[pool] += run.now - group.full_since[pool]
    group.free[pool] += 1
    unit.group = NONE
    if run.preempts and unit.job == PM:
        if unit.earlier != NONE:
            e.units[unit.earlier].later = unit.later
        if unit.later == NONE:
            group.latest_pm = unit.earlier
        else:
            e.units[unit.later].earlier = unit.earlier
