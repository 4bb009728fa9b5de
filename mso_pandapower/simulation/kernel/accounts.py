"""The tally of a history, added up as time passes, and the totals of a block."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined, only_with
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.budgets import pass_steps
from mso_pandapower.simulation.kernel.codes import (
    AWAITING_PM,
    COMPONENT,
    EPISODE_OPEN,
    MET_UNSOLVED,
    NONE,
    PARTIAL,
    WEATHER,
    WORKING,
)
from mso_pandapower.simulation.kernel.counters import (
    BACKLOG,
    BACKLOG_GROWTH,
    BACKLOG_SLOTS,
    BINS,
    EENS,
    FIRST_OUTAGE_IN_BIN,
    LOLE,
    LOLF,
    LOST_IN_BIN,
    SHUTDOWN_HOURS,
    UP_HOURS,
)
from mso_pandapower.simulation.kernel.demand import SCALES, integrate, shed_at
from mso_pandapower.simulation.kernel.features import DETAILS
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint
from mso_pandapower.simulation.kernel.interruptions import end_interruptions
from mso_pandapower.simulation.kernel.layout import (
    ORIGIN,
    SQUARES,
    SUMS,
    TWICE_WEIGHTED_SUMS,
    Engine,
    KeptStates,
    Run,
    Sums,
)
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.money import book_lost_output, month_end
from mso_pandapower.simulation.kernel.output_records import Visit, WorstState
from mso_pandapower.simulation.kernel.queues import book_wait
from mso_pandapower.simulation.kernel.stores import book_shelf
from mso_pandapower.simulation.kernel.teams import book_team
from mso_pandapower.simulation.kernel.weather import book_spell


@inlined
def pass_time(engine: Engine, kept: KeptStates, end: float) -> None:
    run = engine.run[0]
    state = engine.cache[run.state]
    if run.is_stepwise:
        pass_steps(run, engine.profile, end)
    elif run.solves_loads_met and state.is_unfinished and run.now >= 0:
        _leave_unsolved(run)
    elif state.threshold < 1 and run.now >= 0:
        book_shedding(engine, kept, engine.points, state, run.now, end)
    else:
        run.was_shedding = 0.0
    if run.keeps_visits and run.now >= 0 and state.key != 0:
        _keep_visit(engine, kept.visits, kept.visit_levels, end)
    run.now = end
    run.passes_this_instant = 0


@inlined
def _leave_unsolved(run: Run) -> None:
    """The time from now becomes an episode, for `loads_met`."""
    run.episode, run.episode_start, run.met_stage = EPISODE_OPEN, run.now, MET_UNSOLVED


@inlined
def book_shedding(
    engine: Engine, kept: KeptStates, points: Table[CurvePoint], state: CachedState, since: float, end: float
) -> None:
    run, tally = engine.run[0], engine.tally
    start = since
    lost = hours_shed = 0.0
    time_bin = min(int(start / run.bin_hours), BINS - 1)
    if run.forced_blackout and start < run.first_outage_at:
        run.first_outage_at = start
        tally[FIRST_OUTAGE_IN_BIN + time_bin] = 1.0
    while start < end:
        bin_end = end if time_bin == BINS - 1 else min(end, (time_bin + 1) * run.bin_hours)
        stop = min(bin_end, month_end(start)) if run.years > 0 else bin_end
        if stop > start:
            if run.has_steps:
                energy, hours, onsets = integrate(run, engine.profile, points, state, start, stop)
            else:
                energy = state.mean_shed * (stop - start)
                hours = state.shed_chance * (stop - start)
                onsets = max(0.0, state.shed_chance - run.was_shedding)
                run.was_shedding = state.shed_chance
            lost += energy
            tally[LOST_IN_BIN + time_bin] += energy
            tally[LOLE] += hours
            tally[LOLF] += onsets
            if run.years > 0:
                book_lost_output(run, tally, engine.prices[EENS], EENS, energy, start, stop)
                hours_shed += hours
            start = stop
        if stop == bin_end:
            time_bin += 1
    tally[EENS] += lost
    if run.books_episodes and lost > 0:
        run.episode, run.episode_start, run.episode_energy = EPISODE_OPEN, since, lost
        run.episode_hours = hours_shed
    most_shed = points[state.end_point - 1].shed
    if most_shed > run.least_worst_shed and not run.blackout:
        _keep_worst(engine, kept.worst, kept.worst_levels, state.key, most_shed)


@called
def _keep_visit(engine: Engine, visits: Table[Visit], levels: np.ndarray, end: float) -> None:
    """For the AC check, which takes the states with the most hours."""
    run = engine.run[0]
    visit = visits[run.rows_written]
    visit.hours, visit.key, visit.history = end - run.now, engine.cache[run.state].key, run.history
    for element in range(len(engine.levels)):
        levels[run.rows_written, element] = engine.levels[element]
    run.rows_written += 1


@called
def _keep_worst(
    engine: Engine, worst: Table[WorstState], levels: np.ndarray, key: np.uint64, shed: float
) -> None:
    """For `rundcopp` to check. The state takes the place of the one that sheds least."""
    run = engine.run[0]
    least = 0
    for row in range(len(worst)):
        if worst[row].key == key and worst[row].shed == shed:
            return
        if worst[row].shed < worst[least].shed:
            least = row
    worst[least].shed = run.least_worst_shed = shed
    worst[least].key = key
    for element in range(len(engine.levels)):
        levels[least, element] = engine.levels[element]
    for row in range(len(worst)):
        run.least_worst_shed = min(run.least_worst_shed, worst[row].shed)


@inlined
def close_accounts(engine: Engine) -> None:
    """Book everything that is still running."""
    now, tally = engine.run[0].now, engine.tally
    for index in range(len(engine.entities)):
        entity = engine.entities[index]
        if entity.role == COMPONENT:
            own = entity.tally_start
            tally[own + entity.phase] += now - entity.phase_since
            tally[own + UP_HOURS] = tally[own + WORKING] + tally[own + AWAITING_PM] + tally[own + PARTIAL]
            if entity.in_shutdown:
                tally[own + SHUTDOWN_HOURS] += now - entity.shutdown_since
            entity.phase_since = entity.shutdown_since = now
        elif entity.role == WEATHER:
            book_spell(engine, entity)
        if entity.group != NONE:
            book_team(engine, entity)
        if entity.queue != NONE:
            book_wait(engine, entity)
    for index in range(len(engine.stores)):
        book_shelf(engine, engine.stores[index])


@inlined
def open_accounts(engine: Engine, figures: np.ndarray) -> None:
    """Nothing before hour 0 counts. Shedding that goes on from the moment before adds nothing to LOLF."""
    run, tally = engine.run[0], engine.tally
    for slot in range(len(tally)):
        tally[slot] = 0.0
    for slot in range(len(figures)):
        figures[slot] = 0.0
    if run.is_stepwise:
        run.episode, run.episode_start = EPISODE_OPEN, run.now
        return
    state = engine.cache[run.state]
    if run.solves_loads_met and state.is_unfinished:
        _leave_unsolved(run)
        return
    run.was_shedding = state.shed_chance
    if run.has_steps:
        last_scale = engine.profile[SCALES, engine.profile.shape[1] - 1]
        run.was_shedding = 1.0 if shed_at(engine.points, state, last_scale) > run.tolerance else 0.0
    if run.books_episodes and run.was_shedding > 0:
        run.episode, run.episode_start, run.episode_energy = EPISODE_OPEN, run.now, 0.0


@called
def count_backlog(engine: Engine) -> None:
    """At hour 0, and again at `check_at`. Each pair of slots counts those down, then those awaiting PM."""
    first_slot = len(engine.tally) - BACKLOG_SLOTS
    for index in range(len(engine.entities)):
        entity = engine.entities[index]
        if entity.role == COMPONENT and entity.phase != WORKING:
            slot = first_slot + 1 if entity.phase == AWAITING_PM else first_slot
            if engine.run[0].now == 0:
                engine.tally[slot + BACKLOG] += 1
                engine.tally[slot + BACKLOG_GROWTH] -= 1
            else:
                engine.tally[slot + BACKLOG_GROWTH] += 1


@inlined
def add_to_totals(engine: Engine, sums: Sums, books: LoadBooks, weight: float) -> None:
    history, is_weighted = widened(engine.run[0].history), len(engine.targets) > 0
    if engine.run[0].books_episodes:
        _add_details(engine, books, weight)
    _add_row(sums.totals, engine.tally, weight, history == 0, is_weighted)
    sums.weights[history] = weight
    for index in range(len(sums.pool_terms)):
        term = sums.pool_terms[index]
        sums.quantities[history, term.column] += term.weight * engine.tally[term.slot]


@only_with(DETAILS)
def _add_details(engine: Engine, books: LoadBooks, weight: float) -> None:
    end_interruptions(engine.run[0], engine.tally, books)
    _add_row(books.totals, books.figures, weight, engine.run[0].history == 0, len(engine.targets) > 0)


@called
def _add_row(totals: np.ndarray, tally: np.ndarray, weight: float, is_first: bool, is_weighted: bool) -> None:
    """Totals are taken about the first history's tally, so that a small spread does not drown in rounding."""
    if is_first:
        for slot in range(len(tally)):
            totals[ORIGIN, slot] = tally[slot]
    for slot in range(len(tally)):
        change = weight * (tally[slot] - totals[ORIGIN, slot])
        totals[SUMS, slot] += change
        totals[SQUARES, slot] += change * change
    if is_weighted:
        for slot in range(len(tally)):
            totals[TWICE_WEIGHTED_SUMS, slot] += weight * weight * (tally[slot] - totals[ORIGIN, slot])
