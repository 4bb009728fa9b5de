"""The event loop. It can hand control back at any point, and carries on from there when called again."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined, only_with
from mso_pandapower.compiling.entry_points import with_features
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.shares import ANY_SCALE, share_shedding
from mso_pandapower.flow.kernel.state import WHOLE_CURVE, settle_state
from mso_pandapower.simulation.kernel.accounts import pass_time
from mso_pandapower.simulation.kernel.arithmetic import greater, widened
from mso_pandapower.simulation.kernel.assignment import UNKNOWN, group_for, next_job
from mso_pandapower.simulation.kernel.blame import book_blame
from mso_pandapower.simulation.kernel.boost import follow_targets
from mso_pandapower.simulation.kernel.codes import (
    COMPONENT,
    DONE,
    EPISODE_BOOKED,
    EPISODE_OPEN,
    NEEDS_BOOKING,
    NEEDS_FLOW,
    NEEDS_LOADS,
    NEEDS_SPLIT,
    NO_EPISODE,
    NONE,
    NOT_MET,
    OUTPUT_FULL,
    PAUSED,
    STUCK,
)
from mso_pandapower.simulation.kernel.demand import shed_at
from mso_pandapower.simulation.kernel.episodes import Episode, book_loads
from mso_pandapower.simulation.kernel.events import fire
from mso_pandapower.simulation.kernel.features import DETAILS, FEATURES
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint
from mso_pandapower.simulation.kernel.harm import book_harm
from mso_pandapower.simulation.kernel.hazards import follow_hazards, start_hazards
from mso_pandapower.simulation.kernel.history import begin_history, reach_limit
from mso_pandapower.simulation.kernel.inspections import begin_inspection
from mso_pandapower.simulation.kernel.jobs import begin_stretch, start_job
from mso_pandapower.simulation.kernel.layout import Batch, Engine, KeptStates, Run
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.loads_met import count_episode
from mso_pandapower.simulation.kernel.plate import plate_keys
from mso_pandapower.simulation.kernel.protection_records import Protection
from mso_pandapower.simulation.kernel.shutdown import enter_state
from mso_pandapower.simulation.kernel.split_cache import store_split
from mso_pandapower.simulation.kernel.state_cache import (
    find_state,
    find_tripped_state,
    store_state,
    write_wanted_levels,
)
from mso_pandapower.simulation.kernel.ties import open_spare_ties
from mso_pandapower.simulation.kernel.timers import ROOT, due, set_timer, wake_in_time


@inlined
def _next_event(engine: Engine, kept: KeptStates) -> int:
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
        pass_time(engine, kept, at)
    return index


@inlined
def advance(engine: Engine, batch: Batch) -> int:
    """After each event: settle flow and Shutdown, assign teams, and repeat until no job starts.

    Each entry point calls it from one place. A real call would cost as much as several events.
    """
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
            begin_history(engine, batch.new_entities, batch.starts)
            if run.has_hazards:
                start_hazards(engine, batch.protection, batch.weather)
        if run.state_is_stale and not run.ignores_states:
            key, second_key = plate_keys(run) if run.is_plate else (run.key, run.second_key)
            state_row = untripped_row = find_state(engine, key, second_key)
            if run.trips > 0 and untripped_row != NONE:
                state_row = find_tripped_state(engine)
            if state_row == NONE:
                return NEEDS_FLOW
            enter_state(engine, state_row, untripped_row)
            if run.has_spare_ties and not open_spare_ties(engine, untripped_row):
                run.state_is_stale = True  # So that it comes here again.
                return NEEDS_FLOW
            if run.state_is_stale:  # A tie has opened or closed.
                continue
        job_row, index = NONE, widened(run.fired)
        if run.episode == NO_EPISODE:
            job_row = next_job(engine) if run.queued_jobs else NONE
            if job_row == UNKNOWN:
                return NEEDS_FLOW
            index = (
                _next_event(engine, batch.kept)
                if job_row == NONE
                else widened(engine.waiting_jobs[job_row].entity)
            )
        if run.episode == EPISODE_OPEN:  # The event waits until the time before it is booked.
            return NEEDS_BOOKING
        run.episode = NO_EPISODE
        if index == NONE:
            reach_limit(engine, batch.sums, batch.books)
            continue
        entity = engine.entities[index]
        if job_row == NONE:
            work_begins = fire(engine, entity)
        else:
            work_begins = start_job(engine, entity, group_for(engine, entity, engine.waiting_jobs[job_row]))
        # It is called from here alone, so that its code is inlined only once.
        if work_begins and entity.role == COMPONENT:
            begin_stretch(engine, entity)
        elif work_begins:
            begin_inspection(engine, entity)
        if run.has_hazards:
            index = follow_hazards(engine, batch.protection, batch.weather, index)
            entity = engine.entities[index]
        if run.boosting and entity.first_member != NONE:
            follow_targets(engine, entity)
        if index != run.fired:
            wake_in_time(engine, entity)


@only_with(DETAILS)
def _book_episode(
    engine: Engine,
    books: LoadBooks,
    protection: Protection,
    screen: Screen,
    wanted_levels: np.ndarray,
    points: Table[CurvePoint],
    state: CachedState,
) -> int:
    """DONE; or NEEDS_FLOW for `wanted_levels`; or NEEDS_SPLIT. Called again, it carries on."""
    run, booking = engine.run[0], books.booking[0]
    episode = Episode(engine.run, engine.profile, points, engine.tally)
    run.passes_this_instant = 0
    if (
        booking.finds_causes
        and not booking.has_cause
        and not book_blame(engine, books, protection, screen, wanted_levels, points, state)
    ):
        return NEEDS_FLOW
    booking.has_cause = True
    is_same_state = False
    while booking.by_load and not book_loads(episode, books, state):
        scale = booking.wanted_scale
        shed = state.shed if scale == ANY_SCALE else shed_at(points, state, scale)
        if not (run.flow_is_compiled and share_shedding(screen, engine.levels, scale, shed, is_same_state)):
            return NEEDS_SPLIT
        is_same_state = True
        for index in range(len(books.loads)):
            books.served_scales[index] = screen.loads[index].served_scale
        store_split(books, state)
        run.passes_left -= run.passes_for_flow
    if booking.keeps_harm:
        book_harm(engine, books, run.episode_start, run.now, run.episode_energy, run.episode_hours)
    booking.has_cause, booking.booked = False, 0
    # No event ends the moment before hour 0.
    run.episode = EPISODE_BOOKED if run.now > 0 else NO_EPISODE
    run.met_stage = NOT_MET
    return DONE


@inlined
def _is_met(run: Run) -> bool:
    """Whether the open episode has a curve of its own."""
    return run.solves_loads_met and run.met_stage != NOT_MET


@inlined
def keep_answer(engine: Engine, batch: Batch) -> None:
    """The state that Python has just solved, if it has."""
    run = engine.run[0]
    if run.answered:
        run.answered, length = False, widened(run.answer_length)
        store_state(
            engine, batch.cache_usage[0], batch.tracked, batch.answer_points, length, batch.answer_flags
        )


@with_features(*FEATURES)
def simulate(engine: Engine, batch: Batch, screen: Screen) -> int:
    """Run until Python is needed, and return why: DONE to NEEDS_SPLIT, or NEEDS_LOADS."""
    run, booking, usage = engine.run[0], batch.books.booking[0], batch.cache_usage[0]
    keep_answer(engine, batch)
    if booking.answered:
        booking.answered = False
        store_split(batch.books, batch.met.state[0] if _is_met(run) else engine.cache[run.state])
    while True:
        status, depth = advance(engine, batch), WHOLE_CURVE
        if status == NEEDS_FLOW:
            write_wanted_levels(engine, batch.wanted_levels)
            depth = run.curve_depth
        elif status == NEEDS_BOOKING:
            if run.solves_loads_met and not count_episode(engine, batch.kept, batch.met, screen):
                return NEEDS_LOADS
            if run.episode != EPISODE_OPEN:
                continue
            points = batch.met.points if _is_met(run) else engine.points
            state = batch.met.state[0] if _is_met(run) else engine.cache[run.state]
            status = _book_episode(
                engine, batch.books, batch.protection, screen, batch.wanted_levels, points, state
            )
            if status == DONE:
                continue
        if status != NEEDS_FLOW or not run.flow_is_compiled:
            return status
        length = settle_state(screen, batch.wanted_levels, depth)
        if length == DEFER:
            return NEEDS_FLOW
        run.passes_left -= run.passes_for_flow
        store_state(engine, usage, batch.tracked, screen.points, length, screen.stopped)
