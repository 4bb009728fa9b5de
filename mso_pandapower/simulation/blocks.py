"""Histories are run in blocks. A `Task` asks for one, a `Block` is its result, a `Sample` adds them up."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.moments import Moments

# So many of the worst states are kept, for `rundcopp` to check at the end of a run.
CHECKED_STATES = 3


class Task(NamedTuple):
    plan: Plan
    first_history: int
    histories: int
    details: bool = False  # Whether to work out the results by load, and the blame.


class Block(NamedTuple):
    # A row for each history, a column for each `Pool`.
    quantities: np.ndarray
    # The mean and spread of each slot of the tally.
    tally: Moments
    # The states that shed the most short of a blackout, worst first: the shedding, then each element's level.
    # With time series or storage, a last column has the row of the step.
    worst: np.ndarray
    # The mean and spread of the results by load and the blame, if the task asked for them.
    details: Moments | None
    # The warnings that the load flow gave.
    caveats: tuple[str, ...]
    # Only where rare outages are boosted: each history's weight, and how many histories met each target.
    weights: np.ndarray | None = None
    met: np.ndarray | None = None

    @property
    def plain(self) -> slice:
        """The histories that are not boosted: all, or in a boosted run every other one."""
        return slice(None, None, 1 if self.weights is None else 2)

    def weighed(self, values: np.ndarray) -> np.ndarray:
        """Values of the first histories, changed so that their plain mean and error are the weighted ones.

        That is z = m + w (x - m) / mean(w), with m the weighted mean. It is linear, so prices can come later.
        """
        if self.weights is None:
            return values
        weights = self.weights[: len(values)]
        weights = weights / weights.mean()
        if values.ndim == 2:
            weights = weights[:, None]
        # About the first value, so that a constant stays exactly as it is.
        offsets = values - values[0]
        shift = (weights * offsets).mean(axis=0)
        return np.asarray(values[0] + (shift + weights * (offsets - shift)))


def worst_of(*tables: np.ndarray) -> np.ndarray:
    """The distinct states that shed the most, from several tables like `Block.worst`."""
    # Not np.unique, which takes milliseconds on rows this wide.
    rows = np.concatenate(tables)
    places = {(row[0], row.tobytes()): place for place, row in enumerate(rows)}
    worst_first = sorted(places, reverse=True)
    return rows[[places[key] for key in worst_first[:CHECKED_STATES]]]


@dataclass(eq=False)
class Sample:
    """The histories of one plan so far. Blocks are added in order, so no sum depends on who ran them."""

    plan: Plan
    first_history: int = 0
    with_details: bool = False
    count: int = 0
    # All the blocks as one, but for their quantities and weights, which are joined only when asked for.
    _merged: Block | None = None
    _quantities: list[np.ndarray] = field(default_factory=list)
    _weights: list[np.ndarray] = field(default_factory=list)

    def add(self, block: Block) -> None:
        self._quantities.append(block.quantities)
        if block.weights is not None:
            self._weights.append(block.weights)
        self.count += len(block.quantities)
        earlier = self._merged
        if earlier is None:
            self._merged = block
            return
        self._merged = block._replace(
            tally=earlier.tally.merged(block.tally),
            worst=worst_of(earlier.worst, block.worst),
            details=earlier.details.merged(block.details) if earlier.details and block.details else None,
            caveats=tuple(sorted({*earlier.caveats, *block.caveats})),
            met=None if earlier.met is None else earlier.met + block.met,
        )

    @property
    def whole(self) -> Block:
        """All the histories as one block."""
        assert self._merged
        if len(self._quantities) > 1:
            self._quantities = [np.concatenate(self._quantities)]
        if len(self._weights) > 1:
            self._weights = [np.concatenate(self._weights)]
        weights = self._weights[0] if self._weights else None
        return self._merged._replace(quantities=self._quantities[0], weights=weights)
