"""Present values and results by year, against closed forms."""

import numpy as np
import pytest
from asset_systems import present_cost_of_replacing_at, replacement_study
from scipy import integrate, optimize
from systems import assert_near, cell, chain, crew, lines_net, once, part, run

import mso_pandapower as mso

YEAR = 8760
RATE = 0.1


def worth(start, end=None):
    """Of 1 at an hour, or of 1 an hour between two."""
    if end is None:
        return (1 + RATE) ** (-start / YEAR)
    return integrate.quad(worth, start, end)[0]


def failing_once(**options):
    """It fails 40 hours before the end of the second year, and is repaired in 100."""
    stage = part(
        "a", failure=2 * YEAR - 40, repair=100, cm_cost_per_hour=3, cm_spare_probability=1, cm_spare_cost=500
    )
    return once(
        stage | {"store": "shelf"},
        groups=[crew(2, wage_per_hour=5, cost_per_job=70)],
        stores=[{"name": "shelf", "stock": 1, "lead_time": 1000, "holding_cost_per_hour": 2}],
        hours=2.5 * YEAR,
        lost_energy_per_mwh=11,
        **options,
    )


def test_every_part_of_the_loss_is_a_present_value():
    result, fails, end = failing_once(discount_rate=RATE), 2 * YEAR - 40, 2.5 * YEAR
    expected = {
        "lost_output": 11 * 10 * worth(fails, fails + 100),
        "wages": 2 * 5 * worth(0, end),
        "jobs": 70 * worth(fails + 100),
        "labour": 3 * worth(fails, fails + 100),
        "spares": 500 * worth(fails),
        "holding": 2 * (worth(0, fails) + worth(fails + 1000, end)),
    }
    assert {name: getattr(result.loss, name).mean for name in expected} == pytest.approx(expected, rel=1e-9)
    assert (result.eens.mean, result.lole.mean, result.cm_jobs.mean) == pytest.approx((1000, 100, 1))
    assert result.components.cm_hours["a"] == 100


@pytest.mark.parametrize("options", [{"discount_rate": RATE}, {"discount_rate": 0}, {}])
def test_the_years_are_undiscounted_whether_or_not_the_run_kept_them(options):
    years = failing_once(**options).by_year
    assert years.hours.tolist() == [YEAR, YEAR, YEAR / 2]
    assert years.eens.tolist() == pytest.approx([0, 400, 600])
    assert years.lost_output.tolist() == pytest.approx([0, 4400, 6600])
    assert years.failures.tolist() == [0, 1, 0]
    spend = [12 * YEAR, 12 * YEAR + 500 + 3 * 40 - 2 * 40, 6 * YEAR + 70 + 3 * 60 - 2 * 960]
    assert years.spend.tolist() == pytest.approx(spend)


def test_other_prices_reach_the_loss_and_the_years():
    result = failing_once(discount_rate=RATE)
    repriced = result.reprice({"spares": 3})
    assert repriced.loss.total.mean - result.loss.total.mean == pytest.approx(1000 * worth(2 * YEAR - 40))
    assert (repriced.by_year.spend - result.by_year.spend).tolist() == pytest.approx([0, 1000, 0])


def test_discounted_results_are_stored_whole(tmp_path):
    result = failing_once(discount_rate=RATE)
    mso.save_results(result, tmp_path / "run.mso")
    loaded = mso.load_results(tmp_path / "run.mso")
    assert loaded.loss.total.mean == result.loss.total.mean
    assert loaded.tables()["by_year"].equals(result.by_year)


def test_the_warmup_reaches_no_year():
    stage = part("a", failure="Exp(900)", repair="Exp(100)", cm_cost_per_hour=1)
    years = run(chain(stage, hours=2 * YEAR, warmup_hours=3000, discount_rate=RATE), 2000).by_year
    for year in (1, 2):
        assert_near(cell(years, year, "spend"), 876)
        assert_near(cell(years, year, "failures"), 8.76)
        assert_near(cell(years, year, "eens"), 8760)


def test_damage_and_the_energy_of_loads_without_a_sector_are_discounted():
    net = lines_net([(0, 1), (1, 2)], {1: 2.0, 2: 3.0})
    mso.create_component(net, "line", 0, failure=1.5 * YEAR, repair=4)
    mso.create_sector(net, "homes", cost_per_kw=[(4, 5)])
    net.load["sector"] = ["homes", None]
    mso.set_options(net, hours=2 * YEAR, lost_energy_per_mwh=100, discount_rate=RATE)
    result = run(net, details=True)
    costs = np.array([2000 * 5, 3 * 4 * 100])
    present = costs * worth(1.5 * YEAR, 1.5 * YEAR + 4) / 4
    assert result.loss.lost_output.mean == pytest.approx(present.sum())
    assert result.sectors.lost_output.tolist() == pytest.approx(present)
    assert result.loads.lost_output.tolist() == pytest.approx(present)
    assert result.by_year.lost_output.tolist() == pytest.approx([0, costs.sum()])


def test_an_asset_past_its_interval_is_due_at_once():
    stage = part("a", pm_interval=1000, pm_duration=5, hours_since_pm=4000)
    log = once(stage, hours=500).event_log()
    assert log.hour[log.event == "pm"].tolist() == [0]


@pytest.mark.slow
def test_the_best_age_and_the_present_cost_of_replacement():
    best = optimize.minimize_scalar(present_cost_of_replacing_at, bounds=(20, 120), method="bounded")
    assert (best.x, best.fun) == pytest.approx((59.19, 0.8756), rel=2e-4)  # As ReLife 3.0 gives them.
    found = mso.optimize(replacement_study([39.19, 49.19, 59.19, 69.19, 79.19]), samples=150_000, seed=1)
    assert found.best.pm == "59.19"
    assert_near(found.best.loss.total, best.fun)


def test_a_rate_in_percent_is_refused():
    with pytest.raises(mso.InputError, match=r"discount_rate.*400% a year.*0\.04"):
        chain(part("a"), discount_rate=4)
