"""The LP against rundcopp, PYPOWER and the graph. tests/benchmarks/flow_agreement.py runs larger sets."""

from functools import partial
from itertools import product

import numpy as np
import pandapower as pp
import pytest
from benchmarks import flow_agreement
from flow.agreement import NETS, differences, pypower_shedding, standard_flow
from flow.cases import FULL_RANGE, flow_of, graph_flow, levels_with, random_states, triangle
from pytest import approx

from mso_pandapower.common.errors import InputError, SolverError
from mso_pandapower.flow.cross_check import Check
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.io.bundled.catalogue import bundled_study


@pytest.mark.slow
@pytest.mark.parametrize("name", NETS)
def test_rundcopp_agrees_on_random_states(name):
    flow = standard_flow(name)
    states = list(random_states(flow, 5, seed=1))
    assert any(flow.state(levels).shed > 0 for levels in states)
    assert differences(flow, states, flow.pandapower_shedding).max() < 0.01


@pytest.mark.slow
def test_pypower_agrees_on_the_rts():
    flow = standard_flow("case24_ieee_rts")
    assert (
        differences(flow, list(random_states(flow, 10, seed=1)), partial(pypower_shedding, flow)).max() < 0.01
    )


def component_state(flow, working):
    levels = flow.solver.intact.copy()
    np.minimum.at(levels, flow.element_of, working)
    return flow.state(levels)


@pytest.mark.slow
def test_the_net_and_the_graph_agree_on_every_state_of_the_hydro_plant():
    net, graph = LoadFlow(bundled_study("hydro")), LoadFlow(bundled_study("hydro-graph"))
    plain = LoadFlow(net.study, screened=False)
    for working in product((0.0, 1.0), repeat=12):
        units = min(working[:4]) + min(working[4:8])
        output = 25 * min(units, sum(working[10:])) * min(working[8:10])
        states = [component_state(flow, working) for flow in (net, plain, graph)]
        assert [round(state.shed, 6) for state in states] == [50 - output] * 3
        assert np.array_equal(states[0].flags, states[1].flags)
        assert np.array_equal(states[0].flags[net.element_of], states[2].flags[graph.element_of])


@pytest.mark.slow
def test_both_solvers_agree_on_every_state_of_the_hydro_plant():
    """States that differ only in what is in Shutdown anyway are one state."""
    highs, pandapower = (LoadFlow(bundled_study("hydro"), solver) for solver in ("highs", "pandapower"))
    states = [highs.state(np.array(levels)) for levels in product((0.0, 1.0), repeat=len(highs.elements))]
    for state in {state.flags.tobytes(): state for state in states}.values():
        assert highs.pandapower_shedding(state.levels) == approx(state.shed, abs=1e-3)
        assert pandapower.state(state.levels).shed == approx(state.shed)


def test_the_pandapower_solver_sends_each_point_of_the_curve_through_rundcopp(monkeypatch):
    flow, demands, rundcopp = flow_of(triangle(50), solver="pandapower", profile=FULL_RANGE), [], pp.rundcopp

    def spy(net, **options):
        demands.append(net.load.max_p_mw.sum())
        rundcopp(net, **options)

    monkeypatch.setattr(pp, "rundcopp", spy)
    assert flow.intact.shed == approx(5)
    assert demands == approx([50, 45])


def test_the_check_reports_the_largest_difference():
    flow = flow_of(triangle())
    check = flow.check([levels_with(flow, "line 2"), levels_with(flow, "gen 0")])
    assert (check.states, check.not_converged) == (3, 0) and check.largest_difference < 1e-3


def test_a_real_disagreement_is_an_error_that_names_the_state():
    net = triangle(20)
    flow = flow_of(net)
    net.line.loc[0, "max_i_ka"] /= 2  # rundcopp has not read the net yet.
    with pytest.raises(SolverError, match=r"with line 2 out, gen 0 at 0\.5.*rundcopp sheds 5\.0"):
        flow.check([levels_with(flow, "line 2", ("gen 0", 0.5))])


def test_without_convergence_the_check_is_not_made_and_the_pandapower_solver_stops(monkeypatch):
    def stall(net, **_):
        raise pp.OPFNotConverged

    monkeypatch.setattr(pp, "rundcopp", stall)
    flow = flow_of(triangle())
    check = flow.check([levels_with(flow, "line 2")])
    assert check == Check(0, 2, 0.0)
    with pytest.raises(SolverError, match="does not converge with nothing out"):
        _ = flow_of(triangle(), solver="pandapower").intact


def test_the_pandapower_solver_is_for_the_dc_flow_of_a_net():
    nodes = [{"name": kind, "kind": kind, "capacity": 1} for kind in ("source", "demand")]
    for build in (partial(flow_of, triangle(), flow="transport"), partial(graph_flow, nodes, [])):
        with pytest.raises(InputError, match="dc flow of a net only"):
            build(solver="pandapower")


@pytest.mark.slow
def test_the_screens_leave_no_state_of_an_rts_history_to_the_lp():
    flow = LoadFlow(bundled_study("rts79"))
    assert flow_agreement.count_deferred(flow.solver.screen, flow_agreement.new_states(flow, 3000)) == 0
