"""Reads the targets of a stored strategy or search: the rules or PM choices, which name components."""

from typing import Any

from mso_pandapower.io.studies.elements import ID_COLUMN
from mso_pandapower.io.studies.raw import RawEntry, value_in
from mso_pandapower.model.spec import Spec, fold
from mso_pandapower.model.strategies import Search, Strategy

# The key under which each kind of row lists its targets.
TARGET_KEYS: dict[type[Spec], str] = {Strategy: "rules", Search: "pm"}
# For each folded name in a row's targets, the links of the components that it stands for.
Links = dict[str, list[str]]


def links_of(entry: RawEntry) -> Links:
    """A strategy and the search are on no element, so they keep their links in the column of ids."""
    stored = entry.keys.get(ID_COLUMN)
    if not isinstance(stored, dict):
        return {}
    return {name: list(map(str, links)) for name, links in stored.items() if isinstance(links, list)}


def list_in(keys: Any, key: str) -> list[Any]:
    """The value of a key as a list, though it may be absent or a single item."""
    value = value_in(keys, key)
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def targeted_names(entry: RawEntry) -> list[str]:
    """The folded names of the components in all the targets of a strategy or the search."""
    targets = [target for key in TARGET_KEYS.values() for target in list_in(entry.keys, key)]
    return [fold(name) for target in targets for name in list_in(target, "components")]
