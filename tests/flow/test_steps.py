"""One state in one step: against rundcopp and the plain LP, and what the tables clear."""

from dataclasses import replace

import numpy as np
import pytest
from flow.cases import graph_flow, named_net, random_net, random_states, study_of, varied_net

from mso_pandapower.flow.cross_check import StepChecker
from mso_pandapower.flow.kernel.layout import DEFER
from mso_pandapower.flow.kernel.steps.layout import OF_BRANCH, OF_SOURCE, StepElement
from mso_pandapower.flow.kernel.steps.margins import OF_STEP
from mso_pandapower.flow.kernel.steps.tasks import IDLE_SHEDDING, run_steps
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.flow.steps.budgets import WorstLoss
from mso_pandapower.flow.steps.series import own_copy
from mso_pandapower.model.time_series import TimeSeries

STEPS = 40


def with_random_series(study, seed, loads, sources, lowest=0.2, highest=1.1, screened=True):
    rng = np.random.default_rng(seed)
    factors = np.c_[rng.uniform(lowest, highest, (STEPS, len(loads))), rng.random((STEPS, len(sources)))]
    factors[rng.random(factors.shape) < 0.05] = 0.0
    uses = {key: column for column, key in enumerate([*loads, *sources])}
    return LoadFlow(
        replace(study, series=TimeSeries(tuple(map(str, uses)), factors, uses)), screened=screened
    )


def stepped(net, seed, keys=None, flow="dc", **settings):
    """Each load has a series of its own, and so has every third gen and sgen."""
    loads = [("load", row) for row in net.load.index]
    sources = [(table, row) for table in ("gen", "sgen") for row in net[table].index[1::3]]
    return with_random_series(study_of(net, keys, flow), seed, loads, sources, **settings)


def one_lp_each(flow, levels):
    return np.array([flow.steps.answers.program.shedding(levels, np.array([row]))[0] for row in range(STEPS)])


def cleared_by_tables(flow, levels):
    """With no screen to solve on, all that is answered is answered from the tables."""
    series, margins = flow.steps.tables
    series, found = own_copy(series, keeps_answers=False), np.zeros((STEPS, 1))
    series.walk[0].is_compiled = False
    run_steps(series, margins, flow.steps.reference_screen, levels, IDLE_SHEDDING, np.arange(STEPS), found)
    return found[:, 0] != DEFER


def few_out(flow, count, seed):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        levels = flow.solver.intact.copy()
        down = rng.choice(len(levels), rng.integers(1, 4), replace=False)
        levels[down] = np.where(rng.random(len(down)) < 0.15, 0.5, 0.0)
        yield levels


@pytest.mark.slow
@pytest.mark.early
def test_300_random_pairs_of_a_state_and_a_step_agree_with_rundcopp():
    flow = stepped(named_net("case24_ieee_rts"), 1, lowest=0.6, highest=1.25)
    checker, rng = StepChecker(flow.study, flow.solver, flow.steps), np.random.default_rng(2)
    ours, theirs, cleared = [], [], []
    for levels in (*random_states(flow, 150, seed=3), *few_out(flow, 150, seed=4)):
        row = int(rng.integers(STEPS))
        ours.append(flow.steps.shedding(levels, np.array([row]), with_margins=True)[0])
        theirs.append(checker.shedding_in_row(levels, row))
        cleared.append(cleared_by_tables(flow, levels)[row])
    ours, theirs = np.array(ours), np.array(theirs, float)
    assert np.abs(ours - theirs).max() < 0.01
    assert theirs[cleared].max() < 0.01
    assert sum(cleared) > 30 and np.count_nonzero(ours) > 60


def assert_tables_are_sound(flow, states):
    """Returns the pairs that they cleared with a branch out, and those that shed."""
    kinds = flow.steps.tables[0].elements[StepElement.kind]
    with_branches = shedding = 0
    for levels in states:
        truth, cleared = one_lp_each(flow, levels), cleared_by_tables(flow, levels)
        assert (truth[cleared] <= flow.tolerance).all()
        ours = flow.steps.shedding(levels, np.arange(STEPS), with_margins=True)
        assert ours == pytest.approx(truth, abs=2 * flow.tolerance)
        with_branches += cleared.sum() * (levels[kinds == OF_BRANCH] == 0).any()
        shedding += np.count_nonzero(truth > flow.tolerance)
    return with_branches, shedding


