"""The long-run ages of a component whose jobs do not renew it, from a long run of that component alone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.simulation.lifetimes import Clock

# So many copies of the component run side by side. The last KEPT_LIVES of each are kept, of at most
# MOST_LIVES.
COPIES = 1024
KEPT_LIVES = 128
MOST_LIVES = 5000
# The share of its first age that a copy may still carry when the counting starts.
FORGOTTEN = 1e-3
GOLDEN_RATIO = (1 + 5**0.5) / 2


class AgeKept(NamedTuple):
    """The share of its age that a component keeps through each kind of job."""

    cm: float
    pm: float


class Lives(NamedTuple):
    """A row for each stretch from one job to the next."""

    age: np.ndarray  # At its start.
    since_pm: np.ndarray  # The operating hours since PM, at its start.
    hours: np.ndarray  # Its length.
    clock: np.ndarray  # The clock that ended it.


def _time_left(clock: Clock, age: np.ndarray, chances: np.ndarray) -> np.ndarray:
    time, factor = clock
    if time.family == "Exp":
        return time.inverse_survival(chances) * factor
    survived = np.where(age > 0, time.survival(age / factor), 1.0)
    return np.maximum(time.inverse_survival(np.maximum(chances * survived, 1e-300)) * factor - age, 0)


@lru_cache(16)
def long_run_lives(clocks: tuple[Clock, ...], failure_clocks: int, kept: AgeKept) -> Lives:
    """The first `failure_clocks` of the clocks are failures, and any other is PM."""
    rng = np.random.default_rng(0)
    age, since_pm = np.zeros(COPIES), np.zeros(COPIES)
    carried = np.ones(COPIES)
    lives: list[Lives] = []
    for step in range(MOST_LIVES):
        left = np.empty((len(clocks), COPIES))
        for number, clock in enumerate(clocks):
            # Stratified numbers keep the table's own error far below that of a run.
            chances = (rng.permutation(COPIES) + rng.random(COPIES)) / COPIES
            left[number] = _time_left(clock, age if number < failure_clocks else since_pm, chances)
        hours, first_clock = left.min(axis=0), left.argmin(axis=0)
        if carried.mean() < FORGOTTEN or step >= MOST_LIVES - KEPT_LIVES:
            lives.append(Lives(age, since_pm, hours, first_clock))
            if len(lives) == KEPT_LIVES:
                break
        failed = first_clock < failure_clocks
        share = np.where(failed, kept.cm, kept.pm)
        age = share * (age + hours)
        carried = share * carried
        since_pm = np.where(failed, share * (since_pm + hours), 0.0)
    return Lives(*(np.concatenate(column) for column in zip(*lives, strict=True)))


def evenly_picked(lives: Lives, weights: np.ndarray, count: int) -> np.ndarray:
    """Rows that stand for all, each for an equal share of the weight."""
    if not weights.any():  # Worn past the end of its life, it fails again at once after every job.
        return np.zeros(0, int)
    # In bands of the age at which they begin, and by their end within a band, so that both are spread well.
    bands = count**0.5
    by_age = np.argsort(lives.age, kind="stable")
    band = np.zeros(len(weights))
    band[by_age] = np.floor(np.cumsum(weights[by_age]) / weights.sum() * bands)
    order = np.lexsort((lives.age + lives.hours, band))
    cumulative = np.cumsum(weights[order])
    # Each band is picked at another offset, or all would round their shares the same way.
    picks = np.arange(count)
    offsets = (picks // bands * GOLDEN_RATIO + 0.5) % 1
    return order[np.searchsorted(cumulative, (picks + offsets) / count * cumulative[-1])]
