"""A net as plain data. Unlike pandapower's JSON it keeps every digit and infinity, and names no class."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_PLAIN_DTYPE = re.compile(r"bool|boolean|[uU]?[iI]nt(?:8|16|32|64)|[fF]loat(?:32|64)|string")
# They tell of the last load flow or of the library, not of the net.
_LEFT_OUT = ("converged", "OPF_converged", "version", "format_version")


def net_to_data(net: Any) -> dict[str, Any]:
    tables = {}
    values = {}
    for key in sorted(net):
        if key.startswith(("_", "res_")) or key in _LEFT_OUT:
            continue
        if not isinstance(net[key], pd.DataFrame):
            values[key] = _plain(net[key])
        elif len(net[key]):
            columns = [[str(name), *_dtype_and_cells(cells)] for name, cells in net[key].items()]
            tables[key] = {"index": _plain(net[key].index.tolist()), "columns": columns}
    return {"tables": tables, "values": values}


def _dtype_and_cells(cells: pd.Series) -> tuple[str, list[Any]]:
    dtype = str(cells.dtype) if _PLAIN_DTYPE.fullmatch(str(cells.dtype)) else "object"
    return dtype, _plain(cells.tolist())


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else {"$float": str(value)}
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(value[key]) for key in sorted(value, key=str)}
    return None


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(each) for each in value]
    if isinstance(value, dict):
        if "$float" in value:
            return float(value["$float"])
        return {key: _restored(each) for key, each in value.items()}
    return value


def net_from_data(data: dict[str, Any]) -> Any:
    # Imported here, so that a stored graph opens without pandapower.
    from mso_pandapower.adapter.empty_net import empty_net

    net = empty_net()
    for key, value in data["values"].items():
        if key.startswith("_") or isinstance(net.get(key), pd.DataFrame):
            raise ValueError(f"{key} is not a value of a net")
        net[key] = _restored(value)
    for key, table in data["tables"].items():
        index = pd.Index(table["index"])
        columns = []
        for name, dtype, cells in table["columns"]:
            column = pd.Series(_restored(cells), index, dtype=object, name=name)
            columns.append(column.astype(dtype) if _PLAIN_DTYPE.fullmatch(dtype) else column)
        net[key] = pd.concat(columns, axis=1) if columns else pd.DataFrame(index=index)
    return net
