"""What weather adds to the Gantt chart: its spells, and a count of the jobs, however many they are."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mso_pandapower.model.study import Study
from mso_pandapower.report import style
from mso_pandapower.report.timeline import Timeline
from mso_pandapower.wording.amounts import counted

# None is grey, which would pass for Shutdown or for hours off duty.
_SPELL_COLOURS = (style.AMBER, style.GREEN, style.PURPLE, style.SKY)
# From the bottom of the stack: those with a team, and then those without.
_STACKED = ("cm", "pm", "inspection", "diagnosis", "travel", "paused", "spare", "queued", "held", "failed")


def kinds_in(timeline: Timeline) -> list[str]:
    return list(dict.fromkeys(spell.weather.name for spell in timeline.spells))


def draw_spells(axes: Axes, below: Sequence[Axes], study: Study, timeline: Timeline, width: float) -> None:
    """A row for each kind, and a shade down through the panels below."""
    kinds = kinds_in(timeline)
    places = {each.name: place for place, each in enumerate(study.weather)}
    for y, kind in enumerate(kinds):
        colour = _SPELL_COLOURS[places[kind] % len(_SPELL_COLOURS)]
        bars = [(spell.start, spell.hours) for spell in timeline.spells if spell.weather.name == kind]
        axes.broken_barh(bars, (y - 0.4, 0.8), color=colour, lw=0.4, label="Spell")
        for panel in below:
            across = panel.get_xaxis_transform()
            panel.broken_barh(bars, (0, 1), transform=across, color=colour, alpha=0.16, lw=0, zorder=0.4)
    axes.set_yticks(range(len(kinds)), [style.label(kind, 2.6 * width + 6) for kind in kinds], size=8.5)
    axes.set_ylim(len(kinds) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    title = "Weather"
    if timeline.storm and len(timeline.spells) == 1:
        hours = float(f"{timeline.storm.hours:.2g}")
        title += f": {counted(len(timeline.storm.failures), 'failure')} in {hours:,g} h"
    axes.set_title(title)


def draw_jobs(axes: Axes, timeline: Timeline, activities: Mapping[str, tuple[str, str]]) -> set[str]:
    """Of all components, shown or not. `activities` has titles and colours. Returns those that are drawn."""
    spans = [span for span in timeline.spans if span.activity in _STACKED]
    edges = np.unique([*timeline.window, *(span.start for span in spans), *(span.end for span in spans)])
    below = np.zeros(len(edges) - 1)
    for activity in _STACKED:
        own = [span for span in spans if span.activity == activity]
        if not own:
            continue
        begun = np.searchsorted(sorted(span.start for span in own), edges[:-1], side="right")
        ended = np.searchsorted(sorted(span.end for span in own), edges[:-1], side="right")
        title, colour = activities[activity]
        top = below + begun - ended
        axes.stairs(top, edges, baseline=below, fill=True, color=colour, lw=0, label=title)
        below = top
    axes.set_ylim(0, 1.05 * max(below.max(), 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.yaxis.grid(True)
    axes.set_title("Open jobs")
    return {span.activity for span in spans}
