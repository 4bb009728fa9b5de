import math

import numpy as np
import pytest
from scipy import stats
from studies import pumps
from systems import chain, part, run

import mso_pandapower as mso
from mso_pandapower.search.trials import difference
from mso_pandapower.simulation.moments import Moments


@pytest.mark.parametrize(
    ("mean", "stderr", "text"),
    [
        (66_074_321.0, 76_543.0, "66,074,000 ± 77,000"),
        (0.123456, 0.00234, "0.1235 ± 0.0023"),
        (9.876, 0.0996, "9.88 ± 0.10"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (840_000.0, 0.0, "840,000"),
        (2.5, math.nan, "2.5 ± unknown"),
    ],
)
def test_digits_follow_the_error(mean, stderr, text):
    assert str(mso.Estimate(mean, stderr, 100)) == text


def test_the_interval_is_students():
    values = np.random.default_rng(1).exponential(size=12)
    expected = stats.t.interval(0.9, 11, values.mean(), stats.sem(values))
    assert mso.Estimate.of(values).interval(0.9) == pytest.approx(expected)


def test_merged_moments_are_those_of_the_whole():
    rows = 1e9 + np.random.default_rng(1).normal(size=(30, 2))
    first, second = (
        Moments(len(each), each.mean(axis=0), len(each) * each.var(axis=0)) for each in (rows[:7], rows[7:])
    )
    assert first.merged(second).stderr == pytest.approx(stats.sem(rows))


def test_no_outage_is_said_and_not_shown_as_zero():
    result = run(chain(part("pump")), samples=300)
    assert str(result.eens) == str(result.lolf) == "no outage seen"
    assert "0 ± 0" not in str(result)
    assert "up to 1% of missions" in result.notes[-1]
    assert result.to_dict()["outage_seen"] is False


@pytest.mark.parametrize(("samples", "is_said"), [(5, True), (19, True), (20, False)])
def test_few_outages_are_said_even_if_every_history_has_one(samples, is_said):
    notes = mso.simulate(pumps(), samples=samples).notes
    assert any(note.startswith(f"Only {samples} histories had an outage") for note in notes) == is_said


def test_precision_is_met_without_much_to_spare():
    result = mso.simulate(pumps(), precision="0.5%", seed=1)
    assert 0.004 < result.eens.interval()[1] / result.eens.mean - 1 <= 0.005
    assert result.histories.equals(mso.simulate(pumps(), samples=result.samples, seed=1).histories)


@pytest.mark.parametrize(
    ("study", "limit", "cause"),
    [
        (pumps(), {"samples": 200}, "limit on samples"),
        (pumps(), {"time_budget": 1e-9}, "time budget"),
        (chain(part("pump", failure=1e7)), {}, "limit on samples"),
    ],
)
def test_an_unmet_precision_is_said(study, limit, cause):
    result = mso.simulate(study, precision=1e-5, **limit)
    assert any("was not met" in note and cause in note for note in result.notes)


@pytest.mark.parametrize(
    "given",
    [
        {"precision": "5"},
        {"precision": "fine"},
        {"time_budget": "soon"},
        {"time_budget": -1},
        {"samples": 0},
        {"samples": 2.5},
        {"seed": -1},
        {"workers": 0},
        {"hours": -5},
        {"demand": "hourly"},
        {"solver": "cplex"},
    ],
)
def test_a_bad_argument_is_named(given):
    with pytest.raises(mso.InputError, match=f"^{next(iter(given))}: "):
        mso.simulate(pumps(), **given)


@pytest.mark.parametrize(("stock", "rate"), [(0, 0), (50, 1)])
def test_a_fill_rate_that_never_varies_has_no_error(stock, rate):
    pump = part("pump", failure="Exp(100)", cm_spare_probability=1, store="shed")
    stores = run(chain(pump, stores=[{"name": "shed", "stock": stock, "lead_time": 3}]), 50).stores
    assert (stores.fill_rate["shed"], stores.fill_rate_stderr["shed"]) == (rate, 0)


def test_rounding_is_no_difference_between_plans():
    result = run(pumps(), 50)
    same = result.reprice({"all": 3}).reprice({"maintenance": 1 / 3}).reprice({"electricity": 1 / 3 + 1e-16})
    assert str(difference(result, same)) == "0"


def test_a_history_that_is_not_the_stored_one_is_said():
    result = run(pumps(), 5)
    result._block.quantities[:, 0] += 1
    with pytest.raises(mso.InputError, match="Simulate anew"):
        result.event_log()
