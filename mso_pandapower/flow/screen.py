"""Lay a Grid out for the compiled solver."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mso_pandapower.compiling.decorators import records
from mso_pandapower.flow.kernel import layout
from mso_pandapower.flow.kernel.layout import MAX_POINTS, MAX_ROWS, Screen
from mso_pandapower.flow.kernel.state import SHEDDING, ask
from mso_pandapower.flow.program import Program
from mso_pandapower.formulation.grid import Grid, islands
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element, Loads

# The usual dispatch keeps each flow below this share of its rating where it can.
COMFORTABLE_LOADING = 0.7
# A slight cost on leaving the first dispatch keeps the simplex from making new overloads.
NUDGE = 1e-10
# With fewer constraints than this in the intact state, it is as quick to start each state from none.
CONGESTED_ROWS = 8


def build_screen(grid: Grid, lowest: float, tracks_shutdown: bool, questioned: Any = False) -> Screen:
    """A state that sheds load with a `questioned` branch at its rating is left to the caller."""
    screen = _lay_out(grid, lowest, tracks_shutdown, questioned)
    if not grid.transport and np.isfinite(grid.rating).sum() >= CONGESTED_ROWS:
        _keep_home(screen)
    return screen


def _keep_home(screen: Screen) -> None:
    """Solve the state with every branch in, and if it is congested, keep its basis to start from."""
    settings, levels = screen.settings[0], np.ones(len(screen.elements))
    proved = ask(screen, levels, SHEDDING, 1.0) != layout.DEFER
    if proved and settings["rows"] >= CONGESTED_ROWS and settings["islands"] == 1:
        _store_home(screen)
        # A restart drops the constraints that turned out idle.
        if ask(screen, levels, SHEDDING, 1.0) != layout.DEFER and settings["warm"]:
            _store_home(screen)


def _store_home(screen: Screen) -> None:
    settings, variables = screen.settings[0], screen.variables
    rows, columns = int(settings["rows"]), int(settings["columns"])
    settings["home_rows"], settings["home_columns"] = rows, columns
    screen.home_tableau[:] = screen.tableau
    variables["home_owner"] = np.maximum(variables["owner"], layout.ALL_NODES)
    variables["home_segment"], variables["home_column"] = variables["segment"], -1
    variables["home_row"][screen.basic[:rows]] = np.arange(rows)
    variables["home_column"][screen.nonbasic[:columns]] = np.arange(columns)


def _lay_out(grid: Grid, lowest: float, tracks_shutdown: bool, questioned: Any) -> Screen:
    (reactance, fused), shift = _equivalent_branches(grid), grid.shift
    merged = islands(grid.bus_count, grid.start[fused], grid.end[fused])
    count = int(merged.max()) + 1
    conducts = ~fused & ~grid.is_dcline & (merged[grid.start] != merged[grid.end])
    susceptance = np.divide(1.0, reactance, out=np.zeros(len(reactance)), where=conducts)
    order, grounded, weight, factor = _factorise(count, merged[grid.start], merged[grid.end], susceptance)
    node = order[merged]
    # A flow that the fused model cannot see must not be able to bind.
    hidden = ~conducts & ~grid.is_dcline & ((fused & np.isfinite(grid.rating)) | (shift != 0))
    loads, branch_count = grid.loads, len(grid.start)
    settings = records(
        layout.SETTINGS,
        1,
        demand=loads.total,
        tolerance=loads.tolerance,
        noise=1e-10 * loads.total,
        quantum=grid.quantum,
        unlimited=grid.unlimited,
        lowest=lowest,
        usable=factor is not None and not hidden.any(),
        transport=grid.transport,
        has_dclines=grid.is_dcline.any(),
        has_followers=not grid.forming.all(),
        has_shifts=shift.any(),
        has_min_loads=bool(grid.switchable),
        tracks_shutdown=tracks_shutdown,
    )
    sources = records(
        layout.SOURCE, len(grid.capacity), capacity=grid.capacity, bus=grid.source_bus, forming=grid.forming
    )
    for element in grid.switchable:
        sources["min_load"][grid.source_of[element]] = grid.elements[element].min_load
    nodes = records(layout.NODE, count, usual_share=_usual_shares(grid, node, count))
    nodes["nudge"] = NUDGE * (1.0 + (np.arange(count) * 0.6180339887) % 0.25)
    nodes["grounded"][order], nodes["ground_weight"][order] = grounded, weight
    last = np.cumsum([len(parts) for parts in grid.element_parts], dtype=int)
    elements = records(
        layout.ELEMENT, len(last), first=np.r_[0, last][:-1], last=last, dead=grid.element_dead
    )
    elements["on_or_off"] = [element.is_on_or_off for element in grid.elements]
    ends = np.r_[grid.start, grid.end]
    column_start, row_of, values = factor or (np.zeros(count + 1), np.zeros(0), np.ones(count))
    return Screen(
        settings=settings,
        elements=elements,
        element_parts=np.array([part for parts in grid.element_parts for part in parts], np.int32),
        part_level=np.ones(grid.first_source + len(sources)),
        buses=records(
            layout.BUS,
            len(node),
            node=node,
            demand=np.bincount(grid.load_bus, loads.demand, len(node)),
            fixed_loss=np.bincount(grid.end, grid.fixed_loss, len(node)),
            energised=True,
        ),
        branches=records(
            layout.BRANCH,
            branch_count,
            susceptance=susceptance,
            shift=shift,
            rating=grid.rating,
            start=grid.start,
            end=grid.end,
            start_node=node[grid.start],
            end_node=node[grid.end],
            fused=fused,
            is_dcline=grid.is_dcline,
            questioned=questioned,
        ),
        sources=sources,
        nodes=nodes,
        islands=records(layout.ISLAND, len(node)),
        incident_start=np.r_[0, np.cumsum(np.bincount(ends, minlength=len(node)))].astype(np.int32),
        incident=(np.argsort(ends, kind="stable") % max(branch_count, 1)).astype(np.int32),
        visited=np.zeros(len(node), np.int32),
        column_start=column_start.astype(np.uint32),
        row_of=row_of.astype(np.uint32),
        base_factor=values,
        factor=values.copy(),
        vector=np.zeros(count),
        variables=records(layout.VARIABLE, count + MAX_ROWS),
        basic=np.zeros(MAX_ROWS, np.int32),
        nonbasic=np.zeros(count, np.int32),
        tableau=np.zeros((MAX_ROWS, count)),
        home_tableau=np.zeros((MAX_ROWS, count)),
        pricing=np.zeros((4, count)),
        points=np.zeros((MAX_POINTS, 3)),
        stopped=np.zeros(len(last), bool),
    )


def idle_screen() -> Screen:
    """One of the right type, for a network that the compiled solver is never asked about."""
    one, none, no_bus = np.ones(1), np.zeros(0), np.zeros(0, int)
    loads = Loads([""], one, [""], one, one, one)
    elements: tuple[Element, ...] = ()
    bus = np.zeros(1, int)
    branches = (no_bus, no_bus, none, none, none, none > 0, none, none, none > 0, list[str]())
    grid = Grid(elements, (), none, loads, bus, one > 0, *branches, bus, one, one > 0, [""])
    return build_screen(grid, 1.0, False)


def _equivalent_branches(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Reactances that give the same flows, and which branches must be fused.

    A branch on no loop carries the same whatever its reactance. Under `transport`, any
    reactances give flows that are feasible, and ones in inverse proportion to the ratings most often do.
    """
    if grid.transport:
        reactance = grid.loads.total / np.clip(grid.rating, 1e-3 * grid.loads.total, grid.loads.total)
        return reactance, np.zeros(len(reactance), bool)
    reactance = np.where(grid.radial, grid.reactance_unit, grid.reactance)
    return reactance, (reactance == 0) & ~grid.is_dcline


