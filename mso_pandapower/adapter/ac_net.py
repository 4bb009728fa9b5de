"""A state as a net for `runpp`: the user's own, changed as little as the state requires."""

import copy
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.topology import connected_components, create_nxgraph

from mso_pandapower.adapter.ac_balance import balanced_outputs, dcline_set_points
from mso_pandapower.adapter.columns import column, flag, in_service
from mso_pandapower.adapter.dclines import one_way_links
from mso_pandapower.adapter.injections import DEMAND_TABLES, PHASES, SOURCE_TABLES, injections
from mso_pandapower.adapter.outage_net import CLOSED_TIE, NO_ISLAND, Levels, Row, allow_blanks, apply_circuits
from mso_pandapower.adapter.working_copy import empty_like, working_copy
from mso_pandapower.common.quiet import quietly

_BY_PHASE = (*PHASES, "q_a_mvar", "q_b_mvar", "q_c_mvar")
# The columns to which each kind's active and reactive power are in proportion.
_POWERS = {
    **dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "q_mvar")),
    **dict.fromkeys(("ward", "xward"), ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar")),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), _BY_PHASE),
    "motor": ("scaling",),
    "gen": ("p_mw",),
}
# The column that derates each kind of branch. With `df`, the loading is a share of what is left.
_RATINGS = {"line": "df", "trafo": "df", "trafo3w": "max_loading_percent", "impedance": "rating_mva"}


class AcNets:
    """`model` is the study's flow, which says what data the net must have."""

    def __init__(self, user_net: Any, model: str = "dc") -> None:
        self._net = _complete_copy(user_net, model)
        self._units = _units(self._net)
        with quietly():
            _allow_for_usual_output(self._units, _islands(self._net), in_service(self._net, "dcline"))

    def at(self, levels: Levels, scale: float, served: Mapping[Row, float]) -> Any:
        """A new net in that state. `served` is the share served of each demand that is not served in full."""
        net = copy.deepcopy(self._net)
        units = self._units.copy()
        row_levels = apply_circuits(net, levels)
        for (element, row), level in row_levels.items():
            if element not in SOURCE_TABLES:
                _set_level(net[element], element, row, level)
        with quietly():
            _scale_demands(net, units, scale, served)
            _derate_sources(net, units, row_levels)
            island_of = _islands(net)
            units = _running(net, units, island_of)
            slacks = _new_slacks(units)
            units.loc[slacks, "is_slack"] = True
            for row, set_point in dcline_set_points(units, _links(net, island_of)).items():
                net.dcline.loc[row, "p_mw"] = set_point
            _move_set_points(net, units, balanced_outputs(units, _links(net, island_of)))
            for unit in units.loc[slacks].itertuples():
                _make_slack(net, unit, island_of)
            _add_slacks_at_converters(net, island_of, set(units.island[units.is_slack]))
        return net


def _complete_copy(user_net: Any, model: str) -> Any:
    """A working copy, with what only `runpp` reads."""
    net = working_copy(user_net, model)
    for key in ("user_pf_options", "controller"):
        if key in user_net:
            net[key] = user_net[key]
    # pandapower takes a line of 0 kA to be infinitely loaded, and leaves one with a blank unrated.
    net.line["max_i_ka"] = net.line.max_i_ka.where(net.line.max_i_ka > 0)
    for element in (*DEMAND_TABLES, *SOURCE_TABLES, "storage"):
        if "scaling" in net[element]:
            net[element]["scaling"] = column(net[element], "scaling", 1.0)
    return net


def _units(net: Any) -> pd.DataFrame:
    """A row for all that injects or draws power, with the columns that `ac_balance` describes."""
    storage = in_service(net, "storage")
    given = -column(storage, "p_mw", 0.0) * storage.scaling
    stores = pd.DataFrame({"element": "storage", "row": storage.index, "bus": storage.bus, "supply": given})
    parts = [injections(net), stores.assign(forming=False)]
    units = pd.concat([part for part in parts if len(part)], ignore_index=True)
    units = units[["element", "row", "bus", "supply", "forming"]].astype({"bus": int, "forming": bool})
    is_storage = units.element == "storage"
    # A load of reactive power alone follows the others.
    is_load = units.element.isin(DEMAND_TABLES) & (units.supply == 0)
    units = units.assign(
        is_demand=((units.supply < 0) & ~is_storage) | is_load,
        is_slack=units.element == "ext_grid",
        output=units.supply,
        most=units.supply.clip(lower=0),
        least=0.0,
    )
    for element in ("gen", "sgen", "ext_grid"):
        own = units.element == element
        table = net[element].loc[units.row[own]]
        output = column(table, "p_mw", 0.0) * column(table, "scaling", 1.0)
        units.loc[own, "output"] = output.to_numpy()
        # An ext_grid takes back any surplus, unless it says otherwise.
        least = column(table, "min_p_mw", -np.inf if element == "ext_grid" else 0.0)
        units.loc[own, "least"] = least.to_numpy()
        if element == "gen":
            units.loc[own, "is_slack"] = flag(table, "slack").to_numpy()
    # A set point that the user put beyond a limit is no reason to move it.
    fixed = units[~units.is_slack]
    units.loc[fixed.index, "least"] = np.minimum(fixed.least, fixed.output)
    units.loc[fixed.index, "most"] = np.maximum(fixed.most, fixed.output)
    units.loc[units.is_slack, "output"] = 0.0
    return units


