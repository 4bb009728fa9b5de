"""What can be said about a study before any history is run."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.protection_notes import protection_caveats, protection_notes
from mso_pandapower.analysis.step_notes import intact_steps_in_words, step_caveats
from mso_pandapower.analysis.weather_notes import all_weather_rates, weather_caveats
from mso_pandapower.common.errors import collecting_warnings, short_list
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.checks import caveats_in, caveats_of_partial_failures
from mso_pandapower.model.spec import fold
from mso_pandapower.model.time_notes import caveats_of_time
from mso_pandapower.wording.amounts import counted, number


def intact_in_words(flow: LoadFlow) -> str:
    if flow.steps:
        return intact_steps_in_words(flow)
    unit = "" if flow.study.is_graph else " MW"
    shed = flow.intact.shed
    demand = f"{number(flow.demand)}{unit}"
    if shed <= flow.tolerance:
        return f"The intact system serves all of its peak demand of {demand}."
    return (
        f"The intact system already sheds {shed:,.4g}{unit} of its peak demand of {demand}: "
        f"{'; '.join(_causes(flow, unit))}. That counts as lost energy under every plan."
    )


class _Bottlenecks(NamedTuple):
    """What keeps the intact system from serving more. Only a grid has names to give."""

    limits: str
    branches: Sequence[str] = ()
    exhausted_sources: Sequence[str] = ()
    # Sources that cannot run, since no grid-forming one reaches them.
    dead_sources: Sequence[str] = ()


def _bottlenecks(flow: LoadFlow) -> _Bottlenecks:
    network, levels = flow.network, flow.solver.intact
    if not isinstance(network, Grid):
        return _Bottlenecks("capacities and efficiencies")
    with collecting_warnings():  # They were given when the state was first solved.
        tight, exhausted = flow.solver.binding(levels)
    limits = "the ratings of branches"
    if not len(tight):
        limits = "one-way dclines"
        tight = np.flatnonzero(network.is_dcline)
    energised = network.condition(levels).energised
    return _Bottlenecks(
        limits,
        branches=[network.branch_names[branch] for branch in tight],
        exhausted_sources=[network.source_names[source] for source in exhausted],
        dead_sources=np.array(network.source_names)[~energised[network.source_bus]].tolist(),
    )


def _causes(flow: LoadFlow, unit: str) -> Iterator[str]:
    """Why the intact system sheds load. Each cause accounts for what those before it leave."""
    loads, levels = flow.network.loads, flow.solver.intact
    pool, capacity = flow.network.pools(levels)
    cut_off = capacity[pool] == 0
    bottlenecks = _bottlenecks(flow)
    sources = _in_brackets(bottlenecks.exhausted_sources)

    if cut_off.any() and bottlenecks.dead_sources:
        yield f"no grid-forming source reaches {short_list(loads.labels[cut_off])}"
        dead = short_list(bottlenecks.dead_sources)
        yield f"{dead} cannot run without one, unless the column grid_forming says so"
    elif cut_off.any():
        yield f"no source reaches {short_list(loads.labels[cut_off])}"

    pool_demand = np.bincount(pool, np.where(cut_off, 0.0, loads.demand), len(capacity))
    shortfall = float(np.maximum(pool_demand - capacity, 0).sum())
    if shortfall > flow.tolerance:
        yield f"the sources fall short by {shortfall:,.4g}{unit}{sources}"

    least_shed = flow.solver.shedding(levels)[0]
    held_back = least_shed - shortfall - loads.demand[cut_off].sum()
    if held_back > flow.tolerance:
        spent = f", with sources at their limit{sources}" if sources and shortfall <= flow.tolerance else ""
        branches = _in_brackets(bottlenecks.branches)
        yield f"{bottlenecks.limits} hold back {held_back:,.4g}{unit}{branches}{spent}"

    rest = flow.intact.shed - least_shed
    if rest > flow.tolerance:
        off = np.flatnonzero(flow.intact.levels < levels) if isinstance(flow.network, Grid) else ()
        stopped = _in_brackets(str(flow.elements[element]) for element in off)
        cause = "minimum loads and own consumption" if flow.study.is_graph else "minimum loads"
        yield f"{cause} cost {rest:,.4g}{unit}{stopped}"


def _in_brackets(names: Iterable[str]) -> str:
    listed = short_list(dict.fromkeys(names), 12)
    return f" ({listed})" if listed else ""


def caveats_before(flow: LoadFlow) -> Iterator[str]:
    study = flow.study
    if flow.steps:
        yield from step_caveats(flow)
    elif flow.intact.shed > flow.tolerance:
        yield intact_in_words(flow)
        if isinstance(flow.network, Grid) and flow.network.rated_by_base.any():
            yield from flow.doubtful_rating_caveats(flow.intact.levels, flow.network.rated_by_base)
    placeholders = sum(component.is_placeholder for component in study.components)
    if placeholders:
        yield (
            f"Outage data are typical placeholders, not this system's own, for {placeholders:,} of "
            f"{counted(len(study.components), 'component')}. Put in your own, and change their source."
        )
    yield from caveats_in(study)
    yield from caveats_of_time(study)
    yield from protection_caveats(flow)
    yield from weather_caveats(study)
    yield from _sector_caveats(flow)
    if not study.is_graph:
        from mso_pandapower.adapter.notes import notes_on

        units = [unit.index or 0 for unit in study.storage_units]
        model, has_series = study.options.flow, study.series is not None
        yield from notes_on(study.network, flow.elements, model, storage_rows=units, has_series=has_series)
    if study.ties and not flow.ties:
        yield "Ties do nothing on a copper plate."
    unknown = np.isnan(flow.network.loads.customers)
    if unknown.any() and not unknown.all():
        names = flow.network.loads.labels[unknown]
        yield f"SAIFI and SAIDI leave out the loads without customers: {short_list(names)}."


def _sector_caveats(flow: LoadFlow) -> Iterator[str]:
    study = flow.study
    named = set(map(fold, flow.network.loads.sector))
    if unused := [sector.name for sector in study.sectors if fold(sector.name) not in named]:
        yield f"No load names the sector {short_list(unused)}. Put its name in the loads' column sector."
    if unpriced := unpriced_loads(flow):
        yield f"With no lost_energy_per_mwh, the loads without a sector cost nothing: {unpriced}."


def unpriced_loads(flow: LoadFlow) -> str:
    """In a study with sectors, a short list of the loads whose lost output has no price."""
    study, loads = flow.study, flow.network.loads
    if not study.sectors or study.options.lost_energy_per_mwh is not None:
        return ""
    return short_list(loads.labels[np.array(loads.sector) == ""])


def unmeasurable_targets(flow: LoadFlow) -> Iterator[str]:
    study = flow.study
    for name in ("saidi", "saifi"):
        if getattr(study.search.targets, name, None) is None:
            continue
        where = f"search, targets, {name}"
        if not flow.network.loads.has_customers:
            yield (
                f"{where}: no load has customers, so there is no {name.upper()}. Give the loads a column "
                "customers, or cap eens or lole."
            )
        elif not study.splits_loads:
            yield f"{where}: the peak method gives no {name.upper()}. Use the chronological method."


def notes_before(flow: LoadFlow) -> Iterator[str]:
    """These go with the results, but are no warnings."""
    yield from caveats_of_partial_failures(flow.study)
    yield from protection_notes(flow)
    yield from all_weather_rates(flow.study)
