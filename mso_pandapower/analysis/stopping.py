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
from mso_pandapower.analysis.weather_notes import lacks_spells
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner
from mso_pandapower.simulation.workload import default_samples

# The histories that are run before the first look at the figures.
FIRST_LOOK = 32
# The fewest that a plan of an exhaustive search gets, if the number of samples is not given.
FEWEST_EXHAUSTIVE = 500
# So many times the default samples: the most for an open-ended run, and for one that shows too few outages.
OPEN_ENDED_FACTOR = 500
GIVE_UP_FACTOR = 20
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
    share = _number(text[:-1]) / 100 if text.endswith("%") else _number(text)
    if not 0 < share < 1:
        raise InputError(f"precision: {given!r} is not a share between 0 and 1. Write it like 1% or 0.01.")
    return share


def _seconds(given: float | str) -> float:
    text = str(given).strip().casefold()
    number = text if isinstance(given, Real) else text.rstrip("abcdefghijklmnopqrstuvwxyz")
    unit = text[len(number) :] or "s"
    seconds = _number(number) * _SECONDS.get(unit, math.nan)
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
        # Which limit it was that ran out.
        self.exhausted = "time budget"
        self.histories_in_memory = sys.maxsize
        self._seconds_per_history = 0.0

    @property
    def limits(self) -> tuple[int | None, float | None, float]:
        return self.samples, self.precision, self._seconds

    @property
    def is_open_ended(self) -> bool:
        return self.precision is not None or self._seconds < math.inf

    def most(self, study: Study) -> int:
        """The most histories that a plan may get."""
        if self.samples:
            return self.samples
        return default_samples(study) * OPEN_ENDED_FACTOR if self.is_open_ended else default_samples(study)

    def extend(self, runner: Runner, samples: Sequence[Sample], histories: int, label: str) -> int:
        """As far towards this many histories as time and memory allow. Returns how many all now have."""
        have = min(sample.count for sample in samples)
        histories = self._within_time(samples, have, histories)
        histories = self._within_memory(runner, samples, have, histories)
        began = time.monotonic()
        run_before = runner.histories
        runner.extend(samples, histories, label)
        if runner.histories > run_before:
            self._seconds_per_history = (time.monotonic() - began) / (runner.histories - run_before)
        return max(histories, have)

    def _within_time(self, samples: Sequence[Sample], have: int, histories: int) -> int:
        if self._seconds == math.inf:
            return histories
        left = self._seconds * self.share - (time.monotonic() - self._began)
        affordable = have + int(left / max(self._seconds_per_history, 1e-9) / len(samples))
        if affordable >= histories:
            return histories
        self.ran_out = True
        return max(affordable, _fewest(have, histories))

    def _within_memory(self, runner: Runner, samples: Sequence[Sample], have: int, histories: int) -> int:
        wanted = sum(max(histories - sample.count, 0) for sample in samples)
        room = self.histories_in_memory * self.share - runner.histories
        if wanted <= room:
            return histories
        fitting = max(have + int(room / len(samples)), _fewest(have, histories))
        if fitting >= histories:
            return histories
        self.ran_out = True
        self.exhausted = "memory"
        return fitting

    def settle(self, runner: Runner, context: Context, samples: Sequence[Sample], label: str) -> list[str]:
        """Run until the first sample is precise enough. Returns a note if it could not be."""
        most = self.most(runner.study)
        if not self.is_open_ended:
            runner.extend(samples, most, label)
            return []
        give_up_at = GIVE_UP_FACTOR * default_samples(runner.study)
        count = self.extend(runner, samples, min(most, FIRST_LOOK), label)
        while True:
            reached = precision_of(context.ledger, samples[0])
            if self.precision and reached <= self.precision:
                if _is_thin(runner, context, samples):
                    reached = math.nan
                elif count >= min(most, 4 * FIRST_LOOK):
                    return []
            is_hopeless = self.precision and not self.samples and count >= give_up_at and math.isnan(reached)
            if count >= most or is_hopeless:
                break
            before = count
            count = self.extend(runner, samples, min(most, math.ceil(count * self._growth(reached))), label)
            if count <= before:
                break
        return self._notes_on_stopping_at(count)

    def _growth(self, reached: float) -> float:
        """The factor on the histories for the next look. An error falls with the root of their number."""
        if self.precision and reached < math.inf:
            return min(max(1.05 * (reached / self.precision) ** 2, 1.2), 4)
        return 4

    def _notes_on_stopping_at(self, count: int) -> list[str]:
        if not self.precision:
            return [f"The memory ran out at {count:,} histories."] if self.exhausted == "memory" else []
        limit = f"the {self.exhausted} ran out" if self.ran_out else "the limit on samples was reached"
        return [f"The precision of {100 * self.precision:g}% was not met: {limit} at {count:,} histories."]


def _fewest(have: int, histories: int) -> int:
    """Whatever the limits, a sample keeps what it has, and an empty one gets a first look."""
    return have or min(histories, FIRST_LOOK)


def _is_thin(runner: Runner, context: Context, samples: Sequence[Sample]) -> bool:
    monitor = context.monitor
    if monitor is None:
        return False
    if lacks_spells(context.study, samples[0].whole.tally, samples[0].count):
        return True
    return any(monitor.note(runner.simulator, each.plan, each.whole, each.first_history) for each in samples)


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
