"""Loads a study from a file or by its name, and gathers the sections of a study file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.common.shell import command
from mso_pandapower.io.bundled.catalogue import BUNDLED, bundled_name, bundled_study
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import find_named_file, read_toml
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.changes import changed_keys, extended
from mso_pandapower.io.studies.raw import RawEntry, RawStudy, value_in
from mso_pandapower.io.studies.versions import check_format
from mso_pandapower.io.study_files import schema
from mso_pandapower.io.study_files.demand_section import read_demand
from mso_pandapower.io.study_files.loads_section import add_columns
from mso_pandapower.io.study_files.mode_rows import COMPONENT_COLUMNS, components_from_rows
from mso_pandapower.io.study_files.network_section import read_network
from mso_pandapower.io.study_files.schema import SECTION_OF_KEY, STUDY_FILE, TOP
from mso_pandapower.io.study_files.series_section import finish_series, take_series_of_net
from mso_pandapower.io.study_files.storage_section import read_storage_units
from mso_pandapower.io.study_files.ties_section import read_ties
from mso_pandapower.io.tables.reader import Kind, read_table
from mso_pandapower.model.components import Component
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.provenance import reading_profile, reads_study
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import as_key
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Study
from mso_pandapower.model.weather import Weather

_NET_SUFFIXES = (".json", ".xlsx", ".m", ".mat", ".p", ".pkl", ".pickle")
# The lists that may be kept in a table of their own, with that table's columns.
_TABLE_COLUMNS = {
    "components": COMPONENT_COLUMNS,
    "loads": schema.columns_of(schema.Load),
    "sources": schema.columns_of(schema.Source),
}
_RUN_KEYS = ("samples", "seed", "workers", "solver")


@reads_study
def load_study(source: str | os.PathLike[str]) -> Study:
    """Read a study file, the `study.toml` in a folder, or a bundled study by its name.

    A saved net that carries its study in `mso_*` tables will do too. Every problem in the input is
    raised at once, as an InputError.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"study: a {type(source).__name__} is not a file name. Give a path or a bundled name."
        )
    path = Path(source).expanduser()
    if bundled_name(source) and not os.path.isfile(path):  # noqa: PTH113
        if os.path.isfile(path / STUDY_FILE):  # noqa: PTH113
            warn(f"{source} is the bundled study. For the one in the folder, give {path / STUDY_FILE}.")
        return bundled_study(str(source))
    if not path.suffix and len(path.parts) <= 1 and not os.path.lexists(path):
        raise InputError(f"{quoted(source)}: no such file or bundled study. {suggest(source, BUNDLED)}")
    if os.path.isdir(path):  # noqa: PTH112
        path /= STUDY_FILE
    if path.suffix.lower() in _NET_SUFFIXES:
        return build_study(_read_saved_net(path))
    return build_study(_read_study_file(path))


def _read_saved_net(path: Path) -> RawStudy:
    raw = read_network(RawEntry(str(path), {"file": path.name}), path.parent, str(path))
    if not raw.components and not raw.problems:
        fix = command("mso", "init", path, "my-study")
        raise InputError(f"{path}: is a net, not a study. Make one from it: {fix}")
    return raw


def _read_study_file(path: Path) -> RawStudy:
    document = read_toml(path)
    # The format comes first, since a newer one may have keys that would only confuse here.
    version = value_in(document, "format")
    if version is not None:
        check_format(version, str(path))
    sections, layout_problems = _sections(document, path)
    raw = read_network(sections["network"], path.parent, str(path))
    raw.file = str(path)
    raw.problems = layout_problems + raw.problems
    _add_options(sections, raw)
    series = None
    with _reading_series(raw):
        series = take_series_of_net(sections[TOP].get("time_series"), path, raw)
    with reading_profile(), raw.collecting_problems():
        profile = read_demand(sections["demand"], path.parent, raw.network)
        if profile is not None:
            raw.profile = profile
    _add_lists(sections[TOP], path, raw)
    if series:
        with _reading_series(raw):
            finish_series(series, path, raw)
    if sections[TOP].get("search") is not None:
        search = RawEntry(f"{path}, [search]", sections[TOP].get("search"))
        with raw.collecting_problems():
            raw.search = search.with_keys(changed_keys(raw.search.keys, search, Search))
    with raw.collecting_problems():
        raw.protection = _protection(sections[TOP].get("protection"), raw.protection, path)
    return raw


@contextmanager
def _reading_series(raw: RawStudy) -> Iterator[None]:
    """A series that cannot be read is one problem, and not another for each profile that is named."""
    try:
        yield
    except InputError as error:
        raw.problems += error.problems
        raw.has_other_series = True


def _protection(given: Any, base: RawEntry | None, path: Path) -> RawEntry | None:
    """`base` is that of the study that the file extends. `true` says the same as an empty section."""
    if given is None:
        return base
    if given is False:
        return None
    if given is not True and not isinstance(given, Mapping):
        raise InputError(
            f"{path}, protection: is not a section. Write [protection] on a line, and its keys below it; or "
            "protection = false for none."
        )
    section = RawEntry(f"{path}, [protection]", {} if given is True else given)
    return section.with_keys(changed_keys(base.keys if base else {}, section, Protection))


def _sections(document: dict[str, Any], path: Path) -> tuple[dict[str, RawEntry], list[str]]:
    """The top of the file and each section that holds options, by name, and the problems in their layout."""
    problems: list[str] = []
    sections = {TOP: _section(document, TOP, path, problems)}
    for name in schema.OPTION_KEYS:
        if name != TOP:
            sections[name] = _section(sections[TOP].get(name), name, path, problems)
    return sections, problems


