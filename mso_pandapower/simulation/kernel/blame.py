"""Which components are to blame for an episode, and so what begins the interruptions in it.

The outages are put back one at a time, the last declared first, each with the areas that it holds. One whose
return lowers the shedding is blamed, and stays out.
"""

import numpy as np

from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.ties import shedding_at
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import BY_PLAN, NO_CAUSE, NONE, PLANNED
from mso_pandapower.simulation.kernel.counters import BLAME_SLOTS, EENS_INVOLVED, EENS_SHARE
from mso_pandapower.simulation.kernel.demand import (
    INTACT_SHED,
    SCALES,
    shed_at,
    steps_of_episode,
    stretch_of_step,
)
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.flow_records import CachedState
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.state_cache import find_state, key_changes


@inlined
def book_blame(engine: Engine, batch: Batch, screen: Screen, state: CachedState) -> bool:
    """False, with nothing booked, if the load flow of `Batch.wanted_levels` is needed first."""
    run, books = engine.run[0], batch.books
    outages = 0
    for element in range(len(engine.levels)):
        if engine.levels[element] < 1 and engine.elements[element].is_of_components:
            books.outages[outages] = element
            outages += 1
    energy, scale = run.episode_energy, 1.0
    if outages != 1 or not run.intact_never_sheds:
        energy, scale = _avoidable(engine, state)
    outages *= scale > 0
    if outages > 1:
        outages = _keep_blamed(
            engine, batch, screen, state, outages, scale if books.booking[0].by_load else 1.0
        )
        if outages == NONE:
            return False
    _share_blame(engine, books, outages, energy)
    return True


@inlined
def _avoidable(engine: Engine, state: CachedState) -> tuple[float, float]:
    """The MWh that the intact system would not have lost, and the highest load scale with any, or else 0."""
    run, profile = engine.run[0], engine.profile
    if not run.has_steps:
        shed = max(state.mean_shed - run.intact_mean_shed, 0.0)
        return shed * (run.now - run.episode_start), 1.0 if shed > 0 else 0.0
    energy = highest = 0.0
    first_step, last_step = steps_of_episode(run)
    for step in range(first_step, last_step + 1):
        column = step % profile.shape[1]
        shed = shed_at(engine.points, state, profile[SCALES, column])
        if shed > max(run.tolerance, profile[INTACT_SHED, column]):
            start, end = stretch_of_step(run, step, first_step, last_step)
            energy += (shed - profile[INTACT_SHED, column]) * (end - start)
            highest = max(highest, profile[SCALES, column])
    return energy, highest


@inlined
def _keep_blamed(
    engine: Engine, batch: Batch, screen: Screen, state: CachedState, outages: int, scale: float
) -> int:
    """Leave only the blamed in `outages`. Returns their number, or NONE for want of a load flow."""
    run, booking, listed = engine.run[0], batch.books.booking[0], batch.books.outages
    for element in range(len(engine.levels)):
        batch.wanted_levels[element] = engine.levels[element]
    booking.trial_key, booking.second_trial_key = state.key, state.second_key
    shed = shed_at(engine.points, state, scale)
    for place in range(outages - 1, -1, -1):
        element = widened(listed[place])
        _try_level(engine, batch, element, 1.0)
        row = find_state(engine, booking.trial_key, booking.second_trial_key)
        trial_shed = float(DEFER)
        if row != NONE:
            trial_shed = shed_at(engine.points, engine.cache[row], scale)
        elif run.flow_is_compiled and not screen.problem[0].has_min_loads:
            trial_shed = shedding_at(screen, batch.wanted_levels, scale)
        if trial_shed == DEFER:
            return NONE
        if trial_shed < shed - run.tolerance:
            _try_level(engine, batch, element, engine.levels[element])
        else:
            outages -= 1
            listed[place] = listed[outages]
    return outages


@inlined
def _try_level(engine: Engine, batch: Batch, element: int, level: float) -> None:
    """An area is out while the element of any fault that holds it is."""
    protection, trial = batch.protection, batch.wanted_levels
    _change(engine, batch, element, level)
    for row in range(protection.clearing[0].holds):
        _change(engine, batch, widened(protection.holds[row].area), 1.0)
    for row in range(protection.clearing[0].holds):
        if trial[engine.entities[protection.holds[row].entity].element] < 1:
            _change(engine, batch, widened(protection.holds[row].area), 0.0)


@inlined
def _change(engine: Engine, batch: Batch, element: int, level: float) -> None:
    if engine.elements[element].out_hash != 0:
        key, second_key = key_changes(engine.elements[element], batch.wanted_levels[element], level)
        batch.books.booking[0].trial_key += key
        batch.books.booking[0].second_trial_key += second_key
    batch.wanted_levels[element] = level


@inlined
def _share_blame(engine: Engine, books: LoadBooks, outages: int, energy: float) -> None:
    """Of the components on an element, those at its level are to blame. The last to go out is the cause."""
    booking = books.booking[0]
    booking.cause, latest = NO_CAUSE, -np.inf
    for place in range(outages):
        first = widened(engine.elements[books.outages[place]].first_entity)
        sharers = 0
        for is_booking in (False, True):
            index = first
            while True:
                entity = engine.entities[index]
                if _is_to_blame(engine, entity) and not is_booking:
                    sharers += 1
                elif _is_to_blame(engine, entity):
                    own = booking.first_blame + BLAME_SLOTS * (entity.component - booking.first_component)
                    books.figures[own + EENS_INVOLVED] += energy
                    books.figures[own + EENS_SHARE] += energy / (outages * sharers)
                    if entity.level_since >= latest:
                        booking.cause, latest = _cause_of(engine, entity), entity.level_since
                index = widened(entity.next_on_element)
                if index == first:
                    break


@inlined
def _is_to_blame(engine: Engine, entity: Entity) -> bool:
    """A planned outage is its component's doing, and a component is blamed only once."""
    level = engine.levels[entity.element]
    return entity.level == level and not (
        entity.role == PLANNED and engine.entities[entity.component].level == level
    )


@inlined
def _cause_of(engine: Engine, entity: Entity) -> int:
    has_failed = entity.mode != NONE and engine.modes[entity.mode].level == entity.level
    return entity.failure_cause if has_failed else BY_PLAN
