"""The register: every asset that the log would have named, had it failed."""

import re
from dataclasses import dataclass, field
from typing import Any

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.failure_records import sources
from mso_pandapower.io.failure_records.dates import Moment, is_never, read_dates
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.io.tables.reader import Kind, Row
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.model.spec import fold

_COLUMNS: dict[str, Kind] = {
    "component": "text",
    "kind": "text",
    "commissioned": "raw",
    "retired": "raw",
    "length_km": "number",
}


@dataclass
class Entry:
    name: str
    kind: str
    # Its row, as messages name it.
    where: str = ""
    commissioned: Moment | None = None
    retired: Moment | None = None
    length_km: float | None = None
    # The year of commissioning has two digits, so its century is a guess.
    has_short_year: bool = False
    keys: dict[str, Any] = field(default_factory=dict)


def read_register(source: object, date_order: str | None, notes: list[str]) -> dict[str, Entry]:
    """The assets by their folded names."""
    sheet = sources.sheet_of(source, "assets", _COLUMNS)
    table = sources.checked_table(sheet, {**_COLUMNS, **sources.COMPONENT_KEYS}, ("component", "kind"))
    if not table.rows:
        raise InputError(f"{sheet.place}: has no rows. Add one for each asset.")
    notes += sources.unused_columns(sheet, table)
    rows = _once_each(sheet, table.rows, notes)
    undated = sources.gaps_within_kinds(sheet, rows, "commissioned", "Give its date or a likely year")
    raise_if_any([*sources.problems_in_lengths(sheet, rows), *undated], sheet.place)
    cells = {
        sources.where(sheet, row, column): row.cells[column]
        for row in rows
        for column in ("commissioned", "retired")
        if column in row.cells and not (column == "retired" and is_never(row.cells[column]))
    }
    dates = read_dates(cells, date_order, sheet.place, of_assets=True)
    forms = {moment.form for moment in dates.values()}
    if "year" in forms:
        notes.append(f"{sheet.place}: a year alone is taken as 1 July, unless an outage shows otherwise.")
    if "number" in forms:
        notes.append(f"{sheet.place}: numbers in the columns of dates are read as a spreadsheet's days.")
    return {
        fold(row.cells["component"]): Entry(
            row.cells["component"],
            kind,
            sheet.where(row.number),
            commissioned=dates.get(sources.where(sheet, row, "commissioned")),
            retired=dates.get(sources.where(sheet, row, "retired")),
            length_km=row.cells.get("length_km") or None,
            has_short_year=not re.search(r"\d{4}", str(row.cells.get("commissioned"))),
            keys=sources.component_keys(row),
        )
        for row, kind in zip(rows, sources.kinds_of(rows), strict=True)
    }


def _once_each(sheet: Sheet, rows: list[Row], notes: list[str]) -> list[Row]:
    by_name: dict[str, Row] = {}
    problems, repeated = [], []
    for row in rows:
        first = by_name.setdefault(fold(row.cells["component"]), row)
        if first.cells != row.cells:
            problems.append(
                f"{sources.where(sheet, row, 'component')}: {quoted(row.cells['component'])} is also in row "
                f"{first.number}, with other values. Remove one, or give each asset its own name."
            )
        elif first is not row:
            repeated.append(row.number)
    raise_if_any(problems, sheet.place)
    if repeated:
        notes.append(
            f"{sheet.place}: rows that repeat another are counted once: rows {short_list(repeated)}."
        )
    return list(by_name.values())
