"""The first spell of an asset that may have been renewed before the records, against direct simulation."""

import numpy as np
import pytest
from scipy import stats

from mso_pandapower.fitting.laws import Law
from mso_pandapower.fitting.renewals import FirstSpells, drawn_ages, likely_ages

DRAWS = 100_000
LAWS = [
    (Law("weibull", 30, 3.5), stats.weibull_min(3.5, scale=30)),
    (Law("weibull", 30, 0.7), stats.weibull_min(0.7, scale=30)),
    (Law("lognormal", 20, 2), stats.lognorm(0.5, scale=20)),
]


def around(moment, life):
    """The ages at that moment and the lives that are left, of renewal processes that began at 0."""
    random = np.random.default_rng(0)
    last, following = np.zeros(DRAWS), life.rvs(DRAWS, random_state=random)
    while (due := following <= moment).any():
        last[due] = following[due]
        following[due] += life.rvs(due.sum(), random_state=random)
    return moment - last, following - moment


def chances(law, before, hours, failed):
    # A spell of another age puts `before` between two points of the grid.
    spells = FirstSpells(
        np.r_[np.full(len(hours), before), 61], np.r_[hours, 1], np.full(len(hours) + 1, failed)
    )
    return np.exp(spells.log_likelihoods(law))[:-1]


@pytest.mark.parametrize(("law", "life"), LAWS)
def test_the_chance_of_lasting_the_density_and_the_likely_age(law, life):
    ages, left = around(40.0, life)
    hours = np.array([2.0, 10, 20])
    lasting = (left[:, None] > hours).mean(axis=0)
    assert np.abs(chances(law, 40, hours, False) - lasting).max() < 4 * 0.5 / DRAWS**0.5

    # Given its age, an asset's density is known, so these means have small errors.
    densities = life.pdf(ages[:, None] + hours) / life.sf(ages[:, None])
    errors = (chances(law, 40, hours, True) - densities.mean(axis=0)) / stats.sem(densities)
    assert np.abs(errors).max() < 4

    def hazard(age):
        return life.pdf(age) / life.sf(age)

    hazards = hazard(ages[left > 10] + 10)
    (age,) = likely_ages(law, np.array([40.0]), np.array([10.0]))
    assert abs(hazard(age) - hazards.mean()) < 4 * stats.sem(hazards)


@pytest.mark.parametrize(("law", "life"), LAWS)
def test_an_asset_of_many_lives_is_in_the_steady_state(law, life):
    hours = np.array([1.0, 10, 45])
    density = np.exp(FirstSpells(np.full(3, 30_000.0), hours, np.ones(3, bool)).log_likelihoods(law))
    assert density == pytest.approx(life.sf(hours) / life.mean(), rel=1e-6)


def test_with_no_ageing_the_past_makes_no_difference_even_far_in_the_tail():
    hours = np.array([0.5, 30, 3000])
    spells = FirstSpells(np.array([1.0, 70, 500]), hours, np.zeros(3, bool))
    assert spells.log_likelihoods(Law("weibull", 30, 1)) == pytest.approx(-hours / 30)


@pytest.mark.parametrize(("law", "life"), LAWS)
def test_drawn_ages_are_those_of_assets_whose_spells_end_so(law, life):
    ages, left = (values[:8000] for values in around(45, life))
    failed = left < 10
    drawn = drawn_ages(law, np.full(len(ages), 45.0), np.minimum(left, 10), failed)
    for chosen in (failed, ~failed):
        for power in (1, 2):
            gaps = drawn[chosen] ** power - ages[chosen] ** power
            assert abs(gaps.mean()) < 4 * stats.sem(gaps)
