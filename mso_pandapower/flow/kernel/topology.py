"""From levels to live branches, islands, and the elements that lie on no path from a source to a load."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import Branch, Bus, Screen

# The search's order of the terminal joined to every source, of that joined to every load, and of a first bus.
SOURCE_ORDER, LOAD_ORDER, FIRST_BUS_ORDER = 0, 1, 2
# No bus shares the order of a terminal, so that one can mark a bus which the search has yet to reach.
UNVISITED = 0
# So many levels are looked at together, which the processor does at once.
BLOCK = 32


@inlined
def next_out(levels: np.ndarray, index: int) -> int:
    """The first element from this one on whose level is below 1, or else the number of elements."""
    while index < len(levels) and levels[index] >= 1:
        index += 1
        while index % BLOCK == 0 and index + BLOCK <= len(levels) and _all_are_in(levels[index:]):
            index += BLOCK
    return index


@inlined
def _all_are_in(levels: np.ndarray) -> bool:
    """Of the first block."""
    out = 0
    for index in range(BLOCK):
        out += levels[index] < 1
    return out == 0


@inlined
def other_end(branch: Branch, bus: int) -> int:
    return branch.start + branch.end - bus


@inlined
def _quantised(capacity: float, quantum: float) -> float:
    """A multiple of a power of two, so that sums of capacities are exact in any order."""
    return np.floor(capacity / quantum + 0.5) * quantum


@entry_point
def apply_levels(screen: Screen, levels: np.ndarray) -> None:
    """Set each part's level, each branch's limit, and each node's demand, capacity and minimum load."""
    problem = screen.problem[0]
    level = screen.part_level
    for part in range(len(level)):
        level[part] = 1.0
    problem.is_tripped = False
    index = next_out(levels, 0)
    while index < len(levels):
        element = screen.elements[index]
        if not (levels[index] > 0 and element.on_or_off):
            for slot in range(element.first_slot, element.end_slot):
                part = screen.element_parts[slot]
                level[part] = min(level[part], levels[index])
            if levels[index] == 0:
                problem.is_tripped |= element.is_trip
                for slot in range(element.first_isolated, element.end_isolated):
                    level[screen.element_parts[slot]] = 0.0
        index = next_out(levels, index + 1)
    _set_branches(screen)

    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        node.demand = node.firm = node.capacity = node.min_load = 0.0
    for index in range(len(screen.buses)):
        bus = screen.buses[index]
        bus.supplied = False
        loaded = bus.demand > 0 and level[index] > 0
        if loaded != bus.loaded:
            # The search starts from the loads, so it will number the islands otherwise.
            bus.loaded = loaded
            problem.islands_known = problem.factor_known = False
        # A dead bus keeps its demand: it is an island with nothing to serve it.
        # With dclines only a state that sheds nothing is settled here, so it is safe to count every loss.
        screen.nodes[bus.node].demand += bus.demand + bus.fixed_loss
    if problem.has_followers:
        _energise(screen)

    problem.below_min_load = False
    first_source = len(screen.buses) + len(screen.branches)
    for index in range(len(screen.sources)):
        source = screen.sources[index]
        bus = screen.buses[source.bus]
        if level[first_source + index] > 0 and level[source.bus] > 0 and bus.energised:
            capacity = min(source.capacity * level[first_source + index], problem.unlimited)
            node = screen.nodes[bus.node]
            node.capacity += _quantised(capacity, problem.quantum)
            node.min_load += source.min_load
            bus.supplied = True
            problem.below_min_load |= capacity < source.min_load


@inlined
def _set_branches(screen: Screen) -> None:
    problem = screen.problem[0]
    level = screen.part_level
    problem.fused_is_open = False
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        own_level = level[len(screen.buses) + index]
        live = own_level > 0 and level[branch.start] > 0 and level[branch.end] > 0
        branch.limit = branch.rating * own_level if live else np.inf
        if live != branch.live:
            branch.live = live
            problem.islands_known = problem.factor_known = False
        problem.fused_is_open |= branch.fused and not live


@inlined
def _energise(screen: Screen) -> None:
    """Mark the buses that a running grid-forming source reaches. Elsewhere other sources give nothing."""
    problem, buses, level = screen.problem[0], screen.buses, screen.part_level
    if problem.has_dclines or not problem.islands_known:
        search_islands(screen, problem.has_dclines)
    for index in range(problem.island_count):
        screen.islands[index].energised = False
    first_source = len(buses) + len(screen.branches)
    for index in range(len(screen.sources)):
        source = screen.sources[index]
        if source.forming and level[first_source + index] > 0 and level[source.bus] > 0:
            screen.islands[buses[source.bus].island].energised = True
    for index in range(len(buses)):
        buses[index].energised = screen.islands[buses[index].island].energised


