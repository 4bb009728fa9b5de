"""A state as a pandapower net that `rundcopp` solves correctly, islands and all."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.topology import connected_components, create_nxgraph

from mso_pandapower.adapter.columns import FLAGS, in_service
from mso_pandapower.adapter.dclines import one_way_links
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES, injections
from mso_pandapower.adapter.notes import LEFT_OUT
from mso_pandapower.adapter.ppc import run_dc_opf
from mso_pandapower.adapter.working_copy import RATED, empty_like, working_copy
from mso_pandapower.common.quiet import quietly
from mso_pandapower.formulation.network import Element
from mso_pandapower.formulation.paths import SINK, SOURCE

# By element and row, and perhaps by circuit.
Levels = Mapping[tuple[Any, ...], float]
NOWHERE = -3
NO_REACTIVE = {"min_q_mvar": 0.0, "max_q_mvar": 0.0}
# The interior-point method cannot always reach its default tolerance. The second may err by 0.02 MW.
TOLERANCES = (1e-6, 1e-4)
# Where pandapower has no way to say that there is no limit, it gets this many times the demand.
AMPLE = 20
# The level that closes an open switch. At 1 a switch stays as the net has it.
CLOSED_TIE = 2.0


def levels_by_row(elements: Sequence[Element], levels: np.ndarray) -> Levels:
    """The levels that differ from the intact state's. The ties must come last, as `elements_of` has them."""
    changed: dict[tuple[Any, ...], float] = {}
    for element, level in zip(elements, levels.tolist(), strict=True):
        key = (element.table, element.row, element.circuit)
        if not element.is_tie and level < 1:
            changed[key] = level
        # A tie whose switch has failed stays open.
        elif element.is_tie and level > 0 and changed.get(key) != 0:
            changed[key] = CLOSED_TIE
    return changed


class OutageNets:
    """Loads can be shed at a cost of 1, every source runs from 0 to its limit, and nothing else costs."""

    def __init__(self, user_net: Any) -> None:
        net = self._net = working_copy(user_net)
        rows = injections(net)
        self.demand = float(-rows.supply[rows.supply < 0].sum())
        for element in ("poly_cost", "pwl_cost", "measurement", "group"):
            net[element] = net[element].iloc[:0]
        for element in (*DEMAND_TABLES, *SOURCE_TABLES, *LEFT_OUT, "svc", "ssc"):
            if element in net and len(net[element]):
                net[element]["in_service"] = False
        blank = empty_like(net)
        for element in ("load", "gen", "sgen"):
            limits = {"min_p_mw": 0.0, "max_p_mw": 0.0, **NO_REACTIVE}
            # pandapower 3.3 and 3.4 fill an empty table's object columns with "", and then fail on them.
            table = _open_to_blanks(net[element]) if len(net[element]) else blank[element]
            net[element] = table.assign(controllable=True, scaling=1.0, p_mw=0.0, **limits)
        net.gen["slack"] = False
        for key in net.load.columns[net.load.columns.str.startswith("const_")]:
            net.load[key] = 0.0
        self._moved: dict[tuple[str, int], tuple[str, int]] = {}
        with quietly():
            for table, part in rows[rows.supply != 0].groupby(
                np.where(rows.supply[rows.supply != 0] < 0, "load", "gen")
            ):
                self._adopt(table, part)
            loads = in_service(net, "load").index
            pp.create_poly_costs(net, loads, "load", cp1_eur_per_mw=-1.0)
        formers = rows[rows.forming]
        self._formers = dict(zip(zip(formers.element, formers.row, strict=True), formers.bus, strict=True))

    def _adopt(self, table: str, rows: pd.DataFrame) -> None:
        """Loads, gens and sgens stay in their rows. Every other kind becomes a new load or gen."""
        net = self._net
        stays = rows.element.isin(("load",) if table == "load" else ("gen", "sgen"))
        for element, part in rows[stays].groupby("element"):
            net[element].loc[part.row, "in_service"] = True
            net[element].loc[part.row, "max_p_mw"] = part.supply.abs().to_numpy()
        new = rows[~stays]
        if len(new):
            create = pp.create_loads if table == "load" else pp.create_gens
            names = [f"{element} {row}" for element, row in zip(new.element, new.row, strict=True)]
            limits = {"min_p_mw": 0.0, "max_p_mw": new.supply.abs().to_numpy(), **NO_REACTIVE}
            made = create(net, new.bus.to_numpy(), p_mw=0.0, name=names, controllable=True, **limits)
            self._moved |= {
                key: (table, row)
                for key, row in zip(zip(new.element, new.row, strict=True), made, strict=True)
            }

    def at(self, levels: Levels, scale: float = 1.0) -> Any:
        """A new net in that state, with every load scaled. An open tie closes at a level above 1."""
        net = copy.deepcopy(self._net)
        whole = {key[:2]: level for key, level in levels.items() if not any(key[2:])}
        links = one_way_links(net.dcline)
        net.dcline = links.assign(max_p_mw=links.max_p_mw.clip(upper=AMPLE * self.demand * scale))
        for key, level in (whole | _leave_circuits(net, levels, whole)).items():
            element, row = self._moved.get(key, key)
            if element != "load":
                _set_level(net[element], element, row, level)
        _rebase_impedances(net.impedance, AMPLE * self.demand * scale)
        net.load["max_p_mw"] *= scale
        net.load["p_mw"] = net.load.max_p_mw
        for element in ("gen", "sgen"):
            net[element]["max_p_mw"] = net[element].max_p_mw.clip(
                upper=2 * (self.demand * scale + links.loss_mw.sum())
            )
        with quietly():
            _energise(net, [bus for key, bus in self._formers.items() if whole.get(key, 1) > 0])
            _add_slacks(net)
        return net

    def shedding(self, levels: Levels, scale: float) -> float | None:
        """By `rundcopp`. None if it does not converge, or cannot take the net."""
        net = self.at(levels, scale)
        if not net.gen.slack.any():
            return self.demand * scale
        for tolerance in TOLERANCES:
            try:
                run_dc_opf(net, tolerance)
            except pp.OPFNotConverged:
                continue
            except Exception:
                # It raises all kinds, such as where a branch has no reactance or no branch is left.
                return None
            loads = in_service(net, "load")
            return float(loads.p_mw.sum() - np.nansum(net.res_load.p_mw[loads.index]))
        return None


