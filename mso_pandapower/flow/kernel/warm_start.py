"""Where many ratings bind even with nothing out, the simplex starts from a saved basis of that state.

Every variable is bounded, so any basis is a valid start once each nonbasic variable is moved to the
breakpoint that its price calls for. The load scale alone picks the basis, so no answer depends on the last.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.constraints import set_costs
from mso_pandapower.flow.kernel.factor import solve_angles
from mso_pandapower.flow.kernel.layout import GROUND, SavedBasis, Screen
from mso_pandapower.flow.kernel.simplex import (
    PRICE,
    SEGMENTS,
    add_multiple,
    note_slopes,
    pivot,
    set_limit,
    write_free_row,
)

# A rating that is loaded to less than this share is not worth its row.
IDLE_BELOW = 0.95
NEARLY_SINGULAR = 1e-6


@inlined
def nearest_basis(bases: Table[SavedBasis], scale: float) -> SavedBasis:
    index = 0
    while index + 1 < len(bases) and bases[index].scale + bases[index + 1].scale > 2 * scale:
        index += 1
    return bases[index]


@inlined
def load_saved_basis(screen: Screen, basis: SavedBasis) -> None:
    """Without the ratings of branches that are out."""
    problem = screen.problem[0]
    problem.rows = basis.rows
    problem.columns = basis.columns
    problem.warm = True
    for index in range(len(screen.branches)):
        screen.branches[index].constrained = False
    for index in range(problem.columns + problem.rows):
        variable, saved = screen.variables[index], screen.saved_variables[basis.first_variable + index]
        variable.owner = saved.owner
        variable.segment = saved.segment
        if saved.column >= 0:
            screen.nonbasic[saved.column] = index
        else:
            screen.basic[saved.row] = index
        if index >= problem.columns and variable.owner >= 0:
            screen.branches[variable.owner].constrained = True
    for row in range(problem.rows):
        own, saved_row = screen.tableau[row], screen.saved_tableau[basis.first_row + row]
        for column in range(len(saved_row)):
            own[column] = saved_row[column]

    # Only a basic rating can be dropped, so a nonbasic one is first made basic by the largest pivot.
    for column in range(problem.columns):
        if _is_dead_rating(screen, screen.nonbasic[column]):
            best = 0
            for row in range(problem.rows):
                if abs(screen.tableau[row, column]) > abs(screen.tableau[best, column]):
                    best = row
            is_stable = abs(screen.tableau[best, column]) > NEARLY_SINGULAR
            problem.warm &= is_stable and not _is_dead_rating(screen, screen.basic[best])
            pivot(screen, best, column)
            _drop_rating(screen, best)
    for row in range(problem.rows - 1, -1, -1):
        if _is_dead_rating(screen, screen.basic[row]):
            _drop_rating(screen, row)


@inlined
def _is_dead_rating(screen: Screen, index: int) -> bool:
    """Whether this variable is the flow of a branch that is out."""
    owner = screen.variables[index].owner
    return index >= screen.problem[0].columns and owner >= 0 and not screen.branches[owner].live


@called
def _drop_rating(screen: Screen, row: int) -> None:
    """Remove a basic rating. The last row and the last variable take its places."""
    problem = screen.problem[0]
    problem.rows -= 1
    index = screen.basic[row]
    last = problem.columns + problem.rows
    variable = screen.variables[index]
    screen.branches[variable.owner].constrained = False
    variable.owner = screen.variables[last].owner
    variable.value = screen.variables[last].value
    screen.basic[row] = screen.basic[problem.rows]
    for column in range(problem.columns):
        screen.tableau[row, column] = screen.tableau[problem.rows, column]
        if screen.nonbasic[column] == last:
            screen.nonbasic[column] = index
    for other in range(problem.rows):
        if screen.basic[other] == last:
            screen.basic[other] = index


@inlined
def drop_idle_ratings(screen: Screen) -> None:
    """This leaves the limits and prices stale, so only `reprice` may follow."""
    for row in range(screen.problem[0].rows - 1, -1, -1):
        variable = screen.variables[screen.basic[row]]
        is_rating = screen.basic[row] >= screen.problem[0].columns and variable.owner >= 0
        if is_rating and abs(variable.value) < IDLE_BELOW * screen.branches[variable.owner].limit:
            _drop_rating(screen, row)


@called
def update_tableau(screen: Screen, start: int, end: int, weight: float) -> None:
    """Carry the tableau along with a susceptance just added between two nodes, or from one to GROUND.

    Take the angles that a unit transfer between the two now gives. Each flow changes by a multiple of their
    dot product with the injections (Sherman and Morrison). Until `reprice` sets them afresh, a variable's
    `value` holds that multiple, and its `price` the effect on its row.
    """
    problem = screen.problem[0]
    rows, columns = problem.rows, problem.columns
    angles = screen.vector
    angles[start] = 1.0
    if end != GROUND:
        angles[end] = -1.0
    solve_angles(screen)
    across = angles[start] - (angles[end] if end != GROUND else 0.0)
    gain = weight / (1.0 - weight * across)
    for index in range(columns + rows):
        variable = screen.variables[index]
        variable.value = 0.0
        if index >= columns and variable.owner >= 0:
            branch = screen.branches[variable.owner]
            variable.value = gain * branch.susceptance * (angles[branch.start_node] - angles[branch.end_node])
        variable.price = -variable.value
    write_free_row(screen)
    divisor = 1.0
    for column in range(columns):
        if screen.nonbasic[column] >= columns:
            multiple = screen.variables[screen.nonbasic[column]].value
            divisor -= multiple * screen.tableau[rows, column]
            for row in range(rows):
                screen.variables[screen.basic[row]].price += multiple * screen.tableau[row, column]
    problem.warm &= abs(divisor) > NEARLY_SINGULAR
    for row in range(rows):
        effect = screen.variables[screen.basic[row]].price
        add_multiple(screen.tableau[row], effect / divisor, screen.tableau[rows], columns)
    for index in range(len(angles)):
        angles[index] = 0.0


@inlined
def reprice(screen: Screen) -> None:
    """Give the present basis this load scale's costs and limits, and work out its prices and values."""
    problem = screen.problem[0]
    rows, columns = problem.rows, problem.columns
    prices = screen.pricing[PRICE]
    for index in range(problem.island_count):
        screen.islands[index].price = 0.0
    for index in range(columns):
        set_costs(screen.variables[index], screen.nodes[screen.variables[index].owner], problem, 0.0)
        prices[index] = 0.0
    for index in range(columns, columns + rows):
        owner = screen.variables[index].owner
        set_limit(screen.variables[index], screen.branches[owner].limit if owner >= 0 else 0.0)
    for row in range(rows):
        variable = screen.variables[screen.basic[row]]
        variable.price = variable.slopes[variable.segment]
        add_multiple(prices, -variable.price, screen.tableau[row], columns)
    for column in range(columns):
        variable = screen.variables[screen.nonbasic[column]]
        cheaper_segments = 0
        for segment in range(SEGMENTS):
            if variable.slopes[segment] < prices[column]:
                cheaper_segments += 1
        variable.value = variable.breakpoints[cheaper_segments]
        note_slopes(screen.pricing, column, variable)
        screen.vector[column] = variable.value - _value_at_no_load(screen, screen.nonbasic[column])
    for row in range(rows):
        change = _dot(screen.tableau[row], screen.vector, columns)
        screen.variables[screen.basic[row]].value = _value_at_no_load(screen, screen.basic[row]) + change


@inlined
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    """In four sums, which the processor can add at once."""
    sum_0 = sum_1 = sum_2 = sum_3 = 0.0
    for block in range(count // 4):
        sum_0 += first[4 * block] * second[4 * block]
        sum_1 += first[4 * block + 1] * second[4 * block + 1]
        sum_2 += first[4 * block + 2] * second[4 * block + 2]
        sum_3 += first[4 * block + 3] * second[4 * block + 3]
    for rest in range(count - count % 4, count):
        sum_0 += first[rest] * second[rest]
    return sum_0 + sum_1 + sum_2 + sum_3


@inlined
def _value_at_no_load(screen: Screen, index: int) -> float:
    owner = screen.variables[index].owner
    return screen.branches[owner].circulating if index >= screen.problem[0].columns and owner >= 0 else 0.0
