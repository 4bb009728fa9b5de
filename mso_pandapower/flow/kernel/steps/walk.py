"""Going through time in one state: `find_piece`, then `finish_piece`, and again."""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.steps.layout import Margins, Series, Unit, Walk
from mso_pandapower.flow.kernel.steps.margins import first_in_doubt
from mso_pandapower.flow.kernel.steps.outages import offer_storage
from mso_pandapower.flow.kernel.steps.shedding import shed_in_row
from mso_pandapower.flow.kernel.steps.storage import dispatch_storage

# A time this close before a step, as a share of its length, counts as in it.
STEP_EDGE = 1e-9
# A unit that runs empty or full within so many hours of the end of a piece does so at its end.
SAME_MOMENT = 1e-9
# A look ahead ends when the tables repeat. Storage may take longer to run down, so then it goes so far.
MOST_STEPS_AHEAD = 100_000


@inlined
def step_from(hour: float, step_hours: float) -> int:
    """That in which a time begins that begins at this hour."""
    return math.floor(hour / step_hours + STEP_EDGE)


@inlined
def step_until(hour: float, step_hours: float) -> int:
    """That in which a time ends that ends at this hour."""
    return math.ceil(hour / step_hours - STEP_EDGE) - 1


@inlined
def begin_walk(walk: Walk, units: Table[Unit], hour: float) -> None:
    """After an event, and before the levels are entered."""
    walk.at = hour
    walk.step = walk.last_step = step_from(hour, walk.step_hours)
    _release(units)


@inlined
def _release(units: Table[Unit]) -> None:
    for index in range(len(units)):
        units[index].ran_empty = units[index].ran_full = units[index].is_restarting = False


@called
def find_piece(series: Series, margins: Margins, screen: Screen, end: float) -> bool:
    """The piece from `Walk.at` on, up to this hour at most."""
    walk, units = series.walk[0], series.units
    step = step_from(walk.at, walk.step_hours)
    last_step = max(step_until(end, walk.step_hours), step)
    if step != walk.last_step:
        _release(units)
    walk.step, walk.row, walk.shed = step, step % walk.rows, 0.0
    for index in range(len(units)):
        unit = units[index]
        unit.is_restarting = unit.may_restart and unit.energy == 0 and not unit.ran_empty
        unit.power = 0.0
    offer_storage(series)

    next_step = step
    if walk.is_at_rest and walk.is_plain:
        next_step = first_in_doubt(series, margins, step, last_step)
    walk.is_clear = next_step > step
    if not walk.is_clear:
        if not _solve_piece(series, screen):
            return False
        walk.is_clear = walk.is_at_rest and walk.knows_cut_off and walk.only_cuts_off and walk.cut_off == 0
        # With one row, all steps are alike. But the next frees a unit that has just run empty or full.
        is_steady = walk.rows == 1 and not _any_locked(units)
        next_step = last_step + 1 if walk.is_clear or is_steady else step + 1
    walk.until = end if next_step > last_step else next_step * walk.step_hours
    for index in range(len(units)):
        unit = units[index]
        unit.ends_at = walk.at + _hours_left(unit)
        if unit.ends_at < walk.until - SAME_MOMENT:
            walk.until = unit.ends_at
    walk.last_step = max(step_until(walk.until, walk.step_hours), step)
    return True


@inlined
def _solve_piece(series: Series, screen: Screen) -> bool:
    walk = series.walk[0]
    shed = _shed_with_storage(series, screen)
    while shed != DEFER and _give_up_restarts(series.units):
        offer_storage(series)
        shed = _shed_with_storage(series, screen)
    walk.shed = shed if shed > walk.tolerance else 0.0
    return shed != DEFER


@called
def _shed_with_storage(series: Series, screen: Screen) -> float:
    """In MW, or DEFER. It sets each unit's power."""
    walk, units = series.walk[0], series.units
    for index in range(len(units)):
        units[index].power = 0.0
    shed = shed_in_row(series, screen, walk.row, False, True)
    is_idle = walk.is_at_rest and (shed <= walk.tolerance or (walk.knows_cut_off and walk.only_cuts_off))
    if shed == DEFER or len(units) == 0 or is_idle:
        return shed
    return dispatch_storage(series, screen, walk.row, shed)


@called
def _give_up_restarts(units: Table[Unit]) -> bool:
    """An empty unit may form a grid only if it then charges, and is empty no more. True if one does not."""
    any_in_vain = False
    for index in range(len(units)):
        if units[index].is_restarting and units[index].power >= 0:
            units[index].is_restarting, any_in_vain = False, True
    return any_in_vain


@inlined
def _any_locked(units: Table[Unit]) -> bool:
    found = False
    for index in range(len(units)):
        found |= units[index].ran_empty or units[index].ran_full
    return found


@inlined
def _hours_left(unit: Unit) -> float:
    if unit.power > 0:
        return unit.energy * unit.discharge_efficiency / unit.power
    if unit.power < 0:
        return (unit.most_energy - unit.energy) / (-unit.power * unit.charge_efficiency)
    return np.inf


@inlined
def finish_piece(walk: Walk, units: Table[Unit]) -> None:
    hours = walk.until - walk.at
    for index in range(len(units)):
        unit = units[index]
        if unit.ends_at <= walk.until + SAME_MOMENT:
            unit.energy = 0.0 if unit.power > 0 else unit.most_energy
            unit.ran_empty |= unit.power > 0
            unit.ran_full |= unit.power < 0
        elif unit.power > 0:
            unit.energy = max(unit.energy - unit.power * hours / unit.discharge_efficiency, 0.0)
        else:
            unit.energy = min(unit.energy - unit.power * hours * unit.charge_efficiency, unit.most_energy)
    walk.at = walk.until


@called
def secure_from(series: Series, margins: Margins, screen: Screen, end: float) -> float:
    """`Walk.at`, if from there to `end` no more is shed than the intact system would. Else when to ask again.

    The units go on from what they hold, and are put back afterwards. A later start is no better for as long
    as they are still full. Returns minus infinity to defer.
    """
    walk, units = series.walk[0], series.units
    start = answer = walk.at
    end = min(end, (walk.step + max(walk.rows, MOST_STEPS_AHEAD if len(units) else 0)) * walk.step_hours)
    for index in range(len(units)):
        units[index].saved_energy = units[index].energy
    rested_step, counted_step, excess = walk.step, walk.step - 1, 0.0
    while answer == start and (walk.at < end or counted_step < walk.step):
        if not find_piece(series, margins, screen, end):
            answer = -np.inf
            break
        if walk.is_at_rest:
            rested_step, excess = walk.step, min(excess, 0.0) if walk.step == counted_step else 0.0
        if len(units) == 0:
            excess = walk.shed - series.intact_shed[walk.row] - walk.tolerance
        else:  # A unit runs empty within a step, so only the energies of whole steps can be compared.
            steps = walk.last_step - max(counted_step, walk.step - 1)
            allowed = (series.intact_shed[walk.row] + walk.tolerance) * walk.step_hours
            excess += walk.shed * (walk.until - walk.at) - (0.0 if walk.is_clear else allowed * steps)
        counted_step = walk.last_step
        if excess > 0:
            answer = (rested_step + 1) * walk.step_hours
        finish_piece(walk, units)
    for index in range(len(units)):
        units[index].energy = units[index].saved_energy
    return answer
