"""One option for each asset, with the least loss under the caps: a multiple-choice knapsack, for HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from mso_pandapower.analysis.caps import scales_of

# The columns of a row of figures. What it uses of each cap follows them.
LOSS, SPEND, RISK, TEAM_HOURS, FIRST_CAP = range(5)
# The figures are no more exact than this. The limit on nodes, unlike one on time, repeats on any machine.
_SOLVER_OPTIONS = {"mip_rel_gap": 5e-4, "node_limit": 100}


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


def _solve(
    options: Options, rest: np.ndarray, limits: np.ndarray, barred: Sequence[Sequence[int]], whole: bool
) -> np.ndarray | None:
    """If no choice meets the caps, the one that exceeds the worst of them by the least share."""
    rows, assets = len(options.figures), len(options.bounds) - 1
    owners = np.repeat(np.arange(assets), np.diff(options.bounds))
    # The last variable is that share.
    one_each = sparse.csr_matrix((np.ones(rows), (owners, np.arange(rows))), (assets, rows + 1))
    constraints = [optimize.LinearConstraint(one_each, 1, 1)]
    if len(limits):
        scales = scales_of(limits)
        uses = np.c_[options.figures[:, FIRST_CAP:].T / scales[:, None], -np.ones(len(limits))]
        constraints.append(optimize.LinearConstraint(uses, ub=(limits - rest[FIRST_CAP:]) / scales))
    for picks in barred:
        is_picked = np.isin(np.arange(rows + 1), options.bounds[:-1] + picks)
        constraints.append(optimize.LinearConstraint(is_picked.astype(float), ub=assets - 1))

    def least(costs: np.ndarray, most_excess: float) -> np.ndarray | None:
        found = optimize.milp(
            costs,
            constraints=constraints,
            integrality=np.r_[np.full(rows, whole), False],
            bounds=optimize.Bounds(0, np.r_[np.ones(rows), most_excess]),
            options=dict(_SOLVER_OPTIONS),
        )
        return None if found.x is None else np.asarray(found.x)

    losses = np.r_[options.figures[:, LOSS], 0.0]
    losses *= rows / (np.abs(losses).sum() or 1.0)
    best = least(losses, 0.0)
    if best is None:
        nearest = least(np.r_[np.zeros(rows), 1.0], np.inf)
        if nearest is None:
            return None
        best = least(losses, nearest[-1] + 1e-6)
        best = nearest if best is None else best
    return best[:-1]
