"""Tell which states leave the same energised net, whatever is out where no source reaches."""

import hashlib
from typing import NamedTuple

import numpy as np

from mso_pandapower.formulation.grid import Grid, islands
from mso_pandapower.formulation.network import derated


class Topology(NamedTuple):
    # Those of its state with the most hours.
    levels: np.ndarray
    # Of all its states.
    hours: float


def merged_by_topology(grid: Grid, levels: np.ndarray, hours: np.ndarray) -> list[Topology]:
    """The most hours first. `levels` has a row for each state. One that lasted no time is left out."""
    keys = _Keys(grid)
    found: dict[bytes, Topology] = {}
    for row in np.argsort(-hours, kind="stable")[: np.count_nonzero(hours > 0)]:
        own = np.array(levels[row], float)
        key = keys.of(own)
        first, so_far = found.get(key, (own, 0.0))
        found[key] = Topology(first, so_far + float(hours[row]))
    return sorted(found.values(), key=lambda topology: -topology.hours)


class _Keys:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        # The circuits of one line or transformer are alike, so it does not matter which is out.
        ends = zip(grid.branch_names, grid.start.tolist(), grid.end.tolist(), strict=True)
        first_of: dict[tuple[str, int, int], int] = {}
        self._first_circuit = np.array([first_of.setdefault(key, branch) for branch, key in enumerate(ends)])
        self._source_elements = np.array(list(grid.source_of), int)
        self._sources = np.array(list(grid.source_of.values()), int)

    def of(self, levels: np.ndarray) -> bytes:
        """The live buses, and the capacity of each live branch and source."""
        grid = self._grid
        condition = grid.condition(levels)
        is_in = condition.branch_level > 0
        island = islands(grid.bus_count, grid.start[is_in], grid.end[is_in])
        live = np.isin(island, island[condition.bus_capacity > 0])
        branches = _capacities(grid.rating, condition.branch_level * live[grid.start])
        # Units at one bus are kept apart: one may be the slack, or hold the voltage.
        source_levels = levels[self._source_elements] * live[grid.source_bus[self._sources]]
        sources = _capacities(grid.capacity[self._sources], source_levels)
        in_order = branches[np.lexsort((branches, self._first_circuit))]
        return hashlib.sha256(np.r_[live, in_order, sources].tobytes()).digest()


def _capacities(whole: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """What is out gets -1, since what is in may have no capacity."""
    return np.where(levels > 0, derated(whole, levels), -1.0)
