"""Importance sampling: make one rare outage likely, and weigh the history so that no mean is changed.

A boosted history has one target, whose members get a second failure clock beside their natural one.
Every history, boosted or not, keeps each target's likelihood ratio, and is weighed against the mixture.

Clocks are measured in cumulative hazard, where every distribution is a unit exponential. A time with a
probability of its own is a stretch of hazard that passes in an instant, so it needs no special case.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.boost_records import MemberState, TargetState
from mso_pandapower.simulation.kernel.codes import (
    BOOST_DRAW,
    CLOCK_OFF,
    CLOCK_RUN_OUT,
    CLOCK_RUNNING,
    EXPONENTIAL,
    FORCED_OUTAGE,
    NONE,
    PLAIN_SHARE,
    PLANNED,
    PLANNED_OUTAGE,
)
from mso_pandapower.simulation.kernel.components import age_of
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.sampling import age_at, hazard_at, uniform, uniform_from
from mso_pandapower.simulation.kernel.timers import wake_in_time

# A larger logarithm counts as this one, so that the ratio cannot overflow.
MOST_LOG_RATIO = 300.0


@inlined
def _stage_scale(member: MemberState, target: TargetState) -> float:
    scale = member.holder_scale if target.stage < target.queue_depth else member.scale
    return scale * member.wear * target.window


@inlined
def natural_visits(target: TargetState, stage: int) -> float:
    """How often nature alone brings the store's orders up to this number."""
    count = target.orders * math.exp(-target.on_order)
    for number in range(1, stage):
        count *= target.on_order / number
    return count


@inlined
def _fit_to_orders(engine: Engine, target: TargetState) -> None:
    """The failures that are still wanted must come before the next delivery, whose time is known."""
    run, store = engine.run[0], engine.stores[target.store]
    arrives_at = engine.entities[store.entity].scheduled_at if store.orders else run.now + target.lead_time
    if store.orders > 0 and arrives_at < 0:
        target.is_resting = True
    left = max(min(arrives_at, run.mission_hours) - run.now, 1e-6) / target.lead_time
    # A stage that nature often reaches needs less of a push each time.
    target.window = left / (target.depth - target.stage + 1) + natural_visits(target, target.stage)


@inlined
def _extra_rate(member: MemberState, target: TargetState, hazard: float) -> float:
    """The extra hazard for each unit of the natural one, this far into the target's stage."""
    if target.stage >= target.depth or target.is_resting:
        return 0.0
    if target.stage > 0:
        return 1 / (_stage_scale(member, target) + hazard)
    rate = member.first_boost * target.pace / member.wear
    if hazard < member.aim_hazard:
        rate += member.aim_boost * member.aim_width / (member.aim_width + member.aim_hazard - hazard) ** 2
    return rate


@inlined
def extra_hazard(member: MemberState, target: TargetState, hazard: float) -> float:
    """The integral of `_extra_rate`."""
    if target.stage >= target.depth or target.is_resting:
        return 0.0
    if target.stage > 0:
        return math.log1p(hazard / _stage_scale(member, target))
    extra = member.first_boost * target.pace * hazard / member.wear
    if member.aim_hazard > 0:
        width = member.aim_width
        left = max(member.aim_hazard - hazard, 0.0)
        extra += member.aim_boost * (width / (width + left) - width / (width + member.aim_hazard))
    return extra


@called
def _take_aim(engine: Engine, member: MemberState) -> None:
    """Nothing can hasten a partner's PM or planned outage, so the failure is drawn to just before it."""
    run, partner = engine.run[0], engine.entities[member.partner]
    due_at = partner.scheduled_at if partner.role == PLANNED else partner.pm_due_age + partner.age_offset
    member.aim_hazard = 0.0
    if max(run.now, 0.0) < due_at < run.mission_hours:
        law = engine.laws[engine.modes[member.mode].failure_law]
        age_then = age_of(engine, engine.entities[member.entity]) + due_at - run.now
        hazard_then = hazard_at(law, engine.law_tables, age_then)
        if hazard_then < np.inf:
            member.aim_width = hazard_then - hazard_at(law, engine.law_tables, age_then - member.aim_hours)
            if member.aim_width > 1e-100:
                member.aim_hazard = hazard_then - member.booked_hazard


