"""What Python has worked out for many steps at once."""

import numpy as np

from mso_pandapower.compiling.bundles import LongIntegers, Matrix
from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.flow.kernel.dispatch import least_shedding
from mso_pandapower.flow.kernel.layout import PRICE_NOISE, Screen
from mso_pandapower.flow.kernel.steps.layout import Margins, Series
from mso_pandapower.flow.kernel.steps.margins import first_in_doubt
from mso_pandapower.flow.kernel.steps.outages import take_levels
from mso_pandapower.flow.kernel.steps.shedding import put_on_screen, shed_in_row
from mso_pandapower.flow.kernel.steps.walk import find_piece, finish_piece

# The tasks of `run_steps`. They share one entry point, so that the code behind them is compiled once.
IDLE_SHEDDING = 0  # For each row, the MW shed if storage gives nothing; or DEFER.
HELPED_SHEDDING = 1  # The same if it gives all that it can.
BASE_DISPATCH = 2  # For each row, the share of its capacity that each node with sources gives.
LOST_ENERGY = 3  # From `Walk.at` to the end of as many steps as there are rows: the MWh lost in each row.

# A base dispatch keeps each flow below this share of its rating, and raises that by steps where it must.
LIGHT_LOADING = 0.5
LOADING_STEP = 0.125
MOST_ROUNDS = 40


@inlined
def _find_base_dispatch(series: Series, screen: Screen, row: int, shares: np.ndarray) -> None:
    """It is only a start: whoever proves anything from it checks it first."""
    problem, branches = screen.problem[0], screen.branches
    if not put_on_screen(series, screen, row, False):
        return
    for index in range(len(branches)):
        branches[index].limit = LIGHT_LOADING * branches[index].rating if branches[index].live else np.inf
    for _ in range(MOST_ROUNDS):
        is_proved = least_shedding(screen, 1.0, False)
        if (is_proved and problem.shed <= problem.noise) or not _loosen(screen, is_proved):
            break
    for place in range(len(shares)):
        node = screen.nodes[series.source_nodes[place]]
        output = node.injection + node.demand
        shares[place] = min(max(output / node.capacity, 0.0), 1.0) if node.capacity > 0 else 0.0


@inlined
def _loosen(screen: Screen, has_prices: bool) -> bool:
    """The limits that cause shedding, or all if that is not known. False if none is below its rating."""
    problem, loosened = screen.problem[0], False
    for place in range(problem.rows if has_prices else len(screen.branches)):
        index = place
        if has_prices:
            variable = screen.variables[problem.columns + place]
            index = variable.owner if abs(variable.price) > PRICE_NOISE else -1
        if index >= 0 and screen.branches[index].limit < screen.branches[index].rating:
            branch = screen.branches[index]
            branch.limit = min(branch.limit + LOADING_STEP * branch.rating, branch.rating)
            loosened = True
    return loosened


@entry_point
def run_steps(
    series: Series,
    margins: Margins,
    screen: Screen,
    levels: np.ndarray,
    task: int,
    rows: LongIntegers,
    found: Matrix,
) -> bool:
    """`found` takes the answers, one a row. False if Python must answer first."""
    walk = series.walk[0]
    take_levels(series, levels)
    while task == LOST_ENERGY and walk.at < len(rows) * walk.step_hours:
        if not find_piece(series, margins, screen, len(rows) * walk.step_hours):
            return False
        found[walk.row, 0] += walk.shed * (walk.until - walk.at)
        finish_piece(walk, series.units)
    for place in range(len(rows) if task != LOST_ENERGY else 0):
        if task == BASE_DISPATCH:
            _find_base_dispatch(series, screen, rows[place], found[place])
        elif walk.is_plain and first_in_doubt(series, margins, rows[place], rows[place]) > rows[place]:
            found[place, 0] = 0.0
        else:
            found[place, 0] = shed_in_row(series, screen, rows[place], task == HELPED_SHEDDING, False)
    return True
