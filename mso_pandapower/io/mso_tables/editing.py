"""Changes to the study on a net. Each checks everything before it writes anything."""

import copy
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.mso_tables.cells import is_missing
from mso_pandapower.io.mso_tables.ids import id_at
from mso_pandapower.io.mso_tables.inventory import Inventory
from mso_pandapower.io.mso_tables.merges import with_copies_separated
from mso_pandapower.io.mso_tables.placement import ID_AMBIGUOUS, ID_SHARED
from mso_pandapower.io.mso_tables.rows import TABLES, check_net, readable_entries
from mso_pandapower.io.mso_tables.writer import (
    append_rows,
    remove_protection,
    write_profile,
    write_protection,
    write_settings,
)
from mso_pandapower.io.profiles.dated_series import dated_columns
from mso_pandapower.io.studies.builder import build_component, build_tie
from mso_pandapower.io.studies.demand import profile_of
from mso_pandapower.io.studies.elements import ID_COLUMN, ElementFinder
from mso_pandapower.io.studies.protection import build_protection
from mso_pandapower.io.studies.raw import RawEntry, raise_if_any
from mso_pandapower.io.studies.storage import build_storage_unit
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.spec import Spec, fold


class _ExistingRows:
    """The components, ties and storage units that a net has, as a run would see them."""

    def __init__(self, net: Any) -> None:
        check_net(net)
        self._net = with_copies_separated(net)
        inventory = Inventory.from_net(self._net)
        self.names = {fold(row.given_name or row.default_name) for row in inventory.kept_components}
        self.ties = {(row.element, row.index) for row in inventory.ties}
        self.storage_units = {row.index for row in inventory.storage_units}
        self._unusable_ids = {
            str(row.mso_id) for row in inventory.rows if row.why_left_out in (ID_SHARED, ID_AMBIGUOUS)
        }

    def check_id_is_unique(self, element: str, index: int, where: str) -> None:
        """Else a new row would be left out with the old ones, and a new id might hand those to a copy."""
        if self._unusable_ids and id_at(self._net, element, index) in self._unusable_ids:
            raise InputError(
                f"{where}: the {ID_COLUMN} of {element} {index} is not its alone, as after copying a row or "
                f"a net. Clear it in net.{element}, in all but the original or in all."
            )


def keys_per_element(keys: Mapping[str, Any], indices: Any, where: str) -> list[dict[str, Any]]:
    """The keys for each element, from values that hold for all and lists that have one for each."""
    if isinstance(indices, str | pd.DataFrame) or not isinstance(indices, Iterable):
        raise InputError(f"{where}, indices: is not a list of rows. Give one like net.line.index or [3, 4].")
    indices = list(indices)
    rows = [{"index": index} for index in indices]
    for key, given in keys.items():
        if _holds_for_all(key, given):
            for row in rows:
                row[key] = given
        else:
            for row, value in zip(rows, _value_for_each(given, indices, f"{where}, {key}"), strict=True):
                if not is_missing(value):
                    row[key] = value
    return rows


def _holds_for_all(key: str, given: Any) -> bool:
    if isinstance(given, pd.Series):
        return False
    return key == "modes" or not pd.api.types.is_list_like(given) or isinstance(given, Mapping)


def _value_for_each(given: Any, indices: list[Any], where: str) -> list[Any]:
    """A Series is matched by its index, and any other list by position."""
    if isinstance(given, pd.Series):
        if not given.index.is_unique or not set(indices) <= set(given.index):
            raise InputError(
                f"{where}: the Series does not have one value at each element's index. Index it like the "
                "element table, or pass its .values."
            )
        given = given.loc[indices]
    values = list(given)
    if len(values) != len(indices):
        raise InputError(
            f"{where}: {len(values)} values for {len(indices)} elements. Give one for each, or a single "
            "value for all."
        )
    return values


def add_components(net: Any, rows: Sequence[dict[str, Any]], where: str) -> list[int]:
    existing = _ExistingRows(net)
    elements = ElementFinder(net)
    components = []
    problems: list[str] = []
    for keys in rows:
        row_where = f"{where}, {keys['element']} {keys['index']}" if len(rows) > 1 else where
        try:
            built = build_component(RawEntry(row_where, keys), elements)
            existing.check_id_is_unique(built.element, built.index or 0, row_where)
            if fold(built.name) in existing.names:
                raise InputError(
                    f"{row_where}, name: a component is already named {built.name!r}. Give this one its own "
                    "name, or drop the other from net.mso_component."
                )
            existing.names.add(fold(built.name))
            # A default name and a rate per km are kept as given, to follow later changes to the net.
            given = Component.read(keys, row_where)
            components.append(given.model_copy(update={"index": built.index, "element_name": None}))
        except InputError as error:
            problems += error.problems
    raise_if_any(_without_row_if_common(problems, len(rows), where), where)
    return append_rows(net, components)


