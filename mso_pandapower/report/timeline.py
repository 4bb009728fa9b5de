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
# A window this many times as long as a usual job shows that job as a bar and not as a hair.
JOBS_IN_WINDOW = 30
JOBS_WANTED = 10
WORK = ("travel", "diagnosis", "cm", "pm")
_SETTLED = {"phase": "working", "level": 1.0, "stage": "closed", "job": "", "group": ""}


class Span(NamedTuple):
    name: str
    activity: str
    start: float
    end: float
    is_out: bool = True
    job: str = ""
    group: str = ""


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


def _activity(state: dict[str, Any]) -> str:
    if state["phase"] in WORK:
        return str(state["phase"])
    by_stage = {"travelling": "travel", "suspended": "spare"}
    by_phase = {"failed": "failed", "partial": "failed", "awaiting_pm": "due", "idle": "queued"}
    return by_stage.get(state["stage"]) or by_phase.get(state["phase"], "")


def _spans(log: pd.DataFrame, end: float) -> Iterator[Span]:
    """A component has three tracks, which may overlap: its own state, Shutdown and planned outages."""
    states = defaultdict[str, dict[str, Any]](_SETTLED.copy)
    running: dict[tuple[str, str], Span] = {}
    for row in log[log.kind != "output"].itertuples():
        name, track = row.component, "own" if row.kind in ("state", "job") else row.kind
        if track == "own":
            state = states[name]
            if row.kind == "state":
                state |= {"phase": row.event, "level": row.value}
            else:
                state |= {"stage": row.event, "job": row.job, "group": row.group}
            new = Span(
                name, _activity(state), row.hour, end, state["level"] == 0, state["job"], state["group"]
            )
        else:
            new = Span(name, track if row.event in ("begins", "closed") else "", row.hour, end)
        old = running.get((name, track))
        if old and old._replace(start=row.hour) == new:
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
    dips = np.cumsum(~is_low)
    steps = np.flatnonzero(is_low & (dips == np.bincount(dips, depth * np.diff(edges)).argmax()))
    return (float(edges[steps[0]]), float(edges[steps[-1] + 1])) if len(steps) else None


def _window(spans: list[Span], output: pd.Series, end: float) -> tuple[float, float]:
    jobs = [span for span in spans if span.activity in ("cm", "pm", "planned_outage")]
    if not jobs:
        return 0.0, end
    longest = max(jobs, key=lambda span: span.end - span.start)
    first, last = _worst_dip(output, end) or (longest.start, longest.end)
    usual = float(np.median([span.end - span.start for span in jobs]))
    # Where jobs are rare, it widens to take in some more of them.
    away = np.sort([abs(span.start + span.end - first - last) for span in jobs])[:JOBS_WANTED][-1]
    widest = JOBS_IN_WINDOW * max(usual, last - first)
    length = max(JOBS_IN_WINDOW * usual, 1.5 * (last - first), min(1.1 * away, widest))
    if length >= 0.8 * end:
        return 0.0, end
    start = float(np.clip((first + last - length) / 2, 0, end - length))
    # Empty stretches at either side are left off.
    seen = [span for span in _cut(spans, start, start + length) if span.activity != "shutdown"]
    first = min([first, *(span.start for span in seen)])
    last = max([last, *(span.end for span in seen)])
    room = 0.15 * (last - first)
    start, stop = max(start, first - room), min(start + length, last + room)
    return float(np.floor(start)), min(float(np.ceil(stop)), end)


def timeline_of(result: Result, history: int | None = None, window: Any = None) -> Timeline:
    history = typical_history(result) if history is None else history
    end = result.study.options.hours
    if window is not None:
        window = _checked(window, end)
    log = result.event_log(history, None if window else MOST_EVENTS)
    # Flickers are dropped after the cut, so a log that was cut may be well short of the limit.
    if not window and len(log) > MOST_EVENTS // 2:
        if log.hour.iloc[-1] > 0:
            end = min(end, float(log.hour.iloc[-1]))
        else:
            log = result.event_log(history)
    spans = _cut(list(_spans(log, end)), 0, end)
    steps = log[log.kind == "output"]
    output = _steps_within(pd.Series(steps.value.to_numpy(float), steps.hour.to_numpy()), 0, end)
    window = window or _window(spans, output, end)
    return Timeline(history, window, _cut(spans, *window), _steps_within(output, *window))


def _steps_within(steps: pd.Series, start: float, end: float) -> pd.Series:
    steps = steps[steps.index < end]
    steps = steps.set_axis(np.maximum(steps.index, start))
    return steps[~steps.index.duplicated(keep="last")]


def _checked(window: Any, hours: float) -> tuple[float, float]:
    try:
        start, end = map(float, window)
        if 0 <= start < end <= hours and not isinstance(window, str):
            return start, end
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"window: {window!r} is not a part of the mission. Give two hours in order, from 0 to {hours:g}."
    )


def lanes(spans: list[Span]) -> list[list[Span]]:
    """The work of one pool of teams, dealt out. Teams are alike, so a job goes to the first that is free."""
    found: list[list[Span]] = []
    visits: list[list[Span]] = []
    for span in sorted(spans, key=lambda each: (each.name, each.start)):
        if visits and (visits[-1][-1].name, visits[-1][-1].end) == (span.name, span.start):
            visits[-1].append(span)
        else:
            visits.append([span])
    for visit in sorted(visits, key=lambda each: each[0].start):
        lane = next((lane for lane in found if lane[-1].end <= visit[0].start), None)
        if lane is None:
            found.append(lane := [])
        lane += visit
    return found
