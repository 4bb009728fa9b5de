"""A table of records from a file or a DataFrame, and what all such tables share."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.io.study_files.schema import columns_of
from mso_pandapower.io.tables.cells import is_empty, trim
from mso_pandapower.io.tables.reader import Kind, Row, Table, table_in
from mso_pandapower.io.tables.sheets import Sheet, header_key, read_sheet
from mso_pandapower.model.components import Component
from mso_pandapower.model.spec import fold

# A row of assets may have these, and hands them on to its component.
COMPONENT_KEYS = columns_of(Component, "modes", "kind")
# The longest lines in the world are shorter.
_LONGEST_KM = 5000


def path_of(source: object) -> Path | None:
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def sheet_of(source: object, argument: str, columns: Iterable[str]) -> Sheet:
    """`columns` are those by which the header of a file is found."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, argument)
    path = path_of(source)
    if path is None:
        raise InputError(
            f"{argument}: a {type(source).__name__} is not a table. Give a DataFrame, or the path of a CSV "
            "or xlsx file."
        )
    names = {header_key(name): name for name in columns}
    return read_sheet(path, lambda header: names.get(header_key(header)))


class _Frame(Sheet):
    def where(self, number: int, column: int | None = None) -> str:
        """Its header is no row."""
        return self.place if number == self.header_number else super().where(number, column)


def _from_frame(frame: pd.DataFrame, place: str) -> Sheet:
    """A row goes by its label if the labels are distinct whole numbers, and else by its position from 0."""
    has_numbers = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    numbers = frame.index.tolist() if has_numbers else range(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = (list(map(_plain, row)) for row in frame.astype(object).itertuples(index=False, name=None))
    records = {number: row for number, row in zip(numbers, rows, strict=True) if not all(map(is_empty, row))}
    return _Frame(place, None, [str(name) for name in frame.columns], min(numbers, default=0) - 1, records)


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return trim(cell)
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, np.datetime64):
        return pd.Timestamp(cell)
    return cell.item() if isinstance(cell, np.generic) else cell


def checked_table(sheet: Sheet, columns: Mapping[str, Kind], needed: Sequence[str]) -> Table:
    """Every cell has been read, and every row has the `needed` ones."""
    table = table_in(sheet, columns) if sheet.header else Table()
    raise_if_any(table.problems, sheet.place)
    if absent := [name for name in needed if name not in table.columns]:
        raise InputError(
            f"{sheet.place}: has no column {short_list(map(repr, absent))}. Add it, or rename the column "
            "that holds it."
        )
    problems = [
        f"{where(sheet, row, name)}: is empty. Fill it in, or remove the row."
        for row in table.rows
        for name in needed
        if row.cells.get(name, "") == ""
    ]
    raise_if_any(problems, sheet.place)
    return table


def where(sheet: Sheet, row: Row, column: str) -> str:
    return f"{sheet.where(row.number)}, column {column}"


def unused_columns(sheet: Sheet, table: Table) -> Iterator[str]:
    if unused := [name for name in table.ignored if not name.casefold().startswith(("note", "comment"))]:
        yield f"{sheet.place}: these columns are not used: {short_list(map(quoted, unused), 12)}."


def kinds_of(rows: Iterable[Row]) -> list[str]:
    """Each row's kind, in its commonest spelling. "Cable", "cable" and "cable." are one kind."""
    kinds = [row.cells["kind"] for row in rows]
    spellings: dict[str, str] = {}
    usual = {
        kind: spellings.setdefault(fold(unicodedata.normalize("NFKC", kind)).rstrip(".,;"), kind)
        for kind, _ in Counter(kinds).most_common()
    }
    return [usual[kind] for kind in kinds]


def component_keys(row: Row) -> dict[str, Any]:
    return {key: row.cells[key] for key in COMPONENT_KEYS if key in row.cells}


def gaps_within_kinds(sheet: Sheet, rows: Sequence[Row], column: str, fix: str) -> Iterator[str]:
    """A problem for each row that lacks what others of its kind have. A length of 0 is none."""
    kinds = kinds_of(rows)
    filled = {kind for kind, row in zip(kinds, rows, strict=True) if row.cells.get(column)}
    for kind, row in zip(kinds, rows, strict=True):
        if kind in filled and not row.cells.get(column):
            yield (
                f"{where(sheet, row, column)}: is empty or 0, but others of the kind {quoted(kind)} have "
                f"one. {fix}, or give this asset a kind of its own."
            )


def problems_in_lengths(sheet: Sheet, rows: Sequence[Row]) -> Iterator[str]:
    yield from gaps_within_kinds(sheet, rows, "length_km", "Give its length")
    for row in rows:
        length = row.cells.get("length_km", 0)
        if not 0 <= length <= _LONGEST_KM:
            yield f"{where(sheet, row, 'length_km')}: {length:g} is not the length of a line. Give it in km."
