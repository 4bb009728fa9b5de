"""One history as spans of time: what each component and each team was doing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis.ledger import EENS
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import InputError

MOST_EVENTS = 100_000
# In a window this many times as long as a usual job, that job is still wide enough to see.
JOBS_IN_WINDOW = 30
# Where jobs are rare, the window widens to take in up to this many.
JOBS_WANTED = 10
# The activities that occupy a team.
WORK = ("travel", "diagnosis", "cm", "pm")
_ACTIVITY_BY_STAGE = {"travelling": "travel", "suspended": "spare"}
_ACTIVITY_BY_PHASE = {"failed": "failed", "partial": "failed", "awaiting_pm": "due", "idle": "queued"}


class Span(NamedTuple):
    """A stretch of time in which a component or a tie does one thing."""

    name: str
    # Empty while there is nothing to show.
    activity: str
    start: float
    end: float
    is_out: bool = True
    job: str = ""
    group: str = ""

    @property
    def hours(self) -> float:
        return self.end - self.start


@dataclass
class Timeline:
    """Everything is cut to the window."""

    history: int
    window: tuple[float, float]
    spans: list[Span]
    # The output at reference demand, from each hour on.
    output: pd.Series


def typical_history(result: Result) -> int:
    """The one with the median lost energy, of those that lose any."""
    lost = result._block.quantities[result._block.plain, EENS]
    order = np.argsort(lost, kind="stable")
    order = order[lost[order] > 0]
    return int(order[len(order) // 2]) if len(order) else 0


@dataclass
class _ComponentState:
    """What the event log has last said of a component, and of its job."""

    phase: str = "working"
    level: float = 1.0
    stage: str = "closed"
    job: str = ""
    group: str = ""

    def update(self, row: Any) -> None:
        if row.kind == "state":
            self.phase = row.event
            self.level = row.value
        else:
            self.stage = row.event
            self.job = row.job
            self.group = row.group

    @property
    def activity(self) -> str:
        if self.phase in WORK:
            return str(self.phase)
        return _ACTIVITY_BY_STAGE.get(self.stage) or _ACTIVITY_BY_PHASE.get(self.phase, "")


def _spans(log: pd.DataFrame, end: float) -> Iterator[Span]:
    """A component has three tracks, which may overlap: its own state, Shutdown and planned outages."""
    states: dict[str, _ComponentState] = defaultdict(_ComponentState)
    running: dict[tuple[str, str], Span] = {}
    for row in log[log.kind != "output"].itertuples():
        name = row.component
        if row.kind in ("state", "job"):
            track = "own"
            state = states[name]
            state.update(row)
            new = Span(
                name, state.activity, row.hour, end, is_out=state.level == 0, job=state.job, group=state.group
            )
        else:
            track = row.kind
            new = Span(name, track if row.event in ("begins", "closed") else "", row.hour, end)
        old = running.get((name, track))
        if old and old._replace(start=row.hour) == new:  # Nothing that is shown has changed.
            continue
        if old and old.activity and old.start < row.hour:
            yield old._replace(end=row.hour)
        running[name, track] = new
    yield from (span for span in running.values() if span.activity)


def _cut(spans: list[Span], start: float, end: float) -> list[Span]:
    inside = (span for span in spans if span.end > start and span.start < end)
    return [span._replace(start=max(span.start, start), end=min(span.end, end)) for span in inside]


def _worst_dip(output: pd.Series, end: float) -> tuple[float, float] | None:
    """The unbroken stretch in which the most output is missing."""
    edges = np.r_[output.index, end]
    depth = output.max() - output.to_numpy()
    is_low = depth > 1e-6 * output.max()
    if not is_low.any():
        return None
    # The low steps of one dip share a number.
    dips = np.cumsum(~is_low)
    worst = np.bincount(dips, weights=depth * np.diff(edges)).argmax()
    steps = np.flatnonzero(is_low & (dips == worst))
    return (float(edges[steps[0]]), float(edges[steps[-1] + 1])) if len(steps) else None


def _default_window(spans: list[Span], output: pd.Series, end: float) -> tuple[float, float]:
    """Around the worst dip in output, or else around the longest job."""
    jobs = [span for span in spans if span.activity in ("cm", "pm", "planned_outage")]
    if not jobs:
        return 0.0, end
    longest = max(jobs, key=lambda span: span.hours)
    first, last = _worst_dip(output, end) or (longest.start, longest.end)
    length = _window_length(jobs, first, last)
    if length >= 0.8 * end:
        return 0.0, end
    start = float(np.clip((first + last - length) / 2, 0, end - length))
    # Empty stretches at either side are left off.
    seen = [span for span in _cut(spans, start, start + length) if span.activity != "shutdown"]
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
    history = typical_history(result) if history is None else history
    end = result.study.options.hours
    if window is not None:
        window = _checked_window(window, end)
    log = result.event_log(history, None if window else MOST_EVENTS)
    # Shutdowns of no length are dropped after the cut, so a cut log may be well short of the limit.
    if not window and len(log) > MOST_EVENTS // 2:
        if log.hour.iloc[-1] > 0:
            end = min(end, float(log.hour.iloc[-1]))
        else:
            log = result.event_log(history)
    spans = _cut(list(_spans(log, end)), 0, end)
    steps = log[log.kind == "output"]
    output = _steps_within(pd.Series(steps.value.to_numpy(float), steps.hour.to_numpy()), 0, end)
    window = window or _default_window(spans, output, end)
    return Timeline(history, window, _cut(spans, *window), _steps_within(output, *window))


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


def split_among_teams(spans: list[Span]) -> list[list[Span]]:
    """The work of each team of one pool. Teams are alike, so a visit goes to the first that is free."""
    teams: list[list[Span]] = []
    for visit in sorted(_visits(spans), key=lambda visit: visit[0].start):
        for work in teams:
            if work[-1].end <= visit[0].start:
                work.extend(visit)
                break
        else:
            teams.append(visit)
    return teams


def _visits(spans: list[Span]) -> list[list[Span]]:
    """The unbroken runs of work on one component."""
    visits: list[list[Span]] = []
    previous = None
    for span in sorted(spans, key=lambda span: (span.name, span.start)):
        if previous and previous.name == span.name and previous.end == span.start:
            visits[-1].append(span)
        else:
            visits.append([span])
        previous = span
    return visits
