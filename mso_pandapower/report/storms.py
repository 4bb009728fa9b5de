"""The weather in one history: its spells, the failures in them, and the work that they stop."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis.ledger import CM_JOBS, EENS
from mso_pandapower.analysis.result import Result
from mso_pandapower.model.study import Study
from mso_pandapower.model.weather import Weather
from mso_pandapower.report.spans import WORK, Span, lost_between

# A spell with so many failures is preferred to any with fewer.
CLUSTER = 2
# The first history to be tried is bad, but no freak: this share of them lose less energy.
BAD = 0.9
# Each history that is tried has to be run again.
MOST_TRIED = 7
# In a window of so many times its length, a spell or a usual job can still be seen.
LONGEST_WINDOW = 30


class Failure(NamedTuple):
    name: str
    start: float
    # When it is renewed, or else the end of the history.
    end: float


class Spell(NamedTuple):
    weather: Weather
    start: float
    end: float
    # Those of its targets. In two spells at once, a failure counts to the one with the higher factor.
    failures: list[Failure]

    @property
    def hours(self) -> float:
        return self.end - self.start


def likely_histories(result: Result) -> list[int]:
    """Those to try for a storm. A rare one shows in the most repairs, or in the most lost energy."""
    if not result.study.weather:
        return []
    quantities = result._block.quantities[result._block.plain]
    by_energy = np.lexsort((quantities[:, CM_JOBS], quantities[:, EENS]))
    by_repairs = np.argsort(quantities[:, CM_JOBS], kind="stable")
    worst = chain.from_iterable(zip(by_repairs[::-1][:MOST_TRIED], by_energy[::-1], strict=False))
    return list(dict.fromkeys(map(int, [by_energy[int(BAD * len(by_energy))], *worst])))[:MOST_TRIED]


def _targets(study: Study) -> dict[str, set[str]]:
    """The names of the components, by that of the weather."""
    return {
        each.name: {str(study.components[position].name) for position in study.targeted(each)}
        for each in study.weather
    }


def _failures(log: pd.DataFrame, end: float) -> list[Failure]:
    """In order. A component has a mode from its failure until it is renewed."""
    failures = []
    since: dict[str, float] = {}
    for hour, name, mode in log.loc[log.kind == "state", ["hour", "component", "mode"]].to_numpy():
        if mode:
            since.setdefault(name, hour)
        elif name in since:
            failures.append(Failure(name, since.pop(name), hour))
    failures += [Failure(name, hour, end) for name, hour in since.items()]
    return sorted(failures, key=lambda failure: failure.start)


def spells_of(study: Study, log: pd.DataFrame, end: float) -> list[Spell]:
    """Within the mission, by their start."""
    if not study.weather:
        return []
    failures, targets = _failures(log, end), _targets(study)
    hours = [failure.start for failure in failures]
    counted: set[Failure] = set()
    spells = []
    for weather in sorted(study.weather, key=lambda each: -each.failure_factor):
        rows = log[(log.kind == "weather") & (log.component == weather.name)]
        # They begin and end in turn, and the last may outlast the log.
        edges = np.clip(np.r_[rows.hour, end], 0, end).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=False):
            first, last = np.searchsorted(hours, [start, stop], side="right")
            own = [each for each in failures[first:last] if each.name in targets[weather.name]]
            if start < stop:
                spells.append(Spell(weather, start, stop, [each for each in own if each not in counted]))
                counted.update(own)
    return sorted(spells, key=lambda spell: spell.start)


def costliest(spells: list[Spell], missing: pd.Series, end: float) -> Spell | None:
    """Of those with failures, by the output that is missing until the last of them is repaired."""

    def cost(spell: Spell) -> tuple[bool, float, int]:
        repaired = max(failure.end for failure in spell.failures)
        lost = float(lost_between(missing, end, spell.failures[0].start, repaired))
        return len(spell.failures) >= CLUSTER, lost, len(spell.failures)

    return max((spell for spell in spells if spell.failures), key=cost, default=None)


def window_around(storm: Spell, spans: list[Span], end: float) -> tuple[float, float]:
    """From just before the spell until its queue is gone. One very long repair runs off the edge."""
    failures = {failure.name: failure for failure in storm.failures}
    repairs = [
        span
        for span in spans
        if span.activity == "cm"
        and span.name in failures
        and failures[span.name].start <= span.start < failures[span.name].end
    ]
    usual = float(np.median([span.hours for span in repairs] or [0.0])) or storm.hours
    queue_is_gone = max([storm.end, *(span.start for span in repairs)])
    repaired = max(failure.end for failure in storm.failures)
    longest = LONGEST_WINDOW * max(storm.hours, usual)
    last = max(storm.end, min(repaired, queue_is_gone + 2 * usual, storm.start + longest))
    margin = 0.06 * (last - storm.start)
    return max(0.0, float(np.floor(storm.start - margin))), min(end, float(np.ceil(last + margin)))


def with_stops(study: Study, spans: list[Span], spells: list[Spell]) -> list[Span]:
    """The log does not say when the weather stops a job, so that is worked out from the spells."""
    targets = _targets(study)
    stops = defaultdict[str, list[Spell]](list)
    for spell in spells:
        for name in targets[spell.weather.name] if spell.weather.stops_work else ():
            stops[name].append(spell)
    return [part for span in spans for part in _split(span, stops[span.name])]


def _split(span: Span, stops: list[Spell]) -> Iterator[Span]:
    """`stops` are in the order of their start, and may overlap."""
    is_waiting = span.activity == "queued" or (span.activity == "failed" and span.job == "cm")
    if not (is_waiting or span.activity in WORK):
        yield span
        return
    reached = span.start
    for spell in stops:
        start, end = max(spell.start, reached), min(spell.end, span.end)
        if start < end:
            if reached < start:
                yield span._replace(start=reached, end=start)
            yield span._replace(activity="held" if is_waiting else "paused", start=start, end=end)
            reached = end
    if reached < span.end:
        yield span._replace(start=reached)
