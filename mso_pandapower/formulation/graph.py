"""A non-electrical graph as a linear program."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy import sparse

from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element, Loads
from mso_pandapower.formulation.paths import SINK, SOURCE, arcs_on_paths
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold


class GraphNetwork:
    """Columns: served demands, each node's throughput and own consumption, each arc's flow, directions.

    A source's throughput is what it produces, and a transit node's what enters it. Sources and demands
    also pass flow on, as long as their level is above 0. A two-way edge is two arcs.
    """

    def __init__(self, graph: Graph, elements: tuple[Element, ...], peak: float = 1.0) -> None:
        nodes, edges, place = graph.nodes, graph.edges, graph.positions
        self.elements = elements
        self._kind = np.array([node.kind for node in nodes])
        sizes = [node.capacity for node in nodes] + [edge.capacity for edge in edges]
        self._capacity = np.array([np.inf if size is None else size for size in sizes])
        self._own = np.array([node.own_consumption for node in nodes])
        self._demands = np.flatnonzero((self._kind == "demand") & (self._capacity[: len(nodes)] > 0))
        wanted = [nodes[n] for n in self._demands]
        self.loads = Loads(
            ["node"] * len(wanted),
            self._demands,
            [node.name for node in wanted],
            self._capacity[self._demands] * peak,
            np.array([node.priority for node in wanted]),
            np.array([np.nan if node.customers is None else node.customers for node in wanted], float),
        )
        arcs = [(e, place[fold(edge.start)], place[fold(edge.end)]) for e, edge in enumerate(edges)]
        arcs += [(e, end, start) for e, start, end in arcs if edges[e].two_way]
        self._edge, self._start, self._end = np.array(arcs, int).reshape(-1, 3).T
        self._efficiency = np.array([edges[e].efficiency for e in self._edge])
        # Parts are the nodes, then the edges.
        self._part = np.array(
            [element.row + len(nodes) * (element.table == "edge") for element in elements], int
        )
        self.element_parts = tuple((part,) for part in self._part.tolist())
        self.switchable = [
            number
            for number, element in enumerate(elements)
            if element.min_load or (element.table == "node" and self._own[element.row])
        ]
        self.matrix = self._matrix()

    def element_capacity(self, element: int) -> float:
        return float(self._capacity[self._part[element]])

    def links(self) -> tuple[list[tuple[int, int]], list[int]]:
        """The parts that touch each other, and those that are sources."""
        edges, ends = (len(self._kind) + self._edge).tolist(), np.r_[self._start, self._end].tolist()
        return list(zip(2 * edges, ends, strict=True)), np.flatnonzero(self._kind == "source").tolist()

    def _matrix(self) -> sparse.csc_array:
        loads, nodes, arcs = len(self._demands), len(self._kind), len(self._edge)
        self._first_arc = first_arc = loads + 2 * nodes
        # Flow sent both ways at once could fake a minimum load, so edges beside one get a direction.
        loaded = [element.row for element in self.elements if element.min_load and element.table == "node"]
        edges = len(self._capacity) - nodes
        backward = [a for a in range(edges, arcs) if self._start[a] in loaded or self._end[a] in loaded]
        self.directions = np.arange(first_arc + arcs, first_arc + arcs + len(backward), dtype=np.int32)
        matrix = sparse.lil_array((2 * nodes + 2 * len(backward), first_arc + arcs + len(backward)))
        for load, node in enumerate(self._demands.tolist()):
            matrix[node, load] = -1
        for node, kind in enumerate(self._kind):
            matrix[node, loads + nodes + node] = -1
            if kind != "demand":
                matrix[node + nodes * (kind == "transit"), loads + node] = 1 if kind == "source" else -1
        for arc, (start, end) in enumerate(zip(self._start, self._end, strict=True)):
            matrix[start, first_arc + arc] = -1
            matrix[end, first_arc + arc] = self._efficiency[arc]
            if self._kind[end] == "transit":
                matrix[nodes + end, first_arc + arc] = self._efficiency[arc]
        # No useful flow exceeds all that is used up, grossed up for every loss on the way.
        losses = max(float(np.prod(self._efficiency)), 1e-3 * float(self._efficiency.min(initial=1)))
        self._most = (1 + self._own.sum() / self.loads.total) * LP_DEMAND / losses
        for number, (arc, direction) in enumerate(zip(backward, self.directions, strict=True)):
            row = 2 * nodes + 2 * number
            matrix[row, first_arc + self._edge[arc]], matrix[row, direction] = 1, -self._most
            matrix[row + 1, first_arc + arc], matrix[row + 1, direction] = 1, self._most
        return sparse.csc_array(matrix)

    def _limits(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each part's limit, whether each node is open, and each arc's limit."""
        nodes = len(self._kind)
        level = np.ones(len(self._capacity))
        level[self._part] = levels
        limit = np.where(level > 0, self._capacity, 0.0) * level
        is_open = (level[:nodes] > 0) & ((limit[:nodes] > 0) | (self._kind != "transit"))
        return (
            limit,
            is_open,
            np.where(is_open[self._start] & is_open[self._end], limit[nodes + self._edge], 0.0),
        )

    def bounds(self, levels: np.ndarray, scale: float, enforced: list[int]) -> Bounds:
        loads, nodes, unit = len(self._demands), len(self._kind), LP_DEMAND / self.loads.total
        limit, _, arc_limit = self._limits(levels)
        share = limit[self._demands] / self._capacity[self._demands]
        served = self.loads.demand * scale * share
        throughput = np.where(self._kind == "demand", 0.0, limit[:nodes])
        upper = np.r_[
            np.r_[served, throughput, np.zeros(nodes), arc_limit] * unit, np.ones(len(self.directions))
        ]
        lower = np.zeros(len(upper))
        for number in enforced:
            element = self.elements[number]
            if element.table == "edge":
                lower[self._first_arc + element.row] = element.min_load * unit
            else:
                lower[loads + element.row] = element.min_load * unit
        row_upper = np.r_[np.zeros(2 * nodes), np.tile([0.0, self._most], len(self.directions))]
        row_lower = np.r_[np.zeros(2 * nodes), np.full(2 * len(self.directions), -np.inf)]
        bounds = Bounds(lower, upper, row_lower, row_upper)
        self.set_own_consumption(bounds, enforced)
        return bounds

    def set_own_consumption(self, bounds: Bounds, running: Sequence[int]) -> None:
        """The same bounds, with the own consumption of these elements."""
        first = len(self._demands) + len(self._kind)
        for element in (self.elements[number] for number in running):
            if element.table == "node":
                used = self._own[element.row] * LP_DEMAND / self.loads.total
                bounds.lower[first + element.row] = bounds.upper[first + element.row] = used

    def _live_arcs(self, levels: np.ndarray) -> tuple[nx.DiGraph, np.ndarray]:
        limit, _, arc_limit = self._limits(levels)
        live = arc_limit > 0
        arcs = nx.DiGraph(zip(self._start[live].tolist(), self._end[live].tolist(), strict=True))
        one_way = live & (np.bincount(self._edge)[self._edge] == 1)
        arcs.add_edges_from(
            zip(self._start[one_way].tolist(), self._end[one_way].tolist(), strict=True), one_way=True
        )
        arcs.add_nodes_from((SOURCE, SINK))
        for node in np.flatnonzero(limit[: len(self._kind)] > 0).tolist():
            if self._kind[node] != "transit":
                arcs.add_edge(*((SOURCE, node) if self._kind[node] == "source" else (node, SINK)))
        return arcs, live

    def stopped(self, levels: np.ndarray) -> np.ndarray:
        """Rule 1 of Shutdown."""
        arcs, live = self._live_arcs(levels)
        used = arcs_on_paths(arcs)
        running = np.zeros(len(self._capacity), bool)
        running[[end for _, end in used if end != SINK]] = True
        for arc in np.flatnonzero(live):
            running[len(self._kind) + self._edge[arc]] |= (self._start[arc], self._end[arc]) in used
        return np.asarray(~running[self._part])

    def pools(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arcs, _ = self._live_arcs(levels)
        reached = nx.descendants(arcs, SOURCE)
        supplied = [node in reached and arcs.has_edge(node, SINK) for node in self._demands.tolist()]
        return np.array(supplied, int), np.array([0.0, np.inf])
