"""Reads a net's switches, and the ones that its layout implies, as the joints between its items."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import ENDS, SWITCHED
from mso_pandapower.adapter.columns import column, flag, in_service
from mso_pandapower.adapter.injections import SOURCE_TABLES
from mso_pandapower.adapter.working_copy import working_copy
from mso_pandapower.formulation.grid import islands
from mso_pandapower.formulation.network import Element, Row
from mso_pandapower.formulation.zones import BREAKER, DISCONNECTOR, OPEN, REMOTE, SOLID, Joint, Switchgear
from mso_pandapower.model.protection import BREAKER_TYPES, Protection
from mso_pandapower.model.spec import fold

# From this voltage on, every branch has its own breakers. Below it, a net is a distribution grid.
TRANSMISSION_KV = 60.0
_TRANSFORMERS = ("trafo", "trafo3w")
# What is implied, in the words of the note that counts it.
_AT_SOURCES = "breakers where power enters"
_BELOW_TRANSFORMERS = "breakers on the lower side of transformers"
_AT_HIGH_VOLTAGE = f"breakers at branch ends from {TRANSMISSION_KV:g} kV"
_AT_FEEDERS = "breakers at the heads of feeders"
_WITHOUT_SWITCHES = "disconnectors where a voltage level has no switch"
_AT_CIRCUITS = "disconnectors on parallel circuits"


class _Switch(NamedTuple):
    row: int
    kind: int  # As for a joint.
    stuck: float


class _End(NamedTuple):
    """Of a branch."""

    table: str
    row: int
    bus: int
    is_lower_side: bool


def switch_types(net: Any) -> pd.Series:
    """As text, which is empty where there is none."""
    given = net.switch.get("type", pd.Series(None, net.switch.index, object))
    return given.astype(object).where(given.notna(), "").map(str).astype(object)


def is_breaker(net: Any, protection: Protection | None) -> pd.Series:
    """For each switch, open or closed."""
    by_type = [fold(each).startswith(BREAKER_TYPES) for each in switch_types(net)]
    listed = net.switch.index.isin(protection.breakers if protection else ())
    return pd.Series(np.array(by_type, bool) | listed, net.switch.index)


def has_breakers(net: Any) -> bool:
    """Closed ones, by their type or by a protection device."""
    return bool((is_breaker(net, None) & flag(net.switch, "closed")).any() or len(net.get("protection", ())))


def distribution_lines(net: Any) -> list[int]:
    lines = in_service(net, "line")
    return list(lines.index[column(lines, "from_bus").map(column(net.bus, "vn_kv")) < TRANSMISSION_KV])


def _stuck_types(switch_type: str) -> tuple[str, ...]:
    """A breaker that is one only by being listed also counts as a circuit breaker."""
    return (switch_type,) if fold(switch_type).startswith(BREAKER_TYPES) else (switch_type, "CB")


def types_that_can_stick(net: Any, protection: Protection) -> list[str]:
    own = switch_types(net)[is_breaker(net, protection) & flag(net.switch, "closed")]
    return sorted({name for each in own for name in _stuck_types(each) if name})


def read_switchgear(
    user_net: Any, protection: Protection, elements: Sequence[Element] = (), model: str = "dc"
) -> Switchgear:
    return switchgear_of(working_copy(user_net, model), protection, elements)


def switchgear_of(net: Any, protection: Protection, elements: Sequence[Element]) -> Switchgear:
    """Of a working copy, as it is drawn. `elements` tell the ties, and the circuits that fail one by one."""
    items: list[Row] = [("bus", bus, 0) for bus in in_service(net, "bus").index.tolist()]
    item_of_bus = {bus: item for item, (_, bus, _) in enumerate(items)}
    at_ends, couplers = _switches(net, protection)
    joints = [
        _joint((item_of_bus[first], item_of_bus[second]), [switch])
        for first, second, switch in couplers
        if first != second and first in item_of_bus and second in item_of_bus
    ]
    ties = {(element.table, element.row) for element in elements if element.is_tie}
    ends = [end for end in _ends(net) if end.bus in item_of_bus and (end.table, end.row) not in ties]
    levels = _Levels(net, item_of_bus, ends, joints, at_ends)
    split = {(element.table, element.row) for element in elements if element.circuit}
    implied: Counter[str] = Counter()
    item_of: dict[Row, int] = {}
    for end in ends:
        switches = at_ends.get((end.table, end.row, end.bus), [])
        is_split = (end.table, end.row) in split
        for circuit in range(1, int(net[end.table].parallel[end.row]) + 1) if is_split else (0,):
            item = item_of.setdefault((end.table, end.row, circuit), len(items) + len(item_of))
            joint = _joint((item_of_bus[end.bus], item), switches)
            kind, where = _implied(end, joint, levels, is_split)
            if kind > joint.kind:
                joint = joint._replace(kind=kind)
                implied[where] += 1
            joints.append(joint)
    buses_of = {
        key: [item_of_bus[bus] for bus in buses]
        for key, buses in _sources_and_dclines(
            net, {each.row for each in elements if each.table == "storage"}
        )
        if all(bus in item_of_bus for bus in buses)
    }
    at_sources = {_AT_SOURCES: sum(map(len, buses_of.values()))}
    return Switchgear([*items, *item_of], joints, buses_of, at_sources | implied)


def _switches(
    net: Any, protection: Protection
) -> tuple[dict[tuple[str, int, int], list[_Switch]], list[tuple[int, int, _Switch]]]:
    """Those on branches, by table, row and bus; and those between two buses."""
    table = net.switch
    kinds = np.where(table.index.isin(protection.remote), REMOTE, DISCONNECTOR)
    kinds = np.where(table.closed, np.where(is_breaker(net, protection), BREAKER, kinds), OPEN)
    at_ends = defaultdict(list)
    couplers = []
    columns = (table.index, table.et, table.bus, table.element, kinds, switch_types(net))
    for row, et, bus, target, kind, own_type in zip(*(each.tolist() for each in columns), strict=True):
        switch = _Switch(row, kind, max(map(protection.chance_of_sticking, _stuck_types(own_type))))
        if et == "b":
            couplers.append((bus, target, switch))
        else:
            at_ends[SWITCHED[et], target, bus].append(switch)
    return at_ends, couplers


def _joint(items: tuple[int, int], switches: list[_Switch]) -> Joint:
    """Breakers in a row let a fault through only if they all stick."""
    chances = [switch.stuck for switch in switches if switch.kind == BREAKER]
    kind = max((switch.kind for switch in switches), default=SOLID)
    return Joint(items, kind, tuple(switch.row for switch in switches), float(np.prod(chances or [0.0])))


def _ends(net: Any) -> Iterator[_End]:
    for table, names in ENDS.items():
        if table == "dcline":
            continue
        live = in_service(net, table)
        for row, *buses in zip(live.index.tolist(), *(live[name].tolist() for name in names), strict=True):
            for place, bus in enumerate(buses):
                yield _End(table, row, bus, table in _TRANSFORMERS and place > 0)


def _sources_and_dclines(net: Any, storage_rows: set[int]) -> Iterator[tuple[tuple[str, int], list[int]]]:
    for table in (*SOURCE_TABLES, "dcline", "storage"):
        live = in_service(net, table)
        if table == "storage":
            live = live[live.index.isin(storage_rows)]
        columns = [live[name].tolist() for name in ENDS.get(table, ("bus",))] if len(live) else []
        for row, *buses in zip(live.index.tolist(), *columns, strict=True):
            yield (table, row), buses


class _Levels:
    """The voltage levels: buses that are joined without a transformer, in the net as it is drawn."""

    def __init__(
        self,
        net: Any,
        item_of_bus: dict[int, int],
        ends: list[_End],
        couplers: list[Joint],
        at_ends: dict[tuple[str, int, int], list[_Switch]],
    ) -> None:
        self.kv = net.bus.vn_kv.to_dict()
        buses_of_line = defaultdict(list)
        for end in ends:
            switches = at_ends.get((end.table, end.row, end.bus), [])
            if end.table not in _TRANSFORMERS and all(switch.kind != OPEN for switch in switches):
                buses_of_line[end.table, end.row].append(item_of_bus[end.bus])
        links = [pair for pair in buses_of_line.values() if len(pair) == 2]
        links += [list(joint.items) for joint in couplers if joint.kind != OPEN]
        first, second = np.array(links, int).reshape(-1, 2).T
        level_of_item = islands(len(item_of_bus), first, second).tolist()
        self.of_bus = dict(zip(item_of_bus, level_of_item, strict=True))

        kinds = [(level_of_item[item], joint.kind) for joint in couplers for item in joint.items]
        for end in ends:
            kinds += [(self.of_bus[end.bus], each.kind) for each in at_ends.get(end[:3], [])]
        self.with_switch = {level for level, _ in kinds}
        self.with_breaker = {level for level, kind in kinds if kind == BREAKER}
        self.feeding_buses = self._feeding_buses(net, ends)

    def _feeding_buses(self, net: Any, ends: list[_End]) -> set[int]:
        """A level that has no ext_grid and lies below no transformer is fed by stepping up."""
        gens = in_service(net, "gen")
        buses = {*in_service(net, "ext_grid").bus.tolist(), *gens.bus[flag(gens, "slack")].tolist()}
        buses |= {end.bus for end in ends if end.is_lower_side}
        fed = {self.of_bus[bus] for bus in buses if bus in self.of_bus}
        return buses | {
            end.bus for end in ends if end.table in _TRANSFORMERS and self.of_bus[end.bus] not in fed
        }


def _implied(end: _End, joint: Joint, levels: _Levels, is_circuit: bool) -> tuple[int, str]:
    """The least that stands at this end of a branch, and the words for that."""
    level = levels.of_bus[end.bus]
    if end.is_lower_side:
        return BREAKER, _BELOW_TRANSFORMERS
    if levels.kv[end.bus] >= TRANSMISSION_KV:
        return SOLID if joint.switches else BREAKER, _AT_HIGH_VOLTAGE
    is_feeder = end.table not in _TRANSFORMERS and end.bus in levels.feeding_buses
    if is_feeder and level not in levels.with_breaker:
        return BREAKER, _AT_FEEDERS
    if level not in levels.with_switch:
        return DISCONNECTOR, _WITHOUT_SWITCHES
    return DISCONNECTOR if is_circuit else SOLID, _AT_CIRCUITS
