"""The compiled solver against the plain LP, and Shutdown against a listing of every path."""

from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    EVERY_KIND,
    FULL_RANGE,
    element_keys,
    flow_of,
    levels_with,
    named_net,
    random_net,
    random_states,
    triangle,
    varied_net,
)
from pytest import approx

from mso_pandapower.common.errors import StudyWarning
from mso_pandapower.flow.kernel.layout import DEFER, Problem
from mso_pandapower.flow.kernel.state import WHOLE_STATE, run_screen
from mso_pandapower.flow.solver import Solver
from mso_pandapower.model.demand import Profile

pytestmark = pytest.mark.filterwarnings("ignore:In some states phase shifts")


def proved_share(net, keys, states, **settings):
    """Holds each state equal to the LP's. Returns the share that needed no LP."""
    fast, plain = (flow_of(net, keys, screened=screened, **settings) for screened in (True, False))
    scales, proved = np.linspace(fast.lowest, 1, 7), []
    for levels in (fast.solver.intact, *states(fast)):
        ours, theirs = fast.state(levels), plain.state(levels)
        solved = [plain.solver.shedding(theirs.levels, scale)[0] for scale in scales]
        assert ours.shed_at(scales) == approx(solved, abs=fast.tolerance)
        assert theirs.shed_at(scales) == approx(solved, abs=fast.tolerance)
        assert np.array_equal(ours.flags, theirs.flags)
        proved.append(run_screen(fast.solver.screen, levels, WHOLE_STATE, 1.0) != DEFER)
    return np.mean(proved)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", ["dc", "transport", "copperplate"])
def test_random_nets_with_every_kind_of_element(seed, model):
    net = random_net(seed, size=6 + 2 * seed)
    min_loads = {("gen", 0): 15.0, ("gen", 1): 18.0} if seed % 3 == 0 else {}
    settings = {"flow": model, "profile": FULL_RANGE, "min_loads": min_loads}
    proved_share(
        net, element_keys(net, EVERY_KIND), lambda flow: random_states(flow, 12, seed, 4), **settings
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", ["dc", "transport", "copperplate"])
def test_random_nets_with_followers_circuits_jumpers_and_two_way_dclines(seed, model):
    net, keys = varied_net(seed, size=6 + seed)
    settings = {"flow": model, "profile": Profile.of([0.3, 1.0])}
    proved_share(net, keys, lambda flow: random_states(flow, 8, seed, 4), **settings)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "size"), [("dc", 20), ("dc", 30), ("dc", 70), ("transport", 30)])
def test_congested_nets_are_proved_without_the_lp(model, size):
    net = random_net(size, size, exotic=False)
    settings = {"flow": model, "profile": Profile.of([0.6, 1.0]), "min_loads": {("gen", 0): 1.0}}
    keys = element_keys(net, EVERY_KIND)
    assert proved_share(net, keys, lambda flow: random_states(flow, 12, size, 6), **settings) > 0.8


def test_a_net_that_is_congested_when_intact_restarts_from_that_basis():
    flow = flow_of(named_net("case89pegase"))
    screen, warm = flow.solver.screen, []
    plain = Solver(flow.network, screened=False)
    for element in range(len(flow.elements)):
        levels = flow.solver.intact.copy()
        levels[element] = 0.0
        assert flow.state(levels).shed == approx(plain.shedding(levels)[0], abs=flow.tolerance)
        warm.append(screen.problem[Problem.warm][0])
    assert np.mean(warm) > 0.95


@pytest.mark.slow
def test_each_load_restarts_from_a_basis_near_it_whatever_came_before():
    flow = flow_of(named_net("case89pegase"), profile=Profile.of([0.2, 1.0]))
    plain, rng = Solver(flow.network, 0.2, screened=False), np.random.default_rng(1)
    assert len(flow.solver.screen.bases) > 5
    cases = [(levels, rng.uniform(0.2, 1)) for levels in random_states(flow, 60, 1, 3)]
    found = [flow.solver.shedding(*case).shed for case in cases]
    assert found == approx([plain.shedding(*case).shed for case in cases], abs=flow.tolerance)
    assert found == [flow.solver.shedding(*case).shed for case in cases[::-1]][::-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "lowest"), [("case24_ieee_rts", 40, 0.3), ("case89pegase", 6, 0.9)]
)
def test_standard_cases_are_proved_without_the_lp(name, count, lowest):
    profile = Profile.of([lowest, 1.0])
    assert (
        proved_share(named_net(name), None, lambda flow: random_states(flow, count, 1), profile=profile) > 0.8
    )


def test_the_curve_has_its_breakpoint_where_the_line_fills():
    flow = flow_of(triangle(50), profile=FULL_RANGE)
    assert flow.intact.points[:, :2] == approx(np.array([[0, 0], [0.9, 0], [1, 5]]))


def test_phase_shifts_that_alone_overload_a_branch_are_dropped_with_a_warning():
    net = triangle(50)
    pp.create_transformer_from_parameters(net, 0, 2, 30, 110, 110, 0, 2.5, 0, 0, 150)
    flow = flow_of(net, profile=FULL_RANGE)
    with pytest.warns(StudyWarning, match="phase shifts alone overload"):
        assert flow.intact.shed == 0
    assert flow.state(levels_with(flow, "line 0", "line 2")).shed == approx(20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "steps", "settings"),
    [
        ("plain", 400, {}),
        ("plain", 400, {"flow": "transport"}),
        ("plain", 40, {"screened": False}),
        ("exotic", 40, {}),
        ("case89pegase", 60, {}),
    ],
)
def test_an_answer_does_not_depend_on_what_was_solved_before(name, steps, settings):
    net = named_net(name) if name.startswith("case") else random_net(5, size=14, exotic=name == "exotic")
    first, second = (
        flow_of(net, element_keys(net, EVERY_KIND), profile=FULL_RANGE, **settings) for _ in "ab"
    )
    # A walk, so that the solver meets states which share a topology.
    rng, levels, states = np.random.default_rng(1), first.solver.intact, []
    for _ in range(steps):
        levels = np.where(rng.random(len(levels)) < 0.1, 1.0, levels)
        levels[rng.integers(len(levels))] = rng.choice([0.0, 0.5], p=[0.8, 0.2])
        states.append(levels)
    with ThreadPoolExecutor(2) as threads:
        backward = list(threads.map(second.state, states[::-1]))[::-1]
    for levels, theirs in zip(states, backward, strict=True):
        ours = first.state(levels)
        assert (ours.points.tobytes(), ours.flags.tobytes()) == (
            theirs.points.tobytes(),
            theirs.flags.tobytes(),
        )


@pytest.mark.parametrize("seed", range(4))
def test_shutdown_is_what_no_simple_path_passes_through(seed):
    net = random_net(seed, size=7, exotic=False)
    flow = flow_of(net, element_keys(net, EVERY_KIND))
    for levels in random_states(flow, 25, seed, 4):
        live = {str(element) for element, level in zip(flow.elements, levels, strict=True) if level}
        links = [(f"gen {row}", end) for row, bus in net.gen.bus.items() for end in ("S", f"bus {bus}")]
        links += [(f"bus {bus}", "T") for bus in net.load.bus]
        links += [
            (f"line {row}", f"bus {bus}")
            for end in ("from_bus", "to_bus")
            for row, bus in net.line[end].items()
        ]
        paths = nx.all_simple_paths(nx.Graph(links).subgraph(live | {"S", "T"}), "S", "T")
        running = {name for path in paths for name in path}
        assert flow.state(levels).flags.tolist() == [str(element) not in running for element in flow.elements]
