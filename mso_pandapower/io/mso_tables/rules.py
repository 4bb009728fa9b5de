"""Keeps rules, the search's choices and weather with the components that they named when they were made."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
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
    entries: Iterable[RawEntry], keys: Sequence[str], inventory: Inventory, ids_in_net: Collection[ElementId]
) -> list[RawEntry]:
    """The entries with their components' present names, and without the components that are left out.

    `keys` are those that list an entry's targets. There are none if the entry is its own target.
    """
    if keys:
        return [_with_present_lists(entry, keys, inventory, ids_in_net) for entry in entries]
    kept = []
    for entry in entries:
        present, lost = _present_target(
            entry.keys_except([ID_COLUMN]), links_of(entry), inventory, ids_in_net
        )
        if present is not None:
            kept.append(RawEntry(entry.where, present))
        if lost:
            outcome = "" if present else f" {entry.get('name')!r} has no target left, and is left out too."
            warn(f"{_note_on_lost(entry.where, lost)}{outcome} To choose others, edit that row.")
    return kept


def _with_present_lists(
    entry: RawEntry, keys: Sequence[str], inventory: Inventory, ids_in_net: Collection[ElementId]
) -> RawEntry:
    given = entry.keys_except([ID_COLUMN])
    lists = [key for key in keys if isinstance(given.get(key), list)]
    present = {key: _present_list(entry, key, given[key], inventory, ids_in_net) for key in lists}
    return RawEntry(entry.where, given | present)


def _present_list(
    entry: RawEntry, key: str, targets: list[Any], inventory: Inventory, ids_in_net: Collection[ElementId]
) -> list[Any]:
    links = links_of(entry)
    kept_targets = []
    left_out: list[str] = []
    for number, target in enumerate(targets, 1):
        if not isinstance(target, dict):
            kept_targets.append(target)
            continue
        present, lost = _present_target(target, links, inventory, ids_in_net)
        left_out += lost
        if present is None:
            continue
        if key != "rules" and _has_lost_all_work(
            present, f"{key}_interval", inventory, has_lost_names=bool(lost)
        ):
            left_out.append(f"entry {number}")
        else:
            kept_targets.append(present)
    if left_out:
        warn(f"{_note_on_lost(f'{entry.where}, {key}', left_out)} To choose others, make the {key} again.")
    return kept_targets


def _note_on_lost(where: str, lost: Iterable[str]) -> str:
    return (
        f"Left out of {where}, since the components that they stood for are not in the study: "
        f"{short_list(dict.fromkeys(lost))}."
    )


def _present_target(
    target: Mapping[str, Any], links: Links, inventory: Inventory, ids_in_net: Collection[ElementId]
) -> tuple[dict[str, Any] | None, list[str]]:
    """The target as it stands, or None if nothing is left of it; and the kinds and names that it has lost."""
    vanished_kinds = inventory.vanished_kinds
    names, lost_names = _present_and_lost_names(target, links, inventory, ids_in_net)
    kinds = [kind for kind in list_in(target, "kinds") if fold(kind) not in vanished_kinds]
    lost_kinds = [str(kind) for kind in list_in(target, "kinds") if fold(kind) in vanished_kinds]
    lost = list(map(repr, lost_kinds + lost_names))
    # With no list at all, it would target every component.
    if lost and not (names or kinds or list_in(target, "groups")):
        return None, lost
    present = {as_key(spelling): value for spelling, value in target.items()}
    return present | {"components": names, "kinds": kinds}, lost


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


def _has_lost_all_work(
    choice: Mapping[str, Any], interval: str, inventory: Inventory, *, has_lost_names: bool
) -> bool:
    """Whether a choice has lost components, and none of those that remain has the key `interval`."""
    has_lost_some = has_lost_names or _targets_any(choice, interval, inventory.left_out_components)
    return has_lost_some and not _targets_any(choice, interval, inventory.kept_components)


def _targets_any(target: Mapping[str, Any], interval: str, rows: Iterable[StudyRow]) -> bool:
    names = set(map(fold, list_in(target, "components")))
    kinds = set(map(fold, list_in(target, "kinds")))
    groups = set(map(fold, list_in(target, "groups")))
    with_work = [row for row in rows if interval in row.keys]
    if not (names or kinds or groups):
        return bool(with_work)
    return any(fold(row.name) in names or kinds & row.kinds or groups & _groups_of(row) for row in with_work)


def _groups_of(row: StudyRow) -> set[str]:
    """A cell may be one group's name, or list several."""
    cells = [str(cell) for key in ("group", "cm_group", "pm_group") for cell in list_in(row.keys, key)]
    return {fold(name) for cell in cells for name in (cell, *re.split("[,;|]", cell))}
