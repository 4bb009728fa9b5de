"""Finding the table in a CSV file or a workbook: its separator, its sheet and its header row."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, some
from mso_pandapower.io.files.text import MAX_TEXT_BYTES, decode, quoted, read_bytes
from mso_pandapower.io.tables.cells import Unreadable, decimal_marks, is_empty, is_number, trim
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
_OPEN_CALL = re.compile(r"[^\W\d][\w-]*\s*\([^()]*")

# Tells what a header cell stands for, or None.
Recogniser = Callable[[str], str | None]


@dataclass
class Sheet:
    place: str
    separator: str | None
    header: list[str]  # empty if no row names a known column
    header_number: int
    records: Records  # the rows below the header

    def where(self, number: int, column: int | None = None) -> str:
        named = column is not None and column < len(self.header) and self.header[column]
        heading = f", column {quoted(named)[1:-1]}" if named else ""
        return f"{self.place}, row {number}{heading}"

    def column(self, position: int) -> list[Any]:
        return [cells[position] if position < len(cells) else None for cells in self.records.values()]

    def decimal_marks(self, positions: Collection[int]) -> set[str]:
        """Only columns known to hold numbers count: "1,2" elsewhere may be a list of buses."""
        marks = decimal_marks(cell for position in positions for cell in self.column(position))
        if not marks and self.separator == ",":
            # In plain CSV, 1.500 is one and a half. A quoted "1,500" gets no such benefit of the doubt.
            cells = (cell for position in positions for cell in self.column(position))
            if not any(cell and "," in cell and is_number(cell) for cell in cells):
                return {"."}
        return marks

    def rejoin_distributions(self, positions: Collection[int]) -> None:
        """Put together what the separator split inside the brackets of an unquoted Wb(1000, 1.5)."""
        if self.separator is None:
            return
        for cells in self.records.values():
            for start in sorted(positions):
                if start < len(cells) and _OPEN_CALL.fullmatch(cells[start]):
                    end = next((end for end in range(start + 1, len(cells)) if ")" in cells[end]), start)
                    if "(" not in "".join(cells[start + 1 : end + 1]):
                        pieces = (str(getattr(cell, "raw", cell)) for cell in cells[start : end + 1])
                        cells[start : end + 1] = [trim(self.separator.join(pieces))]

    def shifted_rows(self, numeric: Collection[int]) -> dict[int, str]:
        """A problem for each row in which a stray separator may have moved cells to the wrong columns."""
        if self.separator is None:
            return {}
        width = len(self.header)
        named = max(position for position, name in enumerate(self.header) if name) + 1
        # A separator at the end of every line is only a habit, unless decimal commas explain it too.
        habit = len({len(cells) for cells in self.records.values()}) == 1 and "." in decimal_marks(
            cell for position in numeric for cell in self.column(position)
        )
        problems = {}
        for number, cells in self.records.items():
            split_number = self.separator == "," and any(
                position + 1 < len(cells)
                and re.fullmatch(r"-?\d+,\d[\d.]*%?", ",".join(cells[position:][:2]))
                for position in numeric
            )
            overhang = any(cells[named:]) or (len(cells) > width and not habit)
            if any(cells[width:]) or (split_number and overhang):
                problems[number] = (
                    f"{self.where(number)}: has {len(cells)} cells for {named} column headers, so its "
                    "values may be in the wrong columns. Put double quotes around any cell that contains "
                    f"{self.separator!r}, or give every column a header."
                )
        return problems


class _Spaced(str):
    """A cell that remembers the spaces around it, which tell "1, 5" from "1,5" if it is joined again."""

    raw: str


def header_key(header: str) -> str:
    """What is left of a header without letter case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("%", "percent").replace("/", "per")
    return re.sub(r"[\W_]", "", text)


def cut_short(problems: list[str], place: str, limit: int = MAX_PROBLEMS) -> list[str]:
    if len(problems) <= limit:
        return problems
    return [*problems[:limit], f"{place}: {len(problems) - limit} more problems. Fix those above first."]


