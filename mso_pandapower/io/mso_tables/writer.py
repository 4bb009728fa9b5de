"""Writes what is already known to be valid into the `mso_*` tables of a net."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.io.mso_tables.cells import cells_of, to_cell
from mso_pandapower.io.mso_tables.ids import assign_ids, tag_study
from mso_pandapower.io.mso_tables.links import link_names
from mso_pandapower.io.mso_tables.merges import separate_copies
from mso_pandapower.io.mso_tables.rows import (
    DEFAULT_ELEMENTS,
    FORMAT_TABLE,
    PROFILE_TABLE,
    SPECS_ON_ELEMENTS,
    TABLES,
    read_rows,
    readable_entries,
    table_of,
    where_of_row,
    write_rows,
)
from mso_pandapower.io.mso_tables.series import series_tables
from mso_pandapower.io.mso_tables.switch_roles import SwitchRole, roles_in
from mso_pandapower.io.mso_tables.targets import TARGET_KEYS, links_of, targeted_names
from mso_pandapower.io.series.links import Links, write_links
from mso_pandapower.io.series.table import SeriesTable
from mso_pandapower.io.studies.demand import profile_columns
from mso_pandapower.io.studies.elements import ID_COLUMN, bare_copy
from mso_pandapower.io.studies.versions import FORMAT
from mso_pandapower.model.components import Component
from mso_pandapower.model.demand import CONSTANT
from mso_pandapower.model.protection import Protection, without_defaults_of_protection
from mso_pandapower.model.spec import Spec, as_key, fold
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.strategies import paper_strategies
from mso_pandapower.model.study import Study


def net_from_study(study: Study) -> Any:
    """A new net that carries the whole study."""
    net = bare_copy(study.network)
    strategies = () if study.strategies == paper_strategies() else study.strategies
    components = without_defaults_of_protection(study.components) if study.protection else study.components
    for specs in (
        components,
        study.groups,
        study.stores,
        study.ties,
        strategies,
        study.weather,
        study.sectors,
        study.storage_units,
    ):
        append_rows(net, specs)
    if study.protection:
        write_protection(net, study.protection)
    write_settings(net, study.search)
    write_settings(net, study.options)
    if study.profile is not CONSTANT:
        write_profile(net, profile_columns(study.profile), study.profile.step_hours)
    if study.series:
        write_series(net, SeriesTable.of(study.series, "time series"), {})
    return net


def append_rows(net: Any, specs: Sequence[Any]) -> list[int]:
    """Add specs of one type, and return the indices of their rows. One on an element needs its `index`."""
    if not specs:
        return []
    _prepare_for_change(net)
    spec_type = type(specs[0])
    old_rows = read_rows(net, spec_type)
    new_cells = [cells_of(spec) for spec in specs]
    first_index = int(table_of(net, TABLES[spec_type]).index.max()) + 1 if old_rows else 0
    indices = list(range(first_index, first_index + len(specs)))
    if spec_type in SPECS_ON_ELEMENTS:
        _replace_index_by_id(net, new_cells, DEFAULT_ELEMENTS.get(spec_type, ""))
    if spec_type is StorageUnit:
        _raise_format(net)
    write_rows(net, spec_type, [*old_rows, *zip(indices, new_cells, strict=True)])
    new_names = {fold(spec.name) for spec in specs if spec_type is Component and spec.name}
    link_names(net, new_names=new_names, new_row=where_of_row(spec_type, first_index))
    return indices


def _replace_index_by_id(net: Any, rows: list[dict[str, Any]], element: str) -> None:
    ids = assign_ids(net, [(cells.get("element", element), cells["index"]) for cells in rows])
    for cells, mso_id in zip(rows, ids, strict=True):
        del cells["index"]
        cells[ID_COLUMN] = mso_id


def write_settings(net: Any, settings: Spec, changed_keys: Sequence[str] = ()) -> None:
    """Replace the first row of the search or the options. A merged net's other rows lose `changed_keys`."""
    _prepare_for_change(net)
    spec_type = type(settings)
    outdated = set(changed_keys)
    rows = [
        (index, {key: cell for key, cell in cells.items() if as_key(key) not in outdated})
        for index, cells in read_rows(net, spec_type)
    ]
    if outdated.intersection(TARGET_KEYS.get(spec_type, ())):
        _drop_unused_links(net, spec_type, rows, outdated)
    first_index, old_cells = rows[0] if rows else (0, {})
    links = {ID_COLUMN: old_cells[ID_COLUMN]} if ID_COLUMN in old_cells else {}
    rows = [(first_index, links | cells_of(settings)), *rows[1:]]
    # The old table goes first, or its columns would stay.
    net.pop(TABLES[spec_type], None)
    write_rows(net, spec_type, [(index, cells) for index, cells in rows if cells])
    link_names(net, new_row=where_of_row(spec_type, first_index))


def remove_protection(net: Any) -> None:
    for spec in (Protection, SwitchRole):
        net.pop(TABLES[spec], None)


def write_protection(net: Any, protection: Protection) -> None:
    """Replace all the protection, also that of every net that this one was merged from."""
    remove_protection(net)
    _prepare_for_change(net)
    # Files lose an empty row, and after a merge a default must not pass for no opinion.
    settings = protection.model_copy(update={"breakers": (), "remote": ()})
    write_rows(net, Protection, [(0, cells_of(settings, always=("switching_time", "stuck_probability")))])
    append_rows(net, roles_in(protection))


def write_profile(net: Any, columns: dict[str, Any], step_hours: float) -> None:
    _prepare_for_change(net)
    net[PROFILE_TABLE] = pd.DataFrame(columns | {"step_hours": float(step_hours)})
    # The count of steps tells this profile from another after a merge. They all go to the first study.
    steps = np.zeros(len(net[FORMAT_TABLE]))
    steps[0] = len(net[PROFILE_TABLE])
    # The count of loads shows when the loads are no longer the same.
    net[FORMAT_TABLE] = net[FORMAT_TABLE].assign(profile_steps=steps, profile_loads=float(len(net.load)))


def write_series(net: Any, table: SeriesTable, links: Links) -> None:
    """Replace the time series, also that of every net that this one was merged from."""
    _prepare_for_change(net)
    for name, frame in series_tables(table).items():
        net[name] = frame
    write_links(net, links)
    _raise_format(net)


def _raise_format(net: Any) -> None:
    """So that an older release refuses the net, and does not run it without its series or storage."""
    net[FORMAT_TABLE] = net[FORMAT_TABLE].assign(format=FORMAT)


def _prepare_for_change(net: Any) -> None:
    """Bring the ids and links up to date, while the names in rules still mean what they did."""
    tag_study(net)
    separate_copies(net)
    link_names(net)


def _drop_unused_links(
    net: Any, spec: type[Spec], rows: Sequence[tuple[Any, dict[str, Any]]], outdated: set[str]
) -> None:
    """The links of the old targets go with them. Those of the targets under other keys stay."""
    entries = {entry.where: entry for entry in readable_entries(net, spec)}
    for index, cells in rows:
        cells.pop(ID_COLUMN, None)
        if entry := entries.get(where_of_row(spec, index)):
            names = targeted_names(entry.with_keys(entry.keys_except(outdated)))
            if links := {name: each for name, each in links_of(entry).items() if name in names}:
                cells[ID_COLUMN] = to_cell(links)
