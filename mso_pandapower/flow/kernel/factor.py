"""The DC load flow of the present topology, by rank-one changes to one sparse factorisation."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import Screen


@inlined
def add_susceptance(k: Screen, start: int, end: int, weight: float) -> None:
    """Between two nodes, or from one to ground (-1). `vector` must be 0, and is left so.

    This is method C1 of Gill, Golub, Murray and Saunders. Only one path of columns changes.
    """
    size, column = len(k.nodes), start
    k.vector[start] = 1.0
    if end >= 0:
        k.vector[end], column = -1.0, min(start, end)
    while True:
        lead, pivot = k.vector[column], k.factor[column]
        k.vector[column] = 0.0
        k.factor[column] = pivot + weight * lead * lead
        gain = weight * lead / k.factor[column]
        weight *= pivot / k.factor[column]
        first, last = k.column_start[column], k.column_start[column + 1]
        if first == last:
            return
        for entry in range(first, last):
            k.vector[k.row_of[entry]] -= lead * k.factor[size + entry]
            k.factor[size + entry] += gain * k.vector[k.row_of[entry]]
        column = k.row_of[first]


@called
def solve(k: Screen) -> None:
    """Turn the injections in `vector` into angles."""
    size, vector = len(k.nodes), k.vector
    for column in range(size):
        lead = vector[column]
        if lead != 0.0:
            for entry in range(k.column_start[column], k.column_start[column + 1]):
                vector[k.row_of[entry]] -= lead * k.factor[size + entry]
    for column in range(size - 1, -1, -1):
        angle = vector[column] / k.factor[column]
        for entry in range(k.column_start[column], k.column_start[column + 1]):
            angle -= k.factor[size + entry] * vector[k.row_of[entry]]
        vector[column] = angle


@called
def load_flow(k: Screen) -> None:
    for n in range(len(k.nodes)):
        k.vector[n] = k.nodes[n].injection
    if k.settings[0].has_shifts:
        for b in range(len(k.branches)):
            branch = k.branches[b]
            if branch.shift != 0 and branch.live:
                k.vector[branch.start_node] += branch.susceptance * branch.shift
                k.vector[branch.end_node] -= branch.susceptance * branch.shift
    solve(k)
    for b in range(len(k.branches)):
        branch = k.branches[b]
        across = k.vector[branch.start_node] - k.vector[branch.end_node] - branch.shift
        branch.flow = branch.susceptance * across if branch.live else 0.0


@inlined
def flows_balance(k: Screen) -> bool:
    """Kirchhoff's current law, checked without the factor, so that its rounding cannot pass unseen."""
    for n in range(len(k.nodes)):
        k.vector[n] = k.nodes[n].injection
    for b in range(len(k.branches)):
        k.vector[k.branches[b].start_node] -= k.branches[b].flow
        k.vector[k.branches[b].end_node] += k.branches[b].flow
    mismatch = 0.0
    for n in range(len(k.nodes)):
        mismatch += abs(k.vector[n])
    return mismatch <= 0.1 * k.settings[0].tolerance
