"""Where in its load profile the mission starts, and which calendar follows from that."""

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


class MissionStart(NamedTuple):
    clock: Clock
    # Rotated so that its first step begins at hour 0.
    profile: Profile
    # What the user should know if the mission does not start just as asked.
    notes: tuple[str, ...] = ()


def start_mission(profile: Profile, start_date: str | None, warmup: float, hours: float) -> MissionStart:
    dates = profile.dates
    if start_date is None:
        return MissionStart(Clock(warmup, hours, dates, cycle=_cycle(profile)), profile)
    wanted = dt.datetime.fromisoformat(start_date)
    own_clock = Clock(warmup, hours, Dates(wanted.replace(tzinfo=None)))
    if dates is None or (profile.is_constant and not _covers(dates, profile.hours, wanted)):
        return MissionStart(own_clock, profile)

    start = _find_start(profile, dates, wanted)
    rotated, offset = _rotated(profile, start.offset)
    notes = [start.note] if start.note else []
    if not math.isclose(offset, start.offset, abs_tol=1e-6):
        notes.append(
            "start_date falls within a step of the profile, so the load starts at "
            f"{in_words(dates.at(offset))}."
        )
    if start.keeps_own_calendar:
        return MissionStart(own_clock, rotated, tuple(notes))
    clock = Clock(warmup, hours, dates, start_offset=offset, cycle=_cycle(profile))
    return MissionStart(clock, rotated, tuple(notes))


def _cycle(profile: Profile) -> float | None:
    """The calendar repeats only with a varying profile of whole years."""
    if profile.dates and whole_years(profile.dates, profile.hours) and not profile.is_constant:
        return profile.hours
    return None


class _StartInProfile(NamedTuple):
    # In hours from the profile's first step.
    offset: float
    note: str = ""
    keeps_own_calendar: bool = False


def _find_start(profile: Profile, dates: Dates, wanted: dt.datetime) -> _StartInProfile:
    """At the date itself, or else at that date in another year, or else on the same weekday."""
    if _covers(dates, profile.hours, wanted):
        return _StartInProfile(_hours_until(dates, wanted))
    outside = (
        f"start_date, {in_words(wanted)}, is outside the profile, which covers {span_in_words(profile)}."
    )
    offset = _same_date(dates, profile.hours, wanted)
    if offset is not None:
        return _StartInProfile(
            offset,
            f"{outside} The mission starts on {in_words(dates.at(offset))} in its place, so that weekdays "
            "and dates fall on their own load.",
        )
    offset = (wanted.replace(tzinfo=None) - dates.start) / HOUR % min(profile.hours, WEEK)
    weekday = DAYS[dates.at(offset).weekday()].title()
    return _StartInProfile(
        offset,
        f"{outside} The mission keeps its own calendar, but starts on the load of {weekday}, "
        f"{in_words(dates.at(offset))}, so the load may be of another season. Give a profile that "
        "covers the mission.",
        keeps_own_calendar=True,
    )


def span_in_words(profile: Profile) -> str:
    assert profile.dates
    return f"{in_words(profile.dates.start)} to {in_words(profile.dates.at(profile.hours))}"


def _hours_until(dates: Dates, moment: dt.datetime) -> float:
    """A UTC offset counts only if the profile has one too."""
    local = moment.replace(tzinfo=None)
    offset = moment.utcoffset()
    if offset is None or dates.utc_offset is None:
        return dates.hours_until(local)
    return (local - offset - dates.start) / HOUR + dates.utc_offset


def _covers(dates: Dates, length: float, moment: dt.datetime) -> bool:
    return 0 <= _hours_until(dates, moment) < length


def _same_date(dates: Dates, length: float, wanted: dt.datetime) -> float | None:
    """The hours until the same day and time in the nearest year of the profile."""
    years = list(range(dates.start.year, dates.at(length).year + 1))
    years.sort(key=lambda year: abs(year - wanted.year))
    # A profile of whole years may lack the day itself, such as 29 February.
    days_back = (0, 1, 2) if whole_years(dates, length) else (0,)
    for days in days_back:
        for year in years:
            with suppress(ValueError):
                moment = (wanted - dt.timedelta(days=days)).replace(year=year)
                if _covers(dates, length, moment):
                    return _hours_until(dates, moment)
    return None


def _rotated(profile: Profile, offset: float) -> tuple[Profile, float]:
    """The profile from `offset` hours on, and the offset that was reached, which may be up to a step less."""
    step_seconds = max(round(profile.step_hours * 3600), 1)
    offset_seconds = round(offset * 3600)
    parts = step_seconds // math.gcd(step_seconds, offset_seconds)
    if parts * len(profile.scale) > _MOST_STEPS:
        parts = 1
    skipped = offset_seconds * parts // step_seconds
    scale = np.roll(np.repeat(profile.scale, parts), -skipped)
    return Profile(scale, profile.step_hours / parts), skipped * step_seconds / parts / 3600
