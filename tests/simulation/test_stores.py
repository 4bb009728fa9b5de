"""Spare stores: histories on constant times, and Palm's theorem."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from systems import assert_near, cell, chain, crew, once, part, run, states


def user(name, hour, **keys):
    return part(name, failure=hour, cm_spare_probability=1, store="shelf", **{"diagnosis": 2} | keys)


def shelf(stock, **keys):
    return [{"name": "shelf", "stock": stock, "lead_time": 30} | keys]


def test_a_spare_in_stock_suspends_nothing_and_is_reordered():
    parts = [user("a", 100, cm_spare_cost=9), user("b", 110, cm_spare_cost=9)]
    result = once(parts, stores=shelf(1, holding_cost_per_hour=0.5), hours=190)
    assert states(result, "a") == "100 diagnosis, 102 cm, 103 working"
    # It gets the spare that was ordered for a. Its own order refills the shelf at 142.
    assert states(result, "b") == "110 diagnosis, 112 idle, 132 cm, 133 working"
    assert result.stores.loc["shelf", ["fill_rate", "demands", "on_shelf"]].tolist() == approx(
        [0.5, 2, 150 / 190]
    )
    assert (result.loss.holding.mean, result.loss.spares.mean, result.loss.total.mean) == (75, 18, 93)


def test_backorders_are_served_oldest_first():
    result = once([user("b", 110), user("c", 120), user("a", 100)], stores=shelf(0), hours=190)
    assert [states(result, name).split(", ")[2] for name in "abc"] == ["132 cm", "142 cm", "152 cm"]


def test_without_diagnosis_the_stock_is_checked_when_the_job_starts():
    parts = [user("a", 100, diagnosis=None), user("b", 110, diagnosis=None), part("c", failure=111)]
    result = once(parts, groups=[crew()], stores=shelf(1), hours=190)
    assert states(result, "a") == "100 cm, 101 working"
    assert states(result, "b") == "110 idle, 130 cm, 131 working"
    assert states(result, "c") == "111 cm, 112 working"
    assert result.components.cm_spares.tolist() == [1, 1, 0]


def test_a_cancelled_job_drops_the_order_that_is_due_last():
    pm = {"pm_interval": 100, "pm_duration": 4, "pm_spare_probability": 1, "store": "shelf"}
    parts = [part("a", failure=120, **pm), user("b", 110)]
    result = once(parts, stores=shelf(0), strategy={"on_suspension": "return"}, hours=190)
    assert states(result, "a") == "100 pm, 102 awaiting_pm, 122 cm, 123 working"
    assert states(result, "b") == "110 diagnosis, 112 idle, 132 cm, 133 working"
    assert (result.stores.on_shelf["shelf"], result.components.pm_spares["a"]) == (0, 1)


def test_a_delivery_goes_before_a_demand_that_is_due_with_it():
    result = once([user("a", 100), user("b", 130)], stores=shelf(1), hours=190)
    assert result.stores.fill_rate["shelf"] == 1


def test_a_store_without_stock_is_a_spare_delay():
    times = {"failure": "Exp(100)", "diagnosis": "Exp(2)", "cm_spare_probability": 0.5}
    stored = chain(part("a", store="shelf", **times), stores=shelf(0, lead_time="Exp(30)"), hours=1000)
    delayed = chain(part("a", spare_delay="Exp(30)", **times), hours=1000)
    assert run(stored, 50).histories.eens.tolist() == run(delayed, 50).histories.eens.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("lead_time", [40, "Exp(40)", "LogN(40, 30)"])
@pytest.mark.parametrize("stock", [1, 3])
def test_palms_theorem(stock, lead_time):
    # Orders under way are Poisson with mean 2, whatever the lead time's shape. A component that waits makes
    # no demand, so they are many and each seldom fails: that thins the demand by less than 0.3%.
    count, ordered = 400, stats.poisson(2)
    source = part("source of demand")
    parts = [
        user(f"p{n}", f"Exp({20 * count})", diagnosis=0, repair=0, on=source["name"]) for n in range(count)
    ]
    parts = [each | {"ages_in_shutdown": True} for each in parts]
    study = chain(source, *parts, stores=shelf(stock, lead_time=lead_time), warmup_hours=400, hours=2000)
    table = run(study, 200).stores
    assert_near(cell(table, "shelf", "fill_rate"), ordered.cdf(stock - 1))
    assert_near(cell(table, "shelf", "on_shelf"), ordered.cdf(np.arange(stock)).sum())
    assert_near(cell(table, "shelf", "demands"), 100)


def test_the_error_of_the_fill_rate_matches_its_scatter():
    study = chain(user("a", "Exp(20)"), stores=shelf(1), hours=300)
    rates, errors = np.transpose(
        [cell(run(study, 100, seed).stores, "shelf", "fill_rate") for seed in range(40)]
    )
    # The standard deviation of 40 values has a relative error of 1 / sqrt(78).
    assert_near((rates.std(ddof=1) / errors.mean(), 78**-0.5), 1)
