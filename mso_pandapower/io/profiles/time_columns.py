"""The time of each row of a profile, from whatever columns tell it."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.counted_times import are_ends, counted, ticks, undated, within_days
from mso_pandapower.io.profiles.time_cells import (
    DAY,
    HOUR,
    ends_of,
    midnight,
    month_number,
    stamp,
    time_of_day,
)
from mso_pandapower.io.profiles.timeline import Habits, Timeline, unreadable, usual_step
from mso_pandapower.io.tables.cells import is_empty, is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet

# Years that begin on a Monday, as the calendar of an undated study does.
_COMMON_YEAR, _LEAP_YEAR = 2001, 2024
_UNIX, _SPREADSHEET = 719_163 * DAY, 693_594 * DAY


def timelines(sheet: Sheet, others: Collection[int], habits: Habits) -> list[Timeline]:
    """A reading for each order of day and month that fits. `others` are the columns that may tell time."""
    firsts = {at: next((cell for cell in sheet.column(at) if not is_empty(cell)), None) for at in others}
    usable = [at for at in others if firsts[at] is not None and not headers.is_bookkeeping(sheet.header[at])]
    # Content decides, since pandas leaves its index column without a header. Named columns come first.
    usable.sort(
        key=lambda at: (headers.marks_the_end(sheet.header[at]), not headers.mentions_time(sheet.header[at]))
    )
    dated = [at for at in usable if _is_stamp(firsts[at], sheet.header[at])]
    parts: dict[str, int] = {}
    for at in usable:
        part = "clock" if time_of_day(firsts[at]) is not None else headers.part_of_time(sheet.header[at])
        if part and at not in dated:
            parts.setdefault(part, at)
    if dated:
        return _from_stamps(sheet, dated, parts, habits)
    if ("month" in parts and "day" in parts) or ("year" in parts and "day" in parts):
        return [within_days(sheet, _from_parts(sheet, parts), parts, habits)]
    for at in [parts["time"]] if "time" in parts else (at for at in usable if ticks(sheet, at)):
        if numbers := _serial_dates(sheet, at):
            return [within_days(sheet, numbers, parts, habits)]
    return undated(sheet, parts, habits)


def _is_stamp(cell: object, header: str) -> bool:
    # 20240101 may as well be a meter's number.
    could_be = not is_number(cell) or not header or headers.mentions_time(header)
    return could_be and bool(stamp(cell, True) or stamp(cell, False))


def _from_stamps(sheet: Sheet, dated: list[int], parts: dict[str, int], habits: Habits) -> list[Timeline]:
    readings, unread = [], list[tuple[int, int]]()
    for day_first in (True, False) if habits.day_first is None else (habits.day_first, not habits.day_first):
        found = [_stamped(sheet, at, day_first, habits) for at in dated]
        if isinstance(found[0], int):
            unread.append((found[0], dated[0]))
            continue
        lines = [each for each in found if isinstance(each, Timeline)]
        timed = [each for each in lines if any(second % DAY for second in each.seconds)]
        reading = _on_local_clock(timed) if timed else within_days(sheet, lines[0], parts, habits)
        if reading not in readings:
            readings.append(reading)
    if not readings:
        raise unreadable(sheet, max(unread)[1], max(unread)[0])
    return readings


def _stamped(sheet: Sheet, column: int, day_first: bool, habits: Habits) -> Timeline | int:
    """The timeline, or the position of the first cell that is no time."""
    cells, header = sheet.column(column), sheet.header[column]
    read = [stamp(cell, day_first) for cell in cells]
    if None in read:
        return read.index(None)
    stamps = [each for each in read if each]
    offsets: list[int] | None = [each.offset for each in stamps if each.offset is not None]
    if len(offsets or ()) < len(stamps):
        fixed = 0 if habits.is_utc else headers.utc_offset(header)
        offsets = None if fixed is None else [fixed] * len(stamps)
    line = Timeline([each.seconds for each in stamps], [column], True, offsets)
    if len(ends_of(cells[0])) == 2:
        ends = [stamp(ends_of(cell)[-1], day_first) for cell in cells]
        if all(ends):
            line.lengths = [end.seconds - at for end, at in zip(ends, line.seconds, strict=True) if end]
    elif any(each.clock for each in stamps):
        line.stamps_the_end = habits.stamps_the_end or are_ends(header, [each.clock for each in stamps])
        if not (line.stamps_the_end or habits.is_known or offsets or headers.marks_the_start(header)):
            line.stamps_the_end = line.seems_to_stamp_the_end = _ends_whole_days(line.seconds)
    return line


def _ends_whole_days(seconds: list[int]) -> bool:
    """From 01:00 on the first day to midnight after the last."""
    step, first, last = usual_step(seconds), min(seconds), max(seconds)
    return step <= HOUR and first % DAY == step and last % DAY == 0


def _on_local_clock(lines: list[Timeline]) -> Timeline:
    """A column in UTC beside one in local time gives the offsets."""
    utc = [each for each in lines if each.offsets and not any(each.offsets)]
    local = next((each for each in lines if each not in utc), None)
    twin = next((each for each in utc if local and each.stamps_the_end == local.stamps_the_end), None)
    if local and twin:
        offsets = [a - b for a, b in zip(local.seconds, twin.seconds, strict=True)]
        if max(offsets) - min(offsets) <= HOUR and all(abs(o) <= 14 * HOUR and o % 900 == 0 for o in offsets):
            return replace(local, columns=local.columns + twin.columns, offsets=offsets)
    return utc[0] if utc else lines[0]


def _from_parts(sheet: Sheet, parts: dict[str, int]) -> Timeline:
    """Year, month and day in columns of their own. Without a month, the day is that of the year."""
    days = counted(sheet, parts["day"], 1)
    months = [1] * len(days)
    if "month" in parts:
        named = [month_number(cell) or 0 for cell in sheet.column(parts["month"])]
        months = named if all(named) else counted(sheet, parts["month"], 1)
    if "year" in parts:
        years = [year + 2000 * (year < 100) for year in counted(sheet, parts["year"], 1)]
    else:
        years, has_leap_day = [0], (2, 29) in zip(months, days, strict=True)
        for before, after in pairwise(months):
            years.append(years[-1] + (before - after == 11) - (after - before == 11))
        leap = years[list(zip(months, days, strict=True)).index((2, 29))] if has_leap_day else min(years)
        years = [year - leap + (_LEAP_YEAR if has_leap_day else _COMMON_YEAR) for year in years]
    seconds = []
    for index, (year, month, day) in enumerate(zip(years, months, days, strict=True)):
        if (start := midnight(year, month, day if "month" in parts else 1)) is None:
            where = sheet.where(list(sheet.records)[index], parts["day"])
            raise InputError(f"{where}: there is no day {day} in month {month} of {year}. Correct the date.")
        seconds.append(start if "month" in parts else start + (day - 1) * DAY)
    return Timeline(seconds, [parts[key] for key in ("day", "month", "year") if key in parts], True)


def _serial_dates(sheet: Sheet, column: int) -> Timeline | None:
    """Unix seconds or milliseconds, or a spreadsheet's days."""
    cell = sheet.column(column)[0]
    first = to_number(cell, {"."}, hours=True) if is_number(cell) else 0
    if 1e8 < first < 1e10 or 1e11 < first < 1e13:
        seconds = [_UNIX + each for each in counted(sheet, column, 1 if first < 1e10 else 1e-3)]
        return Timeline(seconds, [column], True, [0] * len(seconds))
    if 20_000 < first < 80_000:
        # Days come with few decimals, so seconds are noise.
        return Timeline(
            [_SPREADSHEET + 60 * each for each in counted(sheet, column, DAY / 60)], [column], True
        )
    return None
