"""Means, ratios and quantiles over histories, each with its standard error."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from mso_pandapower.simulation.blocks import Block
from mso_pandapower.wording.amounts import with_error

CONFIDENCE = 0.95


def t_quantile(tail: float, samples: int) -> float:
    """The number of standard errors that is exceeded with this probability."""
    return float(-special.stdtrit(samples - 1, tail)) if samples > 1 else math.inf


@dataclass(frozen=True, repr=False)
class Estimate:
    """A mean over simulated missions, and its standard error (NaN from a single one)."""

    mean: float
    stderr: float
    samples: int
    # Said in place of the figures, where "0 ± 0" would claim too much.
    remark: str = ""

    @classmethod
    def of(cls, values: np.ndarray, remark: str = "") -> "Estimate":
        # About the first value, so that a constant has exactly no error.
        offsets = values - values[0]
        stderr = float(offsets.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return cls(float(values[0] + offsets.mean()), stderr, len(values), remark)

    def interval(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """Student's confidence interval for the mean."""
        if not 0 < confidence < 1:
            raise ValueError(f"confidence: {confidence} is out of range. Give a share, such as 0.95.")
        margin = t_quantile((1 - confidence) / 2, self.samples) * self.stderr
        return self.mean - margin, self.mean + margin

    def to_dict(self) -> dict[str, float | None]:
        return {
            key: value if math.isfinite(value) else None
            for key, value in (("mean", self.mean), ("stderr", self.stderr))
        }

    def __float__(self) -> float:
        return self.mean

    def __repr__(self) -> str:
        return self.remark or with_error(self.mean, self.stderr)


def ratio_of(means: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first mean over the second, and its error by the delta method. `errors[2]` is that of their sum."""
    covariance = (errors[2] ** 2 - errors[0] ** 2 - errors[1] ** 2) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = means[0] / means[1]
        variance = errors[0] ** 2 - 2 * ratio * covariance + ratio**2 * errors[1] ** 2
        return ratio, np.sqrt(np.maximum(variance, 0)) / means[1]


class Tail(NamedTuple):
    """A quantile, and the mean beyond it (CVaR)."""

    quantile: float
    quantile_stderr: float
    cvar: float
    cvar_stderr: float


def tail_of(values: np.ndarray, level: float, block: Block) -> Tail:
    """All NaN unless two histories are expected beyond the quantile."""
    plain = values[block.plain]
    if len(plain) * (1 - level) < 2 - 1e-9:
        return Tail(math.nan, math.nan, math.nan, math.nan)
    level_stderr = math.sqrt(level * (1 - level) / len(plain))
    levels = np.clip([level - level_stderr, level, level + level_stderr], 0, 1)
    below, quantile, above = np.quantile(plain, levels, method="inverted_cdf")
    # Rockafellar and Uryasev's form, which is right where many missions share the quantile's value.
    excess = Estimate.of(block.weighed(np.maximum(values - quantile, 0) / (1 - level)))
    return Tail(float(quantile), float(above - below) / 2, float(quantile + excess.mean), excess.stderr)