@called
def search_islands(screen: Screen, over_dclines: bool) -> None:
    """Label the islands, and mark each bus on a path from a source to a load.

    Picture a terminal S joined to every source, a terminal T joined to every load, and an edge S-T.
    What lies on a path from S to T is the biconnected block of that edge.
    """
    buses = screen.buses
    for index in range(len(buses)):
        buses[index].order = UNVISITED
    count = 0
    island_count = 0
    for from_loads in (True, False):
        for root in range(len(buses)):
            if buses[root].order == UNVISITED and (buses[root].loaded or not from_loads):
                count = _explore(screen, root, island_count, count, over_dclines)
                island_count += 1
    for position in range(count):
        bus = buses[screen.visited[position]]
        if bus.parent < 0:
            bus.running = bus.loaded and bus.low == SOURCE_ORDER
        else:
            bus.running = buses[bus.parent].running and bus.low < buses[bus.parent].order
    screen.problem[0].island_count = island_count
    screen.problem[0].islands_known = not over_dclines


@inlined
def _explore(screen: Screen, root: int, island: int, count: int, over_dclines: bool) -> int:
    """Search one island depth first. `count` is the number of buses visited so far. Returns the new one."""
    buses = screen.buses
    at = root
    parent = -1
    while at >= 0:
        bus = buses[at]
        if bus.order == UNVISITED:
            screen.visited[count] = at
            bus.order = FIRST_BUS_ORDER + count
            if bus.supplied:
                bus.low = SOURCE_ORDER
            elif bus.loaded:
                bus.low = LOAD_ORDER
            else:
                bus.low = bus.order
            bus.parent = parent
            bus.island = island
            bus.next_slot = screen.incident_start[at]
            count += 1
        if bus.next_slot == screen.incident_start[at + 1]:
            at = bus.parent
            if at >= 0:
                buses[at].low = min(buses[at].low, bus.low)
            continue
        branch = screen.branches[screen.incident[bus.next_slot]]
        bus.next_slot += 1
        if branch.live and (over_dclines or not branch.is_dcline):
            other = other_end(branch, at)
            if buses[other].order == UNVISITED:
                parent = at
                at = other
            else:
                bus.low = min(bus.low, buses[other].order)
    return count


@called
def lack_of_capacity(screen: Screen) -> float:
    """What the islands lack at reference demand, whatever the ratings. Each that is short gets a price."""
    problem = screen.problem[0]
    if not problem.islands_known:
        search_islands(screen, False)
    for index in range(problem.island_count):
        screen.islands[index].demand = screen.islands[index].capacity = 0.0
    for index in range(len(screen.buses)):
        screen.nodes[screen.buses[index].node].island = screen.buses[index].island
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        screen.islands[node.island].demand += node.demand
        screen.islands[node.island].capacity += node.capacity
    lack = 0.0
    for index in range(problem.island_count):
        island = screen.islands[index]
        island.price = 1.0 if island.demand > island.capacity else 0.0
        lack += island.price * (island.demand - island.capacity)
    return lack


@called
def is_radial(screen: Screen) -> bool:
    """Whether the live branches form no loop. The islands must be known."""
    branches = 0
    for index in range(len(screen.branches)):
        branches += screen.branches[index].live and not screen.branches[index].is_dcline
    return branches == len(screen.buses) - screen.problem[0].island_count


@called
def stand_in_is_on_loop(screen: Screen) -> bool:
    """If one is, then one closes a loop when they are added after all other live branches."""
    for index in range(len(screen.buses)):
        screen.buses[index].joined_to = index
    for stand_ins in (False, True):
        for index in range(len(screen.branches)):
            branch = screen.branches[index]
            if branch.live and not branch.is_dcline and branch.stand_in == stand_ins:
                start, end = _root_of(screen.buses, branch.start), _root_of(screen.buses, branch.end)
                if stand_ins and start == end:
                    return True
                screen.buses[start].joined_to = end
    return False


@inlined
def _root_of(buses: Table[Bus], bus: int) -> int:
    while buses[bus].joined_to != bus:
        buses[bus].joined_to = buses[buses[bus].joined_to].joined_to
        bus = buses[bus].joined_to
    return bus


@entry_point
def mark_shutdown(screen: Screen, levels: np.ndarray) -> None:
    """Set `stopped` for each element that no path from a running source to a load passes through."""
    search_islands(screen, screen.problem[0].has_dclines)
    for index in range(len(levels)):
        element = screen.elements[index]
        # On a copperplate a branch has no parts, and always runs.
        running = element.first_slot == element.end_slot and not element.dead
        for slot in range(element.first_slot, element.end_slot):
            running |= _part_runs(screen, screen.element_parts[slot])
        screen.stopped[index] = not (running and levels[index] > 0)


@inlined
def _part_runs(screen: Screen, part: int) -> bool:
    first_branch = len(screen.buses)
    first_source = first_branch + len(screen.branches)
    if part < first_branch:
        return screen.buses[part].running
    if part < first_source:
        branch = screen.branches[part - first_branch]
        ends_run = screen.buses[branch.start].running and screen.buses[branch.end].running
        return branch.live and ends_run and branch.start != branch.end
    return screen.part_level[part] > 0 and screen.buses[screen.sources[part - first_source].bus].running
