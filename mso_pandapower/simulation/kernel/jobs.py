"""The course of a job: travel, diagnosis, work, suspension and renewal.

A stretch is work that needs no decision on the way: a diagnosis, a repair, or PM up to or after the need
for a spare.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.simulation.kernel.boost import end_life
from mso_pandapower.simulation.kernel.boosted_draws import cm_uniform
from mso_pandapower.simulation.kernel.calendars import next_opening
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    AWAITING_PM,
    CM,
    COMPONENT,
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
    UNSET,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import draw_life, set_phase
from mso_pandapower.simulation.kernel.counters import GROUP_JOBS, JOBS
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import set_stage
from mso_pandapower.simulation.kernel.money import book_spend
from mso_pandapower.simulation.kernel.queues import enqueue, gate_of, leave_heaps
from mso_pandapower.simulation.kernel.sampling import age_at, draw, happens
from mso_pandapower.simulation.kernel.stores import CARRIED, NOT_CARRIED, cancel_order, obtain_spare
from mso_pandapower.simulation.kernel.teams import (
    book_team,
    done_by,
    hours_to_go,
    keeps_hours,
    release_team,
    take_team,
)
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def start_job(engine: Engine, entity: Entity, group_index: int) -> bool:
    """Give a job a team of this group. True if the work begins now."""
    group = engine.groups[group_index]
    leave_heaps(engine, entity)
    take_team(engine, entity, group_index)
    if group.travel_law == NONE or entity.arrived_at == engine.run[0].now:
        return True
    set_stage(engine, entity, TRAVELLING)
    travel_hours = draw(engine, entity, group.travel_law, TRAVEL_DRAW, 0.0)
    entity.scheduled_at = done_by(engine, group, entity.job, travel_hours)
    if keeps_hours(group, entity.job) and gate_of(engine, entity) == SECURE:
        # The test on arrival is made in the queue, which a team off duty does not serve.
        calendar = engine.calendars[group.calendar]
        entity.scheduled_at = next_opening(calendar, engine.windows, entity.scheduled_at)
    return False


@only_with(RULES)
def arrive(engine: Engine, entity: Entity) -> bool:
    """The gate is tested again, since it may have closed on the way. True if the work begins."""
    run = engine.run[0]
    book_team(engine, entity)
    gate = gate_of(engine, entity)
    closed = (gate == NOMINAL and not run.nominal) or (gate == IN_SHUTDOWN and not entity.in_shutdown)
    if not closed and gate != SECURE:
        return True
    # The test of `secure` may need a load flow, so the job takes the head of the queue and is tested there.
    if gate == SECURE:
        entity.arrived_at = engine.groups[entity.group].arrived_at = run.now
    release_team(engine, entity)
    if entity.is_early_pm:
        close_job(engine, entity)
    else:
        enqueue(engine, entity)
    return False


@inlined
def _repair_needs_spare(engine: Engine, entity: Entity) -> bool:
    probability = engine.modes[entity.mode].spare_probability
    return probability > 0 and cm_uniform(engine, entity, SPARE_DRAW + CM) < probability


@inlined
def _draw_pm(engine: Engine, entity: Entity) -> None:
    """As PM begins: its hours, cut in two if it will need a spare."""
    hours = draw(engine, entity, entity.pm_duration_law, DURATION_DRAW, 0.0)
    entity.work_hours = hours
    entity.pm_due_age = entity.early_pm_age = entity.early_wake_age = np.inf
    entity.is_early_pm = False
    if happens(engine.run[0], entity, SPARE_DRAW + PM, entity.pm_spare_probability):
        entity.work_hours = hours * entity.pm_share_before_spare
        entity.hours_after_spare = hours * (1 - entity.pm_share_before_spare)


@inlined
def begin_stretch(engine: Engine, entity: Entity) -> None:
    """The team that the entity holds takes it out of service and begins the next stretch of work."""
    if entity.job == PM:
        if entity.work_hours < 0:
            _draw_pm(engine, entity)
        phase, hours = IN_PM, entity.work_hours
    else:
        mode = engine.modes[entity.mode]
        phase, law, purpose = IN_CM, mode.repair_law, REPAIR_DRAW
        if not entity.diagnosed and mode.diagnosis_law != NONE:
            phase, law, purpose = DIAGNOSIS, mode.diagnosis_law, DIAGNOSIS_DRAW
        elif not entity.diagnosed:
            entity.diagnosed = True
            if _repair_needs_spare(engine, entity) and not obtain_spare(engine, entity, CARRIED):
                _suspend_at_once(engine, entity)
                return
        # Only a steady start finds CM with part of its work done.
        hours = entity.work_hours
        if hours < 0:
            hours = age_at(engine, law, cm_uniform(engine, entity, purpose), 0.0)
        entity.work_hours = UNSET
    set_stage(engine, entity, ACTIVE)
    set_phase(engine, entity, phase, 0.0)
    entity.scheduled_at = done_by(engine, engine.groups[entity.group], entity.job, hours)


@inlined
def end_stretch(engine: Engine, entity: Entity) -> bool:
    """True if the same team works on."""
    book_team(engine, entity)
    if entity.phase == DIAGNOSIS:
        entity.diagnosed = True
        if not _repair_needs_spare(engine, entity):
            return True
    elif entity.hours_after_spare >= 0:
        entity.work_hours = entity.hours_after_spare
        entity.hours_after_spare = UNSET
    else:
        _renew(engine, entity)
        return False
    if obtain_spare(engine, entity, NOT_CARRIED):
        return True
    _suspend(engine, entity)
    return False


@inlined
def close_job(engine: Engine, entity: Entity) -> None:
    set_stage(engine, entity, NO_JOB)
    entity.job = NONE
    entity.scheduled_at = np.inf
    entity.is_early_pm = False


@inlined
def _renew(engine: Engine, entity: Entity) -> None:
    """Kijima's second model: a job removes a share of the whole virtual age."""
    engine.tally[entity.tally_start + JOBS + entity.job] += 1
    of_group = engine.groups[entity.group].tally_start + GROUP_JOBS + entity.job
    book_spend(engine, entity.component, of_group, 1.0, engine.run[0].now)
    kept = 1 - entity.restoration[entity.job]
    since_pm = kept * (entity.age - entity.last_pm_age) if entity.job == CM else 0.0
    release_team(engine, entity)
    close_job(engine, entity)
    if entity.first_member != NONE:
        end_life(engine, entity, False)
    draw_life(engine, entity, kept * entity.age, since_pm)
    set_phase(engine, entity, WORKING, 1.0)


