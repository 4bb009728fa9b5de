"""Times as the event loop draws them, against scipy's distributions."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from systems import assert_near, cell, chain, part, run

SAMPLES, HOURS = 20_000, 1e7
SIGMA, GUMBEL_SCALE = math.sqrt(math.log(1.64)), 30 * math.sqrt(6) / math.pi
CONTINUOUS = {
    "Exp(50)": stats.expon(scale=50),
    "U(20, 80)": stats.uniform(20, 60),
    "Wb(100, 2.5)": stats.weibull_min(2.5, scale=100),
    "Wb(100, 0.6)": stats.weibull_min(0.6, scale=100),
    "LogN(50, 40)": stats.lognorm(SIGMA, scale=50 / math.exp(SIGMA**2 / 2)),
    "Gu(100, 30)": stats.gumbel_r(100 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    "Gu(20, 30)": stats.gumbel_r(20 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    "G(5, 20)": stats.gamma(5, scale=20),
    "G(0.5, 100)": stats.gamma(0.5, scale=100),
    "Cumulative(2: 0, 8: 0.9, 30: 1)": stats.rv_histogram(([0.9, 0.1], [2, 8, 30]), density=False),
    "scipy.fisk(6, 10, 100)": stats.fisk(6, 10, 100),
    "scipy.norm(40, 30)": stats.norm(40, 30),
    "scipy.beta(2, 3, 0, 100)": stats.beta(2, 3, 0, 100),
    "scipy.maxwell(0, 50)": stats.maxwell(0, 50),
}


def lives(failure, age=0):
    """The hours until the first failure, whose repair outlasts the mission."""
    study = chain(part("a", failure=failure, repair=HOURS, initial_age=age), hours=HOURS)
    return HOURS - run(study, SAMPLES).histories.lole.to_numpy()


def assert_share(happened, expected):
    assert_near((happened.mean(), math.sqrt(expected * (1 - expected) / len(happened))), expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Negative times count as 0")
@pytest.mark.parametrize("time", CONTINUOUS)
def test_moments_and_tails(time):
    law, drawn = CONTINUOUS[time], lives(time)
    for power in (1, 2):
        # Any part below 0 counts as 0.
        moment = integrate.quad(lambda t, n=power: n * t ** (n - 1) * law.sf(t), 0, law.isf(1e-13), limit=200)
        assert_near(((drawn**power).mean(), stats.sem(drawn**power)), moment[0])
    for share in (0.002, 0.1, 0.5, 0.9, 0.998):
        hours = max(law.ppf(share), 0)
        assert_share(drawn <= hours, law.cdf(hours))


@pytest.mark.slow
@pytest.mark.parametrize("survived", [0.5, 1e-6])
@pytest.mark.filterwarnings("ignore:Negative times count as 0")
@pytest.mark.parametrize("time", CONTINUOUS)
def test_the_next_failure_given_an_age(time, survived):
    law = CONTINUOUS[time]
    age = float(law.isf(survived))
    drawn = age + lives(time, age)
    for share in (0.01, 0.5, 0.99):
        assert_share(drawn > law.isf(survived * share), share)


@pytest.mark.parametrize(
    ("age", "shares"), [(0, (0.5, 0.3, 0.2)), (3, (0.5, 0.3, 0.2)), (4, (0, 0.6, 0.4)), (10, (0, 0, 1))]
)
def test_an_empirical_table(age, shares):
    drawn = age + lives("Empirical(4: 5, 8: 3, 30: 2)", age)
    for value, share in zip((4, 8, 30), shares, strict=True):
        assert_share(drawn == value, share)


@pytest.mark.parametrize("time", [30, "U(10, 30)", "Empirical(4, 30)", "Cumulative(2: 0, 30: 1)"])
def test_beyond_its_last_age_a_component_fails_at_once(time):
    assert not lives(time, 31).any()


def test_frozen_scipy_distributions():
    assert_share(lives(stats.poisson(5)) == 5, stats.poisson(5).pmf(5))
    assert_share(lives(stats.rayleigh(scale=100)) < 40, stats.rayleigh(scale=100).cdf(40))


@pytest.mark.parametrize("age", [0, 150])
@pytest.mark.parametrize("time", ["Wb(100, 2.5)", "Wb(100, 0.6)", "LogN(50, 40)", "G(5, 20)", "Gu(100, 30)"])
def test_minimal_repair_gives_the_cumulative_hazard(time, age):
    a = part("a", failure=time, repair=0, cm_restoration=0, initial_age=age)
    hazard = CONTINUOUS[time].logsf(age) - CONTINUOUS[time].logsf(age + 400)
    jobs = run(chain(a, hours=400), 4000).histories.cm_jobs
    assert_near((jobs.mean(), stats.sem(jobs)), hazard)
    # The number is Poisson, so that is its variance too.
    assert_near((jobs.var(), stats.sem((jobs - hazard) ** 2)), hazard)


def test_minimal_repair_between_perfect_pms():
    a = part("a", failure="Wb(100, 2)", repair=0, cm_restoration=0, pm_interval=150, pm_duration=0)
    result = run(chain(a, hours=500), 4000)
    assert_near(result.cm_jobs, 3 * 1.5**2 + 0.5**2)
    assert (result.pm_jobs.mean, result.pm_jobs.stderr) == (3, 0)


def test_minimal_repair_between_imperfect_pms():
    pm = {"pm_interval": 100, "pm_duration": 0, "pm_restoration": 0.6}
    result = run(chain(part("a", failure="Wb(100, 2)", repair=0, cm_restoration=0, **pm), hours=300), 4000)
    assert_near(result.cm_jobs, sum((age + 1) ** 2 - age**2 for age in (0, 0.4, 0.56)))


def test_each_mode_keeps_its_own_hazard_under_minimal_repair():
    modes = [{"name": "worn", "level": 0.5, "failure": "Wb(50, 1.5)", "repair": 0, "cm_spare_probability": 1}]
    a = part("a", failure="Wb(100, 3)", repair=0, cm_restoration=0, modes=modes)
    result = run(chain(a, hours=200), 4000)
    assert_near(result.cm_jobs, 2**3 + 4**1.5)
    assert_near(cell(result.components, "a", "cm_spares"), 4**1.5)


def test_draws_are_independent_across_components_purposes_and_histories():
    times = {"failure": "U(1000, 1100)", "repair": "U(0, 100)", "cm_cost_per_hour": 1}
    parts = [part(name, kind=name, **times) for name in "ab"]
    table = run(chain(parts, hours=1100), SAMPLES).histories
    first, second = table["cm_hours:a"].to_numpy(), table["cm_hours:b"].to_numpy()
    # The lesser of two independent uniform times.
    assert_near((first.mean(), stats.sem(first)), 100 / 3)
    for one, other in ((first, second), (first[1:], first[:-1]), (first[1:], second[:-1])):
        assert_near((np.corrcoef(one, other)[0, 1], SAMPLES**-0.5), 0)


def test_a_component_draws_the_same_times_whatever_the_others_do():
    a = part("a", failure="Exp(50)", repair="Exp(5)", kind="a", cm_cost_per_hour=1)
    b = part("b", failure="Exp(50)", pm_interval="Exp(20)", pm_duration=1)
    with_pm, without = (run(chain([a, b], strategy={"pm": pm}, hours=500), 20) for pm in (True, False))
    assert with_pm.histories["cm_hours:a"].tolist() == pytest.approx(without.histories["cm_hours:a"].tolist())


def test_minimal_repairs_do_not_bring_a_random_pm_forward():
    a = part("a", failure="Exp(10)", repair=0, cm_restoration=0, pm_interval="U(50, 100)", pm_duration=1000)
    result = run(chain(a, strategy={"pm_interval_factor": 2}, hours=500), 2000)
    assert_near(result.lole, 500 - 150)
