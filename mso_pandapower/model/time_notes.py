"""Warnings about how the load profile, the mission's dates and the calendars fit together."""

import re
from collections.abc import Iterator

import numpy as np

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import WEEK, outages_by_date
from mso_pandapower.model.dates import in_words
from mso_pandapower.model.mission_start import span_in_words
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.study import Study


def caveats_of_time(study: Study) -> Iterator[str]:
    yield from study.mission_start.notes
    if study.profile_start is not study.mission_start and not study.profile.is_constant:
        yield from _caveats_of_two_profiles(study)
    yield from _outages_that_never_happen(study)
    for caveat in _caveats_of_leading_profile(study):
        is_of_series = study.leading_profile is not study.profile
        yield re.sub(r"\b([Tt]he) profile", r"\1 time series", caveat) if is_of_series else caveat


def _caveats_of_two_profiles(study: Study) -> Iterator[str]:
    """Of a load profile beside a time series."""
    if study.profile_start.notes:
        yield (
            f"The load profile covers {span_in_words(study.profile)}, and so not the start of the time "
            "series. It starts on the same date of another year, or else on the same weekday."
        )


def _caveats_of_leading_profile(study: Study) -> Iterator[str]:
    profile = study.leading_profile
    clock = study.clock
    if profile.is_constant or profile.probability is not None:
        return
    if profile.hours > study.options.hours + 1e-6:
        yield _used_in_part(study)
    if profile.dates:
        yield from _caveats_of_dated_profile(study)
    elif clock.start:
        yield (
            "The profile has no dates, so its first value is taken as the load at start_date, "
            f"{in_words(clock.start)}. If it begins on another day, give it a column of times."
        )


def _caveats_of_dated_profile(study: Study) -> Iterator[str]:
    profile = study.leading_profile
    clock = study.clock
    assert profile.dates
    groups = [group for strategy in study.strategies for group in groups_under(study, strategy)]
    has_shifts = any(clock.working_week(group.working_hours) for group in groups)
    has_seasons = any(clock.seasons(group.pm_seasons) for group in groups)
    has_outages = any(outages_by_date(each.planned_outages, leap=True) for each in study.components)
    if profile.dates.utc_offset == 0 and not profile.dates.clock_changes and (has_shifts or has_outages):
        yield (
            "The profile's times are UTC, so working hours and planned outages are in UTC too. For local "
            'time, give time_zone under [demand], like "America/Chicago", or convert the Series.'
        )
    if clock.dates is profile.dates and clock.start_offset + study.options.hours > profile.hours + 1e-6:
        ends = f"The mission outlasts the profile, which covers {span_in_words(profile)}."
        if clock.cycle is None:
            drift = "dates" if profile.hours % WEEK == 0 else "dates and weekdays"
            yield f"{ends} The load then repeats while the calendar goes on, so it falls on other {drift}."
        elif has_shifts or has_seasons or has_outages:
            yield f"{ends} It then repeats, and its calendar with it, weekdays included."


def _used_in_part(study: Study) -> str:
    profile = study.mission_start.profile
    hours = study.options.hours
    clock = study.clock
    steps_used = int(np.ceil(hours / profile.step_hours - 1e-9))
    highest = profile.relative[:steps_used].max() if study.leading_profile is study.profile else 1
    start = (
        f", from {in_words(clock.start)}"
        if clock.start and clock.dates is study.leading_profile.dates
        else ""
    )
    peak = f" Its peak is not among them: they reach {100 * highest:.4g}% of it." if highest < 1 else ""
    return (
        f"The mission uses only part of the profile: {hours:,.10g} of its {profile.hours:,.10g} hours{start}."
        f"{peak} To use all of it, set hours = {profile.hours:.10g}."
    )


def _outages_that_never_happen(study: Study) -> Iterator[str]:
    clock = study.clock
    repeats = clock.cycle and clock.hours >= clock.cycle
    on_leap_day = []
    outside_profile = []
    for component in study.components:
        for outage in (component.planned_outages or "").split(";"):
            if re.search(r"feb\w*\.? ?29|29 ?feb", outage, re.IGNORECASE):
                if not clock.planned_outages(outage):
                    on_leap_day.append(component.name)
            elif repeats and outages_by_date(outage, leap=True) and not clock.planned_outages(outage):
                outside_profile.append(f"{component.name} ({outage.strip()})")
    if on_leap_day:
        names = short_list(on_leap_day)
        yield f"The mission has no 29 February, so these planned outages never happen: {names}."
    if outside_profile:
        yield (
            "The calendar repeats with the profile, which lacks the day on which these planned outages "
            f"begin, so they never happen: {short_list(outside_profile)}. "
            "Complete the profile's year, or move them."
        )
