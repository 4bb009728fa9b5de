"""Whether a grid's ratings can bind at all, and how many branches must be out to part it."""

import random
from collections import Counter

import networkx as nx
import numpy as np

from mso_pandapower.formulation.grid import Grid, islands

# A rating must exceed the demand by this share, lest rounding make it bind.
MARGIN = 1e-6


def is_plate(grid: Grid) -> bool:
    """Whether it sheds only for lack of capacity while it is in one piece, as it is when intact.

    Without phase shifts or negative reactances no flow runs in a circle, so none exceeds the demand.
    """
    if grid.is_dcline.any() or grid.switchable or not grid.forming.all():
        return False
    is_circle_free = grid.transport or not (grid.shift.any() or (grid.reactance < 0).any())
    is_whole = not islands(grid.bus_count, grid.start, grid.end).any()
    return bool(is_circle_free and is_whole and (grid.rating > (1 + MARGIN) * grid.loads.total).all())


def smallest_cuts(grid: Grid) -> np.ndarray:
    """For each branch, a lower bound on the size of the cuts that it is in: 1, 2 or 3.

    Each branch outside a spanning tree closes a loop, and gives it a random mark. A branch's mark is the XOR
    of those of the loops through it, and those of a cut cancel. If others do by chance, a bound is lower.
    """
    ends = list(zip(grid.start.tolist(), grid.end.tolist(), strict=True))
    branch_between = {frozenset(pair): branch for branch, pair in enumerate(ends)}
    tree = [(*pair, branch_between[frozenset(pair)]) for pair in nx.dfs_edges(nx.Graph(ends))]
    rng, marks, below = random.Random(0), [0] * len(ends), [0] * grid.bus_count
    for branch in sorted(set(range(len(ends))) - {branch for _, _, branch in tree}):
        marks[branch] = rng.getrandbits(64)
        for bus in ends[branch]:
            below[bus] ^= marks[branch]
    for parent, child, branch in reversed(tree):
        marks[branch] = below[child]
        below[parent] ^= below[child]
    counts = Counter(marks)
    return np.array([1 if mark == 0 else 2 if counts[mark] > 1 else 3 for mark in marks], int)
