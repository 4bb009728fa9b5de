import numpy as np
import pytest
from scipy import integrate, stats

from mso_pandapower.model.distribution_parser import parse_distribution


@pytest.mark.parametrize(
    ("text", "mean", "std"),
    [
        ("Exp(40)", 40, 40),
        ("U(500, 620)", 560, 120 / 12**0.5),
        # With shape 2 a Weibull is a Rayleigh.
        ("Wb(2000, 2)", 1000 * np.pi**0.5, 2000 * (1 - np.pi / 4) ** 0.5),
        ("LogN(106, 5)", 106, 5),
        ("Gu(20, 3.24)", 20, 3.24),
        ("G(5, 2)", 10, 20**0.5),
    ],
)
def test_parameters_mean_what_the_manual_says(text, mean, std):
    time = parse_distribution(text)
    assert time.mean == pytest.approx(mean)
    assert (time.as_scipy().mean(), time.as_scipy().std()) == pytest.approx((mean, std))
    assert str(time) == text


def test_gumbel_is_for_maxima_and_cut_at_zero():
    time = parse_distribution("Gu(2, 5)")
    assert time.as_scipy().stats("s") > 1
    assert time.mean == pytest.approx(integrate.quad(time.as_scipy().sf, 0, 200)[0])
    assert time.mean > 2.5


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ("Weibull(scale=1000, shape=1.5)", "Wb(1000, 1.5)"),
        ("weibull(shape=1.5, scale=1000)", "Wb(1000, 1.5)"),
        (" log-normal (10; 4) ", "LogN(10, 4)"),
        ("EXP(1e3)", "Exp(1000)"),
        ("U(5, 5)", "5"),
        ("LogN(5, 0)", "5"),
        (np.float32(2.5), "2.5"),
        ([8, 4, 4], "Empirical(4: 2, 8: 1)"),
        (stats.gamma(2, scale=3), "scipy.gamma(2, 0, 3)"),
    ],
)
def test_spellings(given, plain):
    assert str(parse_distribution(given)) == plain
    assert parse_distribution(plain) == parse_distribution(given)


@pytest.mark.parametrize(
    ("text", "mean", "beyond_5"),
    [("6", 6, 1), ("Empirical(4: 0.7, 30: 0.3)", 11.8, 0.3), ("Cumulative(2: 0, 8: 0.9, 30: 1)", 6.4, 0.55)],
)
def test_tables(text, mean, beyond_5):
    time = parse_distribution(text)
    assert (time.mean, time.survival(np.array([5.0]))[0]) == pytest.approx((mean, beyond_5))


@pytest.mark.parametrize(
    "frozen",
    [stats.fisk(4, scale=100), stats.poisson(7), stats.rv_histogram(([1, 3], [0, 10, 20]), density=False)],
)
def test_scipy_distributions_survive_as_text(frozen):
    time = parse_distribution(str(parse_distribution(frozen)))
    hours = np.array([3.5, 12.5, 90.5])
    assert time.mean == pytest.approx(frozen.mean(), rel=1e-4)
    assert time.survival(hours) == pytest.approx(frozen.sf(hours), abs=1e-4)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (-1, "negative"),
        ("Exp(0)", "greater than 0"),
        ("Exp(10", "malformed"),
        ("Weibul(1, 2)", "Did you mean 'Weibull'"),
        ("Wb(1000)", r"Write Wb\(scale, shape\)"),
        ("Wb(scale=1, scale=2)", "wrong parameters"),
        ("Exp(rate=2)", r"Write Exp\(mean\)"),
        ("U(8, 2)", "low end"),
        ("Exp(nan)", "finite"),
        ("ten", "not a number"),
        (True, "not a time"),
        ([], "empirical table"),
        ("Cumulative(1: 0, 2: 0.5)", "from 0 to 1"),
        ("scipy.describe(1)", "no distribution"),
        (stats.norm, "not frozen"),
        (stats.norm(-5, 1), "median"),
    ],
)
def test_bad_times(given, words):
    with pytest.raises(ValueError, match=words):
        parse_distribution(given)
