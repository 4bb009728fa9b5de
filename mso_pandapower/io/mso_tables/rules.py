"""Rules and PM choices on a net stay with the components that they named when they were made.

The `mso_id` of a strategy or of the search maps each name to the links of those components. A default name
that no component has yet is linked to its element.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from mso_pandapower.common.errors import some, warn
from mso_pandapower.io.mso_tables.cells import to_cell
from mso_pandapower.io.mso_tables.ids import ids_for, tags
from mso_pandapower.io.mso_tables.places import Row, link_to, name_components, place, rows_of
from mso_pandapower.io.mso_tables.rows import TABLES, is_merged, put_records, records, stored
from mso_pandapower.io.studies.elements import ID, NET_ELEMENTS
from mso_pandapower.io.studies.raw import Part
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.spec import Spec, as_key, fold
from mso_pandapower.model.strategies import Search, Strategy

# The key under which each kind of row lists its targets.
TARGETS: dict[type[Spec], str] = {Strategy: "rules", Search: "pm"}
_DEFAULT_NAME = re.compile(rf"({'|'.join(NET_ELEMENTS)}) (\d+)(?: circuit (\d+))?")


def links_of(part: Part) -> dict[str, list[str]]:
    given = part.keys.get(ID)
    items = given.items() if isinstance(given, dict) else ()
    return {name: list(map(str, links)) for name, links in items if isinstance(links, list)}


def _listed(target: Any, key: str) -> list[Any]:
    given = Part("", target).get(key)
    return [] if given is None else given if isinstance(given, list) else [given]


def _targets(part: Part) -> list[Any]:
    return [target for key in TARGETS.values() for target in _listed(part.keys, key)]


class Named:
    """The components and ties of a net, placed and named."""

    def __init__(
        self, net: Any, components: Iterable[Part], ties: Iterable[Part], ruling: Iterable[Part]
    ) -> None:
        self.rows = place(net, rows_of(components, ties))
        self.components = [row for row in self.rows if not row.is_tie]
        wanted: dict[str, str] = {}
        for part in ruling:
            for name, links in links_of(part).items():
                if len(links) == 1:
                    wanted.setdefault(links[0], name)
        self.renamed = name_components(self.rows, wanted, is_merged(net))
        # The first release kept no links, so after a merge its rules cannot be trusted with a default name.
        self._is_shifted = is_merged(net) and None in tags(net)
        self.by_link: dict[str, list[Row]] = defaultdict(list)
        self._by_given: dict[str, list[Row]] = defaultdict(list)
        for row in self.components:
            self.by_link[row.link].append(row)
            self._by_given[fold(row.given_name)].append(row)
        self._by_name = {fold(row.name): row for row in self.components if not row.lost}

    @classmethod
    def on(cls, net: Any) -> "Named":
        ruling = [part for spec in TARGETS for part in stored(net, spec)]
        return cls(net, stored(net, Component), stored(net, Tie), ruling)

    def called(self, name: str) -> Row | None:
        return self._by_name.get(fold(name))

    def meant(self, name: str, links: Mapping[str, Sequence[str]]) -> list[Row] | None:
        """The rows, lost ones too, that a rule means by a name. None if it never meant any."""
        given = self._by_given.get(fold(name), [])
        if fold(name) in links:
            own = links[fold(name)]
            rows = [row for link in own for row in self.by_link.get(link, [])]
            # It may have been given the name since.
            elements = {tuple(link.split("/")[:2]) for link in own}
            rows = rows or [row for row in given if (row.element, row.label) in elements]
            return rows if rows or not own or self.called(name) else None
        if self._is_shifted:
            return given if len(given) == 1 else [] if given or self.called(name) else None
        row = self.called(name)
        return [row] if row and (row.given_name or not given) else given or None


def follow(named: Named, part: Part, key: str, elements: Collection[tuple[str, str]]) -> Part:
    """A strategy or the search, with today's names, and without the targets that were left out."""
    links, keys = links_of(part), {name: value for name, value in part.keys.items() if name != ID}
    if not isinstance(keys.get(key), list):
        return Part(part.where, keys)
    live = [row for row in named.components if not row.lost]
    lost_rows = [row for row in named.components if row.lost]
    kinds_gone = {kind for row in lost_rows for kind in _kinds(row)}
    kinds_gone -= {kind for row in live for kind in _kinds(row)}
    kept, gone = [], list[str]()
    for number, target in enumerate(keys[key], 1):
        if not isinstance(target, dict):
            kept.append(target)
            continue
        names, lost = [], [str(kind) for kind in _listed(target, "kinds") if fold(kind) in kinds_gone]
        for name in _listed(target, "components"):
            rows = named.meant(name, links)
            if rows is None and any(
                tuple(link.split("/")[:2]) not in elements for link in links.get(fold(name), ())
            ):
                rows = []
            names += [name] if rows is None else [row.name for row in rows if not row.lost]
            if rows is not None and (not rows or any(row.lost for row in rows)):
                lost.append(str(name))
        kinds = [kind for kind in _listed(target, "kinds") if fold(kind) not in kinds_gone]
        now = {as_key(name): value for name, value in target.items()} | {"components": names, "kinds": kinds}
        gone += map(repr, lost)
        # With no list at all, it would target every component.
        if lost and not (names or kinds or _listed(target, "groups")):
            continue
        if key == "pm" and (lost or _any_pm(now, lost_rows)) and not _any_pm(now, live):
            gone.append(f"entry {number}")
        else:
            kept.append(now)
    if gone:
        warn(
            f"Left out of {part.where}, {key}, since the components that they stood for are not in the "
            f"study: {some(dict.fromkeys(gone))}. To choose others, make the {key} again."
        )
    return Part(part.where, keys | {key: kept})


