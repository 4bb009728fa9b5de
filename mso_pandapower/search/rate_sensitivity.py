"""Whether the best plan survives wrong failure rates. Unlike a price, a rate needs new histories."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis.caps import Caps, Standing
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.stopping import Stopping
from mso_pandapower.analysis.tables import records_of
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn, out_of_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.rate_factors import HIGH, LOW, factor_at, with_rates_at
from mso_pandapower.model.study import Study
from mso_pandapower.search import by_asset
from mso_pandapower.search.confirmation import FRESH_HISTORIES
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.search.race import Candidates
from mso_pandapower.search.space import Space
from mso_pandapower.search.trials import difference
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner, Threads, available_cores
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.wording.asset_plans import MISSED
from mso_pandapower.wording.layout import as_html, as_text
from mso_pandapower.wording.rate_sensitivity import (
    BEATEN,
    HOLDS,
    MAY_MISS_A_CAP,
    MISSES_A_CAP,
    describe_rates,
)
from mso_pandapower.wording.records import RateFigures

# The rivals are the search's first few, and the first few if failures cost half or twice as much.
LEADING, LEADING_AT_OTHER_COSTS = 6, 3
COSTS_OF_FAILURE = "electricity+cm_jobs+cm_hours+cm_spares+callout"
# Under caps, also so many on either side along the frontier.
ALONG_THE_FRONTIER = 3


class _Case(NamedTuple):
    """One kind of component at one end of its rates."""

    row: dict[str, Any]
    best: Plan


class RateSensitivity:
    """The leading plans, run again with each kind of component failing less and more often."""

    def __init__(self, results: Optimization | Result, samples: int | None, progress: Progress) -> None:
        self._results = results
        self._winner = chosen(results)
        self._samples = Stopping(samples).samples or self._winner.samples
        self._rivals = _leading_plans(results) if isinstance(results, Optimization) else []
        kinds = dict.fromkeys(each.kind_or_element for each in self.study.components)
        self._cases = [self._case(kind, end, progress) for kind in kinds for end in (LOW, HIGH)]
        #: A row for each kind and end. `regret` is how much more the winner costs than the best plan there.
        self.table = pd.DataFrame([case.row for case in self._cases])

    @property
    def study(self) -> Study:
        """The input, with its own failure rates."""
        return self._winner.study

    @property
    def holds(self) -> bool:
        """Whether in every case the winner meets the caps, and no plan that was tried is clearly better."""
        return bool((self.table.verdict == HOLDS).all())

    def _case(self, kind: str, end: str, progress: Progress) -> _Case:
        context = replace(self._winner._context, study=with_rates_at(self.study, kind, end))
        simulator = Simulator(context.study, context.ledger.pools, context.seed, boost=context.boost)
        with out_of_turn(), closing(Threads(simulator, available_cores())) as threads:
            runner = Runner(simulator, threads, progress)
            candidates = Candidates(runner, context.ledger, Stopping(self._samples))
            own, best = self._on_fresh_samples(context, candidates, self._best_plan(candidates))
        regret = difference(own, best)
        standing = candidates.caps.standing(own._plan, own._block)
        if standing.is_met and regret.mean <= 0:
            best, regret = own, difference(own, own)
        members = [each for each in self.study.components if each.kind_or_element == kind]
        row = {"kind": kind, "end": end, "factor": float(np.mean([factor_at(each, end) for each in members]))}
        row["verdict"] = _verdict(standing, regret)
        for name, estimate in {"loss": own.loss.total, "eens": own.eens, "regret": regret}.items():
            row |= {name: estimate.mean, f"{name}_stderr": estimate.stderr}
        row |= _tightest_cap(candidates.caps, standing)
        best_misses = MISSED in candidates.caps.standing(best._plan, best._block).verdicts
        return _Case(row | {"caps_can_be_met": not best_misses} | best._plan.decision_texts(), best._plan)

    def _best_plan(self, candidates: Candidates) -> Plan:
        plans = [self._winner._plan, *self._rivals]
        if not isinstance(self._results, Optimization):
            return plans[0]
        # The plans that lead at the study's own rates need not be near the best at others.
        space = Space.narrowed(candidates.runner.study, self._winner._context.narrowing)
        if self._results.method == by_asset.METHOD:
            plans += by_asset.choices_made_anew(candidates, space, plans[0], self._samples)
        best, visited = plans[0], set()
        while best not in visited:
            visited.add(best)
            entries = candidates.enter([*plans, *space.neighbours(best, with_assets=False)])
            if len(entries) > 1:
                best = candidates.race(entries, self._samples)[0].plan
            plans = [best]
        return best

    def _on_fresh_samples(
        self, context: Context, candidates: Candidates, best: Plan
    ) -> tuple[Result, Result]:
        plans = self._winner._plan, best
        samples = {plan: Sample(plan, FRESH_HISTORIES, candidates.caps.need_details) for plan in plans}
        candidates.runner.extend(samples.values(), self._samples, "Fresh samples")
        own, other = (Result(context, plan, samples[plan].whole, FRESH_HISTORIES) for plan in plans)
        return own, other

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        notes = list(self._winner.notes)
        if self._rivals:
            notes.append(
                "Only the leading plans and their neighbours were run again, so another may be better."
            )
        return notes

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """Its one table, by name."""
        return {"rates": self.table.copy()}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        rates = records_of(self.table.set_index("kind"))
        return {"holds": self.holds, "samples": self._samples, "rates": rates, "notes": self.notes}

    def _figures(self) -> RateFigures:
        plans = [case.best for case in self._cases]
        return RateFigures(self.study, self._winner._plan, bool(self._rivals), self.table, plans, self.notes)

    @in_turn()
    def __repr__(self) -> str:
        return as_text(describe_rates(self._figures()))

    @in_turn()
    def _repr_html_(self) -> str:
        return as_html(describe_rates(self._figures()))


def _verdict(standing: Standing, regret: Estimate) -> str:
    if MISSED in standing.verdicts:
        return MISSES_A_CAP
    if regret.interval()[0] > 0:
        return BEATEN
    return HOLDS if standing.is_met else MAY_MISS_A_CAP


def _tightest_cap(caps: Caps, standing: Standing) -> dict[str, Any]:
    if not caps:
        return {}
    row = caps.table_of(standing).iloc[int(standing.excesses().argmax())]
    return {"tightest_cap": row.name, **row.drop("verdict")}


def _leading_plans(found: Optimization) -> list[Plan]:
    plans = dict.fromkeys(found._trials[place].result._plan for place in _leading_places(found))
    return [plan for plan in plans if plan != found.best._plan]


def _leading_places(found: Optimization) -> Iterator[int]:
    places = [place for place in found._order if found._trials[place].can_be_chosen]
    yield from places[:LEADING]
    for factor in (0.5, 2.0):
        losses = np.nan_to_num(found._means[places]) @ found._context.ledger.rates_at(
            {COSTS_OF_FAILURE: factor}
        )
        yield from (places[each] for each in np.argsort(losses, kind="stable")[:LEADING_AT_OTHER_COSTS])
    if found.study.search.has_caps:
        frontier = found.frontier
        at = int(np.searchsorted(frontier.spend, found._spend_and_risk.spend.iloc[0]))
        near = frontier.index[max(at - ALONG_THE_FRONTIER, 0) : at + ALONG_THE_FRONTIER + 1]
        yield from (found._order[row] for row in near)
