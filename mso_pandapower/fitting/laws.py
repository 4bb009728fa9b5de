"""The exponential, Weibull and lognormal laws, in the terms that fitting needs."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from mso_pandapower.model.distributions import Distribution

Family = Literal["exponential", "weibull", "lognormal"]


class Law(NamedTuple):
    """Survival depends on `power` × log(age / `scale`) alone.

    `scale` is the exponential's mean, the Weibull's scale or the lognormal's median. `power` is the Weibull's
    shape, or 1 over the standard deviation of the lognormal's logarithm.
    """

    family: Family
    scale: float
    power: float = 1.0

    @property
    def shape(self) -> float:
        return 1 / self.power if self.family == "lognormal" else self.power

    def _standard(self, age: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.asarray(self.power * (np.log(age) - math.log(self.scale)))

    def log_survival(self, age: np.ndarray) -> np.ndarray:
        z = self._standard(age)
        return np.asarray(special.log_ndtr(-z) if self.family == "lognormal" else -np.exp(z))

    def log_hazard(self, age: np.ndarray) -> np.ndarray:
        """At ages above 0."""
        z = self._standard(age)
        if self.family == "lognormal":
            z = -(z**2 + math.log(2 * math.pi)) / 2 - special.log_ndtr(-z)
        return np.asarray(z + np.log(self.power / age))

    def hours_between(self, ages: np.ndarray) -> np.ndarray:
        """The integral of survival from each age to the next, along the last axis."""
        z = self._standard(ages)
        if self.family == "lognormal":
            mean = self.scale * math.exp(self.shape**2 / 2)
            lived = ages * special.ndtr(-z)
            before = mean * special.ndtr(z - self.shape) + lived
            after = mean * special.ndtr(self.shape - z) - lived
        else:
            mean = self.scale * math.gamma(1 + 1 / self.power)
            # Where the power underflows, nothing has failed yet.
            before = np.where(z < -40, ages, mean * special.gammainc(1 / self.power, np.exp(z)))
            after = mean * special.gammaincc(1 / self.power, np.exp(z))
        # The difference of the smaller numbers keeps more digits.
        return np.where(before[..., 1:] < 0.99 * mean, np.diff(before), -np.diff(after))

    def for_length(self, km: float) -> "Law":
        """With `km` times the hazard. A lognormal would not stay one."""
        assert km == 1 or self.family != "lognormal"
        return self._replace(scale=self.scale * km ** (-1 / self.power))

    def as_time(self) -> Distribution:
        """As a study spells it, to more digits than any records support."""
        if self.family == "exponential":
            return Distribution("Exp", (rounded(self.scale),))
        if self.family == "weibull":
            return Distribution("Wb", (rounded(self.scale), rounded(self.power, 4)))
        mean = self.scale * math.exp(self.shape**2 / 2)
        return Distribution("LogN", (rounded(mean), rounded(mean * math.sqrt(math.expm1(self.shape**2)))))


def rounded(number: float, digits: int = 5) -> float:
    return float(f"{number:.{digits}g}")
