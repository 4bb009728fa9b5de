"""What is worth saying about a study's weather."""

from collections.abc import Iterator

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.study import Study
from mso_pandapower.model.weather import Weather
from mso_pandapower.simulation.kernel.counters import SPELLS
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.tally import Slots
from mso_pandapower.wording.amounts import counted

# With fewer spells in a whole run, the worst of them have not been seen.
FEW_SPELLS = 200


def weather_caveats(study: Study) -> Iterator[str]:
    for weather in study.weather:
        targets = [study.components[position] for position in study.targeted(weather)]
        spared = [each.name for each in targets if not weather.extra_rates(each)]
        if spared and weather.failure_factor > 1:
            yield (
                f"The weather {weather.name!r} adds no failures to {short_list(spared)}: it acts only on a "
                "total failure that has a rate or a time."
            )


def all_weather_rates(study: Study) -> Iterator[str]:
    """Each kind of component's failures a year, so that they can be held against the records."""
    calm: dict[str, float] = {}
    added: dict[str, float] = {}
    for component, by_weather in zip(study.components, study.weather_rates, strict=True):
        kind = component.kind_or_element
        lives = [mode.failure.mean for mode in component.failure_modes if mode.failure and mode.level == 0]
        calm[kind] = calm.get(kind, 0.0) + sum(YEAR / life for life in lives if life > 0)
        added[kind] = added.get(kind, 0.0) + YEAR * sum(by_weather.values())
    rates = [
        f"{kind}, {calm[kind]:.3g} in calm weather and {calm[kind] + more:.3g} in all weather"
        for kind, more in added.items()
        if more > 0
    ]
    if rates:
        yield (
            "Failure data are taken as those of calm weather, and the weather adds to them. Total failures a "
            f"year, summed by kind: {'; '.join(rates)}. If your records include storms, lower the data until "
            "the all-weather rate meets them."
        )


def _spells(study: Study, tally: Moments, histories: int) -> Iterator[tuple[Weather, int]]:
    for weather, first_slot in zip(study.weather, Slots(study).weather, strict=True):
        yield weather, round(float(tally.mean[first_slot + SPELLS]) * histories)


def _matters(study: Study, weather: Weather) -> bool:
    seasons = study.clock.seasons(weather.seasons)
    is_in_season = not seasons or seasons.hours_until(study.options.hours) > 0
    return is_in_season and (weather.stops_work or weather.failure_factor > 1)


def lacks_spells(study: Study, tally: Moments, histories: int, fewest: int = FEW_SPELLS) -> bool:
    """Whether a kind of weather that matters has come too seldom in so many of the tally's histories."""
    spells = _spells(study, tally, histories)
    return any(count < fewest and _matters(study, weather) for weather, count in spells)


def seldom_seen(study: Study, tally: Moments) -> Iterator[str]:
    """Weather is never boosted, so a rare kind needs many histories."""
    for weather, spells in _spells(study, tally, tally.count):
        if spells < FEW_SPELLS:
            yield (
                f"The weather {weather.name!r} came only {counted(spells, 'time')} in all the "
                "histories, so its part in the results is rough, whatever their errors. Take more samples, "
                "or see to its seasons."
            )
