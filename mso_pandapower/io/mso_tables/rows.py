"""Reads and writes the `mso_*` tables of a net, row by row."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.mso_tables.cells import TEXT_MARK, is_missing, keys_of
from mso_pandapower.io.mso_tables.switch_roles import SwitchRole
from mso_pandapower.io.studies.elements import ID_COLUMN, check_is_net
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.studies.versions import check_format
from mso_pandapower.io.tables.reader import near_miss
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store, Teams
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import Spec, as_key, inner_types
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Options
from mso_pandapower.model.weather import Weather

TABLES: dict[type[Spec], str] = {
    Component: "mso_component",
    Group: "mso_group",
    Store: "mso_store",
    Strategy: "mso_strategy",
    Tie: "mso_tie",
    Search: "mso_search",
    Options: "mso_options",
    Protection: "mso_protection",
    SwitchRole: "mso_switch",
    Weather: "mso_weather",
    Sector: "mso_sector",
    StorageUnit: "mso_storage_unit",
}
# Each row of these is on one element, whose id it has.
SPECS_ON_ELEMENTS: tuple[type[Spec], ...] = (Component, Tie, SwitchRole, StorageUnit)
# The table that a row is on unless it says so. A component must.
DEFAULT_ELEMENTS: dict[type[Spec], str] = {Tie: "switch", SwitchRole: "switch", StorageUnit: "storage"}
PROFILE_TABLE = "mso_profile"
# It has one row for each study, so a merged net has several.
FORMAT_TABLE = "mso_format"
_SPECS_WITH_ID = (*SPECS_ON_ELEMENTS, Strategy, Search, Weather)
# Excel cuts a cell off at 32,767 characters. Longer text goes on in columns like `repair__2`.
_LONGEST_CELL = 32_000
_CONTINUATION_COLUMN = re.compile(r"(?P<key>.+)__\d+")
# pandas.read_json makes dates of a column named *_time if all its numbers are above this.
_READ_AS_DATE_ABOVE = 31_536_000

# The index of each row of a table, with the cells that the row fills.
TableRows = list[tuple[Any, dict[str, Any]]]


def table_of(net: Any, name: str) -> pd.DataFrame:
    """The net's table of that name, or an empty one."""
    table = net.get(name)
    if table is None:
        return pd.DataFrame()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"net.{name}: is not a table. Delete it, and create its rows again.")
    return table


def check_net(net: Any) -> None:
    """It must be a pandapower net, and any study on it must be in a format that can be read."""
    check_is_net(net)
    for version in table_of(net, FORMAT_TABLE).get("format", pd.Series()).tolist():
        check_format(version, f"net.{FORMAT_TABLE}")


def is_merged(net: Any) -> bool:
    """Whether it was merged from nets that each had a study. merge_nets joins tables end to end."""
    return len(table_of(net, FORMAT_TABLE)) > 1


def where_of_row(spec: type[Spec], index: Any, net_where: str = "net") -> str:
    """The place of a row in messages. It also tells which row an entry was read from."""
    return f"{net_where}.{TABLES[spec]}, row {index}"


def read_entries(net: Any, spec: type[Spec], raw: RawStudy) -> list[RawEntry]:
    """An entry for each row of a table. What cannot be read adds to the problems of `raw`."""
    table = table_of(net, TABLES[spec])
    known_keys = list(spec.model_fields)
    if spec in _SPECS_WITH_ID:
        known_keys.append(ID_COLUMN)
    raw.problems += _column_problems(table, known_keys, f"{raw.where}.{TABLES[spec]}")
    key_of_column = {column: as_key(column) for column in table if as_key(column) in known_keys}
    entries = []
    for index, cells in read_rows(net, spec):
        where = where_of_row(spec, index, raw.where)
        known_cells = {key_of_column[name]: cell for name, cell in cells.items() if name in key_of_column}
        with raw.collecting_problems():
            entries.append(RawEntry(where, keys_of(known_cells, where)))
    return entries


def readable_entries(net: Any, spec: type[Spec]) -> list[RawEntry]:
    """The rows that can be read. What is wrong with the table is for the run to say."""
    return read_entries(net, spec, RawStudy("net"))


