"""The sets of elements that shed more together than apart. The likeliest to matter are tried first."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache, lru_cache
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import SolverError, collecting_warnings
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.neighbours import neighbourhoods
from mso_pandapower.simulation.arrays import rows_as_items
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.workspace import shedding

# For sets of each size, the most elements of one neighbourhood that are combined.
MOST_COMBINED = {2: 700, 3: 24, 4: 12}
LARGEST_SET = max(MOST_COMBINED)
# One larger set may be tried for every so many pairs.
PAIRS_A_LARGER_SET = 10
# The profile is rounded to so many load levels.
LOAD_LEVELS = 50
# Each state is solved at three load levels alone, if the intact grid's curve has more points than this,
# and so many for each element would make more solves than this.
MOST_POINTS = 10
MOST_SOLVES = 50_000
# From so many elements on, the load flows are shared among threads.
FEWEST_FOR_THREADS = 1000
CUTS_A_TASK = 16


class Fault(NamedTuple):
    element: int
    level: float


# Faults at the same time, in sorted order.
Cut = tuple[Fault, ...]


class Exposure(NamedTuple):
    share: float  # Of the time, for which a fault may last.
    hours: float  # The length of its longer spells.


class Shed(NamedTuple):
    """MW, averaged over the profile."""

    at_once: float  # Before ties are closed.
    switched: float  # After that.


class _Candidates(NamedTuple):
    """Sets of faults that might be tried, with a row for each."""

    sets: np.ndarray  # The numbers of its faults, filled up with NONE.
    variances: np.ndarray  # The most that it can add to the variance of EENS.
    ranks: np.ndarray  # Higher is tried first.


class Cuts:
    def __init__(self, flow: LoadFlow, threads: int = 1) -> None:
        self.flow = flow
        self._threads = threads
        profile = flow.study.profile
        _, bins = np.unique((profile.relative * LOAD_LEVELS).astype(int), return_inverse=True)
        weights = np.ones(len(bins)) if profile.probability is None else profile.probability
        self._scales = np.bincount(bins, weights * profile.relative) / np.bincount(bins, weights)
        self._shares = np.bincount(bins, weights) / weights.sum()
        is_slow = len(flow.intact.points) > max(MOST_POINTS, MOST_SOLVES / len(flow.elements))
        self._solves_levels = is_slow and flow.is_compiled and not flow.network.switchable
        if self._solves_levels:
            self._scales, self._shares = _strata(flow, self._scales, self._shares)
        self._leaders = flow.network.section_leaders if isinstance(flow.network, Grid) else {}
        self._remembered = cache(self._solved)
        self._sections_of_switch = flow.clearing.sections_of_switch if flow.clearing else {}
        self.shed_by_trip = cache(self._shed_by_trip)
        # What each adds to the shedding of its parts.
        self.excess: dict[Cut, Shed] = {}
        # The pairs that might have mattered, but for which there was no time.
        self.untried = 0

    def _shed(self, cut: Cut) -> Shed:
        """The elements of a section share their load flows."""
        leaders = self._leaders
        alike = {
            Fault(leaders.get(element, element) if level == 0 else element, level) for element, level in cut
        }
        return self._remembered(tuple(sorted(alike)))

    def _solved(self, cut: Cut) -> Shed:
        levels = self.flow.solver.intact.copy()
        for element, level in cut:
            levels[element] = level
            if level == 0 and element in self._sections_of_switch:
                levels[self._sections_of_switch[element]] = 0.0
        try:
            at_once = switched = self._mean_shed(levels)
            ties = self.flow.ties
            wanted_ties = list(compress(ties, self.flow.state(levels).flags[ties])) if ties else []
            if wanted_ties:
                levels[wanted_ties] = 1.0
                switched = self._mean_shed(levels)
        except SolverError:  # The run says so, if it ever meets this state.
            return Shed(0.0, 0.0)
        return Shed(at_once, switched)

    def _shed_by_trip(self, element: int) -> float:
        """The MW that a fault of this element sheds until it is isolated, beyond those of its section."""
        sides = self.flow.clearing.sides.get(element, []) if self.flow.clearing else []
        areas = [area for side in sides for area in side.own[:2] if area is not None]
        if not areas:
            return 0.0
        isolated = (Fault(element, 0.0),)
        with collecting_warnings():
            tripped = self._shed((*isolated, *(Fault(area, 0.0) for area in areas)))
            return max(tripped.at_once - self._shed(isolated).at_once, 0.0)

    def _mean_shed(self, levels: np.ndarray) -> float:
        if self.flow.steps:
            return self.flow.steps.rough_mean_shedding(levels)
        if self._solves_levels:
            return float(
                self._shares @ [self.flow.solver.shedding(levels, scale).shed for scale in self._scales]
            )
        state = self.flow.state(levels)
        return float(shedding(self.flow, state, self._scales) @ self._shares) if len(state.points) else 0.0

    def _try(self, cut: Cut) -> None:
        together, intact = self._shed(cut), self._shed(())
        if max(together) <= self.flow.tolerance:
            return
        # The most that any one fault and the rest shed apart.
        apart = np.array(intact)
        if len(cut) > 1:
            for place, fault in enumerate(cut):
                others = cut[:place] + cut[place + 1 :]
                apart = np.maximum(apart, np.add(self._shed(others), self._shed((fault,))) - intact)
        excess = np.maximum(together - apart, 0)
        if excess.max() > self.flow.tolerance:
            self.excess[cut] = Shed(*excess.tolist())

    def _try_each(self, cuts: list[Cut], label: str, progress: Progress) -> None:
        progress.begin(label, len(cuts))
        with closing(self._solved_ahead(cuts)) as solved:
            for cut in solved:
                self._try(cut)
                progress.advance(1)

    def _solved_ahead(self, cuts: list[Cut]) -> Generator[Cut, None, None]:
        """On a large net each load flow is long enough for threads to pay.

        Not with protection, where a section's elements share one load flow, nor with time series, for which
        each thread would need tables of its own.
        """
        flow = self.flow
        if self._threads == 1 or len(flow.elements) < FEWEST_FOR_THREADS or flow.steps or flow.clearing:
            yield from cuts
            return

        def solve(some: list[Cut]) -> list[Cut]:
            with collecting_warnings():
                for cut in some:
                    self._shed(cut)
            return some

        pool = ThreadPoolExecutor(self._threads, "mso")
        try:
            parts = (cuts[first : first + CUTS_A_TASK] for first in range(0, len(cuts), CUTS_A_TASK))
            for some in pool.map(solve, parts):
                yield from some
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def find(
        self, exposures: Mapping[Fault, Exposure], negligible: float, most_tried: int, progress: Progress
    ) -> None:
        """Sets are left out while, at their worst, they add under `negligible` to the variance of EENS."""
        faults = list(exposures)
        with collecting_warnings():  # The run repeats those of the states that it meets.
            self._try_each([(fault,) for fault in faults], "Surveying single outages", progress)
            sets, variances, ranks = self._candidates(exposures)
            wanted = all_but_negligible(variances, negligible)
            order = wanted[np.argsort(-ranks[wanted], kind="stable")]
            is_pair = sets[order, 2] == NONE
            pairs = _distinct(sets[order[is_pair], :2])
            self.untried = max(len(pairs) - most_tried, 0)
            larger = _distinct(sets[order[~is_pair]])[: most_tried // PAIRS_A_LARGER_SET]
            chosen = (*pairs[:most_tried].tolist(), *larger.tolist())
            cuts = [tuple(sorted(faults[n] for n in numbers if n != NONE)) for numbers in chosen]
            self._try_each(cuts, "Surveying overlapping outages", progress)

    def _candidates(self, exposures: Mapping[Fault, Exposure]) -> _Candidates:
        flow = self.flow
        elements = np.array([fault.element for fault in exposures], int)
        shares, hours = np.array(list(exposures.values())).reshape(-1, 2).T
        capacity = np.minimum([flow.network.element_capacity(element) for element in elements], flow.demand)
        found = [_Candidates(np.zeros((0, LARGEST_SET), np.int32), np.zeros(0), np.zeros(0))]
        for sets, closeness in _combined(flow, elements, shares * hours * capacity):
            most_shed = np.minimum(capacity[sets].sum(axis=1), flow.demand)
            energy = shares[sets].prod(axis=1) * flow.study.options.hours * most_shed
            variances = 2 * energy * most_shed / (1 / hours[sets]).sum(axis=1)
            padded = np.full((len(sets), LARGEST_SET), NONE, np.int32)
            padded[:, : sets.shape[1]] = sets
            found.append(_Candidates(padded, variances, energy * closeness))
        return _Candidates(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _strata(flow: LoadFlow, scales: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer load levels, with their shares of the time.

    One stands for those at which the intact grid sheds nothing, and one for each half of what it sheds.
    """
    energy = np.cumsum(shedding(flow, flow.intact, scales) * shares)
    _, strata = np.unique((energy > 0).astype(int) + (energy > energy[-1] / 2), return_inverse=True)
    return np.bincount(strata, shares * scales) / np.bincount(strata, shares), np.bincount(strata, shares)


