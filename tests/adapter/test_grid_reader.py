"""What each row of a net means, on nets small enough to work out by hand."""

import copy

import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    EVERY_KIND,
    add_gen,
    add_line,
    both_solvers,
    buses,
    element_keys,
    flow_of,
    levels_with,
    shed,
    triangle,
)
from pandapower.toolbox import nets_equal
from pytest import approx

from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.common.errors import InputError


def test_each_kind_of_source_gives_up_to_its_limit():
    net = buses(2)
    add_line(net, 0, 1)
    pp.create_load(net, 1, 1000)
    pp.create_gen(net, 0, p_mw=99, max_p_mw=1, min_p_mw=0.5)
    pp.create_gen(net, 0, p_mw=1, scaling=2)
    pp.create_sgen(net, 0, p_mw=99, max_p_mw=4, controllable=True)
    pp.create_sgen(net, 0, p_mw=16, scaling=0.5, controllable=True)
    pp.create_sgen(net, 0, p_mw=8, scaling=2, max_p_mw=99, controllable=False)
    pp.create_ext_grid(net, 0, max_p_mw=32)
    pp.create_load(net, 0, -64)
    pp.create_gen(net, 0, p_mw=99, in_service=False)
    flow = flow_of(net)
    assert both_solvers(flow) == approx(1000 - 127)
    for name, size in {"gen 0": 1, "gen 1": 2, "sgen 0": 4, "sgen 1": 8, "sgen 2": 16, "gen 2": 0}.items():
        assert shed(flow, name) == approx(873 + size)
    assert both_solvers(flow, ("ext_grid 0", 0.25), ("sgen 2", 0.5), ("gen 2", 0.5)) == approx(873 + 24 + 8)


def test_injections_are_curtailed_and_costs_and_min_p_mw_are_unused():
    net = triangle(demand=10)
    net.gen["min_p_mw"] = 80.0
    pp.create_poly_cost(net, 0, "gen", cp1_eur_per_mw=1e6)
    pp.create_sgen(net, 1, 500)
    pp.create_load(net, 1, -500)
    assert both_solvers(flow_of(net), "line 1") == 0


def test_an_ext_grid_without_a_limit_is_unlimited_at_any_level_above_0():
    net = buses(2)
    add_line(net, 0, 1, rating_mw=0)
    pp.create_load(net, 1, 5000)
    pp.create_ext_grid(net, 0)
    flow = flow_of(net)
    assert both_solvers(flow, ("ext_grid 0", 0.1), ("line 0", 0.1)) == 0
    assert both_solvers(flow, "ext_grid 0") == approx(5000)


def test_each_kind_of_demand_can_be_shed_whether_cut_off_or_not():
    net = buses(2)
    add_line(net, 0, 1, 10)
    add_gen(net, 0, 100)
    pp.create_load(net, 1, 2, scaling=0.5, const_z_p_percent=50)
    pp.create_motor(net, 1, pn_mech_mw=4, cos_phi=0.9, efficiency_percent=80, loading_percent=80, scaling=0.5)
    pp.create_ward(net, 1, 3, 0, 1, 0)
    pp.create_xward(net, 1, 6, 0, 2, 0, 1, 1, 1)
    pp.create_asymmetric_load(net, 1, 1, 3, 4, scaling=2)
    pp.create_load(net, 1, 99, in_service=False)
    flow = flow_of(net)
    assert flow.network.loads.demand == approx([1, 2, 4, 8, 16])
    assert both_solvers(flow) == approx(21)
    assert both_solvers(flow, "line 0") == approx(31)


@pytest.mark.slow
@pytest.mark.parametrize(("percent", "served"), [(None, 45), (np.nan, 45), (50, 22.5), (0, 50)])
def test_max_loading_percent(percent, served):
    net = triangle()
    if percent is not None:
        net.line["max_loading_percent"] = percent
    assert both_solvers(flow_of(net)) == approx(50 - served)


@pytest.mark.parametrize(
    ("model", "intact", "direct_line_out"), [("dc", 25, 40), ("transport", 10, 40), ("copperplate", 0, 0)]
)
def test_the_three_flows(model, intact, direct_line_out):
    flow = flow_of(triangle(70), flow=model)
    assert (shed(flow), shed(flow, "line 2"), shed(flow, ("gen 0", 0.2))) == approx(
        (intact, direct_line_out, 50)
    )


