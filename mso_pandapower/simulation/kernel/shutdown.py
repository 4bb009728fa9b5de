"""What follows from a new state of the network: Shutdown, switching and complete outages."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.assignment import lowest_bit
from mso_pandapower.simulation.kernel.codes import (
    DELAY_DRAW,
    IN_SHUTDOWN,
    NO_JOB,
    NONE,
    OUTPUT_NOTE,
    PARTIAL,
    PHASE_NOTE,
    PM,
    QUEUED,
    TIE,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import age_of, follow_shutdown, set_level
from mso_pandapower.simulation.kernel.jobs import cancel_job
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.notes import note
from mso_pandapower.simulation.kernel.queues import enqueue, file_job, gate_of, open_job, unfile_job
from mso_pandapower.simulation.kernel.sampling import draw
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def adopt(e: Engine, place: int) -> None:
    run, entry = e.run[0], e.cache[place]
    run.entry, run.dirty = place, False
    run.nominal = entry.shed <= run.intact_shed + run.tolerance
    # A complete outage is a failure's doing if one began it, or if nothing is out for PM.
    blackout = entry.shed >= run.demand - run.tolerance
    run.outage = blackout and (run.outage or run.out_for_pm == 0 or (run.by_failure and not run.blackout))
    run.blackout = blackout
    note(e, OUTPUT_NOTE, 0, 0, 0, run.demand - entry.shed)
    if entry.signature == run.signature:
        return
    run.signature = entry.signature
    for word in range(len(e.present_words)):
        changed = int(np.int64(e.words[entry.first_word + word] ^ e.present_words[word]))
        e.present_words[word] = e.words[entry.first_word + word]
        while changed:
            _flip(e, e.elements[32 * word + lowest_bit(changed)])
            changed &= changed - 1


@inlined
def _flip(e: Engine, element: Record) -> None:
    element.stopped = not element.stopped
    unit = e.units[element.first_unit]
    if unit.role == TIE:
        _switch(e, unit, element.stopped)
        return
    while True:
        if unit.phase <= PARTIAL:
            follow_shutdown(e, unit)
            if unit.watches_shutdown and (unit.stage != NO_JOB or unit.early_age < np.inf):
                watch_shutdown(e, unit)
            if unit.watches_shutdown or not element.stopped:
                wake_in_time(e, unit)
        if unit.sibling == element.first_unit:
            return
        unit = e.units[unit.sibling]


@inlined
def watch_shutdown(e: Engine, unit: Record) -> None:
    """For an operating component with jobs that need a Shutdown, or with opportunistic PM."""
    if not unit.in_shutdown:
        unit.must_run, unit.early_wake = False, np.inf
    if unit.stage == QUEUED and gate_of(e, unit) == IN_SHUTDOWN:
        if unit.in_shutdown and unit.queue == NONE:
            file_job(e, unit)
        elif not unit.in_shutdown and unit.early:
            cancel_job(e, unit)
        elif not unit.in_shutdown and unit.queue != NONE:
            unfile_job(e, unit)
    elif unit.stage == NO_JOB and unit.early_age < np.inf:
        offer_early_pm(e, unit)


@called
def offer_early_pm(e: Engine, unit: Record) -> None:
    """A component that has not run since its last PM is never due, whatever the share."""
    if not unit.in_shutdown or unit.phase != WORKING:
        return
    age = age_of(e, unit)
    if age >= unit.early_age and age > unit.pm_origin:
        begin_early_pm(e, unit)
    elif unit.early_age > unit.pm_origin:
        unit.early_wake = unit.early_age


@called
def begin_early_pm(e: Engine, unit: Record) -> None:
    open_job(e, unit, PM)
    unit.early, unit.early_wake = True, np.inf
    enqueue(e, unit)


@called
def _switch(e: Engine, tie: Record, is_wanted: bool) -> None:
    """A tie closes after its switching time, and opens as soon as it is not needed."""
    tie.job_at = e.run[0].now + draw(e, tie, tie.delay, DELAY_DRAW, 0.0) if is_wanted else np.inf
    wake_in_time(e, tie)
    if tie.level > 0:
        set_level(e, tie, 0.0)
        note(e, PHASE_NOTE, tie.index, 0, NONE, 0.0)
