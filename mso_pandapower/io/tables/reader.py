"""Tables with named columns, from CSV or xlsx. Problems in cells are collected, not raised."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.files.formula_guard import unguard
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.tables.cells import (
    CellError,
    is_empty,
    is_placeholder,
    to_flag,
    to_number,
    to_text,
    to_time,
)
from mso_pandapower.io.tables.sheets import Sheet, first_problems, header_key, read_sheet

# A raw cell is left for the caller to read.
Kind = Literal["text", "number", "flag", "time", "raw"]

# Units after a header that change nothing.
_HOUR_UNITS = ("h", "hr", "hrs", "hours", "inhours")
_MONEY_UNITS = ("eur", "usd", "gbp", "chf")
# Units that could change the numbers, as `header_key` spells them: "in days" is "indays".
_OTHER_UNITS = re.compile(
    r"(?:in)?(?:h|hrs?|hours?|s|min|minutes|d|days?|weeks?|months?|a|y|yrs?|years?|time|percent|pct|pu|[km]w"
    r"|k?eur|k?usd)"
)


@dataclass
class Row:
    number: int  # as an editor shows it
    cells: dict[str, Any]  # without the empty and the unreadable ones
    broken: bool = False  # a problem names this row


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def read_table(path: Path, columns: Mapping[str, Kind]) -> Table:
    spellings = _spellings(columns)
    return table_in(read_sheet(path, lambda header: spellings.get(header_key(header))), columns)


def table_in(sheet: Sheet, columns: Mapping[str, Kind]) -> Table:
    spellings = _spellings(columns)
    if not sheet.header:
        number, cells = next(iter(sheet.records.items()))
        raise InputError(
            f"{sheet.place}: no row names a known column; row {number} starts with {quoted(cells[0] or '')}. "
            f"Add a header row with names from: {short_list(columns, 30)}."
        )
    table = Table()
    positions = _match_columns(
        sheet, [spellings.get(header_key(each)) for each in sheet.header], columns, table
    )
    numeric = [position for name, position in positions.items() if columns[name] in ("number", "time")]
    sheet.rejoin_distributions([position for name, position in positions.items() if columns[name] == "time"])
    shifted = sheet.shifted_rows(numeric)
    marks = sheet.decimal_marks(numeric)
    for number, cells in sheet.records.items():
        if number in shifted:
            table.problems.append(shifted[number])
            table.rows.append(Row(number, {}, broken=True))
            continue
        row = Row(number, {})
        for name, position in positions.items():
            cell = cells[position] if position < len(cells) else None
            if is_empty(cell) or (columns[name] != "text" and is_placeholder(cell)):
                continue
            try:
                row.cells[name] = _convert(cell, name, columns[name], marks)
            except CellError as error:
                row.broken = True
                table.problems.append(f"{sheet.where(number, position)}: {error}")
        if row.cells or row.broken:
            table.rows.append(row)
    table.problems = first_problems(table.problems, sheet.place)
    return table


def _is_in_hours(name: str, kind: Kind) -> bool:
    return kind == "time" or name.endswith("hours")


def _spellings(columns: Mapping[str, Kind]) -> dict[str, str]:
    """The column that each accepted header stands for, by the header's key."""
    spellings: dict[str, str] = {}
    for name, kind in columns.items():
        if "cost" in name:
            spellings |= {header_key(name) + unit: name for unit in _MONEY_UNITS}
        elif _is_in_hours(name, kind):
            spellings |= {header_key(name) + unit: name for unit in _HOUR_UNITS}
    # A column's own name wins: repair_hours is not repair with a unit.
    return spellings | {header_key(name): name for name in columns}


def _match_columns(
    sheet: Sheet, names: list[str | None], columns: Mapping[str, Kind], table: Table
) -> dict[str, int]:
    """The position of each known column. What the other headers amount to is noted in `table`."""
    positions: dict[str, int] = {}
    where = sheet.where(sheet.header_number)
    absent = [name for name in columns if name not in names]
    for position, (header, name) in enumerate(zip(sheet.header, names, strict=True)):
        if name in positions:
            table.problems.append(f"{where}: two columns stand for {name!r}. Remove or rename one.")
        elif name:
            positions[name] = position
        elif meant := near_miss(header, absent):
            unit = ", in hours" if _is_in_hours(meant, columns[meant]) else ""
            table.problems.append(
                f"{where}: unknown column {quoted(header)}. Did you mean {meant!r}{unit}? Rename the column; "
                "if it is only a note, start its header with 'note'."
            )
        elif header:
            table.ignored.append(unguard(header))
    table.columns = list(positions)
    return positions


def near_miss(header: str, known: Iterable[str]) -> str | None:
    """The column that a header misspells, cuts short or gives another unit."""
    key = header_key(header[:200])
    if key.startswith("note"):
        return None
    names = {header_key(name): name for name in known}
    without_brackets = header_key(re.split(r"[(\[]", header)[0])
    for known_key, name in names.items():
        has_other_unit = key.startswith(known_key) and _OTHER_UNITS.fullmatch(key[len(known_key) :])
        if known_key == without_brackets or has_other_unit:
            return name
    if close := difflib.get_close_matches(key, names, n=1, cutoff=0.8):
        return names[close[0]]
    for known_key, name in names.items():
        is_cut_short = len(key) >= 4 and known_key.startswith(key)
        # In a short word, two swapped letters fall below the cutoff.
        if _has_two_letters_swapped(key, known_key) or is_cut_short:
            return name
    return None


def _has_two_letters_swapped(word: str, right: str) -> bool:
    return sorted(word) == sorted(right) and sum(a != b for a, b in zip(word, right, strict=True)) == 2


def _convert(cell: object, name: str, kind: Kind, marks: set[str]) -> Any:
    if kind == "raw":
        return cell
    if kind == "text":
        return to_text(cell)
    if kind == "flag":
        return to_flag(cell)
    if kind == "time":
        return to_time(cell, marks)
    return to_number(cell, marks, hours=name.endswith("hours"))
