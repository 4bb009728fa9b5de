"""Nets from files and from pandapower's collection of cases. No code in a file is ever run."""

import inspect
import random
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import Any

import pandapower as pp
import pandapower.networks
import pandas as pd
from pandapower.toolbox import pp_elements

from mso_pandapower.adapter.empty_net import empty_net, shared_empty_net
from mso_pandapower.common.errors import InputError, StudyWarning, short_list, suggest, warn
from mso_pandapower.common.quiet import quietly
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import MB, decode, read_bytes
from mso_pandapower.io.nets.controllers import CONTROLLER_TABLE, stored_series
from mso_pandapower.io.nets.devices import DEVICE_TABLE, mark_devices
from mso_pandapower.io.nets.excel_files import excel_entries
from mso_pandapower.io.nets.frames import holds_objects, table_from_columns
from mso_pandapower.io.nets.json_files import json_entries
from mso_pandapower.io.nets.matpower.files import parse_m, parse_mat
from mso_pandapower.io.nets.matpower.net import to_net
from mso_pandapower.io.nets.matpower.notes import NOTES
from mso_pandapower.io.nets.tap_curves import set_tap_impedances
from mso_pandapower.io.nets.versions import convert_to_installed, unpack_old_json
from mso_pandapower.io.tables.cells import CellError, to_number
from mso_pandapower.io.tables.workbooks import is_workbook

MAX_NET_BYTES = 200 * MB

_ELEMENT_TABLES = {"bus", *pp_elements(bus=False, other_elements=True)} - {"measurement"}
# How a pickle of protocol 2 to 5 begins.
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def read_net(path: Path) -> pp.pandapowerNet:
    """A net from pandapower JSON or Excel, or from a MATPOWER .m or .mat file, without its results."""
    data = read_bytes(path, MAX_NET_BYTES)
    with quietly():
        try:
            net = _decode_net(data, path)
        except (InputError, StudyWarning):
            raise
        except Exception as error:
            # pandas, scipy and pandapower's converters fail in many ways on a damaged file.
            raise InputError(
                f"{path}: cannot be read as a net ({type(error).__name__}: {quoted(error, 200)}). Save it "
                "again from the program that made it."
            ) from error
    notes = net.get(NOTES)
    if isinstance(notes, str):
        for note in notes.splitlines():
            warn(note)
    return net


def _decode_net(data: bytes, path: Path) -> pp.pandapowerNet:
    suffix = path.suffix.lower()
    if suffix in (".p", ".pkl", ".pickle") or data.startswith(_PICKLE_STARTS):
        raise InputError(
            f"{path}: loading a pickle can run any code, so it is refused. If you trust the file, convert "
            "it in Python: pp.to_json(pp.from_pickle(...), 'grid.json')."
        )
    if suffix == ".mat":
        return to_net(parse_mat(data, path), path)
    if suffix == ".m":
        # Accents in these files are nearly always in the authors' names, in comments.
        text = decode(data, path, warn_of_guess=b"bus_name" in data)
        return to_net(parse_m(text, path), path)
    if is_workbook(data, path):
        entries, dropped = excel_entries(data, path, shared_empty_net())
        return _build_net(entries, dropped, path)
    if suffix != ".json" and b"{" not in data[:16]:
        raise InputError(
            f"{path}: not a net file that can be read. Use pandapower JSON (pp.to_json) or Excel "
            "(pp.to_excel), or MATPOWER .m or .mat."
        )
    entries, dropped = json_entries(decode(data, path), path)
    return _build_net(entries, dropped, path)


def _build_net(entries: dict[str, Any], dropped: set[str], path: Path) -> pp.pandapowerNet:
    """`dropped` names the entries from which Python objects were left out."""
    net = empty_net()
    entries = unpack_old_json(entries, net.std_types)
    for name, value in entries.items():
        is_table = isinstance(net.get(name), pd.DataFrame)
        if is_table and isinstance(value, dict):
            value = table_from_columns(value).infer_objects()
        if is_table and not isinstance(value, pd.DataFrame):
            raise InputError(f"{path}: {quoted(name)} is not a table. Save the net again with pandapower.")
        if name in dropped and (value is None or holds_objects(name, value)):
            continue
        if name in _ELEMENT_TABLES:
            _check_index(value.index, name, path)
        net[name] = value
    net.name = net.name or ""
    _read_base_values(net, path)
    convert_to_installed(net, set(entries), path)
    set_tap_impedances(net, entries.get("characteristic"), path)
    mark_devices(net, entries.get(DEVICE_TABLE))
    if (series := stored_series(entries.get(CONTROLLER_TABLE))) is not None:
        net[CONTROLLER_TABLE] = series
        if len(series) == len(entries[CONTROLLER_TABLE]):
            dropped.discard(CONTROLLER_TABLE)
    if dropped:
        breakers = " A switch with a protection device is still a breaker." if DEVICE_TABLE in dropped else ""
        kept = " The time series of ConstControls were read as data." if series is not None else ""
        warn(
            f"{path}: the Python objects in {short_list(map(quoted, sorted(dropped)))} were left out, since "
            f"loading them could run code. The study uses the net as it was saved.{breakers}{kept}"
        )
    return net


def _read_base_values(net: pp.pandapowerNet, path: Path) -> None:
    """The base power and the frequency may have been typed as text."""
    for name in ("sn_mva", "f_hz"):
        if isinstance(net[name], str):
            try:
                net[name] = to_number(net[name], {"."})
            except CellError as error:
                raise InputError(f"{path}, {name}: {error}") from None


def _check_index(index: pd.Index, name: str, path: Path) -> None:
    if index.has_duplicates or not pd.api.types.is_integer_dtype(index):
        is_whole = index.map(lambda label: isinstance(label, Integral)).to_numpy(bool)
        wrong = index[index.duplicated() | ~is_whole]
        raise InputError(
            f"{path}: the index of {quoted(name)} has repeated, empty or fractional entries: "
            f"{short_list(map(quoted, wrong))}. Give each row a whole number of its own."
        )


def _cases() -> dict[str, Callable[[], pp.pandapowerNet]]:
    return {
        name: function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks.")
        and not name.startswith("_")
        and _needs_no_arguments(function)
    }


def _needs_no_arguments(function: Callable[..., Any]) -> bool:
    return all(
        parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
        for parameter in inspect.signature(function).parameters.values()
    )


def case_names() -> list[str]:
    return sorted(_cases(), key=str.casefold)


def load_case(name: str) -> pp.pandapowerNet:
    cases = {known.casefold(): function for known, function in _cases().items()}
    key = name.strip().casefold()
    if key not in cases:
        raise InputError(f"case {quoted(name)}: pandapower has no such case. {suggest(name, case_names())}")
    # The Kerber nets draw their cable types at random, and a study must see the same net every time.
    state = random.getstate()
    random.seed(0)
    try:
        with quietly():
            return cases[key]()
    finally:
        random.setstate(state)
