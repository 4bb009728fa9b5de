"""The bases of the simplex in a congested intact grid, at several load scales, for states to start from."""

from typing import cast

import numpy as np

from mso_pandapower.compiling.records import Row, Table, new_table
from mso_pandapower.flow.kernel.layout import ALL_NODES, DEFER, SavedBasis, SavedVariable, Screen, Variable
from mso_pandapower.flow.kernel.state import SHEDDING_ONLY, run_screen

# With fewer constraints than this in the intact state, it is as quick to start each state from none.
CONGESTED_ROWS = 8
# Between the load scales that get a basis.
SCALE_STEP = 0.025
# For all their tableaus together.
MOST_BYTES = 1 << 26


def with_saved_bases(screen: Screen, lowest: float) -> Screen:
    """From the reference demand down to the load scale `lowest`, for as long as the grid is congested."""
    if not _is_congested(screen, 1.0):
        return screen
    # A warm start drops the constraints that turned out idle.
    first = _with_basis(screen, 1.0)
    is_warm = _is_congested(first, 1.0) and first.problem[0].warm
    screen = _with_basis(screen, 1.0) if is_warm else first
    steps = min(round((1 - lowest) / SCALE_STEP), MOST_BYTES // screen.saved_tableau.nbytes)
    for scale in np.linspace(1.0, lowest, steps + 1)[1:].tolist():
        if scale == 0 or not _is_congested(screen, scale):
            empty = new_table(SavedBasis, 1, {SavedBasis.scale: scale})
            return screen._replace(bases=_joined(screen.bases, empty))
        screen = _with_basis(screen, scale)
    return screen


def _is_congested(screen: Screen, scale: float) -> bool:
    """Solve the state with every branch in."""
    problem = screen.problem[0]
    problem.rows = 0
    proved = run_screen(screen, np.ones(len(screen.elements)), SHEDDING_ONLY, scale) != DEFER
    return bool(proved and problem.rows >= CONGESTED_ROWS and problem.island_count == 1)


def _with_basis(screen: Screen, scale: float) -> Screen:
    """That of the last solve, after those that it has."""
    rows, columns = screen.problem[0].rows, screen.problem[0].columns
    variables = screen.variables[: columns + rows]
    settings = {
        SavedBasis.scale: scale,
        SavedBasis.rows: rows,
        SavedBasis.columns: columns,
        SavedBasis.first_row: len(screen.saved_tableau),
        SavedBasis.first_variable: len(screen.saved_variables),
    }
    saved = new_table(SavedVariable, len(variables), {SavedVariable.column: -1})
    # The balance of the one island becomes that of all nodes, however they split later.
    saved[SavedVariable.owner] = np.maximum(variables[Variable.owner], ALL_NODES)
    saved[SavedVariable.segment] = variables[Variable.segment]
    saved[SavedVariable.row][screen.basic[:rows]] = np.arange(rows)
    saved[SavedVariable.column][screen.nonbasic[:columns]] = np.arange(columns)
    return screen._replace(
        bases=_joined(screen.bases, new_table(SavedBasis, 1, settings)),
        saved_variables=_joined(screen.saved_variables, saved),
        saved_tableau=np.r_[screen.saved_tableau.reshape(-1, columns), screen.tableau[:rows, :columns]],
    )


def _joined(first: Table[Row], second: Table[Row]) -> Table[Row]:
    arrays = np.asarray(first), np.asarray(second)
    return cast(Table[Row], np.concatenate(arrays, dtype=arrays[0].dtype))
