"""Times that are not full timestamps: times of day, and numbered hours, minutes and periods.

`parts` gives the column of each part of a time. Its keys are those of `time_headers.part_of_time`, and
"clock" for times of day like 13:00.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.time_cells import DAY, HOUR, time_of_day
from mso_pandapower.io.profiles.timeline import (
    FIX_THE_TIMES,
    Conventions,
    Timeline,
    unreadable_time,
    usual_step,
)
from mso_pandapower.io.tables.cells import CellError, is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet

_MINUTES_PER_DAY = 1440
_USUAL_PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
# "HE01" and "00 - 01".
_HOUR_LABEL = re.compile(r"he? ?(?P<number>\d\d?)|(?P<start>\d\d?) ?[-–] ?\d\d?", re.IGNORECASE)
# "1,000" and "1.000".
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
# "(s)", "[sec]" and "(days)".
_SECONDS_OR_DAYS = re.compile(r"[(\[](?:s|sec|d)\w*[)\]]")


class _TimesOfDay(NamedTuple):
    seconds: list[int]
    columns: list[int]
    # None if these columns do not tell.
    marks_step_end: bool | None = None


def are_step_ends(header: str, times_of_day: list[int]) -> bool:
    """Whether the header says so, or the times leave out 00:00 and reach 24:00."""
    return headers.marks_the_end(header) or (min(times_of_day) > 0 and max(times_of_day) >= DAY)


def with_times_of_day(
    sheet: Sheet, dates: Timeline, parts: dict[str, int], conventions: Conventions
) -> Timeline:
    """Dates, with the time of day that other columns add."""
    days = dates.seconds
    has_times_already = any(day % DAY for day in days)
    is_daily = len(set(days)) == len(days) and "clock" not in parts
    if has_times_already or is_daily:
        return dates
    offsets = dates.offsets
    if "clock" in parts:
        times = _from_clock(sheet, parts["clock"])
        offset = headers.utc_offset(sheet.header[parts["clock"]])
        if offset is not None:
            offsets = [offset] * len(days)
    elif "hour" in parts or ("time" in parts and parts["time"] not in dates.columns):
        times = _from_hours(sheet, parts, days)
    elif "period" in parts:
        times = _from_periods(sheet, parts["period"], days, conventions)
    else:
        return dates
    if max(times.seconds) > DAY + HOUR:
        # The count runs through the whole profile rather than through each day.
        days_before_first_row = min(times.seconds) // DAY
        days = [min(days) - days_before_first_row * DAY] * len(days)
    return replace(
        dates,
        seconds=[day + time for day, time in zip(days, times.seconds, strict=True)],
        columns=dates.columns + times.columns,
        offsets=offsets,
        marks_step_end=dates.marks_step_end if times.marks_step_end is None else times.marks_step_end,
        days=days,
    )


def _from_clock(sheet: Sheet, column: int) -> _TimesOfDay:
    seconds = _clock_seconds(sheet, column)
    # Of an interval like 13:00-14:00, the start was read.
    are_intervals = "-" in str(sheet.column(column)[0])
    return _TimesOfDay(seconds, [column], not are_intervals and are_step_ends(sheet.header[column], seconds))


def _from_hours(sheet: Sheet, parts: dict[str, int], days: list[int]) -> _TimesOfDay:
    """Numbered hours, with the minutes or periods that divide them if an hour has several rows."""
    column = parts["hour"] if "hour" in parts else parts["time"]
    hours = read_counts(sheet, column, HOUR)
    if "hour" not in parts and max(hours) > DAY + HOUR:
        hours = [_hhmm_to_seconds(time // HOUR) for time in hours]
    are_ends = are_step_ends(sheet.header[column], hours)
    finer = next((part for part in ("minute", "period") if part in parts), None)
    rows_by_hour = Counter(zip(days, hours, strict=True))
    if finer is None or len(rows_by_hour) > 0.9 * len(days):
        return _TimesOfDay(hours, [column], are_ends)

    counts = read_counts(sheet, parts[finer], 1)
    if finer == "minute":
        within_hour = [60 * minute for minute in counts]
        marks_step_end = max(counts) == 60
    else:
        # The fullest hours may be those that are repeated when the clocks go back.
        _, periods_per_hour = rows_by_hour.most_common(3)[-1]
        first = min(counts)
        within_hour = [(period - first) % periods_per_hour * HOUR // periods_per_hour for period in counts]
        marks_step_end = None
    # Hours from 1 to 24 are numbers of hours. A lone 24:00 is only the end of the day.
    if are_ends and min(hours) > 0:
        hours = [hour - HOUR for hour in hours]
    seconds = [hour + rest for hour, rest in zip(hours, within_hour, strict=True)]
    return _TimesOfDay(seconds, [column, parts[finer]], marks_step_end)


def _hhmm_to_seconds(number: int) -> int:
    """For times of day that are written as 0030 to 2400."""
    hours, minutes = divmod(number, 100)
    return hours * HOUR + minutes * 60


def _from_periods(sheet: Sheet, column: int, days: list[int], conventions: Conventions) -> _TimesOfDay:
    numbers = read_counts(sheet, column, 1)
    # Periods count from 1, unless there is a lower number.
    first = min(min(numbers), 1)
    length = conventions.period_seconds or _period_length([number - first + 1 for number in numbers], days)
    if not length:
        raise InputError(
            f"{sheet.where(sheet.header_number, column)}: no whole day shows how long a period is. Give "
            "step_hours."
        )
    return _TimesOfDay([(number - first) * length for number in numbers], [column])


def _period_length(numbers: list[int], days: list[int]) -> int | None:
    """In seconds, from how many periods a day has. `numbers` count from 1."""
    numbers_by_day = defaultdict(list)
    for day, number in zip(days, numbers, strict=True):
        numbers_by_day[day].append(number)
    each_day = [numbers_by_day[day] for day in sorted(numbers_by_day)]
    counts = [max(of_day) for of_day in each_day]
    if len(each_day) > 1 and min(each_day[1]) > max(each_day[0]):
        # The numbers run on from one day to the next.
        counts = [after - before for before, after in pairwise([0, *counts])]
    # The last day may be cut short, and one on which the clocks change is an hour off.
    whole_days = [count for count in counts if count in _USUAL_PERIODS_PER_DAY]
    if not whole_days:
        whole_days = [count for count in counts[:-1] if count > 0 and _MINUTES_PER_DAY % count == 0]
    if not whole_days:
        return None
    periods_per_day, _ = Counter(whole_days).most_common(1)[0]
    return DAY // periods_per_day


def undated_timeline(sheet: Sheet, parts: dict[str, int], conventions: Conventions) -> Timeline | None:
    """The times of a table without dates, if any column tells them."""
    if timeline := _from_numbered_days(sheet, parts, conventions):
        return timeline
    if "clock" in parts:
        return Timeline(_across_midnights(_clock_seconds(sheet, parts["clock"])), [parts["clock"]])
    if "hour" in parts and "minute" in parts:
        times = _from_hours(sheet, parts, days=[0] * len(sheet.records))
        return Timeline(_across_midnights(times.seconds), times.columns)
    if "hour" in parts:
        return Timeline(_across_midnights(read_counts(sheet, parts["hour"], HOUR)), [parts["hour"]])
    if "minute" in parts:
        seconds = read_counts(sheet, parts["minute"], 60)
        if len(set(seconds)) == len(sheet.records):
            return Timeline(seconds, [parts["minute"]])
    if "time" in parts:
        return _from_bare_numbers(sheet, parts["time"])
    if "period" in parts and _holds_only_numbers(sheet, parts["period"]):
        return _from_undated_periods(sheet, parts["period"], conventions)
    return None


def _holds_only_numbers(sheet: Sheet, column: int) -> bool:
    return all(map(is_number, sheet.column(column)))


def _from_numbered_days(sheet: Sheet, parts: dict[str, int], conventions: Conventions) -> Timeline | None:
    has_day_numbers = "day" in parts and _holds_only_numbers(sheet, parts["day"])
    if not has_day_numbers or not parts.keys() & {"clock", "hour", "period"}:
        return None
    days = Timeline(read_counts(sheet, parts["day"], DAY), [parts["day"]])
    timeline = with_times_of_day(sheet, days, parts, conventions)
    # Days of the week or month come round again.
    if len(set(timeline.seconds)) == len(sheet.records) and len(timeline.columns) > 1:
        return replace(timeline, columns=timeline.columns[::-1], days=None)
    return None


def _from_bare_numbers(sheet: Sheet, column: int) -> Timeline:
    """Numbers under a header like "time" are taken as hours only if they go up by one."""
    seconds = _across_midnights(read_counts(sheet, column, HOUR))
    if usual_step(seconds) != HOUR or _SECONDS_OR_DAYS.search(sheet.header[column]):
        raise InputError(
            f"{sheet.where(sheet.header_number, column)}: these numbers have no unit that is "
            f"read. Name the column 'hour' or 'minute' if that is what they count. {FIX_THE_TIMES}"
        )
    return Timeline(seconds, [column])


def _from_undated_periods(sheet: Sheet, column: int, conventions: Conventions) -> Timeline | None:
    numbers = read_counts(sheet, column, 1)
    periods_per_day = len(set(numbers))
    repeats = len(numbers) > periods_per_day
    if not conventions.period_seconds and not (repeats and periods_per_day in _USUAL_PERIODS_PER_DAY):
        return None
    length = conventions.period_seconds or DAY // periods_per_day
    first = min(numbers)
    seconds = [numbers[0] * length]
    periods_of_earlier_days = 0
    for before, number in pairwise(numbers):
        if repeats and number == first and before > first:
            periods_of_earlier_days += periods_per_day
        seconds.append((number + periods_of_earlier_days) * length)
    return Timeline(seconds, [column])


def advances_like_time(sheet: Sheet, column: int) -> bool:
    """Whether numbers move on evenly, as times do, and otherwise than a count of rows or of a day's hours."""
    cells = sheet.column(column)
    if len(cells) < 12 or not all(map(is_number, cells)):
        return False
    try:
        # Counted in millionths, since counts are rounded.
        numbers = np.array(read_counts(sheet, column, 1e6), float) / 1e6
    except InputError:
        return False
    steps = np.diff(numbers)
    usual = float(np.median(steps))
    is_even = np.isclose(steps, usual, rtol=0.05, atol=0)
    is_hourly = abs(usual) == 1 and (is_even.all() or len(set(numbers)) in (24, 25))
    return bool(usual and is_even.mean() > 0.9 and not is_hourly)


