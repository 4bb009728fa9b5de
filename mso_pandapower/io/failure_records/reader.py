"""Reads records in either form."""

from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.fitting.records import Records
from mso_pandapower.io.failure_records.dates import DATE_ORDERS, zone_named
from mso_pandapower.io.failure_records.lives import LIFE_COLUMNS, read_lives
from mso_pandapower.io.failure_records.log import records_of
from mso_pandapower.io.failure_records.outages import LOG_COLUMNS, read_outages
from mso_pandapower.io.failure_records.register import read_register
from mso_pandapower.io.failure_records.sources import path_of, sheet_of
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.tables.sheets import header_key


def read_records(
    table: Any, assets: Any, begin: Any, end: Any, date_order: str | None, time_zone: str | None
) -> Records:
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"date_order: {quoted(date_order)} is unknown. Give dmy or mdy.")
    zone = zone_named(time_zone)
    sheet = sheet_of(table, "table", [*LIFE_COLUMNS, *LOG_COLUMNS])
    path = path_of(table)
    source = path.name if path else "a table"
    headers = set(map(header_key, sheet.header))
    limits = {name: value for name, value in (("begin", begin), ("end", end)) if value is not None}
    if headers & {"failedat", "restoredat"} and not (
        "failed" in headers and headers & {"ageyears", "agehours"}
    ):
        notes: list[str] = []
        log = read_outages(sheet, limits, date_order, zone, notes)
        register = None if assets is None else read_register(assets, date_order, notes)
        return records_of(log, register, source, notes)
    if not headers & {"failed", "ageyears", "agehours"}:
        raise InputError(
            f"{sheet.place}: is neither a table of lives nor an outage log. Give it a header with kind, "
            "age_years and failed; or with component, failed_at and restored_at."
        )
    if limits or assets is not None:
        raise InputError(
            f"{sheet.place}: is a table of lives, and assets, begin and end are for an outage log. Leave "
            "them out, or name the log's columns component, failed_at and restored_at."
        )
    return read_lives(sheet, source)
