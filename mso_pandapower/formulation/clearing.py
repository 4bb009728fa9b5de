"""What protection adds to a grid's elements: what goes out with each, and what its faults trip."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from mso_pandapower.formulation.network import Element, Row
from mso_pandapower.formulation.zones import BREAKER, Joint, Switchgear
from mso_pandapower.model.components import CONDUCTORS


class Trip(NamedTuple):
    """What one fault puts out, as numbers of elements. Either is None where it would add nothing."""

    until_remote: int | None  # It is back once the remote switches have opened.
    until_manual: int | None  # It is back after the switching time.
    chance: float = 1.0  # Below 1 for what lies behind a breaker that may stick.


class Side(NamedTuple):
    """A section that a fault touches. A switch has two."""

    section: int
    zone: int
    own: Trip
    behind: tuple[Trip, ...]  # One for each breaker round the zone that may stick.


class Clearing:
    """`elements` are the given ones, each with what it isolates, and then the areas that faults put out."""

    def __init__(self, switchgear: Switchgear, given: Sequence[Element], faulting: Collection[int]) -> None:
        self.switchgear = switchgear
        self.elements = list(given)
        # For each section, the elements that put it out while they are at level 0.
        self.isolators: dict[int, list[int]] = defaultdict(list)
        # For each switch that can fault, the element that stands for both of its sections.
        self.sections_of_switch: dict[int, int] = {}
        # For each element that can fault. It is empty if isolation is all that there is to it.
        self.sides: dict[int, list[Side]] = {}
        self._trip_elements: dict[tuple[Row, int], int] = {}
        self._may_stick = self._breakers_that_may_stick()
        self._behind: dict[object, tuple[Trip, ...]] = {}
        for number, element in enumerate(given):
            items = switchgear.items_at(element.key)
            if element.table in CONDUCTORS:
                self._isolate(number, items)
            elif element.table == "switch" and items and number in faulting:
                self.sections_of_switch[number] = len(self.elements)
                self.elements.append(Element("sections at switch", element.row))
                self._isolate(self.sections_of_switch[number], items)
            if number in faulting:
                self.sides[number] = self._sides_of(element, items)

    def _isolate(self, number: int, items: list[int]) -> None:
        sections = self.switchgear.sections
        own = list(dict.fromkeys(sections.of_item[item] for item in items))
        for section in own:
            self.isolators[section].append(number)
        rows = sections.rows[own[0]] if len(own) == 1 else tuple(row for n in own for row in sections.rows[n])
        element = self.elements[number]
        if element.table not in CONDUCTORS or len(rows) > len(items):
            self.elements[number] = element._replace(isolates=rows)

    def _breakers_that_may_stick(self) -> dict[int, list[tuple[Joint, int, int]]]:
        """For each zone: each breaker, its item in the zone, and its item behind."""
        zone_of = self.switchgear.zones.of_item
        found = defaultdict(list)
        for joint in self.switchgear.joints:
            first, second = joint.items
            if joint.kind == BREAKER and joint.stuck and zone_of[first] != zone_of[second]:
                found[zone_of[first]].append((joint, first, second))
                found[zone_of[second]].append((joint, second, first))
        return found

    def _sides_of(self, element: Element, items: list[int]) -> list[Side]:
        """Those of one zone follow each other."""
        zones, pieces, sections = self.switchgear.zones, self.switchgear.pieces, self.switchgear.sections
        own_switch = element.row if element.table == "switch" else None
        is_isolated = element.table in (*CONDUCTORS, "switch")
        sides = []
        for item in sorted(items, key=zones.of_item.__getitem__):
            zone = zones.of_item[item]
            faulted = frozenset(pieces.of_item[each] for each in items if zones.of_item[each] == zone)
            own = self._trip(item, keeps_piece=True, out_anyway=len(sections.around(item)) * is_isolated)
            behind = self._trips_behind(zone, faulted, own_switch)
            if behind or own != Trip(None, None):
                sides.append(Side(sections.of_item[item], zone, own, behind))
        return sides

    def _trips_behind(self, zone: int, faulted: frozenset[int], own_switch: int | None) -> tuple[Trip, ...]:
        """A stuck breaker parts nothing, so what it joins to a faulted piece stays out as long as that."""
        key = (zone, faulted, own_switch)
        if key not in self._behind:
            piece_of = self.switchgear.pieces.of_item
            self._behind[key] = tuple(
                self._trip(behind, keeps_piece=piece_of[inside] in faulted)._replace(chance=joint.stuck)
                for joint, inside, behind in self._may_stick.get(zone, ())
                if own_switch not in joint.switches
            )
        return self._behind[key]

    def _trip(self, item: int, keeps_piece: bool, out_anyway: int = 0) -> Trip:
        """Of the zone around the item. The areas lie one in another, so their sizes tell them apart."""
        zone, piece = self.switchgear.zones.around(item), self.switchgear.pieces.around(item)
        if not keeps_piece:
            return Trip(self._trip_element(zone), None)
        return Trip(
            self._trip_element(zone) if len(zone) > len(piece) else None,
            self._trip_element(piece) if len(piece) > out_anyway else None,
        )

    def _trip_element(self, rows: tuple[Row, ...]) -> int:
        key = (rows[0], len(rows))
        if key not in self._trip_elements:
            self._trip_elements[key] = len(self.elements)
            table, row, _ = rows[0]
            self.elements.append(Element(f"zone at {table}", row, isolates=rows, is_trip=True))
        return self._trip_elements[key]
