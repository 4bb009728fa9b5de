"""Which rows of a net are demands and which are sources, how large, and which can form a grid."""

from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.columns import column, flag, in_service
from mso_pandapower.common.errors import InputError

PHASES = ("p_a_mw", "p_b_mw", "p_c_mw")
DEMAND_TABLES = ("load", "motor", "ward", "xward", "asymmetric_load")
SOURCE_TABLES = ("gen", "sgen", "ext_grid", "asymmetric_sgen")
# As pandapower, SimBench and the CIM converter write them: PV, WP, WT, PV_MV, Wind_MV, wind onshore.
_PV_OR_WIND = r"pv|solar|photovolt|fotovolt|wind|(?<![a-z])(?:wp|wpp|wt|wtg|wec|wea|wka)(?![a-z])"


def supply_of(element: str, table: pd.DataFrame) -> pd.Series:
    """What each row can inject. A demand is negative."""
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
    fixed = sign * column(table, "p_mw") * scaling
    if element == "load":
        return fixed
    limit = column(table, "max_p_mw")
    if element == "gen":
        # A slack balances the net, so its set point is no limit.
        return limit.fillna(fixed.mask(flag(table, "slack"), np.inf))
    return limit.where(flag(table, "controllable")).fillna(fixed)


def _forms_grid(element: str, table: pd.DataFrame, supply: pd.Series) -> pd.Series:
    usual = pd.Series(element == "ext_grid", table.index)
    if element in ("gen", "sgen"):
        usual = supply > 0 if element == "gen" else flag(table, "controllable") & (supply >= 0)
        if "type" in table:
            usual &= ~table["type"].astype(str).str.contains(_PV_OR_WIND, case=False, na=False)
    forms = column(table, "grid_forming").fillna(usual.astype(float)) != 0
    # A battery holds the voltage while it charges, but a load never does.
    return forms & ((supply >= 0) | (element in SOURCE_TABLES))


def injections(net: Any) -> pd.DataFrame:
    """Each demand and source in service: element, row, bus, name, supply, forming, priority, customers."""
    parts, problems = [], []
    for element in (*DEMAND_TABLES, *SOURCE_TABLES):
        if not len(table := in_service(net, element)):
            continue
        supply = supply_of(element, table)
        # On a dead bus a source gives nothing, whatever its data.
        if element in SOURCE_TABLES:
            supply = supply.where(supply.notna() | column(table, "bus").isin(in_service(net, "bus").index), 0)
        for row in table.index[supply.isna() | (supply == -np.inf)]:
            problems.append(f"net.{element}, row {row}: its active power is not a number. Fill it in.")
        for key in ("priority", "customers") if element in DEMAND_TABLES else ():
            given = table[key].notna() if key in table else np.zeros(len(table), bool)
            bad = column(table, key).isna() | ((key == "customers") & (column(table, key) < 0))
            problems += [
                f"net.{element}, row {row}, {key}: not a count or number. Correct it."
                for row in table.index[given & bad]
            ]
        data = {
            "element": element,
            "row": table.index,
            "bus": column(table, "bus", -1).astype(int),
            "name": table.get("name"),
            "supply": supply,
            "forming": _forms_grid(element, table, supply),
            "priority": column(table, "priority", 0.0),
            "customers": column(table, "customers"),
        }
        parts.append(pd.DataFrame(data).astype({"name": object}))
    if problems:
        raise InputError(*problems)
    if not any((part.supply < 0).any() for part in parts):
        raise InputError("net.load: the net has no demand in service. Add a load with p_mw above 0.")
    live_buses = in_service(net, "bus").index
    if not any(((part.supply > 0) & part.bus.isin(live_buses)).any() for part in parts):
        raise InputError(
            "net.gen: the net has no source in service. Add a gen, sgen or ext_grid that can supply power. "
            "One that has max_p_mw needs it above 0."
        )
    return pd.concat(parts, ignore_index=True)
