"""What operators switch: units off for their minimum load, and ties closed to restore supply."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import warn
from mso_pandapower.flow.solver import Solver

MAX_COMMITMENT_SOLVES = 3000


class Commitment(NamedTuple):
    # With the units that must stop at 0.
    levels: np.ndarray
    # The switchable elements that are left running.
    running: list[int]


def switch_off_for_min_loads(solver: Solver, levels: np.ndarray) -> Commitment:
    """Stop units until those left can give their best output, each at its minimum load or above.

    Of the choices with the highest output, it takes the one that keeps earlier-declared units running.
    """
    if not solver.network.switchable:
        return Commitment(levels, [])
    tolerance = solver.network.loads.tolerance
    stopped = solver.stopped(levels)
    units = [element for element in solver.network.switchable if not stopped[element]]
    least_shed = solver.shedding(levels).shed
    best = Commitment(_without(levels, units), [])
    best_shed = np.inf
    # Depth first, "on" before "off". Units not yet decided may run at any output, which gives a bound.
    open_choices: list[tuple[list[int], list[int]]] = [([], [])]
    for _ in range(MAX_COMMITMENT_SOLVES):
        if not open_choices or best_shed <= least_shed + tolerance:
            return best
        on, off = open_choices.pop()
        undecided = units[len(on) + len(off) :]
        trial = _without(levels, off)
        bound = solver.shedding_with_min_loads(trial, on) if on or off else least_shed
        if bound >= best_shed - tolerance:
            continue
        running = on + undecided
        shed = solver.shedding_with_min_loads(trial, running) if undecided else bound
        # The running units must reach their best output without a minimum load standing in the way.
        if shed <= bound + tolerance and shed <= solver.shedding(trial, 1.0, running).shed + tolerance:
            best = Commitment(trial, running)
            best_shed = shed
        elif undecided:
            open_choices.append((on, [*off, undecided[0]]))
            open_choices.append(([*on, undecided[0]], off))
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
        best_tie = None
        for tie in ties:
            if tie not in closed:
                trial_shed = shed_with([*closed, tie])
                if trial_shed < shed - tolerance:
                    best_tie = tie
                    shed = trial_shed
        if best_tie is None:
            # Ties in series restore nothing one at a time.
            trial_shed = shed_with(ties)
            if trial_shed < shed - tolerance:
                closed = list(ties)
                shed = trial_shed
            break
        closed.append(best_tie)
    if len(closed) > 1:
        # Open again any that the others have made needless.
        for tie in closed[::-1]:
            fewer = [other for other in closed if other != tie]
            if shed_with(fewer) <= shed + tolerance:
                closed = fewer
    return closed
