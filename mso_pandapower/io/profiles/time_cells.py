"""Reads a date or a time of day from one cell.

A time is a whole number of seconds: the date's ordinal times DAY, plus the seconds on the clock.
"""

import datetime as dt
import re
from functools import lru_cache
from typing import Any, NamedTuple

HOUR = 3600
DAY = 24 * HOUR

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only the difference between a zone's two names matters, so one that two countries share does no harm.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1}
_ZONE_HOURS |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# Like +01:00, -0530 or +1.
UTC_OFFSET = r"[-+](?:[01]\d(?::?\d\d)?|\d)"

# The patterns below are for text in lower case.
_CLOCK = r"""
    (?P<hour>[01]?\d|2[0-5])
    (?: :(?P<minute>[0-5]\d) (?: :(?P<second>[0-6]\d(?:[.,]\d+)?) )? )?
    (?: \s*(?P<am_pm>[ap])\.?m\.? )?
"""
_ZONE = rf"""
    \s*\(? (?P<zone>[a-z/]{{1,9}})? \s*(?P<offset>{UTC_OFFSET})? \)?    # z, (cest), +01:00, utc+1
    \s*\(? [a-z/]{{0,9}} \)?                                            # a second name, which is not read
    \*?
"""
# Like "2024-01-31t13:00+01:00", "wed, 31 jan 2024" or "1/31/2024 1:00 pm".
_TIMESTAMP = re.compile(
    rf"""
    (?: (?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?[ ] )?
    (?! \d\d?[-./]\d\d?\.?[ ]\d\d?: )                   # in "10/01 05:00", 05 is no year
    (?P<first>\d{{1,4}}|[a-z]{{3,9}}) [-./ ][ ]?        # year, month and day, in one of three orders
    (?P<middle>\d\d?|[a-z]{{3,9}}) [-./, ][ ]?
    (?P<last>\d{{1,4}})
    (?: (?:[t_:]|,?\s+) {_CLOCK} {_ZONE}
      | ,[ ][a-z]+[ ]time                               # , eastern time
    )?
    """,
    re.VERBOSE,
)
# Like "20240131", "2024013113" or "20240131t1300z". It has the same groups as _TIMESTAMP.
_COMPACT_TIMESTAMP = re.compile(
    r"""
    (?P<first>19\d\d|20\d\d) (?P<middle>\d\d) (?P<last>\d\d)
    (?: [t_: ]?(?P<hour>[01]\d|2[0-4]) (?: :?(?P<minute>[0-5]\d) (?: :?(?P<second>[0-5]\d) )? )? )?
    (?P<am_pm>)
    (?P<zone>z)? (?P<offset>[-+][01]\d:?\d\d)?
    """,
    re.VERBOSE,
)
_TIME_OF_DAY = re.compile(
    rf"""
    (?=.*(?::|[ap]\.?m))        # a bare number is no time of day
    {_CLOCK}
    (?:[ ]?dst|[ ]?\*)?         # marks the hour that is repeated when the clocks go back
    """,
    re.VERBOSE,
)
_ANY_MONTH = f"(?:{'|'.join(_MONTHS)})"
_LIKE_A_TIME = re.compile(
    rf"""
      \d:\d\d                                   # 13:00
    | ^\d\d?h\d\d                               # 13h00
    | ^\d+[-/.]\d+[-/.]\d                       # 31.01.2024
    | ^(?:19|20)\d\d[-/]?[wqm]\d                # 2024-w05, 2024q1
    | ^(?:19|20)\d\d[-/]\d                      # 2024-01
    | ^\d\d?/\d\d?$                             # 1/31
    | ^\d{{4}}年                                # a Chinese or Japanese year
    | ^he[ ]?\d                                 # he01, for "hour ending"
    | ^(?:\d+\W?)?{_ANY_MONTH}[a-z]*\W?\d       # january 31
    | ^\d+\W?{_ANY_MONTH}                       # 31-jan
    """,
    re.VERBOSE,
)
# In seconds or milliseconds, from 2001 to 2033.
_UNIX_TIME = re.compile(r"1\d{9}(?:000)?")


