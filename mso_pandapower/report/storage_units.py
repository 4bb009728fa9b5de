"""The storage units of a study, as the report names and orders them."""

from typing import NamedTuple

from mso_pandapower.formulation.network import Storage
from mso_pandapower.model.study import Study


class Unit(NamedTuple):
    name: str
    # As in the event log.
    label: str
    ratings: Storage


def units_of(study: Study) -> list[Unit]:
    """In the order of their use. One that is a component has that name, as in every other table."""
    if not study.storage_units:
        return []
    # Imported here, so that the report of a graph needs no pandapower.
    from mso_pandapower.adapter.storage import storage_of

    given = study.network.storage.get("name", {})
    names = {row: name for row, name in given.items() if isinstance(name, str) and name.strip()}
    names |= {each.index: str(each.name) for each in study.components if each.element == "storage"}
    units = [
        Unit(names.get(unit.index, unit.label), unit.label, ratings)
        for unit, ratings in zip(study.storage_units, storage_of(study), strict=True)
    ]
    return sorted(units, key=lambda unit: -round(unit.ratings.hours, 9))
