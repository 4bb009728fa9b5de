"""Renewal theory on a grid of ages, for any distribution."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.distributions import Distribution

# The grid has an age for each of these chances of survival. They are densest in the two tails.
_RARE = np.geomspace(1e-12, 1e-4, 20)
_CHANCES = np.r_[
    1 - _RARE,
    1 - np.geomspace(1e-4, 0.1, 30),
    np.linspace(0.9, 0.1, 81),
    np.geomspace(0.1, 1e-4, 60),
    _RARE,
]
# A time with a probability of its own gets a cell this thin, as a share of it.
_THIN = 1e-12


class Clock(NamedTuple):
    """The operating time until a failure or PM."""

    time: Distribution
    factor: float = 1.0


class Life(NamedTuple):
    """The time until the first of some clocks runs out."""

    ages: np.ndarray  # The edges of the cells of age.
    hours: np.ndarray  # The mean hours spent in each cell.
    # The chance that each clock is the first. Of clocks that end together, the earlier in the list is.
    chances: np.ndarray


@lru_cache(4096)
def life_of(clocks: tuple[Clock, ...]) -> Life:
    if all(time.family == "Exp" for time, _ in clocks):  # Age tells nothing, so all count as new.
        rates = np.array([1 / (time.mean * factor) for time, factor in clocks])
        return Life(np.zeros(2), np.array([1 / rates.sum()]), rates / rates.sum())

    def survival(ages: np.ndarray) -> np.ndarray:
        return np.array([time.survival(ages / factor) for time, factor in clocks])

    ages = _grid(clocks)
    widths = np.diff(ages)
    at_edges = survival(ages)
    at_edges[:, 0] = 1
    gauss_points = [ages[:-1] + widths * (0.5 + side / 12**0.5) for side in (-1, 1)]
    hours = widths * np.mean([survival(each).prod(axis=0) for each in gauss_points], axis=0)
    is_thin = widths <= 3 * _THIN * ages[1:]
    return Life(ages, hours, _chances_of_being_first(at_edges, is_thin))


def _chances_of_being_first(survival: np.ndarray, is_thin: np.ndarray) -> np.ndarray:
    """From each clock's survival at the edges of the cells.

    Of clocks that end in one cell, the earlier in the list is first if the cell is thin. Else that order and
    its reverse are averaged.
    """
    before, after = survival[:, :-1], survival[:, 1:]
    ended = np.zeros(len(survival))
    for clock in range(len(survival)):
        in_order = after[:clock].prod(axis=0) * before[clock + 1 :].prod(axis=0)
        in_reverse = before[:clock].prod(axis=0) * after[clock + 1 :].prod(axis=0)
        others_last = np.where(is_thin, in_order, (in_order + in_reverse) / 2)
        ended[clock] = (before[clock] - after[clock]) @ others_last
    return ended / ended.sum()


def _grid(clocks: tuple[Clock, ...]) -> np.ndarray:
    quantiles = [time.inverse_survival(_CHANCES) * factor for time, factor in clocks]
    quantiles = [each[np.isfinite(each)] for each in quantiles]
    atoms = np.concatenate([time.atoms * factor for time, factor in clocks])
    end = max(min(each.max() for each in quantiles) * (1 + _THIN), 1e-300)
    smooth = np.concatenate(quantiles)
    ages = np.r_[0, end, smooth[~np.isin(smooth, atoms)], atoms * (1 - _THIN), atoms * (1 + _THIN)]
    return np.unique(ages[ages <= end])


@lru_cache(4096)
def remainder_of(time: Distribution | None) -> Distribution | None:
    """What is left of a time that is found under way. None if that is the same as a whole one."""
    if time is None or time.family == "Exp" or time.mean == 0:
        return None
    life = life_of((Clock(time),))
    hours = np.r_[0, np.cumsum(life.hours)]
    return Distribution("Cumulative", (*life.ages.tolist(), *(hours / hours[-1]).tolist()))
