"""pandapower 2 keeps tap-dependent impedances in Python objects. Their points are read as plain data."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, interp1d

from mso_pandapower.common.errors import InputError

_FLAG = "tap_dependent_impedance"
# Like vk_percent_characteristic or vkr_hv_percent_characteristic.
_CURVE_COLUMNS = r"^vkr?_(\wv_)?percent_characteristic$"


def set_tap_impedances(net: Any, curves: Any, path: Path) -> None:
    """Give each such transformer the impedance of its tap position, which a study never moves."""
    for element in ("trafo", "trafo3w"):
        table = net[element]
        if _FLAG not in table:
            continue
        dependent = table[table[_FLAG].isin([True])]
        for column in table.filter(regex=_CURVE_COLUMNS):
            target = column.removesuffix("_characteristic")
            table[target] = table[target].astype(float)
            for row, curve in dependent[column].dropna().items():
                try:
                    stored = curves.loc[int(curve), "object"]
                    table.loc[row, target] = _curve_value(stored, table.tap_pos[row])
                except (AttributeError, LookupError, TypeError, ValueError):
                    raise InputError(
                        f"{path}, {element}, row {row}, {column}: the curve cannot be read as points. Write "
                        f"its value into {target}, and set {_FLAG} to False."
                    ) from None
        table[_FLAG] = pd.Series(False, table.index)


def _curve_value(cell: str, position: float) -> float:
    stored = json.loads(cell)
    curve = json.loads(stored["_object"], object_hook=lambda item: item.get("_object", item))
    x, y = (np.array(curve[key], float) for key in ("x_vals", "y_vals"))
    if stored["_class"] == "Characteristic":
        return float(np.interp(position, x, y))
    if curve.get("interpolator_kind") == "Pchip":
        return float(PchipInterpolator(x, y)(position))
    options = curve | curve.get("kwargs", {})
    outside = options.get("fill_value", "extrapolate")
    outside = tuple(outside) if isinstance(outside, list) else outside
    kind = options.get("kind", "quadratic")
    return float(interp1d(x, y, kind, bounds_error=False, fill_value=outside)(position))
