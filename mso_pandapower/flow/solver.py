"""The least shedding in a state: by the compiled solver where it can prove it, else by HiGHS."""

import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mso_pandapower.common.errors import SolverError, collecting_warnings, some, warn
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import SHEDDING, SHUTDOWN, ask
from mso_pandapower.flow.program import Program
from mso_pandapower.flow.screen import build_screen, idle_screen
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Element


class Solver:
    """Safe to share between threads. With `screened` off, every answer comes from the LP."""

    def __init__(
        self,
        network: Grid | GraphNetwork,
        lowest: float = 1.0,
        tracks_shutdown: bool = True,
        screened: bool = True,
    ) -> None:
        self.network = network
        self.intact = np.array([0.0 if element.is_tie else 1.0 for element in network.elements])
        self.screened = screened and isinstance(network, Grid)
        self._lowest, self._tracks_shutdown = lowest, tracks_shutdown
        # The screens take them as demand, which is right at full load only.
        self._has_fixed_losses = isinstance(network, Grid) and network.fixed_loss.any()
        self._own = threading.local()

    @cached_property
    def questioned(self) -> np.ndarray:
        """The branches that may be rated by a mere per-unit base, but for those known to cause shedding."""
        grid = self.network
        found = grid.rated_by_base.copy() if isinstance(grid, Grid) else np.zeros(0, bool)
        if found.any():
            with collecting_warnings():  # The run gives them when it solves this state.
                found[self.binding(self.intact)[0]] = False
        return found

    @cached_property
    def _first_screen(self) -> Screen:
        return (
            build_screen(self.network, self._lowest, self._tracks_shutdown, self.questioned)
            if isinstance(self.network, Grid)
            else idle_screen()
        )

    @property
    def screen(self) -> Screen:
        """This thread's copy."""
        if not hasattr(self._own, "screen"):
            self._own.screen = Screen(*(array.copy() for array in self._first_screen))
        return self._own.screen

    @property
    def _program(self) -> Program:
        if not hasattr(self._own, "program"):
            network = self.network
            cost = -1.0 * (np.arange(network.matrix.shape[1]) < len(network.loads.demand))
            self._own.program = Program(network.matrix, cost, network.bounds(self.intact, 1.0, []))
        return self._own.program

    def stopped(self, levels: np.ndarray) -> np.ndarray:
        """The elements that no path from a live source to a demand passes through."""
        if isinstance(self.network, GraphNetwork):
            return self.network.stopped(levels)
        ask(self.screen, levels, SHUTDOWN, 1.0)
        return self.screen.stopped.copy()

    def shedding(
        self, levels: np.ndarray, scale: float = 1.0, running: Sequence[int] = ()
    ) -> tuple[float, float]:
        """The least shedding and its slope against the scale. Nodes in `running` have own consumption."""
        screened = self.screened and (scale == 1 or (scale > 0 and not self._has_fixed_losses))
        if screened and ask(self.screen, levels, SHEDDING, float(scale)) != DEFER:
            settings = self.screen.settings[0]
            return float(settings["shed"]), float(settings["slope"])
        bounds, loads = self.feasible_bounds(levels, scale, running), self.network.loads
        # Each load's upper bound grows with the scale, at its price.
        growth = self.network.bounds(levels, 1.0, []).upper if scale == 0 else bounds.upper / scale
        gain = np.minimum(self._program.column_prices(), 0)[: len(loads.demand)] @ growth[: len(loads.demand)]
        return self._shed(scale), loads.total * (1 + float(gain) / LP_DEMAND)

    def bounds(self, levels: np.ndarray, scale: float, running: Sequence[int] = ()) -> Bounds:
        bounds = self._bounds(levels, scale, [])
        return self.network.consuming(running, bounds) if isinstance(self.network, GraphNetwork) else bounds

    def feasible_bounds(self, levels: np.ndarray, scale: float, running: Sequence[int] = ()) -> Bounds:
        """Solve the LP, and return the bounds that it was solved with."""
        bounds = self.bounds(levels, scale, running)
        if not self._solve(levels, bounds):
            raise SolverError(
                f"The load flow has no solution with {describe(self.network.elements, levels)}."
            )
        return bounds

    def concessions(self, levels: np.ndarray) -> dict[str, bool]:
        """What `Grid.bounds` must leave out for any dispatch to be within the limits at the lowest load."""
        grid = self.network
        if not (isinstance(grid, Grid) and (grid.shift.any() or grid.fixed_loss.any())):
            return {}
        if getattr(self._own, "last_levels", None) != levels.tobytes():
            left_out: dict[str, bool] = {}

            def is_feasible(**more: bool) -> bool:
                return self._solve(levels, grid.bounds(levels, self._lowest, [], **left_out, **more))

            if grid.fixed_loss.any() and not is_feasible(shifts=False):
                left_out["losses"] = False
            if grid.shift.any() and not is_feasible():
                left_out["shifts"] = False
            self._own.last_levels, self._own.left_out = levels.tobytes(), left_out
        return dict(self._own.left_out)

    def _bounds(self, levels: np.ndarray, scale: float, enforced: list[int]) -> Bounds:
        # One choice for all of a state's load scales keeps its curve convex.
        left_out = self.concessions(levels)
        if "shifts" in left_out:
            warn("In some states phase shifts alone overload a branch. There they are taken as 0.")
        return self.network.bounds(levels, scale, enforced, **left_out)

    def binding(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A grid's branches and sources whose limits cause shedding at reference demand."""
        grid = self.network
        assert isinstance(grid, Grid)
        bounds = self.feasible_bounds(levels, 1.0)
        prices, flows = self._program.column_prices(), grid.flow_columns()
        # A dcline has a price at 0 too, where power is wanted the other way.
        pressed = np.where(grid.is_dcline, -prices[flows], np.abs(prices[flows])) > 1e-7
        is_open = bounds.upper[flows] > 0
        is_full = is_open & (np.abs(self._program.values()[flows]) >= bounds.upper[flows] * (1 - 1e-9))
        pressed &= is_open
        # Of equal branches side by side or in a row, the price falls on any one.
        while True:
            buses = np.r_[grid.start[pressed], grid.end[pressed]]
            beside = is_full & ~pressed & (np.isin(grid.start, buses) | np.isin(grid.end, buses))
            if not beside.any():
                break
            pressed |= beside
        at_source = len(grid.load_bus) + grid.source_bus
        exhausted = (prices[at_source] < -1e-7) & (bounds.upper[at_source] > 0) & (grid.capacity > 0)
        return np.flatnonzero(pressed), np.flatnonzero(exhausted)

    def shedding_with_min_loads(self, levels: np.ndarray, enforced: list[int]) -> float:
        """At reference demand. Infinite if those elements cannot all run."""
        bounds = self._bounds(levels, 1.0, enforced)
        if (bounds.lower > bounds.upper + 1e-9).any():
            return np.inf
        bounds = bounds._replace(lower=np.minimum(bounds.lower, bounds.upper))
        return self._shed(1.0) if self._solve(levels, bounds, self.network.directions) else np.inf

    def _solve(self, levels: np.ndarray, bounds: Bounds, whole: np.ndarray | None = None) -> bool:
        try:
            return self._program.solve(bounds, whole=whole)
        except SolverError as failure:
            raise SolverError(f"{failure}, with {describe(self.network.elements, levels)}.") from None

    def _shed(self, scale: float) -> float:
        return max(0.0, self.network.loads.total * (scale + self._program.objective / LP_DEMAND))


def describe(elements: Sequence[Element], levels: np.ndarray) -> str:
    """A state, for a message."""
    changes = [
        f"tie {element} closed"
        if element.is_tie
        else f"{element} at {level:g}"
        if level
        else f"{element} out"
        for element, level in zip(elements, levels, strict=True)
        if level != (not element.is_tie)
    ]
    return some(changes, 40) or "nothing out"
