"""Writes a study as the files that `load_study` reads."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from mso_pandapower.io.files.writing import write_csv
from mso_pandapower.io.nets.controllers import without_stand_ins
from mso_pandapower.io.profiles.dated_series import LOCAL_TIME
from mso_pandapower.io.studies.demand import profile_columns
from mso_pandapower.io.studies.elements import bare_copy
from mso_pandapower.io.studies.versions import format_of
from mso_pandapower.io.study_files.mode_rows import COMPONENT_COLUMNS, rows_of_component
from mso_pandapower.io.study_files.schema import OPTION_KEYS, STUDY_FILE, TOP
from mso_pandapower.io.tables.cells import is_number
from mso_pandapower.model.components import Tie
from mso_pandapower.model.demand import CONSTANT
from mso_pandapower.model.protection import without_defaults_of_protection
from mso_pandapower.model.spec import Spec
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.study import Study
from mso_pandapower.model.time_series import TimeSeries

_COMPONENTS_FILE = "components.csv"
_PROFILE_FILE = "load.csv"
_SERIES_FILE = "time-series.csv"
_LOADS_FILE = "loads.csv"
# The columns of the table of loads that stand for columns of the net.
_LOAD_COLUMNS = ("customers", "sector")
_FIRST_COLUMNS = ("name", "mode", "level", "element", "index", "note")
# JSON has no infinity. This is pandapower's own stand-in for "no limit".
_UNLIMITED = 1e9


def write_study(
    study: Study,
    folder: Path,
    net_file: str,
    rows: list[dict[str, Any]] | None = None,
    comments: Mapping[str, str] | None = None,
    loads: Sequence[Mapping[str, Any]] = (),
) -> None:
    """`rows` take the place of the components' own. `comments` are by the section that they stand above.

    `loads` are the rows of a table of loads. What they say is left out of the net's file.
    """
    if not rows:
        components = (
            without_defaults_of_protection(study.components) if study.protection else study.components
        )
        rows = [row for component in components for row in rows_of_component(component)]
    _write_components(rows, folder / _COMPONENTS_FILE)
    if study.profile is not CONSTANT:
        table = pd.DataFrame(profile_columns(study.profile))
        write_csv(table.rename(columns={"time": LOCAL_TIME}), folder / _PROFILE_FILE)
    if study.series:
        _write_series(study.series, folder / _SERIES_FILE)
    if loads:
        write_csv(pd.DataFrame(list(loads), dtype=object), folder / _LOADS_FILE)
    if not study.is_graph:
        _write_net(study.network, folder / net_file, loads)
    text = _study_text(study, net_file, comments or {}, has_loads=bool(loads))
    (folder / STUDY_FILE).write_text(text, encoding="utf-8")


def _write_components(rows: list[dict[str, Any]], path: Path) -> None:
    used = {key for row in rows for key in row}
    columns = [key for key in dict.fromkeys((*_FIRST_COLUMNS, *COMPONENT_COLUMNS)) if key in used]
    cells = [[_int_if_whole(row.get(key)) for key in columns] for row in rows]
    write_csv(pd.DataFrame(cells, columns=columns, dtype=object), path)


def _write_series(series: TimeSeries, path: Path) -> None:
    table = pd.DataFrame(series.factors, columns=series.names)
    if series.dates:
        table.insert(0, LOCAL_TIME, series.dates.texts(len(table), series.step_hours), allow_duplicates=True)
    elif all(map(is_number, series.names)):
        # Or the header would look like a row of factors.
        table.insert(0, "hour", range(len(table)))
    write_csv(table, path)


def _write_net(net: Any, path: Path, loads: Sequence[Mapping[str, Any]]) -> None:
    # Imported here, so that a graph is written without pandapower.
    import pandapower as pp

    net = bare_copy(without_stand_ins(net))
    _blank_listed_cells(net, loads)
    for table in net.values():
        if isinstance(table, pd.DataFrame):
            for column in table.select_dtypes(float):
                table[column] = table[column].replace({np.inf: _UNLIMITED, -np.inf: -_UNLIMITED})
    path.write_text(pp.to_json(net), encoding="utf-8")


def _blank_listed_cells(net: Any, loads: Sequence[Mapping[str, Any]]) -> None:
    """Or a cell that the user empties in the table of loads would keep its value from the net."""
    for element in {row["element"] for row in loads}:
        table = net[element]
        for column in filter(table.__contains__, _LOAD_COLUMNS):
            listed = [row["index"] for row in loads if row["element"] == element and row[column] is not None]
            table[column] = table[column].mask(table.index.isin(listed))


def _study_text(study: Study, net_file: str, comments: Mapping[str, str], *, has_loads: bool) -> str:
    unwritten_comments = dict(comments)
    paragraphs = []

    def add(name: str, header: str, keys: Mapping[str, Any]) -> None:
        lines = [f"{key} = {_toml_value(value)}\n" for key, value in keys.items()]
        paragraphs.append(_comment(unwritten_comments.pop(name, "")) + header + "".join(lines))

    for name, keys in _option_sections(study, net_file).items():
        add(name, "" if name == TOP else f"[{name}]\n", keys)
        if name == TOP and has_loads:
            add("loads", "", {"loads": _LOADS_FILE})
    if series := study.series:
        step = {} if series.step_hours == 1 else {"step_hours": series.step_hours}
        add("time_series", "[time_series]\n", {"file": _SERIES_FILE, **step})
    if protection := study.protection:
        # Its time is written even if it is the default, since it is the first thing to edit.
        time = protection.model_dump(mode="json", include={"switching_time"})
        add("protection", "[protection]\n", time | protection.given())
    for name in ("groups", "stores", "ties", "storage_units", "weather", "sectors", "strategies"):
        specs = getattr(study, name)
        for keys in _shared_entries(specs) if name in ("ties", "storage_units") else map(Spec.given, specs):
            add(name, f"[[{name}]]\n", keys)
    if search := study.search.given():
        add("search", "[search]\n", search)
    # A comment on a section that the study lacks goes last.
    paragraphs += [_comment(text) for text in unwritten_comments.values()]
    return "\n".join(paragraphs)


def _shared_entries(specs: Sequence[Tie | StorageUnit]) -> Iterator[dict[str, Any]]:
    """Those in a row that differ only in their index share an entry."""
    for _, alike in groupby(specs, lambda spec: spec.given() | {"index": None}):
        first, *others = alike
        yield first.given() | ({"index": [each.index for each in (first, *others)]} if others else {})


def _option_sections(study: Study, net_file: str) -> dict[str, dict[str, Any]]:
    """The keys at the top of the file and in each section that holds options."""
    # A check that is off needs no line.
    unsaid = set() if study.options.ac_check else {"ac_check"}
    options = study.options.model_dump(exclude_none=True, exclude=unsaid)
    sections = {
        name: {key: options[key] for key in keys if options.get(key, "") != ""}
        for name, keys in OPTION_KEYS.items()
    }
    sections[TOP] = {"format": format_of(study), **sections[TOP], "components": _COMPONENTS_FILE}
    if study.is_graph:
        sections["network"] = study.network.given()
        if "lost_energy_per_mwh" in sections["costs"]:
            sections["costs"]["lost_output_per_unit"] = sections["costs"].pop("lost_energy_per_mwh")
    else:
        sections["network"] = {"file": net_file, **sections["network"]}
    if study.profile is not CONSTANT:
        step = {} if study.profile.step_hours == 1 else {"step_hours": study.profile.step_hours}
        sections["demand"] = {"profile": _PROFILE_FILE, **step, **sections["demand"]}
    return sections


def _comment(text: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())


def _toml_value(value: Any) -> str:
    """A list of tables gets a line for each table. Anything else fits on one."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_inline(table)},\n" for table in value) + "]"
    return _inline(value)


def _inline(value: Any) -> str:
    """For a table, tomli_w would open a section and so move every key that follows."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"key": _int_if_whole(value)}).removeprefix("key = ").removesuffix("\n")


def _toml_key(key: str) -> str:
    """Without quotes, TOML would read the key 0.5 as a table 0 that has the key 5."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _int_if_whole(value: Any) -> Any:
    """So that 5.0 is written as 5. A very large number keeps its exponent."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
