"""Which components are to blame for an episode, and so what begins the interruptions in it.

The outages are put back one at a time, the last declared first, each with the areas that it holds. One whose
return lowers the shedding is blamed, and stays out. A return may close a loop that overloads a closed tie,
which operators would then open.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.ties import shedding_at
from mso_pandapower.flow.kernel.topology import next_out
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import BY_PLAN, NO_CAUSE, NONE, PLANNED
from mso_pandapower.simulation.kernel.counters import (
    BLAME_SLOTS,
    EENS_INVOLVED,
    EENS_SHARE,
)
from mso_pandapower.simulation.kernel.demand import (
    INTACT_SHED,
    SCALES,
    shed_at,
    steps_of_episode,
    stretch_of_step,
)
from mso_pandapower.simulation.kernel.entity_records import Entity, FailureMode
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint, ElementState
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.load_records import Booking, LoadBooks
from mso_pandapower.simulation.kernel.loads_met import OTHER_KEYS
from mso_pandapower.simulation.kernel.protection_records import Protection
from mso_pandapower.simulation.kernel.state_cache import find_state, key_changes


@inlined
def book_blame(
    engine: Engine,
    books: LoadBooks,
    protection: Protection,
    screen: Screen,
    trial: np.ndarray,
    points: Table[CurvePoint],
    state: CachedState,
) -> bool:
    """False, with nothing booked, if it first needs the load flow of the levels that it leaves in `trial`."""
    run, booking = engine.run[0], books.booking[0]
    outages = list_outages(engine, books)
    energy, scale = run.episode_energy, 1.0
    if outages != 1 or not run.intact_never_sheds:
        energy, scale = _avoidable(run, engine.profile, points, state)
    outages, scale = outages if scale > 0 else 0, scale if booking.by_load else 1.0
    if outages > 1:
        # Trials need whole curves, and so must not find the unfinished ones.
        booking.trial_key = run.key + run.trip_key + OTHER_KEYS * np.uint64(run.solves_loads_met)
        booking.second_trial_key = run.second_key + run.second_trip_key
        shed = shed_at(points, state, scale)
        outages = _find_culprits(
            engine, books, protection, screen, trial, outages, scale, shed, run.intact_shed
        )
        if outages == DEFER:
            return False
    blame_culprits(engine, books, outages, energy)
    booking.avoidable = energy / run.episode_energy if run.episode_energy > 0 else 0.0
    return True


@inlined
def list_outages(engine: Engine, books: LoadBooks) -> int:
    """Put the elements that are out or derated at the head of `books.outages`. Returns how many."""
    outages, element = 0, next_out(engine.levels, 0)
    while element < len(engine.levels):
        if engine.elements[element].is_of_components:
            books.outages[outages], books.reliefs[element] = element, 1.0
            outages += 1
        element = next_out(engine.levels, element + 1)
    return outages


@inlined
def blame_culprits(engine: Engine, books: LoadBooks, culprits: int, energy: float) -> None:
    """So many head `books.outages`."""
    booking = books.booking[0]
    booking.cause, booking.cause_since, booking.blamed = NO_CAUSE, -np.inf, culprits
    for place in range(culprits):
        element = books.outages[place]
        first, level = widened(engine.elements[element].first_entity), engine.levels[element]
        _blame_element(engine.entities, engine.modes, booking, books.figures, first, level, energy, culprits)


def culprit_finder(shed_in_trial: Callable[..., float]) -> Callable[..., int]:
    """The search for culprits, by one way of finding what other levels would shed.

    That is handed the `solver` and the `when`, which is a load scale or the row of a step.
    """

    @inlined
    def without_harmful_ties(
        engine: Engine, booking: Booking, solver: Any, trial: np.ndarray, when: Any
    ) -> float:
        """The closed ties open, and each closes again unless that raises the shedding.

        It leaves `trial` as it was, unless it returns DEFER.
        """
        run, ties = engine.run[0], engine.entities[engine.run[0].first_tie :]
        for tie in ties:
            _change(engine.elements, booking, trial, widened(tie.element), 0.0)
        least = shed_in_trial(engine, booking, solver, trial, when)
        for tie in ties:
            if least != DEFER and tie.level > 0:
                _change(engine.elements, booking, trial, widened(tie.element), tie.level)
                shed = shed_in_trial(engine, booking, solver, trial, when)
                if shed > least + run.tolerance:
                    _change(engine.elements, booking, trial, widened(tie.element), 0.0)
                else:
                    least = shed
        if least != DEFER:
            for tie in ties:
                _change(engine.elements, booking, trial, widened(tie.element), tie.level)
        return least

    @inlined
    def find_culprits(
        engine: Engine,
        books: LoadBooks,
        protection: Protection,
        solver: Any,
        trial: np.ndarray,
        outages: int,
        when: Any,
        shed: float,
        intact_shed: float,
    ) -> int:
        """Of so many listed outages, leave those listed that are to blame. Returns how many, or DEFER."""
        run, booking, listed = engine.run[0], books.booking[0], books.outages
        for element in range(len(trial)):
            trial[element] = engine.levels[element]
        for place in range(outages - 1, -1, -1):
            element = widened(listed[place])
            _try_level(engine.entities, engine.elements, protection, booking, trial, element, 1.0)
            trial_shed = shed_in_trial(engine, booking, solver, trial, when)
            if trial_shed > shed + run.tolerance and run.first_tie < len(engine.entities):
                trial_shed = without_harmful_ties(engine, booking, solver, trial, when)
            if trial_shed == DEFER:
                return DEFER
            if trial_shed < shed - run.tolerance:
                books.reliefs[element] = min(
                    (shed - trial_shed) / max(shed - intact_shed, run.tolerance), 1.0
                )
                level = engine.levels[element]
                _try_level(engine.entities, engine.elements, protection, booking, trial, element, level)
            else:
                outages -= 1
                listed[place] = listed[outages]
        return outages

    return find_culprits


@inlined
def is_to_blame(entities: Table[Entity], entity: Entity, level: float) -> bool:
    """A planned outage is its component's doing, and a component is blamed only once."""
    return entity.level == level and (entity.role != PLANNED or entities[entity.component].level != level)


