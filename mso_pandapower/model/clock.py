"""The mission's calendar: on which of its hours shifts, seasons and planned outages fall.

Hours are counted in three ways. Mission hours count from hour 0. Elapsed hours count from the first of the
`Dates`. Wall-clock hours count from there too, but jump when the clocks change.
"""

import datetime as dt
import math
from calendar import isleap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.model import calendar
from mso_pandapower.model.calendar import WEEK, Calendar, Outage, Window
from mso_pandapower.model.dates import HOUR, Dates

# The Gregorian calendar repeats after 400 years, and from 1901 to 2099 after four.
_DAYS_IN_400_YEARS = 146_097
_FOUR_YEARS = 1461 * 24.0
# Windows are listed for at most so many hours to either side of hour 0. Then they repeat.
_REACH_OF_SHIFTS = 2000 * WEEK
_REACH_OF_SEASONS = 100 * _FOUR_YEARS

_Read = TypeVar("_Read")
# Lists the windows that touch the span between two hours. All are wall-clock hours.
_WindowsBetween = Callable[[float, float], list[Window]]


@dataclass(frozen=True)
class Clock:
    """Without dates, hour 0 is 00:00 on Monday, 1 January, and every year has 365 days."""

    warmup: float
    hours: float
    dates: Dates | None = None
    # The hours from the first of the dates to hour 0.
    start_offset: float = 0.0
    # The length of a profile of whole years. The calendar repeats with it, so that the two never drift apart.
    cycle: float | None = None

    @property
    def start(self) -> dt.datetime | None:
        """The date of hour 0."""
        return self.dates.at(self.start_offset) if self.dates else None

    def date_at(self, hour: float) -> dt.datetime:
        assert self.dates
        elapsed = self.start_offset + hour
        return self.dates.at(elapsed % self.cycle if self.cycle else elapsed)

    def working_week(self, text: str | None) -> Calendar | None:
        return calendar.working_week(text) if self.dates is None else _dated_working_week(self, text)

    def seasons(self, text: str | None) -> Calendar | None:
        if self.dates is None:
            return _without_leap_day(lambda: calendar.seasons(text), text)
        if calendar.seasons(text, leap=True) is None:
            return None
        return _dated_seasons(self, str(text))

    def planned_outages(self, text: str | None, start: float = 0.0) -> tuple[Window, ...]:
        """Those that begin before the mission ends, from `start` on."""
        if self.dates is None:
            return _without_leap_day(lambda: calendar.planned_outages(text, start, self.hours), text)
        outages = [*calendar.outages_by_hour(text), *_yearly_outages(self, text, start)]
        return calendar.outage_windows(outages, start, self.hours)


def whole_years(dates: Dates, hours: float) -> float | None:
    """The hours of the years that a profile covers, if it misses them by at most two days."""
    years = round(hours / (_FOUR_YEARS / 4))
    if not 0 < years < 1000:
        return None
    first = dates.start.replace(day=1)
    exact = (first.replace(year=first.year + years) - first) / HOUR
    return exact if abs(hours - exact) <= 48 else None


def _without_leap_day(read: Callable[[], _Read], text: str | None) -> _Read:
    """The text was validated for a leap year, so 29 February is all that can be wrong with it."""
    try:
        return read()
    except ValueError:
        raise InputError(
            f"{text!r}: February has no day 29 in a 365-day year. Give the study a start_date, or name "
            "another day."
        ) from None


