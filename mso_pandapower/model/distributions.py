"""Distributions of times in hours. `distribution_parser` makes them from what a user writes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mso_pandapower.common.quiet import quietly
from mso_pandapower.model.quantiles import Quantiles, quantiles_of

# The families that are given as a table of times and probabilities.
TABLE_FAMILIES = ("Empirical", "Cumulative")


@dataclass(frozen=True)
class Distribution:
    """A family and its parameters.

    The families are Const(value), Exp(mean), U(low, high), Wb(scale, shape), LogN(mean, std), Gu(mean, std)
    for Gumbel, G(shape, scale) for gamma, and "scipy.<name>" with its shapes, loc and scale. A table's
    parameters are its times, then as many weights (Empirical) or cumulative probabilities (Cumulative).
    """

    family: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        if self.family == "Const":
            return _number_text(self.parameters[0])
        if self.family in TABLE_FAMILIES:
            pairs = (
                f"{_number_text(value)}: {_number_text(share)}"
                for value, share in zip(*self.table, strict=True)
            )
            return f"{self.family}({', '.join(pairs)})"
        return f"{self.family}({', '.join(map(_number_text, self.parameters))})"

    @property
    def is_from_scipy(self) -> bool:
        return self.family.startswith("scipy.")

    @property
    def table(self) -> tuple[np.ndarray, np.ndarray]:
        values, shares = np.array(self.parameters).reshape(2, -1)
        return values, shares

    @property
    def log_moments(self) -> tuple[float, float]:
        """Mean and standard deviation of a lognormal's logarithm."""
        mean, std = self.parameters
        variance = math.log1p((std / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)

    @property
    def location_and_scale(self) -> tuple[float, float]:
        """A Gumbel's own parameters."""
        mean, std = self.parameters
        scale = std * math.sqrt(6) / math.pi
        return mean - np.euler_gamma * scale, scale

    def as_scipy(self) -> Any:
        """The same continuous distribution, before any cut at 0."""
        from scipy import stats

        first, last = self.parameters[0], self.parameters[-1]
        match self.family:
            case "Exp":
                return stats.expon(scale=first)
            case "U":
                return stats.uniform(first, last - first)
            case "Wb":
                return stats.weibull_min(last, scale=first)
            case "LogN":
                log_mean, log_std = self.log_moments
                return stats.lognorm(log_std, scale=math.exp(log_mean))
            case "Gu":
                return stats.gumbel_r(*self.location_and_scale)
            case "G":
                return stats.gamma(first, scale=last)
        return getattr(stats, self.family.removeprefix("scipy."))(*self.parameters)

    @property
    def quantiles(self) -> Quantiles | None:
        """The table that stands for a distribution of scipy's."""
        if not self.is_from_scipy:
            return None
        return quantiles_of(self.family.removeprefix("scipy."), self.parameters)

    def survival(self, hours: np.ndarray) -> np.ndarray:
        """The probability of lasting longer than each of these times."""
        if self.family == "Const":
            return (hours < self.parameters[0]).astype(float)
        if self.family == "Empirical":
            values, shares = self.table
            cdf = np.r_[0, np.cumsum(shares) / shares.sum()]
            return 1 - cdf[np.searchsorted(values, hours, "right")]
        if self.family == "Cumulative":
            return 1 - np.interp(hours, *self.table)
        if self.family in ("Exp", "Wb"):
            with np.errstate(over="ignore"):
                return np.asarray(np.exp(-((hours / self.parameters[0]) ** self._weibull_shape)))
        if table := self.quantiles:
            return table.survival(hours)
        return np.asarray(_frozen(self).sf(hours))

    def inverse_survival(self, chances: np.ndarray) -> np.ndarray:
        """The time that is outlasted with each of these probabilities: the inverse of `survival`."""
        if self.family == "Const":
            return np.full(len(chances), self.parameters[0])
        if self.family == "Empirical":
            values, shares = self.table
            cdf = np.cumsum(shares)[:-1] / shares.sum()
            return values[np.searchsorted(cdf, 1 - chances, "right")]
        if self.family == "Cumulative":
            values, cdf = self.table
            return np.asarray(np.interp(1 - chances, cdf, values))
        if self.family in ("Exp", "Wb"):
            return np.asarray(self.parameters[0] * (-np.log(chances)) ** (1 / self._weibull_shape))
        if table := self.quantiles:
            return table.inverse_survival(chances)
        # Far out in a tail scipy may warn that it found no root.
        with np.errstate(all="ignore"), quietly():
            return np.asarray(np.maximum(_frozen(self).isf(chances), 0))

    @property
    def _weibull_shape(self) -> float:
        return self.parameters[1] if self.family == "Wb" else 1.0

    @property
    def atoms(self) -> np.ndarray:
        """The times that have a probability of their own."""
        if self.family == "Const":
            return np.array(self.parameters)
        if self.family == "Empirical":
            return np.array(self.parameters[: len(self.parameters) // 2])
        if self.family == "Cumulative":
            values, _ = self.table
            return np.asarray(values[1:][np.diff(values) == 0])
        return np.zeros(0)

    @cached_property
    def mean(self) -> float:
        first, last = self.parameters[0], self.parameters[-1]
        match self.family:
            case "Const" | "Exp" | "LogN":
                return first
            case "U":
                return (first + last) / 2
            case "Wb":
                return first * math.gamma(1 + 1 / last)
            case "G":
                return first * last
            case "Empirical":
                values, shares = self.table
                return float(np.average(values, weights=shares))
            case "Cumulative":
                values, cdf = self.table
                return float((values[1:] + values[:-1]) / 2 @ np.diff(cdf))
        if table := self.quantiles:
            return table.mean
        frozen = self.as_scipy()
        # What the cut at 0 removes is added back.
        below = frozen.expect(lambda hours: hours, ub=0) if frozen.cdf(0) > 1e-12 else 0.0
        return float(frozen.mean() - below)


@lru_cache(1024)
def _frozen(time: Distribution) -> Any:
    """Cached, since scipy takes a millisecond to freeze a distribution."""
    return time.as_scipy()


def exponential(mean: float) -> Distribution:
    return Distribution("Exp", (float(mean),))


def from_table(family: str, values: list[float], probabilities: list[float]) -> Distribution:
    """One of `TABLE_FAMILIES`, checked."""
    if family == "Empirical":
        return _empirical(values, probabilities)
    return _cumulative(values, probabilities)


def _empirical(values: list[float], weights: list[float]) -> Distribution:
    if not values or min(values) < 0 or min(weights) < 0 or sum(weights) <= 0:
        raise ValueError(
            "an empirical table needs times and weights of 0 or more. "
            "Write Empirical(4, 8, 30) or Empirical(4: 0.7, 30: 0.3)."
        )
    distinct, position = np.unique(values, return_inverse=True)
    totals = np.bincount(position, weights)
    return Distribution("Empirical", (*distinct[totals > 0].tolist(), *totals[totals > 0].tolist()))


def _cumulative(values: list[float], cdf: list[float]) -> Distribution:
    rising = np.all(np.diff(values) >= 0) and np.all(np.diff(cdf) >= 0)
    if not rising or values[0] < 0 or cdf[0] != 0 or cdf[-1] != 1:
        raise ValueError(
            "Cumulative needs rising times, with probabilities that rise from 0 to 1. "
            "Write Cumulative(2: 0, 8: 0.9, 30: 1)."
        )
    return Distribution("Cumulative", (*values, *cdf))


def mean_or_zero(time: Distribution | None) -> float:
    return time.mean if time else 0.0


def _number_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
