"""Every net of pandapower.networks against pandapower's own power flow and topology, on the net as it is.

`rundcopp` works on a copy that we prepare, so it shares our reading of a net. These truths do not.
"""

import copy
import functools
import inspect
import random

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from flow.cases import BRANCHES, SOURCES, element_keys, flow_of
from pandapower.topology import unsupplied_buses
from pytest import approx

from mso_pandapower.flow.program import Program
from mso_pandapower.formulation.network import LP_DEMAND

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("copied_blank_tables")]

NETS = {
    name: (name, {})
    for name, function in inspect.getmembers(pn, inspect.isfunction)
    if function.__module__.startswith("pandapower.networks")
    and not {"net", "path"} & set(inspect.signature(function).parameters)
} | {
    "cigre_mv_with_der": ("create_cigre_network_mv", {"with_der": "all"}),
    "mv_oberrhein_generation": ("mv_oberrhein", {"scenario": "generation", "include_substations": True}),
}
FLOWS = {"line": "p_from_mw", "trafo": "p_hv_mw", "trafo3w": "p_hv_mw", "impedance": "p_from_mw"}
DRAWING = ("load", "motor", "ward", "xward", "asymmetric_load", "shunt", "storage")


def test_the_nets_are_found():
    assert len(NETS) > 60 and {"case9241pegase", "lv_schutterwald", "example_multivoltage"} <= set(NETS)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETS)
def test_islands_flows_and_loadings_under_random_outages(name):
    random.seed(1)  # The Kerber nets draw their cable types.
    net = getattr(pn, NETS[name][0])(**NETS[name][1])
    keys, rng = element_keys(net, BRANCHES + SOURCES), np.random.default_rng(1)
    flow = flow_of(net, keys)
    is_large = len(net.bus) > 1000
    for count in (0, 8) if is_large else (0, 1, 2, 5):
        levels, outage = np.ones(len(keys)), copy.deepcopy(net)
        for element in rng.choice(len(keys), min(count, len(keys)), replace=False):
            levels[element] = 0.0
            outage[keys[element][0]].loc[keys[element][1], "in_service"] = False
        dark = assert_same_islands(flow, levels, outage)
        if not (outage.ext_grid.in_service.any() or (outage.gen.slack & outage.gen.in_service).any()):
            continue
        pp.rundcpp(outage, trafo_loading="power")
        assert_same_flows(flow, levels, outage)
        if not is_large:
            shed = flow.state(levels).shed
            assert shed >= dark - flow.tolerance
            if serves_all_within_limits(outage):
                assert shed == approx(dark, abs=flow.tolerance)


def dark_buses(net):
    gens, sgens = (net[kind][net[kind].in_service] for kind in ("gen", "sgen"))
    gens = gens[gens.slack | (gens.get("max_p_mw", gens.p_mw).fillna(gens.p_mw) > 0)]
    sgens = sgens[sgens.controllable.eq(True)] if "controllable" in sgens else sgens[:0]
    infeeds = net.ext_grid[net.ext_grid.in_service & (net.ext_grid.get("max_p_mw", 1) != 0)]
    holders = {*infeeds.bus, *gens.bus, *sgens.bus}
    # With no slack at all, the function would look for its own.
    return unsupplied_buses(net, slacks=holders) if holders else set(net.bus.index)


def assert_same_islands(flow, levels, net):
    """Returns the demand that is cut off."""
    loads, dark = flow.network.loads, dark_buses(net)
    at = [net[kind].bus[row] for kind, row in zip(loads.element, loads.index, strict=True)]
    theirs = np.array([bus in dark or not net.bus.in_service[bus] for bus in at])
    pool, capacity = flow.network.pools(levels)
    assert ((capacity[pool] == 0) == theirs).all()
    return loads.demand[theirs].sum()


