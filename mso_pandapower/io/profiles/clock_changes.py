"""When the clocks go forward and back. Times are seconds on the local clock, as in `time_cells`."""

import datetime as dt
from typing import Literal

from mso_pandapower.io.profiles.time_cells import DAY, HOUR, to_datetime

# None means that the place is not known.
Region = Literal["Europe", "America"] | None

_MONDAY = 0
_SUNDAY = 6


def _nearest_datetime(seconds: int) -> dt.datetime:
    """A time that is out of datetime's range is moved into it."""
    return to_datetime(min(max(seconds, 2 * DAY), dt.date.max.toordinal() * DAY))


def may_be_clock_change(time: int) -> bool:
    """Whether this time is in a Sunday night in spring or autumn."""
    date = _nearest_datetime(time)
    if date.month not in (3, 4, 9, 10, 11):
        return False
    if date.weekday() == _SUNDAY:
        return time % DAY <= 4 * HOUR
    # Files that number the hours of each day have 23 or 25 of them, so the jump comes at midnight.
    return date.weekday() == _MONDAY and time % DAY <= 2 * HOUR


def is_usual_change(time: int, *, forward: bool, region: Region) -> bool:
    """Whether Europe or North America changes its clocks that way on this Sunday, or the one just past."""
    date = _nearest_datetime(time)
    if date.weekday() == _MONDAY:
        date = _nearest_datetime(time - DAY)
    in_europe = _europe_changes(date, forward)
    in_america = _america_changes(date, forward)
    return (in_europe and region != "America") or (in_america and region != "Europe")


def _europe_changes(sunday: dt.datetime, forward: bool) -> bool:
    is_last_of_month = (sunday + dt.timedelta(days=7)).month != sunday.month
    return is_last_of_month and sunday.month == (3 if forward else 10)


def _america_changes(sunday: dt.datetime, forward: bool) -> bool:
    month_and_week = (sunday.month, (sunday.day + 6) // 7)
    if sunday.year > 2006:
        return month_and_week == ((3, 2) if forward else (11, 1))
    if forward:
        return month_and_week == (4, 1)
    return _europe_changes(sunday, forward)


def may_be_skipped(time: int, region: Region) -> bool:
    """Whether the region's clocks skip this time. Without a region, Australia and New Zealand count too."""
    date = _nearest_datetime(time)
    # Europe changes at one instant, which its three zones call 01:00, 02:00 and 03:00.
    hours = (1, 2, 3) if date.month == 3 and date.day > 24 else (2,)
    if date.weekday() != _SUNDAY or date.hour not in hours:
        return False
    is_southern_spring = (date.month == 10 and date.day <= 7) or (date.month == 9 and date.day > 23)
    return (is_southern_spring and region is None) or is_usual_change(time, forward=True, region=region)
