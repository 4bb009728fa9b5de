"""What the storage units do in a piece, by HiGHS. `kernel.steps.storage` states the rule."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from mso_pandapower.common.errors import SolverError
from mso_pandapower.flow.program import Program
from mso_pandapower.flow.solver import describe
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, intact_levels

# Each stage holds those before to their optimum, with the least of these as room for rounding that will do.
SLACKS = (0.0, 1e-7, 1e-5, 1e-3)
# A smaller power than this is that rounding. Both are in the LP's unit.
NOISE = 1e-5


class StorageProgram:
    """For one thread. The grid's LP gets each unit's discharge and charge, and a row of all served."""

    def __init__(self, grid: Grid, sources: np.ndarray) -> None:
        """`sources` are the grid's for the units, in their order."""
        self._grid, self._sources = grid, sources
        rows, columns = grid.matrix.shape
        count = len(sources)
        feeds = sparse.coo_array((np.ones(count), (grid.source_bus[sources], range(count))), (rows, count))
        served = sparse.coo_array((np.arange(columns) < len(grid.load_bus))[None, :].astype(float))
        matrix = sparse.csc_array(sparse.block_array([[grid.matrix, feeds, -feeds], [served, None, None]]))
        self._discharges = columns + np.arange(count)
        self._charges = self._discharges + count
        first = self._extended(grid.bounds(intact_levels(grid.elements), 1.0, []))
        self._program = Program(matrix, np.zeros(matrix.shape[1]), first)

    def _extended(self, bounds: Bounds) -> Bounds:
        idle = np.zeros(2 * len(self._sources))
        lower, upper, row_lower, row_upper = bounds
        return Bounds(np.r_[lower, idle], np.r_[upper, idle], np.r_[row_lower, 0.0], np.r_[row_upper, np.inf])

    def dispatch(self, levels: np.ndarray, idle: Bounds, most_charge: np.ndarray) -> tuple[np.ndarray, float]:
        """Each unit's power, and the MW served. `idle` are the step's bounds with storage giving nothing."""
        unit = LP_DEMAND / self._grid.loads.total
        most_discharge = self._grid.running_capacity(levels)[self._sources]
        for slack in SLACKS:
            with suppress(SolverError):
                powers, served = self._by_rule(idle, unit * most_discharge, unit * most_charge, slack)
                return powers / unit, served / unit
        raise SolverError(f"Storage cannot be dispatched with {describe(self._grid.elements, levels)}.")

    def _by_rule(
        self, idle: Bounds, most_discharge: np.ndarray, most_charge: np.ndarray, slack: float
    ) -> tuple[np.ndarray, float]:
        bounds, loads = self._extended(idle), np.arange(len(self._grid.load_bus))
        noise = NOISE + 10 * slack
        bounds.upper[self._discharges] = most_discharge
        values = self._least(bounds, loads, -1.0)
        served = float(values[loads].sum())
        bounds.row_lower[-1] = served - slack
        for column in self._discharges[::-1]:
            if values[column] > 0:
                values = self._least(bounds, column, 1.0)
            bounds.upper[column] = min(max(values[column], 0.0) + slack, bounds.upper[column])
        discharge = np.where(bounds.upper[self._discharges] > noise, bounds.upper[self._discharges], 0.0)
        bounds.upper[self._charges] = np.where(discharge > 0, 0.0, most_charge)
        for column in self._charges:
            if values[column] < bounds.upper[column]:
                values = self._least(bounds, column, -1.0)
            bounds.lower[column] = np.clip(values[column] - slack, 0.0, bounds.upper[column])
        return discharge - np.where(values[self._charges] > noise, values[self._charges], 0.0), served

    def _least(self, bounds: Bounds, columns: np.ndarray, sign: float) -> np.ndarray:
        cost = np.zeros(len(bounds.lower))
        cost[columns] = sign
        if not self._program.solve(bounds, cost):
            raise SolverError("Rounding has left a stage without a solution.")
        return self._program.values()
