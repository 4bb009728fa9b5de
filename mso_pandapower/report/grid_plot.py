"""The network, with the elements that cause lost energy and the loads that suffer it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from mso_pandapower.analysis.detail_tables import told_apart
from mso_pandapower.analysis.result import Result
from mso_pandapower.report import style
from mso_pandapower.report.diagram import Diagram, Key, diagram_of
from mso_pandapower.report.style import LegendEntry

# How many components, and how many loads, are ranked.
RANKED = 8
# Rooftop generators at every bus would hide the rest.
MOST_SMALL_SOURCES = 40
COMPONENT_COLOUR = style.ALARM
LOAD_COLOUR = style.AMBER
# Sizes of marks are in typographic points. `scale` is the points for one unit of the diagram.
_POINTS_PER_INCH = 72


class Weaknesses(NamedTuple):
    """Worst first, and only those that lose energy."""

    diagram: Diagram
    components: pd.DataFrame
    loads: pd.DataFrame


class _Ranking(NamedTuple):
    """The worst components or the worst loads. A badge ties each bar to its place in the network."""

    table: pd.DataFrame
    column: str
    badges: Sequence[str]
    colour: str
    title: str
    quantity: str


def weaknesses(result: Result) -> Weaknesses:
    components = pd.DataFrame(columns=["element", "index", "eens_share"])
    loads = pd.DataFrame(columns=["element", "index", "eens"])
    if result.eens.mean > 0:
        components = result.blame[result.blame.eens_share > 0]
        if result.study.splits_loads and len(result._context.loads.demand) > 1:
            loads = result.loads[result.loads.eens > 0].sort_values("eens", ascending=False, kind="stable")
            loads = told_apart(loads)
    return Weaknesses(diagram_of(result.study), components, loads)


def _rankings(weak: Weaknesses) -> list[_Ranking]:
    """Those that are not empty."""
    components = _Ranking(
        weak.components[:RANKED],
        column="eens_share",
        badges=[str(rank) for rank in range(1, RANKED + 1)],
        colour=COMPONENT_COLOUR,
        title="Weak elements",
        quantity="Share of EENS",
    )
    loads = _Ranking(
        weak.loads[:RANKED],
        column="eens",
        badges=ascii_uppercase,
        colour=LOAD_COLOUR,
        title="Worst-served loads",
        quantity="EENS",
    )
    return [ranking for ranking in (components, loads) if len(ranking.table)]


def _keys(table: pd.DataFrame) -> list[Key]:
    return list(zip(table["element"], table["index"], strict=True))


def _positions(diagram: Diagram, keys: Iterable[Key]) -> np.ndarray:
    return np.array([diagram.positions[key] for key in keys if key in diagram.positions]).reshape(-1, 2)


def _length(route: np.ndarray) -> float:
    return float(np.nansum(np.hypot(*np.diff(route, axis=0).T)))


def _mark_size(points: np.ndarray, scale: float) -> float:
    """To suit the usual gap between neighbours."""
    distinct = np.unique(points, axis=0)
    # The nearest point to each is itself.
    distances, _ = KDTree(distinct).query(distinct, k=2)
    gap = np.median(distances[:, 1]) * scale
    return float(np.clip(0.4 * gap, 1.5, 6))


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


def _draw_equipment(axes: Axes, result: Result, diagram: Diagram, size: float) -> list[LegendEntry]:
    legend: list[LegendEntry] = []

    def mark(name: str, keys: Iterable[Key], marker: str, colour: str, *, size: float, zorder: float) -> None:
        positions = np.unique(_positions(diagram, keys), axis=0)
        if len(positions):
            axes.plot(*positions.T, marker, ms=size, color=colour, mew=0, zorder=zorder, label=name)
            legend.append((Line2D([], [], ls="", marker=marker, color=colour, mew=0), name))

    loads = result._context.loads
    main_sources = [(element, index) for element, index in diagram.sources if element != "sgen"]
    small_sources = [(element, index) for element, index in diagram.sources if element == "sgen"]
    ties = [("switch", tie.index or 0) for tie in result.study.ties]
    source_size = max(1.5 * size, 25 / max(len(main_sources), 4) ** 0.8)
    mark("load", zip(loads.element, loads.index, strict=True), "v", style.INK, size=0.85 * size, zorder=4.6)
    mark("source", main_sources, "s", style.BLUE, size=source_size, zorder=4.5)
    if len(small_sources) <= MOST_SMALL_SOURCES:
        mark("static generator", small_sources, "s", style.SKY, size=size, zorder=4.4)
    mark("tie", ties, "D", style.GREEN, size=5, zorder=4.7)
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
    discs, amounts = _sum_by_position(weak.diagram, zip(_keys(weak.loads), weak.loads.eens, strict=True))
    widest = min(3 + 4 * size, 8 + 110 / np.sqrt(len(discs)))
    areas = widest**2 * amounts / amounts.max(initial=0)
    x, y = discs.T
    axes.scatter(x, y, s=areas, c=LOAD_COLOUR, alpha=0.5, linewidths=0, zorder=3, label="weak loads")
    return Line2D([], [], ls="", color=LOAD_COLOUR, alpha=0.6, marker="o", ms=9), "load is shed"


def _badge_style(colour: str) -> dict[str, Any]:
    return {
        "textcoords": "offset points",
        "ha": "center",
        "va": "center",
        "size": 8,
        "weight": "bold",
        "color": "white" if colour == COMPONENT_COLOUR else style.INK,
        "bbox": {"boxstyle": "round,pad=0.28,rounding_size=0.5", "fc": colour, "ec": "white", "lw": 0.7},
        "zorder": 6,
    }


def _draw_badges(axes: Axes, weak: Weaknesses, scale: float) -> None:
    """Each at the first place around its mark that is clear of the rest, or else at the clearest."""
    badges = defaultdict[tuple[tuple[float, ...], str], list[str]](list)
    for ranking in _rankings(weak):
        for text, key in zip(ranking.badges, _keys(ranking.table), strict=False):
            if key in weak.diagram.positions:
                badges[tuple(weak.diagram.positions[key]), ranking.colour].append(text)
    # Places are complex numbers, in points. Twelve directions are tried on each of three circles.
    directions = np.exp(1j * np.pi / 6 * (3 + 5 * np.arange(12)))
    offsets = np.outer([22, 32, 44], directions).ravel()
    enough_clearance = 17
    taken = [complex(*position) * scale for position, _ in badges]
    for ((x, y), colour), texts in badges.items():
        places = complex(x, y) * scale + offsets
        clearances = np.abs(places[:, None] - taken).min(axis=1)
        best = int(np.minimum(clearances, enough_clearance).argmax())
        extra_width = 4 * (len(texts) - 1)
        taken += [places[best] - extra_width, places[best] + extra_width]
        axes.annotate(
            ",".join(texts),
            xy=(x, y),
            xytext=(offsets[best].real, offsets[best].imag),
            arrowprops={"arrowstyle": "-", "color": style.INK, "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
            **_badge_style(colour),
        ).set_in_layout(False)


def _draw_network(axes: Axes, result: Result, weak: Weaknesses, scale: float) -> list[LegendEntry]:
    size = _mark_size(weak.diagram.points, scale)
    legend = _draw_branches_and_buses(axes, weak.diagram, size)
    legend += _draw_equipment(axes, result, weak.diagram, size)
    if len(weak.components):
        legend.append(_draw_weak_components(axes, weak, size, scale))
    if len(weak.loads):
        legend.append(_draw_weak_loads(axes, weak, size))
    _draw_badges(axes, weak, scale)
    return legend


def _draw_ranking(axes: Axes, result: Result, ranking: _Ranking, room_for_rows: int) -> None:
    table = ranking.table
    rows = range(len(table))
    margins = style.margin(table[f"{ranking.column}_stderr"], result.samples)
    axes.barh(
        rows, table[ranking.column], 0.66, xerr=margins, color=ranking.colour, error_kw={"elinewidth": 0.8}
    )
    axes.set_yticks(rows, [style.label(name, 18) for name in table.index])
    axes.tick_params(axis="y", length=0, pad=19)
    for row, text in zip(rows, ranking.badges, strict=False):
        axes.annotate(text, (0, row), (-9.5, 0), annotation_clip=False, **_badge_style(ranking.colour))
    axes.set(ylim=(room_for_rows - 0.5, -0.5), xlim=(0, None), title=ranking.title)
    axes.set_xlabel(f"{ranking.quantity} ({result._context.energy_unit})")
    style.format_amount_axis(axes.xaxis, 3)


class _View(NamedTuple):
    """How the diagram fits on the page."""

    centre: np.ndarray
    inches_per_unit: float
    # In inches.
    height: float


def _fit(diagram: Diagram, width: float) -> _View:
    drawn = np.r_[diagram.points, _positions(diagram, diagram.routes)]
    centre = (drawn.min(axis=0) + drawn.max(axis=0)) / 2
    extent = np.ptp(drawn, axis=0)
    # A network in a straight line, or on one point, still needs some room.
    extent_x, extent_y = np.maximum(extent, 0.05 * extent.max() or 1)
    # The border leaves room for the badges.
    border = 0.8 if style.is_narrow(width) else 1.0
    tallest = min(1.3 * width, 2.2 + 0.3 * np.sqrt(len(diagram.points)), 6.5)
    inches_per_unit = min((width - border) / extent_x, tallest / extent_y)
    return _View(centre, inches_per_unit, inches_per_unit * extent_y + border)


def _strips(rankings: list[_Ranking], width: float) -> list[list[_Ranking]]:
    """The rankings in each strip under the network. They stand side by side, except on a phone."""
    if style.is_narrow(width):
        return [[ranking] for ranking in rankings]
    return [rankings] if rankings else []


@style.house_style()
def draw(result: Result, weak: Weaknesses, width: float) -> Figure:
    view = _fit(weak.diagram, width)
    strips = _strips(_rankings(weak), width)
    row_counts = [max(len(ranking.table) for ranking in strip) for strip in strips]
    heights = [0.8 + 0.21 * count for count in row_counts]
    figure = style.new_figure(width, view.height + sum(heights))
    network_part, *ranking_parts = figure.subfigures(
        1 + len(strips), squeeze=False, height_ratios=[view.height, *heights]
    )[:, 0]

    axes = network_part.subplots()
    legend = _draw_network(axes, result, weak, _POINTS_PER_INCH * view.inches_per_unit)
    half = np.array([width, view.height]) / view.inches_per_unit / 2
    left, bottom = view.centre - half
    right, top = view.centre + half
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_aspect("equal")
    axes.set_axis_off()

    for subfigure, strip, row_count in zip(ranking_parts, strips, row_counts, strict=True):
        panels = subfigure.subplots(1, len(strip), squeeze=False)[0]
        for panel, ranking in zip(panels, strip, strict=True):
            _draw_ranking(panel, result, ranking, row_count)
    style.add_legend(figure, legend)
    return figure
