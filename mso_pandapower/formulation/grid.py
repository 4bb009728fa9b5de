"""A grid as flat arrays, and its least shedding as a linear program with a variable for each flow."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mso_pandapower.formulation.jumpers import STEP, fine_equations
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element, Loads, Pools, Storage, derated


class Condition(NamedTuple):
    """What the elements' levels leave of a grid."""

    bus_live: np.ndarray
    # 0 too if one of its buses is out.
    branch_level: np.ndarray
    # Of the sources that run at each bus.
    bus_capacity: np.ndarray
    # The bus is in an island, dclines included, where a grid-forming source runs.
    energised: np.ndarray
    # 0 too if its bus is out or not energised.
    source_level: np.ndarray


@dataclass(eq=False)
class Grid:
    """Power is in MW. A part is a bus, a branch or a source. Parts are numbered in that order."""

    # For each element.
    elements: tuple[Element, ...]
    # The parts that its level acts on.
    element_parts: tuple[tuple[int, ...], ...]
    # Out of service, or otherwise of no use, in the net as given.
    element_dead: np.ndarray

    loads: Loads
    load_bus: np.ndarray
    bus_in_service: np.ndarray

    # For each branch. A positive flow goes from the bus `start` to the bus `end`.
    start: np.ndarray
    end: np.ndarray
    # flow * reactance = angle at start - angle at end - shift, with angles times the base power.
    reactance: np.ndarray
    shift: np.ndarray
    # Infinite if it has none.
    rating: np.ndarray
    # An impedance whose rating is only its sn_mva, which may be no more than a per-unit base.
    rated_by_base: np.ndarray
    # The share of the flow that arrives, which is 1 but for a dcline.
    efficiency: np.ndarray
    # Drawn at the end of a dcline while it is energised.
    fixed_loss: np.ndarray
    is_dcline: np.ndarray
    branch_names: list[str]

    # For each source.
    source_bus: np.ndarray
    capacity: np.ndarray
    # It is grid-forming. Any other source gives nothing in an island without one that is.
    forming: np.ndarray
    source_names: list[str]

    # Flows need only keep within the ratings, whatever the reactances.
    transport: bool = False
    # Of loads with one priority, those that need a closed tie are shed first. So it is with protection.
    sheds_back_fed_first: bool = False
    # With protection, for each element that has any: the parts that are out while it is at level 0.
    isolated_parts: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    # The study's units, as declared. Each that is in service is also a source, of its full discharge.
    storage: tuple[Storage, ...] = ()

    def __post_init__(self) -> None:
        self.bus_count = len(self.bus_in_service)
        self.first_source = self.bus_count + len(self.start)
        # No source can give more than this, with room for the losses of dclines.
        most_charge = sum(unit.charge_mw for unit in self.storage)
        self.unlimited = 2 * (self.loads.total + float(self.fixed_loss.sum()) + most_charge)
        # Capacities are rounded to multiples of this, so that their sums are exact in any order.
        self.quantum = 2.0 ** (math.floor(math.log2(self.loads.total)) - 38)
        self.source_of = {
            element: parts[0] - self.first_source
            for element, parts in enumerate(self.element_parts)
            if parts and parts[0] >= self.first_source
        }
        self.switchable = [element for element in self.source_of if self.elements[element].min_load > 0]
        self.directions = np.zeros(0, np.int32)
        # A branch on no loop carries the same whatever its shift, such as a transformer's vector group.
        self.radial = self.on_no_loop(without=np.zeros(len(self.start), bool))
        self.shift = np.where(self.radial | self.transport, 0.0, self.shift)
        # The branches whose equations are stated again on a finer scale, in the order of those rows.
        self._jumpers = np.zeros(0, int)
        self.matrix = self._matrix()

    @cached_property
    def is_tie(self) -> np.ndarray:
        """For each branch: a tie holds it open."""
        is_tie = np.zeros(len(self.start), bool)
        for element, parts in zip(self.elements, self.element_parts, strict=True):
            if element.is_tie:
                is_tie[np.array(parts, int) - self.bus_count] = True
        return is_tie

    @cached_property
    def section_leaders(self) -> dict[int, int]:
        """For each element whose outage puts out just its section: the first such of that section."""
        leaders: dict[int, int] = {}
        sections: dict[int, tuple[int, frozenset[int]]] = {}
        for element, isolated in self.isolated_parts.items():
            own, key = self.element_parts[element], id(isolated)  # The elements of a section share one tuple.
            first, section = sections.get(key) or (element, frozenset(isolated))
            if own and section.issuperset(own):
                leaders[element], sections[key] = first, (first, section)
        return leaders

    @cached_property
    def source_keys(self) -> list[tuple[str, int]]:
        """The table and the row of each."""
        return [(table, int(row)) for table, row in map(str.split, self.source_names)]

    @property
    def source_capacity(self) -> np.ndarray:
        return self.capacity

    def on_no_loop(self, without: np.ndarray) -> np.ndarray:
        """For each branch, in the grid without dclines and without the branches that are flagged."""
        pairs = [(min(ends), max(ends)) for ends in zip(self.start.tolist(), self.end.tolist(), strict=True)]
        circuits = Counter(compress(pairs, ~(self.is_dcline | without)))
        bridges = {(min(edge), max(edge)) for edge in nx.bridges(nx.Graph(list(circuits)))}
        return np.array([pair in bridges and circuits[pair] == 1 for pair in pairs], bool)

    def as_copperplate(self) -> "Grid":
        """Each bus with a load or a source hangs on one hub. What happens to a branch no longer matters."""
        used = np.union1d(self.load_bus, self.source_bus)
        hub = len(used)
        joined = np.flatnonzero(self.bus_in_service[used])
        branch_count = len(joined)
        first_source = hub + 1 + branch_count
        new_part = {int(bus): number for number, bus in enumerate(used)}
        for source in range(len(self.capacity)):
            new_part[self.first_source + source] = first_source + source
        return replace(
            self,
            element_parts=tuple(
                tuple(new_part[part] for part in parts if part in new_part) for parts in self.element_parts
            ),
            load_bus=np.searchsorted(used, self.load_bus),
            source_bus=np.searchsorted(used, self.source_bus),
            bus_in_service=np.r_[self.bus_in_service[used], True],
            start=joined,
            end=np.full(branch_count, hub),
            reactance=np.zeros(branch_count),
            shift=np.zeros(branch_count),
            rating=np.full(branch_count, np.inf),
            rated_by_base=np.zeros(branch_count, bool),
            efficiency=np.ones(branch_count),
            fixed_loss=np.zeros(branch_count),
            is_dcline=np.zeros(branch_count, bool),
            branch_names=[""] * branch_count,
            transport=True,
        )

    def element_capacity(self, element: int) -> float:
        """The MW that an element stands for: infinite if it has no rating."""
        sizes = self._part_sizes[list(self.element_parts[element])]
        # The parts of a line or trafo are its circuits, side by side.
        side_by_side = self.elements[element].table in ("line", "trafo")
        return float(sizes.sum() if side_by_side else sizes.max(initial=0.0))

    @cached_property
    def _part_sizes(self) -> np.ndarray:
        return np.r_[np.full(self.bus_count, np.inf), self.rating, self.capacity]

    def links(self) -> tuple[list[tuple[int, int]], list[int]]:
        """The parts that touch each other, and those that are sources."""
        branches = range(self.bus_count, self.first_source)
        sources = list(range(self.first_source, self.first_source + len(self.capacity)))
        links = [
            *zip(branches, self.start.tolist(), strict=True),
            *zip(branches, self.end.tolist(), strict=True),
            *zip(sources, self.source_bus.tolist(), strict=True),
        ]
        return links, sources

    def condition(self, levels: np.ndarray) -> Condition:
        level = self._part_levels(levels)
        bus_live = level[: self.bus_count] > 0
        ends_live = bus_live[self.start] & bus_live[self.end]
        branch_level = np.where(ends_live, level[self.bus_count : self.first_source], 0.0)
        source_level = np.where(bus_live[self.source_bus], level[self.first_source :], 0.0)
        energised = np.ones(self.bus_count, bool)
        if not self.forming.all() or self.fixed_loss.any():
            island = self._islands(branch_level)
            energised = np.isin(island, island[self.source_bus[self.forming & (source_level > 0)]])
            source_level = np.where(energised[self.source_bus], source_level, 0.0)
        rounded = self.in_quanta(derated(self.capacity, source_level)) * self.quantum
        bus_capacity = np.bincount(self.source_bus, rounded, self.bus_count)
        return Condition(bus_live, branch_level, bus_capacity, energised, source_level)

    def in_quanta(self, capacity: np.ndarray) -> np.ndarray:
        """Whole numbers. `flow.kernel.topology` rounds each capacity in the same way."""
        return np.asarray(np.floor(np.minimum(capacity, self.unlimited) / self.quantum + 0.5))

    def running_capacity(self, levels: np.ndarray) -> np.ndarray:
        """Of each source."""
        return derated(self.capacity, self.condition(levels).source_level)

    def limits_with(
        self, levels: np.ndarray, load_factors: np.ndarray, source_factors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The LP's columns whose upper bounds follow the factors, and those bounds for each row of them."""
        condition = self.condition(levels)
        wanted = load_factors * np.where(condition.bus_live[self.load_bus], self.loads.demand, 0.0)
        capacity = np.minimum(derated(self.capacity, condition.source_level) * source_factors, self.unlimited)
        buses, places = np.unique(self.source_bus, return_inverse=True)
        at_buses = sparse.csr_array((np.ones(len(places)), (np.arange(len(places)), places)))
        columns = np.r_[np.arange(len(self.load_bus)), len(self.load_bus) + buses]
        return columns, np.c_[wanted, capacity @ at_buses] * (LP_DEMAND / self.loads.total)

    def is_monotone(self, levels: np.ndarray) -> bool:
        """Whether less load never sheds more. Round a loop with reactances it may."""
        branch_level = self.condition(levels).branch_level
        loops = np.count_nonzero(branch_level) - self.bus_count + self._islands(branch_level).max() + 1
        return not self.is_dcline.any() and (self.transport or loops == 0)

    def _part_levels(self, levels: np.ndarray) -> np.ndarray:
        level = np.ones(self.first_source + len(self.capacity))
        for element in np.flatnonzero(levels < 1):
            if levels[element] > 0 and self.elements[element].is_on_or_off:
                continue
            for part in self.element_parts[element]:
                level[part] = min(level[part], levels[element])
            if levels[element] == 0:
                level[list(self.isolated_parts.get(int(element), ()))] = 0.0
        return level

    def _islands(self, branch_level: np.ndarray) -> np.ndarray:
        live = branch_level > 0
        return islands(self.bus_count, self.start[live], self.end[live])

    def pools(self, levels: np.ndarray, source_factors: np.ndarray | None = None) -> Pools:
        """Each island is one."""
        condition = self.condition(levels)
        island = self._islands(condition.branch_level)
        if source_factors is not None:
            capacity = np.minimum(
                derated(self.capacity, condition.source_level) * source_factors, self.unlimited
            )
            return Pools(
                island[self.load_bus], np.bincount(island[self.source_bus], capacity, island.max() + 1)
            )
        return Pools(island[self.load_bus], np.bincount(island, condition.bus_capacity))

    @cached_property
    def reactance_unit(self) -> float:
        """A typical reactance. The LP counts the others in it."""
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

        def at_buses(buses: np.ndarray, values: np.ndarray) -> sparse.coo_array:
            """A column for each value, which stands in the row of its bus."""
            places = (buses, np.arange(len(buses)))
            return sparse.coo_array((values, places), shape=(self.bus_count, len(buses)))

        ones = np.ones(len(self.start))
        leaving = at_buses(self.start, ones)
        balances = [
            at_buses(self.load_bus, -np.ones(len(self.load_bus))),
            sparse.eye_array(self.bus_count),
            at_buses(self.end, self.efficiency) - leaving,
        ]
        if self.transport or not len(self.start):
            return sparse.csc_array(sparse.hstack(balances))

        reactance = self.reactance / self.reactance_unit
        across = (at_buses(self.end, ones) - leaving).T
        may_be_jumper = ~self.radial & ~self.is_dcline & (self.shift == 0)
        finer_scales = fine_equations(reactance, sparse.csr_array(across), may_be_jumper)
        # Each finer scale adds a block of rows, and a block of columns for its own angles.
        no_fine_angles = [None] * len(finer_scales)
        blocks = [
            [*balances, None, *no_fine_angles],
            [None, None, sparse.diags_array(reactance), across, *no_fine_angles],
        ]
        for number, equations in enumerate(finer_scales):
            fine_angles = no_fine_angles.copy()
            fine_angles[number] = equations.angles
            blocks.append([None, None, equations.flows, None, *fine_angles])
            self._jumpers = np.r_[self._jumpers, equations.branches]
        return sparse.csc_array(sparse.block_array(blocks))

    def flow_columns(self) -> slice:
        first = len(self.load_bus) + self.bus_count
        return slice(first, first + len(self.start))

    def bounds(
        self, levels: np.ndarray, scale: float, enforced: list[int], shifts: bool = True, losses: bool = True
    ) -> Bounds:
        """The `enforced` elements give at least their minimum loads. `losses` are the dclines' fixed ones."""
        bus_live, branch_level, bus_capacity, energised, _ = self.condition(levels)
        wanted = np.where(bus_live[self.load_bus], scale * self.loads.demand, 0.0)
        least_output = self._least_output(levels, enforced, bus_capacity)
        limit = derated(self.rating, branch_level)
        lower = [np.zeros(len(wanted)), least_output, np.where(self.is_dcline, 0, -limit)]
        upper = [wanted, bus_capacity, limit]

        drawn = np.zeros(self.bus_count)
        if losses:
            live_losses = np.where(branch_level > 0, self.fixed_loss, 0.0)
            drawn = np.where(energised, np.bincount(self.end, live_losses, self.bus_count), 0.0)
        row_lower, row_upper = [drawn], [drawn]

        has_angles = self.matrix.shape[0] > self.bus_count
        if has_angles:
            # An outage fixes the flow at 0 and frees its equation, so islands need no handling.
            holds = (branch_level > 0) & ~self.is_dcline
            offset = -self.shift / self.reactance_unit if shifts else 0.0
            equation_lower = np.where(holds, offset, -np.inf)
            equation_upper = np.where(holds, offset, np.inf)
            row_lower += [equation_lower, equation_lower[self._jumpers]]
            row_upper += [equation_upper, equation_upper[self._jumpers]]
            angle_count = self.matrix.shape[1] - self.flow_columns().stop
            lower.append(np.full(angle_count, -np.inf))
            upper.append(np.full(angle_count, np.inf))
        lp_unit = LP_DEMAND / self.loads.total
        return Bounds(*(np.concatenate(side) * lp_unit for side in (lower, upper, row_lower, row_upper)))

    def _least_output(self, levels: np.ndarray, enforced: list[int], bus_capacity: np.ndarray) -> np.ndarray:
        least = np.zeros(self.bus_count)
        for element in enforced:
            source = self.source_of[element]
            min_load = self.elements[element].min_load
            if self.capacity[source] * levels[element] < min_load:
                # A unit derated below its minimum cannot lean on the others at its bus, so ask too much.
                min_load = 2 * self.unlimited + bus_capacity.max()
            least[self.source_bus[source]] += min_load
        return least


def islands(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The island of each of `count` buses, given the ends of the branches."""
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])
