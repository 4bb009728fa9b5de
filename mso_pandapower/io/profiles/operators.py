"""The load exports of grid operators: how each is known, and what it leaves unsaid."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mso_pandapower.io.profiles.timeline import Conventions
from mso_pandapower.io.tables.sheets import header_key

_AMERICAN = Conventions(day_first=False, is_known_source=True, region="America")
# `header_key` spells "CET/CEST" as "cetpercest".
_EUROPEAN_ZONES = ("cet", "cetpercest", "eetpereest", "wetperwest")
_ENTSOE_LOCAL_TIMES = tuple(word + zone for word in ("time", "mtu") for zone in _EUROPEAN_ZONES)


class MeasuredRows(NamedTuple):
    """A column, and what it holds in the rows that are measured load."""

    header: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """One kind of export. Headers are given as `header_key` spells them."""

    # A file is of this kind if it has one header of each tuple.
    required_headers: tuple[tuple[str, ...], ...] = ()
    # The load in MW: the first of these that is there.
    loads: tuple[str, ...] = ()
    conventions: Conventions = field(default_factory=Conventions)
    measured: MeasuredRows | None = None
    # Its zones are the parts of one system, and this one is their sum.
    total_zone: str | None = None
    # Its own column of load is in MWh, and a row may be a whole day.
    is_energy: bool = False


_LAYOUTS = {
    "ENTSO-E": Layout(
        required_headers=(("mtu", "mtuutc", *_ENTSOE_LOCAL_TIMES),),
        conventions=Conventions(day_first=True, is_known_source=True, region="Europe"),
    ),
    "ENTSO-E files": Layout(
        required_headers=(("resolutioncode",), ("areacode",)),
        loads=("totalloadvalue", "totalloadmw"),
        conventions=Conventions(is_utc=True, is_known_source=True),
    ),
    "ENTSO-E statistics": Layout(
        required_headers=(("measureitem",), ("dateutc",)),
        loads=("value",),
        conventions=Conventions(day_first=True, is_known_source=True),
    ),
    "PJM": Layout(
        required_headers=(("datetimebeginningutc", "datetimebeginningept"),),
        loads=("mw", "instantaneousload", "estimatedloadhourly", "prelimloadavghourly"),
        conventions=_AMERICAN,
        total_zone="rto",
    ),
    "ERCOT": Layout(
        required_headers=(("hourending", "hourend"), ("ercot", "coast", "houston", "dstflag")),
        loads=("ercot", "total"),
        conventions=_AMERICAN,
    ),
    "EIA API": Layout(
        required_headers=(("period",), ("respondent", "subba", "valueunits"), ("value",)),
        loads=("value",),
        conventions=Conventions(marks_step_end=True, is_utc=True, is_known_source=True),
        measured=MeasuredRows("type", labels=("d",)),
        is_energy=True,
    ),
    "EIA Grid Monitor": Layout(required_headers=(("timestamphourending",),), conventions=_AMERICAN),
    "EIA workbook": Layout(
        required_headers=(("utctime",), ("localtime",), ("ba", "region")),
        loads=("adjustedd", "adjusteddemand", "d", "demand"),
        conventions=Conventions(day_first=False, marks_step_end=True, is_known_source=True, region="America"),
    ),
    "EIA-930": Layout(
        required_headers=(("localtimeatendofhour", "utctimeatendofhour"),),
        loads=("demandmwadjusted", "demandmw"),
        conventions=_AMERICAN,
    ),
    "NESO": Layout(
        required_headers=(("settlementdate",), ("settlementperiod",)),
        loads=("nd", "tsd"),
        conventions=Conventions(day_first=True, period_seconds=1800, is_known_source=True, region="Europe"),
        measured=MeasuredRows("forecastactualindicator", labels=("a", "")),
    ),
}


def layout_of(header: list[str]) -> Layout:
    """The first layout that the header fits, or one that assumes nothing."""
    keys = set(map(header_key, header))
    for layout in _LAYOUTS.values():
        if all(keys.intersection(alternatives) for alternatives in layout.required_headers):
            return layout
    return Layout()
