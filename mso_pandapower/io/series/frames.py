"""Time series from Python: a DataFrame, a Series, or a dict of columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.io.profiles.dated_series import timing_of_series
from mso_pandapower.io.profiles.step_check import Timing
from mso_pandapower.io.profiles.time_steps import timing_of
from mso_pandapower.io.profiles.timeline import Conventions
from mso_pandapower.io.series.columns import may_tell_time, numbers_in
from mso_pandapower.io.series.table import SeriesTable, step_of
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.model.dates import Dates

_Columns = Sequence[tuple[str, pd.Series]]


def table_from(given: Any, wanted: Collection[str], step_hours: float | None, where: str) -> SeriesTable:
    """`wanted` are the folded names that loads and sources give, which are never those of times."""
    columns, index = _columns_and_index(given, where)
    counters = dict(_counters_in(index, wanted))
    columns = [*counters.items(), *(each for each in columns if each[0] not in counters)]
    timed = [at for at, (name, cells) in enumerate(columns) if may_tell_time(name, _top(cells), wanted)]
    timing = _timing_of_columns([columns[at] for at in timed], len(index), step_hours, where)
    columns = [each for at, each in enumerate(columns) if at not in {timed[own] for own in timing.columns}]
    if not columns:
        raise InputError(f"{where}: has only times. Add a column of factors for each profile.")
    if timing.step_hours is None or (timing.dates is None and isinstance(index, pd.DatetimeIndex)):
        notes = timing.notes
        timing = timing_of_index(index, step_hours, where)
        timing.notes = [] if timing.dates else notes
    for note in timing.notes:
        warn(note)
    step = step_of(step_hours, timing.step_hours, where, is_dated=timing.dates is not None)
    table = table_of_columns(columns, where, step, timing.dates)
    return replace(table, values=table.values[timing.order], row_numbers=np.add(timing.order, 1).tolist())


def table_of_columns(
    columns: _Columns, where: str, step_hours: float = 1.0, dates: Dates | None = None
) -> SeriesTable:
    """By row, whatever their index. A short column ends in gaps."""
    values = np.full((max(len(cells) for _, cells in columns), len(columns)), np.nan)
    table = SeriesTable(where, tuple(name for name, _ in columns), values, step_hours, dates)
    faults = {}
    for position, (_, cells) in enumerate(columns):
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
            values[: len(cells), position] = cells.to_numpy(float, na_value=np.nan)
        else:
            values[: len(cells), position], fault = numbers_in(_plain_cells(cells))
            if fault:
                faults[position] = f"{table.place(position, fault.row)}: {fault.problem}"
    return replace(table, faults=faults)


def timing_of_index(index: pd.Index, step_hours: float | None, where: str) -> Timing:
    """Its warnings are given. Numbers only label the rows."""
    timing = timing_of_series(pd.Series(0.0, index), step_hours, where)
    if timing is None or timing.step_hours is None:
        return Timing(list(range(len(index))), step_hours)
    return replace(timing, notes=[])


def _counters_in(index: pd.Index, wanted: Collection[str]) -> Iterator[tuple[str, pd.Series]]:
    """The levels of an index that tell the time as columns would, such as "hour", or "date" and "hour"."""
    if index.nlevels == 1 and not pd.api.types.is_numeric_dtype(index):
        return
    for level, name in enumerate(index.names):
        cells = pd.Series(index.get_level_values(level))
        if name and may_tell_time(str(name), _top(cells), wanted):
            yield str(name), cells


def _plain_cells(cells: pd.Series) -> list[Any]:
    return list(cells.astype(object).where(cells.notna(), None))


def _top(cells: pd.Series) -> list[Any]:
    return _plain_cells(cells.iloc[:24])


def _timing_of_columns(columns: _Columns, rows: int, step_hours: float | None, where: str) -> Timing:
    if not columns:
        return Timing(list(range(rows)))
    texts = [
        [None if cell is None else str(cell) for cell in _plain_cells(cells)] + [None] * (rows - len(cells))
        for _, cells in columns
    ]
    records = {number: list(cells) for number, cells in enumerate(zip(*texts, strict=True), 1)}
    sheet = Sheet(where, None, [name for name, _ in columns], 0, records)
    period = None if step_hours is None else round(step_hours * 3600)
    return timing_of(sheet, (), Conventions(period_seconds=period))


def _is_column(cells: Any) -> bool:
    if (
        not pd.api.types.is_list_like(cells)
        or not hasattr(cells, "__len__")
        or isinstance(cells, Mapping | set)
    ):
        return False
    is_flat = getattr(cells, "ndim", 1) == 1
    is_typed = getattr(cells, "dtype", np.dtype(object)) != np.dtype(object)
    return is_flat and (is_typed or not any(map(pd.api.types.is_list_like, cells)))


def _columns_and_index(given: Any, where: str) -> tuple[_Columns, pd.Index]:
    if isinstance(given, pd.Series) and given.name is not None:
        given = given.to_frame()
    if not isinstance(given, pd.DataFrame | Mapping):
        raise InputError(
            f"{where}: a {type(given).__name__} has no named columns. Give a DataFrame, a dict like "
            '{"wind": [0.2, 0.9]}, or the path of a CSV or xlsx file.'
        )
    columns = []
    indexed = []
    for label, cells in given.items():
        name = str(label).strip()
        if not _is_column(cells):
            raise InputError(f"{where}, column {name}: is not a list of factors. Give one for each step.")
        if isinstance(cells, pd.Series):
            indexed.append((name, cells.index))
        columns.append((name, cells if isinstance(cells, pd.Series) else pd.Series(list(cells))))
    rows = max((len(cells) for _, cells in columns), default=0)
    if not rows:
        raise InputError(f"{where}: is empty. Give a column of factors for each profile.")
    return columns, _shared_index(indexed, rows, where)


def _shared_index(indexed: list[tuple[str, pd.Index]], rows: int, where: str) -> pd.Index:
    """Columns go by position, so their indices must agree. Bare numbers give way to an index of times."""
    timed = [
        (name, index) for name, index in indexed if index.name or not pd.api.types.is_numeric_dtype(index)
    ]
    indexed = sorted(timed or indexed, key=lambda each: -len(each[1]))
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1][: len(index)]):
            raise InputError(
                f"{where}, column {name}: has other times than {indexed[0][0]}. Give all the same index."
            )
    return indexed[0][1] if indexed and len(indexed[0][1]) == rows else pd.RangeIndex(rows)
