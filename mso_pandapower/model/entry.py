"""Where the mission enters its profile, and which calendar follows from that."""

import datetime as dt
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.calendar import DAYS, WEEK
from mso_pandapower.model.clock import Clock, whole_years
from mso_pandapower.model.dates import HOUR, Dates, in_words
from mso_pandapower.model.demand import Profile

# To start within a step, a profile is cut into finer ones: at most so many.
_MOST_STEPS = 1_000_000


class Entry(NamedTuple):
    clock: Clock
    # Turned so that its first step begins at hour 0.
    profile: Profile
    notes: tuple[str, ...] = ()


def enter(profile: Profile, start_date: str | None, warmup: float, hours: float) -> Entry:
    dates, length = profile.dates, profile.hours
    wanted = None if start_date is None else dt.datetime.fromisoformat(start_date)
    if wanted and (dates is None or (profile.is_constant and not _covers(dates, length, wanted))):
        return Entry(Clock(warmup, hours, Dates(wanted.replace(tzinfo=None))), profile)
    if dates is None:
        return Entry(Clock(warmup, hours), profile)
    cycle = length if whole_years(dates, length) and not profile.is_constant else None
    if wanted is None:
        return Entry(Clock(warmup, hours, dates, 0.0, cycle), profile)
    notes, own_calendar = [], False
    outside = (
        f"start_date, {in_words(wanted)}, is outside the profile, which covers {span_in_words(profile)}."
    )
    if _covers(dates, length, wanted):
        entered = _hours_until(dates, wanted)
    elif (same := _same_date(dates, length, wanted)) is not None:
        entered = same
        notes.append(
            f"{outside} The mission starts on {in_words(dates.at(entered))} in its place, so that weekdays "
            "and dates fall on their own load."
        )
    else:
        wanted, own_calendar = wanted.replace(tzinfo=None), True
        entered = (wanted - dates.start) / HOUR % min(length, WEEK)
        weekday = DAYS[dates.at(entered).weekday()].title()
        notes.append(
            f"{outside} The mission keeps its own calendar, but starts on the load of {weekday}, "
            f"{in_words(dates.at(entered))}, so the load may be of another season. Give a profile that "
            "covers the mission."
        )
    turned, reached = _turned(profile, entered)
    if not math.isclose(reached, entered, abs_tol=1e-6):
        notes.append(
            "start_date falls within a step of the profile, so the load starts at "
            f"{in_words(dates.at(reached))}."
        )
    clock = (
        Clock(warmup, hours, Dates(wanted)) if own_calendar else Clock(warmup, hours, dates, reached, cycle)
    )
    return Entry(clock, turned, tuple(notes))


def span_in_words(profile: Profile) -> str:
    assert profile.dates
    return f"{in_words(profile.dates.start)} to {in_words(profile.dates.at(profile.hours))}"


def _hours_until(dates: Dates, moment: dt.datetime) -> float:
    """A UTC offset counts only if the profile has one too."""
    local, offset = moment.replace(tzinfo=None), moment.utcoffset()
    if offset is None or dates.utc_offset is None:
        return dates.hours_until(local)
    return (local - offset - dates.start) / HOUR + dates.utc_offset


def _covers(dates: Dates, length: float, moment: dt.datetime) -> bool:
    return 0 <= _hours_until(dates, moment) < length


def _same_date(dates: Dates, length: float, wanted: dt.datetime) -> float | None:
    """The same day and time in the nearest year of the profile."""
    years = sorted(range(dates.start.year, dates.at(length).year + 1), key=lambda y: abs(y - wanted.year))
    # A profile of whole years may lack the day itself, such as 29 February.
    for earlier in range(3 if whole_years(dates, length) else 1):
        for year in years:
            with suppress(ValueError):
                moment = (wanted - dt.timedelta(days=earlier)).replace(year=year)
                if _covers(dates, length, moment):
                    return _hours_until(dates, moment)
    return None


def _turned(profile: Profile, hours: float) -> tuple[Profile, float]:
    """Also the hour of the profile at which it now begins."""
    step, seconds = max(round(profile.step_hours * 3600), 1), round(hours * 3600)
    parts = step // math.gcd(step, seconds)
    if parts * len(profile.scale) > _MOST_STEPS:
        parts = 1
    skipped = seconds * parts // step
    scale = np.roll(np.repeat(profile.scale, parts), -skipped)
    return Profile(scale, profile.step_hours / parts), skipped * step / parts / 3600
