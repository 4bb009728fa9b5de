"""A net's protection zones and switchgear, as places on its diagram."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mso_pandapower.formulation.elements import elements_of
from mso_pandapower.formulation.zones import BREAKER, OPEN, REMOTE, Joint, Switchgear
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.report.diagram import Key


class Zone(NamedTuple):
    """One with several lines, such as a feeder. It is named after a line at its first breaker."""

    name: str
    elements: list[Key]
    # The places in `ZoneMap.zones` of those across a breaker or an open switch.
    neighbours: set[int]

    @property
    def lines(self) -> int:
        return sum(table == "line" for table, _ in self.elements)


class Device(NamedTuple):
    """It stands on `branch`, at the end where `bus` is."""

    # "breaker", "fuse", "implied breaker" or "remote switch".
    kind: str
    bus: Key
    branch: Key


@dataclass
class ZoneMap:
    # The largest first.
    zones: list[Zone]
    devices: list[Device]


def switchgear_of_study(study: Study) -> Switchgear:
    # Imported here, so that a graph's report needs no pandapower.
    from mso_pandapower.adapter.switchgear import read_switchgear

    assert study.protection
    return read_switchgear(study.network, study.protection, elements_of(study)[0], study.options.flow)


def zone_map_of(study: Study) -> ZoneMap:
    switchgear = switchgear_of_study(study)
    return ZoneMap(_zones(study, switchgear), list(dict.fromkeys(_devices(study, switchgear))))


def _zones(study: Study, switchgear: Switchgear) -> list[Zone]:
    """A zone of one line, such as a fused lateral, shows by its breaker alone."""
    areas = switchgear.zones
    elements = [list(dict.fromkeys(row[:2] for row in rows)) for rows in areas.rows]
    lines = [[key for key in own if key[0] == "line"] for own in elements]
    large = sorted((area for area, own in enumerate(lines) if len(own) > 1), key=lambda n: -len(lines[n]))
    places = {area: place for place, area in enumerate(large)}
    heads: dict[int, Key] = {}
    neighbours = defaultdict[int, set[int]](set)
    for joint in switchgear.joints:
        first, second = (areas.of_item[item] for item in joint.items)
        far_side = switchgear.items[joint.items[1]][:2]
        if joint.kind == BREAKER and far_side[0] == "line":
            heads.setdefault(second, far_side)
        if joint.kind in (BREAKER, OPEN) and first != second and first in places and second in places:
            neighbours[first].add(places[second])
            neighbours[second].add(places[first])
    names: dict[Key, str] = {(each.element, each.index or 0): str(each.name) for each in study.components}
    named_after = {area: heads.get(area, lines[area][0]) for area in large}
    return [
        Zone(names.get(key, f"line {key[1]}"), elements[area], neighbours[area])
        for area, key in named_after.items()
    ]


def _devices(study: Study, switchgear: Switchgear) -> Iterator[Device]:
    from mso_pandapower.adapter.switchgear import switch_types

    fuses = {row for row, own in switch_types(study.network).items() if fold(own).startswith("fuse")}
    joints_at = Counter(item for joint in switchgear.joints for item in joint.items)
    for joint in switchgear.joints:
        bus, other = (switchgear.items[item][:2] for item in joint.items)
        branch = ("switch", joint.switches[0]) if other[0] == "bus" else other
        kind = _kind_of(joint, fuses)
        # One below each load's own transformer would only crowd the picture.
        is_at_dead_end = branch[0] == "trafo" and joints_at[joint.items[0]] == 1
        if kind and not (kind == "implied breaker" and is_at_dead_end):
            yield Device(kind, bus, branch)


def _kind_of(joint: Joint, fuses: set[object]) -> str:
    """Empty for what is not drawn."""
    if joint.kind != BREAKER:
        return "remote switch" if joint.kind == REMOTE else ""
    if not joint.switches:
        return "implied breaker"
    return "fuse" if fuses.intersection(joint.switches) else "breaker"
