"""A study's load flow: for the levels of its elements, the shedding curve and the Shutdown set."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import (
    InputError,
    SolverError,
    collecting_warnings,
    suggest,
    warn,
)
from mso_pandapower.compiling.decorators import uncompiled
from mso_pandapower.flow.cross_check import Check, CrossChecker, StepChecker
from mso_pandapower.flow.kernel.curve import COMPLETE, SCALE, SHED, add_point, next_scale
from mso_pandapower.flow.kernel.layout import DEFER, MAX_CURVE_POINTS
from mso_pandapower.flow.kernel.state import WHOLE_STATE, run_screen
from mso_pandapower.flow.solver import Solver, describe
from mso_pandapower.flow.steps.step_flow import StepFlow
from mso_pandapower.flow.study_network import network_of
from mso_pandapower.flow.switching import switch_off_for_min_loads, ties_to_close
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.plans import policies
from mso_pandapower.model.study import Study

SOLVERS = ("highs", "pandapower")
REMEMBERED_BYTES = 1 << 26
# In entries of its matrix. That of case300 has about 3,000.
LARGE_LP = 5000


class State(NamedTuple):
    # Rows of (scale, shedding, slope), by rising scale. None at all if nothing is ever shed.
    points: np.ndarray
    # For each element: it is in Shutdown; or, for a tie, it should be closed. None is set during a trip.
    flags: np.ndarray
    # The levels once units are off for their minimum load, and the switchable elements that still run.
    levels: np.ndarray
    running: list[int]
    # The warnings that solving it gave.
    caveats: tuple[str, ...] = ()

    @property
    def shed(self) -> float:
        """At reference demand."""
        return float(self.points[-1, SHED]) if len(self.points) else 0.0

    def shed_at(self, scales: np.ndarray) -> np.ndarray:
        if not len(self.points):
            return np.zeros(np.shape(scales))
        return np.interp(scales, self.points[:, SCALE], self.points[:, SHED])


class LoadFlow:
    """The load flow of one study. Each answer depends on the levels alone.

    With time series or storage, a state has one point, that of the reference row, and `steps` has the rest.
    """

    def __init__(self, study: Study, solver: str = "highs", screened: bool = True) -> None:
        if solver not in SOLVERS:
            raise InputError(f"solver: {solver!r} is not a choice. {suggest(solver, SOLVERS)}")
        self.study = study
        self.is_dc = not study.is_graph and study.options.flow == "dc"
        self.by_pandapower = solver == "pandapower"
        if self.by_pandapower and not self.is_dc:
            raise InputError("solver: pandapower solves the dc flow of a net only. Use the solver highs.")
        if self.by_pandapower and study.is_stepwise:
            raise InputError(
                "solver: with time series or storage, pandapower would have to solve every step. Use the "
                "solver highs, whose worst steps rundcopp checks."
            )
        self.network, self.element_of, self.clearing, self.net = network_of(study)
        self.elements = self.network.elements
        self.ties = [number for number, element in enumerate(self.elements) if element.is_tie]
        self.demand = self.network.loads.total
        self.tolerance = self.network.loads.tolerance
        # The load scale down to which a shedding curve is exact.
        has_no_curve = study.options.method == "peak" or study.is_stepwise
        self.lowest = 1.0 if has_no_curve else float(study.profile.relative.min())
        self.tracked = self._tracked()
        # The elements that can have a flag in a `State`.
        self.flagged = self.tracked | np.array([element.is_tie for element in self.elements], bool)
        self._trips = np.flatnonzero([element.is_trip for element in self.elements])
        self.solver = Solver(self.network, self.lowest, bool(self.tracked.any()), screened)
        # Whether the compiled solver may settle a whole state, with no Python in between.
        self.is_compiled = self.solver.screened and not self.by_pandapower
        self.steps = StepFlow(study, self.solver, bool(self.tracked.any())) if study.is_stepwise else None
        if self.steps and self.ties and self.network.switchable:
            self.is_compiled = False  # Each trial of a tie needs its own choice of units.
        bytes_a_state = 600 + 20 * len(self.elements)
        self._remembered = lru_cache(REMEMBERED_BYTES // bytes_a_state)(self._settle)
        self._cross_checker = CrossChecker(study, self.solver)
        self._pandapower_lock = threading.Lock()

    def _tracked(self) -> np.ndarray:
        """The elements whose Shutdown can change a history, under any of the study's strategies."""
        study = self.study
        matters = np.array([not component.ages_in_shutdown for component in study.components], bool)
        for strategy in study.strategies:
            matters |= np.array([policy.reads_shutdown for policy in policies(study, strategy)], bool)
        tracked = np.zeros(len(self.elements), bool)
        tracked[np.array(self.element_of, int)[matters]] = True
        return tracked

    @cached_property
    def reads_reference(self) -> bool:
        """With steps: whether what a state sheds at the reference row can change a history or a note."""
        rules = (policy for strategy in self.study.strategies for policy in policies(self.study, strategy))
        is_read = self.ties or self.solver.doubtful_ratings.any()
        return bool(is_read) or any(policy.reads_nominal for policy in rules)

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

    @property
    def splits_slowly(self) -> bool:
        """Whether results by load may take much longer than the run: in a mesh, ratings call for LPs."""
        if self.steps and not self.solver.screened:  # Each step of a graph then needs LPs of its own.
            return len(self.network.loads.demand) > 1
        is_meshed = self.is_dc and isinstance(self.network, Grid) and not self.network.radial.all()
        is_congested = bool(self.steps.intact_shed.any()) if self.steps else self.intact.shed > self.tolerance
        return is_meshed and (is_congested or len(self.network.matrix.data) > LARGE_LP)

    def shedding(self, levels: np.ndarray, scale: float = 1.0) -> float:
        """At one load scale, with the ties as they are given."""
        if self.steps:
            return self.steps.reference_shedding(levels)
        settled, running = switch_off_for_min_loads(self.solver, levels)
        return self.solver.shedding(settled, scale, running).shed

    def pandapower_shedding(self, levels: np.ndarray, scale: float = 1.0) -> float | None:
        return self._cross_checker.shedding(levels, scale)

    def check(self, states: list[np.ndarray], done: Callable[[], object] | None = None) -> Check:
        """Have `rundcopp` solve the intact state and these."""
        solved = map(self.state, (self.solver.intact, *states))
        return self._cross_checker.check(((state.levels, state.shed) for state in solved), done)

    def check_steps(self, worst: np.ndarray, done: Callable[[], object] | None = None) -> Check:
        """The same with steps. Each state's row has its shedding, its levels, and the row of its step."""
        assert self.steps
        intact, shed = self.intact.levels, self.steps.shed_without_storage
        row = int(np.lexsort((self.steps.factors.demand, shed))[-1])
        first = (intact, float(self.steps.shedding(intact, np.array([row]), is_helped=True)[0]), row)
        answers = [first, *((each[1:-1], float(each[0]), int(each[-1])) for each in worst)]
        return StepChecker(self.study, self.solver, self.steps).check_steps(answers, done)

    def doubtful_rating_caveats(self, levels: np.ndarray, among: np.ndarray) -> tuple[str, ...]:
        """A caveat for each of these impedances that causes shedding in this state."""
        grid = self.network
        assert isinstance(grid, Grid)
        return tuple(
            f"The sn_mva of {grid.branch_names[branch]} is taken as a rating of {grid.rating[branch]:g} MW, "
            "and causes shedding. If it is only a per-unit base, give the impedance a rating_mva, 0 for none."
            for branch in self.solver.binding(levels).branches
            if among[branch]
        )

    def _settle(self, packed_levels: bytes) -> State:
        """The caveats stay with the state, since the first to ask for it may not pass them on."""
        levels = np.frombuffer(packed_levels).copy()
        with collecting_warnings() as caveats:
            state = self._settle_compiled(levels) or self._settle_in_python(levels)
        return state._replace(caveats=tuple(sorted(caveats))) if caveats else state

    def _settle_compiled(self, levels: np.ndarray) -> State | None:
        if not self.is_compiled:
            return None
        screens = [self.solver.screen] if not self.steps or self.network.switchable else []
        if self.steps:  # The screen at full capacity only tells whether a unit may have to stop.
            screens.append(self.steps.reference_screen)
        for screen in screens:
            count = run_screen(screen, levels, WHOLE_STATE, 1.0)
            if count == DEFER:
                return None
        flags = screen.stopped & self.flagged & levels[self._trips].all()
        return State(screen.points[:count].copy(), flags, levels, [])

    def _settle_in_python(self, levels: np.ndarray) -> State:
        solver = self.solver
        settled, running = switch_off_for_min_loads(solver, levels)
        state = State(self._curve(settled, running), np.zeros(len(levels), bool), settled, running)
        if solver.doubtful_ratings.any() and state.shed > self.tolerance:
            for caveat in self.doubtful_rating_caveats(settled, solver.doubtful_ratings):
                warn(caveat)
        if levels[self._trips].all():
            if self.tracked.any():
                state.flags[:] = solver.stopped(settled) & self.tracked
            if self.ties:
                state.flags[ties_to_close(self.shedding, levels, self.ties, self.tolerance)] = True
        return state

    def _curve(self, levels: np.ndarray, running: list[int]) -> np.ndarray:
        """A state's `points`."""
        if self.steps:
            shed = self.steps.reference_shedding(levels)
            return np.array([[1.0, shed, 0.0]]) if shed > self.tolerance else np.zeros((0, 3))
        points = np.zeros((MAX_CURVE_POINTS, 3))

        def add_solved_point(count: int, scale: float) -> int:
            shed, slope = self.solver.shedding(levels, scale, running)
            if self.by_pandapower:
                self._cross_checker.confirm(levels, scale, shed)
            return uncompiled(add_point)(points, count, scale, shed, slope)

        count = add_solved_point(0, 1.0)
        if self.lowest < 1:
            # Phase shifts drive flows of their own, so a state may shed at low load and not at high.
            if isinstance(self.network, Grid) and self.network.shift.any():
                count = add_solved_point(count, self.lowest)
            else:
                count = uncompiled(add_point)(points, count, 0.0, 0.0, 0.0)
        if points[:count, SHED].max() <= self.tolerance:
            return np.zeros((0, 3))
        while True:
            scale = uncompiled(next_scale)(points, count, self.lowest, self.tolerance)
            if scale == COMPLETE:
                return points[:count].copy()
            if count == MAX_CURVE_POINTS:
                raise SolverError(
                    f"The shedding curve does not settle with {describe(self.elements, levels)}."
                )
            count = add_solved_point(count, scale)
