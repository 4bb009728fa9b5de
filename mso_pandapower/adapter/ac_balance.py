"""The set points at which each island's slacks keep within their limits, losses aside.

A row of `units` is a source, a demand or a store. It has an `island`, whether it `is_slack`, its `output` in
MW (negative if it draws power), and the `least` and the `most` that it should give.

A row of `links` is one way of a dcline: its `row` in the net, the `sign` of that way's `p_mw`, the islands at
its `start` and `end`, what is `sent` and the `most` that may be, its `efficiency`, and its fixed `loss`.
"""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

# As a share of the power in play. A smaller imbalance is rounding, and moves nothing.
_ROUNDING = 1e-7
# The cost of a MW that an island cannot balance, where that of moving a dcline by one is 1.
_UNBALANCED_COST = 1000.0


def balanced_outputs(units: pd.DataFrame, links: pd.DataFrame) -> pd.Series:
    """The slacks move first. The others share what is left, in proportion to the room that each has."""
    outputs = units.output.clip(upper=units.most)
    received = _received(links)
    for island, own in units.groupby("island"):
        given = outputs[own.index].to_numpy(copy=True)
        brought = received.get(island, 0.0)
        in_play = np.abs(given).sum() + abs(brought)
        least, most = own.least.clip(lower=-2 * in_play), own.most.clip(upper=2 * in_play)
        given = np.where(own.is_slack, np.maximum(given, least), given)
        short = -given.sum() - brought
        limit = most if short > 0 else least
        # Units go below their own minimum only when all have reached it.
        for target in (limit.where(own.is_slack, given), limit, most if short > 0 else least.clip(upper=0)):
            room = target.to_numpy() - given
            room[room * short < 0] = 0.0
            if abs(short) > _ROUNDING * in_play and room.any():
                step = room * min(1.0, short / room.sum())
                given += step
                short -= step.sum()
        outputs[own.index] = given
    return outputs


def dcline_set_points(units: pd.DataFrame, links: pd.DataFrame) -> dict[int, float]:
    """By row, for those that must move because an island's own sources cannot balance it."""
    if not len(links):
        return {}
    received = _received(links)
    islands = received.index
    ranges = units.assign(least=units.least.clip(upper=0)).groupby("island")[["least", "most"]].sum()
    ranges = ranges.reindex(islands, fill_value=0.0)
    arriving = np.equal.outer(islands.to_numpy(), links.end.to_numpy()) * links.efficiency.to_numpy()
    effect = arriving - np.equal.outer(islands.to_numpy(), links.start.to_numpy())
    each = np.eye(len(islands))
    # Columns: what each link sends more, and less; each island's own output, its shortfall and its surplus.
    count = len(links)
    solved = linprog(
        np.r_[np.ones(2 * count), np.zeros(len(each)), np.full(2 * len(each), _UNBALANCED_COST)],
        A_eq=np.hstack([effect, -effect, each, each, -each]),
        b_eq=-received.to_numpy(),
        bounds=[
            *((0, room) for room in (*(links.most - links.sent), *links.sent)),
            *zip(ranges.least, ranges.most, strict=True),
            *[(0, None)] * (2 * len(each)),
        ],
    )
    if not solved.success:
        return {}
    change = solved.x[:count] - solved.x[count : 2 * count]
    moved = links.row[np.abs(change) > _ROUNDING * (links.sent + 1)]
    set_points = (links.sign * (links.sent + change)).groupby(links.row).sum()
    return dict(set_points[moved.unique()].items())


def _received(links: pd.DataFrame) -> pd.Series:
    """For each island at the end of a link: what arrives, less what is sent."""
    if not len(links):
        return pd.Series(dtype=float)
    arriving = (links.sent * links.efficiency - links.loss).groupby(links.end).sum()
    return arriving.sub(links.sent.groupby(links.start).sum(), fill_value=0.0)
