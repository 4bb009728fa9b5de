"""Picks the timeline that fits a profile best, and warns of time columns that were not read."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.counted_times import advances_like_time
from mso_pandapower.io.profiles.step_check import EARLIEST, LATEST, StepCheck, Timing
from mso_pandapower.io.profiles.time_cells import (
    is_timestamp,
    read_timestamp,
    resembles_serial,
    resembles_time,
    to_datetime,
)
from mso_pandapower.io.profiles.time_columns import possible_timelines
from mso_pandapower.io.profiles.timeline import FIX_THE_TIMES, MAX_PROBLEMS, Conventions
from mso_pandapower.io.tables.sheets import Sheet, first_problems

# How far a second column of times may be from the first, beyond one step, and still tell the same time.
_SAME_TIME_HOURS = 39


def timing_of(
    sheet: Sheet, loads: Collection[int], conventions: Conventions, blank: Collection[int] = ()
) -> Timing:
    """`loads` are the columns of load, and `blank` the positions of the rows that have none."""
    as_written = Timing(order=list(range(len(sheet.records))))
    if len(sheet.records) < 2:
        return as_written
    others = [column for column in range(len(sheet.header)) if column not in loads]
    timelines = possible_timelines(sheet, others, conventions)
    timings = [StepCheck(sheet, timeline, conventions, blank).best_timing() for timeline in timelines]
    timing = _best_of(sheet, timings, conventions) if timings else as_written
    if unread := [column for column in others if _is_unread_time(sheet, column, timing)]:
        timing.notes.append(_unread_note(sheet, unread, timing))
    return timing


def _best_of(sheet: Sheet, timings: list[Timing], conventions: Conventions) -> Timing:
    """01/02/2024 has two readings. Mostly, only the right one gives even steps."""

    def flaws(timing: Timing) -> tuple[int, int]:
        doubts = len(timing.notes)
        if not conventions.is_known_source:
            doubts += timing.assumed_clock_changes
        return len(timing.problems), doubts

    best = min(timings, key=flaws)
    if best.problems:
        raise InputError(*first_problems(best.problems, sheet.place, MAX_PROBLEMS))
    equally_good = [each for each in timings if flaws(each) == flaws(best)]
    if len(equally_good) == 1 or conventions.day_first is not None:
        return best
    if len({each.step_hours for each in equally_good}) > 1:
        raise InputError(f"{sheet.place}: the dates may have the day or the month first. {FIX_THE_TIMES}")
    cell = sheet.column(best.columns[0])[0]
    if "." in str(cell)[:3]:
        # Dates with points, like 01.02.2024, have the day first.
        return best
    best.notes.append(
        f"{sheet.where(sheet.header_number, best.columns[0])}: {quoted(cell)} may have the day or the month "
        "first, so it does not set the calendar. Write dates like 2024-01-31, or give start_date."
    )
    return replace(best, dates=None)


def _unread_note(sheet: Sheet, unread: list[int], timing: Timing) -> str:
    names = [quoted(sheet.header[column] or f"number {column + 1}") for column in unread]
    if timing.columns:
        taken = (
            f"The times come from {short_list(quoted(sheet.header[column]) for column in timing.columns)}."
        )
    else:
        taken = "The rows are taken in their order, each as an hour unless step_hours is given."
    return (
        f"{sheet.place}: these columns look like time, but were not read: {short_list(names)}. {taken} If "
        "that is wrong, give one column of times like 2024-01-31 13:00."
    )


def _is_unread_time(sheet: Sheet, column: int, timing: Timing) -> bool:
    """Whether a column that was not read looks like time, and could change the timing."""
    header = sheet.header[column]
    first = sheet.first_value(column)
    if column in timing.columns or first is None or headers.is_bookkeeping(header):
        return False
    cells = sheet.column(column)
    if timing.dates is not None:
        return not _agrees_with_dates(header, cells[timing.order[0]], cells[timing.order[-1]], timing)
    is_serial = resembles_serial(first) and first != cells[-1]
    advances = timing.step_hours is None and advances_like_time(sheet, column)
    return headers.mentions_time(header) or resembles_time(first) or is_serial or advances


def _agrees_with_dates(header: str, first: object, last: object, timing: Timing) -> bool:
    """Beside full dates, a column such as the weekday or the end of the interval says nothing new."""
    assert timing.dates and timing.step_hours
    if not (is_timestamp(first) and resembles_time(first)):
        return timing.step_hours < 24 or headers.part_of_time(header) not in ("hour", "period", "minute")
    first_date = timing.dates.at(0.0)
    last_date = timing.dates.at((len(timing.order) - 1) * timing.step_hours)
    hours = _SAME_TIME_HOURS + timing.step_hours
    return _is_near(first, first_date, hours) and _is_near(last, last_date, hours)


def _is_near(cell: object, date: dt.datetime, hours: float) -> bool:
    """With either the day or the month first."""
    stamps = (read_timestamp(cell, day_first=True), read_timestamp(cell, day_first=False))
    times = [to_datetime(stamp.seconds) for stamp in stamps if stamp and EARLIEST < stamp.seconds < LATEST]
    return any(abs(time - date) <= dt.timedelta(hours=hours) for time in times)