@functools.cache
def rundcpp_feeds_asymmetric_loads():
    """Some releases list them in the results, but leave them out of the flows."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 0.4)
    pp.create_ext_grid(net, 0)
    pp.create_line(net, 0, 1, 0.1, "NAYY 4x50 SE")
    pp.create_asymmetric_load(net, 1, p_a_mw=0.01)
    pp.rundcpp(net)
    return bool(net.res_line.p_from_mw[0] > 0.005)


def assert_same_flows(flow, levels, net):
    """Our linear program, with each bus held to what rundcpp's sources give it, and no rating."""
    grid, unit = flow.network, LP_DEMAND / flow.demand
    loads, columns = grid.loads, grid.flow_columns()
    given, is_solved = np.zeros(grid.bus_count), net.res_bus.va_degree.reindex(net.bus.index).notna()
    demands = set(zip(loads.element, loads.index, strict=True))
    for kind in (*SOURCES, "asymmetric_sgen", *DRAWING):
        # Our own figures stand for the demands, so they are checked too.
        others = [row for row in net[kind].index if (kind, row) not in demands]
        if others:
            power = net[f"res_{kind}"].p_mw[others].fillna(0) * (-1 if kind in DRAWING else 1)
            if kind == "shunt":  # Its result is at the gens' set voltage, but it draws at the nominal one.
                shunts = net.shunt[net.shunt.bus.map(is_solved)]
                power = -(shunts.p_mw * shunts.step * shunts.in_service).reindex(others, fill_value=0)
            np.add.at(given, net.bus.index.get_indexer(net[kind].bus[others]), power)
    counted = (np.array(loads.element) != "asymmetric_load") | rundcpp_feeds_asymmetric_loads()
    served = loads.demand * is_solved.to_numpy()[grid.load_bus] * counted
    for number, (kind, row) in enumerate(zip(loads.element, loads.index, strict=True)):
        if kind in ("gen", "sgen") and served[number]:  # It may draw more than its limit asks.
            given[grid.load_bus[number]] += served[number] + net[f"res_{kind}"].p_mw[row]
    bounds = grid.bounds(levels, 1.0, [])
    held = np.r_[served, given] * unit
    bounds.lower[: columns.start], bounds.upper[: columns.start] = held - 1e-7, held + 1e-7
    for side, free in ((bounds.lower, -np.inf), (bounds.upper, np.inf)):
        side[columns] = np.where(side[columns] == 0, 0.0, free)
    program = Program(grid.matrix, np.zeros(grid.matrix.shape[1]), bounds)
    assert program.solve(bounds)
    ours = program.values()[columns] / unit

    for kind, name in FLOWS.items():
        own = [
            (element.row, parts[0])
            for element, parts in zip(flow.elements, grid.element_parts, strict=True)
            if element.table == kind and parts
        ]
        if not own:
            continue
        rows, branches = np.array(own).T
        branches = branches - grid.bus_count
        results = net[f"res_{kind}"].loc[rows]
        ends = net.bus.index[grid.start[branches]]
        live = is_solved[ends].to_numpy()
        assert ours[branches][live] == approx(
            results[name].fillna(0).to_numpy()[live], abs=1e-6 * flow.demand
        )
        if kind in ("line", "trafo"):
            busy = live & (results[name].abs() > 1e-6 * flow.demand).to_numpy()
            theirs = (results[name].abs() / loading(net, kind)[rows]).to_numpy()
            assert grid.rating[branches][busy] == approx(theirs[busy], rel=1e-6)


def loading(net, kind):
    """As a share of what is allowed, at nominal voltage."""
    table, results = net[kind], net[f"res_{kind}"]
    percent = results.loading_percent
    if kind == "line":
        at_nominal = results.p_from_mw.abs() / (np.sqrt(3) * table.from_bus.map(net.bus.vn_kv))
        percent = percent * at_nominal / results.i_ka
    allowed = table.max_loading_percent.fillna(100) if "max_loading_percent" in table else 100
    return (percent / allowed).replace(np.inf, 0.0).fillna(0.0)


def serves_all_within_limits(net):
    """Whether rundcpp's own dispatch proves that nothing more than the dark buses need be shed."""
    if set(net.bus.index[net.res_bus.va_degree.isna()]) - dark_buses(net) or len(net.impedance):
        return False
    for kind in ("gen", "ext_grid"):
        power = net[f"res_{kind}"].p_mw
        if (power < -1e-9).any() or (power > net[kind].get("max_p_mw", np.inf) + 1e-9).any():
            return False
    return not any((loading(net, kind) > 1).any() for kind in ("line", "trafo", "trafo3w"))
