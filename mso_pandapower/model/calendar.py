"""Working hours, seasons and planned outages, counted from Monday, 1 January. `clock` puts them on dates."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

WEEK = 168.0
YEAR = 8760.0
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
MONTH_STARTS = (0, *accumulate(MONTH_DAYS))
CLOCK = r"\d{1,2}(?::[0-5]\d)?"

Window = tuple[float, float]
# A month from 0, and a day of it unless the whole month is meant.
Date = tuple[int, int | None]

_LEAP_DAY = (1, 29)
_SEASON_FIX = 'Write it like "Apr-Jun; Sep 15 - Oct 31".'
_OUTAGE_FIX = 'Write it like "Mar 1 08:00 for 48; 3000 for 24": a date or an hour of the mission, then hours.'


@dataclass(frozen=True)
class Calendar:
    """Disjoint windows, in order, that repeat with a period."""

    windows: tuple[Window, ...]
    period: float

    def hours_until(self, end: float) -> float:
        """The open hours in [0, end)."""
        periods, rest = divmod(end, self.period)
        return sum(periods * (b - a) + min(max(rest - a, 0), b - a) for a, b in self.windows)


def working_week(text: str | None) -> Calendar | None:
    """From "Mon-Fri 08:00-16:00; Sat 8-12". None is round the clock."""
    if text is None or text.strip().casefold() == "always":
        return None
    fix = 'Write it like "Mon-Fri 08:00-16:00; Sat 8-12".'
    windows = []
    for part in _parts(text, ";"):
        found = re.fullmatch(rf"([a-z, -]*?) ?((?:{CLOCK}-{CLOCK},? ?)*)", part)
        if not found:
            raise ValueError(f"{part!r} is not a span of days and hours. {fix}")
        shifts = re.findall(rf"({CLOCK})-({CLOCK})", found[2]) or [("0", "24")]
        for day in _days(found[1], fix):
            for opens, closes in ((_clock(a, fix), _clock(b, fix)) for a, b in shifts):
                windows.append((24 * day + opens, 24 * day + closes + (24 if closes < opens else 0)))
    return periodic(windows, WEEK, f"the calendar has no working hour. {fix}")


def seasons(text: str | None, leap: bool = False) -> Calendar | None:
    """From "Apr-Jun; Sep 15 - Oct 31", both ends included. None is all year."""
    if text is None or text.strip().casefold() == "always":
        return None
    if not leap:
        _refuse_leap_day(_season_dates(text), _SEASON_FIX)
    return periodic(season_windows(text, leap), YEAR + 24 * leap, f"there is no season. {_SEASON_FIX}")


def season_windows(text: str, leap: bool) -> list[Window]:
    """In hours of one year. A season that crosses New Year gives two."""
    dates, windows = _season_dates(text), list[Window]()
    for first, last in zip(dates[::2], dates[1::2], strict=True):
        opens, closes = _hours_of(first, leap)[0], _hours_of(last, leap)[1]
        crosses = _hours_of(last, True)[1] <= _hours_of(first, True)[0]
        windows += [(0.0, closes), (opens, YEAR + 24 * leap)] if crosses else [(opens, closes)]
    return windows


def _season_dates(text: str) -> list[Date]:
    spans = (part.partition("-") for part in _parts(text, "[;,]"))
    return [_date(end, _SEASON_FIX) for first, _, last in spans for end in (first, last or first)]


def planned_outages(text: str | None, start: float, end: float) -> tuple[Window, ...]:
    """From "Mar 1 08:00 for 48; 3000 for 24". A date comes back each year; a mission hour does not."""
    _refuse_leap_day([date for date, _, _ in _outages(text) if date], _OUTAGE_FIX)
    years = range(math.floor(start / YEAR) - 1, math.ceil(end / YEAR))
    yearly = [(at + YEAR * year, length) for at, length in outages_by_date(text, False) for year in years]
    return merged(
        [(max(at, start), at + length) for at, length in outages_by_hour(text) + yearly if at < end]
    )


def outages_by_hour(text: str | None) -> list[tuple[float, float]]:
    """The hour of the mission at which each begins, and its length."""
    return [(at, length) for date, at, length in _outages(text) if not date]


def outages_by_date(text: str | None, leap: bool) -> list[tuple[float, float]]:
    """The hour of the year at which each begins, and its length."""
    return [
        (_hours_of(date, leap)[0] + at, length)
        for date, at, length in _outages(text)
        if date and (leap or date != _LEAP_DAY)
    ]


def _outages(text: str | None) -> Iterator[tuple[Date | None, float, float]]:
    for part in _parts(text or "", ";"):
        found = re.fullmatch(r"(.+?)(?: (\d{1,2}:[0-5]\d))? for (\d+(?:\.\d+)?) ?(?:h|hours?)?", part)
        if not found or float(found[3]) == 0:
            raise ValueError(f"{part!r} is not a planned outage. {_OUTAGE_FIX}")
        if re.fullmatch(r"\d+(\.\d+)?", found[1]) and not found[2]:
            yield None, float(found[1]), float(found[3])
        else:
            yield _date(found[1], _OUTAGE_FIX), _clock(found[2] or "0", _OUTAGE_FIX), float(found[3])


def _parts(text: str, separator: str) -> list[str]:
    tidy = re.sub(r" ?(?:-|–| to ) ?", "-", " ".join(text.casefold().split()))
    return [part.strip() for part in re.split(separator, tidy) if part.strip()]


def _position(word: str, names: tuple[str, ...], fix: str) -> int:
    for position, name in enumerate(names):
        if len(word) >= 3 and name.startswith(word):
            return position
    raise ValueError(f"{word!r} is not a {'day' if names is DAYS else 'month'}. {fix}")


def _days(text: str, fix: str) -> list[int]:
    if text.strip() in ("", "daily"):
        return list(range(7))
    days = []
    for span in text.replace(",", " ").split():
        first, _, last = span.partition("-")
        start, end = _position(first, DAYS, fix), _position(last or first, DAYS, fix)
        days += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return days


def _clock(text: str, fix: str) -> float:
    hour, _, minute = text.partition(":")
    hours = int(hour) + int(minute or 0) / 60
    if hours > 24:
        raise ValueError(f"{text} is not a time of day. {fix}")
    return hours


def _date(text: str, fix: str) -> Date:
    found = re.fullmatch(r"(\d{1,2})? ?([a-z]+)\.? ?(\d{1,2})?", text.strip())
    if not found or (found[1] and found[3]):
        raise ValueError(f"{text!r} is not a date. {fix}")
    month, day = _position(found[2], MONTHS, fix), found[1] or found[3]
    if day is not None and not 1 <= int(day) <= MONTH_DAYS[month] + (month == 1):
        raise ValueError(f"{MONTHS[month].title()} has no day {day}. {fix}")
    return month, None if day is None else int(day)


def _refuse_leap_day(dates: list[Date], fix: str) -> None:
    if _LEAP_DAY in dates:
        raise ValueError(f"February has no day 29 in a 365-day year. {fix}")


def _hours_of(date: Date, leap: bool) -> Window:
    """The hours that a day or a whole month covers. 29 February covers none in a common year."""
    month, day = date
    first, end = (MONTH_STARTS[each] + (leap and each > 1) for each in (month, month + 1))
    if day is None:
        return 24.0 * first, 24.0 * end
    return 24.0 * (first + day - 1), 24.0 * min(first + day, end)


def periodic(windows: list[Window], period: float, if_empty: str) -> Calendar | None:
    wrapped = merged([(a, min(b, period)) for a, b in windows] + [(0, b - period) for _, b in windows])
    if not wrapped:
        raise ValueError(if_empty)
    return None if wrapped == ((0, period),) else Calendar(wrapped, period)


def merged(windows: list[Window]) -> tuple[Window, ...]:
    joined: list[Window] = []
    for opens, closes in sorted(window for window in windows if window[1] > window[0]):
        if joined and opens <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(closes, joined[-1][1]))
        else:
            joined.append((opens, closes))
    return tuple(joined)
