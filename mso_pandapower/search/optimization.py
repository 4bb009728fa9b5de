"""What a search found, and the evidence for it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis.caps import Caps
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import EENS, priced, ready_to_price
from mso_pandapower.analysis.result import Result, plan_figures
from mso_pandapower.analysis.stopping import Stopping
from mso_pandapower.analysis.tables import records_of
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.study import Study
from mso_pandapower.search import work_list
from mso_pandapower.search.frontier import unbeaten
from mso_pandapower.search.trials import OVER_A_CAP, Trial, comparable_means, difference, gaps
from mso_pandapower.wording.asset_plans import MISSED
from mso_pandapower.wording.layout import as_html, as_text
from mso_pandapower.wording.optimization import describe_search
from mso_pandapower.wording.records import Comparison, SearchFigures

# Candidates are listed by status in this order, and then by their gap to the winner.
_RANKS = {"best": 0, "equivalent": 1, OVER_A_CAP: 3, "first stage": 4}
_RANK_OF_RIVALS = 2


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
        self.method = method
        self.best = best
        self.runner_up = runner_up
        self.current = current
        self._trials = list(trials)
        self._context = best._context
        # The figures of the work list. None until they have been simulated.
        self._worth: np.ndarray | None = None

    @property
    def study(self) -> Study:
        """The input, with every option of the run applied."""
        return self.best.study

    @property
    def lead(self) -> Estimate | None:
        """How much less the winner costs than the runner-up, paired history by history."""
        return difference(self.runner_up, self.best) if self.runner_up else None

    @property
    def saving(self) -> Estimate | None:
        """How much less it costs than the current practice, if the study names one."""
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
        """The places of the trials, best first."""

        def rank(place: int) -> tuple[int, float]:
            return _RANKS.get(self._trials[place].status, _RANK_OF_RIVALS), self._gaps[place].mean

        return sorted(range(len(self._trials)), key=rank)

    @cached_property
    def _statuses(self) -> list[str]:
        """A runner-up that fresh samples cannot tell from the winner is tied, whatever the search found."""
        lead = self.lead
        if self.runner_up is None or lead is None or lead.interval()[0] > 0:
            return [trial.status for trial in self._trials]
        unsure = self.runner_up._plan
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
            estimates = {"loss": result.loss.total, "behind": self._gaps[place]} | result._estimates()
            del estimates["loss_total"]
            row = self._decisions(place) | {"status": self._statuses[place], "samples": result.samples}
            for name, estimate in estimates.items():
                row |= {name: estimate.mean, f"{name}_stderr": estimate.stderr}
            rows.append(row)
        return pd.DataFrame(rows)

    def _decisions(self, place: int) -> dict[str, Any]:
        plan = self._trials[place].result._plan
        return plan.decision_texts() | {"total_teams": sum(teams.total for teams in plan.teams)}

    @property
    @in_turn()
    def ties(self) -> pd.DataFrame:
        """The candidates that cannot be told from the winner."""
        return self._candidates[self._candidates.status.isin(("tied", "equivalent"))].copy()

    @property
    @in_turn()
    def assets(self) -> pd.DataFrame:
        """The work list: each component's choice and its worth against none. It may simulate again."""
        best = self.best
        if self._worth is None:
            with best._replay.keeping_years() as (runner, ledger):
                self._worth = work_list.worth_of_choices(runner, ledger, best._plan, Stopping(), best.samples)
        return work_list.work_list(self.study, best._plan, self._worth)

    @property
    @in_turn()
    def caps(self) -> pd.DataFrame:
        """How the winner stands on fresh samples against each year's budget and each target."""
        return Caps(self._context.ledger).table(self.best._plan, self.best._block)

    @property
    @in_turn()
    def frontier(self) -> pd.DataFrame:
        """Spend against risk for the plans that no other beats on both, indexed by row of `candidates`."""
        table = self._spend_and_risk
        table = table[table.status != "first stage"]
        return table.iloc[unbeaten(table.spend.to_numpy(), table.risk.to_numpy())].copy()

    @cached_property
    def _spend_and_risk(self) -> pd.DataFrame:
        """Of every candidate, with the means on one footing."""
        ledger = self._context.ledger
        parts = {"spend": ledger.spend_rates, "risk": ledger.risk_rates}
        rows = []
        for place in self._order:
            result, means = self._trials[place].result, ready_to_price(self._means[[place]])
            row: dict[str, Any] = {}
            for name, rates in parts.items():
                row[name] = float(priced(means, rates)[0])
                row[f"{name}_stderr"] = Estimate.of(priced(result._weighed, rates)).stderr
            row |= {
                "loss": row["spend"] + row["risk"],
                "eens": means[0, EENS],
                "status": self._statuses[place],
            }
            rows.append(row | {"samples": result.samples} | result._plan.decision_texts())
        return pd.DataFrame(rows).rename_axis("plan")

    def as_strategy(self, name: str = "chosen") -> dict[str, Any]:
        """The winner as the keys of a strategy, for `create_strategy` or a study file. Stock is not in it."""
        return work_list.as_strategy(self.study, self.best._plan, name)

    @in_turn()
    def candidates_at(self, prices: Mapping[str, float]) -> pd.DataFrame:
        """The candidates ranked again with factors on prices, as in `{"electricity": 2}`."""
        losses = ready_to_price(self._means) @ self._context.ledger.rates_at(prices)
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
        return {"candidates": self.candidates} | self._asset_tables() | self.best.tables()

    def _asset_tables(self) -> dict[str, pd.DataFrame]:
        """Those that a study with a discount rate, caps or a choice for each asset has."""
        if not self.study.keeps_years:
            return {}
        names = ["frontier", "caps"] if self._worth is None else ["assets", "frontier", "caps"]
        every = {name: getattr(self, name) for name in names}
        return {name: table for name, table in every.items() if len(table)}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        candidates = [
            self._trials[place].result._plan_to_dict() | {"status": self._statuses[place]}
            for place in self._order
        ]
        return {
            "method": self.method,
            "best": self.best._plan_to_dict(),
            "runner_up": self.runner_up._plan_to_dict() if self.runner_up else None,
            "current": self.current._plan_to_dict() if self.current else None,
            "lead": _with_interval(self.lead),
            "saving": _with_interval(self.saving),
            "ties": self.ties[list(self._trials[0].result._plan.decision_texts())].to_dict("records"),
            "histories": self.histories,
            "candidates": candidates,
            **{name: records_of(table) for name, table in self._asset_tables().items()},
            **self._context.to_dict(),
            "notes": self.notes,
        }

    @in_turn()
    def __repr__(self) -> str:
        return as_text(describe_search(search_figures(self)))

    @in_turn()
    def _repr_html_(self) -> str:
        return as_html(describe_search(search_figures(self)))


def _with_interval(estimate: Estimate | None) -> dict[str, Any] | None:
    return {**estimate.to_dict(), "interval": list(estimate.interval())} if estimate else None


def chosen(results: Result | Optimization) -> Result:
    """The best plan of a search, or the only plan of a simulation."""
    return results.best if isinstance(results, Optimization) else results


def best_is_current(found: Optimization) -> bool:
    """Plans that act alike share their histories, so this also holds where only their names differ."""
    return found.current is not None and found.current._block.quantities is found.best._block.quantities


def search_figures(found: Optimization) -> SearchFigures:
    """What `wording` needs to describe a search."""

    def comparison(other: Result | None) -> Comparison | None:
        if other is None:
            return None
        verdicts = Caps(found._context.ledger).standing(other._plan, other._block).verdicts
        return Comparison(other._plan, difference(other, found.best), MISSED in verdicts)

    return SearchFigures(
        method=found.method,
        best=plan_figures(found.best),
        runner_up=comparison(found.runner_up),
        current=comparison(found.current),
        best_is_current=best_is_current(found),
        histories=found.histories,
        candidates=found.candidates,
        asset_tables=found._asset_tables(),
        plans=[found._trials[place].result._plan for place in found._order],
    )
