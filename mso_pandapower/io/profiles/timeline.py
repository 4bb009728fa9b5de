"""The times of a profile's rows, as they were written."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.profiles.clock_changes import Region
from mso_pandapower.io.profiles.time_cells import HOUR
from mso_pandapower.io.tables.cells import is_empty
from mso_pandapower.io.tables.sheets import Sheet

FIX = "Write times like 2024-01-31 13:00, or remove the column if the rows are consecutive hours."


@dataclass(frozen=True)
class Habits:
    """What the source of a table is known to do, though the table does not say."""

    day_first: bool | None = None
    stamps_the_end: bool = False
    is_utc: bool = False
    # The seconds of a numbered period.
    period: int | None = None
    # Its order of rows and its changes of the clock need no warning.
    is_known: bool = False
    region: Region = None


@dataclass
class Timeline:
    # On the clock. They count from the calendar's first day if `is_dated`.
    seconds: list[int]
    # The first is the one that messages name.
    columns: list[int]
    is_dated: bool = False
    offsets: list[int] | None = None
    stamps_the_end: bool = False
    # Only its first and last time say so.
    seems_to_stamp_the_end: bool = False
    # Each row's day, if its hours or periods are numbered: a day may then have 23 or 25 hours.
    days: list[int] | None = None
    # Of rows that give an interval.
    lengths: list[int] = field(default_factory=list)


def unreadable(sheet: Sheet, column: int, index: int) -> InputError:
    cell = sheet.column(column)[index]
    what = "the time is missing" if is_empty(cell) else f"cannot read {quoted(cell)} as a time"
    return InputError(f"{sheet.where(list(sheet.records)[index], column)}: {what}. {FIX}")


def usual_step(seconds: list[int]) -> int:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(seconds))))
    return min(steps, key=lambda step: (-steps[step], step), default=HOUR)
