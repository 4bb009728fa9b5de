"""Importance sampling: make one rare outage likely, and weigh the history so that no mean is changed.

A boosted history has one target, whose members get a second failure clock beside their natural one.
Every history, boosted or not, keeps each target's likelihood ratio, and is weighed against the mixture.

Clocks are measured in cumulative hazard, where every distribution is a unit exponential. A time with a
probability of its own is a stretch of hazard that passes in an instant, so it needs no special case.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.codes import (
    BOOST_DRAW,
    CLOCK_OFF,
    CLOCK_RUN_OUT,
    CLOCK_RUNNING,
    FORCED_OUTAGE,
    NONE,
    PLAIN_SHARE,
    PLANNED,
    PLANNED_OUTAGE,
)
from mso_pandapower.simulation.kernel.components import age_of
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.sampling import EXPONENTIAL, age_at, as_share, hazard_at, uniform
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def _scale(member: Record, target: Record) -> float:
    scale = member.holder_scale if target.stage < target.queue_depth else member.scale
    return scale * member.wear * target.window


@inlined
def visits(target: Record, stage: int) -> float:
    """How often nature alone brings the store's orders up to this number."""
    count = target.orders * math.exp(-target.on_order)
    for number in range(1, stage):
        count *= target.on_order / number
    return count


@inlined
def _fit_to_orders(e: Engine, target: Record) -> None:
    """The failures that are still wanted must come before the next delivery, whose time is known."""
    run, store = e.run[0], e.stores[target.store]
    arrives = e.units[store.unit].job_at if store.orders else run.now + target.lead_time
    target.rests |= store.orders > 0 and arrives < 0
    left = max(min(arrives, run.hours) - run.now, 1e-6) / target.lead_time
    # A stage that nature often reaches needs less of a push each time.
    target.window = left / (target.depth - target.stage + 1) + visits(target, target.stage)


@inlined
def _boost(member: Record, target: Record, hazard: float) -> float:
    """The extra hazard for each unit of the natural one, this far into the target's stage."""
    if target.stage >= target.depth or target.rests:
        return 0.0
    if target.stage > 0:
        return 1 / (_scale(member, target) + hazard)
    boost = member.first_boost * target.pace / member.wear
    if hazard < member.aim:
        boost += member.aim_boost * member.aim_width / (member.aim_width + member.aim - hazard) ** 2
    return boost


@inlined
def extra_hazard(member: Record, target: Record, hazard: float) -> float:
    """The integral of `_boost`."""
    if target.stage >= target.depth or target.rests:
        return 0.0
    if target.stage > 0:
        return math.log1p(hazard / _scale(member, target))
    extra, width = member.first_boost * target.pace * hazard / member.wear, member.aim_width
    if member.aim > 0:
        left = max(member.aim - hazard, 0.0)
        extra += member.aim_boost * (width / (width + left) - width / (width + member.aim))
    return extra


@called
def _take_aim(e: Engine, member: Record) -> None:
    """Nothing can hasten a partner's PM or planned outage, so the failure is drawn to just before it."""
    partner, run = e.units[member.partner], e.run[0]
    due_at, member.aim = partner.job_at if partner.role == PLANNED else partner.pm_age + partner.offset, 0.0
    if max(run.now, 0.0) < due_at < run.hours:
        law, age = e.laws[e.modes[member.mode].failure], age_of(e, e.units[member.unit]) + due_at - run.now
        then = hazard_at(law, e.law_tables, age)
        if then < np.inf:
            member.aim_width = then - hazard_at(law, e.law_tables, age - member.aim_hours)
            member.aim = then - member.booked if member.aim_width > 1e-100 else 0.0