def read_sheet(path: Path, recognise: Recogniser, wanted: Collection[str] = ()) -> Sheet:
    """Of a CSV file that is too large, only the lines that hold one of the `wanted` words are read."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    if is_workbook(data, path):
        sheet = _from_workbook(read_workbook(data, path), path, recognise)
    else:
        sheet = _from_csv(decode(data, path), path, recognise, wanted)
    if not sheet.header and not sheet.records:
        raise InputError(f"{path}: the file is empty. Add a header row and the data.")
    return sheet


def _find_header(records: Records, recognise: Recogniser) -> tuple[int, int]:
    """How many known columns the best header row names, and its number (0 if there is none)."""
    best, header, data_seen = 0, 0, False
    for number, cells in islice(records.items(), MAX_TITLE_ROWS + 1):
        if _is_comment(cells):
            continue
        score = len({recognise(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200} - {None})
        # A title may mention a column too. Of two equal rows, the one next to the data is the header.
        if score > best or (score == best > 0 and not data_seen):
            best, header, data_seen = score, number, False
        else:
            data_seen = data_seen or any(map(is_number, cells)) or sum(map(bool, cells)) > 1
    return best, header


def _sheet(place: str, separator: str | None, records: Records, header_number: int) -> Sheet:
    first = records.get(header_number, [])
    header = ["" if cell is None else str(cell) for cell in first]
    # Tables pasted together repeat their header.
    below = {
        number: cells
        for number, cells in records.items()
        if number > header_number and cells != first and not _is_comment(cells)
    }
    if below and _is_total(below[max(below)]):
        below.popitem()
    return Sheet(place, separator, header, header_number, below)


def _is_total(cells: list[Any]) -> bool:
    label, *rest = (cell for cell in cells if not is_empty(cell))
    return header_key(str(label)) in ("total", "totals", "grandtotal", "sum", "summe") and all(
        is_number(cell) or isinstance(cell, Unreadable) for cell in rest
    )


def _is_comment(cells: list[Any]) -> bool:
    """A note on a line of its own, or the fence around a table that was copied from Markdown."""
    return str(cells[0]).startswith(("# ", "```")) and all(map(is_empty, cells[1:]))


def _from_workbook(sheets: dict[str, Records], path: Path, recognise: Recogniser) -> Sheet:
    found = {title: _find_header(records, recognise) for title, records in sheets.items() if records}
    if not found:
        return Sheet(str(path), None, [], 0, {})
    best = max(score for score, _ in found.values())
    titles = [title for title, (score, _) in found.items() if score >= min(best, 2)]
    if len(titles) > 1 and best:
        raise InputError(
            f"{path}: the sheets {some(map(quoted, titles))} each hold such a table. Put all rows on one "
            "sheet, and hide or delete the others."
        )
    if len(titles) > 1:
        raise InputError(f"{path}: no sheet has a header row with a known column. Add one above the data.")
    title = titles[0]
    place = f"{path}, sheet {quoted(title)}" if len(found) > 1 else str(path)
    return _sheet(place, None, sheets[title], found[title][1])


def _from_csv(text: str, path: Path, recognise: Recogniser, wanted: Collection[str]) -> Sheet:
    if wanted and max(map(text.count, _SEPARATORS)) > MAX_CELLS:
        words, lines = re.compile("|".join(map(re.escape, wanted)), re.IGNORECASE), text.split("\n")
        text = "\n".join(
            line if n <= MAX_TITLE_ROWS or words.search(line) else "" for n, line in enumerate(lines)
        )
    if text.count("\n") > MAX_ROWS or max(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise too_large(path)
    separators = _SEPARATORS
    if declared := re.match(r'"?sep=([^\w\n"])"?[;,\t ]*(?=\n)', text, re.IGNORECASE):
        separators, text = declared[1], text[declared.end() :]

    def fit(separator: str) -> tuple[int, int, int]:
        top = dict(islice(_split(text[:1_000_000], separator, None), MAX_TITLE_ROWS + 1))
        score, number = _find_header(top, recognise)
        return score, number, len(top.get(number, []))

    fits = {separator: fit(separator) for separator in separators}
    separator = max(fits, key=fits.__getitem__)
    return _sheet(str(path), separator, dict(_split(text, separator, path)), fits[separator][1])


def _split(text: str, separator: str, path: Path | None) -> Iterator[tuple[int, list[Any]]]:
    """Rows by the line on which they start. With a path, a quote that is never closed is an error.

    The csv module either refuses a space after a closing quote or lets an open quote swallow rows.
    """
    escaped = re.escape(separator)
    field = re.compile(rf' *+"((?:[^"]++|"")*+)"[ \xa0]*(?={escaped}|\n|\Z)|[^{escaped}\n]*')
    position, number = 0, 1
    while position < len(text):
        start = position
        end = text.find("\n", position)
        end = len(text) if end < 0 else end
        if '"' not in text[start:end]:
            cells, position = text[start:end].split(separator), end + 1
        else:
            cells = []
            while match := field.match(text, position):
                raw = match[0]
                if path and match[1] is None and raw.lstrip().startswith('"') and raw.count('"') % 2:
                    raise InputError(
                        f"{path}, row {number}: the quote in {quoted(raw)} is not closed at the end of "
                        "its cell. "
                        'Close it, and write "" for a quote inside the text.'
                    )
                cells.append(raw if match[1] is None else match[1].replace('""', '"'))
                position = match.end() + 1
                if text[match.end() : position] != separator:
                    break
        cells = [_trimmed(cell) for cell in cells]
        if any(cells):
            yield number, cells
        number += text.count("\n", start, position)


def _trimmed(raw: str) -> str:
    text = trim(raw)
    # Exports write ="001" to keep Excel from dropping the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    if text == raw:
        return raw
    cell = _Spaced(text)
    cell.raw = raw
    return cell
