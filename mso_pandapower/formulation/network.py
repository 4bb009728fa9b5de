"""What a grid and a graph have in common.

Each is a linear program (`matrix`) whose first columns are what each load is served, and whose `bounds`
follow the levels. Rule 2 of Shutdown may turn off its `switchable` elements, and holds its `directions`
columns to 0 or 1. `pools` gives the sources that each load can draw on, and their capacity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# LPs count power in thousandths of the demand, so that the solver's tolerances suit any size of net.
LP_DEMAND = 1000.0


class Element(NamedTuple):
    """An element whose level can change. A tie is an element of its own on its switch, at 0 while open."""

    table: str
    row: int
    min_load: float = 0.0
    is_tie: bool = False
    # One of the row's parallel circuits, from 1; or 0 for all of them.
    circuit: int = 0

    @property
    def is_on_or_off(self) -> bool:
        """It has no capacity of its own, so any level above 0 counts as 1."""
        return self.table in ("bus", "switch")

    def __str__(self) -> str:
        return f"{self.table} {self.row}" + (f" circuit {self.circuit}" if self.circuit else "")


@dataclass(frozen=True)
class Loads:
    """Each demand at the reference load. Unknown customer counts are NaN."""

    element: list[str]
    index: np.ndarray
    name: list[str]
    demand: np.ndarray
    priority: np.ndarray
    customers: np.ndarray

    @property
    def labels(self) -> np.ndarray:
        """For a message. Most loads have no name."""
        rows = zip(self.name, self.element, self.index, strict=True)
        return np.array([name or f"{element} {row}" for name, element, row in rows])

    @property
    def total(self) -> float:
        return float(self.demand.sum())

    @property
    def tolerance(self) -> float:
        """Less shedding than this is solver noise."""
        return max(1e-8 * self.total, min(1e-6 * self.total, 0.01 * float(self.demand.min())))


class Bounds(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
