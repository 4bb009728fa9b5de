"""A user's net, checked, as a copy on which every table has the columns and types that pandapower expects."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import BUS_COLUMNS, ENDS, SWITCHED, broken_tables, missing_numbers
from mso_pandapower.adapter.columns import FLAGS, column, flag
from mso_pandapower.adapter.empty_net import empty_net
from mso_pandapower.common.errors import InputError

# The branches whose limit pandapower takes from max_loading_percent.
RATED = ("line", "trafo", "trafo3w")
_OPTIONAL_NUMBERS = ("max_p_mw", "min_p_mw", "max_loading_percent", "rating_mva")


def empty_like(net: Any) -> Any:
    empty = empty_net()
    empty.update(name=net.get("name", ""), f_hz=net.get("f_hz") or 50.0, sn_mva=float(net.sn_mva))
    return empty


def working_copy(net: Any, model: str = "dc") -> Any:
    """Without results or objects. Only the numbers that the flow `model` needs must be there."""
    _refuse(broken_tables(net))
    fresh = empty_like(net)
    for key, table in net.items():
        is_left_out = key.startswith(("res_", "_", "mso_")) or key == "controller"
        if isinstance(table, pd.DataFrame) and not is_left_out:
            fresh[key] = _completed(table, fresh.get(key), is_read=key in BUS_COLUMNS)
    fresh["std_types"] = copy.deepcopy(net.get("std_types", fresh.std_types))
    _set_aside_dangling_rows(fresh)
    _refuse(missing_numbers(fresh, model))
    # No branch needs these voltages, but pandapower asks for one at every bus.
    fresh.bus["vn_kv"] = fresh.bus.vn_kv.where(np.isfinite(fresh.bus.vn_kv) & (fresh.bus.vn_kv > 0), 1.0)
    _set_ratings(fresh)
    return fresh


def with_lines_in_service(net: Any, lines: list[int]) -> Any:
    """A net that shares all its other tables with this one."""
    if not lines:
        return net
    changed = copy.copy(net)
    changed["line"] = net.line.assign(in_service=flag(net.line, "in_service") | net.line.index.isin(lines))
    return changed


def _refuse(found: Iterator[str]) -> None:
    if problems := list(found):
        raise InputError(*problems)


def _completed(table: pd.DataFrame, blank: pd.DataFrame | None, is_read: bool) -> pd.DataFrame:
    """With every column of pandapower's blank table. One that we read also gets proper flags and numbers."""
    types = {} if blank is None else blank.dtypes.to_dict()
    new: dict[str, Any] = {}
    for name, kind in types.items():
        if name not in table:
            new[name] = FLAGS.get(name, False) if pd.api.types.is_bool_dtype(kind) else np.nan
    if "tap_changer_type" in new:  # pandapower 2 had a flag for it, and a blank would mean no tap.
        ideal = column(table, "tap_phase_shifter", 0.0) != 0
        new["tap_changer_type"] = np.where(ideal, "Ideal", "Ratio").astype(object)
    if not is_read:
        return table.assign(**new)
    for name in table:
        if name in FLAGS:
            new[name] = flag(table, name)
        elif name in _OPTIONAL_NUMBERS or pd.api.types.is_float_dtype(types.get(name)):
            new[name] = column(table, name)
    for name in ("parallel", "df"):
        if name in types:
            new[name] = column(table, name, 1.0)
    return table.assign(**new).set_axis(table.index.astype(int))


def _set_aside_dangling_rows(net: Any) -> None:
    """What can carry nothing may lack data, or name a bus or branch that is gone."""
    live = net.bus.index[net.bus.in_service]
    for element, names in BUS_COLUMNS.items():
        table = net[element]
        for name in names:
            buses = column(table, name)
            table[name] = buses.where(buses.isin(net.bus.index), net.bus.index[0]).astype(int)
        if element in ENDS:
            # A three-winding transformer still joins its other two buses.
            table["in_service"] &= table[list(names)].isin(live).sum(axis=1) >= 2
    switch = net.switch
    switch["element"] = column(switch, "element", -1).astype(int)
    switch["z_ohm"] = switch.z_ohm.fillna(0.0)
    for kind, element in SWITCHED.items():
        # As a coupler from its bus to the same bus, it does nothing.
        dangling = (switch.et == kind) & ~switch.element.isin(net[element].index)
        switch.loc[dangling, ["et", "z_ohm"]] = "b", 0.0
        switch.loc[dangling, "element"] = switch.bus[dangling]


def _set_ratings(net: Any) -> None:
    """Put each `rating_mva` into the columns that pandapower takes ratings from. 0 is no limit."""
    for element in (*RATED, "impedance"):
        table = net[element]
        given = column(table, "rating_mva").replace(np.inf, 0.0)
        percent = column(table, "max_loading_percent", 100.0).replace(np.inf, 0.0)
        if element == "impedance":
            # Converters write the net's own base where there is no rating.
            table["rated_by_base"] = given.isna() & ~np.isclose(table.sn_mva, net.sn_mva, rtol=1e-9, atol=0)
            table["rating_mva"] = given.fillna(table.sn_mva.where(table.rated_by_base, 0.0))
        elif element == "line":
            current = given / table.parallel / (np.sqrt(3) * table.from_bus.map(net.bus.vn_kv))
            table["max_i_ka"] = current.fillna(table.max_i_ka).replace(np.inf, 0.0).fillna(0.0)
            table["df"] = table.df.where(given.isna(), 1.0)
            table["max_loading_percent"] = percent.where(given.isna(), 100.0)
        else:
            own = table.sn_hv_mva if element == "trafo3w" else table.sn_mva * table.df * table.parallel
            table["max_loading_percent"] = (100 * given / own).fillna(percent)
