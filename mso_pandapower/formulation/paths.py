"""Which arcs of a directed graph lie on a path from source to sink that visits no node twice."""

import networkx as nx

from mso_pandapower.common.errors import warn

SOURCE, SINK = -1, -2
# The question is NP-complete inside a loop with one-way arcs, so the search there has a limit.
MAX_STEPS = 200_000

Arc = tuple[int, int]


def arcs_on_paths(arcs: nx.DiGraph) -> set[Arc]:
    """An arc marked `one_way` is judged exactly. Any other may be returned for its opposite's sake."""
    useful = arcs.subgraph((nx.descendants(arcs, SOURCE) | {SOURCE}) & (nx.ancestors(arcs, SINK) | {SINK}))
    loops = list(nx.strongly_connected_components(useful))
    loop_of = {node: number for number, loop in enumerate(loops) for node in loop}
    used = {(start, end) for start, end in useful.edges if loop_of[start] != loop_of[end]}
    for loop in (loop for loop in loops if len(loop) > 1):
        inside = nx.DiGraph(useful.subgraph(loop))
        two_way = not any(one_way for *_, one_way in inside.edges(data="one_way"))
        inside.add_edges_from([(SOURCE, end) for _, end in used if end in loop])
        inside.add_edges_from([(start, SINK) for start, _ in used if start in loop])
        undirected = nx.Graph([*inside.edges, (SOURCE, SINK)])
        block = next(nodes for nodes in nx.biconnected_components(undirected) if {SOURCE, SINK} <= nodes)
        inside = inside.subgraph(block).copy()
        found = set(inside.edges) if two_way else _by_search(inside)
        used |= {arc for arc in found if SOURCE not in arc and SINK not in arc}
    return used


def _by_search(arcs: nx.DiGraph) -> set[Arc]:
    used: set[Arc] = set()
    path, choices = [SOURCE], [iter(arcs[SOURCE])]
    for _ in range(MAX_STEPS):
        if not path or len(used) == arcs.number_of_edges():
            return used
        node = next(choices[-1], None)
        if node is None:
            path.pop()
            choices.pop()
        elif node == SINK:
            used.update(zip(path, [*path[1:], SINK], strict=True))
        elif node not in path:
            path.append(node)
            choices.append(iter(arcs[node]))
    warn("A loop of one-way edges is too tangled to search for dead ends, so all of it counts as running.")
    return set(arcs.edges)
