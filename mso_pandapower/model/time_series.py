"""Time series: a column of factors for each name, and the loads and sources that follow one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mso_pandapower.model.dates import Dates
from mso_pandapower.model.demand import Profile


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Checked: no factor is negative or missing, and none of a source is above 1. It repeats."""

    names: tuple[str, ...]
    # A row for each step, a column for each name.
    factors: np.ndarray
    # The column of each load and source that follows one. By table and row, like ("sgen", 3); in a graph,
    # by ("node", position).
    uses: Mapping[tuple[str, int], int]
    step_hours: float = 1.0
    dates: Dates | None = None

    @property
    def hours(self) -> float:
        return len(self.factors) * self.step_hours

    @cached_property
    def row_numbers(self) -> Profile:
        """A profile with the same timing, whose values count the rows from 1."""
        return Profile(np.arange(1.0, len(self.factors) + 1), self.step_hours, dates=self.dates)
