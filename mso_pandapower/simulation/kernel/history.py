"""The start and the end of a history."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.simulation.kernel.accounts import (
    add_to_totals,
    close_accounts,
    count_backlog,
    open_mission,
)
from mso_pandapower.simulation.kernel.boost import (
    aim_targets,
    follow_targets,
    history_weight,
    open_targets,
    reset_targets,
)
from mso_pandapower.simulation.kernel.codes import COMPONENT, GATES, NONE
from mso_pandapower.simulation.kernel.layout import Batch, Engine
from mso_pandapower.simulation.kernel.sampling import GOLDEN, mix
from mso_pandapower.simulation.kernel.start import set_given_clocks, start_component
from mso_pandapower.simulation.kernel.timers import build_timers

BOOSTED_STREAMS = np.uint64(1 << 62)


@called
def begin_history(e: Engine, batch: Batch) -> None:
    run = e.run[0]
    number = run.first_history + np.uint64(run.history)
    is_boosted = len(e.targets) > 0 and number & np.uint64(1) != 0
    if len(e.targets):  # The plain histories are those of a run with no boost.
        number = (number >> np.uint64(1)) + (BOOSTED_STREAMS if is_boosted else np.uint64(0))
    run.stream = mix(mix(run.seed + GOLDEN) + number * GOLDEN)
    run.now, run.until, run.first_outage = -run.warmup, 0.0, np.inf
    run.key = run.check = run.signature = np.uint64(0)
    run.queued = run.out_for_pm = run.repeats = 0
    run.fired = NONE
    run.begun = run.dirty = run.by_failure = True
    run.outage = run.blackout = False
    _reset_resources(e)
    if len(e.targets):
        reset_targets(e, is_boosted)
        run.boosting = run.boost_from <= run.now
        run.until = 0.0 if run.boosting else run.boost_from
    for index in range(len(e.units)):
        e.units[index] = batch.new_units[index]
    for index in range(len(e.units)):
        unit = e.units[index]
        if unit.role == COMPONENT:
            start_component(e, batch, unit)
            if run.boosting and unit.first_member != NONE:
                follow_targets(e, unit)
    build_timers(e)
    if run.boosting:
        aim_targets(e)


@inlined
def _reset_resources(e: Engine) -> None:
    for index in range(len(e.elements)):
        e.elements[index].stopped, e.levels[index] = False, e.elements[index].intact
    for word in range(len(e.present_words)):
        e.present_words[word] = 0
    for index in range(len(e.groups)):
        group = e.groups[index]
        group.waiting, group.latest_pm, group.arrived_at = 0, NONE, -np.inf
        for pool in range(2):
            group.free[pool], group.full_hours[pool], group.full_since[pool] = (
                group.teams[pool],
                0.0,
                e.run[0].now,
            )
        for queue in range(2 * GATES):
            group.sizes[queue] = 0
    for index in range(len(e.stores)):
        store = e.stores[index]
        store.on_shelf, store.orders, store.since = store.stock, 0, e.run[0].now
        store.oldest = store.newest = NONE


@called
def reach_limit(e: Engine, batch: Batch) -> None:
    """In turn: the boost's start, the warm-up's end, the check for drift, the end of the mission."""
    run = e.run[0]
    if run.until < 0:
        run.boosting, run.until = True, 0.0
        for index in range(len(e.units)):
            follow_targets(e, e.units[index])
        return
    if run.until == run.check_at > 0:
        count_backlog(e)
    if 0 < run.until < run.hours:
        run.until = run.hours
        return
    close_accounts(e)
    if run.until > 0:
        add_to_totals(e, batch, history_weight(e) if len(e.targets) else 1.0)
        run.history += 1
        run.begun = False
        return
    open_mission(e, batch)
    open_targets(e)
    run.until = run.hours
    if run.check_at > 0:
        run.until = run.check_at
        count_backlog(e)
    for index in range(len(e.units)):
        if e.units[index].has_given_clock:
            set_given_clocks(e, e.units[index])
    aim_targets(e)
