"""The network, with the elements that cause lost energy and the loads that suffer it."""

from collections import defaultdict
from collections.abc import Iterable
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.tables import told_apart
from mso_pandapower.report import style
from mso_pandapower.report.diagram import Diagram, Key, diagram_of

RANKED = 8
# Rooftop generators at every bus would hide the rest.
MOST_SMALL_SOURCES = 40
WEAK, SUFFERING = style.ALARM, style.AMBER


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
        if result._splits_loads and len(result._context.loads.demand) > 1:
            loads = result.loads[result.loads.eens > 0].sort_values("eens", ascending=False, kind="stable")
            loads = told_apart(loads)
    return Weaknesses(diagram_of(result.study), components, loads)


def _keys(table: pd.DataFrame) -> list[Key]:
    return list(zip(table["element"], table["index"], strict=True))


def _spots(diagram: Diagram, keys: Iterable[Key]) -> np.ndarray:
    return np.array([diagram.spots[key] for key in keys if key in diagram.spots]).reshape(-1, 2)


def _length(route: np.ndarray) -> float:
    return float(np.nansum(np.hypot(*np.diff(route, axis=0).T)))


def _mark_size(points: np.ndarray, per_unit: float) -> float:
    """In points, to suit the usual room between neighbours."""
    distinct = np.unique(points, axis=0)
    room = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) * per_unit
    return float(np.clip(0.4 * room, 1.5, 6))


def _summed(diagram: Diagram, amounts: Iterable[tuple[Key, float]]) -> tuple[np.ndarray, np.ndarray]:
    """One mark for all that stand on one spot, and its share of the largest."""
    totals = defaultdict[tuple[float, ...], float](float)
    for key, amount in amounts:
        if key in diagram.spots:
            totals[tuple(diagram.spots[key])] += amount
    return np.array(list(totals)).reshape(-1, 2), np.array(list(totals.values()))


def _draw_network(axes: Axes, result: Result, diagram: Diagram, size: float) -> list[tuple[Artist, str]]:
    key: list[tuple[Artist, str]] = []
    for is_open in (False, True):
        routes = [route for k, route in diagram.routes.items() if (k in diagram.open_branches) == is_open]
        if routes:
            look: dict[str, Any] = {"color": "#9aa5b1", "lw": 0.5 + size / 7, "ls": ":" if is_open else "-"}
            (line,) = axes.plot(*np.concatenate(routes).T, zorder=1, **look)
            key += [(line, "open")] * is_open
    if len(diagram.points) < 1000:
        axes.plot(*diagram.points.T, "o", ms=0.7 * size, color=style.GREY, mew=0, zorder=2)
    loads, main = result._context.loads, [k for k in diagram.sources if k[0] != "sgen"]
    small = [k for k in diagram.sources if k[0] == "sgen"]
    ties = [("switch", tie.index or 0) for tie in result.study.ties]
    for name, keys, marker, colour, scale, layer in (
        ("load", zip(loads.element, loads.index, strict=True), "v", style.INK, 0.85 * size, 4.6),
        ("source", main, "s", style.BLUE, max(1.5 * size, 25 / max(len(main), 4) ** 0.8), 4.5),
        ("static generator", small if len(small) <= MOST_SMALL_SOURCES else [], "s", style.SKY, size, 4.4),
        ("tie", ties, "D", style.GREEN, 5, 4.7),
    ):
        if len(spots := np.unique(_spots(diagram, keys), axis=0)):
            axes.plot(*spots.T, marker, ms=scale, color=colour, mew=0, zorder=layer, label=name)
            key.append((Line2D([], [], ls="", marker=marker, color=colour, mew=0), name))
    return key


def _draw_marks(axes: Axes, weak: Weaknesses, size: float, per_unit: float) -> list[tuple[Artist, str]]:
    diagram, key = weak.diagram, list[tuple[Artist, str]]()
    if len(weak.components):
        shares = weak.components.groupby(["element", "index"]).eens_share.sum()
        # A branch that is too short to see, as a transformer often is, gets a disc like a bus.
        lines = {
            k for k in shares.index if k in diagram.routes and _length(diagram.routes[k]) * per_unit > 10
        }
        spots, amounts = _summed(diagram, (each for each in shares.items() if each[0] not in lines))
        top = max(shares.max(), amounts.max(initial=0))
        for element, share in shares[shares > 0.01 * top].items():
            if element in lines:
                thickness = 0.8 + (3 + 0.6 * size) * np.sqrt(share / top)
                look: dict[str, Any] = {"alpha": 0.3 + 0.7 * np.sqrt(share / top), "solid_capstyle": "round"}
                axes.plot(*diagram.routes[element].T, color=WEAK, lw=thickness, zorder=4, **look)
        areas = (14 + 2.5 * size) ** 2 * amounts / top
        axes.scatter(
            spots[:, 0], spots[:, 1], areas, WEAK, alpha=0.75, linewidths=0, zorder=4, label="weak elements"
        )
        key.append((Line2D([], [], color=WEAK, lw=3, marker="o", ms=7), "causes lost energy"))
    if len(weak.loads):
        spots, amounts = _summed(diagram, zip(_keys(weak.loads), weak.loads.eens, strict=True))
        areas = min(3 + 4 * size, 8 + 110 / np.sqrt(len(spots))) ** 2 * amounts / amounts.max(initial=0)
        axes.scatter(
            spots[:, 0], spots[:, 1], areas, SUFFERING, alpha=0.5, linewidths=0, zorder=3, label="weak loads"
        )
        key.append((Line2D([], [], ls="", color=SUFFERING, alpha=0.6, marker="o", ms=9), "loses energy"))
    return key


