"""One-sided t tests of whether one plan costs less than another, on the same histories.

A plan is given by its place. Its allowance is the lead that it needs beyond the test's, to beat another.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from mso_pandapower.analysis.estimates import t_quantile

ROWS_AT_ONCE = 512
# Of the plans that may beat one, so many are tried.
MOST_CHALLENGERS = 3
# A plan's extra cost in one history is clipped at these multiples of the leader's mean cost.
CLIPS = (1, 4, 16)
# Those tests get this much of a look's risk on top. Up to 25 looks leave that unspent: see `Candidates.race`.
CLIPPED_RISK = 1 / 25


@dataclass(frozen=True)
class PairedTests:
    means: np.ndarray
    # A row is a plan's losses less the leader's, about their mean.
    centred: np.ndarray
    # The sum of each row's squares.
    squares: np.ndarray
    t_limit: float

    def _leads(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """By how much each plan is surely ahead of each of these, and the standard errors."""
        count = self.centred.shape[1]
        scatter = (self.squares[rows, None] + self.squares) * (1 + 1e-12)
        scatter -= 2 * self.centred[rows] @ self.centred.T
        stderr = np.sqrt(np.maximum(scatter, 0) / (count - 1) / count)
        return self.means[rows, None] - self.means - self.t_limit * stderr - 1e-9 * self.means.max(), stderr

    def beaten(self, allowance: np.ndarray) -> dict[int, int]:
        """For each plan that another is shown to beat, that other."""
        beaten_by = {}
        for start in range(0, len(self.means), ROWS_AT_ONCE):
            leads, stderr = self._leads(slice(start, start + ROWS_AT_ONCE))
            is_beaten = leads > allowance
            # Of those that beat it, the most alike says the most about it.
            nearest = np.where(is_beaten, stderr, np.inf).argmin(axis=1)
            for row in np.flatnonzero(is_beaten.any(axis=1)).tolist():
                beaten_by[start + row] = int(nearest[row])
        return beaten_by

    def beaten_one_by_one(
        self, allowance: np.ndarray, more_for: Callable[[int, int], float], skipped: Container[int]
    ) -> dict[int, int]:
        """The same with a further allowance, which is slow to find, for one plan over another."""
        beaten_by = {}
        for behind in range(len(self.means)):
            if behind in skipped:
                continue
            leads = self._leads(slice(behind, behind + 1))[0][0] - allowance
            for ahead in np.argsort(-leads, kind="stable")[:MOST_CHALLENGERS].tolist():
                if leads[ahead] > 0 and leads[ahead] > more_for(ahead, behind):
                    beaten_by[behind] = ahead
                    break
        return beaten_by


def beaten_when_clipped(losses: np.ndarray, leader: int, allowance: float, risk: float) -> list[int]:
    """The plans that are shown to be worse than the leader even if their worst histories count for less.

    A few disasters give a bad plan so large a standard error that a t test cannot drop it. Clipping them
    only lowers its cost, so a plan that still costs more is worse.
    """
    count, mean = losses.shape[1], float(losses[leader].mean())
    t_limit = t_quantile(risk * CLIPPED_RISK / len(CLIPS), count)
    is_beaten = np.zeros(len(losses), bool)
    for start in range(0, len(losses), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        for clip in CLIPS:
            extra = np.minimum(losses[rows] - losses[leader], clip * mean)
            lead = extra.mean(axis=1) - t_limit * extra.std(axis=1, ddof=1) / np.sqrt(count)
            is_beaten[rows] |= lead > allowance + 1e-9 * mean
    return np.flatnonzero(is_beaten).tolist()
