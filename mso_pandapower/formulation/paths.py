"""Which arcs of a directed graph lie on a path from source to sink that visits no node twice."""

import networkx as nx

from mso_pandapower.common.errors import warn

# The terminals that are joined to every source, and to every demand.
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
    for loop in loops:
        if len(loop) > 1:
            entries = [end for _, end in used if end in loop]
            exits = [start for start, _ in used if start in loop]
            used |= _arcs_through_loop(nx.DiGraph(useful.subgraph(loop)), entries, exits)
    return used


def _arcs_through_loop(loop: nx.DiGraph, entries: list[int], exits: list[int]) -> set[Arc]:
    """The arcs of a strongly connected component that lie on a path from an entry to an exit."""
    has_one_way = any(one_way for *_, one_way in loop.edges(data="one_way"))
    loop.add_edges_from((SOURCE, node) for node in entries)
    loop.add_edges_from((node, SINK) for node in exits)
    # Directions aside, what lies on a path is the biconnected block of an edge between the terminals.
    undirected = nx.Graph([*loop.edges, (SOURCE, SINK)])
    block = next(nodes for nodes in nx.biconnected_components(undirected) if {SOURCE, SINK} <= nodes)
    candidates = loop.subgraph(block).copy()
    found = _by_search(candidates) if has_one_way else set(candidates.edges)
    return {arc for arc in found if SOURCE not in arc and SINK not in arc}


def _by_search(arcs: nx.DiGraph) -> set[Arc]:
    """Walk every path, depth first."""
    used: set[Arc] = set()
    path = [SOURCE]
    choices = [iter(arcs[SOURCE])]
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
