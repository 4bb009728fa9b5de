"""Records which components the names in targets stand for, since a default name may change.

The `mso_id` of a strategy, the search or a kind of weather maps each name to the links of those components. A
default name that no component has yet is linked to its element.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from mso_pandapower.io.mso_tables.cells import to_cell
from mso_pandapower.io.mso_tables.ids import assign_ids, id_at
from mso_pandapower.io.mso_tables.inventory import Inventory
from mso_pandapower.io.mso_tables.placement import link_to
from mso_pandapower.io.mso_tables.rows import read_rows, readable_entries, where_of_row, write_rows
from mso_pandapower.io.mso_tables.targets import TARGET_KEYS, Links, links_of, targeted_names
from mso_pandapower.io.studies.elements import ID_COLUMN, NET_ELEMENTS
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.spec import Spec

_DEFAULT_NAME = re.compile(
    rf"(?P<element>{'|'.join(NET_ELEMENTS)}) (?P<index>\d+)(?: circuit (?P<circuit>\d+))?"
)


def link_names(net: Any, *, new_names: Collection[str] = (), new_row: str = "") -> None:
    """Link every name that is not linked yet.

    `new_names` were just given to components. `new_row` is the place of a row that was just made, whose names
    are those that the user sees at present.
    """
    entries = {spec: readable_entries(net, spec) for spec in TARGET_KEYS}
    if not any(targeted_names(entry) for spec in TARGET_KEYS for entry in entries[spec]):
        return
    inventory = Inventory.from_net(net)
    for spec in TARGET_KEYS:
        changed = {}
        for entry in entries[spec]:
            links = _completed_links(net, inventory, entry, new_names, is_new_row=entry.where == new_row)
            if links != links_of(entry):
                changed[entry.where] = links
        write_links(net, spec, changed)


def _completed_links(
    net: Any, inventory: Inventory, entry: RawEntry, new_names: Collection[str], *, is_new_row: bool
) -> Links:
    old_links = links_of(entry)
    links = {}
    for name in targeted_names(entry):
        # Links that lead to no component give way to a component that was just given the name.
        leads_nowhere = bool(old_links.get(name)) and not any(map(inventory.has_link, old_links[name]))
        if name in old_links and not (leads_nowhere and name in new_names):
            links[name] = old_links[name]
            continue
        found = _new_links(net, inventory, name, is_present_name=is_new_row or name in new_names)
        if found is not None:
            links[name] = found
    return links


def _new_links(net: Any, inventory: Inventory, name: str, *, is_present_name: bool) -> list[str] | None:
    """The links for a name, or None if it cannot be linked yet."""
    if is_present_name:
        holder = inventory.component_named(name)
        rows = None if holder is None else [holder]
    else:
        rows = inventory.meant_by(name, links={})
    if rows is None:
        return _links_to_element(net, inventory, name)
    if not all(row.mso_id for row in rows):
        return None
    return [row.link for row in rows]


def _links_to_element(net: Any, inventory: Inventory, name: str) -> list[str] | None:
    """For a default name like "line 3", the link that a component on that element will have."""
    match = _DEFAULT_NAME.fullmatch(name)
    if match is None:
        return None
    element = match["element"]
    index = int(match["index"])
    if index not in net[element].index:
        return None
    mso_id = id_at(net, element, index)
    # An id in use is kept. Where a copied row shares it, the rule is left out along with the component.
    if not any(row.mso_id == mso_id for row in inventory.rows if row.mso_id):
        mso_id = assign_ids(net, [(element, index)])[0]
    return [link_to(element, mso_id, match["circuit"])]


def write_links(net: Any, spec: type[Spec], links_by_where: Mapping[str, Links]) -> None:
    """Replace the links of the rows at those places."""
    if not links_by_where:
        return
    rows = read_rows(net, spec)
    for index, cells in rows:
        links = links_by_where.get(where_of_row(spec, index))
        if links is not None:
            cells[ID_COLUMN] = to_cell(links) if links else None
    write_rows(net, spec, rows)
