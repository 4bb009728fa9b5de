"""What the pictures of a network share: its fit on the page, its equipment, and the rankings under it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation
from scipy.spatial import KDTree

from mso_pandapower.analysis.result import Result
from mso_pandapower.report import style
from mso_pandapower.report.diagram import Diagram, Key
from mso_pandapower.report.style import LegendEntry

# How many components, and how many loads, are ranked.
RANKED = 8
# Rooftop generators at every bus would hide the rest.
MOST_SMALL_SOURCES = 40
# Sizes of marks are in typographic points. `scale` is the points for one unit of the diagram.
_POINTS_PER_INCH = 72
# How far beyond the network the middle of a badge may lie, and still be in the picture.
_BADGE_REACH = 23


class Ranking(NamedTuple):
    """The worst components or the worst loads. A badge ties each bar to its place in the network."""

    table: pd.DataFrame
    column: str
    badges: Sequence[str]
    colour: str
    title: str
    # With its unit.
    quantity: str


def keys_of(table: pd.DataFrame) -> list[Key]:
    return list(zip(table["element"], table["index"], strict=True))


def positions_of(diagram: Diagram, keys: Iterable[Key]) -> np.ndarray:
    return np.array([diagram.positions[key] for key in keys if key in diagram.positions]).reshape(-1, 2)


def usual_gap(points: np.ndarray) -> float:
    """Between neighbours. It is infinite for one point."""
    distinct = np.unique(points, axis=0)
    # The nearest point to each is itself.
    distances, _ = KDTree(distinct).query(distinct, k=2)
    return float(np.median(distances[:, 1]))


def mark_size(points: np.ndarray, scale: float) -> float:
    return float(np.clip(0.4 * (usual_gap(points) * scale), 1.5, 6))


def draw_equipment(
    axes: Axes, result: Result, diagram: Diagram, size: float, *, with_loads: bool = True
) -> list[LegendEntry]:
    legend: list[LegendEntry] = []

    def mark(name: str, keys: Iterable[Key], marker: str, colour: str, *, size: float, zorder: float) -> None:
        positions = np.unique(positions_of(diagram, keys), axis=0)
        if len(positions):
            axes.plot(*positions.T, marker, ms=size, color=colour, mew=0, zorder=zorder, label=name)
            legend.append((Line2D([], [], ls="", marker=marker, color=colour, mew=0), name))

    loads = result._context.loads
    main_sources = [(element, index) for element, index in diagram.sources if element != "sgen"]
    small_sources = [(element, index) for element, index in diagram.sources if element == "sgen"]
    ties: list[Key] = [(tie.element, tie.index or 0) for tie in result.study.ties]
    source_size = max(1.5 * size, 25 / max(len(main_sources), 4) ** 0.8)
    if with_loads:
        mark(
            "load", zip(loads.element, loads.index, strict=True), "v", style.INK, size=0.85 * size, zorder=4.6
        )
    mark("source", main_sources, "s", style.BLUE, size=source_size, zorder=4.5)
    if len(small_sources) <= MOST_SMALL_SOURCES:
        mark("static generator", small_sources, "s", style.SKY, size=size, zorder=4.4)
    mark("tie", ties, "D", style.GREEN, size=5, zorder=4.7)
    return legend + _draw_storage(axes, result, diagram, size)


def _draw_storage(axes: Axes, result: Result, diagram: Diagram, size: float) -> list[LegendEntry]:
    """Beside its bus, where a load or a source often stands."""
    keys = [("storage", unit.index or 0) for unit in result.study.storage_units]
    positions = np.unique(positions_of(diagram, keys), axis=0)
    if not len(positions):
        return []
    size = 9 if len(positions) <= RANKED else max(1.3 * size, 3.5)
    inches = 0.9 * size / _POINTS_PER_INCH
    aside = ScaledTranslation(inches, inches, axes.figure.dpi_scale_trans)
    look: dict[str, Any] = {"ls": "", "marker": "P", "color": style.PURPLE, "mec": "white", "mew": 0.4}
    axes.plot(*positions.T, ms=size, transform=axes.transData + aside, zorder=4.8, label="storage", **look)
    return [(Line2D([], [], ms=8, **look), "storage")]


def _badge_style(colour: str) -> dict[str, Any]:
    return {
        "textcoords": "offset points",
        "ha": "center",
        "va": "center",
        "size": 8,
        "weight": "bold",
        "color": "white" if colour == style.ALARM else style.INK,
        "bbox": {"boxstyle": "round,pad=0.28,rounding_size=0.5", "fc": colour, "ec": "white", "lw": 0.7},
        "zorder": 6,
    }


def _inked_points(diagram: Diagram) -> np.ndarray:
    """The buses, and points along each branch."""
    shares = np.linspace(0, 1, 12)[:, None]
    along = [
        start + shares * (end - start) for route in diagram.routes.values() for start, end in pairwise(route)
    ]
    points = np.concatenate([diagram.points, *along])
    return points[np.isfinite(points).all(axis=1)]


def draw_badges(
    axes: Axes,
    diagram: Diagram,
    rankings: list[Ranking],
    scale: float,
    *,
    avoid: Iterable[Key] = (),
    mark_radius: float = 0,
) -> None:
    """Each at the first place around its mark that is clear of the rest, or else at the clearest."""
    badges = defaultdict[tuple[tuple[float, ...], str], list[str]](list)
    for ranking in rankings:
        for text, key in zip(ranking.badges, keys_of(ranking.table), strict=False):
            if key in diagram.positions:
                badges[tuple(diagram.positions[key]), ranking.colour].append(text)
    # Places are complex numbers, in points. Twelve directions are tried on each of three circles.
    directions = np.exp(1j * np.pi / 6 * (3 + 5 * np.arange(12)))
    offsets = np.outer([22, 32, 44], directions).ravel()
    enough_clearance = 17
    taken = [complex(*position) * scale for position, _ in badges]
    taken += [complex(*position) * scale for position in positions_of(diagram, avoid)]
    ink = KDTree(_inked_points(diagram) * scale)
    for ((x, y), colour), texts in badges.items():
        places = complex(x, y) * scale + offsets
        clearances = np.abs(places[:, None] - taken).min(axis=1)
        points = np.c_[places.real, places.imag]
        is_inside = ((points > ink.mins - _BADGE_REACH) & (points < ink.maxes + _BADGE_REACH)).all(axis=1)
        # To hide another badge is worse than to hide a part of the network.
        merits = np.minimum(clearances, enough_clearance) + 0.3 * np.minimum(ink.query(points)[0], 14)
        best = int(np.where(is_inside, merits, -1).argmax())
        extra_width = 4 * (len(texts) - 1)
        taken += [places[best] - extra_width, places[best] + extra_width]
        axes.annotate(
            ",".join(texts),
            xy=(x, y),
            xytext=(offsets[best].real, offsets[best].imag),
            arrowprops={
                "arrowstyle": "-",
                "color": style.INK,
                "lw": 0.5,
                "shrinkA": 0,
                "shrinkB": mark_radius,
            },
            **_badge_style(colour),
        ).set_in_layout(False)


def _draw_ranking(axes: Axes, result: Result, ranking: Ranking, room_for_rows: int, width: float) -> None:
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
    axes.set_xlabel(ranking.quantity)
    style.format_amount_axis(axes.xaxis, max(4, int(width)))


class _View(NamedTuple):
    """How the diagram fits on the page."""

    centre: np.ndarray
    inches_per_unit: float
    # In inches.
    height: float


def _fit(diagram: Diagram, width: float, enlarged: float) -> _View:
    drawn = np.r_[diagram.points, positions_of(diagram, diagram.routes)]
    centre = (drawn.min(axis=0) + drawn.max(axis=0)) / 2
    extent = np.ptp(drawn, axis=0)
    # A network in a straight line, or on one point, still needs some room.
    extent_x, extent_y = np.maximum(extent, 0.05 * extent.max() or 1)
    # The border leaves room for the badges.
    border = 0.8 if style.is_narrow(width) else 1.0
    tallest = min(1.3 * width, enlarged * (2.2 + 0.3 * np.sqrt(len(diagram.points))), 6.5)
    inches_per_unit = min((width - border) / extent_x, tallest / extent_y)
    return _View(centre, inches_per_unit, inches_per_unit * extent_y + border)


def _strips(rankings: list[Ranking], width: float) -> list[list[Ranking]]:
    """The rankings in each strip under the network. They stand side by side, except on a phone."""
    if style.is_narrow(width):
        return [[ranking] for ranking in rankings]
    return [rankings] if rankings else []


def network_figure(
    result: Result,
    diagram: Diagram,
    rankings: list[Ranking],
    width: float,
    draw_network: Callable[[Axes, float], list[LegendEntry]],
    *,
    enlarged: float = 1.0,
    key_height: float = 0.0,
) -> Figure:
    """`draw_network` gets the axes and the scale, and returns what the legend is to explain.

    `key_height` is the inches that it takes for a key under the network.
    """
    view = _fit(diagram, width, enlarged)
    strips = _strips(rankings, width)
    row_counts = [max(len(ranking.table) for ranking in strip) for strip in strips]
    heights = [0.8 + 0.21 * count for count in row_counts]
    figure = style.new_figure(width, view.height + key_height + sum(heights))
    network_part, *ranking_parts = figure.subfigures(
        1 + len(strips), squeeze=False, height_ratios=[view.height + key_height, *heights]
    )[:, 0]

    axes = network_part.subplots()
    legend = draw_network(axes, _POINTS_PER_INCH * view.inches_per_unit)
    half = np.array([width, view.height]) / view.inches_per_unit / 2
    left, bottom = view.centre - half
    right, top = view.centre + half
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_aspect("equal")
    axes.set_axis_off()

    for subfigure, strip, row_count in zip(ranking_parts, strips, row_counts, strict=True):
        panels = subfigure.subplots(1, len(strip), squeeze=False)[0]
        for panel, ranking in zip(panels, strip, strict=True):
            _draw_ranking(panel, result, ranking, row_count, width / len(strip))
    style.add_legend(figure, legend)
    return figure
