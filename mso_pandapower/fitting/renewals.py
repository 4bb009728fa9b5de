"""The first spell of an asset that is as new after each repair, and older than the records.

It may have failed and been renewed before they began, so its age at entry is not known. With a survival S,
and a rate of renewals m since commissioning, one that was commissioned a hours before the records lasts x
hours into them with the chance

    S(a + x) + the integral of S(a + x - u) m(u) over u from 0 to a.

That is 1 at x = 0, which gives m. Here m is constant within each of `STEPS` steps, over which S is integrated
exactly. So the result is exact for an exponential law, and for assets that are many lives old.
"""

import numpy as np
from scipy.linalg import solve_triangular

from mso_pandapower.fitting.laws import Law

STEPS = 64
_TINY = 1e-300


class FirstSpells:
    """Each began `before` hours after commissioning, and lasted `hours`."""

    def __init__(self, before: np.ndarray, hours: np.ndarray, failed: np.ndarray) -> None:
        step = before.max() / STEPS
        self.grid = step * np.arange(STEPS + 1)
        self.lag = np.subtract.outer(np.arange(STEPS + 1), np.arange(STEPS)) - 1
        # Each spell lies between two points of the grid.
        self.below = np.minimum((before / step).astype(int), STEPS - 1)
        self.share = before / step - self.below
        self.failed = failed
        # Most assets last through the whole of the records, and so share a row. None fails in no time.
        hours = np.maximum(hours, 1e-6 * step)
        self.hours = {ending: np.unique(hours[failed == ending], return_inverse=True) for ending in (0, 1)}

    def log_likelihoods(self, law: Law) -> np.ndarray:
        """Of a failure, the density; of any other spell, the chance of lasting so long."""
        renewals = self._by_lag(self.renewal_rates(law)).T
        found = np.empty(len(self.failed))
        for ending, (hours, row) in self.hours.items():
            ages = hours[:, None] + self.grid
            never_renewed = law.log_survival(ages)
            if ending:
                in_step = np.exp(never_renewed[:, :-1]) * -np.expm1(np.diff(never_renewed))
                never_renewed = never_renewed + law.log_hazard(ages)
            else:
                in_step = law.hours_between(ages)
            renewed = np.maximum(np.nan_to_num(in_step) @ renewals, _TINY)
            chosen = self.failed == ending
            below, share = self.below[chosen], self.share[chosen]
            low, high = (
                np.logaddexp(never_renewed[row, at], np.log(renewed[row, at])) for at in (below, below + 1)
            )
            found[chosen] = (1 - share) * low + share * high
        return found

    def renewal_rates(self, law: Law) -> np.ndarray:
        lasting = self._by_lag(law.hours_between(self.grid))[1:]
        has_failed = -np.expm1(law.log_survival(self.grid[1:]))
        if not lasting[0, 0] > 0:
            return np.full(STEPS, np.nan)
        return np.asarray(solve_triangular(lasting, has_failed, lower=True, check_finite=False))

    def _by_lag(self, values: np.ndarray) -> np.ndarray:
        """A matrix that convolves with the values, up to each point of the grid."""
        return np.where(self.lag >= 0, values[self.lag], 0.0)


def drawn_ages(law: Law, before: np.ndarray, hours: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """An age at which each spell may have begun, drawn by its chance given the law and how it ended."""
    spells = FirstSpells(before, hours, failed)
    # The last of each row is that of an asset that was never renewed.
    ages = before[:, None] * np.r_[(np.arange(STEPS) + 0.5) / STEPS, 1.0]
    steps = np.searchsorted(spells.grid, before[:, None] - ages[:, :-1]) - 1
    with np.errstate(all="ignore"):
        renewed = np.fmax(spells.renewal_rates(law)[steps] * before[:, None] / STEPS, _TINY)
        ends = ages + hours[:, None]
        chances = law.log_survival(ends) + np.where(failed[:, None], law.log_hazard(ends), 0.0)
    chances[:, :-1] += np.log(renewed)
    # The greatest of logarithms with Gumbel noise is a draw by the chances. One seed gives one picture.
    drawn = (chances + np.random.default_rng(0).gumbel(size=ages.shape)).argmax(axis=1)
    return np.asarray(ages[np.arange(len(ages)), drawn])


def likely_ages(law: Law, before: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """For assets that have lasted `hours` into the records, the age that has their expected hazard."""
    yes = np.ones(len(before), bool)
    with np.errstate(all="ignore"):
        failing, lasting = (FirstSpells(before, hours, ending).log_likelihoods(law) for ending in (yes, ~yes))
        # From the oldest down, since a lognormal has one hazard at two ages.
        ages = hours[:, None] + before[:, None] * np.linspace(1, 1e-6, 201)
        excess = law.log_hazard(ages) - (failing - lasting)[:, None]
    crosses = excess[:, :-1] * excess[:, 1:] <= 0
    rows = np.arange(len(ages))
    at = crosses.argmax(axis=1)
    older, younger = np.abs(excess[rows, at]), np.abs(excess[rows, at + 1])
    between = ages[rows, at] - before / 200 * older / np.maximum(older + younger, _TINY)
    nearest = ages[rows, np.abs(excess).argmin(axis=1)]
    # A hazard within a thousandth of that at its full age needs no other.
    return np.where(np.abs(excess[:, 0]) < 1e-3, ages[:, 0], np.where(crosses.any(axis=1), between, nearest))
