"""`apply_state(ac=True)` against nets that are switched by hand."""

import copy

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.control import ConstControl
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.adapter.ac_net import AcNets
from mso_pandapower.api.sources import study_of

pytestmark = pytest.mark.slow
FEEDER = lines_net([(0, 1), (1, 2), (2, 3)], {2: 2.0, 3: 4.0})
FEEDER.load["q_mvar"] = [1.0, 1.0]


@pytest.fixture
def net():
    return copy.deepcopy(FEEDER)


def solved(net):
    pp.runpp(net, numba=False)
    return net


def assert_same_flow(ours, by_hand):
    solved(ours), solved(by_hand)
    pd.testing.assert_series_equal(ours.res_bus.vm_pu, by_hand.res_bus.vm_pu, atol=1e-7, rtol=0)
    loadings = (each.res_line.loading_percent.fillna(0) for each in (ours, by_hand))
    pd.testing.assert_series_equal(*loadings, atol=1e-4, rtol=0)


def test_the_rts_keeps_its_set_points_until_its_slack_is_lost_or_full():
    rts = pn.case24_ieee_rts()
    nets = AcNets(rts)
    assert_same_flow(nets.at({}, 1.0, {}), copy.deepcopy(rts))

    by_hand = copy.deepcopy(rts)
    by_hand.ext_grid["in_service"] = False
    by_hand.gen.loc[rts.gen.max_p_mw.idxmax(), "slack"] = True
    assert_same_flow(nets.at({("ext_grid", 0): 0}, 1.0, {}), by_hand)

    outage = solved(nets.at({("gen", rts.gen.max_p_mw.idxmax()): 0}, 1.0, {}))
    losses = outage.res_line.pl_mw.sum() + outage.res_trafo.pl_mw.sum()
    assert outage.res_ext_grid.p_mw[0] - losses == pytest.approx(197)
    for table in ("gen", "sgen"):
        assert outage[table].p_mw.between(rts[table].p_mw, rts[table].max_p_mw).all()


def test_an_island_runs_on_its_gen_and_sheds_the_rest(net):
    pp.create_gen(net, 2, 1.0, vm_pu=1.02, max_p_mw=2.5)
    pp.create_sgen(net, 3, 0.5, type="PV")
    before = {table: net[table].copy() for table in ("line", "load", "gen", "sgen")}
    outage = mso.apply_state(net, {"line 1": 0}, ac=True)
    assert all(net[table].equals(given) for table, given in before.items())
    net.line.loc[1, "in_service"] = False
    net.gen["slack"] = True
    net.load["scaling"] = 0.5
    assert_same_flow(outage, net)


def test_a_battery_holds_up_an_island_and_pv_alone_does_not(net):
    pp.create_sgen(net, 2, 0.0, max_p_mw=1.0, grid_forming=True, controllable=True)
    pp.create_sgen(net, 3, 12.0, q_mvar=2.0, controllable=False)
    nets = AcNets(net)
    outage = solved(nets.at({("line", 1): 0}, 1.0, {}))
    assert outage.gen[["name", "bus", "slack"]].to_numpy().tolist() == [["sgen 0", 2, True]]
    assert outage.res_sgen.to_numpy().ravel() == pytest.approx([0, 0, 6, 1])
    assert nets.at({("line", 2): 0}, 1.0, {}).sgen.in_service.tolist() == [True, False]


def test_every_kind_of_demand_is_scaled_and_shed_in_proportion(net):
    pp.create_motor(net, 3, 1.0, 0.8)
    pp.create_ward(net, 3, 0.5, 0.2, 0.5, 0.1)
    pp.create_asymmetric_load(net, 3, p_a_mw=1.0, q_a_mvar=0.3)
    pp.create_sgen(net, 3, -1.0, q_mvar=-0.5)
    pp.create_shunt(net, 3, -0.5)
    net.ext_grid["max_p_mw"] = 30.0
    # Of 20 MW, 7.5 are served.
    outage = mso.apply_state(net, {"ext_grid 0": 0.25}, load_scale=2, ac=True)
    for table in ("load", "motor", "asymmetric_load", "sgen"):
        net[table]["scaling"] = 0.75
    net.ward[["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]] *= 0.75
    assert_same_flow(outage, net)


def test_circuits_and_derating_show_in_the_loading(net):
    net.line["parallel"] = 2
    pp.create_gen(net, 3, 4.0, max_p_mw=5.0)
    ConstControl(net, "load", "p_mw", [0])
    pp.set_user_pf_options(net, enforce_q_lims=True)
    outage = AcNets(net).at({("line", 0, 2): 0, ("line", 1): 0.5, ("gen", 0): 0.6}, 1.0, {})
    assert len(outage.controller) == 1 and outage.user_pf_options == {"enforce_q_lims": True}
    net.line.loc[0, "parallel"] = 1
    net.line.loc[1, "max_i_ka"] /= 2
    net.gen["p_mw"] = 3.0
    assert_same_flow(outage, net)


def test_a_unit_that_cannot_reach_its_minimum_load_is_off(net):
    for capacity in (8.0, 9.0):
        gen = pp.create_gen(net, 2, 3.0, max_p_mw=capacity)
        mso.create_component(net, "gen", gen, min_load=4, failure=100, repair=1)
    outage = mso.apply_state(study_of(net), {"line 1": 0}, ac=True)
    assert outage.gen.in_service.tolist() == outage.gen.slack.tolist() == [True, False]


def test_a_dcline_moves_only_for_an_island_that_hangs_on_it(net):
    pp.create_dcline(net, 1, 3, 1.0, 20.0, 0.0, 1.0, 1.0, max_p_mw=6.0)
    nets = AcNets(net)
    assert nets.at({("line", 0): 0.5}, 2.0, {}).dcline.p_mw[0] == 1
    outage = solved(nets.at({("line", 2): 0, ("dcline", 0): 0.5}, 1.0, {("load", 1): 0.5}))
    assert outage.dcline.loc[0, ["p_mw", "max_p_mw"]].tolist() == pytest.approx([2.5, 3])
    assert outage.gen.name.tolist() == ["dcline 0"]
    assert outage.res_gen.p_mw[0] == pytest.approx(0, abs=1e-6)


def test_with_protection_a_section_goes_out_and_a_tie_feeds_the_rest(net):
    pp.create_switch(net, 0, 0, "l", type="CB")
    pp.create_switch(net, 3, 2, "l")
    spare = pp.create_line_from_parameters(net, 0, 3, 9.0, 0.1, 0.3, 0.0, 1.0)
    mso.create_tie(net, pp.create_switch(net, 3, spare, "l", closed=False), switching_time=1)
    # The net has no component.
    mso.set_protection(net)
    for_dc = mso.apply_state(net, {"line 1": 0})
    assert for_dc.line.in_service.tolist() == [False, False, False, True]
    assert not for_dc.switch.closed[2]

    outage = mso.apply_state(net, {"line 1": 0}, ac=True)
    net.line.loc[[0, 1, 2], "in_service"] = False
    net.switch["closed"] = True
    assert_same_flow(outage, net)
    assert outage.bus.in_service.tolist() == [True, False, False, True]
