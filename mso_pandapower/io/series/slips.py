"""Tables that are not what they seem: in MW, with units, or on their side."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.series.followers import Follower
from mso_pandapower.io.series.table import LOAD_SUFFIX
from mso_pandapower.io.tables.cells import is_number
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.model.spec import fold

_UNIT = r"(?:[kMG]Wh?|%|percent|p\.?u\.?)"
_ONLY_A_UNIT = re.compile(rf"[(\[]?{_UNIT}[)\]]?", re.IGNORECASE)
_NAME_WITH_UNIT = re.compile(rf"(?P<name>.+?)[ _(\[]+(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)
# How near a column's peak must be to its loads' power to be taken for it.
_SAME_POWER = 0.02
# In a shorter table, typed by hand, round factors often equal round powers.
_LEAST_STEPS = 24
_TO_FACTORS = "Divide MW by the element's own power, and percent by 100."


def check_layout(sheet: Sheet, wanted: Collection[str]) -> None:
    """Either slip would otherwise be reported as a cell that holds no number, or no time."""
    number, first = next(iter(sheet.records.items()), (0, []))
    followed = [cell for name, cell in zip(sheet.header, first, strict=False) if fold(name) in wanted]
    if any(_ONLY_A_UNIT.fullmatch(str(cell).strip()) for cell in followed):
        raise InputError(
            f"{sheet.where(number)}: is a row of units, and a time series holds plain factors. "
            f"Remove the row. {_TO_FACTORS}"
        )
    name, *others = sheet.header
    if fold(name) in wanted and len(others) > 1 and all(map(is_number, others)) and _has_only_names(sheet):
        raise InputError(
            f"{sheet.where(sheet.header_number)}: the values of {name!r} run along the row. Transpose the "
            "table, so that each profile is a column and each step a row."
        )


def _has_only_names(sheet: Sheet) -> bool:
    """A profile may also be named by a number, but then its column holds numbers."""
    return not any(map(is_number, [sheet.header[0], *sheet.column(0)]))


def fix_for_unit(profile: str, names: Iterable[str]) -> str | None:
    """If a column has the profile's name, but with a unit after it."""
    for name in names:
        if (match := _NAME_WITH_UNIT.fullmatch(name)) and fold(match["name"]) == fold(profile):
            return f"A column holds plain factors, so take the unit off the header {name!r}. {_TO_FACTORS}"
    return None


def seems_in_mw(name: str, values: np.ndarray, followers: Sequence[Follower]) -> bool:
    """Its header says so, or it peaks at just the power of the loads that follow it."""
    peak = values.max()
    if name.endswith(LOAD_SUFFIX) or math.isclose(peak, 1) or any(each.is_source for each in followers):
        return False
    if (match := _NAME_WITH_UNIT.fullmatch(name)) and "w" in match["unit"].lower():
        return True
    if len(values) < _LEAST_STEPS:
        return False
    power = -sum(each.supply for each in followers)
    # Near 1 MW, the two readings give about the same.
    return power > 0 and abs(power - 1) > 0.1 and math.isclose(peak, power, rel_tol=_SAME_POWER)