def _allow_for_usual_output(units: pd.DataFrame, island_of: pd.Series, dclines: pd.DataFrame) -> None:
    """A slack may give as little as it does in the user's net, so that the intact state moves nothing."""
    island = units.bus.map(island_of)
    sent = column(dclines, "p_mw", 0.0)
    surplus = pd.concat([units.output, sent, -sent]).groupby(
        np.r_[island, dclines.to_bus.map(island_of), dclines.from_bus.map(island_of)]
    )
    for number, slacks in units[units.is_slack].groupby(island):
        below = slacks.least.sum() + surplus.sum()[number]
        if below > 0:
            units.loc[slacks.index, "least"] -= below / len(slacks)


def _islands(net: Any) -> pd.Series:
    """For each bus. An island goes by its first bus, and a dcline does not join two."""
    island_of = dict.fromkeys(net.bus.index, NO_ISLAND)
    for island in connected_components(create_nxgraph(net, include_dclines=False)):
        island_of |= dict.fromkeys(island, min(island))
    return pd.Series(island_of)


def _set_level(table: pd.DataFrame, element: str, row: int, level: float) -> None:
    is_on = "closed" if element == "switch" else "in_service"
    if level > CLOSED_TIE:
        table.loc[row, is_on] = True
        level -= CLOSED_TIE
    if level == 0:
        table.loc[row, is_on] = False
    elif element in _RATINGS:
        table.loc[row, _RATINGS[element]] *= level
    elif element == "dcline":
        own = table.loc[[row]]
        limits = column(own, "max_p_mw").fillna(own.p_mw.abs())
        table.loc[row, "max_p_mw"] = limits[row] * level
        for name in {"min_p_mw", "rating_mva"} & set(table):
            table.loc[row, name] *= level
        links = one_way_links(table.loc[[row]])
        is_forward = links.from_bus == table.from_bus[row]
        back, forward = links.max_p_mw[~is_forward].sum(), links.max_p_mw[is_forward].sum()
        table.loc[row, "p_mw"] = np.clip(table.p_mw[row], -back, forward)


def _scale_powers(net: Any, units: pd.DataFrame, factors: pd.Series) -> None:
    """`factors` has some of the index of `units`."""
    for element, own in units.loc[factors.index[factors != 1]].groupby("element"):
        table = net[element]
        by_row = pd.Series(factors[own.index].to_numpy(), own.row).reindex(table.index, fill_value=1.0)
        for name in _POWERS[element]:
            table[name] = column(table, name) * by_row


def _scale_demands(net: Any, units: pd.DataFrame, scale: float, served: Mapping[Row, float]) -> None:
    demands = units[units.is_demand & ~units.is_slack]
    shares = [served.get(key, 1.0) for key in zip(demands.element, demands.row, strict=True)]
    factors = scale * pd.Series(shares, demands.index, float)
    _scale_powers(net, units, factors)
    for name in ("output", "least", "most"):
        units.loc[demands.index, name] = demands.output * factors


def _derate_sources(net: Any, units: pd.DataFrame, row_levels: Mapping[Row, float]) -> None:
    levels = [row_levels.get(key, 1.0) for key in zip(units.element, units.row, strict=True)]
    units["is_out"] = np.array(levels) == 0
    units["forming"] &= ~units.is_out
    # As in the run, a gen or sgen that draws power is a demand at any level.
    units["is_out"] &= ~units.is_demand
    for unit in units.assign(level=levels).query("0 < level < 1 and 0 < supply < inf").itertuples():
        most = unit.supply * unit.level
        units.loc[unit.Index, ["least", "most"]] = min(unit.least, most), most
        for name in {"min_p_mw", "max_p_mw"} & set(net[unit.element]):
            net[unit.element].loc[unit.row, name] = np.minimum(net[unit.element][name][unit.row], most)


def _running(net: Any, units: pd.DataFrame, island_of: pd.Series) -> pd.DataFrame:
    """The units in live islands. Every other source, and each dcline with a dead end, is switched off.

    An island is live if a grid-forming source reaches it, over dclines too, and has a slack or a load there.
    """
    units = units.assign(island=units.bus.map(island_of))
    on = units[~units.is_out & (units.island != NO_ISLAND)]
    starts, ends = net.dcline.from_bus.map(island_of), net.dcline.to_bus.map(island_of)
    joins = net.dcline.in_service & (starts != NO_ISLAND) & (ends != NO_ISLAND)
    graph = nx.Graph(zip(starts[joins], ends[joins], strict=True))
    graph.add_nodes_from(on.island)
    formed = set(on.island[on.forming])
    wanted = set(on.island[on.is_slack | (on.is_demand & (on.output < 0))])
    joined = nx.connected_components(graph)
    live = [island for group in joined if group & formed and group & wanted for island in group]
    net.dcline["in_service"] = joins & starts.isin(live)
    running = on[on.island.isin(live)]
    stopped = units.drop(running.index)
    for element, own in stopped[~stopped.is_demand | stopped.is_slack].groupby("element"):
        net[element].loc[own.row, "in_service"] = False
    return running.copy()


