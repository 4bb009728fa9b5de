"""Dates: the one that a user gives for hour 0, and those of a profile's steps."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mso_pandapower.model.calendar import MONTHS

HOUR = dt.timedelta(hours=1)
# Far enough from the ends of Python's dates for any profile.
FIRST_YEAR = 1700
LAST_YEAR = 2900


@dataclass(frozen=True)
class Dates:
    """When a profile was recorded, by the local clock."""

    start: dt.datetime
    # In hours, at the start. None if the source does not say.
    utc_offset: float | None = None
    # The hours after the start at which the clocks change, and by how many hours they go forward.
    clock_changes: tuple[tuple[float, float], ...] = ()

    def at(self, hours: float) -> dt.datetime:
        """What the clock shows so many hours after the start."""
        ahead = sum(jump for when, jump in self.clock_changes if when <= hours)
        return self.start + HOUR * (hours + ahead)

    def hours_until(self, moment: dt.datetime) -> float:
        return float(self.elapsed(np.array((moment - self.start) / HOUR)))

    def elapsed(self, wall_clock: np.ndarray) -> np.ndarray:
        """The hours that have really passed when the clock shows these hours since the start.

        A time that the clock shows twice means the first. One that it skips means the moment of the jump.
        """
        hours = wall_clock
        ahead = 0.0
        for when, jump in self.clock_changes:
            hours = np.where(wall_clock - ahead >= when, np.maximum(wall_clock - ahead - jump, when), hours)
            ahead += jump
        return hours

    def texts(self, count: int, step_hours: float) -> list[str]:
        """The start of each step, as a column of a table."""
        hours = np.arange(count) * step_hours
        ahead = np.zeros(count)
        for when, jump in self.clock_changes:
            ahead[hours >= when - 1e-9] += jump
        seconds = np.round((hours + ahead) * 3600).astype("timedelta64[s]")
        stamps = np.char.replace(np.datetime_as_string(np.datetime64(self.start, "s") + seconds), "T", " ")
        if self.utc_offset is None:
            return list(stamps.tolist())
        offsets = np.round((ahead + self.utc_offset) * 60).astype(int).tolist()
        return [
            stamp + _offset_text(minutes) for stamp, minutes in zip(stamps.tolist(), offsets, strict=True)
        ]

    def given(self) -> dict[str, Any]:
        """As plain data that `read` takes back."""
        changes = [list(change) for change in self.clock_changes]
        return {"start": self.start.isoformat(" "), "utc_offset": self.utc_offset, "clock_changes": changes}

    @classmethod
    def read(cls, given: Any) -> "Dates":
        changes = tuple((float(when), float(jump)) for when, jump in given["clock_changes"])
        offset = given["utc_offset"]
        return cls(dt.datetime.fromisoformat(given["start"]), offset and float(offset), changes)


def _offset_text(minutes: int) -> str:
    sign = "-" if minutes < 0 else "+"
    return f"{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def in_words(moment: dt.datetime) -> str:
    """In English, whatever the locale."""
    clock = f" {moment:%H:%M}" if moment.hour or moment.minute else ""
    return f"{moment.day} {MONTHS[moment.month - 1].title()} {moment.year}{clock}"


def date_text(given: object) -> str:
    """A start date in one spelling: "2024-10-01", "2024-10-01 06:00" or "2024-10-01 06:00+02:00"."""
    fix = 'Write it like 2024-10-01 or "2024-10-01 06:00".'
    moment = _parse_date(" ".join(str(given).split()))
    if moment is None:
        is_unclear = re.match(r"\d\d?[-/]\d\d?[-/]\d{4}", str(given))
        what = "may have the day or the month first" if is_unclear else "is not a date"
        raise ValueError(f"{str(given)[:60]!r} {what}. {fix}")
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(
            f"the year {moment.year} is out of range. Give one from {FIRST_YEAR} to {LAST_YEAR}."
        )
    if moment.second or moment.microsecond:
        raise ValueError(f"{moment} has seconds. Give a whole minute.")
    return moment.isoformat(" ", "minutes").removesuffix(" 00:00")


def _parse_date(text: str) -> dt.datetime | None:
    """None if the text is no date, or could be either of two."""
    with suppress(ValueError):
        return dt.datetime.fromisoformat(text)
    found = re.fullmatch(
        r"(\w+)([-./ ]) ?(\w+)[-./, ] ?(\d{1,4})(?:[ t](\d\d?):(\d\d)(?::00)?)?", text.casefold(), re.ASCII
    )
    if not found:
        return None
    first, separator, second, third, hour, minute = found.groups()
    # Each reading is a year, a month and a day.
    if len(first) == 4 and first.isdigit():
        readings = [(first, second, third)]
    elif separator == "." and first.isdigit():
        readings = [(third, second, first)]
    else:
        readings = [(third, second, first), (third, first, second)]
    moments = set()
    for year, month, day in readings:
        with suppress(ValueError, OverflowError):
            moments.add(
                dt.datetime(int(year), _month_number(month), int(day), int(hour or 0), int(minute or 0))
            )
    return moments.pop() if len(moments) == 1 else None


def _month_number(text: str) -> int:
    for number, name in enumerate(MONTHS, 1):
        if len(text) >= 3 and name.startswith(text):
            return number
    return int(text)
