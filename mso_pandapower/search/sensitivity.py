"""How the best plan moves with prices. Each plan's loss is a straight line in a factor on any of them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis.estimates import CONFIDENCE, Estimate, t_quantile
from mso_pandapower.analysis.ledger import priced, ready_to_price
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.trials import Trial, first_quantities
from mso_pandapower.wording.layout import as_html, as_text
from mso_pandapower.wording.records import SensitivityFigures
from mso_pandapower.wording.sensitivity import describe_sensitivity

HIGHEST_FACTOR = 100.0
# The sets of prices that are varied by default: the paper's, with the others only where a study has them.
USUAL_PRICES = ("electricity", "wages", "hourly", "cm_hours", "pm_hours", "spares")
FURTHER_PRICES = ("jobs", "callout", "holding")
OVERALL_PRICES = ("maintenance", "all")
FIRM, CLOSE, FEW_SAMPLES, THIN = "firm", "close", "few samples", "thin"


class Stretch(NamedTuple):
    """A range of factors over which one line is the lowest."""

    start: float
    end: float
    line: int


def lower_envelope(fixed: np.ndarray, slopes: np.ndarray, end: float) -> Iterator[Stretch]:
    """The stretches of [0, end], each with its lowest line. Of lines that are equal, the first."""
    noise = 1e-12 * (np.abs(fixed).max() + np.abs(slopes).max())
    start = 0.0
    while start < end:
        values = fixed + start * slopes
        lowest = values <= values.min() + noise * (1 + start)
        line = int(np.argmax(lowest & (slopes <= slopes[lowest].min() + noise)))
        flatter = (slopes < slopes[line] - noise) & ~lowest
        crossings = (fixed[flatter] - fixed[line]) / (slopes[line] - slopes[flatter])
        stop = min(end, float(crossings.min(initial=end)))
        yield Stretch(start, stop, line)
        start = stop


class _Gap:
    """The paired differences of two plans' quantities, ready for any prices."""

    def __init__(self, first: Result, second: Result) -> None:
        count = min(first.samples, second.samples)
        rows = ready_to_price(first_quantities(first, count) - first_quantities(second, count))
        self._mean = rows.mean(axis=0)
        self._a_mwh = first._context.ledger.a_mwh
        # The squared half-width of the interval is a quadratic form in the prices.
        self._doubt = np.cov(rows.T) * t_quantile((1 - CONFIDENCE) / 2, count) ** 2 / count

    def is_clear(self, rates: np.ndarray, unseen: float) -> bool:
        """Whether the first is shown to cost no less, even if the second sheds `unseen` energy more."""
        gap = self._mean @ rates - unseen * (self._a_mwh @ rates)
        return bool(gap >= 0 and gap**2 >= rates @ self._doubt @ rates)


