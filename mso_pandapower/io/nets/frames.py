"""pandapower's JSON and Excel files, decoded as plain data.

pandapower's own decoder imports the modules that a file names. This one never calls it: it builds tables
from numbers and text, and leaves out every other object.
"""

import copy
import json
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from mso_pandapower.adapter.checks import BUS_COLUMNS
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.text import MAX_NESTING, quoted
from mso_pandapower.io.nets.edited_sheets import respelled, straightened
from mso_pandapower.io.tables.cells import CellError, Unreadable, is_empty, to_flag, to_number
from mso_pandapower.io.tables.workbooks import Records, read_workbook

_DTYPE = re.compile(r"bool|boolean|u?int(?:8|16|32|64)|U?Int(?:8|16|32|64)|[fF]loat(?:32|64)|string")
_SEQUENCES = {"tuple", "set", "frozenset", "list", "array", "ndarray", "Index", "Int64Index", "RangeIndex"}


def holds_objects(name: str, table: Any) -> bool:
    """Whether the rows of a table are nothing without their Python objects, as those of controllers are."""
    known = name in ("controller", "protection", "output_writer") or name.endswith("characteristic")
    return known and isinstance(table, pd.DataFrame) and len(table) > 0


def _is_stored(name: str) -> bool:
    """Results and internals are stale as soon as a state changes."""
    return not name.startswith(("_", "res_"))


def _typed(frame: pd.DataFrame, dtypes: Any) -> pd.DataFrame:
    """Give the columns of an all-object frame their types, wherever that changes no value."""
    columns = {}
    for name, column in frame.items():
        dtype = str(dtypes.get(name)) if isinstance(dtypes, dict) else "None"
        if dtype == "None":
            column = column.infer_objects()
        elif _DTYPE.fullmatch(dtype):
            if dtype.startswith(("int", "uint")) and (column.astype(float) % 1 != 0).any():
                dtype = "float64"
            if dtype != "bool" or column.notna().all():
                column = column.astype(dtype)
        columns[name] = column
    return pd.DataFrame(columns, index=frame.index)


def _frame(rows: Any, index: Any, columns: Any) -> pd.DataFrame:
    whole = (re.fullmatch(r"(-?(?:0|[1-9]\d{0,17}))(?:\.0)?", str(label)) for label in index)
    labels = pd.Index([int(match[1]) if match else label for match, label in zip(whole, index, strict=True)])
    return pd.DataFrame(
        rows, index=labels if len(labels) else labels.astype("int64"), columns=columns, dtype=object
    )


class JsonDecoder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.dropped: set[str] = set()

    def entries(self, text: str) -> dict[str, Any]:
        content = self._loads(text)
        if isinstance(content, dict) and content.get("_class") == "pandapowerNet":
            content = content.get("_object")
            # Early 2.x files hold the net as JSON inside a string.
            content = self._loads(content) if isinstance(content, str) else content
        if not isinstance(content, dict) or "bus" not in content:
            raise InputError(
                f"{self.path}: this JSON is not a pandapower net. Save one with pandapower.to_json."
            )
        return {name: self._plain(value, name, 0) for name, value in content.items() if _is_stored(name)}

    def _too_deep(self) -> InputError:
        return InputError(
            f"{self.path}: nested more than {MAX_NESTING} levels deep. Save the net again with "
            "pandapower.to_json."
        )

    def _loads(self, text: str) -> Any:
        try:
            return json.loads(text)
        except RecursionError:
            raise self._too_deep() from None
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.path}, line {error.lineno}: not valid JSON ({error.msg}). Save the net again with "
                "pandapower.to_json, without encryption."
            ) from None

    def _plain(self, value: Any, entry: str, depth: int) -> Any:
        if not isinstance(value, list | dict):
            return value
        if depth > MAX_NESTING:
            raise self._too_deep()
        if isinstance(value, list):
            return [self._plain(item, entry, depth + 1) for item in value]
        if "_module" not in value and "_class" not in value:
            return {key: self._plain(item, entry, depth + 1) for key, item in value.items()}
        package, name = str(value.get("_module")).split(".")[0], str(value.get("_class"))
        content = value.get("_object")
        if package == "pandas" and name == "DataFrame":
            return self._table(value, entry, depth)
        if package == "geopandas" and name == "GeoDataFrame":
            features = self._plain(self._loads(str(content)), entry, depth + 1)["features"]
            rows = [feature["properties"] for feature in features]
            return _typed(_frame(rows, [feature["id"] for feature in features], None), None)
        if package in ("numpy", "builtins", "pandas"):
            if name in _SEQUENCES and isinstance(content, list):
                return self._plain(content, entry, depth + 1)
            if name in ("bool", "bool_"):
                return content in (True, "true")
            if re.fullmatch(r"u?int\d*|float\d*", name):
                return float(str(content)) if name.startswith("float") else int(str(content))
        self.dropped.add(entry)
        # As text, which is how Excel files hold them. tap_curves.py reads their points.
        is_curve = entry == "characteristic" and name in ("Characteristic", "SplineCharacteristic")
        return json.dumps(value) if is_curve else None

    def _table(self, value: dict[str, Any], entry: str, depth: int) -> pd.DataFrame:
        content = self._plain(self._loads(value["_object"]), entry, depth + 1)
        if value.get("orient") == "split":
            frame = _frame(content["data"], content["index"], content["columns"])
        else:
            frame = table_from_columns(content)
        return _typed(frame, value.get("dtype"))


