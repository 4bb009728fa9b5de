"""A fault trips its zone, and switching brings the rest of the zone back. The load flow isolates sections."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.budgets import follow_level
from mso_pandapower.simulation.kernel.codes import NONE, REMOTE_DRAW, STUCK_DRAW, SWITCHING_DRAW
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_hold
from mso_pandapower.simulation.kernel.protection_records import FaultSide, Protection, TripRule
from mso_pandapower.simulation.kernel.sampling import draw, happens
from mso_pandapower.simulation.kernel.state_cache import key_changes
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def reset_holds(engine: Engine, protection: Protection) -> None:
    """At the start of a history, whose levels are reset anyway."""
    for row in range(protection.clearing[0].holds):
        engine.elements[protection.holds[row].area].holds = 0
    protection.clearing[0].holds = 0


@inlined
def hold_sections(engine: Engine, protection: Protection, entity: Entity) -> None:
    """A faulted switch cannot part its two sections, so both stay out until it is renewed."""
    _hold(engine, protection, entity, widened(entity.sections_area), np.inf)


@inlined
def trip(engine: Engine, protection: Protection, entity: Entity) -> None:
    """For a component that has just faulted."""
    if entity.first_side == entity.end_side or _element_was_out(engine, entity):
        return
    run, clearing = engine.run[0], protection.clearing[0]
    manual_at = remote_at = run.now + draw(engine, entity, clearing.switching_law, SWITCHING_DRAW, 0.0)
    if clearing.remote_law != NONE:
        remote_at = min(manual_at, run.now + draw(engine, entity, clearing.remote_law, REMOTE_DRAW, 0.0))
    zone_has_tripped = False
    for row in range(entity.first_side, entity.end_side):
        side = protection.sides[row]
        zone_has_tripped &= side.shares_zone
        if _section_was_out(engine, protection, side, entity):
            continue
        _apply(engine, protection, entity, protection.trips[side.own_trip], remote_at, manual_at)
        for behind in range(side.first_behind, side.first_behind if zone_has_tripped else side.end_behind):
            if happens(run, entity, STUCK_DRAW, protection.trips[behind].chance):
                _apply(engine, protection, entity, protection.trips[behind], remote_at, manual_at)
        zone_has_tripped = True


@inlined
def _element_was_out(engine: Engine, entity: Entity) -> bool:
    """For another component on it, or for a planned outage."""
    other = entity.next_on_element
    while other != entity.index:
        if engine.entities[other].level == 0:
            return True
        other = engine.entities[other].next_on_element
    return False


@inlined
def _section_was_out(engine: Engine, protection: Protection, side: FaultSide, entity: Entity) -> bool:
    for slot in range(side.first_isolator, side.end_isolator):
        element = protection.isolators[slot]
        if element != entity.element and engine.levels[element] == 0:
            return True
    return False


@called
def _apply(
    engine: Engine, protection: Protection, entity: Entity, rule: TripRule, remote_at: float, manual_at: float
) -> None:
    _hold(engine, protection, entity, widened(rule.until_remote), remote_at)
    _hold(engine, protection, entity, widened(rule.until_manual), manual_at)


@called
def _hold(engine: Engine, protection: Protection, entity: Entity, area: int, ends_at: float) -> None:
    if area == NONE or ends_at <= engine.run[0].now:
        return
    clearing = protection.clearing[0]
    hold = protection.holds[clearing.holds]
    hold.ends_at, hold.entity, hold.area = ends_at, entity.index, area
    clearing.holds += 1
    _count_hold(engine, entity, area, 1)
    timer = engine.entities[clearing.entity]
    timer.scheduled_at = min(timer.scheduled_at, ends_at)
    wake_in_time(engine, timer)


@called
def end_holds(engine: Engine, protection: Protection, renewed: int) -> None:
    """Those whose time has come, and all those of the entity `renewed`, which may be NONE."""
    clearing, holds = protection.clearing[0], protection.holds
    timer = engine.entities[clearing.entity]
    timer.scheduled_at = np.inf
    for row in range(clearing.holds - 1, -1, -1):
        if holds[row].entity == renewed or holds[row].ends_at <= engine.run[0].now:
            _count_hold(engine, engine.entities[holds[row].entity], widened(holds[row].area), -1)
            clearing.holds -= 1
            holds[row] = holds[clearing.holds]
        else:
            timer.scheduled_at = min(timer.scheduled_at, holds[row].ends_at)


@called
def _count_hold(engine: Engine, entity: Entity, area: int, change: int) -> None:
    """An area is out while any fault holds it."""
    run, element = engine.run[0], engine.elements[area]
    element.holds += change
    level = 0.0 if element.holds else 1.0
    key, second_key = key_changes(element, engine.levels[area], level)
    if element.is_trip:
        run.trip_key += key
        run.second_trip_key += second_key
        run.trips += change
        log_hold(engine, entity, area, change < 0)
    else:
        run.key += key
        run.second_key += second_key
    run.state_is_stale |= level != engine.levels[area]
    if run.is_stepwise:
        follow_level(run, element, engine.levels[area], level)
    engine.levels[area] = level
