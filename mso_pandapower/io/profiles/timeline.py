"""The times of a profile's rows, as they were written."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.clock_changes import Region
from mso_pandapower.io.profiles.time_cells import HOUR
from mso_pandapower.io.tables.cells import is_empty
from mso_pandapower.io.tables.sheets import Sheet

FIX_THE_TIMES = "Write times like 2024-01-31 13:00, or remove the column if the rows are consecutive hours."
# An error lists no more than these, since one mistake in a profile tends to be in every row.
MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Conventions:
    """What the source of a table is known to do, though the table does not say."""

    day_first: bool | None = None
    # A row's time is the end of its step, not the start.
    marks_step_end: bool = False
    is_utc: bool = False
    # The length of a numbered period.
    period_seconds: int | None = None
    # Its order of rows and its changes of the clock need no warning.
    is_known_source: bool = False
    region: Region = None


@dataclass
class Timeline:
    # Each row's time as the clock showed it. They count from the calendar's first day if `is_dated`.
    seconds: list[int]
    # The columns that gave the times. The first is the one that messages name.
    columns: list[int]
    is_dated: bool = False
    # Each row's seconds ahead of UTC.
    offsets: list[int] | None = None
    # A row's time is the end of its step, not the start.
    marks_step_end: bool = False
    # Only the first and the last time suggest that.
    step_end_is_guessed: bool = False
    # Each row's day, if its hours or periods are numbered: a day may then have 23 or 25 hours.
    days: list[int] | None = None
    # Each row's length in seconds, if the rows give intervals.
    lengths: list[int] = field(default_factory=list)


def unreadable_time(sheet: Sheet, column: int, index: int) -> InputError:
    cell = sheet.column(column)[index]
    what = "the time is missing" if is_empty(cell) else f"cannot read {quoted(cell)} as a time"
    return InputError(f"{sheet.where(sheet.row_number(index), column)}: {what}. {FIX_THE_TIMES}")


def usual_step(seconds: list[int]) -> int:
    """The most common step between the times. Of equally common ones, the shortest."""
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(seconds))))
    return min(steps, key=lambda step: (-steps[step], step), default=HOUR)