@called
def reset_targets(engine: Engine, is_boosted: bool) -> None:
    """At the start of a history. A boosted one picks its target by their shares."""
    run = engine.run[0]
    pick = uniform_from(run.stream) * (1 - PLAIN_SHARE)
    run.target = NONE
    for index in range(len(engine.targets)):
        target = engine.targets[index]
        target.log_ratio = 0.0
        target.stage = target.completers_out = target.holders_out = 0
        target.orders_seen = target.late_orders = 0
        target.pace = target.early_pace
        target.window = 1.0
        target.lacks_draw = target.needs_draw
        target.met = target.is_resting = target.is_done = False
        if is_boosted and target.cumulative_share - target.share <= pick:
            run.target = index
    for index in range(len(engine.members)):
        member = engine.members[index]
        member.clock = CLOCK_OFF
        member.is_out = False
        member.aim_hazard = 0.0
        member.wear = 1.0
        if member.mode != NONE:
            engine.modes[member.mode].extra_hazard = np.inf


@inlined
def _book_ratio(engine: Engine, member: MemberState, strikes: bool) -> None:
    """Bring the ratio up to now, when the stage or the clock ends. The mode may have struck just now."""
    if member.clock != CLOCK_RUNNING:
        return
    mode, target = engine.modes[member.mode], engine.targets[member.target]
    end = min(member.natural_hazard, mode.extra_hazard)
    reached = end
    if not strikes:
        age = age_of(engine, engine.entities[member.entity])
        reached = min(end, hazard_at(engine.laws[mode.failure_law], engine.law_tables, age))
    passed = max(reached - member.booked_hazard, 0.0)
    target.log_ratio -= extra_hazard(member, target, passed)
    member.booked_hazard = reached
    if reached == end:
        target.log_ratio += math.log1p(_extra_rate(member, target, passed))
        member.clock = CLOCK_RUN_OUT


@inlined
def _draw_hazard_to_go(run: Run, entity: Entity, member: MemberState, target: TargetState) -> float:
    """The natural hazard that passes until the second clock runs out, by inversion of `extra_hazard`."""
    number = uniform(run, entity, BOOST_DRAW)
    if target.is_resting:
        return np.inf
    if target.stage > 0:
        return _stage_scale(member, target) * (1 / number - 1) if target.stage < target.depth else np.inf
    hazard = np.inf
    if member.first_boost > 0:
        hazard = -math.log(number) * member.wear / (member.first_boost * target.pace)
    if member.aim_hazard > 0:
        width = member.aim_width
        aim_number = uniform(run, entity, BOOST_DRAW)
        reached = width / (width + member.aim_hazard) - math.log(aim_number) / member.aim_boost
        if reached < 1:
            hazard = min(hazard, max(member.aim_hazard + width - width / reached, 0.0))
    return hazard


@called
def _draw_extra_clock(engine: Engine, member: MemberState) -> None:
    """For a member of this history's own target, at the start of a stage."""
    entity, mode = engine.entities[member.entity], engine.modes[member.mode]
    hazard = _draw_hazard_to_go(engine.run[0], entity, member, engine.targets[member.target])
    entity.failure_age, entity.next_mode = member.natural_age, member.natural_mode
    mode.extra_hazard = member.booked_hazard + hazard
    if mode.extra_hazard < member.natural_hazard:
        age = age_at(engine, mode.failure_law, math.exp(-hazard), max(age_of(engine, entity), 0.0))
        if age < entity.failure_age or (age == entity.failure_age and member.mode < entity.next_mode):
            entity.failure_age, entity.next_mode = age, member.mode
            wake_in_time(engine, entity)


@inlined
def _set_boost(engine: Engine, member: MemberState) -> None:
    """When a stage or a failure clock begins."""
    if member.clock != CLOCK_RUNNING:
        return
    run, law = engine.run[0], engine.laws[engine.modes[member.mode].failure_law]
    if law.family != EXPONENTIAL and member.usual_rate > 0:
        # A component that is likelier than most to fail now needs that much less of a push.
        hours = max(run.mission_hours - run.now, 1e-9)
        final_age = age_of(engine, engine.entities[member.entity]) + hours
        hazard_left = hazard_at(law, engine.law_tables, final_age) - member.booked_hazard
        member.wear = min(max(hazard_left / (member.usual_rate * hours), 1.0), 1e100)
    if member.partner != NONE:
        _take_aim(engine, member)
    if member.target == run.target:
        _draw_extra_clock(engine, member)


