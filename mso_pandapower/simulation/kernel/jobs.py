"""The course of a job: travel, diagnosis, work, suspension and renewal."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.boost import end_life
from mso_pandapower.simulation.kernel.calendars import next_opening
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    AWAITING_PM,
    CM,
    DIAGNOSIS,
    DIAGNOSIS_DRAW,
    DURATION_DRAW,
    IDLE,
    IN_CM,
    IN_PM,
    IN_SHUTDOWN,
    NO_JOB,
    NOMINAL,
    NONE,
    PARTIAL,
    PM,
    QUEUED,
    REPAIR_DRAW,
    SECURE,
    SPARE_DRAW,
    SUSPENDED,
    TRAVEL_DRAW,
    TRAVELLING,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import draw_life, set_phase
from mso_pandapower.simulation.kernel.counters import GROUP_JOBS, JOBS
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.notes import set_stage
from mso_pandapower.simulation.kernel.queues import enqueue, gate_of, unfile_job
from mso_pandapower.simulation.kernel.sampling import age_at, draw, happens
from mso_pandapower.simulation.kernel.stores import cancel_order, has_spare
from mso_pandapower.simulation.kernel.teams import (
    book_team,
    done_by,
    keeps_hours,
    release_team,
    take_team,
    working_hours,
)
from mso_pandapower.simulation.kernel.tilts import job_uniform
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def start(e: Engine, unit: Record, index: int) -> bool:
    """Give a job a team of this group. True if the work begins now."""
    group = e.groups[index]
    unfile_job(e, unit)
    take_team(e, unit, index)
    if group.travel == NONE or unit.arrived_at == e.run[0].now:
        return True
    set_stage(e, unit, TRAVELLING)
    unit.job_at = done_by(e, group, unit.job, draw(e, unit, group.travel, TRAVEL_DRAW, 0.0))
    if keeps_hours(group, unit.job) and gate_of(e, unit) == SECURE:
        # The test on arrival is made in the queue, which a team off duty does not serve.
        unit.job_at = next_opening(e.calendars[group.calendar], e.windows, unit.job_at)
    return False


@called
def arrive(e: Engine, unit: Record) -> bool:
    """The regime is tested again, since it may have changed on the way. True if the work begins."""
    book_team(e, unit)
    gate = gate_of(e, unit)
    closed = (gate == NOMINAL and not e.run[0].nominal) or (gate == IN_SHUTDOWN and not unit.in_shutdown)
    if not closed and gate != SECURE:
        return True
    # The test of `secure` may need a load flow, so the job takes the head of the queue and is tested there.
    if gate == SECURE:
        unit.arrived_at = e.groups[unit.group].arrived_at = e.run[0].now
    release_team(e, unit)
    if unit.early:
        close_job(e, unit)
        return False
    enqueue(e, unit)
    return False


@inlined
def _needs_spare(e: Engine, unit: Record) -> bool:
    probability = e.modes[unit.mode].spare_probability
    return probability > 0 and job_uniform(e, unit, SPARE_DRAW + CM) < probability


@inlined
def work(e: Engine, unit: Record) -> None:
    """Begin the next stretch of work. `rest` is the PM that is left once a spare is found to be needed."""
    run = e.run[0]
    if unit.job == PM:
        if unit.work < 0:
            unit.work = draw(e, unit, unit.pm_duration, DURATION_DRAW, 0.0)
            unit.pm_age = unit.early_age = unit.early_wake = np.inf
            unit.early = False
            if happens(run, unit, SPARE_DRAW + PM, unit.pm_spare_probability):
                unit.work, unit.rest = unit.work * unit.pm_fraction, unit.work * (1 - unit.pm_fraction)
        phase, hours = IN_PM, unit.work
    else:
        mode = e.modes[unit.mode]
        phase, law, purpose = IN_CM, mode.repair, REPAIR_DRAW
        if not unit.diagnosed and mode.diagnosis != NONE:
            phase, law, purpose = DIAGNOSIS, mode.diagnosis, DIAGNOSIS_DRAW
        elif not unit.diagnosed:
            unit.diagnosed = True
            if _needs_spare(e, unit) and not has_spare(e, unit, True):
                _suspend_at_once(e, unit)
                return
        # Only a steady start finds CM with part of its work done.
        hours = unit.work if unit.work >= 0 else age_at(e, law, job_uniform(e, unit, purpose), 0.0)
        unit.work = -1.0
    set_stage(e, unit, ACTIVE)
    set_phase(e, unit, phase, 0.0)
    unit.job_at = done_by(e, e.groups[unit.group], unit.job, hours)


@inlined
def end_stretch(e: Engine, unit: Record) -> bool:
    """True if the same team works on."""
    book_team(e, unit)
    if unit.phase == DIAGNOSIS:
        unit.diagnosed = True
        if not _needs_spare(e, unit):
            return True
    elif unit.rest >= 0:
        unit.work, unit.rest = unit.rest, -1.0
    else:
        _renew(e, unit)
        return False
    if has_spare(e, unit, False):
        return True
    suspend(e, unit)
    return False


@inlined
def close_job(e: Engine, unit: Record) -> None:
    set_stage(e, unit, NO_JOB)
    unit.job, unit.job_at, unit.early = NONE, np.inf, False


@inlined
def _renew(e: Engine, unit: Record) -> None:
    """Kijima's second model: a job removes a share of the whole virtual age."""
    e.tally[unit.tally + JOBS + unit.job] += 1
    e.tally[e.groups[unit.group].tally + GROUP_JOBS + unit.job] += 1
    kept = 1 - unit.restoration[unit.job]
    since_pm = kept * (unit.age - unit.pm_origin) if unit.job == CM else 0.0
    release_team(e, unit)
    close_job(e, unit)
    if unit.first_member != NONE:
        end_life(e, unit, False)
    draw_life(e, unit, kept * unit.age, since_pm)
    set_phase(e, unit, WORKING, 1.0)


@inlined
def _leave(e: Engine, unit: Record) -> None:
    """The team leaves unfinished work. The component is kept out, or returned with the life it had left."""
    release_team(e, unit)
    phase, level = (AWAITING_PM, 1.0) if unit.mode == NONE else (PARTIAL, e.modes[unit.mode].level)
    if not unit.returns or level == 0:
        phase, level = IDLE, 0.0
    unit.must_run = unit.job == PM and phase != IDLE
    set_phase(e, unit, phase, level)


@inlined
def suspend(e: Engine, unit: Record) -> None:
    _leave(e, unit)
    set_stage(e, unit, SUSPENDED)


@called
def _suspend_at_once(e: Engine, unit: Record) -> None:
    suspend(e, unit)


@called
def preempt(e: Engine, unit: Record) -> None:
    """Take the team off a PM, which keeps its progress and its place in the queue."""
    book_team(e, unit)
    if unit.stage == ACTIVE:
        unit.work = working_hours(e, e.groups[unit.group], e.run[0].now, unit.job_at)
        _leave(e, unit)
    else:
        release_team(e, unit)
    if unit.early and not unit.in_shutdown:
        close_job(e, unit)
    else:
        enqueue(e, unit)
    wake_in_time(e, unit)


@called
def cancel_job(e: Engine, unit: Record) -> None:
    """A failure cancels a waiting or suspended job, and the spare on order for it."""
    if unit.stage == QUEUED and unit.queue != NONE:
        unfile_job(e, unit)
    elif unit.stage == TRAVELLING:
        book_team(e, unit)
        release_team(e, unit)
    elif unit.stage == SUSPENDED and unit.store != NONE:
        cancel_order(e, unit)
    close_job(e, unit)
