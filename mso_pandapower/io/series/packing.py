"""A time series as plain data: bit for bit, in two or three bytes a value where it has few decimals."""

import base64
import zlib
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mso_pandapower.model.dates import Dates
from mso_pandapower.model.time_series import TimeSeries

_MOST_DECIMALS = 15
_MOST_FACTORS = 500_000_000
# A run stores its study several times.
_packed_columns: WeakKeyDictionary[TimeSeries, list[tuple[int | None, str]]] = WeakKeyDictionary()


def series_to_data(series: TimeSeries) -> dict[str, Any]:
    if series not in _packed_columns:
        _packed_columns[series] = [_packed(np.ascontiguousarray(each, "<f8")) for each in series.factors.T]
    return {
        "steps": len(series.factors),
        "step_hours": series.step_hours,
        "dates": series.dates and series.dates.given(),
        "columns": [
            {"name": name, "decimals": decimals, "values": text}
            for name, (decimals, text) in zip(series.names, _packed_columns[series], strict=True)
        ],
        "uses": [[table, int(row), column] for (table, row), column in sorted(series.uses.items())],
    }


def series_from_data(data: Any) -> TimeSeries:
    """Damage raises a built-in error."""
    columns, steps, step_hours = data["columns"], int(data["steps"]), float(data["step_hours"])
    if not (0 < steps * len(columns) <= _MOST_FACTORS and 0 < step_hours < np.inf):
        raise ValueError("its time series has no steps")
    factors = np.column_stack([_unpacked(each["decimals"], each["values"], steps) for each in columns])
    uses = {(str(table), int(row)): int(column) for table, row, column in data["uses"]}
    is_sound = np.isfinite(factors).all() and factors.min() >= 0
    if not is_sound or not all(0 <= column < len(columns) for column in uses.values()):
        raise ValueError("its time series is not one of factors")
    factors.flags.writeable = False
    names = tuple(str(each["name"]) for each in columns)
    return TimeSeries(names, factors, uses, step_hours, data["dates"] and Dates.read(data["dates"]))


def _packed(values: np.ndarray) -> tuple[int | None, str]:
    """With decimals, the changes from step to step in units of the last one; or else the bits."""
    decimals = _decimals(values)
    if decimals is None:
        words = values.view("<i8")
    else:
        changes = np.diff(np.rint(values * 10.0**decimals).astype("<i8"), prepend=0)
        # The sign goes to the lowest bit, so that small changes leave the high bytes 0.
        words = (changes << 1) ^ (changes >> 63)
    # Like bytes side by side compress best.
    planes = words.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()
    return decimals, base64.b64encode(zlib.compress(planes, 4)).decode("ascii")


def _decimals(values: np.ndarray) -> int | None:
    """The fewest that give every value back exactly."""
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if values.max() < 2**53 / scale and np.array_equal(np.rint(values * scale) / scale, values):
            return None if np.signbit(values).any() else decimals
    return None


def _unpacked(decimals: int | None, text: str, steps: int) -> np.ndarray:
    try:
        planes = zlib.decompressobj().decompress(base64.b64decode(text), 8 * steps + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    words = np.frombuffer(planes, np.uint8).reshape(8, steps).T.copy().view("<i8").ravel()
    if decimals is None:
        return words.view("<f8")
    return np.asarray(np.cumsum((words >> 1) ^ -(words & 1)) / 10.0**decimals)
