"""The least shedding of the present levels in one step."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.steps.answers import find_answer
from mso_pandapower.flow.kernel.steps.layout import CUT_OFF, SHED_HELPED, SHED_IDLE, Series
from mso_pandapower.flow.kernel.topology import apply_levels, is_radial


@called
def put_on_screen(series: Series, screen: Screen, row: int, is_helped: bool) -> bool:
    """Give the nodes this row's demand and capacity. False if the screen cannot take the levels.

    With `is_helped`, each storage unit that has anything to give is a source.
    """
    walk, problem, nodes = series.walk[0], screen.problem[0], screen.nodes
    if not walk.is_applied:
        walk.is_applied, walk.is_solvable = True, False
        if walk.is_compiled:
            apply_levels(screen, series.levels)
            walk.is_solvable = prepare(screen, 1.0)
            _find_running(series, screen)
    if not walk.is_solvable:
        return False
    factors = series.factors[row]
    for index in range(len(nodes)):
        nodes[index].demand = nodes[index].capacity = nodes[index].firm = 0.0
    for index in range(len(screen.buses) if problem.has_dclines else 0):
        nodes[screen.buses[index].node].demand += screen.buses[index].fixed_loss
    for index in range(len(series.loads)):
        load = series.loads[index]
        nodes[load.node].demand += load.peak * factors[load.column]
    for index in range(len(series.sources)):
        source = series.sources[index]
        nodes[source.node].capacity += min(source.running * factors[source.column], problem.unlimited)
    for index in range(len(series.units) if is_helped else 0):
        nodes[series.units[index].node].capacity += series.sources[series.units[index].source].running
    for place in range(series.base_shares.shape[1]):
        nodes[series.source_nodes[place]].usual_share = series.base_shares[row, place]
    return True


@inlined
def _find_running(series: Series, screen: Screen) -> None:
    first_source = len(screen.buses) + len(screen.branches)
    for index in range(len(series.sources)):
        level, bus = screen.part_level[first_source + index], screen.sources[index].bus
        runs = level > 0 and screen.part_level[bus] > 0 and screen.buses[bus].energised
        series.sources[index].running = series.sources[index].capacity * level if runs else 0.0


@inlined
def cut_off_demand(series: Series, row: int) -> float:
    demand = 0.0
    for place in range(series.walk[0].cut_off):
        load = series.loads[series.cut_off[place]]
        demand += load.peak * series.factors[row, load.column]
    return demand


@called
def find_cut_off(series: Series, screen: Screen, may_ask: bool) -> bool:
    """Which loads no source reaches, and whether they are all that is ever shed.

    Without loops or reactances, less load or more capacity never sheds more. So the reference row tells.
    """
    walk, problem = series.walk[0], screen.problem[0]
    if walk.knows_cut_off:
        return True
    walk.cut_off, walk.only_cuts_off = 0, False
    if put_on_screen(series, screen, walk.rows, False) and not problem.has_dclines:
        for index in range(problem.island_count):
            series.is_fed[index] = False
        for index in range(len(screen.buses)):
            series.is_fed[screen.buses[index].island] |= screen.buses[index].supplied
        for index in range(len(series.loads)):
            if not series.is_fed[screen.buses[series.loads[index].bus].island]:
                series.cut_off[walk.cut_off] = index
                walk.cut_off += 1
        if (problem.transport or is_radial(screen)) and least_shedding(screen, 1.0, False):
            walk.only_cuts_off = problem.shed <= cut_off_demand(series, walk.rows) + problem.noise
    else:
        first = find_answer(series, CUT_OFF, 0) if may_ask else DEFER
        if first == DEFER:
            return False
        for index in range(len(series.loads)):
            if series.answer_values[first + index] > 0:
                series.cut_off[walk.cut_off] = index
                walk.cut_off += 1
        walk.only_cuts_off = series.answer_values[first + len(series.loads)] > 0
    walk.knows_cut_off = True
    return True


@called
def shed_in_row(series: Series, screen: Screen, row: int, is_helped: bool, may_ask: bool) -> float:
    """In MW, or DEFER."""
    walk = series.walk[0]
    is_known = find_cut_off(series, screen, may_ask and not screen.problem[0].has_dclines)
    if is_known and walk.only_cuts_off:
        return cut_off_demand(series, row)
    if put_on_screen(series, screen, row, is_helped) and least_shedding(screen, 1.0, False):
        return screen.problem[0].shed
    if not (may_ask and find_cut_off(series, screen, True)):
        return float(DEFER)
    first = find_answer(series, SHED_HELPED if is_helped else SHED_IDLE, row - row % walk.chunk)
    return float(DEFER) if first == DEFER else series.answer_values[first + row % walk.chunk]
