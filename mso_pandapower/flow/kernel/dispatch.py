"""The least shedding at one load scale, with a proof.

A dispatch within every limit bounds the shedding from above. Each island's lack of capacity, or else
the simplex's prices, bound it from below. Only when the two meet is the answer given.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.constraints import balance, is_proved, watch_overloads
from mso_pandapower.flow.kernel.factor import add_susceptance, flows_balance, load_flow
from mso_pandapower.flow.kernel.layout import MAX_ROWS, Screen
from mso_pandapower.flow.kernel.restart import drop_idle, follow, recall, resume
from mso_pandapower.flow.kernel.simplex import optimise
from mso_pandapower.flow.kernel.topology import search
from mso_pandapower.flow.kernel.transport import least_by_cut


@called
def prepare(k: Screen) -> bool:
    """Factor the loaded state. False if the LP must take it."""
    settings = k.settings[0]
    if not settings.usable or settings.fused_is_open:
        return False
    if not settings.islands_known:
        search(k, False)
    if settings.home_rows > 0:
        recall(k)
        settings.warm &= settings.rows + settings.islands < MAX_ROWS
    if settings.home_rows > 0 or not settings.factor_known:
        _refactor(k)
        _circulate(k)
    # Home balances all nodes together, which leaves one island's balance implied.
    for island in range(1, settings.islands if settings.warm else 0):
        balance(k, island)
    # If phase shifters overload an empty grid, less load may mean more shedding.
    for b in range(len(k.branches) if settings.has_shifts else 0):
        if abs(k.branches[b].circulating) > k.branches[b].limit:
            return False
    return True


@inlined
def _refactor(k: Screen) -> None:
    """Always from the base factor, so that the result depends on the state and not on those before it."""
    islands = k.settings[0].islands
    for entry in range(len(k.factor)):
        k.factor[entry] = k.base_factor[entry]
    for i in range(islands):
        k.islands[i].grounded = False
    for b in range(len(k.buses)):
        k.nodes[k.buses[b].node].island = k.buses[b].island
    for n in range(len(k.nodes)):
        k.vector[n] = 0.0
        island = k.islands[k.nodes[n].island]
        island.grounded |= k.nodes[n].grounded
        island.node = n
    # New islands are tied to ground first, so that no step is singular. A balanced island sends it nothing.
    for i in range(islands):
        if not k.islands[i].grounded:
            _change(k, k.islands[i].node, -1, k.nodes[k.islands[i].node].ground_weight)
    for b in range(len(k.branches)):
        branch = k.branches[b]
        if not branch.live and branch.susceptance != 0:
            _change(k, branch.start_node, branch.end_node, -branch.susceptance)
    k.settings[0].factor_known = True


@inlined
def _change(k: Screen, start: int, end: int, weight: float) -> None:
    add_susceptance(k, start, end, weight)
    if k.settings[0].warm:
        follow(k, start, end, weight)


@inlined
def _circulate(k: Screen) -> None:
    """The flows that phase shifts drive round an empty grid."""
    if k.settings[0].has_shifts:
        for n in range(len(k.nodes)):
            k.nodes[n].injection = 0.0
        load_flow(k)
        for b in range(len(k.branches)):
            k.branches[b].circulating = k.branches[b].flow


@called
def least_shedding(k: Screen, scale: float, min_loads: bool) -> bool:
    """Sets `shed` and its `slope` against the scale. False if they are not proved."""
    settings = k.settings[0]
    settings.scale, settings.min_loads = scale, min_loads
    while _share_out(k):
        if _transport(k) if settings.transport else _redispatch(k):
            # With dclines in use, less might be shed.
            return settings.shed == 0 or not settings.has_dclines
        if not settings.warm:
            break
        settings.warm = False
    return False


@inlined
def _transport(k: Screen) -> bool:
    load_flow(k)
    for b in range(len(k.branches)):
        if abs(k.branches[b].flow) > k.branches[b].limit:
            return least_by_cut(k)
    return flows_balance(k)


@inlined
def _redispatch(k: Screen) -> bool:
    settings = k.settings[0]
    if settings.warm:
        resume(k)
    else:
        settings.rows = 0
    while True:
        if settings.rows > 0:
            if not optimise(k):
                return False
            for index in range(settings.columns):
                k.nodes[k.variables[index].owner].injection = k.variables[index].value
        load_flow(k)
        added = watch_overloads(k)
        if added < 0:
            return False
        if added == 0:
            break
    if not flows_balance(k):
        return False
    if settings.rows == 0:
        return True
    shed = 0.0
    for n in range(len(k.nodes)):
        node = k.nodes[n]
        shed += max(0.0, node.injection - node.capacity + settings.scale * node.demand)
    proved = shed <= settings.shed + settings.noise or is_proved(k, shed)
    if settings.warm:
        drop_idle(k)
    return proved


@inlined
def _share_out(k: Screen) -> bool:
    """Balance each island, from the usual dispatch, as if there were no ratings."""
    settings = k.settings[0]
    scale, min_loads = settings.scale, settings.min_loads
    for i in range(settings.islands):
        island = k.islands[i]
        island.demand = island.capacity = island.min_load = island.generation = island.price = 0.0
        island.balanced = False
    for n in range(len(k.nodes)):
        node, island = k.nodes[n], k.islands[k.nodes[n].island]
        floor = node.min_load if min_loads else 0.0
        node.generation = max(floor, scale * node.usual_share * node.capacity)
        island.demand += scale * node.demand
        island.capacity += node.capacity
        island.min_load += floor
        island.generation += node.generation
    settings.shed = settings.slope = 0.0
    for i in range(settings.islands):
        island = k.islands[i]
        if island.min_load > island.demand:
            return False
        if island.demand > island.capacity:
            settings.shed += island.demand - island.capacity
            settings.slope += island.demand / scale
            island.price = 1.0
    for n in range(len(k.nodes)):
        node, island = k.nodes[n], k.islands[k.nodes[n].island]
        lacking = island.demand - island.generation
        if island.demand > island.capacity:
            node.injection = node.capacity - scale * node.demand * (island.capacity / island.demand)
            continue
        if lacking > 0:
            node.generation += (node.capacity - node.generation) * (
                lacking / (island.capacity - island.generation)
            )
        elif lacking < 0:
            spare = node.generation - (node.min_load if min_loads else 0.0)
            node.generation += spare * (lacking / (island.generation - island.min_load))
        node.injection = node.generation - scale * node.demand
    return True
