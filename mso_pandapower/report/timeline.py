"""Which history the Gantt chart shows, and which part of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis.ledger import EENS
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study
from mso_pandapower.report import storms, supply
from mso_pandapower.report.spans import Span, cut_to, spans_of
from mso_pandapower.report.storms import Spell

MOST_EVENTS = 100_000
# In a window this many times as long as a usual job, that job is still wide enough to see.
JOBS_IN_WINDOW = 30
# Where jobs are rare, the window widens to take in up to this many.
JOBS_WANTED = 10


@dataclass
class Timeline:
    """Everything is cut to the window."""

    history: int
    window: tuple[float, float]
    spans: list[Span]
    # The output at reference demand, from each hour on. A study with time series or storage has none,
    # and has what is shed instead.
    output: pd.Series | None
    shed: pd.Series | None
    stored: supply.Stored
    # The spells of weather that reach into the window, and the history's costliest if it is among them.
    spells: list[Spell]
    storm: Spell | None

    @cached_property
    def missing(self) -> pd.Series:
        """From each hour on: what is shed, or else how far the output is below its highest."""
        if self.output is None:
            assert self.shed is not None
            return self.shed
        return self.output.max() - self.output


def typical_history(result: Result) -> int:
    """The one with the median lost energy, of those that lose any."""
    lost = result._block.quantities[result._block.plain, EENS]
    order = np.argsort(lost, kind="stable")
    order = order[lost[order] > 0]
    return int(order[len(order) // 2]) if len(order) else 0


def _worst_dip(whole: Timeline) -> tuple[float, float] | None:
    """The unbroken stretch in which the most output is missing."""
    edges = np.r_[whole.missing.index, whole.window[1]]
    depth = whole.missing.to_numpy()
    is_low = depth > (0 if whole.output is None else 1e-6 * whole.output.max())
    if not is_low.any():
        return None
    # The low steps of one dip share a number.
    dips = np.cumsum(~is_low)
    worst = np.bincount(dips, weights=depth * np.diff(edges)).argmax()
    steps = np.flatnonzero(is_low & (dips == worst))
    return (float(edges[steps[0]]), float(edges[steps[-1] + 1])) if len(steps) else None


def _default_window(study: Study, whole: Timeline) -> tuple[float, float]:
    """Around the worst dip in output, or else around the longest job."""
    spans, end = whole.spans, whole.window[1]
    jobs = [span for span in spans if span.activity in ("cm", "pm", "planned_outage")]
    if study.is_stepwise:  # A window of many jobs would hide the hours in which demand and storage move.
        return supply.window_around(_worst_dip(whole), whole.stored, jobs, study.steps.step_hours, end)
    if not jobs:
        return 0.0, end
    longest = max(jobs, key=lambda span: span.hours)
    first, last = _worst_dip(whole) or (longest.start, longest.end)
    length = _window_length(jobs, first, last)
    if length >= 0.8 * end:
        return 0.0, end
    start = float(np.clip((first + last - length) / 2, 0, end - length))
    # Empty stretches at either side are left off.
    seen = [span for span in cut_to(spans, start, start + length) if span.activity != "shutdown"]
    first = min([first, *(span.start for span in seen)])
    last = max([last, *(span.end for span in seen)])
    margin = 0.15 * (last - first)
    stop = min(start + length, last + margin)
    start = max(start, first - margin)
    return float(np.floor(start)), min(float(np.ceil(stop)), end)


def _window_length(jobs: list[Span], first: float, last: float) -> float:
    """For a window that is centred on the hours from `first` to `last`."""
    usual = float(np.median([job.hours for job in jobs]))
    # The length that reaches the middle of a job is twice its distance from the centre.
    lengths_to_jobs = np.sort([abs(job.start + job.end - first - last) for job in jobs])
    to_wanted_jobs = lengths_to_jobs[:JOBS_WANTED][-1]
    widest = JOBS_IN_WINDOW * max(usual, last - first)
    return max(JOBS_IN_WINDOW * usual, 1.5 * (last - first), min(1.1 * to_wanted_jobs, widest))


def timeline_of(result: Result, history: int | None = None, window: Any = None) -> Timeline:
    if window is not None:
        window = _checked_window(window, result.study.options.hours)
    if history is None:
        whole = _stormy_history(result)
        # Of a very long history only the start has been read, and the window may lie beyond that.
        if whole is None or (window and window[1] > whole.window[1]):
            whole = _whole(result, whole.history if whole else typical_history(result), window is None)
    else:
        whole = _whole(result, history, window is None)
    end = whole.window[1]
    if window is None and whole.storm:
        window = storms.window_around(whole.storm, whole.spans, end)
    window = window or _default_window(result.study, whole)
    start, stop = window
    spells = [spell for spell in whole.spells if spell.end > start and spell.start < stop]
    return Timeline(
        whole.history,
        window,
        storms.with_stops(result.study, cut_to(whole.spans, start, stop), spells),
        None if whole.output is None else _steps_within(whole.output, start, stop),
        None if whole.shed is None else _steps_within(whole.shed, start, stop),
        supply.stored_within(whole.stored, start, stop),
        spells,
        whole.storm if whole.storm in spells else None,
    )


def _stormy_history(result: Result) -> Timeline | None:
    """The first candidate in which failures cluster, or else the first in which the weather brings one."""
    fallback = None
    for history in storms.likely_histories(result):
        whole = _whole(result, history, may_be_cut=True)
        if whole.storm and len(whole.storm.failures) >= storms.CLUSTER:
            return whole
        if whole.storm and not fallback:
            fallback = whole
    return fallback


def _whole(result: Result, history: int, may_be_cut: bool) -> Timeline:
    end = result.study.options.hours
    log = result.event_log(history, MOST_EVENTS if may_be_cut else None)
    # Shutdowns of no length are dropped after the cut, so a cut log may be well short of the limit.
    if may_be_cut and len(log) > MOST_EVENTS // 2:
        if (known := supply.known_until(log)) > 0:
            end = min(end, known)
        else:
            log = result.event_log(history)
    spans = cut_to(list(spans_of(log, end)), 0, end)
    output = shed = None
    if result.study.is_stepwise:
        shed = _steps_within(supply.shed_of(log), 0, end)
    else:
        steps = log[log.kind == "output"]
        output = _steps_within(pd.Series(steps.value.to_numpy(float), steps.hour.to_numpy()), 0, end)
    stored = supply.stored_within(supply.stored_of(log), 0, end)
    spells = storms.spells_of(result.study, log, end)
    whole = Timeline(history, (0.0, end), spans, output, shed, stored, spells, None)
    whole.storm = storms.costliest(spells, whole.missing, end)
    return whole


def _steps_within(steps: pd.Series, start: float, end: float) -> pd.Series:
    steps = steps[steps.index < end]
    steps = steps.set_axis(np.maximum(steps.index, start))
    return steps[~steps.index.duplicated(keep="last")]


def _checked_window(window: Any, hours: float) -> tuple[float, float]:
    try:
        start, end = map(float, window)
        if 0 <= start < end <= hours and not isinstance(window, str):
            return start, end
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"window: {window!r} is not a part of the mission. Give two hours in order, from 0 to {hours:g}."
    )
