"""Fits a study's protection to its net and its components."""

from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.studies.elements import ElementFinder, name_text
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.components import CONDUCTORS, Component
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


def mark_devices(net: Any) -> None:
    """Give a breaker's type to each switch that one of pandapower's protection devices sits on.

    It changes the study's own net. A device is an object, which a stored study does not keep.
    """
    devices = net.get("protection")
    if not isinstance(devices, pd.DataFrame) or "object" not in devices:
        return
    switch = net.switch
    types = switch["type"].astype(object) if "type" in switch else pd.Series(None, switch.index, object)
    for device, in_service in zip(
        devices["object"], devices.get("in_service", [True] * len(devices)), strict=True
    ):
        row = getattr(device, "switch_index", None)
        if in_service and row in switch.index and not fold(name_text(types[row])).startswith(BREAKER_TYPES):
            types[row] = "fuse" if "fuse" in fold(type(device).__name__) else "CB"
    switch["type"] = types


def under_protection(component: Component) -> Component:
    """An open-ended cable is live and can fault, so conductors age in Shutdown unless they say otherwise."""
    if component.ages_in_shutdown is None and component.element in CONDUCTORS:
        return component.model_copy(update={"ages_in_shutdown": True})
    return component
