"""The rows of an outage log, and the period that it covers."""

import zoneinfo
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.failure_records import sources
from mso_pandapower.io.failure_records.dates import Clock, Moment, date_text, is_never, read_dates
from mso_pandapower.io.profiles.time_cells import DAY
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.io.tables.reader import Kind, Row
from mso_pandapower.io.tables.sheets import Sheet

LOG_COLUMNS: dict[str, Kind] = {"component": "text", "failed_at": "raw", "restored_at": "raw"}


@dataclass
class Outage:
    row: Row
    # In the seconds of the log's clock.
    failed: int
    restored: int | None
    # The time of the failure, as messages give it.
    shown: str


class Log(NamedTuple):
    sheet: Sheet
    outages: list[Outage]
    clock: Clock
    begin: int
    end: int
    # Like "2010-01-01 to 2025-01-01".
    period: str
    # If not, no outage has an end, and each is taken to be over at once.
    has_ends: bool


def read_outages(
    sheet: Sheet,
    limits: Mapping[str, Any],
    date_order: str | None,
    zone: zoneinfo.ZoneInfo | None,
    notes: list[str],
) -> Log:
    """`limits` has the `begin` and `end` that were given."""
    table = sources.checked_table(sheet, {**LOG_COLUMNS, "kind": "text"}, ("component", "failed_at"))
    notes += [f"{note} Every row counts as a failure." for note in sources.unused_columns(sheet, table)]
    cells = {
        sources.where(sheet, row, column): row.cells[column]
        for row in table.rows
        for column in ("failed_at", "restored_at")
        if column in row.cells and not (column == "restored_at" and is_never(row.cells[column]))
    }
    dates = read_dates(cells, date_order, sheet.place)
    clock = _clock(dates, zone)
    outages = []
    for row in table.rows:
        failed = dates[sources.where(sheet, row, "failed_at")]
        restored = dates.get(sources.where(sheet, row, "restored_at"))
        ended = None if restored is None else clock.seconds(restored)
        outages.append(Outage(row, clock.seconds(failed), ended, date_text(failed)))
    first, last = _limits(limits, list(dates.values()), date_order, clock, sheet.place)
    begin, end = clock.seconds(first), clock.seconds(last)
    if last.seconds % DAY == 0:
        # A last day that has outages is meant to be included.
        end += DAY * any(end < clock.seconds(moment) < end + DAY for moment in dates.values())
    period = f"{date_text(first)} to {date_text(last)}"
    if end <= begin:
        raise InputError(f"{sheet.place}: the records would run from {period}. Give a begin before the end.")
    log = Log(sheet, outages, clock, begin, end, period, any(each.restored is not None for each in outages))
    raise_if_any(list(_problems(log)), sheet.place)
    notes += _notes(log, list(dates.values()))
    return log


def _clock(dates: Mapping[str, Moment], zone: zoneinfo.ZoneInfo | None) -> Clock:
    zoned = [moment for moment in dates.values() if moment.offset is not None]
    if zone is not None or not zoned:
        return Clock(zone)
    for where, moment in dates.items():
        if moment.offset is None:
            raise InputError(
                f"{where}: has no time zone, but other times in the log have. Add it, or give time_zone "
                "(--time-zone) for those without, like Europe/Berlin."
            )
    return Clock(None, min(zoned, key=lambda moment: moment.seconds).offset)


def _limits(
    given: Mapping[str, Any], dates: list[Moment], date_order: str | None, clock: Clock, place: str
) -> tuple[Moment, Moment]:
    limits = read_dates(given, date_order, place)
    for name, moment in limits.items():
        if moment.form == "number":
            raise InputError(f"{name}: {given[name]} is not a date. Write it like 2024-01-31.")
    if missing := [name for name in ("begin", "end") if name not in limits]:
        fix = f"Give {' and '.join(f'{name} (--{name})' for name in missing)}."
        if len(set(dates)) < 3:
            raise InputError(f"{place}: has too few outages to show when the records begin and end. {fix}")
        limits = {"begin": min(dates, key=clock.seconds), "end": max(dates, key=clock.seconds)} | limits
        warn(
            f"The records are taken to run from {date_text(limits['begin'])} to {date_text(limits['end'])}, "
            f"going by their outages. If they cover more, the rates are too high. {fix}"
        )
    return limits["begin"], limits["end"]


def _problems(log: Log) -> Iterator[str]:
    for outage in log.outages:
        if outage.restored is not None and outage.restored < outage.failed:
            yield (
                f"{sources.where(log.sheet, outage.row, 'restored_at')}: is before the failure at "
                f"{outage.shown}. Correct one of the two."
            )
        if not log.begin <= outage.failed <= log.end:
            yield (
                f"{sources.where(log.sheet, outage.row, 'failed_at')}: {outage.shown} is outside the "
                f"records, {log.period}. Correct it, remove the row, or move begin or end."
            )


def _notes(log: Log, dates: list[Moment]) -> Iterator[str]:
    place = log.sheet.place
    if any(moment.form == "number" for moment in dates):
        yield f"{place}: numbers in the columns of dates are read as a spreadsheet's days."
    if log.outages and not log.has_ends:
        yield f"{place}: no outage has a restored_at, so each asset is taken to be back at once."
    elif log.outages and all(moment.seconds % DAY == 0 for moment in dates):
        yield f"{place}: the dates have no time of day, so repair times are known only in whole days."
    # By chance, a share s of the period is empty of n outages at one end with the probability (1 - s) ** n.
    times = sorted({outage.failed for outage in log.outages})
    if times:
        gaps = {"first": times[0] - log.begin, "last": log.end - times[-1]}
        shares = {name: gap / (log.end - log.begin) for name, gap in gaps.items()}
        empty = [
            f"{name} {share:.0%}"
            for name, share in shares.items()
            if share > 0.05 and (1 - share) ** len(times) < 1e-4
        ]
        if empty:
            yield (
                f"{place}: has no outage in the {short_list(empty)} of {log.period}. If nothing was recorded "
                "then, the fit is wrong: move begin or end."
            )
