"""The unit of work, and what comes of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.tally import Moments

CHECKED_STATES = 3


class Task(NamedTuple):
    plan: Plan
    first_history: int
    histories: int
    details: bool = False


class Block(NamedTuple):
    # A row for each history, a column for each pool.
    quantities: np.ndarray
    tally: Moments
    # The states that shed the most short of a blackout, worst first: the shedding, then the elements' levels.
    worst: np.ndarray
    details: Moments | None
    caveats: tuple[str, ...]
    # Where rare outages are boosted: each history's weight, and the histories that met each target.
    weights: np.ndarray | None = None
    met: np.ndarray | None = None

    @property
    def plain(self) -> slice:
        """The histories that are as nature draws them."""
        return slice(None, None, 1 if self.weights is None else 2)

    def weighed(self, values: np.ndarray) -> np.ndarray:
        """Values of the first histories, changed so that their plain mean and error are the weighted ones.

        That is z = m + w (x - m) / mean(w), with m the weighted mean. It is linear, so prices can come later.
        """
        if self.weights is None:
            return values
        weights = self.weights[: len(values)]
        weights = (weights / weights.mean()).reshape(-1, *[1] * (values.ndim - 1))
        # About the first value, so that a constant stays exactly as it is.
        offsets = values - values[0]
        shift = (weights * offsets).mean(axis=0)
        return np.asarray(values[0] + (shift + weights * (offsets - shift)))


def worst_of(*tables: np.ndarray) -> np.ndarray:
    # Not np.unique, which takes milliseconds on rows this wide.
    rows = np.concatenate(tables)
    places = {(row[0], row.tobytes()): place for place, row in enumerate(rows)}
    return rows[[places[key] for key in sorted(places, reverse=True)[:CHECKED_STATES]]]


@dataclass(eq=False)
class Sample:
    """The histories of one plan so far. Blocks are added in order, so no sum depends on who ran them."""

    plan: Plan
    first_history: int = 0
    with_details: bool = False
    count: int = 0
    _merged: Block | None = None
    _parts: list[np.ndarray] = field(default_factory=list)
    _weights: list[np.ndarray] = field(default_factory=list)

    def add(self, block: Block) -> None:
        self._parts.append(block.quantities)
        if block.weights is not None:
            self._weights.append(block.weights)
        self.count += len(block.quantities)
        if old := self._merged:
            block = block._replace(
                tally=old.tally.merged(block.tally),
                worst=worst_of(old.worst, block.worst),
                details=old.details.merged(block.details) if old.details and block.details else None,
                caveats=tuple(sorted({*old.caveats, *block.caveats})),
                met=None if old.met is None else old.met + block.met,
            )
        self._merged = block

    @property
    def whole(self) -> Block:
        assert self._merged
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
            self._weights = [np.concatenate(self._weights)] if self._weights else []
        return self._merged._replace(quantities=self._parts[0], weights=next(iter(self._weights), None))
