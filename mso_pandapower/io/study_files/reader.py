"""Study files. docs/study-file.md lists their keys."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, some, suggest, warn
from mso_pandapower.common.shell import command
from mso_pandapower.io.bundled.catalogue import BUNDLED, bundled_name, bundled_study
from mso_pandapower.io.files.text import beside, quoted, read_toml
from mso_pandapower.io.studies import schema
from mso_pandapower.io.studies.binding import bind
from mso_pandapower.io.studies.changes import changed_keys, extended, split_keys
from mso_pandapower.io.studies.demand import read_demand
from mso_pandapower.io.studies.elements import Elements
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.studies.versions import FORMAT, check_format
from mso_pandapower.io.study_files.mode_rows import COLUMNS, with_modes_folded
from mso_pandapower.io.study_files.network_section import read_network
from mso_pandapower.io.tables.reader import Kind, read_table
from mso_pandapower.model.components import Component
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.provenance import reading_profile, reads_study
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.spec import as_key
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Study

_NET_SUFFIXES = (".json", ".xlsx", ".m", ".mat", ".p", ".pkl", ".pickle")
_TABLE_COLUMNS = {"components": COLUMNS, "loads": schema.columns_of(schema.Load)}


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
        if os.path.isfile(path / "study.toml"):  # noqa: PTH113
            warn(f"{source} is the bundled study. For the one in the folder, give {path / 'study.toml'}.")
        return bundled_study(str(source))
    if not path.suffix and len(path.parts) <= 1 and not os.path.lexists(path):
        raise InputError(f"{quoted(source)}: no such file or bundled study. {suggest(source, BUNDLED)}")
    if os.path.isdir(path):  # noqa: PTH112
        path /= "study.toml"
    if path.suffix.lower() in _NET_SUFFIXES:
        return _saved_net(path)
    return bind(_draft(read_toml(path), path))


def _saved_net(path: Path) -> Study:
    draft = read_network(Part(str(path), {"file": path.name}), path.parent, str(path))
    if not draft.components and not draft.problems:
        fix = command("mso", "init", path, "my-study")
        raise InputError(f"{path}: is a net, not a study. Make one from it: {fix}")
    return bind(draft)


def _draft(document: dict[str, Any], path: Path) -> Draft:
    problems: list[str] = []
    # A newer format may have keys that would only confuse here.
    version = Part("", document).get("format")
    check_format(FORMAT if version is None else version, str(path))
    top = _section(document, "", path, problems)
    sections = {name: _section(top.get(name), name, path, problems) for name in schema.OPTION_KEYS if name}
    draft = read_network(sections["network"], path.parent, str(path))
    draft.problems[:0] = problems
    for name, section in {"": top, **sections}.items():
        draft.options.append(Part(section.where, split_keys(section, schema.OPTION_KEYS[name])[0]))
    if (price := sections["costs"].get("lost_output_per_unit")) is not None:
        _price_per_unit(sections["costs"], price, draft)
    if isinstance(draft.network, Graph) and sections["network"].get("flow") is not None:
        draft.problems.append(
            f"{sections['network'].where}, flow: a graph has one kind of flow. Remove the key."
        )
    with reading_profile():
        read_demand(sections["demand"], path.parent, draft)
    entries = {name: _entries(top.get(name), name, path, draft) for name in schema.LISTS}
    draft.components = extended(
        draft.components, with_modes_folded(entries["components"], draft), Component, draft
    )
    draft.groups = extended(draft.groups, entries["groups"], Group, draft)
    draft.stores = extended(draft.stores, entries["stores"], Store, draft)
    draft.strategies = extended(draft.strategies, entries["strategies"], Strategy, draft)
    draft.changes = entries["changes"]
    if top.get("ties") is not None:
        draft.ties = _ties(entries["ties"], draft)
    _describe_loads(entries["loads"], draft)
    if top.get("search") is not None:
        with draft.collecting():
            search = Part(f"{path}, [search]", top.get("search"))
            draft.search = search._replace(keys=changed_keys(draft.search.keys, search, Search))
    return draft


def _section(given: Any, name: str, path: Path, problems: list[str]) -> Part:
    """Its known keys, in their plain spelling."""
    where = f"{path}, [{name}]" if name else str(path)
    if given is not None and not isinstance(given, Mapping):
        problems.append(f"{path}, {name}: is not a section. Write [{name}] on a line, and its keys below it.")
        given = None
    homes = {
        key: home for keys in (schema.OPTION_KEYS, schema.OTHER_KEYS) for home in keys for key in keys[home]
    }
    keys = {}
    for spelt, value in (given or {}).items():
        key = as_key(spelt)
        if key in keys:
            problems.append(f"{where}, {key}: is given twice. Remove one.")
        elif homes.get(key) == name:
            keys[key] = value
        elif key in homes:
            place = f"under [{homes[key]}]" if homes[key] else "to the top of the file, above every [section]"
            problems.append(f"{where}, {key}: is in the wrong place. Move it {place}.")
        elif key in ("samples", "seed", "workers", "solver"):
            problems.append(f"{where}, {key}: belongs to a run, not to a study. Give it as --{key}.")
        else:
            fix = suggest(key, (known for known, home in homes.items() if home == name))
            problems.append(f"{where}, {quoted(spelt)[1:-1]}: unknown key. {fix}")
    return Part(where, keys)


def _price_per_unit(costs: Part, price: Any, draft: Draft) -> None:
    if costs.get("lost_energy_per_mwh") is not None:
        draft.problems.append(
            f"{costs.where}: lost_energy_per_mwh and lost_output_per_unit say the same thing. Keep one."
        )
    with draft.collecting():
        checked = schema.GraphPrice.read({"lost_output_per_unit": price}, costs.where)
        draft.options.append(Part(costs.where, {"lost_energy_per_mwh": checked.lost_output_per_unit}))


def _entries(given: Any, name: str, path: Path, draft: Draft) -> list[Part]:
    """From [[name]] tables, one [name] table, [name.label] tables, or the files that hold them."""
    if isinstance(given, Mapping) and given and all(isinstance(each, Mapping) for each in given.values()):
        given = [{"name": label, **keys} for label, keys in given.items()]
    parts = []
    for number, entry in enumerate([] if given is None else given if isinstance(given, list) else [given], 1):
        part = Part(f"{path}, [[{name}]] entry {number}", entry)
        if isinstance(entry, str) and name in _TABLE_COLUMNS:
            parts += _table_rows(beside(path.parent, entry), _TABLE_COLUMNS[name], draft)
        elif not isinstance(entry, Mapping):
            draft.problems.append(
                f"{path}, {name}: {quoted(entry)} is not a table of keys. Write [[{name}]] on a line, and "
                "the keys below it."
            )
        else:
            label = "" if part.get("name") is None else f" ({quoted(part.get('name'))})"
            parts.append(part._replace(where=part.where + label))
    return parts


def _table_rows(path: Path, columns: Mapping[str, Kind], draft: Draft) -> list[Part]:
    try:
        table = read_table(path, columns)
    except InputError as error:
        draft.problems += error.problems
        draft.lacks_components = True
        return []
    draft.problems += table.problems
    if unused := [name for name in table.ignored if not name.casefold().startswith(("note", "comment"))]:
        warn(f"{path}: these columns are not used: {some(map(quoted, unused), 12)}.")
    # Behind a refused header, cells are missing that the user did fill in.
    misread = any(": unknown column " in problem for problem in table.problems)
    return [Part(f"{path}, row {row.number}", row.cells, row.broken or misread) for row in table.rows]


def _ties(entries: list[Part], draft: Draft) -> list[Part]:
    ties, rest = [], []
    for where, keys, _ in entries:
        with draft.collecting():
            entry = schema.Ties.read(keys, where)
            shared = {"switching_time": entry.switching_time, "element_name": entry.element_name}
            if entry.all_open:
                rest.append(Part(where, shared))
            else:
                ties += [Part(where, shared | {"index": index}) for index in entry.index or [None]]
    if draft.network is None or isinstance(draft.network, Graph):
        return ties + [part._replace(keys=part.keys | {"index": 0}) for part in rest]
    elements, named = Elements(draft.network), set()
    for tie in ties:
        with draft.collecting():
            named.add(elements.find("switch", tie.keys["index"], tie.keys["element_name"], tie.where))
    opened = [index for index in elements.names("switch") if elements.is_out("switch", index)]
    for where, keys, _ in rest:
        if not opened:
            draft.problems.append(
                f"{where}, all_open: the net has no open switch. Open some, or remove this."
            )
        ties += [Part(where, keys | {"index": index}) for index in opened if index not in named]
    return ties


def _describe_loads(entries: list[Part], draft: Draft) -> None:
    """Write priorities and customers into the draft's net, which is not the user's own object."""
    net = draft.network
    if entries and isinstance(net, Graph):
        draft.problems.append(
            f"{entries[0].where}: a graph has no loads. Put these keys on its demand nodes."
        )
        return
    elements = Elements(net, schema.LOAD_ELEMENTS)
    values: dict[tuple[str, str], dict[int, float]] = {}
    for part in entries:
        try:
            load = schema.Load.read(part.keys, part.where)
        except InputError as error:
            draft.problems += part.worth_saying(error.problems)
            continue
        for index in (load.index or [None]) if net is not None else ():
            with draft.collecting():
                row = elements.find(load.element, index, load.element_name, part.where)
                for key in load.model_fields_set & {"priority", "customers"}:
                    cells, value = values.setdefault((load.element, key), {}), getattr(load, key)
                    if cells.setdefault(row, value) != value:
                        raise InputError(
                            f"{part.where}, {key}: {load.element} {row} already has another. Keep one."
                        )
    for (element, key), cells in sorted(values.items()):
        own = net[element][key].to_dict() if key in net[element] else {}
        net[element][key] = [cells.get(row, own.get(row, float("nan"))) for row in net[element].index]
