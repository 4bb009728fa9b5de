"""scipy's distributions as times. The truth is scipy's own functions, or a closed form."""

import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete
from systems import chain, part, run

import mso_pandapower as mso
from mso_pandapower.common.errors import collecting_warnings
from mso_pandapower.model.distribution_parser import parse_distribution

# At the parameters of scipy's own examples.
WITHOUT_MEAN = {"alpha", "kappa3", "landau", "levy", "levy_l"}
WITHOUT_MEAN |= {"cauchy", "foldcauchy", "halfcauchy", "skewcauchy"}
# They work, but scipy takes seconds over each.
SLOW = {"ksone", "kstwo", "levy_stable", "studentized_range"}


def examples(listed):
    return [
        pytest.param(name, shapes, id=name)
        for name, shapes in listed
        if isinstance(name, str) and name not in SLOW
    ]


def stored(given):
    """As it comes back from a net's table."""
    return parse_distribution(str(parse_distribution(given)))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), examples(distcont))
def test_every_continuous_family_works_or_has_no_mean(name, shapes):
    family = getattr(stats, name)
    frozen = family(*shapes, loc=0 if family.support(*shapes)[0] >= 0 else 3000, scale=10)
    if name in WITHOUT_MEAN:
        with pytest.raises(ValueError, match=f"{name}.* has no finite mean"):
            parse_distribution(frozen)
        return
    time, chances = stored(frozen), np.array([0.99, 0.5, 0.1, 1e-3])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scipy's own integrals.
        mean = frozen.mean() if np.isfinite(frozen.mean()) else frozen.expect(lb=2000, ub=4000)
        assert frozen.sf(time.inverse_survival(chances)) == pytest.approx(chances, rel=5e-3)
    assert time.mean == pytest.approx(mean, rel=3e-4)
    assert time.survival(time.inverse_survival(chances)) == pytest.approx(chances, rel=1e-6)


@pytest.mark.parametrize(("name", "shapes"), examples(distdiscrete))
def test_every_discrete_family_works(name, shapes):
    frozen = getattr(stats, name)(*shapes, loc=100)
    time, hours = stored(frozen), frozen.ppf([0.1, 0.5, 0.99])
    assert time.mean == pytest.approx(frozen.mean(), rel=1e-9)
    assert time.survival(hours) == pytest.approx(frozen.sf(hours), abs=1e-9)


class Pareto(stats.rv_continuous):
    """A user's own, which scipy does not know by name."""

    def _cdf(self, x, b):
        return 1 - x**-b

    def _ppf(self, q, b):
        return (1 - q) ** (-1 / b)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "mean"),
    [
        (stats.truncnorm(0, np.inf, scale=5), 5 * (2 / np.pi) ** 0.5),
        ("scipy.stats.truncnorm(0, inf, scale=5)", 5 * (2 / np.pi) ** 0.5),
        (stats.ncf(5, 10, 2), 10 * 7 / (5 * 8)),
        (stats.pareto(1.05), 21),
        (Pareto(a=1)(1.25), 5),
        ("scipy.poisson(7)", 7),
        (stats.geom(1e-5), 1e5),
        (stats.yulesimon(1.1), 11),
        (stats.randint(0, 10**7 + 1), 5e6),
        (stats.rv_discrete(values=([1.5, 7], [0.4, 0.6])), 4.8),
        (stats.rv_histogram(([99, 0, 1], [1, 5, 900, 1000]), density=False), 0.99 * 3 + 9.5),
    ],
)
def test_open_ends_heavy_tails_and_gaps_keep_their_mean(given, mean):
    assert stored(given).mean == pytest.approx(mean, rel=3e-4)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
def test_scipys_newer_random_variables():
    humps = stats.Mixture(
        [stats.Normal(mu=4, sigma=0.5), stats.Normal(mu=1000, sigma=9)], weights=[0.99, 0.01]
    )
    assert stored(humps).mean == pytest.approx(13.96, rel=1e-4)
    assert stored(stats.truncate(stats.Normal(), lb=0)).mean == pytest.approx((2 / np.pi) ** 0.5, rel=1e-4)
    assert stored(stats.Binomial(n=2, p=0.5)).survival(np.array([0, 1, 2])) == pytest.approx([0.75, 0.25, 0])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("scipy.fisk(0.9, 0, 100)", "no finite mean"),
        (stats.pareto(1), "no finite mean"),
        # scipy gives a number as the mean of these two.
        (stats.invweibull(0.9), "no finite mean"),
        (Pareto(a=1)(0.9), "no finite mean"),
        (stats.zipf(2), "no finite mean"),
        (stats.expon(scale=[1, 2]), "one number for each"),
        (stats.expon(scale=np.inf), "one number for each"),
        (stats.poisson(-1), "one number for each"),
        ("scipy.gamma(2, rate=3)", "each of a, loc, scale"),
        ("scipy.gama(2)", "Did you mean 'gamma'"),
        (stats.skellam(1, 9), "negative median"),
        (Pareto(a=1), "not frozen"),
    ],
)
def test_the_rest_are_refused(given, words):
    with pytest.raises(ValueError, match=words):
        parse_distribution(given)


def test_negative_times_count_as_0_with_a_note():
    found = mso.check(chain(part("pump", failure="Exp(900)", repair=stats.norm(5, 5))))
    assert "count as 0, which raises the mean: pump (16% of scipy.norm(5, 5))" in " ".join(found.notes)
    assert stored(stats.norm(5, 5)).mean == pytest.approx(
        5 * (stats.norm.cdf(1) + stats.norm.pdf(1)), rel=1e-4
    )
    with collecting_warnings() as notes:
        parse_distribution(stats.skellam(5, 3))
    assert "over 1% of scipy.skellam" in notes.pop()


@pytest.mark.parametrize(
    "repair",
    [
        stats.truncnorm(-2, np.inf, 10, 5),
        stats.ncf(5, 10, 2, scale=10),
        stats.foldnorm(2, scale=9),
        stats.geom(0.1),
    ],
)
def test_a_run_has_the_availability_of_renewal_theory(repair):
    life = stats.invgauss(0.5, scale=800)
    result = run(chain(part("pump", failure=life, repair=repair), hours=20_000, start="steady"), samples=400)
    expected = 10 * 20_000 * repair.mean() / (life.mean() + repair.mean())
    assert abs(result.eens.mean - expected) < 4 * result.eens.stderr < 0.05 * expected