def _yearly_outages(clock: Clock, text: str | None, start: float) -> Iterator[Outage]:
    """In mission hours, each return of the outages that have a date, if it may last until `start`."""
    assert clock.dates
    in_year = {leap: calendar.outages_by_date(text, leap) for leap in (False, True)}
    if not in_year[True]:
        return
    longest = max(outage.length for outage in in_year[True])
    low = start - min(longest, _REACH_OF_SEASONS) + clock.start_offset
    high = clock.hours + clock.start_offset
    cycle_starts = [0.0]
    if clock.cycle:
        cycles = range(int(low // clock.cycle), int(high // clock.cycle) + 1)
        cycle_starts = [clock.cycle * number for number in cycles]
        low = 0.0
        # A profile with a last row too many holds its first date twice.
        high = min(clock.cycle, whole_years(clock.dates, clock.cycle) or clock.cycle)
    for new_year, leap in _years(clock.dates, low - 24, high + 24):
        for outage in in_year[leap]:
            elapsed = float(clock.dates.elapsed(np.array(new_year + outage.start)))
            if low <= elapsed < high:
                for cycle_start in cycle_starts:
                    yield Outage(elapsed + cycle_start - clock.start_offset, outage.length)


def _years(dates: Dates, low: float, high: float) -> Iterator[tuple[float, bool]]:
    """For each year that the span may touch: its first wall-clock hour, and whether it is a leap year."""
    mean_year = 24 * _DAYS_IN_400_YEARS / 400
    first_year = dates.start.year + math.floor(low / mean_year) - 1
    last_year = dates.start.year + math.ceil(high / mean_year) + 1
    for year in range(first_year, last_year + 1):
        # Python has no dates for the longest missions, so whole repeats of 400 years are added as hours.
        repeats, rest = divmod(year - 2000, 400)
        hours = (dt.datetime(2000 + rest, 1, 1) - dates.start) / HOUR + repeats * 24 * _DAYS_IN_400_YEARS
        yield hours, isleap(year)


@lru_cache(64)
def _dated_working_week(clock: Clock, text: str | None) -> Calendar | None:
    assert clock.dates
    week = calendar.working_week(text)
    if week is None:
        return None
    first = clock.dates.start
    time_of_day = (first - dt.datetime.combine(first, dt.time())) / HOUR
    monday = -24 * first.weekday() - time_of_day
    if _has_even_weeks(clock):
        return _repeating(np.array(week.windows) + monday - clock.start_offset, WEEK)

    def shifts_between(low: float, high: float) -> list[Window]:
        return [
            (opens + monday + number * WEEK, closes + monday + number * WEEK)
            for number in range(math.floor(low / WEEK), math.ceil(high / WEEK) + 1)
            for opens, closes in week.windows
        ]

    return _long_calendar(clock, shifts_between, WEEK, _REACH_OF_SHIFTS)


def _has_even_weeks(clock: Clock) -> bool:
    """Whether no week of the run is broken, by a clock change or by the profile starting again."""
    assert clock.dates
    if clock.dates.clock_changes:
        return False
    if not clock.cycle:
        return True
    return clock.start_offset >= clock.warmup and clock.start_offset + clock.hours <= clock.cycle


@lru_cache(64)
def _dated_seasons(clock: Clock, text: str) -> Calendar | None:
    in_year = {leap: calendar.season_windows(text, leap) for leap in (False, True)}

    def seasons_between(low: float, high: float) -> list[Window]:
        assert clock.dates
        return [
            (new_year + opens, new_year + closes)
            for new_year, leap in _years(clock.dates, low, high)
            for opens, closes in in_year[leap]
        ]

    try:
        return _long_calendar(clock, seasons_between, _FOUR_YEARS, _REACH_OF_SEASONS)
    except ValueError as error:
        raise InputError(f"pm_seasons, {text!r}: {error}") from None


def _long_calendar(
    clock: Clock, windows_between: _WindowsBetween, step: float, reach: float
) -> Calendar | None:
    """Its period is the profile's cycle, or else enough whole steps for the warm-up and the mission."""
    assert clock.dates
    if clock.cycle is None:
        warmup = min(clock.warmup, reach)
        low = clock.start_offset - warmup
        period = step * math.ceil((warmup + min(clock.hours, reach) + calendar.YEAR) / step)
    else:
        low = 0.0
        period = clock.cycle
    high = low + period
    windows = clock.dates.elapsed(np.array(windows_between(low - 24, high + 24)).reshape(-1, 2))
    return _repeating(np.clip(windows, low, high) - clock.start_offset, period)


def _repeating(windows: np.ndarray, period: float) -> Calendar | None:
    """A calendar from rows of mission hours, each moved by whole periods so that it opens in the first."""
    moved = windows - windows[:, :1] // period * period
    # Rounding errors must not leave a gap between windows that touch.
    rounded = [(opens, closes) for opens, closes in moved.round(9).tolist()]
    return calendar.periodic(rounded, period, "no day of it is in the mission's calendar. Name other days.")