def all_but_negligible(sizes: np.ndarray, negligible: float) -> np.ndarray:
    """The places of all but the least, which together are negligible."""
    order = np.argsort(sizes, kind="stable")
    return np.asarray(order[np.cumsum(sizes[order]) > negligible])


def _distinct(sets: np.ndarray) -> np.ndarray:
    """In the order of their first appearance."""
    _, first = np.unique(rows_as_items(np.sort(sets)), return_index=True)
    return np.asarray(sets[np.sort(first)])


def _combined(
    flow: LoadFlow, elements: np.ndarray, weights: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """For each neighbourhood and size: the sets of its heaviest faults, and how close its elements are."""
    faults_of: dict[int, list[int]] = {}
    for number, element in enumerate(elements.tolist()):
        faults_of.setdefault(element, []).append(number)
    for neighbours, closeness in neighbourhoods(flow.network):
        faults = np.array(
            [number for element in neighbours for number in faults_of.get(element, ())], np.int32
        )
        faults = faults[np.argsort(-weights[faults], kind="stable")]
        for size, most in MOST_COMBINED.items():
            if len(faults) >= size:
                sets = faults[_choices(min(len(faults), most), size)]
                elements_differ = (np.diff(np.sort(elements[sets])) > 0).all(axis=1)
                yield sets[elements_differ], closeness


@lru_cache(64)
def _choices(count: int, size: int) -> np.ndarray:
    if size == 2:  # There may be a great many pairs, and this is faster.
        return np.transpose(np.triu_indices(count, 1))
    return np.array(list(combinations(range(count), size)))
