"""A HiGHS model that is solved again and again with new bounds."""

import highspy
import numpy as np
from scipy import sparse

from mso_pandapower.common.errors import SolverError
from mso_pandapower.formulation.network import Bounds

Status = highspy.HighsModelStatus
# On a large net the simplex may end without a verdict, above all if the LP is infeasible.
ATTEMPTS = ("warm", "cold", "interior")


class Program:
    """Every solve starts from the first one's basis, so that no answer depends on those before it."""

    def __init__(self, matrix: sparse.csc_array, cost: np.ndarray, first: Bounds) -> None:
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = cost
        model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = first
        columns = model.a_matrix_
        columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        # Devex needs no start-up work for a given basis, where steepest edge needs a solve for each row.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._highs.passModel(model)
        self._bounds, self._cost = first, cost
        self._highs.run()
        self._basis = self._highs.getBasis() if self._highs.getModelStatus() == Status.kOptimal else None

    def solve(self, bounds: Bounds, cost: np.ndarray | None = None, whole: np.ndarray | None = None) -> bool:
        """False if it is infeasible. The columns in `whole` take whole numbers."""
        highs, old = self._highs, self._bounds
        changed = np.flatnonzero((bounds.lower != old.lower) | (bounds.upper != old.upper))
        highs.changeColsBounds(len(changed), changed, bounds.lower[changed], bounds.upper[changed])
        for row in np.flatnonzero((bounds.row_lower != old.row_lower) | (bounds.row_upper != old.row_upper)):
            highs.changeRowBounds(row, bounds.row_lower[row], bounds.row_upper[row])
        self._bounds = Bounds(*(side.copy() for side in bounds))
        if cost is not None:
            changed = np.flatnonzero(cost != self._cost)
            highs.changeColsCost(len(changed), changed, cost[changed])
            self._cost = cost.copy()
        if whole is None or not len(whole):
            return self._run(warm=True)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        try:
            return self._run(warm=False)
        finally:
            highs.changeColsIntegrality(len(whole), whole, np.zeros(len(whole), np.uint8))

    def _run(self, warm: bool) -> bool:
        highs = self._highs
        for attempt in ATTEMPTS[0 if warm and self._basis is not None else 1 :]:
            highs.clearSolver()
            if attempt == "warm":
                highs.setBasis(self._basis)
            highs.setOptionValue("solver", "ipm" if attempt == "interior" else "choose")
            highs.run()
            status = highs.getModelStatus()
            if status == Status.kOptimal:
                self.objective = float(highs.getObjectiveValue())
                return True
            if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
                return False
        raise SolverError(f"HiGHS stopped with: {highs.modelStatusToString(status)}")

    def values(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_value)

    def column_prices(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_dual)

    def row_prices(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)
