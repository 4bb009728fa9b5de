"""Where each figure stands in a history's tally, and its mean and spread over histories."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.counters import COMPONENT_SLOTS, GROUP_SLOTS, STORE_SLOTS, SYSTEM_SLOTS


class Slots:
    """The first slot of each part. A last, unpaid group does the jobs of components that name none."""

    def __init__(self, study: Study) -> None:
        counts = len(study.components), len(study.groups) + 1, len(study.stores)
        first_group = SYSTEM_SLOTS + counts[0] * COMPONENT_SLOTS
        first_store = first_group + counts[1] * GROUP_SLOTS
        self.components = SYSTEM_SLOTS + COMPONENT_SLOTS * np.arange(counts[0])
        self.groups = first_group + GROUP_SLOTS * np.arange(counts[1])
        self.stores = first_store + STORE_SLOTS * np.arange(counts[2])
        self.count = first_store + counts[2] * STORE_SLOTS


class Pool(NamedTuple):
    """A weighted sum of slots that is kept for each history."""

    slots: tuple[int, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Moments:
    count: int
    mean: np.ndarray
    # The sum of squared distances from the mean.
    scatter: np.ndarray

    @classmethod
    def from_sums(cls, count: int, sums: np.ndarray, squares: np.ndarray, origin: np.ndarray) -> "Moments":
        return cls(count, origin + sums / count, np.maximum(squares - sums**2 / count, 0))

    def merged(self, other: "Moments") -> "Moments":
        """By the pairwise update of Chan, Golub and LeVeque."""
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / count
        return Moments(
            count, self.mean + step * share, self.scatter + other.scatter + step**2 * self.count * share
        )

    def first(self, slots: int) -> Self:
        arrays = {name: row[:slots] for name, row in vars(self).items() if isinstance(row, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    @property
    def stderr(self) -> np.ndarray:
        if self.count < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.scatter / (self.count - 1) / self.count)


@dataclass(frozen=True)
class WeightedMoments(Moments):
    """Of boosted histories. `scatter` is that of their `weighed` values, and `lean` sums w² (x - mean)."""

    weight: float
    squared_weight: float
    lean: np.ndarray

    @classmethod
    def of(cls, weights: np.ndarray, origin: np.ndarray, sums: np.ndarray) -> "WeightedMoments":
        """`sums` holds those of w d, of w² d² and of w² d, where d is the distance from `origin`."""
        weight, squared = float(weights.sum()), float((weights**2).sum())
        shift = sums[0] / weight
        scatter = np.maximum(sums[1] - 2 * shift * sums[2] + shift**2 * squared, 0)
        scale = (len(weights) / weight) ** 2
        return cls(len(weights), origin + shift, scatter * scale, weight, squared, sums[2] - shift * squared)

    def merged(self, other: Moments) -> "WeightedMoments":
        assert isinstance(other, WeightedMoments)
        count, weight = self.count + other.count, self.weight + other.weight
        mean = self.mean + (other.mean - self.mean) * other.weight / weight
        scatter, lean = np.zeros_like(mean), np.zeros_like(mean)
        for part in (self, other):
            step = part.mean - mean
            scatter += part.scatter * (part.weight / part.count) ** 2
            scatter += 2 * step * part.lean + step**2 * part.squared_weight
            lean += part.lean + step * part.squared_weight
        scatter = np.maximum(scatter, 0) * (count / weight) ** 2
        return WeightedMoments(count, mean, scatter, weight, self.squared_weight + other.squared_weight, lean)


def moments_of(rows: np.ndarray, weights: np.ndarray | None) -> Moments:
    if weights is None:
        mean = rows.mean(axis=0)
        return Moments(len(rows), mean, ((rows - mean) ** 2).sum(axis=0))
    scaled = (rows - rows[0]) * weights[:, None]
    sums = [scaled.sum(axis=0), (scaled**2).sum(axis=0), (scaled * weights[:, None]).sum(axis=0)]
    return WeightedMoments.of(weights, rows[0], np.array(sums))
