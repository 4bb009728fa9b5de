"""Overriding: entries that change the parts of a base study, and changes to many components at once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.io.studies.elements import name_text
from mso_pandapower.io.studies.raw import Draft, Part, overridden
from mso_pandapower.model.components import Component
from mso_pandapower.model.resources import Group
from mso_pandapower.model.spec import Names, Spec, about, as_key, fold
from mso_pandapower.model.strategies import Target
from mso_pandapower.model.study import Study

_IDENTITY = ("name", "element", "index", "element_name")


class Unsetting(Spec):
    unset: Names = about("Keys to put back to their defaults.", ())


def split_keys(part: Part, own: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its keys that are among `own`, and the rest."""
    if not isinstance(part.keys, Mapping):
        raise InputError(f"{part.where}: is not a table of keys. Write it like {{ key = value }}.")
    rest = {key: value for key, value in part.keys.items() if as_key(key) not in own}
    return {key: value for key, value in part.keys.items() if key not in rest}, rest


def changed_keys(keys: Mapping[str, Any], change: Part, spec: type[Spec]) -> dict[str, Any]:
    """`keys` without those that the change unsets, and with those that it sets."""
    unsetting, changes = split_keys(change, ["unset"])
    unset = Unsetting.read(unsetting, change.where).unset
    for key in unset:
        if as_key(key) not in spec.model_fields:
            raise InputError(f"{change.where}, unset: unknown key {key!r}. {suggest(key, spec.model_fields)}")
    kept = overridden(keys, {}, unset)
    modes, added = kept.get("modes"), change.get("modes")
    changed = overridden(kept, changes)
    if isinstance(modes, list) and isinstance(added, list):
        by_name = {_label(Part("", mode)): mode for mode in (*modes, *added)}
        changed = overridden(changed, {"modes": list(by_name.values())})
    return changed


def apply_change(
    change: Part, components: Sequence[Component], groups: tuple[Group, ...], refused: Iterable[str]
) -> list[tuple[int, Part]]:
    """The position and the new keys of each component that it targets."""
    targeting, keys = split_keys(change, Target.model_fields)
    target = Target.read(targeting, change.where)
    for key in keys:
        if as_key(key) in _IDENTITY:
            raise InputError(
                f"{change.where}, {key}: a change cannot set this. To choose components, use components, "
                "kinds or groups."
            )
    split = Study(None, (), groups).group_names
    labels = {
        "groups": [
            split((each.cm_group or each.group) + (each.pm_group or each.group)) for each in components
        ],
        "kinds": [[each.kind or each.element, each.element] for each in components],
        "components": [[str(each.name)] for each in components],
    }
    chosen = set() if any(getattr(target, key) for key in labels) else set(range(len(components)))
    problems = []
    for key, owned in labels.items():
        for name in getattr(target, key):
            found = {c for c, own in enumerate(owned) if fold(name) in map(fold, own)}
            if not found and fold(name) not in map(fold, refused):
                known = (label for own in owned for label in own)
                problems.append(
                    f"{change.where}, {key}: no component matches {name!r}. {suggest(name, known)}"
                )
            chosen |= found
    if problems:
        raise InputError(*problems)
    return [
        (c, Part(change.where, changed_keys(components[c].given(), Part(change.where, keys), Component)))
        for c in sorted(chosen)
    ]


def extended(base: list[Part], entries: list[Part], spec: type[Spec], draft: Draft) -> list[Part]:
    """An entry changes the part of the base study that has its name, or else is added."""
    parts = list(base)
    places = {_label(part): place for place, part in enumerate(base)}
    for entry in entries:
        place = places.pop(_label(entry), None)
        if place is not None:
            with draft.collecting():
                parts[place] = entry._replace(keys=changed_keys(base[place].keys, entry, spec))
        elif base and spec is Component and entry.get("name") and not entry.get("element"):
            fix = suggest(entry.get("name"), map(_label, base))
            draft.problems.append(
                f"{entry.where}, name: the study has no such component, and a new one needs an element. {fix}"
            )
        else:
            parts.append(entry)
    return parts


def _label(part: Part) -> str:
    name, element, index = (name_text(part.get(key)) for key in ("name", "element", "index"))
    return fold(name or f"{element} {index}")
