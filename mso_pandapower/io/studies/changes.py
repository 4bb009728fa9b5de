"""Later keys over earlier ones: entries that extend a base study, and changes to many components at once."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from mso_pandapower.adapter.columns import name_text
from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy, value_in
from mso_pandapower.model.components import Component
from mso_pandapower.model.resources import Group
from mso_pandapower.model.spec import Names, Spec, about, as_key, fold
from mso_pandapower.model.strategies import Target
from mso_pandapower.model.study import Study

# The keys of each set say the same thing, so that a new one takes the place of the others.
_ALTERNATIVE_KEYS = (
    {"failure", "failures_per_year", "failures_per_km_year"},
    {"repair", "repair_hours"},
    {"store", "spare_delay"},
    {"index", "element_name"},
)
_IDENTITY_KEYS = ("name", "element", "index", "element_name")


class _Unset(Spec):
    unset: Names = about("Keys to put back to their defaults.", ())


def changed_keys(keys: Mapping[str, Any], change: RawEntry, spec: type[Spec]) -> dict[str, Any]:
    """`keys` without those that the change unsets, and with those that it sets. Modes add up by name."""
    kept = _without(keys, _keys_to_unset(change, spec))
    changed = _overridden(kept, change.keys_except(["unset"]))
    old_modes = kept.get("modes")
    new_modes = change.get("modes")
    if isinstance(old_modes, list) and isinstance(new_modes, list):
        by_name = {_folded_name(mode): mode for mode in (*old_modes, *new_modes)}
        changed = _overridden(changed, {"modes": list(by_name.values())})
    return changed


def _keys_to_unset(change: RawEntry, spec: type[Spec]) -> set[str]:
    unset = _Unset.read(change.keys_among(["unset"]), change.where).unset
    for key in unset:
        if as_key(key) not in spec.model_fields:
            raise InputError(f"{change.where}, unset: unknown key {key!r}. {suggest(key, spec.model_fields)}")
    return set(map(as_key, unset))


def _without(keys: Mapping[str, Any], unwanted: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if as_key(key) not in unwanted}


def _overridden(keys: Mapping[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    replaced = set(map(as_key, changes))
    for alternatives in _ALTERNATIVE_KEYS:
        if alternatives & replaced:
            replaced |= alternatives
    return _without(keys, replaced) | changes


def _folded_name(keys: Any, with_circuit: bool = True) -> str:
    """What an entry is matched by: its name, or else its default one."""
    name, element, index, circuit = (
        name_text(value_in(keys, key)) for key in ("name", "element", "index", "circuit")
    )
    return fold(name or f"{element} {index}" + (f" circuit {circuit}" if circuit and with_circuit else ""))


def with_element(entry: RawEntry, elements: ElementFinder | None, is_new: bool = True) -> RawEntry:
    """A component that has a name but no index or element_name, with the element that its name points to."""
    name, element = (name_text(entry.get(key)) for key in ("name", "element"))
    is_placed = entry.get("index") is not None or entry.get("element_name") is not None
    if elements is None or not name or is_placed:
        return entry
    keys = elements.meant_by(name, fold(element) or None, entry.where)
    if not keys and not element and is_new:
        known = [each for table in elements.tables for each in elements.names(table).values() if each]
        raise InputError(
            f"{entry.where}, name: no element is named {name!r}, and element is missing. Give element and "
            f"index, or an element's name. {suggest(name, known) if known else ''}".strip()
        )
    return entry.with_keys(_overridden(entry.keys, keys)) if keys else entry


def _element_of(entry: RawEntry) -> tuple[str, ...]:
    return tuple(fold(name_text(entry.get(key))) for key in ("element", "index"))


def _names_by_element(base: list[RawEntry], elements: ElementFinder) -> dict[tuple[str, ...], list[str]]:
    names: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for entry in base:
        element, index = _element_of(entry)
        if not index:
            # Any problem here is reported when the component is built.
            with suppress(InputError):
                index = str(elements.find(element, None, name_text(entry.get("element_name")), entry.where))
        names[element, index].append(_folded_name(entry.keys))
    return names


def _matched_by_element(
    addition: RawEntry,
    elements: ElementFinder,
    on_element: Mapping[tuple[str, ...], list[str]],
    unchanged: Collection[str],
) -> tuple[RawEntry, str]:
    """A row with only a name changes its element's component. A second one would double the failures."""
    placed = with_element(addition, elements, is_new=False)
    if placed is addition:
        return addition, _folded_name(addition.keys)
    names = on_element.get(_element_of(placed), [])
    if len(names) > 1 or (names and placed.get("circuit")):
        raise InputError(
            f"{addition.where}, name: the study has no such component, but that element has "
            f"{short_list(map(repr, names))}. Use the name of the one to change; or for a further component, "
            "give element and index."
        )
    if names and names[0] not in unchanged:
        raise InputError(f"{addition.where}, name: another row also changes {names[0]!r}. Remove one.")
    if names:
        return addition.with_keys(addition.keys_except(["name"])), names[0]
    return placed, _folded_name(addition.keys)


