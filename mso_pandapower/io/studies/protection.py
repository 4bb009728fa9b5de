"""Checks a study's protection against its net."""

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.protection import Protection


def build_protection(entry: RawEntry, elements: ElementFinder | None) -> Protection:
    """Every switch that it names must be in the net."""
    protection = Protection.read(entry.keys, entry.where)
    if elements is None:
        return protection
    if isinstance(elements.network, Graph):
        raise InputError(f"{entry.where}: protection needs a pandapower net, and this is a graph. Remove it.")
    switches = elements.names("switch")
    fix = f"Use rows of net.switch: {short_list(switches)}." if switches else "Add switches to the net."
    problems = [
        f"{entry.where}, {key}: there is no switch {short_list(unknown)}. {fix}"
        for key in ("breakers", "remote")
        if (unknown := [row for row in getattr(protection, key) if row not in switches])
    ]
    if problems:
        raise InputError(*problems)
    return protection
