"""Waiting jobs, in a heap for each group, kind of job and gate."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import (
    ANY_TIME,
    BY_CAPACITY,
    BY_PRIORITY,
    CM,
    CM_FIRST,
    DOWN,
    GATES,
    IN_SHUTDOWN,
    NONE,
    PARTIAL,
    QUEUED,
    UNSET,
    URGENT,
)
from mso_pandapower.simulation.kernel.counters import WAIT_HOURS
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import set_stage
from mso_pandapower.simulation.kernel.resource_records import GroupLink, GroupState, WaitingJob
from mso_pandapower.simulation.kernel.teams import pool_for


@inlined
def came_first(job: WaitingJob, other: WaitingJob) -> bool:
    return job.queued_at < other.queued_at or (job.queued_at == other.queued_at and job.entity < other.entity)


@inlined
def goes_before(job: WaitingJob, other: WaitingJob) -> bool:
    return job.rank < other.rank or (job.rank == other.rank and came_first(job, other))


@inlined
def heap_top(group: GroupState, queue: int) -> int:
    """The row in `Engine.waiting_jobs` of the best job in this queue."""
    return group.heaps_start + queue * group.heap_room


@called
def _sift(jobs: Table[WaitingJob], links: Table[GroupLink], top: int, size: int, hole: int) -> None:
    """Move the job just past the end of a heap into the hole, then up or down into order."""
    moving = jobs[top + size]
    while hole > 0:
        parent = (hole - 1) // 2
        if not goes_before(moving, jobs[top + parent]):
            break
        jobs[top + hole] = jobs[top + parent]
        links[jobs[top + hole].link].heap_place = hole
        hole = parent
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and goes_before(jobs[top + child + 1], jobs[top + child]):
            child += 1
        if not goes_before(jobs[top + child], moving):
            break
        jobs[top + hole] = jobs[top + child]
        links[jobs[top + hole].link].heap_place = hole
        hole = child
    jobs[top + hole] = moving
    links[moving.link].heap_place = hole


@inlined
def gate_of(engine: Engine, entity: Entity) -> int:
    """A component that is down waits for a team only."""
    if entity.phase > PARTIAL:
        is_urgent = entity.preempts and entity.job == CM and engine.modes[entity.mode].level == 0
        return URGENT if is_urgent else DOWN
    return IN_SHUTDOWN if entity.is_early_pm else int(entity.gates[entity.job])


@inlined
def all_busy_clock(engine: Engine, entity: Entity) -> float:
    """The hours so far in which every team that is tried first for this job was busy."""
    group = engine.groups[engine.group_links[entity.link_bounds[entity.job]].group]
    pool = pool_for(group, entity.job)
    going_on = 0.0 if group.free_teams[pool] else engine.run[0].now - group.all_busy_since[pool]
    return group.all_busy_hours[pool] + going_on


@inlined
def book_wait(engine: Engine, entity: Entity) -> None:
    """A job's wait counts only while it is for want of a team."""
    clock = all_busy_clock(engine, entity)
    engine.tally[entity.tally_start + WAIT_HOURS + entity.job] += clock - entity.all_busy_mark
    entity.all_busy_mark = clock


@inlined
def rank_of(engine: Engine, entity: Entity, ranking: int) -> float:
    """Lower goes first. A job whose team has just arrived goes before all."""
    if entity.arrived_at == engine.run[0].now:
        return -np.inf
    if ranking == BY_PRIORITY:
        return -entity.priority
    if ranking == BY_CAPACITY:
        return (entity.level - 1) * entity.capacity
    return float(entity.job) if ranking == CM_FIRST else 0.0


@inlined
def join_heaps(engine: Engine, entity: Entity) -> None:
    """Put the job before each of its groups. One that needs a Shutdown is in the heaps only during one."""
    if entity.weather_stops > 0:  # It joins when the weather has passed.
        return
    gate = gate_of(engine, entity)
    if gate == IN_SHUTDOWN:
        if not entity.in_shutdown or entity.must_run:
            return
        gate = ANY_TIME
    entity.queue = entity.job * GATES + gate
    entity.all_busy_mark = all_busy_clock(engine, entity)
    engine.run[0].queued_jobs += 1
    for link in range(entity.link_bounds[entity.job], entity.link_bounds[entity.job + 1]):
        group = engine.groups[engine.group_links[link].group]
        top = heap_top(group, entity.queue)
        size = widened(group.queue_sizes[entity.queue])
        group.queue_sizes[entity.queue] += 1
        group.waiting_queues |= 1 << entity.queue
        # A lone job goes straight to the top. Any other waits past the heap's new end for `_sift`.
        job = engine.waiting_jobs[top + size + 1 if size > 0 else top]
        job.rank = rank_of(engine, entity, group.ranking)
        job.queued_at = entity.queued_at
        job.entity = entity.index
        job.link = link
        engine.group_links[link].heap_place = 0
        if size > 0:
            _sift(engine.waiting_jobs, engine.group_links, top, size + 1, size)


@inlined
def leave_heaps(engine: Engine, entity: Entity) -> None:
    book_wait(engine, entity)
    engine.run[0].queued_jobs -= 1
    for link in range(entity.link_bounds[entity.job], entity.link_bounds[entity.job + 1]):
        group = engine.groups[engine.group_links[link].group]
        group.queue_sizes[entity.queue] -= 1
        size = widened(group.queue_sizes[entity.queue])
        hole = widened(engine.group_links[link].heap_place)
        if size == 0:
            group.waiting_queues &= ~(1 << entity.queue)
        elif hole < size:
            _sift(engine.waiting_jobs, engine.group_links, heap_top(group, entity.queue), size, hole)
    entity.queue = NONE


@inlined
def enqueue(engine: Engine, entity: Entity) -> None:
    """At the place that `queued_at` gives it."""
    entity.scheduled_at = np.inf
    set_stage(engine, entity, QUEUED)
    join_heaps(engine, entity)


@inlined
def open_job(engine: Engine, entity: Entity, job: int) -> None:
    entity.job = job
    entity.queued_at = engine.run[0].now
    entity.work_hours = entity.hours_after_spare = UNSET
    entity.diagnosed = entity.must_run = entity.is_early_pm = False
    entity.arrived_at = entity.secure_at = entity.judged_at = -np.inf
