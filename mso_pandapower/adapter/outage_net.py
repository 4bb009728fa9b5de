"""A state as a pandapower net that `rundcopp` solves correctly, islands and all."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.topology import connected_components, create_nxgraph

from mso_pandapower.adapter.checks import BUS_COLUMNS
from mso_pandapower.adapter.columns import FLAGS, in_service
from mso_pandapower.adapter.dclines import one_way_links
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES, injections, with_storage
from mso_pandapower.adapter.notes import LEFT_OUT
from mso_pandapower.adapter.ppc import run_dc_opf
from mso_pandapower.adapter.working_copy import RATED, empty_like, working_copy
from mso_pandapower.common.quiet import quietly
from mso_pandapower.formulation.network import Element, Storage
from mso_pandapower.formulation.paths import SINK, SOURCE

# The levels that differ from the intact state's, by (table, row) or (table, row, circuit). Circuit 0 is all.
Levels = Mapping[tuple[Any, ...], float]
# The table, and the row there.
Row = tuple[str, int]
# In place of the island of a bus that is out of service.
NO_ISLAND = -3
# In place of a bus: the terminal that joins all grid-forming sources.
FORMING = -3
NO_REACTIVE = {"min_q_mvar": 0.0, "max_q_mvar": 0.0}
# The interior-point method cannot always reach its default tolerance. The second may err by 0.02 MW.
TOLERANCES = (1e-6, 1e-4)
# Where pandapower has no way to say that there is no limit, it gets this many times the demand.
AMPLE = 20
# This is added to the level of a tie that is closed. At 1 it would stay as the net has it.
CLOSED_TIE = 1.0


def levels_by_row(elements: Sequence[Element], levels: np.ndarray) -> Levels:
    """The ties must come last, as `elements_of` has them."""
    changed: dict[tuple[Any, ...], float] = {}
    for element, level in zip(elements, levels.tolist(), strict=True):
        key = element.key
        if element.is_tie:
            # A tie whose switch or line has failed stays open.
            if level > 0 and changed.get(key) != 0:
                changed[key] = CLOSED_TIE + changed.get(key, 1.0)
            continue
        if level < 1 and element.table in (*BUS_COLUMNS, "storage"):
            changed[key] = min(level, changed.get(key, 1.0))
        if level == 0:
            changed |= dict.fromkeys(element.isolates, 0.0)
    return changed


class OutageNets:
    """Loads can be shed at a cost of 1, every source runs from 0 to its limit, and nothing else costs."""

    def __init__(self, user_net: Any, storage: Sequence[Storage] = ()) -> None:
        """Each of these storage units becomes a source of its full discharge."""
        self._net = working_copy(user_net)
        injected = with_storage(injections(self._net), self._net, storage)
        demands = injected[injected.supply < 0]
        self.demand = float(-demands.supply.sum())
        _clear_injections(self._net)
        # The new row of each demand or source that has become a load or a gen.
        self._moved: dict[Row, Row] = {}
        with quietly():
            self._put_back(injected[injected.supply > 0], "gen")
            self._put_back(demands, "load")
            pp.create_poly_costs(self._net, in_service(self._net, "load").index, "load", cp1_eur_per_mw=-1.0)
        forming = injected[injected.forming]
        self._forming_buses = dict(zip(_rows_of(forming), forming.bus, strict=True))

    def _put_back(self, injected: pd.DataFrame, new_table: str) -> None:
        """Loads, gens and sgens stay in their rows. Every other kind becomes a new load or gen."""
        net = self._net
        stays = injected.element.isin(("load",) if new_table == "load" else ("gen", "sgen"))
        for element, own in injected[stays].groupby("element"):
            net[element].loc[own.row, "in_service"] = True
            net[element].loc[own.row, "max_p_mw"] = own.supply.abs().to_numpy()
        moving = injected[~stays]
        if len(moving):
            old_rows = _rows_of(moving)
            create = pp.create_loads if new_table == "load" else pp.create_gens
            names = [f"{element} {row}" for element, row in old_rows]
            limits = {"min_p_mw": 0.0, "max_p_mw": moving.supply.abs().to_numpy(), **NO_REACTIVE}
            new_rows = create(net, moving.bus.to_numpy(), p_mw=0.0, name=names, controllable=True, **limits)
            for old_row, new_row in zip(old_rows, new_rows, strict=True):
                self._moved[old_row] = (new_table, new_row)

    def at(self, levels: Levels, scale: float = 1.0, factors: Mapping[Row, float] | None = None) -> Any:
        """A new net in that state, with every load scaled. An open tie closes at a level above 1.

        `factors` are further ones, on single demands and on the limits of single sources.
        """
        net = copy.deepcopy(self._net)
        demand = self._apply_factors(net, factors) if factors else self.demand
        ample = AMPLE * demand * scale
        links = one_way_links(net.dcline)
        net.dcline = links.assign(max_p_mw=links.max_p_mw.clip(upper=ample))
        row_levels = apply_circuits(net, levels)
        for key, level in row_levels.items():
            element, row = self._moved.get(key, key)
            if element != "load":
                _set_level(net[element], element, row, level)
        _rebase_impedances(net.impedance, ample)
        net.load["max_p_mw"] *= scale
        net.load["p_mw"] = net.load.max_p_mw
        unlimited = 2 * (demand * scale + links.loss_mw.sum())
        for element in ("gen", "sgen"):
            net[element]["max_p_mw"] = net[element].max_p_mw.clip(upper=unlimited)
        with quietly():
            forming_buses = [bus for key, bus in self._forming_buses.items() if row_levels.get(key, 1) > 0]
            energised = _energised_buses(net, forming_buses)
            for element in ("gen", "sgen"):
                net[element]["in_service"] &= net[element].bus.isin(energised)
            _prepare_dclines(net, energised)
            _add_slacks(net)
        return net

    def _apply_factors(self, net: Any, factors: Mapping[Row, float]) -> float:
        """Returns the demand. What is left with nothing is switched off, or `rundcopp` may not converge."""
        by_row = {self._moved.get(key, key): factor for key, factor in factors.items()}
        for element in ("load", "gen", "sgen"):
            table = net[element]
            table["max_p_mw"] *= [by_row.get((element, row), 1.0) for row in table.index]
            table["in_service"] &= table.max_p_mw > 0
        is_gone = (net.poly_cost.et == "load") & ~net.poly_cost.element.isin(in_service(net, "load").index)
        net.poly_cost = net.poly_cost[~is_gone]
        return float(in_service(net, "load").max_p_mw.sum())

    def shedding(
        self, levels: Levels, scale: float, factors: Mapping[Row, float] | None = None
    ) -> float | None:
        """By `rundcopp`. None if it does not converge, or cannot take the net."""
        net = self.at(levels, scale, factors)
        if not net.gen.slack.any():
            return float(in_service(net, "load").p_mw.sum()) if factors else self.demand * scale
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


def _rows_of(injected: pd.DataFrame) -> list[Row]:
    return list(zip(injected.element, injected.row, strict=True))


def _clear_injections(net: Any) -> None:
    """Drop all costs, and put all that injects out of service. Loads, gens and sgens become controllable."""
    for element in ("poly_cost", "pwl_cost", "measurement", "group"):
        net[element] = net[element].iloc[:0]
    for element in (*DEMAND_TABLES, *SOURCE_TABLES, *LEFT_OUT, "svc", "ssc"):
        if element in net and len(net[element]):
            net[element]["in_service"] = False
    blank = empty_like(net)
    limits = {"min_p_mw": 0.0, "max_p_mw": 0.0, **NO_REACTIVE}
    for element in ("load", "gen", "sgen"):
        # pandapower 3.3 and 3.4 fill an empty table's object columns with "", and then fail on them.
        table = allow_blanks(net[element]) if len(net[element]) else blank[element]
        net[element] = table.assign(controllable=True, scaling=1.0, p_mw=0.0, **limits)
    net.gen["slack"] = False
    for name in net.load.columns[net.load.columns.str.startswith("const_")]:
        net.load[name] = 0.0


def allow_blanks(table: pd.DataFrame) -> pd.DataFrame:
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
    if level > CLOSED_TIE:
        table.loc[row, "closed" if element == "switch" else "in_service"] = True
        level -= CLOSED_TIE
    if element == "switch":
        table.loc[row, "closed"] = level > 0 and bool(table.closed[row])
    elif level == 0:
        table.loc[row, "in_service"] = False
    elif element in (*RATED, "gen", "sgen", "dcline"):
        table.loc[row, "max_loading_percent" if element in RATED else "max_p_mw"] *= level
    elif element == "impedance":
        table.loc[row, "rating_mva"] *= level


def apply_circuits(net: Any, levels: Levels) -> dict[Row, float]:
    """Take failed circuits from `parallel`, and return the level of each whole row.

    The circuits that are left carry equal flows, so the weakest gives the level.
    """
    row_levels: dict[Row, float] = {}
    circuit_levels: dict[Row, list[float]] = {}
    for key, level in levels.items():
        element, row = key[:2]
        if len(key) > 2 and key[2]:
            circuit_levels.setdefault((element, row), []).append(level)
        else:
            row_levels[element, row] = level
    for (element, row), own in circuit_levels.items():
        circuits_left = net[element].parallel[row] - own.count(0)
        if circuits_left:
            net[element].loc[row, "parallel"] = circuits_left
            derated = [level for level in own if level != 0]
            whole = row_levels.get((element, row), 1.0)
            closing = CLOSED_TIE if whole > CLOSED_TIE else 0.0
            row_levels[element, row] = closing + min([whole - closing, *derated])
        else:
            row_levels[element, row] = 0.0
    return row_levels


def _rebase_impedances(table: pd.DataFrame, ample: float) -> None:
    """`rundcopp` takes the base of the per-unit values as the rating. They follow, to keep the reactance."""
    rating = table.rating_mva.where(table.rating_mva > 0, ample)
    for name in table.columns[table.columns.str.fullmatch("[rx](ft|tf)0?_pu")]:
        table[name] *= rating / table.sn_mva
    for name in table.columns[table.columns.str.fullmatch("[gb][ft]0?_pu")]:
        table[name] *= table.sn_mva / rating
    table["sn_mva"] = rating


def _energised_buses(net: Any, forming_buses: list[int]) -> set[int]:
    """Those that a grid-forming source reaches, over dclines too."""
    graph = create_nxgraph(net)
    graph.add_node(FORMING)
    graph.add_edges_from((FORMING, bus) for bus in forming_buses if bus in graph)
    return nx.node_connected_component(graph, FORMING) - {FORMING}


def _prepare_dclines(net: Any, energised: set[int]) -> None:
    """Each runs forward, and the fixed loss of a live one becomes a firm load."""
    links = net.dcline.reset_index(drop=True) if net.dcline.index.has_duplicates else net.dcline
    is_live = links.in_service & links.from_bus.isin(energised) & links.to_bus.isin(energised)
    lossy = links[is_live & (links.loss_mw > 0)]
    for bus, loss in zip(lossy.to_bus, lossy.loss_mw, strict=True):
        limits = {"min_p_mw": loss, "max_p_mw": loss, **NO_REACTIVE}
        pp.create_load(net, bus, loss, name="dcline loss", controllable=True, **limits)
    # Only a set point above 0 makes pandapower run it forward.
    net.dcline = links.assign(p_mw=links.max_p_mw, loss_mw=0.0).drop(columns="min_p_mw", errors="ignore")


def _add_slacks(net: Any) -> None:
    """pandapower drops an island without a slack, even one that could serve its own load."""
    islands = connected_components(create_nxgraph(net, include_dclines=False))
    # An island goes by its first bus.
    island_of: dict[int, int] = {}
    for island in islands:
        island_of |= dict.fromkeys(island, min(island))
    dclines = in_service(net, "dcline")
    dclines = dclines[dclines.max_p_mw > 0]
    starts, ends = (dclines[name].map(island_of).fillna(NO_ISLAND) for name in ("from_bus", "to_bus"))
    links = nx.DiGraph(link for link in zip(starts, ends, strict=True) if NO_ISLAND not in link)
    links.add_nodes_from((SOURCE, SINK))
    for element in ("gen", "sgen", "load"):
        table = in_service(net, element)
        for island in table.bus[table.max_p_mw > 0].map(island_of).dropna().unique():
            if element == "load":
                links.add_edge(island, SINK)
            else:
                links.add_edge(SOURCE, island)
    live = sorted(map(int, nx.descendants(links, SOURCE) & nx.ancestors(links, SINK)))
    # pandapower's dcline constraints go wrong if any is out of service or has a dead end.
    net.dcline = dclines[starts.isin(live) & ends.isin(live)]
    for bus in live:
        limits = {"min_p_mw": 0.0, "max_p_mw": 0.0, **NO_REACTIVE}
        pp.create_gen(net, bus, p_mw=0.0, slack=True, controllable=True, name="slack", **limits)
