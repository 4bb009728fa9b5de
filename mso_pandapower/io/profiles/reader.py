"""Load profiles: a value for each time step, or a table of load levels with their probabilities."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mso_pandapower.common.errors import InputError, some, warn
from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.profiles.load_columns import (
    NAME_THE_COLUMN,
    is_energy,
    is_missing,
    load_columns,
    no_load,
    probability_column,
    role_of,
    units_per_mw,
)
from mso_pandapower.io.profiles.load_rows import series_in
from mso_pandapower.io.profiles.operators import Layout, layout_of
from mso_pandapower.io.profiles.time_steps import Timing, timing_of
from mso_pandapower.io.tables.cells import CellError, decimal_marks, is_empty, is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet, cut_short, header_key, read_sheet
from mso_pandapower.model.dates import Dates

# Rounded probabilities, like three times 0.333, miss 1 by a little.
_SUM_TOLERANCE = 0.005
_PLAUSIBLE_FACTOR = 2
_IMPLAUSIBLE_FACTOR = 10


@dataclass(frozen=True, eq=False)
class ProfileFile:
    values: np.ndarray
    in_mw: bool  # otherwise a factor on every load
    probabilities: np.ndarray | None
    step_hours: float
    dates: Dates | None = None


def read_profile(
    path: Path,
    column: Sequence[str] = (),
    zone: Sequence[str] = (),
    fill_gaps: bool = False,
    step_hours: float | None = None,
) -> ProfileFile:
    """The arguments are the keys of [demand]. `step_hours` only tells how long a numbered period is."""
    named = set(map(header_key, column))
    sheet = read_sheet(
        path, lambda cell: role_of(cell) or ("power" if header_key(cell) in named else None), zone
    )
    if not sheet.records:
        raise InputError(
            f"{sheet.place}: there are no values below the header. Add a row for each time step."
        )
    headerless = not sheet.header
    if headerless:
        _name_only_column(sheet)
    layout = layout_of(sheet.header)
    if step_hours and not layout.habits.period:
        layout = replace(layout, habits=replace(layout.habits, period=round(step_hours * 3600)))
    loads, chances = load_columns(sheet, layout, column), probability_column(sheet)
    in_mw = role_of(sheet.header[loads[0]]) != "scale"
    if shifted := sheet.shifted_rows(loads if chances is None else [*loads, chances]):
        raise InputError(*cut_short(list(shifted.values()), sheet.place, 20))
    reader = _Reader(layout, loads, in_mw, headerless, fill_gaps)
    series = series_in(sheet, layout, zone, loads)
    if chances is not None:
        return reader.levels(series[0], chances)
    parts = [reader.steps(each, is_first=each is series[0]) for each in series]
    if len({(len(part.values), part.step_hours, part.dates) for part in parts}) > 1:
        raise InputError(
            f"{sheet.place}: the zones cover different times, so they cannot be added up. Export the same "
            "span for each, or pick one with zone under [demand]."
        )
    return replace(parts[0], values=np.sum([part.values for part in parts], axis=0))


@dataclass
class _Reader:
    layout: Layout
    loads: list[int]
    in_mw: bool
    headerless: bool
    fill_gaps: bool

    def levels(self, sheet: Sheet, chances: int) -> ProfileFile:
        marks, problems = sheet.decimal_marks([*self.loads, chances]), list[str]()
        columns = self._columns(sheet, marks, problems, ())
        weights = _numbers(sheet, chances, marks, problems, small=True)
        values = self._total(sheet, columns, problems, None)
        return ProfileFile(values, self.in_mw, _probabilities(sheet, weights), 1.0)

    def steps(self, sheet: Sheet, is_first: bool) -> ProfileFile:
        rows = zip(*map(sheet.column, self.loads), strict=True)
        blank = {row for row, cells in enumerate(rows) if any(map(is_missing, cells))}
        marks, problems = sheet.decimal_marks(self.loads), _blank_rows(sheet)
        try:
            timing = timing_of(sheet, self.loads, self.layout.habits, blank)
        except InputError as error:
            self._columns(sheet, marks, problems, blank)
            raise InputError(*cut_short(problems, sheet.place, 20), *error.problems) from None
        gaps = np.array([row in blank for row in timing.order])
        fills = self.fill_gaps and not gaps.all()
        columns = self._columns(sheet, marks, problems, blank if fills else blank - set(timing.order))
        values = self._total(sheet, columns, problems, timing)[timing.order]
        for note in timing.notes if is_first else ():
            warn(note)
        if gaps.any():
            values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
            first = list(sheet.records)[timing.order[int(gaps.argmax())]]
            warn(
                f"{sheet.where(first, self.loads[0])}: missing values were interpolated, {gaps.sum():,} of "
                f"{len(gaps):,} from this row on."
            )
        return ProfileFile(values, self.in_mw, None, timing.step_hours or 1.0, timing.dates)

    def _columns(
        self, sheet: Sheet, marks: set[str], problems: list[str], skip: Collection[int]
    ) -> list[np.ndarray]:
        # A file with another separator was saved again, perhaps in a country with another decimal mark.
        if self.layout.habits.is_known and sheet.separator == ",":
            marks = marks or {"."}
        small = not self.in_mw and not self.headerless
        return [_numbers(sheet, at, marks, problems, small=small, skip=skip) for at in self.loads]

    def _total(
        self, sheet: Sheet, columns: list[np.ndarray], problems: list[str], timing: Timing | None
    ) -> np.ndarray:
        """In MW, or as factors."""
        step_hours = timing.step_hours if timing else None
        for at, values in zip(self.loads, columns, strict=True):
            values /= units_per_mw(sheet.header[at])
            is_own_energy = self.layout.is_energy and header_key(sheet.header[at]) in self.layout.loads
            if (is_energy(sheet.header[at]) or is_own_energy) and step_hours:
                values /= step_hours
            elif is_energy(sheet.header[at]):
                problems.append(
                    f"{sheet.where(sheet.header_number, at)}: is energy, and no column of times gives the "
                    f"length of a step. {NAME_THE_COLUMN}"
                )
        if problems:
            raise InputError(*cut_short(problems, sheet.place, 20))
        total = np.asarray(np.sum(columns, axis=0))
        if not self.in_mw:
            _check_factors(sheet, total, self.headerless)
        return total


def _name_only_column(sheet: Sheet) -> None:
    filled = {at for cells in sheet.records.values() for at, cell in enumerate(cells) if not is_empty(cell)}
    column = min(filled)
    number, first = next(iter(sheet.records.items()))
    if len(filled) > 1 or not is_number(first[column]):
        shown = some(quoted(cell) for cell in first if not is_empty(cell))
        raise no_load(sheet.where(number), shown)
    pairs = [re.fullmatch(r"(\d{1,9}),[\d.]+", str(cell)) for cell in sheet.column(column)]
    counts = [int(pair[1]) for pair in pairs if pair]
    if len(counts) == len(pairs) > 2 and all(b == a + 1 or b <= 1 < a for a, b in pairwise(counts)):
        raise InputError(
            f"{sheet.where(number)}: {quoted(first[column])} may be one number, or an hour and a value. "
            "Add a header row, like 'scale' or 'hour,load_mw'."
        )
    sheet.header = [""] * column + ["scale"]


def _numbers(
    sheet: Sheet,
    column: int,
    marks: set[str],
    problems: list[str],
    *,
    small: bool,
    skip: Collection[int] = (),
) -> np.ndarray:
    cells = sheet.column(column)
    if small and not marks:
        # A factor or a probability is never in the thousands, so 1,025 shows its decimal mark.
        marks = decimal_marks(f"0{cell}" for cell in cells if isinstance(cell, str))
    in_percent = header_key(sheet.header[column]).endswith("percent")
    is_share = role_of(sheet.header[column]) in ("scale", "probability")
    values = np.zeros(len(cells))
    for index, (number, cell) in enumerate(zip(sheet.records, cells, strict=True)):
        if index in skip:
            continue
        try:
            if is_missing(cell):
                raise CellError(
                    "the value is missing. Fill it in, with 0 for none, or set fill_gaps = true under "
                    "[demand]."
                )
            if isinstance(cell, str) and "%" in cell and not is_share:
                raise CellError(f"{quoted(cell)} is not a power. {NAME_THE_COLUMN}")
            values[index] = to_number(cell, marks)
            if values[index] < 0:
                raise CellError(f"{quoted(cell)} is negative. Write 0 or more.")
            if in_percent and "%" not in str(cell):
                values[index] /= 100
        except CellError as error:
            problems.append(f"{sheet.where(number, column)}: {error}")
    # A spreadsheet stores a cell that shows 85% as 0.85, and the header may say "%" all the same.
    if in_percent and not problems and 0 < values.max() <= _PLAUSIBLE_FACTOR / 100:
        problems.append(
            f"{sheet.where(sheet.header_number, column)}: the header says percent, but the values look like "
            "fractions. Remove the unit from the header."
        )
    return values


def _blank_rows(sheet: Sheet) -> list[str]:
    """In a single column, an empty row may be a missing value, which would move every later hour."""
    if sum(map(bool, sheet.header)) > 1:
        return []
    numbers = list(sheet.records)
    gaps = [before + 1 for before, after in pairwise(numbers) if after > before + 1]
    double_spaced = len(gaps) == len(numbers) - 1 > 1
    whole_days = len(numbers) % 24 == 0 and (numbers[-1] - numbers[0] + 1) % 24 != 0
    if double_spaced or whole_days:
        return []
    # An empty row below the header is only layout, unless exactly one hour of the last day is lacking.
    if numbers[0] > sheet.header_number + 1 and len(numbers) % 24 == 23 and not gaps:
        gaps = [numbers[0] - 1]
    return [f"{sheet.where(number)}: the value is missing. Fill it in, or delete the row." for number in gaps]


def _check_factors(sheet: Sheet, values: np.ndarray, headerless: bool) -> None:
    peak = values.max()
    where = sheet.where(list(sheet.records)[int(values.argmax())])
    if headerless and peak > _IMPLAUSIBLE_FACTOR:
        raise InputError(f"{where}: {peak:g} has no header to give its unit. {NAME_THE_COLUMN}")
    if peak > (_PLAUSIBLE_FACTOR if headerless else _IMPLAUSIBLE_FACTOR):
        warn(
            f"{where}: every load is multiplied by {peak:g}. If the values are MW, name the column 'load_mw'."
        )


def _probabilities(sheet: Sheet, weights: np.ndarray) -> np.ndarray:
    total = weights.sum()
    if not any(abs(total / whole - 1) <= _SUM_TOLERANCE for whole in (1, 100)):
        raise InputError(
            f"{sheet.place}: the probabilities add up to {total:g}. Make them add up to 1, with one row for "
            "each load level."
        )
    return weights / total
