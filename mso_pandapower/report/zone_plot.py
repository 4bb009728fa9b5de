"""The net in the colours of its protection zones, with its breakers and each load's SAIDI."""

from functools import partial
from string import ascii_uppercase
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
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
    positions_of,
    usual_gap,
)
from mso_pandapower.report.style import LegendEntry
from mso_pandapower.report.zone_map import Device, Zone, ZoneMap, zone_map_of

# The warm colours are kept for SAIDI, and green for ties.
ZONE_COLOURS = (style.BLUE, style.OLIVE, style.PURPLE, style.SKY, style.PINK, style.BROWN)
_SAIDI_COLOURS = ListedColormap(mpl.colormaps["YlOrRd"](np.linspace(0.08, 0.92, 64)))
# The colours span at least this share of the highest SAIDI, so that a trifle does not look like a contrast.
_LEAST_SPAN = 0.25
# In points: the width of a load's disc that has its figure written in it.
_WITH_FIGURE = 21.0
_FEW_LOADS = 50
# The marker, its fill and its size against that of other marks.
_DEVICES = {
    "breaker": ("s", style.INK, 1.0),
    "implied breaker": ("s", "white", 1.0),
    "fuse": ("o", style.INK, 0.7),
    "remote switch": ("^", "white", 1.1),
}


class Zoning(NamedTuple):
    diagram: Diagram
    map: ZoneMap
    # The highest SAIDI first. Empty if the run has none by load, or saw no interruption.
    loads: pd.DataFrame


def zoning(result: Result) -> Zoning:
    loads = pd.DataFrame(columns=["element", "index", "saidi"])
    if result.study.splits_loads and result.eens.mean > 0 and result.loads.saidi.max() > 0:
        loads = told_apart(result.loads).sort_values("saidi", ascending=False, kind="stable")
    return Zoning(diagram_of(result.study), zone_map_of(result.study), loads)


def _colours(zones: list[Zone]) -> list[str]:
    """Each in turn, but unlike the zone's neighbours where that can be."""
    colours: list[str] = []
    for place, zone in enumerate(zones):
        turn = place % len(ZONE_COLOURS)
        in_order = ZONE_COLOURS[turn:] + ZONE_COLOURS[:turn]
        taken = {colours[other] for other in zone.neighbours if other < place}
        colours.append(next((each for each in in_order if each not in taken), in_order[0]))
    return colours


def _draw_branches(axes: Axes, diagram: Diagram, keys: list[Key], **look: Any) -> None:
    for is_open, line_style in ((False, "-"), (True, (0, (1, 1.3)))):
        routes = [diagram.routes[key] for key in keys if (key in diagram.open_branches) == is_open]
        if routes:
            axes.plot(*np.concatenate(routes).T, ls=line_style, **look)


def _draw_zones(axes: Axes, zoned: Zoning, size: float) -> list[LegendEntry]:
    diagram, zones = zoned.diagram, zoned.map.zones
    thin, thick = 0.5 + size / 7, 1.2 + size / 3
    legend: list[LegendEntry] = []
    for zone, colour in zip(zones, _colours(zones), strict=True):
        title = f"zone of {style.label(zone.name, 14)}"
        branches = [key for key in zone.elements if key in diagram.routes]
        _draw_branches(axes, diagram, branches, color=colour, lw=thick, zorder=2, label=title)
        buses = positions_of(diagram, (key for key in zone.elements if key[0] == "bus"))
        axes.plot(*buses.T, "o", ms=1.5 * thick, color=colour, mew=0, zorder=2)
        legend.append((Line2D([], [], color=colour, lw=3), title))
    if len(zones) > len(ZONE_COLOURS):
        legend = [(Line2D([], [], color=ZONE_COLOURS[0], lw=3), "a zone, in any colour")]
    coloured = {key for zone in zones for key in zone.elements}
    others = [key for key in diagram.routes if key not in coloured]
    _draw_branches(axes, diagram, others, color=style.GREY, lw=thin, zorder=1, label="other branches")
    if any(key not in diagram.open_branches and key[0] != "switch" for key in others):
        legend.append((Line2D([], [], color=style.GREY, lw=1.2), "small zones"))
    if diagram.open_branches:
        legend.append((Line2D([], [], color=style.GREY, ls=":"), "open"))
    return legend


def _place_of(device: Device, diagram: Diagram, distance: float) -> np.ndarray:
    """This far from its bus, but on its own half of the branch."""
    bus, middle = diagram.positions[device.bus], diagram.positions[device.branch]
    if device.branch[0] == "switch":
        return middle
    length = float(np.hypot(*(middle - bus)))
    return np.asarray(bus + (middle - bus) * min(0.75, distance / (length or 1)))


def _would_hide_a_substation(device: Device, diagram: Diagram, scale: float) -> bool:
    """By geodata, both sides of a transformer often stand on one spot."""
    half_length = np.hypot(*(diagram.positions[device.branch] - diagram.positions[device.bus])) * scale
    return device.kind == "implied breaker" and device.branch[0] != "line" and half_length < 4


