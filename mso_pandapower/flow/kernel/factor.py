"""The DC load flow of the present topology, by rank-one changes to one sparse factorisation."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import GROUND, Screen


@inlined
def add_susceptance(screen: Screen, start: int, end: int, weight: float) -> None:
    """Between two nodes, or from one to GROUND. `vector` must be 0, and is left so.

    This is method C1 of Gill, Golub, Murray and Saunders. Only one path of columns changes.
    """
    vector, factor = screen.vector, screen.factor
    size = len(screen.nodes)
    column = start
    vector[start] = 1.0
    if end != GROUND:
        vector[end] = -1.0
        column = min(start, end)
    while True:
        lead = vector[column]
        pivot = factor[column]
        vector[column] = 0.0
        factor[column] = pivot + weight * lead * lead
        gain = weight * lead / factor[column]
        weight *= pivot / factor[column]
        first, last = screen.column_start[column], screen.column_start[column + 1]
        if first == last:
            return
        for entry in range(first, last):
            vector[screen.row_of[entry]] -= lead * factor[size + entry]
            factor[size + entry] += gain * vector[screen.row_of[entry]]
        column = screen.row_of[first]


@called
def solve_angles(screen: Screen) -> None:
    """Turn the injections in `vector` into angles, by forward and back substitution."""
    vector = screen.vector
    size = len(screen.nodes)
    for column in range(size):
        lead = vector[column]
        if lead != 0.0:
            for entry in range(screen.column_start[column], screen.column_start[column + 1]):
                vector[screen.row_of[entry]] -= lead * screen.factor[size + entry]
    for column in range(size - 1, -1, -1):
        angle = vector[column] / screen.factor[column]
        for entry in range(screen.column_start[column], screen.column_start[column + 1]):
            angle -= screen.factor[size + entry] * vector[screen.row_of[entry]]
        vector[column] = angle


@called
def compute_flows(screen: Screen) -> None:
    """Set each branch's flow from the nodes' injections."""
    for index in range(len(screen.nodes)):
        screen.vector[index] = screen.nodes[index].injection
    if screen.problem[0].has_shifts:
        for index in range(len(screen.branches)):
            branch = screen.branches[index]
            if branch.shift != 0 and branch.live:
                screen.vector[branch.start_node] += branch.susceptance * branch.shift
                screen.vector[branch.end_node] -= branch.susceptance * branch.shift
    solve_angles(screen)
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        across = screen.vector[branch.start_node] - screen.vector[branch.end_node] - branch.shift
        branch.flow = branch.susceptance * across if branch.live else 0.0


@inlined
def flows_balance(screen: Screen) -> bool:
    """Kirchhoff's current law, checked without the factor, so that its rounding cannot pass unseen."""
    for index in range(len(screen.nodes)):
        screen.vector[index] = screen.nodes[index].injection
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        screen.vector[branch.start_node] -= branch.flow
        screen.vector[branch.end_node] += branch.flow
    mismatch = 0.0
    for index in range(len(screen.nodes)):
        mismatch += abs(screen.vector[index])
    return mismatch <= 0.1 * screen.problem[0].tolerance
