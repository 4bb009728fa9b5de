"""Which columns of a profile hold the load, and in what unit."""

import re
from collections.abc import Sequence

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.operators import Layout
from mso_pandapower.io.profiles.time_headers import part_of_time
from mso_pandapower.io.tables.cells import is_empty, is_placeholder
from mso_pandapower.io.tables.reader import near_miss
from mso_pandapower.io.tables.sheets import Sheet, header_key

# Headers as `header_key` spells them, like "Load factor (%)" or "Prob.".
_SCALE = re.compile(r"(?:load|demand)?(?:scale|scaling|scalefactor|scalingfactor|factor|pu)(?:pu|percent)?")
_PROBABILITY = re.compile(r"(?:probability|probabilities|prob)(?:percent)?")
_UNIT = re.compile(
    r"""
      (?<![a-z/]) (?<!per[ _]) (?P<prefix>[kmg])w(?P<hours>h?) (?![a-z/])   # load_mw, P [kW]; not EUR/MW
    | (?<=[a-z]) (?-i:(?P<joined_prefix>[kMG])W(?P<joined_hours>h?)) $      # LoadMW
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The keys of a header like "load,MW", which the separator has split into two.
_SPLIT_FROM_UNIT = re.compile(r"(?:p|power|load|demand),[kmg]w")
_LOAD = re.compile(r"load|demand|consum|last|verbrauch", re.IGNORECASE)
_FORECAST = re.compile(r"forecast|day.?ahead|prognos|prévision|predict", re.IGNORECASE)
_PER_MW = {"k": 1000.0, "m": 1.0, "g": 0.001}
NAME_THE_COLUMN = "Name the column 'scale' for a factor on every load, or 'load_mw' for the total load in MW."


def role_of(header: str) -> str | None:
    """What a column holds: "scale", "probability", "power", "energy", "time", or None."""
    key = header_key(header)
    if _SCALE.fullmatch(key):
        return "scale"
    if _PROBABILITY.fullmatch(key):
        return "probability"
    if _UNIT.search(header) and not is_energy(header):
        return "power"
    if _UNIT.search(header) and _LOAD.search(header):
        return "energy"
    return "time" if part_of_time(header) or key == "utctimeatendofhour" else None


def is_energy(header: str) -> bool:
    unit = _UNIT.search(header)
    return bool(unit and (unit["hours"] or unit["joined_hours"]))


def units_per_mw(header: str) -> float:
    """How many of the header's unit make one MW, or one MWh. A load without a unit is in MW."""
    unit = _UNIT.search(header)
    if not unit:
        return 1.0
    prefix = unit["prefix"] or unit["joined_prefix"]
    return _PER_MW[prefix.lower()]


def is_forecast(header: str) -> bool:
    return bool(_FORECAST.search(header))


def is_missing(cell: object) -> bool:
    """ENTSO-E writes n/e for "not expected"."""
    return is_empty(cell) or is_placeholder(cell) or cell == "n/e"


def rows_without_load(sheet: Sheet, loads: list[int]) -> list[bool]:
    """For each row, whether any of its loads is missing."""
    columns = [sheet.column(column) for column in loads]
    return [any(map(is_missing, cells)) for cells in zip(*columns, strict=True)]


def load_columns(sheet: Sheet, layout: Layout, named: Sequence[str]) -> list[int]:
    """One column, or several if the study names them: those are added up."""
    if named:
        return _named_columns(sheet, named)
    if not _with_role(sheet, "scale"):
        column = _operators_column(sheet, layout)
        if column is not None:
            return [column]
    return [_only_load_column(sheet)]


def _named_columns(sheet: Sheet, named: Sequence[str]) -> list[int]:
    keys = list(map(header_key, sheet.header))
    for name in named:
        if keys.count(header_key(name)) != 1:
            fix = "Keep only one." if header_key(name) in keys else suggest(name, filter(None, sheet.header))
            raise InputError(
                f"{sheet.where(sheet.header_number)}: there is not exactly one column {quoted(name)}. {fix}"
            )
    return sorted({keys.index(header_key(name)) for name in named})


def _operators_column(sheet: Sheet, layout: Layout) -> int | None:
    keys = list(map(header_key, sheet.header))
    columns = [keys.index(key) for key in layout.loads if key in keys]
    if not columns:
        return None
    if "adjusted" not in keys[columns[0]]:
        return columns[0]
    # EIA's adjusted demand is its reported one, mended; but it is empty in the newest rows.
    return min(columns, key=lambda column: sum(map(is_missing, sheet.column(column))))


def _only_load_column(sheet: Sheet) -> int:
    where = sheet.where(sheet.header_number)
    loads = _likely_loads(sheet)
    if not loads:
        raise no_load_error(where, short_list((quoted(header) for header in sheet.header if header), 12))
    _refuse_several(sheet, loads, "Keep only one of them, or pick one with column under [demand].")
    (load,) = loads
    if sheet.separator == "," and _SPLIT_FROM_UNIT.fullmatch(",".join(map(header_key, sheet.header))):
        raise InputError(f"{where}: the comma splits the header from its unit. {NAME_THE_COLUMN}")
    if is_forecast(sheet.header[load]):
        warn(f"{sheet.where(sheet.header_number, load)}: is a forecast, but the only load, so it is used.")
    return load


def _likely_loads(sheet: Sheet) -> list[int]:
    """The columns of the most likely kind. Each preference counts only if it leaves a column."""
    headers = sheet.header
    powers = _with_role(sheet, "power")
    powers_named_load = [column for column in powers if _LOAD.search(headers[column])]
    loads = _with_role(sheet, "scale") or powers_named_load or powers or _with_role(sheet, "energy")
    loads = [column for column in loads if not is_forecast(headers[column])] or loads
    if len(loads) > 1 and all(is_energy(headers[column]) for column in loads):
        loads = [column for column in loads if header_key(headers[column]).startswith("total")] or loads
    return loads


def no_load_error(where: str, found: str) -> InputError:
    return InputError(
        f"{where}: found {found}, but no column of load. {NAME_THE_COLUMN} Or pick one in MW with column "
        "under [demand]."
    )


def probability_column(sheet: Sheet) -> int | None:
    columns = _with_role(sheet, "probability")
    _refuse_several(sheet, columns, "Keep only one of them.")
    if columns:
        return columns[0]
    for header in sheet.header:
        if role_of(header):
            continue
        # Ignoring such a column would turn a table of levels into a few hours of load.
        if near_miss(header, ["probability"]) or header_key(header) in ("weight", "share"):
            raise InputError(
                f"{sheet.where(sheet.header_number)}: unknown column {quoted(header)}. Did you mean "
                "'probability'? Rename or remove it."
            )
    return None


def _with_role(sheet: Sheet, role: str) -> list[int]:
    return [position for position, header in enumerate(sheet.header) if role_of(header) == role]


def _refuse_several(sheet: Sheet, columns: list[int], fix: str) -> None:
    if len(columns) > 1:
        names = short_list(quoted(sheet.header[column]) for column in columns)
        raise InputError(
            f"{sheet.where(sheet.header_number)}: the columns {names} could each be meant. {fix}"
        )