@inlined
def _leave_unfinished(engine: Engine, entity: Entity) -> None:
    """The team leaves. The component is kept out, or returned with the life that it had left."""
    release_team(engine, entity)
    phase, level = AWAITING_PM, 1.0
    if entity.mode != NONE:
        phase, level = PARTIAL, engine.modes[entity.mode].level
    if not entity.returns_to_service or level == 0:
        phase, level = IDLE, 0.0
    entity.must_run = entity.job == PM and phase != IDLE
    set_phase(engine, entity, phase, level)


@inlined
def _suspend(engine: Engine, entity: Entity) -> None:
    _leave_unfinished(engine, entity)
    set_stage(engine, entity, SUSPENDED)


@called
def _suspend_at_once(engine: Engine, entity: Entity) -> None:
    """`_suspend` as a call, for the rare case, so that the loop holds only one copy of its code."""
    _suspend(engine, entity)


@called
def preempt(engine: Engine, entity: Entity) -> None:
    """Take the team off a PM or an inspection, which keeps its progress and its place in the queue."""
    book_team(engine, entity)
    if entity.stage == ACTIVE:
        entity.work_hours = hours_to_go(engine, entity)
    if entity.stage == ACTIVE and entity.role == COMPONENT:
        _leave_unfinished(engine, entity)
    else:
        release_team(engine, entity)
    if entity.is_early_pm and not entity.in_shutdown:
        close_job(engine, entity)
    else:
        enqueue(engine, entity)
    wake_in_time(engine, entity)


@called
def cancel_job(engine: Engine, entity: Entity) -> None:
    """Drop a job that no team is working on, and the spare on order for it."""
    if entity.stage == QUEUED and entity.queue != NONE:
        leave_heaps(engine, entity)
    elif entity.stage == TRAVELLING:
        book_team(engine, entity)
        release_team(engine, entity)
    elif entity.stage == SUSPENDED and entity.store != NONE:
        cancel_order(engine, entity)
    close_job(engine, entity)
