"""A study's protection as the event loop's tables. They are the same under every plan."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.formulation.clearing import Clearing, Trip
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.protection_records import FaultSide, TripRule


class TripTables(NamedTuple):
    """The first three are those of `Protection`."""

    sides: Table[FaultSide]
    isolators: np.ndarray
    trips: Table[TripRule]
    # For each element that can fault: its rows in `sides`, and the most areas that a fault of it holds.
    rows_of: dict[int, range]
    most_holds: dict[int, int]


def trip_tables(clearing: Clearing | None) -> TripTables:
    all_sides = clearing.sides if clearing else {}
    isolators: list[int] = []
    slots_of_section = {}
    for section, elements in clearing.isolators.items() if clearing else ():
        slots_of_section[section] = len(isolators), len(isolators) + len(elements)
        isolators += elements

    table = new_table(FaultSide, sum(map(len, all_sides.values())))
    trips: list[Trip] = []
    first_behind: dict[int, int] = {}
    rows_of, most_holds = {}, {}
    first_row = 0
    for element, sides in all_sides.items():
        rows_of[element] = range(first_row, first_row + len(sides))
        most_holds[element] = 1 + sum(2 + 2 * len(side.behind) for side in sides)
        for place, side in enumerate(sides):
            if id(side.behind) not in first_behind:  # The faults in one piece share these.
                first_behind[id(side.behind)] = len(trips)
                trips += side.behind
            row = table[first_row + place]
            row.first_isolator, row.end_isolator = slots_of_section.get(side.section, (0, 0))
            row.first_behind = first_behind[id(side.behind)]
            row.end_behind = row.first_behind + len(side.behind)
            row.shares_zone = place > 0 and sides[place - 1].zone == side.zone
            row.own_trip = len(trips)
            trips.append(side.own)
        first_row += len(sides)
    return TripTables(table, np.array(isolators, np.int32), _rules(trips), rows_of, most_holds)


def _rules(trips: list[Trip]) -> Table[TripRule]:
    columns = {
        TripRule.chance: [each.chance for each in trips],
        TripRule.until_remote: [NONE if each.until_remote is None else each.until_remote for each in trips],
        TripRule.until_manual: [NONE if each.until_manual is None else each.until_manual for each in trips],
    }
    return new_table(TripRule, len(trips), columns)
