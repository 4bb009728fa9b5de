"""The DC problem in the simplex's terms: costs, the ratings that bind, and the proof of its answer."""

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.flow.kernel.factor import solve
from mso_pandapower.flow.kernel.layout import ALL_NODES, MAX_ROWS, Screen
from mso_pandapower.flow.kernel.simplex import PRICE, add_constraint, place

OVERLOADS_A_ROUND = 3


@inlined
def set_costs(variable: Record, node: Record, settings: Record, island_price: float) -> None:
    """A node's injection is free of cost until its sources are at capacity. Beyond that it is shedding."""
    demand = settings.scale * node.demand
    lowest, kink = (node.min_load if settings.min_loads else 0.0) - demand, node.capacity - demand
    # Unequal nudges break ties. Prices are counted from the island's own, which is 1 if it is short.
    if island_price > 0:
        value = min(max(node.injection, kink), node.capacity)
        variable.slopes[0], variable.slopes[1], variable.slopes[2] = (
            -1.0 - node.nudge,
            -node.nudge,
            node.nudge,
        )
    else:
        value = min(max(node.injection, lowest), kink)
        variable.slopes[0], variable.slopes[1], variable.slopes[2] = -node.nudge, node.nudge, 1.0 + node.nudge
    variable.breakpoints[0], variable.breakpoints[1] = lowest, min(value, kink)
    variable.breakpoints[2], variable.breakpoints[3] = max(value, kink), node.capacity
    variable.value = value


@inlined
def _open_tableau(k: Screen) -> None:
    settings = k.settings[0]
    for b in range(len(k.branches)):
        k.branches[b].watched = False
    settings.columns = 0
    for n in range(len(k.nodes)):
        node, column = k.nodes[n], settings.columns
        if node.capacity > 0 or node.demand > 0:
            variable = k.variables[column]
            set_costs(variable, node, settings, k.islands[node.island].price)
            variable.owner, k.nonbasic[column], k.pricing[PRICE, column] = n, column, 0.0
            place(k.pricing, column, variable)
            settings.columns += 1


@called
def balance(k: Screen, island: int) -> None:
    for n in range(len(k.nodes)):
        k.vector[n] = 1.0 if k.nodes[n].island == island else 0.0
    add_constraint(k, ALL_NODES - 1 - island, 0.0, 0.0)
    k.islands[island].balanced = True


@inlined
def watch_overloads(k: Screen) -> int:
    """Make constraints of the worst overloads. Returns how many, or -1 to give up."""
    settings = k.settings[0]
    for added in range(OVERLOADS_A_ROUND):
        worst, excess = -1, settings.noise
        for b in range(len(k.branches)):
            if abs(k.branches[b].flow) - k.branches[b].limit > excess:
                worst, excess = b, abs(k.branches[b].flow) - k.branches[b].limit
        if worst < 0:
            return added
        if settings.rows == 0:
            _open_tableau(k)
        branch = k.branches[worst]
        if branch.watched or settings.rows + 3 > MAX_ROWS:
            return -1
        island = k.nodes[branch.start_node].island
        if not (settings.warm or k.islands[island].balanced):
            balance(k, island)
        for n in range(len(k.nodes)):
            k.vector[n] = 0.0
        k.vector[branch.start_node], k.vector[branch.end_node] = branch.susceptance, -branch.susceptance
        solve(k)
        add_constraint(k, worst, branch.flow, branch.limit)
        branch.watched, branch.flow = True, 0.0
    return OVERLOADS_A_ROUND


@inlined
def is_proved(k: Screen, shed: float) -> bool:
    """Weak duality, from the constraints' prices and the network itself, not from the tableau."""
    settings = k.settings[0]
    bound = slope = everywhere = 0.0
    for n in range(len(k.nodes)):
        k.vector[n] = 0.0
    for row in range(settings.rows):
        variable = k.variables[settings.columns + row]
        if variable.owner >= 0:
            branch = k.branches[variable.owner]
            k.vector[branch.start_node] -= variable.price * branch.susceptance
            k.vector[branch.end_node] += variable.price * branch.susceptance
            bound += variable.price * branch.circulating - abs(variable.price) * branch.limit
        elif variable.owner == ALL_NODES:
            everywhere -= variable.price
        else:
            k.islands[ALL_NODES - 1 - variable.owner].price -= variable.price
    solve(k)
    for n in range(len(k.nodes)):
        node = k.nodes[n]
        price = k.vector[n] + k.islands[node.island].price + everywhere
        slope += node.demand * min(price, 1.0)
        bound -= max(price * node.capacity, price * node.min_load if settings.min_loads else 0.0)
    settings.shed, settings.slope = shed, slope
    return bool(abs(shed - bound - settings.scale * slope) <= 0.1 * settings.tolerance)
