"""Matches the profiles that loads and sources name with the columns of a table, and checks those columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.series.followers import Follower, followers_in
from mso_pandapower.io.series.slips import fix_for_unit, seems_in_mw
from mso_pandapower.io.series.table import LOAD_SUFFIX, SeriesTable
from mso_pandapower.io.tables.sheets import first_problems
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold
from mso_pandapower.model.time_series import TimeSeries

# By table and row, where a profile was named, if not on the net itself.
Origins = Mapping[tuple[str, int], str]

_MAX_PROBLEMS = 20
# How far above 1 rounding may take a source's factor.
_ROUNDING = 1e-3
# SimBench's loads reach 2.6 times their own power, and dip to -0.01.
_PLAUSIBLE_LOAD_FACTOR = 5
_PLAUSIBLE_DIP = -0.05


def series_of(table: SeriesTable, network: Any, origins: Origins) -> TimeSeries:
    """With only the columns that something follows."""
    by_column = checked_followers(table, followers_in(network), origins)
    if not by_column:
        place = (
            "as the profile of a node"
            if isinstance(network, Graph)
            else "in the column profile of net.load or net.sgen, or as profile in [[loads]] or [[sources]]"
        )
        raise InputError(
            f"{table.where}: no load or source in service follows it. Name one of its columns "
            f"({short_list(table.names)}) {place}."
        )
    columns = sorted(by_column)
    # Adding 0 turns -0 into 0, so that equal series are stored alike.
    factors = np.ascontiguousarray(np.maximum(table.values[:, columns], 0.0) + 0.0)
    uses: dict[tuple[str, int], int] = {}
    for position, column in enumerate(columns):
        if any(each.is_source for each in by_column[column]):
            factors[:, position] = np.minimum(factors[:, position], 1.0)
        uses |= {(each.element, int(each.row)): position for each in by_column[column]}
    for note in _doubts(table, by_column):
        warn(note)
    factors.flags.writeable = False
    names = tuple(table.names[column] for column in columns)
    return TimeSeries(names, factors, dict(sorted(uses.items())), table.step_hours, table.dates)


def checked_followers(
    table: SeriesTable, followers: Sequence[Follower], origins: Origins
) -> dict[int, list[Follower]]:
    """Those of each column. Raises whatever keeps one from following its column."""

    def where(follower: Follower) -> str:
        return f"{origins.get((follower.element, follower.row), follower.label)}, profile"

    by_column: dict[int, list[Follower]] = {}
    unknown: dict[str, list[Follower]] = {}
    problems = []
    for each in followers:
        column = table.column_named(each.profile, is_load=each.is_load)
        if column is None:
            unknown.setdefault(fold(each.profile), []).append(each)
        else:
            by_column.setdefault(column, []).append(each)
        if each.supply == math.inf:
            key = "capacity" if each.element == "node" else "max_p_mw"
            problems.append(
                f"{where(each)}: the source has no limit for {each.profile!r} to be a share of. Give it a "
                f"{key}, or no profile."
            )
    for first, *others in unknown.values():
        known = [name.removesuffix(LOAD_SUFFIX) if first.is_load else name for name in table.names]
        more = f", which {len(others):,} more name too" if others else ""
        problems.append(
            f"{where(first)}: {table.where} has no column {first.profile!r}{more}. "
            f"{fix_for_unit(first.profile, known) or suggest(first.profile, known)}"
        )
    for column, own in sorted(by_column.items()):
        if fault := table.fault_in(column) or _excess(table, column, own):
            problems.append(fault)
    if problems:
        raise InputError(*first_problems(problems, table.where, _MAX_PROBLEMS))
    return by_column


def _excess(table: SeriesTable, column: int, followers: Sequence[Follower]) -> str | None:
    source = next((each for each in followers if each.is_source), None)
    values = table.values[:, column]
    if source is None or values.max() <= 1 + _ROUNDING:
        return None
    return (
        f"{table.place(column, int(values.argmax()))}: {values.max():g} is above 1, and a source "
        f"({source.label}) cannot give more than its capacity. If the column is in MW or percent, divide it "
        "by the capacity or by 100."
    )


def _doubts(table: SeriesTable, by_column: Mapping[int, Sequence[Follower]]) -> Iterator[str]:
    peaks, dips = table.values.max(axis=0), table.values.min(axis=0)
    columns = sorted(by_column)
    if high := [f"{table.names[at]} ({peaks[at]:g})" for at in columns if peaks[at] > _PLAUSIBLE_LOAD_FACTOR]:
        yield (
            f"{table.where}: loads are multiplied by up to these factors: {short_list(high)}. If a column is "
            "in MW or percent, divide it by the load's own power or by 100."
        )
    if in_mw := [
        f"{table.names[at]} (up to {peaks[at]:g})"
        for at in columns
        if peaks[at] <= _PLAUSIBLE_LOAD_FACTOR
        and seems_in_mw(table.names[at], table.values[:, at], by_column[at])
    ]:
        yield (
            f"{table.where}: these columns look like MW, but are read as factors on each load's own power: "
            f"{short_list(in_mw)}. If a column is in MW, divide it by that power."
        )
    if low := [f"{table.names[at]} ({dips[at]:g})" for at in columns if dips[at] < _PLAUSIBLE_DIP]:
        yield (
            f"{table.where}: negative factors count as 0, and these columns go down to: {short_list(low)}. "
            "For power that flows the other way, add a load or a source with a column of its own. If "
            "such a value marks a gap, clear its cell."
        )
    if idle := [each.label for own in by_column.values() for each in own if each.supply == 0]:
        yield (
            f"These follow a time series, but have no power for its factors to multiply: {short_list(idle)}. "
            "Give each its p_mw at a factor of 1; for a gen or a controllable sgen, its max_p_mw."
        )
