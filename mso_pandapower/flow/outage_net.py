"""A state as a pandapower net that `rundcopp` solves correctly, islands and all."""

import copy
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.topology import connected_components, create_nxgraph

from ..model.quiet import quietly
from .injections import DEMAND_TABLES, LEFT_OUT, LEFT_OUT_DC, SOURCE_TABLES, in_service, injections
from .net_reading import forward_dclines
from .paths import SINK, SOURCE
from .ppc import RATED, working_copy

Levels = Mapping[tuple[str, int], float]
NOWHERE = -3
NO_REACTIVE = {"min_q_mvar": 0.0, "max_q_mvar": 0.0}
# The interior-point method cannot always reach its default tolerance. The second may err by 0.02 MW.
TOLERANCES = (1e-6, 1e-4)


class OutageNets:
    """Loads can be shed at a cost of 1, every source runs from 0 to its limit, and nothing else costs."""

    def __init__(self, user_net: Any) -> None:
        net = self._net = working_copy(user_net)
        rows = injections(net)
        self.demand = float(-rows.supply[rows.supply < 0].sum())
        for element in ("poly_cost", "pwl_cost", "measurement", "group"):
            net[element] = net[element].iloc[:0]
        for element in (*DEMAND_TABLES, *SOURCE_TABLES, *LEFT_OUT, *LEFT_OUT_DC, "svc", "ssc"):
            if element in net and len(net[element]):
                net[element]["in_service"] = False
        for element in ("load", "gen", "sgen"):
            limits = {"min_p_mw": 0.0, "max_p_mw": 0.0, **NO_REACTIVE}
            net[element] = net[element].assign(controllable=True, scaling=1.0, p_mw=0.0, **limits)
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
        net.dcline = forward_dclines(net.dcline)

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
        for key, level in levels.items():
            element, row = self._moved.get(key, key)
            if element != "load":
                _set_level(net[element], element, row, level)
        net.load["max_p_mw"] *= scale
        net.load["p_mw"] = net.load.max_p_mw
        for element in ("gen", "sgen"):
            net[element]["max_p_mw"] = net[element].max_p_mw.clip(upper=2 * self.demand * scale)
        with quietly():
            _add_slacks(net)
        return net

    def shedding(self, levels: Levels, scale: float) -> float | None:
        """By `rundcopp`. None if it does not converge, or cannot take the net."""
        net = self.at(levels, scale)
        if not net.gen.slack.any():
            return self.demand * scale
        for tolerance in TOLERANCES:
            try:
                with quietly():
                    pp.rundcopp(
                        net, PDIPM_GRADTOL=tolerance, PDIPM_COMPTOL=tolerance, PDIPM_COSTTOL=tolerance
                    )
            except pp.OPFNotConverged:
                continue
            except (ArithmeticError, LookupError, RuntimeError, UserWarning, ValueError):
                # Such as where a branch has no reactance, or no branch is left.
                return None
            return self.demand * scale - float(np.nansum(net.res_load.p_mw[net.load.in_service]))
        return None


def _set_level(table: pd.DataFrame, element: str, row: int, level: float) -> None:
    if element == "switch":
        table.loc[row, "closed"] = level > 1 or (level > 0 and bool(table.closed[row]))
    elif level == 0:
        table.loc[row, "in_service"] = False
    elif element in (*RATED, "gen", "sgen", "dcline"):
        table.loc[row, "max_loading_percent" if element in RATED else "max_p_mw"] *= level
    elif element == "impedance":
        # Its rating is also the base of its per-unit values, which must follow to keep the reactance.
        table.loc[row, ["sn_mva", "rft_pu", "rtf_pu", "xft_pu", "xtf_pu"]] *= level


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
