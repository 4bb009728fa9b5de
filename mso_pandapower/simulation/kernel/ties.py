"""Closing and opening ties, as the load flow wants them."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.codes import DELAY_DRAW, PHASE_ROW
from mso_pandapower.simulation.kernel.components import set_level
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change
from mso_pandapower.simulation.kernel.sampling import draw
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


@called
def open_spare_ties(engine: Engine) -> None:
    """Where operators switch first, a tie that others are to replace stays closed until they are."""
    run = engine.run[0]
    for index in range(run.first_tie, len(engine.entities)):
        if engine.entities[index].level == 0 and _is_wanted(engine, engine.entities[index]):
            return
    run.has_spare_ties = False
    for index in range(run.first_tie, len(engine.entities)):
        if not _is_wanted(engine, engine.entities[index]):
            _set_tie(engine, engine.entities[index], 0.0)


@inlined
def _is_wanted(engine: Engine, tie: Entity) -> bool:
    return engine.elements[tie.element].stopped_or_wanted


@inlined
def _set_tie(engine: Engine, tie: Entity, level: float) -> None:
    if tie.level != level:
        set_level(engine, tie, level)
        log_change(engine, PHASE_ROW, tie)