def _kinds(row: Row) -> set[str]:
    return {row.element, fold(row.keys.get("kind", row.element))}


def _any_pm(target: Mapping[str, Any], rows: Iterable[Row]) -> bool:
    names, kinds, groups = (set(map(fold, _listed(target, key))) for key in ("components", "kinds", "groups"))

    def groups_of(row: Row) -> set[str]:
        cells = [str(cell) for key in ("group", "cm_group", "pm_group") for cell in _listed(row.keys, key)]
        return {fold(name) for cell in cells for name in (cell, *re.split("[,;|]", cell))}

    return any(
        not (names or kinds or groups)
        or fold(row.name) in names
        or kinds & _kinds(row)
        or groups & groups_of(row)
        for row in rows
        if "pm_interval" in row.keys
    )


def link_rules(net: Any, created: Collection[str] = (), fresh: str = "") -> None:
    """Link every name that is not linked yet.

    `created` are the names just given to components. `fresh` is the place of a row that was just made, whose
    names are those that the user sees now.
    """
    ruling = {spec: stored(net, spec) for spec in TARGETS}
    if not any(
        _listed(target, "components") for parts in ruling.values() for p in parts for target in _targets(p)
    ):
        return
    named = Named.on(net)
    for spec, parts in ruling.items():
        changed = {}
        for part in parts:
            old, links = links_of(part), {}
            for name in (fold(name) for target in _targets(part) for name in _listed(target, "components")):
                awaited = old.get(name) and not any(link in named.by_link for link in old[name])
                if name in old and not (awaited and name in created):
                    links[name] = old[name]
                elif (
                    found := _links_now(net, named, name, part.where == fresh or name in created)
                ) is not None:
                    links[name] = found
            if links != old:
                changed[part.where] = links
        set_links(net, spec, changed)


def _links_now(net: Any, named: Named, name: str, is_fresh: bool) -> list[str] | None:
    row, default = named.called(name), _DEFAULT_NAME.fullmatch(name)
    rows = ([row] if row else None) if is_fresh else named.meant(name, {})
    if rows is not None:
        return [row.link for row in rows] if all(row.label for row in rows) else None
    if not default or int(default[2]) not in net[default[1]].index:
        return None
    # Where a copied row shares the id, the rule is left out along with the component.
    own = net[default[1]].get(ID, {}).get(int(default[2]))
    is_used = any(row.label == own for row in named.rows if row.label)
    label = own if is_used else ids_for(net, [(default[1], int(default[2]))])[0]
    return [link_to(default[1], label, default[3])]


def set_links(net: Any, spec: type[Spec], links: Mapping[str, Mapping[str, list[str]]]) -> None:
    """`links` are by the place of their row."""
    rows = records(net, spec) if links else []
    for label, cells in rows:
        if (where := f"net.{TABLES[spec]}, row {label}") in links:
            cells[ID] = to_cell(dict(links[where])) if links[where] else None
    if rows:
        put_records(net, spec, rows)
