"""The start and the end of a history, and the fixed hours in between."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.hashing import GOLDEN, mix
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.accounts import (
    add_to_totals,
    close_accounts,
    count_backlog,
    open_accounts,
)
from mso_pandapower.simulation.kernel.boost import (
    aim_targets,
    follow_targets,
    history_weight,
    open_targets,
    reset_targets,
)
from mso_pandapower.simulation.kernel.codes import COMPONENT, INSPECTOR, NONE, QUEUES
from mso_pandapower.simulation.kernel.entity_records import Entity, StartState
from mso_pandapower.simulation.kernel.inspections import start_inspector
from mso_pandapower.simulation.kernel.layout import Engine, Run, Sums
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.start import set_given_clocks, start_component
from mso_pandapower.simulation.kernel.timers import build_timers

# Boosted histories take their streams from this number on.
BOOSTED_STREAMS = np.uint64(1 << 62)


@called
def begin_history(engine: Engine, new_entities: Table[Entity], starts: Table[StartState]) -> None:
    run = engine.run[0]
    has_targets = len(engine.targets) > 0
    number = run.first_history + np.uint64(run.history)
    is_boosted = has_targets and number & np.uint64(1) != 0
    if has_targets:  # The even histories are plain, and the same as those of a run with no boost.
        number = (number >> np.uint64(1)) + (BOOSTED_STREAMS if is_boosted else np.uint64(0))
    run.stream = mix(mix(run.seed + GOLDEN) + number * GOLDEN)
    _reset_run(run)
    _reset_network(engine)
    _reset_resources(engine)
    if has_targets:
        reset_targets(engine, is_boosted)
        run.boosting = run.boost_from <= run.now
        run.until = 0.0 if run.boosting else run.boost_from
    for index in range(len(engine.entities)):
        engine.entities[index] = new_entities[index]
    for index in range(len(engine.entities)):
        entity = engine.entities[index]
        if entity.role == COMPONENT:
            start_component(engine, starts, entity)
            if run.boosting and entity.first_member != NONE:
                follow_targets(engine, entity)
        elif entity.role == INSPECTOR:
            start_inspector(engine, entity)
    build_timers(engine)
    if run.boosting:
        aim_targets(engine)


@inlined
def _reset_run(run: Run) -> None:
    run.now = -run.warmup_hours
    run.until = 0.0
    run.first_outage_at = np.inf
    run.key = run.second_key = run.trip_key = run.second_trip_key = run.flags_hash = np.uint64(0)
    run.queued_jobs = run.out_for_pm = run.passes_this_instant = run.trips = 0
    run.fired = run.judged = NONE
    run.lost_quanta = run.cut_shares = 0
    run.lost_mw, run.unbudgeted, run.storage_is_new, run.storage_moves = 0.0, 0, True, run.has_storage
    run.begun = run.state_is_stale = run.last_change_unplanned = True
    run.blackout = run.forced_blackout = run.closes_ties_at_once = run.has_spare_ties = False


@inlined
def _reset_network(engine: Engine) -> None:
    for index in range(len(engine.elements)):
        engine.elements[index].stopped_or_wanted = False
        engine.levels[index] = engine.elements[index].intact_level
    for word in range(len(engine.present_flag_words)):
        engine.present_flag_words[word] = 0


@inlined
def _reset_resources(engine: Engine) -> None:
    now = engine.run[0].now
    for index in range(len(engine.groups)):
        group = engine.groups[index]
        group.waiting_queues = 0
        group.latest_pm = NONE
        group.arrived_at = -np.inf
        for pool in range(2):
            group.free_teams[pool] = group.teams[pool]
            group.all_busy_hours[pool] = 0.0
            group.all_busy_since[pool] = now
        for queue in range(QUEUES):
            group.queue_sizes[queue] = 0
    for index in range(len(engine.stores)):
        store = engine.stores[index]
        store.on_shelf = store.stock
        store.orders = 0
        store.shelf_since = now
        store.first_waiting = store.last_waiting = NONE


@called
def reach_limit(engine: Engine, sums: Sums, books: LoadBooks) -> None:
    """The limits are, in turn: the boost's opening, the warm-up's end, the check for drift, and the end."""
    run = engine.run[0]
    if run.until < 0:
        _open_boost(engine)
        return
    if run.check_at > 0 and run.until == run.check_at:
        count_backlog(engine)
    if 0 < run.until < run.mission_hours:
        run.until = run.mission_hours
        return
    close_accounts(engine)
    if run.until > 0:
        add_to_totals(engine, sums, books, history_weight(engine) if len(engine.targets) else 1.0)
        run.history += 1
        run.begun = False
    else:
        _begin_mission(engine, books.figures)


@inlined
def _open_boost(engine: Engine) -> None:
    run = engine.run[0]
    run.boosting = True
    run.until = 0.0
    for index in range(len(engine.entities)):
        follow_targets(engine, engine.entities[index])


@inlined
def _begin_mission(engine: Engine, figures: np.ndarray) -> None:
    run = engine.run[0]
    open_accounts(engine, figures)
    open_targets(engine)
    run.until = run.mission_hours
    if run.check_at > 0:
        run.until = run.check_at
        count_backlog(engine)
    for index in range(len(engine.entities)):
        if engine.entities[index].has_given_clock:
            set_given_clocks(engine, engine.entities[index])
    aim_targets(engine)
