"""Builds the tables of a net from plain numbers and text, for the readers of JSON and of Excel files."""

import re
from typing import Any

import pandas as pd

_PLAIN_DTYPE = re.compile(r"bool|boolean|u?int(?:8|16|32|64)|U?Int(?:8|16|32|64)|[fF]loat(?:32|64)|string")
# Like 7 or 7.0, without leading zeros, and short enough for int64.
_WHOLE_NUMBER = re.compile(r"(?P<digits>-?(?:0|[1-9]\d{0,17}))(?:\.0)?")


def holds_objects(name: str, table: Any) -> bool:
    """Whether the rows of a table are nothing without their Python objects, as those of controllers are."""
    known = name in ("controller", "protection", "output_writer") or name.endswith("characteristic")
    return known and isinstance(table, pd.DataFrame) and len(table) > 0


def is_input(name: str) -> bool:
    """Whether an entry of a net is read. Results and internals are stale as soon as a state changes."""
    return not name.startswith(("_", "res_"))


def with_dtypes(frame: pd.DataFrame, dtypes: Any) -> pd.DataFrame:
    """Give the columns of an all-object frame their types, wherever that changes no value."""
    if not isinstance(dtypes, dict):
        dtypes = {}
    columns = {name: _with_dtype(column, str(dtypes.get(name))) for name, column in frame.items()}
    return pd.DataFrame(columns, index=frame.index)


def _with_dtype(column: pd.Series, dtype: str) -> pd.Series:
    if dtype == "None":
        return column.infer_objects()
    if not _PLAIN_DTYPE.fullmatch(dtype):
        return column
    if dtype.startswith(("int", "uint")) and (column.astype(float) % 1 != 0).any():
        return column.astype("float64")
    if dtype == "bool" and column.isna().any():
        return column
    return column.astype(dtype)


def object_frame(rows: Any, index: Any, columns: Any = None) -> pd.DataFrame:
    """A frame whose cells are as given. Index labels that spell whole numbers become integers."""
    labels = pd.Index([_index_label(label) for label in index])
    if len(labels) == 0:
        labels = labels.astype("int64")
    return pd.DataFrame(rows, index=labels, columns=columns, dtype=object)


def _index_label(label: Any) -> Any:
    match = _WHOLE_NUMBER.fullmatch(str(label))
    return int(match["digits"]) if match else label


def table_from_columns(content: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The layout of old files: {column: {index: value}}."""
    index = list(dict.fromkeys(label for column in content.values() for label in column))
    rows = [[column.get(label) for column in content.values()] for label in index]
    return object_frame(rows, index, list(content))


def std_types_in(table: pd.DataFrame) -> dict[Any, dict[str, Any]]:
    """The standard types of one element, from a table with a row for each."""
    return {name: row.dropna().to_dict() for name, row in table.iterrows()}
