"""Reads the targets, which name components: a strategy's rules, the search's choices, and weather."""

from typing import Any

from mso_pandapower.io.studies.elements import ID_COLUMN
from mso_pandapower.io.studies.raw import RawEntry, value_in
from mso_pandapower.model.spec import Spec, fold
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.weather import Weather

# The keys under which each kind of row lists its targets. A kind of weather is its own target.
TARGET_KEYS: dict[type[Spec], tuple[str, ...]] = {
    Strategy: ("rules",),
    Search: ("pm", "inspection"),
    Weather: (),
}
# For each folded name in a row's targets, the links of the components that it stands for.
Links = dict[str, list[str]]


def links_of(entry: RawEntry) -> Links:
    """A row with targets is on no element, so it keeps its links in the column of ids."""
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
    """The folded names of the components in all the targets of a row."""
    listed = [target for keys in TARGET_KEYS.values() for key in keys for target in list_in(entry.keys, key)]
    return [fold(name) for target in (entry.keys, *listed) for name in list_in(target, "components")]
