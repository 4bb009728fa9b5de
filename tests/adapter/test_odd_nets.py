"""A net that rundcpp solves gives a result, and any other is refused by table and row."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from flow.cases import add_line, both_solvers, buses, flow_of, levels_with, named_net, shed, triangle
from pytest import approx

from mso_pandapower.adapter.notes import notes_on
from mso_pandapower.common.errors import InputError
from mso_pandapower.flow.solver import Solver


def pair(demand=50):
    net = buses(2)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, demand)
    return net


@pytest.mark.slow
@pytest.mark.parametrize("kind", [int, float, object, "boolean", "Int64", str])
def test_flags_of_any_type(kind):
    net = triangle(40)
    add_line(net, 0, 2, in_service=False)
    pp.create_switch(net, 0, 2, "b", closed=False)
    pp.create_load(net, 1, 99, in_service=False)
    for table in ("bus", "line", "load", "gen", "switch"):
        for name in net[table].select_dtypes(bool):
            net[table][name] = net[table][name].astype(kind)
    flow = flow_of(net)
    assert (both_solvers(flow), both_solvers(flow, "line 0")) == approx((0, 10))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [bool, int, "boolean", "Int64", "category", "string"])
def test_the_owners_own_columns_do_no_harm(kind):
    net = triangle(40)
    pp.create_ext_grid(net, 0), pp.create_ward(net, 1, 1, 0, 0, 0)
    pp.create_dcline(net, 0, 1, 5, 0, 0.5, 1, 1)
    for table in ("bus", "line", "load", "gen", "ext_grid", "dcline"):
        net[table]["is_surveyed"] = pd.Series(1, net[table].index).astype(kind)
    assert both_solvers(flow_of(net), "line 1") == approx(10)


def test_a_blank_flag_is_true_and_named():
    net = triangle(40)
    net.line["in_service"] = [True, None, True]
    assert both_solvers(flow_of(net)) == 0
    assert "net.line, row 1: in_service is blank" in "".join(notes_on(net))


@pytest.mark.slow
@pytest.mark.parametrize(("table", "name"), [("load", "scaling"), ("line", "parallel"), ("line", "df")])
def test_a_blank_factor_is_1_and_named(table, name):
    net = triangle()
    net[table][name] = np.nan
    assert both_solvers(flow_of(net)) == approx(5)
    assert f"{name} is blank, and is taken as 1" in "".join(notes_on(net))


def test_a_tap_table_that_is_not_there_is_named():
    net = pair()
    pp.create_transformer_from_parameters(net, 0, 1, 20, 110, 110, 0, 10, 0, 0, tap_dependency_table=True)
    with pytest.raises(InputError, match=r"net.trafo, row 0, id_characteristic_table"):
        flow_of(net)


@pytest.mark.slow
def test_a_switch_with_z_ohm_shares_the_flow_as_in_rundcpp():
    net = pair()
    add_line(net, 0, 1, 10, x_ohm=3)
    pp.create_switch(net, 0, 1, "b", z_ohm=5)
    solved = copy.deepcopy(net)
    pp.rundcpp(solved)
    assert both_solvers(flow_of(net)) == approx(50 * (1 - 10 / solved.res_line.p_from_mw[0]))


@pytest.mark.slow
@pytest.mark.parametrize("x_ohm", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("screened", [True, False])
def test_tiny_reactances_still_divide_the_flow(x_ohm, screened):
    net = buses(3)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 2, 50)
    add_line(net, 0, 1, x_ohm=40), add_line(net, 0, 1, x_ohm=60)
    add_line(net, 1, 2, 30, x_ohm), add_line(net, 1, 2, 30, 3 * x_ohm)
    flow = flow_of(net, screened=screened)
    assert shed(flow) == approx(50 - 40, abs=1e-5)
    assert shed(flow, "line 0") == approx(50 - 40, abs=1e-5)
    flow.check([levels_with(flow, "line 3")])  # No false "the solvers disagree".


@pytest.mark.parametrize("voltage", [np.nan, 0.0, -20.0])
def test_no_voltage_is_guessed(voltage):
    net = triangle()
    net.bus.loc[0, "vn_kv"] = voltage
    with pytest.raises(InputError, match=r"net.bus, row 0, vn_kv: .* line 0 needs it"):
        flow_of(net)
    assert shed(flow_of(net, flow="copperplate")) == 0


@pytest.mark.parametrize(
    ("table", "name", "cell", "message"),
    [
        ("line", "in_service", "maybe", r"net.line, row 1, in_service: 'maybe' is not a flag"),
        ("line", "max_i_ka", "0,4", r"net.line, row 1, max_i_ka: '0,4' is not a number"),
        ("line", "length_km", None, r"net.line, row 1, length_km"),
        ("line", "parallel", 0, r"net.line, row 1, parallel"),
        ("line", "from_bus", None, r"net.line, row 1, from_bus"),
    ],
)
def test_a_bad_cell_is_named(table, name, cell, message):
    net = triangle()
    net[table][name] = net[table][name].astype(object)
    net[table].loc[1, name] = cell
    with pytest.raises(InputError, match=message):
        flow_of(net)


def test_what_is_out_of_service_may_lack_data():
    net = triangle(40)
    row = add_line(net, 0, 1, in_service=False)
    net.line.loc[row, ["x_ohm_per_km", "max_i_ka", "length_km"]] = np.nan
    assert both_solvers(flow_of(net), "line 0") == approx(10)


def test_columns_that_the_power_flow_honours_and_we_do_not_are_named():
    net = pair()
    pp.create_ext_grid(net, 1, va_degree=3)
    pp.create_switch(net, 0, 1, "b", in_ka=0.1)
    pp.create_shunt(net, 1, 0, p_mw=1)
    notes = " ".join(notes_on(net))
    assert "va_degree" in notes and "in_ka" in notes and "shunt (1, their active power)" in notes


@pytest.mark.slow
def test_the_screens_agree_with_highs_among_jumpers():
    net = copy.deepcopy(named_net("case24_ieee_rts"))
    net.line.loc[[0, 1, 2, 3, 4, 23, 24], "x_ohm_per_km"] *= 1e-8
    net.line["max_loading_percent"] = 50.0
    flow = flow_of(net)
    plain = Solver(flow.network, screened=False)
    for row in range(0, 33, 2):
        levels = levels_with(flow, f"line {row}", "gen 9")
        assert flow.state(levels).shed == approx(plain.shedding(levels)[0], abs=1e-3)
