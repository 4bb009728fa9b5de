"""What a search found, and the evidence for it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis import wording
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.study import Study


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
        return self.twin is None and self.status != "first stage"

    @property
    def is_rival(self) -> bool:
        return self.can_be_chosen and self.status != "best"


def _anchors_first(trials: Sequence[Trial]) -> list[int]:
    order: dict[int, None] = {}
    for first in range(len(trials)):
        chain = [first]
        while chain[-1] not in order and (anchor := trials[chain[-1]].anchor) is not None:
            if anchor in chain:
                raise ValueError("plans beat each other in a circle")
            chain.append(anchor)
        order |= dict.fromkeys(reversed(chain))
    return list(order)


def comparable_means(trials: Sequence[Trial]) -> np.ndarray:
    """Each plan's mean quantities, put on one footing.

    A plan dropped early saw only the first histories, which may have been mild or harsh for every plan.
    The plan that beat it saw more, and serves as a control variate.
    """
    means = np.array([trial.result._weighed.mean(axis=0) for trial in trials])
    for place in _anchors_first(trials):
        if (anchor := trials[place].anchor) is not None:
            blocks = (trials[n].result._block for n in (place, anchor))
            own, other = (each.weighed(each.quantities[: trials[place].shared]) for each in blocks)
            varied = other - other[0] - (other - other[0]).mean(axis=0)
            scatter, product = (varied**2).sum(axis=0), ((own - own[0]) * varied).sum(axis=0)
            slope = np.divide(product, scatter, np.ones(len(scatter)), where=scatter > 0)
            luck = other.mean(axis=0) - means[anchor]
            means[place] = np.maximum(own.mean(axis=0) - np.clip(slope, 0, 1) * luck, 0)
    return means


def gaps(trials: Sequence[Trial]) -> list[Estimate]:
    """How far each plan is behind the winner: paired with the plan that beat it, plus that plan's gap."""
    winner, found = next(trial.result for trial in trials if trial.status == "best"), dict[int, Estimate]()
    for place in _anchors_first(trials):
        trial = trials[place]
        found[place] = difference(trial.result, winner)
        if trial.anchor is not None and trial.result.samples < winner.samples:
            own, rest = difference(trial.result, trials[trial.anchor].result), found[trial.anchor]
            found[place] = Estimate(own.mean + rest.mean, math.hypot(own.stderr, rest.stderr), own.samples)
    return [found[place] for place in range(len(trials))]


def difference(first: Result, second: Result) -> Estimate:
    """The first loss less the second, history by history. Rounding is no difference."""
    count = min(first.samples, second.samples)
    own, other = (each._block.weighed(each._losses[:count]) for each in (first, second))
    return Estimate.of(np.where(np.isclose(own, other, rtol=1e-12, atol=0), 0.0, own - other))


class Optimization:
    """`best`, `runner_up` and `current` are results on fresh samples, which played no part in the choice."""

    def __init__(
        self,
        method: str,
        trials: Sequence[Trial],
        best: Result,
        runner_up: Result | None = None,
        current: Result | None = None,
    ) -> None:
        self.method, self.best, self.runner_up, self.current = method, best, runner_up, current
        self._trials, self._context = list(trials), best._context

    @property
    def study(self) -> Study:
        """The input, with every option of the run applied."""
        return self.best.study

    @property
    def lead(self) -> Estimate | None:
        """How much less the winner loses than the runner-up, paired history by history."""
        return difference(self.runner_up, self.best) if self.runner_up else None

    @property
    def saving(self) -> Estimate | None:
        """How much less it loses than the current practice, if the study names one."""
        return difference(self.current, self.best) if self.current else None

    @property
    def histories(self) -> int:
        """The number that the search ran, without the fresh samples."""
        return sum(trial.result.samples for trial in self._trials if trial.twin is None)

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        return self.best.notes

    @cached_property
    def _means(self) -> np.ndarray:
        return comparable_means(self._trials)

    @cached_property
    def _gaps(self) -> list[Estimate]:
        return gaps(self._trials)

    @cached_property
    def _order(self) -> list[int]:
        losses = [gap.mean for gap in self._gaps]
        ranks = [
            {"best": 0, "equivalent": 1, "first stage": 3}.get(trial.status, 2) for trial in self._trials
        ]
        return sorted(range(len(losses)), key=lambda place: (ranks[place], losses[place]))

    @cached_property
    def _statuses(self) -> list[str]:
        """A runner-up that fresh samples cannot tell from the winner is tied, whatever the search found."""
        lead = self.lead
        unsure = self.runner_up._plan if self.runner_up and lead and not lead.interval()[0] > 0 else None
        return ["tied" if trial.result._plan == unsure else trial.status for trial in self._trials]

    @property
    @in_turn()
    def candidates(self) -> pd.DataFrame:
        """Every plan tried, best first, on the search's own samples. `behind` is its gap to the winner."""
        return self._candidates.copy()

    @cached_property
    def _candidates(self) -> pd.DataFrame:
        rows = []
        for place in self._order:
            result = self._trials[place].result
            estimates = {
                "loss": result.loss.total,
                "behind": self._gaps[place],
            } | result._estimates()
            del estimates["loss_total"]
            row = self._decisions(place) | {"status": self._statuses[place], "samples": result.samples}
            for name, estimate in estimates.items():
                row |= {name: estimate.mean, f"{name}_stderr": estimate.stderr}
            rows.append(row)
        return pd.DataFrame(rows)

    def _decisions(self, place: int) -> dict[str, Any]:
        plan = self._trials[place].result._plan
        return plan.spelt() | {"total_teams": sum(teams.total for teams in plan.teams)}

    @property
    @in_turn()
    def ties(self) -> pd.DataFrame:
        """The candidates that cannot be told from the winner."""
        return self._candidates[self._candidates.status.isin(("tied", "equivalent"))].copy()

    @in_turn()
    def candidates_at(self, prices: Mapping[str, float]) -> pd.DataFrame:
        """The candidates ranked again with factors on prices, as in `{"electricity": 2}`."""
        losses = self._means @ self._context.ledger.rates_at(prices)
        table = self._choices.assign(loss=losses[self._choices.index])
        return table.sort_values("loss", kind="stable", ignore_index=True)

    @cached_property
    def _choices(self) -> pd.DataFrame:
        places = [place for place in self._order if self._trials[place].can_be_chosen]
        rows = [self._decisions(place) | {"samples": self._trials[place].result.samples} for place in places]
        return pd.DataFrame(rows, places)

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """The candidates, and the winner's tables, by name."""
        return {"candidates": self.candidates} | self.best.tables()

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        candidates = [self._trials[n].result._figures() | {"status": self._statuses[n]} for n in self._order]
        others = {"runner_up": self.runner_up, "current": self.current}
        return {
            "method": self.method,
            "best": self.best._figures(),
            **{role: result and result._figures() for role, result in others.items()},
            "lead": _with_interval(self.lead),
            "saving": _with_interval(self.saving),
            "ties": self.ties[["strategy", "teams", "stock", "pm"]].to_dict("records"),
            "histories": self.histories,
            "candidates": candidates,
            **wording.run_facts(self._context),
            "notes": self.notes,
        }

    @in_turn()
    def __repr__(self) -> str:
        return wording.as_text(wording.of_optimization(self))

    @in_turn()
    def _repr_html_(self) -> str:
        return wording.as_html(wording.of_optimization(self))


def _with_interval(estimate: Estimate | None) -> dict[str, Any] | None:
    return {**estimate.to_dict(), "interval": list(estimate.interval())} if estimate else None
