"""One history as a Gantt chart of components and teams, under the output that results."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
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
from mso_pandapower.report.timeline import WORK, Span, Timeline, split_among_teams

MOST_COMPONENTS = 16
MOST_TEAMS = 12
# Working hours are not shown in a longer window.
MOST_WEEKS = 16
# The title and colour of each. Later ones are drawn over earlier ones.
ACTIVITIES = {
    "shutdown": ("Shutdown", "#d5dae0"),
    "due": ("PM due", "#a5dcc6"),
    "failed": ("Failed, waiting", style.ALARM),
    "queued": ("Waiting to resume", style.PINK),
    "spare": ("Awaiting a spare", style.AMBER),
    "planned_outage": ("Planned outage", style.SLATE),
    "travel": ("Team travelling", style.BROWN),
    "diagnosis": ("Diagnosis", style.SKY),
    "cm": ("Repair (CM)", style.BLUE),
    "pm": ("PM", style.GREEN),
    "tie": ("Tie closed", style.PURPLE),
}
_OFF_DUTY = "#eceff2"


class Row(NamedTuple):
    name: str
    spans: list[Span]
    # Only a team's row has one.
    group: Group | None = None


def _component_rows(result: Result, timeline: Timeline) -> tuple[list[Row], int]:
    """The rows of components and ties, and how many that did something are left out.

    A large system shows those that were out while output was low, or else longest.
    """
    spans_of = defaultdict[str, list[Span]](list)
    for span in timeline.spans:
        spans_of[span.name].append(span)
    components = [str(each.name) for each in result.study.components]
    ties = [name for name, spans in spans_of.items() if any(span.activity == "tie" for span in spans)]
    names = dict.fromkeys(components + ties)
    if len(components) <= MOST_COMPONENTS:
        return [Row(name, spans_of[name]) for name in names], 0
    edges = np.r_[timeline.output.index, timeline.window[1]]
    shortfall = timeline.output.max() - timeline.output.to_numpy()
    lost_until_edge = np.r_[0, np.cumsum(shortfall * np.diff(edges))]

    def lost_during(span: Span) -> float:
        before, after = np.interp([span.start, span.end], edges, lost_until_edge)
        return after - before

    def importance(name: str) -> tuple[float, float]:
        outages = [
            span
            for span in spans_of[name]
            if span.activity != "shutdown" and (span.is_out or span.job == "cm")
        ]
        return sum(map(lost_during, outages)), sum(span.hours for span in outages)

    active = [name for name, spans in spans_of.items() if any(span.activity != "shutdown" for span in spans)]
    kept = set(sorted(active, key=importance, reverse=True)[:MOST_COMPONENTS])
    rows = [Row(name, spans_of[name]) for name in names if name in kept]
    return rows, len(active) - len(rows)


def _team_rows(result: Result, timeline: Timeline) -> list[Row]:
    """Every team if they are few, and otherwise those that had work."""
    plan = result._plan
    groups = groups_under(result.study, plan.strategy)
    are_few = sum(teams.total for teams in plan.teams) <= MOST_TEAMS
    rows = []
    for group, teams in zip(groups, plan.teams, strict=True):
        work = [span for span in timeline.spans if span.group == group.name and span.activity in WORK]
        # Shared teams are one pool that does any job.
        jobs = ("cm", "pm") if teams.dedicated else ("",)
        for job, count in zip(jobs, teams.counts, strict=True):
            work_by_team = split_among_teams([span for span in work if not job or span.job == job])
            while are_few and len(work_by_team) < count:
                work_by_team.append([])
            title = f"{group.name} {job.upper()}" if len(groups) > 1 else f"{job.upper()} team"
            rows += [
                Row(f"{title.strip()} {number}", spans, group) for number, spans in enumerate(work_by_team, 1)
            ]
    return rows[: 3 * MOST_TEAMS]


def _off_duty(clock: Clock, group: Group, start: float, end: float) -> Iterator[tuple[float, float]]:
    week = clock.working_week(group.working_hours)
    if week is None or end - start > MOST_WEEKS * WEEK:
        return
    off_since = start
    for number in range(math.floor(start / week.period), math.ceil(end / week.period)):
        for opens, closes in np.array(week.windows) + number * week.period:
            if off_since < min(opens, end):
                yield off_since, min(opens, end)
            off_since = max(off_since, closes)
    if off_since < end:
        yield off_since, end


def _draw_bars(axes: Axes, row: Row, y: int) -> None:
    """A bar is thin while its component still runs."""
    thick = [span for span in row.spans if span.is_out or row.group]
    thin = [span for span in row.spans if not (span.is_out or row.group)]
    for layer, (activity, (title, colour)) in enumerate(ACTIVITIES.items()):
        for spans, height in ((thick, 0.7), (thin, 0.26)):
            bars = [(span.start, span.hours) for span in spans if span.activity == activity]
            if bars:
                # The edge keeps the shortest job visible.
                axes.broken_barh(
                    bars, (y - height / 2, height), color=colour, lw=0.4, zorder=2 + layer / 20, label=title
                )


def _draw_rows(axes: Axes, rows: list[Row], width: float) -> None:
    for y, row in enumerate(rows):
        _draw_bars(axes, row, y)
        # A white line shows where a team goes straight on to another component.
        changes = [
            after.start
            for before, after in pairwise(row.spans)
            if before.end == after.start and before.name != after.name
        ]
        if changes:
            axes.vlines(changes, y - 0.38, y + 0.38, "white", linewidth=0.7, zorder=2.9)
    axes.set_yticks(range(len(rows)), [style.label(row.name, 2.6 * width + 6) for row in rows], size=8.5)
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", linewidth=0.5)


def _draw_off_duty(axes: Axes, clock: Clock, rows: list[Row], window: tuple[float, float]) -> bool:
    """Shade the hours off duty, and return whether there are any.

    Work pauses in them, and is drawn faint, unless it is CM on call-out.
    """
    is_drawn = False
    for y, row in enumerate(rows):
        assert row.group
        breaks = list(_off_duty(clock, row.group, *window))
        if not breaks:
            continue
        axes.broken_barh(
            [(start, end - start) for start, end in breaks], (y - 0.44, 0.88), color=_OFF_DUTY, lw=0
        )
        pausing = [span for span in row.spans if not (span.job == "cm" and row.group.calls_out)]
        overlaps = ((max(start, span.start), min(end, span.end)) for span in pausing for start, end in breaks)
        pauses = [(start, end - start) for start, end in overlaps if start < end]
        axes.broken_barh(pauses, (y - 0.4, 0.8), color=_OFF_DUTY, alpha=0.8, lw=0, zorder=3)
        is_drawn = True
    return is_drawn


def _draw_output(axes: Axes, result: Result, timeline: Timeline) -> None:
    peak = result._context.loads.total
    edges = np.r_[timeline.output.index, timeline.window[1]]
    axes.stairs(timeline.output, edges, baseline=peak, fill=True, color=style.ALARM, alpha=0.18)
    axes.stairs(timeline.output, edges, baseline=None, color=style.INK, linewidth=1.1, label="Output")
    depth = peak - timeline.output.min()
    depth = depth if depth > 1e-6 * peak else peak
    axes.set_ylim(peak - 1.1 * depth, peak + 0.1 * depth)
    axes.set_title(f"Output at peak demand ({result._context.power_unit})")
    style.format_amount_axis(axes.yaxis, 3)


def _panel_height(rows: list[Row]) -> float:
    """In inches."""
    return 0.1 + 0.22 * max(len(rows), 1)


@style.house_style()
def draw(result: Result, timeline: Timeline, width: float) -> Figure:
    components, more = _component_rows(result, timeline)
    teams = _team_rows(result, timeline)
    heights = [0.8, _panel_height(components)]
    if teams:
        heights.append(_panel_height(teams))
    figure = style.new_figure(width, sum(heights) + 0.4 * len(heights) + 0.35)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_output(panels[0], result, timeline)
    _draw_rows(panels[1], components, width)
    panels[1].set_title(f"Components ({more} more not shown)" if more else "Components")
    seen = {span.activity for row in components + teams for span in row.spans}
    legend: list[style.LegendEntry] = [
        (Patch(color=colour), title) for name, (title, colour) in ACTIVITIES.items() if name in seen
    ]
    if not seen:
        panels[1].text(0.5, 0.5, "nothing happened", transform=panels[1].transAxes, ha="center", va="center")
    if teams:
        _draw_rows(panels[2], teams, width)
        panels[2].set_title("Teams")
        if _draw_off_duty(panels[2], result.study.clock, teams, timeline.window):
            legend.append((Patch(facecolor=_OFF_DUTY, edgecolor=style.PALE), "Off duty"))
    panels[-1].set(xlim=timeline.window, xlabel=f"Hour of history {timeline.history}")
    style.format_amount_axis(panels[-1].xaxis, int(width * 0.9))
    add_dates(panels[-1], result.study.clock)
    for axes in panels:
        axes.xaxis.grid(True)
    style.add_legend(figure, legend)
    return figure
