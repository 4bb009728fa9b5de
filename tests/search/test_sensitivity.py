from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import hydro_search, pumps
from systems import chain, crew, part, run

import mso_pandapower as mso
from mso_pandapower.search.sensitivity import lower_envelope

GRID = np.r_[np.geomspace(1e-3, 100, 300), np.linspace(0.05, 99.95, 100)]


@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 5)), min_size=1, max_size=8))
def test_the_envelope_is_the_least_line_everywhere(lines):
    fixed, slopes = np.array(lines, float).T
    stretches = list(lower_envelope(fixed, slopes, 100))
    assert [start for start, _, _ in stretches] == [0, *(end for _, end, _ in stretches[:-1])]
    assert stretches[-1][1] == 100
    for start, end, line in stretches:
        assert end > start
        for factor in (start, (start + end) / 2, end):
            assert fixed[line] + factor * slopes[line] == pytest.approx((fixed + factor * slopes).min())


@pytest.mark.slow
@pytest.mark.early
@pytest.mark.parametrize("method", ["race", "exhaustive"])
def test_breakpoints_match_repricing_on_a_grid(method):
    found = hydro_search(method)
    for prices, stretches in mso.sensitivity(found).stretches.groupby("prices"):
        for factor in GRID[:: 1 if prices == "electricity" else 10]:
            best = found.candidates_at({prices: factor}).iloc[0]
            row = stretches[stretches.to_factor >= factor].iloc[0]
            assert (row.strategy, row.teams) == (best.strategy, best.teams)
            ends = [row.from_factor, row.to_factor], [row.from_loss, row.to_loss]
            assert np.interp(factor, *ends) == pytest.approx(best.loss)


@pytest.mark.slow
def test_a_new_search_on_either_side_of_a_breakpoint_agrees():
    study = pumps()
    stretches = mso.sensitivity(mso.optimize(study, method="exhaustive", samples=300), "wages").stretches
    assert len(stretches) >= 4
    for row in stretches.itertuples():
        for factor in (row.from_factor * 1.001 + 1e-9, row.to_factor * 0.999):
            dearer = replace(study, groups=(study.groups[0].changed("", wage_per_hour=10 * factor),))
            found = mso.optimize(dearer, method="exhaustive", samples=300)
            assert found.candidates_at({}).teams[0] == row.teams
            # So near a breakpoint, fresh samples may favour the plan on its other side.
            assert found.best.teams == row.teams or "Fresh samples showed" in " ".join(found.notes)


@pytest.mark.slow
@pytest.mark.early
@pytest.mark.parametrize("method", ["race", "exhaustive", "two-stage", "local"])
def test_scaling_every_price_never_changes_the_winner(method):
    found = hydro_search(method)
    (row,) = mso.sensitivity(found, "all").stretches.itertuples()
    assert (row.from_factor, row.to_factor, row.strategy, row.teams) == (0, 100, "3-4", found.best.teams)


@pytest.mark.slow
@pytest.mark.early
def test_free_electricity_calls_for_no_teams():
    curve = mso.sensitivity(hydro_search("race")).curve("electricity", [0, 1])
    assert curve.strategy.tolist() == ["none", "3-4"]
    assert curve.loss[0] == 0


@pytest.mark.slow
@pytest.mark.early
def test_stretches_on_few_samples_are_marked_until_an_exhaustive_search():
    raced, full = mso.sensitivity(hydro_search("race")), mso.sensitivity(hydro_search("exhaustive"))
    short = raced.stretches[raced.stretches.samples < raced.stretches.samples.max()]
    assert set(short.evidence) == {"few samples"}
    assert raced.settling_options()[:2] == ["--method", "exhaustive"]
    assert "few samples" not in set(full.stretches.evidence)
    assert full.settling_options() == []


def priced_study(factor=1):
    times = {"failure": "Exp(80)", "pm_interval": 50, "pm_duration": 2, "cm_spare_probability": 0.5}
    parts = [
        part("a", kind="pump", cm_cost_per_hour=3 * factor, pm_cost_per_hour=2, cm_spare_cost=9, **times),
        part("b", kind="pump", cm_cost_per_hour=7 * factor, **times),
        part("c", kind="valve", cm_cost_per_hour=5, group="day+night", **times),
    ]
    groups = [crew(wage_per_hour=4, cost_per_job=11), crew(name="day+night", wage_per_hour=6 * factor)]
    return chain(*parts, groups=groups, hours=500, lost_energy_per_mwh=2)


def test_repricing_equals_a_run_at_the_new_prices():
    repriced = run(priced_study(), 50).reprice({"wages:day+night+CM hours:Pump": 1.5})
    assert repriced.summary.to_numpy() == pytest.approx(run(priced_study(1.5), 50).summary.to_numpy())


def test_losses_are_the_tables_times_the_prices():
    result = run(priced_study(), 50)
    parts, loss = result.components, result.loss
    assert loss.labour.mean == pytest.approx(parts.cm_hours @ [3, 7, 5] + 2 * parts.pm_hours["a"])
    assert loss.spares.mean == pytest.approx(9 * parts.cm_spares["a"])
    assert loss.jobs.mean == pytest.approx(11 * (parts.cm_jobs + parts.pm_jobs)[["a", "b"]].sum())
    assert (loss.wages.mean, loss.wages.stderr) == (5000, 0)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ({"wage": 2}, "Did you mean 'wages'"),
        ({"wages:crow": 2}, "Did you mean 'crew'"),
        ({"all": -1}, "0 or more"),
    ],
)
def test_bad_prices_are_named(prices, message):
    with pytest.raises(mso.InputError, match=message):
        run(priced_study()).reprice(prices)
