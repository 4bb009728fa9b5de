"""With time series or storage: what the outages take from the budgets, and whether a time is within them."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.steps.margins import first_over_budget
from mso_pandapower.flow.kernel.steps.walk import step_from, step_until
from mso_pandapower.simulation.kernel.codes import EPISODE_OPEN
from mso_pandapower.simulation.kernel.flow_records import ElementState
from mso_pandapower.simulation.kernel.layout import Run


@called
def follow_level(run: Run, element: ElementState, old_level: float, new_level: float) -> None:
    if element.is_unbudgeted:
        run.unbudgeted += int(new_level != element.intact_level) - int(old_level != element.intact_level)
    quanta = element.budget_mw / run.budget_quantum
    run.lost_mw += run.budget_quantum * (
        np.ceil(quanta * (1 - new_level)) - np.ceil(quanta * (1 - old_level))
    )


@inlined
def pass_steps(run: Run, budgets: np.ndarray, end: float) -> None:
    """The time until then becomes an episode, unless nothing is shed in it and no storage moves."""
    is_clear = run.unbudgeted == 0 and not (run.storage_moves or run.logging)
    if is_clear:
        first_step = step_from(run.now, run.step_hours)
        last_step = max(step_until(end, run.step_hours), first_step)
        is_clear = first_over_budget(budgets, first_step, last_step, run.lost_mw) > last_step
    if is_clear:
        run.was_shedding, run.blackout, run.forced_blackout = 0.0, False, False
    elif run.now >= 0 or run.has_storage or run.logging:
        run.episode, run.episode_start = EPISODE_OPEN, run.now
