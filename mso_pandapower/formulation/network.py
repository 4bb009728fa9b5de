"""What a grid and a graph have in common.

Each is a network: a linear program (`matrix`) whose first columns are what each load is served, and whose
`bounds` follow the levels. A level is the share of its capacity that an element has left. The `switchable`
elements may be turned off for their minimum load or own consumption. While that is decided, the `directions`
columns are held to 0 or 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# LPs count power in thousandths of the demand, so that the solver's tolerances suit any size of net.
LP_DEMAND = 1000.0
# A table of the net, a row there, and one of its parallel circuits from 1, or 0 for all of them.
Row = tuple[str, int, int]
# The factor on every load that gives the reference demand; or, from their tables and rows, that on each.
Peaks = float | Callable[[list[tuple[str, int]]], np.ndarray]
NO_DEMAND = "time_series: every factor of every load is 0, so there is no demand. Give the load in each step."


class Element(NamedTuple):
    """A row of a net or graph whose level can change. A tie is an element of its own, beside its switch.

    With protection, so is each area that a fault can put out. It has only `isolates`, and a name for a table.
    """

    table: str
    row: int
    min_load: float = 0.0
    is_tie: bool = False
    # One of the row's parallel circuits, from 1; or 0 for all of them.
    circuit: int = 0
    # With protection, the rows that are out while it is at level 0.
    isolates: tuple[Row, ...] = ()
    # It is an area that is out only until a fault has been switched off. Ties and Shutdown disregard it.
    is_trip: bool = False

    @property
    def key(self) -> Row:
        return self.table, self.row, self.circuit

    @property
    def intact_level(self) -> float:
        """A tie is normally open."""
        return 0.0 if self.is_tie else 1.0

    @property
    def is_on_or_off(self) -> bool:
        """It has no capacity of its own, so any level above 0 counts as 1."""
        return self.table in ("bus", "switch")

    def __str__(self) -> str:
        return f"{self.table} {self.row}" + (f" circuit {self.circuit}" if self.circuit else "")


def intact_levels(elements: Sequence[Element]) -> np.ndarray:
    return np.array([element.intact_level for element in elements])


def derated(capacity: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Their product, which at level 0 is 0 even for an infinite capacity."""
    return np.where(level > 0, capacity, 0.0) * level


@dataclass(frozen=True)
class Loads:
    """Each demand at the reference load. Unknown customer counts are NaN."""

    # The table and the row of each.
    element: list[str]
    index: np.ndarray
    name: list[str]
    demand: np.ndarray
    priority: np.ndarray
    customers: np.ndarray
    # The name of each one's sector, or "". It means nothing while the study has no sectors.
    sector: Sequence[str] = ()

    @property
    def keys(self) -> list[tuple[str, int]]:
        return list(zip(self.element, self.index.tolist(), strict=True))

    @property
    def labels(self) -> np.ndarray:
        """For a message. Most loads have no name."""
        rows = zip(self.name, self.element, self.index, strict=True)
        return np.array([name or f"{element} {row}" for name, element, row in rows])

    @property
    def has_customers(self) -> bool:
        return bool(np.nansum(self.customers))

    @property
    def total(self) -> float:
        return float(self.demand.sum())

    @property
    def tolerance(self) -> float:
        """Less shedding than this is solver noise."""
        return max(1e-8 * self.total, min(1e-6 * self.total, 0.01 * float(self.demand.min())))


class Storage(NamedTuple):
    """A storage unit with all its ratings. Powers are at the grid."""

    row: int
    bus: int
    energy_mwh: float
    discharge_mw: float
    charge_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    initial_charge: float
    grid_forming: bool

    @property
    def hours(self) -> float:
        """How long it lasts at full discharge."""
        return self.energy_mwh * self.discharge_efficiency / self.discharge_mw


class Pools(NamedTuple):
    """A pool is the sources that a load can draw on, ratings aside."""

    of_load: np.ndarray
    capacity: np.ndarray


class Bounds(NamedTuple):
    """Of an LP's columns, and of its rows."""

    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
