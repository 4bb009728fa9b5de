"""A grid as flat arrays, and its least shedding as a linear program with a variable for each flow."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .network import LP_DEMAND, Bounds, Lever, Loads


class Condition(NamedTuple):
    bus_live: np.ndarray
    branch_level: np.ndarray
    bus_capacity: np.ndarray


@dataclass(eq=False)
class Grid:
    """Power is in MW. A lever acts on parts, which are numbered: buses, then branches, then sources."""

    levers: tuple[Lever, ...]
    lever_parts: tuple[tuple[int, ...], ...]
    # Out of service, or otherwise of no use, in the net as given.
    lever_dead: np.ndarray
    loads: Loads
    load_bus: np.ndarray
    bus_in_service: np.ndarray
    start: np.ndarray
    end: np.ndarray
    # flow * reactance = angle at start - angle at end - shift, with angles times the base power.
    reactance: np.ndarray
    shift: np.ndarray
    rating: np.ndarray
    efficiency: np.ndarray
    is_dcline: np.ndarray
    source_bus: np.ndarray
    capacity: np.ndarray
    transport: bool = False

    def __post_init__(self) -> None:
        self.bus_count = len(self.bus_in_service)
        self.first_source = self.bus_count + len(self.start)
        # No source can give more than this, with room for the losses of dclines.
        self.unlimited = 2 * self.loads.total
        self.quantum = 2.0 ** (math.floor(math.log2(self.loads.total)) - 38)
        self.source_of = {
            lever: parts[0] - self.first_source
            for lever, parts in enumerate(self.lever_parts)
            if parts and parts[0] >= self.first_source
        }
        self.switchable = [lever for lever in self.source_of if self.levers[lever].min_load > 0]
        self.directions = np.zeros(0, np.int32)
        # A branch on no loop carries the same whatever its shift, such as a transformer's vector group.
        self.radial = self._radial()
        self.shift = np.where(self.radial | self.transport, 0.0, self.shift)
        self.matrix = self._matrix()

    def _radial(self) -> np.ndarray:
        pairs = [(min(a, b), max(a, b)) for a, b in zip(self.start.tolist(), self.end.tolist(), strict=True)]
        circuits = Counter(pair for pair, dcline in zip(pairs, self.is_dcline, strict=True) if not dcline)
        bridges = {(min(edge), max(edge)) for edge in nx.bridges(nx.Graph(list(circuits)))}
        return np.array([pair in bridges and circuits[pair] == 1 for pair in pairs], bool)

    def as_copperplate(self) -> "Grid":
        """Each bus with a load or a source hangs on one hub. What happens to a branch no longer matters."""
        used = np.union1d(self.load_bus, self.source_bus)
        joined = np.flatnonzero(self.bus_in_service[used])
        first_source, spokes = len(used) + 1 + len(joined), np.zeros(len(joined))
        number = {int(bus): new for new, bus in enumerate(used)}
        number |= {self.first_source + s: first_source + s for s in range(len(self.capacity))}
        return replace(
            self,
            lever_parts=tuple(
                tuple(number[part] for part in parts if part in number) for parts in self.lever_parts
            ),
            load_bus=np.searchsorted(used, self.load_bus),
            source_bus=np.searchsorted(used, self.source_bus),
            bus_in_service=np.r_[self.bus_in_service[used], True],
            start=joined,
            end=np.full(len(joined), len(used)),
            reactance=spokes,
            shift=spokes,
            rating=spokes + np.inf,
            efficiency=spokes + 1,
            is_dcline=spokes > 0,
            transport=True,
        )

    def lever_capacity(self, lever: int) -> float:
        """The MW that a lever stands for: infinite if it has no rating."""
        sizes = self._part_sizes[list(self.lever_parts[lever])]
        return float(sizes.max()) if len(sizes) else 0.0

    def links(self) -> tuple[list[tuple[int, int]], list[int]]:
        """The parts that touch each other, and those that are sources."""
        branches, sources = (
            range(self.bus_count, self.first_source),
            self.first_source + np.arange(len(self.capacity)),
        )
        ends = np.r_[self.start, self.end, self.source_bus].tolist()
        return list(zip([*branches, *branches, *sources.tolist()], ends, strict=True)), sources.tolist()

    @cached_property
    def _part_sizes(self) -> np.ndarray:
        return np.r_[np.full(self.bus_count, np.inf), self.rating, self.capacity]

    def condition(self, levels: np.ndarray) -> Condition:
        level = np.ones(self.first_source + len(self.capacity))
        for lever in np.flatnonzero(levels < 1):
            if levels[lever] > 0 and self.levers[lever].is_on_or_off:
                continue
            for part in self.lever_parts[lever]:
                level[part] = min(level[part], levels[lever])
        bus_live = level[: self.bus_count] > 0
        branch = level[self.bus_count : self.first_source] * (bus_live[self.start] & bus_live[self.end])
        source = level[self.first_source :] * bus_live[self.source_bus]
        capacity = np.floor(np.minimum(_scaled(self.capacity, source), self.unlimited) / self.quantum + 0.5)
        return Condition(
            bus_live, branch, np.bincount(self.source_bus, capacity * self.quantum, self.bus_count)
        )

    @cached_property
    def reactance_unit(self) -> float:
        sizes = np.abs(self.reactance[self.reactance != 0])
        return float(np.median(sizes)) if len(sizes) else 1.0

    def _matrix(self) -> sparse.csc_array:
        """Columns: served loads, generation by bus, flows, angles. Rows: bus balances, branch equations."""
        buses, branches, loads = self.bus_count, len(self.start), len(self.load_bus)

        def at(bus: np.ndarray, values: np.ndarray) -> sparse.coo_array:
            return sparse.coo_array((values, (bus, np.arange(len(bus)))), shape=(buses, len(bus)))

        leaves, ones = at(self.start, np.ones(branches)), np.ones(branches)
        balance = [
            at(self.load_bus, -np.ones(loads)),
            sparse.eye_array(buses),
            at(self.end, self.efficiency) - leaves,
        ]
        if self.transport or not branches:
            return sparse.csc_array(sparse.hstack(balance))
        equation = [
            None,
            None,
            sparse.diags_array(self.reactance / self.reactance_unit),
            (at(self.end, ones) - leaves).T,
        ]
        return sparse.csc_array(sparse.block_array([[*balance, None], equation]))

    def bounds(self, levels: np.ndarray, scale: float, enforced: list[int], shifts: bool = True) -> Bounds:
        unit = LP_DEMAND / self.loads.total
        bus_live, branch_level, bus_capacity = self.condition(levels)
        floor = np.zeros(self.bus_count)
        for lever in enforced:
            source, min_load = self.source_of[lever], self.levers[lever].min_load
            # A unit derated below its minimum cannot lean on the others at its bus.
            short = self.capacity[source] * levels[lever] < min_load
            floor[self.source_bus[source]] += 2 * self.unlimited + bus_capacity.max() if short else min_load
        limit = _scaled(self.rating, branch_level)
        served = scale * self.loads.demand * bus_live[self.load_bus]
        lower = [np.zeros(len(served)), floor, np.where(self.is_dcline, 0, -limit)]
        upper = [served, bus_capacity, limit]
        row_lower, row_upper = [np.zeros(self.bus_count)], [np.zeros(self.bus_count)]
        if self.matrix.shape[0] > self.bus_count:
            # An outage fixes the flow at 0 and frees its equation, so islands need no handling.
            bound = (branch_level > 0) & ~self.is_dcline
            offset = -self.shift / self.reactance_unit * shifts
            row_lower.append(np.where(bound, offset, -np.inf))
            row_upper.append(np.where(bound, offset, np.inf))
            lower.append(np.full(self.bus_count, -np.inf))
            upper.append(np.full(self.bus_count, np.inf))
        return Bounds(*(np.concatenate(side) * unit for side in (lower, upper, row_lower, row_upper)))

    def pools(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, branch_level, bus_capacity = self.condition(levels)
        island = islands(self.bus_count, self.start[branch_level > 0], self.end[branch_level > 0])
        return island[self.load_bus], np.bincount(island, bus_capacity)


def islands(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _scaled(limit: np.ndarray, level: np.ndarray) -> np.ndarray:
    return np.where(level > 0, limit, 0.0) * level
