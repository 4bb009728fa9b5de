"""Makes one study from the several that merge_nets has joined end to end."""

import copy
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.mso_tables.ids import indices_by_id, new_id, set_ids, study_tags
from mso_pandapower.io.mso_tables.links import write_links
from mso_pandapower.io.mso_tables.placement import count_copies, rows_by_id_and_link, study_rows
from mso_pandapower.io.mso_tables.rows import (
    FORMAT_TABLE,
    PROFILE_TABLE,
    SPECS_ON_ELEMENTS,
    is_merged,
    read_rows,
    readable_entries,
    table_of,
    where_of_row,
    write_rows,
)
from mso_pandapower.io.mso_tables.targets import TARGET_KEYS, links_of, list_in
from mso_pandapower.io.studies.elements import ID_COLUMN, NET_ELEMENTS
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import Spec, fold
from mso_pandapower.model.strategies import Search, Strategy, Target
from mso_pandapower.model.study import Options
from mso_pandapower.model.weather import Weather


class _CopiedLink(NamedTuple):
    """What becomes of a link that several copies of a net had."""

    copies: int
    new_links: list[str]


def with_copies_separated(net: Any) -> Any:
    """The net as it would be after `separate_copies`, leaving this one as it is."""
    if not is_merged(net):
        return net
    separated = copy.copy(net)
    for element in NET_ELEMENTS:
        separated[element] = net[element].copy()
    separate_copies(separated)
    return separated


def separate_copies(net: Any) -> None:
    """Where copies of one net were merged, give each element its own id and its own rows.

    That is safe only if every copy has the same rows for it, for nothing tells whose element is whose.
    """
    if not is_merged(net):
        return
    indices_with_id = indices_by_id(net)
    tags = study_tags(net)
    rows = study_rows({spec: readable_entries(net, spec) for spec in SPECS_ON_ELEMENTS})
    element_ids: dict[str, dict[int, str]] = defaultdict(dict)
    # By its place, each row's new id. A row for which no element is left only repeats another, and gets None.
    row_ids: dict[str, str | None] = {}
    copied_links: dict[str, _CopiedLink] = {}
    for (element, old_id), rows_by_link in rows_by_id_and_link(rows).items():
        copies = count_copies(old_id, rows_by_link, tags)
        indices = indices_with_id.get((element, old_id), [])
        if copies < 2 or len(indices) not in (1, copies):
            continue
        new_ids = [new_id(net) for _ in indices]
        element_ids[element].update(zip(indices, new_ids, strict=True))
        for link, copied_rows in rows_by_link.items():
            row_ids.update(zip_longest([row.where for row in copied_rows], new_ids))
            new_links = [link.replace(f"/{old_id}/", f"/{each}/", 1) for each in new_ids]
            copied_links[link] = _CopiedLink(copies, new_links)
    if not element_ids:
        return
    for element, ids in element_ids.items():
        set_ids(net[element], ids)
    for spec in SPECS_ON_ELEMENTS:
        _replace_row_ids(net, spec, row_ids)
    for target_spec in TARGET_KEYS:
        _replace_links(net, target_spec, copied_links)


def _replace_row_ids(net: Any, spec: type[Spec], row_ids: Mapping[str, str | None]) -> None:
    """Give rows their new ids, and drop those whose new id is None."""
    rows = []
    for index, cells in read_rows(net, spec):
        where = where_of_row(spec, index)
        if where not in row_ids:
            rows.append((index, cells))
        elif row_ids[where] is not None:
            rows.append((index, cells | {ID_COLUMN: row_ids[where]}))
    write_rows(net, spec, rows)


def _replace_links(net: Any, spec: type[Spec], copied_links: Mapping[str, _CopiedLink]) -> None:
    entries = readable_entries(net, spec)
    links_by_where = {}
    for entry in entries:
        nets_with_entry = sum(1 for other in entries if other.keys == entry.keys)
        links_by_where[entry.where] = {
            name: _links_to_copies(links, copied_links, nets_with_entry)
            for name, links in links_of(entry).items()
        }
    write_links(net, spec, links_by_where)


def _links_to_copies(
    links: list[str], copied_links: Mapping[str, _CopiedLink], nets_with_rule: int
) -> list[str]:
    """A rule goes to every copy of its component if every net had the rule, and else to none."""
    new_links = []
    for link in links:
        if link not in copied_links:
            new_links.append(link)
        elif copied_links[link].copies <= nets_with_rule:
            new_links += copied_links[link].new_links
    return new_links


def unite_entries(entries: dict[type[Spec], list[RawEntry]]) -> None:
    """Leave one part of each name, one search, one protection and one set of options.

    Their lists of targets add up. In anything else, the first decides.
    """
    warn(
        "The net was merged from nets that each had a study. Groups, stores, strategies, options and the "
        "profile now hold for all of it, and what the nets had alike counts once."
    )
    if entries[Protection] or entries[Weather] or entries[Sector]:
        warn("The protection, weather and sectors of any of the merged nets now hold for all of them.")
    entries[Weather] = _with_joined_targets(entries[Weather])
    for named_spec in (Group, Store, Strategy, Weather, Sector):
        entries[named_spec] = _one_of_each_name(entries[named_spec], TARGET_KEYS.get(named_spec, ()))
    for single_spec in (Search, Options, Protection):
        if entries[single_spec]:
            entries[single_spec] = [_all_in_one(entries[single_spec], TARGET_KEYS.get(single_spec, ()))]


