"""The totals of a history, added up as time passes."""

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.codes import (
    AWAITING_PM,
    COMPONENT,
    EPISODE_NOTE,
    NONE,
    PARTIAL,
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
    WAIT_HOURS,
)
from mso_pandapower.simulation.kernel.demand import integrate, shed_at
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.queues import full_hours
from mso_pandapower.simulation.kernel.stores import book_shelf
from mso_pandapower.simulation.kernel.teams import book_team


@inlined
def pass_time(e: Engine, batch: Batch, end: float) -> None:
    run = e.run[0]
    entry = e.cache[run.entry]
    if entry.threshold < 1 and run.now >= 0:
        _book_shedding(e, batch, entry, end)
    else:
        run.shedding = 0.0
    run.now, run.repeats = end, 0


@inlined
def _book_shedding(e: Engine, batch: Batch, entry: Record, end: float) -> None:
    run, start, lost = e.run[0], e.run[0].now, 0.0
    time_bin = min(int(start / run.bin_hours), BINS - 1)
    if run.outage and start < run.first_outage:
        run.first_outage = start
        e.tally[FIRST_OUTAGE_IN_BIN + time_bin] = 1.0
    while start < end:
        stop = end if time_bin == BINS - 1 else min(end, (time_bin + 1) * run.bin_hours)
        if stop > start:
            if run.has_steps:
                energy, hours, entries = integrate(run, e.profile, e.points, entry, start, stop)
            else:
                energy, hours = entry.rate * (stop - start), entry.chance * (stop - start)
                entries, run.shedding = max(0.0, entry.chance - run.shedding), entry.chance
            lost += energy
            e.tally[LOST_IN_BIN + time_bin] += energy
            e.tally[LOLE] += hours
            e.tally[LOLF] += entries
            start = stop
        time_bin += 1
    e.tally[EENS] += lost
    if run.keeps_episodes and lost > 0:
        _keep_episode(e, batch, end)
    if entry.shed > run.least_worst and not run.blackout:
        _keep_worst(e, batch, entry)


@called
def _keep_episode(e: Engine, batch: Batch, end: float) -> None:
    """For the tables by load and component."""
    run = e.run[0]
    row = e.notes[run.notes]
    row.kind, row.at, row.value, row.unit, row.first = EPISODE_NOTE, run.now, end, run.history, run.episodes
    for index in range(len(e.units)):
        batch.episode_levels[run.episodes, index] = e.units[index].level
    run.notes += 1
    run.episodes += 1


@called
def _keep_worst(e: Engine, batch: Batch, entry: Record) -> None:
    """For `rundcopp` to check."""
    run = e.run[0]
    least = 0
    for place in range(len(batch.worst)):
        if batch.worst[place].key == entry.key and batch.worst[place].shed == entry.shed:
            return
        if batch.worst[place].shed < batch.worst[least].shed:
            least = place
    batch.worst[least].shed = run.least_worst = entry.shed
    batch.worst[least].key = entry.key
    for element in range(len(e.levels)):
        batch.worst_levels[least, element] = e.levels[element]
    for place in range(len(batch.worst)):
        run.least_worst = min(run.least_worst, batch.worst[place].shed)


@inlined
def close_accounts(e: Engine) -> None:
    """Book everything that is still running."""
    now = e.run[0].now
    for index in range(len(e.units)):
        unit = e.units[index]
        if unit.role == COMPONENT:
            e.tally[unit.tally + unit.phase] += now - unit.since
            own = unit.tally + WORKING
            e.tally[unit.tally + UP_HOURS] = (
                e.tally[own] + e.tally[own + AWAITING_PM] + e.tally[own + PARTIAL]
            )
            if unit.in_shutdown:
                e.tally[unit.tally + SHUTDOWN_HOURS] += now - unit.shutdown_since
            unit.since = unit.shutdown_since = now
            if unit.group != NONE:
                book_team(e, unit)
            if unit.queue != NONE:
                e.tally[unit.tally + WAIT_HOURS + unit.job] += full_hours(e, unit) - unit.full_hours
                unit.full_hours = full_hours(e, unit)
    for index in range(len(e.stores)):
        book_shelf(e, e.stores[index])


@inlined
def open_mission(e: Engine, batch: Batch) -> None:
    """Nothing before hour 0 counts. Shedding that goes on from the moment before is no entry."""
    run, tally = e.run[0], e.tally
    for slot in range(len(tally)):
        tally[slot] = 0.0
    entry = e.cache[run.entry]
    run.shedding = entry.chance
    if run.has_steps:
        sheds = shed_at(e.points, entry, e.profile[0, e.profile.shape[1] - 1]) > run.tolerance
        run.shedding = 1.0 if sheds else 0.0
    if run.keeps_episodes and run.shedding > 0:
        _keep_episode(e, batch, run.now)


@called
def count_backlog(e: Engine) -> None:
    """At hour 0, and again at `check_at`."""
    first = len(e.tally) - BACKLOG_SLOTS
    for index in range(len(e.units)):
        unit = e.units[index]
        if unit.role == COMPONENT and unit.phase != WORKING:
            slot = first + int(unit.phase == AWAITING_PM)
            if e.run[0].now == 0:
                e.tally[slot + BACKLOG] += 1
            e.tally[slot + BACKLOG_GROWTH] += 1 if e.run[0].now > 0 else -1


@inlined
def add_to_totals(e: Engine, batch: Batch, weight: float) -> None:
    """Totals are taken about the first history's tally, so that a small spread does not drown in rounding."""
    history, tally, totals = e.run[0].history, e.tally, batch.totals
    if history == 0:
        for slot in range(len(tally)):
            totals[2, slot] = tally[slot]
    for slot in range(len(tally)):
        change = weight * (tally[slot] - totals[2, slot])
        totals[0, slot] += change
        totals[1, slot] += change * change
    if len(e.targets):
        for slot in range(len(tally)):
            totals[3, slot] += weight * weight * (tally[slot] - totals[2, slot])
    batch.weights[history] = weight
    for index in range(len(batch.pooling)):
        part = batch.pooling[index]
        batch.quantities[history, part.column] += part.weight * tally[part.slot]
