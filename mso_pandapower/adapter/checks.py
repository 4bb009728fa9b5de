"""What is wrong with a net, by table and row."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.columns import FLAGS, column, flag, in_service, unreadable
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES

# The columns that name each kind of branch's buses.
ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
}
# The same for every table that the load flow reads.
BUS_COLUMNS = {"bus": (), **ENDS, **dict.fromkeys((*DEMAND_TABLES, *SOURCE_TABLES, "switch"), ("bus",))}
# The table that a switch's `element` points into, by its `et`.
SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
# A blank in these has a meaning, so text must not pass for one.
_MAY_BE_BLANK = (
    *("max_p_mw", "min_p_mw", "scaling", "max_i_ka", "max_loading_percent", "rating_mva", "df", "parallel"),
    *("z_ohm", "tap_pos", "tap_neutral", "tap_step_percent", "tap_step_degree", "loss_percent", "loss_mw"),
    *("pz_mw", "loading_percent", "efficiency_percent"),
)
# The columns that a branch's reactance, shift and rating come from.
_NEEDED = {
    "line": ("x_ohm_per_km", "length_km", "parallel", "df"),
    "trafo": (
        *("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
        *("shift_degree", "parallel", "df"),
    ),
    "trafo3w": (
        *("sn_hv_mva", "vn_hv_kv", "vk_hv_percent", "vkr_hv_percent"),
        *("sn_mv_mva", "vn_mv_kv", "vk_mv_percent", "vkr_mv_percent"),
        *("sn_lv_mva", "vn_lv_kv", "vk_lv_percent", "vkr_lv_percent"),
        *("shift_mv_degree", "shift_lv_degree"),
    ),
    "impedance": ("xft_pu", "sn_mva"),
}


def broken_tables(net: Any) -> Iterator[str]:
    """On the net as it is given."""
    base = net.get("sn_mva")
    if not isinstance(base, Real) or not 0 < float(base) < np.inf:
        yield f"net.sn_mva: {base!r} is no base power. Set it to a number above 0."
    if not len(net.bus):
        yield "net.bus: the net has no bus. Give a net with buses, loads and sources."
    tables = {name: net[name] for name in BUS_COLUMNS if isinstance(net.get(name), pd.DataFrame)}
    problems = [problem for name, table in tables.items() for problem in _broken_labels(name, table)]
    if problems:
        yield from problems
        return
    for element, table in tables.items():
        if not len(table):
            continue
        used = in_service(net, element)
        for name in BUS_COLUMNS[element]:
            for row in used.index[~column(used, name).isin(net.bus.index)]:
                bus = used[name][row] if name in used else "given"
                yield f"net.{element}, row {row}, {name}: there is no bus {bus}. Correct it, or drop the row."
        for name in (*FLAGS, "grid_forming"):
            for row, cell in unreadable(table, name).items():
                yield f"net.{element}, row {row}, {name}: {cell!r} is not a flag. Write True or False."
        for name in _MAY_BE_BLANK:
            for row, cell in unreadable(used, name).items():
                yield f"net.{element}, row {row}, {name}: {cell!r} is not a number. Correct it, or clear it."
    if "switch" in tables and len(tables["switch"]):
        yield from _broken_switches(net, tables["switch"])


def _broken_labels(element: str, table: pd.DataFrame) -> Iterator[str]:
    for name in table.columns[table.columns.duplicated()]:
        yield f"net.{element}, {name}: two columns have this name. Drop one."
    for row in table.index[table.index.duplicated()]:
        yield f"net.{element}, row {row}: the index is used twice. Give each row its own."
    if pd.api.types.is_integer_dtype(table.index):
        return
    for row in table.index:
        if not (isinstance(row, Real) and float(row).is_integer()):
            yield f"net.{element}, row {row!r}: the index is not a whole number. Give each row one."


def _broken_switches(net: Any, switch: pd.DataFrame) -> Iterator[str]:
    kinds = switch.get("et", [None] * len(switch))
    cells = zip(switch.index, kinds, column(switch, "element"), flag(switch, "closed"), strict=True)
    rows = {kind: set(net[element].index) for kind, element in SWITCHED.items()}
    for row, kind, target, closed in cells:
        if kind not in SWITCHED:
            yield f"net.switch, row {row}, et: {kind!r} is no kind of switch. Use b, l, t or t3."
        # A closed switch whose line or transformer was dropped does nothing, in pandapower too.
        elif target not in rows[kind] and (kind == "b" or not closed):
            missing = f"{SWITCHED[kind]} {target:.0f}"
            yield f"net.switch, row {row}, element: there is no {missing}. Correct it, or drop the row."


def missing_numbers(net: Any, model: str) -> Iterator[str]:
    """On a copy with complete tables."""
    for element, names in _NEEDED.items():
        table = in_service(net, element)
        for name in names if len(table) else ():
            if model == "dc" or not name.startswith(("x", "shift")):
                for row in table.index[~np.isfinite(column(table, name))]:
                    yield f"net.{element}, row {row}, {name}: is not a number. Fill it in."
            if name in ("df", "parallel") or name.startswith("sn_"):
                for row in table.index[column(table, name) <= 0]:
                    yield f"net.{element}, row {row}, {name}: is 0 or less. Make it more than 0."
    for element in ENDS:
        table = in_service(net, element)
        for row in table.index[column(table, "rating_mva") < 0]:
            yield f"net.{element}, row {row}, rating_mva: is below 0. Give the rating, or 0 for no limit."
    yield from _missing_tap_tables(net)
    yield from _missing_voltages(net, model)


def _missing_voltages(net: Any, model: str) -> Iterator[str]:
    voltage = column(net.bus, "vn_kv")
    unknown = set(net.bus.index[~np.isfinite(voltage) | (voltage <= 0)])
    if not unknown:
        return
    for bus, branch in _voltages_needed(net, model):
        if bus in unknown:
            unknown.remove(bus)
            yield f"net.bus, row {bus}, vn_kv: is not a voltage above 0, and {branch} needs it. Fill it in."


def _missing_tap_tables(net: Any) -> Iterator[str]:
    known = column(net.get("trafo_characteristic_table", pd.DataFrame()), "id_characteristic").dropna()
    for element in ("trafo", "trafo3w"):
        table = in_service(net, element)
        is_lost = flag(table, "tap_dependency_table") & ~column(table, "id_characteristic_table").isin(known)
        for row in table.index[is_lost]:
            yield (
                f"net.{element}, row {row}, id_characteristic_table: names nothing in "
                "net.trafo_characteristic_table. Correct it, or set tap_dependency_table to False."
            )


def _voltages_needed(net: Any, model: str) -> Iterator[tuple[int, str]]:
    """Each bus at whose voltage a branch's ohms or amperes are turned into per unit or MW."""
    lines = in_service(net, "line")
    switch = net.switch
    needs = []
    if model == "transport":
        by_current = (lines.max_i_ka > 0) & np.isfinite(lines.max_i_ka) & column(lines, "rating_mva").isna()
        needs = [("line", lines.from_bus[by_current])]
    elif model == "dc":
        needs = [("line", lines.from_bus), ("switch", switch.bus[(switch.et == "b") & (switch.z_ohm > 0)])]
        needs += [(key, in_service(net, key)[end]) for key in ("trafo", "trafo3w") for end in ENDS[key]]
    for element, buses in needs:
        for row, bus in buses.items():
            yield bus, f"{element} {row}"
