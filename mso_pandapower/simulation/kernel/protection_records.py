"""The records of protection. An area is an element that stands for a zone, a piece or a switch's sections.

`formulation.clearing` has the same things as Python sees them. Names follow the rules in `entity_records`.
"""

from typing import NamedTuple

from mso_pandapower.compiling.records import Flag, Float, Indices, Int, Record, Table


class ClearingState(Record):
    """What there is only one of."""

    entity: Int  # The entity whose timer is the end of the next hold.
    switching_law: Int  # Of the hours from a fault until it is isolated by hand.
    remote_law: Int  # Likewise until the remote switches have opened. NONE if there are none.
    holds: Int  # The rows of `Protection.holds` in use.


class FaultSide(Record):
    """A section that a component's fault touches."""

    first_isolator: Int  # Its rows in `Protection.isolators` begin here.
    end_isolator: Int  # And they end before this one.
    own_trip: Int  # The row in `Protection.trips` of its own zone.
    first_behind: Int  # The rows there of what lies behind each breaker that may stick begin here.
    end_behind: Int  # And they end before this one.
    shares_zone: Flag  # The side before it is in the same zone.


class TripRule(Record):
    """The areas that a fault puts out in one zone."""

    chance: Float  # That it does.
    until_remote: Int  # The area that is back once the remote switches have opened, or NONE.
    until_manual: Int  # The area that is back after the switching time, or NONE.


class Hold(Record):
    """One fault keeps one area out."""

    ends_at: Float  # Or when the component is renewed, if that is sooner.
    entity: Int  # The component.
    area: Int  # The row in `Engine.elements`.


class Protection(NamedTuple):
    """Without protection, all but the first are empty."""

    clearing: Table[ClearingState]  # One row.
    sides: Table[FaultSide]  # Of each element in turn. Fixed.
    isolators: Indices  # For each section, the elements that put it out. Fixed.
    trips: Table[TripRule]  # Fixed.
    holds: Table[Hold]  # In no order.
