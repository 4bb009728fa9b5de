"""A dual simplex for piecewise-linear costs, on a dense tableau of the few constraints that bind.

The first variables are the nodes' injections. Each constraint adds one more, its own left-hand side.
A basic variable moves by tableau[row, column] for each unit that a nonbasic one moves.
"""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.flow.kernel.layout import Screen

PRICE, ABOVE, BELOW, RATIO = 0, 1, 2, 3
SMALLEST_PIVOT = 1e-9


@inlined
def _next_segment(variable: Record, at: float, upward: bool) -> int:
    """The first segment of any length beyond a breakpoint, or -1."""
    for step in range(3):
        if upward and variable.breakpoints[step + 1] > at:
            return step
        if not upward and variable.breakpoints[2 - step] < at:
            return 2 - step
    return -1


@inlined
def place(pricing: np.ndarray, column: int, variable: Record) -> None:
    """Note the slopes on either side of the breakpoint that a nonbasic variable stands on."""
    above = _next_segment(variable, variable.value, True)
    below = _next_segment(variable, variable.value, False)
    pricing[ABOVE, column] = variable.slopes[above] if above >= 0 else np.inf
    pricing[BELOW, column] = variable.slopes[below] if below >= 0 else -np.inf


@inlined
def add_multiple(target: np.ndarray, weight: float, source: np.ndarray, count: int) -> None:
    if weight != 0.0:
        for column in range(count):
            target[column] += weight * source[column]


@inlined
def set_limit(variable: Record, limit: float) -> None:
    variable.price, variable.segment, variable.breakpoints[0] = 0.0, 0, -limit
    for step in range(3):
        variable.breakpoints[step + 1], variable.slopes[step] = limit, 0.0


@called
def express(k: Screen) -> None:
    """Write the sum whose coefficients, by node, are in `vector` into the first free row."""
    row, columns = k.settings[0].rows, k.settings[0].columns
    for column in range(columns):
        index = k.nonbasic[column]
        k.tableau[row, column] = k.vector[k.variables[index].owner] if index < columns else 0.0
    for other in range(row):
        if k.basic[other] < columns:
            weight = k.vector[k.variables[k.basic[other]].owner]
            add_multiple(k.tableau[row], weight, k.tableau[other], columns)


@inlined
def add_constraint(k: Screen, owner: int, value: float, limit: float) -> None:
    """Hold the sum in `vector` within ±limit."""
    settings = k.settings[0]
    express(k)
    variable = k.variables[settings.columns + settings.rows]
    variable.value, variable.owner = value, owner
    set_limit(variable, limit)
    k.basic[settings.rows] = settings.columns + settings.rows
    settings.rows += 1


@called
def optimise(k: Screen) -> bool:
    """Bring every basic variable into its segment. False if that is infeasible, or takes too long."""
    settings = k.settings[0]
    for _ in range(40 * settings.rows + 100):
        worst, excess = -1, 0.0
        for row in range(settings.rows):
            variable = k.variables[k.basic[row]]
            beyond = max(
                variable.breakpoints[variable.segment] - variable.value,
                variable.value - variable.breakpoints[variable.segment + 1],
            )
            if beyond > 0.1 * settings.noise:
                # Steepest edge: of rows that are as far out, a short one gains the most.
                beyond *= beyond / _squared_length(k.tableau[row], settings.columns)
                if beyond > excess:
                    worst, excess = row, beyond
        if worst < 0:
            for column in range(settings.columns):
                k.variables[k.nonbasic[column]].price = k.pricing[PRICE, column]
            return True
        if not _repair(k, worst):
            return False
    return False


@inlined
def _squared_length(row: np.ndarray, count: int) -> float:
    """Estimated from a sample of a long row."""
    length, stride = 1.0, 1 + count // 32
    for column in range(0, count, stride):
        length += stride * row[column] * row[column]
    return length


@inlined
def _ratio(pricing: np.ndarray, column: int, rate: float) -> float:
    """How far the leaving variable's price can go before this column's reaches its next slope."""
    above, below = pricing[ABOVE, column], pricing[BELOW, column]
    room, usable = (above if rate > 0 else below) - pricing[PRICE, column], abs(rate) > SMALLEST_PIVOT
    return float((room if usable else np.inf) / (rate if usable else 1.0))


@inlined
def _repair(k: Screen, row: int) -> bool:
    """Raise one row's price past breakpoint after breakpoint, until its variable is back in a segment."""
    columns, pricing, rates = k.settings[0].columns, k.pricing, k.tableau[row]
    leaving = k.variables[k.basic[row]]
    upward = leaving.value > leaving.breakpoints[leaving.segment + 1]
    sign = 1.0 if upward else -1.0
    target = leaving.breakpoints[leaving.segment + 1 if upward else leaving.segment]
    for column in range(columns):
        pricing[RATIO, column] = _ratio(pricing, column, -sign * rates[column])
    while True:
        segment = _next_segment(leaving, target, upward)
        step = (leaving.slopes[segment] - leaving.price) * sign if segment >= 0 else np.inf
        entering = _first_below(pricing[RATIO], columns, step)
        if entering >= 0:
            step = pricing[RATIO, entering]
            if _move(k, row, entering, target, sign * rates[entering] < 0):
                break
            pricing[RATIO, entering] = _ratio(pricing, entering, -sign * rates[entering])
        elif segment < 0:
            return False
        else:
            leaving.segment = segment
            target = leaving.breakpoints[segment + 1 if upward else segment]
            if (leaving.value - target) * sign <= 0:
                break
    leaving.price += sign * step
    add_multiple(pricing[PRICE], -sign * step, rates, columns)
    if entering >= 0:
        leaving.value, pricing[PRICE, entering] = target, leaving.price
        place(pricing, entering, leaving)
        pivot(k, row, entering)
    return True


@inlined
def _first_below(ratios: np.ndarray, count: int, bound: float) -> int:
    """The column of the least ratio, or -1 if none is below the bound."""
    found = -1
    for column in range(count):
        if ratios[column] < bound:
            found, bound = column, ratios[column]
    return found


@inlined
def _move(k: Screen, row: int, column: int, target: float, upward: bool) -> bool:
    """Move a nonbasic variable along its next segment. True if that brought the row's to its target."""
    variable = k.variables[k.nonbasic[column]]
    variable.segment = _next_segment(variable, variable.value, upward)
    variable.price = variable.slopes[variable.segment]
    far_end = variable.breakpoints[variable.segment + 1 if upward else variable.segment]
    needed = (target - k.variables[k.basic[row]].value) / k.tableau[row, column]
    enough = abs(needed) <= abs(far_end - variable.value)
    change = needed if enough else far_end - variable.value
    for other in range(k.settings[0].rows):
        k.variables[k.basic[other]].value += change * k.tableau[other, column]
    variable.value = variable.value + change if enough else far_end
    place(k.pricing, column, variable)
    return bool(enough)


@called
def pivot(k: Screen, row: int, column: int) -> None:
    """Exchange a basic variable and a nonbasic one."""
    columns, tableau = k.settings[0].columns, k.tableau
    k.basic[row], k.nonbasic[column] = k.nonbasic[column], k.basic[row]
    inverse = 1.0 / tableau[row, column]
    tableau[row, column] = -1.0
    for each in range(columns):
        tableau[row, each] *= -inverse
    for other in range(k.settings[0].rows):
        if other != row:
            weight, tableau[other, column] = tableau[other, column], 0.0
            add_multiple(tableau[other], weight, tableau[row], columns)
