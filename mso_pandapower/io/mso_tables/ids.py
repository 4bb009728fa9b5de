"""The ids that tie a study's rows to the elements of a net, whatever their indices become.

An id is the tag of its study, which `mso_format` lists, and a random part. So ids from two nets never meet
by chance, and an element shows when its study was left behind.
"""

import re
import secrets
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mso_pandapower.common.quiet import quietly
from mso_pandapower.io.mso_tables.rows import (
    FORMAT_TABLE,
    PROFILE_TABLE,
    SPECS_ON_ELEMENTS,
    TABLES,
    is_merged,
    table_of,
)
from mso_pandapower.io.studies.elements import ID_COLUMN, NET_ELEMENTS
from mso_pandapower.io.studies.versions import FIRST_FORMAT
from mso_pandapower.model.components import Component, Tie

# The first release counted its ids from 1 in every net, and its studies have no tag.
COUNTED_ID = re.compile(r"id\d+")
# An element as its table and its index, like ("line", 3).
ElementIndex = tuple[str, int]
# An element as its table and its id.
ElementId = tuple[str, str]


def ids_in(table: pd.DataFrame) -> dict[Any, str]:
    """The id at each index that has one."""
    if ID_COLUMN not in table:
        return {}
    return {index: str(mso_id) for index, mso_id in table[ID_COLUMN].dropna().items() if mso_id != ""}


def id_at(net: Any, element: str, index: int) -> Any:
    """The element's cell in the column of ids, or None if there is no such column."""
    return net[element].get(ID_COLUMN, {}).get(index)


def indices_by_id(net: Any) -> dict[ElementId, list[int]]:
    """The elements that have each id. A copied row shares that of its original."""
    indices = defaultdict(list)
    for element in NET_ELEMENTS:
        for index, mso_id in ids_in(net[element]).items():
            indices[element, mso_id].append(index)
    return dict(indices)


def set_ids(table: pd.DataFrame, new_ids: Mapping[Any, str]) -> None:
    """Set the ids at some indices, and keep the others."""
    ids = ids_in(table) | dict(new_ids)
    # The tables of a subnet are slices, and pandas warns of writing to one.
    with quietly():
        table[ID_COLUMN] = pd.Series([ids.get(index) for index in table.index], table.index, dtype=object)


def study_tags(net: Any) -> list[str | None]:
    """The tag of the net's study, or of each study that the net was merged from."""
    studies = table_of(net, FORMAT_TABLE)
    tags = ids_in(studies)
    return [tags.get(index) for index in studies.index]


def new_id(net: Any) -> str:
    return _random_id(_first_tag(net))


def _first_tag(net: Any) -> str:
    return next((tag for tag in study_tags(net) if tag), "id")


def _random_id(tag: str) -> str:
    return f"{tag}-{secrets.token_hex(6)}"


def _tag_in(mso_id: str) -> str:
    return mso_id.partition("-")[0]


def tag_study(net: Any) -> None:
    """Give the net a tagged study unless it has one, and replace counted ids where that is safe."""
    tags = study_tags(net)
    if any(tags):
        return
    steps = 0 if is_merged(net) else len(table_of(net, PROFILE_TABLE))
    tag = f"s{secrets.token_hex(4)}"
    study = pd.DataFrame({"format": [FIRST_FORMAT], ID_COLUMN: [tag], "profile_steps": float(steps)})
    if is_merged(net):
        net[FORMAT_TABLE] = pd.concat([net[FORMAT_TABLE], study], ignore_index=True)
    else:
        net[FORMAT_TABLE] = study
    if len(tags) == 1:
        _replace_counted_ids(net)


def _replace_counted_ids(net: Any) -> None:
    replacements: dict[str, str] = defaultdict(lambda: new_id(net))
    for name in (*NET_ELEMENTS, TABLES[Component], TABLES[Tie]):
        old_ids = ids_in(table_of(net, name))
        new_ids = {index: replacements[old] for index, old in old_ids.items() if COUNTED_ID.fullmatch(old)}
        if new_ids:
            set_ids(net[name], new_ids)


def elements_of_absent_studies(net: Any) -> list[ElementIndex]:
    """The elements whose ids are of a study that is not on this net."""
    tags = set(study_tags(net))
    used_ids = {each for spec in SPECS_ON_ELEMENTS for each in ids_in(table_of(net, TABLES[spec])).values()}
    found = []
    for (element, mso_id), indices in indices_by_id(net).items():
        tag = None if COUNTED_ID.fullmatch(mso_id) else _tag_in(mso_id)
        if mso_id not in used_ids and tag not in tags:
            found += [(element, index) for index in indices]
    return found


def assign_ids(net: Any, wanted: Sequence[ElementIndex]) -> list[str]:
    """Each element's id. It gets a new one unless it has one of this study to itself."""
    of_absent_studies = set(elements_of_absent_studies(net))
    holders = indices_by_id(net)
    old_ids = {(element, index): each for (element, each), indices in holders.items() for index in indices}
    tag = _tag_in(_first_tag(net))
    new_ids: dict[str, dict[int, str]] = defaultdict(dict)
    for element, index in wanted:
        if (element, index) not in old_ids or (element, index) in of_absent_studies:
            new_ids[element][index] = _random_id(tag)
            continue
        sharing = holders[element, old_ids[element, index]]
        if len(sharing) > 1:
            # None of them may keep it, or a rule that waits for the original might get the copy.
            new_ids[element] |= {each: _random_id(tag) for each in sharing}
    for element, ids in new_ids.items():
        set_ids(net[element], ids)
    return [new_ids[element].get(index) or old_ids[element, index] for element, index in wanted]