@inlined
def _watch_clock(engine: Engine, member: MemberState, entity: Entity) -> None:
    """Begin to follow a natural failure clock that has been drawn since the last look."""
    mode = engine.modes[member.mode]
    law = engine.laws[mode.failure_law]
    member.natural_hazard = hazard_at(law, engine.law_tables, mode.drawn_age) - math.log(mode.survival)
    member.natural_age, member.natural_mode = entity.failure_age, entity.next_mode
    member.booked_hazard = hazard_at(law, engine.law_tables, age_of(engine, entity))
    member.clock = CLOCK_RUNNING if member.booked_hazard < member.natural_hazard else CLOCK_RUN_OUT
    _set_boost(engine, member)


@called
def _begin_stage(engine: Engine, target: TargetState, stage: int, pace: float) -> None:
    for index in range(target.first_member, target.end_member):
        _book_ratio(engine, engine.members[index], False)
    # Once is enough. Pushing on would only make the weights of those histories uneven.
    if target.stage >= target.depth and target.met and not target.lacks_draw and engine.run[0].now > 0:
        target.is_done = True
    target.stage = stage
    target.pace = pace
    target.is_resting = target.is_done
    if target.store == NONE:
        target.met |= stage >= target.depth
    else:
        _fit_to_orders(engine, target)
    for index in range(target.first_member, target.end_member):
        _set_boost(engine, engine.members[index])


@called
def open_targets(engine: Engine) -> None:
    """At hour 0 the boost takes its full pace, and what was met in the warm-up is forgotten."""
    for index in range(len(engine.targets)):
        target = engine.targets[index]
        target.met &= target.stage >= target.depth
        if target.pace < 1 or target.store != NONE:
            _begin_stage(engine, target, widened(target.stage), 1.0)


@called
def aim_targets(engine: Engine) -> None:
    """Once every entity has its start, so that each knows when its partner is due."""
    for index in range(len(engine.members)):
        member = engine.members[index]
        if member.partner != NONE:
            target = engine.targets[member.target]
            _begin_stage(engine, target, widened(target.stage), target.pace)


@inlined
def _count_outage(member: MemberState, target: TargetState, entity: Entity) -> None:
    is_out = False
    if member.counts == FORCED_OUTAGE:  # It stays out if it worsens.
        is_out = entity.mode == member.mode or (member.is_out and entity.mode != NONE)
    elif member.counts == PLANNED_OUTAGE:
        is_out = entity.out_for_pm
    change = int(is_out) - int(member.is_out)
    member.is_out = is_out
    if member.completes:
        target.completers_out += change
    else:
        target.holders_out += change


@called
def follow_targets(engine: Engine, entity: Entity) -> None:
    """After an event of this entity: move its targets to their stages, and watch any new failure clock."""
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        target = engine.targets[member.target]
        _count_outage(member, target, entity)
        orders = 0 if target.store == NONE else engine.stores[target.store].orders
        # Once the queue has run out, another holder that joins it brings the target no nearer.
        if member.completes and orders > target.orders_seen:
            target.late_orders += 1
        target.late_orders = min(target.late_orders, max(orders - target.queue_depth, 0))
        used_up = min(target.holders_out + orders, target.queue_depth)
        stage = min(used_up + target.completers_out + target.late_orders, target.depth)
        if stage != target.stage or orders != target.orders_seen:
            target.orders_seen = orders
            _begin_stage(engine, target, stage, target.pace)
        if member.clock == CLOCK_OFF and member.mode != NONE and engine.modes[member.mode].survival > 0:
            _watch_clock(engine, member, entity)
        index = member.next_of_entity


@called
def end_life(engine: Engine, entity: Entity, fails: bool) -> None:
    """Before a component's failure clocks are dropped or drawn again."""
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        target = engine.targets[member.target]
        strikes = fails and entity.next_mode == member.mode and member.clock != CLOCK_OFF
        if strikes and member.completes and target.stage >= target.depth - 1:
            target.met = True
        # In a partial failure, the mode may be reached by worsening rather than by its own clock.
        _book_ratio(engine, member, strikes and entity.mode == NONE)
        member.clock = CLOCK_OFF
        index = member.next_of_entity
    for mode_index in range(entity.first_mode, entity.end_mode):
        engine.modes[mode_index].survival = 0.0
        engine.modes[mode_index].extra_hazard = np.inf


@called
def history_weight(engine: Engine) -> float:
    """At the end of the mission."""
    likelihood = PLAIN_SHARE
    for target_index in range(len(engine.targets)):
        target = engine.targets[target_index]
        for index in range(target.first_member, target.end_member):
            _book_ratio(engine, engine.members[index], False)
        likelihood += target.share * math.exp(min(target.log_ratio, MOST_LOG_RATIO))
        if target.met and not target.lacks_draw:
            target.histories_met += 1
    return 1 / likelihood
