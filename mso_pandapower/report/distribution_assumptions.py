"""What the figures rest on where a study has protection, weather or sectors."""

from collections.abc import Iterator

import pandas as pd

from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import short_list
from mso_pandapower.formulation.zones import BREAKER, Areas
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.study import Study
from mso_pandapower.model.weather import Weather
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html
from mso_pandapower.report.zone_map import switchgear_of_study
from mso_pandapower.wording.amounts import counted, money, number

_WEATHER = (
    "Failures cluster in the spells of weather below, whose kinds come and go independently. The components' "
    "own data are those of calm weather."
)


def facts(study: Study) -> Iterator[tuple[str, str]]:
    if study.protection and study.is_protected:
        yield "Protection", "\n".join(_clearing(study.protection))
        yield "Zones", "\n".join(_zones(study, study.protection))
    elif study.protection:
        yield "Protection", "It does nothing on a copper plate."
    if study.weather:
        yield "Weather", _WEATHER


def _clearing(protection: Protection) -> Iterator[str]:
    yield (
        f"A fault trips its zone. After {protection.switching_time} h of switching, only its section stays "
        "out. A total failure of a line, transformer, impedance or bus is a fault, unless its data say "
        "otherwise. Planned work trips nothing."
    )
    if protection.remote:
        yield f"Remote switch {short_list(protection.remote, 12)}: opened after {protection.remote_time} h."
    chances = protection.stuck_probability
    if isinstance(chances, dict):
        stuck = ", ".join(f"{100 * chance:g}% for {name}" for name, chance in chances.items() if chance)
    else:
        stuck = f"{100 * chances:g}%" if chances else ""
    if stuck:
        yield f"The chance that a breaker fails to open, so that the zone behind it trips too, is {stuck}."
    else:
        yield "Every breaker opens when it should."


def _zones(study: Study, protection: Protection) -> Iterator[str]:
    switchgear = switchgear_of_study(study)
    zones, sections = _areas(switchgear.zones, "zone"), _areas(switchgear.sections, "section")
    yield f"Between breakers, {zones}. Between any switches, {sections}. Both are those of the net as drawn."
    fitted = {joint.switches for joint in switchgear.joints if joint.kind == BREAKER and joint.switches}
    said = f"The net has breakers or fuses in {counted(len(fitted), 'place')}." if fitted else ""
    if protection.breakers:
        said += f" Listed as breakers: switch {short_list(protection.breakers, 12)}."
    implied = "; ".join(f"{where}: {count:,}" for where, count in switchgear.implied.items())
    yield f"{said} Implied are {implied}.".strip()


def _areas(areas: Areas, name: str) -> str:
    most = max((sum(table != "bus" for table, _, _ in rows) for rows in areas.rows), default=0)
    return f"{counted(len(areas.rows), name)} of up to {counted(most, 'branch', 'branches')}"


def prices_with_sectors(result: Result) -> str:
    study, sectors = result.study, result._context.loads.sector
    price = study.options.lost_energy_per_mwh
    without_sector = sum(not sector for sector in sectors)
    said = "A load's lost output is priced by its sector's damage function."
    if without_sector:
        others = f"costs {money(study, price)} a MWh" if price else "has no price"
        said += f" That of the {counted(without_sector, 'load')} without a sector {others}."
    return said


def _weather_row(study: Study, weather: Weather) -> dict[str, str]:
    targets = len(study.targeted(weather))
    named = short_list([*weather.kinds, *weather.groups, *weather.components], 4)
    return {
        "Weather": weather.name,
        "Calm between (h)": str(weather.interval),
        "Lasts (h)": str(weather.duration),
        "Failures": f"×{number(weather.failure_factor)}",
        "Affects": f"{counted(targets, 'component')} ({named})" if named else "all components",
        "Work": "stops" if weather.stops_work else "goes on",
        "Begins": weather.seasons or "all year",
    }


def tables(study: Study) -> Iterator[Html]:
    if study.weather:
        yield markup.table(pd.DataFrame([_weather_row(study, each) for each in study.weather]), "Weather")
    if study.sectors:
        functions = [
            "; ".join(f"{money(study, cost)} for {_hours(hours)}" for hours, cost in sector.cost_per_kw)
            for sector in study.sectors
        ]
        cells = {"Sector": [sector.name for sector in study.sectors], "Cost of a kW interrupted": functions}
        yield markup.table(pd.DataFrame(cells), "Damage functions")


def _hours(hours: float) -> str:
    return f"{60 * hours:.3g} min" if hours < 1 else f"{number(hours)} h"