def _draw_devices(axes: Axes, zoned: Zoning, size: float, scale: float) -> list[LegendEntry]:
    legend: list[LegendEntry] = []
    devices = [each for each in zoned.map.devices if not _would_hide_a_substation(each, zoned.diagram, scale)]
    # A few are the landmarks of the picture, and many must not bury it.
    usual = max(0.8 * size, min(6.0, 22 / np.sqrt(len(devices) or 1)))
    for kind, (marker, fill, factor) in _DEVICES.items():
        places = [
            _place_of(each, zoned.diagram, 3.6 * usual / scale) for each in devices if each.kind == kind
        ]
        if places:
            look: dict[str, Any] = {"ls": "", "marker": marker, "mfc": fill, "mec": style.INK, "mew": 0.9}
            axes.plot(*np.array(places).T, ms=factor * usual, zorder=4.8, label=kind, **look)
            legend.append((Line2D([], [], ms=5.5 * factor, **look), kind))
    return legend


def _draw_saidi(axes: Axes, zoned: Zoning, size: float, scale: float) -> float:
    """The worst are drawn last, so they show where loads share a bus. Returns the width of a disc."""
    loads = zoned.loads[::-1]
    highest = loads.saidi.max()
    span = Normalize(min(loads.saidi.min(), (1 - _LEAST_SPAN) * highest), highest)
    places = positions_of(zoned.diagram, keys_of(loads))
    # A source's mark would cover the figure.
    sources = set(map(tuple, positions_of(zoned.diagram, zoned.diagram.sources)))
    has_room = usual_gap(places) * scale > 1.5 * _WITH_FIGURE and sources.isdisjoint(map(tuple, places))
    across = _WITH_FIGURE if has_room else 2.6 + 1.5 * size
    x, y = places.T
    discs = axes.scatter(
        x,
        y,
        s=across**2,
        c=loads.saidi,
        cmap=_SAIDI_COLOURS,
        norm=span,
        edgecolors=style.SLATE,
        linewidths=0.4,
        zorder=4.45,
        label="SAIDI",
    )
    if has_room:
        _write_figures(axes, places, loads.saidi.to_numpy(), span, 0.8 * across / scale)
    _draw_key(axes, discs)
    return across


def _write_figures(
    axes: Axes, places: np.ndarray, figures: np.ndarray, span: Normalize, too_near: float
) -> None:
    """Of discs that overlap, only the one on top has its figure."""
    for row, ((x, y), saidi) in enumerate(zip(places, figures, strict=True)):
        if (np.hypot(*(places[row + 1 :] - (x, y)).T) > too_near).all():
            decimals = int(saidi < 9.995) + int(saidi < 99.95)
            text = f"{saidi:.{decimals}f}"
            colour = "white" if span(saidi) > 0.68 else style.INK
            axes.text(x, y, text, ha="center", va="center_baseline", size=7.5, color=colour, zorder=4.46)


def _draw_key(axes: Axes, discs: PathCollection) -> None:
    assert axes.figure
    bar = axes.figure.colorbar(discs, ax=axes, location="bottom", shrink=0.6, aspect=45, fraction=0.04, pad=0)
    bar.set_label("SAIDI of each load (h in a mission)")
    bar.ax.spines[:].set_visible(False)
    # Otherwise the page would hold it as an image.
    assert bar.solids
    bar.solids.set(rasterized=False, edgecolor="face")


def _rankings(zoned: Zoning) -> list[Ranking]:
    """Only those that are worse off than the best. Where all are alike, any order would mislead."""
    saidi = zoned.loads.saidi
    worst = zoned.loads[saidi > (1 + 1e-6) * saidi.min()][:RANKED]
    ranking = Ranking(worst, "saidi", ascii_uppercase, style.AMBER, "Loads that are out longest", "SAIDI (h)")
    return [ranking] if len(worst) else []


def _draw_network(result: Result, zoned: Zoning, axes: Axes, scale: float) -> list[LegendEntry]:
    size = mark_size(zoned.diagram.points, scale)
    legend = _draw_zones(axes, zoned, size)
    legend += _draw_devices(axes, zoned, size, scale)
    legend += draw_equipment(axes, result, zoned.diagram, size, with_loads=zoned.loads.empty)
    if len(zoned.loads):
        radius = _draw_saidi(axes, zoned, size, scale) / 2
        # In a dense net no place is clear of all loads.
        avoid = list(zoned.diagram.positions) if len(zoned.loads) <= _FEW_LOADS else []
        draw_badges(axes, zoned.diagram, _rankings(zoned), scale, avoid=avoid, mark_radius=radius)
    return legend


@style.house_style()
def draw(result: Result, zoned: Zoning, width: float) -> Figure:
    return network_figure(
        result,
        zoned.diagram,
        _rankings(zoned),
        width,
        partial(_draw_network, result, zoned),
        enlarged=1.25,
        key_height=0.6 if len(zoned.loads) else 0,
    )
