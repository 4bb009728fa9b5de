"""Reads working hours, seasons and planned outages from text, as windows of hours.

Hour 0 is 00:00 on Monday, 1 January. `clock` moves the windows to the dates of a mission.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple

WEEK = 168.0
YEAR = 8760.0
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_DAYS_BEFORE_MONTH = (0, *accumulate(_MONTH_DAYS))
_FEBRUARY = MONTHS.index("february")
_TIME_OF_DAY = r"\d{1,2}(?::[0-5]\d)?"

_WEEK_FIX = 'Write it like "Mon-Fri 08:00-16:00; Sat 8-12".'
_SEASON_FIX = 'Write it like "Apr-Jun; Sep 15 - Oct 31".'
_OUTAGE_FIX = 'Write it like "Mar 1 08:00 for 48; 3000 for 24": a date or an hour of the mission, then hours.'

# The hour at which it opens, and the hour at which it closes.
Window = tuple[float, float]


class Outage(NamedTuple):
    """A planned outage, in hours."""

    start: float
    length: float


class _Date(NamedTuple):
    # January is 0.
    month: int
    # From 1. None means the whole month.
    day: int | None


_LEAP_DAY = _Date(_FEBRUARY, 29)


@dataclass(frozen=True)
class Calendar:
    """Disjoint windows, in order, that repeat with a period."""

    windows: tuple[Window, ...]
    period: float

    def hours_until(self, end: float) -> float:
        """The open hours in [0, end)."""
        periods, rest = divmod(end, self.period)
        return sum(
            periods * (closes - opens) + min(max(rest - opens, 0), closes - opens)
            for opens, closes in self.windows
        )


def periodic(windows: list[Window], period: float, if_empty: str) -> Calendar | None:
    """None if it is always open. What runs past the end of the period wraps round to its start."""
    within = [(opens, min(closes, period)) for opens, closes in windows]
    overhangs = [(0, closes - period) for _, closes in windows]
    wrapped = merged([*within, *overhangs])
    if not wrapped:
        raise ValueError(if_empty)
    return None if wrapped == ((0, period),) else Calendar(wrapped, period)


def merged(windows: list[Window]) -> tuple[Window, ...]:
    """In order, with those that overlap or touch joined, and empty ones dropped."""
    joined: list[Window] = []
    for opens, closes in sorted(window for window in windows if window[1] > window[0]):
        if joined and opens <= joined[-1][1]:
            last_opens, last_closes = joined.pop()
            joined.append((last_opens, max(closes, last_closes)))
        else:
            joined.append((opens, closes))
    return tuple(joined)


def working_week(text: str | None) -> Calendar | None:
    """From "Mon-Fri 08:00-16:00; Sat 8-12". None is round the clock."""
    if text is None or text.strip().casefold() == "always":
        return None
    windows = []
    for part in _parts(text, ";"):
        found = re.fullmatch(rf"([a-z, -]*?) ?((?:{_TIME_OF_DAY}-{_TIME_OF_DAY},? ?)*)", part)
        if not found:
            raise ValueError(f"{part!r} is not a span of days and hours. {_WEEK_FIX}")
        days, times = found.groups()
        shifts = re.findall(rf"({_TIME_OF_DAY})-({_TIME_OF_DAY})", times) or [("0", "24")]
        windows += [_shift(day, start, end) for day in _weekdays(days) for start, end in shifts]
    return periodic(windows, WEEK, f"the calendar has no working hour. {_WEEK_FIX}")


def _weekdays(text: str) -> list[int]:
    """From "mon-wed, sat". Monday is 0."""
    if text.strip() in ("", "daily"):
        return list(range(7))
    days = []
    for span in text.replace(",", " ").split():
        first, _, last = span.partition("-")
        start = _position(first, DAYS, "day", _WEEK_FIX)
        end = _position(last or first, DAYS, "day", _WEEK_FIX)
        days += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return days


def _shift(weekday: int, start: str, end: str) -> Window:
    midnight = 24 * weekday
    opens = _time_of_day(start, _WEEK_FIX)
    closes = _time_of_day(end, _WEEK_FIX)
    if closes < opens:  # A night shift ends on the next day.
        return midnight + opens, midnight + closes + 24
    return midnight + opens, midnight + closes


def seasons(text: str | None, leap: bool = False) -> Calendar | None:
    """From "Apr-Jun; Sep 15 - Oct 31", both ends included. None is all year."""
    if text is None or text.strip().casefold() == "always":
        return None
    if not leap:
        _refuse_leap_day(list(chain.from_iterable(_season_dates(text))), _SEASON_FIX)
    return periodic(season_windows(text, leap), _year_hours(leap), f"there is no season. {_SEASON_FIX}")


def season_windows(text: str, leap: bool) -> list[Window]:
    """In hours of one year. A season that crosses New Year gives two."""
    windows: list[Window] = []
    for first, last in _season_dates(text):
        opens, _ = _hours_of(first, leap)
        _, closes = _hours_of(last, leap)
        if _crosses_new_year(first, last):
            windows += [(0.0, closes), (opens, _year_hours(leap))]
        else:
            windows.append((opens, closes))
    return windows


def _season_dates(text: str) -> list[tuple[_Date, _Date]]:
    """The first and the last date of each season."""
    spans = (part.partition("-") for part in _parts(text, "[;,]"))
    return [(_date(first, _SEASON_FIX), _date(last or first, _SEASON_FIX)) for first, _, last in spans]


def _crosses_new_year(first: _Date, last: _Date) -> bool:
    # Only in a leap year does every date have hours of its own.
    opens, _ = _hours_of(first, leap=True)
    _, closes = _hours_of(last, leap=True)
    return closes <= opens


def planned_outages(text: str | None, start: float, end: float) -> tuple[Window, ...]:
    """From "Mar 1 08:00 for 48; 3000 for 24". A date comes back each year; a mission hour does not."""
    _refuse_leap_day([date for date, _ in _read_outages(text) if date], _OUTAGE_FIX)
    years = range(math.floor(start / YEAR) - 1, math.ceil(end / YEAR))
    outages = outages_by_hour(text)
    for outage in outages_by_date(text, leap=False):
        outages += [Outage(outage.start + YEAR * year, outage.length) for year in years]
    return outage_windows(outages, start, end)


def outage_windows(outages: list[Outage], start: float, end: float) -> tuple[Window, ...]:
    """The hours from `start` on of the outages that begin before `end`."""
    return merged([(max(begins, start), begins + length) for begins, length in outages if begins < end])


def outages_by_hour(text: str | None) -> list[Outage]:
    """Those that are given by an hour of the mission."""
    return [outage for date, outage in _read_outages(text) if not date]


def outages_by_date(text: str | None, leap: bool) -> list[Outage]:
    """Those that are given by a date. Each starts at an hour of the year."""
    outages = []
    for date, outage in _read_outages(text):
        if date and (leap or date != _LEAP_DAY):
            midnight, _ = _hours_of(date, leap)
            outages.append(Outage(midnight + outage.start, outage.length))
    return outages


def _read_outages(text: str | None) -> Iterator[tuple[_Date | None, Outage]]:
    """Each outage with the date that its start is counted from. None stands for the mission's hour 0."""
    for part in _parts(text or "", ";"):
        found = re.fullmatch(
            r"(?P<when>.+?)(?: (?P<time>\d{1,2}:[0-5]\d))? for (?P<length>\d+(?:\.\d+)?) ?(?:h|hours?)?", part
        )
        if not found or float(found["length"]) == 0:
            raise ValueError(f"{part!r} is not a planned outage. {_OUTAGE_FIX}")
        when, time, length = found.groups()
        if re.fullmatch(r"\d+(\.\d+)?", when) and not time:
            yield None, Outage(float(when), float(length))
        else:
            yield _date(when, _OUTAGE_FIX), Outage(_time_of_day(time or "0", _OUTAGE_FIX), float(length))


