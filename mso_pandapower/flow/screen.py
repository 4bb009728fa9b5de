"""Lay a Grid out as a Screen, the arrays that the compiled solver works on."""

from typing import Any

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.factorisation import Factorisation, factorise
from mso_pandapower.flow.kernel.forest_records import Forest
from mso_pandapower.flow.kernel.layout import (
    MAX_CURVE_POINTS,
    MAX_ROWS,
    Branch,
    Bus,
    ElementParts,
    Island,
    LoadShare,
    Node,
    Problem,
    SavedBasis,
    SavedVariable,
    Screen,
    Source,
    Variable,
)
from mso_pandapower.flow.saved_bases import CONGESTED_ROWS, with_saved_bases
from mso_pandapower.flow.spanning_forest import forest_of, no_forest
from mso_pandapower.flow.usual_dispatch import usual_shares
from mso_pandapower.formulation.grid import Grid, islands
from mso_pandapower.formulation.network import Loads

# A slight cost on leaving the first dispatch keeps the simplex from making new overloads.
PERTURBATION = 1e-10
# Its multiples spread evenly. They make that cost differ from node to node, so that no two moves cost alike.
GOLDEN_SECTION = 0.6180339887
# The latest choices of ties are kept for so many states, or for fewer if they have more levels than this.
KEPT_TIE_CHOICES = 128
KEPT_LEVELS = 1 << 18


def build_screen(grid: Grid, lowest: float, tracks_shutdown: bool, doubtful_ratings: np.ndarray) -> Screen:
    """Its curves reach down to the load scale `lowest`. `doubtful_ratings` has a flag for each branch."""
    screen = lay_out(grid)
    screen.problem[Problem.lowest_scale] = lowest
    screen.problem[Problem.tracks_shutdown] = tracks_shutdown
    screen.branches[Branch.doubtful_rating] = doubtful_ratings
    if not grid.transport and np.isfinite(grid.rating).sum() >= CONGESTED_ROWS:
        screen = with_saved_bases(screen, lowest)
    return screen._replace(forest=forest_of(grid))


def placeholder_screen() -> Screen:
    """One of the right type, for a network that the compiled solver is never run on. It has a single bus."""
    loads = Loads(
        element=[""],
        index=np.ones(1),
        name=[""],
        demand=np.ones(1),
        priority=np.ones(1),
        customers=np.ones(1),
    )
    no_numbers, no_buses, no_flags = np.zeros(0), np.zeros(0, int), np.zeros(0, bool)
    grid = Grid(
        elements=(),
        element_parts=(),
        element_dead=no_flags,
        loads=loads,
        load_bus=np.zeros(1, int),
        bus_in_service=np.ones(1, bool),
        start=no_buses,
        end=no_buses,
        reactance=no_numbers,
        shift=no_numbers,
        rating=no_numbers,
        rated_by_base=no_flags,
        efficiency=no_numbers,
        fixed_loss=no_numbers,
        is_dcline=no_flags,
        branch_names=[],
        source_bus=np.zeros(1, int),
        capacity=np.ones(1),
        forming=np.ones(1, bool),
        source_names=[""],
    )
    return build_screen(grid, lowest=1.0, tracks_shutdown=False, doubtful_ratings=no_flags)


def copy_for_thread(screen: Screen) -> Screen:
    """Tableaus may be large. The saved ones are shared, and a new one takes no memory until it is used."""
    own: dict[str, Any] = {
        "forest": Forest._make(array.copy() for array in screen.forest),
        "tableau": np.zeros(screen.tableau.shape),
    }
    for name in set(Screen._fields) - {*own, "saved_tableau"}:
        own[name] = getattr(screen, name).copy()
    return screen._replace(**own)