def _with_joined_targets(weather: Sequence[RawEntry]) -> list[RawEntry]:
    """Each kind of weather with the targets of all those that are like it in everything else."""

    def rest(entry: RawEntry) -> dict[str, Any]:
        return entry.keys_except(Target.model_fields) | {"name": fold(entry.get("name"))}

    joined = []
    for entry in weather:
        alike = [each.keys for each in weather if rest(each) == rest(entry)]
        # One that names nothing targets every component.
        targets_all = not all(any(list_in(keys, key) for key in Target.model_fields) for keys in alike)
        targets = {
            key: list(dict.fromkeys(str(name) for keys in alike for name in list_in(keys, key)))
            for key in ([] if targets_all else Target.model_fields)
        }
        joined.append(entry.with_keys(entry.keys_except(Target.model_fields) | targets))
    return joined


def _one_of_each_name(entries: Sequence[RawEntry], target_keys: Sequence[str]) -> list[RawEntry]:
    by_name: dict[str, RawEntry] = {}
    for entry in entries:
        first = by_name.setdefault(fold(entry.get("name")), RawEntry(entry.where, dict(entry.keys)))
        # A key that only one of them gives counts too, since the other relies on its default.
        compared = (first.keys.keys() | entry.keys.keys()) - {"name", *target_keys}
        if differing := _differing_keys(first, entry, compared):
            _warn_of_disagreement(
                first, entry, f"{entry.get('name')!r}, which differs in {short_list(differing)}"
            )
        else:
            _add_to_first(first, entry, target_keys)
    return list(by_name.values())


def _all_in_one(entries: Sequence[RawEntry], target_keys: Sequence[str]) -> RawEntry:
    first = RawEntry(entries[0].where, dict(entries[0].keys))
    for entry in entries[1:]:
        compared = (first.keys.keys() & entry.keys.keys()) - set(target_keys)
        if differing := _differing_keys(first, entry, compared):
            _warn_of_disagreement(first, entry, short_list(differing))
        _add_to_first(first, entry, target_keys)
    return first


def _differing_keys(first: RawEntry, later: RawEntry, compared: Collection[str]) -> list[str]:
    return sorted(key for key in compared if first.keys.get(key) != later.keys.get(key))


def _warn_of_disagreement(first: RawEntry, later: RawEntry, what: str) -> None:
    warn(f"Left out of {later.where}: {what}. The merged nets disagree, and {first.where} holds.")


def _add_to_first(first: RawEntry, later: RawEntry, target_keys: Sequence[str]) -> None:
    """Give `first` the keys and the targets that only `later` has."""
    for key, value in later.keys.items():
        if key not in target_keys:
            first.keys.setdefault(key, value)
    for key in target_keys:
        first_targets, later_targets = first.keys.get(key, []), later.keys.get(key, [])
        if isinstance(first_targets, list) and isinstance(later_targets, list) and later_targets:
            first.keys[key] = first_targets + [each for each in later_targets if each not in first_targets]


def first_profile(net: Any) -> tuple[pd.DataFrame, Any]:
    """The table of the first study that has a profile, and that study's row of `mso_format`."""
    table = table_of(net, PROFILE_TABLE)
    studies = table_of(net, FORMAT_TABLE)
    if len(studies) == 0:
        return table, {}
    if len(studies) == 1 or len(table) == 0:
        return table, studies.iloc[0]
    profiles = _profile_of_each_study(table, studies)
    first = next(position for position, profile in enumerate(profiles) if len(profile) > 0)
    # A study without steps of its own shares the profile if that was set after its merge.
    was_set = _column_or_gaps(studies, "profile_loads").notna()
    compared = [each for each, is_set in zip(profiles, was_set, strict=True) if len(each) > 0 or not is_set]
    if any(profile.to_dict("list") != profiles[first].to_dict("list") for profile in compared):
        warn(
            f"The merged nets did not have the same profile. The first in net.{PROFILE_TABLE} now holds for "
            "every load, and any other is left out. Call set_profile to give another."
        )
    return profiles[first], studies.iloc[first]


def _profile_of_each_study(table: pd.DataFrame, studies: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut the table by the studies' numbers of steps. If one study gives none, it has the rest."""
    steps = pd.to_numeric(_column_or_gaps(studies, "profile_steps"), errors="coerce")
    if steps.isna().sum() == 1:
        steps = steps.fillna(len(table) - steps.sum())
    if not (steps >= 0).all() or steps.sum() != len(table):
        raise InputError(
            f"net.{PROFILE_TABLE}: may hold the profiles of several nets, end to end. Call set_profile again."
        )
    bounds = [0, *np.cumsum(steps.to_numpy(int))]
    return [table.iloc[start:end].dropna(axis=1, how="all") for start, end in pairwise(bounds)]


def _column_or_gaps(table: pd.DataFrame, column: str) -> pd.Series:
    return table.reindex(columns=[column])[column]
