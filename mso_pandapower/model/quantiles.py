"""A continuous scipy distribution as a table of quantiles, which is all that a run asks of it.

scipy's own functions may overflow or go astray far out in a tail, and some take seconds for one value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from mso_pandapower.common.quiet import quietly

# The table is evenly spaced in the logarithm of the cumulative hazard, which resolves both tails.
LOG_HAZARDS = np.linspace(-23.0, 6.5, 4096)
_HAZARDS = np.exp(LOG_HAZARDS)
_MEDIAN = int(np.searchsorted(_HAZARDS, np.log(2)))
_SCIPY_ERRORS = (ArithmeticError, RuntimeError, ValueError)
# How far a tail can be trusted that scipy finds as 1 - cdf: with a formula for the cdf, and by integration.
_ROUNDED_HAZARD = 25.0
_INTEGRATED_HAZARD = 16.0
_MOST_HOURS = 1e290
# A tail that falls like t ** -a has the tail index 1 / a, and a mean if that is below 1. No table can hold
# the mean at an index closer to 1 than this.
HEAVIEST_TAIL = 0.995


class NoMeanError(ValueError):
    """The tail is so heavy that the mean is infinite, or cannot be found."""


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The time at each of `LOG_HAZARDS`, or its logarithm if no time is negative."""

    values: np.ndarray
    are_logs: bool

    def inverse_survival(self, chances: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            values = np.interp(np.log(-np.log(chances)), LOG_HAZARDS, self.values)
        return np.asarray(np.exp(values) if self.are_logs else np.maximum(values, 0))

    def survival(self, hours: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            values = np.log(np.maximum(hours, 0)) if self.are_logs else hours
        log_hazards = np.interp(values, self.values, LOG_HAZARDS, left=-np.inf, right=np.inf)
        return np.asarray(np.exp(-np.exp(log_hazards)))

    @cached_property
    def mean(self) -> float:
        """Negative times count as 0."""
        hours = np.exp(self.values) if self.are_logs else np.maximum(self.values, 0)
        weights = _HAZARDS * np.exp(-_HAZARDS)
        return float(hours @ weights / weights.sum())


@lru_cache(1024)
def quantiles_of(name: str, parameters: tuple[float, ...]) -> Quantiles:
    """`parameters` are the shapes, then loc and scale. Raises `NoMeanError` or an error of scipy's."""
    *shapes, loc, scale = parameters
    standard, low = _standard_quantiles(name, tuple(shapes))
    with np.errstate(over="ignore"):
        hours = np.clip(loc + scale * standard, -_MOST_HOURS, _MOST_HOURS)
    are_logs = loc + scale * low >= 0
    return Quantiles(np.log(np.maximum(hours, 1e-300)) if are_logs else hours, are_logs)


@lru_cache(1024)
def _standard_quantiles(name: str, shapes: tuple[float, ...]) -> tuple[np.ndarray, float]:
    """The times and their lower limit, at loc 0 and scale 1."""
    from scipy import stats

    with np.errstate(all="ignore"), quietly():
        frozen = getattr(stats, name)(*shapes)
        low, high = map(float, frozen.support())
        hours = _by_inverse(frozen) if _has_formula(frozen, "_ppf") else _by_cdf(frozen, low, high)
        first, last = _trusted_range(hours, high)
        if high == np.inf and _tail_index(hours, last - 100, last - 40) >= HEAVIEST_TAIL:
            raise NoMeanError
        if low == -np.inf and _tail_index(hours, first + 100, first + 40) >= HEAVIEST_TAIL:
            raise NoMeanError
        hours[:first] = hours[first]
        hours[last + 1 :] = _extrapolated_tail(hours, last)
        return np.maximum.accumulate(np.clip(hours, max(low, -_MOST_HOURS), min(high, _MOST_HOURS))), low


def _has_formula(frozen: Any, method: str) -> bool:
    """Whether the family overrides one of the methods that scipy documents for a subclass to override."""
    from scipy import stats

    return getattr(type(frozen.dist), method) is not getattr(stats.rv_continuous, method)


def _evaluate(function: Callable[[np.ndarray], Any], given: np.ndarray) -> np.ndarray:
    """Call one of scipy's functions. If it raises, try halves, down to short stretches that are left NaN."""
    try:
        return np.asarray(function(given), float)
    except _SCIPY_ERRORS:
        if len(given) <= 16:
            return np.full(len(given), np.nan)
        return np.concatenate([_evaluate(function, half) for half in np.array_split(given, 2)])


def _by_inverse(frozen: Any) -> np.ndarray:
    # Each tail is inverted from its own side, where the probability is not rounded to 1.
    reach = np.inf if _has_formula(frozen, "_isf") else _ROUNDED_HAZARD
    early = _HAZARDS < 1
    late = ~early & (reach >= _HAZARDS)
    hours = np.full(len(_HAZARDS), np.nan)
    hours[early] = _evaluate(frozen.ppf, -np.expm1(-_HAZARDS[early]))
    hours[late] = _evaluate(frozen.isf, np.exp(-_HAZARDS[late]))
    return hours


def _by_cdf(frozen: Any, low: float, high: float) -> np.ndarray:
    """From a few hundred values of the cdf, where each quantile would take a search of its own."""
    from scipy.interpolate import PchipInterpolator

    if _has_formula(frozen, "_sf"):
        reach = _HAZARDS[-1]
    elif _has_formula(frozen, "_cdf"):
        reach = _ROUNDED_HAZARD
    else:
        reach = _INTEGRATED_HAZARD
    curve = _HazardCurve(frozen)
    curve.extend(side=-1, end=low, goal=-min(reach, 23.0))
    curve.extend(side=1, end=high, goal=np.log(reach))
    curve.fill_gaps()
    hours = sorted(curve.points)
    log_hazards = [curve.points[time] for time in hours]
    return np.asarray(PchipInterpolator(log_hazards, hours, extrapolate=False)(LOG_HAZARDS))


class _HazardCurve:
    """The logarithm of a distribution's cumulative hazard at chosen times, starting from the median."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self._median, upper_quartile = frozen.ppf([0.5, 0.75])
        self._first_step = upper_quartile - self._median
        # The log hazard by time.
        self.points = {self._median: np.log(np.log(2))}

    def extend(self, side: int, end: float, goal: float) -> None:
        """Add earlier (-1) or later (1) times, up to the log hazard `goal` and short of the time `end`.

        The steps grow, and shrink again near the end or where scipy has no answer.
        """
        time = self._median
        step = self._first_step
        misses = 0
        while misses < 12 and len(self.points) < 2000 and side * (goal - self.points[time]) > 0.05:
            further = time + side * min(step, abs(end - time) * 0.75)
            found = self._log_hazard(further)
            if np.isfinite(found) and side * (found - self.points[time]) > 0 and side * (found - goal) < 0.3:
                self.points[further] = found
                time = further
                step = step * 2
            else:
                step = abs(further - time) / 4
                misses += 1

    def fill_gaps(self) -> None:
        """Halve the wide gaps between points. The early tail may stay coarser."""
        for _ in range(12):
            for before, after in pairwise(sorted(self.points)):
                widest = 0.08 if self.points[after] > -4 else 0.5
                if self.points[after] - self.points[before] > widest:
                    middle = (before + after) / 2
                    found = self._log_hazard(middle)
                    if self.points[before] < found < self.points[after]:
                        self.points[middle] = found

    def _log_hazard(self, hours: float) -> float:
        try:
            if hours > self._median:
                return float(np.log(-self._frozen.logsf(hours)))
            return float(np.log(-np.log1p(-self._frozen.cdf(hours))))
        except _SCIPY_ERRORS:
            return np.nan


def _trusted_range(hours: np.ndarray, high: float) -> tuple[int, int]:
    """The first and last of the stretch around the median in which the times rise."""
    steps = np.diff(hours)
    sound = np.isfinite(steps) & (steps >= -1e-12 * np.abs(hours[1:])) & (hours[1:] < _MOST_HOURS)
    if high == np.inf:
        sound &= (steps > 0) | (_HAZARDS[1:] < 10)
    faults = np.flatnonzero(~sound)
    first = faults[faults < _MEDIAN].max(initial=-1) + 1
    last = faults[faults >= _MEDIAN].min(initial=len(steps))
    if _HAZARDS[first] > 1e-4 or _HAZARDS[last] < 9:
        raise ArithmeticError("its quantiles cannot be found")
    return int(first), int(last)


def _tail_index(hours: np.ndarray, inner: int, outer: int) -> float:
    """Measured between two rows of the table. scipy's `mean` is no guide: it may be NaN, or negative."""
    beyond = hours[[inner, outer]] - hours[_MEDIAN]
    log_chances = -_HAZARDS if outer > inner else LOG_HAZARDS
    return float(np.log(beyond[1] / beyond[0]) / (log_chances[inner] - log_chances[outer]))


def _extrapolated_tail(hours: np.ndarray, last: int) -> np.ndarray:
    """The times after the last trusted one. They follow its trend, between a Weibull tail and a power law."""
    span = 40
    logs = np.log(hours[[last - 2 * span, last - span, last]] - hours[_MEDIAN])
    earlier_rise, last_rise = np.diff(logs)
    if not (earlier_rise > 0 and last_rise > 0):
        return np.full(len(hours) - last - 1, hours[last])
    ratio = np.clip(last_rise / earlier_rise, 1 + 1e-6, _HAZARDS[span] / _HAZARDS[0])
    spans = np.arange(1, len(hours) - last) / span
    # Each span rises `ratio` times as much as the one before, so the rises add up as a geometric series.
    rises = last_rise * ratio * (ratio**spans - 1) / (ratio - 1)
    return np.asarray(hours[_MEDIAN] + np.exp(logs[-1] + rises))
