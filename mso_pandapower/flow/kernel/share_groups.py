"""Which loads are shed where ratings bind round a loop, read from the simplex's answer.

Wherever the least is shed in all, a node whose price is below 1 is served in full, and one above 1 gets
nothing. Those at 1 fall into groups that weigh alike on the full branches, one for each basic variable. If
the tableau shows that each group's total is fixed, only its split is open, and pro rata is the rule's.
"""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.factor import compute_flows, flows_balance
from mso_pandapower.flow.kernel.layout import PRICE_NOISE, Node, Screen
from mso_pandapower.flow.kernel.simplex import PRICE

NO_GROUP = -1
# An entry of the tableau that is nearer than this to 0 or -1 counts as that.
ENTRY_NOISE = 1e-7


@inlined
def is_marginal(node: Node) -> bool:
    return abs(node.price - 1) <= PRICE_NOISE


@called
def share_by_groups(screen: Screen) -> bool:
    """After a solve, set the `served_scale` of each load that is not settled. False if that is unproved."""
    if not (screen.problem[0].has_rating_prices and _find_groups(screen)):
        return False
    nodes, loads = screen.nodes, screen.loads
    for index in range(len(nodes)):
        nodes[index].group_supply = 0.0
    for index in range(len(nodes)):
        if nodes[index].group != NO_GROUP:
            nodes[nodes[index].group].group_supply += nodes[index].capacity - nodes[index].injection
            nodes[index].injection = nodes[index].capacity
    for index in range(len(loads)):
        if not loads[index].is_settled and nodes[loads[index].node].group == NO_GROUP:
            return False
    for rank in range(screen.problem[0].priorities):
        _serve_pro_rata(screen, rank)
    compute_flows(screen)
    for index in range(len(screen.branches)):
        if (
            abs(screen.branches[index].flow)
            > screen.branches[index].limit + 0.1 * screen.problem[0].tolerance
        ):
            return False
    return flows_balance(screen)


@inlined
def _find_groups(screen: Screen) -> bool:
    """Each goes by its basic node. False if some change that costs nothing would alter a group's total."""
    problem, nodes = screen.problem[0], screen.nodes
    for index in range(len(nodes)):
        nodes[index].group = NO_GROUP
    for row in range(problem.rows):
        owner = screen.variables[screen.basic[row]].owner
        if screen.basic[row] < problem.columns and is_marginal(nodes[owner]):
            nodes[owner].group = owner
    for column in range(problem.columns):
        owner = screen.variables[screen.nonbasic[column]].owner
        if screen.nonbasic[column] >= problem.columns:
            is_free, sheds = owner >= 0 and abs(screen.pricing[PRICE, column]) <= PRICE_NOISE, False
        else:
            sheds = is_marginal(nodes[owner]) and nodes[owner].demand > 0
            is_free = sheds or (abs(nodes[owner].price) <= PRICE_NOISE and nodes[owner].capacity > 0)
        for row in range(problem.rows if is_free else 0):
            basic, entry = screen.basic[row], screen.tableau[row, column]
            if (
                basic < problem.columns
                and is_marginal(nodes[screen.variables[basic].owner])
                and abs(entry) > ENTRY_NOISE
            ):
                if not (sheds and abs(entry + 1) <= ENTRY_NOISE and nodes[owner].group == NO_GROUP):
                    return False
                nodes[owner].group = screen.variables[basic].owner
    return True


@inlined
def _serve_pro_rata(screen: Screen, rank: int) -> None:
    """The loads of one priority, from what the higher ones have left in each group."""
    nodes, loads, scale = screen.nodes, screen.loads, screen.problem[0].scale
    wanted = screen.vector
    for index in range(len(nodes)):
        wanted[index] = 0.0
    for index in range(len(loads)):
        if loads[index].rank == rank and not loads[index].is_settled:
            wanted[nodes[loads[index].node].group] += loads[index].demand
    for index in range(len(loads)):
        load, node = loads[index], nodes[loads[index].node]
        if load.rank == rank and not load.is_settled:
            load.served_scale = min(max(nodes[node.group].group_supply / wanted[node.group], 0.0), scale)
            node.injection -= load.served_scale * load.demand
    for index in range(len(nodes)):
        nodes[index].group_supply -= scale * wanted[index]
