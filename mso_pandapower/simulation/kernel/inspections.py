"""Inspections. Each inspected component has an inspector: an entity with its own timer and its own job.

The inspector's age is the hour itself, and its `pm_due_age` is the hour of the next inspection. Its job is PM
to the queues and the teams, but it leaves the component running.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.simulation.kernel.codes import (
    ACTIVE,
    AWAITING_PM,
    DETECTION_DRAW,
    DURATION_DRAW,
    FAILURE_DRAW,
    FIND_ROW,
    INSPECTION_ROW,
    NO_JOB,
    NONE,
    PARTIAL,
    PLANNED,
    PM,
    START_DRAW,
    TRAVELLING,
    WARNING_DRAW,
    WORSENING_DRAW,
)
from mso_pandapower.simulation.kernel.components import age_of
from mso_pandapower.simulation.kernel.counters import FINDS, INSPECTIONS, MISSED_INSPECTIONS
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.jobs import close_job
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.log import log_change, set_stage
from mso_pandapower.simulation.kernel.money import book_spend
from mso_pandapower.simulation.kernel.queues import enqueue, open_job
from mso_pandapower.simulation.kernel.sampling import draw, uniform
from mso_pandapower.simulation.kernel.teams import book_team, done_by, release_team


@only_with(RULES)
def start_inspector(engine: Engine, inspector: Entity) -> None:
    """The first inspection falls anywhere in the first interval."""
    run = engine.run[0]
    interval = engine.inspections[inspector.index - run.first_inspector].interval
    inspector.pm_due_age = run.now + interval * uniform(run, inspector, START_DRAW)


@only_with(RULES)
def fire_inspector(engine: Engine, inspector: Entity) -> bool:
    """True if a defect has been found."""
    run = engine.run[0]
    if inspector.scheduled_at > run.now:
        return _fall_due(engine, inspector)
    book_team(engine, inspector)
    if inspector.stage == TRAVELLING:
        begin_inspection(engine, inspector)
        return False
    release_team(engine, inspector)
    close_job(engine, inspector)
    return _inspect(engine, inspector)


@inlined
def _fall_due(engine: Engine, inspector: Entity) -> bool:
    inspector.pm_due_age += engine.inspections[inspector.index - engine.run[0].first_inspector].interval
    if _is_out(engine, engine.entities[inspector.component]):
        return False
    if inspector.pm_duration_law == NONE:  # It takes no time, and so no team.
        return _inspect(engine, inspector)
    if inspector.stage == NO_JOB:
        open_job(engine, inspector, PM)
        enqueue(engine, inspector)
    else:
        engine.tally[inspector.tally_start + MISSED_INSPECTIONS] += 1
    return False


@only_with(RULES)
def begin_inspection(engine: Engine, inspector: Entity) -> None:
    """The team that the inspector holds is on site. It leaves again if the component has gone out."""
    if _is_out(engine, engine.entities[inspector.component]):
        release_team(engine, inspector)
        close_job(engine, inspector)
        return
    if inspector.work_hours < 0:
        inspector.work_hours = draw(engine, inspector, inspector.pm_duration_law, DURATION_DRAW, 0.0)
    set_stage(engine, inspector, ACTIVE)
    inspector.scheduled_at = done_by(engine, engine.groups[inspector.group], PM, inspector.work_hours)


@inlined
def _is_out(engine: Engine, component: Entity) -> bool:
    """For a job, or for a planned outage of its own."""
    other = engine.entities[component.next_on_element]
    while other.index != component.index:
        if other.role == PLANNED and other.component == component.index and other.level == 0:
            return True
        other = engine.entities[other.next_on_element]
    return component.phase > PARTIAL


@called
def _inspect(engine: Engine, inspector: Entity) -> bool:
    run, component = engine.run[0], engine.entities[inspector.component]
    settings = engine.inspections[inspector.index - run.first_inspector]
    book_spend(engine, inspector.component, inspector.tally_start + INSPECTIONS, 1.0, run.now)
    notices = uniform(run, inspector, DETECTION_DRAW) < settings.detection_probability
    is_due = component.phase == AWAITING_PM or (component.phase == PARTIAL and component.job == PM)
    is_found = False
    if notices and not is_due and component.phase <= PARTIAL and component.failure_age < np.inf:
        # The warning is a function of the life's number, so every inspection of one life sees the same.
        inspector.draws[WARNING_DRAW] = component.draws[FAILURE_DRAW] + component.draws[WORSENING_DRAW]
        warning = draw(engine, inspector, settings.warning_law, WARNING_DRAW, 0.0)
        is_found = component.failure_age - age_of(engine, component) <= warning
    engine.tally[inspector.tally_start + FINDS] += is_found
    log_change(engine, FIND_ROW if is_found else INSPECTION_ROW, inspector)
    return is_found
