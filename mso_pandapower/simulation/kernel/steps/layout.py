"""What the event loop needs for steps, beyond the arrays of the load flow."""

from typing import NamedTuple

from mso_pandapower.compiling.bundles import Integers, bundle
from mso_pandapower.compiling.records import Flag, Float, Record, Table


class Progress(Record):
    """How far an episode has been booked. What is shed carries over from one episode to the next."""

    hour_offset: Float  # Fixed: how long after a full hour on the clock the mission begins.
    is_begun: Flag  # The walk has reached `Walk.at`, and goes on from there.
    has_piece: Flag  # The present piece is found, but not yet booked.
    logged_shed: Float  # The MW of the last row of shedding in the event log.


@bundle
class StepBooks(NamedTuple):
    """Each block has its own."""

    progress: Table[Progress]  # One row.
    cell_of_hour: Integers  # 24 times the month from 0, plus the hour of the day. It repeats. Fixed.
