"""The shortcuts for large nets, against whole curves, HiGHS alone and closed forms."""

from functools import partial

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from benchmarks import large_feeder
from flow.cases import add_gen, add_line, buses, flow_of, named_net, random_net
from pytest import approx
from scipy.stats import binom
from systems import assert_near, run

import mso_pandapower as mso
from mso_pandapower.api.sources import study_of
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.plate import smallest_cuts
from mso_pandapower.model.demand import Profile
from mso_pandapower.simulation import details, shortcuts, simulator, workspace
from mso_pandapower.simulation.rare import cuts
from mso_pandapower.simulation.rare.cuts import Exposure, Fault

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")
PROFILE = [0.5, 0.62, 0.9, 1.0, 0.62, 0.75, 0.3]


def assert_same(result, other, within=1e-6):
    """With `within` at 0, to the last bit."""
    assert result.eens.mean > 0
    for name, table in result.tables().items():
        close = {"rtol": within, "atol": 100 * within} if within else {"check_exact": True}
        pd.testing.assert_frame_equal(table, other.tables()[name], **close)


def by_highs(monkeypatch, net, samples, **options):
    with monkeypatch.context() as patch:
        patch.setattr(simulator, "LoadFlow", partial(LoadFlow, screened=False))
        return run(net, samples, **options)


@pytest.fixture(autouse=True)
def plates_of_any_size(monkeypatch):
    monkeypatch.setattr(shortcuts, "FEWEST_ON_PLATE", 0)


@pytest.fixture
def fleeting(monkeypatch):
    """Small nets count as large. Returns the depths that blocks have asked for."""
    for name, value in {"FEWEST_BUSES": 0, "MOST_STEPS": 1e9, "FEWEST_STATES": 1}.items():
        monkeypatch.setattr(shortcuts, name, value)
    depths, usual = [], shortcuts.curve_depth
    monkeypatch.setattr(shortcuts, "curve_depth", lambda *given: depths.append(usual(*given)) or depths[-1])
    return depths


def congested(size=20, **keys):
    """A phase shifter overloads itself in some states, which leaves those to HiGHS."""
    net = random_net(size, size, exotic=False)
    pp.create_transformer_from_parameters(net, 0, 1, 5, 110, 110, 0, 1, 0, 0, 1.5)
    times = {"failure": "Exp(250)", "repair": "Exp(6)"} | keys
    for element in ("line", "gen"):
        mso.create_components(net, element, net[element].index, **times)
    mso.set_profile(net, PROFILE)
    mso.set_options(net, hours=60, start="steady", sampling="plain")
    return net


@pytest.mark.slow
@pytest.mark.parametrize("with_details", [False, True])
@pytest.mark.parametrize("when", ["any_time", "nominal", "secure"])
def test_the_loads_that_are_met_give_what_whole_curves_do(monkeypatch, fleeting, when, with_details):
    net = congested(10 if when == "secure" else 20, pm_interval=300, pm_duration=2, pm_when=when)
    result = run(net, 4, details=with_details)
    assert any(fleeting) == (when != "secure")
    tables, log = result.tables(), result.event_log(1)
    monkeypatch.setattr(shortcuts, "FEWEST_BUSES", 1e9)
    whole = run(net, 4, details=with_details)
    for name, table in whole.tables().items():
        pd.testing.assert_frame_equal(table, tables[name], rtol=1e-5, atol=1e-2)
    pd.testing.assert_frame_equal(log, whole.event_log(1), atol=1e-3)


@pytest.mark.slow
def test_the_loads_that_are_met_give_what_highs_does(monkeypatch, fleeting):
    net, left, answer = congested(), [], simulator.Simulator._answer_loads
    monkeypatch.setattr(simulator.Simulator, "_answer_loads", lambda *given: left.append(answer(*given)))
    result, expected = run(net, 6), by_highs(monkeypatch, net, 6)
    pd.testing.assert_frame_equal(result.histories, expected.histories, rtol=1e-6)
    assert left and fleeting


@pytest.mark.slow
def test_the_loads_that_are_met_depend_on_no_cache_worker_or_pause(monkeypatch, fleeting):
    net = congested(size=12)
    monkeypatch.setattr("mso_pandapower.simulation.runner.block_size", lambda study: 2)
    expected = run(net, 8, details=True)
    assert (expected.histories == run(net, 8, details=False).histories).all(axis=None)
    monkeypatch.setattr(workspace, "MOST_STATES", 4)
    monkeypatch.setattr(details, "MOST_SPLITS", 4)
    monkeypatch.setattr(simulator, "FEWEST_PASSES", 3)
    monkeypatch.setattr(simulator, "PAUSE_SECONDS", 0)
    assert_same(mso.simulate(net, samples=8, seed=1, workers=2, details=True), expected, within=0)


def test_a_state_that_lasts_the_whole_mission_sheds_above_the_rating(fleeting):
    net = buses(2)
    add_gen(net, 0, 20)
    add_line(net, 0, 1, 7)
    pp.create_load(net, 1, 10)
    mso.create_component(net, "line", 0, failure=1e6, repair=1)
    result = run(net, profile=[0.9, 0.5, 0.8, 0.6, 1.0], hours=502.5, start="new")
    # Shedding goes on from the last step into the first, and so at hour 0.
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx((602.5, 301.5, 201))
    assert any(fleeting)


