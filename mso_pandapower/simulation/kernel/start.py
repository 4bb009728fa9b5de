"""The state in which a history finds a component."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.boost import end_life, follow_targets
from mso_pandapower.simulation.kernel.codes import (
    CM,
    DIAGNOSIS,
    DURATION_DRAW,
    FAILED,
    IDLE,
    NO_JOB,
    NONE,
    PM,
    START_DRAW,
    SUSPENDED,
    WORKING,
)
from mso_pandapower.simulation.kernel.components import (
    age_of,
    draw_life,
    enter_mode,
    follow_shutdown,
    set_phase,
)
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.notes import set_stage
from mso_pandapower.simulation.kernel.queues import enqueue, open_job
from mso_pandapower.simulation.kernel.sampling import draw, uniform
from mso_pandapower.simulation.kernel.stores import has_spare
from mso_pandapower.simulation.kernel.tilts import boost_start
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def start_component(e: Engine, batch: Batch, unit: Record) -> None:
    run, low, high = e.run[0], int(unit.first_start), int(unit.last_start) - 1
    number = 0.0
    if low < high or batch.starts[low].span > 0:
        number = uniform(run, unit, START_DRAW)
        if unit.first_member != NONE:
            number = boost_start(e, unit, number)
        # Most are in the first row, where there are few.
        while low < high and batch.starts[low].reached < number:
            middle = (low + high) >> 1
            if batch.starts[middle].reached < number:
                low = middle + 1
            else:
                low, high = low + 1, middle
    start = batch.starts[low]
    further = 0.0
    if start.span > 0:  # By the same number, so that a stretch of numbers is a stretch of ages.
        below = batch.starts[low - 1].reached if low > unit.first_start else 0.0
        further = start.span * min((number - below) / max(start.reached - below, 1e-300), 1.0)
    if unit.age_follows_pm:
        unit.given_age = max(start.age - start.since_pm, 0.0) + unit.given_since_pm
    draw_life(e, unit, start.age + further, start.since_pm + further)
    unit.offset = run.now - unit.age
    if start.phase != WORKING:
        _start_down(e, unit, start)


@called
def _start_down(e: Engine, unit: Record, start: Record) -> None:
    """A steady start in the middle of a job, which then needs a team like any other."""
    phase, level = IDLE, 0.0
    if start.job != PM:
        if unit.first_member != NONE:
            end_life(e, unit, False)
        found = enter_mode(e, unit, unit.first_mode + start.mode)
        if start.job == NONE or (found == FAILED and start.phase != IDLE):
            phase, level = found, e.modes[unit.mode].level
    if start.job != NONE:
        open_job(e, unit, start.job)
        unit.diagnosed = start.job == CM and start.phase != DIAGNOSIS
    if start.job == PM:
        _start_in_pm(e, unit, start)
    elif start.phase != IDLE and start.rest != NONE:
        unit.work = draw(e, unit, start.rest, START_DRAW, 0.0)
    set_phase(e, unit, phase, level)
    if start.phase == IDLE and not has_spare(e, unit, False):
        set_stage(e, unit, SUSPENDED)
        if start.rest != NONE:
            unit.job_at = e.run[0].now + draw(e, unit, start.rest, START_DRAW, 0.0)
    elif start.job != NONE:
        enqueue(e, unit)


@inlined
def _start_in_pm(e: Engine, unit: Record, start: Record) -> None:
    """The PM needs no spare, or is before or after the need for one, each by its share of the hours."""
    is_idle, unit.pm_age = start.phase == IDLE, np.inf
    hours = draw(
        e, unit, unit.pm_duration if is_idle or start.rest == NONE else start.rest, DURATION_DRAW, 0.0
    )
    chance, before = uniform(e.run[0], unit, START_DRAW), unit.pm_fraction
    if not is_idle and chance < unit.pm_spare_probability * before:
        # The rest is a share of the whole duration, which is known to be longer than what is left of it.
        whole = draw(e, unit, unit.pm_duration, DURATION_DRAW, hours)
        unit.work, unit.rest = before * hours, (1 - before) * whole
    else:
        unit.work = hours * (1 - before if is_idle or chance < unit.pm_spare_probability else 1.0)


@called
def set_given_clocks(e: Engine, unit: Record) -> None:
    """At hour 0. A component that the warm-up has left with a job goes on with it."""
    if unit.phase != WORKING or unit.stage != NO_JOB:
        return
    age = age_of(e, unit)
    since_pm = unit.given_since_pm if unit.given_since_pm >= 0 else age - unit.pm_origin
    if unit.first_member != NONE:
        end_life(e, unit, False)
    unit.offset = np.inf
    draw_life(e, unit, unit.given_age if unit.given_age >= 0 else age, since_pm)
    follow_shutdown(e, unit)
    if e.run[0].boosting:
        follow_targets(e, unit)
    wake_in_time(e, unit)
