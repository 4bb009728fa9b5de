"""The plans that a search tried, and how to compare those that got different numbers of histories."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.result import FEW_OUTAGES, Result

OVER_A_CAP = "over a cap"


class Trial(NamedTuple):
    """One plan in the search. `twin` and `anchor` are places in the list of trials."""

    result: Result
    status: str
    # An earlier plan that acts in just the same way.
    twin: int | None = None
    # The plan that beat it, and the histories on which they were compared.
    anchor: int | None = None
    shared: int = 0

    @property
    def can_be_chosen(self) -> bool:
        return self.twin is None and self.status not in ("first stage", OVER_A_CAP)

    @property
    def is_rival(self) -> bool:
        return self.can_be_chosen and self.status != "best"


def winner_of(trials: Sequence[Trial]) -> Result:
    """On the search's own histories."""
    return next(trial.result for trial in trials if trial.status == "best")


def _anchors_first(trials: Sequence[Trial]) -> list[int]:
    """The places of the trials, each after that of the plan that beat it."""
    order: dict[int, None] = {}
    for first in range(len(trials)):
        chain = [first]
        while chain[-1] not in order:
            anchor = trials[chain[-1]].anchor
            if anchor is None:
                break
            if anchor in chain:
                raise ValueError("plans beat each other in a circle")
            chain.append(anchor)
        order |= dict.fromkeys(reversed(chain))
    return list(order)


def first_quantities(result: Result, count: int) -> np.ndarray:
    """A row for each of the first histories, with the weights of any boost worked in."""
    return result._block.weighed(result._block.quantities[:count])


def comparable_means(trials: Sequence[Trial]) -> np.ndarray:
    """Each plan's mean quantities, put on one footing.

    A plan dropped early saw only the first histories, which may have been mild or harsh for every plan.
    The plan that beat it saw more, and serves as a control variate.
    """
    means = np.array([trial.result._weighed.mean(axis=0) for trial in trials])
    for place in _anchors_first(trials):
        trial = trials[place]
        if trial.anchor is None:
            continue
        own = first_quantities(trial.result, trial.shared)
        control = first_quantities(trials[trial.anchor].result, trial.shared)
        deviations = control - control[0] - (control - control[0]).mean(axis=0)
        scatter = (deviations**2).sum(axis=0)
        cross_product = ((own - own[0]) * deviations).sum(axis=0)
        slope = np.divide(cross_product, scatter, np.ones(len(scatter)), where=scatter > 0)
        luck = control.mean(axis=0) - means[trial.anchor]
        means[place] = np.maximum(own.mean(axis=0) - np.clip(slope, 0, 1) * luck, 0)
    return means


def gaps(trials: Sequence[Trial]) -> list[Estimate]:
    """How far each plan is behind the winner: paired with the plan that beat it, plus that plan's gap."""
    winner = winner_of(trials)
    found: dict[int, Estimate] = {}
    for place in _anchors_first(trials):
        trial = trials[place]
        if trial.anchor is None:
            found[place] = difference(trial.result, winner)
            continue
        is_early = trial.result.samples < winner.samples
        rival = trials[trial.anchor].result if is_early else winner
        own = difference(trial.result, rival)
        rest = found[trial.anchor] if is_early else Estimate(0.0, 0.0, own.samples)
        stderr = math.hypot(own.stderr, rest.stderr, _unseen_error(trial.result, rival))
        found[place] = Estimate(own.mean + rest.mean, stderr, own.samples)
    return [found[place] for place in range(len(trials))]


def _unseen_error(dropped: Result, anchor: Result) -> float:
    """Where two plans seldom lose different output, a few histories make their gap look all but exact.

    So its error allows for one more history in which they differ by the usual spread of that cost.
    """
    ledger, count = dropped._context.ledger, min(dropped.samples, anchor.samples)
    rates = np.where(ledger.is_lost_output, ledger.rates, 0.0)
    own, other = (first_quantities(each, each.samples) @ rates for each in (dropped, anchor))
    if np.count_nonzero(~np.isclose(own[:count], other[:count], rtol=1e-9, atol=0)) >= FEW_OUTAGES:
        return 0.0
    return float(other.std() / count)


def difference(first: Result, second: Result) -> Estimate:
    """The first loss less the second, history by history. Rounding is no difference."""
    count = min(first.samples, second.samples)
    own, other = (each._block.weighed(each._losses[:count]) for each in (first, second))
    return Estimate.of(np.where(np.isclose(own, other, rtol=1e-12, atol=0), 0.0, own - other))
