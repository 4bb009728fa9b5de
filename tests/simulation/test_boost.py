"""Rare outages at default settings, against their exact figures."""

import numpy as np
import pytest
from scipy import stats
from systems import assert_near, cell, chain, crew, part, run

SAMPLES, LIFE, REPAIR = 10_000, 438_000, 768
DOWN = REPAIR / (LIFE + REPAIR)


def pair(**keys):
    keys = {"failure": f"Exp({LIFE})", "repair": f"Exp({REPAIR})", "ages_in_shutdown": True} | keys
    return [part(name, **keys) for name in "ab"]


def assert_well_sampled(result, hours, error=0.1):
    assert_near(result.lole, hours)
    assert result.lole.stderr < error * hours
    assert not result.to_dict()["sampling"]["thin"]
    weights = result._block.weights
    assert_near((weights.mean(), stats.sem(weights)), 1)


@pytest.mark.slow
@pytest.mark.parametrize("warmup", [0, 500, 20_000])
@pytest.mark.parametrize(
    "life",
    [
        f"Exp({LIFE})",
        f"G(3, {LIFE / 3})",
        f"U(0, {2 * LIFE})",
        f"LogN({LIFE}, 200000)",
        f"scipy.invgauss(1, 0, {LIFE})",
        f"Cumulative({0.9 * LIFE}: 0, {LIFE}: 0.5, {1.1 * LIFE}: 1)",
        f"Gu({LIFE}, 20000)",
        LIFE,
    ],
)
def test_a_pair_has_its_exact_unavailability(life, warmup):
    result = run(chain(pair(failure=life), start="steady", warmup_hours=warmup), 4 * SAMPLES)
    # A uniform life has no bound on its hazard, and a constant one has nothing else.
    assert_well_sampled(result, 8760 * DOWN**2, 0.15 if life in (LIFE, f"U(0, {2 * LIFE})") else 0.1)


def test_old_assets_from_their_given_age():
    life, age, hours = stats.weibull_min(4, scale=LIFE), 200_000, np.linspace(0, 8760, 8761)
    old = pair(failure=f"Wb({LIFE}, 4)", repair=REPAIR, initial_age=age)
    down = (life.sf(age + np.maximum(hours - REPAIR, 0)) - life.sf(age + hours)) / life.sf(age)
    assert_well_sampled(run(chain(old), SAMPLES), np.trapezoid(down**2, hours))


def test_lives_with_atoms():
    """Both fail at hour 1,000 or both at 5,000, for 100 hours."""
    parts = pair(failure="Empirical(1000: 0.001, 5000: 0.002, 900000: 0.997)", repair=100)
    assert_well_sampled(run(chain(parts), SAMPLES), 100 * (0.001**2 + 0.002**2))


def test_a_spare_that_is_seldom_needed_and_slow_to_come():
    keys = {"diagnosis": 1, "cm_spare_probability": 1e-4, "spare_delay": 6000}
    study = chain(part("a", failure="Exp(8760)", repair=1, **keys), start="steady")
    assert_well_sampled(run(study, SAMPLES), 8760 * 2.6 / 8762.6, 0.03)


def test_a_repair_that_is_seldom_long():
    a = part("a", failure="Exp(8760)", repair="Empirical(1: 0.9998, 5000: 0.0002)")
    assert_well_sampled(run(chain(a, start="steady"), SAMPLES), 8760 * 1.9998 / 8761.9998, 0.05)


@pytest.mark.parametrize("repair", [10, 768])
@pytest.mark.parametrize("interval", [2000, 40_000])
def test_a_failure_before_or_during_the_pm_of_its_partner(repair, interval):
    a = part("a", failure=f"Exp({LIFE})", repair=f"Exp({repair})", ages_in_shutdown=True)
    b = part("b", pm_interval=interval, pm_duration=8, ages_in_shutdown=True)
    exact = 8760 * repair / (LIFE + repair) * 8 / (interval + 8)
    assert_well_sampled(run(chain([a, b], start="steady"), SAMPLES), exact)


def test_a_failure_around_a_planned_outage():
    a = part("a", failure=f"Exp({LIFE})", repair="Exp(20)", ages_in_shutdown=True)
    study = chain([a, part("b", planned_outages="3000 for 10; 6000 for 10")])
    assert_well_sampled(run(study, SAMPLES), 20 * 20 / (LIFE + 20))


@pytest.mark.slow
def test_secure_pm_is_met_only_by_a_later_failure():
    a = part("a", failure=f"Exp({LIFE})", repair=768, ages_in_shutdown=True)
    b = part("b", pm_interval=4000, pm_duration=8, pm_when="secure", ages_in_shutdown=True)
    assert_well_sampled(run(chain([a, b], start="steady"), SAMPLES), 8760 / 4008 * 8**2 / 2 / LIFE)


def test_a_pair_with_one_team_is_out_twice_as_long():
    ratio = REPAIR / LIFE
    exact = 8760 * 2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2)
    assert_well_sampled(run(chain(pair(), groups=[crew()], start="steady"), SAMPLES), exact)


def test_every_table_is_weighted():
    result, both = run(chain(pair(), start="steady"), SAMPLES), 8760 * DOWN**2
    assert_near(cell(result.components, "a", "availability"), 1 - DOWN)
    assert_near(cell(result.components, "b", "failures"), 8760 / (LIFE + REPAIR))
    assert_near(result.cm_jobs, 2 * 8760 / (LIFE + REPAIR))
    assert cell(result.loads, "town", "eens") == pytest.approx((result.eens.mean, result.eens.stderr))
    assert_near(cell(result.blame, "a", "eens_share"), 10 * both / 2)
    end = result.over_time.iloc[-1]
    assert_near((1 - end.reliability, end.reliability_stderr), DOWN**2 + both / (REPAIR / 2))
    assert end.reliability_stderr < 0.1 * (1 - end.reliability)
    # Far under 1% of missions lose anything, so the worst 1% hold all of it.
    assert_near(cell(result.spread, 0.99, "eens_cvar"), 100 * 10 * both)


def test_histories_and_event_logs_are_those_of_plain_sampling():
    study = chain(pair(), part("c", failure="Exp(4000)", repair=0.01))
    boosted, plain = run(study, 1000), run(study, 500, sampling="plain")
    assert list(boosted.boosted.index) == ["a with b"]
    assert plain.boosted.empty
    assert boosted.histories.equals(plain.histories)
    assert boosted.event_log(7).equals(plain.event_log(7))
