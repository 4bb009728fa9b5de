"""A table of time series as it was given, before it is known what follows its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.dates import Dates
from mso_pandapower.model.spec import fold
from mso_pandapower.model.time_series import TimeSeries

# SimBench's loads name X and mean the column X_pload, since a source may name X too.
LOAD_SUFFIX = "_pload"


@dataclass(frozen=True, eq=False)
class SeriesTable:
    where: str
    names: tuple[str, ...]
    # A row for each step, a column for each name. NaN where a cell holds no number.
    values: np.ndarray
    step_hours: float = 1.0
    dates: Dates | None = None
    # Each step's row as messages name it. By default they count from 1.
    row_numbers: Sequence[int] = ()
    # By column, what is wrong with its cells. That matters only if something follows the column.
    faults: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, series: TimeSeries, where: str) -> Self:
        return cls(where, series.names, series.factors, series.step_hours, series.dates)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(fold(name), []).append(position)
        return positions

    def column_named(self, name: str, *, is_load: bool) -> int | None:
        for key in keys_of_name(name, is_load=is_load):
            if key in self._positions:
                return self._positions[key][0]
        return None

    def place(self, column: int, step: int | None = None) -> str:
        """A column or a cell, as messages name it."""
        if step is None:
            return f"{self.where}, column {self.names[column]}"
        number = self.row_numbers[step] if len(self.row_numbers) else step + 1
        return f"{self.where}, row {number}, column {self.names[column]}"

    def fault_in(self, column: int) -> str | None:
        """Why nothing may follow the column, if so."""
        if (count := len(self._positions[fold(self.names[column])])) > 1:
            return f"{self.place(column)}: {count} columns have this name. Rename or remove all but one."
        if column in self.faults:
            return self.faults[column]
        values = self.values[:, column]
        if np.isfinite(values).all():
            return None
        if np.isinf(values).any():
            return f"{self.place(column, int(np.isinf(values).argmax()))}: is infinite. Give a factor."
        gaps = np.flatnonzero(np.isnan(values))
        if gaps[0] == len(values) - len(gaps):
            return (
                f"{self.place(column, int(gaps[0]))}: is short, with {gaps[0]:,} values for {len(values):,} "
                "steps. Fill in those that are missing from this row on, with 0 for none."
            )
        more = f", as are {len(gaps) - 1:,} more below it" if len(gaps) > 1 else ""
        return (
            f"{self.place(column, int(gaps[0]))}: the value is missing{more}. Fill it in, with 0 for none; "
            "or in a study file, set fill_gaps = true under [time_series]."
        )

    def with_columns(self, columns: Sequence[int]) -> Self:
        """Only for columns without a fault."""
        names = tuple(self.names[column] for column in columns)
        return replace(self, names=names, values=self.values[:, list(columns)], faults={})


def keys_of_name(name: str, *, is_load: bool) -> tuple[str, ...]:
    """The folded headers that a profile's name may mean, the likelier first."""
    return (fold(name) + LOAD_SUFFIX, fold(name)) if is_load else (fold(name),)


def step_of(given: float | None, of_times: float | None, where: str, *, is_dated: bool = True) -> float:
    """The length of a step. Rows that are only counted, as `hour` may do, can have any."""
    if given is None or of_times is None:
        return given or of_times or 1.0
    # A step like 0.0833 is five minutes.
    if np.isclose(given, of_times, rtol=1e-3, atol=0):
        return of_times
    if of_times == 1 and not is_dated:
        return given
    raise InputError(
        f"{where}: its times are {of_times:g} hours apart, but step_hours is {given:g}. Leave step_hours out."
    )
