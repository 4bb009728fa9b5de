"""Puts the rows of one timeline in order, and checks that its steps are even but for changes of the clock."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles import time_headers as headers
from mso_pandapower.io.profiles.clock_changes import is_usual_change, may_be_clock_change, may_be_skipped
from mso_pandapower.io.profiles.time_cells import DAY, HOUR, to_datetime
from mso_pandapower.io.profiles.timeline import Conventions, Timeline, usual_step
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.model.dates import FIRST_YEAR, LAST_YEAR, Dates

# The times that can set a study's calendar.
EARLIEST = dt.date(FIRST_YEAR, 1, 1).toordinal() * DAY
LATEST = dt.date(LAST_YEAR, 1, 1).toordinal() * DAY

_SHORTEST_MIXED_STEP = 5 * 60


@dataclass
class Timing:
    """The order of a profile's rows, with their step and their dates."""

    # The position of each step's row. A row that lasts several steps comes several times.
    order: list[int]
    # None if no column tells it.
    step_hours: float | None = None
    dates: Dates | None = None
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # The columns that gave the times.
    columns: list[int] = field(default_factory=list)
    # How many jumps of an hour were taken as daylight saving, with no UTC offset to prove it.
    assumed_clock_changes: int = 0


class StepCheck:
    """Tries one timeline in each order that its rows may have. A row is given by its position, from 0."""

    def __init__(
        self, sheet: Sheet, timeline: Timeline, conventions: Conventions, blank: Collection[int]
    ) -> None:
        self.sheet = sheet
        self.timeline = timeline
        self.conventions = conventions
        self.row_numbers = list(sheet.records)
        self.cells = sheet.column(timeline.columns[0])

        self.lengths = _row_lengths(timeline)
        self.step = min(self.lengths)
        # When each row starts: on the local clock, and in UTC if the offsets are known.
        shift = self.step if timeline.marks_step_end else 0
        self.local = [time - shift for time in timeline.seconds]
        self.absolute = _minus_offsets(self.local, timeline.offsets)

        self.clock_may_jump = timeline.is_dated and timeline.offsets is None and max(self.lengths) <= HOUR
        self.expects_jumps = conventions.is_known_source or any(map(headers.names_local_time, sheet.header))
        skipped = self._rows_of_skipped_hours(blank) if self.clock_may_jump else set()
        self.rows = [row for row in range(len(self.local)) if row not in skipped]

    def best_timing(self) -> Timing:
        """That of the first order without problems, or else of the one with the fewest."""
        attempts = []
        for order in self._orders():
            timing = self._timing(order)
            if not timing.problems:
                return timing
            attempts.append(timing)
        return min(attempts, key=lambda attempt: len(attempt.problems))

    def _rows_of_skipped_hours(self, blank: Collection[int]) -> set[int]:
        """The empty rows that some exports keep for the hour that the clocks skip."""
        rows_by_hour = defaultdict(list)
        for row in blank:
            if may_be_skipped(self.local[row], self.conventions.region):
                rows_by_hour[self.local[row] // HOUR].append(row)
        # The clocks skip one whole hour of a day, and no more.
        rows_by_day = {}
        for hour, rows in rows_by_hour.items():
            if sum(self.lengths[row] for row in rows) == HOUR:
                rows_by_day[hour // 24] = rows
        return {row for rows in rows_by_day.values() for row in rows}

    def _orders(self) -> Iterator[list[int]]:
        yield self.rows
        yield self.rows[::-1]
        yield self._sorted_rows()

    def _sorted_rows(self) -> list[int]:
        days = self.timeline.days
        steps_back = sum(after < before for before, after in pairwise(self.absolute))
        is_newest_first = 2 * steps_back > len(self.absolute) and not days
        times_seen = Counter[int]()
        sort_keys = {}
        for row in self.rows[::-1] if is_newest_first else self.rows:
            time = self.absolute[row]
            # The quarter hours that repeat when the clocks go back must not be interleaved.
            may_repeat = self.clock_may_jump and may_be_clock_change(time) and time % DAY >= HOUR
            repetition = times_seen[time] if may_repeat else 0
            times_seen[time] += 1
            day = days[row] if days else 0
            sort_keys[row] = (day, time // HOUR, repetition, time)
        return sorted(sort_keys, key=sort_keys.__getitem__)

    def _timing(self, order: list[int]) -> Timing:
        steps = [row for row in order for _ in range(self.lengths[row] // self.step)]
        timing = Timing(steps, step_hours=self.step / HOUR, columns=self.timeline.columns)
        if order != self.rows and not self.conventions.is_known_source:
            timing.notes.append(
                f"{self.sheet.place}: the rows are not in order of time, so they were sorted."
            )
        if self.timeline.step_end_is_guessed:
            timing.notes.append(
                f"{self._where(order[0])}: the times begin a step after midnight and end at midnight, so "
                "each was taken as the end of its step. To be sure, put 'ending' or 'start' in the header."
            )
        clock_changes = self._check_steps(timing, order)
        if timing.problems and self._is_monthly(order):
            timing.problems = [
                f"{self._where(order[0])}: the rows are a month apart, but steps must all be of one length. "
                "Give a row for each day, and repeat each month's value."
            ]
        if self.timeline.is_dated and not timing.problems:
            self._set_dates(timing, order, clock_changes)
        return timing

    def _is_monthly(self, order: list[int]) -> bool:
        gaps = (self.local[after] - self.local[before] for before, after in pairwise(order))
        return self.timeline.is_dated and all(28 * DAY <= gap <= 31 * DAY for gap in gaps)

    def _check_steps(self, timing: Timing, order: list[int]) -> list[tuple[float, float]]:
        """Adds notes and problems to `timing`. Returns the hour of each change of the clock, and its size."""
        changes = []
        elapsed = 0
        for before, after in pairwise(order):
            elapsed += self.lengths[before]
            expected = self.local[before] + self.lengths[before]
            jump = self.local[after] - expected
            if self.absolute[after] - self.absolute[before] == self.lengths[before]:
                if jump:
                    changes.append((elapsed / HOUR, jump / HOUR))
                continue
            if self.step >= DAY and not jump:
                # A day on which the clocks change is still one step.
                continue
            starts_numbered_day = bool(self.timeline.days) and self.local[after] % DAY == 0
            # A day of 23 numbered hours ends an hour before the night in which the jump shows.
            night = max(expected, self.local[after]) if starts_numbered_day else expected
            if self.clock_may_jump and abs(jump) == HOUR and may_be_clock_change(night):
                changed_at = _change_in_numbered_day(elapsed, jump) if starts_numbered_day else elapsed
                changes.append((changed_at / HOUR, jump / HOUR))
                timing.assumed_clock_changes += 1
                if not self._is_expected(night, jump):
                    timing.notes.append(self._jump_note(after))
            else:
                timing.problems.append(self._uneven_step_problem(before, after))
        return changes

    def _is_expected(self, night: int, jump: int) -> bool:
        return self.expects_jumps and is_usual_change(night, forward=jump > 0, region=self.conventions.region)

    def _set_dates(self, timing: Timing, order: Sequence[int], changes: list[tuple[float, float]]) -> None:
        first, last = order[0], order[-1]
        if EARLIEST <= self.local[first] <= self.local[last] < LATEST:
            offsets = self.timeline.offsets
            offset_hours = offsets[first] / HOUR if offsets else None
            timing.dates = Dates(to_datetime(self.local[first]), offset_hours, tuple(changes))
        else:
            timing.notes.append(
                f"{self._where(first)}: the dates are not between {FIRST_YEAR} and {LAST_YEAR}, so they "
                "do not set the calendar. Correct the year, or give start_date."
            )

    def _where(self, row: int) -> str:
        return self.sheet.where(self.row_numbers[row], self.timeline.columns[0])

    def _jump_note(self, row: int) -> str:
        return (
            f"{self._where(row)}: the clock jumps by an hour at {quoted(self.cells[row])}. This was taken as "
            "daylight saving, with no row missing or repeated. Add the UTC offset to the times to be sure."
        )

    def _uneven_step_problem(self, before: int, after: int) -> str:
        gap = self.absolute[after] - self.absolute[before]
        earlier = self.row_numbers[before]
        if gap == 0:
            return f"{self._where(after)}: the same time as row {earlier}. Remove or correct one of them."
        return (
            f"{self._where(after)}: {quoted(self.cells[after])} is {gap / HOUR:g} h after row {earlier}, but "
            f"the usual step is {self.lengths[before] / HOUR:g} h. Add the missing rows, or correct the time."
        )


def _minus_offsets(times: list[int], offsets: list[int] | None) -> list[int]:
    if not offsets:
        return times
    return [time - offset for time, offset in zip(times, offsets, strict=True)]


def _row_lengths(timeline: Timeline) -> list[int]:
    """The seconds that each row lasts. An operator may go from hours to quarter hours within a file."""
    rows = len(timeline.seconds)
    # An interval across a change of the clocks seems an hour longer or shorter.
    lengths = [length % HOUR or HOUR for length in timeline.lengths if abs(length) <= 2 * HOUR]
    if len(lengths) == rows and len(set(lengths)) > 1:
        shortest = min(lengths)
        if shortest >= _SHORTEST_MIXED_STEP and all(length % shortest == 0 for length in lengths):
            return lengths
    return [usual_step(_minus_offsets(timeline.seconds, timeline.offsets))] * rows


def _change_in_numbered_day(elapsed: int, jump: int) -> int:
    """Numbered hours show the jump only as the day ends, though the clocks changed at about 02:00."""
    day_began = elapsed - (DAY - jump)
    return day_began + 2 * HOUR if day_began >= 0 else elapsed
