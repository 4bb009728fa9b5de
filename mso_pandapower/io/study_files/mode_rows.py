"""Components as rows of a table, where a row with a `mode` adds a failure mode to its component."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.studies.elements import name_text
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.studies.schema import columns_of
from mso_pandapower.io.tables.cells import CellError, to_time
from mso_pandapower.io.tables.reader import Kind
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.distributions import exponential
from mso_pandapower.model.spec import Positive, Spec, as_key, fold

_ONLY_MODES: dict[str, Kind] = {
    "mode": "text",
    "level": "number",
    "worsens_to": "text",
    "keeps_ageing": "flag",
}
COLUMNS = {**columns_of(Component, "modes"), **_ONLY_MODES}
_PLACE = ("element", "index", "element_name")


class _ShortForms(Spec):
    failures_per_year: Positive | None = None
    repair_hours: Positive | None = None


_MODE_KEYS = {"mode", "failures_per_km_year", *Mode.model_fields, *_ShortForms.model_fields} - {"name"}


def with_modes_folded(rows: list[Part], draft: Draft) -> list[Part]:
    """One part for each component, in the order of their first rows."""
    components: dict[int, Part] = {}
    owners: dict[Any, list[int]] = defaultdict(list)

    def add(number: int, part: Part) -> None:
        components[number] = part
        for label in _labels(part):
            owners[label].append(number)

    for number, row in enumerate(rows):
        if row.get("mode") is None:
            add(number, _without_mode_keys(row, draft))
    for number, row in enumerate(rows):
        if row.get("mode") is None:
            continue
        keys = {as_key(key): value for key, value in row.keys.items()}
        own = {key: keys.pop(key) for key in list(keys) if key in _MODE_KEYS}
        labels = _labels(row)
        found = owners[labels[0]] if labels else sorted(n for n in components if n < number)[-1:]
        if not found:
            add(number, row._replace(keys={}))
            for label in labels:
                owners[label].append(number)
            found = [number]
        elif len(found) > 1:
            draft.problems.append(f"{row.where}, mode: several components match this row. Give its name.")
        components[found[0]] = _with_mode(components[found[0]], row._replace(keys=keys), own, draft)
    return [components[number] for number in sorted(components)]


def _labels(row: Part) -> list[Any]:
    """What the row is known by: its name first, then its element and circuit."""
    element, *rows = (fold(name_text(row.get(key))) for key in _PLACE)
    circuit = fold(name_text(row.get("circuit")))
    places = [(element, key, value, circuit) for key, value in zip(_PLACE[1:], rows, strict=True) if value]
    return ([] if row.get("name") is None else [fold(row.get("name"))]) + places


def _without_mode_keys(row: Part, draft: Draft) -> Part:
    if not isinstance(row.keys, Mapping):
        return row
    for key in _ONLY_MODES:
        # A component's own failure is total, so a level of 0 says nothing new.
        if row.get(key):
            draft.problems.append(
                f"{row.where}, {key}: belongs to a failure mode, and this row has none. Name the mode in "
                "the column 'mode', or clear the cell."
            )
    return row._replace(
        keys={key: value for key, value in row.keys.items() if as_key(key) not in _ONLY_MODES}
    )


def _with_mode(component: Part, row: Part, own: dict[str, Any], draft: Draft) -> Part:
    keys = {as_key(key): value for key, value in component.keys.items()}
    for key, value in row.keys.items():
        if fold(name_text(keys.setdefault(key, value))) != fold(name_text(value)):
            draft.problems.append(
                f"{row.where}, {key}: holds for the whole component, and differs from {component.where}. "
                "Make them the same, or clear this one."
            )
    try:
        mode = _mode(own, row.where)
    except InputError as error:
        draft.problems += row.worth_saying(error.problems)
        return Part(component.where, keys, broken=True)
    others = keys.get("modes", [])
    modes = [*others, mode.given()] if isinstance(others, list) else others
    return Part(component.where, keys | {"modes": modes}, component.broken or row.broken)


def _mode(keys: dict[str, Any], where: str) -> Mode:
    if "failures_per_km_year" in keys:
        raise InputError(f"{where}, failures_per_km_year: a mode has no rate per km. Use failures_per_year.")
    short = _ShortForms.read({key: keys.pop(key, None) for key in _ShortForms.model_fields}, where)
    means = {
        "failure": short.failures_per_year and YEAR / short.failures_per_year,
        "repair": short.repair_hours,
    }
    for (key, mean), short_key in zip(means.items(), _ShortForms.model_fields, strict=True):
        if mean and key in keys:
            raise InputError(f"{where}: {key} and {short_key} say the same thing. Keep one.")
        if mean:
            keys[key] = exponential(mean)
    if isinstance(keys.get("worsens_to"), str):
        keys["worsens_to"] = dict(_worsenings(keys["worsens_to"], where))
    return Mode.read({"name": keys.pop("mode"), **keys}, where)


def _worsenings(text: str, where: str) -> Iterator[tuple[str, Any]]:
    # The file's own decimal mark is not known here, so a comma between digits must speak for itself.
    marks = set() if re.search(r"\d,\d", text) else {"."}
    for entry in filter(str.strip, re.split(r";(?![^()]*\))", text)):
        name, colon, time = entry.partition(":")
        try:
            if not colon:
                raise CellError('names no time. Write it like "total: Wb(1100, 2.3)".')
            yield name.strip(), to_time(time.strip(), marks)
        except CellError as error:
            raise InputError(f"{where}, worsens_to: {error}") from None


def rows_of(component: Component) -> list[dict[str, Any]]:
    """The rows that `with_modes_folded` reads back."""
    keys = component.given()
    modes = keys.pop("modes", [])
    rows = [{key: "; ".join(value) if isinstance(value, list) else value for key, value in keys.items()}]
    for mode in modes:
        if "worsens_to" in mode:
            mode["worsens_to"] = "; ".join(f"{name}: {time}" for name, time in mode["worsens_to"].items())
        rows.append(mode | {"name": component.name, "mode": mode["name"]})
    return rows
