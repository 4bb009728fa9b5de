"""Where many ratings bind even with nothing out, the simplex starts from that state's basis: its home.

Every variable is bounded, so any basis is a valid start once each nonbasic variable is moved to the
breakpoint that its price calls for. The start is always home, so no answer depends on the one before.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.constraints import set_costs
from mso_pandapower.flow.kernel.factor import solve
from mso_pandapower.flow.kernel.layout import Screen
from mso_pandapower.flow.kernel.simplex import PRICE, add_multiple, express, pivot, place, set_limit

# A constraint loaded less than this is not worth its row.
WORTH_WATCHING = 0.95
NEARLY_SINGULAR = 1e-6


@inlined
def recall(k: Screen) -> None:
    """Take up the home basis, without the ratings of branches that are out."""
    settings = k.settings[0]
    settings.rows, settings.columns, settings.warm = settings.home_rows, settings.home_columns, True
    for b in range(len(k.branches)):
        k.branches[b].watched = False
    for index in range(settings.columns + settings.rows):
        variable = k.variables[index]
        variable.owner, variable.segment = variable.home_owner, variable.home_segment
        if variable.home_column >= 0:
            k.nonbasic[variable.home_column] = index
        else:
            k.basic[variable.home_row] = index
        if index >= settings.columns and variable.owner >= 0:
            k.branches[variable.owner].watched = True
    for row in range(settings.rows):
        for column in range(settings.columns):
            k.tableau[row, column] = k.home_tableau[row, column]
    for column in range(settings.columns):
        if _is_out(k, k.nonbasic[column]):
            best = 0
            for row in range(settings.rows):
                if abs(k.tableau[row, column]) > abs(k.tableau[best, column]):
                    best = row
            settings.warm &= abs(k.tableau[best, column]) > NEARLY_SINGULAR and not _is_out(k, k.basic[best])
            pivot(k, best, column)
            drop(k, best)
    for row in range(settings.rows - 1, -1, -1):
        if _is_out(k, k.basic[row]):
            drop(k, row)


@inlined
def _is_out(k: Screen, index: int) -> bool:
    owner = k.variables[index].owner
    return index >= k.settings[0].columns and owner >= 0 and not k.branches[owner].live


@called
def drop(k: Screen, row: int) -> None:
    """Remove a basic rating. The last row and the last variable take its places."""
    settings = k.settings[0]
    settings.rows -= 1
    index, last = k.basic[row], settings.columns + settings.rows
    k.branches[k.variables[index].owner].watched = False
    k.variables[index].owner, k.variables[index].value = k.variables[last].owner, k.variables[last].value
    k.basic[row] = k.basic[settings.rows]
    for column in range(settings.columns):
        k.tableau[row, column] = k.tableau[settings.rows, column]
        if k.nonbasic[column] == last:
            k.nonbasic[column] = index
    for other in range(settings.rows):
        if k.basic[other] == last:
            k.basic[other] = index


@inlined
def drop_idle(k: Screen) -> None:
    """This leaves the limits and prices stale, so only `resume` may follow."""
    for row in range(k.settings[0].rows - 1, -1, -1):
        variable = k.variables[k.basic[row]]
        is_rating = k.basic[row] >= k.settings[0].columns and variable.owner >= 0
        if is_rating and abs(variable.value) < WORTH_WATCHING * k.branches[variable.owner].limit:
            drop(k, row)


@called
def follow(k: Screen, start: int, end: int, weight: float) -> None:
    """Carry the tableau along with a susceptance just added between two nodes, or from one to ground (-1).

    With z the angles that a unit transfer between them now gives, each flow changes by a multiple of
    z'injections (Sherman and Morrison). `value` holds that multiple, and `price` its effect on a row.
    """
    settings, z = k.settings[0], k.vector
    rows, columns = settings.rows, settings.columns
    z[start] = 1.0
    if end >= 0:
        z[end] = -1.0
    solve(k)
    gain = weight / (1.0 - weight * (z[start] - (z[end] if end >= 0 else 0.0)))
    for index in range(columns + rows):
        variable = k.variables[index]
        variable.value = 0.0
        if index >= columns and variable.owner >= 0:
            branch = k.branches[variable.owner]
            variable.value = gain * branch.susceptance * (z[branch.start_node] - z[branch.end_node])
        variable.price = -variable.value
    express(k)
    left = 1.0
    for column in range(columns):
        if k.nonbasic[column] >= columns:
            multiple = k.variables[k.nonbasic[column]].value
            left -= multiple * k.tableau[rows, column]
            for row in range(rows):
                k.variables[k.basic[row]].price += multiple * k.tableau[row, column]
    settings.warm &= abs(left) > NEARLY_SINGULAR
    for row in range(rows):
        add_multiple(k.tableau[row], k.variables[k.basic[row]].price / left, k.tableau[rows], columns)
    for n in range(len(z)):
        z[n] = 0.0


@inlined
def resume(k: Screen) -> None:
    """Give the present basis this load scale's costs and limits, and work out its prices and values."""
    settings, prices = k.settings[0], k.pricing[PRICE]
    rows, columns = settings.rows, settings.columns
    for i in range(settings.islands):
        k.islands[i].price = 0.0
    for index in range(columns):
        set_costs(k.variables[index], k.nodes[k.variables[index].owner], settings, 0.0)
        prices[index] = 0.0
    for index in range(columns, columns + rows):
        owner = k.variables[index].owner
        set_limit(k.variables[index], k.branches[owner].limit if owner >= 0 else 0.0)
    for row in range(rows):
        variable = k.variables[k.basic[row]]
        variable.price = variable.slopes[variable.segment]
        add_multiple(prices, -variable.price, k.tableau[row], columns)
    for column in range(columns):
        variable, passed = k.variables[k.nonbasic[column]], 0
        for step in range(3):
            passed += variable.slopes[step] < prices[column]
        variable.value = variable.breakpoints[passed]
        place(k.pricing, column, variable)
        k.vector[column] = variable.value - _at_no_load(k, k.nonbasic[column])
    for row in range(rows):
        k.variables[k.basic[row]].value = _at_no_load(k, k.basic[row]) + _dot(
            k.tableau[row], k.vector, columns
        )


@inlined
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    """In four sums, which the processor can add at once."""
    a = b = c = d = 0.0
    for quarter in range(count // 4):
        a += first[4 * quarter] * second[4 * quarter]
        b += first[4 * quarter + 1] * second[4 * quarter + 1]
        c += first[4 * quarter + 2] * second[4 * quarter + 2]
        d += first[4 * quarter + 3] * second[4 * quarter + 3]
    for rest in range(count - count % 4, count):
        a += first[rest] * second[rest]
    return a + b + c + d


@inlined
def _at_no_load(k: Screen, index: int) -> float:
    owner = k.variables[index].owner
    return k.branches[owner].circulating if index >= k.settings[0].columns and owner >= 0 else 0.0
