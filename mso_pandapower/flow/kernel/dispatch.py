"""The least shedding at one load scale, with a proof.

A dispatch within every limit bounds the shedding from above. Each island's lack of capacity, or else
the simplex's prices, bound it from below. Only when the two meet is the answer given.
"""

from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.flow.kernel.constraints import GIVE_UP, add_balance, constrain_overloads, is_proved
from mso_pandapower.flow.kernel.factor import add_susceptance, compute_flows, flows_balance
from mso_pandapower.flow.kernel.layout import GROUND, MAX_ROWS, Screen
from mso_pandapower.flow.kernel.simplex import optimise
from mso_pandapower.flow.kernel.topology import is_radial, search_islands, stand_in_is_on_loop
from mso_pandapower.flow.kernel.transport import shed_by_cut
from mso_pandapower.flow.kernel.warm_start import (
    drop_idle_ratings,
    load_saved_basis,
    nearest_basis,
    reprice,
    update_tableau,
)


@entry_point
def prepare(screen: Screen, scale: float) -> bool:
    """Factor the levels last applied, for solves near this scale. False if the LP must take them."""
    problem = screen.problem[0]
    if not problem.usable or problem.fused_is_open:
        return False
    if not problem.islands_known:
        search_islands(screen, False)
    if problem.has_stand_ins and not is_radial(screen) and stand_in_is_on_loop(screen):
        return False
    problem.warm = False
    if len(screen.bases) > 0 and nearest_basis(screen.bases, scale).rows > 0:
        load_saved_basis(screen, nearest_basis(screen.bases, scale))
        problem.warm &= problem.rows + problem.island_count < MAX_ROWS
    if problem.warm or not problem.factor_known:
        _refactor(screen)
        _find_circulating_flows(screen)
    if problem.warm:
        # The saved basis balances all nodes together, which leaves one island's balance implied.
        for island in range(1, problem.island_count):
            add_balance(screen, island)
    if problem.has_shifts:
        # If phase shifters overload an empty grid, less load may mean more shedding.
        for index in range(len(screen.branches)):
            if abs(screen.branches[index].circulating) > screen.branches[index].limit:
                return False
    return True


@inlined
def _refactor(screen: Screen) -> None:
    """Always from the base factor, so that the result depends on the state and not on those before it."""
    island_count = screen.problem[0].island_count
    for entry in range(len(screen.factor)):
        screen.factor[entry] = screen.base_factor[entry]
    for index in range(island_count):
        screen.islands[index].grounded = False
    for index in range(len(screen.buses)):
        screen.nodes[screen.buses[index].node].island = screen.buses[index].island
    for index in range(len(screen.nodes)):
        screen.vector[index] = 0.0
        island = screen.islands[screen.nodes[index].island]
        island.grounded |= screen.nodes[index].grounded
        island.node = index
    # New islands are tied to ground first, so that no step is singular. A balanced island sends it nothing.
    for index in range(island_count):
        island = screen.islands[index]
        if not island.grounded:
            _change_susceptance(screen, island.node, GROUND, screen.nodes[island.node].ground_weight)
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        if not branch.live and branch.susceptance != 0:
            _change_susceptance(screen, branch.start_node, branch.end_node, -branch.susceptance)
    screen.problem[0].factor_known = True


@inlined
def _change_susceptance(screen: Screen, start: int, end: int, weight: float) -> None:
    add_susceptance(screen, start, end, weight)
    if screen.problem[0].warm:
        update_tableau(screen, start, end, weight)


@inlined
def _find_circulating_flows(screen: Screen) -> None:
    """The flows that phase shifts drive round an empty grid."""
    if screen.problem[0].has_shifts:
        for index in range(len(screen.nodes)):
            screen.nodes[index].injection = 0.0
        compute_flows(screen)
        for index in range(len(screen.branches)):
            screen.branches[index].circulating = screen.branches[index].flow


