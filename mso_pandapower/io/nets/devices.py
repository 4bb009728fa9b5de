"""pandapower's protection devices. They are Python objects, which neither our readers nor results keep."""

import json
from typing import Any

import pandas as pd

from mso_pandapower.adapter.columns import flag
from mso_pandapower.model.protection import BREAKER_TYPES
from mso_pandapower.model.spec import fold

DEVICE_TABLE = "protection"


def mark_devices(net: Any, devices: Any) -> None:
    """Give a breaker's type to each switch that a device in service sits on. It changes the net.

    The table `devices` holds the objects, or the text that pandapower's files have for them.
    """
    switch = net.get("switch")
    if not isinstance(switch, pd.DataFrame) or not isinstance(devices, pd.DataFrame):
        return
    if "object" not in devices:
        return
    new_types: dict[int, str] = {}
    for device in devices["object"][flag(devices, "in_service").to_numpy()]:
        if found := _class_and_switch(device):
            new_types.setdefault(found[1], "fuse" if "fuse" in fold(found[0]) else "CB")
    if new_types:
        old_types = switch["type"] if "type" in switch else [None] * len(switch)
        types = [
            old if fold(old).startswith(BREAKER_TYPES) else new_types.get(row, old)
            for row, old in zip(switch.index, old_types, strict=True)
        ]
        switch["type"] = pd.Series(types, switch.index, dtype=object)


def _class_and_switch(device: Any) -> tuple[str, int] | None:
    """None for what names no switch."""
    try:
        if not isinstance(device, str):
            return type(device).__name__, int(device.switch_index)
        stored = json.loads(device)
        attributes = json.loads(stored["_object"], object_hook=lambda item: item.get("_object", item))
        return str(stored["_class"]), int(attributes["switch_index"])
    except (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError):
        return None
