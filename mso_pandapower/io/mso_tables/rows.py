"""The `mso_*` tables of a net, row by row."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.mso_tables.cells import keys_of
from mso_pandapower.io.studies.elements import ID, check_is_net
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.studies.versions import check_format
from mso_pandapower.io.tables.reader import near_miss
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.resources import Group, Store, Teams
from mso_pandapower.model.spec import Spec, as_key, inner_types
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Options

TABLES: dict[type[Spec], str] = {
    Component: "mso_component",
    Group: "mso_group",
    Store: "mso_store",
    Strategy: "mso_strategy",
    Tie: "mso_tie",
    Search: "mso_search",
    Options: "mso_options",
}
PROFILE, VERSION = "mso_profile", "mso_format"
# Excel cuts a cell off at 32,767 characters. Longer text goes on in columns like `repair__2`.
_LONGEST_CELL, _GOES_ON = 32_000, re.compile(r"(.+)__\d+")
# pandas.read_json makes dates of a column named *_time if all its numbers are above this.
_READ_AS_DATE = 31_536_000

Records = list[tuple[Any, dict[str, Any]]]


def table_of(net: Any, name: str) -> pd.DataFrame:
    table = net.get(name)
    if table is not None and not isinstance(table, pd.DataFrame):
        raise InputError(f"net.{name}: is not a table. Delete it, and create its rows again.")
    return pd.DataFrame() if table is None else table


def check_net(net: Any) -> None:
    check_is_net(net)
    for version in table_of(net, VERSION).get("format", pd.Series()).tolist():
        check_format(version, f"net.{VERSION}")


def is_merged(net: Any) -> bool:
    """Whether it was merged from nets that each had a study. merge_nets joins tables end to end."""
    return len(table_of(net, VERSION)) > 1


def records(net: Any, spec: type[Spec]) -> Records:
    """Each row's label and the cells that it fills."""
    table, rows = table_of(net, TABLES[spec]), []
    for label, *values in table.itertuples(name=None):
        cells: dict[str, Any] = {}
        for column, cell in zip(table.columns, values, strict=True):
            if cell is None or (not isinstance(cell, str) and pd.api.types.is_scalar(cell) and pd.isna(cell)):
                continue
            if isinstance(cell, str) and (begun := _GOES_ON.fullmatch(str(column))) and begun[1] in cells:
                cells[begun[1]] = f"{cells[begun[1]]}{cell.removeprefix(chr(39))}"
            elif isinstance(cell, pd.Timestamp) and str(column).endswith("_time"):
                cells[column] = _hours_behind(cell)
            else:
                cells[column] = cell
        rows.append((label, cells))
    return rows


def _hours_behind(date: pd.Timestamp) -> Any:
    """The number that read_json took for seconds, or else for milliseconds. A typed date stays one."""
    if date == date.normalize():
        return date
    seconds = date.timestamp()
    return seconds if seconds > _READ_AS_DATE else seconds * 1000


def parts_on(net: Any, spec: type[Spec], draft: Draft) -> list[Part]:
    name = TABLES[spec]
    columns = pd.Index([as_key(column) for column in table_of(net, name).columns])
    known = [*spec.model_fields, *([ID] if spec in (Component, Tie, Strategy, Search) else [])]
    for column in columns.difference(known):
        if not _GOES_ON.fullmatch(column) and (meant := near_miss(column, known)):
            draft.problems.append(f"{draft.where}.{name}: unknown column {column!r}. Did you mean {meant!r}?")
    for column in columns[columns.duplicated()]:
        draft.problems.append(f"{draft.where}.{name}: two columns stand for {column!r}. Remove one.")
    parts, keys = [], {column: as_key(column) for column in table_of(net, name) if as_key(column) in known}
    for row, cells in records(net, spec):
        where = f"{draft.where}.{name}, row {row}"
        with draft.collecting():
            parts.append(
                Part(where, keys_of({keys[c]: cell for c, cell in cells.items() if c in keys}, where))
            )
    return parts


def stored(net: Any, spec: type[Spec]) -> list[Part]:
    """The rows that can be read. What is wrong with them is for the run to say."""
    return parts_on(net, spec, Draft("net"))


def put_records(net: Any, spec: type[Spec], rows: Records) -> None:
    if not rows:
        net.pop(TABLES[spec], None)
        return
    filled = [_safe_in_files(cells) for _, cells in rows]
    used = dict.fromkeys([*table_of(net, TABLES[spec]), *(key for cells in filled for key in cells)])
    order = [key for key in dict.fromkeys(["name", "element", ID, *spec.model_fields, *used]) if key in used]
    grid = [[cells.get(key) for key in order] for cells in filled]
    frame = pd.DataFrame(grid, index=[label for label, _ in rows], columns=order, dtype=object)
    for key in order:
        # merge_nets casts a column to the first net's type, so one that may hold text is never numeric.
        field = spec.model_fields.get(key)
        may_be_text = field is not None and any(
            t in (Distribution, Teams) for t in inner_types(field.annotation)
        )
        # Only whole columns of numbers: a flag with gaps would turn into 1 and NaN.
        cells = frame[key].dropna()
        if not may_be_text and len(cells) and all(type(cell) in (int, float) for cell in cells):
            frame[key] = pd.to_numeric(frame[key])
    net[TABLES[spec]] = frame


def _safe_in_files(cells: Mapping[str, Any]) -> dict[str, Any]:
    safe = dict(cells)
    for key, cell in cells.items():
        if str(key).endswith("_time") and isinstance(cell, int | float) and cell > _READ_AS_DATE:
            safe[key] = f"Const({cell!r})"
        elif isinstance(cell, str) and len(cell) > _LONGEST_CELL:
            safe[key] = cell[:_LONGEST_CELL]
            for number, start in enumerate(range(_LONGEST_CELL, len(cell), _LONGEST_CELL), 2):
                safe[f"{key}__{number}"] = "'" + cell[start : start + _LONGEST_CELL]
    return safe
