"""When the clocks go forward and back."""

import datetime as dt
from typing import Literal

from mso_pandapower.io.profiles.time_cells import DAY, HOUR, moment

# None may be anywhere.
Region = Literal["Europe", "America"] | None

_SUNDAY, _MONDAY = 6, 0


def _moment(seconds: int) -> dt.datetime:
    return moment(min(max(seconds, 2 * DAY), dt.date.max.toordinal() * DAY))


def may_change(at: int) -> bool:
    """Whether this time on the clock is a Sunday night in spring or autumn."""
    date, second = _moment(at), at % DAY
    # Files that number the hours of each day have 23 or 25 of them, so the jump comes at midnight.
    at_night = second <= {_SUNDAY: 4 * HOUR, _MONDAY: 2 * HOUR}.get(date.weekday(), -1)
    return at_night and (date.month in (3, 4, 9, 10, 11))


def is_usual(at: int, forward: bool, region: Region) -> bool:
    """Whether Europe or North America changes its clocks that way on this Sunday, or the one just past."""
    date = _moment(at - DAY * (_moment(at).weekday() == _MONDAY))
    week, is_last = (date.day + 6) // 7, (date + dt.timedelta(days=7)).month != date.month
    european = is_last and date.month == (3 if forward else 10)
    if date.year > 2006:
        american = (date.month, week) == ((3, 2) if forward else (11, 1))
    else:
        american = (date.month, week) == (4, 1) if forward else european
    return (european and region != "America") or (american and region != "Europe")


def may_be_skipped(at: int, region: Region) -> bool:
    """Whether this time is in an hour that the clocks skip: there, or in Australia or New Zealand."""
    date = _moment(at)
    southern = not region and ((date.month == 10 and date.day <= 7) or (date.month == 9 and date.day > 23))
    # Europe changes at one instant, which its three zones call 01:00, 02:00 and 03:00.
    hours = (1, 2, 3) if date.month == 3 and date.day > 24 else (2,)
    return date.weekday() == _SUNDAY and date.hour in hours and (southern or is_usual(at, True, region))
