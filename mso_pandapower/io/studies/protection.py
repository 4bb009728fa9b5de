"""Checks a study's protection against its net."""

from typing import Any

from mso_pandapower.adapter.columns import name_text
from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.protection import BREAKER_TYPES, Protection
from mso_pandapower.model.spec import fold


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


def warn_of_unused_types(protection: Protection, net: Any) -> None:
    """A type in `stuck_probability` that no breaker has is most likely misspelt."""
    if not isinstance(protection.stuck_probability, dict):
        return
    types = set()
    for row, cell in net.switch.reindex(columns=["type"])["type"].items():
        own_type = name_text(cell)
        if fold(own_type).startswith(BREAKER_TYPES):
            types.add(own_type)
        elif row in protection.breakers:
            types |= {own_type or "CB", "CB"}
    for key in protection.stuck_probability:
        if not any(fold(each).startswith(fold(key)) for each in types):
            fix = suggest(key, sorted(types)) if types else "Only a switch can stick, not an implied breaker."
            warn(f"protection, stuck_probability: no breaker's type begins with {key!r}. {fix}")
