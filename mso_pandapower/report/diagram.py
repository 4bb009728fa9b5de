"""A net or a graph as points and lines, with the place of every element."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.report import placement

# An element's table, and its index there.
Key = tuple[str, int]
# For each table of branches, the pairs of columns that name the buses to join.
_END_COLUMNS = {
    **dict.fromkeys(("line", "impedance", "dcline", "tcsc"), (("from_bus", "to_bus"),)),
    "trafo": (("hv_bus", "lv_bus"),),
    "trafo3w": (("hv_bus", "mv_bus"), ("hv_bus", "lv_bus")),
}
_SOURCES = ("ext_grid", "gen", "sgen")
# By the code in a switch's column `et`.
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_BREAK_IN_LINE = [[np.nan, np.nan]]


@dataclass
class Diagram:
    # The x and y of each bus or node.
    points: np.ndarray
    # Each branch as rows of x and y. A row of NaN breaks the line.
    routes: dict[Key, np.ndarray] = field(default_factory=dict)
    # Where to mark each element, branches too.
    positions: dict[Key, np.ndarray] = field(default_factory=dict)
    open_branches: set[Key] = field(default_factory=set)
    sources: list[Key] = field(default_factory=list)
    has_geodata: bool = False


class _Branch(NamedTuple):
    key: Key
    # Rows of `Diagram.points`.
    start: int
    end: int


def diagram_of(study: Study) -> Diagram:
    return _of_graph(study.network) if study.is_graph else _of_net(study.network)


def _add_branches(diagram: Diagram, branches: list[_Branch]) -> None:
    """Parallel branches bow apart."""
    corridors = defaultdict(list)
    for key, start, end in branches:
        corridors[min(start, end), max(start, end)].append(key)
    for (start, end), keys in corridors.items():
        origin = diagram.points[start]
        along = diagram.points[end] - origin
        across = np.array([-along[1], along[0]])
        for number, key in enumerate(keys):
            aside = across * (number - (len(keys) - 1) / 2) * 0.36 / len(keys)
            bends = [0.2 * along + aside, 0.8 * along + aside] if len(keys) > 1 else []
            route = np.r_[origin + np.array([np.zeros(2), *bends, along]), _BREAK_IN_LINE]
            if key in diagram.routes:  # A three-winding transformer is drawn as two branches.
                route = np.r_[diagram.routes[key], route]
            diagram.routes[key] = route
            diagram.positions[key] = origin + along / 2 + aside


def _links(branches: list[_Branch]) -> np.ndarray:
    return np.array([(start, end) for _, start, end in branches if start != end], int).reshape(-1, 2)


def _of_graph(graph: Graph) -> Diagram:
    rows = graph.positions
    branches = [
        _Branch(("edge", index), rows[fold(edge.start)], rows[fold(edge.end)])
        for index, edge in enumerate(graph.edges)
    ]
    points = placement.laid_out(len(graph.nodes), _links(branches))
    sources = [index for index, node in enumerate(graph.nodes) if node.kind == "source"]
    # The flow should read from left to right.
    if points[sources, 0].mean() > points[:, 0].mean():
        points[:, 0] *= -1
    diagram = Diagram(points, sources=[("node", index) for index in sources])
    _add_branches(diagram, branches)
    diagram.positions |= {("node", index): point for index, point in enumerate(points)}
    return diagram


def _coordinates(cell: Any) -> tuple[float, float]:
    """From the GeoJSON of a bus. NaN if it has none."""
    try:
        x, y = (json.loads(cell) if isinstance(cell, str) else cell)["coordinates"][:2]
        return float(x), float(y)
    except (TypeError, ValueError, KeyError):
        return np.nan, np.nan


def _geodata(net: Any) -> np.ndarray | None:
    """None unless at least half of the buses have a position, and those are not heaped together."""
    points = np.array([_coordinates(cell) for cell in net.bus.get("geo", ())]).reshape(-1, 2)
    known = points[np.isfinite(points).all(axis=1)]
    if 2 * len(known) < len(net.bus) or len(np.unique(known, axis=0)) < max(2, len(known) / 10):
        return None
    latitude = abs(known[:, 1].mean())
    # Points close together and far from the origin are degrees, and those of longitude are shorter.
    if np.abs(known[:, 0]).max() <= 180 and 2 * np.ptp(known[:, 1]) + 10 < latitude < 80:
        points[:, 0] *= np.cos(np.radians(latitude))
    return points


def _of_net(net: Any) -> Diagram:
    rows = {bus: row for row, bus in enumerate(net.bus.index)}
    branches = _branches(net, rows)
    geodata = _geodata(net)
    if geodata is None:
        points = placement.laid_out(len(rows), _links(branches))
    else:
        points = placement.completed(geodata, _links(branches))
    diagram = Diagram(
        points,
        open_branches=_branches_out_of_service(net),
        sources=_sources(net),
        has_geodata=geodata is not None,
    )
    _add_branches(diagram, branches)
    diagram.positions |= {("bus", bus): points[row] for bus, row in rows.items()}
    _add_switches(diagram, net)
    for element, table in net.items():
        if element != "switch" and "bus" in getattr(table, "columns", ()):
            diagram.positions |= {
                (element, index): points[rows[bus]] for index, bus in table.bus.items() if bus in rows
            }
    return diagram


def _branches(net: Any, rows: dict[int, int]) -> list[_Branch]:
    """A switch between two buses counts as one."""
    branches = []
    for element in _tables_with_rows(net, _END_COLUMNS):
        for columns in _END_COLUMNS[element]:
            for index, start, end in net[element][list(columns)].itertuples():
                branches.append(_Branch((element, index), rows[start], rows[end]))
    for switch in _switches(net):
        if switch.et == "b":
            branches.append(_Branch(("switch", switch.Index), rows[switch.bus], rows[switch.element]))
    return branches


def _add_switches(diagram: Diagram, net: Any) -> None:
    """A switch on a line or transformer is marked between its bus and the middle of that branch."""
    for switch in _switches(net):
        key = ("switch", switch.Index)
        branch = (_SWITCHED_TABLES[switch.et], switch.element) if switch.et in _SWITCHED_TABLES else key
        bus = diagram.positions["bus", switch.bus]
        diagram.positions.setdefault(key, (bus + diagram.positions.get(branch, bus)) / 2)
        if not switch.closed:
            diagram.open_branches.add(branch)


def _branches_out_of_service(net: Any) -> set[Key]:
    return {
        (element, index)
        for element in _tables_with_rows(net, _END_COLUMNS)
        for index in net[element].index[~net[element].in_service.astype(bool)]
    }


def _sources(net: Any) -> list[Key]:
    return [
        (element, index)
        for element in _tables_with_rows(net, _SOURCES)
        for index in net[element].index[net[element].in_service.astype(bool)]
    ]


def _switches(net: Any) -> Iterable[Any]:
    return net.switch.reindex(columns=["bus", "element", "et", "closed"]).itertuples()


def _tables_with_rows(net: Any, elements: Iterable[str]) -> list[str]:
    return [element for element in elements if len(net.get(element, ()))]
