"""EENS by month and hour of the day, as a heat map."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.month_hours import HOURS_A_DAY, MONTHS_A_YEAR
from mso_pandapower.report import markup, style
from mso_pandapower.report.markup import Html
from mso_pandapower.report.risk_times import MONTH_NAMES, caption, finding, risk_times

_SHADES = 48
_NONE_SEEN = "#f3f5f7"
_NOT_COVERED: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": style.LIGHT_GREY,
    "hatch": "////",
    "linewidth": 0,
}


def _hatch(axes: Axes, is_left_out: np.ndarray) -> None:
    for month, row in enumerate(is_left_out):
        edges = np.flatnonzero(np.diff(np.r_[False, row, False]))
        for start, end in edges.reshape(-1, 2):
            axes.add_patch(Rectangle((start, month), end - start, 1, label="Not covered", **_NOT_COVERED))


def _add_scale(figure: Figure, axes: Axes, cells: QuadMesh, title: str, width: float) -> None:
    if style.is_narrow(width):
        bar = figure.colorbar(cells, ax=axes, location="bottom", aspect=25, pad=0.04)
    else:
        bar = figure.colorbar(cells, ax=axes, aspect=22, pad=0.02)
    bar.set_label(title)
    bar.ax.spines["outline"].set_visible(False)
    style.format_amount_axis(bar.ax.xaxis if style.is_narrow(width) else bar.ax.yaxis, 4)
    bar.ax.grid(False)
    assert bar.solids
    bar.solids.set(rasterized=False, edgecolor="face")


@style.house_style()
def draw(result: Result, width: float) -> Figure:
    times = risk_times(result)
    is_narrow = style.is_narrow(width)
    figure = style.new_figure(width, 3.7 if is_narrow else 3.5)
    axes = figure.subplots()
    # The palest shade is left out, so that a little risk can be told from none.
    colours = ListedColormap(mpl.colormaps["YlOrRd"](np.linspace(0.08, 1, _SHADES)))
    cells = axes.pcolormesh(
        np.ma.masked_less_equal(times.eens, 0),
        cmap=colours.with_extremes(bad=_NONE_SEEN),
        vmin=0,
        vmax=times.eens.max() or 1,
        edgecolors="white",
        linewidth=0.4,
    )
    _hatch(axes, times.hours == 0)
    axes.set(xlim=(0, HOURS_A_DAY), ylim=(MONTHS_A_YEAR, 0), xlabel="Hour of the day")
    axes.set_xticks(range(0, HOURS_A_DAY + 1, 6 if is_narrow else 3))
    axes.set_yticks(np.arange(MONTHS_A_YEAR) + 0.5, [name[:3] for name in MONTH_NAMES])
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
    axes.set_title("Energy not supplied, by month and hour")
    if times.eens.any():
        _add_scale(figure, axes, cells, f"EENS in a mission ({result._context.energy_unit})", width)
    legend: list[style.LegendEntry] = []
    if ((times.eens <= 0) & (times.hours > 0)).any():
        legend.append((Patch(facecolor=_NONE_SEEN, edgecolor=style.PALE), "No outage seen"))
    if not times.hours.all():
        legend.append((Patch(**_NOT_COVERED), "Not in the mission"))
    style.add_legend(figure, legend)
    return figure


def section(result: Result) -> Iterator[Html]:
    times = risk_times(result)
    yield markup.paragraphs(finding(result, times))
    yield markup.figure(partial(draw, result), "EENS by month and hour of the day", caption(result, times))
