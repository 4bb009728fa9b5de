"""The event loop. It can hand control back at any point, and carries on from there when called again."""

from collections.abc import Callable

from mso_pandapower.compiling.decorators import called, entry_point, inlined, source_version
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import settle
from mso_pandapower.simulation.kernel.accounts import pass_time
from mso_pandapower.simulation.kernel.assignment import UNKNOWN, group_for, next_job
from mso_pandapower.simulation.kernel.boost import follow_targets
from mso_pandapower.simulation.kernel.codes import DONE, LOG_FULL, NEEDS_FLOW, NONE, PAUSED, STUCK
from mso_pandapower.simulation.kernel.events import fire
from mso_pandapower.simulation.kernel.history import begin_history, reach_limit
from mso_pandapower.simulation.kernel.jobs import start, work
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.shutdown import adopt
from mso_pandapower.simulation.kernel.states import find, remember
from mso_pandapower.simulation.kernel.timers import due, greater, set_timer, wake_in_time


@inlined
def _next_event(e: Engine, batch: Batch) -> int:
    """Move the clock to the next event and return its unit, or to the limit and return NONE."""
    run, timers = e.run[0], e.timers
    index = int(run.fired) + 0
    while True:
        # The leaf that fired is set once, after everything that its event set off.
        if index != NONE:
            set_timer(timers, index, greater(due(e.units[index]), run.now))
        index, at = int(timers[1].unit), timers[1].at
        if at >= run.until:
            index, at = NONE, run.until
        if index == NONE or due(e.units[index]) <= at:
            break
    run.fired = index
    if at > run.now:
        pass_time(e, batch, at)
    return index


@called
def _advance(e: Engine, batch: Batch) -> int:
    """After each event: settle flow and Shutdown, assign teams, and repeat until no job starts."""
    run = e.run[0]
    while True:
        run.budget -= 1
        run.repeats += 1
        if run.budget < 0 or run.notes > run.most_notes or run.repeats > run.most_repeats:
            return PAUSED if run.budget < 0 else LOG_FULL if run.notes > run.most_notes else STUCK
        if not run.begun:
            if run.history == run.count:
                return DONE
            begin_history(e, batch)
        if run.dirty:
            place = find(e, run.key, run.check, NONE)
            if place == NONE:
                return NEEDS_FLOW
            adopt(e, place)
            if run.dirty:
                continue
        slot = next_job(e) if run.queued else NONE
        if slot == UNKNOWN:
            return NEEDS_FLOW
        index = int(e.slots[slot].unit) + 0 if slot != NONE else _next_event(e, batch)
        if index == NONE:
            reach_limit(e, batch)
            continue
        unit = e.units[index]
        if start(e, unit, group_for(e, unit, e.slots[slot])) if slot != NONE else fire(e, unit):
            work(e, unit)
        if run.boosting and unit.first_member != NONE:
            follow_targets(e, unit)
        if index != run.fired:
            wake_in_time(e, unit)


@inlined
def _solve_wanted(e: Engine, k: Screen) -> int:
    """The number of points on the wanted state's curve, or DEFER. Choosing ties is left to the caller."""
    run = e.run[0]
    level = e.levels[run.probe] if run.probe != NONE else 0.0
    if run.probe != NONE:
        e.levels[run.probe] = 0.0
    count = settle(k, e.levels)
    if run.probe != NONE:
        e.levels[run.probe] = level
    if run.has_ties:
        for element in range(len(e.elements)):
            if count != 0 or e.levels[element] > e.elements[element].intact:
                return DEFER
            # A tie's flag means that it is wanted, and with nothing shed none is.
            k.stopped[element] &= e.elements[element].intact > 0
    return count


def _compile(version: int) -> Callable[[Engine, Batch, Screen], int]:
    def simulate(e: Engine, batch: Batch, k: Screen) -> int:
        run = e.run[0]
        if run.answered and version:
            run.answered = False
            remember(e, batch, batch.answer_points, run.answer_points + 0, batch.answer_flags)
        while True:
            status = _advance(e, batch)
            if status != NEEDS_FLOW or not run.is_compiled:
                return status
            count = _solve_wanted(e, k)
            if count == DEFER:
                return NEEDS_FLOW
            run.budget -= run.flow_cost
            remember(e, batch, k.points, count, k.stopped)

    return entry_point(simulate)


simulate = _compile(source_version("flow", "simulation"))
