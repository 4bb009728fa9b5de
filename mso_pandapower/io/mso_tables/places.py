"""Which element each component and tie of a net is on now, and what each component is called."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError, some, suggest, warn
from mso_pandapower.io.mso_tables.ids import COUNTED, rows_by_id, tags
from mso_pandapower.io.studies.elements import ID, NET_ELEMENTS, Elements
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.model.spec import as_key, fold

GONE = "since their elements are no longer in the net"
SHARED = f"since several elements have their {ID}, as copied rows do (clear it in all but the original)"
MIXED = (
    f"since the merged nets used one {ID} for different things (merge first and then create them, or call "
    "set_options on each net before the merge if an earlier release stored it)"
)
NO_CIRCUIT = (
    "since their elements no longer have so many parallel circuits (after merge_parallel_line, circuit 1 is "
    "the whole line)"
)
CLOSED = "since their switches are now closed, and a tie is normally open"


@dataclass
class Row:
    """A component or a tie."""

    where: str
    # Without the id.
    keys: dict[str, Any]
    element: str
    label: str | None
    is_tie: bool = False
    index: int | None = None
    # Why it is left out.
    lost: str = ""
    name: str = ""

    @property
    def given_name(self) -> str:
        return str(self.keys.get("name", ""))

    @property
    def default_name(self) -> str:
        return default_name(self.element, self.index, self.keys.get("circuit"))

    @property
    def link(self) -> str:
        """What tells it from every other, and stays the same through any change to the net."""
        own = f"name {fold(self.given_name)}" if self.given_name else self.keys.get("circuit")
        return link_to(self.element, self.label, "tie" if self.is_tie else own)

    @property
    def part(self) -> Part:
        index = {} if self.label is None or self.index is None else {"index": self.index}
        name = {"name": self.name} if self.name and self.name != self.default_name else {}
        return Part(self.where, self.keys | index | name)


def default_name(element: str, index: int | None, circuit: Any) -> str:
    return f"{element} {index}" + (f" circuit {circuit}" if circuit else "")


def link_to(element: str, label: str | None, own: Any) -> str:
    return f"{element}/{label}/{own or ''}"


def rows_of(components: Iterable[Part], ties: Iterable[Part]) -> list[Row]:
    rows = []
    for is_tie, parts in ((False, components), (True, ties)):
        for where, given, _ in parts:
            keys = {key: value for key, value in given.items() if key != ID}
            element = "switch" if is_tie else as_key(keys.get("element"))
            rows.append(Row(where, keys, element, str(given[ID]) if ID in given else None, is_tie))
    return rows


def by_element(rows: Iterable[Row]) -> dict[tuple[str, str], dict[str, list[Row]]]:
    """The rows with each id, grouped by their links."""
    found: dict[tuple[str, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.label is not None:
            found[row.element, row.label][row.link].append(row)
    return found


def copies_in(label: str, groups: Mapping[str, Sequence[Row]], studies: Sequence[str | None]) -> int:
    """How many of the merged studies have just these rows for an id; 0 if they do not agree."""
    sizes = {len(group) for group in groups.values()}
    agree = len(sizes) == 1 and all(row.keys == group[0].keys for group in groups.values() for row in group)
    # Two rows with a counted id may be one element's, or come one from each net.
    by_chance = COUNTED.fullmatch(label) and studies.count(None) > 1 and len(groups) > 1 and sizes == {1}
    return sizes.pop() if agree and not by_chance else 0


def place(net: Any, rows: list[Row]) -> list[Row]:
    """Fill in each row's index, or why it is lost."""
    found, elements, studies = rows_by_id(net), Elements(net), tags(net)
    mixed = {
        key
        for key, groups in by_element(rows).items()
        if len(studies) > 1 and copies_in(key[1], groups, studies) != 1
    }
    for row in rows:
        key = (row.element, str(row.label))
        if row.label is None or row.element not in NET_ELEMENTS:
            # A row that was typed in with an index or a name. Binding says what is wrong with it.
            with suppress(InputError, TypeError):
                row.index = elements.find(
                    row.element, row.keys.get("index"), row.keys.get("element_name"), ""
                )
        elif key not in found:
            row.lost = GONE
        elif key in mixed or len(found[key]) > 1:
            row.lost = MIXED if key in mixed else SHARED
        else:
            row.index = found[key][0]
            if row.is_tie and not elements.is_out("switch", row.index):
                row.lost = CLOSED
            elif _lacks_circuit(net[row.element], row):
                row.lost = NO_CIRCUIT
    return rows


