"""Checks a study's storage units against its net."""

from mso_pandapower.adapter.storage import ratings_of
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.storage import StorageUnit


def build_storage_unit(entry: RawEntry, elements: ElementFinder) -> StorageUnit:
    """The unit with the index of its row, which must give the ratings that the unit does not."""
    unit = StorageUnit.read(entry.keys, entry.where)
    if isinstance(elements.network, Graph):
        raise InputError(
            f"{entry.where}: a storage unit is a row of a pandapower net, and a graph has none. Remove it."
        )
    index = elements.find("storage", unit.index, unit.element_name, entry.where)
    unit = unit.model_copy(update={"index": index, "element_name": None, "origin": entry.where})
    ratings_of(elements.network, unit)
    return unit


def storage_units_of(raw: RawStudy, elements: ElementFinder | None) -> tuple[StorageUnit, ...]:
    """The problems on the way go to `raw`."""
    by_index: dict[int | None, StorageUnit] = {}
    for entry in raw.storage_units:
        try:
            if elements is None:
                StorageUnit.read(entry.keys, entry.where)
                continue
            unit = build_storage_unit(entry, elements)
            if by_index.setdefault(unit.index, unit) is not unit:
                raise InputError(f"{entry.where}: {unit.label} is already a unit. Remove one of the two.")
        except InputError as error:
            raw.problems += error.problems
            raw.refused_names.append("storage")
    return tuple(by_index.values())
