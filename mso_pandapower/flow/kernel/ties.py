"""Which ties to close, by the rule of `flow.switching.ties_to_close`. It skips trials that cannot help."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.forest import cut_off_demand, forest_shedding, is_fed
from mso_pandapower.flow.kernel.forest_records import FIRST_LINK
from mso_pandapower.flow.kernel.layout import DEFER, ElementParts, Problem, Screen
from mso_pandapower.flow.kernel.topology import apply_levels, lack_of_capacity, next_out

HASH_FACTOR = 31


@entry_point
def shedding_at(screen: Screen, levels: np.ndarray, scale: float) -> float:
    """In MW, or DEFER. It also sets the problem's `shed` and `slope`. Minimum loads are left aside."""
    problem = screen.problem[0]
    cut_off = forest_shedding(screen, levels) if scale <= 1 else DEFER
    if cut_off != DEFER:
        problem.shed, problem.slope = scale * cut_off, cut_off
        return problem.shed
    apply_levels(screen, levels)
    return problem.shed if prepare(screen, scale) and least_shedding(screen, scale, False) else DEFER


@called
def choose_ties(screen: Screen, levels: np.ndarray, present_shed: float) -> bool:
    """Set `stopped` for each tie to close. `present_shed` is that at these levels. False to defer."""
    problem, trial = screen.problem[0], screen.trial_levels
    all_are_open = True
    for index in range(len(levels)):
        trial[index] = levels[index]
    for index in range(problem.first_tie, len(levels)):
        all_are_open &= levels[index] == 0
        trial[index] = 0.0
        screen.elements[index].closed_as = 0
    if problem.has_min_loads and not (all_are_open and present_shed <= problem.tolerance):
        return False
    # The choice does not depend on the ties that are closed now, so it is asked for again as each one closes.
    choice = screen.tie_choices[_row_of_choice(problem, levels, len(screen.tie_choices))]
    if not _has_same_outages(problem, levels, choice):
        shed = present_shed if all_are_open else shedding_at(screen, trial, 1.0)
        if shed == DEFER or (shed > problem.tolerance and not _close_ties(screen, shed)):
            return False
        for index in range(len(levels)):
            choice[index] = trial[index]
    for index in range(problem.first_tie, len(levels)):
        screen.stopped[index] = choice[index] > 0
    return True


@inlined
def _row_of_choice(problem: Problem, levels: np.ndarray, rows: int) -> int:
    """A hash of the elements that are out or derated."""
    row, index = 0, next_out(levels, 0)
    while index < problem.first_tie:
        row = (HASH_FACTOR * row + index + 1) % rows
        index = next_out(levels, index + 1)
    return row


@inlined
def _has_same_outages(problem: Problem, levels: np.ndarray, choice: np.ndarray) -> bool:
    is_same = not np.isnan(choice[len(choice) - 1])
    for index in range(problem.first_tie):
        is_same &= levels[index] == choice[index]
    return is_same


@called
def _set_all(problem: Problem, elements: Table[ElementParts], trial: np.ndarray, level: float) -> None:
    """Of the ties that have not been chosen."""
    for index in range(problem.first_tie, len(elements)):
        if elements[index].closed_as == 0:
            trial[index] = level


@inlined
def _close_ties(screen: Screen, shed: float) -> bool:
    problem, trial = screen.problem[0], screen.trial_levels
    ties = len(trial) - problem.first_tie
    _mark_helpful(screen, shed)
    # What even all ties together could not reach, such as a load in the faulted section.
    _set_all(problem, screen.elements, trial, 1.0)
    enough = _out_of_reach(screen)[0] + problem.tolerance
    _set_all(problem, screen.elements, trial, 0.0)

    closed = 0
    while shed > enough and closed < ties:
        if closed > 0:
            _mark_helpful(screen, shed)
        best = -1
        for index in range(problem.first_tie, len(trial)):
            if trial[index] == 0 and screen.elements[index].may_help and shed > enough:
                trial[index] = 1.0
                trial_shed = shedding_at(screen, trial, 1.0)
                trial[index] = 0.0
                if trial_shed == DEFER:
                    return False
                if trial_shed < shed - problem.tolerance:
                    best, shed = index, trial_shed
        if best < 0:
            break
        closed += 1
        trial[best] = 1.0
        screen.elements[best].closed_as = closed
    if shed > enough and closed < ties:
        # Ties in series restore nothing one at a time.
        _set_all(problem, screen.elements, trial, 1.0)
        trial_shed = shedding_at(screen, trial, 1.0)
        if trial_shed == DEFER:
            return False
        if trial_shed < shed - problem.tolerance:
            shed, closed = trial_shed, ties
            for place in range(ties):
                screen.elements[problem.first_tie + place].closed_as = place + 1
        _set_all(problem, screen.elements, trial, 0.0)
    return _open_needless(screen, shed, closed)


@called
def _out_of_reach(screen: Screen) -> tuple[float, bool]:
    """MW that the trial's levels must shed whatever the ratings, and whether it was the forest that told."""
    cut_off = cut_off_demand(screen, screen.trial_levels)
    if cut_off != DEFER:
        return cut_off, True
    apply_levels(screen, screen.trial_levels)
    return lack_of_capacity(screen), False


@called
def _mark_helpful(screen: Screen, shed: float) -> None:
    """Where no rating binds, only a tie that leads out of an island that is short can restore anything."""
    problem, forest = screen.problem[0], screen.forest
    lack, is_by_forest = _out_of_reach(screen)
    limits_bind = shed > lack + problem.noise
    for index in range(problem.first_tie, len(screen.elements)):
        tie = screen.elements[index]
        tie.may_help = limits_bind and tie.first_slot < tie.end_slot
        for slot in range(tie.first_slot, tie.end_slot):
            part = screen.element_parts[slot]
            if is_by_forest:
                link = forest.links[FIRST_LINK - forest.effects[forest.effect_start[part]]]
                tie.may_help |= is_fed(forest.twigs, link.start) != is_fed(forest.twigs, link.end)
                continue
            branch = screen.branches[part - len(screen.buses)]
            start, end = screen.buses[branch.start].island, screen.buses[branch.end].island
            is_short = screen.islands[start].price > 0 or screen.islands[end].price > 0
            tie.may_help |= is_short and start != end


@inlined
def _open_needless(screen: Screen, shed: float, closed: int) -> bool:
    """Open again, the last first, any that the others have made needless."""
    problem, trial = screen.problem[0], screen.trial_levels
    for place in range(closed if closed > 1 else 0, 0, -1):
        for index in range(problem.first_tie, len(trial)):
            if screen.elements[index].closed_as == place:
                trial[index] = 0.0
                trial_shed = shedding_at(screen, trial, 1.0)
                if trial_shed == DEFER:
                    return False
                if trial_shed > shed + problem.tolerance:
                    trial[index] = 1.0
    return True
