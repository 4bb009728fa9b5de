"""How the best plan moves with prices. Each plan's loss is a straight line in a factor on any of them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis import wording
from mso_pandapower.analysis.estimates import CONFIDENCE, Estimate, t_quantile
from mso_pandapower.analysis.ledger import EENS, priced
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.search.optimization import Optimization, Trial

HIGHEST_FACTOR = 100.0
USUAL_PRICES = ("electricity", "wages", "hourly", "cm_hours", "pm_hours", "spares", "maintenance", "all")
FURTHER_PRICES = ("jobs", "callout", "holding")
FIRM, CLOSE, FEW_SAMPLES, THIN = "firm", "close", "few samples", "thin"


def lower_envelope(fixed: np.ndarray, slopes: np.ndarray, end: float) -> Iterator[tuple[float, float, int]]:
    """The stretches of [0, end], each with its lowest line. Of lines that are equal, the first."""
    noise, start = 1e-12 * (np.abs(fixed).max() + np.abs(slopes).max()), 0.0
    while start < end:
        values = fixed + start * slopes
        lowest = values <= values.min() + noise * (1 + start)
        line = int(np.argmax(lowest & (slopes <= slopes[lowest].min() + noise)))
        flatter = (slopes < slopes[line] - noise) & ~lowest
        crossings = (fixed[flatter] - fixed[line]) / (slopes[line] - slopes[flatter])
        stop = min(end, float(crossings.min(initial=end)))
        yield start, stop, line
        start = stop


class _Gap:
    """The paired differences of two plans' quantities, ready for any prices."""

    def __init__(self, first: Result, second: Result) -> None:
        count = min(first.samples, second.samples)
        own, other = (each._block.weighed(each._block.quantities[:count]) for each in (first, second))
        rows = own - other
        self._mean = rows.mean(axis=0)
        # The squared half-width of the interval is a quadratic form in the prices.
        self._doubt = np.cov(rows.T) * t_quantile((1 - CONFIDENCE) / 2, count) ** 2 / count

    def is_clear(self, rates: np.ndarray, unseen: float) -> bool:
        """Whether the first is shown to lose no less, even if the second loses `unseen` energy more."""
        gap = self._mean @ rates - unseen * rates[EENS]
        return bool(gap >= 0 and gap**2 >= rates @ self._doubt @ rates)


class Sensitivity:
    """The best plan at every factor from 0 to 100 on each set of prices."""

    def __init__(self, results: Optimization | Result, prices: Sequence[str] = ()) -> None:
        found = (
            results
            if isinstance(results, Optimization)
            else Optimization("", [Trial(results, "best")], results)
        )
        self._found, self._ledger = found, found._context.ledger
        places = [place for place in found._order if found._trials[place].can_be_chosen]
        self._plans, self._means = [found._trials[place].result for place in places], found._means[places]
        self._gap = lru_cache(4096)(_Gap)
        self._most = max(result.samples for result in self._plans)
        if not self._ledger.rates.any():
            raise InputError("prices: every price in this study is 0. Give it prices, and run it again.")
        further = [name for name in FURTHER_PRICES if self._ledger.rates[self._ledger.select(name)].any()]
        self.prices = list(dict.fromkeys(prices)) or [*USUAL_PRICES[:-2], *further, *USUAL_PRICES[-2:]]
        #: A row for each stretch of factors with one best plan. Its loss runs straight between the two ends.
        self.stretches = pd.DataFrame([row for name in self.prices for row in self._stretches(name)])

    def _lines(self, prices: str) -> tuple[np.ndarray, np.ndarray]:
        varied = self._ledger.rates * self._ledger.select(prices)
        return self._means @ (self._ledger.rates - varied), self._means @ varied

    def _stretches(self, prices: str) -> Iterator[dict[str, Any]]:
        fixed, slopes = self._lines(prices)
        for start, end, line in lower_envelope(fixed, slopes, HIGHEST_FACTOR):
            yield {
                "prices": prices,
                "from_factor": start,
                "to_factor": end,
                **self._plans[line]._plan.spelt(),
                "from_loss": fixed[line] + start * slopes[line],
                "to_loss": fixed[line] + end * slopes[line],
                "samples": self._plans[line].samples,
                "evidence": self._evidence(prices, self._plans[line], start, end),
            }

    def _evidence(self, prices: str, winner: Result, start: float, end: float) -> str:
        """Whether every other plan is clearly not the best over the middle half of the stretch."""
        if winner.samples < self._most:
            return FEW_SAMPLES
        evidence, trials = THIN if self._found._context.is_thin else FIRM, self._found._trials
        stakes = self._found._context.energy_at_stake
        for factor in (0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end):
            rates = self._ledger.rates_at({prices: factor})
            for trial in (each for each in trials if each.can_be_chosen and each.result is not winner):
                judges = [winner] if trial.anchor is None else [trials[trial.anchor].result, winner]
                if not any(
                    self._gap(trial.result, judge).is_clear(rates, stakes[judge is not self._plans[0]])
                    for judge in judges
                ):
                    if trial.result.samples < self._most:
                        return FEW_SAMPLES
                    evidence = CLOSE
        return evidence

    @in_turn()
    def curve(self, prices: str, factors: Sequence[float] | None = None) -> pd.DataFrame:
        """At each factor, by default the breakpoints: the least loss, its plan, and the winner's loss."""
        fixed, slopes = self._lines(prices)
        if factors is None:
            factors = sorted(
                {0.0, 1.0, *(end for _, end, _ in lower_envelope(fixed, slopes, HIGHEST_FACTOR))}
            )
        rows = []
        for factor in factors:
            rates = self._ledger.rates_at({prices: factor})
            losses = fixed + factor * slopes
            best = self._plans[int(losses.argmin())]
            stderr = Estimate.of(priced(best._weighed, rates)).stderr
            rows.append(
                {
                    **best._plan.spelt(),
                    "loss": losses.min(),
                    "loss_stderr": stderr,
                    "unchanged_plan": losses[0],
                }
            )
        return pd.DataFrame(rows, pd.Index(factors, name="factor"))

    @in_turn()
    def settling_options(self) -> list[str]:
        """The options of `mso optimize` that settle the stretches with few samples, if there are any."""
        unsettled, context = self.stretches[self.stretches.evidence == FEW_SAMPLES], self._found._context
        if unsettled.empty:
            return []
        prices, options = dict(context.prices), ["--method", "exhaustive", "--samples", str(self._most)]
        if self._found.method == "local":
            # Too many plans to try them all, so search again at the nearest unsettled prices.
            middle = (unsettled.from_factor + unsettled.to_factor) / 2
            nearest = np.abs(np.log(middle)).idxmin()
            name, options = unsettled.prices[nearest], []
            prices[name] = prices.get(name, 1.0) * float(f"{middle[nearest]:.3g}")
        options += ["--seed", str(context.seed)]
        options += [word for name, factor in prices.items() for word in ("--price", f"{name}={factor:.12g}")]
        return [*options, *context.narrowing]

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        partial = self._found.method in ("two-stage", "local", "")
        return [*self._found.notes, *["Only the plans that were simulated are compared."] * partial]

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """The stretches, and the loss curves at their breakpoints."""
        curves = pd.concat({name: self.curve(name) for name in self.prices}, names=["prices"])
        return {"stretches": self.stretches, "curves": curves.reset_index()}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"stretches": self.stretches.to_dict("records"), "notes": self.notes}

    @in_turn()
    def __repr__(self) -> str:
        return wording.as_text(wording.of_sensitivity(self))

    @in_turn()
    def _repr_html_(self) -> str:
        return wording.as_html(wording.of_sensitivity(self))
