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

# Even in the logarithm of the cumulative hazard, which resolves both tails.
LOG_HAZARDS = np.linspace(-23.0, 6.5, 4096)
_HAZARDS = np.exp(LOG_HAZARDS)
_MEDIAN = int(np.searchsorted(_HAZARDS, np.log(2)))
_FAULTS = (ArithmeticError, RuntimeError, ValueError)
# How far a tail can be trusted that scipy finds as 1 - cdf: with a formula for the cdf, and by integration.
_ROUNDED_HAZARD, _INTEGRATED_HAZARD = 25.0, 16.0
_LONGEST = 1e290
# A tail that falls like t ** -a has a mean if 1 / a is below 1. Closer than this, no table can hold it.
HEAVIEST = 0.995


class NoMeanError(ValueError):
    pass


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The time at each of `LOG_HAZARDS`, or its logarithm if no time is negative."""

    values: np.ndarray
    are_logs: bool

    def outlasted(self, chances: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            values = np.interp(np.log(-np.log(chances)), LOG_HAZARDS, self.values)
        return np.asarray(np.exp(values) if self.are_logs else np.maximum(values, 0))

    def survival(self, hours: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            values = np.log(np.maximum(hours, 0)) if self.are_logs else hours
        return np.asarray(np.exp(-np.exp(np.interp(values, self.values, LOG_HAZARDS, -np.inf, np.inf))))

    @cached_property
    def mean(self) -> float:
        """Where negative times count as 0."""
        hours = np.exp(self.values) if self.are_logs else np.maximum(self.values, 0)
        weights = _HAZARDS * np.exp(-_HAZARDS)
        return float(hours @ weights / weights.sum())


@lru_cache(1024)
def quantiles_of(name: str, parameters: tuple[float, ...]) -> Quantiles:
    """`parameters` are the shapes, then loc and scale. Raises `NoMeanError` or an error of scipy's."""
    *shapes, loc, scale = parameters
    standard, low = _standard(name, tuple(shapes))
    with np.errstate(over="ignore"):
        hours = np.clip(loc + scale * standard, -_LONGEST, _LONGEST)
    are_logs = loc + scale * low >= 0
    return Quantiles(np.log(np.maximum(hours, 1e-300)) if are_logs else hours, are_logs)


@lru_cache(1024)
def _standard(name: str, shapes: tuple[float, ...]) -> tuple[np.ndarray, float]:
    """The times and their lower limit, at loc 0 and scale 1."""
    from scipy import stats

    with np.errstate(all="ignore"), quietly():
        frozen = getattr(stats, name)(*shapes)
        low, high = map(float, frozen.support())
        hours = _by_inverse(frozen) if _has_formula(frozen, "_ppf") else _by_cdf(frozen, low, high)
        first, last = _trusted(hours, high)
        if (high == np.inf and _growth(hours, last - 100, last - 40) >= HEAVIEST) or (
            low == -np.inf and _growth(hours, first + 100, first + 40) >= HEAVIEST
        ):
            raise NoMeanError
        hours[:first] = hours[first]
        hours[last + 1 :] = _tail(hours, last)
        return np.maximum.accumulate(np.clip(hours, max(low, -_LONGEST), min(high, _LONGEST))), low


def _has_formula(frozen: Any, method: str) -> bool:
    """These are the methods that scipy documents for a subclass to override."""
    from scipy import stats

    return getattr(type(frozen.dist), method) is not getattr(stats.rv_continuous, method)


def _tried(function: Callable[[np.ndarray], Any], given: np.ndarray) -> np.ndarray:
    """NaN where it raises."""
    try:
        return np.asarray(function(given), float)
    except _FAULTS:
        if len(given) <= 16:
            return np.full(len(given), np.nan)
        return np.concatenate([_tried(function, half) for half in np.array_split(given, 2)])


def _by_inverse(frozen: Any) -> np.ndarray:
    # Each tail is inverted from its own side, where the probability is not rounded to 1.
    reach = np.inf if _has_formula(frozen, "_isf") else _ROUNDED_HAZARD
    early, late = _HAZARDS < 1, (_HAZARDS >= 1) & (reach >= _HAZARDS)
    hours = np.full(len(_HAZARDS), np.nan)
    hours[early] = _tried(frozen.ppf, -np.expm1(-_HAZARDS[early]))
    hours[late] = _tried(frozen.isf, np.exp(-_HAZARDS[late]))
    return hours


