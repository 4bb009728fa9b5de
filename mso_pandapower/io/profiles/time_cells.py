"""What one cell says about time."""

import datetime as dt
import re
from functools import lru_cache
from typing import Any, NamedTuple

HOUR = 3600
DAY = 24 * HOUR

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only the difference between a zone's two names matters, so one that two countries share does no harm.
_OFFSETS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "bst": 1,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
}
_OFFSETS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = (
    r"(?P<h>[01]?\d|2[0-5])(?::(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))?)?(?:\s*(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"\s*\(?(?P<zone>[a-z/]{1,9})?\s*(?P<offset>[-+](?:[01]\d(?::?\d\d)?|\d))?\)?\s*\(?[a-z/]{0,9}\)?\*?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    # In "10/01 05:00", 05 is no year.
    r"(?!\d\d?[-./]\d\d?\.? \d\d?:)"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-./ ] ?(?P<b>\d\d?|[a-z]{3,9})[-./, ] ?(?P<c>\d{1,4})"
    rf"(?:(?:[t_:]|,?\s+){_CLOCK}{_ZONE}|, [a-z]+ time)?"
)
_COMPACT = re.compile(
    r"(?P<a>19\d\d|20\d\d)(?P<b>\d\d)(?P<c>\d\d)"
    r"(?:[t_: ]?(?P<h>[01]\d|2[0-4])(?::?(?P<m>[0-5]\d)(?::?(?P<s>[0-5]\d))?)?)?"
    r"(?P<half>)(?P<zone>z)?(?P<offset>[-+][01]\d:?\d\d)?"
)
_TIME_OF_DAY = re.compile(rf"(?=.*(?::|[ap]\.?m)){_CLOCK}(?: ?dst| ?\*)?")


class Stamp(NamedTuple):
    # Midnight, in seconds since the calendar began; and the seconds on the clock since then.
    day: int
    clock: int
    # Ahead of UTC, in seconds.
    offset: int | None = None

    @property
    def seconds(self) -> int:
        return self.day + self.clock


def ends_of(cell: object) -> list[str]:
    """One time, or the two of an interval."""
    return re.split(r" [-–] ", " ".join(str(cell)[:100].casefold().split()))


def midnight(year: int, month: int, day: int) -> int | None:
    try:
        return dt.date(year, month, day).toordinal() * DAY
    except (ValueError, OverflowError):
        return None


def moment(seconds: int) -> dt.datetime:
    return dt.datetime.min + dt.timedelta(seconds=seconds - DAY)


def month_number(cell: object) -> int | None:
    name = str(cell).casefold()[:3]
    return _MONTHS.index(name) + 1 if name in _MONTHS else None


def _clock(match: re.Match[str]) -> int:
    hour = int(match["h"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return hour * HOUR + int(match["m"] or 0) * 60 + round(float((match["s"] or "0").replace(",", ".")))


def offset_seconds(text: str) -> int:
    """From +01:00, -0530 or +1."""
    minutes = int(text[1:3]) * 60 + int(text[3:].lstrip(":") or 0)
    return minutes * (60 if text[0] == "+" else -60)


def stamp(cell: Any, day_first: bool = True) -> Stamp | None:
    """Of an interval, its start."""
    return _stamp(ends_of(cell)[0], day_first)


# A table in long form gives each time once for every zone.
@lru_cache(20_000)
def _stamp(text: str, day_first: bool) -> Stamp | None:
    match = _STAMP.fullmatch(text) or _COMPACT.fullmatch(text)
    if not match:
        return None
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif b.isalpha() or (day_first and a.isdigit()):
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    number = int(month) if month.isdigit() else month_number(month)
    if len(year) not in (2, 4) or not number or not day.isdigit():
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    if (start := midnight(century + int(year), number, int(day))) is None:
        return None
    if match["offset"]:
        return Stamp(start, _clock(match), offset_seconds(match["offset"]))
    return Stamp(start, _clock(match), _OFFSETS[match["zone"]] * HOUR if match["zone"] in _OFFSETS else None)


def time_of_day(cell: Any) -> int | None:
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds())
    match = _TIME_OF_DAY.fullmatch(ends_of(cell)[0].split("-")[0])
    return _clock(match) if match else None


def resembles_serial(cell: object) -> bool:
    """A number like 2024013113, or Unix time of this century."""
    text = str(cell).removesuffix(".0")
    return bool(_COMPACT.fullmatch(text) and stamp(text)) or bool(re.fullmatch(r"1\d{9}(?:000)?", text))


def resembles_time(cell: object) -> bool:
    """Also in a form that cannot be read."""
    pattern = (
        r"\d:\d\d|^\d\d?h\d\d|^\d+[-/.]\d+[-/.]\d|^(?:19|20)\d\d[-/]?[wqm]\d|^(?:19|20)\d\d[-/]\d|^\d\d?/\d\d?$"
        rf"|^\d{{4}}年|^he ?\d|^(?:\d+\W?)?(?:{'|'.join(_MONTHS)})[a-z]*\W?\d|^\d+\W?(?:{'|'.join(_MONTHS)})"
    )
    return isinstance(cell, dt.date | dt.time | dt.timedelta) or bool(re.search(pattern, ends_of(cell)[0]))
