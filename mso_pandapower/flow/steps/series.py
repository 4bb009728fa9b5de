"""Lay a study's factors and storage units out as a `Series`, the arrays that the compiled code works on."""

from dataclasses import replace

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.kernel.layout import Branch, Bus, Problem, Screen, Source
from mso_pandapower.flow.kernel.steps.layout import (
    HARMLESS,
    OTHER,
    Answer,
    Series,
    StepElement,
    StepLoad,
    StepSource,
    Unit,
    Walk,
)
from mso_pandapower.flow.screen import lay_out, placeholder_screen
from mso_pandapower.flow.steps.factors import Factors
from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import intact_levels

# Python answers for so many steps at once. A graph has few states, and needs it for all; a grid has many.
GRAPH_CHUNK, GRID_CHUNK = 512, 32
# The bounds on a thread's kept answers, and on their numbers.
MOST_ANSWERS = 1 << 17
MOST_ANSWER_VALUES = 1 << 22
# Blame may need an answer for each outage at once.
FEWEST_LONG_ANSWERS = 256


def step_screen(
    network: Grid | GraphNetwork, factors: Factors, tracks_shutdown: bool, doubtful: np.ndarray
) -> Screen:
    """At the reference row, and without minimum loads.

    It has no warm start, with which a step's answer would depend on the steps before it.
    """
    if isinstance(network, GraphNetwork):
        return placeholder_screen()
    screen = lay_out(replace(network, capacity=network.capacity * factors.sources_in(factors.rows)))
    screen.problem[Problem.lowest_scale] = 1.0
    screen.problem[Problem.tracks_shutdown] = tracks_shutdown
    screen.problem[Problem.has_min_loads] = False
    screen.sources[Source.min_load] = 0.0
    screen.branches[Branch.doubtful_rating] = doubtful
    return screen


def new_series(network: Grid | GraphNetwork, factors: Factors, screen: Screen) -> Series:
    """Without a base dispatch or room for answers, and with an intact system that never sheds."""
    loads, is_grid = network.loads, isinstance(network, Grid)
    settings = {
        Walk.step_hours: factors.step_hours,
        Walk.rows: factors.rows,
        Walk.chunk: GRID_CHUNK if is_grid else GRAPH_CHUNK,
        Walk.tolerance: loads.tolerance,
        Walk.is_compiled: is_grid,
        Walk.has_min_loads: bool(network.switchable),
    }
    intact = intact_levels(network.elements)
    elements = new_table(StepElement, len(intact), {StepElement.intact_level: intact})
    elements[StepElement.kind] = [OTHER if parts else HARMLESS for parts in network.element_parts]
    elements[StepElement.kind][list(getattr(network, "isolated_parts", ()))] = OTHER
    count = len(loads.demand)
    own_loads = new_table(StepLoad, count, {StepLoad.peak: loads.demand, StepLoad.column: factors.of_load})
    sources, units = new_table(StepSource, 0), new_table(Unit, 0)
    if isinstance(network, Grid):
        node_of_bus = screen.buses[Bus.node]
        own_loads[StepLoad.bus], own_loads[StepLoad.node] = network.load_bus, node_of_bus[network.load_bus]
        columns = {
            StepSource.capacity: network.capacity,
            StepSource.column: factors.of_source,
            StepSource.node: node_of_bus[network.source_bus],
        }
        sources = new_table(StepSource, len(network.capacity), columns)
        units = _units(network, node_of_bus)
        elements[StepElement.kind][units[Unit.element]] = HARMLESS
    return Series(
        walk=new_table(Walk, 1, settings),
        factors=factors.table,
        base_shares=np.zeros((0, 0), np.float32),
        source_nodes=np.zeros(0, np.int32),
        demand=factors.demand,
        intact_shed=np.zeros(factors.rows),
        levels=intact,
        elements=elements,
        loads=own_loads,
        sources=sources,
        units=units,
        lost=np.zeros(len(intact), np.int32),
        cut_off=np.zeros(count, np.int32),
        shed_loads=np.zeros(count, np.int32),
        is_fed=np.zeros(len(screen.buses), bool),
        answers=new_table(Answer, 1),
        answer_values=np.zeros(0),
    )


def own_copy(series: Series, keeps_answers: bool) -> Series:
    """For one thread. The pages of the answers are not touched until they are used."""
    changing = ("walk", "levels", "loads", "sources", "units", "lost", "cut_off", "shed_loads", "is_fed")
    series = series._replace(**{name: getattr(series, name).copy() for name in changing})
    if not keeps_answers:
        return series
    values = max(MOST_ANSWER_VALUES, FEWEST_LONG_ANSWERS * longest_answer(series))
    return series._replace(answers=new_table(Answer, 2 * MOST_ANSWERS), answer_values=np.zeros(values))


def longest_answer(series: Series) -> int:
    return max(int(series.walk[0].chunk), len(series.levels), len(series.loads) + 1, len(series.units) + 1)


def _units(grid: Grid, node_of_bus: np.ndarray) -> Table[Unit]:
    """Those that are in service, in the order in which they are used."""
    element_of = {source: element for element, source in grid.source_of.items()}
    source_of = {key: source for source, key in enumerate(grid.source_keys)}
    live = [(place, each) for place, each in enumerate(grid.storage) if ("storage", each.row) in source_of]
    live.sort(key=lambda pair: -round(pair[1].hours, 9))
    units = new_table(Unit, len(live))
    for unit, (place, store) in zip(units, live, strict=True):
        source = source_of["storage", store.row]
        unit.declared, unit.source, unit.element = place, source, element_of[source]
        unit.node = node_of_bus[grid.source_bus[source]]
        unit.may_restart = store.grid_forming and not grid.forming.all()
        unit.most_energy = store.energy_mwh
        unit.energy = unit.first_energy = store.energy_mwh * store.initial_charge
        unit.discharge_mw, unit.charge_mw = store.discharge_mw, store.charge_mw
        unit.charge_efficiency, unit.discharge_efficiency = (
            store.charge_efficiency,
            store.discharge_efficiency,
        )
    return units
