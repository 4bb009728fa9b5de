"""The tables by which `kernel.steps.margins` clears steps: budgets, base flows and distribution factors.

Whatever the base dispatch is, its balance and its flows are worked out and checked here.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import Branch, Bus, Node, Screen
from mso_pandapower.flow.kernel.steps.layout import (
    OF_BRANCH,
    OF_SOURCE,
    Margins,
    Series,
    StepElement,
    StepLoad,
    StepSource,
)
from mso_pandapower.flow.kernel.steps.margins import (
    LANES,
    LONG_BLOCK,
    OF_ALL,
    OF_LONG_BLOCK,
    OF_SHORT_BLOCK,
    OF_STEP,
    SHORT_BLOCK,
)
from mso_pandapower.flow.steps.budgets import WorstLoss
from mso_pandapower.flow.steps.factors import Factors
from mso_pandapower.formulation.grid import Grid

# The tables hold 24 bits a number. This share of the peak demand is left as room for their rounding.
ROUNDING = 1e-5
# Beyond these a net gets no tables, and each step with anything out is solved.
MOST_BYTES = 1 << 29
MOST_PRODUCTS = 1e11
# Flows are worked out for about so many pairs of a step and a branch at a time.
CELLS_AT_ONCE = 1 << 20


def bare_margins(sheds: np.ndarray) -> Margins:
    """They clear only the intact state. `sheds` tells the steps in which that sheds without storage."""
    no_table, no_branches = np.zeros((0, 0), np.float32), np.zeros(0, np.float32)
    return Margins(
        budgets=_budget_rows(np.zeros(len(sheds)), sheds),
        spare=np.full(len(sheds), -1.0),
        flows=no_table,
        pickups=no_table,
        shift_factors=no_table,
        transfers=no_table,
        limits=no_branches,
        safe_up_to=np.zeros(0),
        most_lost=np.zeros(1),
        work=no_branches,
    )


def _budget_rows(budgets: np.ndarray, sheds: np.ndarray) -> np.ndarray:
    rows = np.zeros((OF_ALL + 1, len(budgets)))
    rows[OF_STEP] = np.where(sheds, -1.0, np.maximum(budgets, 0.0))
    for row, size in ((OF_SHORT_BLOCK, SHORT_BLOCK), (OF_LONG_BLOCK, LONG_BLOCK), (OF_ALL, len(budgets))):
        least = np.minimum.reduceat(rows[OF_STEP], np.arange(0, len(budgets), size))
        rows[row, : len(least)] = least
    return rows


class _Base(NamedTuple):
    """The base dispatch of some steps. The last two have a column for each branch that was asked for."""

    rows: slice
    spare: np.ndarray
    flows: np.ndarray
    pickups: np.ndarray


class MarginTables:
    """For a grid whose intact state is prepared on the screen."""

    def __init__(self, grid: Grid, factors: Factors, screen: Screen, series: Series) -> None:
        self._grid, self._factors, self._screen, self._series = grid, factors, screen, series
        self._rounding = ROUNDING * grid.loads.total
        self._sources = np.flatnonzero(~factors.is_storage)
        source_nodes = series.sources[StepSource.node][self._sources]
        self._nodes, self._place_of_source = np.unique(source_nodes, return_inverse=True)
        branches = screen.branches
        self._susceptance = np.where(branches[Branch.live], branches[Branch.susceptance], 0.0)
        self._is_rated = np.isfinite(grid.rating) & (self._susceptance != 0)
        self._failing = {
            element: source for element, source in grid.source_of.items() if not factors.is_storage[source]
        }
        self._on_loops = self._branches_on_loops()
        best = factors.table[:-1].max(axis=0)[factors.of_source]
        self._peaks = np.minimum(grid.capacity * best, grid.unlimited)

    def _branches_on_loops(self) -> dict[int, int]:
        """For each element that is one such branch and no more, that branch."""
        grid = self._grid
        is_on_loop = ~grid.on_no_loop(without=grid.is_tie) & (self._susceptance != 0)
        return {
            element: parts[0] - grid.bus_count
            for element, parts in enumerate(grid.element_parts)
            if len(parts) == 1
            and grid.bus_count <= parts[0] < grid.first_source
            and is_on_loop[parts[0] - grid.bus_count]
            and element not in grid.isolated_parts
        }

    @property
    def are_of_use(self) -> bool:
        """Sources can stand in for each other only within one island."""
        used = np.r_[self._nodes, self._series.loads[StepLoad.node]]
        islands = np.unique(self._screen.nodes[Node.island][used])
        rows, columns = self._factors.table.shape
        products = float(rows) * self._is_rated.sum() * (2 * len(self._nodes) + columns)
        size = 8 * len(self._screen.nodes) * (len(self._nodes) + columns) + 4 * rows * len(self._nodes)
        is_affordable = not self._is_rated.any() or (products < MOST_PRODUCTS and size < MOST_BYTES)
        return bool(self._failing or self._on_loops) and len(islands) == 1 and is_affordable

    def built(self, sheds: np.ndarray, dispatch: Callable[[Series], np.ndarray]) -> tuple[Series, Margins]:
        """`dispatch` finds the base shares of a series' `source_nodes`."""
        series, margins = self._series, bare_margins(sheds)
        spare, budgets = np.zeros(len(sheds)), np.full(len(sheds), np.inf)
        watched = np.zeros(0, int)
        if self._is_rated.any():
            series = series._replace(source_nodes=self._nodes.astype(np.int32))
            series = series._replace(base_shares=dispatch(series).astype(np.float32))
            least = self._find_budgets(series.base_shares, spare, budgets)
            watched = self._watched(least)
            if 4 * (len(watched) + LANES) * (2 * len(sheds) + len(watched)) > MOST_BYTES:
                return series, margins
            margins = self._with_flows(margins, series.base_shares, watched)
            margins = margins._replace(safe_up_to=least[watched[::LANES]])
        else:
            for rows in self._chunks(len(self._sources)):
                spare[rows] = self._capacity(rows).sum(axis=1) - self._factors.demand[rows]
            spare -= self._grid.fixed_loss.sum() + self._rounding
        spare[sheds] = -1.0
        most_lost = self._most_lost()
        budgets = _budget_rows(np.minimum(np.minimum(budgets, spare), most_lost), sheds)
        margins = margins._replace(budgets=budgets, spare=spare, most_lost=np.array([most_lost]))
        return series._replace(elements=self._elements(watched)), margins

    def _chunks(self, width: int) -> Iterator[slice]:
        size, rows = max(CELLS_AT_ONCE // max(width, 1), 1), self._factors.rows
        return (slice(first, min(first + size, rows)) for first in range(0, rows, size))

    def _capacity(self, rows: slice) -> np.ndarray:
        """Of each node with sources."""
        sources = self._sources
        own = self._factors.table[rows][:, self._factors.of_source[sources]] * self._grid.capacity[sources]
        at_nodes = sparse.csr_array((np.ones(len(sources)), (range(len(sources)), self._place_of_source)))
        return np.asarray(np.minimum(own, self._grid.unlimited) @ at_nodes)

    def _flows_of(self, injections: np.ndarray, branches: np.ndarray) -> np.ndarray:
        """A row for each column of injections at the nodes, which the angle reference takes up."""
        nodes, table = self._screen.nodes, self._screen.branches
        count = len(table)
        ends = (
            np.r_[np.arange(count), np.arange(count)],
            np.r_[table[Branch.start_node], table[Branch.end_node]],
        )
        across = sparse.csr_array((np.repeat([1.0, -1.0], count), ends), (count, len(nodes)))
        _, references = np.unique(nodes[Node.island], return_index=True)
        ground = np.zeros(len(nodes))
        ground[references] = nodes[Node.ground_weight][references]
        matrix = across.T @ sparse.diags_array(self._susceptance) @ across + sparse.diags_array(ground)
        angles = splu(sparse.csc_array(matrix)).solve(injections)
        return np.asarray((across[branches] @ angles).T * self._susceptance[branches])

    def _shift_factors(self, branches: np.ndarray) -> np.ndarray:
        injections = np.zeros((len(self._screen.nodes), len(self._nodes)))
        injections[self._nodes, range(len(self._nodes))] = 1.0
        return self._flows_of(injections, branches)

    def _bases(self, shares: np.ndarray, branches: np.ndarray) -> Iterator[_Base]:
        factors, loads, buses = self._factors, self._series.loads, self._screen.buses
        drawn = np.zeros((len(self._screen.nodes), factors.table.shape[1]))
        np.add.at(drawn, (loads[StepLoad.node], loads[StepLoad.column]), loads[StepLoad.peak])
        np.add.at(drawn[:, factors.ones], buses[Bus.node], buses[Bus.fixed_loss])
        of_demand, of_output = self._flows_of(drawn, branches), self._shift_factors(branches)
        circulating = self._screen.branches[Branch.circulating][branches]
        for rows in self._chunks(max(len(branches), len(self._sources))):
            capacity = self._capacity(rows)
            output = capacity * shares[rows]
            unused = capacity - output
            spare = unused.sum(axis=1)
            mismatch = output.sum(axis=1) - factors.table[rows] @ drawn.sum(axis=0)
            yield _Base(
                rows,
                spare=np.where(np.abs(mismatch) < 0.1 * self._rounding, spare - self._rounding, -1.0),
                flows=output @ of_output - factors.table[rows] @ of_demand + circulating,
                pickups=unused @ of_output / np.maximum(spare, self._rounding)[:, None],
            )

    def _limits(self, branches: np.ndarray) -> np.ndarray:
        return np.asarray(self._grid.rating[branches] - 3 * self._rounding)

    def _find_budgets(self, shares: np.ndarray, spare: np.ndarray, budgets: np.ndarray) -> np.ndarray:
        """Fills the last two. Returns each branch's own least budget."""
        rated = np.flatnonzero(self._is_rated)
        is_failing = np.isin(self._sources, list(self._failing.values()))
        places, at = np.unique(self._place_of_source[is_failing], return_inverse=True)
        failing_mw = np.bincount(at, self._peaks[self._sources[is_failing]])
        shifts = self._shift_factors(rated)[places]
        forward, backward = WorstLoss(-shifts, failing_mw), WorstLoss(shifts, failing_mw)
        limits, least = self._limits(rated), np.full(len(rated), np.inf)
        for base in self._bases(shares, rated):
            own = np.minimum(
                forward.budgets(limits - base.flows, base.pickups),
                backward.budgets(limits + base.flows, -base.pickups),
            )
            spare[base.rows], budgets[base.rows] = base.spare, own.min(axis=1)
            least = np.minimum(least, own[base.spare > 0].min(axis=0, initial=np.inf))
        of_all = np.full(len(self._is_rated), np.inf)
        of_all[rated] = least
        return of_all

    def _watched(self, least_budgets: np.ndarray) -> np.ndarray:
        """The branches that can bind, and any on loops if one of those can fail. The tightest come first."""
        is_watched = least_budgets <= self._peaks[list(self._failing.values())].sum()
        if self._on_loops:
            is_watched |= ~self._grid.on_no_loop(without=self._grid.is_tie) & self._is_rated
            is_watched[list(self._on_loops.values())] = True
        watched = np.flatnonzero(is_watched)
        return np.asarray(watched[np.argsort(least_budgets[watched], kind="stable")])

    def _with_flows(self, margins: Margins, shares: np.ndarray, watched: np.ndarray) -> Margins:
        count = len(watched)
        width = -(-count // LANES) * LANES

        def padded(table: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(np.pad(table, ((0, 0), (0, width - count))), np.float32)

        flows, pickups = np.zeros((2, self._factors.rows, width), np.float32)
        for base in self._bases(shares, watched):
            flows[base.rows, :count], pickups[base.rows, :count] = base.flows, base.pickups
        if self._on_loops:
            sent, branches = np.zeros((len(self._screen.nodes), count)), self._screen.branches
            sent[branches[Branch.start_node][watched], range(count)] += 1.0
            sent[branches[Branch.end_node][watched], range(count)] -= 1.0
            margins = margins._replace(transfers=padded(self._flows_of(sent, watched)))
        return margins._replace(
            flows=flows,
            pickups=pickups,
            shift_factors=padded(self._shift_factors(watched)),
            limits=padded(self._limits(watched)[None, :])[0],
            work=np.zeros(width, np.float32),
        )

    def _most_lost(self) -> float:
        """With less out than all the grid-forming sources have, one of them still runs."""
        forming = [source for source in self._sources.tolist() if self._grid.forming[source]]
        if len(forming) == len(self._sources) or set(forming) - set(self._failing.values()):
            return np.inf
        return max(float(self._peaks[forming].sum()) - self._rounding, 0.0)

    def _elements(self, watched: np.ndarray) -> Table[StepElement]:
        elements = self._series.elements.copy()
        place_of = dict(zip(self._sources.tolist(), self._place_of_source.tolist(), strict=True))
        for element, source in self._failing.items():
            if self._peaks[source] > 0:  # One without capacity may still be what forms the grid.
                own = elements[element]
                own.kind, own.source, own.place = OF_SOURCE, source, place_of[source]
                own.peak_mw = self._peaks[source]
        for element, branch in self._on_loops.items() if len(watched) else ():
            elements[element].kind, elements[element].place = OF_BRANCH, watched.tolist().index(branch)
        return elements
