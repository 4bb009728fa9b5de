"""Look at a study, or at one state of its net, without simulating."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from mso_pandapower.analysis.inspection import caveats_before, intact_in_words
from mso_pandapower.analysis.start_notes import with_warmup
from mso_pandapower.api.progress import Notices
from mso_pandapower.api.sources import Source, study_of
from mso_pandapower.common.errors import InputError, once_each, recording_warnings, suggest
from mso_pandapower.common.turns import in_turn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.io.mso_tables.rows import TABLES, table_of
from mso_pandapower.io.studies.builder import problems_in_net
from mso_pandapower.io.studies.elements import NET_ELEMENTS, ElementFinder, bare_copy, check_is_net
from mso_pandapower.model.checks import caveats_of_partial_failures
from mso_pandapower.model.components import Component
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.search.space import MOST_EXHAUSTED, Space, listed
from mso_pandapower.simulation.runner import announcing_compilation
from mso_pandapower.simulation.workload import work_of
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.layout import as_notes, as_text


@dataclass(frozen=True, repr=False)
class Findings:
    """About a study without problems. Demand and supply are at the peak of its profile."""

    demand: float
    served: float
    summary: str
    notes: list[str]

    def __repr__(self) -> str:
        return as_text([self.summary, *as_notes(self.notes)])


@in_turn()
def check(source: Source, *, flow: str | None = None) -> Findings:
    """Raise every problem in the input at once, as an InputError; or say what the intact system can serve."""
    study = study_of(source, flow=flow)
    with recording_warnings(study.notes) as warned:
        found = _findings(study)
    return replace(found, notes=once_each(warned, found.notes))


@contextmanager
def _gathering(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems


def _findings(study: Study) -> Findings:
    problems: list[str] = []
    with _gathering(problems):
        flow = LoadFlow(study)
    with _gathering(problems):
        space = Space(study)
    with _gathering(problems):
        work_of(study)
    if problems:
        raise InputError(*problems)
    plans = listed(space.plans(), MOST_EXHAUSTED)
    with announcing_compilation(Notices()):
        intact = intact_in_words(flow)
    contents = {
        "component": study.components,
        "group": study.groups,
        "store": study.stores,
        "tie": study.ties,
    }
    parts = ", ".join(counted(len(each), name) for name, each in contents.items() if each)
    choice = counted(len(plans), "plan") if plans else f"more than {MOST_EXHAUSTED:,} plans"
    notes = [note for note in caveats_before(flow) if note != intact]
    notes += caveats_of_partial_failures(study)
    _, start_notes = with_warmup(study, space.leanest())
    notes += start_notes
    if study.options.lost_energy_per_mwh is None:
        notes.append("There is no price of lost output, which a search needs.")
    summary = f"No problem found: {parts}, {choice} to choose from.\n{intact}"
    return Findings(flow.demand, flow.demand - flow.intact.shed, summary, notes)


@in_turn()
def apply_state(net: Any, levels: Mapping[str, float], *, load_scale: float = 1.0) -> Any:
    """A copy of the net in one state, ready for `pp.rundcopp`. Shedding is `load.p_mw` less `res_load.p_mw`.

    Each key is a component's name, or an element and its index, as in `"line 3"` or, for one of its
    parallel circuits, `"line 3 circuit 2"`. Its level is the share of capacity left. In the copy every load
    can be shed, every source is a gen or an sgen without a cost, and each island has a slack. Solve a net
    whose switches have a `z_ohm` with `switch_rx_ratio=2`, as `rundcpp` does by default.
    """
    from mso_pandapower.adapter.outage_net import OutageNets

    if not isinstance(net, Study):
        check_is_net(net)
    study = study_of(net) if isinstance(net, Study) or len(table_of(net, TABLES[Component])) else None
    if study and study.is_graph:
        raise InputError("net: a graph has no pandapower net. Give a net, or the study of one.")
    network = study.network if study else bare_copy(net)
    problems = problems_in_net(network)
    if problems:
        raise InputError(*problems)
    if not isinstance(load_scale, Real) or not 0 < load_scale < float("inf"):
        raise InputError(f"load_scale: {load_scale!r} is out of range. Give a number above 0.")
    changed: dict[tuple[str, int, int], float] = {}
    for name, level in levels.items():
        if not isinstance(level, Real) or not 0 <= float(level) <= 1:
            raise InputError(f"levels, {name}: {level!r} is out of range. Give a share from 0 to 1.")
        key = _element(name, study.components if study else (), ElementFinder(network))
        changed[key] = min(float(level), changed.get(key, 1.0))
    return OutageNets(network).at({key: level for key, level in changed.items() if level < 1}, load_scale)


def _element(name: str, components: tuple[Component, ...], elements: ElementFinder) -> tuple[str, int, int]:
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
