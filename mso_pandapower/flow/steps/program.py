"""The least shedding of a state in many steps, by HiGHS.

Steps differ only in the upper bounds of some columns. The optimal basis of one step is therefore optimal in
every other in which it is feasible, and that is a matter of one matrix product for all of them.
"""

from collections.abc import Iterator

import numpy as np

from mso_pandapower.common.errors import SolverError, warn
from mso_pandapower.flow.program import Program, serving_cost
from mso_pandapower.flow.solver import PHASE_SHIFT_CAVEAT, describe
from mso_pandapower.flow.steps.factors import Factors
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, intact_levels

# Own consumption is met before any demand. A source that is too weak for it then delivers nothing.
OWN_CONSUMPTION_COST = -1e3
# So many steps are taken at once, to bound the memory.
MOST_ROWS = 2048


class StepProgram:
    """For one thread. Levels must have the elements off that do not run."""

    def __init__(self, network: Grid | GraphNetwork, factors: Factors) -> None:
        self._network, self._factors = network, factors
        self._load_count = len(network.loads.demand)
        self._own_consumption = network.consumption_columns if isinstance(network, GraphNetwork) else slice(0)
        cost = serving_cost(network.matrix.shape[1], self._load_count)
        cost[self._own_consumption] = OWN_CONSUMPTION_COST
        self._program = Program(
            network.matrix, cost, next(self._state_bounds(intact_levels(network.elements)))
        )

    def shedding(self, levels: np.ndarray, rows: np.ndarray, is_helped: bool = False) -> np.ndarray:
        """In MW, for each of these rows."""
        parts = np.array_split(rows, -(-len(rows) // MOST_ROWS))
        return np.concatenate([self._shedding(levels, part, is_helped) for part in parts])

    def _shedding(self, levels: np.ndarray, rows: np.ndarray, is_helped: bool) -> np.ndarray:
        loads, factors = self._network.loads, self._factors
        columns, limits = self._limits(levels, rows, is_helped)
        strict = next(self._state_bounds(levels))
        served = np.zeros(len(rows))
        unsolved = np.arange(len(rows))
        while len(unsolved):
            first, unsolved = unsolved[0], unsolved[1:]
            if self._program.solve(_with_limits(strict, columns, limits[first])):
                values, holds = self._program.values_with(columns, limits[unsolved], self._load_count)
                served[unsolved[holds]] = values[holds].sum(axis=1)
                unsolved = unsolved[~holds]
            else:
                self._solve(levels, columns, limits[first])
            served[first] = self._program.values()[: self._load_count].sum()
        return np.maximum(factors.loads_in(rows) @ loads.demand - served * loads.total / LP_DEMAND, 0.0)

    def feasible_bounds(self, levels: np.ndarray, row: int, is_helped: bool) -> tuple[Bounds, bool]:
        """The network's LP in one row, and whether nothing had to be left out of it."""
        columns, limits = self._limits(levels, np.array([row]), is_helped)
        bounds, is_whole = self._solve(levels, columns, limits[0])
        used = self._program.values()[self._own_consumption]
        bounds.lower[self._own_consumption] = bounds.upper[self._own_consumption] = used
        return bounds, is_whole

    def _limits(self, levels: np.ndarray, rows: np.ndarray, is_helped: bool) -> tuple[np.ndarray, np.ndarray]:
        factors = self._factors
        return self._network.limits_with(levels, factors.loads_in(rows), factors.sources_in(rows, is_helped))

    def _solve(self, levels: np.ndarray, columns: np.ndarray, limits: np.ndarray) -> tuple[Bounds, bool]:
        for attempt, of_state in enumerate(self._state_bounds(levels)):
            bounds = _with_limits(of_state, columns, limits)
            if self._program.solve(bounds):
                return bounds, attempt == 0
        raise SolverError(f"The load flow has no solution with {describe(self._network.elements, levels)}.")

    def _state_bounds(self, levels: np.ndarray) -> Iterator[Bounds]:
        """The whole LP, and then with more and more left out that may keep a step from having a solution."""
        network = self._network
        if isinstance(network, GraphNetwork):
            bounds = network.bounds(levels, 1.0, [])
            network.set_own_consumption(bounds, [each for each in network.switchable if levels[each] > 0])
            bounds.lower[self._own_consumption] = 0.0
            yield bounds
            return
        yield network.bounds(levels, 1.0, [])
        yield network.bounds(levels, 1.0, [], losses=False)
        warn(PHASE_SHIFT_CAVEAT)
        yield network.bounds(levels, 1.0, [], shifts=False)
        yield network.bounds(levels, 1.0, [], shifts=False, losses=False)


def _with_limits(bounds: Bounds, columns: np.ndarray, limits: np.ndarray) -> Bounds:
    upper = bounds.upper.copy()
    upper[columns] = limits
    return bounds._replace(lower=bounds.lower.copy(), upper=upper)
