"""Which columns of a profile hold the load, and in what unit."""

import re
from collections.abc import Sequence

from mso_pandapower.common.errors import InputError, some, suggest, warn
from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.profiles.operators import Layout
from mso_pandapower.io.profiles.time_headers import part_of_time
from mso_pandapower.io.tables.cells import is_empty, is_placeholder
from mso_pandapower.io.tables.reader import near_miss
from mso_pandapower.io.tables.sheets import Sheet, header_key

_SCALE = re.compile(r"(?:load|demand)?(?:scale|scaling|scalefactor|scalingfactor|factor|pu)(?:pu|percent)?")
_PROBABILITY = re.compile(r"(?:probability|probabilities|prob)(?:percent)?")
# Not EUR/MW.
_UNIT = re.compile(
    r"(?<![a-z/])(?<!per[ _])([kmg])w(h?)(?![a-z/])|(?<=[a-z])(?-i:([kMG])W(h?))$", re.IGNORECASE
)
_LOAD = re.compile(r"load|demand|consum|last|verbrauch", re.IGNORECASE)
_FORECAST = re.compile(r"forecast|day.?ahead|prognos|prévision|predict", re.IGNORECASE)
_PER_MW = {"k": 1000.0, "m": 1.0, "g": 0.001}
NAME_THE_COLUMN = "Name the column 'scale' for a factor on every load, or 'load_mw' for the total load in MW."


def role_of(header: str) -> str | None:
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
    return bool(unit and (unit[2] or unit[4]))


def units_per_mw(header: str) -> float:
    """Or per MWh. A load without a unit is in MW."""
    unit = _UNIT.search(header)
    return _PER_MW[(unit[1] or unit[3]).lower()] if unit else 1.0


def is_forecast(header: str) -> bool:
    return bool(_FORECAST.search(header))


def is_missing(cell: object) -> bool:
    """ENTSO-E writes n/e for "not expected"."""
    return is_empty(cell) or is_placeholder(cell) or cell == "n/e"


def load_columns(sheet: Sheet, layout: Layout, named: Sequence[str]) -> list[int]:
    """Several, if the study names them: they are added up."""
    where, keys = sheet.where(sheet.header_number), list(map(header_key, sheet.header))
    for name in named:
        if keys.count(header_key(name)) != 1:
            fix = "Keep only one." if header_key(name) in keys else suggest(name, filter(None, sheet.header))
            raise InputError(f"{where}: there is not exactly one column {quoted(name)}. {fix}")
    if named:
        return sorted({keys.index(header_key(name)) for name in named})
    if not _having(sheet, "scale") and (own := [keys.index(key) for key in layout.loads if key in keys]):
        # EIA's adjusted demand is its reported one, mended; but it is empty in the newest rows.
        adjusted = own if "adjusted" in keys[own[0]] else own[:1]
        return [min(adjusted, key=lambda at: sum(map(is_missing, sheet.column(at))))]
    powers = _having(sheet, "power")
    loads = _having(sheet, "scale") or [at for at in powers if _LOAD.search(sheet.header[at])] or powers
    loads = loads or _having(sheet, "energy")
    loads = [at for at in loads if not is_forecast(sheet.header[at])] or loads
    if len(loads) > 1 and all(map(is_energy, (sheet.header[at] for at in loads))):
        loads = [at for at in loads if keys[at].startswith("total")] or loads
    if not loads:
        raise no_load(where, some((quoted(header) for header in sheet.header if header), 12))
    _refuse_rivals(sheet, loads, "Keep only one of them, or pick one with column under [demand].")
    if sheet.separator == "," and re.fullmatch(r"(?:p|power|load|demand),[kmg]w", ",".join(keys)):
        raise InputError(f"{where}: the comma splits the header from its unit. {NAME_THE_COLUMN}")
    if is_forecast(sheet.header[loads[0]]):
        warn(
            f"{sheet.where(sheet.header_number, loads[0])}: is a forecast, but the only load, so it is used."
        )
    return loads


def no_load(where: str, found: str) -> InputError:
    return InputError(
        f"{where}: found {found}, but no column of load. {NAME_THE_COLUMN} Or pick one in MW with column "
        "under [demand]."
    )


def probability_column(sheet: Sheet) -> int | None:
    found = _having(sheet, "probability")
    _refuse_rivals(sheet, found, "Keep only one of them.")
    for header in () if found else sheet.header:
        # Ignoring such a column would turn a table of levels into a few hours of load.
        if not role_of(header) and (
            near_miss(header, ["probability"]) or header_key(header) in ("weight", "share")
        ):
            raise InputError(
                f"{sheet.where(sheet.header_number)}: unknown column {quoted(header)}. Did you mean "
                "'probability'? Rename or remove it."
            )
    return next(iter(found), None)


def _having(sheet: Sheet, role: str) -> list[int]:
    return [position for position, header in enumerate(sheet.header) if role_of(header) == role]


def _refuse_rivals(sheet: Sheet, rivals: list[int], fix: str) -> None:
    if len(rivals) > 1:
        names = some(quoted(sheet.header[at]) for at in rivals)
        raise InputError(
            f"{sheet.where(sheet.header_number)}: the columns {names} could each be meant. {fix}"
        )
