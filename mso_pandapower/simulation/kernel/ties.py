"""Closing and opening ties, as the load flow wants them."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import DELAY_DRAW, NONE, PHASE_ROW
from mso_pandapower.simulation.kernel.components import set_level
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import HAZARDS
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change
from mso_pandapower.simulation.kernel.sampling import draw
from mso_pandapower.simulation.kernel.state_cache import find_state_with_open, is_on_its_way, is_spare
from mso_pandapower.simulation.kernel.timers import wake_in_time


@called
def switch(engine: Engine, tie: Entity, is_wanted: bool) -> None:
    """A tie closes after its switching time, and opens as soon as it is not needed."""
    run = engine.run[0]
    tie.scheduled_at = np.inf
    if is_wanted and tie.level == 0 and not run.closes_ties_at_once:
        tie.scheduled_at = run.now + draw(engine, tie, tie.delay_law, DELAY_DRAW, 0.0)
        wake_in_time(engine, tie)
    elif not is_wanted and run.switches_first:
        run.has_spare_ties = True
    else:
        _set_tie(engine, tie, 1.0 if is_wanted else 0.0)


@only_with(HAZARDS)
def open_spare_ties(engine: Engine, untripped_row: int) -> bool:
    """Where operators switch first, a tie that others are to replace stays closed until they are.

    One whose opening drops no load does not wait, since it may lie in a loop that overloads it. False if that
    first needs a load flow.
    """
    run = engine.run[0]
    if run.state_is_stale:  # A tie has just closed, so the row is of the state before.
        return True
    ties = engine.entities[run.first_tie :]
    is_one_on_its_way = False
    for tie in ties:
        is_one_on_its_way |= is_on_its_way(engine, tie)
    if not is_one_on_its_way:
        _open(engine, NONE)
        return True
    # Each is tried alone. Then all together, since ties in parallel overload one another otherwise.
    for place in range(len(ties) + 1):
        if place < len(ties) and not is_spare(engine, ties[place]):
            continue
        opening = widened(ties[place].element) if place < len(ties) else NONE
        row = find_state_with_open(engine, opening)
        if row == NONE:
            return False
        if engine.cache[row].shed <= engine.cache[untripped_row].shed + run.tolerance:
            _open(engine, opening)
            break
    return True


@called
def _open(engine: Engine, tie_element: int) -> None:
    """This spare tie. NONE stands for all of them."""
    run = engine.run[0]
    # After one has opened, the others are judged in the state that follows.
    run.has_spare_ties = tie_element != NONE
    for tie in engine.entities[run.first_tie :]:
        if is_spare(engine, tie) and tie_element in (NONE, widened(tie.element)):
            _set_tie(engine, tie, 0.0)


@inlined
def _set_tie(engine: Engine, tie: Entity, level: float) -> None:
    if tie.level != level:
        set_level(engine, tie, level)
        log_change(engine, PHASE_ROW, tie)
