"""Components as rows of a table, where a row with a `mode` adds a failure mode to its component."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

from mso_pandapower.adapter.columns import name_text
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import columns_of
from mso_pandapower.io.tables.cells import CellError, to_time
from mso_pandapower.io.tables.reader import Kind
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.distributions import exponential
from mso_pandapower.model.spec import Positive, Spec, as_key, fold


class _ShortForms(Spec):
    """A row may give a mode's exponential times as plain numbers, as it may a component's."""

    failures_per_year: Positive | None = None
    repair_hours: Positive | None = None


_MODE_ONLY_COLUMNS: dict[str, Kind] = {
    "mode": "text",
    "level": "number",
    "worsens_to": "text",
    "keeps_ageing": "flag",
}
COMPONENT_COLUMNS = {**columns_of(Component, "modes"), **_MODE_ONLY_COLUMNS}
# In a row with a mode, these keys describe the mode. Any other holds for the whole component.
_MODE_KEYS = {"mode", "failures_per_km_year", *Mode.model_fields, *_ShortForms.model_fields} - {"name"}
_SEMICOLON_OUTSIDE_BRACKETS = re.compile(r";(?![^()]*\))")


def components_from_rows(rows: list[RawEntry], raw: RawStudy) -> list[RawEntry]:
    """One entry for each component, with its modes, in the order of their first rows."""
    # A component goes by the position of its first row.
    components: dict[int, RawEntry] = {}
    positions_by_identity: dict[Hashable, list[int]] = defaultdict(list)

    def add_component(position: int, entry: RawEntry) -> None:
        components[position] = entry
        for identity in _identities(rows[position]):
            positions_by_identity[identity].append(position)

    def possible_owners(position: int) -> list[int]:
        """The components that a mode's row names. If it names none, it belongs to the one above it."""
        if identities := _identities(rows[position]):
            return positions_by_identity[identities[0]]
        above = [each for each in components if each < position]
        return [max(above)] if above else []

    for position, row in enumerate(rows):
        if row.get("mode") is None:
            add_component(position, _without_mode_keys(row, raw))
    for position, row in enumerate(rows):
        if row.get("mode") is None:
            continue
        owners = possible_owners(position)
        if not owners:
            add_component(position, row.with_keys({}))
            owners = [position]
        elif len(owners) > 1:
            raw.problems.append(f"{row.where}, mode: several components match this row. Give its name.")
        components[owners[0]] = _with_mode(components[owners[0]], row, raw)
    return [components[position] for position in sorted(components)]


def _identities(row: RawEntry) -> list[Hashable]:
    """What the row's component is known by: its name first, then its element and circuit."""
    identities: list[Hashable] = []
    if row.get("name") is not None:
        identities.append(fold(row.get("name")))
    element = _comparable(row.get("element"))
    circuit = _comparable(row.get("circuit"))
    for key in ("index", "element_name"):
        if value := _comparable(row.get(key)):
            identities.append((element, key, value, circuit))
    return identities


def _comparable(cell: Any) -> str:
    return fold(name_text(cell))


def _without_mode_keys(row: RawEntry, raw: RawStudy) -> RawEntry:
    if not isinstance(row.keys, Mapping):
        return row
    for key in _MODE_ONLY_COLUMNS:
        # A component's own failure is total, so a level of 0 says nothing new.
        if row.get(key):
            raw.problems.append(
                f"{row.where}, {key}: belongs to a failure mode, and this row has none. Name the mode in "
                "the column 'mode', or clear the cell."
            )
    return row.with_keys(row.keys_except(_MODE_ONLY_COLUMNS))


def _with_mode(component: RawEntry, row: RawEntry, raw: RawStudy) -> RawEntry:
    """The component with the row's mode, and with any other keys that only the row gives."""
    keys = _plainly_spelt(component.keys)
    mode_keys = {}
    for key, value in _plainly_spelt(row.keys).items():
        if key in _MODE_KEYS:
            mode_keys[key] = value
        elif key not in keys:
            keys[key] = value
        elif _comparable(keys[key]) != _comparable(value):
            raw.problems.append(
                f"{row.where}, {key}: holds for the whole component, and differs from {component.where}. "
                "Make them the same, or clear this one."
            )
    try:
        mode = _read_mode(mode_keys, row.where)
    except InputError as error:
        raw.problems += row.worth_reporting(error.problems)
        return RawEntry(component.where, keys, is_incomplete=True)
    modes = keys.get("modes", [])
    if isinstance(modes, list):
        keys["modes"] = [*modes, mode.given()]
    return RawEntry(component.where, keys, is_incomplete=component.is_incomplete or row.is_incomplete)


def _plainly_spelt(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {as_key(key): value for key, value in keys.items()}


def _read_mode(keys: dict[str, Any], where: str) -> Mode:
    if "failures_per_km_year" in keys:
        raise InputError(f"{where}, failures_per_km_year: a mode has no rate per km. Use failures_per_year.")

    def set_exponential(key: str, short_key: str, mean_hours: float) -> None:
        if key in keys:
            raise InputError(f"{where}: {key} and {short_key} say the same thing. Keep one.")
        keys[key] = exponential(mean_hours)

    short = _ShortForms.read({key: keys.pop(key, None) for key in _ShortForms.model_fields}, where)
    if short.failures_per_year is not None:
        set_exponential("failure", "failures_per_year", YEAR / short.failures_per_year)
    if short.repair_hours is not None:
        set_exponential("repair", "repair_hours", short.repair_hours)
    if isinstance(keys.get("worsens_to"), str):
        keys["worsens_to"] = _read_worsens_to(keys["worsens_to"], where)
    name = keys.pop("mode")
    return Mode.read({"name": name, **keys}, where)


def _read_worsens_to(text: str, where: str) -> dict[str, Any]:
    """The time to each worse mode, from a cell like "total: Wb(1100, 2.3); low: 500"."""
    # The file's own decimal mark is not known here, so a comma between digits must speak for itself.
    decimal_marks = set() if re.search(r"\d,\d", text) else {"."}
    times = {}
    for item in filter(str.strip, _SEMICOLON_OUTSIDE_BRACKETS.split(text)):
        name, colon, time = item.partition(":")
        if not colon:
            raise InputError(f'{where}, worsens_to: names no time. Write it like "total: Wb(1100, 2.3)".')
        try:
            times[name.strip()] = to_time(time.strip(), decimal_marks)
        except CellError as error:
            raise InputError(f"{where}, worsens_to: {error}") from None
    return times


def rows_of_component(component: Component) -> list[dict[str, Any]]:
    """The rows that `components_from_rows` reads back."""
    keys = component.given()
    modes = keys.pop("modes", [])
    rows = [{key: "; ".join(value) if isinstance(value, list) else value for key, value in keys.items()}]
    for mode in modes:
        if "worsens_to" in mode:
            mode["worsens_to"] = "; ".join(f"{name}: {time}" for name, time in mode["worsens_to"].items())
        rows.append(mode | {"name": component.name, "mode": mode["name"]})
    return rows
