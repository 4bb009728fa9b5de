"""The version of each stored form of a study. Every later release opens all earlier ones."""

from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study

FORMAT = 2
# A study without time series or storage units is still written in this one, which every release opens.
FIRST_FORMAT = 1


def format_of(study: Study) -> int:
    return FORMAT if study.is_stepwise else FIRST_FORMAT


def check_format(given: Any, where: str) -> None:
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    if not (is_number and given >= 1 and given % 1 == 0):
        raise InputError(f"{where}, format: {given!r} is not a format version. Set it to {FIRST_FORMAT}.")
    if given > FORMAT:
        raise InputError(
            f"{where}: is in format {given:g}, from a newer mso-pandapower; this one reads up to format "
            f"{FORMAT}. Upgrade mso-pandapower."
        )
