"""Keeps rules and PM choices with the components that they named when they were made."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from mso_pandapower.common.errors import short_list, warn
from mso_pandapower.io.mso_tables.ids import ElementId
from mso_pandapower.io.mso_tables.inventory import Inventory
from mso_pandapower.io.mso_tables.placement import StudyRow, element_in
from mso_pandapower.io.mso_tables.targets import Links, links_of, list_in
from mso_pandapower.io.studies.elements import ID_COLUMN
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.spec import as_key, fold


def with_present_targets(
    entry: RawEntry, key: str, inventory: Inventory, ids_in_net: Collection[ElementId]
) -> RawEntry:
    """A strategy or the search, with its components' present names and without those that are left out.

    `key` is the one that lists its targets.
    """
    keys = entry.keys_except([ID_COLUMN])
    if not isinstance(keys.get(key), list):
        return RawEntry(entry.where, keys)
    links = links_of(entry)
    vanished_kinds = _kinds_of(inventory.left_out_components) - _kinds_of(inventory.kept_components)
    kept_targets = []
    left_out: list[str] = []
    for number, target in enumerate(keys[key], 1):
        if not isinstance(target, dict):
            kept_targets.append(target)
            continue
        names, lost_names = _present_and_lost_names(target, links, inventory, ids_in_net)
        kinds = [kind for kind in list_in(target, "kinds") if fold(kind) not in vanished_kinds]
        lost_kinds = [str(kind) for kind in list_in(target, "kinds") if fold(kind) in vanished_kinds]
        lost = lost_kinds + lost_names
        left_out += map(repr, lost)
        # With no list at all, it would target every component.
        if lost and not (names or kinds or list_in(target, "groups")):
            continue
        present = {as_key(spelling): value for spelling, value in target.items()}
        present |= {"components": names, "kinds": kinds}
        if key == "pm" and _has_lost_all_pm(present, inventory, has_lost_names=bool(lost)):
            left_out.append(f"entry {number}")
        else:
            kept_targets.append(present)
    if left_out:
        warn(
            f"Left out of {entry.where}, {key}, since the components that they stood for are not in the "
            f"study: {short_list(dict.fromkeys(left_out))}. To choose others, make the {key} again."
        )
    return RawEntry(entry.where, keys | {key: kept_targets})


def _present_and_lost_names(
    target: Mapping[str, Any], links: Links, inventory: Inventory, ids_in_net: Collection[ElementId]
) -> tuple[list[Any], list[str]]:
    """What the target's components are called at present, and those of its names that have lost any."""
    present = []
    lost = []
    for name in list_in(target, "components"):
        rows = inventory.meant_by(name, links)
        if rows is not None:
            present += [row.name for row in rows if not row.is_left_out]
            if not rows or any(row.is_left_out for row in rows):
                lost.append(str(name))
        elif any(element_in(link) not in ids_in_net for link in links.get(fold(name), ())):
            lost.append(str(name))
        else:
            # It never meant a component. Building the study says so.
            present.append(name)
    return present, lost


def _has_lost_all_pm(choice: Mapping[str, Any], inventory: Inventory, *, has_lost_names: bool) -> bool:
    """Whether a PM choice has lost components, and none of those that remain has PM."""
    has_lost_some = has_lost_names or _targets_any_pm(choice, inventory.left_out_components)
    return has_lost_some and not _targets_any_pm(choice, inventory.kept_components)


def _targets_any_pm(target: Mapping[str, Any], rows: Iterable[StudyRow]) -> bool:
    names = set(map(fold, list_in(target, "components")))
    kinds = set(map(fold, list_in(target, "kinds")))
    groups = set(map(fold, list_in(target, "groups")))
    with_pm = [row for row in rows if "pm_interval" in row.keys]
    if not (names or kinds or groups):
        return bool(with_pm)
    return any(
        fold(row.name) in names or kinds & _kinds_of([row]) or groups & _groups_of(row) for row in with_pm
    )


def _kinds_of(rows: Iterable[StudyRow]) -> set[str]:
    """A component counts as of its own kind and of its element's."""
    kinds = set()
    for row in rows:
        kinds |= {row.element, fold(row.keys.get("kind", row.element))}
    return kinds


def _groups_of(row: StudyRow) -> set[str]:
    """A cell may be one group's name, or list several."""
    cells = [str(cell) for key in ("group", "cm_group", "pm_group") for cell in list_in(row.keys, key)]
    return {fold(name) for cell in cells for name in (cell, *re.split("[,;|]", cell))}
