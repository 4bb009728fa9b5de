"""Finding the table in a CSV file or a workbook: its separator, its sheet and its header row."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import MAX_TEXT_BYTES, decode, read_bytes
from mso_pandapower.io.tables.cells import Unreadable, decimal_marks, is_empty, is_number
from mso_pandapower.io.tables.csv_rows import rejoined, split_rows
from mso_pandapower.io.tables.workbooks import (
    MAX_CELLS,
    MAX_ROWS,
    Records,
    is_workbook,
    read_workbook,
    too_large,
)

MAX_TITLE_ROWS = 100
MAX_PROBLEMS = 200

# The semicolon is first so that a file with one column keeps its decimal commas.
_SEPARATORS = ";\t,|"
# A first line like sep=; which tells Excel the separator.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(?P<separator>[^\w\n"])"?[;,\t ]*(?=\n)', re.IGNORECASE)
# Like "Wb(1000".
_UNCLOSED_DISTRIBUTION = re.compile(r"[^\W\d][\w-]*\s*\([^()]*")
# Like 0,5 or 1,234.5.
_NUMBER_WITH_COMMA = re.compile(r"-?\d+,\d[\d.]*%?")
_TOTAL_LABELS = ("total", "totals", "grandtotal", "sum", "summe")

# Tells what a header cell stands for, or None.
Recogniser = Callable[[str], str | None]


@dataclass
class Sheet:
    """A table's header and rows. A row's number is the one that an editor shows. Columns count from 0."""

    place: str  # the file, and perhaps the sheet, as messages name them
    separator: str | None  # None unless it is a CSV file
    header: list[str]  # empty if no row names a known column
    header_number: int
    records: Records  # the rows below the header

    def where(self, number: int, column: int | None = None) -> str:
        """A row or a cell, as messages name it."""
        row = f"{self.place}, row {number}"
        if column is None or column >= len(self.header) or not self.header[column]:
            return row
        name_without_quotes = quoted(self.header[column])[1:-1]
        return f"{row}, column {name_without_quotes}"

    def row_number(self, index: int) -> int:
        """The number of the row that is at this index in each column."""
        return list(self.records)[index]

    def column(self, position: int) -> list[Any]:
        return [cells[position] if position < len(cells) else None for cells in self.records.values()]

    def first_value(self, position: int) -> Any:
        """The first cell of a column that is not empty, or None."""
        return next((cell for cell in self.column(position) if not is_empty(cell)), None)

    def _cells_in(self, positions: Collection[int]) -> Iterator[Any]:
        return (cell for position in positions for cell in self.column(position))

    def decimal_marks(self, positions: Collection[int]) -> set[str]:
        """Only columns known to hold numbers count: "1,2" elsewhere may be a list of buses."""
        marks = decimal_marks(self._cells_in(positions))
        if marks or self.separator != ",":
            return marks
        # In plain CSV, 1.500 is one and a half. A quoted "1,500" gets no such benefit of the doubt.
        if any(cell and "," in cell and is_number(cell) for cell in self._cells_in(positions)):
            return set()
        return {"."}

    def rejoin_distributions(self, positions: Collection[int]) -> None:
        """Put together what the separator split inside the brackets of an unquoted Wb(1000, 1.5)."""
        if self.separator is None:
            return
        for cells in self.records.values():
            for first in sorted(positions):
                if first < len(cells) and _UNCLOSED_DISTRIBUTION.fullmatch(cells[first]):
                    last = next((at for at in range(first + 1, len(cells)) if ")" in cells[at]), first)
                    if not any("(" in cell for cell in cells[first + 1 : last + 1]):
                        cells[first : last + 1] = [rejoined(cells[first : last + 1], self.separator)]

    def shifted_rows(self, numeric: Collection[int]) -> dict[int, str]:
        """A problem for each row in which a stray separator may have moved cells to the wrong columns."""
        if self.separator is None:
            return {}
        width = len(self.header)
        named_width = max(position for position, name in enumerate(self.header) if name) + 1
        # A separator at the end of every line is harmless, unless decimal commas explain it too.
        are_equally_long = len({len(cells) for cells in self.records.values()}) == 1
        allows_empty_end = are_equally_long and "." in decimal_marks(self._cells_in(numeric))
        problems = {}
        for number, cells in self.records.items():
            is_too_long = any(cells[named_width:]) or (len(cells) > width and not allows_empty_end)
            may_be_split = is_too_long and self.separator == "," and _may_hold_split_number(cells, numeric)
            if any(cells[width:]) or may_be_split:
                problems[number] = (
                    f"{self.where(number)}: has {len(cells)} cells for {named_width} column headers, so its "
                    "values may be in the wrong columns. Put double quotes around any cell that contains "
                    f"{self.separator!r}, or give every column a header."
                )
        return problems


def _may_hold_split_number(cells: list[str], numeric: Collection[int]) -> bool:
    """Whether a numeric cell and the next one would make one number with a comma in it."""
    return any(
        _NUMBER_WITH_COMMA.fullmatch(f"{cells[position]},{cells[position + 1]}")
        for position in numeric
        if position + 1 < len(cells)
    )


def header_key(header: str) -> str:
    """What is left of a header without letter case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("%", "percent").replace("/", "per")
    return re.sub(r"[\W_]", "", text)


def first_problems(problems: list[str], place: str, limit: int = MAX_PROBLEMS) -> list[str]:
    """The first problems, and a line that counts the rest."""
    if len(problems) <= limit:
        return problems
    return [*problems[:limit], f"{place}: {len(problems) - limit} more problems. Fix those above first."]