@inlined
def count_to_blame(entities: Table[Entity], first_entity: int, level: float) -> int:
    count, index = 0, first_entity
    while True:
        count += is_to_blame(entities, entities[index], level)
        index = widened(entities[index].next_on_element)
        if index == first_entity:
            return count


@called
def _shed_in_trial(
    engine: Engine, booking: Booking, screen: Screen, trial: np.ndarray, scale: float
) -> float:
    """In MW, or DEFER. A curve rounds otherwise than a solve, so the cache must not decide which is used."""
    if engine.run[0].flow_is_compiled and not screen.problem[0].has_min_loads:
        shed = shedding_at(screen, trial, scale)
        if shed != DEFER:
            return shed
    row = find_state(engine, booking.trial_key, booking.second_trial_key)
    return float(DEFER) if row == NONE else shed_at(engine.points, engine.cache[row], scale)


_find_culprits = culprit_finder(_shed_in_trial)


@called
def _avoidable(
    run: Run, profile: np.ndarray, points: Table[CurvePoint], state: CachedState
) -> tuple[float, float]:
    """The MWh that the intact system would not have lost, and the highest load scale with any, or else 0."""
    if not run.has_steps:
        shed = max(state.mean_shed - run.intact_mean_shed, 0.0)
        return shed * (run.now - run.episode_start), 1.0 if shed > 0 else 0.0
    energy = highest = 0.0
    first_step, last_step = steps_of_episode(run)
    for step in range(first_step, last_step + 1):
        column = step % profile.shape[1]
        shed = shed_at(points, state, profile[SCALES, column])
        if shed > max(run.tolerance, profile[INTACT_SHED, column]):
            start, end = stretch_of_step(run, step, first_step, last_step)
            energy += (shed - profile[INTACT_SHED, column]) * (end - start)
            highest = max(highest, profile[SCALES, column])
    return energy, highest


@called
def _try_level(
    entities: Table[Entity],
    elements: Table[ElementState],
    protection: Protection,
    booking: Booking,
    trial: np.ndarray,
    element: int,
    level: float,
) -> None:
    """An area is out while the element of any fault that holds it is."""
    holds = protection.holds
    _change(elements, booking, trial, element, level)
    for row in range(protection.clearing[0].holds):
        _change(elements, booking, trial, widened(holds[row].area), 1.0)
    for row in range(protection.clearing[0].holds):
        if trial[entities[holds[row].entity].element] < 1:
            _change(elements, booking, trial, widened(holds[row].area), 0.0)


@inlined
def _change(
    elements: Table[ElementState], booking: Booking, trial: np.ndarray, element: int, level: float
) -> None:
    if elements[element].out_hash != 0:
        key, second_key = key_changes(elements[element], trial[element], level)
        booking.trial_key += key
        booking.second_trial_key += second_key
    trial[element] = level


@called
def _blame_element(
    entities: Table[Entity],
    modes: Table[FailureMode],
    booking: Booking,
    figures: np.ndarray,
    first_entity: int,
    level: float,
    energy: float,
    outages: int,
) -> None:
    """Of the components on it, those at its level are to blame. The last of all to go out is the cause."""
    sharers = count_to_blame(entities, first_entity, level)
    index = first_entity
    while True:
        entity = entities[index]
        if is_to_blame(entities, entity, level):
            own = booking.first_blame + BLAME_SLOTS * (entity.component - booking.first_component)
            figures[own + EENS_INVOLVED] += energy
            figures[own + EENS_SHARE] += energy / (outages * sharers)
            if entity.level_since >= booking.cause_since:
                has_failed = entity.mode != NONE and modes[entity.mode].level == level
                booking.cause = entity.failure_cause if has_failed else BY_PLAN
                booking.cause_since, booking.last_out = entity.level_since, entity.element
        index = widened(entity.next_on_element)
        if index == first_entity:
            return
