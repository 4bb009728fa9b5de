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
FIRST_YEAR, LAST_YEAR = 1700, 2900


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
        return self.start + HOUR * (hours + sum(by for when, by in self.clock_changes if when <= hours))

    def hours_until(self, moment: dt.datetime) -> float:
        return float(self.elapsed(np.array((moment - self.start) / HOUR)))

    def elapsed(self, on_clock: np.ndarray) -> np.ndarray:
        """From hours on the clock since the start. A doubled time is its first; a skipped one, the jump."""
        hours, ahead = on_clock, 0.0
        for when, by in self.clock_changes:
            hours = np.where(on_clock - ahead >= when, np.maximum(on_clock - ahead - by, when), hours)
            ahead += by
        return hours

    def texts(self, count: int, step_hours: float) -> list[str]:
        """The start of each step, as a column of a table."""
        hours = np.arange(count) * step_hours
        ahead = sum((by * (hours >= when - 1e-9) for when, by in self.clock_changes), np.zeros(count))
        seconds = np.round((hours + ahead) * 3600).astype("timedelta64[s]")
        stamps = np.char.replace(np.datetime_as_string(np.datetime64(self.start, "s") + seconds), "T", " ")
        if self.utc_offset is None:
            return list(stamps.tolist())
        minutes = np.round((ahead + self.utc_offset) * 60).astype(int).tolist()
        return [
            f"{stamp}{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}"
            for stamp, m in zip(stamps.tolist(), minutes, strict=True)
        ]

    def given(self) -> dict[str, Any]:
        changes = [list(change) for change in self.clock_changes]
        return {"start": self.start.isoformat(" "), "utc_offset": self.utc_offset, "clock_changes": changes}

    @classmethod
    def read(cls, given: Any) -> "Dates":
        changes = tuple((float(when), float(by)) for when, by in given["clock_changes"])
        offset = given["utc_offset"]
        return cls(dt.datetime.fromisoformat(given["start"]), offset and float(offset), changes)


def in_words(moment: dt.datetime) -> str:
    """In English, whatever the locale."""
    clock = f" {moment:%H:%M}" if moment.hour or moment.minute else ""
    return f"{moment.day} {MONTHS[moment.month - 1].title()} {moment.year}{clock}"


def date_text(given: object) -> str:
    """A start date in one spelling: "2024-10-01", "2024-10-01 06:00" or "2024-10-01 06:00+02:00"."""
    fix = 'Write it like 2024-10-01 or "2024-10-01 06:00".'
    moment = _moment(" ".join(str(given).split()))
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


def _moment(text: str) -> dt.datetime | None:
    with suppress(ValueError):
        return dt.datetime.fromisoformat(text)
    found = re.fullmatch(
        r"(\w+)([-./ ]) ?(\w+)[-./, ] ?(\d{1,4})(?:[ t](\d\d?):(\d\d)(?::00)?)?", text.casefold(), re.ASCII
    )
    if not found:
        return None
    a, mark, b, c, hour, minute = found.groups()
    if len(a) == 4 and a.isdigit():
        orders = [(a, b, c)]
    else:
        orders = [(c, b, a)] if mark == "." and a.isdigit() else [(c, b, a), (c, a, b)]
    moments = set()
    for year, month, day in orders:
        named = (n for n, name in enumerate(MONTHS, 1) if len(month) >= 3 and name.startswith(month))
        with suppress(ValueError, OverflowError):
            number = next(named, None) or int(month)
            moments.add(dt.datetime(int(year), number, int(day), int(hour or 0), int(minute or 0)))
    return moments.pop() if len(moments) == 1 else None
