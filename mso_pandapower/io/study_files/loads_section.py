"""The [[loads]] of a study file: priorities and numbers of customers, which become columns of the net."""

import math

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import LOAD_ELEMENTS, Load
from mso_pandapower.model.graph import Graph

# For each table and column of the net, the new value at each index.
_NewCells = dict[tuple[str, str], dict[int, float]]


def add_load_columns(entries: list[RawEntry], raw: RawStudy) -> None:
    """Write the entries into the study's net, which is not the user's own object."""
    net = raw.network
    if entries and isinstance(net, Graph):
        raw.problems.append(f"{entries[0].where}: a graph has no loads. Put these keys on its demand nodes.")
        return
    for (element, column), cells in sorted(_new_cells(entries, raw).items()):
        table = net[element]
        old_cells = table[column].to_dict() if column in table else {}
        values = old_cells | cells
        table[column] = [values.get(index, math.nan) for index in table.index]


def _new_cells(entries: list[RawEntry], raw: RawStudy) -> _NewCells:
    elements = ElementFinder(raw.network, LOAD_ELEMENTS)
    new_cells: _NewCells = {}
    for entry in entries:
        try:
            load = Load.read(entry.keys, entry.where)
        except InputError as error:
            raw.problems += entry.worth_reporting(error.problems)
            continue
        if raw.network is None:
            continue
        for given_index in load.index or [None]:
            with raw.collecting_problems():
                index = elements.find(load.element, given_index, load.element_name, entry.where)
                _add_cells(new_cells, load, index, entry.where)
    return new_cells


def _add_cells(new_cells: _NewCells, load: Load, index: int, where: str) -> None:
    for column in load.model_fields_set & {"priority", "customers"}:
        cells = new_cells.setdefault((load.element, column), {})
        value = getattr(load, column)
        if cells.setdefault(index, value) != value:
            raise InputError(f"{where}, {column}: {load.element} {index} already has another. Keep one.")
