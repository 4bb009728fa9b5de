"""Changes to the study on a net. Each checks everything before it writes anything."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.mso_tables import study as net_tables
from mso_pandapower.io.mso_tables.ids import Place
from mso_pandapower.io.mso_tables.merges import untangled
from mso_pandapower.io.mso_tables.places import MIXED, SHARED
from mso_pandapower.io.mso_tables.rows import TABLES, check_net, stored
from mso_pandapower.io.mso_tables.rules import Named
from mso_pandapower.io.profiles.dated_series import dated_columns
from mso_pandapower.io.studies.binding import MAX_PROBLEMS, bind_component, bind_tie
from mso_pandapower.io.studies.demand import profile_of
from mso_pandapower.io.studies.elements import ID, Elements
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.tables.sheets import cut_short
from mso_pandapower.model.components import Component
from mso_pandapower.model.spec import Spec, fold


def spread(keys: Mapping[str, Any], indices: Any, where: str) -> list[dict[str, Any]]:
    """The keys for each element, from values that hold for all and lists that have one for each."""
    if isinstance(indices, str | pd.DataFrame) or not isinstance(indices, Iterable):
        raise InputError(f"{where}, indices: is not a list of rows. Give one like net.line.index or [3, 4].")
    indices = list(indices)
    rows = [{"index": index} for index in indices]
    for key, given in keys.items():
        values = given
        if isinstance(given, pd.Series):
            if not given.index.is_unique or not set(indices) <= set(given.index):
                raise InputError(
                    f"{where}, {key}: the Series does not have one value at each element's index. Index it "
                    "like the element table, or pass its .values."
                )
            values = given.loc[indices]
        elif key == "modes" or not pd.api.types.is_list_like(given) or isinstance(given, Mapping):
            values = [given] * len(rows)
        if len(values := list(values)) != len(rows):
            raise InputError(
                f"{where}, {key}: {len(values)} values for {len(rows)} elements. Give one for each, or a "
                "single value for all."
            )
        for row, value in zip(rows, values, strict=True):
            if value is given or not (pd.api.types.is_scalar(value) and pd.isna(value)):
                row[key] = value
    return rows


def _raise_any(draft: Draft) -> None:
    if draft.problems:
        raise InputError(*cut_short(list(dict.fromkeys(draft.problems)), draft.where, MAX_PROBLEMS))


def _check_is_one_element(shared: set[str], net: Any, place: Place, where: str) -> None:
    """A new row would be left out with the old ones, and a new id might hand those to a copy."""
    element, index = place
    if shared and net[element].get(ID, {}).get(index) in shared:
        raise InputError(
            f"{where}: the {ID} of {element} {index} is not its alone, as after copying a row or a net. "
            f"Clear it in net.{element}, in all but the original or in all."
        )


def _named(net: Any) -> tuple[Named, Any, set[str]]:
    """The rows as a run would see them, the net that they fit, and the ids that stand for no one element."""
    check_net(net)
    view = untangled(net)
    named = Named.on(view)
    return named, view, {str(row.label) for row in named.rows if row.lost in (SHARED, MIXED)}


def add_components(net: Any, rows: Sequence[dict[str, Any]], where: str) -> list[int]:
    named, view, shared = _named(net)
    taken = {fold(row.given_name or row.default_name) for row in named.components if not row.lost}
    draft, elements, components = Draft(where), Elements(net), []
    for keys in rows:
        place = f"{where}, {keys['element']} {keys['index']}" if len(rows) > 1 else where
        with draft.collecting():
            bound = bind_component(Part(place, keys), elements)
            _check_is_one_element(shared, view, (bound.element, bound.index or 0), place)
            if fold(bound.name) in taken:
                raise InputError(
                    f"{place}, name: a component is already named {bound.name!r}. Give this one its own "
                    "name, or drop the other from net.mso_component."
                )
            taken.add(fold(bound.name))
            # A default name and a rate per km are kept as given, to follow later changes to the net.
            given = Component.read(keys, place)
            components.append(given.model_copy(update={"index": bound.index, "element_name": None}))
    draft.problems = _said_once(draft.problems, len(rows), where)
    _raise_any(draft)
    return net_tables.append_rows(net, components)


def _said_once(problems: list[str], rows: int, where: str) -> list[str]:
    """A fault in a value that all rows share is one problem."""
    rests = [re.sub(rf"^{where}, \w+ \d+", "", problem) for problem in problems]
    counts = Counter(rests)
    return [
        where + rest if 1 < rows == counts[rest] else problem
        for problem, rest in zip(problems, rests, strict=True)
    ]


def _tied_switches(named: Named) -> set[int | None]:
    return {row.index for row in named.rows if row.is_tie and row.index is not None}


def spare_open_switches(net: Any) -> list[int]:
    tied = _tied_switches(_named(net)[0])
    found = [index for index in net.switch.index[net.switch.closed.eq(False)] if index not in tied]
    if not found and not tied:
        raise InputError("create_ties: the net has no open switch. Open the switches that are to be ties.")
    return found


def add_ties(net: Any, rows: Sequence[dict[str, Any]], where: str) -> list[int]:
    named, view, shared = _named(net)
    draft, elements, taken, ties = Draft(where), Elements(net), _tied_switches(named), []
    for keys in rows:
        with draft.collecting():
            tie = bind_tie(Part(where, keys), elements)
            _check_is_one_element(shared, view, ("switch", tie.index or 0), where)
            if tie.index in taken:
                raise InputError(
                    f"{where}: switch {tie.index} is already a tie. Edit its row in net.mso_tie."
                )
            taken.add(tie.index)
            ties.append(tie)
    _raise_any(draft)
    return net_tables.append_rows(net, ties)


def add_named(net: Any, spec: type[Spec], keys: dict[str, Any], where: str) -> int:
    check_net(net)
    part: Any = spec.read(keys, where)
    if any(fold(other.get("name")) == fold(part.name) for other in stored(net, spec)):
        raise InputError(
            f"{where}, name: {part.name!r} is already in net.{TABLES[spec]}. Choose another name, or edit "
            "that row."
        )
    return net_tables.append_rows(net, [part])[0]


def update_single(net: Any, spec: type[Spec], keys: dict[str, Any], where: str) -> None:
    check_net(net)
    first: dict[str, Any] = next((part.keys for part in stored(net, spec)), {})
    first.pop(ID, None)
    net_tables.put_single(net, spec.read(first | keys, where), list(keys))


def replace_profile(net: Any, columns: dict[str, Any], step_hours: float | None, where: str) -> None:
    check_net(net)
    if isinstance(step_hours, bool) or not isinstance(step_hours, int | float | np.number | None):
        raise InputError(f"{where}, step_hours: {step_hours!r} is not a number. Give a number of hours.")
    columns, step_hours = dated_columns(columns, step_hours, where)
    profile_of(None, where, step_hours=step_hours, **columns)
    arrays = {key: np.array(cells, object if key == "time" else float) for key, cells in columns.items()}
    net_tables.put_profile(net, arrays, step_hours)
