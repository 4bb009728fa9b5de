"""A net cut at its switchgear. `adapter.switchgear` reads it, and `clearing` says what a fault does to it.

A zone lies between breakers, and is what trips. A piece lies between breakers and remote switches, and is
what stays out once those have opened. A section lies between any switches, and is what is isolated.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mso_pandapower.formulation.grid import islands
from mso_pandapower.formulation.network import Row

# What a joint is, by how much it parts: each parts all that the one before does.
SOLID, DISCONNECTOR, REMOTE, BREAKER, OPEN = range(5)


class Joint(NamedTuple):
    """Where a branch meets a bus, or two buses meet. All the switches at one end of a branch are one."""

    items: tuple[int, int]
    kind: int
    switches: tuple[int, ...] = ()  # Rows of `net.switch`. There is none if it is solid or implied.
    stuck: float = 0.0  # For a breaker, the chance that it fails to open.


class Areas:
    """The items, cut at the joints of one kind and above."""

    def __init__(self, items: list[Row], joints: list[Joint], cut_at: int) -> None:
        ends = np.array([joint.items for joint in joints if joint.kind < cut_at], int).reshape(-1, 2)
        # The number of each item's area, and the rows of each area.
        self.of_item: list[int] = islands(len(items), ends[:, 0], ends[:, 1]).tolist()
        rows: list[list[Row]] = [[] for _ in range(max(self.of_item, default=-1) + 1)]
        for row, area in zip(items, self.of_item, strict=True):
            rows[area].append(row)
        self.rows = list(map(tuple, rows))

    def around(self, item: int) -> tuple[Row, ...]:
        return self.rows[self.of_item[item]]


@dataclass(eq=False)
class Switchgear:
    """An item is a bus, line, transformer or impedance in service, or one circuit of a line or trafo."""

    items: list[Row]
    joints: list[Joint]
    # For each source and dcline, by table and row: the items that are its buses.
    buses_of: dict[tuple[str, int], list[int]]
    # How many of each were implied, by the words for where.
    implied: dict[str, int]

    @cached_property
    def zones(self) -> Areas:
        return Areas(self.items, self.joints, BREAKER)

    @cached_property
    def pieces(self) -> Areas:
        return Areas(self.items, self.joints, REMOTE)

    @cached_property
    def sections(self) -> Areas:
        return Areas(self.items, self.joints, DISCONNECTOR)

    @cached_property
    def _items_by_row(self) -> dict[Row, list[int]]:
        found: dict[Row, list[int]] = defaultdict(list)
        for item, (table, row, circuit) in enumerate(self.items):
            found[table, row, 0].append(item)
            if circuit:
                found[table, row, circuit].append(item)
        for joint in self.joints:
            for switch in joint.switches:
                found["switch", switch, 0] += joint.items
        for (table, row), buses in self.buses_of.items():
            found[table, row, 0] = buses
        return found

    def items_at(self, row: Row) -> list[int]:
        """The row's own items; for a switch, a source or a dcline, those beside it. None if it is dead."""
        return list(dict.fromkeys(self._items_by_row.get(row, ())))
