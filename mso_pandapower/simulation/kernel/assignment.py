"""Which waiting job starts next, and with which group."""

import math

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.calendars import next_opening
from mso_pandapower.simulation.kernel.codes import ANY_TIME, CM, GATES, NOMINAL, NONE, PM, SECURE, URGENT
from mso_pandapower.simulation.kernel.demand import STEP_EDGE, shed_at, step_at
from mso_pandapower.simulation.kernel.jobs import preempt
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.queues import came_first, goes_before, rank_of
from mso_pandapower.simulation.kernel.states import find, key_change
from mso_pandapower.simulation.kernel.teams import done_by, keeps_hours
from mso_pandapower.simulation.kernel.timers import set_alarm

UNKNOWN = -2
# Sets of a group's queues, as bits.
CM_QUEUES = (1 << GATES) - 1
PM_QUEUES = CM_QUEUES << GATES
NOMINAL_QUEUES = (1 << NOMINAL) * (1 + (1 << GATES))
SEASONAL_QUEUES = PM_QUEUES & (-1 << (GATES + ANY_TIME))
URGENT_QUEUE = 1 << URGENT
SECURE_PM_QUEUE = 1 << (GATES + SECURE)

DE_BRUIJN = 0x077CB531
BIT_PLACES = np.argsort([(DE_BRUIJN << place >> 27) & 31 for place in range(32)])


@inlined
def lowest_bit(bits: int) -> int:
    """Of a 32-bit word."""
    return int(BIT_PLACES[((bits & -bits) * DE_BRUIJN >> 27) & 31])


@inlined
def _ready(e: Engine, group: Record, queues: int) -> int:
    """Those of the queues that the group could serve now."""
    if group.free[0] == 0:
        queues &= ~CM_QUEUES
    if group.free[group.pm_pool] == 0:
        queues &= ~PM_QUEUES
    if not e.run[0].nominal:
        queues &= ~NOMINAL_QUEUES
    return _on_duty(e, group, queues) if group.restricted and queues else queues


@called
def _on_duty(e: Engine, group: Record, queues: int) -> int:
    if group.waiting & URGENT_QUEUE and group.pm_pool == 0:
        queues &= ~PM_QUEUES  # It would be pre-empted at once.
    in_hours = PM_QUEUES | (CM_QUEUES if keeps_hours(group, CM) else 0)
    # A team that set out in season may start on arrival.
    in_season = SEASONAL_QUEUES & ~SECURE_PM_QUEUE if group.arrived_at == e.run[0].now else SEASONAL_QUEUES
    for calendar, ruled in ((group.calendar + 0, in_hours), (group.seasons + 0, in_season)):
        if calendar != NONE and queues & ruled:
            opens = next_opening(e.calendars[calendar], e.windows, e.run[0].now)
            if opens > e.run[0].now:
                set_alarm(e, opens)
                queues &= ~ruled
    return queues


@inlined
def next_job(e: Engine) -> int:
    """The slot of the job, NONE, or UNKNOWN if a load flow is needed first.

    Each group offers its best job by its own ranking. Of those, the one that has waited longest goes first.
    """
    best = NONE
    for index in range(len(e.groups)):
        group = e.groups[index]
        if group.waiting == 0:
            continue
        queues, head = _ready(e, group, int(group.waiting) + 0), NONE
        while queues:
            queue = lowest_bit(queues)
            queues &= queues - 1
            slot = int(group.first_slot + queue * group.room)
            if queue in (SECURE, GATES + SECURE):
                slot = _first_secure(e, group, slot, slot + group.sizes[queue])
                if slot == UNKNOWN:
                    return UNKNOWN
            if slot != NONE and (head == NONE or goes_before(e.slots[slot], e.slots[head])):
                head = slot
        group.offer = head
        if head != NONE and (best == NONE or came_first(e.slots[head], e.slots[best])):
            best = head
    if best != NONE and len(e.groups) > 2:
        return _by_ranking(e, best)
    return _by_preemption(e) if best == NONE and e.run[0].preempts else best


