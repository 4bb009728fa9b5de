"""What the storage units do in a piece. There is no foresight. In turn:

1. the least shedding, with every unit that has anything to give as a source;
2. the least discharge of the last unit in the order, then of the one before;
3. the most charge of the first unit that has room and does not discharge, then of the next.

Shedding is convex in a unit's power, and its node's price is the slope. So Newton's method finds each power.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.dispatch import least_shedding
from mso_pandapower.flow.kernel.layout import DEFER, PRICE_NOISE, Screen
from mso_pandapower.flow.kernel.shares import MOST_NEWTON_STEPS, NEWTON_NOISE
from mso_pandapower.flow.kernel.steps.answers import find_answer
from mso_pandapower.flow.kernel.steps.layout import DISPATCH, Series, StepSource, Unit
from mso_pandapower.flow.kernel.steps.shedding import put_on_screen
from mso_pandapower.flow.kernel.topology import is_radial


@called
def dispatch_storage(series: Series, screen: Screen, row: int, idle_shed: float) -> float:
    """Set each unit's `power`. Returns the MW shed, or DEFER. `idle_shed` is that without storage."""
    units = series.units
    if put_on_screen(series, screen, row, False):
        for index in range(len(units)):
            node = screen.nodes[units[index].node]
            units[index].node_capacity, units[index].node_demand = node.capacity, node.demand
        shed = _discharge(screen, units, series.sources, idle_shed)
        if shed != DEFER and _charge(screen, units, shed):
            return shed
    first = find_answer(series, DISPATCH, row)
    if first == DEFER:
        return float(DEFER)
    for index in range(len(units)):
        units[index].power = series.answer_values[first + index]
    return float(series.answer_values[first + len(units)])


@called
def _solve(screen: Screen, units: Table[Unit], is_firm: bool) -> bool:
    """A discharge is a limit. A charge is a load, which may be shed like any other unless `is_firm`."""
    for index in range(len(units)):
        node = screen.nodes[units[index].node]
        node.capacity, node.demand, node.firm = units[index].node_capacity, units[index].node_demand, 0.0
    for index in range(len(units)):
        node, power = screen.nodes[units[index].node], units[index].power
        node.capacity += max(power, 0.0)
        node.demand += max(-power, 0.0)
        node.firm += max(-power, 0.0) if is_firm else 0.0
    return least_shedding(screen, 1.0, False)


@inlined
def _discharge(screen: Screen, units: Table[Unit], sources: Table[StepSource], idle_shed: float) -> float:
    problem = screen.problem[0]
    if idle_shed <= problem.tolerance:
        return idle_shed
    for index in range(len(units)):
        units[index].power = sources[units[index].source].running
    if not _solve(screen, units, False):
        return float(DEFER)
    least, noise = problem.shed, NEWTON_NOISE * problem.tolerance
    helps = least < idle_shed - noise
    for index in range(len(units)):
        units[index].must_run = screen.nodes[units[index].node].price > PRICE_NOISE
        units[index].power *= helps
    for index in range(len(units) - 1, -1, -1):
        unit = units[index]
        most, steps = unit.power, 0
        unit.power = most if unit.must_run else 0.0
        while unit.power < most:
            if steps > MOST_NEWTON_STEPS or not _solve(screen, units, False):
                return float(DEFER)
            if problem.shed <= least + noise:
                break
            if screen.nodes[unit.node].price <= 0:
                return float(DEFER)
            unit.power = min(unit.power + (problem.shed - least) / screen.nodes[unit.node].price, most)
            steps += 1
    return least if helps else idle_shed


@inlined
def _charge(screen: Screen, units: Table[Unit], least: float) -> bool:
    problem, takers = screen.problem[0], 0
    for index in range(len(units)):
        unit = units[index]
        if unit.power == 0 and unit.most_charge > 0:
            unit.power = -unit.most_charge
            takers += 1
    if takers == 0:
        return True
    if not _solve(screen, units, False):
        return False
    has_loop = not (problem.transport or is_radial(screen))
    enough = least + NEWTON_NOISE * problem.tolerance
    if problem.shed > enough and not _charge_in_turn(screen, units, least):
        return False
    if not has_loop or least <= problem.tolerance:
        return True
    # Round a loop, a charge may let so much more load through that it hides being shed itself.
    return _solve(screen, units, True) and problem.shed <= enough


@inlined
def _charge_in_turn(screen: Screen, units: Table[Unit], least: float) -> bool:
    problem = screen.problem[0]
    noise = NEWTON_NOISE * problem.tolerance
    for index in range(len(units)):
        units[index].power = max(units[index].power, 0.0)
    for index in range(len(units)):
        unit, steps = units[index], 0
        if unit.power == 0:
            unit.power = -unit.most_charge
        while unit.power < 0:
            if steps > MOST_NEWTON_STEPS or not _solve(screen, units, False):
                return False
            if problem.shed <= least + noise:
                break
            price = min(screen.nodes[unit.node].price, 1.0)
            if price <= 0 or _later_charge_helps(screen, units, index):
                return False
            unit.power += (problem.shed - least) / price
            unit.power, steps = unit.power if unit.power < -noise else 0.0, steps + 1
    return True


@inlined
def _later_charge_helps(screen: Screen, units: Table[Unit], after: int) -> bool:
    """Round a loop, one unit's charge may relieve the branch that holds another back."""
    helps = False
    for index in range(after + 1, len(units)):
        helps |= units[index].most_charge > 0 and screen.nodes[units[index].node].price < -PRICE_NOISE
    return helps
