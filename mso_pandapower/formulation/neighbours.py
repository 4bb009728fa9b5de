"""Which elements can shed more together than apart, judged by the layout alone."""

import random
from collections.abc import Iterator

import networkx as nx

from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid

# The terminal that joins all sources.
SUPPLY = -1
# How likely two elements are to back each other up.
ON_ONE_CUT, AT_ONE_BUS, ON_ONE_LOOP = 1000.0, 30.0, 1.0


def neighbourhoods(network: Grid | GraphNetwork) -> Iterator[tuple[list[int], float]]:
    """Sets of elements, each with its closeness. With all sources joined, a backup lies on a common loop."""
    links, sources = network.links()
    parts = nx.Graph([*links, *((SUPPLY, source) for source in sources)])
    elements_on: dict[int, list[int]] = {}
    for element, own_parts in enumerate(network.element_parts):
        for part in own_parts:
            elements_on.setdefault(part, []).append(element)
    without_dead_ends = _without_dead_ends(parts)
    junctions = ([part, *parts[part]] for part in parts if len(parts[part]) > 2 and part != SUPPLY)
    for groups, closeness in (
        (_on_the_same_loops(parts), ON_ONE_CUT),
        (junctions, AT_ONE_BUS),
        (nx.biconnected_components(parts), ON_ONE_LOOP),
    ):
        for group in groups:
            meshed = [part for part in group if part in without_dead_ends]
            elements = sorted({element for part in meshed for element in elements_on.get(part, ())})
            if len(elements) > 1:
                yield elements, closeness


def _without_dead_ends(parts: nx.Graph) -> set[int]:
    """The parts of `nx.k_core(parts, 2)`, which would take longer to copy the graph than to find them."""
    degrees = dict(parts.degree)
    ends = [part for part, degree in degrees.items() if degree < 2]
    for end in ends:  # The list grows.
        for other in parts[end]:
            degrees[other] -= 1
            if degrees[other] == 1:
                ends.append(other)
    return set(degrees).difference(ends)


def _on_the_same_loops(parts: nx.Graph) -> list[list[int]]:
    """Groups of parts of which any two cut the net.

    Each link outside a spanning tree closes a loop, and gives it a random mark. A part's mark is the XOR of
    those of the loops through it, so parts on the same loops have the same mark.
    """
    rng = random.Random(0)
    tree = list(nx.dfs_edges(parts))
    in_tree = {frozenset(link) for link in tree}
    subtree_marks = dict.fromkeys(parts, 0)
    mark_of: dict[int, int] = {}
    for link in parts.edges:
        if frozenset(link) not in in_tree:
            mark = rng.getrandbits(64)
            for end in link:
                subtree_marks[end] ^= mark
                mark_of[end] = mark
    for parent, child in reversed(tree):
        mark_of[child] = subtree_marks[child]
        subtree_marks[parent] ^= subtree_marks[child]
    groups: dict[int, list[int]] = {}
    for part, mark in mark_of.items():
        if mark and len(parts[part]) == 2:
            groups.setdefault(mark, []).append(part)
    return list(groups.values())
