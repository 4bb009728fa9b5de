"""Keys as scalar cells that come back unchanged from pandapower's JSON, Excel and SQLite files."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.spec import Spec

# Text that pandas would read back as a number, a flag or nothing, or a spreadsheet as a formula; text that
# looks like the JSON of a list; links, whose prefix xlsxwriter strips; and text that starts with the
# apostrophe which marks all of these.
_FRAGILE = re.compile(
    r"[-+=@#'\[{<].*|[\d.][\d._]*(?:e[-+]?\d+)?|1\.#.*|n/?a|nan|nat|null|none|true|false|inf|infinity"
    r"|(?:mailto|internal|external|file):.*",
    re.IGNORECASE | re.DOTALL,
)


def cells_of(spec: Spec) -> dict[str, Any]:
    cells = {}
    for key, value in spec.given().items():
        own = getattr(spec, key)
        if isinstance(own, Distribution) and own.family == "Const":
            value = own.parameters[0]
        cells[key] = to_cell(value)
    return cells


def to_cell(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and _FRAGILE.fullmatch(value) else value


def keys_of(cells: Mapping[str, Any], where: str) -> dict[str, Any]:
    """A row without its empty cells."""
    keys = {}
    for key, cell in cells.items():
        if isinstance(cell, np.generic):
            cell = cell.item()
        if pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == ""):
            continue
        if isinstance(cell, float) and cell.is_integer():
            cell = int(cell)
        elif isinstance(cell, str) and cell[0] in "[{":
            try:
                cell = json.loads(cell)
            except (ValueError, RecursionError):
                raise InputError(
                    f"{where}, {key}: starts like a JSON list, but is not one. Correct it, or put an "
                    "apostrophe before plain text."
                ) from None
        elif isinstance(cell, str):
            cell = cell.removeprefix("'")
        keys[key] = cell
    return keys
