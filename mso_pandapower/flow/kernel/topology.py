"""From levels to live branches, islands, and the first rule of Shutdown."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import Screen


@inlined
def quantised(capacity: float, quantum: float) -> float:
    """On a binary grid, so that sums of capacities are exact in any order."""
    return np.floor(capacity / quantum + 0.5) * quantum


@called
def load_levels(k: Screen, levels: np.ndarray) -> None:
    settings, level = k.settings[0], k.part_level
    for part in range(len(level)):
        level[part] = 1.0
    for element in range(len(levels)):
        if levels[element] < 1.0 and not (levels[element] > 0 and k.elements[element].on_or_off):
            for slot in range(k.elements[element].first, k.elements[element].last):
                level[k.element_parts[slot]] = min(level[k.element_parts[slot]], levels[element])
    _load_branches(k)
    if settings.has_followers:
        _energise(k)
    for n in range(len(k.nodes)):
        k.nodes[n].demand = k.nodes[n].capacity = k.nodes[n].min_load = 0.0
    for b in range(len(k.buses)):
        bus = k.buses[b]
        bus.supplied = False
        if bus.loaded != (bus.demand > 0 and level[b] > 0):
            # The search starts from the loads, so it will number the islands otherwise.
            bus.loaded = not bus.loaded
            settings.islands_known = settings.factor_known = False
        # A dead bus keeps its demand: it is an island with nothing to serve it.
        # With dclines only a state that sheds nothing is settled here, so it is safe to count every loss.
        k.nodes[bus.node].demand += bus.demand + bus.fixed_loss
    settings.below_min_load = False
    first_source = len(k.buses) + len(k.branches)
    for s in range(len(k.sources)):
        source = k.sources[s]
        if level[first_source + s] > 0 and level[source.bus] > 0 and k.buses[source.bus].energised:
            capacity = min(source.capacity * level[first_source + s], settings.unlimited)
            node = k.nodes[k.buses[source.bus].node]
            node.capacity += quantised(capacity, settings.quantum)
            node.min_load += source.min_load
            k.buses[source.bus].supplied = True
            settings.below_min_load |= capacity < source.min_load


@inlined
def _load_branches(k: Screen) -> None:
    settings, level = k.settings[0], k.part_level
    settings.fused_is_open = False
    for b in range(len(k.branches)):
        branch = k.branches[b]
        own = level[len(k.buses) + b]
        live = own > 0 and level[branch.start] > 0 and level[branch.end] > 0
        branch.limit = branch.rating * own if live else np.inf
        if live != branch.live:
            branch.live = live
            settings.islands_known = settings.factor_known = False
        settings.fused_is_open |= branch.fused and not live


@inlined
def _energise(k: Screen) -> None:
    """Mark the buses that a running grid-forming source reaches. Elsewhere other sources give nothing."""
    buses, level, count, position = k.buses, k.part_level, 0, 0
    for b in range(len(buses)):
        buses[b].energised = False
    for s in range(len(k.sources)):
        at = k.sources[s].bus
        runs = level[len(buses) + len(k.branches) + s] > 0 and level[at] > 0
        if k.sources[s].forming and runs and not buses[at].energised:
            buses[at].energised, k.visited[count] = True, at
            count += 1
    while position < count:
        at = k.visited[position]
        position += 1
        for slot in range(k.incident_start[at], k.incident_start[at + 1]):
            branch = k.branches[k.incident[slot]]
            other = branch.start + branch.end - at
            if branch.live and not buses[other].energised:
                buses[other].energised, k.visited[count] = True, other
                count += 1


@called
def search(k: Screen, over_dclines: bool) -> None:
    """Label the islands, and mark each bus on a path from a source to a load.

    Picture a terminal S joined to every source, a terminal T joined to every load, and an edge S-T.
    What lies on a path from S to T is the biconnected block of that edge. S has order 0, T order 1.
    """
    buses = k.buses
    for b in range(len(buses)):
        buses[b].order = 0
    count = islands = 0
    for from_loads in (True, False):
        for root in range(len(buses)):
            if buses[root].order == 0 and (buses[root].loaded or not from_loads):
                count = _explore(k, root, islands, count, over_dclines)
                islands += 1
    for position in range(count):
        bus = buses[k.visited[position]]
        if bus.parent < 0:
            bus.running = bus.loaded and bus.low == 0
        else:
            bus.running = buses[bus.parent].running and bus.low < buses[bus.parent].order
    k.settings[0].islands = islands
    k.settings[0].islands_known = not over_dclines


@inlined
def _explore(k: Screen, root: int, island: int, count: int, over_dclines: bool) -> int:
    buses = k.buses
    at, parent = root, -1
    while at >= 0:
        bus = buses[at]
        if bus.order == 0:
            k.visited[count] = at
            bus.order = count + 2
            bus.low = 0 if bus.supplied else 1 if bus.loaded else count + 2
            bus.parent, bus.island, bus.cursor = parent, island, k.incident_start[at]
            count += 1
        if bus.cursor == k.incident_start[at + 1]:
            at = bus.parent
            if at >= 0:
                buses[at].low = min(buses[at].low, bus.low)
            continue
        branch = k.branches[k.incident[bus.cursor]]
        bus.cursor += 1
        if branch.live and (over_dclines or not branch.is_dcline):
            other = branch.start + branch.end - at
            if buses[other].order == 0:
                at, parent = other, at
            else:
                bus.low = min(bus.low, buses[other].order)
    return count


@called
def mark_shutdown(k: Screen, levels: np.ndarray) -> None:
    search(k, k.settings[0].has_dclines)
    for index in range(len(levels)):
        element = k.elements[index]
        running = element.first == element.last and not element.dead
        for slot in range(element.first, element.last):
            running |= _part_runs(k, k.element_parts[slot])
        k.stopped[index] = not (running and levels[index] > 0)


@inlined
def _part_runs(k: Screen, part: int) -> bool:
    buses, branches = len(k.buses), len(k.branches)
    if part < buses:
        return k.buses[part].running
    if part < buses + branches:
        branch = k.branches[part - buses]
        ends_run = k.buses[branch.start].running and k.buses[branch.end].running
        return branch.live and ends_run and branch.start != branch.end
    return k.part_level[part] > 0 and k.buses[k.sources[part - buses - branches].bus].running
