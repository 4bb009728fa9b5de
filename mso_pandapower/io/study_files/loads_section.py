"""The [[loads]] and [[sources]] of a study file, whose keys become columns of the net."""

import math

import pandas as pd

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import LOAD_ELEMENTS, SOURCE_ELEMENTS, Load, Source
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold

# For each table and column of the net, the new value at each index.
_NewCells = dict[tuple[str, str], dict[int, float | str]]


def add_columns(spec: type[Load | Source], entries: list[RawEntry], raw: RawStudy) -> None:
    """Write the entries into the study's net, which is not the user's own object."""
    net = raw.network
    if entries and isinstance(net, Graph):
        rows, kind = ("loads", "demand") if spec is Load else ("table of sources", "source")
        raw.problems.append(f"{entries[0].where}: a graph has no {rows}. Put these keys on its {kind} nodes.")
        return
    for (element, column), cells in sorted(_new_cells(spec, entries, raw).items()):
        table = net[element]
        old_cells = table[column].to_dict() if column in table else {}
        values = old_cells | cells
        if column in ("sector", "profile"):
            table[column] = pd.Series([values.get(index) for index in table.index], table.index, dtype=object)
        else:
            table[column] = [values.get(index, math.nan) for index in table.index]


def _new_cells(spec: type[Load | Source], entries: list[RawEntry], raw: RawStudy) -> _NewCells:
    elements = ElementFinder(raw.network, (*LOAD_ELEMENTS, *SOURCE_ELEMENTS))
    new_cells: _NewCells = {}
    for entry in entries:
        try:
            given = spec.read({key: value for key, value in entry.keys.items() if value != ""}, entry.where)
        except InputError as error:
            raw.problems += entry.worth_reporting(error.problems)
            continue
        if isinstance(given, Load):
            with raw.collecting_problems():
                given = given.model_copy(update={"sector": _sector_named(given.sector, raw, entry.where)})
        if raw.network is None:
            continue
        for given_index in given.index or [None]:
            with raw.collecting_problems():
                index = elements.find(given.element, given_index, given.element_name, entry.where)
                _add_cells(new_cells, given, index, entry.where)
                if given.profile:
                    raw.profile_origins[given.element, index] = entry.where
    return new_cells


def _sector_named(name: str | None, raw: RawStudy, where: str) -> str | None:
    """As the sector spells it. While the study has no sectors, any name will do."""
    if name is None or not raw.sectors:
        return name
    known = {
        fold(each): str(each).strip() for sector in raw.sectors if (each := sector.get("name")) is not None
    }
    if fold(name) not in known:
        raise InputError(f"{where}, sector: unknown sector {name!r}. {suggest(name, known.values())}")
    return known[fold(name)]


def _add_cells(new_cells: _NewCells, given: Load | Source, index: int, where: str) -> None:
    for column, value in given.model_dump(
        include={"priority", "customers", "sector", "profile"}, exclude_none=True
    ).items():
        cells = new_cells.setdefault((given.element, column), {})
        if cells.setdefault(index, value) != value:
            raise InputError(
                f"{where}, {column}: {given.element} {index} is given both {cells[index]!r} "
                f"and {value!r}. Keep one."
            )
