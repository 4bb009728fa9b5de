"""pandapower's controllers as plain data, from the objects or from the text that its files have for them."""

import copy
import json
from typing import Any, NamedTuple

import pandas as pd

from mso_pandapower.adapter.columns import flag
from mso_pandapower.adapter.profiles import StoredControl, is_time_series

CONTROLLER_TABLE = "controller"
# pandas writes times as milliseconds since 1970. No count of steps gets this far.
_EARLIEST_MILLISECONDS = 1e11


class Control(NamedTuple):
    """A row of `net.controller`. What its class does not have is left empty."""

    row: Any
    in_service: bool
    kind: str
    element: str = ""
    variable: str = ""
    rows: tuple[Any, ...] = ()
    names: tuple[Any, ...] = ()
    # The table of its DFData.
    data: Any = None
    scale_factor: float = 1.0
    is_series: bool = False

    @property
    def description(self) -> str:
        return f"{self.kind} on {self.element} {self.variable}" if self.variable else self.kind


class _StoredData:
    def __init__(self, df: pd.DataFrame) -> None:
        self.df = df


def controls_in(net: Any) -> list[Control]:
    table = net.get(CONTROLLER_TABLE)
    if not isinstance(table, pd.DataFrame) or "object" not in table:
        return []
    rows = zip(table.index, flag(table, "in_service"), table["object"], strict=True)
    return [_control(*row) for row in rows]


def _control(index: Any, in_service: bool, controller: Any) -> Control:
    kind = "ConstControl" if isinstance(controller, StoredControl) else type(controller).__name__
    try:
        return Control(
            index,
            in_service,
            kind,
            str(controller.element),
            str(controller.variable),
            _as_tuple(controller.element_index),
            _as_tuple(controller.profile_name),
            getattr(controller.data_source, "df", None),
            float(controller.scale_factor),
            is_time_series(controller),
        )
    except (AttributeError, TypeError, ValueError):
        return Control(index, in_service, kind)


def _as_tuple(given: Any) -> tuple[Any, ...]:
    return tuple(given) if pd.api.types.is_list_like(given) else (given,)


def stored_series(table: Any) -> pd.DataFrame | None:
    """The rows of a file's table of controllers that are time series, with stand-ins for their objects."""
    if not isinstance(table, pd.DataFrame) or "object" not in table:
        return None
    # A file repeats a DFData for each controller that shares it.
    frames: dict[str, _StoredData] = {}
    objects = pd.Series([_stored(text, frames) for text in table["object"]], table.index, object)
    stored = table.assign(object=objects)
    is_series = [each.is_series for each in controls_in({CONTROLLER_TABLE: stored})]
    return stored.loc[is_series] if any(is_series) else None


def without_stand_ins(net: Any) -> Any:
    """For a net that is to be stored: to pandapower they are no controllers. It shares its other tables."""
    objects = net.get(CONTROLLER_TABLE, {}).get("object", ())
    is_real = [not isinstance(each, StoredControl) for each in objects]
    if all(is_real):
        return net
    plain = copy.copy(net)
    plain[CONTROLLER_TABLE] = net[CONTROLLER_TABLE].loc[is_real]
    return plain


def _stored(text: Any, frames: dict[str, _StoredData]) -> StoredControl | None:
    """Only JSON is decoded: the names of modules and classes are compared, and never looked up."""

    def unwrapped(item: dict[str, Any]) -> Any:
        if item.get("_class") != "DFData":
            return item.get("_object", item)
        if item["_object"] not in frames:
            frames[item["_object"]] = _StoredData(_frame(json.loads(item["_object"])["df"]))
        return frames[item["_object"]]

    try:
        stored = json.loads(text)
        if stored["_class"] != "ConstControl":
            return None
        return StoredControl(json.loads(stored["_object"], object_hook=unwrapped))
    except (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError):
        return None


def _frame(stored: dict[str, Any]) -> pd.DataFrame:
    content = json.loads(stored["_object"])
    if stored.get("orient") == "split":
        frame = pd.DataFrame(content["data"], content["index"], content["columns"])
    else:
        frame = pd.DataFrame(content)
    if pd.api.types.is_integer_dtype(frame.index) and frame.index.min() > _EARLIEST_MILLISECONDS:
        frame.index = pd.to_datetime(frame.index, unit="ms")
    return frame