def roomy(seed):
    """A ring with a chord, a double circuit and a spur. Its ratings are above the demand."""
    rng, net = np.random.default_rng(seed), buses(8)
    for start, end in [*((bus, (bus + 1) % 6) for bus in range(6)), (0, 3), (1, 6), (1, 6), (4, 7)]:
        add_line(net, start, end, 101, rng.uniform(1, 9))
    pp.create_loads(net, range(8), 12.5)
    for bus in rng.integers(8, size=7):
        add_gen(net, bus, rng.choice([15.1, 20, 30.2]))
    worn = [{"name": "worn", "level": 0.2, "failure": "Exp(600)", "repair": "Exp(5)"}]
    times = {"failure": "Exp(70)", "repair": "Exp(10)", "ages_in_shutdown": True, "modes": worn}
    for element, rows in (("line", net.line.index), ("gen", net.gen.index), ("bus", [2])):
        for row in rows:
            mso.create_component(net, element, row, **times)
    mso.create_strategy(net, "repair")
    return net


def test_the_smallest_cuts():
    assert smallest_cuts(flow_of(roomy(0)).network).tolist() == [2, 2, 2, 2, 2, 2, 3, 2, 2, 1]


@pytest.mark.slow
@pytest.mark.parametrize("with_details", [False, True])
@pytest.mark.parametrize("model", ["dc", "transport", "copperplate"])
def test_a_plate_changes_no_bit(monkeypatch, model, with_details):
    net, options = roomy(1), {"flow": model, "details": with_details, "profile": PROFILE, "hours": 300}
    result = run(net, 20, **options)
    assert shortcuts.plate_of(LoadFlow(result.study))
    result.tables()
    highs = by_highs(monkeypatch, net, 20, **options | {"details": False})
    assert result.histories.eens.tolist() == approx(highs.histories.eens.tolist())
    monkeypatch.setattr(shortcuts, "plate_of", lambda flow: None)
    assert_same(result, run(net, 20, **options), within=0)


@pytest.mark.parametrize(("column", "value"), [("max_i_ka", 0.2), ("x_ohm_per_km", -1.0)])
def test_a_rating_that_may_bind_makes_no_plate(column, value):
    net = roomy(1)
    assert shortcuts.plate_of(LoadFlow(study_of(net)))
    net.line.loc[0, column] = value
    assert shortcuts.plate_of(LoadFlow(study_of(net))) is None


@pytest.mark.slow
def test_equal_units_on_a_plate_are_binomial():
    net = buses(2)
    add_line(net, 0, 1)
    pp.create_load(net, 1, 45)
    units = [add_gen(net, 0, 10) for _ in range(6)]
    mso.create_components(net, "gen", units, failure="Exp(90)", repair="Exp(10)", ages_in_shutdown=True)
    mso.create_strategy(net, "repair")
    up = np.arange(7)
    expected = 1000 * binom.pmf(up, 6, 0.9) @ np.maximum(45 - 10 * up, 0)
    assert_near(run(net, 4000, hours=1000, start="steady").eens, expected)


@pytest.mark.slow
def test_the_large_feeder_gives_its_closed_form():
    _, result = large_feeder.whole_run(years=1000, workers=1, stations=2)
    eens, saifi = large_feeder.expected(stations=2)
    assert_near(result.eens, eens)
    assert_near(result.customer_indices.saifi, saifi)
    assert result.loads.eens.sum() == approx(result.eens.mean)


@pytest.mark.slow
def test_overlapping_faults_on_feeders_give_what_highs_does(monkeypatch):
    """With a forest and with shared sections, and then with neither. Some ties are overloaded."""
    for name, value in {"FEEDERS_A_STATION": 2, "SECTIONS": 3, "FAILURES_A_KM_YEAR": 40}.items():
        monkeypatch.setattr(large_feeder, name, value)
    net = large_feeder.large_feeder(stations=2)
    net.line.loc[0, "max_i_ka"] = 0.04
    worn = [{"name": "worn", "level": 0.02, "failure": "Exp(100)", "repair": "Exp(5)"}]
    for line in (41, 46):
        mso.create_component(net, "line", line, name=f"joint {line}", modes=worn)
    options = {"hours": 100, "profile": PROFILE, "details": True}
    result = run(net, 3, **options)
    flow = LoadFlow(result.study)
    assert len(flow.solver.screen.forest.twigs) and len(set(flow.network.section_leaders.values())) == 12
    monkeypatch.setattr(Grid, "section_leaders", {})
    assert_same(result, by_highs(monkeypatch, net, 3, **options))


@pytest.mark.slow
def test_the_survey_of_a_congested_net_is_near_that_by_whole_curves(monkeypatch):
    flow = flow_of(named_net("case89pegase"), profile=Profile.of(np.linspace(0.3, 1, 50)))
    exposures = {Fault(element, 0.0): Exposure(0.01, 10) for element in range(0, len(flow.elements), 5)}
    excess = []
    for most_solves in (0, 1e9):
        monkeypatch.setattr(cuts, "MOST_SOLVES", most_solves)
        found = cuts.Cuts(flow)
        found.find(exposures, 0.0, 0, Progress())
        excess.append([found.excess.get((fault,), (0,))[0] for fault in exposures])
    assert excess[0] != excess[1]
    assert excess[0] == approx(excess[1], rel=0.3, abs=0.05 * max(excess[1]))


def test_a_survey_in_threads_finds_the_same(monkeypatch):
    monkeypatch.setattr(cuts, "FEWEST_FOR_THREADS", 0)
    flow, found = LoadFlow(study_of(congested(12))), []
    exposures = {cuts.Fault(element, 0.0): cuts.Exposure(0.01, 5.0) for element in range(len(flow.elements))}
    for threads in (1, 3):
        survey = cuts.Cuts(flow, threads)
        survey.find(exposures, 0.0, 100, Progress())
        found.append(list(survey.excess.items()))
    assert found[0] and found[0] == found[1]