class Sensitivity:
    """The best plan at every factor from 0 to 100 on each set of prices."""

    def __init__(self, results: Optimization | Result, prices: Sequence[str] = ()) -> None:
        if isinstance(results, Optimization):
            found = results
        else:
            found = Optimization("", [Trial(results, "best")], results)
        self._found = found
        self._ledger = found._context.ledger
        places = [place for place in found._order if found._trials[place].can_be_chosen]
        # The plans that may be chosen, with the winner at today's prices first.
        self._results = [found._trials[place].result for place in places]
        self._means = ready_to_price(found._means[places])
        self._gap = lru_cache(4096)(_Gap)
        self._full_samples = max(result.samples for result in self._results)
        if not self._ledger.has_prices:
            raise InputError("prices: every price in this study is 0. Give it prices, and run it again.")
        further = filter(self._ledger.is_priced, FURTHER_PRICES)
        self.prices = list(dict.fromkeys(prices)) or [*USUAL_PRICES, *further, *OVERALL_PRICES]
        #: A row for each stretch of factors with one best plan. Its loss runs straight between the two ends.
        self.stretches = pd.DataFrame([row for name in self.prices for row in self._stretches(name)])

    def _lines(self, prices: str) -> tuple[np.ndarray, np.ndarray]:
        """Each plan's loss at a factor of 0 on these prices, and its slope."""
        varied = np.where(self._ledger.select(prices), self._ledger.rates, 0.0)
        return self._means @ (self._ledger.rates - varied), self._means @ varied

    def _stretches(self, prices: str) -> Iterator[dict[str, Any]]:
        fixed, slopes = self._lines(prices)
        for start, end, line in lower_envelope(fixed, slopes, HIGHEST_FACTOR):
            winner = self._results[line]
            yield {
                "prices": prices,
                "from_factor": start,
                "to_factor": end,
                **winner._plan.decision_texts(),
                "from_loss": fixed[line] + start * slopes[line],
                "to_loss": fixed[line] + end * slopes[line],
                "samples": winner.samples,
                "evidence": self._evidence(prices, winner, start, end),
            }

    def _evidence(self, prices: str, winner: Result, start: float, end: float) -> str:
        """Whether every other plan is clearly not the best over the middle half of the stretch."""
        if winner.samples < self._full_samples:
            return FEW_SAMPLES
        evidence = THIN if self._found._context.is_thin else FIRM
        rivals = [
            trial for trial in self._found._trials if trial.can_be_chosen and trial.result is not winner
        ]
        for factor in (0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end):
            rates = self._ledger.rates_at({prices: factor})
            for rival in rivals:
                if self._is_clearly_beaten(rival, winner, rates):
                    continue
                if rival.result.samples < self._full_samples:
                    return FEW_SAMPLES
                evidence = CLOSE
        return evidence

    def _is_clearly_beaten(self, rival: Trial, winner: Result, rates: np.ndarray) -> bool:
        """By the plan that beat it in the search, or by the winner at these prices."""
        stake_of_best, stake_of_others = self._found._context.energy_at_stake
        betters = [winner] if rival.anchor is None else [self._found._trials[rival.anchor].result, winner]
        for better in betters:
            unseen = stake_of_best if better is self._results[0] else stake_of_others
            if self._gap(rival.result, better).is_clear(rates, unseen):
                return True
        return False

    @in_turn()
    def curve(self, prices: str, factors: Sequence[float] | None = None) -> pd.DataFrame:
        """At each factor, by default the breakpoints: the least cost, its plan, and the winner's cost."""
        fixed, slopes = self._lines(prices)
        if factors is None:
            ends = [stretch.end for stretch in lower_envelope(fixed, slopes, HIGHEST_FACTOR)]
            factors = sorted({0.0, 1.0, *ends})
        rows = []
        for factor in factors:
            rates = self._ledger.rates_at({prices: factor})
            losses = fixed + factor * slopes
            best = self._results[int(losses.argmin())]
            stderr = Estimate.of(priced(best._weighed, rates)).stderr
            rows.append(
                {
                    **best._plan.decision_texts(),
                    "loss": losses.min(),
                    "loss_stderr": stderr,
                    "unchanged_plan": losses[0],
                }
            )
        return pd.DataFrame(rows, pd.Index(factors, name="factor"))

    @in_turn()
    def settling_options(self) -> list[str]:
        """The options of `mso optimize` that settle the stretches with few samples, if there are any."""
        unsettled = self.stretches[self.stretches.evidence == FEW_SAMPLES]
        if unsettled.empty:
            return []
        context = self._found._context
        prices = dict(context.prices)
        options = []
        if self._found.method in ("local", "by-asset"):
            # There are too many plans to try them all, so search again at the nearest unsettled prices.
            middle = (unsettled.from_factor + unsettled.to_factor) / 2
            nearest = np.abs(np.log(middle)).idxmin()
            name = unsettled.prices[nearest]
            prices[name] = prices.get(name, 1.0) * float(f"{middle[nearest]:.3g}")
        else:
            options += ["--method", "exhaustive", "--samples", str(self._full_samples)]
        options += ["--seed", str(context.seed)]
        for name, factor in prices.items():
            options += ["--price", f"{name}={factor:.12g}"]
        return [*options, *context.narrowing]

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        notes = list(self._found.notes)
        if self._found.method not in ("race", "exhaustive"):
            notes.append("Only the plans that were simulated are compared.")
        if self._found.method and self._found.study.search.has_caps:
            notes.append(
                "Only plans that meet the caps at the study's own prices are compared. At higher prices of "
                "maintenance, they may break the budget."
            )
        return notes

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """The stretches, and the cost curves at their breakpoints."""
        curves = pd.concat({name: self.curve(name) for name in self.prices}, names=["prices"])
        return {"stretches": self.stretches, "curves": curves.reset_index()}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"stretches": self.stretches.to_dict("records"), "notes": self.notes}

    @in_turn()
    def __repr__(self) -> str:
        return as_text(describe_sensitivity(sensitivity_figures(self)))

    @in_turn()
    def _repr_html_(self) -> str:
        return as_html(describe_sensitivity(sensitivity_figures(self)))


def sensitivity_figures(sensitivity: Sensitivity) -> SensitivityFigures:
    """What `wording` needs to describe the stretches."""
    found = sensitivity._found
    by_spelling = {
        tuple(result._plan.decision_texts().values()): result._plan for result in sensitivity._results
    }
    decisions = list(sensitivity._results[0]._plan.decision_texts())
    spellings = sensitivity.stretches[decisions].itertuples(index=False, name=None)
    return SensitivityFigures(
        study=found.study,
        method=found.method,
        best=found.best._plan,
        has_rivals=len(sensitivity._results) > 1,
        stretches=sensitivity.stretches,
        plans=[by_spelling[spelling] for spelling in spellings],
        notes=sensitivity.notes,
    )