@pytest.mark.slow
@pytest.mark.parametrize(("model", "highest"), [("dc", 0.6), ("transport", 0.6), ("copperplate", 1.5)])
def test_the_tables_clear_no_step_that_sheds(model, highest):
    counts = np.zeros(2)
    for seed in range(4):
        flow = stepped(random_net(seed, 10, exotic=False), seed, flow=model, lowest=0.05, highest=highest)
        assert OF_SOURCE in flow.steps.tables[0].elements[StepElement.kind]
        counts += assert_tables_are_sound(flow, few_out(flow, 12, seed))
    assert counts[1] > 50 and (counts[0] > 50 or model == "copperplate")


def test_a_budget_counts_no_more_at_a_node_than_can_fail_there():
    """Two nodes send 0.9 and 0.1 of what they lose over a branch with 29 MW of headroom."""
    worst = WorstLoss(np.array([[0.9], [0.1]]), failing_mw=np.array([10.0, 500.0]))
    headroom = np.array([[4.5], [29.0], [-1.0]])
    assert worst.budgets(headroom, np.zeros((3, 1)))[:, 0] == pytest.approx([5, 10 + 200, -1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_set_of_sources_sheds_in_a_step_whose_budget_it_uses_up(seed):
    flow = stepped(named_net("case24_ieee_rts"), seed, lowest=0.3, highest=0.8)
    series, margins = flow.steps.tables
    peaks = np.where(series.elements[StepElement.kind] == OF_SOURCE, series.elements[StepElement.peak_mw], 0)
    shifts = margins.shift_factors[series.elements[StepElement.place] * (peaks > 0)]
    budgets = margins.budgets[OF_STEP]
    rows = np.flatnonzero((budgets > 0) & (budgets < margins.spare))
    assert len(rows) > 10
    for row in rows:
        # The sources that bear hardest on each of the tightest branches, either way.
        for harm in (*shifts.T[:3], *-shifts.T[:3]):
            order = [each for each in np.argsort(harm) if peaks[each] > 0]
            levels = flow.solver.intact.copy()
            levels[order] = np.clip((np.cumsum(peaks[order]) - budgets[row]) / peaks[order], 0, 1)
            assert flow.steps.answers.program.shedding(levels, np.array([row]))[0] <= flow.tolerance


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In some states phase shifts")
@pytest.mark.parametrize("seed", range(4))
def test_shifters_dclines_switches_and_followers_are_right_in_every_step(seed):
    net, keys = varied_net(seed)
    flow = stepped(net, seed, keys, lowest=0.05, highest=0.7)
    _, shedding = assert_tables_are_sound(flow, few_out(flow, 10, seed))
    assert shedding


def test_a_graph_takes_many_steps_from_one_basis():
    nodes = [
        {"name": "well", "kind": "source", "capacity": 8},
        {"name": "river", "kind": "source", "capacity": 6},
        {"name": "town", "kind": "demand", "capacity": 7},
        {"name": "farm", "kind": "demand", "capacity": 4},
    ]
    edges = [
        {"from": "well", "to": "town", "efficiency": 0.9},
        {"from": "river", "to": "farm"},
        {"from": "farm", "to": "town", "capacity": 2},
    ]
    study = graph_flow(nodes, edges).study
    flow = with_random_series(study, 5, [("node", 2), ("node", 3)], [("node", 0), ("node", 1)])
    town, farm, well, river = (flow.study.series.factors * [7, 4, 8, 6]).T
    spare = np.clip(river - farm, 0, 2)
    expected = np.maximum(farm - river, 0) + np.maximum(town - 0.9 * well - spare, 0)
    assert flow.steps.shedding(flow.solver.intact, np.arange(STEPS)) == pytest.approx(expected, abs=1e-6)
