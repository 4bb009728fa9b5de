"""One state of a net, as a net that pandapower can solve."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mso_pandapower.api.progress import display
from mso_pandapower.api.sources import study_of
from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.common.turns import in_turn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.network import Row
from mso_pandapower.io.mso_tables.rows import TABLES, table_of
from mso_pandapower.io.studies.builder import build_study, problems_in_net
from mso_pandapower.io.studies.elements import NET_ELEMENTS, ElementFinder, bare_copy, check_is_net
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study


@in_turn()
def apply_state(net: Any, levels: Mapping[str, float], *, load_scale: float = 1.0, ac: bool = False) -> Any:
    """A copy of the net in one state, ready for `pp.rundcopp`; or, with `ac`, for `pp.runpp`.

    Each key is a component's name, or an element and its index, as in `"line 3"` or, for one of its
    parallel circuits, `"line 3 circuit 2"`. Its level is the share of capacity left. With protection, an
    element at level 0 takes its section out too.

    For `rundcopp`, every load can be shed, every source is a gen or an sgen without a cost, and each island
    has a slack. Shedding is `load.p_mw` less `res_load.p_mw`. Solve a net whose switches have a `z_ohm` with
    `switch_rx_ratio=2`, as `rundcpp` does by default.

    With `ac`, it is the state as a run has it after switching: the ties that restore load are closed, and
    each load is less its shedding. The net keeps its own slacks and set points as far as the state allows.
    """
    from mso_pandapower.adapter.outage_net import OutageNets, levels_by_row

    if not isinstance(ac, bool | np.bool_):
        raise InputError(f"ac: {ac!r} is not a flag. Write True or False.")
    study = _study(net, ac)
    # Where a load flow is built, it finds the same problems.
    problems = [] if ac or study.is_protected else problems_in_net(study.network)
    if problems:
        raise InputError(*problems)
    if not isinstance(load_scale, Real) or not 0 < load_scale < float("inf"):
        raise InputError(f"load_scale: {load_scale!r} is out of range. Give a number above 0.")
    changed = _changed_rows(study, levels)
    if ac:
        return _ac_net(study, changed, float(load_scale))
    if not study.is_protected:
        return OutageNets(study.network).at(changed, load_scale)
    flow, state = _flow_and_levels(study, changed)
    return OutageNets(study.network).at(levels_by_row(flow.elements, state), load_scale)


def _study(net: Any, ac: bool) -> Study:
    """That of a net without components has only what bears on the state."""
    if not isinstance(net, Study):
        check_is_net(net)
        if not len(table_of(net, TABLES[Component])):
            needed = (Protection, Tie) if ac else (Protection,)
            is_needed = any(len(table_of(net, name)) for spec, name in TABLES.items() if spec in needed)
            return _study_of_switching(net) if is_needed else Study(bare_copy(net), ())
    study = study_of(net)
    if study.is_graph:
        raise InputError("net: a graph has no pandapower net. Give a net, or the study of one.")
    # The state is that of the net's own set points and limits.
    return replace(study, series=None, storage_units=())


def _study_of_switching(net: Any) -> Study:
    from mso_pandapower.io.mso_tables.reader import raw_study_from_net

    raw = raw_study_from_net(net)
    # A study is refused without a component. What refers to components can wait until there are some.
    stand_in = RawEntry("net", _keys_of_component(("bus", next(iter(net.bus.index), 0), 0)))
    switching = RawStudy(raw.where, net, [stand_in], ties=raw.ties, protection=raw.protection)
    switching = replace(switching, options=raw.options, profile=raw.profile, problems=raw.problems)
    return replace(build_study(switching, quiet=True), components=())


def _changed_rows(study: Study, levels: Mapping[str, float]) -> dict[Row, float]:
    elements = ElementFinder(study.network)
    changed: dict[Row, float] = {}
    for name, level in levels.items():
        if not isinstance(level, Real) or not 0 <= float(level) <= 1:
            raise InputError(f"levels, {name}: {level!r} is out of range. Give a share from 0 to 1.")
        key = _element(name, study.components, elements)
        changed[key] = min(float(level), changed.get(key, 1.0))
    return {key: level for key, level in changed.items() if level < 1}


def _ac_net(study: Study, changed: dict[Row, float], load_scale: float) -> Any:
    from mso_pandapower.flow.ac_states import AcStates

    # As in a run, ties and minimum loads are judged at the peak. A copper plate's states are not the net's.
    profile = Profile.of([load_scale, study.profile.peak])
    model = "dc" if study.options.flow == "copperplate" else study.options.flow
    options = study.options.changed("", flow=model, method="chronological")
    flow, levels = _flow_and_levels(replace(study, profile=profile, options=options), changed)
    with display(False):
        levels[flow.ties] = flow.state(levels).flags[flow.ties]
        return AcStates(flow).at(levels, load_scale / profile.peak).net


def _flow_and_levels(study: Study, changed: dict[Row, float]) -> tuple[LoadFlow, np.ndarray]:
    """A load flow in which each of these rows is an element, and their state with the ties open."""
    added = [Component.read(_keys_of_component(row), "levels") for row in changed]
    flow = LoadFlow(replace(study, components=(*study.components, *added), strategies=()))
    levels = flow.solver.intact.copy()
    levels[flow.element_of[len(study.components) :]] = list(changed.values())
    return flow, levels


def _keys_of_component(row: Row) -> dict[str, Any]:
    """Its times are never read."""
    element, index, circuit = row
    return {"element": element, "index": index, "circuit": circuit or None, "failure": 1, "repair": 1}


def _element(name: str, components: tuple[Component, ...], elements: ElementFinder) -> Row:
    """The element, its row, and its circuit or else 0."""
    for component in components:
        if fold(component.name) == fold(name):
            return component.element, component.index or 0, component.circuit or 0
    found = re.fullmatch(r"(\w+) (\d+)(?: circuit ([1-9]\d*))?", fold(name))
    if found:
        element, index, circuit = found[1], int(found[2]), int(found[3] or 0)
        if element in (("line", "trafo") if circuit else NET_ELEMENTS):
            where = f"levels, {name}"
            row = elements.find(element, index, None, where)
            if circuit:
                elements.check_circuit(element, row, circuit, where)
            return element, row, circuit
    fix = suggest(name, [each.name for each in components]) if components else 'Write it like "line 3".'
    raise InputError(f"levels: no component or element is named {name!r}. {fix}")