def _column_problems(table: pd.DataFrame, known_keys: list[str], where: str) -> list[str]:
    """A user may keep columns of their own, so an unknown one is refused only if it looks misspelt."""
    columns = pd.Index([as_key(column) for column in table.columns])
    problems = []
    for column in columns.difference(known_keys):
        if not _CONTINUATION_COLUMN.fullmatch(column) and (meant := near_miss(column, known_keys)):
            problems.append(f"{where}: unknown column {column!r}. Did you mean {meant!r}?")
    for column in columns[columns.duplicated()]:
        problems.append(f"{where}: two columns stand for {column!r}. Remove one.")
    return problems


def read_rows(net: Any, spec: type[Spec]) -> TableRows:
    table = table_of(net, TABLES[spec])
    return [
        (index, _filled_cells(zip(table.columns, cells, strict=True)))
        for index, *cells in table.itertuples(name=None)
    ]


def _filled_cells(row: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """The cells by their columns, with long text joined again, and with what read_json made a date undone."""
    cells: dict[str, Any] = {}
    for column, cell in row:
        if isinstance(cell, str):
            continuation = _CONTINUATION_COLUMN.fullmatch(str(column))
            if continuation and continuation["key"] in cells:
                key = continuation["key"]
                cells[key] = f"{cells[key]}{cell.removeprefix(TEXT_MARK)}"
            else:
                cells[column] = cell
        elif isinstance(cell, pd.Timestamp) and str(column).endswith("_time"):
            cells[column] = _number_behind(cell)
        elif cell is not None and not is_missing(cell):
            cells[column] = cell
    return cells


def _number_behind(date: pd.Timestamp) -> Any:
    """The number that read_json took for seconds, or else for milliseconds. A typed date stays one."""
    if date == date.normalize():
        return date
    seconds = date.timestamp()
    return seconds if seconds > _READ_AS_DATE_ABOVE else seconds * 1000


def write_rows(net: Any, spec: type[Spec], rows: TableRows) -> None:
    """Replace the table, or remove it if there are no rows."""
    if not rows:
        net.pop(TABLES[spec], None)
        return
    safe_rows = [_safe_in_files(cells) for _, cells in rows]
    used = dict.fromkeys([*table_of(net, TABLES[spec]), *(key for cells in safe_rows for key in cells)])
    preferred_order = dict.fromkeys(["name", "element", ID_COLUMN, *spec.model_fields, *used])
    columns = [key for key in preferred_order if key in used]
    table = pd.DataFrame(
        [[cells.get(key) for key in columns] for cells in safe_rows],
        index=[index for index, _ in rows],
        columns=columns,
        dtype=object,
    )
    for key in columns:
        # merge_nets casts a column to the first net's type, so one that may hold text is never numeric.
        if not _may_be_number_or_text(spec, key) and _holds_only_numbers(table[key]):
            table[key] = pd.to_numeric(table[key])
    net[TABLES[spec]] = table


def _may_be_number_or_text(spec: type[Spec], key: str) -> bool:
    if key == "stuck_probability":
        return True
    field = spec.model_fields.get(key)
    return field is not None and any(each in (Distribution, Teams) for each in inner_types(field.annotation))


def _holds_only_numbers(column: pd.Series) -> bool:
    """A flag does not count as a number: a column of flags with gaps would turn into 1 and NaN."""
    cells = column.dropna()
    return len(cells) > 0 and all(type(cell) in (int, float) for cell in cells)


def _safe_in_files(cells: Mapping[str, Any]) -> dict[str, Any]:
    """The cells without a number that read_json would take for a date, or text that Excel would cut off."""
    safe = dict(cells)
    for key, cell in cells.items():
        if str(key).endswith("_time") and isinstance(cell, int | float) and cell > _READ_AS_DATE_ABOVE:
            safe[key] = f"Const({cell!r})"
        elif isinstance(cell, str) and len(cell) > _LONGEST_CELL:
            safe[key] = cell[:_LONGEST_CELL]
            for number, start in enumerate(range(_LONGEST_CELL, len(cell), _LONGEST_CELL), 2):
                safe[f"{key}__{number}"] = TEXT_MARK + cell[start : start + _LONGEST_CELL]
    return safe
