"""Ways of saving work that must change no result."""

from functools import partial

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from systems import lines_net, run

import mso_pandapower as mso
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.simulation import details, engines, simulator, workspace
from mso_pandapower.simulation.kernel.flow_records import CachedState, ElementState


def stations(ages_in_shutdown=True):
    """Equal units at one bus and at different buses, behind ratings that bind. The sgen forms no grid."""
    net = lines_net([(0, 1), (0, 2), (1, 2)], {0: 20, 1: 25, 2: 15}, [12, 12, 8])
    net.ext_grid["max_p_mw"] = 10.0
    for bus, capacity in ((0, 10), (1, 10), (1, 10), (1, 15), (2, 10), (2, 10)):
        pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=capacity)
    pp.create_sgen(net, 2, 10)
    times = {"failure": "Exp(60)", "repair": "Exp(10)", "ages_in_shutdown": ages_in_shutdown, "group": "crew"}
    worn = [{"name": "worn", "level": 0.4, "failure": "Exp(90)", "repair": "Exp(5)"}]
    mso.create_group(net, "crew", 2)
    for gen in net.gen.index:
        mso.create_component(net, "gen", gen, modes=worn, pm_interval=40, pm_duration=2, **times)
    for element in ("sgen", "ext_grid"):
        mso.create_component(net, element, 0, **times)
    mso.create_strategy(net, "careful", pm_when="secure", cm_when="nominal", on_suspension="return")
    mso.set_profile(net, [0.5, 0.6, 0.55, 0.8, 1, 0.7])
    mso.set_options(net, hours=200)
    return net, times


def assert_same(result, other):
    assert result.eens.mean > 0
    for name, table in result.tables().items():
        pd.testing.assert_frame_equal(table, other.tables()[name], rtol=1e-7, atol=1e-7)


def test_a_tiny_cache(monkeypatch):
    net, times = stations(ages_in_shutdown=False)
    mso.create_components(net, "line", net.line.index, **times)
    expected = run(net, 20, flow="transport")
    monkeypatch.setattr(workspace, "MOST_STATES", 8)
    assert_same(run(net, 20, flow="transport"), expected)


def test_a_cache_grows_before_it_fills():
    small = workspace.StateCache.first(100)
    assert small.usage[0].most_states == workspace.FIRST_STATES
    small.states[CachedState.key][:1000] = 1
    assert small.with_room(workspace.FIRST_STATES - 1000, 100) is small
    large = small.with_room(workspace.FIRST_STATES - 999, 100)
    assert (large.usage[0].most_states, large.usage[0].states) == (workspace.MOST_STATES, 0)
    assert large.with_room(1e9, 100) is large


@pytest.mark.slow
@pytest.mark.parametrize(("flow", "labels"), [("dc", 5), ("copperplate", 3)])
def test_equal_units_share_their_states(monkeypatch, flow, labels):
    net, _ = stations()
    shared = run(net, 20, flow=flow, details=True)
    assert len(np.unique(workspace.element_table(LoadFlow(shared.study))[ElementState.out_hash])) == labels
    monkeypatch.setattr(workspace, "_element_labels", lambda flow: list(range(len(flow.elements))))
    assert_same(shared, run(net, 20, flow=flow, details=True))


@pytest.mark.slow
def test_the_loop_carries_on_wherever_it_hands_control_back(monkeypatch):
    study = mso.networks.hydro_graph()
    expected = run(study, 8, strategy="3-5", teams=2, details=True)
    log = expected.event_log(3)
    monkeypatch.setattr(simulator, "FEWEST_PASSES", 3)
    monkeypatch.setattr(simulator, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(engines, "LOG_ROWS", 5)
    monkeypatch.setattr(details, "MOST_SPLITS", 2)
    result = run(study, 8, strategy="3-5", teams=2, details=True)
    assert_same(result, expected)
    pd.testing.assert_frame_equal(result.event_log(3), log)


@pytest.mark.slow
def test_states_solved_inside_the_loop_with_ties(monkeypatch):
    lines, loads = [(0, 1), (1, 2), (0, 4), (4, 3), (2, 3), (1, 4)], dict.fromkeys((1, 2, 3, 4), 1)
    net = lines_net(lines, loads, [3.5, 9, 9, 9, 1.5, 9])
    ties = [pp.create_switch(net, bus, line, "l", closed=False) for bus, line in ((2, 4), (1, 5))]
    mso.create_ties(net, ties, switching_time="Exp(2)")
    times = {"failure": "Exp(60)", "repair": "Exp(10)", "pm_interval": 40, "pm_duration": 3}
    mso.create_components(net, "line", range(5), pm_when=["secure", "any_time"] * 2 + ["shutdown"], **times)
    options = {"hours": 200, "profile": [0.5, 1, 0.8], "details": True}
    result = run(net, 10, **options)
    assert (result.loads.eens.sum(), result.blame.eens_share.sum()) == pytest.approx([result.eens.mean] * 2)
    monkeypatch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=False))
    assert_same(result, run(net, 10, **options))
