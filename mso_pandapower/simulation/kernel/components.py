"""A component's phase, its level and its clocks."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.codes import (
    FAILED,
    FAILURE_DRAW,
    INTERVAL_DRAW,
    NONE,
    PARTIAL,
    PHASE_NOTE,
    PLANNED,
    PM,
    SHUTDOWN_NOTE,
    WORSENING_DRAW,
)
from mso_pandapower.simulation.kernel.counters import SHUTDOWN_HOURS
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.notes import note
from mso_pandapower.simulation.kernel.sampling import age_at, draw, uniform
from mso_pandapower.simulation.kernel.states import key_change
from mso_pandapower.simulation.kernel.timers import greater, lesser


@inlined
def set_level(e: Engine, unit: Record, level: float) -> None:
    """An element is at the lowest level of the units on it."""
    run, element = e.run[0], e.elements[unit.element]
    unit.level = level
    planned = level == 0 and (unit.job == PM or unit.role == PLANNED)
    run.out_for_pm += int(planned) - int(unit.out_for_pm)
    unit.out_for_pm, run.by_failure = planned, not planned
    # A blackout may become a failure's doing with no change in the element's level.
    run.dirty |= run.blackout
    other = unit.sibling
    while other != unit.index:
        level, other = lesser(level, e.units[other].level), e.units[other].sibling
    if level != e.levels[unit.element]:
        if element.salt != 0:
            key, check = key_change(element, e.levels[unit.element], level)
            run.key += key
            run.check += check
            run.dirty = True
        e.levels[unit.element] = level


@inlined
def age_of(e: Engine, unit: Record) -> float:
    return unit.age if unit.offset == np.inf else e.run[0].now - unit.offset


@inlined
def follow_shutdown(e: Engine, unit: Record) -> None:
    """Shutdown overlays the operating phases, and stops the clocks."""
    now, operates = e.run[0].now, unit.phase <= PARTIAL
    stopped = operates & e.elements[unit.element].stopped
    if stopped != unit.in_shutdown:
        if not stopped:
            e.tally[unit.tally + SHUTDOWN_HOURS] += now - unit.shutdown_since
        unit.in_shutdown, unit.shutdown_since = stopped, now
        note(e, SHUTDOWN_NOTE, unit.index, int(stopped), 0, 0.0)
    if not operates or (stopped and not unit.ages_in_shutdown):
        unit.age, unit.offset = age_of(e, unit), np.inf
    elif unit.offset == np.inf:
        unit.offset = now - unit.age


@inlined
def set_phase(e: Engine, unit: Record, phase: int, level: float) -> None:
    now = e.run[0].now
    e.tally[unit.tally + unit.phase] += now - unit.since
    unit.phase, unit.since = phase, now
    note(e, PHASE_NOTE, unit.index, phase, unit.mode, level)
    if level != unit.level:
        set_level(e, unit, level)
    follow_shutdown(e, unit)


@inlined
def _start_clock(e: Engine, unit: Record, index: int, age: float) -> None:
    mode = e.modes[index]
    if mode.failure != NONE:
        mode.drawn_age, mode.survival = age, uniform(e.run[0], unit, FAILURE_DRAW)
        failure_age = age_at(e, mode.failure, mode.survival, age)
        if failure_age < unit.failure_age:
            unit.failure_age, unit.next_mode = failure_age, index


@inlined
def draw_life(e: Engine, unit: Record, age: float, since_pm: float) -> None:
    """Every failure mode and the PM interval, for a component whose clocks are stopped."""
    has_pm = unit.pm_interval != NONE
    if unit.has_given_clock and e.run[0].until <= 0:
        # In the warm-up no job renews a given clock. It runs towards its value at hour 0, from below 0 if
        # need be.
        if unit.given_age >= 0:
            age = unit.given_age + e.run[0].now
        has_pm &= unit.given_since_pm < 0
    unit.age, unit.pm_origin, unit.mode = age, age - since_pm, NONE
    unit.failure_age = unit.pm_age = unit.early_age = unit.early_wake = np.inf
    for index in range(unit.first_mode, unit.last_mode):
        _start_clock(e, unit, index, greater(age, 0.0))
    if has_pm:
        interval = unit.pm_factor * draw(e, unit, unit.pm_interval, INTERVAL_DRAW, since_pm / unit.pm_factor)
        unit.pm_age = max(age, unit.pm_origin + interval)
        if unit.early_share >= 0:
            unit.early_age = unit.pm_origin + unit.early_share * interval


@inlined
def enter_mode(e: Engine, unit: Record, index: int) -> int:
    """Drop the clocks drawn at renewal, and draw the times to worse modes. Returns the phase."""
    mode = e.modes[index]
    unit.mode = index
    unit.failure_age = unit.early_age = unit.early_wake = np.inf
    if mode.keeps_ageing:
        _keep_ageing(e, unit, mode.level)
    else:
        unit.pm_age = np.inf
    for worse in range(mode.first_worse, mode.last_worse):
        failure_age = unit.age + draw(e, unit, e.worsenings[worse].law, WORSENING_DRAW, 0.0)
        if failure_age < unit.failure_age:
            unit.failure_age, unit.next_mode = failure_age, e.worsenings[worse].mode
    return PARTIAL if mode.level > 0 else FAILED


@called
def _keep_ageing(e: Engine, unit: Record, level: float) -> None:
    """Only the earliest clock was kept. To draw the others again, given the age, comes to the same."""
    for index in range(unit.first_mode, unit.last_mode):
        if e.modes[index].level < level:
            _start_clock(e, unit, index, unit.age)
