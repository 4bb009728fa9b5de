"""Without reactances the least shedding is a maximum flow, and its proof is a cut.

Any flows within the ratings are a valid start, so it starts from the last ones, clipped.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import Screen

UNREACHED, ROOT = -2, -1


@inlined
def least_by_cut(k: Screen) -> bool:
    """Sets `shed` and `slope`. False if the minimum loads cannot all be delivered."""
    settings = k.settings[0]
    # Pushing more flow takes none from a source, so minimum loads that can be met cost no output.
    if settings.min_loads and _route(k, True) > settings.noise:
        return False
    _route(k, False)
    demand = supply = 0.0
    for b in range(len(k.buses)):
        if k.buses[b].parent == UNREACHED:
            demand += k.nodes[k.buses[b].node].demand
            supply += k.nodes[k.buses[b].node].capacity
    for b in range(len(k.branches)):
        branch = k.branches[b]
        crosses = (k.buses[branch.start].parent == UNREACHED) != (k.buses[branch.end].parent == UNREACHED)
        if crosses and branch.live and not branch.is_dcline:
            supply += branch.limit
    settings.shed, settings.slope = max(0.0, settings.scale * demand - supply), demand
    return True


@called
def _route(k: Screen, at_min_load: bool) -> float:
    """Send surplus to the buses that lack power until no path is left. Returns the surplus left over."""
    settings, surplus = k.settings[0], k.vector
    for b in range(len(k.buses)):
        node = k.nodes[k.buses[b].node]
        surplus[b] = (node.min_load if at_min_load else node.capacity) - settings.scale * node.demand
    for b in range(len(k.branches)):
        branch = k.branches[b]
        branch.flow = min(max(branch.flow, -branch.limit), branch.limit)
        surplus[branch.start] -= branch.flow
        surplus[branch.end] += branch.flow
    least, pushed = 1e-3 * settings.noise, True
    while pushed:
        pushed = False
        for position in range(_reach(k, least)):
            if surplus[k.visited[position]] < -least:
                pushed |= _push(k, k.visited[position], least)
    left = 0.0
    for b in range(len(k.buses)):
        left += max(surplus[b], 0.0)
    return left


@inlined
def _reach(k: Screen, least: float) -> int:
    """Breadth first from every surplus, over branches with room. A bus's `parent` is the branch to it."""
    count = position = 0
    for b in range(len(k.buses)):
        k.buses[b].parent = UNREACHED
        if k.vector[b] > least:
            k.buses[b].parent, k.visited[count] = ROOT, b
            count += 1
    while position < count:
        at = k.visited[position]
        position += 1
        for slot in range(k.incident_start[at], k.incident_start[at + 1]):
            branch = k.branches[k.incident[slot]]
            other = branch.start + branch.end - at
            room = branch.limit - (branch.flow if other == branch.end else -branch.flow)
            if branch.live and not branch.is_dcline and room > least and k.buses[other].parent == UNREACHED:
                k.buses[other].parent, k.visited[count] = k.incident[slot], other
                count += 1
    return count


@inlined
def _push(k: Screen, target: int, least: float) -> bool:
    amount, at = -k.vector[target], target
    while k.buses[at].parent != ROOT:
        branch = k.branches[k.buses[at].parent]
        amount = min(amount, branch.limit - (branch.flow if at == branch.end else -branch.flow))
        at = branch.start + branch.end - at
    amount = min(amount, k.vector[at])
    if amount <= least:
        return False
    k.vector[at] -= amount
    k.vector[target] += amount
    at = target
    while k.buses[at].parent != ROOT:
        branch = k.branches[k.buses[at].parent]
        branch.flow += amount if at == branch.end else -amount
        at = branch.start + branch.end - at
    return True