def _badge(colour: str) -> dict[str, Any]:
    return {
        "textcoords": "offset points",
        "ha": "center",
        "va": "center",
        "size": 8,
        "weight": "bold",
        "color": "white" if colour == WEAK else style.INK,
        "bbox": {"boxstyle": "round,pad=0.28,rounding_size=0.5", "fc": colour, "ec": "white", "lw": 0.7},
        "zorder": 6,
    }


def _draw_badges(axes: Axes, weak: Weaknesses, per_unit: float) -> None:
    """Each at the first place around its mark that is clear of the rest. `per_unit` is in points."""
    badges = defaultdict[tuple[tuple[float, ...], str], list[str]](list)
    for table, ranks, colour in (
        (weak.components, map(str, range(1, RANKED + 1)), WEAK),
        (weak.loads, ascii_uppercase[:RANKED], SUFFERING),
    ):
        for sign, key in zip(ranks, _keys(table), strict=False):
            if key in weak.diagram.spots:
                badges[tuple(weak.diagram.spots[key]), colour].append(sign)
    taken = [complex(*spot) * per_unit for spot, _ in badges]
    around = np.outer([22, 32, 44], np.exp(1j * np.pi / 6 * (3 + 5 * np.arange(12)))).ravel()
    for (spot, colour), signs in badges.items():
        options = complex(*spot) * per_unit + around
        best = int(np.minimum(np.abs(options[:, None] - taken).min(axis=1), 17).argmax())
        taken += [options[best] + 4 * side * (len(signs) - 1) for side in (-1, 1)]
        axes.annotate(
            ",".join(signs),
            (spot[0], spot[1]),
            (around[best].real, around[best].imag),
            arrowprops={"arrowstyle": "-", "color": style.INK, "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
            **_badge(colour),
        ).set_in_layout(False)


def _draw_ranking(axes: Axes, result: Result, table: pd.DataFrame, column: str, rows: int) -> None:
    table, is_blame = table[:RANKED], column == "eens_share"
    signs = range(1, RANKED + 1) if is_blame else ascii_uppercase
    margins = style.margin(table[f"{column}_stderr"], result.samples)
    colour = WEAK if is_blame else SUFFERING
    axes.barh(
        range(len(table)), table[column], 0.66, xerr=margins, color=colour, error_kw={"elinewidth": 0.8}
    )
    axes.set_yticks(range(len(table)), [style.label(name, 18) for name in table.index])
    axes.tick_params(axis="y", length=0, pad=19)
    for row, sign in zip(range(len(table)), signs, strict=False):
        axes.annotate(str(sign), (0, row), (-9.5, 0), annotation_clip=False, **_badge(colour))
    axes.set(
        ylim=(rows - 0.5, -0.5), xlim=(0, None), title="Weak elements" if is_blame else "Worst-served loads"
    )
    axes.set_xlabel(f"{'Share of EENS' if is_blame else 'EENS'} ({result._context.energy_unit})")
    style.amounts(axes.xaxis, 3)


@style.house_style()
def draw(result: Result, weak: Weaknesses, width: float) -> Figure:
    points, stacked = weak.diagram.points, style.is_narrow(width)
    drawn = np.r_[points, _spots(weak.diagram, weak.diagram.routes)]
    middle, extent = (drawn.min(axis=0) + drawn.max(axis=0)) / 2, np.ptp(drawn, axis=0)
    extent = np.maximum(extent, 0.05 * extent.max() or 1)
    # Inches for a unit of the drawing, leaving a border for the badges.
    border, tallest = 0.8 if stacked else 1.0, min(1.3 * width, 2.2 + 0.3 * np.sqrt(len(points)), 6.5)
    scale = min((width - border) / extent[0], tallest / extent[1])
    height = scale * extent[1] + border

    rankings = [(t, name) for t, name in ((weak.components, "eens_share"), (weak.loads, "eens")) if len(t)]
    rows = [min(len(table), RANKED) for table, _ in rankings]
    rows = rows if stacked else [max(rows, default=0)] * len(rows)
    heights = [0.8 + 0.21 * count for count in (rows if stacked else rows[:1])]
    figure = style.new_figure(width, height + sum(heights))
    parts = figure.subfigures(1 + len(heights), squeeze=False, height_ratios=[height, *heights])[:, 0]

    axes, half = parts[0].subplots(), np.array([width, height]) / scale / 2
    size = _mark_size(points, 72 * scale)
    key = _draw_network(axes, result, weak.diagram, size) + _draw_marks(axes, weak, size, 72 * scale)
    _draw_badges(axes, weak, 72 * scale)
    axes.set(xlim=middle[0] + half[0] * np.array([-1, 1]), ylim=middle[1] + half[1] * np.array([-1, 1]))
    axes.set_aspect("equal")
    axes.set_axis_off()
    if rankings:
        panels = (
            [p.subplots() for p in parts[1:]]
            if stacked
            else parts[1].subplots(1, len(rows), squeeze=False)[0]
        )
        for panel, (table, column), count in zip(panels, rankings, rows, strict=True):
            _draw_ranking(panel, result, table, column, count)
    style.add_legend(figure, key)
    return figure