def chain():
    """A source, then one element of every kind in series, each of 40 MW, then a load of 30 MW."""
    net = buses(9)
    pp.create_ext_grid(net, 0)
    pp.create_switch(net, 0, 1, "b")
    pp.create_switch(net, 1, add_line(net, 1, 2, 40), "l")
    pp.create_switch(
        net, 3, pp.create_transformer_from_parameters(net, 2, 3, 40, 110, 110, 1, 10, 0, 0, 150), "t"
    )
    pp.create_transformer3w_from_parameters(net, 3, 4, 8, *[110] * 3, *[40] * 3, *[10] * 3, *[0.3] * 3, 0, 0)
    pp.create_switch(net, 4, 0, "t3")
    pp.create_switch(net, 8, 0, "t3")
    pp.create_impedance(net, 4, 5, 0.01, 0.1, 40)
    pp.create_switch(net, 5, 6, "b", z_ohm=0.5)
    pp.create_dcline(net, 6, 7, 10, 0, 0, 1, 1, max_p_mw=40)
    pp.create_load(net, 7, 30)
    return net


def test_every_kind_of_element_can_fail():
    net = chain()
    flow = flow_of(net, element_keys(net, EVERY_KIND))
    assert both_solvers(flow) == 0
    for name in map(str, flow.elements):
        assert shed(flow, name) == approx(0 if name in ("bus 8", "switch 4") else 30), name
    for name in ("bus 3", "switch 0", "switch 1", "switch 3", "trafo3w 0", "dcline 0"):
        assert both_solvers(flow, name) == approx(30)
    assert both_solvers(flow, "bus 8") == both_solvers(flow, "switch 4") == 0


def test_a_partial_level_derates_a_branch_but_not_a_bus_or_switch():
    net = chain()
    net.impedance["rating_mva"] = net.impedance.sn_mva
    flow = flow_of(net, element_keys(net, EVERY_KIND))
    for kind in ("line", "trafo", "trafo3w", "impedance", "dcline"):
        assert both_solvers(flow, (f"{kind} 0", 0.5)) == approx(10), kind
    assert (
        both_solvers(flow, *((f"{kind} {row}", 0.5) for kind, row in element_keys(net, ("bus", "switch"))))
        == 0
    )


@pytest.mark.parametrize("model", ["dc", "copperplate"])
def test_open_switches_and_elements_out_of_service_stay_as_given(model):
    net = triangle(20)
    pp.create_switch(net, 0, 2, "l", closed=False)
    pp.create_load(net, pp.create_bus(net, 110, in_service=False), 7)
    add_line(net, 0, 3)
    add_line(net, 0, 2, in_service=False)
    flow = flow_of(net, element_keys(net, EVERY_KIND), flow=model)
    assert shed(flow) == approx(7)
    assert shed(flow, "line 0") == approx(27 if model == "dc" else 7)
    assert shed(flow, "bus 2") == approx(27)


def test_islands_serve_their_own_load_with_any_number_of_slacks():
    net = triangle(20)
    for bus in (0, 1):
        pp.create_ext_grid(net, bus, max_p_mw=5, va_degree=10 * bus)
    pp.create_sgen(net, 2, 8, controllable=True)
    alone, idle = pp.create_buses(net, 2, 110)
    pp.create_ext_grid(net, alone, max_p_mw=3)
    pp.create_load(net, alone, 4)
    add_gen(net, idle, 100)
    flow = flow_of(net)
    assert both_solvers(flow) == approx(1)
    assert both_solvers(flow, "line 1", "line 2") == approx(1 + 12)
    assert both_solvers(flow, "gen 0", "ext_grid 2") == approx(2 + 4)


@pytest.mark.slow
@pytest.mark.parametrize("back", [(1, 0, 5.0), (0, 1, -5.0)])
def test_opposed_dclines_each_carry_one_way_and_lose_power(back):
    net = buses(2)
    for bus in (0, 1):
        add_gen(net, bus, 100)
        pp.create_load(net, bus, 30)
    pp.create_dcline(net, 0, 1, 5.0, 10, 0, 1, 1, max_p_mw=22)
    pp.create_dcline(net, *back, 10, 0, 1, 1, max_p_mw=11)
    flow = flow_of(net)
    assert both_solvers(flow, "gen 1") == approx(30 - 20)
    assert both_solvers(flow, "gen 0") == approx(30 - 10)
    assert both_solvers(flow, "gen 0", "dcline 1") == approx(30)


