"""What happens when a unit's timer fires."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.boost import end_life
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    ANY_TIME,
    AWAITING_PM,
    CM,
    COMPONENT,
    NO_JOB,
    NONE,
    PARTIAL,
    PHASE_NOTE,
    PLANNED,
    PM,
    QUEUED,
    STORE,
    TIE,
    TRAVELLING,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import enter_mode, set_level, set_phase
from mso_pandapower.simulation.kernel.counters import FAILURES
from mso_pandapower.simulation.kernel.jobs import arrive, cancel_job, end_stretch
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.notes import note
from mso_pandapower.simulation.kernel.queues import enqueue, open_job
from mso_pandapower.simulation.kernel.shutdown import begin_early_pm, offer_early_pm
from mso_pandapower.simulation.kernel.stores import deliver
from mso_pandapower.simulation.kernel.teams import take_team
from mso_pandapower.simulation.kernel.timers import life_due


@inlined
def fire(e: Engine, unit: Record) -> bool:
    """True if a team is to begin a stretch of work on the unit."""
    if unit.role != COMPONENT:
        _fire_other(e, unit)
        return False
    if unit.stage == ACTIVE:
        if end_stretch(e, unit):
            return True
        if unit.phase == WORKING and unit.early_age < np.inf:
            offer_early_pm(e, unit)
        return False
    if life_due(unit) <= e.run[0].now:
        if not _age(e, unit):
            return False
    elif unit.stage == TRAVELLING:
        return arrive(e, unit)
    else:  # The spare has come, and the job joins the back of the queue.
        unit.queued_at = e.run[0].now
    if e.run[0].skips_queue and e.run[0].queued == 0 and _takes_free_team(e, unit):
        return True
    enqueue(e, unit)
    return False


@inlined
def _takes_free_team(e: Engine, unit: Record) -> bool:
    """A short cut for a lone job that would leave the queue in the moment that it joined."""
    index = int(e.tickets[unit.tickets[unit.job]].group)
    is_free = e.groups[index].free[unit.job * e.groups[index].pm_pool] > 0
    if not (is_free and (unit.level == 0 or (unit.job == PM and unit.when[PM] == ANY_TIME))):
        return False
    take_team(e, unit, index)
    return True


@inlined
def _age(e: Engine, unit: Record) -> bool:
    """A failure or, failing that, PM falling due. True if there is a job to queue."""
    if unit.early_wake < min(unit.failure_age, unit.pm_age):
        begin_early_pm(e, unit)
        return False
    if unit.failure_age <= unit.pm_age:
        if unit.stage != NO_JOB:
            if unit.job == PM and not unit.early:  # It stays due, if the mode keeps the clocks running.
                unit.pm_age = unit.failure_age
            cancel_job(e, unit)
        e.tally[unit.tally + FAILURES] += 1
        # The age is set exactly, or a time drawn given it could end again within rounding.
        unit.age, unit.offset = unit.failure_age, np.inf
        if unit.first_member != NONE:
            end_life(e, unit, True)
        phase = enter_mode(e, unit, unit.next_mode)
        job, level = CM if unit.does_cm else NONE, e.modes[unit.mode].level
    elif unit.phase == PARTIAL:
        return _falls_due_while_partial(e, unit)
    else:
        unit.pm_age = unit.early_age = unit.early_wake = np.inf
        phase, job, level = AWAITING_PM, PM, 1.0
        if unit.stage == QUEUED:  # An early PM that no team has taken becomes a due one.
            cancel_job(e, unit)
        elif unit.stage == TRAVELLING:
            unit.early, job = False, NONE
    set_phase(e, unit, phase, level)
    if job != NONE:
        open_job(e, unit, job)
    return job != NONE


@called
def _falls_due_while_partial(e: Engine, unit: Record) -> bool:
    """Either job renews the component, so PM takes the place of CM only where it may start sooner."""
    unit.pm_age = np.inf
    if unit.stage == QUEUED and unit.when[PM] < unit.when[CM]:
        cancel_job(e, unit)
    if unit.stage != NO_JOB:
        return False
    open_job(e, unit, PM)
    return True


@called
def _fire_other(e: Engine, unit: Record) -> None:
    unit.job_at = np.inf
    if unit.role == STORE:
        served = deliver(e, e.stores[unit.store])
        if served != NONE:
            e.units[served].queued_at = e.run[0].now
            enqueue(e, e.units[served])
    elif unit.role in (PLANNED, TIE):
        set_level(e, unit, 1 - unit.level)
        note(e, PHASE_NOTE, unit.index, 0, NONE, unit.level)
        # A planned outage steps through its windows, from `first_start` on.
        if unit.role == PLANNED and unit.level == 0:
            unit.job_at = e.windows[unit.first_start].closes
            unit.first_start += 1
        elif unit.role == PLANNED and unit.first_start < unit.last_start:
            unit.job_at = e.windows[unit.first_start].opens
