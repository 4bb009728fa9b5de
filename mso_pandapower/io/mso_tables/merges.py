"""One study from the several that merge_nets has joined end to end."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, some, warn
from mso_pandapower.io.mso_tables.ids import new_id, rows_by_id, set_labels, tags
from mso_pandapower.io.mso_tables.places import by_element, copies_in, rows_of
from mso_pandapower.io.mso_tables.rows import (
    PROFILE,
    TABLES,
    VERSION,
    is_merged,
    put_records,
    records,
    stored,
    table_of,
)
from mso_pandapower.io.mso_tables.rules import TARGETS, links_of, set_links
from mso_pandapower.io.studies.elements import ID, NET_ELEMENTS
from mso_pandapower.io.studies.raw import Part
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.spec import fold

MERGED = (
    "The net was merged from nets that each had a study. Groups, stores, strategies, options and the profile "
    "now hold for all of it, and what the nets had alike counts once."
)


def untangled(net: Any) -> Any:
    """The net after `untangle`, leaving this one as it is."""
    if not is_merged(net):
        return net
    view = copy.copy(net)
    for element in NET_ELEMENTS:
        view[element] = net[element].copy()
    untangle(view)
    return view


def untangle(net: Any) -> None:
    """Where copies of one net were merged, give each element its own id and its own rows.

    That is safe only if every copy has the same rows for it, for nothing tells whose element is whose.
    """
    if not is_merged(net):
        return
    elements, studies = rows_by_id(net), tags(net)
    # By place, a row's new id, or None if it only repeats another. By link, the copies and the new links.
    labels: dict[str, str | None] = {}
    links: dict[str, tuple[int, list[str]]] = {}
    new: dict[str, dict[int, str]] = {}
    for (element, label), groups in by_element(rows_of(stored(net, Component), stored(net, Tie))).items():
        copies, found = copies_in(label, groups, studies), elements.get((element, label), [])
        if copies < 2 or len(found) not in (1, copies):
            continue
        ids = [new_id(net) for _ in found]
        new.setdefault(element, {}).update(zip(found, ids, strict=True))
        for link, group in groups.items():
            labels |= {row.where: ids[n] if n < len(ids) else None for n, row in enumerate(group)}
            links[link] = copies, [link.replace(f"/{label}/", f"/{each}/", 1) for each in ids]
    for element, own in new.items():
        set_labels(net[element], own)
    for kind in (Component, Tie) if labels else ():
        placed = [(f"net.{TABLES[kind]}, row {row}", row, cells) for row, cells in records(net, kind)]
        rows = [
            (row, cells | {ID: labels[at]} if at in labels else cells)
            for at, row, cells in placed
            if labels.get(at, True)
        ]
        put_records(net, kind, rows)
    for spec in TARGETS if links else ():
        parts = stored(net, spec)
        set_links(net, spec, {part.where: dict(_relinked(part, parts, links)) for part in parts})


def _relinked(
    part: Part, parts: Sequence[Part], links: dict[str, tuple[int, list[str]]]
) -> Iterator[tuple[str, list[str]]]:
    """A rule goes to every copy of its component if every net had it, and else to none."""
    nets = sum(other.keys == part.keys for other in parts)
    for name, own in links_of(part).items():
        now = [links.get(link, (0, [link])) for link in own]
        yield name, [link for copies, each in now if copies <= nets for link in each]


def one_of_each(parts: Sequence[Part], is_single: bool, joined: str) -> list[Part]:
    """One part for each name, or a single one. The lists under `joined` add up; else the first decides."""
    kept: dict[str, Part] = {}
    for part in parts:
        first = kept.setdefault(
            "" if is_single else fold(part.get("name")), Part(part.where, dict(part.keys))
        )
        own, other = (
            {key: value for key, value in each.keys.items() if key != joined} for each in (first, part)
        )
        # What a named part leaves out is a default that it relies on.
        keys = own.keys() & other.keys() if is_single else (own.keys() | other.keys()) - {"name"}
        if differing := sorted(key for key in keys if own.get(key) != other.get(key)):
            what = (
                some(differing) if is_single else f"{part.get('name')!r}, which differs in {some(differing)}"
            )
            warn(f"Left out of {part.where}: {what}. The merged nets disagree, and {first.where} holds.")
            if not is_single:
                continue
        first.keys.update(other | own)
        lists = [each.keys.get(joined, []) for each in (first, part)]
        if all(isinstance(each, list) for each in lists) and lists[1]:
            first.keys[joined] = lists[0] + [target for target in lists[1] if target not in lists[0]]
    return list(kept.values())


def first_profile(net: Any) -> tuple[pd.DataFrame, Any]:
    """The table of the first study that has a profile, and that study's row of `mso_format`."""
    table, studies = table_of(net, PROFILE), table_of(net, VERSION)
    if not is_merged(net) or not len(table):
        return table, studies.iloc[0] if len(studies) else {}
    steps = pd.to_numeric(studies.reindex(columns=["profile_steps"]).iloc[:, 0], errors="coerce")
    if steps.isna().sum() == 1:
        steps = steps.fillna(len(table) - steps.sum())
    if not (steps >= 0).all() or steps.sum() != len(table):
        raise InputError(
            f"net.{PROFILE}: may hold the profiles of several nets, end to end. Call set_profile again."
        )
    ends = np.cumsum(steps.to_numpy(int))
    pieces = [
        table.iloc[start:end].dropna(axis=1, how="all") for start, end in zip([0, *ends], ends, strict=False)
    ]
    first = next(n for n, piece in enumerate(pieces) if len(piece))
    # A study without steps of its own shares the profile if that was set after its merge.
    shares = studies.reindex(columns=["profile_loads"]).iloc[:, 0].notna()
    own = [piece for piece, is_shared in zip(pieces, shares, strict=True) if len(piece) or not is_shared]
    if any(piece.to_dict("list") != pieces[first].to_dict("list") for piece in own):
        warn(
            f"The merged nets did not have the same profile. The first in net.{PROFILE} now holds for "
            "every load, and any other is left out. Call set_profile to give another."
        )
    return pieces[first], studies.iloc[first]
