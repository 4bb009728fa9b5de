"""Finds the element of each component, tie, listed switch and storage unit, or why it must be left out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.mso_tables.ids import COUNTED_ID, ElementId, indices_by_id, study_tags
from mso_pandapower.io.mso_tables.rows import DEFAULT_ELEMENTS, SPECS_ON_ELEMENTS
from mso_pandapower.io.mso_tables.switch_roles import SwitchRole
from mso_pandapower.io.studies.elements import ID_COLUMN, NET_ELEMENTS, ElementFinder
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.components import Tie
from mso_pandapower.model.spec import Spec, as_key, fold
from mso_pandapower.model.storage import StorageUnit

# The reasons for leaving a row out, in the words of the warning.
ELEMENT_GONE = "since their elements are no longer in the net"
ID_SHARED = (
    f"since several elements have their {ID_COLUMN}, as copied rows do (clear it in all but the original)"
)
ID_AMBIGUOUS = (
    f"since the merged nets used one {ID_COLUMN} for different things (merge first and then create them, or "
    "call set_options on each net before the merge if an earlier release stored it)"
)
CIRCUIT_GONE = (
    "since their elements no longer have so many parallel circuits (after merge_parallel_line, circuit 1 is "
    "the whole line)"
)
SWITCH_CLOSED = "since their switches are now closed, and a tie is normally open"
LINE_IN_SERVICE = "since their lines are now in service, and a tie is normally open"


@dataclass
class StudyRow:
    """A row of `mso_component`, `mso_tie`, `mso_switch` or `mso_storage_unit`."""

    where: str
    # Without the id.
    keys: dict[str, Any]
    element: str
    # None in a row that the user typed in.
    mso_id: str | None
    spec: type[Spec]
    # `place_rows` fills in these two.
    index: int | None = None
    why_left_out: str = ""
    # A component's name in the study, which `Inventory` fills in.
    name: str = ""

    @property
    def is_left_out(self) -> bool:
        return bool(self.why_left_out)

    @property
    def given_name(self) -> str:
        return str(self.keys.get("name", ""))

    @property
    def default_name(self) -> str:
        name = f"{self.element} {self.index}"
        circuit = self.keys.get("circuit")
        return f"{name} circuit {circuit}" if circuit else name

    @property
    def kinds(self) -> set[str]:
        """A component counts as of its own kind and of its element's."""
        return {self.element, fold(self.keys.get("kind", self.element))}

    @property
    def link(self) -> str:
        """A text that tells the row from every other, and stays the same through any change to the net."""
        if self.spec is Tie:
            return link_to(self.element, self.mso_id, "tie")
        if self.spec is StorageUnit:
            return link_to(self.element, self.mso_id, "unit")
        if self.spec is SwitchRole:
            return link_to(self.element, self.mso_id, f"role {fold(self.keys.get('role'))}")
        if self.given_name:
            return link_to(self.element, self.mso_id, f"name {fold(self.given_name)}")
        return link_to(self.element, self.mso_id, self.keys.get("circuit"))

    def entry(self) -> RawEntry:
        """Its keys, with the index and the name that were found for it."""
        keys = dict(self.keys)
        if self.mso_id is not None and self.index is not None:
            keys["index"] = self.index
        if self.name and self.name != self.default_name:
            keys["name"] = self.name
        return RawEntry(self.where, keys)


def link_to(element: str, mso_id: str | None, detail: Any) -> str:
    """`detail` tells apart the rows on one element."""
    return f"{element}/{mso_id}/{detail or ''}"


def element_in(link: str) -> tuple[str, ...]:
    """The table and the id that a link starts with."""
    return tuple(link.split("/")[:2])


def study_rows(entries: Mapping[type[Spec], Iterable[RawEntry]]) -> list[StudyRow]:
    return [_study_row(entry, spec) for spec in SPECS_ON_ELEMENTS for entry in entries[spec]]


def _study_row(entry: RawEntry, spec: type[Spec]) -> StudyRow:
    keys = dict(entry.keys)
    element = as_key(keys.get("element", DEFAULT_ELEMENTS.get(spec)))
    mso_id = str(keys.pop(ID_COLUMN)) if ID_COLUMN in keys else None
    return StudyRow(entry.where, keys, element, mso_id, spec)


def rows_by_id_and_link(rows: Iterable[StudyRow]) -> dict[ElementId, dict[str, list[StudyRow]]]:
    grouped: dict[ElementId, dict[str, list[StudyRow]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.mso_id is not None:
            grouped[row.element, row.mso_id][row.link].append(row)
    return grouped


def count_copies(
    mso_id: str, rows_by_link: Mapping[str, Sequence[StudyRow]], tags: Sequence[str | None]
) -> int:
    """How many of the merged studies have just these rows for an id, or 0 if they do not agree."""
    counts = {len(rows) for rows in rows_by_link.values()}
    are_alike = all(row.keys == rows[0].keys for rows in rows_by_link.values() for row in rows)
    if len(counts) != 1 or not are_alike:
        return 0
    copies = counts.pop()
    # Two rows with a counted id may be one element's, or come one from each net.
    if copies == 1 and len(rows_by_link) > 1 and COUNTED_ID.fullmatch(mso_id) and tags.count(None) > 1:
        return 0
    return copies


def place_rows(net: Any, rows: Sequence[StudyRow]) -> None:
    """Fill in each row's index, or why it is left out."""
    indices = indices_by_id(net)
    elements = ElementFinder(net)
    ambiguous = _ambiguous_ids(rows, study_tags(net))
    for row in rows:
        element_id = (row.element, str(row.mso_id))
        if row.mso_id is None or row.element not in NET_ELEMENTS:
            # It was typed in with an index or a name. Building the study says what is wrong with it.
            with suppress(InputError, TypeError):
                row.index = elements.find(
                    row.element, row.keys.get("index"), row.keys.get("element_name"), where=""
                )
        elif element_id not in indices:
            row.why_left_out = ELEMENT_GONE
        elif element_id in ambiguous:
            row.why_left_out = ID_AMBIGUOUS
        elif len(indices[element_id]) > 1:
            row.why_left_out = ID_SHARED
        else:
            row.index = indices[element_id][0]
            if row.spec is Tie and not elements.is_out(row.element, row.index):
                row.why_left_out = LINE_IN_SERVICE if row.element == "line" else SWITCH_CLOSED
            elif _lacks_circuit(net[row.element], row):
                row.why_left_out = CIRCUIT_GONE


def _ambiguous_ids(rows: Iterable[StudyRow], tags: Sequence[str | None]) -> set[ElementId]:
    """The ids of a merged net whose rows are not plainly those of one study."""
    if len(tags) <= 1:
        return set()
    return {
        (element, mso_id)
        for (element, mso_id), rows_by_link in rows_by_id_and_link(rows).items()
        if count_copies(mso_id, rows_by_link, tags) != 1
    }


def _lacks_circuit(table: pd.DataFrame, row: StudyRow) -> bool:
    circuit = row.keys.get("circuit")
    if not isinstance(circuit, int) or "parallel" not in table:
        return False
    return bool((pd.to_numeric(table["parallel"].loc[[row.index]], errors="coerce") < circuit).any())
