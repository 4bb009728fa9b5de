"""Turns the dates of a table in UTC into those of a time zone."""

import datetime as dt
import math
import zoneinfo
from itertools import pairwise

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model.dates import HOUR, Dates


def local_dates(dates: Dates | None, hours: float, zone_name: str, where: str) -> Dates:
    """The dates of so many hours in a time zone, with the changes of its clocks."""
    if dates is None or dates.utc_offset is None:
        raise InputError(
            f"{where}: the profile's times do not say their offset from UTC, so they are taken as local. "
            "Remove the key, or put UTC in their header."
        )
    zone = _time_zone(zone_name, where)
    utc_start = (dates.start - dates.utc_offset * HOUR).replace(tzinfo=dt.UTC)
    local_times = [(utc_start + hour * HOUR).astimezone(zone) for hour in range(math.ceil(hours))]
    offsets = [(time.utcoffset() or dt.timedelta()) / HOUR for time in local_times]
    clock_changes = tuple(
        (float(hour), after - before)
        for hour, (before, after) in enumerate(pairwise(offsets), 1)
        if before != after
    )
    return Dates(local_times[0].replace(tzinfo=None, fold=0), offsets[0], clock_changes)


def _time_zone(name: str, where: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        fix = suggest(name, sorted(zoneinfo.available_timezones()))
        raise InputError(f"{where}: unknown time zone {name!r}. {fix}") from None