def _factorise(count: int, start: np.ndarray, end: np.ndarray, susceptance: np.ndarray) -> tuple[Any, ...]:
    """Each node's place in the order, whether and how firmly it is grounded, and L D L' if there is one."""
    start, end, susceptance = (side[susceptance != 0] for side in (start, end, susceptance))
    weight = np.bincount(np.r_[start, end], np.abs(np.r_[susceptance, susceptance]), count).astype(float)
    weight[weight == 0] = 1.0
    grounded = np.zeros(count, bool)
    strongest = np.argsort(-weight, kind="stable")
    grounded[strongest[np.unique(islands(count, start, end)[strongest], return_index=True)[1]]] = True
    diagonal = np.arange(count)
    places = (np.r_[start, end, start, end, diagonal], np.r_[start, end, end, start, diagonal])
    matrix = sparse.csc_array(
        (np.r_[susceptance, susceptance, -susceptance, -susceptance, weight * grounded], places)
    )
    try:
        lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # Negative reactances can make it singular.
        return diagonal, grounded, weight, None
    order = lu.perm_c
    if not np.array_equal(lu.perm_r, order):
        return order, grounded, weight, None
    # The pattern is worked out here, as SuperLU's leaves out entries that happen to be 0.
    below: list[set[int]] = [set() for _ in range(count)]
    for a, b in zip(order[start].tolist(), order[end].tolist(), strict=True):
        below[min(a, b)].add(max(a, b))
    for rows in below:
        if rows:
            below[min(rows)] |= rows - {min(rows)}
    sizes = [len(rows) for rows in below]
    row_of = np.array([row for rows in below for row in sorted(rows)], int)
    lower = sparse.csr_array(lu.L)[row_of, np.repeat(diagonal, sizes)] if len(row_of) else np.zeros(0)
    return order, grounded, weight, (np.r_[0, np.cumsum(sizes)], row_of, np.r_[lu.U.diagonal(), lower])