def _new_slacks(units: pd.DataFrame) -> pd.Index:
    """One for each island that has none: its largest grid-forming gen, or else any other such source."""
    without = units[units.forming & ~units.island.isin(units.island[units.is_slack])]
    ranked = without.assign(is_gen=(without.element == "gen") & (without.most > 0))
    ranked = ranked.sort_values(["is_gen", "most"], ascending=False, kind="stable")
    return ranked.drop_duplicates("island").index


def _links(net: Any, island_of: pd.Series) -> pd.DataFrame:
    """A row for each way of each dcline in service, with the columns that `ac_balance` describes."""
    dclines = in_service(net, "dcline")
    if not len(dclines):
        return pd.DataFrame()
    forward = pd.DataFrame(
        {
            "row": dclines.index,
            "sign": 1.0,
            "start": dclines.from_bus.map(island_of),
            "end": dclines.to_bus.map(island_of),
            "sent": dclines.p_mw.clip(lower=0),
            # As `runpp` has the losses.
            "efficiency": 1 - column(dclines, "loss_percent", 0.0) / 100,
            "loss": column(dclines, "loss_mw", 0.0),
        }
    )
    back = forward.assign(sign=-1.0, start=forward.end, end=forward.start, sent=(-dclines.p_mw).clip(lower=0))
    ways = one_way_links(dclines)
    is_forward = ways.from_bus.to_numpy() == dclines.from_bus[ways.index].to_numpy()
    forward = forward.assign(most=ways.max_p_mw[is_forward], loss=forward.loss.where(dclines.p_mw > 0, 0.0))
    back = back.assign(most=ways.max_p_mw[~is_forward], loss=back.loss.where(dclines.p_mw <= 0, 0.0))
    links = pd.concat([forward, back], ignore_index=True)
    return links.assign(most=np.fmax(links.most, links.sent))


def _move_set_points(net: Any, units: pd.DataFrame, outputs: pd.Series) -> None:
    """A source that can be dispatched keeps its reactive power. Any other keeps its power factor."""
    moved = units[(outputs != units.output) & (units.element != "ext_grid")]
    is_dispatched = moved.element == "gen"
    sgens = moved.row[moved.element == "sgen"]
    is_dispatched[sgens.index] = flag(net.sgen, "controllable")[sgens].to_numpy()
    for unit in moved[is_dispatched & ~moved.is_slack].itertuples():
        table = net[unit.element]
        if table.scaling[unit.row] == 0:
            table.loc[unit.row, list(_POWERS[unit.element])] = 0.0
            table.loc[unit.row, "scaling"] = 1.0
        table.loc[unit.row, "p_mw"] = outputs[unit.Index] / table.scaling[unit.row]
    curtailed = moved[~is_dispatched & ~moved.is_slack]
    _scale_powers(net, units, outputs[curtailed.index] / curtailed.output)


def _make_slack(net: Any, unit: Any, island_of: pd.Series) -> None:
    """Only a gen can be one, so a new gen takes the place of any other source."""
    if unit.element == "gen" and not unit.is_demand:
        net.gen.loc[unit.row, "slack"] = True
        if not net.gen.slack_weight[unit.row] > 0:
            net.gen.loc[unit.row, "slack_weight"] = 1.0
        return
    if not unit.is_demand:
        net[unit.element].loc[unit.row, "in_service"] = False
    # pandapower refuses two voltages at one bus.
    gens, dclines = in_service(net, "gen"), in_service(net, "dcline")
    held = [
        *zip(gens.bus, gens.vm_pu, strict=True),
        *zip(dclines.from_bus, dclines.vm_from_pu, strict=True),
        *zip(dclines.to_bus, dclines.vm_to_pu, strict=True),
    ]
    near = sorted((bus != unit.bus, vm_pu) for bus, vm_pu in held if island_of[bus] == unit.island)
    _add_slack(net, unit.bus, near[0][1] if near else 1.0, f"{unit.element} {unit.row}")


def _add_slacks_at_converters(net: Any, island_of: pd.Series, with_slack: set[int]) -> None:
    """An island that hangs on dclines alone takes its voltage, and its losses, from one of them."""
    for dcline in in_service(net, "dcline").itertuples():
        for bus, vm_pu in ((dcline.to_bus, dcline.vm_to_pu), (dcline.from_bus, dcline.vm_from_pu)):
            if island_of[bus] not in with_slack:
                with_slack.add(island_of[bus])
                _add_slack(net, bus, vm_pu, f"dcline {dcline.Index}")


def _add_slack(net: Any, bus: int, vm_pu: float, name: str) -> None:
    net.gen = allow_blanks(net.gen) if len(net.gen) else empty_like(net).gen
    pp.create_gen(net, bus, p_mw=0.0, vm_pu=vm_pu, slack=True, slack_weight=1.0, name=name)
