"""Tables of times and probabilities for those of scipy's distributions that cannot be stored by name."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.model.quantiles import HEAVIEST_TAIL, NoMeanError

# From probabilities to times.
InverseCdf = Callable[[Any], Any]
_MOST_VALUES = 5000


class Table(NamedTuple):
    """The arguments of `distributions.from_table`."""

    family: str
    values: list[float]
    probabilities: list[float]


def discrete_table(frozen: Any, inverse: InverseCdf) -> Table:
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):  # It was made from a list of values, which `loc` may have shifted.
        values = family.xk + (frozen.support()[0] - family.xk[0])
        return Table("Empirical", np.maximum(values, 0).tolist(), family.pk.tolist())
    mean = float(frozen.mean())
    if not math.isfinite(mean):
        raise NoMeanError
    least = inverse(1e-14)
    for count in (2**12, 2**16, 2**19, 2**22):
        values = least + np.arange(count)
        shares = np.nan_to_num(frozen.pmf(values))
        rest = 1 - shares.sum()
        has_ended = rest < 1e-6 and shares[-1] < 1e-17
        if has_ended:
            break
    if rest > 1e-3:  # So many values are as good as continuous.
        return continuous_table(inverse)
    if rest > 1e-11 and not has_ended:  # One value stands for the far tail, and keeps the mean.
        tail_mean = (mean - values @ shares) / rest
        values = np.r_[values, max(tail_mean, values[-1])]
        shares = np.r_[shares, rest]
    share_from_here_on = np.cumsum(shares[::-1])[::-1]
    kept = (share_from_here_on > 1e-14) & (shares > 0)
    values = np.maximum(values[kept], 0)
    shares = shares[kept]
    if len(values) > _MOST_VALUES:
        values, shares = _with_neighbours_joined(values, shares)
    return Table("Empirical", values.tolist(), shares.tolist())


def _with_neighbours_joined(values: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours within 0.2% in time and 0.1% in probability are joined at their mean."""
    bins = np.floor(np.log1p(values) / 0.002) + np.floor(np.cumsum(shares) / 0.001)
    _, starts = np.unique(bins, return_index=True)
    joined_shares = np.add.reduceat(shares, starts)
    return np.add.reduceat(values * shares, starts) / joined_shares, joined_shares


def continuous_table(inverse: InverseCdf) -> Table:
    # Knots crowd into both tails, where a straight line fits worst.
    cdf = 1 / (1 + np.exp(-np.sinh(np.linspace(-3.7, 3.7, 701))))
    values = np.maximum.accumulate(np.maximum(inverse(cdf), 0))
    if not np.isfinite(values).all():
        raise ArithmeticError("its quantiles cannot be found")
    # The tail index is measured between two of the last knots, by their distance from the median.
    inner, outer = values[[-20, -1]] - values[len(values) // 2]
    tail_index = np.log(outer / inner) / np.log((1 - cdf[-20]) / (1 - cdf[-1])) if inner > 0 else 0.0
    if tail_index >= HEAVIEST_TAIL:
        raise NoMeanError
    cdf, values = _refined(inverse, cdf, values)
    # One more stretch holds the mean of all that lies beyond.
    end = values[-1] + 2 * outer * tail_index / (1 - tail_index)
    return Table("Cumulative", [*values.tolist(), float(end)], [0.0, *cdf[1:].tolist(), 1.0])


def _refined(inverse: InverseCdf, cdf: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """More knots where a straight line would shift the mean, as across the gap between two humps."""
    tolerance = 1e-6 * (values[1:] @ np.diff(cdf))
    # The stretches between knots that are still to be tested, each by its first knot.
    doubtful = np.flatnonzero(np.diff(values) * np.diff(cdf) > tolerance)
    while len(doubtful) and len(values) < _MOST_VALUES:
        low, high = values[doubtful], values[doubtful + 1]
        middle_cdf = (cdf[doubtful] + cdf[doubtful + 1]) / 2
        middle_values = np.clip(inverse(middle_cdf), low, high)
        is_bent = np.abs(middle_values - (low + high) / 2) * np.diff(cdf)[doubtful] > tolerance
        places = doubtful[is_bent] + 1
        cdf = np.insert(cdf, places, middle_cdf[is_bent])
        values = np.insert(values, places, middle_values[is_bent])
        added = places + np.arange(len(places))
        doubtful = np.sort(np.r_[added - 1, added])
    return cdf, values
