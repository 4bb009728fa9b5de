"""Finding the next event, in a tournament tree: each entity has a leaf, and each node its earlier child.

A leaf may be early, never late. So a clock that stops costs nothing until its leaf comes up.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import greater, lesser, widened
from mso_pandapower.simulation.kernel.entity_records import Entity, Timer
from mso_pandapower.simulation.kernel.layout import Engine

# The children of node n are 2n and 2n + 1.
ROOT = 1
ALARM_ENTITY = 0


@inlined
def due_by_age(entity: Entity) -> float:
    """The hour of its next failure or PM. Infinity while it does not age."""
    return lesser(lesser(entity.failure_age, entity.pm_due_age), entity.early_wake_age) + entity.age_offset


@inlined
def due(entity: Entity) -> float:
    return lesser(due_by_age(entity), entity.scheduled_at)


@inlined
def set_timer(timers: Table[Timer], index: int, at: float) -> None:
    """Set this entity's leaf, and the nodes above it. Of equal hours, the lower index wins."""
    node = (len(timers) >> 1) + index
    winner = widened(index)
    timers[node].at = at
    while node > ROOT:
        rival = timers[node ^ 1]
        # The processor cannot foresee who wins, so the winner is chosen by arithmetic and not by a branch.
        rival_is_left = node & 1 != 0
        rival_wins = (rival.at < at) | ((rival.at == at) & rival_is_left)
        winner += (rival.entity - winner) * rival_wins
        at = lesser(at, rival.at)
        node >>= 1
        timers[node].at, timers[node].entity = at, winner


@called
def _bring_forward(timers: Table[Timer], index: int, at: float) -> None:
    """`set_timer` as a call, since a copy in each of the many callers would slow compilation."""
    set_timer(timers, index, at)


@inlined
def wake_in_time(engine: Engine, entity: Entity) -> None:
    """Call it after any change that may have made the entity due sooner."""
    at = greater(due(entity), engine.run[0].now)
    if at < engine.timers[(len(engine.timers) >> 1) + entity.index].at:
        _bring_forward(engine.timers, entity.index, at)


@inlined
def set_alarm(engine: Engine, at: float) -> None:
    """Have the waiting jobs looked at again by then."""
    alarm = engine.entities[ALARM_ENTITY]
    alarm.scheduled_at = min(alarm.scheduled_at, at)
    wake_in_time(engine, alarm)


@inlined
def build_timers(engine: Engine) -> None:
    timers = engine.timers
    first_leaf = len(timers) >> 1
    for index in range(len(engine.entities)):
        timers[first_leaf + index].at = max(due(engine.entities[index]), engine.run[0].now)
    for node in range(first_leaf - 1, 0, -1):
        left, right = 2 * node, 2 * node + 1
        winner = timers[right if timers[right].at < timers[left].at else left]
        timers[node].at, timers[node].entity = winner.at, winner.entity