def _clock_seconds(sheet: Sheet, column: int) -> list[int]:
    seconds = [time_of_day(cell) for cell in sheet.column(column)]
    if None in seconds:
        raise unreadable_time(sheet, column, seconds.index(None))
    return [second for second in seconds if second is not None]


def read_counts(sheet: Sheet, column: int, unit: float) -> list[int]:
    """The numbers of a column, each multiplied by `unit` and rounded."""
    cells = sheet.column(column)
    # A counter that passes 999 may go on with 1,000 or 1.000.
    marks = sheet.decimal_marks([column]) if "999" not in cells else set()
    counts = []
    for index, cell in enumerate(cells):
        if not marks and isinstance(cell, str) and _THOUSANDS.fullmatch(cell):
            cell = re.sub(r"\D", "", cell)
        if unit == HOUR and (label := _HOUR_LABEL.fullmatch(str(cell))):
            cell = label["number"] or label["start"]
        try:
            counts.append(round(to_number(cell, marks, hours=True) * unit))
        except (CellError, OverflowError):
            raise unreadable_time(sheet, column, index) from None
    return counts


def _across_midnights(seconds: list[int]) -> list[int]:
    """Times of day, which start again each midnight, as times since the first midnight."""
    if max(seconds) > DAY:
        return seconds
    since_start = seconds[:1]
    days = 0
    for earlier, later in pairwise(seconds):
        if later - earlier < -DAY / 2:
            days += 1
        since_start.append(later + days * DAY)
    return since_start
