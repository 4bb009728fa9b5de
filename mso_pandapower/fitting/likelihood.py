"""Fits one law to spells by maximum likelihood, with right censoring and left truncation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mso_pandapower.fitting.laws import Family, Law
from mso_pandapower.fitting.renewals import FirstSpells
from mso_pandapower.fitting.spells import Spells, without_failures_at_zero

Interval = tuple[float, float]
# A fit that ends at one of these powers has run off, as when every life has the same length.
_LOG_POWERS = (math.log(0.1), math.log(200))
# How far, as a logarithm, a scale may lie from the ages that were seen.
_LOG_REACH = 60.0
# Half the 95% quantile of chi-squared with one degree of freedom.
_DROP = 1.920729
_IMPOSSIBLE = 1e30


class Fitted(NamedTuple):
    law: Law
    aic: float


def exponential(spells: Spells) -> Fitted:
    """With no failure, half of one is counted."""
    failures = spells.failures
    mean = spells.exposure / (failures or 0.5)
    log_likelihood = np.log(spells.size[spells.failed] / mean).sum() - failures
    return Fitted(Law("exponential", mean), float(2 - 2 * log_likelihood))


def count_interval(count: int) -> Interval:
    """The exact 95% interval of a Poisson mean."""
    low = special.gammaincinv(count, 0.025) if count else 0.0
    return float(low), float(special.gammaincinv(count + 1, 0.975))


class Likelihood:
    """Of a Weibull or a lognormal. It is searched over the logarithms of the scale and the power."""

    def __init__(self, family: Family, spells: Spells) -> None:
        self.family = family
        spells = without_failures_at_zero(spells)
        self.failures = spells.failures
        self.mean_life = spells.exposure / self.failures
        self.log_age = float(np.log(spells.exit[spells.failed]).mean())
        self.sure = spells.only(~spells.unsure)
        self.failure_ages = self.sure.exit[self.sure.failed]
        self.log_sizes = np.log(self.sure.size[self.sure.failed]).sum()
        unsure = spells.only(spells.unsure)
        self.first = None
        if len(unsure.exit):
            self.first = FirstSpells(unsure.entry, unsure.exit - unsure.entry, unsure.failed)

    def _cost(self, log_scale: float, log_power: float) -> float:
        """Minus the logarithm of the likelihood."""
        if abs(log_scale - self.log_age) > _LOG_REACH:
            return _IMPOSSIBLE
        law = Law(self.family, math.exp(log_scale), math.exp(log_power))
        sure = self.sure
        with np.errstate(all="ignore"):
            total = sure.size @ (law.log_survival(sure.exit) - law.log_survival(sure.entry))
            total += law.log_hazard(self.failure_ages).sum() + self.log_sizes
            if self.first:
                total += self.first.log_likelihoods(law).sum()
        return min(float(-total), _IMPOSSIBLE) if np.isfinite(total) else _IMPOSSIBLE

    def _cost_by_level(self, level: float, log_power: float) -> float:
        """The level is how much has failed by a typical age. Unlike the scale, it hardly moves with power."""
        return self._cost(self.log_age - level / math.exp(log_power), log_power)

    def fit(self) -> Fitted | None:
        """None if the likelihood has no maximum at a law that could be real."""
        level = self.log_age - math.log(self.mean_life)
        starts = [(level if self.family == "weibull" else level / 2, 0.0)]
        if self.first:
            # Failures at a great age may be first ones, or the latest of many. Each can be a maximum.
            starts.append((min(level, 0.0), math.log(4)))
        rough = min(map(self._descend, starts), key=lambda found: found.fun)
        best = self._polish(rough.x)
        if not (best.success and best.fun <= rough.fun):
            best = self._descend(rough.x, tolerance=1e-6)
        level, log_power = best.x
        log_scale = self.log_age - level / math.exp(log_power)
        is_inside = _LOG_POWERS[0] + 0.01 < log_power < _LOG_POWERS[1] - 0.01
        if not (best.success and is_inside and abs(log_scale - self.log_age) < _LOG_REACH - 1):
            return None
        return Fitted(Law(self.family, math.exp(log_scale), math.exp(log_power)), float(4 + 2 * best.fun))

    def _descend(self, start: tuple[float, float], tolerance: float = 0.05) -> optimize.OptimizeResult:
        """Sure from afar, but slow to gain digits."""
        simplex = np.array(start) + np.array([[0, 0], [0.4, 0], [0, 0.4]])
        return optimize.minimize(
            lambda point: self._cost_by_level(*point),
            start,
            method="Nelder-Mead",
            bounds=[(None, None), _LOG_POWERS],
            options={"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance, "maxfev": 2000},
        )

    def _polish(self, start: np.ndarray) -> optimize.OptimizeResult:
        # With a cost for each failure, the first step has about the right length.
        found = optimize.minimize(
            lambda point: self._cost_by_level(*point) / self.failures,
            start,
            method="SLSQP",
            bounds=[(None, None), _LOG_POWERS],
            options={"ftol": 1e-12},
        )
        found.fun *= self.failures
        return found

    def intervals(self, law: Law) -> tuple[Interval, Interval]:
        """Of the scale and the shape, by profile likelihood, which holds with fewer failures than Wald's."""
        log_scale, log_power = math.log(law.scale), math.log(law.power)
        least = self._cost(log_scale, log_power)
        level = law.power * (self.log_age - log_scale)

        def at_scale(value: float) -> float:
            return _least(lambda power: self._cost(value, float(np.clip(power, *_LOG_POWERS))), log_power)

        def at_power(value: float) -> float:
            return _least(lambda other: self._cost_by_level(other, value), level)

        reach = (self.log_age - _LOG_REACH + 1, self.log_age + _LOG_REACH - 1)
        scale_low, scale_high = (_end(at_scale, least, log_scale, limit) for limit in reach)
        low, high = (_end(at_power, least, log_power, limit) for limit in _LOG_POWERS)
        if self.family == "lognormal":
            low, high = -high, -low
        return (math.exp(scale_low), math.exp(scale_high)), (math.exp(low), math.exp(high))


def _least(cost: Callable[[float], float], near: float) -> float:
    # The offset keeps Brent's relative tolerance an absolute one.
    found = optimize.minimize_scalar(
        lambda shifted: cost(near + shifted - 10), bracket=(10, 9.9), options={"xtol": 1e-4}
    )
    return float(found.fun) if np.isfinite(found.fun) else cost(near)


def _end(profile: Callable[[float], float], least: float, best: float, limit: float) -> float:
    """Where the profile has risen by `_DROP` on the way to `limit`. Infinite if it never does."""
    known = {best: -math.sqrt(_DROP)}

    def excess(value: float) -> float:
        # The root of the rise is nearly linear, so few steps are needed.
        if value not in known:
            known[value] = math.sqrt(np.clip(profile(value) - least, 0, 1e4)) - math.sqrt(_DROP)
        return known[value]

    inner, step = best, math.copysign(0.15, limit - best)
    while inner != limit:
        outer = best + step if abs(step) < abs(limit - best) else limit
        if excess(outer) > 0:
            return float(optimize.brentq(excess, inner, outer, xtol=1e-4))
        inner, step = outer, 2 * step
    return math.copysign(math.inf, step)
