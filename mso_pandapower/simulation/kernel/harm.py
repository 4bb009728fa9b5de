"""What an episode's harm adds to the own accounts of the components that are to blame for it.

An element's relief is the share of the shedding that its return would end. Two lines that feed a load each
have reliefs that add up to 1. Two that back each other up have a relief of 1 each, and so are each involved
in all the harm, of which each has half as its share.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.blame import count_to_blame, is_to_blame
from mso_pandapower.simulation.kernel.counters import (
    EENS,
    EENS_HARM,
    HARM_COUNT,
    HARM_INVOLVED,
    HARM_SHARE,
    LOLE_HARM,
    LOST_OUTPUT_HARM,
    SAIFI_HARM,
)
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.money import asset_start, mean_discount


@inlined
def book_harm(
    engine: Engine, books: LoadBooks, start: float, end: float, energy: float, hours: float
) -> None:
    """Once this time, with so much energy lost and so many hours of shedding, is booked to the loads."""
    run, booking = engine.run[0], books.booking[0]
    harm = booking.harm
    harm[EENS_HARM], harm[LOLE_HARM] = energy, hours
    present_energy = energy * mean_discount(run, start, end)
    harm[LOST_OUTPUT_HARM] += engine.prices[EENS] * present_energy
    all_reliefs = all_parts = 0.0
    for place in range(booking.blamed):
        all_reliefs += books.reliefs[books.outages[place]]
        all_parts += _part_in_onset(books, books.outages[place])
    for place in range(booking.blamed):
        element = widened(books.outages[place])
        first, level = widened(engine.elements[element].first_entity), engine.levels[element]
        for kind in range(HARM_COUNT):
            part, whole = books.reliefs[element], all_reliefs
            if kind == SAIFI_HARM:
                part, whole = _part_in_onset(books, element), all_parts
            involved = booking.avoidable * harm[kind] * part
            _charge(run, engine.entities, engine.tally, first, level, kind, involved, involved / whole)
    for kind in range(HARM_COUNT):
        harm[kind] = 0.0


@inlined
def _part_in_onset(books: LoadBooks, element: int) -> float:
    """An interruption is the doing of the last element to go out, and of those that it was backing up."""
    last = books.booking[0].last_out
    if element == last:
        return 1.0
    return float(max(books.reliefs[element] + books.reliefs[last] - 1, 0.0) / books.reliefs[last])


@called
def _charge(
    run: Run,
    entities: Table[Entity],
    tally: np.ndarray,
    first_entity: int,
    level: float,
    kind: int,
    involved: float,
    share: float,
) -> None:
    """To the components on one element that are at its level."""
    index = first_entity
    while True:
        if is_to_blame(entities, entities[index], level):
            own = asset_start(run, entities[index].component)
            tally[own + HARM_INVOLVED + kind] += involved
            tally[own + HARM_SHARE + kind] += share / count_to_blame(entities, first_entity, level)
        index = widened(entities[index].next_on_element)
        if index == first_entity:
            return
