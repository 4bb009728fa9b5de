"""Time series from a CSV or xlsx file, which is read as a load profile is."""

from collections.abc import Collection
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.files.text import MB
from mso_pandapower.io.profiles.load_columns import is_missing
from mso_pandapower.io.profiles.reader import empty_row_problems
from mso_pandapower.io.profiles.time_cells import HOUR, resembles_time
from mso_pandapower.io.profiles.time_headers import part_of_time
from mso_pandapower.io.profiles.time_steps import timing_of
from mso_pandapower.io.profiles.timeline import MAX_PROBLEMS, Conventions
from mso_pandapower.io.series.columns import may_tell_time, numbers_in
from mso_pandapower.io.series.slips import check_layout
from mso_pandapower.io.series.table import SeriesTable, step_of
from mso_pandapower.io.tables.cells import CellError, is_number, to_text
from mso_pandapower.io.tables.sheets import Recogniser, Sheet, first_problems, read_sheet
from mso_pandapower.model.spec import fold

# The most cells that a table may have take this much with every digit.
MAX_BYTES = 200 * MB
# A column that lacks more than this share of the rows at its end is short, and is not filled.
_LONGEST_FILLED_END = 0.01


def read_series(
    path: Path, wanted: Collection[str], step_hours: float | None = None, fill_gaps: bool = False
) -> SeriesTable:
    """`wanted` are the folded names that loads and sources give. They help to find the header."""
    sheet = _sheet(path, wanted)
    names = [_name(header) for header in sheet.header]
    cells = list(zip_longest(*sheet.records.values()))[: len(names)]
    cells += [(None,) * len(sheet.records)] * (len(names) - len(cells))
    factors = [at for at, name in enumerate(names) if not may_tell_time(name, cells[at][:24], wanted)]
    _check_rows(sheet, factors)
    numbers = {at: numbers_in(cells[at]) for at in factors}
    is_blank = np.all([np.isnan(values) for values, _ in numbers.values()], axis=0)
    conventions = Conventions(period_seconds=None if step_hours is None else round(step_hours * HOUR))
    timing = timing_of(sheet, factors, conventions, set(np.flatnonzero(is_blank).tolist()) if factors else ())
    kept = [at for at, name in enumerate(names) if name and at not in timing.columns]
    if not kept:
        raise InputError(f"{sheet.place}: has only times. Add a column of factors for each profile.")
    numbers |= {at: numbers_in(cells[at]) for at in kept if at not in numbers}
    row_numbers = np.array(list(sheet.records))
    table = SeriesTable(
        sheet.place,
        tuple(names[at] for at in kept),
        np.column_stack([numbers[at][0] for at in kept])[timing.order],
        step_of(step_hours, timing.step_hours, sheet.place, is_dated=timing.dates is not None),
        timing.dates,
        row_numbers[timing.order].tolist(),
        {
            column: f"{sheet.where(row_numbers[fault.row], at)}: {fault.problem}"
            for column, at in enumerate(kept)
            if (fault := numbers[at][1])
        },
    )
    for note in timing.notes:
        warn(note)
    return _filled(table, wanted) if fill_gaps else table


def _name(header: str) -> str:
    try:
        return to_text(header)
    except CellError:
        return header


def _sheet(path: Path, wanted: Collection[str]) -> Sheet:
    """The header is the row that has the wanted names. Failing that, it is the one with the most words."""

    def is_wanted(cell: str) -> str | None:
        return fold(cell) if fold(_name(cell)) in wanted else None

    def is_wanted_word(cell: str) -> str | None:
        return None if is_number(cell) else is_wanted(cell) or part_of_time(cell)

    def is_word(cell: str) -> str | None:
        is_value = is_number(cell) or is_missing(cell) or resembles_time(cell)
        return fold(cell) if any(map(str.isalpha, cell)) and not is_value else None

    def attempt(recognise: Recogniser) -> Sheet:
        return read_sheet(path, recognise, max_bytes=MAX_BYTES)

    sheet = attempt(is_wanted_word) if wanted else None
    if sheet is None or not any(map(is_wanted, sheet.header)):
        sheet = attempt(is_word)
    if not sheet.header and wanted:
        # Names that are numbers, such as those of areas, look like data anywhere but in the first row.
        by_numbers = attempt(is_wanted)
        if by_numbers.header_number == min(sheet.records) and len(by_numbers.header) > 1:
            sheet = by_numbers
    if not sheet.header:
        raise InputError(f"{sheet.place}: has no header. Add a row with the name of each column's profile.")
    check_layout(sheet, wanted)
    if not sheet.records:
        raise InputError(f"{sheet.place}: there are no values below the header. Add a row for each step.")
    return sheet


def _check_rows(sheet: Sheet, factors: Collection[int]) -> None:
    problems = empty_row_problems(sheet)
    named_width = max(position for position, name in enumerate(sheet.header) if name) + 1
    # The check looks at every cell, so it is spared where no row has one too many.
    if any(len(cells) > named_width for cells in sheet.records.values()):
        problems += sheet.shifted_rows(factors).values()
    if problems:
        raise InputError(*first_problems(problems, sheet.place, MAX_PROBLEMS))


def _filled(table: SeriesTable, wanted: Collection[str]) -> SeriesTable:
    values: Any = table.values.copy()
    filled = []
    for column, name in enumerate(table.names):
        gaps = np.isnan(values[:, column])
        if fold(name) not in wanted or column in table.faults or gaps.all() or not gaps.any():
            continue
        known = np.flatnonzero(~gaps)
        if len(gaps) - 1 - known[-1] <= max(1, _LONGEST_FILLED_END * len(gaps)):
            filled.append(f"{name} ({gaps.sum():,}, from row {table.row_numbers[gaps.argmax()]})")
        else:
            gaps[known[-1] :] = False
        values[gaps, column] = np.interp(np.flatnonzero(gaps), known, values[known, column])
    if filled:
        warn(f"{table.where}: missing values were interpolated in {short_list(filled)}.")
    return replace(table, values=values)