@entry_point
def least_shedding(screen: Screen, scale: float, enforces_min_loads: bool) -> bool:
    """Sets the problem's `shed` and `slope`. False if they are not proved."""
    problem = screen.problem[0]
    problem.scale = scale
    problem.enforces_min_loads = enforces_min_loads
    # A warm start that fails is followed by a cold one.
    while _share_out(screen):
        proved = _reroute(screen) if problem.transport else _redispatch(screen)
        if proved:
            # With dclines in use, less might be shed.
            return problem.shed == 0 or not problem.has_dclines
        if not problem.warm:
            break
        problem.warm = False
    return False


@inlined
def _reroute(screen: Screen) -> bool:
    """Clear the overloads of the transport model. True if the shedding is then proved."""
    compute_flows(screen)
    for index in range(len(screen.branches)):
        if abs(screen.branches[index].flow) > screen.branches[index].limit:
            return shed_by_cut(screen)
    return flows_balance(screen)


@inlined
def _redispatch(screen: Screen) -> bool:
    """Clear the overloads of the dc flow, a few at a time. True if the shedding is then proved."""
    problem = screen.problem[0]
    if problem.warm:
        reprice(screen)
    else:
        problem.rows = 0
    while True:
        if problem.rows > 0:
            if not optimise(screen):
                return False
            for index in range(problem.columns):
                screen.nodes[screen.variables[index].owner].injection = screen.variables[index].value
        compute_flows(screen)
        added = constrain_overloads(screen)
        if added == GIVE_UP:
            return False
        if added == 0:
            break
    if not flows_balance(screen):
        return False
    if problem.rows == 0:
        return True
    shed = 0.0
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        shed += max(0.0, node.injection - node.capacity + problem.scale * node.demand)
    # So far `problem.shed` is the islands' lack of capacity.
    proved = shed <= problem.shed + problem.noise or is_proved(screen, shed)
    if problem.warm:
        drop_idle_ratings(screen)
    return proved


@inlined
def _share_out(screen: Screen) -> bool:
    """Balance each island, from the usual dispatch, as if there were no ratings.

    Sets the problem's `shed` and `slope` to what the islands lack. False if no balance is possible.
    """
    problem = screen.problem[0]
    scale = problem.scale
    enforces_min_loads = problem.enforces_min_loads
    for index in range(problem.island_count):
        island = screen.islands[index]
        island.demand = island.firm = island.capacity = island.min_load = 0.0
        island.generation = island.price = 0.0
        island.balanced = False
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        island = screen.islands[node.island]
        floor = node.min_load if enforces_min_loads else 0.0
        node.generation = max(floor, scale * node.usual_share * node.capacity)
        island.demand += scale * node.demand
        island.firm += node.firm
        island.capacity += node.capacity
        island.min_load += floor
        island.generation += node.generation

    problem.shed = problem.slope = 0.0
    for index in range(problem.island_count):
        island = screen.islands[index]
        if island.min_load > island.demand or island.firm > island.capacity:
            return False
        if island.demand > island.capacity:
            problem.shed += island.demand - island.capacity
            problem.slope += island.demand / scale
            island.price = 1.0

    # An island that is short sheds pro rata. In any other, each node moves in proportion to its room.
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        island = screen.islands[node.island]
        node.price = island.price
        lacking = island.demand - island.generation
        if island.demand > island.capacity:
            served = (island.capacity - island.firm) / (island.demand - island.firm)
            node.injection = node.capacity - node.firm - (scale * node.demand - node.firm) * served
            continue
        if lacking > 0:
            room = node.capacity - node.generation
            node.generation += room * (lacking / (island.capacity - island.generation))
        elif lacking < 0:
            room = node.generation - (node.min_load if enforces_min_loads else 0.0)
            node.generation += room * (lacking / (island.generation - island.min_load))
        node.injection = node.generation - scale * node.demand
    return True
