"""Which elements can shed more together than apart, judged by the layout alone."""

import random
from collections.abc import Iterator

import networkx as nx

from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid

SUPPLY = -1
# How likely two elements are to back each other up.
ON_ONE_CUT, AT_ONE_BUS, ON_ONE_LOOP = 1000.0, 30.0, 1.0


def neighbourhoods(network: Grid | GraphNetwork) -> Iterator[tuple[list[int], float]]:
    """Sets of elements, each with its closeness. With all sources joined, a backup lies on a common loop."""
    links, sources = network.links()
    parts = nx.Graph([*links, *((SUPPLY, source) for source in sources)])
    elements: dict[int, list[int]] = {}
    for element, own in enumerate(network.element_parts):
        for part in own:
            elements.setdefault(part, []).append(element)
    loops = nx.k_core(parts, 2)
    for sets, closeness in (
        (_on_the_same_loops(parts), ON_ONE_CUT),
        (([part, *parts[part]] for part in parts if len(parts[part]) > 2 and part != SUPPLY), AT_ONE_BUS),
        (nx.biconnected_components(parts), ON_ONE_LOOP),
    ):
        for near in sets:
            found = sorted({element for part in near if part in loops for element in elements.get(part, ())})
            if len(found) > 1:
                yield found, closeness


def _on_the_same_loops(parts: nx.Graph) -> list[list[int]]:
    """Any two of them cut the net. Each loop gets a random mark, and marks are summed along a tree."""
    marks, bits, tree = dict.fromkeys(parts, 0), random.Random(0), list(nx.dfs_edges(parts))
    in_tree, of_part = {frozenset(link) for link in tree}, dict[int, int]()
    for link in parts.edges:
        if frozenset(link) not in in_tree:
            mark = bits.getrandbits(64)
            for end in link:
                marks[end] ^= mark
                of_part[end] = mark
    for parent, child in reversed(tree):
        of_part[child] = marks[child]
        marks[parent] ^= marks[child]
    sets: dict[int, list[int]] = {}
    for part, mark in of_part.items():
        if mark and len(parts[part]) == 2:
            sets.setdefault(mark, []).append(part)
    return list(sets.values())
