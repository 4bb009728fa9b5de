"""Without reactances the least shedding is a maximum flow, and its proof is a cut.

Any flows within the ratings are a valid start, so it starts from the last ones, clipped. The transport model
fuses no buses, so `Screen.vector` has room for each bus's surplus, in MW. A lack is a negative surplus.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import Screen
from mso_pandapower.flow.kernel.topology import other_end

# In `Bus.reached_by`: no surplus can reach the bus, or it has one of its own.
UNREACHED, ROOT = -2, -1


@inlined
def shed_by_cut(screen: Screen) -> bool:
    """Sets the problem's `shed` and `slope`. False if the minimum loads cannot all be delivered."""
    problem = screen.problem[0]
    buses = screen.buses
    # Pushing more flow takes none from a source, so minimum loads that can be met cost no output.
    if problem.enforces_min_loads and _route(screen, True) > problem.noise:
        return False
    _route(screen, False)
    # The buses that no surplus reaches have only their own sources and the full branches that lead in.
    demand = supply = 0.0
    for index in range(len(buses)):
        node = screen.nodes[buses[index].node]
        node.price = 1.0 if buses[index].reached_by == UNREACHED else 0.0
        if node.price > 0:
            demand += node.demand
            supply += node.capacity
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        crosses = (buses[branch.start].reached_by == UNREACHED) != (buses[branch.end].reached_by == UNREACHED)
        if crosses and branch.live and not branch.is_dcline:
            supply += branch.limit
    problem.shed = max(0.0, problem.scale * demand - supply)
    problem.slope = demand
    return True


@called
def _route(screen: Screen, at_min_load: bool) -> float:
    """Send surplus to the buses that lack power until no path is left. Returns the surplus left over."""
    problem = screen.problem[0]
    surplus = screen.vector
    for index in range(len(screen.buses)):
        node = screen.nodes[screen.buses[index].node]
        surplus[index] = (node.min_load if at_min_load else node.capacity) - problem.scale * node.demand
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        branch.flow = min(max(branch.flow, -branch.limit), branch.limit)
        surplus[branch.start] -= branch.flow
        surplus[branch.end] += branch.flow
    negligible = 1e-3 * problem.noise
    pushed = True
    while pushed:
        pushed = False
        reached = _reach(screen, negligible)
        for position in range(reached):
            if surplus[screen.visited[position]] < -negligible:
                pushed |= _push(screen, screen.visited[position], negligible)
    left_over = 0.0
    for index in range(len(screen.buses)):
        left_over += max(surplus[index], 0.0)
    return left_over


@inlined
def _reach(screen: Screen, negligible: float) -> int:
    """Search breadth first from every surplus, over branches with room. Returns how many buses it visits."""
    buses = screen.buses
    count = 0
    for index in range(len(buses)):
        buses[index].reached_by = UNREACHED
        if screen.vector[index] > negligible:
            buses[index].reached_by = ROOT
            screen.visited[count] = index
            count += 1
    position = 0
    while position < count:
        at = screen.visited[position]
        position += 1
        for slot in range(screen.incident_start[at], screen.incident_start[at + 1]):
            branch = screen.branches[screen.incident[slot]]
            other = other_end(branch, at)
            room = branch.limit - (branch.flow if other == branch.end else -branch.flow)
            is_open = branch.live and not branch.is_dcline and room > negligible
            if is_open and buses[other].reached_by == UNREACHED:
                buses[other].reached_by = screen.incident[slot]
                screen.visited[count] = other
                count += 1
    return count


@inlined
def _push(screen: Screen, target: int, negligible: float) -> bool:
    """Send a bus as much of what it lacks as the search's path to it allows. False if that is negligible."""
    surplus = screen.vector
    amount = -surplus[target]
    at = target
    while screen.buses[at].reached_by != ROOT:
        branch = screen.branches[screen.buses[at].reached_by]
        amount = min(amount, branch.limit - (branch.flow if at == branch.end else -branch.flow))
        at = other_end(branch, at)
    amount = min(amount, surplus[at])
    if amount <= negligible:
        return False
    surplus[at] -= amount
    surplus[target] += amount
    at = target
    while screen.buses[at].reached_by != ROOT:
        branch = screen.branches[screen.buses[at].reached_by]
        branch.flow += amount if at == branch.end else -amount
        at = other_end(branch, at)
    return True
