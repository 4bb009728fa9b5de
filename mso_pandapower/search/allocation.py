"""One option for each asset, with the least loss under the caps: a multiple-choice knapsack, for HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from mso_pandapower.analysis.caps import scales_of

# The columns of a row of figures. What it uses of each cap follows them.
LOSS, SPEND, RISK, TEAM_HOURS, FIRST_CAP = range(5)
# The figures are no more exact than this. The limit on nodes, unlike one on time, repeats on any machine.
_SOLVER_OPTIONS = {"output_flag": False, "mip_rel_gap": 1e-3, "mip_max_nodes": 100}
# The weights on spend against risk that trace the frontier, and how many of its plans are run.
_SPEND_WEIGHTS = (1e6, *np.geomspace(1e3, 1e-3, 145), 1e-6)
FRONTIER_PLANS = 8


class Options(NamedTuple):
    """What each option of each asset comes to, as if the assets did not affect each other."""

    # A row for each option, asset by asset.
    figures: np.ndarray
    # Each asset's first row, and last the number of rows.
    bounds: np.ndarray

    def total(self, picks: Sequence[int]) -> np.ndarray:
        """A pick is the place of an option among its asset's."""
        return np.asarray(self.figures[self.bounds[:-1] + picks].sum(axis=0))

    def highest(self, scores: np.ndarray) -> tuple[int, ...]:
        """For each asset, the option with the highest score."""
        return tuple(int(own.argmax()) for own in np.split(scores, self.bounds[1:-1]))


def allocate(
    options: Options, rest: np.ndarray, limits: np.ndarray, barred: Sequence[Sequence[int]] = ()
) -> tuple[int, ...] | None:
    """`rest` holds the figures that no option changes. None if only the `barred` picks are left."""
    if not len(limits) and not barred:
        return options.highest(-options.figures[:, LOSS])
    shares = _solve(options, rest, limits, barred, whole=True)
    return None if shares is None else options.highest(shares)


def relaxed(options: Options, rest: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The share of each option, if an asset might mix them. Few do, and it is much faster."""
    shares = _solve(options, rest, limits, (), whole=False)
    assert shares is not None
    return shares


def trade_offs(options: Options) -> list[tuple[int, ...]]:
    """From the least spend to the least risk, in about even steps; and the least loss with no cap."""
    spend, risk = options.figures[:, SPEND], options.figures[:, RISK]
    plans = [options.highest(-weight * spend - risk) for weight in _SPEND_WEIGHTS]
    points = np.array([options.total(picks)[[SPEND, RISK]] for picks in plans])
    steps = np.abs(np.diff(points, axis=0)) / scales_of(np.ptp(points, axis=0))
    along = np.r_[0.0, np.hypot(*steps.T).cumsum()]
    places = [np.abs(along - wanted).argmin() for wanted in np.linspace(0, along[-1], FRONTIER_PLANS)]
    return [*(plans[place] for place in places), options.highest(-spend - risk)]


def _solve(
    options: Options, rest: np.ndarray, limits: np.ndarray, barred: Sequence[Sequence[int]], whole: bool
) -> np.ndarray | None:
    """If no choice meets the caps, the one that exceeds the worst of them by the least share."""
    count = len(options.figures)
    highs = _program(options, rest, limits, barred, whole)
    losses = options.figures[:, LOSS] * count / (np.abs(options.figures[:, LOSS]).sum() or 1.0)

    def least(costs: np.ndarray, most_excess: float) -> np.ndarray | None:
        highs.changeColsCost(count + 1, np.arange(count + 1), costs)
        highs.changeColBounds(count, 0.0, most_excess)
        highs.run()
        is_found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return np.array(highs.getSolution().col_value) if is_found else None

    best = least(np.r_[losses, 0.0], 0.0)
    if best is None:
        nearest = least(np.r_[np.zeros(count), 1.0], np.inf)
        if nearest is None:
            return None
        best = least(np.r_[losses, 0.0], nearest[-1] + 1e-6)
        best = nearest if best is None else best
    return best[:-1]


def _program(
    options: Options, rest: np.ndarray, limits: np.ndarray, barred: Sequence[Sequence[int]], whole: bool
) -> highspy.Highs:
    """It has a variable for each option, and a last one for the share by which the caps may be exceeded."""
    highs = highspy.Highs()
    for key, value in _SOLVER_OPTIONS.items():
        highs.setOptionValue(key, value)
    count = len(options.figures)
    every = np.arange(count + 1)
    highs.addVars(count + 1, np.zeros(count + 1), np.ones(count + 1))
    highs.changeColsIntegrality(count, every[:-1], np.full(count, whole, np.uint8))
    for own in np.split(every[:-1], options.bounds[1:-1]):
        highs.addRow(1.0, 1.0, len(own), own, np.ones(len(own)))
    rooms = limits - rest[FIRST_CAP:]
    for uses, room, scale in zip(options.figures[:, FIRST_CAP:].T, rooms, scales_of(limits), strict=True):
        highs.addRow(-np.inf, room / scale, count + 1, every, np.r_[uses / scale, -1.0])
    for picks in barred:
        highs.addRow(-np.inf, len(picks) - 1.0, len(picks), options.bounds[:-1] + picks, np.ones(len(picks)))
    return highs
