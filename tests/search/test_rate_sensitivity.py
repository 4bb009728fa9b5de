"""Whether a winner survives wrong failure rates, against renewal theory."""

import json

import numpy as np
import pytest
from asset_systems import CHOICES, YEAR, Asset, Truth, random_assets, star_net
from click.testing import CliRunner
from systems import assert_near, cell, chain, part

import mso_pandapower as mso
from mso_pandapower.cli import main
from mso_pandapower.model.distribution_parser import parse_distribution
from mso_pandapower.model.rate_factors import with_hazard_times

ASSET = Asset(scale=4 * YEAR, shape=2.5, load=1.0, cm_cost=2000, pm_cost=2500)


def failing(assets, factor):
    return Truth([each._replace(scale=each.scale * factor ** (-1 / each.shape)) for each in assets])


@pytest.mark.parametrize("factor", [0.3, 4])
@pytest.mark.parametrize(
    "text", ["Exp(90)", "Wb(100, 3)", "LogN(100, 40)", "U(20, 200)", "Empirical(50, 80, 140)"]
)
def test_a_factor_multiplies_the_hazard_at_every_age(text, factor):
    life, ages = parse_distribution(text), np.array([10.0, 60, 100, 150])
    assert with_hazard_times(life, factor).survival(ages) == pytest.approx(
        life.survival(ages) ** factor, abs=1e-4
    )


@pytest.mark.slow
def test_the_cost_of_being_wrong_at_the_ends_of_a_fitted_interval():
    net = star_net([ASSET], 20)
    net.mso_component["rate_factor_low"], net.mso_component["rate_factor_high"] = 0.9, 5.0
    found = mso.optimize(net, samples=4000, seed=1)
    choice = CHOICES.index(float(found.best.pm))
    assert choice == Truth([ASSET]).loss.argmin()
    rates = mso.sensitivity(found, rates=True)
    assert rates.table.factor.tolist() == [0.9, 5.0]
    assert (rates.table.verdict.tolist(), rates.holds) == (["holds", "beaten"], False)
    for row, factor in enumerate(rates.table.factor):
        losses = 20 * failing([ASSET], factor).loss[0]
        assert_near(cell(rates.table, row, "loss"), losses[choice])
        assert_near(cell(rates.table, row, "regret"), losses[choice] - losses.min())
    assert "With line failing 5 times as often, it costs" in str(rates)


@pytest.mark.slow
def test_many_assets_are_chosen_for_anew_and_a_broken_budget_is_told(tmp_path):
    assets = random_assets(30, seed=2)
    budget = Truth(assets).binding_budget()
    found = mso.optimize(star_net(assets, 2, budget_per_year=budget), samples=1500, out=tmp_path / "run.mso")
    arguments = ["sensitivity", str(tmp_path / "run.mso"), "--rates", "--json", "--csv", str(tmp_path)]
    half, twice = json.loads(CliRunner().invoke(main, arguments).stdout)["rates"]
    assert (half["verdict"], twice["verdict"]) == ("beaten", "misses a cap")
    truth = failing(assets, 0.5)
    regret = 2 * (truth.of(found, "loss") - truth.least_loss(budget))
    assert_near((half["regret"], np.hypot(half["regret_stderr"], 0.003 * half["loss"])), regret)
    assert (tmp_path / "mso_rates.csv").exists()


def test_rates_and_prices_are_not_varied_together():
    result = mso.simulate(star_net([ASSET]), samples=10)
    with pytest.raises(mso.InputError, match="one at a time"):
        mso.sensitivity(result, "wages", rates=True)
    assert "no other plan" in str(mso.sensitivity(result, rates=True))


def test_a_plan_that_is_over_its_budget_within_error_does_not_hold():
    spend = mso.sensitivity(
        mso.simulate(star_net([ASSET], budget_per_year=1), pm="off", samples=4000), rates=True
    )
    twice = spend.table.iloc[1]
    assert_near((twice.expected, twice.expected_stderr), failing([ASSET], 2).spend[0, -1])
    net = star_net([ASSET], budget_per_year=twice.expected - twice.expected_stderr)
    rates = mso.sensitivity(mso.simulate(net, pm="off", samples=4000), rates=True)
    assert (rates.table.verdict.tolist(), rates.holds) == (["holds", "may miss a cap"], False)
    assert "spend in year 1" in str(rates)


@pytest.mark.slow
def test_a_plan_far_from_the_leading_ones_is_found_at_a_far_rate():
    """Some twenty spares are on order at a time. If the pump hardly fails, the shelf may as well be empty."""
    pump = part(
        "pump", failure="Exp(100)", repair=1, cm_spare_probability=1, store="shed", rate_factor_low=1e-9
    )
    store = {"name": "shed", "stock": 0, "max_stock": 40, "lead_time": 2000, "holding_cost_per_hour": 1}
    found = mso.optimize(chain(pump, stores=[store], hours=10_000, lost_energy_per_mwh=100), samples=200)
    stock = found.best._plan.stock[0]
    assert stock > 20
    low = mso.sensitivity(found, rates=True).table.iloc[0]
    assert (low.verdict, low.regret) == ("beaten", pytest.approx(stock * 10_000))