def test_a_phase_shifter_drives_flow_round_its_loop():
    net = buses(2)
    add_gen(net, 0, 500)
    pp.create_load(net, 1, 200)
    for shift in (0, 2):
        pp.create_transformer_from_parameters(net, 0, 1, 100, 110, 110, 0, 10, 0, 0, shift)
    # Each has a reactance of 0.001 rad a MW, so the shifted one carries that much less than the full one.
    assert both_solvers(flow_of(net)) == approx(np.radians(2) / 0.001)


def test_a_net_with_columns_missing_and_no_voltages_reads_the_same():
    net = buses(2)
    add_gen(net, 0, 100)
    pp.create_load(net, 1, 50)
    pp.create_impedance(net, 0, 1, 0, 0.1, 30)
    net.bus["vn_kv"] = 0.0
    for table, names in {
        "load": net.load.filter(like="const_z").columns,
        "gen": ["slack_weight"],
        "impedance": ["gf_pu", "bf_pu"],
    }.items():
        net[table] = net[table].drop(columns=names)
    del net["vsc"], net["tcsc"]
    assert both_solvers(flow_of(net)) == approx(20)


def test_one_caveat_names_all_that_is_left_out():
    net = triangle()
    assert not list(notes_on(net))
    pp.create_storage(net, 2, 5, 10)
    pp.control.ConstControl(net, "load", "p_mw", 0)
    (caveat,) = notes_on(net)
    assert "storage (1)" in caveat and "controller (1)" in caveat
    assert both_solvers(flow_of(net)) == approx(5)


def test_readings_that_may_surprise_get_a_caveat():
    net = chain()
    net.dcline["p_mw"], net.trafo["sn_mva"] = 0.0, 99.999
    dcline, trafo = notes_on(net)
    assert dcline.startswith("net.dcline, row 0") and trafo.startswith("net.trafo, row 0")
    assert both_solvers(flow_of(net)) == approx(30)


def test_the_users_net_is_never_changed():
    net = chain()
    before = copy.deepcopy(net)
    flow = flow_of(net, element_keys(net, EVERY_KIND))
    flow.check([levels_with(flow, "bus 8", ("line 0", 0.5), ("impedance 0", 0.5), "switch 4")])
    assert nets_equal(net, before) and net.keys() == before.keys() and net._ppc is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "x_ohm_per_km", np.nan, "net.line, row 0, x_ohm_per_km"),
        ("line", "max_i_ka", -1.0, "net.line, row 0"),
        ("line", "to_bus", 77, "net.line, row 0, to_bus: there is no bus 77"),
        ("trafo", "shift_degree", np.nan, "net.trafo, row 0, shift_degree"),
        ("trafo", "vkr_percent", 50.0, "net.trafo, row 0"),
        ("trafo", "df", 0.0, "net.trafo, row 0"),
        ("trafo", "sn_mva", 0.0, "net.trafo, row 0"),
        ("trafo3w", "vk_mv_percent", np.nan, "net.trafo3w, row 0, vk_mv_percent"),
        ("impedance", "xft_pu", np.inf, "net.impedance, row 0, xft_pu"),
        ("switch", "element", 77, "net.switch, row 0, element"),
        ("load", "p_mw", np.nan, "net.load, row 0"),
        ("load", "customers", -1, "net.load, row 0, customers"),
        ("load", "in_service", False, "net.load: the net has no demand"),
        ("ext_grid", "in_service", False, "net.gen: the net has no source"),
        ("bus", "in_service", False, "net.gen: the net has no source"),
    ],
)
def test_bad_input_names_table_and_row(table, column, value, message):
    net = copy.deepcopy(GOOD)
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        flow_of(net)


GOOD = chain()


def test_reactances_are_needed_for_dc_only():
    net = triangle(70)
    net.line["x_ohm_per_km"] = np.nan
    assert shed(flow_of(net, flow="transport")) == approx(10)
