"""The part of a boost that changes single draws: a need for a spare, a long time, the steady start.

Each function first moves the uniform number, if the entity is a member of this history's own target. It then
adds to the likelihood ratio of every target that could have moved it.
"""

import math

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.boost import extra_hazard, natural_visits
from mso_pandapower.simulation.kernel.boost_records import MemberState, TargetState
from mso_pandapower.simulation.kernel.codes import BOOST_DRAW, DELAY_DRAW, NONE
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.sampling import uniform

# The share of a target's histories in which a member starts near the end of a narrow law of life.
MADE_OLD = 0.7


@inlined
def cm_uniform(engine: Engine, entity: Entity, purpose: int) -> float:
    """The number behind a step of CM. A small one means a need for a spare, or a long repair."""
    number = uniform(engine.run[0], entity, purpose)
    if engine.run[0].boosting and entity.first_member != NONE:
        return _boost_cm_draw(engine, entity, purpose, number)
    return number


@called
def _boost_cm_draw(engine: Engine, entity: Entity, purpose: int, number: float) -> float:
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        if member.target == engine.run[0].target and member.purpose == purpose and member.mode == entity.mode:
            if number < member.boosted_chance:
                number *= member.chance / member.boosted_chance
            else:
                number = 1 - (1 - number) * (1 - member.chance) / (1 - member.boosted_chance)
        index = member.next_of_entity
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        if member.purpose == purpose and member.mode == entity.mode:
            target = engine.targets[member.target]
            if number < member.chance:
                target.log_ratio += math.log(member.boosted_chance / member.chance)
                target.lacks_draw = False
            else:
                target.log_ratio += math.log((1 - member.boosted_chance) / (1 - member.chance))
        index = member.next_of_entity
    return number


@inlined
def _chance_of_lengthening(target: TargetState) -> float:
    if target.is_resting or target.stage >= target.depth:
        return 0.0
    return target.long_lead / (1 + natural_visits(target, target.stage + 1))


@called
def lead_time_uniform(engine: Engine, entity: Entity) -> float:
    """The number behind a lead time. Times another, it favours an exponential time by its length."""
    run = engine.run[0]
    number = uniform(run, entity, DELAY_DRAW)
    if not run.boosting:
        return number
    is_own = run.target != NONE and engine.targets[run.target].store == entity.store
    if is_own and uniform(run, entity, BOOST_DRAW) < _chance_of_lengthening(engine.targets[run.target]):
        number *= uniform(run, entity, BOOST_DRAW)
    index = engine.entities[engine.stores[entity.store].entity].first_member
    while index != NONE:
        target = engine.targets[engine.members[index].target]
        target.log_ratio += math.log1p(_chance_of_lengthening(target) * (-math.log(number) - 1))
        index = engine.members[index].next_of_entity
    return number


@inlined
def _chance_of_forcing_down(engine: Engine, member: MemberState) -> float:
    """That the boost starts it down. The natural chance counts as that much hazard."""
    if member.down_chance == 0 or not engine.run[0].boosting:
        return 0.0
    return -math.expm1(-extra_hazard(member, engine.targets[member.target], member.down_chance))


@called
def boost_start(engine: Engine, entity: Entity, number: float) -> float:
    """The uniform number that picks the steady start, moved to its target's mode or to old age."""
    run = engine.run[0]
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        if member.target == run.target:
            if uniform(run, entity, BOOST_DRAW) < _chance_of_forcing_down(engine, member):
                number = member.down_from + number * member.down_chance
            elif member.old_chance > 0 and uniform(run, entity, BOOST_DRAW) < MADE_OLD:
                number = member.old_from + number * member.old_chance
        index = member.next_of_entity
    index = entity.first_member
    while index != NONE:
        member = engine.members[index]
        forced = _chance_of_forcing_down(engine, member)
        ratio = 1 - forced
        if member.old_chance > 0:
            is_old = member.old_from <= number <= member.old_from + member.old_chance
            ratio *= 1 - MADE_OLD + (MADE_OLD / member.old_chance if is_old else 0.0)
        if forced > 0 and member.down_from <= number <= member.down_from + member.down_chance:
            ratio += forced / member.down_chance
        engine.targets[member.target].log_ratio += math.log(max(ratio, 1e-300))
        index = member.next_of_entity
    return number
