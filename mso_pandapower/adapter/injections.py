"""Which rows of a net are demands and which are sources, how large, and which can form a grid."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.columns import column, flag, in_service
from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.network import Storage

PHASES = ("p_a_mw", "p_b_mw", "p_c_mw")
DEMAND_TABLES = ("load", "motor", "ward", "xward", "asymmetric_load")
SOURCE_TABLES = ("gen", "sgen", "ext_grid", "asymmetric_sgen")
# As pandapower, SimBench and the CIM converter write them: PV, WP, WT, PV_MV, Wind_MV, wind onshore.
_PV_OR_WIND = r"pv|solar|photovolt|fotovolt|wind|(?<![a-z])(?:wp|wpp|wt|wtg|wec|wea|wka)(?![a-z])"


def supply_of(element: str, table: pd.DataFrame) -> pd.Series:
    """What each row can inject, in MW. A demand is negative."""
    scaling = column(table, "scaling", 1.0)
    sign = -1 if element in DEMAND_TABLES else 1
    if element == "ext_grid":
        return column(table, "max_p_mw", np.inf).clip(lower=0)
    if element == "motor":
        shaft = column(table, "pn_mech_mw") * column(table, "loading_percent", 100.0)
        return -shaft / column(table, "efficiency_percent", 100.0) * scaling
    if element in ("ward", "xward"):
        return -column(table, "ps_mw") - column(table, "pz_mw", 0.0)
    if element.startswith("asymmetric"):
        return sign * sum(column(table, phase) for phase in PHASES) * scaling
    set_point = sign * column(table, "p_mw") * scaling
    if element == "load":
        return set_point
    limit = column(table, "max_p_mw")
    if element == "gen":
        # A slack balances the net, so its set point is no limit.
        return limit.fillna(set_point.mask(flag(table, "slack"), np.inf))
    return limit.where(flag(table, "controllable")).fillna(set_point)


def _forms_grid(element: str, table: pd.DataFrame, supply: pd.Series) -> pd.Series:
    if element == "gen":
        by_default = supply > 0
    elif element == "sgen":
        by_default = flag(table, "controllable") & (supply >= 0)
    else:
        by_default = pd.Series(element == "ext_grid", table.index)
    if element in ("gen", "sgen") and "type" in table:
        by_default &= ~table["type"].astype(str).str.contains(_PV_OR_WIND, case=False, na=False)
    forms = column(table, "grid_forming").fillna(by_default.astype(float)) != 0
    # A battery holds the voltage while it charges, but a load never does.
    return forms & ((supply >= 0) | (element in SOURCE_TABLES))


def _bad_priorities_and_customers(element: str, table: pd.DataFrame) -> Iterator[str]:
    for name in ("priority", "customers"):
        if name in table:
            numbers = column(table, name)
            is_bad = numbers.isna()
            if name == "customers":
                is_bad |= numbers < 0
            for row in table.index[table[name].notna() & is_bad]:
                yield f"net.{element}, row {row}, {name}: not a count or number. Correct it."


def injections(net: Any) -> pd.DataFrame:
    """A row for each demand and source in service.

    Its columns are element, row, bus, name, supply (as in `supply_of`), forming, priority, customers and
    sector.
    """
    live_buses = in_service(net, "bus").index
    parts = []
    problems: list[str] = []
    for element in (*DEMAND_TABLES, *SOURCE_TABLES):
        table = in_service(net, element)
        if not len(table):
            continue
        supply = supply_of(element, table)
        # On a dead bus a source gives nothing, whatever its data.
        if element in SOURCE_TABLES:
            supply = supply.where(supply.notna() | column(table, "bus").isin(live_buses), 0)
        for row in table.index[supply.isna() | (supply == -np.inf)]:
            problems.append(f"net.{element}, row {row}: its active power is not a number. Fill it in.")
        if element in DEMAND_TABLES:
            problems += _bad_priorities_and_customers(element, table)
        data = {
            "element": element,
            "row": table.index,
            "bus": column(table, "bus", -1).astype(int),
            "name": table.get("name"),
            "supply": supply,
            "forming": _forms_grid(element, table, supply),
            "priority": column(table, "priority", 0.0),
            "customers": column(table, "customers"),
            "sector": table["sector"].astype(object) if "sector" in table else None,
        }
        parts.append(pd.DataFrame(data).astype({"name": object, "sector": object}))
    if problems:
        raise InputError(*problems)
    if not any((part.supply < 0).any() for part in parts):
        raise InputError("net.load: the net has no demand in service. Add a load with p_mw above 0.")
    if not any(((part.supply > 0) & part.bus.isin(live_buses)).any() for part in parts):
        raise InputError(
            "net.gen: the net has no source in service. Add a gen, sgen or ext_grid that can supply power. "
            "One that has max_p_mw needs it above 0."
        )
    return pd.concat(parts, ignore_index=True)


def with_storage(injected: pd.DataFrame, net: Any, storage: Sequence[Storage]) -> pd.DataFrame:
    """With a row for each of these units that is in service, as a source of its full discharge."""
    live = in_service(net, "storage").index if storage else ()
    rows = [
        ("storage", unit.row, unit.bus, unit.discharge_mw, unit.grid_forming)
        for unit in storage
        if unit.row in live and unit.bus in net.bus.index
    ]
    if not rows:
        return injected
    units = pd.DataFrame(rows, columns=["element", "row", "bus", "supply", "forming"])
    return pd.concat([injected, units], ignore_index=True)
