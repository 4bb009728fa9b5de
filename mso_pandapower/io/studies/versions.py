"""The version of each stored form of a study. Every later release opens all earlier ones."""

from typing import Any

from mso_pandapower.common.errors import InputError

FORMAT = 1


def check_format(given: Any, where: str) -> None:
    if isinstance(given, bool) or not isinstance(given, int | float) or not given >= 1 or given % 1:
        raise InputError(f"{where}, format: {given!r} is not a format version. Set it to {FORMAT}.")
    if given > FORMAT:
        raise InputError(
            f"{where}: is in format {given:g}, from a newer mso-pandapower; this one reads up to format "
            f"{FORMAT}. Upgrade mso-pandapower."
        )
