"""Fits of lives, against published figures, lifelines and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from failure_records import YEAR, date, rte_transformers
from scipy import optimize, stats

import mso_pandapower as mso
from mso_pandapower.model.distribution_parser import parse_distribution


def lives(ages, failed=True, **columns):
    return pd.DataFrame({"kind": "pump", "age_years": ages, "failed": failed, **columns})


@pytest.fixture(scope="module")
def rte():
    return mso.fit(rte_transformers())


def test_rte_transformers_give_the_published_weibull(rte):
    row = rte.table.loc["transformer"]
    assert row.failure == "Wb(713440, 3.466)"
    assert row.scale / YEAR == pytest.approx(81.443, abs=5e-4)
    assert (row.assets, row.failures, len(rte.components)) == (1650, 318, 1650 - 318)


def test_as_a_log_of_assets_that_are_retired_when_they_fail_they_give_the_same():
    table = rte_transformers()
    born = date(-table.entry_age_years * YEAR)
    stop = born + pd.to_timedelta(table.age_years * YEAR, "h")
    assets = pd.DataFrame({"component": table.index, "kind": "t", "commissioned": born, "retired": stop})
    log = pd.DataFrame({"component": table.index, "failed_at": stop})[table.failed == 1]
    row = mso.fit(log, assets, date(0), stop.max()).table.iloc[0]
    assert (row.failure, row.after_repair) == ("Wb(713440, 3.466)", "as new")


def test_without_entry_ages_the_wear_out_is_steeper_and_a_note_says_so():
    found = mso.fit(rte_transformers().drop(columns="entry_age_years"))
    assert found.table["shape"].item() == pytest.approx(4.12, abs=5e-3)
    assert "no entry ages" in found.notes[0]


@pytest.mark.slow
def test_each_family_and_the_plot_agree_with_lifelines(rte):
    import lifelines

    table = rte_transformers()
    data = {"durations": table.age_years, "event_observed": table.failed, "entry": table.entry_age_years}
    fitters = {
        "exponential": lifelines.ExponentialFitter,
        "weibull": lifelines.WeibullFitter,
        "lognormal": lifelines.LogNormalFitter,
    }
    for family, fitter in fitters.items():
        in_hours = fitter().fit(**data).AIC_ + 2 * 318 * math.log(YEAR)
        assert rte.table[f"aic_{family}"].item() == pytest.approx(in_hours, abs=1e-3)
    steps, law = mso.plots.fit(rte).axes[0].lines
    ages, survival = (values[1:-1] for values in steps.get_data())
    # Just after each step, since hours and years differ in their last bit.
    expected = lifelines.KaplanMeierFitter().fit(**data).survival_function_at_times(ages + 1e-9)
    # lifelines counts an asset at risk from after its entry, as we do.
    assert survival == pytest.approx(expected.to_numpy(), abs=1e-3)
    assert law.get_ydata() == pytest.approx(
        stats.weibull_min(3.466, scale=81.443).sf(law.get_xdata()), abs=1e-4
    )


def test_the_interval_of_the_shape_is_where_the_closed_form_profile_drops(rte):
    table = rte_transformers()
    failed = table.age_years[table.failed == 1]

    def profile(shape):
        exposure = (table.age_years**shape - table.entry_age_years**shape).sum()
        return 318 * math.log(shape / exposure) + (shape - 1) * np.log(failed).sum()

    cut = profile(3.466) - stats.chi2(1).ppf(0.95) / 2
    expected = [optimize.brentq(lambda shape: profile(shape) - cut, 3.466, far) for far in (1, 9)]
    assert rte.table[["shape_low", "shape_high"]].iloc[0].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_lognormal_is_spelt_by_its_mean_and_deviation():
    ages = stats.lognorm(0.8, scale=20).ppf((np.arange(200) + 0.5) / 200)
    row = mso.fit(lives(ages)).table.iloc[0]
    logs = np.log(ages * YEAR)
    assert parse_distribution(row.failure).log_moments == pytest.approx((logs.mean(), logs.std()), rel=1e-4)
    assert row.shape_low < logs.std() < row.shape_high


def test_the_exponential_is_kept_unless_beaten_by_over_two():
    def fitted(shape):
        row = mso.fit(lives(stats.weibull_min(shape).ppf((np.arange(50) + 0.5) / 50))).table.iloc[0]
        return row.law, row.aic_exponential - row.aic_weibull

    (near, near_lead), (far, far_lead) = fitted(1.2), fitted(1.35)
    assert 0 < near_lead < 2 < far_lead
    assert (near, far) == ("exponential", "weibull")


@pytest.mark.parametrize(("shape", "is_weak"), [(1.35, True), (2, False)])
def test_weak_evidence_of_ageing_is_noted(shape, is_weak):
    found = mso.fit(lives(stats.weibull_min(shape).ppf((np.arange(50) + 0.5) / 50)))
    assert any("may be chance" in note for note in found.notes) == is_weak


def test_few_failures_get_a_constant_rate_with_the_exact_interval():
    found = mso.fit(lives([30, 30.5, 31, 8.5], [True, True, True, False]))
    row = found.table.iloc[0]
    assert row.failure == "Exp(292000)"
    # The tabulated limits of a Poisson count of 3.
    assert (row.rate_low, row.rate, row.rate_high) == pytest.approx((0.006187, 0.03, 0.087673), rel=1e-3)
    assert any("too few to look for ageing" in note for note in found.notes)


def test_no_failure_counts_as_half_of_one():
    found = mso.fit(lives([10, 40], False, entry_age_years=[0, 30]))
    assert found.table.failure.item() == "Exp(350400)"
    assert found.table.rate_high.item() == pytest.approx(-math.log(0.025) / 20)
    assert found.components.initial_age.tolist() == [10 * YEAR, 40 * YEAR]
    assert any("half a failure" in note for note in found.notes)
    assert found.to_dict()["kinds"][0]["scale_high"] is None


def test_lives_of_one_length_get_no_absurd_shape():
    found = mso.fit(lives([20] * 8))
    assert found.table.failure.item() == "Exp(175200)"
    assert any("no law with ageing could be fitted" in note for note in found.notes)


def test_a_failure_at_age_zero_is_put_at_half_the_least_age():
    ages = [2, 14, 15, 17, 18, 18, 19, 20, 22, 25]
    found = mso.fit(lives([0, *ages]))
    assert found.table.aic_weibull.item() == mso.fit(lives([1, *ages])).table.aic_weibull.item()
    assert any("age of 0" in note for note in found.notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lives([5, -1]), "row 1, column age_years: -1 is not an age"),
        (lives([5, 87600]), "row 1, column age_years: 87600 is not an age"),
        (lives([5, None]), "row 1: has no age"),
        (lives([5], entry_age_years=6), "row 0: its entry age is above its age"),
        (lives([5], age_hours=6), "age_years and age_hours say the same thing"),
        (lives([5, 6], [True, None]), "row 1, column failed: is empty"),
        (lives([5], "perhaps"), "row 0, column failed: 'perhaps' is neither true nor false"),
        (lives([5], "F"), "F could be failed or false"),
        (lives([5], entry_age=2), "table: unknown column 'entry_age'. Did you mean"),
        (lives([5], entry_age_years=5), "no asset of the kind 'pump' operated"),
        (lives([5]).drop(columns="kind"), "has no column 'kind'"),
        (lives([5]).iloc[:0], "has no rows"),
        (pd.DataFrame({"time": [1]}), "neither a table of lives nor an outage log"),
        ([1, 2], "a list is not a table"),
    ],
)
def test_bad_lives_are_refused(table, message):
    with pytest.raises(mso.InputError, match=message):
        mso.fit(table)


def test_a_repeated_life_is_counted_once_and_its_asset_is_named():
    rows = [("T1", "trafo", 30, 1), ("T1", "trafo", 30, 1), ("T2", "trafo", 40, 0)]
    found = mso.fit(pd.DataFrame(rows, columns=["component", "kind", "age_years", "failed"]))
    assert found.table.failures["trafo"] == 1
    assert "Rows that repeat another are counted once: T1." in found.notes
