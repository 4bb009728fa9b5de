"""One history as a Gantt chart of components and teams, under the output that results."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.calendar import WEEK
from mso_pandapower.model.clock import Clock
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.resources import Group
from mso_pandapower.report import style
from mso_pandapower.report.date_axis import add_dates
from mso_pandapower.report.timeline import WORK, Span, Timeline, lanes

MOST_COMPONENTS, MOST_TEAMS, MOST_WEEKS = 16, 12, 16
# Later ones are drawn over earlier ones.
ACTIVITIES = {
    "shutdown": ("Shutdown", "#d5dae0"),
    "due": ("PM due", "#a5dcc6"),
    "failed": ("Failed, waiting", style.ALARM),
    "queued": ("Waiting to resume", style.PINK),
    "spare": ("Awaiting a spare", style.AMBER),
    "planned_outage": ("Planned outage", "#52606d"),
    "travel": ("Team travelling", "#8c6d31"),
    "diagnosis": ("Diagnosis", style.SKY),
    "cm": ("Repair (CM)", style.BLUE),
    "pm": ("PM", style.GREEN),
    "tie": ("Tie closed", "#5d3a9b"),
}
_OFF_DUTY = "#eceff2"


class Row(NamedTuple):
    name: str
    spans: list[Span]
    group: Group | None = None


def component_rows(result: Result, timeline: Timeline) -> tuple[list[Row], int]:
    """In a large system, those that were out while output was low, or longest; and how many more."""
    own = defaultdict[str, list[Span]](list)
    for span in timeline.spans:
        own[span.name].append(span)
    names = [str(each.name) for each in result.study.components]
    ties = [name for name, spans in own.items() if any(span.activity == "tie" for span in spans)]
    if len(names) <= MOST_COMPONENTS:
        return [Row(name, own[name]) for name in dict.fromkeys(names + ties)], 0
    edges = np.r_[timeline.output.index, timeline.window[1]]
    missing = np.r_[0, np.cumsum((timeline.output.max() - timeline.output.to_numpy()) * np.diff(edges))]

    def weight(name: str) -> tuple[float, float]:
        felt = [s for s in own[name] if s.activity != "shutdown" and (s.is_out or s.job == "cm")]
        lost = sum(np.diff(np.interp([span.start, span.end], edges, missing))[0] for span in felt)
        return lost, sum(span.end - span.start for span in felt)

    active = [name for name, spans in own.items() if any(span.activity != "shutdown" for span in spans)]
    kept = set(sorted(active, key=weight, reverse=True)[:MOST_COMPONENTS])
    rows = [Row(name, own[name]) for name in dict.fromkeys(names + ties) if name in kept]
    return rows, len(active) - len(rows)


def team_rows(result: Result, timeline: Timeline) -> list[Row]:
    """Every team if they are few, and otherwise those that had work."""
    rows, groups = [], groups_under(result.study, result._plan.strategy)
    are_few = sum(teams.total for teams in result._plan.teams) <= MOST_TEAMS
    for group, teams in zip(groups, result._plan.teams, strict=True):
        work = [span for span in timeline.spans if span.group == group.name and span.activity in WORK]
        for job, count in zip(("cm", "pm") if teams.dedicated else ("",), teams.counts, strict=True):
            dealt = lanes([span for span in work if job in ("", span.job)])
            dealt += [[]] * (count - len(dealt)) * are_few
            title = (
                f"{group.name} {job.upper()}".strip() if len(groups) > 1 else f"{job.upper()} team".strip()
            )
            rows += [Row(f"{title} {number}", lane, group) for number, lane in enumerate(dealt, 1)]
    return rows[: 3 * MOST_TEAMS]


def _off_duty(clock: Clock, group: Group, start: float, end: float) -> Iterator[tuple[float, float]]:
    week = clock.working_week(group.working_hours)
    if week is None or end - start > MOST_WEEKS * WEEK:
        return
    closed = start
    for number in range(math.floor(start / week.period), math.ceil(end / week.period)):
        for opens, closes in np.array(week.windows) + number * week.period:
            if closed < min(opens, end):
                yield closed, min(opens, end)
            closed = max(closed, closes)
    if closed < end:
        yield closed, end


def _draw_rows(axes: Axes, rows: list[Row], width: float) -> None:
    for place, row in enumerate(rows):
        for layer, (activity, (title, colour)) in enumerate(ACTIVITIES.items()):
            for is_thick in (True, False):
                bars = [
                    (span.start, span.end - span.start)
                    for span in row.spans
                    if span.activity == activity and is_thick == bool(span.is_out or row.group)
                ]
                height = 0.7 if is_thick else 0.26
                # The edge keeps the shortest job visible.
                look: dict[str, Any] = {"color": colour, "lw": 0.4, "zorder": 2 + layer / 20, "label": title}
                if bars:
                    axes.broken_barh(bars, (place - height / 2, height), **look)
        # A team that goes straight on to another component.
        changes = [b.start for a, b in pairwise(row.spans) if a.end == b.start and a.name != b.name]
        if changes:
            axes.vlines(changes, place - 0.38, place + 0.38, "white", linewidth=0.7, zorder=2.9)
    axes.set_yticks(range(len(rows)), [style.label(row.name, 2.6 * width + 6) for row in rows], size=8.5)
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", linewidth=0.5)


def _draw_calendars(axes: Axes, clock: Clock, rows: list[Row], window: tuple[float, float]) -> bool:
    """Work pauses outside working hours, and is veiled there, unless it is CM on call-out."""
    is_drawn = False
    for place, row in enumerate(rows):
        if row.group and (closed := list(_off_duty(clock, row.group, *window))):
            axes.broken_barh([(a, b - a) for a, b in closed], (place - 0.44, 0.88), color=_OFF_DUTY, lw=0)
            paused = [span for span in row.spans if not (span.job == "cm" and row.group.calls_out)]
            overlaps = ((max(a, span.start), min(b, span.end)) for span in paused for a, b in closed)
            veils = [(a, b - a) for a, b in overlaps if a < b]
            axes.broken_barh(veils, (place - 0.4, 0.8), color=_OFF_DUTY, alpha=0.8, lw=0, zorder=3)
            is_drawn = True
    return is_drawn


def _draw_output(axes: Axes, result: Result, timeline: Timeline) -> None:
    peak, edges = result._context.loads.total, np.r_[timeline.output.index, timeline.window[1]]
    axes.stairs(timeline.output, edges, baseline=peak, fill=True, color=style.ALARM, alpha=0.18)
    axes.stairs(timeline.output, edges, baseline=None, color=style.INK, linewidth=1.1, label="Output")
    depth = peak - timeline.output.min()
    depth = depth if depth > 1e-6 * peak else peak
    axes.set_ylim(peak - 1.1 * depth, peak + 0.1 * depth)
    axes.set_title(f"Output at peak demand ({result._context.power_unit})")
    style.amounts(axes.yaxis, 3)


@style.house_style()
def draw(result: Result, timeline: Timeline, width: float) -> Figure:
    (components, more), teams = component_rows(result, timeline), team_rows(result, timeline)
    heights = [0.8, *(0.1 + 0.22 * count for count in (max(len(components), 1), len(teams)) if count)]
    figure = style.new_figure(width, sum(heights) + 0.4 * len(heights) + 0.35)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_output(panels[0], result, timeline)
    _draw_rows(panels[1], components, width)
    panels[1].set_title(f"Components ({more} more not shown)" if more else "Components")
    seen = {span.activity for row in components + teams for span in row.spans}
    key: list[tuple[Artist, str]] = [
        (Patch(color=colour), title) for name, (title, colour) in ACTIVITIES.items() if name in seen
    ]
    if not seen:
        panels[1].text(0.5, 0.5, "nothing happened", transform=panels[1].transAxes, ha="center", va="center")
    if teams:
        _draw_rows(panels[2], teams, width)
        panels[2].set_title("Teams")
        if _draw_calendars(panels[2], result.study.clock, teams, timeline.window):
            key.append((Patch(facecolor=_OFF_DUTY, edgecolor=style.PALE), "Off duty"))
    panels[-1].set(xlim=timeline.window, xlabel=f"Hour of history {timeline.history}")
    style.amounts(panels[-1].xaxis, int(width * 0.9))
    add_dates(panels[-1], result.study.clock)
    for axes in panels:
        axes.xaxis.grid(True)
    style.add_legend(figure, key)
    return figure
