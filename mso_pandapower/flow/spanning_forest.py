"""Lay a nearly radial Grid out as the Forest that `kernel.forest` works on."""

import math
from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.kernel.forest_records import FIRST_LINK, NOTHING, Forest, ForestState, Link, Twig
from mso_pandapower.formulation.grid import Grid, islands

# On a smaller grid the other screens are as quick.
FEWEST_BUSES = 100
# Each state settles every loop of the intact grid, so there may be one for only so many buses.
BUSES_A_LOOP = 25
# Demands are rounded to so many bits of the total, which leaves room for their sums to be exact.
DEMAND_BITS = 50
# In radians times the base power.
SHIFT_NOISE = 1e-9


class _Trees(NamedTuple):
    """For each twig."""

    bus: np.ndarray
    parent: np.ndarray
    branch: np.ndarray  # That above it, or NOTHING.


def no_forest() -> Forest:
    empty = np.zeros(0, np.int32)
    tables = new_table(ForestState, 1), new_table(Twig, 0), new_table(Link, 0)
    return Forest(*tables, empty, empty, empty, empty, empty, empty)


def forest_of(grid: Grid) -> Forest:
    """An empty one, if the grid is not of that kind."""
    if grid.bus_count < FEWEST_BUSES or grid.is_dcline.any() or grid.switchable:
        return no_forest()
    closed = ~grid.is_tie
    island = islands(grid.bus_count, grid.start[closed], grid.end[closed])
    if (closed.sum() - grid.bus_count + island.max() + 1) * BUSES_A_LOOP > grid.bus_count:
        return no_forest()
    forming = np.flatnonzero(grid.forming)
    forming = forming[np.argsort(-grid.capacity[forming], kind="stable")]
    main = forming[np.unique(island[grid.source_bus[forming]], return_index=True)[1]]
    trees = _trees(grid, grid.source_bus[main])
    twig_of = np.argsort(trees.bus)
    twigs = _twigs(grid, trees, twig_of, main)
    linking = np.setdiff1d(np.arange(len(grid.start)), trees.branch)
    roots = np.flatnonzero(trees.parent == NOTHING)
    watched = np.flatnonzero(twigs[Twig.is_touched])
    counts = {
        ForestState.roots: len(roots),
        ForestState.tops: len(roots),
        ForestState.watched: len(watched),
        ForestState.touched: len(watched),
    }
    effect_start, effects = _effects(grid, trees, twig_of, linking, main)
    return Forest(
        state=new_table(ForestState, 1, counts),
        twigs=twigs,
        links=_links(grid, trees, twig_of, linking),
        tops=np.pad(roots, (0, grid.bus_count - len(roots))).astype(np.int32),
        touched=np.pad(watched, (0, grid.bus_count - len(watched))).astype(np.int32),
        effect_start=effect_start,
        effects=effects,
        loads=np.argsort(twig_of[grid.load_bus], kind="stable").astype(np.int32),
        other_sources=twig_of[grid.source_bus[np.setdiff1d(forming, main)]].astype(np.int32),
    )


def _trees(grid: Grid, source_buses: np.ndarray) -> _Trees:
    """From these buses, and then from any that they do not reach."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(grid.bus_count)]
    starts, ends = grid.start.tolist(), grid.end.tolist()
    for branch in np.flatnonzero(~grid.is_tie).tolist():
        neighbours[starts[branch]].append((ends[branch], branch))
        neighbours[ends[branch]].append((starts[branch], branch))
    is_reached = [False] * grid.bus_count
    found: list[tuple[int, int, int]] = []
    for root in (*source_buses.tolist(), *range(grid.bus_count)):
        pending = [] if is_reached[root] else [(root, NOTHING, NOTHING)]
        is_reached[root] = True
        while pending:
            found.append(pending.pop())
            for other, branch in neighbours[found[-1][0]]:
                if not is_reached[other]:
                    is_reached[other] = True
                    pending.append((other, len(found) - 1, branch))
    return _Trees(*np.array(found).T)


def _twigs(grid: Grid, trees: _Trees, twig_of: np.ndarray, main: np.ndarray) -> Table[Twig]:
    count, load_twig = grid.bus_count, twig_of[grid.load_bus]
    quantum = 2.0 ** (math.floor(math.log2(grid.loads.total)) - DEMAND_BITS)
    below = np.bincount(load_twig, np.round(grid.loads.demand / quantum) * quantum, count).tolist()
    end = list(range(1, count + 1))
    for twig, parent in reversed(list(enumerate(trees.parent.tolist()))):
        if parent != NOTHING:
            below[parent] += below[twig]
            end[parent] = max(end[parent], end[twig])
    loads = np.bincount(load_twig, minlength=count)
    columns = {
        Twig.below: below,
        Twig.end: end,
        Twig.parent: trees.parent,
        # The last entry of each is that of NOTHING.
        Twig.limit: np.r_[grid.rating, np.inf][trees.branch],
        Twig.reactance: np.r_[grid.reactance, 0.0][trees.branch],
        Twig.first_load: np.cumsum(loads) - loads,
        Twig.end_load: np.cumsum(loads),
    }
    twigs = new_table(Twig, count, columns)
    twigs[Twig.has_source][twig_of[grid.source_bus[main]]] = True
    twigs[Twig.limit][twig_of[grid.source_bus[main]]] = grid.capacity[main]
    twigs[Twig.is_touched] = twigs[Twig.below] > twigs[Twig.limit]
    return twigs


def _links(grid: Grid, trees: _Trees, twig_of: np.ndarray, linking: np.ndarray) -> Table[Link]:
    # Each twig's angle while nothing flows.
    phase = np.zeros(grid.bus_count)
    for twig in np.flatnonzero(trees.parent != NOTHING).tolist() if grid.shift.any() else ():
        branch = trees.branch[twig]
        sign = 1 if grid.start[branch] == trees.bus[twig] else -1
        phase[twig] = phase[trees.parent[twig]] + sign * grid.shift[branch]
    start, end = twig_of[grid.start[linking]], twig_of[grid.end[linking]]
    columns = {
        Link.start: start,
        Link.end: end,
        Link.limit: grid.rating[linking],
        Link.reactance: 0.0 if grid.transport else grid.reactance[linking],
        Link.is_in_phase: np.abs(phase[start] - phase[end] - grid.shift[linking]) <= SHIFT_NOISE,
    }
    return new_table(Link, len(linking), columns)


def _effects(
    grid: Grid, trees: _Trees, twig_of: np.ndarray, linking: np.ndarray, main: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A forest's `effect_start` and `effects`. A bus that is out takes its branches and its source along."""
    of_branch = np.zeros(len(grid.start), int)
    of_branch[trees.branch[trees.branch != NOTHING]] = np.flatnonzero(trees.branch != NOTHING)
    of_branch[linking] = FIRST_LINK - np.arange(len(linking))
    branches = grid.bus_count + np.arange(len(grid.start))
    parts = np.r_[np.arange(grid.bus_count), grid.start, grid.end, branches, grid.first_source + main]
    effects = np.r_[twig_of, of_branch, of_branch, of_branch, twig_of[grid.source_bus[main]]]
    sizes = np.bincount(parts, minlength=grid.first_source + len(grid.capacity))
    in_order = effects[np.argsort(parts, kind="stable")]
    return np.r_[0, np.cumsum(sizes)].astype(np.int32), in_order.astype(np.int32)
