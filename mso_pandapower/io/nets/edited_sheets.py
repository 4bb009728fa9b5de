"""The sheets of a net that were edited by hand, put back into the layout of pandapower's to_excel."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from mso_pandapower.io.tables.cells import is_empty
from mso_pandapower.io.tables.sheets import MAX_TITLE_ROWS, header_key
from mso_pandapower.io.tables.workbooks import Records

# The load flow reads these, though an empty net does not have them.
_OPTIONAL = (
    *("max_p_mw", "min_p_mw", "max_loading_percent", "controllable"),
    *("rating_mva", "grid_forming", "priority", "customers"),
)


def respelled(given: Iterable[Any], known: Iterable[Any]) -> list[Any]:
    """'In Service' becomes in_service, unless that is there too."""
    given, known = list(given), set(known)
    missing = {header_key(str(name)): name for name in known - set(given)}
    return [
        missing.pop(header_key(name), name) if isinstance(name, str) and name not in known else name
        for name in given
    ]


def straightened(records: Records, columns: Iterable[Any]) -> Records:
    """With the header in the first row, and the index, which has no header, in the first column."""
    known = {*columns, *_OPTIONAL}
    top = {number: respelled(cells, known) for number, cells in islice(records.items(), MAX_TITLE_ROWS + 1)}
    first = max(top, key=lambda number: len(known.intersection(top[number])))
    rows = {first: top[first]} | {number: cells for number, cells in records.items() if number > first}
    width = max(map(len, rows.values()))
    rows = {number: [*cells, *[None] * (width - len(cells))] for number, cells in rows.items()}
    used = [at for at in range(width) if not all(is_empty(cells[at]) for cells in rows.values())]
    unnamed = [at for at in used if is_empty(rows[first][at])]
    if len(rows) == 1 or not used:
        return rows
    index = unnamed[0] if unnamed and rows[first][used[0]] in known else used[0]
    order = [index, *(at for at in used if at != index)]
    return {number: [cells[at] for at in order] for number, cells in rows.items()}
