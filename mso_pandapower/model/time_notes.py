"""What a user should know about how the profile and the calendar meet."""

import re
from collections.abc import Iterator

import numpy as np

from mso_pandapower.common.errors import some
from mso_pandapower.model.calendar import WEEK, outages_by_date
from mso_pandapower.model.dates import in_words
from mso_pandapower.model.entry import span_in_words
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.study import Study


def caveats_of_time(study: Study) -> Iterator[str]:
    yield from study.entry.notes
    yield from _missing_days(study)
    profile, clock = study.profile, study.clock
    if profile.is_constant or profile.probability is not None:
        return
    if profile.hours > study.options.hours + 1e-6:
        yield _used_in_part(study)
    if profile.dates is None:
        if clock.start:
            yield (
                "The profile has no dates, so its first value is taken as the load at start_date, "
                f"{in_words(clock.start)}. If it begins on another day, give it a column of times."
            )
        return
    groups = [group for strategy in study.strategies for group in groups_under(study, strategy)]
    has_shifts = any(clock.working_week(group.working_hours) for group in groups)
    has_seasons = any(clock.seasons(group.pm_seasons) for group in groups)
    has_outages = any(outages_by_date(each.planned_outages, leap=True) for each in study.components)
    if profile.dates.utc_offset == 0 and not profile.dates.clock_changes and (has_shifts or has_outages):
        yield (
            "The profile's times are UTC, so working hours and planned outages are in UTC too. For local "
            'time, give time_zone under [demand], like "America/Chicago", or convert the Series.'
        )
    if clock.dates is profile.dates and clock.entered + study.options.hours > profile.hours + 1e-6:
        ends = f"The mission outlasts the profile, which covers {span_in_words(profile)}."
        if clock.cycle is None:
            drift = "dates" if profile.hours % WEEK == 0 else "dates and weekdays"
            yield f"{ends} The load then repeats while the calendar goes on, so it falls on other {drift}."
        elif has_shifts or has_seasons or has_outages:
            yield f"{ends} It then repeats, and its calendar with it, weekdays included."


def _used_in_part(study: Study) -> str:
    profile, hours, clock = study.mission_profile, study.options.hours, study.clock
    highest = profile.relative[: int(np.ceil(hours / profile.step_hours - 1e-9))].max()
    start = f", from {in_words(clock.start)}" if clock.start and clock.dates is study.profile.dates else ""
    peak = f" Its peak is not among them: they reach {100 * highest:.4g}% of it." if highest < 1 else ""
    return (
        f"The mission uses only part of the profile: {hours:,.10g} of its {profile.hours:,.10g} hours{start}."
        f"{peak} To use all of it, set hours = {profile.hours:.10g}."
    )


def _missing_days(study: Study) -> Iterator[str]:
    clock = study.clock
    parts = [
        (each.name, part) for each in study.components for part in (each.planned_outages or "").split(";")
    ]
    leap = [(name, part) for name, part in parts if re.search(r"feb\w*\.? ?29|29 ?feb", part, re.IGNORECASE)]
    if names := [name for name, part in leap if not clock.planned_outages(part)]:
        yield f"The mission has no 29 February, so these planned outages never happen: {some(names)}."
    if clock.cycle and clock.hours >= clock.cycle:
        yearly = [each for each in parts if each not in leap and outages_by_date(each[1], leap=True)]
        if lost := [f"{name} ({part.strip()})" for name, part in yearly if not clock.planned_outages(part)]:
            yield (
                "The calendar repeats with the profile, which lacks the day on which these planned outages "
                f"begin, so they never happen: {some(lost)}. Complete the profile's year, or move them."
            )
