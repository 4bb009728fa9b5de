"""Spares: bought for the job, or taken from a store that reorders one for one."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined, only_with
from mso_pandapower.simulation.kernel.boosted_draws import lead_time_uniform
from mso_pandapower.simulation.kernel.codes import DELAY_DRAW, NONE
from mso_pandapower.simulation.kernel.counters import DEMANDS, FILLED, MISSED, SHELF_HOURS, SPARES
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.features import RULES
from mso_pandapower.simulation.kernel.layout import Engine
from mso_pandapower.simulation.kernel.money import book_spend
from mso_pandapower.simulation.kernel.resource_records import StoreState
from mso_pandapower.simulation.kernel.sampling import age_at, draw
from mso_pandapower.simulation.kernel.timers import wake_in_time

# Whether the team has brought the spare, as it does for a repair that needs no diagnosis.
CARRIED, NOT_CARRIED = True, False


@inlined
def obtain_spare(engine: Engine, entity: Entity, is_carried: bool) -> bool:
    """Count a spare. True if it is at hand; else it is ordered. A team may carry one, but not a store's."""
    book_spend(engine, entity.component, entity.tally_start + SPARES + entity.job, 1.0, engine.run[0].now)
    entity.scheduled_at = np.inf
    if entity.store != NONE:
        return _take_from_store(engine, entity)
    if is_carried or entity.delay_law == NONE:
        return True
    entity.scheduled_at = engine.run[0].now + draw(engine, entity, entity.delay_law, DELAY_DRAW, 0.0)
    return False


@inlined
def book_shelf(engine: Engine, store: StoreState) -> None:
    now = engine.run[0].now
    hours = store.on_shelf * (now - store.shelf_since)
    book_spend(engine, NONE, store.tally_start + SHELF_HOURS, hours, store.shelf_since)
    store.shelf_since = now


@inlined
def _await_delivery(engine: Engine, store: StoreState) -> None:
    """Orders are kept with the next delivery last."""
    entity = engine.entities[store.entity]
    entity.scheduled_at = engine.orders[store.first_order + store.orders - 1] if store.orders else np.inf
    wake_in_time(engine, entity)


@inlined
def _place_order(engine: Engine, store: StoreState, arrives_at: float) -> None:
    place = store.first_order + store.orders
    while place > store.first_order and engine.orders[place - 1] < arrives_at:
        engine.orders[place] = engine.orders[place - 1]
        place -= 1
    engine.orders[place] = arrives_at
    store.orders += 1
    _await_delivery(engine, store)


@only_with(RULES)
def _take_from_store(engine: Engine, entity: Entity) -> bool:
    store = engine.stores[entity.store]
    lead_time = age_at(engine, store.lead_time_law, lead_time_uniform(engine, entity), 0.0)
    _place_order(engine, store, engine.run[0].now + lead_time)
    engine.tally[store.tally_start + DEMANDS] += 1
    if store.on_shelf > 0:
        book_shelf(engine, store)
        store.on_shelf -= 1
        engine.tally[store.tally_start + FILLED] += 1
        return True
    engine.tally[store.tally_start + MISSED] += 1
    # The jobs that wait for the store are a linked list, served oldest first.
    entity.ahead_at_store, entity.behind_at_store = store.last_waiting, NONE
    if store.last_waiting == NONE:
        store.first_waiting = entity.index
    else:
        engine.entities[store.last_waiting].behind_at_store = entity.index
    store.last_waiting = entity.index
    return False


@inlined
def _stop_waiting(engine: Engine, store: StoreState, entity: Entity) -> None:
    ahead, behind = entity.ahead_at_store, entity.behind_at_store
    if ahead == NONE:
        store.first_waiting = behind
    else:
        engine.entities[ahead].behind_at_store = behind
    if behind == NONE:
        store.last_waiting = ahead
    else:
        engine.entities[behind].ahead_at_store = ahead


@only_with(RULES)
def cancel_order(engine: Engine, entity: Entity) -> None:
    """The store drops the order that is due last, so that it keeps to its stock level."""
    store = engine.stores[entity.store]
    _stop_waiting(engine, store, entity)
    store.orders -= 1
    for place in range(store.first_order, store.first_order + store.orders):
        engine.orders[place] = engine.orders[place + 1]
    _await_delivery(engine, store)


@only_with(RULES)
def deliver(engine: Engine, store: StoreState) -> int:
    """Returns the entity whose job gets the spare, or NONE if it goes on the shelf."""
    store.orders -= 1
    _await_delivery(engine, store)
    served = int(store.first_waiting)
    if served == NONE:
        book_shelf(engine, store)
        store.on_shelf += 1
    else:
        _stop_waiting(engine, store, engine.entities[served])
    return served