def _section(given: Any, name: str, path: Path, problems: list[str]) -> RawEntry:
    """The keys that belong in the section, in their plain spelling. Any other adds to `problems`."""
    where = str(path) if name == TOP else f"{path}, [{name}]"
    if not isinstance(given, Mapping):
        if given is not None:
            problems.append(
                f"{path}, {name}: is not a section. Write [{name}] on a line, and its keys below it."
            )
        return RawEntry(where, {})
    keys = {}
    for spelling, value in given.items():
        key = as_key(spelling)
        if key in keys:
            problems.append(f"{where}, {key}: is given twice. Remove one.")
        elif SECTION_OF_KEY.get(key) == name:
            keys[key] = value
        else:
            problems.append(f"{where}, {_stray_key_problem(spelling, name)}")
    return RawEntry(where, keys)


def _stray_key_problem(spelling: str, section: str) -> str:
    key = as_key(spelling)
    if key in SECTION_OF_KEY:
        home = SECTION_OF_KEY[key]
        place = "to the top of the file, above every [section]" if home == TOP else f"under [{home}]"
        return f"{key}: is in the wrong place. Move it {place}."
    if key in _RUN_KEYS:
        return f"{key}: belongs to a run, not to a study. Give it as --{key}."
    fix = suggest(key, [known for known, home in SECTION_OF_KEY.items() if home == section])
    without_quotes = quoted(spelling)[1:-1]
    return f"{without_quotes}: unknown key. {fix}"


def _add_options(sections: Mapping[str, RawEntry], raw: RawStudy) -> None:
    for name, section in sections.items():
        raw.options.append(section.with_keys(section.keys_among(schema.OPTION_KEYS[name])))
    _add_price_per_unit(sections["costs"], raw)
    network = sections["network"]
    if isinstance(raw.network, Graph) and network.get("flow") is not None:
        raw.problems.append(f"{network.where}, flow: a graph has one kind of flow. Remove the key.")


def _add_price_per_unit(costs: RawEntry, raw: RawStudy) -> None:
    """`lost_output_per_unit` is a graph's name for the option `lost_energy_per_mwh`."""
    price = costs.get("lost_output_per_unit")
    if price is None:
        return
    if costs.get("lost_energy_per_mwh") is not None:
        raw.problems.append(
            f"{costs.where}: lost_energy_per_mwh and lost_output_per_unit say the same thing. Keep one."
        )
    with raw.collecting_problems():
        checked = schema.GraphPrice.read({"lost_output_per_unit": price}, costs.where)
        raw.options.append(RawEntry(costs.where, {"lost_energy_per_mwh": checked.lost_output_per_unit}))


def _add_lists(top: RawEntry, path: Path, raw: RawStudy) -> None:
    entries = {name: _entries(top.get(name), name, path, raw) for name in schema.LISTS}
    components = components_from_rows(entries["components"], raw)
    raw.components = extended(raw.components, components, Component, raw)
    raw.groups = extended(raw.groups, entries["groups"], Group, raw)
    raw.stores = extended(raw.stores, entries["stores"], Store, raw)
    raw.strategies = extended(raw.strategies, entries["strategies"], Strategy, raw)
    raw.weather = extended(raw.weather, entries["weather"], Weather, raw)
    raw.sectors = extended(raw.sectors, entries["sectors"], Sector, raw)
    raw.changes = entries["changes"]
    if top.get("ties") is not None:
        raw.ties = read_ties(entries["ties"], raw)
    if top.get("storage_units") is not None:
        raw.storage_units = read_storage_units(entries["storage_units"])
    add_columns(schema.Load, entries["loads"], raw)
    add_columns(schema.Source, entries["sources"], raw)


def _entries(given: Any, name: str, path: Path, raw: RawStudy) -> list[RawEntry]:
    """The entries of one list, whether they stand in the study file or in tables that it names."""
    entries = []
    for number, item in enumerate(_items(given), 1):
        if isinstance(item, Mapping):
            where = f"{path}, [[{name}]] entry {number}"
            if value_in(item, "name") is not None:
                where += f" ({quoted(value_in(item, 'name'))})"
            entries.append(RawEntry(where, item))
        elif isinstance(item, str) and name in _TABLE_COLUMNS:
            entries += _table_rows(find_named_file(path.parent, item), _TABLE_COLUMNS[name], raw)
        else:
            raw.problems.append(
                f"{path}, {name}: {quoted(item)} is not a table of keys. Write [[{name}]] on a line, and "
                "the keys below it."
            )
    return entries


def _items(given: Any) -> list[Any]:
    """A list may be written as [[groups]] tables, as [groups.name] tables, or as one item alone."""
    if given is None:
        return []
    if isinstance(given, list):
        return given
    if isinstance(given, Mapping) and given and all(isinstance(each, Mapping) for each in given.values()):
        return [{"name": name, **keys} for name, keys in given.items()]
    return [given]


def _table_rows(path: Path, columns: Mapping[str, Kind], raw: RawStudy) -> list[RawEntry]:
    try:
        table = read_table(path, columns)
    except InputError as error:
        raw.problems += error.problems
        raw.has_unreadable_table = True
        return []
    raw.problems += table.problems
    if unused := [name for name in table.ignored if not name.casefold().startswith(("note", "comment"))]:
        warn(f"{path}: these columns are not used: {short_list(map(quoted, unused), 12)}.")
    # Under a header that was refused, every row lacks a cell that the user did fill in.
    has_refused_header = any(": unknown column " in problem for problem in table.problems)
    return [
        RawEntry(f"{path}, row {row.number}", row.cells, is_incomplete=row.broken or has_refused_header)
        for row in table.rows
    ]
