"""The elements that a study's components and ties act on."""

from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.network import Element
from mso_pandapower.model.components import Component
from mso_pandapower.model.study import Study


def elements_of(study: Study) -> tuple[tuple[Element, ...], list[int]]:
    """The elements in declared order, ties last; and each component's element."""
    refused = [each for each in study.components if each.min_load and not _takes_min_load(study, each)]
    if refused:
        raise InputError(
            *(
                f"{each.where}, min_load: only a source, a transit node or a one-way edge can have one. "
                "Remove it, or put it on the source."
                for each in refused
            )
        )
    # By table, row and circuit.
    min_loads: dict[tuple[str, int, int], float] = {}
    component_keys = []
    for component in study.components:
        assert component.index is not None
        key = (component.element, component.index, component.circuit or 0)
        component_keys.append(key)
        min_loads[key] = max(min_loads.get(key, 0.0), component.min_load)
    if study.is_graph:
        # Such a node may have to be switched off, even if it never fails.
        for row, node in enumerate(study.network.nodes):
            if node.min_load or node.own_consumption:
                key = ("node", row, 0)
                min_loads[key] = max(min_loads.get(key, 0.0), node.min_load)
    for unit in study.storage_units:  # One that is empty is at level 0, even if it never fails.
        min_loads.setdefault(("storage", unit.index or 0, 0), 0.0)
    elements = [
        Element(table, row, min_load, circuit=circuit)
        for (table, row, circuit), min_load in min_loads.items()
    ]
    if study.options.flow != "copperplate":
        elements += [Element(tie.element, tie.index or 0, is_tie=True) for tie in study.ties]
    number_of = {key: number for number, key in enumerate(min_loads)}
    return tuple(elements), [number_of[key] for key in component_keys]


def _takes_min_load(study: Study, component: Component) -> bool:
    if component.element == "node":
        return bool(study.network.nodes[component.index].kind != "demand")
    if component.element == "edge":
        return not study.network.edges[component.index].two_way
    return component.element in ("gen", "sgen", "ext_grid")
