"""Spells of weather, the failures that they bring, and the jobs that they stop.

The extra failures of all targets are one Poisson stream of strikes, each on a target picked by its rate. A
strike on a component that is down does nothing. So the strikes are the same under every plan.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.arithmetic import first_above, widened
from mso_pandapower.simulation.kernel.calendars import next_opening
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    DURATION_DRAW,
    FAILURE_DRAW,
    INTERVAL_DRAW,
    NONE,
    PARTIAL,
    PHASE_ROW,
    QUEUED,
    START_DRAW,
    TARGET_DRAW,
    TRAVELLING,
)
from mso_pandapower.simulation.kernel.counters import SPELL_HOURS, SPELLS, STRUCK
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.events import fail_now
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change
from mso_pandapower.simulation.kernel.queues import join_heaps, leave_heaps
from mso_pandapower.simulation.kernel.sampling import draw, happens, uniform
from mso_pandapower.simulation.kernel.teams import book_team, done_by, hours_to_go
from mso_pandapower.simulation.kernel.timers import wake_in_time
from mso_pandapower.simulation.kernel.weather_records import Weather, WeatherState


@inlined
def start_weather(engine: Engine, weather: Weather, kind: WeatherState) -> None:
    """At the start of a history, once the components and the timers are set."""
    run, entity = engine.run[0], engine.entities[kind.entity]
    is_on = happens(run, entity, START_DRAW, kind.steady_chance) and _is_in_season(engine, kind)
    _begin(
        engine, weather, kind, is_on, widened(kind.first_duration_law if is_on else kind.first_interval_law)
    )


@inlined
def advance_weather(engine: Engine, weather: Weather, kind: WeatherState) -> int:
    """When its timer fires. Returns the entity that it has just failed, or NONE."""
    entity = engine.entities[kind.entity]
    if kind.strikes_at < kind.changes_at:
        return _strike(engine, weather, kind)
    begins = entity.level > 0 and _is_in_season(engine, kind)
    engine.tally[entity.tally_start + SPELLS] += begins
    _begin(engine, weather, kind, begins, widened(kind.duration_law if begins else kind.interval_law))
    return NONE


@inlined
def weather_now(engine: Engine, weather: Weather) -> int:
    """The first kind that has a spell, or NONE."""
    for number in range(len(weather.kinds)):
        if engine.entities[weather.kinds[number].entity].level == 0:
            return number
    return NONE


@inlined
def book_spell(engine: Engine, entity: Entity) -> None:
    now = engine.run[0].now
    if entity.level == 0:
        engine.tally[entity.tally_start + SPELL_HOURS] += now - entity.phase_since
    entity.phase_since = now


@inlined
def _is_in_season(engine: Engine, kind: WeatherState) -> bool:
    now = engine.run[0].now
    return kind.seasons == NONE or next_opening(engine.calendars[kind.seasons], engine.windows, now) == now


@called
def _begin(engine: Engine, weather: Weather, kind: WeatherState, is_on: bool, law: int) -> None:
    """A spell or a calm, whose length follows this law."""
    entity = engine.entities[kind.entity]
    book_spell(engine, entity)
    kind.changes_at = engine.run[0].now + draw(
        engine, entity, law, DURATION_DRAW if is_on else INTERVAL_DRAW, 0.0
    )
    if is_on != (entity.level == 0):
        entity.level = 0.0 if is_on else 1.0
        log_change(engine, PHASE_ROW, entity)
        for row in range(kind.first_exposure, kind.end_exposure if kind.stops_work else kind.first_exposure):
            _count_stop(engine, engine.entities[weather.exposures[row].entity], is_on)
    _schedule(engine, kind)


@inlined
def _schedule(engine: Engine, kind: WeatherState) -> None:
    run, entity = engine.run[0], engine.entities[kind.entity]
    kind.strikes_at = np.inf
    if entity.level == 0:
        kind.strikes_at = run.now - kind.hours_a_strike * math.log(uniform(run, entity, FAILURE_DRAW))
    entity.scheduled_at = min(kind.strikes_at, kind.changes_at)


@inlined
def _strike(engine: Engine, weather: Weather, kind: WeatherState) -> int:
    entity = engine.entities[kind.entity]
    number = uniform(engine.run[0], entity, TARGET_DRAW)
    row = first_above(weather.cumulative_shares, widened(kind.first_exposure), kind.end_exposure - 1, number)
    _schedule(engine, kind)
    target = engine.entities[weather.exposures[row].entity]
    if target.phase > PARTIAL:
        return NONE
    engine.tally[entity.tally_start + STRUCK] += 1
    fail_now(engine, target, widened(weather.exposures[row].mode))
    return widened(target.index)


@inlined
def _count_stop(engine: Engine, entity: Entity, stops: bool) -> None:
    """Work on a component waits until every weather that stops it is over."""
    has_team = entity.stage in (ACTIVE, TRAVELLING)
    if has_team:
        book_team(engine, entity)
    was_stopped = entity.weather_stops > 0
    entity.weather_stops += 1 if stops else -1
    if was_stopped == (entity.weather_stops > 0):
        return
    if stops and entity.queue != NONE:
        leave_heaps(engine, entity)
    # Work that ends at this very moment is left to do so.
    elif stops and has_team and (entity.scheduled_at > engine.run[0].now or entity.stage == TRAVELLING):
        pause(engine, entity)
    elif not stops and entity.stage == QUEUED:
        join_heaps(engine, entity)
    elif not stops and has_team and entity.scheduled_at == np.inf:
        entity.scheduled_at = done_by(engine, engine.groups[entity.group], entity.job, entity.paused_hours)
        wake_in_time(engine, entity)


@inlined
def pause(engine: Engine, entity: Entity) -> None:
    """The team stays with the job, and the component stays as it is."""
    entity.paused_hours = hours_to_go(engine, entity)
    entity.scheduled_at = np.inf
