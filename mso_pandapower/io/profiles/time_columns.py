"""The time of each row of a profile, from whatever columns tell it."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.counted_times import (
    advances_like_time,
    are_step_ends,
    read_counts,
    undated_timeline,
    with_times_of_day,
)
from mso_pandapower.io.profiles.time_cells import (
    DAY,
    HOUR,
    Timestamp,
    interval_ends,
    is_timestamp,
    midnight,
    month_number,
    read_timestamp,
    time_of_day,
)
from mso_pandapower.io.profiles.timeline import Conventions, Timeline, unreadable_time, usual_step
from mso_pandapower.io.tables.cells import is_number, to_number
from mso_pandapower.io.tables.sheets import Sheet

# Years that begin on a Monday, as the calendar of an undated study does.
_COMMON_YEAR = 2001
_LEAP_YEAR = 2024
# 1970-01-01 and 1899-12-30.
_UNIX_EPOCH = 719_163 * DAY
_SPREADSHEET_EPOCH = 693_594 * DAY


def possible_timelines(sheet: Sheet, columns: Collection[int], conventions: Conventions) -> list[Timeline]:
    """A timeline for each order of day and month that fits. `columns` are those that may tell the time."""
    first_cells = _first_cells(sheet, columns)
    dated = [column for column, cell in first_cells.items() if _is_date(cell, sheet.header[column])]
    parts: dict[str, int] = {}
    for column, cell in first_cells.items():
        part = "clock" if time_of_day(cell) is not None else headers.part_of_time(sheet.header[column])
        if part and column not in dated:
            parts.setdefault(part, column)

    if dated:
        return _from_timestamps(sheet, dated, parts, conventions)
    if "day" in parts and ("month" in parts or "year" in parts):
        return [with_times_of_day(sheet, _from_date_parts(sheet, parts), parts, conventions)]
    for column in [parts["time"]] if "time" in parts else first_cells:
        may_be_serial = "time" in parts or advances_like_time(sheet, column)
        if may_be_serial and (dates := _from_serial_dates(sheet, column)):
            return [with_times_of_day(sheet, dates, parts, conventions)]
    timeline = undated_timeline(sheet, parts, conventions)
    return [timeline] if timeline else []


def _first_cells(sheet: Sheet, columns: Collection[int]) -> dict[int, object]:
    """The first value of each column that is worth trying, in the order in which to try them."""

    def rank(column: int) -> tuple[bool, bool]:
        # Content decides, since pandas leaves its index column without a header. But starts come before
        # ends, and then named columns come first.
        header = sheet.header[column]
        return headers.marks_the_end(header), not headers.mentions_time(header)

    cells = {column: sheet.first_value(column) for column in columns}
    usable = [at for at in columns if cells[at] is not None and not headers.is_bookkeeping(sheet.header[at])]
    return {column: cells[column] for column in sorted(usable, key=rank)}


def _is_date(cell: object, header: str) -> bool:
    # 20240101 may as well be a meter's number.
    could_be = not is_number(cell) or not header or headers.mentions_time(header)
    return could_be and is_timestamp(cell)


def _from_timestamps(
    sheet: Sheet, dated: list[int], parts: dict[str, int], conventions: Conventions
) -> list[Timeline]:
    """The first of the `dated` columns must be readable. The others are used if they are."""
    timelines = []
    failed_rows = []
    preferred = True if conventions.day_first is None else conventions.day_first
    for day_first in (preferred, not preferred):
        stamps = {column: _readable_timestamps(sheet, column, day_first) for column in dated}
        readable = [column for column in dated if len(stamps[column]) == len(sheet.records)]
        if dated[0] not in readable:
            failed_rows.append(len(stamps[dated[0]]))
            continue
        found = [_of_column(sheet, column, stamps[column], day_first, conventions) for column in readable]
        with_times = [each for each in found if any(second % DAY for second in each.seconds)]
        if with_times:
            timeline = _on_local_clock(with_times)
        else:
            timeline = with_times_of_day(sheet, found[0], parts, conventions)
        if timeline not in timelines:
            timelines.append(timeline)
    if not timelines:
        # The order of day and month that got further is more likely the one meant.
        raise unreadable_time(sheet, dated[0], max(failed_rows))
    return timelines


def _readable_timestamps(sheet: Sheet, column: int, day_first: bool) -> list[Timestamp]:
    """Those of a column, up to the first cell that is none."""
    stamps = []
    for cell in sheet.column(column):
        stamp = read_timestamp(cell, day_first)
        if stamp is None:
            break
        stamps.append(stamp)
    return stamps


def _of_column(
    sheet: Sheet, column: int, stamps: list[Timestamp], day_first: bool, conventions: Conventions
) -> Timeline:
    cells = sheet.column(column)
    header = sheet.header[column]
    seconds = [stamp.seconds for stamp in stamps]
    offsets = _utc_offsets(stamps, header, conventions)
    timeline = Timeline(seconds, [column], is_dated=True, offsets=offsets)
    if len(interval_ends(cells[0])) == 2:
        ends = [read_timestamp(interval_ends(cell)[-1], day_first) for cell in cells]
        if all(ends):
            timeline.lengths = [end.seconds - start for end, start in zip(ends, seconds, strict=True) if end]
    elif any(stamp.clock for stamp in stamps):
        may_guess = not (conventions.is_known_source or offsets or headers.marks_the_start(header))
        if conventions.marks_step_end or are_step_ends(header, [stamp.clock for stamp in stamps]):
            timeline.marks_step_end = True
        elif may_guess and _ends_whole_days(seconds):
            timeline.marks_step_end = True
            timeline.step_end_is_guessed = True
    return timeline


def _utc_offsets(stamps: list[Timestamp], header: str, conventions: Conventions) -> list[int] | None:
    """The cells' own if each has one, or else the one that holds for the whole column."""
    offsets = [stamp.offset for stamp in stamps if stamp.offset is not None]
    if len(offsets) == len(stamps):
        return offsets
    fixed = 0 if conventions.is_utc else headers.utc_offset(header)
    return None if fixed is None else [fixed] * len(stamps)


