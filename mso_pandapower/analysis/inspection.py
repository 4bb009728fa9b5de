"""What can be said about a study before any history is run."""

from collections.abc import Iterable, Iterator

import numpy as np

from mso_pandapower.analysis.estimates import spell
from mso_pandapower.analysis.wording import counted
from mso_pandapower.common.errors import collecting_warnings, some
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.checks import caveats_in
from mso_pandapower.model.time_notes import caveats_of_time


def intact_in_words(flow: LoadFlow) -> str:
    unit, shed = "" if flow.study.is_graph else " MW", flow.intact.shed
    demand = f"{spell(flow.demand)[0]}{unit}"
    if shed <= flow.tolerance:
        return f"The intact system serves all of its peak demand of {demand}."
    return (
        f"The intact system already sheds {shed:,.4g}{unit} of its peak demand of {demand}: "
        f"{'; '.join(_causes(flow, unit))}. That counts as lost energy under every plan."
    )


def _causes(flow: LoadFlow, unit: str) -> Iterator[str]:
    network, loads, levels = flow.network, flow.network.loads, flow.solver.intact
    pool, capacity = network.pools(levels)
    cut_off = capacity[pool] == 0
    limits, branches, sources, followers = "capacities and efficiencies", "", "", []
    if isinstance(network, Grid):
        with collecting_warnings():  # They were given when the state was first solved.
            tight, exhausted = flow.solver.binding(levels)
        limits = "the ratings of branches" if len(tight) else "one-way dclines"
        tight = tight if len(tight) else np.flatnonzero(network.is_dcline)
        branches = _in_brackets(network.branch_names[branch] for branch in tight)
        sources = _in_brackets(network.source_names[source] for source in exhausted)
        energised = network.condition(levels).energised
        followers = np.array(network.source_names)[~energised[network.source_bus]].tolist()
    if cut_off.any():
        yield f"no {'grid-forming ' * bool(followers)}source reaches {some(loads.labels[cut_off])}"
        if followers:
            yield f"{some(followers)} cannot run without one, unless the column grid_forming says so"
    short = float(np.maximum(np.bincount(pool, loads.demand * ~cut_off, len(capacity)) - capacity, 0).sum())
    if short > flow.tolerance:
        yield f"the sources fall short by {short:,.4g}{unit}{sources}"
    least = flow.solver.shedding(levels)[0]
    if (held := least - short - loads.demand[cut_off].sum()) > flow.tolerance:
        spent = f", with sources at their limit{sources}" if sources and short <= flow.tolerance else ""
        yield f"{limits} hold back {held:,.4g}{unit}{branches}{spent}"
    if (rest := flow.intact.shed - least) > flow.tolerance:
        off = np.flatnonzero(flow.intact.levels < levels) if isinstance(network, Grid) else ()
        stopped = _in_brackets(str(flow.elements[element]) for element in off)
        yield f"minimum loads{' and own consumption' * flow.study.is_graph} cost {rest:,.4g}{unit}{stopped}"


def _in_brackets(names: Iterable[str]) -> str:
    listed = some(dict.fromkeys(names), 12)
    return f" ({listed})" if listed else ""


def caveats_before(flow: LoadFlow) -> Iterator[str]:
    study = flow.study
    if flow.intact.shed > flow.tolerance:
        yield intact_in_words(flow)
        if isinstance(flow.network, Grid) and flow.network.rated_by_base.any():
            yield from flow.bases_that_bind(flow.intact.levels, flow.network.rated_by_base)
    if placeholders := sum(component.is_placeholder for component in study.components):
        yield (
            f"Outage data are typical placeholders, not this system's own, for {placeholders:,} of "
            f"{counted(len(study.components), 'component')}. Put in your own, and change their source."
        )
    yield from caveats_in(study)
    yield from caveats_of_time(study)
    if not study.is_graph:
        from mso_pandapower.adapter.notes import notes_on

        yield from notes_on(study.network, flow.elements, study.options.flow)
    if study.ties and not flow.ties:
        yield "Ties do nothing on a copper plate."
    unknown = np.isnan(flow.network.loads.customers)
    if unknown.any() and not unknown.all():
        names = flow.network.loads.labels[unknown]
        yield f"SAIFI and SAIDI leave out the loads without customers: {some(names)}."
