"""Brings a net that any version of pandapower saved into the format of the installed one."""

import inspect
from pathlib import Path
from typing import Any, NamedTuple

import pandapower as pp
import pandas as pd
from packaging.version import InvalidVersion, Version

from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.nets.frames import std_types_in, table_from_columns

# Up to here, newer formats only add to what the load flow reads, so an older pandapower can open them.
KNOWN_FORMAT = Version("3.3.0")
# pandapower cannot convert all of these, and a study uses no costs.
_OLD_COSTS = ("polynomial_cost", "piecewise_linear_cost")
# Columns of 1.x that the conversion cannot scale or cast while their empty cells are None,
# like p_kw and tp_pos.
_OLD_NUMERIC_COLUMNS = r"_k(?:w|wh|var|va)$|^tp_(?:mid|min|max|pos|st_)"


class _PhaseShifters(NamedTuple):
    element: str
    type_column: str
    rows: pd.Index


def unpack_old_json(entries: dict[str, Any], default_std_types: dict[str, Any]) -> dict[str, Any]:
    """The JSON of 1.4 and 1.5 has the layout of an Excel file, with a table for everything."""
    entries = {name: value for name, value in entries.items() if name not in ("dtypes", *_OLD_COSTS)}
    parameters = entries.get("parameters")
    if not isinstance(parameters, dict) or "parameter" not in parameters:
        return entries
    del entries["parameters"]
    entries |= parameters["parameter"]
    for name in [name for name in entries if name.endswith("_std_types")]:
        table = table_from_columns(entries.pop(name))
        std_types = entries.setdefault("std_types", default_std_types)
        std_types[name.removesuffix("_std_types")] = std_types_in(table)
    for name in ("bus_geodata", "line_geodata"):
        if isinstance(entries.get(name), dict):
            entries[name] = table_from_columns(entries[name]).infer_objects()
    return entries


def convert_to_installed(net: pp.pandapowerNet, given: set[str], path: Path) -> None:
    """`given` names the entries that came from the file. The rest are those of an empty net."""
    if any("p_kw" in net[name] and "p_mw" not in net[name] for name in ("load", "gen", "sgen")):
        _prepare_kilowatts(net, given, path)
    saved_by = _version(net.version, path)
    file_format = saved_by
    if "format_version" in given:
        file_format = min(_version(net.format_version, path), saved_by)
    # A later format need not mean a later release: 3.3 writes format 3.3.0, and 3.4 writes 3.1.0.
    if "version" in given and file_format > Version(pp.__format_version__):
        _check_newer_format(file_format, saved_by, path)
    else:
        _convert_older_format(net)


def _check_newer_format(file_format: Version, saved_by: Version, path: Path) -> None:
    newer = f"{path}: saved by pandapower {saved_by}, which is newer than the installed {pp.__version__}"
    if file_format > KNOWN_FORMAT:
        raise InputError(
            f"{newer}, in a format that cannot be read here. Run pip install --upgrade pandapower, or "
            "save the net with an older one."
        )
    if saved_by.release[:2] > Version(pp.__version__).release[:2]:
        warn(f"{newer}. Its tables are read as they are. To edit it safely, upgrade pandapower.")


def _convert_older_format(net: pp.pandapowerNet) -> None:
    for element in ("load", "gen", "sgen"):
        for flag in {"controllable", "slack"} & set(net[element]):
            # The conversion would make an empty cell true.
            if net[element][flag].dtype.kind == "f":
                net[element][flag] = net[element][flag].fillna(0.0)
    ideal_shifters = _prepare_taps(net)
    if "drop_invalid_geodata" in inspect.signature(pp.convert_format).parameters:
        pp.convert_format(net, drop_invalid_geodata=True)
    else:
        pp.convert_format(net)
    for shifters in ideal_shifters:
        net[shifters.element].loc[shifters.rows, shifters.type_column] = "Ideal"


def _prepare_taps(net: pp.pandapowerNet) -> list[_PhaseShifters]:
    """Returns the ideal phase shifters. The conversion makes a ratio tap of one whose step is in percent."""
    shifters = []
    for element in ("trafo", "trafo3w"):
        table = net[element]
        for tap, step in (("tp", "tp_st"), ("tap", "tap_step"), ("tap2", "tap2_step")):
            # The conversion needs both columns, or neither.
            missing = {f"{step}_percent", f"{step}_degree"} - set(table)
            if len(missing) == 1:
                table[missing.pop()] = float("nan")
            type_column = f"{tap.replace('tp', 'tap')}_changer_type"
            is_ideal = table.get(f"{tap}_phase_shifter", pd.Series()).isin([True])
            if is_ideal.any() and table.get(type_column, pd.Series()).isna().all():
                shifters.append(_PhaseShifters(element, type_column, table.index[is_ideal]))
    return shifters


def _version(value: Any, path: Path) -> Version:
    try:
        return Version(Version(str(value)).base_version)
    except InvalidVersion:
        raise InputError(
            f"{path}: {quoted(value)} is not a version of pandapower. Save the net again with pandapower."
        ) from None


def _prepare_kilowatts(net: pp.pandapowerNet, given: set[str], path: Path) -> None:
    """1.x counts in kW, with generation below 0. The columns tell that more surely than the version does."""
    if "version" not in given or _version(net.version, path) >= Version("2"):
        net.version = 1.6
    net.format_version = net.version
    # The conversion expects the old columns also in tables that the file leaves out.
    for name in ("gen", "sgen"):
        if not len(net[name]):
            net[name] = net[name].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})
            net[name] = net[name].assign(**{key: 0.0 for key in ("p_kw", "q_kvar") if key not in net[name]})
    for name, table in net.items():
        if isinstance(table, pd.DataFrame):
            for column in table.columns[table.columns.astype(str).str.contains(_OLD_NUMERIC_COLUMNS)]:
                table[column] = pd.to_numeric(table[column])
            if name in ("gen", "sgen", "ext_grid"):
                table.drop(columns=["cost_per_kw", "cost_per_kvar"], errors="ignore", inplace=True)
