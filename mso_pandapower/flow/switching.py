"""What operators switch: units off for their minimum load, and ties closed to restore supply."""

from collections.abc import Callable

import numpy as np

from mso_pandapower.common.errors import warn
from mso_pandapower.flow.solver import Solver

MAX_COMMITMENT_SOLVES = 3000


def switch_off_for_min_loads(solver: Solver, levels: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Rule 2 of Shutdown. Returns the levels with some units off, and the switchable elements left running.

    Of the choices with the highest output, it takes the one that keeps earlier-declared units running.
    """
    if not solver.network.switchable:
        return levels, []
    stopped, tolerance = solver.stopped(levels), solver.network.loads.tolerance
    units = [element for element in solver.network.switchable if not stopped[element]]
    least = solver.shedding(levels)[0]
    best_shed, best = np.inf, (_without(levels, units), list[int]())
    # Depth first, "on" before "off". Units not yet decided may run at any output, which gives a bound.
    open_choices: list[tuple[list[int], list[int]]] = [([], [])]
    for _ in range(MAX_COMMITMENT_SOLVES):
        if not open_choices or best_shed <= least + tolerance:
            return best
        on, off = open_choices.pop()
        trial, rest = _without(levels, off), units[len(on) + len(off) :]
        bound = solver.shedding_with_min_loads(trial, on) if on or off else least
        if bound >= best_shed - tolerance:
            continue
        all_on = solver.shedding_with_min_loads(trial, on + rest) if rest else bound
        # The running units must reach their best output without a minimum load standing in the way.
        if all_on <= bound + tolerance and all_on <= solver.shedding(trial, 1.0, on + rest)[0] + tolerance:
            best_shed, best = all_on, (trial, on + rest)
        elif rest:
            open_choices += [(on, [*off, rest[0]]), ([*on, rest[0]], off)]
    warn(
        "In some states there are too many ways to meet the minimum loads. There the best one found is used."
    )
    return best


def _without(levels: np.ndarray, elements: list[int]) -> np.ndarray:
    changed = levels.copy()
    changed[elements] = 0.0
    return changed


def ties_to_close(
    shedding: Callable[[np.ndarray], float], levels: np.ndarray, ties: list[int], tolerance: float
) -> list[int]:
    """Close the tie that restores the most, for as long as one restores any. Earlier ties win a draw."""
    all_open = _without(levels, ties)

    def shed_with(closed: list[int]) -> float:
        trial = all_open.copy()
        trial[closed] = 1.0
        return shedding(trial)

    closed: list[int] = []
    shed = shed_with(closed)
    while shed > tolerance and len(closed) < len(ties):
        best = closed
        for tie in (tie for tie in ties if tie not in closed):
            if (found := shed_with([*closed, tie])) < shed - tolerance:
                best, shed = [*closed, tie], found
        if best is closed:
            # Ties in series restore nothing one at a time.
            if (found := shed_with(ties)) < shed - tolerance:
                closed, shed = list(ties), found
            break
        closed = best
    for tie in reversed(closed[:] if len(closed) > 1 else []):
        fewer = [other for other in closed if other != tie]
        if shed_with(fewer) <= shed + tolerance:
            closed = fewer
    return closed