def _parts(text: str, separator: str) -> list[str]:
    """In lower case, with every range written as "first-last"."""
    tidy = re.sub(r" ?(?:-|–| to ) ?", "-", " ".join(text.casefold().split()))
    return [part.strip() for part in re.split(separator, tidy) if part.strip()]


def _position(word: str, names: tuple[str, ...], what: str, fix: str) -> int:
    """A name may be cut down to three letters."""
    for position, name in enumerate(names):
        if len(word) >= 3 and name.startswith(word):
            return position
    raise ValueError(f"{word!r} is not a {what}. {fix}")


def _time_of_day(text: str, fix: str) -> float:
    hour, _, minute = text.partition(":")
    hours = int(hour) + int(minute or 0) / 60
    if hours > 24:
        raise ValueError(f"{text} is not a time of day. {fix}")
    return hours


def _date(text: str, fix: str) -> _Date:
    """From "sep", "sep 15" or "15 sep"."""
    found = re.fullmatch(r"(?P<before>\d{1,2})? ?(?P<month>[a-z]+)\.? ?(?P<after>\d{1,2})?", text.strip())
    if not found or (found["before"] and found["after"]):
        raise ValueError(f"{text!r} is not a date. {fix}")
    month = _position(found["month"], MONTHS, "month", fix)
    day = found["before"] or found["after"]
    if day is None:
        return _Date(month, None)
    date = _Date(month, int(day))
    if not 1 <= int(day) <= _MONTH_DAYS[month] and date != _LEAP_DAY:
        raise ValueError(f"{MONTHS[month].title()} has no day {day}. {fix}")
    return date


def _refuse_leap_day(dates: list[_Date], fix: str) -> None:
    if _LEAP_DAY in dates:
        raise ValueError(f"February has no day 29 in a 365-day year. {fix}")


def _hours_of(date: _Date, leap: bool) -> Window:
    """The hours that a day or a whole month covers. 29 February covers none in a common year."""
    first = _days_before(date.month, leap)
    end = _days_before(date.month + 1, leap)
    if date.day is None:
        return 24.0 * first, 24.0 * end
    return 24.0 * (first + date.day - 1), 24.0 * min(first + date.day, end)


def _days_before(month: int, leap: bool) -> int:
    days = _DAYS_BEFORE_MONTH[month]
    return days + 1 if leap and month > _FEBRUARY else days


def _year_hours(leap: bool) -> float:
    return YEAR + 24 if leap else YEAR
