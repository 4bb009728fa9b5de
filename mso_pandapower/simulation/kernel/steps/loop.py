"""The entry point of the event loop for a study with time series or storage."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined, only_with
from mso_pandapower.compiling.entry_points import with_features
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.state import WHOLE_CURVE, settle_state
from mso_pandapower.flow.kernel.steps.layout import Margins, Series, Unit
from mso_pandapower.flow.kernel.steps.outages import enter_levels
from mso_pandapower.flow.kernel.steps.split import split_piece
from mso_pandapower.flow.kernel.steps.walk import begin_walk, find_piece, finish_piece, secure_from
from mso_pandapower.flow.kernel.topology import apply_levels, mark_shutdown
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.codes import (
    DONE,
    EPISODE_BOOKED,
    NEEDS_BOOKING,
    NEEDS_FLOW,
    NEEDS_STEP,
    NO_EPISODE,
    NONE,
)
from mso_pandapower.simulation.kernel.features import DETAILS, FEATURES
from mso_pandapower.simulation.kernel.harm import book_harm
from mso_pandapower.simulation.kernel.layout import Batch, Engine, Run
from mso_pandapower.simulation.kernel.loop import advance, keep_answer
from mso_pandapower.simulation.kernel.shutdown import follow_blackout
from mso_pandapower.simulation.kernel.state_cache import store_state, write_wanted_levels
from mso_pandapower.simulation.kernel.steps.layout import Progress, StepBooks
from mso_pandapower.simulation.kernel.steps.piece_details import blame_piece, book_piece_to_loads
from mso_pandapower.simulation.kernel.steps.pieces import (
    book_shedding,
    keep_worst_step,
    log_piece,
)

# What a piece that needs a load flow counts as, in passes of the loop.
PASSES_A_PIECE = 20


@inlined
def _fill_storage(run: Run, progress: Progress, units: Table[Unit]) -> None:
    """At the start of a history."""
    run.storage_is_new, progress.logged_shed = False, 0.0
    for index in range(len(units)):
        units[index].energy, units[index].logged_power = units[index].first_energy, np.inf


@inlined
def _book_episode(
    engine: Engine,
    batch: Batch,
    full: Screen,
    series: Series,
    margins: Margins,
    screen: Screen,
    own: StepBooks,
) -> int:
    """DONE, though perhaps only to let the loop pause; or NEEDS_STEP. Called again, it carries on."""
    run, progress, walk = engine.run[0], own.progress[0], series.walk[0]
    run.passes_this_instant = 0
    # An episode that takes no time is the moment before hour 0. It lies in the step before.
    is_moment = run.episode_start == run.now
    if not progress.is_begun:
        begin_walk(walk, series.units, run.episode_start - (0.5 * walk.step_hours if is_moment else 0.0))
        progress.is_begun = True
    if not enter_levels(series, full, engine.levels):
        return NEEDS_STEP
    while walk.at < run.now:
        if not progress.has_piece:
            if run.passes_left < 0 or run.rows_written > run.most_rows:
                return DONE
            if not find_piece(series, margins, screen, run.now):
                return NEEDS_STEP
            progress.has_piece = True
            if is_moment:
                walk.at = walk.until = 0.0
        counts = walk.at >= 0 and (walk.until > walk.at or is_moment) and not walk.is_clear
        if counts and run.books_episodes and not _book_details(engine, batch, full, series, screen):
            walk.at -= 0.5 * walk.step_hours if is_moment else 0.0
            progress.has_piece = not is_moment
            return NEEDS_STEP
        progress.has_piece = False
        if is_moment:
            run.was_shedding = 1.0 if walk.shed > 0 else 0.0
            break
        _book_piece(engine, batch, series, own)
    progress.is_begun = run.storage_moves = False
    for index in range(len(series.units)):
        run.storage_moves |= series.units[index].energy < series.units[index].most_energy
    if run.logging and run.now == run.mission_hours:
        log_piece(run, engine.log, progress, walk, series.units, True)
    run.episode = NO_EPISODE if is_moment else EPISODE_BOOKED
    return DONE


@inlined
def _book_piece(engine: Engine, batch: Batch, series: Series, own: StepBooks) -> None:
    run, walk = engine.run[0], series.walk[0]
    if walk.until > walk.at:
        if series.demand[walk.row] > run.tolerance:
            follow_blackout(run, walk.shed >= series.demand[walk.row] - run.tolerance)
        if walk.shed > 0 and walk.at >= 0:
            book_shedding(run, engine.tally, engine.prices, own, walk)
            if walk.shed > run.least_worst_shed and not run.blackout:
                keep_worst_step(run, batch.kept.worst, batch.kept.worst_levels, series.levels, walk)
        run.was_shedding = 1.0 if walk.shed > 0 else 0.0
        if run.logging:
            log_piece(run, engine.log, own.progress[0], walk, series.units, False)
    run.passes_left -= 1 if walk.is_clear else PASSES_A_PIECE
    finish_piece(walk, series.units)


@only_with(DETAILS)
def _book_details(engine: Engine, batch: Batch, full: Screen, series: Series, screen: Screen) -> bool:
    """False, with nothing booked that would be booked again, if Python must answer first."""
    run, walk, books = engine.run[0], series.walk[0], batch.books
    booking = books.booking[0]
    if not split_piece(series, screen):
        return False
    if walk.shed_loads == 0:
        return True
    solver = (series, screen, full)
    if booking.finds_causes and not blame_piece(engine, books, batch.protection, solver, batch.wanted_levels):
        return False
    book_piece_to_loads(run, engine.tally, books, series)
    if booking.keeps_harm:
        hours = walk.until - walk.at if walk.shed > 0 else 0.0
        book_harm(engine, books, walk.at, walk.until, walk.shed * hours, hours)
    return True


@inlined
def _judge_job(
    engine: Engine, levels: np.ndarray, full: Screen, series: Series, margins: Margins, screen: Screen
) -> int:
    """Whether the job that waits to be `secure` is so now, in the state of these levels."""
    run = engine.run[0]
    entity = engine.entities[run.judged]
    run.judged = NONE
    begin_walk(series.walk[0], series.units, run.now)
    if not enter_levels(series, full, levels):
        return NEEDS_STEP
    secure_at = secure_from(series, margins, screen, run.judged_until)
    if secure_at == -np.inf:
        return NEEDS_STEP
    entity.secure_key, entity.secure_at = run.key, secure_at
    entity.judged_at, entity.judged_until = run.now, run.judged_until
    run.passes_left -= run.passes_for_flow
    return DONE


@inlined
def _settle(engine: Engine, batch: Batch, full: Screen, screen: Screen) -> int:
    """Find the wanted state's Shutdown and, where they matter, its ties and its shedding at the reference."""
    run, levels = engine.run[0], batch.wanted_levels
    if not run.flow_is_compiled:
        return NEEDS_FLOW
    # The screen at full capacity only tells whether a unit may have to stop.
    if full.problem[0].has_min_loads and settle_state(full, levels, WHOLE_CURVE) == DEFER:
        return NEEDS_FLOW
    length = 0
    if run.reads_reference:
        length = settle_state(screen, levels, WHOLE_CURVE)
    elif screen.problem[0].tracks_shutdown:
        apply_levels(screen, levels)
        mark_shutdown(screen, levels)
    if length == DEFER:
        return NEEDS_FLOW
    run.passes_left -= run.passes_for_flow
    store_state(engine, batch.cache_usage[0], batch.tracked, screen.points, widened(length), screen.stopped)
    return DONE


@with_features(*FEATURES)
def simulate_steps(
    engine: Engine,
    batch: Batch,
    full: Screen,
    series: Series,
    margins: Margins,
    screen: Screen,
    own: StepBooks,
) -> int:
    """As `kernel.loop.simulate`. `full` is the screen with every source at full capacity."""
    run = engine.run[0]
    keep_answer(engine, batch)
    while True:
        status = advance(engine, batch)
        if status != NEEDS_BOOKING and status != NEEDS_FLOW:
            return status
        if run.storage_is_new:
            _fill_storage(run, own.progress[0], series.units)
        if status == NEEDS_BOOKING:
            status = _book_episode(engine, batch, full, series, margins, screen, own)
        else:
            write_wanted_levels(engine, batch.wanted_levels)
            if run.judged != NONE:
                status = _judge_job(engine, batch.wanted_levels, full, series, margins, screen)
            else:
                status = _settle(engine, batch, full, screen)
        if status != DONE:
            return status