class Timestamp(NamedTuple):
    # The time of the day's midnight.
    day: int
    # The seconds on the clock since then.
    clock: int
    # Ahead of UTC, in seconds.
    offset: int | None = None

    @property
    def seconds(self) -> int:
        return self.day + self.clock


def interval_ends(cell: object) -> list[str]:
    """The text of one time, or of the two of an interval, in lower case and with single spaces."""
    text = " ".join(str(cell)[:100].casefold().split())
    return re.split(r" [-–] ", text)


def midnight(year: int, month: int, day: int) -> int | None:
    try:
        return dt.date(year, month, day).toordinal() * DAY
    except (ValueError, OverflowError):
        return None


def to_datetime(seconds: int) -> dt.datetime:
    return dt.datetime.min + dt.timedelta(seconds=seconds - DAY)


def month_number(cell: object) -> int | None:
    name = str(cell).casefold()[:3]
    return _MONTHS.index(name) + 1 if name in _MONTHS else None


def _seconds_on_clock(match: re.Match[str]) -> int:
    hour = int(match["hour"] or 0)
    if match["am_pm"]:
        hour = hour % 12 + (12 if match["am_pm"] == "p" else 0)
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    return hour * HOUR + minute * 60 + round(second)


def offset_seconds(text: str) -> int:
    """From +01:00, -0530 or +1."""
    minutes = int(text[1:3]) * 60 + int(text[3:].lstrip(":") or 0)
    return minutes * (60 if text[0] == "+" else -60)


def read_timestamp(cell: Any, day_first: bool = True) -> Timestamp | None:
    """A date, perhaps with a time of day. Of an interval, its start."""
    return _parse_timestamp(interval_ends(cell)[0], day_first)


def is_timestamp(cell: Any) -> bool:
    """With either the day or the month first."""
    return bool(read_timestamp(cell, day_first=True) or read_timestamp(cell, day_first=False))


# A table in long form gives each time once for every zone.
@lru_cache(20_000)
def _parse_timestamp(text: str, day_first: bool) -> Timestamp | None:
    match = _TIMESTAMP.fullmatch(text) or _COMPACT_TIMESTAMP.fullmatch(text)
    if not match:
        return None
    day = _midnight_of(match, day_first)
    if day is None:
        return None
    return Timestamp(day, _seconds_on_clock(match), _offset_of(match))


def _midnight_of(match: re.Match[str], day_first: bool) -> int | None:
    first, middle, last = match.group("first", "middle", "last")
    if first.isdigit() and len(first) == 4:
        year, month, day = first, middle, last
    elif middle.isalpha() or (day_first and first.isdigit()):
        day, month, year = first, middle, last
    else:
        month, day, year = first, middle, last
    number_of_month = int(month) if month.isdigit() else month_number(month)
    if len(year) not in (2, 4) or not number_of_month or not day.isdigit():
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year < 69 else 1900
    return midnight(full_year, number_of_month, int(day))


def _offset_of(match: re.Match[str]) -> int | None:
    if match["offset"]:
        return offset_seconds(match["offset"])
    if match["zone"] in _ZONE_HOURS:
        return _ZONE_HOURS[match["zone"]] * HOUR
    return None


def time_of_day(cell: Any) -> int | None:
    """The seconds since midnight. Of an interval like 13:00-14:00, its start."""
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds())
    match = _TIME_OF_DAY.fullmatch(interval_ends(cell)[0].split("-")[0])
    return _seconds_on_clock(match) if match else None


def resembles_serial(cell: object) -> bool:
    """Whether it is a number like 2024013113, or Unix time of this century."""
    text = str(cell).removesuffix(".0")
    is_compact = _COMPACT_TIMESTAMP.fullmatch(text) and read_timestamp(text)
    return bool(is_compact or _UNIX_TIME.fullmatch(text))


def resembles_time(cell: object) -> bool:
    """Whether it looks like a date or a time, even in a form that cannot be read."""
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        return True
    return bool(_LIKE_A_TIME.search(interval_ends(cell)[0]))
