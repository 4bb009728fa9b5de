"""These fail if pandapower changes the private parts that `adapter.ppc` reads."""

import copy

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_line, buses, named_net
from pandapower.converter.pypower import to_ppc
from pytest import approx

from mso_pandapower.adapter.grid_reader import read_grid
from mso_pandapower.adapter.ppc import BRANCH_TABLES, branch_data
from mso_pandapower.adapter.working_copy import working_copy
from mso_pandapower.formulation.network import Element


@pytest.fixture
def net():
    net = buses(4, vn_kv=100)
    net.sn_mva = 50
    add_line(net, 0, 1, rating_mw=70, x_ohm=20, index=7, parallel=2)
    add_line(net, 1, 2, rating_mw=30, x_ohm=40, index=3, in_service=False)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 5}
    pp.create_transformer_from_parameters(
        net, 0, 1, 25, 100, 100, 0, 10, 0, 0, 30, tap_changer_type="Ratio", **tap
    )
    pp.create_transformer3w_from_parameters(net, 0, 1, 2, *[100] * 3, 50, 50, 25, 10, 10, 10, 0, 0, 0, 0, 0)
    pp.create_impedance(net, 2, 3, 0, 0.3, 10)
    pp.create_switch(net, 2, 3, "b", z_ohm=10 * np.sqrt(5))
    pp.create_ext_grid(net, 0)
    return net


def test_the_lookups_give_each_tables_range_in_the_branch_matrix(net):
    net.line["in_service"] = True
    to_ppc(net, init="flat", check_connectivity=False)
    ranges = {"line": (0, 2), "trafo": (2, 3), "trafo3w": (3, 6), "impedance": (6, 7), "switch": (7, 8)}
    assert net._pd2ppc_lookups["branch"] == ranges
    assert len(net._ppc["branch"]) == 8


def test_reactances_shifts_and_ratings_match_those_worked_out_by_hand(net):
    data = branch_data(working_copy(net), {key: net[key].index for key in BRANCH_TABLES})
    # The base impedance is 200 ohms.
    assert data["line"] == approx(np.array([[0.05, 0, 140], [0.2, 0, 30]]))
    assert data["trafo"] == approx(np.array([[0.2 * 1.1, np.radians(30), 25]]))
    assert data["trafo3w"] == approx(np.array([[0.05, 0, 50], [0.05, 0, 50], [0.15, 0, 25]]))
    assert data["impedance"] == approx(np.array([[1.5, 0, 10]]))
    assert data["switch"] == approx(np.array([[0.05, 0, 0]]))


def test_a_tap_in_the_columns_of_pandapower_2_still_counts(net):
    net.trafo = net.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=False)
    net.trafo3w = net.trafo3w.drop(columns="tap_changer_type")
    data = branch_data(working_copy(net), {key: net[key].index for key in BRANCH_TABLES})
    assert data["trafo"][0, 0] == approx(0.2 * 1.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:tap_dependency_table")
@pytest.mark.parametrize("name", ["case24_ieee_rts", "case300", "case89pegase"])
def test_the_grid_obeys_the_angles_and_flows_of_rundcpp(name):
    net = copy.deepcopy(named_net(name))
    elements = tuple(Element(kind, row) for kind in ("line", "trafo") for row in net[kind].index)
    grid = read_grid(net, elements)
    pp.rundcpp(net, trafo_model="t")
    branch = np.array([parts[0] for parts in grid.element_parts]) - grid.bus_count
    angle = np.radians(net.res_bus.va_degree.to_numpy()) * net.sn_mva
    ours = (angle[grid.start] - angle[grid.end] - grid.shift) / grid.reactance
    theirs, meshed = np.r_[net.res_line.p_from_mw, net.res_trafo.p_hv_mw], ~grid.radial[branch]
    assert ours[branch][meshed] == approx(theirs[meshed], abs=1e-6)