def _ends_whole_days(seconds: list[int]) -> bool:
    """Whether the times run from one step after midnight on the first day to midnight after the last."""
    step = usual_step(seconds)
    return step <= HOUR and min(seconds) % DAY == step and max(seconds) % DAY == 0


def _on_local_clock(timelines: list[Timeline]) -> Timeline:
    """A column in UTC beside one in local time gives the offsets."""
    in_utc = [each for each in timelines if each.offsets and not any(each.offsets)]
    if not in_utc:
        return timelines[0]
    local = next((each for each in timelines if each not in in_utc), None)
    if local is None:
        return in_utc[0]
    utc = next((each for each in in_utc if each.marks_step_end == local.marks_step_end), None)
    if utc is None:
        return in_utc[0]
    offsets = [time - utc_time for time, utc_time in zip(local.seconds, utc.seconds, strict=True)]
    if not _are_of_one_time_zone(offsets):
        return in_utc[0]
    return replace(local, columns=local.columns + utc.columns, offsets=offsets)


def _are_of_one_time_zone(offsets: list[int]) -> bool:
    are_possible = all(abs(offset) <= 14 * HOUR and offset % (HOUR // 4) == 0 for offset in offsets)
    return are_possible and max(offsets) - min(offsets) <= HOUR


def _from_date_parts(sheet: Sheet, parts: dict[str, int]) -> Timeline:
    """Year, month and day in columns of their own. Without a month, the day is that of the year."""
    days = read_counts(sheet, parts["day"], 1)
    months = _months(sheet, parts["month"]) if "month" in parts else [1] * len(days)
    if "year" in parts:
        years = [year + 2000 if year < 100 else year for year in read_counts(sheet, parts["year"], 1)]
    else:
        years = _assumed_years(months, days)
    seconds = []
    for index, (year, month, day) in enumerate(zip(years, months, days, strict=True)):
        start = midnight(year, month, day if "month" in parts else 1)
        if start is None:
            where = sheet.where(sheet.row_number(index), parts["day"])
            raise InputError(f"{where}: there is no day {day} in month {month} of {year}. Correct the date.")
        seconds.append(start if "month" in parts else start + (day - 1) * DAY)
    columns = [parts[part] for part in ("day", "month", "year") if part in parts]
    return Timeline(seconds, columns, is_dated=True)


def _months(sheet: Sheet, column: int) -> list[int]:
    from_names = [month_number(cell) or 0 for cell in sheet.column(column)]
    return from_names if all(from_names) else read_counts(sheet, column, 1)


def _assumed_years(months: list[int], days: list[int]) -> list[int]:
    """Years for dates that have none, such that a 29 February falls in a leap year."""
    year = 0
    years = [year]
    for before, after in pairwise(months):
        if before - after == 11:  # from December to January
            year += 1
        elif after - before == 11:
            year -= 1
        years.append(year)
    dates = list(zip(months, days, strict=True))
    leap_day = (2, 29)
    shift = _LEAP_YEAR - years[dates.index(leap_day)] if leap_day in dates else _COMMON_YEAR - min(years)
    return [year + shift for year in years]


def _from_serial_dates(sheet: Sheet, column: int) -> Timeline | None:
    """Unix seconds or milliseconds, or a spreadsheet's days. The size of the first number tells which."""
    cell = sheet.column(column)[0]
    if not is_number(cell):
        return None
    first = to_number(cell, {"."}, hours=True)
    is_unix_seconds = 1e8 < first < 1e10
    is_unix_milliseconds = 1e11 < first < 1e13
    if is_unix_seconds or is_unix_milliseconds:
        seconds = [_UNIX_EPOCH + each for each in read_counts(sheet, column, 1 if is_unix_seconds else 1e-3)]
        return Timeline(seconds, [column], is_dated=True, offsets=[0] * len(seconds))
    if 20_000 < first < 80_000:
        # Days come with few decimals, so seconds are noise.
        minutes = read_counts(sheet, column, DAY / 60)
        return Timeline([_SPREADSHEET_EPOCH + 60 * each for each in minutes], [column], is_dated=True)
    return None
