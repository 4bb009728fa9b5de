"""Levels in; shedding curve and Shutdown set out."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mso_pandapower.common.errors import InputError, SolverError, collecting_warnings, suggest, warn
from mso_pandapower.compiling.decorators import uncompiled
from mso_pandapower.flow.kernel.curve import SCALE, SHED, add_point, next_scale
from mso_pandapower.flow.kernel.layout import DEFER, MAX_POINTS
from mso_pandapower.flow.kernel.state import STATE, ask
from mso_pandapower.flow.solver import Solver, describe
from mso_pandapower.flow.switching import switch_off_for_min_loads, ties_to_close
from mso_pandapower.formulation.elements import elements_of
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.plans import policies
from mso_pandapower.model.study import Study

if TYPE_CHECKING:
    from mso_pandapower.adapter.outage_net import OutageNets

SOLVERS = ("highs", "pandapower")
MAX_CURVE_POINTS = MAX_POINTS
REMEMBERED_BYTES = 1 << 26


class State(NamedTuple):
    # Rows of (scale, shedding, slope), by rising scale. None at all if nothing is ever shed.
    points: np.ndarray
    # For each element: it is in Shutdown; or, for a tie, it should be closed.
    flags: np.ndarray
    # The levels once units are off for their minimum load, and the switchable elements that still run.
    levels: np.ndarray
    running: list[int]
    caveats: tuple[str, ...] = ()

    @property
    def shed(self) -> float:
        """At reference demand."""
        return float(self.points[-1, SHED]) if len(self.points) else 0.0

    def shed_at(self, scales: np.ndarray) -> np.ndarray:
        return (
            np.interp(scales, self.points[:, SCALE], self.points[:, SHED]) if len(self.points) else 0 * scales
        )


@dataclass(frozen=True)
class Check:
    """How `rundcopp` compared with the LP on some states."""

    states: int
    not_converged: int
    largest_difference: float


class LoadFlow:
    """The load flow of one study. Each answer depends on the levels alone."""

    def __init__(self, study: Study, solver: str = "highs", screened: bool = True) -> None:
        options, profile = study.options, study.profile
        if solver not in SOLVERS:
            raise InputError(f"solver: {solver!r} is not a choice. {suggest(solver, SOLVERS)}")
        self.is_dc = not study.is_graph and options.flow == "dc"
        if solver == "pandapower" and not self.is_dc:
            raise InputError("solver: pandapower solves the dc flow of a net only. Use the solver highs.")
        self.study, self.by_pandapower = study, solver == "pandapower"
        self.elements, self.element_of = elements_of(study)
        self.network = _network(study, self.elements)
        self.ties = [number for number, element in enumerate(self.elements) if element.is_tie]
        self.demand, self.tolerance = self.network.loads.total, self.network.loads.tolerance
        self.lowest = 1.0 if options.method == "peak" else float(profile.relative.min())
        self.tracked = self._tracked()
        self.solver = Solver(self.network, self.lowest, bool(self.tracked.any()), screened)
        # Whether the compiled solver may settle a whole state, with no Python in between.
        self.is_compiled = self.solver.screened and not self.by_pandapower
        self._remembered = lru_cache(REMEMBERED_BYTES // (600 + 20 * len(self.elements)))(self._settle)
        self._pandapower_lock = threading.Lock()

    def _tracked(self) -> np.ndarray:
        """The elements whose Shutdown can change a history, under any of the study's strategies."""
        study = self.study
        matters = np.array([not component.ages_in_shutdown for component in study.components], bool)
        for strategy in study.strategies:
            matters |= np.array([policy.reads_shutdown for policy in policies(study, strategy)], bool)
        return np.bincount(np.array(self.element_of, int), matters, len(self.elements)) > 0

    def state(self, levels: np.ndarray) -> State:
        # Without the lock, two threads would both pay for the same slow state.
        with self._pandapower_lock if self.by_pandapower else nullcontext():
            state = self._remembered(levels.tobytes())
        for caveat in state.caveats:
            warn(caveat)
        return state

    @cached_property
    def intact(self) -> State:
        return self.state(self.solver.intact)

    def _settle(self, packed: bytes) -> State:
        """The caveats stay with the state, since the first to ask for it may not pass them on."""
        with collecting_warnings() as caveats:
            state = self._solve(np.frombuffer(packed).copy())
        return state._replace(caveats=tuple(sorted(caveats))) if caveats else state

    def _solve(self, levels: np.ndarray) -> State:
        solver = self.solver
        if self.is_compiled and (count := ask(solver.screen, levels, STATE, 1.0)) != DEFER:
            state = State(
                solver.screen.points[:count].copy(), solver.screen.stopped & self.tracked, levels, []
            )
        else:
            settled, running = switch_off_for_min_loads(solver, levels)
            stopped = solver.stopped(settled) & self.tracked if self.tracked.any() else self.tracked.copy()
            state = State(self._curve(settled, running), stopped, settled, running)
            if solver.questioned.any() and state.shed > self.tolerance:
                for caveat in self.bases_that_bind(settled, solver.questioned):
                    warn(caveat)
        if self.ties:
            state.flags[ties_to_close(self.shedding, levels, self.ties, self.tolerance)] = True
        return state

    def bases_that_bind(self, levels: np.ndarray, among: np.ndarray) -> tuple[str, ...]:
        """A caveat for each of these impedances that causes shedding in this state."""
        grid = self.network
        assert isinstance(grid, Grid)
        return tuple(
            f"The sn_mva of {grid.branch_names[branch]} is taken as a rating of {grid.rating[branch]:g} MW, "
            "and causes shedding. If it is only a per-unit base, give the impedance a rating_mva, 0 for none."
            for branch in self.solver.binding(levels)[0]
            if among[branch]
        )

    def shedding(self, levels: np.ndarray, scale: float = 1.0) -> float:
        """At one load scale, with the ties as they are given."""
        settled, running = switch_off_for_min_loads(self.solver, levels)
        return self.solver.shedding(settled, scale, running)[0]

    def _curve(self, levels: np.ndarray, running: list[int]) -> np.ndarray:
        points, add = np.zeros((MAX_CURVE_POINTS, 3)), uncompiled(add_point)

        def solve_at(scale: float, count: int) -> int:
            shed, slope = self.solver.shedding(levels, scale, running)
            if self.by_pandapower and self._difference(levels, scale, shed) is None:
                state = describe(self.elements, levels)
                raise SolverError(f"rundcopp does not converge with {state}. Use the solver highs.")
            return add(points, count, scale, shed, slope)

        count = solve_at(1.0, 0)
        if self.lowest < 1:
            # Phase shifts drive flows of their own, so a state may shed at low load and not at high.
            if isinstance(self.network, Grid) and self.network.shift.any():
                count = solve_at(self.lowest, count)
            else:
                count = add(points, count, 0.0, 0.0, 0.0)
        if points[:count, SHED].max() <= self.tolerance:
            return np.zeros((0, 3))
        while (scale := uncompiled(next_scale)(points, count, self.lowest, self.tolerance)) >= 0:
            if count == MAX_CURVE_POINTS:
                raise SolverError(
                    f"The shedding curve does not settle with {describe(self.elements, levels)}."
                )
            count = solve_at(scale, count)
        return points[:count].copy()

    @cached_property
    def _outage_nets(self) -> "OutageNets":
        from mso_pandapower.adapter.outage_net import OutageNets

        return OutageNets(self.study.network)

    def pandapower_shedding(self, levels: np.ndarray, scale: float = 1.0) -> float | None:
        changed: dict[tuple[Any, ...], float] = {}
        for element, level in zip(self.elements, levels.tolist(), strict=True):
            key = (element.table, element.row, element.circuit)
            if not element.is_tie and level < 1:
                changed[key] = level
            elif element.is_tie and level > 0 and changed.get(key) != 0:
                changed[key] = 2.0
        return self._outage_nets.shedding(changed, scale * self.study.profile.peak)

    def _difference(self, levels: np.ndarray, scale: float, shed: float) -> float | None:
        """How far `rundcopp` is from the LP. Within its own noise, the LP's vertex is the exact value."""
        theirs = None if self.solver.concessions(levels) else self.pandapower_shedding(levels, scale)
        allowed = max(min(0.01, 0.01 * self.demand), 2e-5 * self.demand)
        if theirs is not None and abs(theirs - shed) > allowed:
            if isinstance(self.network, Grid) and self.network.has_jumpers:
                return None  # Its interior-point method cannot resolve them either.
            raise SolverError(
                f"The solvers disagree with {describe(self.elements, levels)}, at {scale:.0%} of the "
                f"reference demand: rundcopp sheds {theirs:.4f} MW and HiGHS {shed:.4f} MW. "
                "No result is given."
            )
        return None if theirs is None else abs(theirs - shed)

    def check(self, states: list[np.ndarray], done: Callable[[], object] | None = None) -> Check:
        """Have `rundcopp` solve the intact state and these. If the first fails, the rest are not tried."""
        differences: list[float | None] = []
        for levels in (self.solver.intact, *states):
            state = self.state(levels)
            hopeless = differences[:1] == [None]
            differences.append(None if hopeless else self._difference(state.levels, 1.0, state.shed))
            if done:
                done()
        found = [difference for difference in differences if difference is not None]
        return Check(len(found), len(differences) - len(found), max(found, default=0.0))


def _network(study: Study, elements: tuple) -> Grid | GraphNetwork:
    if study.is_graph:
        return GraphNetwork(study.network, elements, study.profile.peak)
    from mso_pandapower.adapter.grid_reader import read_grid

    model = study.options.flow
    grid = read_grid(study.network, elements, study.profile.peak, model)
    return grid.as_copperplate() if model == "copperplate" else replace(grid, transport=model == "transport")