@called
def reset_targets(e: Engine, is_boosted: bool) -> None:
    run = e.run[0]
    chance, run.target = as_share(run.stream) * (1 - PLAIN_SHARE), NONE
    for index in range(len(e.targets)):
        target = e.targets[index]
        target.log_ratio, target.out, target.stage, target.met = 0.0, 0, 0, False
        target.pace, target.lacks_draw = target.early_pace, target.needs_draw
        target.held = target.orders_seen = target.late = 0
        target.window, target.rests, target.is_done = 1.0, False, False
        if is_boosted and target.reached - target.share <= chance:
            run.target = index
    for index in range(len(e.members)):
        member = e.members[index]
        member.clock, member.is_out, member.aim, member.wear = CLOCK_OFF, False, 0.0, 1.0
        if member.mode != NONE:
            e.modes[member.mode].extra_hazard = np.inf


@inlined
def _book(e: Engine, member: Record, strikes: bool) -> None:
    """Bring the ratio up to now, when the stage or the clock ends."""
    if member.clock != CLOCK_RUNNING:
        return
    mode, target = e.modes[member.mode], e.targets[member.target]
    end = min(member.natural_hazard, mode.extra_hazard)
    reached = end
    if not strikes:
        reached = min(end, hazard_at(e.laws[mode.failure], e.law_tables, age_of(e, e.units[member.unit])))
    passed = max(reached - member.booked, 0.0)
    target.log_ratio -= extra_hazard(member, target, passed)
    member.booked = reached
    if reached == end:
        target.log_ratio += math.log1p(_boost(member, target, passed))
        member.clock = CLOCK_RUN_OUT


@called
def _draw_extra_clock(e: Engine, member: Record) -> None:
    """For a member of this history's own target, at the start of a stage."""
    unit, mode, target = e.units[member.unit], e.modes[member.mode], e.targets[member.target]
    chance, hazard = uniform(e.run[0], unit, BOOST_DRAW), np.inf
    if target.stage == 0 and member.first_boost > 0 and not target.rests:
        hazard = -math.log(chance) * member.wear / (member.first_boost * target.pace)
    elif 0 < target.stage < target.depth and not target.rests:
        hazard = _scale(member, target) * (1 / chance - 1)
    if target.stage == 0 and member.aim > 0 and not target.rests:
        width = member.aim_width
        reached = (
            width / (width + member.aim) - math.log(uniform(e.run[0], unit, BOOST_DRAW)) / member.aim_boost
        )
        if reached < 1:
            hazard = min(hazard, max(member.aim + width - width / reached, 0.0))
    unit.failure_age, unit.next_mode = member.natural_age, member.natural_mode
    mode.extra_hazard = member.booked + hazard
    if mode.extra_hazard < member.natural_hazard:
        age = age_at(e, mode.failure, math.exp(-hazard), max(age_of(e, unit), 0.0))
        if age < unit.failure_age or (age == unit.failure_age and member.mode < unit.next_mode):
            unit.failure_age, unit.next_mode = age, member.mode
            wake_in_time(e, unit)


@called
def _set_boost(e: Engine, member: Record) -> None:
    if member.clock != CLOCK_RUNNING:
        return
    run, law = e.run[0], e.laws[e.modes[member.mode].failure]
    if law.family != EXPONENTIAL and member.usual_rate > 0:
        # A unit that is likelier than most to fail now needs that much less of a push.
        hours = max(run.hours - run.now, 1e-9)
        then = hazard_at(law, e.law_tables, age_of(e, e.units[member.unit]) + hours)
        member.wear = min(max((then - member.booked) / (member.usual_rate * hours), 1.0), 1e100)
    if member.partner != NONE:
        _take_aim(e, member)
    if member.target == run.target:
        _draw_extra_clock(e, member)


@inlined
def _watch_clock(e: Engine, member: Record, unit: Record) -> None:
    mode = e.modes[member.mode]
    law = e.laws[mode.failure]
    member.natural_hazard = hazard_at(law, e.law_tables, mode.drawn_age) - math.log(mode.survival)
    member.natural_age, member.natural_mode = unit.failure_age, unit.next_mode
    member.booked = hazard_at(law, e.law_tables, age_of(e, unit))
    member.clock = CLOCK_RUNNING if member.booked < member.natural_hazard else CLOCK_RUN_OUT
    _set_boost(e, member)