def _open_to_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """pandapower cannot add a row to a table with a column of its owner's that has no room for NaN."""
    strict = [
        name
        for name, kind in table.dtypes.items()
        if name not in FLAGS and (pd.api.types.is_bool_dtype(kind) or not isinstance(kind, np.dtype))
    ]
    loose = table[strict].astype(object)
    table[strict] = loose.where(loose.notna(), np.nan)
    return table


def _set_level(table: pd.DataFrame, element: str, row: int, level: float) -> None:
    if element == "switch":
        table.loc[row, "closed"] = level > 1 or (level > 0 and bool(table.closed[row]))
    elif level == 0:
        table.loc[row, "in_service"] = False
    elif element in (*RATED, "gen", "sgen", "dcline"):
        table.loc[row, "max_loading_percent" if element in RATED else "max_p_mw"] *= level
    elif element == "impedance":
        table.loc[row, "rating_mva"] *= level


def _leave_circuits(net: Any, levels: Levels, whole: Levels) -> dict[tuple[Any, ...], float]:
    """Take failed circuits from `parallel`. The rest carry equal flows, so the weakest gives the level."""
    by_row: dict[tuple[Any, ...], list[float]] = {}
    for key, level in levels.items():
        if any(key[2:]):
            by_row.setdefault(key[:2], []).append(level)
    found = {}
    for (element, row), own in by_row.items():
        if left := net[element].parallel[row] - own.count(0):
            net[element].loc[row, "parallel"] = left
        found[element, row] = min([whole.get((element, row), 1.0), *filter(None, own)]) if left else 0.0
    return found


def _rebase_impedances(table: pd.DataFrame, ample: float) -> None:
    """`rundcopp` takes the base of the per-unit values as the rating. They follow, to keep the reactance."""
    rating = table.rating_mva.where(table.rating_mva > 0, ample)
    for name in table.columns[table.columns.str.fullmatch("[rx](ft|tf)0?_pu")]:
        table[name] *= rating / table.sn_mva
    for name in table.columns[table.columns.str.fullmatch("[gb][ft]0?_pu")]:
        table[name] *= table.sn_mva / rating
    table["sn_mva"] = rating


def _energise(net: Any, forming_buses: list[int]) -> None:
    """Stop the sources that no grid-forming one reaches. A live dcline's fixed loss becomes a firm load."""
    graph = create_nxgraph(net)
    graph.add_edges_from((NOWHERE, bus) for bus in forming_buses if bus in graph)
    live = nx.node_connected_component(graph, NOWHERE) if NOWHERE in graph else set()
    for element in ("gen", "sgen"):
        net[element]["in_service"] &= net[element].bus.isin(live)
    links = net.dcline.reset_index(drop=True) if net.dcline.index.has_duplicates else net.dcline
    lossy = links[
        links.in_service & (links.loss_mw > 0) & links.from_bus.isin(live) & links.to_bus.isin(live)
    ]
    for bus, loss in zip(lossy.to_bus, lossy.loss_mw, strict=True):
        limits = {"min_p_mw": loss, "max_p_mw": loss, **NO_REACTIVE}
        pp.create_load(net, bus, loss, name="dcline loss", controllable=True, **limits)
    # Only a set point above 0 makes pandapower run it forward.
    net.dcline = links.assign(p_mw=links.max_p_mw, loss_mw=0.0).drop(columns="min_p_mw", errors="ignore")


def _add_slacks(net: Any) -> None:
    """pandapower drops an island without a slack, even one that could serve its own load."""
    islands = connected_components(create_nxgraph(net, include_dclines=False))
    first_bus: dict[int, int] = {}
    for island in islands:
        first_bus |= dict.fromkeys(island, min(island))
    dclines = in_service(net, "dcline")
    dclines = dclines[dclines.max_p_mw > 0]
    starts, ends = (dclines[name].map(first_bus).fillna(NOWHERE) for name in ("from_bus", "to_bus"))
    links = nx.DiGraph(link for link in zip(starts, ends, strict=True) if NOWHERE not in link)
    links.add_nodes_from((SOURCE, SINK))
    for key in ("gen", "sgen", "load"):
        table = in_service(net, key)
        for island in table.bus[table.max_p_mw > 0].map(first_bus).dropna().unique():
            links.add_edge(*((island, SINK) if key == "load" else (SOURCE, island)))
    live = sorted(map(int, nx.descendants(links, SOURCE) & nx.ancestors(links, SINK)))
    # pandapower's dcline constraints go wrong if any is out of service or has a dead end.
    net.dcline = dclines[starts.isin(live) & ends.isin(live)]
    for bus in live:
        limits = {"min_p_mw": 0.0, "max_p_mw": 0.0, **NO_REACTIVE}
        pp.create_gen(net, bus, p_mw=0.0, slack=True, controllable=True, name="slack", **limits)