def table_from_columns(content: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The layout of old files: {column: {index: value}}."""
    index = list(dict.fromkeys(label for column in content.values() for label in column))
    return _frame(
        [[column.get(label) for column in content.values()] for label in index], index, list(content)
    )


def excel_entries(data: bytes, path: Path, defaults: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """The entries of the net, and the names of those from which objects were left out."""
    sheets = read_workbook(data, path, wanted=lambda name, visible: _is_stored(name))
    sheets = dict(zip(respelled(sheets, filter(_is_stored, defaults)), sheets.values(), strict=True))
    if not sheets.get("bus"):
        raise InputError(
            f"{path}: has no sheet 'bus', so it is not a net. Save one with pandapower.to_excel."
        )
    dtypes = {name: dict(table.dtypes) for name, table in defaults.items() if isinstance(table, pd.DataFrame)}
    if stored := sheets.pop("dtypes", None):
        for element, column, dtype in _sheet_frame(stored)[["element", "column", "dtype"]].to_numpy():
            dtypes.setdefault(element, {})[column] = dtype
    entries: dict[str, Any] = {}
    dropped = set()
    problems: list[str] = []
    for name, records in sheets.items():
        if not records:
            continue
        if name == "parameters":
            frame = _sheet_frame(records)
            values = frame["parameter"] if "parameter" in frame else frame.iloc[0]
            entries |= {key: value for key, value in values.items() if _is_stored(str(key))}
        elif name.endswith("_std_types"):
            types = {label: row.dropna().to_dict() for label, row in _sheet_frame(records).iterrows()}
            entries.setdefault("std_types", copy.deepcopy(defaults["std_types"]))[
                name.removesuffix("_std_types")
            ] = types
        elif name in dtypes or name.startswith("mso_") or name.endswith(("_geodata", "characteristic")):
            types = dtypes.get(name, {})
            place = f"{path}, sheet {quoted(name)}"
            if name in BUS_COLUMNS:
                records = straightened(records, types)
                if (first := next(iter(records.values()))[0]) in types:
                    problems.append(
                        f"{place}: starts with {first}. Put the index, without a header, before it."
                    )
            problems += _convert_cells(records, types, place)
            frame = _sheet_frame(records)
            if holds_objects(name, frame):
                dropped.add(name)
                entries[name] = frame
            elif not problems:
                entries[name] = _restore_geodata(name, _typed(frame, types))
    if problems:
        raise InputError(*problems[:20])
    return entries, dropped


def _sheet_frame(records: Records) -> pd.DataFrame:
    header, *rows = records.values()
    named = [position for position, name in enumerate(header) if position and not is_empty(name)]
    cells = [[row[at] if at < len(row) and row[at] != "" else None for at in named] for row in rows]
    return _frame(cells, [row[0] for row in rows], [header[at] for at in named])


def _convert_cells(records: Records, dtypes: dict[str, Any], place: str) -> list[str]:
    """Read what was typed by hand: to pandas, the text "FALSE" is true."""
    (_, header), *rows = records.items()
    problems = []
    for number, cells in rows:
        cells.extend([None] * (len(header) - len(cells)))
        for position, name in enumerate(header):
            cell, dtype = cells[position], str(dtypes.get(name)).lower()
            try:
                if is_empty(cell):
                    if name in ("in_service", "closed"):
                        raise CellError("is empty. Write true or false.")
                elif dtype.startswith("bool") or name in ("in_service", "closed", "controllable"):
                    cells[position] = to_flag(cell)
                elif cell in ("inf", "-inf") and dtype.startswith("float"):
                    cells[position] = float(cell)
                elif dtype.startswith(("int", "uint", "float")):
                    cells[position] = to_number(cell, set())
                elif isinstance(cell, Unreadable):
                    # to_excel stores a name that starts with "=" as a formula.
                    cells[position] = cell.shown
            except CellError as error:
                problems.append(f"{place}, row {number}, column {name}: {error}")
    return problems


def _restore_geodata(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    if "geo" in frame:
        frame["geo"] = pd.Series([_geojson(cell) for cell in frame["geo"]], index=frame.index, dtype=object)
    if name == "line_geodata" and "x0" in frame:
        # 2.x spreads the points of a line over the columns x0, y0, x1, y1...
        rows = frame.filter(regex=r"^[xy]\d+$").to_numpy(float).reshape(len(frame), -1, 2).tolist()
        coords = [[point for point in row if not math.isnan(point[0])] for row in rows]
        return pd.DataFrame({"coords": coords}, index=frame.index)
    return frame


def _geojson(cell: Any) -> str | None:
    try:
        # to_excel encodes the GeoJSON text a second time.
        content = json.loads(cell)
    except (TypeError, ValueError, RecursionError):
        return None
    return content if isinstance(content, str) else cell if isinstance(content, dict) else None
