"""The sheets of a net that were edited by hand, put back into the layout of pandapower's to_excel."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from mso_pandapower.io.tables.cells import is_empty
from mso_pandapower.io.tables.sheets import MAX_TITLE_ROWS, header_key
from mso_pandapower.io.tables.workbooks import Records

# The load flow reads these, though an empty net does not have them.
_OPTIONAL_COLUMNS = (
    "max_p_mw",
    "min_p_mw",
    "max_loading_percent",
    "controllable",
    "rating_mva",
    "grid_forming",
    "priority",
    "customers",
    "sector",
)


def respelled(given: Iterable[Any], known: Iterable[Any]) -> list[Any]:
    """The names, spelled as the known ones: 'In Service' becomes in_service, unless that is there too."""
    names = list(given)
    known = set(known)
    missing = {header_key(str(name)): name for name in known - set(names)}
    for position, name in enumerate(names):
        if isinstance(name, str) and name not in known:
            names[position] = missing.pop(header_key(name), name)
    return names


def in_standard_layout(records: Records, columns: Iterable[Any]) -> Records:
    """With the header in the first row, and the index, which has no header, in the first column."""
    known = {*columns, *_OPTIONAL_COLUMNS}
    return _with_index_first(_from_header_on(records, known), known)


def _from_header_on(records: Records, known: set[Any]) -> Records:
    """The row near the top that names the most known columns and those below it, all equally long."""
    top = {number: respelled(cells, known) for number, cells in islice(records.items(), MAX_TITLE_ROWS + 1)}
    header_number = max(top, key=lambda number: len(known.intersection(top[number])))
    rows = {header_number: top[header_number]}
    rows |= {number: cells for number, cells in records.items() if number > header_number}
    width = max(map(len, rows.values()))
    return {number: cells + [None] * (width - len(cells)) for number, cells in rows.items()}


def _with_index_first(rows: Records, known: set[Any]) -> Records:
    """Columns that hold nothing are left out."""
    header = next(iter(rows.values()))
    used = [at for at in range(len(header)) if not all(is_empty(cells[at]) for cells in rows.values())]
    if len(rows) == 1 or not used:
        return rows
    unnamed = [column for column in used if is_empty(header[column])]
    starts_with_data = header[used[0]] in known
    index = unnamed[0] if unnamed and starts_with_data else used[0]
    order = [index, *(column for column in used if column != index)]
    return {number: [cells[column] for column in order] for number, cells in rows.items()}
