"""A component's phase, its level and its clocks. A clock is the age at which a failure or PM is due."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.arithmetic import greater, lesser
from mso_pandapower.simulation.kernel.budgets import follow_level
from mso_pandapower.simulation.kernel.codes import (
    FAILED,
    FAILURE_DRAW,
    INTERVAL_DRAW,
    NONE,
    PARTIAL,
    PHASE_ROW,
    PLANNED,
    PM,
    SHUTDOWN_ROW,
    WORSENING_DRAW,
)
from mso_pandapower.simulation.kernel.counters import SHUTDOWN_HOURS
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change
from mso_pandapower.simulation.kernel.plate import follow_plate
from mso_pandapower.simulation.kernel.sampling import age_at, draw, uniform
from mso_pandapower.simulation.kernel.state_cache import key_changes


@inlined
def set_level(engine: Engine, entity: Entity, level: float) -> None:
    """An element is at the lowest level of the entities on it."""
    run, element = engine.run[0], engine.elements[entity.element]
    entity.level, entity.level_since = level, run.now
    planned = level == 0 and (entity.job == PM or entity.role == PLANNED)
    run.out_for_pm += int(planned) - int(entity.out_for_pm)
    entity.out_for_pm = planned
    # With steps a blackout is judged once the instant has settled, and what is idle has not begun it.
    if not (run.is_stepwise and planned and entity.in_shutdown):
        run.last_change_unplanned = not planned
    # A blackout may become a failure's doing with no change in the element's level.
    run.state_is_stale |= run.blackout
    other = entity.next_on_element
    while other != entity.index:
        level = lesser(level, engine.entities[other].level)
        other = engine.entities[other].next_on_element
    if level != engine.levels[entity.element]:
        if element.out_hash != 0:
            change, second_change = key_changes(element, engine.levels[entity.element], level)
            run.key += change
            run.second_key += second_change
            run.state_is_stale = True
        if run.is_plate:
            follow_plate(run, element, engine.levels[entity.element], level)
        if run.is_stepwise:
            follow_level(run, element, engine.levels[entity.element], level)
        engine.levels[entity.element] = level


@inlined
def age_of(engine: Engine, entity: Entity) -> float:
    return entity.age if entity.age_offset == np.inf else engine.run[0].now - entity.age_offset


@inlined
def turn_shutdown(engine: Engine, entity: Entity, stopped: bool) -> None:
    """It enters Shutdown, or leaves it."""
    now = engine.run[0].now
    if not stopped:
        engine.tally[entity.tally_start + SHUTDOWN_HOURS] += now - entity.shutdown_since
    entity.in_shutdown = stopped
    entity.shutdown_since = now
    log_change(engine, SHUTDOWN_ROW, entity)


@inlined
def set_ageing(engine: Engine, entity: Entity, ages: bool) -> None:
    if not ages:
        entity.age = age_of(engine, entity)
        entity.age_offset = np.inf
    elif entity.age_offset == np.inf:
        entity.age_offset = engine.run[0].now - entity.age


@inlined
def follow_shutdown(engine: Engine, entity: Entity) -> None:
    """Shutdown overlays the operating phases. Stop or restart the ageing to fit it and the phase."""
    operates = entity.phase <= PARTIAL
    stopped = operates & engine.elements[entity.element].stopped_or_wanted
    if stopped != entity.in_shutdown:
        turn_shutdown(engine, entity, stopped)
    set_ageing(engine, entity, operates and (not stopped or entity.ages_in_shutdown))


@inlined
def set_phase(engine: Engine, entity: Entity, phase: int, level: float) -> None:
    now = engine.run[0].now
    engine.tally[entity.tally_start + entity.phase] += now - entity.phase_since
    entity.phase = phase
    entity.phase_since = now
    if level != entity.level:
        set_level(engine, entity, level)
    log_change(engine, PHASE_ROW, entity)
    follow_shutdown(engine, entity)


@inlined
def _start_clock(engine: Engine, entity: Entity, mode_index: int, age: float) -> None:
    """Draw the age of a failure in this mode, and keep it if it is the earliest."""
    mode = engine.modes[mode_index]
    if mode.failure_law != NONE:
        mode.drawn_age = age
        mode.survival = uniform(engine.run[0], entity, FAILURE_DRAW)
        failure_age = age_at(engine, mode.failure_law, mode.survival, age)
        if failure_age < entity.failure_age:
            entity.failure_age, entity.next_mode = failure_age, mode_index


@inlined
def draw_life(engine: Engine, entity: Entity, age: float, since_pm: float) -> None:
    """Draw every failure mode and the PM interval, for a component whose clocks are stopped."""
    run = engine.run[0]
    has_pm = entity.pm_interval_law != NONE
    if entity.has_given_clock and run.until <= 0:
        # In the warm-up no job renews a given clock. It runs towards its value at hour 0, from below 0 if
        # need be.
        if entity.given_age >= 0:
            age = entity.given_age + run.now
        if entity.given_since_pm >= 0:
            has_pm = False
    entity.age = age
    entity.last_pm_age = age - since_pm
    entity.mode = NONE
    entity.failure_age = entity.pm_due_age = entity.early_pm_age = entity.early_wake_age = np.inf
    for mode_index in range(entity.first_mode, entity.end_mode):
        _start_clock(engine, entity, mode_index, greater(age, 0.0))
    if has_pm:
        factor = entity.pm_factor
        interval = factor * draw(engine, entity, entity.pm_interval_law, INTERVAL_DRAW, since_pm / factor)
        entity.pm_due_age = max(age, entity.last_pm_age + interval)
        if entity.early_pm_share >= 0:
            entity.early_pm_age = entity.last_pm_age + entity.early_pm_share * interval


@inlined
def enter_mode(engine: Engine, entity: Entity, mode_index: int) -> int:
    """Drop the clocks drawn at renewal, and draw the times to worse modes. Returns the phase."""
    mode = engine.modes[mode_index]
    entity.mode = mode_index
    entity.failure_age = entity.early_pm_age = entity.early_wake_age = np.inf
    if mode.keeps_ageing:
        _keep_ageing(engine, entity, mode.level)
    else:
        entity.pm_due_age = np.inf
    for row in range(mode.first_worsening, mode.end_worsening):
        worsening = engine.worsenings[row]
        failure_age = entity.age + draw(engine, entity, worsening.law, WORSENING_DRAW, 0.0)
        if failure_age < entity.failure_age:
            entity.failure_age, entity.next_mode = failure_age, worsening.mode
    return PARTIAL if mode.level > 0 else FAILED


@called
def _keep_ageing(engine: Engine, entity: Entity, level: float) -> None:
    """Only the earliest clock was kept. To draw the others again, given the age, comes to the same."""
    for mode_index in range(entity.first_mode, entity.end_mode):
        if engine.modes[mode_index].level < level:
            _start_clock(engine, entity, mode_index, entity.age)
