"""Times of day, and hours, minutes and periods that are counted."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.time_cells import DAY, HOUR, time_of_day
from mso_pandapower.io.profiles.timeline import FIX, Habits, Timeline, unreadable, usual_step
from mso_pandapower.io.tables.cells import CellError, is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet

_USUAL_PERIODS = (24, 48, 96, 144, 288, 1440)
# "HE01" and "00 - 01".
_HOUR_LABEL = re.compile(r"he? ?(\d\d?)|(\d\d?) ?[-–] ?\d\d?", re.IGNORECASE)


def are_ends(header: str, within_day: list[int]) -> bool:
    return headers.marks_the_end(header) or (min(within_day) > 0 and max(within_day) >= DAY)


def within_days(sheet: Sheet, line: Timeline, parts: dict[str, int], habits: Habits) -> Timeline:
    """Dates, with the time of day that other columns add."""
    days = line.seconds
    if any(day % DAY for day in days) or (len(set(days)) == len(days) and "clock" not in parts):
        return line
    if "clock" in parts:
        within, used = _clock_seconds(sheet, parts["clock"]), [parts["clock"]]
        header = sheet.header[used[0]]
        offset = headers.utc_offset(header)
        line = replace(line, offsets=line.offsets if offset is None else [offset] * len(days))
        line.stamps_the_end = "-" not in str(sheet.column(used[0])[0]) and are_ends(header, within)
    elif "hour" in parts or ("time" in parts and parts["time"] not in line.columns):
        within, used = _hours(sheet, parts, days, line)
    elif "period" in parts:
        within, used = _periods(sheet, parts["period"], days, habits), [parts["period"]]
    else:
        return line
    if max(within) > DAY + HOUR:
        # The count runs through the whole profile rather than through each day.
        first = min(within)
        days = [min(days) - first // DAY * DAY] * len(days)
    seconds = [a + b for a, b in zip(days, within, strict=True)]
    return replace(line, seconds=seconds, columns=line.columns + used, days=days)


def _hours(
    sheet: Sheet, parts: dict[str, int], days: list[int], line: Timeline
) -> tuple[list[int], list[int]]:
    column = parts.get("hour", parts.get("time", 0))
    within, used = counted(sheet, column, HOUR), [column]
    if "hour" not in parts and max(within) > DAY + HOUR:
        # 0030 to 2400.
        within = [each // HOUR // 100 * HOUR + each // HOUR % 100 * 60 for each in within]
    ends = are_ends(sheet.header[column], within)
    finer = next((key for key in ("minute", "period") if key in parts), None)
    if finer is None or len(set(zip(days, within, strict=True))) > 0.9 * len(days):
        line.stamps_the_end = ends
        return within, used
    counts = counted(sheet, parts[finer], 1)
    if finer == "minute":
        extra = [60 * each for each in counts]
        line.stamps_the_end = max(counts) == 60
    else:
        lowest, each_hour = min(counts), max(Counter(zip(days, within, strict=True)).most_common(3)[-1][1], 1)
        extra = [(each - lowest) % each_hour * HOUR // each_hour for each in counts]
    # Hours from 1 to 24 are numbers of hours. A lone 24:00 is only the end of the day.
    is_numbered = ends and min(within) > 0
    return [a + b - HOUR * is_numbered for a, b in zip(within, extra, strict=True)], [column, parts[finer]]


def _periods(sheet: Sheet, column: int, days: list[int], habits: Habits) -> list[int]:
    numbers = counted(sheet, column, 1)
    first = min(min(numbers), 1)
    by_day = defaultdict(list)
    for day, number in zip(days, numbers, strict=True):
        by_day[day].append(number - first + 1)
    lasts = [max(by_day[day]) for day in sorted(by_day)]
    if len(lasts) > 1 and min(by_day[sorted(by_day)[1]]) > lasts[0]:
        lasts = [after - before for before, after in pairwise([0, *lasts])]
    # The last day may be cut short, and one on which the clocks change is an hour off.
    counts = [count for count in lasts if count in _USUAL_PERIODS] or [
        count for count in lasts[:-1] if count > 0 and 1440 % count == 0
    ]
    length = habits.period or (DAY // Counter(counts).most_common(1)[0][0] if counts else 0)
    if not length:
        raise InputError(
            f"{sheet.where(sheet.header_number, column)}: no whole day shows how long a period is. Give "
            "step_hours under [demand]."
        )
    return [(number - first) * length for number in numbers]


def undated(sheet: Sheet, parts: dict[str, int], habits: Habits) -> list[Timeline]:
    line, rows = Timeline([], []), len(sheet.records)
    numbered = "day" in parts and all(map(is_number, sheet.column(parts["day"])))
    if numbered and parts.keys() & {"clock", "hour", "period"}:
        days = Timeline(counted(sheet, parts["day"], DAY), [parts["day"]])
        line = within_days(sheet, days, parts, habits)
        # Days of the week or month come round again.
        if len(set(line.seconds)) == rows and len(line.columns) > 1:
            return [replace(line, columns=line.columns[::-1], days=None)]
    if "clock" in parts:
        return [Timeline(_unwrap(_clock_seconds(sheet, parts["clock"])), [parts["clock"]])]
    if "hour" in parts:
        seconds, columns = _hours(sheet, parts, [0] * rows, line) if "minute" in parts else ([], [])
        return [Timeline(_unwrap(seconds or counted(sheet, parts["hour"], HOUR)), columns or [parts["hour"]])]
    if "minute" in parts and len(set(minutes := counted(sheet, parts["minute"], 60))) == rows:
        return [Timeline(minutes, [parts["minute"]])]
    if "time" in parts:
        seconds = _unwrap(counted(sheet, parts["time"], HOUR))
        if usual_step(seconds) != HOUR or re.search(r"[(\[](?:s|sec|d)\w*[)\]]", sheet.header[parts["time"]]):
            raise InputError(
                f"{sheet.where(sheet.header_number, parts['time'])}: these numbers have no unit that is "
                f"read. Name the column 'hour' or 'minute' if that is what they count. {FIX}"
            )
        return [Timeline(seconds, [parts["time"]])]
    if "period" in parts and all(map(is_number, sheet.column(parts["period"]))):
        numbers = counted(sheet, parts["period"], 1)
        count = len(set(numbers))
        if habits.period or (count in _USUAL_PERIODS and rows > count):
            length, first = habits.period or DAY // count, min(numbers)
            passed, a_round = [0], count * (rows > count)
            for before, after in pairwise(numbers):
                passed.append(passed[-1] + a_round * (after == first < before))
            return [
                Timeline([(a + b) * length for a, b in zip(numbers, passed, strict=True)], [parts["period"]])
            ]
    return []


def ticks(sheet: Sheet, column: int) -> bool:
    """Whether numbers move on evenly, as times do, and otherwise than a count of rows or of a day's hours."""
    cells = sheet.column(column)
    if len(cells) < 12 or not all(map(is_number, cells)):
        return False
    try:
        numbers = np.array(counted(sheet, column, 1e6), float) / 1e6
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
        raise unreadable(sheet, column, seconds.index(None))
    return [second for second in seconds if second is not None]


def counted(sheet: Sheet, column: int, unit: float) -> list[int]:
    cells = sheet.column(column)
    # A counter that passes 999 may go on with 1,000 or 1.000.
    marks = sheet.decimal_marks([column]) if "999" not in cells else set()
    seconds = []
    for index, cell in enumerate(cells):
        if not marks and isinstance(cell, str) and re.fullmatch(r"[1-9]\d?[.,]\d{3}", cell):
            cell = re.sub(r"\D", "", cell)
        if unit == HOUR and (label := _HOUR_LABEL.fullmatch(str(cell))):
            cell = label[1] or label[2]
        try:
            seconds.append(round(to_number(cell, marks, hours=True) * unit))
        except (CellError, OverflowError):
            raise unreadable(sheet, column, index) from None
    return seconds


def _unwrap(seconds: list[int]) -> list[int]:
    """Times of day start again each midnight."""
    if max(seconds) > DAY:
        return seconds
    unwrapped = seconds[:1]
    days = 0
    for earlier, later in pairwise(seconds):
        days += later - earlier < -DAY / 2
        unwrapped.append(later + days * DAY)
    return unwrapped
