"""The hours that histories spend in each state in which anything is out."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.output_records import Visit

# Past this many states, or the bytes of their levels, only those with the most hours so far are kept.
MOST_STATES = 5000
MOST_BYTES = 1 << 28


class StateHours(NamedTuple):
    """Summed over histories, each by its weight."""

    keys: np.ndarray
    levels: np.ndarray  # A row for each state.
    hours: np.ndarray
    total: float  # Also of the states that were dropped.

    def merged(self, other: "StateHours") -> "StateHours":
        keys, first, place = np.unique(np.r_[self.keys, other.keys], return_index=True, return_inverse=True)
        hours = np.bincount(place, np.r_[self.hours, other.hours], len(keys))
        kept = _longest(hours, self.levels.shape[1])
        levels = np.concatenate([self.levels, other.levels])[first[kept]]
        return StateHours(keys[kept], levels, hours[kept], self.total + other.total)


def _longest(hours: np.ndarray, elements: int) -> np.ndarray:
    return np.argsort(-hours, kind="stable")[: min(MOST_STATES, MOST_BYTES // (8 * elements))]


class VisitLog:
    """Gathers a block's visits, whose weights are known only at its end."""

    def __init__(self, elements: int) -> None:
        self._visits: list[Table[Visit]] = []
        # By a state's key: the elements that are not at level 1, and their levels.
        self._levels: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._elements = elements

    def add(self, visits: Table[Visit], levels: np.ndarray) -> None:
        self._visits.append(visits.copy())
        keys, rows = np.unique(visits[Visit.key], return_index=True)
        for key, row in zip(keys.tolist(), rows.tolist(), strict=True):
            if key not in self._levels:
                changed = np.flatnonzero(levels[row] != 1)
                self._levels[key] = changed, levels[row, changed]

    def hours(self, weights: np.ndarray) -> StateHours:
        visits = np.concatenate([np.asarray(each) for each in self._visits])
        keys, place = np.unique(visits[Visit.key], return_inverse=True)
        hours = np.bincount(place, visits[Visit.hours] * weights[visits[Visit.history]], len(keys))
        kept = _longest(hours, self._elements)
        levels = np.ones((len(kept), self._elements))
        for row, key in enumerate(keys[kept].tolist()):
            changed, own = self._levels[key]
            levels[row, changed] = own
        return StateHours(keys[kept], levels, hours[kept], float(hours.sum()))
