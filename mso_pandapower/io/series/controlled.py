"""The time series in a net's `ConstControl`s: absolute values, turned into factors on each row's peak."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.nets.controllers import Control
from mso_pandapower.io.series.frames import table_of_columns, timing_of_index
from mso_pandapower.io.series.links import Link, Links
from mso_pandapower.io.series.table import SeriesTable
from mso_pandapower.io.tables.sheets import first_problems

# Factors that differ by no more than this are the same. It is the rounding of single precision.
_SAME_FACTOR = 2e-7
_MAX_PROBLEMS = 20


class _Values(NamedTuple):
    """What one controller writes into one cell, step by step."""

    controller: Any
    name: str
    values: np.ndarray


def controlled_series(
    net: Any, controls: Sequence[Control], step_hours: float | None, net_where: str
) -> tuple[SeriesTable, Links]:
    where = f"{net_where}.controller"
    steps = _common_steps(controls, where)
    by_row = _values_by_row(net, controls, steps, where)
    if not by_row:
        raise InputError(f"{where}: the rows that it controls are not in the net. Correct element_index.")
    columns = _Columns()
    links = {}
    for row, by_variable in by_row.items():
        values = np.prod([each.values for each in by_variable.values()], axis=0)
        peak = max(float(values.max()), 0.0)
        first = by_variable.get("p_mw") or by_variable["scaling"]
        name = columns.name_of(values / (peak or np.abs(values).max() or 1.0), first.name)
        if "p_mw" in by_variable:
            links[row] = Link(name, peak, 1.0 if "scaling" in by_variable else np.nan)
        else:
            links[row] = Link(name, scaling=peak)
    timing = timing_of_index(steps, step_hours, where)
    named = [(name, pd.Series(values[timing.order])) for name, values in columns.by_name.items()]
    return table_of_columns(named, where, timing.step_hours or 1.0, timing.dates), links


def _common_steps(controls: Sequence[Control], where: str) -> pd.Index:
    """pandapower looks each step up by its label, so every controller must have the same ones."""
    first = controls[0]
    steps = first.data.index
    for control in controls:
        own = control.data.index
        if not len(own) or own.has_duplicates:
            raise InputError(f"{where}, row {control.row}: its DFData needs one row for each time step.")
        if len(own) != len(steps) or not (own.equals(steps) or own.isin(steps).all()):
            raise InputError(
                f"{where}, row {control.row}: its DFData has {len(own):,} time steps from {own[0]}, and "
                f"that of row {first.row} has {len(steps):,} from {steps[0]}. Give all the same steps."
            )
    return steps.sort_values() if pd.api.types.is_numeric_dtype(steps) else steps


def _values_by_row(
    net: Any, controls: Sequence[Control], steps: pd.Index, where: str
) -> dict[tuple[str, int], dict[str, _Values]]:
    by_row: dict[tuple[str, int], dict[str, _Values]] = {}
    problems = []
    gone = []
    for control in controls:
        place = f"{where}, row {control.row}"
        try:
            for row, values in _written_by(control, steps, place):
                if row not in net[control.element].index:
                    gone.append(f"{control.element} {row}")
                    continue
                own = by_row.setdefault((control.element, int(row)), {})
                earlier = own.setdefault(control.variable, values)
                if not np.array_equal(earlier.values, values.values):
                    problems.append(
                        f"{place}: sets {control.variable} of {control.element} {row}, as row "
                        f"{earlier.controller} does. Take one of the two out of service."
                    )
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*first_problems(problems, where, _MAX_PROBLEMS))
    if gone:
        warn(f"{where}: controls rows that are not in the net, which are left out: {short_list(gone)}.")
    return by_row


def _written_by(control: Control, steps: pd.Index, place: str) -> Iterator[tuple[Any, _Values]]:
    names = control.names * len(control.rows) if len(control.names) == 1 else control.names
    if len(names) != len(control.rows):
        raise InputError(
            f"{place}, profile_name: {len(names)} names for {len(control.rows)} elements. Give one for each."
        )
    frame = control.data if control.data.index.equals(steps) else control.data.loc[steps]
    # Files turn labels that are numbers into text, and back.
    headers = [str(header) for header in frame.columns]
    for row, name in zip(control.rows, map(str, names), strict=True):
        if headers.count(name) != 1:
            fix = "Rename one." if name in headers else suggest(name, headers)
            raise InputError(f"{place}: its DFData has {headers.count(name)} columns named {name!r}. {fix}")
        table = table_of_columns([(name, frame.iloc[:, headers.index(name)])], f"{place}, DFData")
        if fault := table.fault_in(0):
            raise InputError(fault)
        # A bare number would be a poor name for a column of a file.
        label = name if any(map(str.isalpha, name)) else f"{control.element} {row}"
        yield row, _Values(control.row, label, table.values[:, 0] * control.scale_factor)


class _Columns:
    """Columns of factors, no two alike."""

    def __init__(self) -> None:
        self.by_name: dict[str, np.ndarray] = {}
        self._means: dict[str, float] = {}

    def name_of(self, factors: np.ndarray, wanted_name: str) -> str:
        mean = float(factors.mean())
        for name, known_mean in self._means.items():
            if abs(mean - known_mean) <= _SAME_FACTOR >= np.abs(factors - self.by_name[name]).max():
                return name
        # The prefix keeps a name from meaning anything else, such as a time or a row's own `profile`.
        name = base = f"control {' '.join(wanted_name.casefold().split())}"
        number = 1
        while name in self.by_name:
            number += 1
            name = f"{base} ({number})"
        self.by_name[name], self._means[name] = factors, mean
        return name
