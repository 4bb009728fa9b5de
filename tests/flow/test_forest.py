"""The screen for nearly radial grids, against HiGHS alone and against `rundcpp`."""

import copy

import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    EVERY_KIND,
    add_gen,
    add_line,
    buses,
    element_keys,
    flow_of,
    levels_with,
    named_net,
    random_states,
)
from pytest import approx

from mso_pandapower.flow import spanning_forest
from mso_pandapower.flow.kernel.forest_records import Link
from mso_pandapower.flow.solver import Solver
from mso_pandapower.model.demand import Profile

pytestmark = pytest.mark.filterwarnings("ignore:In some states phase shifts")


@pytest.fixture(autouse=True)
def on_small_nets_too(monkeypatch):
    monkeypatch.setattr(spanning_forest, "FEWEST_BUSES", 0)
    monkeypatch.setattr(spanning_forest, "BUSES_A_LOOP", 1)


def is_by_forest(flow, levels):
    """The other screens begin by setting each part's level."""
    flow.solver.screen.part_level[:] = -1
    flow.solver.shedding(levels)
    return (flow.solver.screen.part_level == -1).all()


def distribution_net(seed, size=24):
    """Two supplies with random trees, a loop, PV and five ties. Some seeds add a gen, or a phase shift."""
    rng = np.random.default_rng(seed)
    net = buses(size + 1, 20.0)  # The last bus has a load and nothing else.
    for supply, busbar in ((0, 2), (1, 3)):
        add_gen(net, supply, rng.choice([22, 60]))
        shift = 150.2 if seed % 4 == 3 and supply else 150
        pp.create_transformer_from_parameters(net, supply, busbar, 40, 20, 20, 0, 10, 0, 0, shift)
    for bus in range(4, size):
        parent = int(rng.integers(max(2, bus - 6), bus))
        if rng.random() < 0.15:
            pp.create_switch(net, parent, bus, "b")
        else:
            add_line(net, *rng.permutation([parent, bus]), rng.choice([14, 25, 40]), rng.uniform(1, 5))
    add_line(net, *rng.choice(np.arange(2, size), 2, replace=False), 9, 3)
    pp.create_loads(net, [*rng.choice(size, 14), size], rng.uniform(0.2, 2, 15))
    pp.create_sgen(net, 9, 2.0)
    if seed % 2:
        add_gen(net, size - 2, 3)
    keys, ties = element_keys(net, EVERY_KIND), []
    for number in range(5):
        start, end = rng.choice(np.arange(2, size), 2, replace=False)
        kind, target = ("b", end) if number < 2 else ("l", add_line(net, start, end, rng.choice([2, 5, 40])))
        ties.append(pp.create_switch(net, start, target, kind, closed=False))
    return net, keys, ties


@pytest.mark.slow
@pytest.mark.parametrize("model", ["dc", "transport"])
@pytest.mark.parametrize("seed", range(8))
def test_shedding_ties_and_shutdown_are_those_of_the_lp(seed, model):
    net, keys, ties = distribution_net(seed)
    settings = {"ties": ties, "flow": model, "profile": Profile.of([0.3, 1.0])}
    ours, theirs = (flow_of(net, keys, screened=screened, **settings) for screened in (True, False))
    rng, scales, proved = np.random.default_rng(seed), np.array([0.3, 0.6, 1.0]), []
    for levels in random_states(ours, 25, seed, 3):
        for closed in (np.zeros(5), rng.random(5) < 0.4, None):
            levels[ours.ties] = ours.state(levels).flags[ours.ties] if closed is None else closed
            state, expected = ours.state(levels), theirs.state(levels)
            assert state.shed_at(scales) == approx(expected.shed_at(scales), abs=ours.tolerance)
            assert state.flags.tolist() == expected.flags.tolist()
            proved.append(is_by_forest(ours, levels))
    assert 0.1 < np.mean(proved) < 1


@pytest.mark.slow
def test_an_answer_does_not_depend_on_what_was_solved_before():
    net, keys, ties = distribution_net(2)
    first, second = (flow_of(net, keys, ties=ties) for _ in "ab")
    rng, states = np.random.default_rng(1), list(random_states(first, 200, 1, 3))
    for levels in states:
        levels[first.ties] = rng.random(5) < 0.3
    backward = [second.solver.shedding(levels) for levels in states[::-1]]
    assert [first.solver.shedding(levels) for levels in states] == backward[::-1]


@pytest.mark.slow
def test_flows_round_loops_behind_a_tie_are_those_of_rundcpp():
    """Line 5 of case33bw is out, so that one closed tie feeds the far end, and two more close loops."""
    net, closed = copy.deepcopy(named_net("case33bw")), [32, 33, 36]
    net.line["in_service"] = True
    ties = [pp.create_switch(net, net.line.from_bus[line], line, "l", closed=False) for line in range(32, 37)]
    flow = flow_of(net, [("line", 5)], ties=ties)
    assert is_by_forest(flow, np.array([0, 1, 1, 0, 0, 1.0]))
    net.switch["closed"] = net.switch.element.isin(closed)
    net.line.loc[5, "in_service"] = False
    pp.rundcpp(net)
    flows = np.abs(flow.solver.screen.forest.links[Link.flow])
    assert flows == approx(net.res_line.p_from_mw[32:].abs().to_numpy(), abs=1e-7)
    assert np.count_nonzero(flows) == 3


@pytest.mark.parametrize(("rating", "shed"), [(7.6, 0), (7.4, 0.1 / 0.75)])
def test_parallel_lines_share_by_reactance_and_one_alone_is_overloaded(rating, shed):
    net = buses(2)
    add_gen(net, 0, 50)
    add_line(net, 0, 1, rating, 1)
    add_line(net, 0, 1, 8, 3)
    pp.create_load(net, 1, 10)
    flow = flow_of(net)
    assert is_by_forest(flow, flow.solver.intact) == (shed == 0)
    assert flow.intact.shed == approx(shed)
    assert flow.state(levels_with(flow, "line 0")).shed == approx(2)
    assert flow.state(levels_with(flow, "line 1")).shed == approx(10 - rating)


def test_two_ties_between_two_supplies_close_a_loop():
    """Either tie alone could idle. Together they draw power off line 0, and that overloads them."""
    net = buses(3)
    for bus in (0, 2):
        add_gen(net, bus, 50)
    add_line(net, 0, 1, 20, 10)
    pp.create_load(net, 1, 10)
    ties = [pp.create_switch(net, 2, add_line(net, bus, 2, 1, 1), "l", closed=False) for bus in (0, 1)]
    flow = flow_of(net, [("line", 0)], ties=ties)
    assert is_by_forest(flow, np.array([1, 1, 0.0]))
    expected = Solver(flow.network, screened=False).shedding(np.ones(3)).shed
    assert flow.state(np.ones(3)).shed == approx(expected)
    assert expected > 5
