"""The event loop. It can hand control back at any point, and carries on from there when called again."""

from collections.abc import Callable

from mso_pandapower.compiling.decorators import called, entry_point, inlined, source_version
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import settle_state
from mso_pandapower.simulation.kernel.accounts import pass_time
from mso_pandapower.simulation.kernel.arithmetic import greater, widened
from mso_pandapower.simulation.kernel.assignment import UNKNOWN, group_for, next_job
from mso_pandapower.simulation.kernel.boost import follow_targets
from mso_pandapower.simulation.kernel.codes import DONE, NEEDS_FLOW, NONE, OUTPUT_FULL, PAUSED, STUCK
from mso_pandapower.simulation.kernel.events import fire
from mso_pandapower.simulation.kernel.history import begin_history, reach_limit
from mso_pandapower.simulation.kernel.jobs import begin_stretch, start_job
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.shutdown import enter_state
from mso_pandapower.simulation.kernel.state_cache import find_state, store_state
from mso_pandapower.simulation.kernel.timers import ROOT, due, set_timer, wake_in_time


@inlined
def _next_event(engine: Engine, batch: Batch) -> int:
    """Move the clock to the next event and return its entity, or to the limit and return NONE."""
    run, timers = engine.run[0], engine.timers
    index = widened(run.fired)
    while True:
        # The leaf that fired is set once, after everything that its event set off.
        if index != NONE:
            set_timer(timers, index, greater(due(engine.entities[index]), run.now))
        index, at = int(timers[ROOT].entity), timers[ROOT].at
        if at >= run.until:
            index, at = NONE, run.until
        # A leaf that came up too early is set again in the next round.
        if index == NONE or due(engine.entities[index]) <= at:
            break
    run.fired = index
    if at > run.now:
        pass_time(engine, batch, at)
    return index


@called
def _advance(engine: Engine, batch: Batch) -> int:
    """After each event: settle flow and Shutdown, assign teams, and repeat until no job starts."""
    run = engine.run[0]
    while True:
        run.passes_left -= 1
        run.passes_this_instant += 1
        if run.passes_left < 0:
            return PAUSED
        if run.rows_written > run.most_rows:
            return OUTPUT_FULL
        if run.passes_this_instant > run.most_passes_an_instant:
            return STUCK
        if not run.begun:
            if run.history == run.histories:
                return DONE
            begin_history(engine, batch)
        if run.state_is_stale:
            state_row = find_state(engine, run.key, run.second_key, NONE)
            if state_row == NONE:
                return NEEDS_FLOW
            enter_state(engine, state_row)
            if run.state_is_stale:  # A tie has opened.
                continue
        job_row = next_job(engine) if run.queued_jobs else NONE
        if job_row == UNKNOWN:
            return NEEDS_FLOW
        if job_row == NONE:
            index = _next_event(engine, batch)
        else:
            index = widened(engine.waiting_jobs[job_row].entity)
        if index == NONE:
            reach_limit(engine, batch)
            continue
        entity = engine.entities[index]
        if job_row == NONE:
            work_begins = fire(engine, entity)
        else:
            work_begins = start_job(engine, entity, group_for(engine, entity, engine.waiting_jobs[job_row]))
        # It is called from here alone, so that its code is inlined only once.
        if work_begins:
            begin_stretch(engine, entity)
        if run.boosting and entity.first_member != NONE:
            follow_targets(engine, entity)
        if index != run.fired:
            wake_in_time(engine, entity)


@inlined
def _solve_wanted(engine: Engine, screen: Screen) -> int:
    """The number of points on the wanted state's curve, or DEFER. Choosing ties is left to Python."""
    run, levels = engine.run[0], engine.levels
    present_level = 0.0
    if run.wanted_without != NONE:
        present_level = levels[run.wanted_without]
        levels[run.wanted_without] = 0.0
    length = settle_state(screen, levels)
    if run.wanted_without != NONE:
        levels[run.wanted_without] = present_level
    if run.has_ties:
        for element in range(len(engine.elements)):
            intact_level = engine.elements[element].intact_level
            if length != 0 or levels[element] > intact_level:
                return DEFER
            # A tie's flag means that it is wanted, and with nothing shed none is.
            if intact_level == 0:
                screen.stopped[element] = False
    return length


def _compile(version: int) -> Callable[[Engine, Batch, Screen], int]:
    def simulate(engine: Engine, batch: Batch, screen: Screen) -> int:
        """Run until Python is needed, and return why: DONE to STUCK."""
        _ = version  # This puts it in the closure, on which numba keys its cache.
        run = engine.run[0]
        if run.answered:
            run.answered = False
            store_state(engine, batch, batch.answer_points, widened(run.answer_length), batch.answer_flags)
        while True:
            status = _advance(engine, batch)
            if status != NEEDS_FLOW or not run.flow_is_compiled:
                return status
            length = _solve_wanted(engine, screen)
            if length == DEFER:
                return NEEDS_FLOW
            run.passes_left -= run.passes_for_flow
            store_state(engine, batch, screen.points, length, screen.stopped)

    return entry_point(simulate)


simulate = _compile(source_version("flow", "simulation"))
