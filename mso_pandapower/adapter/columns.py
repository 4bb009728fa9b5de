"""A net's columns as numbers and flags, whatever types a database, a converter or `pd.concat` left."""

from typing import Any

import numpy as np
import pandas as pd

_WORDS = dict.fromkeys(("true", "yes", "t", "y"), 1.0) | dict.fromkeys(("false", "no", "f", "n"), 0.0)
# What a blank means.
FLAGS = {
    "in_service": True,
    "closed": True,
    "slack": False,
    "controllable": False,
    "tap_dependency_table": False,
    "tap_at_star_point": False,
}


def column(table: pd.DataFrame, name: str, default: float = np.nan) -> pd.Series:
    """As numbers, with the default for a missing column or cell. True is 1."""
    if name not in table:
        return pd.Series(default, table.index, dtype=float)
    cells = table[name]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = pd.Series([_number(cell) for cell in cells], table.index, dtype=float)
    return pd.Series(cells.to_numpy(float, na_value=np.nan), table.index).fillna(default)


def _number(cell: Any) -> float:
    if isinstance(cell, str) and cell.strip().casefold() in _WORDS:
        return _WORDS[cell.strip().casefold()]
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def flag(table: pd.DataFrame, name: str) -> pd.Series:
    return column(table, name, FLAGS[name]) != 0


def unreadable(table: pd.DataFrame, name: str) -> pd.Series:
    """The cells that hold something, but neither a number nor a flag."""
    if name not in table:
        return pd.Series(dtype=object)
    cells = table[name][column(table, name).isna() & table[name].notna()]
    return cells[[str(cell).strip().casefold() not in ("", "nan", "none") for cell in cells]]


def in_service(net: Any, element: str) -> pd.DataFrame:
    table = net.get(element)
    return table[flag(table, "in_service")] if isinstance(table, pd.DataFrame) else pd.DataFrame()


def name_text(name: Any) -> str:
    """An element's name as people type it. Converters leave numbers and NaN in that column."""
    if pd.api.types.is_scalar(name) and pd.isna(name):
        return ""
    return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
