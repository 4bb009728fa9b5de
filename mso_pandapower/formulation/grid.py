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

from mso_pandapower.formulation.jumpers import STEP, fine_equations
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element, Loads


class Condition(NamedTuple):
    bus_live: np.ndarray
    branch_level: np.ndarray
    bus_capacity: np.ndarray
    # In an island, dclines included, where a grid-forming source runs.
    energised: np.ndarray


@dataclass(eq=False)
class Grid:
    """Power is in MW. An element acts on parts, which are numbered: buses, then branches, then sources."""

    elements: tuple[Element, ...]
    element_parts: tuple[tuple[int, ...], ...]
    # Out of service, or otherwise of no use, in the net as given.
    element_dead: np.ndarray
    loads: Loads
    load_bus: np.ndarray
    bus_in_service: np.ndarray
    start: np.ndarray
    end: np.ndarray
    # flow * reactance = angle at start - angle at end - shift, with angles times the base power.
    reactance: np.ndarray
    shift: np.ndarray
    rating: np.ndarray
    # An impedance whose rating is only its sn_mva, which may be no more than a per-unit base.
    rated_by_base: np.ndarray
    efficiency: np.ndarray
    # Drawn at the end of a dcline while it is energised.
    fixed_loss: np.ndarray
    is_dcline: np.ndarray
    branch_names: list[str]
    source_bus: np.ndarray
    capacity: np.ndarray
    forming: np.ndarray
    source_names: list[str]
    transport: bool = False

    def __post_init__(self) -> None:
        self.bus_count = len(self.bus_in_service)
        self.first_source = self.bus_count + len(self.start)
        # No source can give more than this, with room for the losses of dclines.
        self.unlimited = 2 * (self.loads.total + float(self.fixed_loss.sum()))
        self.quantum = 2.0 ** (math.floor(math.log2(self.loads.total)) - 38)
        self.source_of = {
            element: parts[0] - self.first_source
            for element, parts in enumerate(self.element_parts)
            if parts and parts[0] >= self.first_source
        }
        self.switchable = [element for element in self.source_of if self.elements[element].min_load > 0]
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
            element_parts=tuple(
                tuple(number[part] for part in parts if part in number) for parts in self.element_parts
            ),
            load_bus=np.searchsorted(used, self.load_bus),
            source_bus=np.searchsorted(used, self.source_bus),
            bus_in_service=np.r_[self.bus_in_service[used], True],
            start=joined,
            end=np.full(len(joined), len(used)),
            reactance=spokes,
            shift=spokes,
            rating=spokes + np.inf,
            rated_by_base=spokes > 0,
            efficiency=spokes + 1,
            fixed_loss=spokes,
            is_dcline=spokes > 0,
            branch_names=[""] * len(joined),
            transport=True,
        )

    def element_capacity(self, element: int) -> float:
        """The MW that an element stands for: infinite if it has no rating."""
        sizes = self._part_sizes[list(self.element_parts[element])]
        # The parts of a line or trafo are its circuits, side by side.
        side_by_side = self.elements[element].table in ("line", "trafo")
        return float(sizes.sum() if side_by_side else sizes.max(initial=0.0))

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
        for element in np.flatnonzero(levels < 1):
            if levels[element] > 0 and self.elements[element].is_on_or_off:
                continue
            for part in self.element_parts[element]:
                level[part] = min(level[part], levels[element])
        bus_live = level[: self.bus_count] > 0
        branch = level[self.bus_count : self.first_source] * (bus_live[self.start] & bus_live[self.end])
        source = level[self.first_source :] * bus_live[self.source_bus]
        energised = np.ones(self.bus_count, bool)
        if not self.forming.all() or self.fixed_loss.any():
            island = islands(self.bus_count, self.start[branch > 0], self.end[branch > 0])
            energised = np.isin(island, island[self.source_bus[self.forming & (source > 0)]])
            source = source * energised[self.source_bus]
        capacity = np.floor(np.minimum(_scaled(self.capacity, source), self.unlimited) / self.quantum + 0.5)
        bus_capacity = np.bincount(self.source_bus, capacity * self.quantum, self.bus_count)
        return Condition(bus_live, branch, bus_capacity, energised)

    @cached_property
    def reactance_unit(self) -> float:
        sizes = np.abs(self.reactance[self.reactance != 0])
        # Jumpers may be in the majority.
        return float(max(np.median(sizes), STEP * sizes.max())) if len(sizes) else 1.0

    @property
    def has_jumpers(self) -> bool:
        """Whether its reactances span so many orders of magnitude that angles lose most of their digits."""
        sizes = np.abs(self.reactance[self.reactance != 0])
        return bool(len(sizes) and sizes.min() < 1e-6 * sizes.max())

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
        fine = fine_equations(
            self.reactance / self.reactance_unit,
            sparse.csr_array(equation[3]),
            ~self.radial & ~self.is_dcline & (self.shift == 0),
        )
        self._finely_stated = np.concatenate([np.zeros(0, int), *(own for own, _, _ in fine)])
        blocks = [row + [None] * len(fine) for row in ([*balance, None], equation)]
        for scale, (_, flows, angles) in enumerate(fine):
            blocks.append(
                [None, None, flows, None, *(angles if s == scale else None for s in range(len(fine)))]
            )
        return sparse.csc_array(sparse.block_array(blocks))

    def bounds(
        self, levels: np.ndarray, scale: float, enforced: list[int], shifts: bool = True, losses: bool = True
    ) -> Bounds:
        unit = LP_DEMAND / self.loads.total
        bus_live, branch_level, bus_capacity, energised = self.condition(levels)
        floor = np.zeros(self.bus_count)
        for element in enforced:
            source, min_load = self.source_of[element], self.elements[element].min_load
            # A unit derated below its minimum cannot lean on the others at its bus.
            short = self.capacity[source] * levels[element] < min_load
            floor[self.source_bus[source]] += 2 * self.unlimited + bus_capacity.max() if short else min_load
        limit = _scaled(self.rating, branch_level)
        served = scale * self.loads.demand * bus_live[self.load_bus]
        lower = [np.zeros(len(served)), floor, np.where(self.is_dcline, 0, -limit)]
        upper = [served, bus_capacity, limit]
        drawn = (
            np.bincount(self.end, self.fixed_loss * (branch_level > 0), self.bus_count) * energised * losses
        )
        row_lower, row_upper = [drawn], [drawn]
        if self.matrix.shape[0] > self.bus_count:
            # An outage fixes the flow at 0 and frees its equation, so islands need no handling.
            bound = (branch_level > 0) & ~self.is_dcline
            offset = -self.shift / self.reactance_unit * shifts
            for sides, free in ((row_lower, -np.inf), (row_upper, np.inf)):
                sides += [side := np.where(bound, offset, free), side[self._finely_stated]]
            angles = self.matrix.shape[1] - sum(map(len, upper))
            lower.append(np.full(angles, -np.inf))
            upper.append(np.full(angles, np.inf))
        return Bounds(*(np.concatenate(side) * unit for side in (lower, upper, row_lower, row_upper)))

    def flow_columns(self) -> slice:
        first = len(self.load_bus) + self.bus_count
        return slice(first, first + len(self.start))

    def pools(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, branch_level, bus_capacity, _ = self.condition(levels)
        island = islands(self.bus_count, self.start[branch_level > 0], self.end[branch_level > 0])
        return island[self.load_bus], np.bincount(island, bus_capacity)


def islands(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _scaled(limit: np.ndarray, level: np.ndarray) -> np.ndarray:
    return np.where(level > 0, limit, 0.0) * level
