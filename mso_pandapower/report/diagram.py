"""A net or a graph as points and lines, with the place of every element."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.report import placement

# An element's table, and its index there.
Key = tuple[str, int]
_ENDS = {
    **dict.fromkeys(("line", "impedance", "dcline", "tcsc"), (("from_bus", "to_bus"),)),
    "trafo": (("hv_bus", "lv_bus"),),
    "trafo3w": (("hv_bus", "mv_bus"), ("hv_bus", "lv_bus")),
}
_SOURCES = ("ext_grid", "gen", "sgen")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


@dataclass
class Diagram:
    points: np.ndarray
    # Each branch as rows of x and y. A row of NaN lifts the pen.
    routes: dict[Key, np.ndarray]
    # Where to mark each element, branches too.
    spots: dict[Key, np.ndarray]
    open_branches: set[Key]
    sources: list[Key]
    has_geodata: bool = False


def diagram_of(study: Study) -> Diagram:
    return _of_graph(study.network) if study.is_graph else _of_net(study.network)


def _routed(points: np.ndarray, branches: list[tuple[Key, int, int]]) -> Diagram:
    """Parallel branches bow apart."""
    corridors, routes, spots = defaultdict(list), dict[Key, np.ndarray](), {}
    for key, start, end in branches:
        corridors[min(start, end), max(start, end)].append(key)
    for (start, end), keys in corridors.items():
        along = points[end] - points[start]
        for n, key in enumerate(keys):
            aside = np.array([-along[1], along[0]]) * (n - (len(keys) - 1) / 2) * 0.36 / len(keys)
            route = points[start] + np.array([0 * along, 0.2 * along + aside, 0.8 * along + aside, along])
            route = np.r_[route if len(keys) > 1 else route[[0, -1]], [[np.nan, np.nan]]]
            routes[key] = np.r_[routes[key], route] if key in routes else route
            spots[key] = points[start] + along / 2 + aside
    return Diagram(points, routes, spots, set(), [])


def _links(branches: list[tuple[Key, int, int]]) -> np.ndarray:
    return np.array([(start, end) for _, start, end in branches if start != end], int).reshape(-1, 2)


def _of_graph(graph: Graph) -> Diagram:
    place = graph.positions
    branches = [(("edge", e), place[fold(x.start)], place[fold(x.end)]) for e, x in enumerate(graph.edges)]
    points = placement.laid_out(len(graph.nodes), _links(branches))
    sources = [n for n, node in enumerate(graph.nodes) if node.kind == "source"]
    if points[sources, 0].mean() > points[:, 0].mean():
        points[:, 0] *= -1
    diagram = _routed(points, branches)
    diagram.spots |= {("node", n): point for n, point in enumerate(points)}
    diagram.sources = [("node", n) for n in sources]
    return diagram


def _position(cell: Any) -> tuple[float, float]:
    try:
        x, y = (json.loads(cell) if isinstance(cell, str) else cell)["coordinates"][:2]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError):
        return np.nan, np.nan


def _geodata(net: Any) -> np.ndarray | None:
    """None unless at least half of the buses have a position, and those are not heaped together."""
    points = np.array([_position(cell) for cell in net.bus.get("geo", ())]).reshape(-1, 2)
    known = points[np.isfinite(points).all(axis=1)]
    if 2 * len(known) < len(net.bus) or len(np.unique(known, axis=0)) < max(2, len(known) / 10):
        return None
    latitude = abs(known[:, 1].mean())
    # Points close together and far from the origin are degrees, and those of longitude are shorter.
    if np.abs(known[:, 0]).max() <= 180 and 2 * np.ptp(known[:, 1]) + 10 < latitude < 80:
        points[:, 0] *= np.cos(np.radians(latitude))
    return points


def _of_net(net: Any) -> Diagram:
    place = {bus: position for position, bus in enumerate(net.bus.index)}
    branches, opened = list[tuple[Key, int, int]](), set[Key]()
    for element in (name for name in _ENDS if len(net.get(name, ()))):
        table = net[element]
        opened |= {(element, index) for index in table.index[~table.in_service.astype(bool)]}
        for start, end in _ENDS[element]:
            branches += [((element, n), place[a], place[b]) for n, a, b in table[[start, end]].itertuples()]
    switches = list(net.switch.reindex(columns=["bus", "element", "et", "closed"]).itertuples())
    branches += [(("switch", n), place[bus], place[other]) for n, bus, other, et, _ in switches if et == "b"]

    given, links = _geodata(net), _links(branches)
    points = placement.laid_out(len(place), links) if given is None else placement.completed(given, links)
    diagram = _routed(points, branches)
    diagram.open_branches, diagram.has_geodata = opened, given is not None
    diagram.spots |= {("bus", bus): points[position] for bus, position in place.items()}
    for index, bus, other, et, closed in switches:
        branch = (_SWITCHED[et], other) if et in _SWITCHED else ("switch", index)
        near = points[place[bus]]
        diagram.spots.setdefault(("switch", index), (near + diagram.spots.get(branch, near)) / 2)
        if not closed:
            opened.add(branch)
    for element, table in net.items():
        if element != "switch" and "bus" in getattr(table, "columns", ()):
            diagram.spots |= {
                (element, n): points[place[bus]] for n, bus in table.bus.items() if bus in place
            }
    for element in (name for name in _SOURCES if len(net[name])):
        diagram.sources += [(element, n) for n in net[element].index[net[element].in_service.astype(bool)]]
    return diagram
