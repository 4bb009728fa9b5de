"""The least shedding in a state: by the compiled solver where it can prove it, else by HiGHS."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import SolverError, collecting_warnings, short_list, warn
from mso_pandapower.flow.kernel.layout import DEFER, PRICE_NOISE, Problem, Screen
from mso_pandapower.flow.kernel.state import SHEDDING_ONLY, SHUTDOWN_ONLY, run_screen
from mso_pandapower.flow.program import Program, serving_cost
from mso_pandapower.flow.screen import build_screen, copy_for_thread, placeholder_screen
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element, intact_levels


class Shedding(NamedTuple):
    shed: float
    # The derivative of `shed` by the load scale.
    slope: float


class BindingLimits(NamedTuple):
    """The numbers of a grid's branches and sources."""

    branches: np.ndarray
    sources: np.ndarray


class Relaxation(NamedTuple):
    """What a state's LP leaves out of the grid, since it would have no solution otherwise."""

    without_shifts: bool = False
    without_fixed_losses: bool = False


UNRELAXED = Relaxation()
PHASE_SHIFT_CAVEAT = "In some states phase shifts alone overload a branch. There they are taken as 0."


class Solver:
    """Safe to share between threads. With `screened` off, every answer comes from the LP.

    `lowest` is the lowest load scale that the study reaches.
    """

    def __init__(
        self,
        network: Grid | GraphNetwork,
        lowest: float = 1.0,
        tracks_shutdown: bool = True,
        screened: bool = True,
    ) -> None:
        self.network = network
        self.intact = intact_levels(network.elements)
        self.screened = screened and isinstance(network, Grid)
        self._lowest = lowest
        self._tracks_shutdown = tracks_shutdown
        self._has_fixed_losses = isinstance(network, Grid) and network.fixed_loss.any()
        self._thread = threading.local()

    @cached_property
    def doubtful_ratings(self) -> np.ndarray:
        """The branches that may be rated by a mere per-unit base, but for those known to cause shedding."""
        if not isinstance(self.network, Grid):
            return np.zeros(0, bool)
        doubtful = self.network.rated_by_base.copy()
        if doubtful.any():
            with collecting_warnings():  # The run gives them when it solves this state.
                doubtful[self.binding(self.intact).branches] = False
        return doubtful

    @cached_property
    def _pristine_screen(self) -> Screen:
        if isinstance(self.network, Grid):
            return build_screen(self.network, self._lowest, self._tracks_shutdown, self.doubtful_ratings)
        return placeholder_screen()

    @property
    def screen(self) -> Screen:
        """This thread's copy."""
        if not hasattr(self._thread, "screen"):
            self._thread.screen = copy_for_thread(self._pristine_screen)
        return self._thread.screen

    @property
    def _program(self) -> Program:
        """This thread's LP."""
        if not hasattr(self._thread, "program"):
            network = self.network
            cost = serving_cost(network.matrix.shape[1], len(network.loads.demand))
            self._thread.program = Program(network.matrix, cost, network.bounds(self.intact, 1.0, []))
        return self._thread.program

    def stopped(self, levels: np.ndarray) -> np.ndarray:
        """The elements that no path from a live source to a demand passes through."""
        if isinstance(self.network, GraphNetwork):
            return self.network.stopped(levels)
        run_screen(self.screen, levels, SHUTDOWN_ONLY, 1.0)
        return self.screen.stopped.copy()

    def shedding(self, levels: np.ndarray, scale: float = 1.0, running: Sequence[int] = ()) -> Shedding:
        """The least shedding at this load scale. A graph's nodes in `running` have own consumption."""
        # The screens take fixed losses as demand, which is right at full load only.
        screened = self.screened and (scale == 1 or (scale > 0 and not self._has_fixed_losses))
        if screened and run_screen(self.screen, levels, SHEDDING_ONLY, float(scale)) != DEFER:
            problem = self.screen.problem
            return Shedding(float(problem[Problem.shed][0]), float(problem[Problem.slope][0]))
        bounds = self.feasible_bounds(levels, scale, running)
        loads = self.network.loads
        count = len(loads.demand)
        # Each load's upper bound grows with the scale, at its price.
        growth = self.network.bounds(levels, 1.0, []).upper if scale == 0 else bounds.upper / scale
        cost_slope = np.minimum(self._program.column_prices(), 0)[:count] @ growth[:count]
        return Shedding(self._last_shed(scale), loads.total * (1 + float(cost_slope) / LP_DEMAND))

    def shedding_with_min_loads(self, levels: np.ndarray, enforced: list[int]) -> float:
        """At reference demand. Infinite if those elements cannot all run."""
        bounds = self._relaxed_bounds(levels, 1.0, enforced)
        if (bounds.lower > bounds.upper + 1e-9).any():
            return np.inf
        bounds = bounds._replace(lower=np.minimum(bounds.lower, bounds.upper))
        return self._last_shed(1.0) if self._solve(levels, bounds, self.network.directions) else np.inf

    def bounds(self, levels: np.ndarray, scale: float, running: Sequence[int] = ()) -> Bounds:
        bounds = self._relaxed_bounds(levels, scale, [])
        if isinstance(self.network, GraphNetwork):
            self.network.set_own_consumption(bounds, running)
        return bounds

    def feasible_bounds(self, levels: np.ndarray, scale: float, running: Sequence[int] = ()) -> Bounds:
        """Solve the LP, and return the bounds that it was solved with."""
        bounds = self.bounds(levels, scale, running)
        if not self._solve(levels, bounds):
            raise SolverError(
                f"The load flow has no solution with {describe(self.network.elements, levels)}."
            )
        return bounds

    def relaxation(self, levels: np.ndarray) -> Relaxation:
        """Judged at the lowest load. One choice for all of a state's load scales keeps its curve convex."""
        grid = self.network
        if not (isinstance(grid, Grid) and (grid.shift.any() or grid.fixed_loss.any())):
            return UNRELAXED
        if getattr(self._thread, "last_levels", None) != levels.tobytes():
            self._thread.last_relaxation = self._find_relaxation(grid, levels)
            self._thread.last_levels = levels.tobytes()
        return self._thread.last_relaxation

    def is_relaxed(self, levels: np.ndarray) -> bool:
        """A dispatch that the screens find at the lowest load shows that it is not, with no LP."""
        may_screen = self.screened and self._lowest > 0 and not self._has_fixed_losses
        if may_screen and run_screen(self.screen, levels, SHEDDING_ONLY, self._lowest) != DEFER:
            return False
        return self.relaxation(levels) != UNRELAXED

    def _find_relaxation(self, grid: Grid, levels: np.ndarray) -> Relaxation:
        def is_feasible(shifts: bool, losses: bool) -> bool:
            return self._solve(levels, grid.bounds(levels, self._lowest, [], shifts=shifts, losses=losses))

        keeps_losses = not grid.fixed_loss.any() or is_feasible(shifts=False, losses=True)
        keeps_shifts = not grid.shift.any() or is_feasible(shifts=True, losses=keeps_losses)
        return Relaxation(without_shifts=not keeps_shifts, without_fixed_losses=not keeps_losses)

    def _relaxed_bounds(self, levels: np.ndarray, scale: float, enforced: list[int]) -> Bounds:
        if isinstance(self.network, GraphNetwork):
            return self.network.bounds(levels, scale, enforced)
        without_shifts, without_fixed_losses = self.relaxation(levels)
        if without_shifts:
            warn(PHASE_SHIFT_CAVEAT)
        return self.network.bounds(
            levels, scale, enforced, shifts=not without_shifts, losses=not without_fixed_losses
        )

    def binding(self, levels: np.ndarray) -> BindingLimits:
        """A grid's branches and sources whose limits cause shedding at reference demand."""
        grid = self.network
        assert isinstance(grid, Grid)
        upper = self.feasible_bounds(levels, 1.0).upper
        prices = self._program.column_prices()
        flows = grid.flow_columns()
        can_carry = upper[flows] > 0
        is_full = can_carry & (np.abs(self._program.values()[flows]) >= upper[flows] * (1 - 1e-9))
        # A dcline has a price at 0 too, where power is wanted the other way.
        binds = can_carry & (np.where(grid.is_dcline, -prices[flows], np.abs(prices[flows])) > PRICE_NOISE)
        # Of equal branches side by side or in a row, the price falls on any one.
        while True:
            buses = np.r_[grid.start[binds], grid.end[binds]]
            beside = is_full & ~binds & (np.isin(grid.start, buses) | np.isin(grid.end, buses))
            if not beside.any():
                break
            binds |= beside
        outputs = len(grid.load_bus) + grid.source_bus
        exhausted = (prices[outputs] < -PRICE_NOISE) & (upper[outputs] > 0) & (grid.capacity > 0)
        return BindingLimits(np.flatnonzero(binds), np.flatnonzero(exhausted))

    def _solve(self, levels: np.ndarray, bounds: Bounds, integers: np.ndarray | None = None) -> bool:
        try:
            return self._program.solve(bounds, integers=integers)
        except SolverError as failure:
            raise SolverError(f"{failure}, with {describe(self.network.elements, levels)}.") from None

    def _last_shed(self, scale: float) -> float:
        """That of the LP just solved."""
        return max(0.0, self.network.loads.total * (scale + self._program.objective / LP_DEMAND))


def describe(elements: Sequence[Element], levels: np.ndarray) -> str:
    """A state, for a message."""
    changes = []
    for element, level in zip(elements, levels, strict=True):
        if level == element.intact_level:
            continue
        if element.is_tie:
            changes.append(f"tie {element} closed")
        elif level == 0:
            changes.append(f"{element} out")
        else:
            changes.append(f"{element} at {level:g}")
    return short_list(changes, 40) or "nothing out"
