"""A profile's rows in order of time, with their step and their dates."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from mso_pandapower.common.errors import InputError, some
from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.clock_changes import is_usual, may_be_skipped, may_change
from mso_pandapower.io.profiles.counted_times import ticks
from mso_pandapower.io.profiles.time_cells import DAY, HOUR, moment, resembles_serial, resembles_time, stamp
from mso_pandapower.io.profiles.time_columns import timelines
from mso_pandapower.io.profiles.timeline import FIX, Habits, Timeline, usual_step
from mso_pandapower.io.tables.cells import is_empty
from mso_pandapower.io.tables.sheets import Sheet, cut_short
from mso_pandapower.model.dates import FIRST_YEAR, LAST_YEAR, Dates

_EARLIEST, _LATEST = (dt.date(year, 1, 1).toordinal() * DAY for year in (FIRST_YEAR, LAST_YEAR))


@dataclass
class Timing:
    # The position of each step's row. A row that lasts several steps comes several times.
    order: list[int]
    # None if no column tells it.
    step_hours: float | None = None
    dates: Dates | None = None
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    jumps: int = 0


def timing_of(sheet: Sheet, values: Collection[int], habits: Habits, blank: Collection[int] = ()) -> Timing:
    """`values` are the columns of load, and `blank` the positions of the rows that have none."""
    others = [at for at in range(len(sheet.header)) if at not in values]
    if len(sheet.records) < 2:
        return Timing(list(range(len(sheet.records))))
    results = [_Check(sheet, line, habits, blank).best() for line in timelines(sheet, others, habits)]
    timing = _chosen(sheet, results, habits) if results else Timing(list(range(len(sheet.records))))
    if unused := [
        quoted(sheet.header[at] or f"number {at + 1}") for at in _passed_over(sheet, others, timing)
    ]:
        taken = (
            f"The times come from {some(quoted(sheet.header[at]) for at in timing.columns)}."
            if timing.columns
            else "The rows are taken in their order, each as an hour unless step_hours is given."
        )
        timing.notes.append(
            f"{sheet.place}: these columns look like time, but were not read: {some(unused)}. {taken} If "
            "that is wrong, give one column of times like 2024-01-31 13:00."
        )
    return timing


def _chosen(sheet: Sheet, results: list[Timing], habits: Habits) -> Timing:
    """01/02/2024 has two readings. Mostly, only the right one gives even steps."""

    def flaws(result: Timing) -> tuple[int, int]:
        return len(result.problems), len(result.notes) + result.jumps * (not habits.is_known)

    best = min(results, key=flaws)
    if best.problems:
        raise InputError(*cut_short(best.problems, sheet.place, 20))
    rivals = [each for each in results if flaws(each) == flaws(best)]
    if len(rivals) == 1 or habits.day_first is not None:
        return best
    if len({each.step_hours for each in rivals}) > 1:
        raise InputError(f"{sheet.place}: the dates may have the day or the month first. {FIX}")
    cell = sheet.column(best.columns[0])[0]
    if "." in str(cell)[:3]:
        return best
    best.notes.append(
        f"{sheet.where(sheet.header_number, best.columns[0])}: {quoted(cell)} may have the day or the month "
        "first, so it does not set the calendar. Write dates like 2024-01-31, or give start_date."
    )
    return replace(best, dates=None)


def _passed_over(sheet: Sheet, others: list[int], timing: Timing) -> Iterator[int]:
    for at in others:
        header, cells = sheet.header[at], sheet.column(at)
        first = next((cell for cell in cells if not is_empty(cell)), None)
        if at in timing.columns or first is None or headers.is_bookkeeping(header):
            continue
        if timing.dates is None:
            is_serial = resembles_serial(first) and first != cells[-1]
            is_clock = timing.step_hours is None and ticks(sheet, at)
            if headers.mentions_time(header) or resembles_time(first) or is_serial or is_clock:
                yield at
        elif not _agrees(header, [cells[timing.order[end]] for end in (0, -1)], timing):
            yield at


def _agrees(header: str, ends: list[object], timing: Timing) -> bool:
    """Beside full dates, a column such as the weekday or the end of the interval says nothing new."""
    assert timing.dates and timing.step_hours
    if not (stamp(ends[0], True) or stamp(ends[0], False)) or not resembles_time(ends[0]):
        return timing.step_hours < 24 or headers.part_of_time(header) not in ("hour", "period", "minute")
    own = [timing.dates.at(steps * timing.step_hours) for steps in (0, len(timing.order) - 1)]
    return all(
        any(
            abs(moment(found.seconds) - date) <= dt.timedelta(hours=39 + timing.step_hours)
            for found in (stamp(cell, True), stamp(cell, False))
            if found and _EARLIEST < found.seconds < _LATEST
        )
        for cell, date in zip(ends, own, strict=True)
    )


class _Check:
    """One reading of the times, tried in each order that its rows may have."""

    def __init__(self, sheet: Sheet, line: Timeline, habits: Habits, blank: Collection[int]) -> None:
        self.sheet, self.line, self.habits = sheet, line, habits
        self.numbers, self.cells = list(sheet.records), sheet.column(line.columns[0])
        offsets = line.offsets or [0] * len(line.seconds)
        self.step = usual_step([at - offset for at, offset in zip(line.seconds, offsets, strict=True)])
        self.lengths = self._lengths()
        self.step = min(self.lengths)
        self.local = [at - self.step * line.stamps_the_end for at in line.seconds]
        self.absolute = [at - offset for at, offset in zip(self.local, offsets, strict=True)]
        self.clocks_change = line.is_dated and line.offsets is None and max(self.lengths) <= HOUR
        skipped = self._skipped(blank) if self.clocks_change else set()
        self.rows = [row for row in range(len(self.local)) if row not in skipped]
        self.is_announced = habits.is_known or any(map(headers.names_local_time, sheet.header))

    def _lengths(self) -> list[int]:
        """An operator may go from hours to quarter hours within a file."""
        # An interval across a change of the clocks seems an hour longer or shorter.
        lengths = [length % HOUR or HOUR for length in self.line.lengths if abs(length) <= 2 * HOUR]
        is_mixed = len(lengths) == len(self.cells) and len(set(lengths)) > 1
        if is_mixed and min(lengths) >= 300 and not any(length % min(lengths) for length in lengths):
            return lengths
        return [self.step] * len(self.cells)

    def _skipped(self, blank: Collection[int]) -> set[int]:
        """The empty rows that some exports keep for the hour that the clocks skip."""
        hours = defaultdict(list)
        for row in blank:
            if may_be_skipped(self.local[row], self.habits.region):
                hours[self.local[row] // HOUR].append(row)
        whole = {
            hour // 24: rows for hour, rows in hours.items() if sum(self.lengths[r] for r in rows) == HOUR
        }
        return {row for rows in whole.values() for row in rows}

    def best(self) -> Timing:
        attempts = []
        for order in self._orders():
            attempts.append(self._tried(order))
            if not attempts[-1].problems:
                break
        return min(attempts, key=lambda attempt: len(attempt.problems))

    def _orders(self) -> Iterator[list[int]]:
        yield self.rows
        yield self.rows[::-1]
        # The quarter hours that repeat when the clocks go back must not be interleaved.
        seen, keys, days = Counter[int](), {}, self.line.days
        falls = sum(after < before for before, after in pairwise(self.absolute))
        is_falling = 2 * falls > len(self.absolute) and not days
        for row in self.rows[::-1] if is_falling else self.rows:
            at = self.absolute[row]
            seen[at] += 1
            repeat = seen[at] - 1 if self.clocks_change and may_change(at) and at % DAY >= HOUR else 0
            keys[row] = (days[row] if days else 0, at // HOUR, repeat, at)
        yield sorted(keys, key=keys.__getitem__)

    def _tried(self, order: list[int]) -> Timing:
        steps = [row for row in order for _ in range(self.lengths[row] // self.step)]
        timing = Timing(steps, self.step / HOUR, columns=self.line.columns)
        if order != self.rows and not self.habits.is_known:
            timing.notes.append(
                f"{self.sheet.place}: the rows are not in order of time, so they were sorted."
            )
        if self.line.seems_to_stamp_the_end:
            timing.notes.append(
                f"{self._where(order[0])}: the times begin a step after midnight and end at midnight, so "
                "each was taken as the end of its step. To be sure, put 'ending' or 'start' in the header."
            )
        changes, elapsed = [], 0
        for before, after in pairwise(order):
            due = self.local[before] + self.lengths[before]
            elapsed += self.lengths[before]
            jump = self.local[after] - due
            # A day of 23 numbered hours ends an hour before the night in which the jump shows.
            night = max(due, due + jump) if self.line.days and (due + jump) % DAY == 0 else due
            if self.absolute[after] - self.absolute[before] == self.lengths[before]:
                if jump:
                    changes.append((elapsed / HOUR, jump / HOUR))
            elif self.step >= DAY and not jump:
                # A day on which the clocks change is still one step.
                continue
            elif self.clocks_change and abs(jump) == HOUR and may_change(night):
                changes.append((self._hour_of_change(elapsed, due, jump), jump / HOUR))
                timing.jumps += 1
                if not (self.is_announced and is_usual(night, jump > 0, self.habits.region)):
                    timing.notes.append(
                        f"{self._where(after)}: the clock jumps by an hour at {quoted(self.cells[after])}. "
                        "This was taken as daylight saving, with no row missing or repeated. Add the UTC "
                        "offset to the times to be sure."
                    )
            else:
                timing.problems.append(self._uneven(before, after))
        if self.line.is_dated and not timing.problems:
            self._date(timing, order, changes)
        return timing

    def _hour_of_change(self, elapsed: int, due: int, jump: int) -> float:
        """Numbered hours show the jump only as the day ends, though the clocks changed at about 02:00."""
        day_began = elapsed - (DAY - jump)
        is_at_midnight = self.line.days and (due + jump) % DAY == 0 and day_began >= 0
        return (day_began + 2 * HOUR if is_at_midnight else elapsed) / HOUR

    def _date(self, timing: Timing, order: Sequence[int], changes: list[tuple[float, float]]) -> None:
        start, offsets = self.local[order[0]], self.line.offsets
        if _EARLIEST <= start <= self.local[order[-1]] < _LATEST:
            timing.dates = Dates(moment(start), offsets[order[0]] / HOUR if offsets else None, tuple(changes))
        else:
            timing.notes.append(
                f"{self._where(order[0])}: the dates are not between {FIRST_YEAR} and {LAST_YEAR}, so they "
                "do not set the calendar. Correct the year, or give start_date."
            )

    def _where(self, row: int) -> str:
        return self.sheet.where(self.numbers[row], self.line.columns[0])

    def _uneven(self, before: int, after: int) -> str:
        gap, earlier = self.absolute[after] - self.absolute[before], self.numbers[before]
        if gap == 0:
            return f"{self._where(after)}: the same time as row {earlier}. Remove or correct one of them."
        return (
            f"{self._where(after)}: {quoted(self.cells[after])} is {gap / HOUR:g} h after row {earlier}, but "
            f"the usual step is {self.lengths[before] / HOUR:g} h. Add the missing rows, or correct the time."
        )
