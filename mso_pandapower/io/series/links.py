"""What a row follows where its own cells do not say it: extra columns, which stay with their rows.

`set_time_series` writes them for what a net carries, so that the user's cells stay as they are. A study's own
copy of the net has them worked into `profile`, `p_mw` and `scaling`.
"""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.adapter.columns import column, name_text
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES
from mso_pandapower.adapter.profiles import PROFILE_COLUMN, profile_names
from mso_pandapower.common.quiet import quietly
from mso_pandapower.io.nets.controllers import CONTROLLER_TABLE, controls_in

NAME_COLUMN = "mso_series"
LINK_COLUMNS = (NAME_COLUMN, "mso_p_mw", "mso_scaling")
# Before a name: the row follows nothing, for as long as its `profile` has that name.
_FIXED = "(fixed) "


class Link(NamedTuple):
    name: str
    # What stands in for the row's own cells at a factor of 1.
    p_mw: float = np.nan
    scaling: float = np.nan


Links = Mapping[tuple[str, int], Link]


def fixed(profile: str) -> Link:
    return Link(_FIXED + profile)


def _tables(net: Any) -> dict[str, pd.DataFrame]:
    tables = {element: net.get(element) for element in (*DEMAND_TABLES, *SOURCE_TABLES)}
    return {element: table for element, table in tables.items() if isinstance(table, pd.DataFrame)}


def write_links(net: Any, links: Links) -> None:
    """Replace all that the net has."""
    # The tables of a subnet are slices, and pandas warns of writing to one.
    with quietly():
        for element, table in _tables(net).items():
            own = [links.get((element, row)) for row in table.index]
            for position, name in enumerate(LINK_COLUMNS):
                cells = [link and link[position] for link in own]
                if not all(map(pd.isna, cells)):
                    table[name] = pd.Series(cells, table.index, object if name == NAME_COLUMN else float)
                elif name in table:
                    del table[name]


def with_links(net: Any, links: Links) -> Any:
    """A net with just these links. It shares its other tables with this one."""
    linked = copy.copy(net)
    for element, table in _tables(net).items():
        linked[element] = table.copy()
    write_links(linked, links)
    return linked


def with_links_applied(net: Any) -> Any:
    """A net whose own cells say what its rows follow, and without the data that the series came from."""
    applied = copy.copy(net)
    applied.pop("profiles", None)
    controlled = set()
    for element, table in _tables(net).items():
        if NAME_COLUMN in table:
            applied[element] = _applied(element, table)
            controlled |= {(element, row) for row in table.index[_is_sized(table)]}
    taken = [
        control.row
        for control in controls_in(net)
        if control.is_series and all((control.element, row) in controlled for row in control.rows)
    ]
    if taken:
        applied[CONTROLLER_TABLE] = net[CONTROLLER_TABLE].drop(index=taken)
    return applied


def _is_sized(table: pd.DataFrame) -> pd.Series:
    return column(table, "mso_p_mw").notna() | column(table, "mso_scaling").notna()


def _followed(linked: str, own: str) -> str | None:
    if linked == fixed(own).name:
        return None
    return (own if linked.startswith(_FIXED) else linked or own) or None


def _applied(element: str, table: pd.DataFrame) -> pd.DataFrame:
    names = list(map(_followed, map(name_text, table[NAME_COLUMN]), profile_names(table)))
    new = {PROFILE_COLUMN: pd.Series(names, table.index, object)}
    is_sized = _is_sized(table)
    if is_sized.any():
        new["p_mw"] = column(table, "mso_p_mw").fillna(column(table, "p_mw"))
        new["scaling"] = column(table, "mso_scaling").fillna(column(table, "scaling", 1.0))
        size = new["p_mw"] * new["scaling"]
        # A limit would take the place of the set point, and a slack has none unless it is given one.
        if element == "gen" or (element == "sgen" and "max_p_mw" in table):
            new["max_p_mw"] = column(table, "max_p_mw").mask(is_sized, size)
        if element != "load" and "min_p_mw" in table:
            least = column(table, "min_p_mw")
            new["min_p_mw"] = least.mask(is_sized & (least > size), size)
    return table.drop(columns=list(LINK_COLUMNS), errors="ignore").assign(**new)
