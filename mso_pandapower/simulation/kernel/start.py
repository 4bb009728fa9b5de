"""The state in which a history finds a component."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.boost import end_life, follow_targets
from mso_pandapower.simulation.kernel.boosted_draws import boost_start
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
from mso_pandapower.simulation.kernel.entity_records import Entity, StartState
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import set_stage
from mso_pandapower.simulation.kernel.queues import enqueue, open_job
from mso_pandapower.simulation.kernel.sampling import draw, uniform
from mso_pandapower.simulation.kernel.stores import NOT_CARRIED, obtain_spare
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def start_component(engine: Engine, starts: Table[StartState], entity: Entity) -> None:
    run = engine.run[0]
    row, last_row = widened(entity.first_start), widened(entity.end_start) - 1
    number = 0.0
    if row < last_row or starts[row].span > 0:
        number = uniform(run, entity, START_DRAW)
        if entity.first_member != NONE:
            number = boost_start(engine, entity, number)
        row = _pick_start(starts, row, last_row, number)
    start = starts[row]
    further = 0.0
    if start.span > 0:  # By the same number, so that a stretch of numbers is a stretch of ages.
        below = starts[row - 1].cumulative_chance if row > entity.first_start else 0.0
        further = start.span * min((number - below) / max(start.cumulative_chance - below, 1e-300), 1.0)
    if entity.age_follows_pm:
        entity.given_age = max(start.age - start.since_pm, 0.0) + entity.given_since_pm
    draw_life(engine, entity, start.age + further, start.since_pm + further)
    entity.age_offset = run.now - entity.age
    if start.phase != WORKING:
        _start_down(engine, entity, start)


@inlined
def _pick_start(starts: Table[StartState], low: int, high: int, number: float) -> int:
    """The first of these rows whose cumulative chance reaches the number.

    Each round of the bisection tries the lowest row too, since with few rows that is mostly the one.
    """
    while low < high and starts[low].cumulative_chance < number:
        middle = (low + high) >> 1
        if starts[middle].cumulative_chance < number:
            low = middle + 1
        else:
            low, high = low + 1, middle
    return low


@called
def _start_down(engine: Engine, entity: Entity, start: StartState) -> None:
    """A steady start in the middle of a job, which then needs a team like any other."""
    phase, level = IDLE, 0.0
    if start.job != PM:
        if entity.first_member != NONE:
            end_life(engine, entity, False)
        failed_phase = enter_mode(engine, entity, entity.first_mode + start.mode)
        if start.job == NONE or (failed_phase == FAILED and start.phase != IDLE):
            phase, level = failed_phase, engine.modes[entity.mode].level
    if start.job != NONE:
        open_job(engine, entity, start.job)
        entity.diagnosed = start.job == CM and start.phase != DIAGNOSIS
    if start.job == PM:
        _start_in_pm(engine, entity, start)
    elif start.phase != IDLE and start.remainder_law != NONE:
        entity.work_hours = draw(engine, entity, start.remainder_law, START_DRAW, 0.0)
    set_phase(engine, entity, phase, level)
    if start.phase == IDLE and not obtain_spare(engine, entity, NOT_CARRIED):
        set_stage(engine, entity, SUSPENDED)
        if start.remainder_law != NONE:
            hours_left = draw(engine, entity, start.remainder_law, START_DRAW, 0.0)
            entity.scheduled_at = engine.run[0].now + hours_left
    elif start.job != NONE:
        enqueue(engine, entity)


@inlined
def _start_in_pm(engine: Engine, entity: Entity, start: StartState) -> None:
    """The PM needs no spare, or is before or after the need for one, each by its share of the hours."""
    entity.pm_due_age = np.inf
    awaits_spare = start.phase == IDLE
    law = entity.pm_duration_law if awaits_spare or start.remainder_law == NONE else start.remainder_law
    hours = draw(engine, entity, law, DURATION_DRAW, 0.0)
    number = uniform(engine.run[0], entity, START_DRAW)
    before = entity.pm_share_before_spare
    if not awaits_spare and number < entity.pm_spare_probability * before:
        # The rest is a share of the whole duration, which is known to be longer than what is left of it.
        whole = draw(engine, entity, entity.pm_duration_law, DURATION_DRAW, hours)
        entity.work_hours = before * hours
        entity.hours_after_spare = (1 - before) * whole
    elif awaits_spare or number < entity.pm_spare_probability:
        entity.work_hours = hours * (1 - before)
    else:
        entity.work_hours = hours


@only_with(RULES)
def set_given_clocks(engine: Engine, entity: Entity) -> None:
    """At hour 0. A component that the warm-up has left with a job goes on with it."""
    if entity.phase != WORKING or entity.stage != NO_JOB:
        return
    age = age_of(engine, entity)
    since_pm = entity.given_since_pm if entity.given_since_pm >= 0 else age - entity.last_pm_age
    if entity.first_member != NONE:
        end_life(engine, entity, False)
    entity.age_offset = np.inf
    draw_life(engine, entity, entity.given_age if entity.given_age >= 0 else age, since_pm)
    follow_shutdown(engine, entity)
    if engine.run[0].boosting:
        follow_targets(engine, entity)
    wake_in_time(engine, entity)