def _lacks_circuit(table: pd.DataFrame, row: Row) -> bool:
    circuit = row.keys.get("circuit")
    if not isinstance(circuit, int) or "parallel" not in table:
        return False
    return bool((pd.to_numeric(table["parallel"].loc[[row.index]], errors="coerce") < circuit).any())


def name_components(rows: Iterable[Row], wanted: Mapping[str, str], merged: bool) -> list[str]:
    """Give each a name of its own, and return the changes that a clash forced.

    `wanted` has, by link, the default name that a rule knows a component by. It keeps that while it is free.
    """
    live = [row for row in rows if not (row.lost or row.is_tie)]
    reserved = {fold(row.given_name or row.default_name) for row in live}
    holders: dict[str, Row] = {}
    changes = []
    for row in sorted(live, key=lambda row: not row.given_name):
        row.name = row.given_name or row.default_name
        if not row.given_name and row.link in wanted and fold(wanted[row.link]) not in reserved:
            row.name = wanted[row.link]
        holder = holders.setdefault(fold(row.name), row)
        # Any other clash was typed in, and is refused.
        if holder.link != row.link and row.label and (merged or not row.given_name):
            first, number = row.name, 2
            while fold(f"{first} ({number})") in reserved:
                number += 1
            row.name = f"{first} ({number})"
            changes.append(f"{row.name!r} on {row.default_name}")
        reserved.add(fold(row.name))
    return changes


def warn_of_joined_plants(net: Any, rows: Iterable[Row]) -> None:
    """merge_same_bus_generation_plants adds a bus's plants to its first, and marks that one."""
    joined = {
        (element, index)
        for element in ("ext_grid", "gen", "sgen")
        for index, flag in net[element].get("includes_other_plants", pd.Series()).dropna().items()
        if flag
    }
    if names := [row.name for row in rows if not row.lost and (row.element, row.index) in joined]:
        warn(
            f"Other plants were merged into the elements of {some(names)}, and now fail with them. If that "
            "is meant, drop the column includes_other_plants."
        )


def report_losses(net: Any, rows: Sequence[Row], draft: Draft) -> None:
    lost, found = defaultdict(list), rows_by_id(net)
    for row in rows:
        if row.label is not None and row.element not in NET_ELEMENTS:
            fix = suggest(row.element, NET_ELEMENTS)
            draft.problems.append(f"{row.where}, element: {row.element!r} is no table. {fix}")
        elif row.lost:
            said = f"{row.given_name!r} ({row.where})" if row.given_name else row.where
            sharing = (
                f", on {row.element} {some(found[row.element, str(row.label)])}" if row.lost == SHARED else ""
            )
            lost[row.lost].append(said + sharing)
    notes = [
        f"Left out, {why}: {'; '.join(listed[:6])}" + (f" and {len(listed) - 6} more." if listed[6:] else ".")
        for why, listed in lost.items()
    ]
    components = [row for row in rows if not row.is_tie]
    if not components or not all(row.lost for row in components):
        for note in notes:
            warn(note)
        return
    draft.problems += [
        f"net.{element}: has lost its column {ID}, which links it to the study. Restore the column, or drop "
        "the study's rows for this table and create them again."
        for element in dict.fromkeys(row.element for row in components)
        if ID not in net[element] and len(net[element])
    ] or [f"{draft.where}: no component is left. {' '.join(notes)}"]
