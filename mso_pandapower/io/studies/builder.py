"""Builds a valid Study from a raw one, or raises every problem in it at once."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.nets.devices import DEVICE_TABLE, mark_devices
from mso_pandapower.io.series.followers import followers_in
from mso_pandapower.io.series.links import with_links_applied
from mso_pandapower.io.series.uses import series_of
from mso_pandapower.io.studies.changes import changed_components, with_element
from mso_pandapower.io.studies.elements import ElementFinder, bare_copy
from mso_pandapower.io.studies.protection import build_protection
from mso_pandapower.io.studies.raw import RawEntry, RawStudy, raise_if_any
from mso_pandapower.io.studies.storage import storage_units_of
from mso_pandapower.model.checks import problems_in
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.protection import with_defaults_of_protection
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import Spec
from mso_pandapower.model.strategies import Search, Strategy, paper_strategies
from mso_pandapower.model.study import Options, Study
from mso_pandapower.model.time_series import TimeSeries
from mso_pandapower.model.weather import Weather

AnySpec = TypeVar("AnySpec", bound=Spec)
# The keys by which a component refers to something, or is referred to.
_REFERENCE_KEYS = (
    "name",
    "index",
    "element_name",
    "circuit",
    "kind",
    "group",
    "cm_group",
    "pm_group",
    "store",
    "element",
)


def build_study(raw: RawStudy, *, quiet: bool = False) -> Study:
    """The study, on its own copy of the net. `quiet` is for one whose warnings were given before."""
    elements = None if raw.network is None else ElementFinder(raw.network)
    study = _unchecked_study(raw, elements)
    problems = raw.problems + problems_in(study, _excused_names(study, raw), raw.file)
    # If the study is sound, the net's problems wait for the run, which reads the net anyway.
    if problems and raw.network is not None and not study.is_graph:
        problems += problems_in_net(raw.network, study.options.flow)
    raise_if_any(problems, raw.where)
    assert elements is not None
    if not quiet:
        _warn_of_elements_out(study, elements)
    return study


def problems_in_net(net: Any, model: str = "dc") -> list[str]:
    # Imported here, so that a graph loads without pandapower.
    from mso_pandapower.adapter.grid_reader import read_grid

    try:
        read_grid(net, (), model=model)
    except InputError as error:
        return list(error.problems)
    return []


def build_component(entry: RawEntry, elements: ElementFinder | None) -> Component:
    """The component with its index, its name and a failure rate for the whole element."""
    given = Component.read(entry.keys, entry.where)
    index = given.index
    failures_per_year = given.failures_per_year
    if elements is not None:
        index = elements.find(given.element, index, given.element_name, entry.where)
        if given.circuit:
            elements.check_circuit(given.element, index, given.circuit, entry.where)
        if given.failures_per_km_year is not None:
            failures_per_year = given.failures_per_km_year * elements.length_km(index, entry.where)
    return given.model_copy(
        update={
            "name": given.name or given.model_copy(update={"index": index}).default_name,
            "index": index,
            "element_name": given.element_name if index is None else None,
            "failures_per_year": failures_per_year,
            "failures_per_km_year": None,
            "origin": entry.where,
        }
    )


def build_tie(entry: RawEntry, elements: ElementFinder) -> Tie:
    """The tie with the index of its switch or line, which must be open."""
    tie = Tie.read(entry.keys, entry.where)
    if isinstance(elements.network, Graph):
        raise InputError(
            f"{entry.where}: a tie is a switch of a pandapower net, and a graph has none. Remove it."
        )
    index = elements.find(tie.element, tie.index, tie.element_name, entry.where)
    if not elements.is_out(tie.element, index):
        state, fix = ("closed", "Open it") if tie.element == "switch" else ("in service", "Take it out")
        raise InputError(
            f"{entry.where}: {tie.element} {index} is {state}, and a tie is normally open. {fix} in the net, "
            "or name another."
        )
    if tie.element == "line" and (switches := elements.open_switches_on(index)):
        raise InputError(
            f"{entry.where}: line {index} would stay open at switch {short_list(switches)}. Close that in "
            "the net; or put the line in service, and make the switch the tie."
        )
    return tie.model_copy(update={"index": index, "element_name": None, "origin": entry.where})


def _unchecked_study(raw: RawStudy, elements: ElementFinder | None) -> Study:
    """All that can be read, with its references unchecked. The problems on the way go to `raw`."""
    options = _options(raw)
    groups = _read_all(Group, raw.groups, raw)
    components = _components(raw, elements)
    stores = _read_all(Store, raw.stores, raw)
    if not raw.has_unreadable_table:
        _apply_changes(raw, components, groups, stores, elements)
    if not raw.components and not raw.problems:
        raw.problems.append(
            f"{raw.where}: there is no component, so nothing can fail. Add some, in a study file as "
            'components = "components.csv", or on a net with create_components.'
        )
    network = raw.network
    if network is not None and not isinstance(network, Graph):
        network = bare_copy(with_links_applied(network) if raw.series else network)
        mark_devices(network, network.get(DEVICE_TABLE))
    ties = _ties(raw, elements)
    protection = None
    with raw.collecting_problems():
        protection = raw.protection and build_protection(raw.protection, elements)
    strategies = _read_all(Strategy, raw.strategies, raw)
    searches = _read_all(Search, [raw.search], raw)
    return Study(
        network=network,
        components=with_defaults_of_protection(components) if protection else tuple(components),
        groups=groups,
        stores=stores,
        ties=ties,
        strategies=strategies or paper_strategies(),
        search=searches[0] if searches else Search(),
        options=options,
        profile=raw.profile,
        protection=protection,
        weather=_read_all(Weather, raw.weather, raw),
        sectors=_read_all(Sector, raw.sectors, raw),
        series=_series(raw, network),
        storage_units=storage_units_of(raw, elements),
    )


def _series(raw: RawStudy, network: Any) -> TimeSeries | None:
    if network is None or raw.has_other_series:
        return None
    if raw.series:
        with raw.collecting_problems():
            return series_of(raw.series, network, raw.profile_origins)
        return None
    # On a net the column may be there for another purpose, so that gets only a note.
    places = list(raw.profile_origins.values())
    if isinstance(network, Graph):
        places = [f"{raw.where}, {each.label}" for each in followers_in(network)]
    if places:
        raw.problems.append(
            f"{places[0]}, profile: the study has no time series. Add [time_series] with its file, or remove "
            "the profile."
        )
    return None


def _options(raw: RawStudy) -> Options:
    options = Options()
    for entry in raw.options:
        with raw.collecting_problems():
            given = Options.read(entry.keys, entry.where)
            changes = {key: getattr(given, key) for key in given.model_fields_set}
            options = options.changed(entry.where, **changes)
    return options


def _read_all(spec: type[AnySpec], entries: Iterable[RawEntry], raw: RawStudy) -> tuple[AnySpec, ...]:
    valid = []
    for entry in entries:
        try:
            valid.append(spec.read(entry.keys, entry.where))
        except InputError as error:
            raw.problems += error.problems
            raw.refused_names.append(str(entry.get("name")))
    return tuple(valid)


def _components(raw: RawStudy, elements: ElementFinder | None) -> list[Component]:
    components = []
    for entry in raw.components:
        try:
            components.append(build_component(with_element(entry, elements), elements))
        except InputError as error:
            raw.problems += entry.worth_reporting(error.problems)
            raw.refused_names += [str(entry.get(key)) for key in ("name", "kind", "element")]
            stand_in = _stand_in(entry, elements, raw)
            if stand_in is not None:
                components.append(stand_in)
    return components


def _stand_in(refused: RawEntry, elements: ElementFinder | None, raw: RawStudy) -> Component | None:
    """A component with only the references of a refused one, so that those are still checked."""
    if not isinstance(refused.keys, Mapping):
        return None
    references = {key: refused.get(key) for key in _REFERENCE_KEYS}
    entry = RawEntry(refused.where, references | {"failure": 1, "repair": 1})
    try:
        stand_in = build_component(entry, None)
    except InputError:
        # The references themselves cannot be read, which is already reported.
        return None
    with raw.collecting_problems():
        stand_in = build_component(entry, elements)
    return stand_in


def _apply_changes(
    raw: RawStudy,
    components: list[Component],
    groups: tuple[Group, ...],
    stores: tuple[Store, ...],
    elements: ElementFinder | None,
) -> None:
    """Replace, in `components`, each one that a change targets."""

    def has_problems(component: Component) -> bool:
        return bool(problems_in(Study(None, (component,), groups, stores, strategies=())))

    for change in raw.changes:
        with raw.collecting_problems():
            for position, entry in changed_components(change, components, groups, raw.refused_names).items():
                old = components[position]
                new = build_component(entry, elements)
                # An unknown group or store is reported at the change only if the change brought it in.
                if has_problems(old) or not has_problems(new):
                    new = new.model_copy(update={"origin": old.origin})
                components[position] = new


def _ties(raw: RawStudy, elements: ElementFinder | None) -> tuple[Tie, ...]:
    by_label: dict[str, Tie] = {}
    for entry in raw.ties:
        with raw.collecting_problems():
            tie = Tie.read(entry.keys, entry.where) if elements is None else build_tie(entry, elements)
            if tie.label not in by_label:
                by_label[tie.label] = tie
            elif elements is not None:
                raise InputError(f"{entry.where}: {tie.label} is already a tie. Remove one of the two.")
    return tuple(by_label.values())


def _excused_names(study: Study, raw: RawStudy) -> list[str]:
    """The names that may be referred to although the study lacks them, since they could not be read."""
    if not raw.has_unreadable_table:
        return raw.refused_names
    rules = [rule for strategy in study.strategies for rule in strategy.rules]
    targets = (*study.search.pm, *study.search.inspection, *rules, *study.weather)
    targeted = [name for target in targets for name in target.kinds + target.components]
    # With the empty name the list is never empty, which tells `problems_in` that the study is incomplete.
    return ["", *raw.refused_names, *targeted]


def _warn_of_elements_out(study: Study, elements: ElementFinder) -> None:
    ties = {(tie.element, tie.index) for tie in study.ties}
    names = [
        each.name
        for each in study.components
        if (each.element, each.index) not in ties and elements.is_out(each.element, each.index or 0)
    ]
    if names:
        warn(
            "These components are on elements that are out of service or open, and stay so: "
            f"{short_list(names)}."
        )
    if units := [each.label for each in study.storage_units if elements.is_out("storage", each.index or 0)]:
        warn(f"These storage units are out of service, and do nothing: {short_list(units)}.")
