"""Keys as scalar cells that come back unchanged from pandapower's JSON, Excel and SQLite files."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.spec import Spec

# As in a spreadsheet, an apostrophe before a text says that it is only text.
TEXT_MARK = "'"
_NEEDS_TEXT_MARK = re.compile(
    r"""
    [-+=@\#'\[{<].*                                # A formula, JSON, or what starts with the mark itself.
    | [\d.][\d._]*(?:e[-+]?\d+)? | inf | infinity  # pandas would read this back as a number,
    | true | false                                 # this as a flag,
    | 1\.\#.* | n/?a | nan | nat | null | none     # and this as nothing.
    | (?:mailto|internal|external|file):.*         # A link, whose prefix xlsxwriter strips.
    """,
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)


def is_missing(cell: Any) -> bool:
    """Whether it is None, NaN or another of pandas' ways to say nothing."""
    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def cells_of(spec: Spec, always: Collection[str] = ()) -> dict[str, Any]:
    """The row that stores a spec, without the defaults but for `always`. A constant time is its number."""
    cells = {}
    for key, plain_value in (spec.model_dump(mode="json", include=set(always)) | spec.given()).items():
        value = getattr(spec, key)
        is_constant_time = isinstance(value, Distribution) and value.family == "Const"
        cells[key] = to_cell(value.parameters[0] if is_constant_time else plain_value)
    return cells


def to_cell(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and _NEEDS_TEXT_MARK.fullmatch(value):
        return TEXT_MARK + value
    return value


def keys_of(cells: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The keys that a row stores. An empty cell gives none."""
    keys = {}
    for key, cell in cells.items():
        if isinstance(cell, np.generic):
            cell = cell.item()
        is_empty = is_missing(cell) or (isinstance(cell, str) and not cell)
        if not is_empty:
            keys[key] = _from_cell(cell, f"{where}, {key}")
    return keys


def _from_cell(cell: Any, where: str) -> Any:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if not isinstance(cell, str):
        return cell
    if not cell.startswith(("[", "{")):
        return cell.removeprefix(TEXT_MARK)
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        raise InputError(
            f"{where}: starts like a JSON list, but is not one. Correct it, or put an apostrophe before "
            "plain text."
        ) from None
