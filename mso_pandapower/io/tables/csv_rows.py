"""Splits CSV text into rows of cells.

The csv module is not used: it either refuses a space after a closing quote or lets an open quote swallow
rows.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.tables.cells import trim


class _TrimmedCell(str):
    """A cell that remembers the spaces around it, which tell "1, 5" from "1,5" if it is joined again."""

    raw: str


def split_rows(text: str, separator: str, path: Path | None) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with the number of the line on which it starts.

    With a path, a quote that is never closed is an error.
    """
    cell_pattern = _cell_pattern(separator)
    position = 0
    number = 1
    while position < len(text):
        start = position
        end = text.find("\n", start)
        line = text[start:] if end < 0 else text[start:end]
        if '"' not in line:
            cells = line.split(separator)
            position += len(line) + 1
            if _may_need_trimming(line, separator):
                cells = [_trimmed(cell) for cell in cells]
        else:
            # A cell in quotes may hold separators and line breaks.
            cells = []
            while match := cell_pattern.match(text, position):
                cells.append(_without_quotes(match, path, number))
                position = match.end() + 1
                if text[match.end() : position] != separator:
                    break
            cells = [_trimmed(cell) for cell in cells]
        if any(cells):
            yield number, cells
        number += text.count("\n", start, position)


def _may_need_trimming(line: str, separator: str) -> bool:
    """Few lines do, and a table of time series has millions of cells."""
    bounded = f",{line.replace(separator, ',')},"
    return not bounded.isprintable() or " ," in bounded or ", " in bounded


def rejoined(cells: list[str], separator: str) -> str:
    """The one cell that these were before a separator split them."""
    return trim(separator.join(cell.raw if isinstance(cell, _TrimmedCell) else cell for cell in cells))


def _cell_pattern(separator: str) -> re.Pattern[str]:
    escaped = re.escape(separator)
    in_quotes = r' *+"(?P<inside>(?:[^"]++|"")*+)"[ \xa0]*'
    at_end_of_cell = rf"(?={escaped}|\n|\Z)"
    plain = rf"[^{escaped}\n]*"
    return re.compile(f"{in_quotes}{at_end_of_cell}|{plain}")


def _without_quotes(cell: re.Match[str], path: Path | None, number: int) -> str:
    if cell["inside"] is not None:
        return cell["inside"].replace('""', '"')
    raw = cell[0]
    if path and raw.lstrip().startswith('"') and raw.count('"') % 2 == 1:
        raise InputError(
            f"{path}, row {number}: the quote in {quoted(raw)} is not closed at the end of its cell. "
            'Close it, and write "" for a quote inside the text.'
        )
    return raw


def _trimmed(raw: str) -> str:
    text = trim(raw)
    # Exports write ="001" to keep Excel from dropping the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    if text == raw:
        return raw
    cell = _TrimmedCell(text)
    cell.raw = raw
    return cell
