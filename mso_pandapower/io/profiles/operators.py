"""The load exports of grid operators: how each is known, and what it leaves unsaid."""

from dataclasses import dataclass, field

from mso_pandapower.io.profiles.timeline import Habits
from mso_pandapower.io.tables.sheets import header_key

_AMERICAN = Habits(day_first=False, is_known=True, region="America")
_EUROPEAN_ZONES = ("cet", "cetpercest", "eetpereest", "wetperwest")


@dataclass(frozen=True)
class Layout:
    """Headers are given as `header_key` spells them."""

    # One header of each tuple must be there.
    signs: tuple[tuple[str, ...], ...] = ()
    # The load in MW: the first of these that is there.
    loads: tuple[str, ...] = ()
    habits: Habits = field(default_factory=Habits)
    # A column, and what it holds in the rows that are measured load.
    measured: tuple[str, tuple[str, ...]] | None = None
    # Its zones are the parts of one system, and this one is their sum.
    total_zone: str | None = None
    # Its own column of load is in MWh, and a row may be a whole day.
    is_energy: bool = False


_LAYOUTS = {
    "ENTSO-E": Layout(
        (("mtu", "mtuutc", *(word + zone for word in ("time", "mtu") for zone in _EUROPEAN_ZONES)),),
        habits=Habits(day_first=True, is_known=True, region="Europe"),
    ),
    "ENTSO-E files": Layout(
        (("resolutioncode",), ("areacode",)),
        ("totalloadvalue", "totalloadmw"),
        Habits(is_utc=True, is_known=True),
    ),
    "ENTSO-E statistics": Layout(
        (("measureitem",), ("dateutc",)), ("value",), Habits(day_first=True, is_known=True)
    ),
    "PJM": Layout(
        (("datetimebeginningutc", "datetimebeginningept"),),
        ("mw", "instantaneousload", "estimatedloadhourly", "prelimloadavghourly"),
        _AMERICAN,
        total_zone="rto",
    ),
    "ERCOT": Layout(
        (("hourending", "hourend"), ("ercot", "coast", "houston", "dstflag")),
        ("ercot", "total"),
        _AMERICAN,
    ),
    "EIA API": Layout(
        (("period",), ("respondent", "subba", "valueunits"), ("value",)),
        ("value",),
        Habits(stamps_the_end=True, is_utc=True, is_known=True),
        ("type", ("d",)),
        is_energy=True,
    ),
    "EIA Grid Monitor": Layout((("timestamphourending",),), habits=_AMERICAN),
    "EIA workbook": Layout(
        (("utctime",), ("localtime",), ("ba", "region")),
        ("adjustedd", "adjusteddemand", "d", "demand"),
        Habits(day_first=False, stamps_the_end=True, is_known=True, region="America"),
    ),
    "EIA-930": Layout(
        (("localtimeatendofhour", "utctimeatendofhour"),),
        ("demandmwadjusted", "demandmw"),
        _AMERICAN,
    ),
    "NESO": Layout(
        (("settlementdate",), ("settlementperiod",)),
        ("nd", "tsd"),
        Habits(day_first=True, period=1800, is_known=True, region="Europe"),
        ("forecastactualindicator", ("a", "")),
    ),
}


def layout_of(header: list[str]) -> Layout:
    keys = set(map(header_key, header))
    return next((each for each in _LAYOUTS.values() if all(map(keys.intersection, each.signs))), Layout())
