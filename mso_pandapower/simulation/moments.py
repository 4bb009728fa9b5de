"""The mean and spread of figures over histories, in a form that can be merged block by block."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Moments:
    """Each array has a value for each figure."""

    count: int
    mean: np.ndarray
    # The sum of squared distances from the mean.
    scatter: np.ndarray

    @classmethod
    def from_sums(cls, count: int, sums: np.ndarray, squares: np.ndarray, origin: np.ndarray) -> "Moments":
        """From the sums of the distances from `origin`, and of their squares."""
        return cls(count, origin + sums / count, np.maximum(squares - sums**2 / count, 0))

    def merged(self, other: "Moments") -> "Moments":
        """By the pairwise update of Chan, Golub and LeVeque."""
        count = self.count + other.count
        step = other.mean - self.mean
        share = other.count / count
        scatter = self.scatter + other.scatter + step**2 * self.count * share
        return Moments(count, self.mean + step * share, scatter)

    @property
    def stderr(self) -> np.ndarray:
        if self.count < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.scatter / (self.count - 1) / self.count)


@dataclass(frozen=True)
class WeightedMoments(Moments):
    """Of histories x with weights w. `scatter` is that of the values that `Block.weighed` gives."""

    weight: float  # The sum of w.
    squared_weight: float  # The sum of w².
    lean: np.ndarray  # The sum of w² (x - mean), without which `scatter` could not move to another mean.

    @classmethod
    def of(cls, weights: np.ndarray, origin: np.ndarray, sums: np.ndarray) -> "WeightedMoments":
        """`sums` holds those of w d, of w² d² and of w² d, where d is the distance from `origin`."""
        sum_wd, sum_wwdd, sum_wwd = sums[:3]
        weight = float(weights.sum())
        squared_weight = float((weights**2).sum())
        shift = sum_wd / weight
        scatter = np.maximum(sum_wwdd - 2 * shift * sum_wwd + shift**2 * squared_weight, 0)
        scale = (len(weights) / weight) ** 2
        lean = sum_wwd - shift * squared_weight
        return cls(len(weights), origin + shift, scatter * scale, weight, squared_weight, lean)

    def merged(self, other: Moments) -> "WeightedMoments":
        assert isinstance(other, WeightedMoments)
        count = self.count + other.count
        weight = self.weight + other.weight
        mean = self.mean + (other.mean - self.mean) * other.weight / weight
        scatter = np.zeros_like(mean)
        lean = np.zeros_like(mean)
        for part in (self, other):
            step = part.mean - mean
            scatter += part.scatter * (part.weight / part.count) ** 2
            scatter += 2 * step * part.lean + step**2 * part.squared_weight
            lean += part.lean + step * part.squared_weight
        scatter = np.maximum(scatter, 0) * (count / weight) ** 2
        return WeightedMoments(count, mean, scatter, weight, self.squared_weight + other.squared_weight, lean)
