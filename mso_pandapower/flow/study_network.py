"""From a study to its network: the elements, what protection adds to them, and the grid or graph."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.formulation.clearing import Clearing
from mso_pandapower.formulation.elements import elements_of
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import Loads
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study


class StudyNetwork(NamedTuple):
    network: Grid | GraphNetwork
    # For each component, the number of its element.
    element_of: list[int]
    clearing: Clearing | None = None
    # The working copy that a grid was read from.
    net: Any = None


def network_of(study: Study) -> StudyNetwork:
    if study.is_stepwise and (problems := list(_problems_of_steps(study))):
        raise InputError(*problems)
    if study.is_graph:
        elements, element_of = elements_of(study)
        found = StudyNetwork(GraphNetwork(study.network, elements, study.peaks_of), element_of)
    else:
        found = _grid_of(study)
    if problems := list(_problems_of_sectors(study, found.network.loads)):
        raise InputError(*problems)
    return found


def faulting_elements(study: Study, element_of: list[int]) -> set[int]:
    return {
        element
        for component, element in zip(study.components, element_of, strict=True)
        if component.can_fault
    }


def _grid_of(study: Study) -> StudyNetwork:
    # Imported here, so that a graph runs without pandapower.
    from mso_pandapower.adapter.grid_reader import copy_with_ties, grid_of
    from mso_pandapower.adapter.storage import storage_of
    from mso_pandapower.adapter.switchgear import switchgear_of

    elements, element_of = elements_of(study)
    model = study.options.flow
    net = copy_with_ties(study.network, elements, model)
    clearing = None
    if study.protection and study.is_protected:
        switchgear = switchgear_of(net, study.protection, elements)
        own = [element for element in elements if not element.is_tie]
        clearing = Clearing(switchgear, own, faulting_elements(study, element_of))
        elements = (*clearing.elements, *elements[len(own) :])
    grid = grid_of(net, elements, study.peaks_of, model, storage_of(study))
    if model == "copperplate":
        grid = grid.as_copperplate()
    else:
        grid = replace(grid, transport=model == "transport", sheds_back_fed_first=clearing is not None)
    return StudyNetwork(grid, element_of, clearing, net)


def _problems_of_steps(study: Study) -> Iterator[str]:
    """As those of sectors, they may arise after a study is read."""
    feature = "time_series" if study.series else "storage_units"
    if study.profile.probability is not None:
        yield f"{feature}: load levels have no order in time. Give a profile in order of time, or none."
    if study.options.method == "peak":
        yield f"{feature}: the demand method peak does not go through the steps. Use chronological."


def _problems_of_sectors(study: Study, loads: Loads) -> Iterator[str]:
    """They are found here, since the net, the profile and the method may all change after a study is read."""
    if not study.sectors:
        return
    if study.is_graph:
        yield "sectors: a damage function prices kW, and a graph has none. Remove the sectors."
    if study.profile.probability is not None:
        yield "sectors: load levels have no interruptions to price. Give a profile in order of time, or none."
    if study.options.method == "peak":
        yield "sectors: the demand method peak has no interruptions to price. Use chronological."
    names = [sector.name for sector in study.sectors]
    known = {"", *map(fold, names)}
    rows: dict[tuple[str, str], list[int]] = {}
    for element, row, sector in zip(loads.element, loads.index.tolist(), loads.sector, strict=False):
        if fold(sector) not in known:
            rows.setdefault((element, sector), []).append(row)
    for (element, sector), own in rows.items():
        fix = suggest(sector, names)
        yield f"net.{element}, row {short_list(own)}, sector: unknown sector {sector!r}. {fix}"
