"""Random histories against renewal theory, queues and Markov chains."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from systems import assert_near, cell, chain, crew, part, run

MARKOV = {"failure": "Exp(100)", "repair": "Exp(25)"}
INDEPENDENT = MARKOV | {"ages_in_shutdown": True}
LONG_RUN = {"warmup_hours": 2000, "hours": 10_000}


def availability(result, name="a"):
    return cell(result.components, name, "availability")


def test_a_new_component_approaches_its_availability():
    result = run(chain(part("a", **MARKOV), hours=100), 20_000)
    # Unavailability at t is 0.2 * (1 - exp(-t / 20)).
    down = 0.2 * (100 - 20 * (1 - math.exp(-5)))
    assert_near(result.lole, down)
    assert_near(result.lolf, (100 - down) / 100)
    assert_near(result.cm_jobs, down / 25)
    for hour in (5, 20, 100):
        mean = 0.2 * (1 - 20 * (math.exp(-(hour - 1) / 20) - math.exp(-hour / 20)))
        assert_near(cell(result.over_time, hour, "output"), 10 * (1 - mean))


def test_in_the_long_run_only_the_means_matter():
    spare = {"diagnosis": "U(0, 8)", "cm_spare_probability": 0.3, "spare_delay": "G(2, 10)"}
    result = run(chain(part("a", failure="Wb(100, 2)", repair="LogN(10, 6)", **spare), **LONG_RUN), 500)
    life = 100 * math.gamma(1.5)
    cycles = 10_000 / (life + 4 + 0.3 * 20 + 10)
    assert_near(availability(result), cycles * life / 10_000)
    for column, each in {"cm_jobs": 1, "cm_hours": 14, "cm_spares": 0.3, "idle_hours": 6}.items():
        assert_near(cell(result.components, "a", column), cycles * each)


def test_pm_on_a_weibull():
    pm = {"pm_interval": 60, "pm_duration": "Exp(4)", "pm_spare_probability": 0.4, "spare_delay": 5}
    result = run(chain(part("a", failure="Wb(100, 2.5)", repair="Exp(30)", **pm), **LONG_RUN), 500)
    law = stats.weibull_min(2.5, scale=100)
    life, fails = integrate.quad(law.sf, 0, 60)[0], law.cdf(60)
    cycles = 10_000 / (life + 30 * fails + (4 + 0.4 * 5) * (1 - fails))
    assert_near(availability(result), cycles * life / 10_000)
    assert_near(result.cm_jobs, cycles * fails)
    assert_near(result.pm_jobs, cycles * (1 - fails))
    assert_near(cell(result.components, "a", "pm_spares"), cycles * (1 - fails) * 0.4)


@pytest.mark.parametrize("teams", [1, 2, 5])
def test_the_machine_repair_queue(teams):
    parts = [part(name, capacity=2, **MARKOV) for name in "abcde"]
    result = run(chain(parts, groups=[crew(teams)], **LONG_RUN), 200)
    down = np.arange(6)
    busy = np.minimum(down, teams)
    shares = np.cumprod(np.r_[1, (5 - down[:-1]) * 0.25 / busy[1:]])
    shares /= shares.sum()
    assert_near(result.eens, 10_000 * 2 * shares @ down)
    assert_near(result.lolf, 10_000 * shares[0] * 5 / 100)
    assert_near(cell(result.groups, "crew", "utilisation"), shares @ busy / teams)
    assert_near(cell(result.components, "e", "cm_wait_hours"), 10_000 * shares @ (down - busy) / 5)


@pytest.mark.parametrize(
    ("keys", "parallel", "out", "entries"),
    [
        (INDEPENDENT, False, 1 - 0.8**3, 0.8**3 * 3 / 100),
        # Only one can be down at a time.
        (MARKOV, False, 0.75 / 1.75, 3 / 100 / 1.75),
        (MARKOV, True, 0.2**3, 0.2**3 * 3 / 25),
    ],
    ids=["series", "series with Shutdown", "parallel"],
)
def test_series_and_parallel(keys, parallel, out, entries):
    parts = [part(name, **keys) for name in "abc"]
    result = run(chain(*([parts] if parallel else parts), **LONG_RUN), 300)
    assert_near(result.lole, 10_000 * out)
    assert_near(result.lolf, 10_000 * entries)


def test_a_partial_failure_that_waits_to_worsen():
    modes = [
        {"name": "worn", "level": 0.6, "failure": "Exp(50)", "repair": 1, "worsens_to": {"total": "G(3, 10)"}}
    ]
    result = run(chain(part("a", modes=modes, **MARKOV), strategy={"cm_when": "shutdown"}, **LONG_RUN), 300)
    working, worn = 100 / 3, 2 / 3 * 30
    assert_near(result.eens, 10_000 * (4 * worn + 10 * 25) / (working + worn + 25))


STEADY = {
    "two states": (MARKOV, 0.2),
    "diagnosis and a spare": (
        MARKOV | {"diagnosis": "Exp(10)", "cm_spare_probability": 0.5, "spare_delay": "Exp(80)"},
        75 / 175,
    ),
    "PM": (MARKOV | {"pm_interval": "Exp(50)", "pm_duration": "Exp(5)"}, 35 / 135),
    "PM with a spare": (
        MARKOV
        | {
            "pm_interval": "Exp(50)",
            "pm_duration": "Exp(40)",
            "pm_spare_probability": 0.8,
            "spare_delay": "Exp(50)",
        },
        185 / 285,
    ),
    "two modes": (
        MARKOV | {"modes": [{"name": "worn", "level": 0.5, "failure": "Exp(200)", "repair": "Exp(90)"}]},
        70 / 170,
    ),
}


@pytest.mark.parametrize("case", STEADY)
def test_a_steady_start_is_steady(case):
    keys, down = STEADY[case]
    table = run(chain(part("a", **keys), start="steady", hours=100), 40_000).over_time
    for hour in (1, 20, 50, 100):
        assert_near(cell(table, hour, "output"), 10 * (1 - down))


def test_an_outage_found_at_a_steady_start_is_no_entry():
    assert_near(run(chain(part("a", **MARKOV), start="steady", hours=10), 20_000).lolf, 0.8 * 10 / 100)


def test_a_steady_start_finds_other_times_at_their_availability():
    a = part("a", failure="U(0, 200)", repair=30, pm_interval=100, pm_duration=10)
    assert_near(availability(run(chain(a, start="steady", hours=0.01), 20_000)), 75 / (75 + 15 + 5))


def test_without_cm_a_steady_start_is_failed():
    assert run(chain(part("a", **MARKOV), strategy={"cm": False}, start="steady", hours=9), 20).lole.mean == 9


def test_a_warm_up_moves_the_mission_along():
    result = run(chain(part("a", **MARKOV), warmup_hours=15, hours=10), 20_000)
    assert_near(result.lole, 0.2 * (10 - 20 * (math.exp(-15 / 20) - math.exp(-25 / 20))))


def test_reliability_of_a_repairable_pair():
    table = run(chain([part(name, **MARKOV) for name in "ab"], hours=500), 10_000).over_time
    rates = np.array([[-2 / 100, 2 / 100], [1 / 25, -1 / 25 - 1 / 100]])
    for hour in (25, 100, 500):
        assert_near(cell(table, hour, "reliability"), linalg.expm(rates * hour)[0].sum())


def test_reliability_under_pm():
    a = part("a", failure="Wb(100, 2)", pm_interval=40, pm_duration=10)
    table = run(chain(a, hours=200), 10_000).over_time
    for hour, hazard in ((40, 0.16), (50, 0.16), (120, 0.32 + 0.04)):
        assert_near(cell(table, hour, "reliability"), math.exp(-hazard))


def test_quantiles_and_cvar():
    # One outage, so a mission's EENS is exponential with mean 100.
    a = part("a", failure=1000, repair="Exp(10)")
    table = run(chain(a, groups=[crew(wage_per_hour=1)], hours=1500, lost_energy_per_mwh=3), 20_000).spread
    for level in table.index:
        quantile = -100 * math.log(1 - level)
        assert_near(cell(table, level, "eens"), quantile)
        assert_near(cell(table, level, "eens_cvar"), quantile + 100)
        assert_near(cell(table, level, "loss_cvar"), 1500 + 3 * (quantile + 100))


def test_cvar_where_most_missions_lose_nothing():
    a = part("a", failure="Empirical(1000: 0.03, 5000: 0.97)", repair=10)
    table = run(chain(a, hours=1500), 20_000).spread
    assert table.eens.tolist() == [0, 0, 0, 100]
    assert_near(cell(table, 0.9, "eens_cvar"), 30)


def test_the_standard_error_is_that_of_the_histories():
    result = run(chain(part("a", **MARKOV), hours=100), 3000)
    expected = stats.sem(result.histories.lole)
    assert (result.lole.stderr, result.components.in_repair_hours_stderr["a"]) == pytest.approx(
        [expected] * 2
    )
