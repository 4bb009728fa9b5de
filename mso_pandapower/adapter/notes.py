"""Caveats about what the DC model leaves out of a net, or reads in a way that may surprise."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import BUS_COLUMNS, SWITCHED
from mso_pandapower.adapter.columns import column, flag, in_service
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES, supply_of
from mso_pandapower.adapter.profiles import is_time_series, profile_names
from mso_pandapower.common.errors import short_list
from mso_pandapower.formulation.network import Element

LEFT_OUT = (
    *("storage", "shunt", "controller", "tcsc"),
    *("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc", "line_dc", "load_dc", "source_dc"),
)
# The sn_mva that pandapower's converted cases give a transformer without a rating.
UNRATED_MVA = 99.999
_STORAGE_FIX = " To let storage take part, call create_storage_unit, or list it in [[storage_units]]."


def notes_on(
    net: Any,
    elements: Iterable[Element] = (),
    model: str = "dc",
    *,
    storage_rows: Collection[int] = (),
    has_series: bool = False,
) -> Iterator[str]:
    """`storage_rows` are the storage units. A study's net no longer has the controllers that it follows."""
    yield from _left_out(net, storage_rows)
    yield from _unused_series(net, has_series)
    yield from _blanks(net)
    yield from _dangling_switches(net)
    yield from _sources(net)
    yield from _uncounted_customers(net)
    if model != "copperplate":
        yield from _branches(net)
        yield from _circuits(net, elements)
    if model == "dc" and len(set(column(in_service(net, "ext_grid"), "va_degree", 0.0))) > 1:
        yield (
            "net.ext_grid, va_degree: the angles differ, and are not used. Each ext_grid gives whatever "
            "sheds the least, so no power passes from one to another."
        )


def _rows(table: pd.DataFrame, chosen: Any) -> str:
    """Their indexes, for a note. Empty if there are none."""
    return short_list(table.index[chosen]) if len(table) else ""


def _uncounted_customers(net: Any) -> Iterator[str]:
    for element in DEMAND_TABLES:
        table = in_service(net, element)
        for given in table:
            name = str(given).strip().casefold()
            if name in ("customers", "sector", "priority", "profile") and name not in table:
                yield f"net.{element}: the column {given!r} is not used. To use it, name it {name!r}."
        if "customers" in table and (
            rows := _rows(table, (column(table, "customers") > 0) & (supply_of(element, table) >= 0))
        ):
            yield (
                f"net.{element}, row {rows}: SAIFI and SAIDI leave out their customers, since they draw no "
                "power. Give each its own demand, above 0, and put any generation in an sgen."
            )


def _left_out(net: Any, storage_rows: Collection[int]) -> Iterator[str]:
    names = []
    fix = ""
    for element in LEFT_OUT:
        table = in_service(net, element)
        which = ""
        if element == "shunt":
            which = ", their active power"
            by_table = column(table, "step_dependency_table", 0.0) != 0
            table = table[(column(table, "p_mw", 0.0) != 0) | by_table]
        if element == "storage":
            table = table[~table.index.isin(list(storage_rows))]
            fix = _STORAGE_FIX if len(table) else ""
        if element == "controller":
            table = table.drop(index=_series_controllers(net))
        if len(table):
            names.append(f"{element} ({len(table)}{which})")
    switch = in_service(net, "switch")
    rating = column(switch, "in_ka").fillna(column(switch, "rating_mva"))
    if count := int((np.isfinite(rating) & (rating > 0)).sum()):
        names.append(f"switch ({count}, their in_ka or rating_mva)")
    if names:
        yield f"Left out of the load flow: {short_list(names, 12)}.{fix}"


def _series_controllers(net: Any) -> list[Any]:
    controllers = in_service(net, "controller").get("object", pd.Series())
    return [row for row, controller in controllers.items() if is_time_series(controller)]


def _unused_series(net: Any, has_series: bool) -> Iterator[str]:
    fix = "call set_time_series(net), or add an empty [time_series] to the study file"
    if rows := short_list(_series_controllers(net)):
        yield f"net.controller, row {rows}: its time series is not used. To use what the net carries, {fix}."
    if has_series:
        return
    tables = [name for name in (*DEMAND_TABLES, *SOURCE_TABLES) if any(profile_names(in_service(net, name)))]
    if isinstance(net.get("profiles"), dict) and net.profiles:
        yield f"net.profiles: is not used, so no load or source follows its own profile. To use it, {fix}."
    elif tables:
        yield (
            f"{short_list(f'net.{name}' for name in tables)}: the column profile is not used, since the "
            "study has no time series. Give one with set_time_series, or as the file of [time_series]."
        )


