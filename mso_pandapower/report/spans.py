"""An event log as spans of time: what each component and each team was doing."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# The activities in which a team is at work. It also stays with a job that the weather has paused.
WORK = ("travel", "diagnosis", "cm", "pm", "inspection")
WITH_TEAM = (*WORK, "paused")
_ACTIVITY_BY_STAGE = {"travelling": "travel", "suspended": "spare"}
_INSPECTION_BY_STAGE = {"travelling": "travel", "active": "inspection"}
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

    @property
    def is_incidental(self) -> bool:
        """Shutdown and inspections do not earn a component of a large system a row."""
        return self.activity == "shutdown" or self.job == "inspection"

    @property
    def pool(self) -> str:
        """Which dedicated teams do it."""
        return "pm" if self.job == "inspection" else self.job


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


def spans_of(log: pd.DataFrame, end: float) -> Iterator[Span]:
    """A component's tracks may overlap: its own state, Shutdown, planned outages, trips and inspections.

    A find is a span of no length.
    """
    states: dict[str, _ComponentState] = defaultdict(_ComponentState)
    running: dict[tuple[str, str], Span] = {}
    # One fault may trip several areas, which come back at different times.
    tripped = Counter[str]()
    for row in log[~log.kind.isin(("output", "shed", "storage", "weather"))].itertuples():
        name = row.component
        if row.kind == "inspection":
            if row.event == "found":
                yield Span(name, "found", row.hour, row.hour, is_out=False, job="inspection")
            continue
        if row.job == "inspection":  # It runs beside any job of the component's own.
            track = "inspection"
            activity = _INSPECTION_BY_STAGE.get(row.event, "")
            new = Span(name, activity, row.hour, end, is_out=False, job=row.job, group=row.group)
        elif row.kind in ("state", "job"):
            track = "own"
            state = states[name]
            state.update(row)
            new = Span(
                name, state.activity, row.hour, end, is_out=state.level == 0, job=state.job, group=state.group
            )
        elif row.kind == "trip":
            track = "trip"
            tripped[name] += 1 if row.event == "begins" else -1
            new = Span(name, track if tripped[name] > 0 else "", row.hour, end)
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


def cut_to(spans: list[Span], start: float, end: float) -> list[Span]:
    inside = (span for span in spans if span.end > start and span.start < end)
    return [span._replace(start=max(span.start, start), end=min(span.end, end)) for span in inside]


def lost_between(missing: pd.Series, end: float, starts: Any, ends: Any) -> np.ndarray:
    """The energy that is missing in each stretch. `missing` is the power from each hour on, until `end`."""
    edges = np.r_[missing.index, end]
    until_edge = np.r_[0, np.cumsum(missing.to_numpy() * np.diff(edges))]
    return np.asarray(np.interp(ends, edges, until_edge) - np.interp(starts, edges, until_edge))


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
    """The unbroken runs of work on one component. Its inspection may go on beside its repair."""

    def subject(span: Span) -> tuple[str, bool]:
        return span.name, span.job == "inspection"

    visits: list[list[Span]] = []
    previous = None
    for span in sorted(spans, key=lambda span: (subject(span), span.start)):
        if previous and subject(previous) == subject(span) and previous.end == span.start:
            visits[-1].append(span)
        else:
            visits.append([span])
        previous = span
    return visits
