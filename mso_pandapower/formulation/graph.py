"""A non-electrical graph as a linear program."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.network import (
    LP_DEMAND,
    NO_DEMAND,
    Bounds,
    Element,
    Loads,
    Peaks,
    Pools,
    derated,
)
from mso_pandapower.formulation.paths import SINK, SOURCE, arcs_on_paths
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold


class _Limits(NamedTuple):
    of_node: np.ndarray
    of_arc: np.ndarray


class GraphNetwork:
    """A part is a node or an edge, numbered in that order. Arc i is edge i; the ways back come after them.

    Columns: served demands, each node's throughput and own consumption, each arc's flow, directions.
    Rows: each node's balance, each node's inflow (if it is a transit node), and two for each direction.

    A source's throughput is what it produces, and a transit node's what enters it. Sources and demands
    also pass flow on, as long as their level is above 0.
    """

    def __init__(self, graph: Graph, elements: tuple[Element, ...], peak: Peaks = 1.0) -> None:
        nodes, edges = graph.nodes, graph.edges
        self.elements = elements
        self._node_count = len(nodes)
        self._kind = np.array([node.kind for node in nodes])
        self._own_consumption = np.array([node.own_consumption for node in nodes])
        sizes = [node.capacity for node in nodes] + [edge.capacity for edge in edges]
        self._capacity = np.array([np.inf if size is None else size for size in sizes])

        self._demands = np.flatnonzero((self._kind == "demand") & (self._capacity[: len(nodes)] > 0))
        peaks = np.broadcast_to(
            peak([("node", node) for node in self._demands.tolist()]) if callable(peak) else peak,
            len(self._demands),
        )
        self._demands, peaks = self._demands[peaks > 0], peaks[peaks > 0]
        if not len(peaks):
            raise InputError(NO_DEMAND)
        self._sources = np.flatnonzero(self._kind == "source")
        self.source_keys = [("node", node) for node in self._sources.tolist()]
        self.source_capacity = self._capacity[self._sources]
        demands = [nodes[number] for number in self._demands]
        self.loads = Loads(
            element=["node"] * len(demands),
            index=self._demands,
            name=[node.name for node in demands],
            demand=self._capacity[self._demands] * peaks,
            priority=np.array([node.priority for node in demands]),
            customers=np.array(
                [np.nan if node.customers is None else node.customers for node in demands], float
            ),
        )

        # For each arc.
        self._edge, self._start, self._end = _arcs(graph).T
        self._efficiency = np.array([edges[edge].efficiency for edge in self._edge])

        first_part = {"node": 0, "edge": len(nodes)}
        self._part = np.array([first_part[element.table] + element.row for element in elements], int)
        self.element_parts = tuple((part,) for part in self._part.tolist())
        self.switchable = [
            number
            for number, element in enumerate(elements)
            if element.min_load or (element.table == "node" and self._own_consumption[element.row])
        ]

        self._first_throughput = len(demands)
        self._first_consumption = self._first_throughput + len(nodes)
        self._first_arc = self._first_consumption + len(nodes)
        self.consumption_columns = slice(self._first_consumption, self._first_arc)
        first_direction = self._first_arc + len(self._edge)
        directed = self._ways_back_beside_min_loads()
        self.directions = np.arange(first_direction, first_direction + len(directed), dtype=np.int32)
        # No useful flow exceeds all that is used up, grossed up for every loss on the way.
        efficiency = max(float(np.prod(self._efficiency)), 1e-3 * float(self._efficiency.min(initial=1)))
        self._largest_flow = (1 + self._own_consumption.sum() / self.loads.total) * LP_DEMAND / efficiency
        self.matrix = self._matrix(directed)

    def _ways_back_beside_min_loads(self) -> list[int]:
        """Flow sent both ways at once could fake a minimum load, so these arcs' edges get a direction."""
        nodes = [element.row for element in self.elements if element.min_load and element.table == "node"]
        edge_count = len(self._capacity) - self._node_count
        ways_back = range(edge_count, len(self._edge))
        return [arc for arc in ways_back if self._start[arc] in nodes or self._end[arc] in nodes]

    def _matrix(self, directed: list[int]) -> sparse.csc_array:
        first_inflow_row = self._node_count
        first_direction_row = 2 * self._node_count
        matrix = sparse.lil_array(
            (first_direction_row + 2 * len(directed), self._first_arc + len(self._edge) + len(directed))
        )
        for load, node in enumerate(self._demands.tolist()):
            matrix[node, load] = -1
        for node, kind in enumerate(self._kind):
            matrix[node, self._first_consumption + node] = -1
            if kind == "source":
                matrix[node, self._first_throughput + node] = 1
            elif kind == "transit":
                matrix[first_inflow_row + node, self._first_throughput + node] = -1
        for arc, (start, end) in enumerate(zip(self._start, self._end, strict=True)):
            matrix[start, self._first_arc + arc] = -1
            matrix[end, self._first_arc + arc] = self._efficiency[arc]
            if self._kind[end] == "transit":
                matrix[first_inflow_row + end, self._first_arc + arc] = self._efficiency[arc]
        # A direction of 0 shuts the way forward, and one of 1 the way back.
        for number, (way_back, direction) in enumerate(zip(directed, self.directions, strict=True)):
            row = first_direction_row + 2 * number
            matrix[row, self._first_arc + self._edge[way_back]] = 1
            matrix[row, direction] = -self._largest_flow
            matrix[row + 1, self._first_arc + way_back] = 1
            matrix[row + 1, direction] = self._largest_flow
        return sparse.csc_array(matrix)

    def element_capacity(self, element: int) -> float:
        return float(self._capacity[self._part[element]])

    def links(self) -> tuple[list[tuple[int, int]], list[int]]:
        """The parts that touch each other, and those that are sources."""
        edges = (self._node_count + self._edge).tolist()
        links = [*zip(edges, self._start.tolist(), strict=True), *zip(edges, self._end.tolist(), strict=True)]
        return links, np.flatnonzero(self._kind == "source").tolist()

    def _limits(self, levels: np.ndarray) -> _Limits:
        level = np.ones(len(self._capacity))
        level[self._part] = levels
        limit = derated(self._capacity, level)
        node_limit, edge_limit = limit[: self._node_count], limit[self._node_count :]
        passes_flow = (level[: self._node_count] > 0) & ((node_limit > 0) | (self._kind != "transit"))
        ends_pass = passes_flow[self._start] & passes_flow[self._end]
        return _Limits(node_limit, np.where(ends_pass, edge_limit[self._edge], 0.0))

    def bounds(self, levels: np.ndarray, scale: float, enforced: list[int]) -> Bounds:
        """The `enforced` elements run: at their minimum load or above, and with their own consumption."""
        lp_unit = LP_DEMAND / self.loads.total
        limits = self._limits(levels)
        demand_level = limits.of_node[self._demands] / self._capacity[self._demands]
        wanted = self.loads.demand * scale * demand_level
        throughput = np.where(self._kind == "demand", 0.0, limits.of_node)
        amounts = np.r_[wanted, throughput, np.zeros(self._node_count), limits.of_arc]
        upper = np.r_[amounts * lp_unit, np.ones(len(self.directions))]
        lower = np.zeros(len(upper))
        for number in enforced:
            element = self.elements[number]
            first = self._first_arc if element.table == "edge" else self._first_throughput
            lower[first + element.row] = element.min_load * lp_unit
        node_rows = np.zeros(2 * self._node_count)
        row_lower = np.r_[node_rows, np.full(2 * len(self.directions), -np.inf)]
        row_upper = np.r_[node_rows, np.tile([0.0, self._largest_flow], len(self.directions))]
        bounds = Bounds(lower, upper, row_lower, row_upper)
        self.set_own_consumption(bounds, enforced)
        return bounds

    def limits_with(
        self, levels: np.ndarray, load_factors: np.ndarray, source_factors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The LP's columns whose upper bounds follow the factors, and those bounds for each row of them."""
        is_finite = np.isfinite(self.source_capacity)
        columns = np.r_[np.arange(len(self._demands)), self._first_throughput + self._sources[is_finite]]
        return columns, self.bounds(levels, 1.0, []).upper[columns] * np.c_[
            load_factors, source_factors[:, is_finite]
        ]

    def set_own_consumption(self, bounds: Bounds, running: Sequence[int]) -> None:
        for number in running:
            element = self.elements[number]
            if element.table == "node":
                column = self._first_consumption + element.row
                used = self._own_consumption[element.row] * LP_DEMAND / self.loads.total
                bounds.lower[column] = bounds.upper[column] = used

    def _live_graph(self, limits: _Limits) -> nx.DiGraph:
        """The arcs that can carry flow, with the terminals SOURCE and SINK."""

        def ends(chosen: np.ndarray) -> Iterator[tuple[int, int]]:
            return zip(self._start[chosen].tolist(), self._end[chosen].tolist(), strict=True)

        live = limits.of_arc > 0
        is_one_way = np.bincount(self._edge)[self._edge] == 1
        graph = nx.DiGraph(ends(live))
        graph.add_edges_from(ends(live & is_one_way), one_way=True)
        graph.add_nodes_from((SOURCE, SINK))
        for node in np.flatnonzero(limits.of_node > 0).tolist():
            if self._kind[node] == "source":
                graph.add_edge(SOURCE, node)
            elif self._kind[node] == "demand":
                graph.add_edge(node, SINK)
        return graph

    def stopped(self, levels: np.ndarray) -> np.ndarray:
        """The elements that no path from a live source to a demand passes through."""
        limits = self._limits(levels)
        used = arcs_on_paths(self._live_graph(limits))
        running = np.zeros(len(self._capacity), bool)
        running[[end for _, end in used if end != SINK]] = True
        for arc in np.flatnonzero(limits.of_arc > 0):
            running[self._node_count + self._edge[arc]] |= (self._start[arc], self._end[arc]) in used
        return np.asarray(~running[self._part])

    def pools(self, levels: np.ndarray, source_factors: np.ndarray | None = None) -> Pools:
        """There are two: an empty one for the demands that are cut off, and one without a limit."""
        graph = self._live_graph(self._limits(levels))
        reached = nx.descendants(graph, SOURCE)
        supplied = [node in reached and graph.has_edge(node, SINK) for node in self._demands.tolist()]
        return Pools(np.array(supplied, int), np.array([0.0, np.inf]))


def _arcs(graph: Graph) -> np.ndarray:
    """Rows of edge, start node and end node."""
    position = graph.positions
    forward = [
        (number, position[fold(edge.start)], position[fold(edge.end)])
        for number, edge in enumerate(graph.edges)
    ]
    back = [(number, end, start) for number, start, end in forward if graph.edges[number].two_way]
    return np.array(forward + back, int).reshape(-1, 3)
