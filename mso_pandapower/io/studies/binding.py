"""From a draft to a valid Study, or to every problem in it at once."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from mso_pandapower.common.errors import InputError, some, warn
from mso_pandapower.io.studies.changes import apply_change
from mso_pandapower.io.studies.elements import Elements, own_copy
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.tables.sheets import cut_short
from mso_pandapower.model.checks import problems_in
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.spec import Spec
from mso_pandapower.model.strategies import Search, Strategy, paper_strategies
from mso_pandapower.model.study import Options, Study

AnySpec = TypeVar("AnySpec", bound=Spec)
MAX_PROBLEMS = 200
# What a component refers to, or is referred to by.
_REFERENCES = ("name", "index", "element_name", "circuit", "kind", "group", "cm_group", "pm_group", "store")


def bind(draft: Draft, *, quiet: bool = False) -> Study:
    """The study, on its own copy of the net. `quiet` is for one whose warnings were given before."""
    elements = None if draft.network is None else Elements(draft.network)
    options = Options()
    for part in draft.options:
        with draft.collecting():
            given = Options.read(part.keys, part.where)
            options = options.changed(
                part.where, **{key: getattr(given, key) for key in given.model_fields_set}
            )
    groups = _read_all(Group, draft.groups, draft)
    components = [found for part in draft.components if (found := _component(part, elements, draft))]
    stores = _read_all(Store, draft.stores, draft)
    for change in () if draft.lacks_components else draft.changes:
        with draft.collecting():
            for position, part in apply_change(change, components, groups, draft.refused):
                old, new = components[position], bind_component(part, elements)
                # An unknown group or store is reported where it was written.
                before, after = (
                    problems_in(Study(None, (each,), groups, stores, strategies=())) for each in (old, new)
                )
                components[position] = (
                    new.model_copy(update={"origin": old.origin}) if before or not after else new
                )
    if not draft.components and not draft.problems:
        draft.problems.append(
            f"{draft.where}: there is no component, so nothing can fail. Add some, in a study file as "
            'components = "components.csv", or on a net with create_components.'
        )
    network = draft.network
    study = Study(
        network if network is None or isinstance(network, Graph) else own_copy(network),
        tuple(components),
        groups,
        stores,
        _ties(draft, elements),
        _read_all(Strategy, draft.strategies, draft) or paper_strategies(),
        (_read_all(Search, [draft.search], draft) or (Search(),))[0],
        options,
        draft.profile,
    )
    if problems := draft.problems + problems_in(study, _refused(study, draft)):
        # On a sound study these wait for the run, which reads the net anyway.
        if network is not None and not study.is_graph:
            problems += problems_in_net(network, options.flow)
        raise InputError(*cut_short(list(dict.fromkeys(problems)), draft.where, MAX_PROBLEMS))
    assert elements is not None
    if not quiet:
        _warn_of_elements_out(study, elements)
    return study


def problems_in_net(net: Any, model: str = "dc") -> list[str]:
    # Here, so that a graph loads without pandapower.
    from mso_pandapower.adapter.grid_reader import read_grid

    try:
        read_grid(net, (), model=model)
    except InputError as error:
        return list(error.problems)
    return []


def _refused(study: Study, draft: Draft) -> list[str]:
    if not draft.lacks_components:
        return draft.refused
    targets = [*study.search.pm, *(rule for strategy in study.strategies for rule in strategy.rules)]
    return ["", *draft.refused, *(name for target in targets for name in target.kinds + target.components)]


def _read_all(spec: type[AnySpec], parts: Iterable[Part], draft: Draft) -> tuple[AnySpec, ...]:
    read = []
    for part in parts:
        try:
            read.append(spec.read(part.keys, part.where))
        except InputError as error:
            draft.problems += error.problems
            draft.refused.append(str(part.get("name")))
    return tuple(read)


def bind_component(part: Part, elements: Elements | None) -> Component:
    """With its index, its name and a rate for the whole element."""
    read = Component.read(part.keys, part.where)
    index, rate = read.index, read.failures_per_year
    if elements:
        index = elements.find(read.element, index, read.element_name, part.where)
        if read.circuit:
            elements.check_circuit(read.element, index, read.circuit, part.where)
        if read.failures_per_km_year is not None:
            rate = read.failures_per_km_year * elements.length_km(index, part.where)
    return read.model_copy(
        update={
            "name": read.name or read.model_copy(update={"index": index}).default_name,
            "index": index,
            "element_name": read.element_name if index is None else None,
            "failures_per_year": rate,
            "failures_per_km_year": None,
            "origin": part.where,
        }
    )


def _component(part: Part, elements: Elements | None, draft: Draft) -> Component | None:
    """The component; or, if it is refused, a stand-in through which its references are still checked."""
    try:
        return bind_component(part, elements)
    except InputError as error:
        draft.problems += part.worth_saying(error.problems)
    draft.refused += [str(part.get(key)) for key in ("name", "kind", "element")]
    if not isinstance(part.keys, Mapping):
        return None
    keys: dict[str, Any] = {key: part.get(key) for key in (*_REFERENCES, "element")}
    stand_in = Part(part.where, keys | {"failure": 1, "repair": 1})
    with suppress(InputError):
        unplaced = bind_component(stand_in, None)
        with draft.collecting():
            return bind_component(stand_in, elements)
        return unplaced
    return None


def bind_tie(part: Part, elements: Elements) -> Tie:
    tie = Tie.read(part.keys, part.where)
    if isinstance(elements.network, Graph):
        raise InputError(
            f"{part.where}: a tie is a switch of a pandapower net, and a graph has none. Remove it."
        )
    index = elements.find("switch", tie.index, tie.element_name, part.where)
    if not elements.is_out("switch", index):
        raise InputError(
            f"{part.where}: switch {index} is closed, and a tie is normally open. Open it in the net, or "
            "name another."
        )
    return tie.model_copy(update={"index": index, "element_name": None, "origin": part.where})


def _ties(draft: Draft, elements: Elements | None) -> tuple[Tie, ...]:
    ties: dict[int | None, Tie] = {}
    for part in draft.ties:
        with draft.collecting():
            tie = bind_tie(part, elements) if elements else Tie.read(part.keys, part.where)
            if ties.setdefault(tie.index, tie) is not tie and elements:
                raise InputError(f"{part.where}: switch {tie.index} is already a tie. Remove one of the two.")
    return tuple(ties.values())


def _warn_of_elements_out(study: Study, elements: Elements) -> None:
    ties = {("switch", tie.index) for tie in study.ties}
    out = [
        each.name
        for each in study.components
        if (each.element, each.index) not in ties and elements.is_out(each.element, each.index or 0)
    ]
    if out:
        warn(f"These components are on elements that are out of service or open, and stay so: {some(out)}.")