def lay_out(grid: Grid) -> Screen:
    """With no warm start, no forest, and nothing set of what `build_screen` is told."""
    stand_ins = _stand_ins(grid)
    reactance, fused = _equivalent_branches(grid, stand_ins)
    # A group of fused buses is a node, but not yet numbered in elimination order.
    group = islands(grid.bus_count, grid.start[fused], grid.end[fused])
    node_count = int(group.max()) + 1
    conducts = ~fused & ~grid.is_dcline & (group[grid.start] != group[grid.end])
    susceptance = np.divide(1.0, reactance, out=np.zeros(len(reactance)), where=conducts)
    factors = factorise(node_count, group[grid.start], group[grid.end], susceptance)
    node_of_bus = factors.order[group]
    # A flow that the fused model cannot see must not be able to bind.
    hidden = ~conducts & ~grid.is_dcline & ((fused & np.isfinite(grid.rating)) | (grid.shift != 0))
    incident_start, incident = _incidence(grid)
    elements, element_parts = _elements(grid)
    problem = _problem(grid, usable=factors.succeeded and not hidden.any())
    problem[Problem.has_stand_ins] = stand_ins.any()
    branches = _branches(grid, node_of_bus, susceptance, fused)
    branches[Branch.stand_in] = stand_ins
    has_ties = any(element.is_tie for element in grid.elements)
    kept_choices = min(KEPT_TIE_CHOICES, 8 + KEPT_LEVELS // len(grid.elements)) if has_ties else 0
    return Screen(
        problem=problem,
        elements=elements,
        element_parts=element_parts,
        part_level=np.ones(grid.first_source + len(grid.capacity)),
        buses=_buses(grid, node_of_bus),
        branches=branches,
        sources=_sources(grid),
        loads=_loads(grid, node_of_bus),
        trial_levels=np.ones(len(grid.elements)),
        tie_choices=np.full((kept_choices, len(grid.elements)), np.nan),
        nodes=_nodes(grid, node_of_bus, factors),
        islands=new_table(Island, grid.bus_count),
        incident_start=incident_start,
        incident=incident,
        visited=np.zeros(grid.bus_count, np.int32),
        # Unsigned, so that numba need not allow for a negative index.
        column_start=factors.column_start.astype(np.uint32),
        row_of=factors.row_of.astype(np.uint32),
        base_factor=factors.values,
        factor=factors.values.copy(),
        vector=np.zeros(node_count),
        variables=new_table(Variable, node_count + MAX_ROWS),
        basic=np.zeros(MAX_ROWS, np.int32),
        nonbasic=np.zeros(node_count, np.int32),
        tableau=np.zeros((MAX_ROWS, node_count)),
        bases=new_table(SavedBasis, 0),
        saved_variables=new_table(SavedVariable, 0),
        saved_tableau=np.zeros((0, 0)),
        pricing=np.zeros((4, node_count)),
        forest=no_forest(),
        points=np.zeros((MAX_CURVE_POINTS, 3)),
        stopped=np.zeros(len(grid.elements), bool),
    )


def _stand_ins(grid: Grid) -> np.ndarray:
    """The branches without reactance that only a tie puts on a loop. Fused, they could never be opened."""
    candidates = (grid.reactance == 0) & ~grid.is_dcline & ~grid.radial & (not grid.transport)
    if not (candidates.any() and grid.is_tie.any()):
        return np.zeros(len(candidates), bool)
    return np.asarray(candidates & (grid.is_tie | grid.on_no_loop(without=grid.is_tie)))


def _equivalent_branches(grid: Grid, stand_ins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reactances that give the same flows, and which branches must be fused.

    A branch on no loop carries the same whatever its reactance. Under `transport`, any
    reactances give flows that are feasible, and ones in inverse proportion to the ratings most often do.
    """
    if grid.transport:
        reactance = grid.loads.total / np.clip(grid.rating, 1e-3 * grid.loads.total, grid.loads.total)
        return reactance, np.zeros(len(reactance), bool)
    reactance = np.where(grid.radial | stand_ins, grid.reactance_unit, grid.reactance)
    return reactance, (reactance == 0) & ~grid.is_dcline


def _incidence(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """A screen's `incident_start` and `incident`."""
    ends = np.r_[grid.start, grid.end]
    branch_of_end = np.tile(np.arange(len(grid.start)), 2)
    incident_start = np.r_[0, np.cumsum(np.bincount(ends, minlength=grid.bus_count))]
    return incident_start.astype(np.int32), branch_of_end[np.argsort(ends, kind="stable")].astype(np.int32)


def _problem(grid: Grid, usable: bool) -> Table[Problem]:
    columns = {
        Problem.tolerance: grid.loads.tolerance,
        Problem.noise: 1e-10 * grid.loads.total,
        Problem.quantum: grid.quantum,
        Problem.unlimited: grid.unlimited,
        Problem.usable: usable,
        Problem.transport: grid.transport,
        Problem.has_dclines: grid.is_dcline.any(),
        Problem.has_followers: not grid.forming.all(),
        Problem.has_shifts: grid.shift.any(),
        Problem.has_min_loads: bool(grid.switchable),
        Problem.sheds_back_fed_first: grid.sheds_back_fed_first,
        Problem.first_tie: sum(not element.is_tie for element in grid.elements),
        Problem.priorities: len(np.unique(grid.loads.priority)),
    }
    return new_table(Problem, 1, columns)


def _elements(grid: Grid) -> tuple[Table[ElementParts], np.ndarray]:
    """A screen's `elements` and `element_parts`."""
    sizes = np.array([len(parts) for parts in grid.element_parts], int)
    columns = {
        ElementParts.first_slot: np.cumsum(sizes) - sizes,
        ElementParts.end_slot: np.cumsum(sizes),
        ElementParts.dead: grid.element_dead,
        ElementParts.on_or_off: [element.is_on_or_off for element in grid.elements],
        ElementParts.is_trip: [element.is_trip for element in grid.elements],
    }
    table = new_table(ElementParts, len(sizes), columns)
    slots = [part for parts in grid.element_parts for part in parts]
    first_slots: dict[int, int] = {}
    for element, parts in grid.isolated_parts.items():
        if id(parts) not in first_slots:  # The elements of a section share its parts.
            first_slots[id(parts)] = len(slots)
            slots += parts
        table[element].first_isolated = first_slots[id(parts)]
        table[element].end_isolated = first_slots[id(parts)] + len(parts)
    return table, np.array(slots, np.int32)


def _buses(grid: Grid, node_of_bus: np.ndarray) -> Table[Bus]:
    columns = {
        Bus.node: node_of_bus,
        Bus.demand: np.bincount(grid.load_bus, grid.loads.demand, grid.bus_count),
        Bus.fixed_loss: np.bincount(grid.end, grid.fixed_loss, grid.bus_count),
        Bus.energised: True,
    }
    return new_table(Bus, grid.bus_count, columns)


def _branches(
    grid: Grid, node_of_bus: np.ndarray, susceptance: np.ndarray, fused: np.ndarray
) -> Table[Branch]:
    columns = {
        Branch.susceptance: susceptance,
        Branch.shift: grid.shift,
        Branch.rating: grid.rating,
        Branch.start: grid.start,
        Branch.end: grid.end,
        Branch.start_node: node_of_bus[grid.start],
        Branch.end_node: node_of_bus[grid.end],
        Branch.fused: fused,
        Branch.is_dcline: grid.is_dcline,
    }
    return new_table(Branch, len(grid.start), columns)


def _sources(grid: Grid) -> Table[Source]:
    columns = {Source.capacity: grid.capacity, Source.bus: grid.source_bus, Source.forming: grid.forming}
    sources = new_table(Source, len(grid.capacity), columns)
    for element in grid.switchable:
        sources[grid.source_of[element]].min_load = grid.elements[element].min_load
    return sources


def _loads(grid: Grid, node_of_bus: np.ndarray) -> Table[LoadShare]:
    columns = {
        LoadShare.demand: grid.loads.demand,
        LoadShare.node: node_of_bus[grid.load_bus],
        LoadShare.own_rank: np.unique(-grid.loads.priority, return_inverse=True)[1],
    }
    return new_table(LoadShare, len(grid.load_bus), columns)


def _nodes(grid: Grid, node_of_bus: np.ndarray, factors: Factorisation) -> Table[Node]:
    count = len(factors.order)
    nodes = new_table(Node, count)
    nodes[Node.usual_share] = usual_shares(grid, node_of_bus, count)
    nodes[Node.perturbation] = PERTURBATION * (1.0 + (np.arange(count) * GOLDEN_SECTION) % 0.25)
    nodes[Node.grounded][factors.order] = factors.grounded
    nodes[Node.ground_weight][factors.order] = factors.ground_weight
    return nodes
