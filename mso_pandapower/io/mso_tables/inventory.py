"""The rows of a net's study that are on an element, and the components' names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from mso_pandapower.io.mso_tables.ids import study_tags
from mso_pandapower.io.mso_tables.placement import StudyRow, element_in, place_rows, study_rows
from mso_pandapower.io.mso_tables.rows import SPECS_ON_ELEMENTS, is_merged, readable_entries
from mso_pandapower.io.mso_tables.switch_roles import SwitchRole
from mso_pandapower.io.mso_tables.targets import TARGET_KEYS, Links, links_of
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.spec import Spec, fold
from mso_pandapower.model.storage import StorageUnit


class Inventory:
    """Places and names the rows of a net, and finds the components that a name stands for."""

    def __init__(self, net: Any, entries: Mapping[type[Spec], Sequence[RawEntry]]) -> None:
        """`entries` are those of the net that are on an element, or that target components."""
        self.rows = study_rows(entries)
        place_rows(net, self.rows)
        self.ties = [row for row in self.rows if row.spec is Tie]
        self.switch_roles = [row for row in self.rows if row.spec is SwitchRole]
        self.storage_units = [row for row in self.rows if row.spec is StorageUnit]
        self.components = [row for row in self.rows if row.spec is Component]
        self.kept_components = [row for row in self.components if not row.is_left_out]
        self.left_out_components = [row for row in self.components if row.is_left_out]
        names_in_rules = _names_by_link(entry for spec in TARGET_KEYS for entry in entries[spec])
        # The new names that a clash forced, as the warning lists them.
        self.renamed = _name_components(self.kept_components, names_in_rules, merged=is_merged(net))
        # The first release kept no links, so after a merge its rules cannot be trusted with a default name.
        self._distrusts_default_names = is_merged(net) and None in study_tags(net)
        self._by_name = {fold(row.name): row for row in self.kept_components}
        self._by_link: dict[str, list[StudyRow]] = defaultdict(list)
        self._by_given_name: dict[str, list[StudyRow]] = defaultdict(list)
        for row in self.components:
            self._by_link[row.link].append(row)
            self._by_given_name[fold(row.given_name)].append(row)

    @classmethod
    def from_net(cls, net: Any) -> Self:
        specs: list[type[Spec]] = [*TARGET_KEYS, *SPECS_ON_ELEMENTS]
        return cls(net, {spec: readable_entries(net, spec) for spec in specs})

    @cached_property
    def vanished_kinds(self) -> set[str]:
        """Those that only components that are left out have."""
        lost = {kind for row in self.left_out_components for kind in row.kinds}
        return lost - {kind for row in self.kept_components for kind in row.kinds}

    def has_link(self, link: str) -> bool:
        return link in self._by_link

    def component_named(self, name: str) -> StudyRow | None:
        """The component that has the name in the study as it stands."""
        return self._by_name.get(fold(name))

    def meant_by(self, name: str, links: Links) -> list[StudyRow] | None:
        """The components, left out or not, that a rule with these links means by a name.

        The list is empty if what it meant is gone or cannot be told. None is for a name that never meant any.
        """
        if fold(name) in links:
            return self._meant_by_links(name, links[fold(name)])
        given_the_name = self._by_given_name.get(fold(name), [])
        holder = self.component_named(name)
        if self._distrusts_default_names:
            if len(given_the_name) == 1:
                return given_the_name
            return [] if given_the_name or holder else None
        if holder and (holder.given_name or not given_the_name):
            return [holder]
        return given_the_name or None

    def _meant_by_links(self, name: str, links: list[str]) -> list[StudyRow] | None:
        rows = [row for link in links for row in self._by_link.get(link, [])]
        if not rows:
            # A component on the linked element may have been given the name since.
            elements = {element_in(link) for link in links}
            given_the_name = self._by_given_name.get(fold(name), [])
            rows = [row for row in given_the_name if (row.element, row.mso_id) in elements]
        if links and not rows and self.component_named(name) is None:
            return None
        return rows


def _names_by_link(entries: Iterable[RawEntry]) -> dict[str, str]:
    """The first name by which a rule or a PM choice means one component alone, by that component's link."""
    names: dict[str, str] = {}
    for entry in entries:
        for name, links in links_of(entry).items():
            if len(links) == 1:
                names.setdefault(links[0], name)
    return names


def _name_components(
    rows: Sequence[StudyRow], names_in_rules: Mapping[str, str], *, merged: bool
) -> list[str]:
    """Give each a name of its own, and return the changes that a clash forced.

    A component without a given name keeps the default name that a rule knows it by, while that is free.
    """
    taken = {fold(row.given_name or row.default_name) for row in rows}
    first_holders: dict[str, StudyRow] = {}
    renamed = []
    given_names_first = sorted(rows, key=lambda row: not row.given_name)
    for row in given_names_first:
        if row.given_name:
            row.name = row.given_name
        elif row.link in names_in_rules and fold(names_in_rules[row.link]) not in taken:
            row.name = names_in_rules[row.link]
        else:
            row.name = row.default_name
        first_holder = first_holders.setdefault(fold(row.name), row)
        # Any other clash was typed in, and is refused when the study is built.
        may_be_renamed = row.mso_id and (merged or not row.given_name)
        if first_holder.link != row.link and may_be_renamed:
            row.name = _numbered(row.name, taken)
            renamed.append(f"{row.name!r} on {row.default_name}")
        taken.add(fold(row.name))
    return renamed


def _numbered(name: str, taken: Collection[str]) -> str:
    number = 2
    while fold(f"{name} ({number})") in taken:
        number += 1
    return f"{name} ({number})"