def _by_cdf(frozen: Any, low: float, high: float) -> np.ndarray:
    """From a few hundred values of the cdf, where each quantile would take a search of its own."""
    from scipy.interpolate import PchipInterpolator

    has_tail = _has_formula(frozen, "_sf")
    reach = (
        _HAZARDS[-1] if has_tail else _ROUNDED_HAZARD if _has_formula(frozen, "_cdf") else _INTEGRATED_HAZARD
    )
    median, upper = frozen.ppf([0.5, 0.75])

    def log_hazard(hours: float) -> float:
        try:
            return float(np.log(-frozen.logsf(hours) if hours > median else -np.log1p(-frozen.cdf(hours))))
        except _FAULTS:
            return np.nan

    known = {median: np.log(np.log(2))}
    for side, end, limit in ((-1, low, -min(reach, 23.0)), (1, high, np.log(reach))):
        # Outwards in growing steps, which shrink again near an end or where scipy has no answer.
        at, step, misses = median, upper - median, 0
        while misses < 12 and len(known) < 2000 and side * (limit - known[at]) > 0.05:
            further = at + side * min(step, abs(end - at) * 0.75)
            found = log_hazard(further)
            if np.isfinite(found) and side * (found - known[at]) > 0 and side * (found - limit) < 0.3:
                known[further], at, step = found, further, step * 2
            else:
                step, misses = abs(further - at) / 4, misses + 1
    for _ in range(12):
        points = sorted(known)
        for before, after in pairwise(points):
            if known[after] - known[before] > (0.08 if known[after] > -4 else 0.5):
                found = log_hazard(middle := (before + after) / 2)
                if known[before] < found < known[after]:
                    known[middle] = found
    points = sorted(known)
    return np.asarray(PchipInterpolator([known[x] for x in points], points, extrapolate=False)(LOG_HAZARDS))


def _trusted(hours: np.ndarray, high: float) -> tuple[int, int]:
    """The first and last of the stretch around the median in which the times rise."""
    steps = np.diff(hours)
    sound = np.isfinite(steps) & (steps >= -1e-12 * np.abs(hours[1:])) & (hours[1:] < _LONGEST)
    if high == np.inf:
        sound &= (steps > 0) | (_HAZARDS[1:] < 10)
    faults = np.flatnonzero(~sound)
    first, last = (
        faults[faults < _MEDIAN].max(initial=-1) + 1,
        faults[faults >= _MEDIAN].min(initial=len(steps)),
    )
    if _HAZARDS[first] > 1e-4 or _HAZARDS[last] < 9:
        raise ArithmeticError("its quantiles cannot be found")
    return int(first), int(last)


def _growth(hours: np.ndarray, inner: int, outer: int) -> float:
    """1 / a in a tail that falls like t ** -a. scipy's `mean` is no guide: it may be NaN, or negative."""
    beyond = hours[[inner, outer]] - hours[_MEDIAN]
    log_chances = -_HAZARDS if outer > inner else LOG_HAZARDS
    return float(np.log(beyond[1] / beyond[0]) / (log_chances[inner] - log_chances[outer]))


def _tail(hours: np.ndarray, last: int) -> np.ndarray:
    """Beyond the last trusted time: between a Weibull's tail and a power's, as the times before it are."""
    span = 40
    logs = np.log(hours[[last - 2 * span, last - span, last]] - hours[_MEDIAN])
    before, latest = np.diff(logs)
    if not (before > 0 and latest > 0):
        return np.full(len(hours) - last - 1, hours[last])
    ratio = np.clip(latest / before, 1 + 1e-6, _HAZARDS[span] / _HAZARDS[0])
    spans = np.arange(1, len(hours) - last) / span
    return np.asarray(hours[_MEDIAN] + np.exp(logs[-1] + latest * ratio * (ratio**spans - 1) / (ratio - 1)))
