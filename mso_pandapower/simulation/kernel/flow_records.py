"""The records of the network's elements, and of the states whose load flow is known.

A state is a level for each element. A load scale is a demand as a share of the reference demand.
"""

from typing import NamedTuple

from mso_pandapower.compiling.records import Flag, Float, Hash, Int, Int64, Record, Table


class ElementState(Record):
    """A part of the network that entities act on. Its level is in `Engine.levels`."""

    intact_level: Float  # 1, or 0 for a tie.
    # What it adds to a state's key at level 0. Elements that can stand in for each other have the same.
    # It is 0 if the element's level does not matter to the load flow.
    out_hash: Hash
    second_out_hash: Hash  # Likewise for the second key.
    partial_hash: Hash  # In place of `out_hash` at levels between 0 and 1.
    quanta: Int64  # On a plate: the capacity of its source.
    cut_share: Int  # On a plate: the most that its outage does to part the grid. See `plate`.
    budget_mw: Float  # With steps: what its outage takes from a step's budget.
    is_unbudgeted: Flag  # With steps: the budgets do not hold unless it is at its intact level.
    first_entity: Int  # The way into the ring of the entities on it, or NONE.
    holds: Int  # For an area of protection: the faults that keep it out.
    is_trip: Flag  # It is an area that ties and Shutdown disregard. Its level is not in `Run.key`.
    is_of_components: Flag  # It is neither a tie nor an area.
    stopped_or_wanted: Flag  # The present state puts it in Shutdown; or, for a tie, wants it closed.


class CachedState(Record):
    """A place in the hash table of solved states."""

    shed: Float  # MW shed at reference demand.
    # The load scale above which load is shed. Infinity if it never is, and -1 if even the lowest sheds.
    threshold: Float
    mean_shed: Float  # Without a stepwise profile: the MW shed, averaged over the load levels.
    shed_chance: Float  # Without a stepwise profile: the probability of the load levels that shed.
    flags_hash: Hash  # A hash of its flags, which spares most events a look at them. 0 if none is set.
    key: Hash  # See `Run.key`.
    second_key: Hash  # See `Run.second_key`.
    first_point: Int  # Its shedding curve begins at this row of `Engine.points`.
    end_point: Int  # And it ends before this one. It has no points if nothing is ever shed.
    first_word: Int  # Where its flags begin in `Engine.flag_words`.
    used: Flag  # This place holds a state.
    is_unfinished: Flag  # It may shed, and `loads_met` must find out how much at each load.
    two_sided: Flag  # It sheds at the lowest load but not at some higher one, so no threshold tells when.


class CurvePoint(Record):
    """A corner of a shedding curve, which is straight in between. The points come by rising scale."""

    scale: Float  # The load scale.
    shed: Float  # MW shed at that scale.


class CacheUsage(Record):
    """How full the cache is. It outlives a block, and so is no part of `Run`."""

    states: Int  # The states that it holds.
    most_states: Int  # With so many it is emptied. That is half its places.
    points: Int  # The rows of `Engine.points` that are taken.


class LoadsMet(NamedTuple):
    """The present state at the loads of one episode. Both are empty unless the run `solves_loads_met`."""

    state: Table[CachedState]  # One row.
    points: Table[CurvePoint]  # With room for each step of the profile.
