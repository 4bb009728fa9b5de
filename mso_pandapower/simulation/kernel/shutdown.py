"""What follows from a new state of the network: Shutdown, switching and blackouts."""

import numpy as np

from mso_pandapower.compiling.bits import lowest_bit
from mso_pandapower.compiling.decorators import inlined, only_with
from mso_pandapower.simulation.kernel.arithmetic import WORD_BITS
from mso_pandapower.simulation.kernel.codes import (
    IN_SHUTDOWN,
    NO_JOB,
    NONE,
    PARTIAL,
    PM,
    QUEUED,
    TIE,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import age_of, set_ageing, turn_shutdown
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.flow_records import CachedState, ElementState
from mso_pandapower.simulation.kernel.jobs import cancel_job
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.log import log_output
from mso_pandapower.simulation.kernel.queues import enqueue, gate_of, join_heaps, leave_heaps, open_job
from mso_pandapower.simulation.kernel.ties import switch
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def enter_state(engine: Engine, state_row: int, untripped_row: int) -> None:
    """Ties and Shutdown are judged in the second state, in which any tripped areas are back."""
    run, state = engine.run[0], engine.cache[state_row]
    run.state = state_row
    run.state_is_stale = False
    run.nominal = state.shed <= run.intact_shed + run.tolerance
    if not run.is_stepwise:
        follow_blackout(run, state.shed >= run.demand - run.tolerance)
        log_output(engine, run.demand - state.shed)
    if engine.cache[untripped_row].flags_hash != run.flags_hash:
        _take_flags(engine, engine.cache[untripped_row])


@inlined
def follow_blackout(run: Run, blackout: bool) -> None:
    """A blackout is a failure's doing if one began it, or if nothing is out for PM."""
    run.forced_blackout = blackout and (
        run.forced_blackout or run.out_for_pm == 0 or (run.last_change_unplanned and not run.blackout)
    )
    run.blackout = blackout


@inlined
def _take_flags(engine: Engine, state: CachedState) -> None:
    run = engine.run[0]
    run.flags_hash = state.flags_hash
    for word in range(len(engine.present_flag_words)):
        flags = engine.flag_words[state.first_word + word]
        changed = int(np.int64(flags ^ engine.present_flag_words[word]))  # Signed, for `lowest_bit`.
        engine.present_flag_words[word] = flags
        while changed:
            _flip_flag(engine, engine.elements[WORD_BITS * word + lowest_bit(changed)])
            changed &= changed - 1


@inlined
def _flip_flag(engine: Engine, element: ElementState) -> None:
    """The element enters or leaves Shutdown; or a tie becomes wanted, or no longer is."""
    stopped = element.stopped_or_wanted = not element.stopped_or_wanted
    entity = engine.entities[element.first_entity]
    if entity.role == TIE:
        switch(engine, entity, stopped)
        return
    while True:
        if entity.phase <= PARTIAL:
            turn_shutdown(engine, entity, stopped)
            set_ageing(engine, entity, not stopped or entity.ages_in_shutdown)
            if entity.watches_shutdown and (entity.stage != NO_JOB or entity.early_pm_age < np.inf):
                watch_shutdown(engine, entity)
            if entity.watches_shutdown or not stopped:
                wake_in_time(engine, entity)
        if entity.next_on_element == element.first_entity:
            return
        entity = engine.entities[entity.next_on_element]


@inlined
def watch_shutdown(engine: Engine, entity: Entity) -> None:
    """For an operating component with jobs that need a Shutdown, or with opportunistic PM."""
    if not entity.in_shutdown:
        entity.must_run = False
        entity.early_wake_age = np.inf
    if entity.stage == QUEUED and gate_of(engine, entity) == IN_SHUTDOWN:
        if entity.in_shutdown and entity.queue == NONE:
            join_heaps(engine, entity)
        elif not entity.in_shutdown and entity.is_early_pm:
            cancel_job(engine, entity)
        elif not entity.in_shutdown and entity.queue != NONE:
            leave_heaps(engine, entity)
    elif entity.stage == NO_JOB and entity.early_pm_age < np.inf:
        offer_early_pm(engine, entity)


@only_with(RULES)
def offer_early_pm(engine: Engine, entity: Entity) -> None:
    """A component that has not run since its last PM is never due, whatever the share."""
    if not entity.in_shutdown or entity.phase != WORKING:
        return
    age = age_of(engine, entity)
    if age >= entity.early_pm_age and age > entity.last_pm_age:
        begin_early_pm(engine, entity)
    elif entity.early_pm_age > entity.last_pm_age:
        entity.early_wake_age = entity.early_pm_age


@only_with(RULES)
def begin_early_pm(engine: Engine, entity: Entity) -> None:
    open_job(engine, entity, PM)
    entity.is_early_pm = True
    entity.early_wake_age = np.inf
    enqueue(engine, entity)