@called
def _begin_stage(e: Engine, index: int, stage: int, pace: float) -> None:
    target = e.targets[index]
    for place in range(target.first_member, target.last_member):
        _book(e, e.members[place], False)
    # Once is enough. Pushing on would only make the weights of those histories uneven.
    target.is_done |= (
        target.stage >= target.depth and target.met and not target.lacks_draw and e.run[0].now > 0
    )
    target.stage, target.pace, target.rests = stage, pace, target.is_done
    if target.store == NONE:
        target.met |= stage >= target.depth
    else:
        _fit_to_orders(e, target)
    for place in range(target.first_member, target.last_member):
        _set_boost(e, e.members[place])


@called
def open_targets(e: Engine) -> None:
    """At hour 0 the boost takes its full pace, and what was met in the warm-up is forgotten."""
    for index in range(len(e.targets)):
        target = e.targets[index]
        target.met &= target.stage >= target.depth
        if target.pace < 1 or target.store != NONE:
            _begin_stage(e, index, target.stage + 0, 1.0)


@called
def aim_targets(e: Engine) -> None:
    """Once every unit has its start, so that each knows when its partner is due."""
    for index in range(len(e.members)):
        member = e.members[index]
        if member.partner != NONE:
            target = e.targets[member.target]
            _begin_stage(e, member.target, target.stage + 0, target.pace)


@called
def follow_targets(e: Engine, unit: Record) -> None:
    """After an event of this unit: move its targets to their stages, and watch any new failure clock."""
    index = unit.first_member
    while index != NONE:
        member = e.members[index]
        target, is_out = e.targets[member.target], False
        if member.counts == FORCED_OUTAGE:
            is_out = unit.mode == member.mode or (member.is_out and unit.mode != NONE)
        elif member.counts == PLANNED_OUTAGE:
            is_out = unit.out_for_pm
        change, member.is_out = int(is_out) - int(member.is_out), is_out
        target.out += change * int(member.completes)
        target.held += change * int(not member.completes)
        orders = 0 if target.store == NONE else e.stores[target.store].orders
        # Once the queue has run out, another unit that joins it brings the target no nearer.
        target.late += int(member.completes and orders > target.orders_seen)
        target.late = min(target.late, max(orders - target.queue_depth, 0))
        stage = min(min(target.held + orders, target.queue_depth) + target.out + target.late, target.depth)
        if stage != target.stage or orders != target.orders_seen:
            target.orders_seen = orders
            _begin_stage(e, member.target, stage, target.pace)
        if member.clock == CLOCK_OFF and member.mode != NONE and e.modes[member.mode].survival > 0:
            _watch_clock(e, member, unit)
        index = member.next_of_unit


@called
def end_life(e: Engine, unit: Record, fails: bool) -> None:
    """Before a unit's failure clocks are dropped or drawn again."""
    index = unit.first_member
    while index != NONE:
        member = e.members[index]
        target = e.targets[member.target]
        strikes = fails and unit.next_mode == member.mode and member.clock != CLOCK_OFF
        target.met |= strikes and member.completes and target.stage >= target.depth - 1
        # In a partial failure, the mode may be reached by worsening rather than by its own clock.
        _book(e, member, strikes and unit.mode == NONE)
        member.clock, index = CLOCK_OFF, member.next_of_unit
    for place in range(unit.first_mode, unit.last_mode):
        e.modes[place].survival, e.modes[place].extra_hazard = 0.0, np.inf


@called
def history_weight(e: Engine) -> float:
    """At the end of the mission."""
    likelihood = PLAIN_SHARE
    for index in range(len(e.targets)):
        target = e.targets[index]
        for place in range(target.first_member, target.last_member):
            _book(e, e.members[place], False)
        likelihood += target.share * math.exp(min(target.log_ratio, 300.0))
        target.histories_met += target.met and not target.lacks_draw
    return 1 / likelihood