def read_sheet(
    path: Path, recognise: Recogniser, wanted: Collection[str] = (), max_bytes: int = MAX_TEXT_BYTES
) -> Sheet:
    """Of a CSV file that is too large, only the lines that hold one of the `wanted` words are read."""
    data = read_bytes(path, max_bytes)
    if is_workbook(data, path):
        sheet = _from_workbook(read_workbook(data, path), path, recognise)
    else:
        sheet = _from_csv(decode(data, path), path, recognise, wanted)
    if not sheet.header and not sheet.records:
        raise InputError(f"{path}: the file is empty. Add a header row and the data.")
    return sheet


class _HeaderRow(NamedTuple):
    known_columns: int
    number: int  # 0 if no row names a known column


def _find_header(records: Records, recognise: Recogniser) -> _HeaderRow:
    """The row near the top that names the most known columns."""
    best = _HeaderRow(known_columns=0, number=0)
    data_seen = False
    for number, cells in islice(records.items(), MAX_TITLE_ROWS + 1):
        if _is_comment(cells):
            continue
        meanings = {recognise(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200}
        known_columns = len(meanings - {None})
        # A title may mention a column too. Of two equal rows, the one next to the data is the header.
        is_as_good = known_columns > 0 and known_columns == best.known_columns
        if known_columns > best.known_columns or (is_as_good and not data_seen):
            best = _HeaderRow(known_columns, number)
            data_seen = False
        elif not data_seen:
            data_seen = _looks_like_data(cells)
    return best


def _looks_like_data(cells: list[Any]) -> bool:
    return any(map(is_number, cells)) or len([cell for cell in cells if cell]) > 1


def _sheet_below(place: str, separator: str | None, records: Records, header_number: int) -> Sheet:
    header_cells = records.get(header_number, [])
    header = ["" if cell is None else str(cell) for cell in header_cells]
    # Tables pasted together repeat their header.
    below = {
        number: cells
        for number, cells in records.items()
        if number > header_number and cells != header_cells and not _is_comment(cells)
    }
    if below and _is_total(below[max(below)]):
        below.popitem()
    return Sheet(place, separator, header, header_number, below)


def _is_total(cells: list[Any]) -> bool:
    label, *rest = (cell for cell in cells if not is_empty(cell))
    if header_key(str(label)) not in _TOTAL_LABELS:
        return False
    return all(is_number(cell) or isinstance(cell, Unreadable) for cell in rest)


def _is_comment(cells: list[Any]) -> bool:
    """A note on a line of its own, or the fence around a table that was copied from Markdown."""
    return str(cells[0]).startswith(("# ", "```")) and all(map(is_empty, cells[1:]))


def _from_workbook(sheets: dict[str, Records], path: Path, recognise: Recogniser) -> Sheet:
    headers = {title: _find_header(records, recognise) for title, records in sheets.items() if records}
    if not headers:
        return Sheet(str(path), separator=None, header=[], header_number=0, records={})
    most_known = max(header.known_columns for header in headers.values())
    # Any sheet with two known columns could be meant, even if another has more.
    titles = [title for title, header in headers.items() if header.known_columns >= min(most_known, 2)]
    if len(titles) > 1 and most_known > 0:
        raise InputError(
            f"{path}: the sheets {short_list(map(quoted, titles))} each hold such a table. Put all rows on "
            "one sheet, and hide or delete the others."
        )
    if len(titles) > 1:
        raise InputError(f"{path}: no sheet has a header row with a known column. Add one above the data.")
    title = titles[0]
    place = f"{path}, sheet {quoted(title)}" if len(headers) > 1 else str(path)
    return _sheet_below(place, None, sheets[title], headers[title].number)


def _from_csv(text: str, path: Path, recognise: Recogniser, wanted: Collection[str]) -> Sheet:
    if wanted and _has_too_many_cells(text):
        text = _only_lines_with(text, wanted)
    if text.count("\n") > MAX_ROWS or _has_too_many_cells(text):
        raise too_large(path)
    separators = _SEPARATORS
    if declared := _DECLARED_SEPARATOR.match(text):
        separators = declared["separator"]
        text = text[declared.end() :]
    fits = {separator: _fit_of(separator, text, recognise) for separator in separators}
    separator = max(fits, key=fits.__getitem__)
    records = dict(split_rows(text, separator, path))
    return _sheet_below(str(path), separator, records, fits[separator].header_number)


def _has_too_many_cells(text: str) -> bool:
    return any(text.count(separator) > MAX_CELLS for separator in _SEPARATORS)


def _only_lines_with(text: str, words: Collection[str]) -> str:
    """Below the top, where the header is, the other lines are emptied, so that row numbers stay right."""
    any_word = re.compile("|".join(map(re.escape, words)), re.IGNORECASE)
    lines = enumerate(text.split("\n"))
    return "\n".join(
        line if index <= MAX_TITLE_ROWS or any_word.search(line) else "" for index, line in lines
    )


class _Fit(NamedTuple):
    """How well a separator fits a file. The greatest is the best, field by field."""

    known_columns: int
    header_number: int
    header_width: int


def _fit_of(separator: str, text: str, recognise: Recogniser) -> _Fit:
    top = dict(islice(split_rows(text[:1_000_000], separator, path=None), MAX_TITLE_ROWS + 1))
    header = _find_header(top, recognise)
    return _Fit(header.known_columns, header.number, len(top.get(header.number, [])))
