"""The next event, from a winner tree with a leaf for each unit.

A leaf may be early, never late. So a clock that stops costs nothing until its leaf comes up.
"""

from mso_pandapower.compiling.decorators import Record, Records, called, inlined
from mso_pandapower.simulation.kernel.layout import Engine


@inlined
def lesser(first: float, second: float) -> float:
    """One instruction, where `min` takes several to allow for NaN."""
    return first if first < second else second


@inlined
def greater(first: float, second: float) -> float:
    return first if first > second else second


@inlined
def life_due(unit: Record) -> float:
    return lesser(lesser(unit.failure_age, unit.pm_age), unit.early_wake) + unit.offset


@inlined
def due(unit: Record) -> float:
    return lesser(life_due(unit), unit.job_at)


@inlined
def set_timer(timers: Records, leaf: int, at: float) -> None:
    node, winner = (len(timers) >> 1) + leaf, leaf + 0
    timers[node].at = at
    while node > 1:
        other = timers[node ^ 1]
        loses = (other.at < at) | ((other.at == at) & (other.unit < winner))
        winner += (other.unit - winner) * loses
        at = lesser(at, other.at)
        node >>= 1
        timers[node].at, timers[node].unit = at, winner


@called
def _bring_forward(timers: Records, leaf: int, at: float) -> None:
    set_timer(timers, leaf, at)


@inlined
def wake_in_time(e: Engine, unit: Record) -> None:
    at = greater(due(unit), e.run[0].now)
    if at < e.timers[(len(e.timers) >> 1) + unit.index].at:
        _bring_forward(e.timers, unit.index, at)


@inlined
def set_alarm(e: Engine, at: float) -> None:
    """Have the waiting jobs looked at again by then."""
    e.units[0].job_at = min(e.units[0].job_at, at)
    wake_in_time(e, e.units[0])


@inlined
def build_timers(e: Engine) -> None:
    timers, half = e.timers, len(e.timers) >> 1
    for leaf in range(len(e.units)):
        timers[half + leaf].at = max(due(e.units[leaf]), e.run[0].now)
    for node in range(half - 1, 0, -1):
        winner = timers[2 * node + (timers[2 * node + 1].at < timers[2 * node].at)]
        timers[node].at, timers[node].unit = winner.at, winner.unit
