"""The mission's calendar: on which of its hours shifts, seasons and planned outages fall."""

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
from mso_pandapower.model.calendar import WEEK, Calendar, Window
from mso_pandapower.model.dates import HOUR, Dates

# The Gregorian calendar repeats after 400 years, and from 1901 to 2099 after four.
_DAYS_IN_400_YEARS, _FOUR_YEARS = 146_097, 1461 * 24.0
# Windows are listed for at most so many hours to either side of hour 0. Then they repeat.
_MOST_WEEKS, _MOST_SEASONS = 2000 * WEEK, 100 * _FOUR_YEARS

Found = TypeVar("Found")
# The windows that touch a span. All are in hours on the clock since the first date.
Lister = Callable[[float, float], list[Window]]


@dataclass(frozen=True)
class Clock:
    """Without dates, hour 0 is 00:00 on Monday, 1 January, and every year has 365 days."""

    warmup: float
    hours: float
    dates: Dates | None = None
    # The hours from the first of the dates to hour 0.
    entered: float = 0.0
    # The length of a profile of whole years. The calendar repeats with it, so that the two never drift apart.
    cycle: float | None = None

    @property
    def start(self) -> dt.datetime | None:
        """The date of hour 0."""
        return self.dates.at(self.entered) if self.dates else None

    def date_at(self, hour: float) -> dt.datetime:
        assert self.dates
        return self.dates.at((self.entered + hour) % self.cycle if self.cycle else self.entered + hour)

    def working_week(self, text: str | None) -> Calendar | None:
        return calendar.working_week(text) if self.dates is None else _working_week(self, text)

    def seasons(self, text: str | None) -> Calendar | None:
        if self.dates is None:
            return _undated(lambda: calendar.seasons(text), text)
        return None if calendar.seasons(text, leap=True) is None else _seasons(self, str(text))

    def planned_outages(self, text: str | None, start: float = 0.0) -> tuple[Window, ...]:
        """Those that begin before the mission ends, from `start` on."""
        if self.dates is None:
            return _undated(lambda: calendar.planned_outages(text, start, self.hours), text)
        outages = list(calendar.outages_by_hour(text))
        yearly = {leap: calendar.outages_by_date(text, leap) for leap in (False, True)}
        if yearly[True]:
            earliest = start - max(length for _, length in yearly[True])
            outages += self._each_year(yearly, max(earliest, start - _MOST_SEASONS))
        return calendar.merged([(max(at, start), at + length) for at, length in outages if at < self.hours])

    def _each_year(self, yearly: dict[bool, list[Window]], earliest: float) -> Iterator[Window]:
        assert self.dates
        low, high = earliest + self.entered, self.hours + self.entered
        rounds = [0.0]
        if self.cycle:
            rounds = [self.cycle * n for n in range(int(low // self.cycle), int(high // self.cycle) + 1)]
            # A profile with a last row too many holds its first date twice.
            low, high = 0.0, min(self.cycle, whole_years(self.dates, self.cycle) or self.cycle)
        for new_year, leap in self._years(low - 24, high + 24):
            for opens, length in yearly[leap]:
                at = float(self.dates.elapsed(np.array(new_year + opens)))
                if low <= at < high:
                    yield from ((at + later - self.entered, length) for later in rounds)

    def _years(self, low: float, high: float) -> Iterator[tuple[float, bool]]:
        """For each year that the span may touch: its first hour, and whether it is a leap year."""
        assert self.dates
        first, mean = self.dates.start, 24 * _DAYS_IN_400_YEARS / 400
        for year in range(first.year + math.floor(low / mean) - 1, first.year + math.ceil(high / mean) + 2):
            # Python has no dates for the longest missions.
            cycles, rest = divmod(year - 2000, 400)
            hours = (dt.datetime(2000 + rest, 1, 1) - first) / HOUR + cycles * 24 * _DAYS_IN_400_YEARS
            yield hours, isleap(year)

    def _laid(self, listed: Lister, unit: float, most: float) -> Calendar | None:
        """Over the profile's cycle, or else over enough whole units for the warm-up and the mission."""
        assert self.dates
        low, period = 0.0, self.cycle
        if period is None:
            low = self.entered - min(self.warmup, most)
            period = unit * math.ceil((min(self.warmup, most) + min(self.hours, most) + calendar.YEAR) / unit)
        edges = self.dates.elapsed(np.array(listed(low - 24, low + period + 24)).reshape(-1, 2))
        return _repeating(np.clip(edges, low, low + period) - self.entered, period)


def whole_years(dates: Dates, hours: float) -> float | None:
    """The hours of the years that a profile covers, if it misses them by at most two days."""
    years, first = round(hours / 8766), dates.start
    if not 0 < years < 1000:
        return None
    exact = (first.replace(year=first.year + years, day=1) - first.replace(day=1)) / HOUR
    return exact if abs(hours - exact) <= 48 else None


def _undated(find: Callable[[], Found], text: str | None) -> Found:
    try:
        return find()
    except ValueError:
        raise InputError(
            f"{text!r}: February has no day 29 in a 365-day year. Give the study a start_date, or name "
            "another day."
        ) from None


def _repeating(windows: np.ndarray, period: float) -> Calendar | None:
    turned = windows - windows[:, :1] // period * period
    # Rounding must not leave a crack between windows that touch.
    return calendar.periodic([(a, b) for a, b in turned.round(9).tolist()], period, _NEVER_OPEN)


_NEVER_OPEN = "no day of it is in the mission's calendar. Name other days."


@lru_cache(64)
def _working_week(clock: Clock, text: str | None) -> Calendar | None:
    assert clock.dates
    if (week := calendar.working_week(text)) is None:
        return None
    first, shifts = clock.dates.start, np.array(week.windows)
    monday = -24 * first.weekday() - (first - dt.datetime.combine(first, dt.time())) / HOUR
    stays_within = clock.entered >= clock.warmup and clock.entered + clock.hours <= (clock.cycle or 0)
    if not clock.dates.clock_changes and (not clock.cycle or stays_within):
        return _repeating(shifts + monday - clock.entered, WEEK)

    def listed(low: float, high: float) -> list[Window]:
        weeks = range(math.floor(low / WEEK), math.ceil(high / WEEK) + 1)
        return [(a + monday + n * WEEK, b + monday + n * WEEK) for n in weeks for a, b in week.windows]

    return clock._laid(listed, WEEK, _MOST_WEEKS)


@lru_cache(64)
def _seasons(clock: Clock, text: str) -> Calendar | None:
    within = {leap: calendar.season_windows(text, leap) for leap in (False, True)}

    def listed(low: float, high: float) -> list[Window]:
        return [(year + a, year + b) for year, leap in clock._years(low, high) for a, b in within[leap]]

    try:
        return clock._laid(listed, _FOUR_YEARS, _MOST_SEASONS)
    except ValueError as error:
        raise InputError(f"pm_seasons, {text!r}: {error}") from None
