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
    return pd.Series(_numbers(table, name, default), table.index)


def _numbers(table: pd.DataFrame, name: str, default: float) -> np.ndarray:
    """A net is read with thousands of these, so they keep out of pandas, which is slow on small tables."""
    if name not in table:
        return np.full(len(table), default, float)
    cells = table[name]
    if pd.api.types.is_numeric_dtype(cells.dtype):
        numbers = cells.to_numpy(float, na_value=np.nan)
    else:
        numbers = np.array([_number(cell) for cell in cells], float)
    return np.where(np.isnan(numbers), default, numbers)


def _number(cell: Any) -> float:
    if isinstance(cell, str) and cell.strip().casefold() in _WORDS:
        return _WORDS[cell.strip().casefold()]
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def flag(table: pd.DataFrame, name: str) -> pd.Series:
    return pd.Series(_numbers(table, name, FLAGS[name]) != 0, table.index)


def unreadable(table: pd.DataFrame, name: str) -> dict[Any, Any]:
    """By row, the cells that hold something, but neither a number nor a flag."""
    if name not in table or pd.api.types.is_numeric_dtype(table[name].dtype):
        return {}
    cells = table[name][column(table, name).isna() & table[name].notna()]
    return {
        row: cell for row, cell in cells.items() if str(cell).strip().casefold() not in ("", "nan", "none")
    }


def in_service(net: Any, element: str) -> pd.DataFrame:
    table = net.get(element)
    if not isinstance(table, pd.DataFrame):
        return pd.DataFrame()
    return table[_numbers(table, "in_service", FLAGS["in_service"]) != 0]


def name_text(name: Any) -> str:
    """An element's name as people type it. Converters leave numbers and NaN in that column."""
    if pd.api.types.is_scalar(name) and pd.isna(name):
        return ""
    return str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
