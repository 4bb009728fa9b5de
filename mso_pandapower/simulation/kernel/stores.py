"""Spares: bought for the job, or taken from a store that reorders one for one."""

import numpy as np

from mso_pandapower.compiling.decorators import Record, called, inlined
from mso_pandapower.simulation.kernel.codes import DELAY_DRAW, NONE
from mso_pandapower.simulation.kernel.counters import DEMANDS, FILLED, MISSED, SHELF_HOURS, SPARES
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.sampling import age_at, draw
from mso_pandapower.simulation.kernel.tilts import lead_uniform
from mso_pandapower.simulation.kernel.timers import wake_in_time


@inlined
def has_spare(e: Engine, unit: Record, is_carried: bool) -> bool:
    """Count a spare. If it is not at hand, order it."""
    e.tally[unit.tally + SPARES + unit.job] += 1
    unit.job_at = np.inf
    if unit.store != NONE:
        return _take_from_store(e, unit)
    if is_carried or unit.delay == NONE:
        return True
    unit.job_at = e.run[0].now + draw(e, unit, unit.delay, DELAY_DRAW, 0.0)
    return False


@inlined
def book_shelf(e: Engine, store: Record) -> None:
    e.tally[store.tally + SHELF_HOURS] += store.on_shelf * (e.run[0].now - store.since)
    store.since = e.run[0].now


@inlined
def _await_delivery(e: Engine, store: Record) -> None:
    """Orders are kept with the next delivery last."""
    e.units[store.unit].job_at = e.orders[store.first_order + store.orders - 1] if store.orders else np.inf
    wake_in_time(e, e.units[store.unit])


@called
def _take_from_store(e: Engine, unit: Record) -> bool:
    store = e.stores[unit.store]
    arrives = e.run[0].now + age_at(e, store.lead_time, lead_uniform(e, unit), 0.0)
    place = store.first_order + store.orders
    while place > store.first_order and e.orders[place - 1] < arrives:
        e.orders[place] = e.orders[place - 1]
        place -= 1
    e.orders[place] = arrives
    store.orders += 1
    _await_delivery(e, store)
    e.tally[store.tally + DEMANDS] += 1
    if store.on_shelf > 0:
        book_shelf(e, store)
        store.on_shelf -= 1
        e.tally[store.tally + FILLED] += 1
        return True
    e.tally[store.tally + MISSED] += 1
    # The jobs that wait for the store are a linked list, served oldest first.
    unit.ahead, unit.behind = store.newest, NONE
    if store.newest == NONE:
        store.oldest = unit.index
    else:
        e.units[store.newest].behind = unit.index
    store.newest = unit.index
    return False


@inlined
def _stop_waiting(e: Engine, store: Record, unit: Record) -> None:
    if unit.ahead == NONE:
        store.oldest = unit.behind
    else:
        e.units[unit.ahead].behind = unit.behind
    if unit.behind == NONE:
        store.newest = unit.ahead
    else:
        e.units[unit.behind].ahead = unit.ahead


@inlined
def cancel_order(e: Engine, unit: Record) -> None:
    """The store drops the order that is due last, so that it keeps to its stock level."""
    store = e.stores[unit.store]
    _stop_waiting(e, store, unit)
    store.orders -= 1
    for place in range(store.first_order, store.first_order + store.orders):
        e.orders[place] = e.orders[place + 1]
    _await_delivery(e, store)


@inlined
def deliver(e: Engine, store: Record) -> int:
    """Returns the unit whose job gets the spare, or NONE if it goes on the shelf."""
    store.orders -= 1
    _await_delivery(e, store)
    served = int(store.oldest)
    if served == NONE:
        book_shelf(e, store)
        store.on_shelf += 1
    else:
        _stop_waiting(e, store, e.units[served])
    return served
