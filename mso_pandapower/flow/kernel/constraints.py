"""The DC problem in the simplex's terms: costs, the ratings that bind, and the proof of its answer."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.factor import solve_angles
from mso_pandapower.flow.kernel.layout import (
    ALL_NODES,
    FIRST_ISLAND,
    MAX_ROWS,
    Node,
    Problem,
    Screen,
    Variable,
)
from mso_pandapower.flow.kernel.simplex import PRICE, add_constraint, note_slopes

OVERLOADS_A_ROUND = 3
# One for a new rating, one for its island's balance, and one that `update_tableau` works in.
FREE_ROWS_NEEDED = 3
GIVE_UP = -1


@inlined
def set_costs(variable: Variable, node: Node, problem: Problem, island_price: float) -> None:
    """A node's injection is free of cost until its sources are at capacity. Beyond that it is shedding.

    The present injection becomes a breakpoint too. Prices are counted from the island's own, which is 1 if
    the island is short of capacity.
    """
    demand = problem.scale * node.demand
    at_least_output = (node.min_load if problem.enforces_min_loads else 0.0) - demand
    at_capacity = node.capacity - demand
    at_most_shed = node.capacity - node.firm
    if island_price > 0:
        value = min(max(node.injection, at_capacity), at_most_shed)
        variable.slopes[0] = -1.0 - node.perturbation
        variable.slopes[1] = -node.perturbation
        variable.slopes[2] = node.perturbation
    else:
        value = min(max(node.injection, at_least_output), at_capacity)
        variable.slopes[0] = -node.perturbation
        variable.slopes[1] = node.perturbation
        variable.slopes[2] = 1.0 + node.perturbation
    variable.breakpoints[0] = at_least_output
    variable.breakpoints[1] = min(value, at_capacity)
    variable.breakpoints[2] = max(value, at_capacity)
    variable.breakpoints[3] = max(at_most_shed, at_capacity)
    variable.value = value


@inlined
def _start_tableau(screen: Screen) -> None:
    """With no constraint, and a column for each node whose injection can change."""
    problem = screen.problem[0]
    for index in range(len(screen.branches)):
        screen.branches[index].constrained = False
    problem.columns = 0
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        if node.capacity > 0 or node.demand > 0:
            column = problem.columns
            variable = screen.variables[column]
            set_costs(variable, node, problem, screen.islands[node.island].price)
            variable.owner = index
            screen.nonbasic[column] = column
            screen.pricing[PRICE, column] = 0.0
            note_slopes(screen.pricing, column, variable)
            problem.columns += 1


@called
def add_balance(screen: Screen, island: int) -> None:
    """Hold the sum of an island's injections at 0."""
    for index in range(len(screen.nodes)):
        screen.vector[index] = 1.0 if screen.nodes[index].island == island else 0.0
    add_constraint(screen, FIRST_ISLAND - island, 0.0, 0.0)
    screen.islands[island].balanced = True


@inlined
def constrain_overloads(screen: Screen) -> int:
    """Make constraints of the worst overloads. Returns how many, or GIVE_UP."""
    problem = screen.problem[0]
    for added in range(OVERLOADS_A_ROUND):
        worst = -1
        worst_overload = problem.noise
        for index in range(len(screen.branches)):
            overload = abs(screen.branches[index].flow) - screen.branches[index].limit
            if overload > worst_overload:
                worst = index
                worst_overload = overload
        if worst < 0:
            return added
        if problem.rows == 0:
            _start_tableau(screen)
        branch = screen.branches[worst]
        if branch.constrained or problem.rows + FREE_ROWS_NEEDED > MAX_ROWS:
            return GIVE_UP
        island = screen.nodes[branch.start_node].island
        if not (problem.warm or screen.islands[island].balanced):
            add_balance(screen, island)
        # The matrix is symmetric, so these angles are the branch's power transfer distribution factors.
        for index in range(len(screen.nodes)):
            screen.vector[index] = 0.0
        screen.vector[branch.start_node] = branch.susceptance
        screen.vector[branch.end_node] = -branch.susceptance
        solve_angles(screen)
        add_constraint(screen, worst, branch.flow, branch.limit)
        branch.constrained = True
        branch.flow = 0.0  # So that this round does not pick it again.
    return OVERLOADS_A_ROUND


@inlined
def is_proved(screen: Screen, shed: float) -> bool:
    """Whether a lower bound meets this shedding. Sets the problem's `shed` and `slope`.

    The bound is that of weak duality, from the constraints' prices and the network, not from the tableau.
    """
    problem = screen.problem[0]
    bound_at_no_load = 0.0
    slope = 0.0
    common_price = 0.0
    for index in range(len(screen.nodes)):
        screen.vector[index] = 0.0
    for row in range(problem.rows):
        variable = screen.variables[problem.columns + row]
        if variable.owner >= 0:
            branch = screen.branches[variable.owner]
            screen.vector[branch.start_node] -= variable.price * branch.susceptance
            screen.vector[branch.end_node] += variable.price * branch.susceptance
            bound_at_no_load += variable.price * branch.circulating - abs(variable.price) * branch.limit
        elif variable.owner == ALL_NODES:
            common_price -= variable.price
        else:
            screen.islands[FIRST_ISLAND - variable.owner].price -= variable.price
    solve_angles(screen)
    for index in range(len(screen.nodes)):
        node = screen.nodes[index]
        price = screen.vector[index] + screen.islands[node.island].price + common_price
        node.price = price
        slope += node.demand * min(price, 1.0)
        least_worth = price * node.min_load if problem.enforces_min_loads else 0.0
        bound_at_no_load -= max(price * node.capacity, least_worth) - node.firm * max(price - 1.0, 0.0)
    problem.shed = shed
    problem.slope = slope
    return abs(shed - bound_at_no_load - problem.scale * slope) <= 0.1 * problem.tolerance
