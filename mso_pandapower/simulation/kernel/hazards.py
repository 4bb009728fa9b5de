"""Where protection and weather join the event loop. A study that has neither never comes here."""

from mso_pandapower.compiling.decorators import inlined, only_with
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    CLEARING,
    COMPONENT,
    IN_CALM,
    IN_WEATHER,
    NONE,
    PLANNED,
    WEATHER,
)
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import HAZARDS
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.protection import end_holds, hold_sections, reset_holds, trip
from mso_pandapower.simulation.kernel.protection_records import Protection
from mso_pandapower.simulation.kernel.timers import wake_in_time
from mso_pandapower.simulation.kernel.weather import advance_weather, pause, start_weather, weather_now
from mso_pandapower.simulation.kernel.weather_records import Weather


@only_with(HAZARDS)
def start_hazards(engine: Engine, protection: Protection, weather: Weather) -> None:
    """A fault that a steady start finds has been isolated already."""
    reset_holds(engine, protection)
    for index in range(len(engine.entities)):
        entity = engine.entities[index]
        entity.followed_mode = entity.mode
        if entity.mode != NONE and engine.modes[entity.mode].is_fault:
            hold_sections(engine, protection, entity)
    for number in range(len(weather.kinds)):
        start_weather(engine, weather, weather.kinds[number])
        wake_in_time(engine, engine.entities[weather.kinds[number].entity])


@only_with(HAZARDS)
def follow_hazards(engine: Engine, protection: Protection, weather: Weather, index: int) -> int:
    """After an event of this entity. Returns the entity that it has changed: a struck one, or else itself."""
    run, entity = engine.run[0], engine.entities[index]
    spell = NONE
    if entity.role == CLEARING:
        end_holds(engine, protection, NONE)
    elif entity.role == WEATHER:
        spell = index - weather.kinds[0].entity
        struck = advance_weather(engine, weather, weather.kinds[spell])
        entity = engine.entities[index if struck == NONE else struck]
    if entity.role == COMPONENT:
        if entity.mode != entity.followed_mode:
            spell = weather_now(engine, weather) if spell == NONE else spell
            entity.failure_cause = IN_CALM if spell == NONE else IN_WEATHER + spell
            _follow_mode(engine, protection, entity)
        if entity.weather_stops > 0 and entity.stage == ACTIVE:
            pause(engine, entity)
    # At level 0 with no total failure, it is out for PM, a planned outage or the repair of a partial failure.
    is_planned = entity.role in (COMPONENT, PLANNED) and entity.level == 0
    is_planned &= entity.mode == NONE or engine.modes[entity.mode].level > 0
    run.closes_ties_at_once = run.switches_first and is_planned
    return widened(entity.index)


@inlined
def _follow_mode(engine: Engine, protection: Protection, entity: Entity) -> None:
    """It has just failed, or been renewed."""
    if entity.mode != NONE and engine.modes[entity.mode].is_fault:
        trip(engine, protection, entity)
        hold_sections(engine, protection, entity)
    elif entity.followed_mode != NONE and engine.modes[entity.followed_mode].is_fault:
        end_holds(engine, protection, widened(entity.index))
    entity.followed_mode = entity.mode
