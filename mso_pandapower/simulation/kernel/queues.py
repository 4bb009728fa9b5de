"""Waiting jobs, in a heap for each group, kind of job and gate."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, Records, called, inlined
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
    URGENT,
)
from mso_pandapower.simulation.kernel.counters import WAIT_HOURS
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.notes import set_stage


@inlined
def came_first(slot: Record, other: Record) -> bool:
    return slot.at < other.at or (slot.at == other.at and slot.unit < other.unit)


@inlined
def goes_before(slot: Record, other: Record) -> bool:
    return slot.rank < other.rank or (slot.rank == other.rank and came_first(slot, other))


@called
def _sift(slots: Records, tickets: Records, first: int, size: int, place: int) -> None:
    """Move the slot just past the end of a heap into a hole at `place`, then up or down into order."""
    moving = slots[first + size]
    while place > 0 and goes_before(moving, slots[first + (place - 1) // 2]):
        slots[first + place] = slots[first + (place - 1) // 2]
        tickets[slots[first + place].ticket].slot = place
        place = (place - 1) // 2
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and goes_before(slots[first + child + 1], slots[first + child]):
            child += 1
        if not goes_before(slots[first + child], moving):
            break
        slots[first + place] = slots[first + child]
        tickets[slots[first + place].ticket].slot = place
        place = child
    slots[first + place] = moving
    tickets[moving.ticket].slot = place


@inlined
def gate_of(e: Engine, unit: Record) -> int:
    """A component that is down waits for a team only."""
    if unit.phase > PARTIAL:
        return URGENT if unit.preempts and unit.job == CM and e.modes[unit.mode].level == 0 else DOWN
    return IN_SHUTDOWN if unit.early else int(unit.when[unit.job])


@inlined
def full_hours(e: Engine, unit: Record) -> float:
    """A clock that runs while every team that is tried first for this job is busy."""
    group = e.groups[e.tickets[unit.tickets[unit.job]].group]
    pool = unit.job * group.pm_pool
    return group.full_hours[pool] + (0.0 if group.free[pool] else e.run[0].now - group.full_since[pool])


@inlined
def rank_of(e: Engine, unit: Record, ranking: int) -> float:
    if unit.arrived_at == e.run[0].now:
        return -np.inf
    if ranking == BY_PRIORITY:
        return -unit.priority
    if ranking == BY_CAPACITY:
        return (unit.level - 1) * unit.capacity
    return float(unit.job) if ranking == CM_FIRST else 0.0


@inlined
def file_job(e: Engine, unit: Record) -> None:
    """A job that needs a Shutdown is in the heaps only during one."""
    gate = gate_of(e, unit)
    if gate == IN_SHUTDOWN:
        if not unit.in_shutdown or unit.must_run:
            return
        gate = ANY_TIME
    unit.queue, unit.full_hours = unit.job * GATES + gate, full_hours(e, unit)
    e.run[0].queued += 1
    for ticket in range(unit.tickets[unit.job], unit.tickets[unit.job + 1]):
        group = e.groups[e.tickets[ticket].group]
        first, size = group.first_slot + unit.queue * group.room, group.sizes[unit.queue] + 0
        group.sizes[unit.queue] += 1
        group.waiting |= 1 << unit.queue
        slot = e.slots[first + size + (size > 0)]
        slot.rank, slot.at, slot.unit, slot.ticket = (
            rank_of(e, unit, group.ranking),
            unit.queued_at,
            unit.index,
            ticket,
        )
        e.tickets[ticket].slot = 0
        if size > 0:
            _sift(e.slots, e.tickets, first, size + 1, size)


@inlined
def unfile_job(e: Engine, unit: Record) -> None:
    e.tally[unit.tally + WAIT_HOURS + unit.job] += full_hours(e, unit) - unit.full_hours
    e.run[0].queued -= 1
    for ticket in range(unit.tickets[unit.job], unit.tickets[unit.job + 1]):
        group = e.groups[e.tickets[ticket].group]
        group.sizes[unit.queue] -= 1
        size, place = group.sizes[unit.queue] + 0, e.tickets[ticket].slot + 0
        if size == 0:
            group.waiting &= ~(1 << unit.queue)
        elif place < size:
            _sift(e.slots, e.tickets, group.first_slot + unit.queue * group.room, size, place)
    unit.queue = NONE


@inlined
def enqueue(e: Engine, unit: Record) -> None:
    """At the place that `queued_at` gives it."""
    unit.job_at = np.inf
    set_stage(e, unit, QUEUED)
    file_job(e, unit)


@inlined
def open_job(e: Engine, unit: Record, job: int) -> None:
    unit.job, unit.queued_at, unit.work, unit.rest = job, e.run[0].now, -1.0, -1.0
    unit.diagnosed = unit.must_run = unit.early = False
    unit.arrived_at = unit.secure_at = -np.inf