@inlined
def group_for(e: Engine, unit: Record, slot: Record) -> int:
    """A component's groups are tried in declared order."""
    for ticket in range(unit.tickets[unit.job], slot.ticket):
        if _ready(e, e.groups[e.tickets[ticket].group], 1 << (unit.queue + 0)):
            return int(e.tickets[ticket].group)
    return int(e.tickets[slot.ticket].group)


@called
def _by_ranking(e: Engine, slot: int) -> int:
    """A job that one group offers must not take a team of another ahead of that group's own best job."""
    for _ in range(len(e.groups)):
        offer = e.groups[group_for(e, e.units[e.slots[slot].unit], e.slots[slot])].offer
        if offer == NONE or e.slots[offer].unit == e.slots[slot].unit:
            break
        slot = int(offer)
    return slot


@called
def _by_preemption(e: Engine) -> int:
    for index in range(len(e.groups)):
        group = e.groups[index]
        if group.waiting & URGENT_QUEUE and group.pm_pool == 0 and group.latest_pm != NONE:
            # A PM that ends at this very moment is left to do so.
            victim = e.units[group.latest_pm]
            if victim.job_at > e.run[0].now and _on_duty(e, group, URGENT_QUEUE + 0 * index):
                preempt(e, victim)
                return int(group.first_slot + URGENT * group.room)
    return NONE


@called
def _first_secure(e: Engine, group: Record, first: int, last: int) -> int:
    run, best = e.run[0], NONE
    for slot in range(first, last):
        unit = e.units[e.slots[slot].unit]
        # A job heads the queue only in the moment that its team arrives. This scan needs no heap order.
        e.slots[slot].rank = rank_of(e, unit, group.ranking)
        if best != NONE and not goes_before(e.slots[slot], e.slots[best]):
            continue
        if unit.job == PM and group.seasons != NONE and unit.arrived_at != run.now:
            opens = next_opening(e.calendars[group.seasons], e.windows, run.now)
            if opens > run.now:
                set_alarm(e, opens)
                continue
        if unit.secure_key != run.key or unit.secure_at <= run.now:
            key, check = run.key, run.check
            if e.elements[unit.element].salt != 0:
                change = key_change(e.elements[unit.element], e.levels[unit.element], 0.0)
                key, check = key + change[0], check + change[1]
            place = find(e, key, check, unit.element)
            if place == NONE:
                return UNKNOWN
            unit.secure_key, unit.secure_at = run.key, _secure_from(e, group, unit, e.cache[place])
        if unit.secure_at <= run.now:
            best = slot
        else:
            set_alarm(e, unit.secure_at)
    return best


@inlined
def _secure_from(e: Engine, group: Record, unit: Record, without: Record) -> float:
    """Now, if nothing is shed without the component over the job's mean duration. Else when to ask again.

    What even the intact system sheds is no reason to wait.
    """
    run = e.run[0]
    if without.first == without.last:
        return run.now
    if not run.has_steps:
        sheds = (
            without.shed > run.intact_shed + run.tolerance or without.rate > run.intact_rate + run.tolerance
        )
        return np.inf if sheds else run.now
    if unit.job == PM:
        hours = unit.pm_hours if unit.work < 0 else unit.work + max(unit.rest, 0.0)
    else:
        hours = e.modes[unit.mode].repair_hours + (
            0.0 if unit.diagnosed else e.modes[unit.mode].diagnosis_hours
        )
    end = done_by(e, group, unit.job, hours + (0.0 if unit.arrived_at == run.now else group.travel_hours))
    first, length = step_at(run, run.now), e.profile.shape[1]
    last = max(first, math.ceil(min(end / run.step_hours - STEP_EDGE, first + length)) - 1)
    for step in range(last, first - 1, -1):
        scale = e.profile[0, step % length]
        if scale > without.threshold and (
            shed_at(e.points, without, scale) > e.profile[1, step % length] + run.tolerance
        ):
            return (step + 1) * run.step_hours
    return run.now