def extended(
    base: list[RawEntry], additions: list[RawEntry], spec: type[Spec], raw: RawStudy
) -> list[RawEntry]:
    """The base study's entries with the additions. Each changes the entry with its name, or else is new."""
    entries = list(base)
    unchanged = {_folded_name(entry.keys): position for position, entry in enumerate(base)}
    elements = ElementFinder(raw.network) if base and spec is Component and raw.network is not None else None
    on_element = _names_by_element(base, elements) if elements else {}
    for addition in additions:
        name = _folded_name(addition.keys)
        if name not in unchanged:
            # It may give a circuit to a component that had none.
            name = _folded_name(addition.keys, with_circuit=False)
        if elements and name not in unchanged:
            try:
                addition, name = _matched_by_element(addition, elements, on_element, unchanged)
            except InputError as error:
                raw.problems += error.problems
                continue
        position = unchanged.pop(name, None)
        if position is not None:
            with raw.collecting_problems():
                entries[position] = addition.with_keys(changed_keys(base[position].keys, addition, spec))
        elif base and spec is Component and addition.get("name") and not addition.get("element"):
            fix = suggest(addition.get("name"), [_folded_name(entry.keys) for entry in base])
            raw.problems.append(
                f"{addition.where}, name: the study has no such component, and a new one needs an "
                f"element. {fix}"
            )
        else:
            entries.append(addition)
    return entries


def changed_components(
    change: RawEntry, components: Sequence[Component], groups: tuple[Group, ...], refused_names: Iterable[str]
) -> dict[int, RawEntry]:
    """The new keys of each component that the change targets, by the component's position."""
    target = Target.read(change.keys_among(Target.model_fields), change.where)
    settings = RawEntry(change.where, change.keys_except(Target.model_fields))
    for key in settings.keys:
        if as_key(key) in _IDENTITY_KEYS:
            raise InputError(
                f"{change.where}, {key}: a change cannot set this. To choose components, use components, "
                "kinds or groups."
            )
    positions = _targeted(target, _target_names(components, groups), refused_names, change.where)
    return {
        position: settings.with_keys(changed_keys(components[position].given(), settings, Component))
        for position in positions
    }


def _target_names(components: Sequence[Component], groups: tuple[Group, ...]) -> list[dict[str, list[str]]]:
    """For each component, the names that choose it under each key of a Target."""
    group_names = Study(None, (), groups).group_names
    return [
        {
            "groups": group_names((each.cm_group or each.group) + (each.pm_group or each.group)),
            "kinds": [each.kind_or_element, each.element],
            "components": [str(each.name)],
        }
        for each in components
    ]


def _targeted(
    target: Target, target_names: list[dict[str, list[str]]], refused_names: Iterable[str], where: str
) -> list[int]:
    """The positions of the components that a target chooses. One that names nothing chooses all."""
    if not (target.groups or target.kinds or target.components):
        return list(range(len(target_names)))
    chosen = set()
    problems = []
    for key in ("groups", "kinds", "components"):
        names_of_each = [names[key] for names in target_names]
        for wanted in getattr(target, key):
            matches = [i for i, names in enumerate(names_of_each) if fold(wanted) in map(fold, names)]
            if not matches and fold(wanted) not in map(fold, refused_names):
                known = [name for names in names_of_each for name in names]
                problems.append(f"{where}, {key}: no component matches {wanted!r}. {suggest(wanted, known)}")
            chosen.update(matches)
    if problems:
        raise InputError(*problems)
    return sorted(chosen)
