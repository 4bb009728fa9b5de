"""Inspections against closed forms, and single histories worked by hand."""

import math

import numpy as np
import pytest
from asset_systems import FORESTALLED
from scipy import integrate
from systems import assert_near, cell, chain, crew, once, part, run

import mso_pandapower as mso

T = 100


def inspected(name="a", **keys):
    usual = {"failure": "Exp(20000)", "repair": 10, "pm_duration": 2, "warning_time": 30}
    return part(name, **usual | {"inspection_interval": T} | keys)


def assert_forestalls(result, share):
    pm, cm = result.pm_jobs.mean * result.samples, result.cm_jobs.mean * result.samples
    assert_near((pm / (pm + cm), math.sqrt(share * (1 - share) / (pm + cm))), share)


@pytest.mark.parametrize(("warning", "detection", "share"), FORESTALLED)
def test_the_share_of_failures_that_is_forestalled(warning, detection, share):
    keys = {"warning_time": warning, "detection_probability": detection}
    study = chain(inspected(failure="U(5000, 15000)", **keys), hours=500_000)
    assert_forestalls(run(study, 400), share)


def test_one_life_shows_every_inspection_the_same_warning():
    # Were it drawn for each inspection, a long warning would get many chances.
    share = integrate.quad(lambda hours: math.exp(-hours / 300), 0, T)[0] / T
    study = chain(inspected(failure="U(5000, 15000)", warning_time="Exp(300)"), hours=500_000)
    assert_forestalls(run(study, 400), share)


def test_inspections_are_priced_under_jobs_and_are_no_pm_jobs():
    study = chain(inspected(failure=1e9, inspection_cost=7), hours=1050, groups=[crew(cost_per_job=1000)])
    result = run(study, 2000)
    assert_near(cell(result.inspections, "a", "inspections"), 10.5)
    assert result.loss.jobs.mean == pytest.approx(7 * result.inspections.inspections["a"])
    assert (result.pm_jobs.mean, result.eens.mean, result.groups.pm_hours["crew"]) == (0, 0, 0)
    assert result.reprice({"inspections": 2}).loss.jobs.mean == pytest.approx(2 * result.loss.jobs.mean)


def test_the_clock_runs_on_through_an_outage_and_those_inspections_are_skipped():
    log = once(inspected(failure=250, repair=300, warning_time=0), hours=790).event_log()
    hours = log.hour[log.kind == "inspection"].to_numpy()
    every = np.arange(hours[0], 790, T)
    assert hours == pytest.approx(every[(every < 250) | (every > 550)])


def test_a_planned_outage_skips_them_too():
    result = run(chain(inspected(failure=1e9, planned_outages="200 for 500"), hours=1000), 50)
    assert result.inspections.inspections["a"] == 5


def test_a_find_makes_pm_due_at_once_though_periodic_pm_is_off():
    stage = inspected(failure=500, warning_time=T, pm_interval=50)
    log = once(stage, hours=600, strategy={"pm": False}).event_log()
    (found,) = log.hour[log.event == "found"]
    assert 400 <= found < 500
    assert log.hour[log.event == "pm"].tolist() == [found]
    assert "failed" not in set(log.event)


def test_a_strategy_turns_them_off_or_stretches_them():
    for strategy, count in (({"inspection": False}, 0), ({"inspection_interval_factor": 2.5}, 4)):
        result = run(chain(inspected(failure=1e9), hours=1000, strategy=strategy), 20)
        assert result.inspections.inspections["a"] == count


def test_an_inspection_holds_a_team_and_leaves_the_component_running():
    stage = inspected(failure=1e9, inspection_duration=8)
    result = run(chain(stage, hours=100_000, groups=[crew(travel_time=2)]), 20)
    assert result.groups.utilisation["crew"] == pytest.approx(0.1, abs=1e-4)
    assert result.inspections.hours["a"] == pytest.approx(8000, abs=8)
    assert result.eens.mean == 0


def test_inspections_wait_for_a_team_and_are_missed_meanwhile():
    busy = part("b", failure=100, repair=450)
    result = run(
        chain([inspected(failure=1e9, inspection_duration=1e-6), busy], hours=600, groups=[crew()]), 4000
    )
    # Of the 4.5 that fall due during the repair, one waits for its end.
    assert_near(cell(result.inspections, "a", "missed"), 3.5)
    assert_near(cell(result.inspections, "a", "inspections"), 2.5)


def test_a_repair_may_take_the_team_off_an_inspection():
    stages = [
        inspected(failure=1e9, inspection_interval=1000, inspection_duration=900),
        part("b", failure=1500, repair=10),
    ]
    waits = {}
    for preempt in (False, True):
        result = run(chain(stages, hours=3000, groups=[crew()], strategy={"preempt": preempt}), 200)
        waits[preempt] = result.components.cm_wait_hours["b"]
        assert result.components.availability["a"] == 1
    assert waits[True] == 0
    assert waits[False] > 300


def test_a_steady_start_has_no_backlog_of_unseen_defects():
    # Inspections forestall all but the lives that are shorter than the wait for the next one.
    stage = inspected(failure="Exp(2000)", warning_time=400, repair=0.1, pm_duration=0.1)
    long_run = run(chain(stage, hours=400_000), 50).pm_jobs
    steady = run(chain(stage, hours=200, start="steady"), 20_000).pm_jobs
    assert_near((steady.mean, math.hypot(steady.stderr, long_run.stderr / 2000)), long_run.mean / 2000)


def test_a_boost_leaves_the_means_of_inspected_components_as_they_are():
    keys = {"failure": "Exp(200000)", "repair": "Exp(200)"}
    pair = [
        inspected(warning_time=500, inspection_interval=1000, pm_duration=0.001, **keys),
        part("b", **keys),
    ]
    result = mso.simulate(chain(pair, start="steady"), samples=60_000, seed=1)
    assert len(result.boosted)
    # Half of the first one's failures are forestalled.
    assert_near(result.eens, 10 * 8760 * (0.5 * 1e-3) * 1e-3)
