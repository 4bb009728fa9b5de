"""Reads the dates of records. A moment is in seconds, as in `time_cells`."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.time_cells import DAY, interval_ends, read_timestamp, to_datetime
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.io.tables.cells import Unreadable
from mso_pandapower.io.tables.number_text import values_by_mark

DATE_ORDERS = ("dmy", "mdy")
_SPREADSHEET_DAY_0 = dt.date(1899, 12, 30).toordinal() * DAY
# A spreadsheet's days: from 1910 for the dates of assets, from 1950 for outages, and up to 2100.
_FIRST_ASSET_DAY, _FIRST_OUTAGE_DAY, _LAST_DAY = 3654, 18264, 73051
_YEARS = range(1850, 2200)
_ORDER_FIX = "Say which comes first, the day or the month, with date_order (--date-order): dmy or mdy."


class Moment(NamedTuple):
    # On the clock that it was written by.
    seconds: int
    # Ahead of UTC, if it says so.
    offset: int | None = None
    # "date", "year" for the middle of a year that stood alone, or "number" for a spreadsheet's days.
    form: str = "date"


class Clock(NamedTuple):
    """Puts moments on one scale."""

    zone: zoneinfo.ZoneInfo | None
    # Without a zone: the offset of the log's first time, which then holds for dates that have none.
    offset: int | None = None

    def seconds(self, moment: Moment) -> int:
        offset = moment.offset
        if self.zone is None and self.offset is None:
            return moment.seconds
        if offset is None and self.zone is not None:
            ahead = self.zone.utcoffset(to_datetime(moment.seconds)) or dt.timedelta()
            offset = round(ahead.total_seconds())
        return moment.seconds - (self.offset or 0 if offset is None else offset)


def zone_named(name: str | None) -> zoneinfo.ZoneInfo | None:
    try:
        return None if name is None else zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise InputError(f"time_zone: {quoted(name)} is unknown. Write it like Europe/Berlin.") from None


def is_never(cell: Any) -> bool:
    """Databases write 31 December 9999 for an end that has not come."""
    return bool(re.match(r"\s*(9999\D?12\D?31|31\D12\D9999|12\D31\D9999|2958465)(?!\d)", str(cell)))


def is_stand_in(moment: Moment) -> bool:
    """Spreadsheets and databases show an empty date as their first day, at the start of 1900."""
    day = to_datetime(moment.seconds).date()
    return day.year == 1900 if moment.form == "year" else abs((day - dt.date(1900, 1, 1)).days) <= 2


def date_text(moment: Moment) -> str:
    when = to_datetime(moment.seconds)
    return f"{when:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def read_dates(
    cells: Mapping[str, Any], order: str | None, place: str, of_assets: bool = False
) -> dict[str, Moment]:
    """The dates of one file, each by its place. `of_assets` admits a year alone."""
    readings = {where: _readings(cell, of_assets) for where, cell in cells.items()}
    raise_if_any([_unreadable(where, cells[where]) for where in cells if not readings[where]], place)
    # The first cell that can be read in only this order.
    proofs: dict[str, str] = {}
    for where, found in readings.items():
        if len(found) == 1:
            proofs.setdefault(next(iter(found)), where)
    for other, where in proofs.items():
        if order not in (None, other):
            raise InputError(
                f"{where}: {quoted(cells[where])} is no date in the order {order}. Correct it, or date_order."
            )
    if len(proofs) > 1:
        raise InputError(
            f"{proofs['dmy']}: {quoted(cells[proofs['dmy']])} has the day first, but "
            f"{quoted(cells[proofs['mdy']])} in {proofs['mdy']} has the month first. Write all dates one way."
        )
    if proofs:
        _refuse_half_converted(cells, next(iter(proofs.values())))
    order = order or next(iter(proofs), None) or _order_without_proof(cells, readings)
    return {where: found[order] for where, found in readings.items()}


def _readings(cell: Any, of_assets: bool) -> dict[str, Moment]:
    """What the cell means in each order in which it is a date."""
    if isinstance(cell, bool | Unreadable) or len(interval_ends(cell)) > 1:
        return {}
    found = {}
    for order in DATE_ORDERS:
        stamp = read_timestamp(
            str(cell).removesuffix(".0") if isinstance(cell, float) else cell, order == "dmy"
        )
        if stamp and to_datetime(stamp.day).year in _YEARS:
            found[order] = Moment(stamp.seconds, stamp.offset)
    if not found and (moment := _from_number(cell, of_assets)):
        return dict.fromkeys(DATE_ORDERS, moment)
    return found


def _from_number(cell: Any, of_assets: bool) -> Moment | None:
    first = _FIRST_ASSET_DAY if of_assets else _FIRST_OUTAGE_DAY
    # Of the two readings of 1.985 or 45,123, only one can be in range.
    for number in values_by_mark(str(cell)).values():
        if of_assets and number in _YEARS:
            return Moment(dt.date(int(number), 7, 1).toordinal() * DAY, form="year")
        if first <= number < _LAST_DAY:
            return Moment(_SPREADSHEET_DAY_0 + round(number * DAY), form="number")
    return None


def _unreadable(where: str, cell: Any) -> str:
    if isinstance(cell, Unreadable):
        return f"{where}: {cell.problem}"
    return f"{where}: {quoted(cell)} is not a date. Write it like 2024-01-31 or 2024-01-31 13:00."


def _order_without_proof(cells: Mapping[str, Any], readings: Mapping[str, dict[str, Moment]]) -> str:
    for where, found in readings.items():
        # Nobody writes the month first with dots.
        if found["dmy"] != found["mdy"] and not re.search(r"\d\. ?\d\d?\. ?\d", str(cells[where])):
            first, second = (
                f"{to_datetime(found[order].seconds):%d %B %Y}".lstrip("0") for order in DATE_ORDERS
            )
            raise InputError(f"{where}: {quoted(cells[where])} could be {first} or {second}. {_ORDER_FIX}")
    return "dmy"


def _refuse_half_converted(cells: Mapping[str, Any], text_at: str) -> None:
    """A spreadsheet of another region swaps day and month where it can, and leaves the rest as text."""
    converted = {where: cell for where, cell in cells.items() if isinstance(cell, dt.date)}
    swappable = [where for where, cell in converted.items() if cell.day != cell.month]
    if swappable and all(cell.day <= 12 for cell in converted.values()):
        raise InputError(
            f"{swappable[0]}: the spreadsheet made a date of this cell, but left {quoted(cells[text_at])} in "
            f"{text_at} as text, so it may have swapped day and month. Import the dates again as text."
        )
