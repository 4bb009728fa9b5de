"""The part of a boost that bends single draws: a need for a spare, a long time, the steady start."""

import math

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.boost import extra_hazard, visits
from mso_pandapower.simulation.kernel.codes import BOOST_DRAW, DELAY_DRAW, NONE
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.sampling import uniform

# The share of a target's histories in which a member starts near the end of a narrow law of life.
MADE_OLD = 0.7


@inlined
def job_uniform(e: Engine, unit: Record, purpose: int) -> float:
    """The number behind a step of CM. A small one means a need for a spare, or a long repair."""
    number = uniform(e.run[0], unit, purpose)
    return _tilted(e, unit, purpose, number) if e.run[0].boosting and unit.first_member != NONE else number


@called
def _tilted(e: Engine, unit: Record, purpose: int, number: float) -> float:
    index = unit.first_member
    while index != NONE:
        member = e.members[index]
        if member.target == e.run[0].target and member.purpose == purpose and member.mode == unit.mode:
            if number < member.boosted_chance:
                number *= member.chance / member.boosted_chance
            else:
                number = 1 - (1 - number) * (1 - member.chance) / (1 - member.boosted_chance)
        index = member.next_of_unit
    index = unit.first_member
    while index != NONE:
        member = e.members[index]
        if member.purpose == purpose and member.mode == unit.mode:
            target, natural, boosted = e.targets[member.target], member.chance, member.boosted_chance
            target.log_ratio += math.log(
                boosted / natural if number < natural else (1 - boosted) / (1 - natural)
            )
            target.lacks_draw &= number >= natural
        index = member.next_of_unit
    return number


@inlined
def _chance_of_lengthening(target: Record) -> float:
    if target.rests or target.stage >= target.depth:
        return 0.0
    return target.long_lead / (1 + visits(target, target.stage + 1))


@called
def lead_uniform(e: Engine, unit: Record) -> float:
    """The number behind a lead time. Times another, it favours an exponential time by its length."""
    run = e.run[0]
    number = uniform(run, unit, DELAY_DRAW)
    if not run.boosting:
        return number
    is_own = run.target != NONE and e.targets[run.target].store == unit.store
    if is_own and uniform(run, unit, BOOST_DRAW) < _chance_of_lengthening(e.targets[run.target]):
        number *= uniform(run, unit, BOOST_DRAW)
    index = e.units[e.stores[unit.store].unit].first_member
    while index != NONE:
        target = e.targets[e.members[index].target]
        target.log_ratio += math.log1p(_chance_of_lengthening(target) * (-math.log(number) - 1))
        index = e.members[index].next_of_unit
    return number


@inlined
def _chance_of_forcing(e: Engine, member: Record) -> float:
    """Of starting down. The natural chance counts as that much hazard."""
    if member.start_chance == 0 or not e.run[0].boosting:
        return 0.0
    return -math.expm1(-extra_hazard(member, e.targets[member.target], member.start_chance))


@called
def boost_start(e: Engine, unit: Record, number: float) -> float:
    """The uniform number that picks the unit's steady start, moved to its target's mode or to old age."""
    run, index = e.run[0], unit.first_member
    while index != NONE:
        member = e.members[index]
        if member.target == run.target and uniform(run, unit, BOOST_DRAW) < _chance_of_forcing(e, member):
            number = member.start_below + number * member.start_chance
        elif (
            member.target == run.target
            and member.old_chance > 0
            and uniform(run, unit, BOOST_DRAW) < MADE_OLD
        ):
            number = member.old_below + number * member.old_chance
        index = member.next_of_unit
    index = unit.first_member
    while index != NONE:
        member = e.members[index]
        forced = _chance_of_forcing(e, member)
        ratio = 1 - forced
        if member.old_chance > 0:
            is_old = member.old_below <= number <= member.old_below + member.old_chance
            ratio *= 1 - MADE_OLD + (MADE_OLD / member.old_chance if is_old else 0.0)
        if forced > 0 and member.start_below <= number <= member.start_below + member.start_chance:
            ratio += forced / member.start_chance
        e.targets[member.target].log_ratio += math.log(max(ratio, 1e-300))
        index = member.next_of_unit
    return number