def _blanks(net: Any) -> Iterator[str]:
    for element in BUS_COLUMNS:
        table = net.get(element, ())
        name = "closed" if element == "switch" else "in_service"
        if len(table) and name in table and (rows := _rows(table, column(table, name).isna())):
            yield f"net.{element}, row {rows}: {name} is blank, and is taken as True. Fill it in."
        used = in_service(net, element)
        for name in ("scaling", "parallel", "df"):
            if name in used and (rows := _rows(used, column(used, name).isna())):
                yield f"net.{element}, row {rows}: {name} is blank, and is taken as 1. Fill it in."


def _dangling_switches(net: Any) -> Iterator[str]:
    switch = in_service(net, "switch")
    if not len(switch):
        return
    for kind, element in SWITCHED.items():
        if rows := _rows(switch, (switch.et == kind) & ~column(switch, "element").isin(net[element].index)):
            yield f"net.switch, row {rows}: its {element} is not in the net, so the switch does nothing."


def _sources(net: Any) -> Iterator[str]:
    gens = in_service(net, "gen")
    set_point = column(gens, "p_mw") * column(gens, "scaling", 1.0)
    capped = column(gens, "max_p_mw").isna() & ~flag(gens, "slack") & (set_point >= 0)
    if count := int(capped.sum()):
        yield (
            f"{count:,} {'gen has' if count == 1 else 'gens have'} no max_p_mw, so the set point is the "
            f"limit, with no reserve for an outage: net.gen, row {_rows(gens, capped)}. Give max_p_mw."
        )
    infeeds = in_service(net, "ext_grid")
    if rows := _rows(infeeds, column(infeeds, "max_p_mw") <= 0):
        yield f"net.ext_grid, row {rows}: max_p_mw is 0 or less, so it gives nothing. Clear it for no limit."
    for element in ("gen", "sgen"):
        table = in_service(net, element)
        set_point = column(table, "p_mw") * column(table, "scaling", 1.0)
        above = (set_point > 0) & (set_point > 1.001 * supply_of(element, table))
        if rows := _rows(table, above):
            yield f"net.{element}, row {rows}: the set point is above max_p_mw, which is the limit here."


def _branches(net: Any) -> Iterator[str]:
    dclines = in_service(net, "dcline")
    least, most = column(dclines, "min_p_mw"), column(dclines, "max_p_mw")
    if rows := _rows(dclines, (column(dclines, "p_mw", 0.0) == 0) & least.isna()):
        yield (
            f"net.dcline, row {rows}: with p_mw at 0 it carries power from to_bus to from_bus only, as in "
            "pandapower's OPF. Give p_mw a value above 0 for the other way, or min_p_mw one below 0 for both."
        )
    if rows := _rows(dclines, (least > 0) | (most < 0)):
        yield f"net.dcline, row {rows}: min_p_mw and max_p_mw ask for a least flow, but here it may be 0."
    trafos = in_service(net, "trafo")
    by_size = column(trafos, "rating_mva").isna() & (column(trafos, "max_loading_percent", 100.0) == 100)
    if rows := _rows(trafos, by_size & (column(trafos, "sn_mva") == UNRATED_MVA)):
        yield (
            f"net.trafo, row {rows}: sn_mva is {UNRATED_MVA}, which in pandapower's converted cases stands "
            "for no rating. It limits the flow here, as it does in rundcopp. To lift the limit, set "
            "rating_mva to 0."
        )


def _circuits(net: Any, elements: Iterable[Element]) -> Iterator[str]:
    elements = list(elements)
    # Beside components on its circuits, one on the whole row is a common cause, and meant.
    apart = {(element.table, element.row) for element in elements if element.circuit}
    circuits = {table: column(net[table], "parallel", 1.0).to_dict() for table in ("line", "trafo")}
    parallel = [element for element in elements if circuits.get(element.table, {}).get(element.row, 1) > 1]
    together = [element for element in parallel if (element.table, element.row) not in apart]
    if together:
        yield (
            f"All the parallel circuits of {short_list(together)} fail together, as one component. For them "
            "to fail one by one, give each a component with circuit = 1, 2 and so on."
        )
