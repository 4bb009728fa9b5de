"""Which loads shed in a piece, by the rule of `flow.allocation`."""

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.shares import NEWTON_NOISE, mark_back_fed, share_shedding
from mso_pandapower.flow.kernel.steps.answers import find_answer
from mso_pandapower.flow.kernel.steps.layout import SPLIT, Series
from mso_pandapower.flow.kernel.steps.shedding import cut_off_demand, find_cut_off, put_on_screen


@called
def split_piece(series: Series, screen: Screen) -> bool:
    """Fill `shed_loads`, and the `shed` and `share` of each."""
    walk, loads = series.walk[0], series.loads
    factors = series.factors[walk.row]
    if not find_cut_off(series, screen, True):
        return False
    walk.shed_loads = 0
    if walk.shed > cut_off_demand(series, walk.row) + walk.tolerance:
        if not _share(series, screen):
            return False
        for place in range(walk.cut_off):
            loads[series.cut_off[place]].shed = 0.0
        for index in range(len(loads)):
            load = loads[index]
            if load.shed > NEWTON_NOISE * walk.tolerance:
                _list(series, index, min(load.shed / (load.peak * factors[load.column]), 1.0))
    for place in range(walk.cut_off):
        load = loads[series.cut_off[place]]
        load.shed = load.peak * factors[load.column]
        _list(series, series.cut_off[place], 1.0)
    return True


@inlined
def _list(series: Series, load: int, share: float) -> None:
    series.loads[load].share = share
    series.shed_loads[series.walk[0].shed_loads] = load
    series.walk[0].shed_loads += 1


@inlined
def _share(series: Series, screen: Screen) -> bool:
    """Set every load's `shed`."""
    walk, loads = series.walk[0], series.loads
    if len(loads) == 1:
        loads[0].shed = walk.shed
        return True
    if put_on_screen(series, screen, walk.row, True):
        walk.is_applied = False
        # As ties are chosen at the reference row, so it is there that a load is found to need one.
        is_proved = not screen.problem[0].sheds_back_fed_first or mark_back_fed(screen, series.levels)
        _set_sizes(series, screen, walk.row)
        is_proved = is_proved and share_shedding(screen, series.levels, 1.0, walk.shed, True)
        for index in range(len(loads)):
            loads[index].shed = screen.loads[index].demand * (1 - screen.loads[index].served_scale)
        _set_sizes(series, screen, walk.rows)
        if is_proved:
            return True
    first = find_answer(series, SPLIT, walk.row)
    for index in range(len(loads) if first != DEFER else 0):
        loads[index].shed = series.answer_values[first + index]
    return first != DEFER


@called
def _set_sizes(series: Series, screen: Screen, row: int) -> None:
    """Make the screen's own loads and sources those of a row. At rest they are the reference row's."""
    factors = series.factors[row]
    for index in range(len(screen.buses)):
        screen.buses[index].demand = 0.0
    for index in range(len(series.loads)):
        load = series.loads[index]
        screen.loads[index].demand = load.peak * factors[load.column]
        screen.buses[load.bus].demand += screen.loads[index].demand
    for index in range(len(series.sources)):
        screen.sources[index].capacity = (
            series.sources[index].capacity * factors[series.sources[index].column]
        )
    for index in range(len(series.units) if row < series.walk[0].rows else 0):
        screen.sources[series.units[index].source].capacity = series.units[index].discharge_mw
