"""One history as a Gantt chart of components and teams, under the output that results."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.calendar import WEEK
from mso_pandapower.model.clock import Clock
from mso_pandapower.model.resources import Group
from mso_pandapower.report import storm_panels, style, supply_panels
from mso_pandapower.report.date_axis import add_dates
from mso_pandapower.report.gantt_rows import Row, component_rows, team_rows
from mso_pandapower.report.timeline import Timeline

# Working hours are not shown in a longer window.
MOST_WEEKS = 16
# The title and colour of each. Later ones are drawn over earlier ones.
ACTIVITIES = {
    "shutdown": ("Shutdown", "#d5dae0"),
    "due": ("PM due", "#a5dcc6"),
    "held": ("Waiting for the weather", "#f0a8a0"),
    "failed": ("Failed, waiting", style.ALARM),
    "queued": ("Waiting to resume", style.PINK),
    "spare": ("Awaiting a spare", style.AMBER),
    "planned_outage": ("Planned outage", style.SLATE),
    "travel": ("Team travelling", style.BROWN),
    "diagnosis": ("Diagnosis", style.SKY),
    "cm": ("Repair (CM)", style.BLUE),
    "pm": ("PM", style.GREEN),
    "paused": ("Paused by the weather", "#f0d442"),
    "tie": ("Tie closed", style.PURPLE),
    "inspection": ("Inspection", style.OLIVE),
}
_FOUND = "Defect found"
_DIAMOND: dict[str, Any] = {
    "marker": "D",
    "ms": 4.5,
    "color": style.INK,
    "mfc": "white",
    "ls": "",
    "zorder": 4,
}
_TRIP = "Zone tripped"
_OFF_DUTY = "#eceff2"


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


def _draw_trips(axes: Axes, row: Row, y: int) -> None:
    """Along the top of the row, since the repair may begin meanwhile."""
    bars = [(span.start, span.hours) for span in row.spans if span.activity == "trip"]
    if bars:
        axes.broken_barh(bars, (y - 0.46, 0.42), color=style.INK, lw=1, zorder=2.95, label=_TRIP)


def _draw_finds(axes: Axes, row: Row, y: int) -> None:
    """Above the bar, so as not to hide the PM that follows."""
    hours = [span.start for span in row.spans if span.activity == "found"]
    if hours:
        axes.plot(hours, [y - 0.35] * len(hours), label=_FOUND, **_DIAMOND)


def _draw_rows(axes: Axes, rows: list[Row], width: float) -> None:
    for y, row in enumerate(rows):
        _draw_bars(axes, row, y)
        _draw_trips(axes, row, y)
        _draw_finds(axes, row, y)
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
    assert timeline.output is not None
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
    components, more = component_rows(result, timeline)
    teams = team_rows(result, timeline)
    has_weather, is_stepwise = bool(timeline.spells), result.study.is_stepwise
    storage = supply_panels.storage_rows(result, timeline)
    heights = {
        "weather": 0.2 * len(storm_panels.kinds_in(timeline)),
        "output": 0.8,
        "shed": 0.55 * is_stepwise,
        "storage": supply_panels.storage_height(storage),
        "jobs": 0.9 * has_weather,
        "components": _panel_height(components),
        "teams": _panel_height(teams) * bool(teams),
    }
    heights = {name: height for name, height in heights.items() if height}
    figure = style.new_figure(width, sum(heights.values()) + 0.4 * len(heights) + 0.35)
    in_order = figure.subplots(len(heights), sharex=True, height_ratios=list(heights.values()))
    panels = dict(zip(heights, in_order, strict=True))
    legend: list[style.LegendEntry] = []
    if is_stepwise:
        supply_panels.draw_supply(panels["output"], panels["shed"], result, timeline)
        legend += supply_panels.supply_legend(timeline)
    else:
        _draw_output(panels["output"], result, timeline)
    if storage:
        supply_panels.draw_storage(panels["storage"], storage, timeline.window, width)
    _draw_rows(panels["components"], components, width)
    panels["components"].set_title(f"Components ({more} more not shown)" if more else "Components")
    seen = {span.activity for row in components + teams for span in row.spans}
    if has_weather:
        storm_panels.draw_spells(panels["weather"], in_order[1:], result.study, timeline, width)
        seen |= storm_panels.draw_jobs(panels["jobs"], timeline, ACTIVITIES)
    legend += [(Patch(color=colour), title) for name, (title, colour) in ACTIVITIES.items() if name in seen]
    if "trip" in seen:
        legend.append((Patch(color=style.INK), _TRIP))
    if "found" in seen:
        legend.append((Line2D([], [], **_DIAMOND), _FOUND))
    if not seen:
        empty = panels["components"]
        empty.text(0.5, 0.5, "nothing happened", transform=empty.transAxes, ha="center", va="center")
    if teams:
        _draw_rows(panels["teams"], teams, width)
        panels["teams"].set_title("Teams")
        if _draw_off_duty(panels["teams"], result.study.clock, teams, timeline.window):
            legend.append((Patch(facecolor=_OFF_DUTY, edgecolor=style.PALE), "Off duty"))
    in_order[-1].set(xlim=timeline.window, xlabel=f"Hour of history {timeline.history}")
    style.format_amount_axis(in_order[-1].xaxis, int(width * 0.9))
    add_dates(in_order[-1], result.study.clock)
    for axes in in_order:
        axes.xaxis.grid(True)
    style.add_legend(figure, legend)
    return figure
