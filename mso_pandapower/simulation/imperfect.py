"""The long-run ages of a component whose jobs do not renew it, from a long run of that component alone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.simulation.lifetimes import Clock

COPIES, KEPT_LIVES, MOST_LIVES = 1024, 128, 5000
# The share of its first age that a copy may still carry when the counting starts.
FORGOTTEN = 1e-3
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Lives(NamedTuple):
    """A row for each stretch from one job to the next."""

    age: np.ndarray
    since_pm: np.ndarray
    hours: np.ndarray
    # The clock that ended it.
    clock: np.ndarray


def _time_left(clock: Clock, age: np.ndarray, chances: np.ndarray) -> np.ndarray:
    time, factor = clock
    if time.family == "Exp":
        return time.outlasted(chances) * factor
    survived = np.where(age > 0, time.survival(age / factor), 1.0)
    return np.maximum(time.outlasted(np.maximum(chances * survived, 1e-300)) * factor - age, 0)


@lru_cache(16)
def long_run_lives(clocks: tuple[Clock, ...], failing: int, kept: tuple[float, float]) -> Lives:
    """The first `failing` clocks are failures, and any other is PM. CM and PM keep shares of the age."""
    rng = np.random.default_rng(0)
    age, since_pm, carried, lives = np.zeros(COPIES), np.zeros(COPIES), np.ones(COPIES), list[Lives]()
    for step in range(MOST_LIVES):
        # Stratified numbers keep the table's own error far below that of a run.
        chances = [(rng.permutation(COPIES) + rng.random(COPIES)) / COPIES for _ in clocks]
        left = np.array(
            [_time_left(each, age if c < failing else since_pm, chances[c]) for c, each in enumerate(clocks)]
        )
        hours, clock = left.min(axis=0), left.argmin(axis=0)
        if carried.mean() < FORGOTTEN or step >= MOST_LIVES - KEPT_LIVES:
            lives.append(Lives(age, since_pm, hours, clock))
            if len(lives) == KEPT_LIVES:
                break
        share = np.where(clock < failing, *kept)
        age, carried = share * (age + hours), share * carried
        since_pm = np.where(clock < failing, share * (since_pm + hours), 0.0)
    return Lives(*map(np.concatenate, zip(*lives, strict=True)))


def evenly_picked(lives: Lives, weights: np.ndarray, count: int) -> np.ndarray:
    """Rows that stand for all, each for an equal share of the weight."""
    if not weights.any():  # Worn past the end of its life, it fails again at once after every job.
        return np.zeros(0, int)
    # In bands of the age at which they begin, and by their end within a band, so that both are spread well.
    by_age, band = np.argsort(lives.age, kind="stable"), np.zeros(len(weights))
    band[by_age] = np.floor(np.cumsum(weights[by_age]) / weights.sum() * count**0.5)
    order = np.lexsort((lives.age + lives.hours, band))
    reached = np.cumsum(weights[order])
    # Each band is picked at another offset, or all would round their shares the same way.
    places = np.arange(count)
    offsets = (places // count**0.5 * GOLDEN_RATIO + 0.5) % 1
    return order[np.searchsorted(reached, (places + offsets) / count * reached[-1])]
