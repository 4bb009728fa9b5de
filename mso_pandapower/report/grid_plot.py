"""The network, with the elements that cause lost energy and the loads that suffer it."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mso_pandapower.analysis.detail_tables import told_apart
from mso_pandapower.analysis.result import Result
from mso_pandapower.report import style
from mso_pandapower.report.diagram import Diagram, Key, diagram_of
from mso_pandapower.report.net_figure import (
    RANKED,
    Ranking,
    draw_badges,
    draw_equipment,
    keys_of,
    mark_size,
    network_figure,
)
from mso_pandapower.report.style import LegendEntry

COMPONENT_COLOUR = style.ALARM
LOAD_COLOUR = style.AMBER


class Weaknesses(NamedTuple):
    """Worst first, and only those that lose energy."""

    diagram: Diagram
    components: pd.DataFrame
    loads: pd.DataFrame


def weaknesses(result: Result) -> Weaknesses:
    components = pd.DataFrame(columns=["element", "index", "eens_share"])
    loads = pd.DataFrame(columns=["element", "index", "eens"])
    if result.eens.mean > 0:
        components = result.blame[result.blame.eens_share > 0]
        if result.study.splits_loads and len(result._context.loads.demand) > 1:
            loads = result.loads[result.loads.eens > 0].sort_values("eens", ascending=False, kind="stable")
            loads = told_apart(loads)
    return Weaknesses(diagram_of(result.study), components, loads)


def _rankings(result: Result, weak: Weaknesses) -> list[Ranking]:
    """Those that are not empty."""
    unit = result._context.energy_unit
    components = Ranking(
        weak.components[:RANKED],
        column="eens_share",
        badges=[str(rank) for rank in range(1, RANKED + 1)],
        colour=COMPONENT_COLOUR,
        title="Weak elements",
        quantity=f"Share of EENS ({unit})",
    )
    loads = Ranking(
        weak.loads[:RANKED],
        column="eens",
        badges=ascii_uppercase,
        colour=LOAD_COLOUR,
        title="Worst-served loads",
        quantity=f"EENS ({unit})",
    )
    return [ranking for ranking in (components, loads) if len(ranking.table)]


def _length(route: np.ndarray) -> float:
    return float(np.nansum(np.hypot(*np.diff(route, axis=0).T)))


def _sum_by_position(diagram: Diagram, amounts: Iterable[tuple[Key, float]]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct positions of these elements, and the total at each."""
    totals = defaultdict[tuple[float, ...], float](float)
    for key, amount in amounts:
        if key in diagram.positions:
            totals[tuple(diagram.positions[key])] += amount
    return np.array(list(totals)).reshape(-1, 2), np.array(list(totals.values()))


def _draw_branches_and_buses(axes: Axes, diagram: Diagram, size: float) -> list[LegendEntry]:
    legend: list[LegendEntry] = []
    closed = [route for key, route in diagram.routes.items() if key not in diagram.open_branches]
    opened = [route for key, route in diagram.routes.items() if key in diagram.open_branches]
    look: dict[str, Any] = {"color": style.LIGHT_GREY, "lw": 0.5 + size / 7, "zorder": 1}
    if closed:
        axes.plot(*np.concatenate(closed).T, ls="-", **look)
    if opened:
        (line,) = axes.plot(*np.concatenate(opened).T, ls=":", **look)
        legend.append((line, "open"))
    if len(diagram.points) < 1000:
        axes.plot(*diagram.points.T, "o", ms=0.7 * size, color=style.GREY, mew=0, zorder=2)
    return legend


def _draw_weak_components(axes: Axes, weak: Weaknesses, size: float, scale: float) -> LegendEntry:
    diagram = weak.diagram
    shares = weak.components.groupby(["element", "index"]).eens_share.sum()
    # A branch that is too short to see, as a transformer often is, gets a disc like a bus.
    lines = {
        key for key in shares.index if key in diagram.routes and _length(diagram.routes[key]) * scale > 10
    }
    discs, amounts = _sum_by_position(
        diagram, ((key, share) for key, share in shares.items() if key not in lines)
    )
    top = max(shares.max(), amounts.max(initial=0))
    for key, share in shares[shares > 0.01 * top].items():
        if key in lines:
            strength = np.sqrt(share / top)
            axes.plot(
                *diagram.routes[key].T,
                color=COMPONENT_COLOUR,
                lw=0.8 + (3 + 0.6 * size) * strength,
                alpha=0.3 + 0.7 * strength,
                solid_capstyle="round",
                zorder=4,
            )
    areas = (14 + 2.5 * size) ** 2 * amounts / top
    x, y = discs.T
    axes.scatter(x, y, s=areas, c=COMPONENT_COLOUR, alpha=0.75, linewidths=0, zorder=4, label="weak elements")
    return Line2D([], [], color=COMPONENT_COLOUR, lw=3, marker="o", ms=7), "causes lost energy"


def _draw_weak_loads(axes: Axes, weak: Weaknesses, size: float) -> LegendEntry:
    discs, amounts = _sum_by_position(weak.diagram, zip(keys_of(weak.loads), weak.loads.eens, strict=True))
    widest = min(3 + 4 * size, 8 + 110 / np.sqrt(len(discs)))
    areas = widest**2 * amounts / amounts.max(initial=0)
    x, y = discs.T
    axes.scatter(x, y, s=areas, c=LOAD_COLOUR, alpha=0.5, linewidths=0, zorder=3, label="weak loads")
    return Line2D([], [], ls="", color=LOAD_COLOUR, alpha=0.6, marker="o", ms=9), "load is shed"


def _draw_network(result: Result, weak: Weaknesses, axes: Axes, scale: float) -> list[LegendEntry]:
    size = mark_size(weak.diagram.points, scale)
    legend = _draw_branches_and_buses(axes, weak.diagram, size)
    legend += draw_equipment(axes, result, weak.diagram, size)
    if len(weak.components):
        legend.append(_draw_weak_components(axes, weak, size, scale))
    if len(weak.loads):
        legend.append(_draw_weak_loads(axes, weak, size))
    draw_badges(axes, weak.diagram, _rankings(result, weak), scale)
    return legend


@style.house_style()
def draw(result: Result, weak: Weaknesses, width: float) -> Figure:
    return network_figure(
        result, weak.diagram, _rankings(result, weak), width, partial(_draw_network, result, weak)
    )
