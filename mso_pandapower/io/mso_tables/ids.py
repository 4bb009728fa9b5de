"""The ids that tie a study's rows to the elements of a net, whatever their indices become.

An id is the tag of its study, which `mso_format` lists, and a random part. So ids from two nets never meet
by chance, and an element shows when its study was left behind.
"""

import re
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import some, warn
from mso_pandapower.common.quiet import quietly
from mso_pandapower.io.mso_tables.rows import PROFILE, TABLES, VERSION, is_merged, table_of
from mso_pandapower.io.studies.elements import ID, NET_ELEMENTS
from mso_pandapower.io.studies.versions import FORMAT
from mso_pandapower.model.components import Component, Tie

# The first release counted its ids from 1 in every net, and its studies have no tag.
COUNTED = re.compile(r"id\d+")
Place = tuple[str, int]


def labels_of(table: pd.DataFrame) -> dict[Any, str]:
    cells = table[ID].dropna().items() if ID in table else ()
    return {row: str(label) for row, label in cells if label != ""}


def rows_by_id(net: Any) -> dict[tuple[str, str], list[int]]:
    rows = defaultdict(list)
    for element in NET_ELEMENTS:
        for row, label in labels_of(net[element]).items():
            rows[element, label].append(row)
    return dict(rows)


def set_labels(table: pd.DataFrame, labels: Mapping[Any, str]) -> None:
    labels = labels_of(table) | dict(labels)
    # The tables of a subnet are slices, and pandas warns of writing to one.
    with quietly():
        table[ID] = pd.Series([labels.get(row) for row in table.index], table.index, dtype=object)


def tags(net: Any) -> list[str | None]:
    """Of each study that the net was merged from."""
    studies = table_of(net, VERSION)
    labels = labels_of(studies)
    return [labels.get(row) for row in studies.index]


def new_id(net: Any) -> str:
    return _id_with(next(filter(None, tags(net)), "id"))


def _id_with(tag: str) -> str:
    return f"{tag}-{secrets.token_hex(6)}"


def mark_study(net: Any) -> None:
    """Before a change: give the net a tagged study, and replace counted ids where that is safe."""
    found = tags(net)
    if any(found):
        return
    steps = 0 if is_merged(net) else len(table_of(net, PROFILE))
    own = pd.DataFrame({"format": [FORMAT], ID: [f"s{secrets.token_hex(4)}"], "profile_steps": float(steps)})
    net[VERSION] = pd.concat([net[VERSION], own], ignore_index=True) if len(found) > 1 else own
    if len(found) == 1:
        renewed: dict[str, str] = defaultdict(lambda: new_id(net))
        for name in (*NET_ELEMENTS, TABLES[Component], TABLES[Tie]):
            labels = labels_of(table_of(net, name))
            if counted := {row: renewed[old] for row, old in labels.items() if COUNTED.fullmatch(old)}:
                set_labels(net[name], counted)


def _left_behind(net: Any) -> list[Place]:
    """The elements whose ids are of a study that is not on this net."""
    own = set(tags(net))
    used = {label for spec in (Component, Tie) for label in labels_of(table_of(net, TABLES[spec])).values()}
    return [
        (element, row)
        for (element, label), rows in rows_by_id(net).items()
        if label not in used and (None if COUNTED.fullmatch(label) else label.partition("-")[0]) not in own
        for row in rows
    ]


def warn_of_studies_left_behind(net: Any, where: str) -> None:
    if places := _left_behind(net):
        warn(
            f"Left out of {where}: the components and ties that these elements had in a study that did not "
            f"come with them: {some(f'{element} {row}' for element, row in places)}. Call select_subnet with "
            f"keep_everything_else=True, create them again, or clear the elements' {ID}."
        )


def ids_for(net: Any, places: Iterable[Place]) -> list[str]:
    """Each element's id. It gets a new one unless it has one of this study to itself."""
    left, places = set(_left_behind(net)), list(places)
    known = {(table, row): (label, rows) for (table, label), rows in rows_by_id(net).items() for row in rows}
    prefix = new_id(net).partition("-")[0]
    new: dict[str, dict[int, str]] = defaultdict(dict)
    for element, row in places:
        sharing = known.get((element, row), ("", []))[1]
        if (element, row) in left or not sharing:
            new[element][row] = _id_with(prefix)
        elif len(sharing) > 1:  # None may keep it, or a rule that waits for the original might get the copy.
            new[element] |= {each: _id_with(prefix) for each in sharing}
    for element, labels in new.items():
        set_labels(net[element], labels)
    return [new[element].get(row) or known[element, row][0] for element, row in places]
