"""Which rows of a profile hold the load: an export may list several zones, and forecasts too."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from mso_pandapower.common.errors import InputError, some, suggest, warn
from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.profiles.load_columns import is_forecast, is_missing
from mso_pandapower.io.profiles.operators import Layout
from mso_pandapower.io.profiles.time_cells import stamp
from mso_pandapower.io.profiles.time_headers import is_bookkeeping, mentions_time, part_of_time
from mso_pandapower.io.tables.cells import to_text
from mso_pandapower.io.tables.sheets import Sheet, header_key
from mso_pandapower.io.tables.workbooks import Records
from mso_pandapower.model.spec import fold

_ZONE = re.compile(
    r"(?:load|bidding|weather|control|sub)?(?:zone|area|region)(?:code|name|id|displayname)?|mapcode|country"
    r"|countrycode|respondent|subba|ba|bacode|balancingauthority|name"
)


def series_in(sheet: Sheet, layout: Layout, zones: Sequence[str], loads: list[int]) -> list[Sheet]:
    """The rows of each zone. Their loads are to be added up."""
    sheet = _measured(sheet, layout)
    if zones:
        sheet = _of_zones(sheet, zones, loads)
    column = _zone_column(sheet, loads)
    if column is None:
        return [_published(sheet, loads)]
    groups: dict[str, Records] = defaultdict(dict)
    for (number, cells), name in zip(sheet.records.items(), sheet.column(column), strict=True):
        groups[str(name)][number] = cells
    if not zones:
        listed = f"{sheet.where(sheet.header_number, column)}: lists {some(map(quoted, groups))}"
        if layout.total_zone is None:
            raise InputError(
                f"{listed}, each with times of its own. Pick one, or a list to add up, with zone under "
                "[demand]."
            )
        totals = [name for name in groups if fold(name).removeprefix("pjm ") == layout.total_zone]
        taken = f"The load is that of {quoted(totals[0])}, their total" if totals else "They were added up"
        warn(f"{listed}. {taken}. To pick some, give zone under [demand].")
        groups = {name: groups[name] for name in totals[:1] or groups}
    return [_published(replace(sheet, records=records), loads) for records in groups.values()]


def _kept(sheet: Sheet, column: int, keep: Callable[[str], bool]) -> Sheet:
    rows = zip(sheet.records.items(), sheet.column(column), strict=True)
    return replace(sheet, records=dict(row for row, cell in rows if keep(_label(cell))))


def _label(cell: object) -> str:
    return (
        ""
        if cell is None
        else fold(to_text(cell) if isinstance(cell, str | float) and "#" not in str(cell) else cell)
    )


def _measured(sheet: Sheet, layout: Layout) -> Sheet:
    keys = list(map(header_key, sheet.header))
    if "fueltype" in keys or "fromba" in keys:
        raise InputError(f"{sheet.place}: holds generation or interchange, not demand. Export the demand.")
    if layout.measured is None or layout.measured[0] not in keys:
        return sheet
    column, wanted = keys.index(layout.measured[0]), layout.measured[1]
    kept, where = _kept(sheet, column, wanted.__contains__), sheet.where(sheet.header_number, column)
    if not kept.records:
        raise InputError(
            f"{where}: no row is {wanted[0].upper()!r}, the measured demand. Export that, or remove the "
            "column to use these rows."
        )
    if left_out := len(sheet.records) - len(kept.records):
        warn(
            f"{where}: {left_out:,} rows are not {wanted[0].upper()!r}, the measured demand, and were "
            "left out."
        )
    return kept


def _of_zones(sheet: Sheet, zones: Sequence[str], loads: list[int]) -> Sheet:
    wanted, known = set(map(fold, zones)), list[object]()
    columns = [at for at, header in enumerate(sheet.header) if at not in loads and not mentions_time(header)]
    for column in sorted(columns, key=lambda at: not _ZONE.fullmatch(header_key(sheet.header[at]))):
        names = dict.fromkeys(sheet.column(column))
        if wanted <= set(map(_label, names)):
            return _kept(sheet, column, wanted.__contains__)
        if _ZONE.fullmatch(header_key(sheet.header[column])):
            known += filter(None, names)
    unknown = next((zone for zone in zones if fold(zone) not in map(_label, known)), None)
    fix = "Take them all from one." if unknown is None else suggest(unknown, known)
    raise InputError(
        f"{sheet.place}: no column lists the zone {some(map(quoted, zones))}. "
        + (fix if known else "If zones have columns of their own, pick one with column in place of zone.")
    )


def _zone_column(sheet: Sheet, loads: list[int]) -> int | None:
    """The column that tells the zones apart, if each date and time comes several times."""
    keys = list(map(header_key, sheet.header))
    zones = {at: len(set(sheet.column(at))) for at, key in enumerate(keys) if _ZONE.fullmatch(key)}
    if max(zones.values(), default=0) < 2:
        return None
    firsts = {at: sheet.column(at)[0] for at in range(len(keys)) if not is_bookkeeping(sheet.header[at])}
    dated = [at for at, cell in firsts.items() if stamp(cell, True) or stamp(cell, False)]
    timed = [at for at in firsts if at not in loads and (at in dated or mentions_time(sheet.header[at]))]
    if not dated and not {"month", "day"} <= set(map(part_of_time, sheet.header)):
        return None
    times = set(zip(*map(sheet.column, timed), strict=True))
    return max(zones, key=zones.__getitem__) if len(times) < 0.75 * len(sheet.records) else None


def _published(sheet: Sheet, loads: list[int]) -> Sheet:
    """An export that has forecasts runs on past the last measured load."""
    if not any(is_forecast(header) for at, header in enumerate(sheet.header) if at not in loads):
        return sheet
    missing = [any(map(is_missing, cells)) for cells in zip(*map(sheet.column, loads), strict=True)]
    if all(missing):
        raise InputError(
            f"{sheet.where(sheet.header_number, loads[0])}: is empty. To use the forecast, pick it with "
            "column under [demand]."
        )
    first, end = missing.index(False), len(missing) - missing[::-1].index(False)
    rows = list(sheet.records.items())
    if end - first < len(rows):
        warn(
            f"{sheet.where(sheet.header_number, loads[0])}: has values only from row {rows[first][0]} to row "
            f"{rows[end - 1][0]}. The other {len(rows) - end + first:,} rows were left out."
        )
    return replace(sheet, records=dict(rows[first:end]))