def _usual_shares(grid: Grid, node: np.ndarray, count: int) -> np.ndarray:
    """Each node's output as a share of its capacity, in a dispatch that few outages will overload.

    It only decides where the solver starts. The LP gets a second, costly column for each flow's
    uncomfortable part and each bus's output above pro rata.
    """
    intact = np.array([0.0 if element.is_tie else 1.0 for element in grid.elements])
    loads, buses = len(grid.load_bus), grid.bus_count
    bounds = grid.bounds(intact, 1.0, [], losses=False)
    capacity = bounds.upper[loads : loads + buses]
    pro_rata = min(1.0, LP_DEMAND / max(capacity.sum(), 1e-9))
    if not np.isfinite(grid.rating).any():
        return np.full(count, pro_rata)
    generation, flows = loads + np.arange(buses), loads + buses + np.flatnonzero(np.isfinite(grid.rating))
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    upper[generation] *= pro_rata
    lower[flows] *= COMFORTABLE_LOADING
    upper[flows] *= COMFORTABLE_LOADING
    room = np.r_[
        capacity - upper[generation], bounds.upper[flows] - upper[flows], lower[flows] - bounds.lower[flows]
    ]
    matrix = grid.matrix
    matrix = sparse.csc_array(
        sparse.hstack([matrix, matrix[:, generation], matrix[:, flows], -matrix[:, flows]])
    )
    cost = np.r_[
        np.full(loads, -100.0), np.zeros(len(lower) - loads), np.full(buses, 0.02), np.ones(2 * len(flows))
    ]
    wider = Bounds(np.r_[lower, np.zeros(len(room))], np.r_[upper, room], bounds.row_lower, bounds.row_upper)
    program = Program(matrix, cost, wider)
    if not program.solve(wider):
        return np.full(count, pro_rata)
    values = program.values()
    output = np.bincount(node, values[generation] + values[len(lower) : len(lower) + buses], count)
    return np.clip(output / np.maximum(np.bincount(node, capacity, count), 1e-12), 0, 1)