def _without_row_if_common(problems: list[str], row_count: int, where: str) -> list[str]:
    """A fault in a value that all rows share is one problem, so it names no row."""
    if row_count <= 1:
        return problems
    faults = [re.sub(rf"^{where}, \w+ \d+", "", problem) for problem in problems]
    counts = Counter(faults)
    return [
        where + fault if counts[fault] == row_count else problem
        for problem, fault in zip(problems, faults, strict=True)
    ]


def possible_ties(net: Any, element: Any, where: str) -> list[int]:
    """The open switches, or the lines out of service, that are not yet ties."""
    element = Tie.read({"element": element, "index": 0, "switching_time": 0}, where).element
    tied = {index for table, index in _ExistingRows(net).ties if table == element and index is not None}
    untied = [index for index in ElementFinder(net).all_out(element) if index not in tied]
    if not untied and not tied:
        if element == "line":
            raise InputError(
                f"{where}: the net has no line out of service. Take out those that are to be ties."
            )
        raise InputError(
            f"{where}: the net has no open switch. Open the switches that are to be ties; for lines that are "
            'out of service, give element="line".'
        )
    return untied


def add_ties(net: Any, rows: Sequence[dict[str, Any]], where: str) -> list[int]:
    existing = _ExistingRows(net)
    elements = ElementFinder(net)
    ties = []
    problems: list[str] = []
    for keys in rows:
        try:
            tie = build_tie(RawEntry(where, keys), elements)
            existing.check_id_is_unique(tie.element, tie.index or 0, where)
            if (tie.element, tie.index) in existing.ties:
                raise InputError(f"{where}: {tie.label} is already a tie. Edit its row in net.mso_tie.")
            existing.ties.add((tie.element, tie.index))
            ties.append(tie)
        except InputError as error:
            problems += error.problems
    raise_if_any(problems, where)
    return append_rows(net, ties)


def add_storage_unit(net: Any, keys: dict[str, Any], where: str) -> int:
    existing = _ExistingRows(net)
    unit = build_storage_unit(RawEntry(where, keys), ElementFinder(net))
    existing.check_id_is_unique("storage", unit.index or 0, where)
    if unit.index in existing.storage_units:
        raise InputError(f"{where}: {unit.label} is already a unit. Edit its row in net.mso_storage_unit.")
    return append_rows(net, [unit])[0]


def replace_protection(net: Any, keys: dict[str, Any], where: str) -> None:
    check_net(net)
    protection = build_protection(RawEntry(where, keys), ElementFinder(net))
    unprotected = copy.copy(net)
    remove_protection(unprotected)
    existing = _ExistingRows(unprotected)
    for index in (*protection.breakers, *protection.remote):
        existing.check_id_is_unique("switch", index, where)
    write_protection(net, protection)


def add_named(net: Any, spec: type[Spec], keys: dict[str, Any], where: str) -> int:
    """Add a group, a store, a strategy, a kind of weather or a sector, whose name must be new."""
    check_net(net)
    new: Any = spec.read(keys, where)
    if any(fold(entry.get("name")) == fold(new.name) for entry in readable_entries(net, spec)):
        raise InputError(
            f"{where}, name: {new.name!r} is already in net.{TABLES[spec]}. Choose another name, or edit "
            "that row."
        )
    return append_rows(net, [new])[0]


def update_settings(net: Any, spec: type[Spec], keys: dict[str, Any], where: str) -> None:
    """Change some keys of the search or the options, and keep the rest."""
    check_net(net)
    entries = readable_entries(net, spec)
    old_keys = entries[0].keys_except([ID_COLUMN]) if entries else {}
    write_settings(net, spec.read(old_keys | keys, where), changed_keys=list(keys))


def replace_profile(net: Any, columns: dict[str, Any], step_hours: float | None, where: str) -> None:
    check_net(net)
    if isinstance(step_hours, bool) or not isinstance(step_hours, int | float | np.number | None):
        raise InputError(f"{where}, step_hours: {step_hours!r} is not a number. Give a number of hours.")
    columns, step_hours = dated_columns(columns, step_hours, where)
    # This only checks the columns. They are stored as given, so a load in MW stays one.
    profile_of(None, where, step_hours=step_hours, **columns)
    arrays = {key: np.array(cells, object if key == "time" else float) for key, cells in columns.items()}
    write_profile(net, arrays, step_hours)
