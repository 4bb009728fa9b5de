"""A dual simplex for piecewise-linear costs, on a dense tableau of the few constraints that bind.

The first variables are the nodes' injections. Each constraint adds one more, its own left-hand side.
A basic variable moves by tableau[row, column] for each unit that a nonbasic one moves.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import Screen, Variable

# The rows of `Screen.pricing`: a nonbasic variable's price, the slopes of its cost above and below its
# value, and its ratio in the ratio test.
PRICE, ABOVE, BELOW, RATIO = 0, 1, 2, 3
SEGMENTS = 3
SMALLEST_PIVOT = 1e-9


@inlined
def _next_segment(variable: Variable, at: float, upward: bool) -> int:
    """The first segment of any length beyond a breakpoint, or -1."""
    for step in range(SEGMENTS):
        if upward and variable.breakpoints[step + 1] > at:
            return step
        if not upward and variable.breakpoints[SEGMENTS - 1 - step] < at:
            return SEGMENTS - 1 - step
    return -1


@inlined
def note_slopes(pricing: np.ndarray, column: int, variable: Variable) -> None:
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
def set_limit(variable: Variable, limit: float) -> None:
    """Give it one segment without a cost, from -limit to limit."""
    variable.price = 0.0
    variable.segment = 0
    variable.breakpoints[0] = -limit
    for segment in range(SEGMENTS):
        variable.breakpoints[segment + 1] = limit
        variable.slopes[segment] = 0.0


@called
def write_free_row(screen: Screen) -> None:
    """Write a sum of injections into the tableau's first free row. `vector` has its coefficients, by node."""
    row, columns = screen.problem[0].rows, screen.problem[0].columns
    for column in range(columns):
        index = screen.nonbasic[column]
        screen.tableau[row, column] = screen.vector[screen.variables[index].owner] if index < columns else 0.0
    for other in range(row):
        if screen.basic[other] < columns:
            weight = screen.vector[screen.variables[screen.basic[other]].owner]
            add_multiple(screen.tableau[row], weight, screen.tableau[other], columns)


@inlined
def add_constraint(screen: Screen, owner: int, value: float, limit: float) -> None:
    """Hold the sum in `vector` within ±limit. At present it comes to `value`."""
    problem = screen.problem[0]
    write_free_row(screen)
    variable = screen.variables[problem.columns + problem.rows]
    variable.value = value
    variable.owner = owner
    set_limit(variable, limit)
    screen.basic[problem.rows] = problem.columns + problem.rows
    problem.rows += 1


@called
def optimise(screen: Screen) -> bool:
    """Bring every basic variable into its segment. False if that is infeasible, or takes too long."""
    problem = screen.problem[0]
    for _ in range(40 * problem.rows + 100):
        best_row = -1
        best_gain = 0.0
        for row in range(problem.rows):
            variable = screen.variables[screen.basic[row]]
            beyond = max(
                variable.breakpoints[variable.segment] - variable.value,
                variable.value - variable.breakpoints[variable.segment + 1],
            )
            if beyond > 0.1 * problem.noise:
                # Steepest edge: of rows that are as far out, a short one gains the most.
                gain = beyond * (beyond / _squared_length(screen.tableau[row], problem.columns))
                if gain > best_gain:
                    best_row = row
                    best_gain = gain
        if best_row < 0:
            for column in range(problem.columns):
                screen.variables[screen.nonbasic[column]].price = screen.pricing[PRICE, column]
            return True
        if not _make_feasible(screen, best_row):
            return False
    return False


@inlined
def _squared_length(row: np.ndarray, count: int) -> float:
    """Estimated from a sample of a long row."""
    length = 1.0
    stride = 1 + count // 32
    for column in range(0, count, stride):
        length += stride * row[column] * row[column]
    return length


@inlined
def _ratio(pricing: np.ndarray, column: int, rate: float) -> float:
    """How far the leaving variable's price can go before this column's reaches its next slope."""
    # Each choice is between values already at hand, so that a loop over the columns need not branch.
    above, below = pricing[ABOVE, column], pricing[BELOW, column]
    room = (above if rate > 0 else below) - pricing[PRICE, column]
    usable = abs(rate) > SMALLEST_PIVOT
    return (room if usable else np.inf) / (rate if usable else 1.0)


@inlined
def _make_feasible(screen: Screen, row: int) -> bool:
    """Raise one row's price past breakpoint after breakpoint, until its variable is back in a segment."""
    columns = screen.problem[0].columns
    pricing = screen.pricing
    rates = screen.tableau[row]
    leaving = screen.variables[screen.basic[row]]
    upward = leaving.value > leaving.breakpoints[leaving.segment + 1]
    sign = 1.0 if upward else -1.0
    target = leaving.breakpoints[leaving.segment + 1 if upward else leaving.segment]
    for column in range(columns):
        pricing[RATIO, column] = _ratio(pricing, column, -sign * rates[column])
    while True:
        segment = _next_segment(leaving, target, upward)
        step = (leaving.slopes[segment] - leaving.price) * sign if segment >= 0 else np.inf
        entering = _least_below(pricing[RATIO], columns, step)
        if entering >= 0:
            # It is cheaper to move a nonbasic variable than to enter the next segment.
            step = pricing[RATIO, entering]
            if _move(screen, row, entering, target, sign * rates[entering] < 0):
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
        leaving.value = target
        pricing[PRICE, entering] = leaving.price
        note_slopes(pricing, entering, leaving)
        pivot(screen, row, entering)
    return True


@inlined
def _least_below(ratios: np.ndarray, count: int, bound: float) -> int:
    """The column of the least ratio, or -1 if none is below the bound."""
    found = -1
    for column in range(count):
        if ratios[column] < bound:
            found = column
            bound = ratios[column]
    return found


@inlined
def _move(screen: Screen, row: int, column: int, target: float, upward: bool) -> bool:
    """Move a nonbasic variable along its next segment. True if that brought the row's to its target."""
    variable = screen.variables[screen.nonbasic[column]]
    variable.segment = _next_segment(variable, variable.value, upward)
    variable.price = variable.slopes[variable.segment]
    far_end = variable.breakpoints[variable.segment + 1 if upward else variable.segment]
    needed = (target - screen.variables[screen.basic[row]].value) / screen.tableau[row, column]
    enough = abs(needed) <= abs(far_end - variable.value)
    change = needed if enough else far_end - variable.value
    for other in range(screen.problem[0].rows):
        screen.variables[screen.basic[other]].value += change * screen.tableau[other, column]
    variable.value = variable.value + change if enough else far_end
    note_slopes(screen.pricing, column, variable)
    return enough


@called
def pivot(screen: Screen, row: int, column: int) -> None:
    """Exchange a basic variable and a nonbasic one."""
    columns = screen.problem[0].columns
    tableau = screen.tableau
    screen.basic[row], screen.nonbasic[column] = screen.nonbasic[column], screen.basic[row]
    inverse = 1.0 / tableau[row, column]
    tableau[row, column] = -1.0
    for each in range(columns):
        tableau[row, each] *= -inverse
    for other in range(screen.problem[0].rows):
        if other != row:
            weight = tableau[other, column]
            tableau[other, column] = 0.0
            add_multiple(tableau[other], weight, tableau[row], columns)
