"""What happens when an entity's timer fires."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.simulation.kernel.boost import end_life
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    ANY_TIME,
    AWAITING_PM,
    CM,
    COMPONENT,
    INSPECTOR,
    NO_JOB,
    NONE,
    PARTIAL,
    PHASE_ROW,
    PLANNED,
    PM,
    QUEUED,
    STORE,
    TIE,
    TRAVELLING,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import age_of, enter_mode, set_level, set_phase
from mso_pandapower.simulation.kernel.counters import FAILURES
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.inspections import fire_inspector
from mso_pandapower.simulation.kernel.jobs import arrive, cancel_job, end_stretch
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change
from mso_pandapower.simulation.kernel.money import count_failure_in_year
from mso_pandapower.simulation.kernel.queues import enqueue, open_job
from mso_pandapower.simulation.kernel.shutdown import begin_early_pm, offer_early_pm
from mso_pandapower.simulation.kernel.stores import deliver
from mso_pandapower.simulation.kernel.teams import pool_for, take_team
from mso_pandapower.simulation.kernel.timers import due_by_age


@inlined
def fire(engine: Engine, entity: Entity) -> bool:
    """True if a team is to begin a stretch of work on the entity."""
    run = engine.run[0]
    if entity.role != COMPONENT:
        _fire_other(engine, entity)
        return False
    if entity.stage == ACTIVE:
        if end_stretch(engine, entity):
            return True
        if entity.phase == WORKING and entity.early_pm_age < np.inf:
            offer_early_pm(engine, entity)
        return False
    if due_by_age(entity) <= run.now:
        if not _reach_age(engine, entity):
            return False
    elif entity.stage == TRAVELLING:
        return arrive(engine, entity)
    else:  # The spare has come, and the job joins the back of the queue.
        entity.queued_at = run.now
    if run.skips_queue and run.queued_jobs == 0 and _takes_free_team(engine, entity):
        return True
    enqueue(engine, entity)
    return False


@inlined
def _takes_free_team(engine: Engine, entity: Entity) -> bool:
    """A short cut for a lone job that would leave the queue in the moment that it joined."""
    group_index = int(engine.group_links[entity.link_bounds[entity.job]].group)
    group = engine.groups[group_index]
    is_free = group.free_teams[pool_for(group, entity.job)] > 0
    if is_free and (entity.level == 0 or (entity.job == PM and entity.gates[PM] == ANY_TIME)):
        take_team(engine, entity, group_index)
        return True
    return False


@inlined
def _reach_age(engine: Engine, entity: Entity) -> bool:
    """A failure or, failing that, PM falling due. True if there is a job to queue."""
    if entity.early_wake_age < min(entity.failure_age, entity.pm_due_age):
        begin_early_pm(engine, entity)
        return False
    if entity.failure_age <= entity.pm_due_age:
        phase = _fail(engine, entity, True)
        level = engine.modes[entity.mode].level
        job = CM if entity.does_cm else NONE
    elif entity.phase == PARTIAL:
        return _fall_due_while_partial(engine, entity)
    else:
        phase, level = AWAITING_PM, 1.0
        job = _fall_due(engine, entity)
    set_phase(engine, entity, phase, level)
    if job != NONE:
        open_job(engine, entity, job)
    return job != NONE


@called
def fail_now(engine: Engine, entity: Entity, mode_index: int) -> None:
    """A failure from outside, whatever the component's own clocks say."""
    entity.failure_age, entity.next_mode = age_of(engine, entity), mode_index
    set_phase(engine, entity, _fail(engine, entity, False), engine.modes[mode_index].level)
    if entity.does_cm:
        open_job(engine, entity, CM)
        enqueue(engine, entity)


@inlined
def _fail(engine: Engine, entity: Entity, by_own_clock: bool) -> int:
    """Returns the phase that it is to enter."""
    if entity.stage != NO_JOB:
        if entity.job == PM and not entity.is_early_pm:  # It stays due, if the mode keeps the clocks running.
            entity.pm_due_age = entity.failure_age
        cancel_job(engine, entity)
    engine.tally[entity.tally_start + FAILURES] += 1
    count_failure_in_year(engine.run[0], engine.tally)
    # The age is set exactly, or a time drawn given it could end again within rounding.
    entity.age = entity.failure_age
    entity.age_offset = np.inf
    if entity.first_member != NONE:
        end_life(engine, entity, by_own_clock)
    return enter_mode(engine, entity, entity.next_mode)


@inlined
def _fall_due(engine: Engine, entity: Entity) -> int:
    """Returns the job to open: PM, or NONE if a team is on its way for an early one."""
    entity.pm_due_age = entity.early_pm_age = entity.early_wake_age = np.inf
    if entity.stage == QUEUED:  # An early PM that no team has taken becomes a due one.
        cancel_job(engine, entity)
    elif entity.stage == TRAVELLING:
        entity.is_early_pm = False
        return NONE
    return PM


@called
def _fall_due_while_partial(engine: Engine, entity: Entity) -> bool:
    """Either job renews the component, so PM takes the place of CM only where it may start sooner."""
    entity.pm_due_age = np.inf
    if entity.stage == QUEUED and entity.gates[PM] < entity.gates[CM]:
        cancel_job(engine, entity)
    if entity.stage != NO_JOB:
        return False
    open_job(engine, entity, PM)
    return True


@only_with(RULES)
def _act_on_find(engine: Engine, entity: Entity) -> None:
    """PM falls due at once, even in a Shutdown that has stopped the component's clocks."""
    if entity.phase == PARTIAL:
        has_new_job = _fall_due_while_partial(engine, entity)
    else:
        has_new_job = _fall_due(engine, entity) != NONE
        set_phase(engine, entity, AWAITING_PM, 1.0)
        if has_new_job:
            open_job(engine, entity, PM)
    if has_new_job:
        enqueue(engine, entity)


@called
def _fire_other(engine: Engine, entity: Entity) -> None:
    """An inspection, a delivery, a planned outage's edge, or a tie's closing. `hazards` sees to the rest."""
    if entity.role == INSPECTOR:
        if fire_inspector(engine, entity):
            _act_on_find(engine, engine.entities[entity.component])
        return
    entity.scheduled_at = np.inf
    if entity.role == STORE:
        served = deliver(engine, engine.stores[entity.store])
        if served != NONE:
            engine.entities[served].queued_at = engine.run[0].now
            enqueue(engine, engine.entities[served])
    elif entity.role in (PLANNED, TIE):
        set_level(engine, entity, 1 - entity.level)
        log_change(engine, PHASE_ROW, entity)
        if entity.role == PLANNED and entity.level == 0:
            entity.scheduled_at = engine.windows[entity.next_window].closes
            entity.next_window += 1
        elif entity.role == PLANNED and entity.next_window < entity.end_window:
            entity.scheduled_at = engine.windows[entity.next_window].opens
