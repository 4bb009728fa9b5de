"""Taking in a state: which units stop for their minimum load, and what its outages are to the margins."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import WHOLE_CURVE, trace_curve
from mso_pandapower.flow.kernel.steps.answers import find_answer
from mso_pandapower.flow.kernel.steps.layout import (
    COMMITMENT,
    HARMLESS,
    MOST_BRANCHES_OUT,
    OF_BRANCH,
    OF_SOURCE,
    Series,
    Walk,
)
from mso_pandapower.flow.kernel.topology import apply_levels

# The level of a unit that forms a grid, but has nothing to give.
NEXT_TO_NOTHING = 1e-15


@inlined
def forget_levels(walk: Walk) -> None:
    walk.is_applied = walk.knows_cut_off = walk.has_keys = False


@called
def enter_levels(series: Series, full_screen: Screen, levels: np.ndarray) -> bool:
    """`full_screen` has every source at full capacity, with its minimum load."""
    take_levels(series, levels)
    if not series.walk[0].has_min_loads:
        return True
    if series.walk[0].is_compiled:
        apply_levels(full_screen, levels)
        if trace_curve(full_screen, WHOLE_CURVE) != DEFER:
            return True
    for index in range(len(series.units)):  # Minimum loads are judged whatever the units hold.
        series.levels[series.units[index].element] = series.units[index].level
    first = find_answer(series, COMMITMENT, 0)
    if first != DEFER:
        take_levels(series, series.answer_values[first : first + len(levels)])
    return first != DEFER


@called
def take_levels(series: Series, levels: np.ndarray) -> None:
    """These must have the units off that cannot meet their minimum load."""
    walk, own = series.walk[0], series.levels
    forget_levels(walk)
    walk.is_plain, walk.lost_sources, walk.lost_mw, walk.branches_out = True, 0, 0.0, 0
    for index in range(len(levels)):
        level = own[index] = levels[index]
        element = series.elements[index]
        if level == element.intact_level or element.kind == HARMLESS:
            continue
        if element.kind == OF_SOURCE:
            series.lost[walk.lost_sources] = index
            walk.lost_sources += 1
            walk.lost_mw += element.peak_mw * (1 - level)
        elif element.kind == OF_BRANCH and level == 0 and walk.branches_out < MOST_BRANCHES_OUT:
            walk.second_out, walk.first_out = walk.first_out, element.place
            walk.branches_out += 1
        else:
            walk.is_plain = False
    for index in range(len(series.units)):
        series.units[index].level = levels[series.units[index].element]
    offer_storage(series)


@inlined
def offer_storage(series: Series) -> None:
    """A unit with nothing to give is no source, and so forms no grid unless it is restarting."""
    walk = series.walk[0]
    walk.is_at_rest = True
    for index in range(len(series.units)):
        unit = series.units[index]
        level = unit.level if unit.energy > 0 and not unit.ran_empty else 0.0
        level = NEXT_TO_NOTHING if unit.is_restarting and unit.level > 0 else level
        if level != series.levels[unit.element]:
            series.levels[unit.element] = level
            forget_levels(walk)
        has_room = unit.energy < unit.most_energy and unit.level * unit.charge_mw > 0
        unit.most_charge = unit.level * unit.charge_mw if has_room and not unit.ran_full else 0.0
        walk.is_at_rest &= not has_room
