"""Tells the user what a study has lost through changes to its net."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from mso_pandapower.common.errors import short_list, suggest, warn
from mso_pandapower.io.mso_tables.ids import elements_of_absent_studies, indices_by_id
from mso_pandapower.io.mso_tables.inventory import Inventory
from mso_pandapower.io.mso_tables.placement import ID_SHARED, StudyRow
from mso_pandapower.io.studies.elements import ID_COLUMN, NET_ELEMENTS
from mso_pandapower.io.studies.raw import RawStudy

_MOST_ROWS_LISTED = 6


def report_losses(net: Any, inventory: Inventory, raw: RawStudy) -> None:
    """A loss is a warning. It is a problem of `raw` if no component is left."""
    for row in inventory.rows:
        if row.mso_id is not None and row.element not in NET_ELEMENTS:
            fix = suggest(row.element, NET_ELEMENTS)
            raw.problems.append(f"{row.where}, element: {row.element!r} is no table. {fix}")
    notes = _notes_on_rows_left_out(net, inventory.rows)
    if inventory.components and not inventory.kept_components:
        lost_columns = _lost_id_columns(net, inventory.components)
        raw.problems += lost_columns or [f"{raw.where}: no component is left. {' '.join(notes)}"]
    else:
        for note in notes:
            warn(note)
    if inventory.components:
        _warn_of_absent_studies(net, raw.where)
        _warn_of_joined_plants(net, inventory.kept_components)
    if inventory.renamed:
        warn(f"Renamed, since another component has the name: {short_list(inventory.renamed)}.")


def _notes_on_rows_left_out(net: Any, rows: Iterable[StudyRow]) -> list[str]:
    """One note for each reason."""
    indices = indices_by_id(net)
    by_reason = defaultdict(list)
    for row in rows:
        if row.is_left_out:
            text = f"{row.given_name!r} ({row.where})" if row.given_name else row.where
            if row.why_left_out == ID_SHARED:
                text += f", on {row.element} {short_list(indices[row.element, str(row.mso_id)])}"
            by_reason[row.why_left_out].append(text)
    return [f"Left out, {reason}: {_short_list(texts)}." for reason, texts in by_reason.items()]


def _short_list(texts: Sequence[str]) -> str:
    """Like `short_list`, but with semicolons, since the texts hold commas."""
    listed = "; ".join(texts[:_MOST_ROWS_LISTED])
    unlisted = len(texts) - _MOST_ROWS_LISTED
    return f"{listed} and {unlisted} more" if unlisted > 0 else listed


def _lost_id_columns(net: Any, components: Iterable[StudyRow]) -> list[str]:
    return [
        f"net.{element}: has lost its column {ID_COLUMN}, which links it to the study. Restore the column, "
        "or drop the study's rows for this table and create them again."
        for element in dict.fromkeys(row.element for row in components)
        if ID_COLUMN not in net[element] and len(net[element]) > 0
    ]


def _warn_of_absent_studies(net: Any, where: str) -> None:
    if names := [f"{element} {index}" for element, index in elements_of_absent_studies(net)]:
        warn(
            f"Left out of {where}: the components, ties and protection that these elements had in a study "
            f"that did not come with them: {short_list(names)}. Call select_subnet with "
            f"keep_everything_else=True, create them again, or clear the elements' {ID_COLUMN}."
        )


def _warn_of_joined_plants(net: Any, components: Iterable[StudyRow]) -> None:
    """merge_same_bus_generation_plants adds a bus's plants to its first, and marks that one."""
    joined = set()
    for element in ("ext_grid", "gen", "sgen"):
        marks = net[element].get("includes_other_plants", pd.Series()).dropna()
        joined |= {(element, index) for index, is_marked in marks.items() if is_marked}
    if names := [row.name for row in components if (row.element, row.index) in joined]:
        warn(
            f"Other plants were merged into the elements of {short_list(names)}, and now fail with them. "
            "If that is meant, drop the column includes_other_plants."
        )
