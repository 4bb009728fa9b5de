"""The version of each stored form of a study. Every later release opens all earlier ones."""

from typing import Any

from mso_pandapower.common.errors import InputError

FORMAT = 1


def check_format(given: Any, where: str) -> None:
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    if not (is_number and given >= 1 and given % 1 == 0):
        raise InputError(f"{where}, format: {given!r} is not a format version. Set it to {FORMAT}.")
    if given > FORMAT:
        raise InputError(
            f"{where}: is in format {given:g}, from a newer mso-pandapower; this one reads up to format "
            f"{FORMAT}. Upgrade mso-pandapower."
        )
