"""pandapower's Excel files, read as plain data. Cells that were typed by hand are checked."""

import copy
import json
import math
from pathlib import Path
from typing import Any

import pandas as pd

from mso_pandapower.adapter.checks import BUS_COLUMNS
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.nets.edited_sheets import in_standard_layout, respelled
from mso_pandapower.io.nets.frames import holds_objects, is_input, object_frame, std_types_in, with_dtypes
from mso_pandapower.io.tables.cells import CellError, Unreadable, is_empty, to_flag, to_number
from mso_pandapower.io.tables.workbooks import Records, read_workbook

_MAX_PROBLEMS = 20
_REQUIRED_FLAGS = ("in_service", "closed")
_FLAGS = (*_REQUIRED_FLAGS, "controllable")


def excel_entries(data: bytes, path: Path, empty_net: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """The entries of the net, and the names of those from which objects were left out."""
    sheets = _read_sheets(data, path, empty_net)
    dtypes = _dtypes_by_table(empty_net, sheets.pop("dtypes", None))
    entries: dict[str, Any] = {}
    dropped = set()
    problems: list[str] = []
    for name, records in sheets.items():
        if not records:
            continue
        if name == "parameters":
            entries |= _parameters(records)
        elif name.endswith("_std_types"):
            types = std_types_in(_sheet_frame(records))
            std_types = entries.setdefault("std_types", copy.deepcopy(empty_net["std_types"]))
            std_types[name.removesuffix("_std_types")] = types
        elif name.endswith("_profiles") and not name.startswith("mso_"):
            frame = with_dtypes(_sheet_frame(records), None)
            entries.setdefault("profiles", {})[name.removesuffix("_profiles")] = frame
        elif name in dtypes or name.startswith("mso_") or name.endswith(("_geodata", "characteristic")):
            column_types = dtypes.get(name, {})
            frame = _read_table(name, records, column_types, f"{path}, sheet {quoted(name)}", problems)
            if holds_objects(name, frame):
                dropped.add(name)
                entries[name] = frame
            elif not problems:
                entries[name] = _restore_geodata(name, with_dtypes(frame, column_types))
    if problems:
        raise InputError(*problems[:_MAX_PROBLEMS])
    return entries, dropped


def _read_sheets(data: bytes, path: Path, empty_net: dict[str, Any]) -> dict[str, Records]:
    """The sheets, hidden ones too, under the names that their tables have in a net."""
    by_title = read_workbook(data, path, wanted=lambda title, visible: is_input(title))
    names = respelled(by_title, filter(is_input, empty_net))
    sheets = dict(zip(names, by_title.values(), strict=True))
    if not sheets.get("bus"):
        raise InputError(
            f"{path}: has no sheet 'bus', so it is not a net. Save one with pandapower.to_excel."
        )
    return sheets


def _dtypes_by_table(empty_net: dict[str, Any], dtype_sheet: Records | None) -> dict[str, dict[str, Any]]:
    """The type of each column: as the file gives it, or else as in an empty net."""
    dtypes = {
        name: dict(table.dtypes) for name, table in empty_net.items() if isinstance(table, pd.DataFrame)
    }
    if dtype_sheet:
        for element, column, dtype in _sheet_frame(dtype_sheet)[["element", "column", "dtype"]].to_numpy():
            dtypes.setdefault(element, {})[column] = dtype
    return dtypes


def _parameters(records: Records) -> dict[str, Any]:
    """The single values of the net, which the sheet holds in one column or in one row."""
    frame = _sheet_frame(records)
    values = frame["parameter"] if "parameter" in frame else frame.iloc[0]
    return {key: value for key, value in values.items() if is_input(str(key))}


def _read_table(
    name: str, records: Records, dtypes: dict[str, Any], place: str, problems: list[str]
) -> pd.DataFrame:
    """What is wrong with the table is added to `problems`."""
    if name in BUS_COLUMNS:
        records = in_standard_layout(records, dtypes)
        header = next(iter(records.values()))
        if header[0] in dtypes:
            problems.append(f"{place}: starts with {header[0]}. Put the index, without a header, before it.")
    problems.extend(_convert_cells(records, dtypes, place))
    return _sheet_frame(records)


def _sheet_frame(records: Records) -> pd.DataFrame:
    """The first row is the header, and the first column the index. Columns without a header are left out."""
    header, *rows = records.values()
    named = [position for position, name in enumerate(header) if position > 0 and not is_empty(name)]
    cells = [[_cell_at(row, position) for position in named] for row in rows]
    return object_frame(cells, index=[row[0] for row in rows], columns=[header[at] for at in named])


def _cell_at(row: list[Any], position: int) -> Any:
    return row[position] if position < len(row) and row[position] != "" else None


def _convert_cells(records: Records, dtypes: dict[str, Any], place: str) -> list[str]:
    """Converts the cells in place, and returns the problems. To pandas, the text "FALSE" would be true."""
    (_, header), *rows = records.items()
    problems = []
    for number, cells in rows:
        cells.extend([None] * (len(header) - len(cells)))
        for position, name in enumerate(header):
            try:
                cells[position] = _converted(cells[position], name, str(dtypes.get(name)).lower())
            except CellError as error:
                problems.append(f"{place}, row {number}, column {name}: {error}")
    return problems


def _converted(cell: Any, column: str, dtype: str) -> Any:
    if is_empty(cell):
        if column in _REQUIRED_FLAGS:
            raise CellError("is empty. Write true or false.")
        return cell
    if dtype.startswith("bool") or column in _FLAGS:
        return to_flag(cell)
    if cell in ("inf", "-inf") and dtype.startswith("float"):
        return float(cell)
    if dtype.startswith(("int", "uint", "float")):
        return to_number(cell, marks=set())
    if isinstance(cell, Unreadable):
        # to_excel stores a name that starts with "=" as a formula.
        return cell.shown
    return cell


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
        content = json.loads(cell)
    except (TypeError, ValueError, RecursionError):
        return None
    if isinstance(content, str):
        # to_excel encodes the GeoJSON text a second time.
        return content
    return cell if isinstance(content, dict) else None
