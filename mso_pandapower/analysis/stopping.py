"""When enough histories have been run."""

import math
import sys
import time
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.analysis.result import FEW_OUTAGES
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner
from mso_pandapower.simulation.workload import default_samples

FIRST_LOOK = 32
MOST_SAMPLES = 100_000_000
_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600}


def whole_number(given: object, name: str, least: int, most: int) -> int:
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, Integral) or not least <= int(given) <= most:
        raise InputError(f"{name}: {given!r} is out of range. Give a whole number from {least} to {most:,}.")
    return int(given)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _share(given: float | str) -> float:
    text = str(given).strip()
    share = _number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 < share < 1:
        raise InputError(f"precision: {given!r} is not a share between 0 and 1. Write it like 1% or 0.01.")
    return share


def _seconds(given: float | str) -> float:
    text = str(given).strip().casefold()
    number = text if isinstance(given, Real) else text.rstrip("abcdefghijklmnopqrstuvwxyz")
    seconds = _number(number) * _SECONDS.get(text[len(number) :] or "s", math.nan)
    if not 0 < seconds < math.inf:
        raise InputError(f"time_budget: {given!r} is not a length of time. Write it like 90s, 10m or 2h.")
    return seconds


class Stopping:
    """A run ends at the first limit that it meets."""

    def __init__(
        self,
        samples: int | None = None,
        precision: float | str | None = None,
        time_budget: float | str | None = None,
    ) -> None:
        self.samples = None if samples is None else whole_number(samples, "samples", 1, MOST_SAMPLES)
        self.precision = None if precision is None else _share(precision)
        self._seconds = math.inf if time_budget is None else _seconds(time_budget)
        self._began = time.monotonic()
        # The share of the budget that may be used by now. A search saves some for its fresh samples.
        self.share = 1.0
        self.ran_out = False
        # The most histories that memory holds, and which limit it was that ran out.
        self.room, self.spent = sys.maxsize, "time budget"
        self._pace = 0.0

    @property
    def limits(self) -> tuple[int | None, float | None, float]:
        return self.samples, self.precision, self._seconds

    @property
    def is_open_ended(self) -> bool:
        return self.precision is not None or self._seconds < math.inf

    def most(self, study: Study) -> int:
        return self.samples or default_samples(study) * (500 if self.is_open_ended else 1)

    def extend(self, runner: Runner, samples: Sequence[Sample], histories: int, label: str) -> int:
        """As far towards this many histories as time and memory allow. Returns how many all now have."""
        have = min(sample.count for sample in samples)
        if self._seconds < math.inf:
            left = self._seconds * self.share - (time.monotonic() - self._began)
            affordable = have + int(left / max(self._pace, 1e-9) / len(samples))
            if affordable < histories:
                self.ran_out, histories = True, max(affordable, have or min(histories, FIRST_LOOK))
        wanted = sum(max(histories - sample.count, 0) for sample in samples)
        if wanted > (spare := self.room * self.share - runner.histories):
            fitting = max(have + int(spare / len(samples)), have or min(histories, FIRST_LOOK))
            if fitting < histories:
                self.ran_out, self.spent, histories = True, "memory", fitting
        began, before = time.monotonic(), runner.histories
        runner.extend(samples, histories, label)
        if runner.histories > before:
            self._pace = (time.monotonic() - began) / (runner.histories - before)
        return max(histories, have)

    def settle(self, runner: Runner, context: Context, samples: Sequence[Sample], label: str) -> list[str]:
        """Run until the first sample is precise enough. Returns a note if it could not be."""
        most = self.most(runner.study)
        if not self.is_open_ended:
            runner.extend(samples, most, label)
            return []
        wanted, had, usual = min(most, FIRST_LOOK), -1, default_samples(runner.study)
        while (count := self.extend(runner, samples, wanted, label)) > had:
            reached, had = precision_of(context.ledger, samples[0]), count
            if self.precision and reached <= self.precision and _is_thin(runner, context, samples):
                reached = math.nan
            if self.precision and reached <= self.precision and count >= min(most, 4 * FIRST_LOOK):
                return []
            if count >= most or (
                self.precision and not self.samples and count >= 20 * usual and math.isnan(reached)
            ):
                break
            growth = 1.05 * (reached / self.precision) ** 2 if self.precision and reached < math.inf else 4
            wanted = min(most, math.ceil(count * min(max(growth, 1.2), 4)))
        if not self.precision:
            return [f"The memory ran out at {count:,} histories."] * (self.spent == "memory")
        limit = f"the {self.spent} ran out" if self.ran_out else "the limit on samples was reached"
        return [f"The precision of {100 * self.precision:g}% was not met: {limit} at {count:,} histories."]


def _is_thin(runner: Runner, context: Context, samples: Sequence[Sample]) -> bool:
    watch, simulator = context.watch, runner.simulator
    return any(watch and watch.note(simulator, each.plan, each.whole, each.first_history) for each in samples)


def precision_of(ledger: Ledger, sample: Sample) -> float:
    """The wider of the 95% half-widths of EENS and loss, as a share of the mean. NaN with no outage seen."""
    block = sample.whole
    quantities = ledger.completed(sample.plan, block.quantities)
    outages = np.count_nonzero(quantities[:, EENS])
    if outages < FEW_OUTAGES:
        return math.inf if outages else math.nan
    quantities = block.weighed(quantities)
    estimates = map(Estimate.of, (quantities[:, EENS], priced(quantities, ledger.rates)))
    return max(each.interval()[1] / each.mean - 1 for each in estimates if each.mean > 0)
