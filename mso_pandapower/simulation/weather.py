"""A study's weather as the event loop's tables."""

from collections.abc import Mapping

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.calendars import Calendars
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.weather_records import Exposure, Weather, WeatherState
from mso_pandapower.simulation.laws import Laws
from mso_pandapower.simulation.lifetimes import remainder_of


def weather_tables(
    study: Study,
    first_entity: int,
    components: Table[Entity],
    inspector_of: Mapping[int, int],
    laws: Laws,
    calendars: Calendars,
) -> Weather:
    """`components` must have their rows of modes. The laws and seasons are added to those given."""
    kinds = new_table(WeatherState, len(study.weather))
    is_steady = study.options.start == "steady"
    entities: list[int] = []
    modes: list[int] = []
    cumulative_shares: list[float] = []
    for number, (row, weather) in enumerate(zip(kinds, study.weather, strict=True)):
        row.first_exposure = len(entities)
        rates = []
        for position in study.targeted(weather):
            component = components[position]
            for mode, rate in (weather.extra_rates(study.components[position]) or {NONE: 0.0}).items():
                entities.append(component.index)
                modes.append(NONE if mode == NONE else component.first_mode + mode)
                rates.append(rate)
            if weather.stops_work and position in inspector_of:  # It is stopped, but never struck.
                entities.insert(row.first_exposure, inspector_of[position])
                modes.insert(row.first_exposure, NONE)
                rates.insert(0, 0.0)
        row.end_exposure = len(entities)
        cumulative = np.cumsum(rates)
        total = float(cumulative[-1]) if rates else 0.0
        cumulative_shares += (cumulative / (total or 1.0)).tolist()
        row.hours_a_strike = 1 / total if total else np.inf

        interval, duration = weather.interval, weather.duration
        row.entity = first_entity + number
        row.stops_work = weather.stops_work
        row.seasons = calendars.add(study.clock.seasons(weather.seasons))
        row.interval_law = row.first_interval_law = laws.number(interval)
        row.duration_law = row.first_duration_law = laws.number(duration)
        if is_steady:
            row.steady_chance = duration.mean / (interval.mean + duration.mean)
            row.first_interval_law = laws.number(remainder_of(interval) or interval)
            row.first_duration_law = laws.number(remainder_of(duration) or duration)
    exposures = new_table(Exposure, len(entities), {Exposure.entity: entities, Exposure.mode: modes})
    return Weather(kinds, exposures, np.array(cumulative_shares))
