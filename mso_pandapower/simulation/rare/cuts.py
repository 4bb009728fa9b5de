"""The sets of elements that shed more together than apart. The likeliest to matter are tried first."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import SolverError, collecting_warnings
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.neighbours import neighbourhoods
from mso_pandapower.simulation.workspace import shedding

# An element and its level.
Fault = tuple[int, float]
Cut = tuple[Fault, ...]
# For sets of each size, the most elements of one neighbourhood that are combined.
WIDTHS = {2: 700, 3: 24, 4: 12}
# One larger set may be tried for every so many pairs.
LARGER_SETS = 10
LOAD_LEVELS = 50


class Exposure(NamedTuple):
    """The share of the time for which a fault may last, and the length of its longer spells."""

    share: float
    hours: float


class Shed(NamedTuple):
    """Averaged over the profile: before ties are closed, and after."""

    at_once: float
    switched: float


class Cuts:
    def __init__(self, flow: LoadFlow) -> None:
        self.flow, profile = flow, flow.study.profile
        bins = np.unique((profile.relative * LOAD_LEVELS).astype(int), return_inverse=True)[1]
        weights = np.ones(len(bins)) if profile.probability is None else profile.probability
        self._scales = np.bincount(bins, weights * profile.relative) / np.bincount(bins, weights)
        self._shares = np.bincount(bins, weights) / weights.sum()
        self._shed = cache(self._solved)
        # What each adds to the shedding of its parts.
        self.excess: dict[Cut, Shed] = {}
        # The pairs that might have mattered, but for which there was no time.
        self.untried = 0

    def _solved(self, cut: Cut) -> Shed:
        levels = self.flow.solver.intact.copy()
        for element, level in cut:
            levels[element] = level
        try:
            state = switched = self.flow.state(levels)
            if closed := [tie for tie in self.flow.ties if state.flags[tie]]:
                levels[closed] = 1.0
                switched = self.flow.state(levels)
        except SolverError:  # The run says so, if it ever meets this state.
            return Shed(0.0, 0.0)
        return Shed(
            *(
                float(shedding(self.flow, each, self._scales) @ self._shares) if len(each.points) else 0.0
                for each in (state, switched)
            )
        )

    def _try(self, cut: Cut) -> None:
        whole, intact = self._shed(cut), self._shed(())
        if max(whole) <= self.flow.tolerance:
            return
        apart = np.array(intact)
        for n in range(len(cut) if len(cut) > 1 else 0):
            split = np.add(self._shed(cut[:n] + cut[n + 1 :]), self._shed(cut[n : n + 1])) - intact
            apart = np.maximum(apart, split)
        if (excess := np.maximum(whole - apart, 0)).max() > self.flow.tolerance:
            self.excess[cut] = Shed(*excess.tolist())

    def _try_each(self, cuts: list[Cut], label: str, progress: Progress) -> None:
        progress.begin(label, len(cuts))
        for cut in cuts:
            self._try(cut)
            progress.advance(1)

    def find(
        self, faults: Mapping[Fault, Exposure], negligible: float, most_tried: int, progress: Progress
    ) -> None:
        """Sets are left out while, at their worst, they add under `negligible` to the variance of EENS."""
        names = list(faults)
        with collecting_warnings():  # The run repeats those of the states that it meets.
            self._try_each([(fault,) for fault in names], "Surveying single outages", progress)
            sets, bounds, ranks = self._ranked(faults)
            wanted = beyond(bounds, negligible)
            order = wanted[np.argsort(-ranks[wanted], kind="stable")]
            is_pair = sets[order, 2] < 0
            pairs = _distinct(sets[order[is_pair], :2])
            self.untried = max(len(pairs) - most_tried, 0)
            larger = _distinct(sets[order[~is_pair]])[: most_tried // LARGER_SETS]
            chosen = (*pairs[:most_tried].tolist(), *larger.tolist())
            cuts = [tuple(sorted(names[place] for place in places if place >= 0)) for places in chosen]
            self._try_each(cuts, "Surveying overlapping outages", progress)

    def _ranked(self, faults: Mapping[Fault, Exposure]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows of places in `faults`, filled up with -1; the most variance that each adds; its rank."""
        flow, elements = self.flow, np.array([element for element, _ in faults], int)
        shares, hours = np.array(list(faults.values())).reshape(-1, 2).T
        capacity = np.minimum([flow.network.element_capacity(element) for element in elements], flow.demand)
        found = [(np.zeros((0, max(WIDTHS)), np.int32), np.zeros(0), np.zeros(0))]
        for sets, closeness in _combined(flow, elements, shares * hours * capacity):
            size = np.minimum(capacity[sets].sum(axis=1), flow.demand)
            energy = shares[sets].prod(axis=1) * flow.study.options.hours * size
            bounds = 2 * energy * size / (1 / hours[sets]).sum(axis=1)
            padded = np.full((len(sets), max(WIDTHS)), -1, np.int32)
            padded[:, : sets.shape[1]] = sets
            found.append((padded, bounds, energy * closeness))
        sets, bounds, ranks = map(np.concatenate, zip(*found, strict=True))
        return sets, bounds, ranks


def beyond(sizes: np.ndarray, negligible: float) -> np.ndarray:
    """The places of all but the least, which together are negligible."""
    order = np.argsort(sizes, kind="stable")
    return np.asarray(order[np.cumsum(sizes[order]) > negligible])


def _distinct(sets: np.ndarray) -> np.ndarray:
    """In the order of their first appearance."""
    rows = np.ascontiguousarray(np.sort(sets))
    first = np.unique(rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel(), return_index=True)[1]
    return np.asarray(sets[np.sort(first)])


def _combined(
    flow: LoadFlow, elements: np.ndarray, weights: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    places: dict[int, list[int]] = {}
    for place, element in enumerate(elements.tolist()):
        places.setdefault(element, []).append(place)
    for near, closeness in neighbourhoods(flow.network):
        own = np.array([place for element in near for place in places.get(element, ())], np.int32)
        own = own[np.argsort(-weights[own], kind="stable")]
        for size, width in WIDTHS.items():
            if len(own) >= size:
                sets = own[_choices(min(len(own), width), size)]
                yield sets[(np.diff(np.sort(elements[sets])) > 0).all(axis=1)], closeness


@lru_cache(64)
def _choices(count: int, size: int) -> np.ndarray:
    if size == 2:
        return np.transpose(np.triu_indices(count, 1))
    return np.array(list(combinations(range(count), size)))
