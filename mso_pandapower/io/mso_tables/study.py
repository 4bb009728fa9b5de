"""A study kept in `mso_*` tables on a pandapower net.

A row points at its element through the element's `mso_id`, which follows it through reindexing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, some, warn
from mso_pandapower.io.mso_tables.cells import cells_of
from mso_pandapower.io.mso_tables.ids import ids_for, mark_study, rows_by_id, warn_of_studies_left_behind
from mso_pandapower.io.mso_tables.merges import MERGED, first_profile, one_of_each, untangle, untangled
from mso_pandapower.io.mso_tables.places import report_losses, warn_of_joined_plants
from mso_pandapower.io.mso_tables.rows import (
    PROFILE,
    TABLES,
    VERSION,
    check_net,
    is_merged,
    parts_on,
    put_records,
    records,
    table_of,
)
from mso_pandapower.io.mso_tables.rules import TARGETS, Named, follow, link_rules
from mso_pandapower.io.studies.binding import bind
from mso_pandapower.io.studies.demand import profile_columns, profile_of
from mso_pandapower.io.studies.elements import ID, own_copy
from mso_pandapower.io.studies.raw import Draft
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.spec import Spec, as_key, fold
from mso_pandapower.model.strategies import Search, Strategy, paper_strategies
from mso_pandapower.model.study import Options, Study


def study_from_net(net: Any) -> Study:
    """The study that a net carries. The net is not changed."""
    return bind(draft_from_net(net))


def draft_from_net(net: Any, file: str = "") -> Draft:
    check_net(net)
    draft, view = Draft(f"{file}net", net), untangled(net)
    parts = {spec: parts_on(view, spec, draft) for spec in TABLES}
    named = Named(view, parts[Component], parts[Tie], parts[Strategy] + parts[Search])
    report_losses(view, named.rows, draft)
    if named.components:
        warn_of_studies_left_behind(view, draft.where)
        warn_of_joined_plants(view, named.components)
    if named.renamed:
        warn(f"Renamed, since another component has the name: {some(named.renamed)}.")
    draft.components = [row.part for row in named.components if not row.lost]
    draft.ties = [row.part for row in named.rows if row.is_tie and not row.lost]
    elements = rows_by_id(view)
    for spec, key in TARGETS.items():
        parts[spec] = [follow(named, part, key, elements) for part in parts[spec]]
    if is_merged(net):
        warn(MERGED)
        for spec in (Group, Store, Strategy, Search, Options):
            parts[spec] = one_of_each(parts[spec], spec in (Search, Options), TARGETS.get(spec, ""))
    draft.groups, draft.stores, draft.strategies = parts[Group], parts[Store], parts[Strategy]
    for spec in (Search, Options):
        if len(parts[spec]) > 1:
            draft.problems.append(f"{draft.where}.{TABLES[spec]}: has {len(parts[spec])} rows. Keep one.")
    draft.options, draft.search = parts[Options], next(iter(parts[Search]), draft.search)
    with draft.collecting():
        draft.profile = _profile(net)
    return draft


def _profile(net: Any) -> Profile:
    (table, study), where = first_profile(net), f"net.{PROFILE}"
    if not len(table):
        return CONSTANT
    steps = pd.to_numeric(table.get("step_hours", pd.Series([1.0])), errors="coerce").unique()
    if len(steps) > 1:
        raise InputError(f"{where}, step_hours: the steps differ. Make them all the same.")
    columns = {key: table[key] for key in ("scale", "load_mw", "probability", "time") if key in table}
    if "load_mw" in columns and 0 < study.get("profile_loads", 0) != len(net.load):
        warn(
            f"{where}, load_mw: was the total of {study['profile_loads']:g} load(s), and is now spread over "
            f"{len(net.load)}. If the total has changed with them, call set_profile again."
        )
    return profile_of(net, where, step_hours=float(steps[0]), **columns)


def _begin_change(net: Any) -> None:
    mark_study(net)
    untangle(net)
    link_rules(net)


def put_profile(net: Any, columns: dict[str, Any], step_hours: float) -> None:
    _begin_change(net)
    net[PROFILE] = pd.DataFrame(columns | {"step_hours": float(step_hours)})
    # What tells this profile from another after a merge, and shows that the loads are no longer the same.
    is_first = np.arange(len(net[VERSION])) == 0
    net[VERSION] = net[VERSION].assign(
        profile_steps=is_first * float(len(net[PROFILE])), profile_loads=float(len(net.load))
    )


def put_single(net: Any, spec: Spec, changed: Sequence[str] = ()) -> None:
    """Replace the first row. A merged net has more, which give up the keys that were `changed`."""
    _begin_change(net)
    kind = type(spec)
    gone = {*changed, *([ID] if TARGETS.get(kind) in changed else [])}
    rows = [
        (row, {key: cell for key, cell in cells.items() if as_key(key) not in gone})
        for row, cells in records(net, kind)
    ] or [(0, {})]
    rows[0] = rows[0][0], {key: cell for key, cell in rows[0][1].items() if key == ID} | cells_of(spec)
    net.pop(TABLES[kind], None)
    put_records(net, kind, [(row, cells) for row, cells in rows if cells])
    link_rules(net, fresh=f"net.{TABLES[kind]}, row {rows[0][0]}")


def append_rows(net: Any, specs: Sequence[Any]) -> list[int]:
    """Add valid parts of one kind, and return their rows. Components and ties must have their index."""
    if not specs:
        return []
    _begin_change(net)
    kind = type(specs[0])
    old, rows = records(net, kind), [cells_of(spec) for spec in specs]
    first = int(table_of(net, TABLES[kind]).index.max()) + 1 if old else 0
    added = list(range(first, first + len(rows)))
    if kind in (Component, Tie):
        places = [(row.get("element", "switch"), row.pop("index")) for row in rows]
        for row, label in zip(rows, ids_for(net, places), strict=True):
            row[ID] = label
    put_records(net, kind, [*old, *zip(added, rows, strict=True)])
    created = {fold(spec.name) for spec in specs if kind is Component and spec.name}
    link_rules(net, created, f"net.{TABLES[kind]}, row {first}")
    return added


def net_from_study(study: Study) -> Any:
    """A new net that carries the whole study."""
    net = own_copy(study.network)
    strategies = () if study.strategies == paper_strategies() else study.strategies
    for specs in (study.components, study.groups, study.stores, study.ties, strategies):
        append_rows(net, specs)
    put_single(net, study.search)
    put_single(net, study.options)
    if study.profile is not CONSTANT:
        put_profile(net, profile_columns(study.profile), study.profile.step_hours)
    return net
