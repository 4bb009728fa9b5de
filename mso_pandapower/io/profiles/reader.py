"""Reads a load profile: a value for each time step, or a table of load levels with their probabilities."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.load_columns import (
    NAME_THE_COLUMN,
    is_energy,
    is_missing,
    load_columns,
    no_load_error,
    probability_column,
    role_of,
    rows_without_load,
    units_per_mw,
)
from mso_pandapower.io.profiles.load_rows import rows_by_zone
from mso_pandapower.io.profiles.operators import Layout, layout_of
from mso_pandapower.io.profiles.time_cells import HOUR
from mso_pandapower.io.profiles.time_steps import timing_of
from mso_pandapower.io.profiles.timeline import MAX_PROBLEMS
from mso_pandapower.io.tables.cells import CellError, decimal_marks, is_empty, is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet, first_problems, header_key, read_sheet
from mso_pandapower.model.dates import Dates

# Rounded probabilities, like three times 0.333, miss 1 by a little.
_SUM_TOLERANCE = 0.005
_PLAUSIBLE_FACTOR = 2
_IMPLAUSIBLE_FACTOR = 10
# Like "17,0.85" or "17,5".
_HOUR_AND_VALUE = re.compile(r"(?P<hour>\d{1,9}),[\d.]+")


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

    def recognise(header: str) -> str | None:
        return role_of(header) or ("power" if header_key(header) in named else None)

    sheet = read_sheet(path, recognise, wanted=zone)
    if not sheet.records:
        raise InputError(
            f"{sheet.place}: there are no values below the header. Add a row for each time step."
        )
    headerless = not sheet.header
    if headerless:
        _name_only_column(sheet)
    layout = _layout(sheet, step_hours)
    loads = load_columns(sheet, layout, column)
    probabilities = probability_column(sheet)
    numeric = loads if probabilities is None else [*loads, probabilities]
    if shifted := sheet.shifted_rows(numeric):
        raise InputError(*first_problems(list(shifted.values()), sheet.place, MAX_PROBLEMS))
    in_mw = role_of(sheet.header[loads[0]]) != "scale"
    reader = _LoadReader(layout, loads, in_mw=in_mw, headerless=headerless, fill_gaps=fill_gaps)
    zones = rows_by_zone(sheet, layout, zone, loads)
    if probabilities is not None:
        return reader.read_levels(zones[0], probabilities)
    profiles = [reader.read_steps(rows, warn_of_times=index == 0) for index, rows in enumerate(zones)]
    return _added_up(profiles, sheet.place)


def _layout(sheet: Sheet, step_hours: float | None) -> Layout:
    layout = layout_of(sheet.header)
    if not step_hours or layout.conventions.period_seconds:
        return layout
    return replace(layout, conventions=replace(layout.conventions, period_seconds=round(step_hours * HOUR)))


def _added_up(profiles: list[ProfileFile], place: str) -> ProfileFile:
    if len({(len(each.values), each.step_hours, each.dates) for each in profiles}) > 1:
        raise InputError(
            f"{place}: the zones cover different times, so they cannot be added up. Export the same "
            "span for each, or pick one with zone under [demand]."
        )
    return replace(profiles[0], values=np.sum([each.values for each in profiles], axis=0))


@dataclass
class _LoadReader:
    """Reads the load of one zone. Problems are collected in a list, so that one error names them all."""

    layout: Layout
    loads: list[int]
    in_mw: bool
    headerless: bool
    fill_gaps: bool

    def read_levels(self, sheet: Sheet, probabilities: int) -> ProfileFile:
        problems: list[str] = []
        marks = sheet.decimal_marks([*self.loads, probabilities])
        columns = self._read_loads(sheet, marks, problems, skip=())
        weights = _read_numbers(sheet, probabilities, marks, problems, below_thousand=True)
        values = self._total(sheet, columns, problems, step_hours=None)
        return ProfileFile(values, self.in_mw, probabilities=_normalised(sheet, weights), step_hours=1.0)

    def read_steps(self, sheet: Sheet, *, warn_of_times: bool) -> ProfileFile:
        blank = {row for row, is_blank in enumerate(rows_without_load(sheet, self.loads)) if is_blank}
        marks = sheet.decimal_marks(self.loads)
        problems = empty_row_problems(sheet)
        try:
            timing = timing_of(sheet, self.loads, self.layout.conventions, blank)
        except InputError as error:
            # The problems in the loads are reported along with those in the times.
            self._read_loads(sheet, marks, problems, skip=blank)
            raise InputError(*first_problems(problems, sheet.place, MAX_PROBLEMS), *error.problems) from None
        gaps = np.array([row in blank for row in timing.order])
        can_fill = self.fill_gaps and not gaps.all()
        # The rows of an hour that the clocks skip are not in the order, and may always be blank.
        may_be_blank = blank if can_fill else blank - set(timing.order)
        columns = self._read_loads(sheet, marks, problems, skip=may_be_blank)
        values = self._total(sheet, columns, problems, timing.step_hours)[timing.order]
        if warn_of_times:
            for note in timing.notes:
                warn(note)
        if gaps.any():
            values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
            first_gap = sheet.row_number(timing.order[int(gaps.argmax())])
            warn(
                f"{sheet.where(first_gap, self.loads[0])}: missing values were interpolated, "
                f"{gaps.sum():,} of {len(gaps):,} from this row on."
            )
        step_hours = timing.step_hours or 1.0
        return ProfileFile(values, self.in_mw, probabilities=None, step_hours=step_hours, dates=timing.dates)

    def _read_loads(
        self, sheet: Sheet, marks: set[str], problems: list[str], skip: Collection[int]
    ) -> list[np.ndarray]:
        # A file with another separator was saved again, perhaps in a country with another decimal mark.
        if self.layout.conventions.is_known_source and sheet.separator == ",":
            marks = marks or {"."}
        are_factors = not self.in_mw and not self.headerless
        return [
            _read_numbers(sheet, column, marks, problems, below_thousand=are_factors, skip=skip)
            for column in self.loads
        ]

    def _total(
        self, sheet: Sheet, columns: list[np.ndarray], problems: list[str], step_hours: float | None
    ) -> np.ndarray:
        """The sum of the columns, in MW or as factors. Raises the problems, if there are any."""
        for column, values in zip(self.loads, columns, strict=True):
            header = sheet.header[column]
            values /= units_per_mw(header)
            is_operators_energy = self.layout.is_energy and header_key(header) in self.layout.loads
            if (is_energy(header) or is_operators_energy) and step_hours:
                values /= step_hours
            elif is_energy(header):
                problems.append(
                    f"{sheet.where(sheet.header_number, column)}: is energy, and no column of times gives "
                    f"the length of a step. {NAME_THE_COLUMN}"
                )
        if problems:
            raise InputError(*first_problems(problems, sheet.place, MAX_PROBLEMS))
        total = np.asarray(np.sum(columns, axis=0))
        if not self.in_mw:
            _check_factors(sheet, total, self.headerless)
        return total


def _name_only_column(sheet: Sheet) -> None:
    """A table without a header must be one column of numbers. They are factors."""
    filled = {at for cells in sheet.records.values() for at, cell in enumerate(cells) if not is_empty(cell)}
    column = min(filled)
    number, first = next(iter(sheet.records.items()))
    if len(filled) > 1 or not is_number(first[column]):
        shown = short_list(quoted(cell) for cell in first if not is_empty(cell))
        raise no_load_error(sheet.where(number), shown)
    if _may_be_hours_and_values(sheet.column(column)):
        raise InputError(
            f"{sheet.where(number)}: {quoted(first[column])} may be one number, or an hour and a value. "
            "Add a header row, like 'scale' or 'hour,load_mw'."
        )
    sheet.header = [""] * column + ["scale"]


def _may_be_hours_and_values(cells: list[object]) -> bool:
    """Whether what comes before each comma counts up, or starts again at 0 or 1."""
    hours = []
    for cell in cells:
        match = _HOUR_AND_VALUE.fullmatch(str(cell))
        if not match:
            return False
        hours.append(int(match["hour"]))
    return len(hours) > 2 and all(
        after == before + 1 or after <= 1 < before for before, after in pairwise(hours)
    )


def _read_numbers(
    sheet: Sheet,
    column: int,
    marks: set[str],
    problems: list[str],
    *,
    below_thousand: bool,
    skip: Collection[int] = (),
) -> np.ndarray:
    """The values of a column. The rows in `skip` are left at 0, and what is wrong is added to `problems`."""
    cells = sheet.column(column)
    if below_thousand and not marks:
        # A factor or a probability is never in the thousands, so 1,025 shows its decimal mark. After a
        # leading 0, no mark can separate thousands.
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


def empty_row_problems(sheet: Sheet) -> list[str]:
    """In a single column, an empty row may be a missing value, which would move every later hour."""
    if len([header for header in sheet.header if header]) > 1:
        return []
    numbers = list(sheet.records)
    gaps = [before + 1 for before, after in pairwise(numbers) if after > before + 1]
    is_double_spaced = len(numbers) > 2 and len(gaps) == len(numbers) - 1
    rows_with_gaps = numbers[-1] - numbers[0] + 1
    is_whole_days_without_gaps = len(numbers) % 24 == 0 and rows_with_gaps % 24 != 0
    if is_double_spaced or is_whole_days_without_gaps:
        return []
    # An empty row below the header is only layout, unless exactly one hour of the last day is lacking.
    if numbers[0] > sheet.header_number + 1 and len(numbers) % 24 == 23 and not gaps:
        gaps = [numbers[0] - 1]
    return [f"{sheet.where(number)}: the value is missing. Fill it in, or delete the row." for number in gaps]


def _check_factors(sheet: Sheet, values: np.ndarray, headerless: bool) -> None:
    peak = values.max()
    where = sheet.where(sheet.row_number(int(values.argmax())))
    if headerless and peak > _IMPLAUSIBLE_FACTOR:
        raise InputError(f"{where}: {peak:g} has no header to give its unit. {NAME_THE_COLUMN}")
    if peak > (_PLAUSIBLE_FACTOR if headerless else _IMPLAUSIBLE_FACTOR):
        warn(
            f"{where}: every load is multiplied by {peak:g}. If the values are MW, name the column 'load_mw'."
        )


def _normalised(sheet: Sheet, weights: np.ndarray) -> np.ndarray:
    total = weights.sum()
    if not any(abs(total / whole - 1) <= _SUM_TOLERANCE for whole in (1, 100)):
        raise InputError(
            f"{sheet.place}: the probabilities add up to {total:g}. Make them add up to 1, with one row for "
            "each load level."
        )
    return weights / total
