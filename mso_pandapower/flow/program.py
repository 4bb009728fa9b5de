"""A HiGHS model that is solved again and again with new bounds."""

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mso_pandapower.common.errors import SolverError
from mso_pandapower.formulation.network import Bounds

Status = highspy.HighsModelStatus
# On a large net the simplex may end without a verdict, above all if the LP is infeasible.
COLD_ATTEMPTS = ("cold", "interior")
DEVEX = 1
# A bound that is missed by less is kept, and a smaller price is none.
ROUNDING = 1e-8


def serving_cost(column_count: int, load_count: int) -> np.ndarray:
    """The cost that makes a network's LP serve as much load as it can."""
    reward = np.zeros(column_count)
    reward[:load_count] = 1.0
    return -reward


class Program:
    """Every solve starts from the first one's basis, so that no answer depends on those before it."""

    def __init__(self, matrix: sparse.csc_array, cost: np.ndarray, first: Bounds) -> None:
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = cost
        model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = first
        columns = model.a_matrix_
        columns.start_ = matrix.indptr
        columns.index_ = matrix.indices
        columns.value_ = matrix.data
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        # Devex needs no start-up work for a given basis, where steepest edge needs a solve for each row.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        self._highs.passModel(model)
        self._matrix = matrix
        self._bounds = first
        self._cost = cost
        self._highs.run()
        self._basis = self._highs.getBasis() if self._highs.getModelStatus() == Status.kOptimal else None

    def solve(
        self, bounds: Bounds, cost: np.ndarray | None = None, integers: np.ndarray | None = None
    ) -> bool:
        """False if it is infeasible. The cost holds for later solves too, the integer columns do not."""
        self._set_bounds(bounds)
        if cost is not None:
            changed = np.flatnonzero(cost != self._cost)
            self._highs.changeColsCost(len(changed), changed, cost[changed])
            self._cost = cost.copy()
        if integers is None or not len(integers):
            return self._run(warm=True)
        self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        try:
            return self._run(warm=False)
        finally:
            self._highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))

    def _set_bounds(self, bounds: Bounds) -> None:
        old = self._bounds
        changed = np.flatnonzero((bounds.lower != old.lower) | (bounds.upper != old.upper))
        self._highs.changeColsBounds(len(changed), changed, bounds.lower[changed], bounds.upper[changed])
        for row in np.flatnonzero((bounds.row_lower != old.row_lower) | (bounds.row_upper != old.row_upper)):
            self._highs.changeRowBounds(row, bounds.row_lower[row], bounds.row_upper[row])
        self._bounds = Bounds(*(side.copy() for side in bounds))

    def _run(self, warm: bool) -> bool:
        highs = self._highs
        attempts = ("warm", *COLD_ATTEMPTS) if warm and self._basis is not None else COLD_ATTEMPTS
        for attempt in attempts:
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

    def values_with(
        self, columns: np.ndarray, uppers: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last basis under other upper bounds on these columns, with a row for each case.

        Returns the values of the first `count` columns, and whether they are feasible and so optimal.
        """
        if not len(uppers):
            return np.zeros((0, count)), np.zeros(0, bool)
        basis, solution, bounds = self._highs.getBasis(), self._highs.getSolution(), self._bounds
        status = np.array([int(each) for each in (*basis.col_status, *basis.row_status)])
        basic = np.flatnonzero(status == int(highspy.HighsBasisStatus.kBasic))
        prices = np.array(solution.col_dual)[columns]
        is_at_upper = (status[columns] == int(highspy.HighsBasisStatus.kUpper)) & (prices <= ROUNDING)
        moves = ~np.isin(columns, basic) & (is_at_upper | (prices < -ROUNDING))
        # A row's value is a variable too, so that all rows come to 0.
        whole = sparse.hstack([self._matrix, -sparse.eye_array(self._matrix.shape[0])], format="csc")
        try:
            factors = splu(whole[:, basic])
        except (RuntimeError, ValueError):  # HiGHS may end without a basis.
            return np.zeros((len(uppers), count)), np.zeros(len(uppers), bool)
        values = np.tile(np.r_[solution.col_value, solution.row_value], (len(uppers), 1))
        changes = uppers[:, moves] - values[:, columns[moves]]
        values[:, columns[moves]] = uppers[:, moves]
        values[:, basic] -= factors.solve(whole[:, columns[moves]] @ changes.T).T
        upper = np.r_[bounds.upper, bounds.row_upper]
        upper[columns] = np.inf
        holds = (values >= np.r_[bounds.lower, bounds.row_lower] - ROUNDING) & (values <= upper + ROUNDING)
        return values[:, :count], holds.all(axis=1) & (values[:, columns] <= uppers + ROUNDING).all(axis=1)

    def set_column(self, column: int, rows: np.ndarray, entries: np.ndarray) -> None:
        """Change entries of the matrix, for all later solves. `values_with` does not follow it."""
        for row, entry in zip(rows.tolist(), entries.tolist(), strict=True):
            self._highs.changeCoeff(row, column, entry)

    def column_prices(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_dual)

    def row_prices(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)
