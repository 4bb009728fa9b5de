"""Which rows of a profile hold the load: an export may list several zones, and forecasts too."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.load_columns import is_forecast, rows_without_load
from mso_pandapower.io.profiles.operators import Layout
from mso_pandapower.io.profiles.time_cells import is_timestamp
from mso_pandapower.io.profiles.time_headers import is_bookkeeping, mentions_time, part_of_time
from mso_pandapower.io.tables.cells import to_text
from mso_pandapower.io.tables.sheets import Sheet, header_key
from mso_pandapower.io.tables.workbooks import Records
from mso_pandapower.model.spec import fold

# Headers as `header_key` spells them. BA is a balancing authority.
_ZONE_HEADER = re.compile(
    r"""
      (?:load|bidding|weather|control|sub)? (?:zone|area|region) (?:code|name|id|displayname)?
    | mapcode | country | countrycode | respondent | subba | ba | bacode | balancingauthority | name
    """,
    re.VERBOSE,
)


def rows_by_zone(sheet: Sheet, layout: Layout, zones: Sequence[str], loads: list[int]) -> list[Sheet]:
    """The rows of each zone. Their loads are to be added up."""
    sheet = _measured_rows(sheet, layout)
    if zones:
        sheet = _rows_of_zones(sheet, zones, loads)
    column = _zone_column(sheet, loads)
    if column is None:
        return [_without_forecast_only_ends(sheet, loads)]
    by_zone: dict[str, Records] = defaultdict(dict)
    for (number, cells), name in zip(sheet.records.items(), sheet.column(column), strict=True):
        by_zone[str(name)][number] = cells
    names = list(by_zone)
    if not zones:
        names = _default_zones(names, layout, sheet.where(sheet.header_number, column))
    return [_without_forecast_only_ends(replace(sheet, records=by_zone[name]), loads) for name in names]


def _default_zones(names: list[str], layout: Layout, where: str) -> list[str]:
    """The zones to use if the study names none: their total if it is listed, or else all of them."""
    listed = f"{where}: lists {short_list(map(quoted, names))}"
    if layout.total_zone is None:
        raise InputError(
            f"{listed}, each with times of its own. Pick one, or a list to add up, with zone under [demand]."
        )
    totals = [name for name in names if fold(name).removeprefix("pjm ") == layout.total_zone]
    taken = f"The load is that of {quoted(totals[0])}, their total" if totals else "They were added up"
    warn(f"{listed}. {taken}. To pick some, give zone under [demand].")
    return [totals[0]] if totals else names


def _rows_labelled(sheet: Sheet, column: int, labels: Collection[str]) -> Sheet:
    rows = zip(sheet.records.items(), sheet.column(column), strict=True)
    return replace(sheet, records={number: cells for (number, cells), cell in rows if _label(cell) in labels})


def _label(cell: object) -> str:
    """A cell as text to compare."""
    if cell is None:
        return ""
    # to_text would refuse a spreadsheet error like #N/A.
    if isinstance(cell, str | float) and "#" not in str(cell):
        return fold(to_text(cell))
    return fold(cell)


def _measured_rows(sheet: Sheet, layout: Layout) -> Sheet:
    keys = list(map(header_key, sheet.header))
    if "fueltype" in keys or "fromba" in keys:
        raise InputError(f"{sheet.place}: holds generation or interchange, not demand. Export the demand.")
    if layout.measured is None or layout.measured.header not in keys:
        return sheet
    column = keys.index(layout.measured.header)
    kept = _rows_labelled(sheet, column, layout.measured.labels)
    where = sheet.where(sheet.header_number, column)
    label = layout.measured.labels[0].upper()
    if not kept.records:
        raise InputError(
            f"{where}: no row is {label!r}, the measured demand. Export that, or remove the column to use "
            "these rows."
        )
    left_out = len(sheet.records) - len(kept.records)
    if left_out:
        warn(f"{where}: {left_out:,} rows are not {label!r}, the measured demand, and were left out.")
    return kept


def _is_zone_header(header: str) -> bool:
    return bool(_ZONE_HEADER.fullmatch(header_key(header)))


def _rows_of_zones(sheet: Sheet, zones: Sequence[str], loads: list[int]) -> Sheet:
    """Any column that lists all the zones will do. Those whose header speaks of zones are tried first."""
    wanted = set(map(fold, zones))
    columns = [at for at, header in enumerate(sheet.header) if at not in loads and not mentions_time(header)]
    listed: list[object] = []
    for column in sorted(columns, key=lambda at: not _is_zone_header(sheet.header[at])):
        names = dict.fromkeys(sheet.column(column))
        if wanted <= set(map(_label, names)):
            return _rows_labelled(sheet, column, wanted)
        if _is_zone_header(sheet.header[column]):
            listed += filter(None, names)
    unknown = next((zone for zone in zones if fold(zone) not in map(_label, listed)), None)
    if not listed:
        fix = "If zones have columns of their own, pick one with column in place of zone."
    elif unknown is None:
        fix = "Take them all from one."
    else:
        fix = suggest(unknown, listed)
    raise InputError(f"{sheet.place}: no column lists the zone {short_list(map(quoted, zones))}. {fix}")


def _zone_column(sheet: Sheet, loads: list[int]) -> int | None:
    """The column that tells the zones apart, if each date and time comes several times."""
    headers = sheet.header
    zone_counts = {at: len(set(sheet.column(at))) for at, name in enumerate(headers) if _is_zone_header(name)}
    if max(zone_counts.values(), default=0) < 2:
        return None
    columns = [column for column, header in enumerate(headers) if not is_bookkeeping(header)]
    dated = [column for column in columns if is_timestamp(sheet.column(column)[0])]
    if not dated and not {"month", "day"} <= set(map(part_of_time, headers)):
        return None
    timed = [at for at in columns if at not in loads and (at in dated or mentions_time(headers[at]))]
    distinct_times = set(zip(*map(sheet.column, timed), strict=True))
    if len(distinct_times) >= 0.75 * len(sheet.records):
        return None
    return max(zone_counts, key=zone_counts.__getitem__)


def _without_forecast_only_ends(sheet: Sheet, loads: list[int]) -> Sheet:
    """An export that has forecasts runs on past the last measured load."""
    if not any(is_forecast(header) for at, header in enumerate(sheet.header) if at not in loads):
        return sheet
    where = sheet.where(sheet.header_number, loads[0])
    measured = [index for index, is_missing in enumerate(rows_without_load(sheet, loads)) if not is_missing]
    if not measured:
        raise InputError(f"{where}: is empty. To use the forecast, pick it with column under [demand].")
    first, last = measured[0], measured[-1]
    kept = dict(list(sheet.records.items())[first : last + 1])
    left_out = len(sheet.records) - len(kept)
    if left_out:
        warn(
            f"{where}: has values only from row {sheet.row_number(first)} to row {sheet.row_number(last)}. "
            f"The other {left_out:,} rows were left out."
        )
    return replace(sheet, records=kept)
