"""The records behind results by load, damage and blame. Names follow the rules in `entity_records`.

An episode is the time between two events, if energy is lost in it. One that ends at hour 0 is the moment
before that. A split says which loads a state sheds: each gets its demand up to its `served_scale`.
"""

from typing import Annotated, NamedTuple

import numpy as np

from mso_pandapower.compiling.bundles import Matrix
from mso_pandapower.compiling.records import Array, Flag, Float, Hash, Indices, Int, Int64, Record, Table
from mso_pandapower.simulation.kernel.counters import HARM_COUNT


class Booking(Record):
    """What there is only one of."""

    # Fixed.
    by_load: Flag  # The method for demand says which loads are shed.
    finds_causes: Flag  # Blame is wanted, and not only damage.
    keeps_harm: Flag  # Blame also goes into each component's own accounts.
    lowest_scale: Float  # The lowest load scale of the profile.
    least_demand: Float  # That of the smallest load, in MW.
    first_blame: Int  # The slot in `LoadBooks.figures` of the first component.
    first_cause: Int  # Likewise of the first cause.
    first_load: Int  # Likewise of the first load.
    first_component: Int  # Its row in `Engine.entities`.

    # The episode that is being booked.
    has_cause: Flag  # Its blame is done.
    cause: Int  # What begins an interruption in it: IN_CALM and so on.
    cause_since: Float  # When the outage began that stands for that so far.
    last_out: Int  # The element of that outage.
    booked: Int64  # The steps or load levels of it that are done.
    blamed: Int  # The elements that are to blame for it. They head `LoadBooks.outages`.
    avoidable: Float  # The share of its energy that the intact system would not have lost.
    harm: Annotated[Array, np.float64, HARM_COUNT]  # What it has done so far, by `counters.HARMS`.
    trial_key: Hash  # The key of the state that blame is trying.
    second_trial_key: Hash  # Its second key.

    # The cache of splits.
    splits: Int  # The splits that it holds. It is emptied when half its places are taken.
    split_rows: Int  # The rows of `LoadBooks.shed_loads` that are taken.
    wanted_scale: Float  # The load scale of a split that it lacks, or ANY_SCALE.
    answered: Flag  # Python has put that split in `LoadBooks.served_scales`.


class LoadState(Record):
    """A load, and its latest interruption."""

    demand: Float  # At reference demand, in MW.
    weight: Float  # Its share of all customers.
    sector: Int  # The row in `LoadBooks.sectors`. NONE if the study has none.

    is_out: Flag  # An interruption has begun and is yet to be booked. It is over if `out_until` has passed.
    began_before: Flag  # It was going on at hour 0.
    cause: Int  # What began it.
    out_since: Float  # When it began, or 0.
    out_until: Float  # The end of its last stretch so far.
    share: Float  # Of its demand, and so of its customers, that was shed in that stretch.
    chance: Float  # That any was. It is below 1 only with load levels.
    energy: Float  # The MWh shed so far.
    share_hours: Float  # The share, summed over those hours.
    rises: Float  # The sum of the rises of the share.

    blamed_rises: Float  # The part of that which has gone into `Booking.harm`.
    blamed_cost: Float  # Likewise of its cost.

    # With load levels, the sums over them in one episode.
    mean_shed: Float  # In MW.
    mean_share: Float  # Of its demand.
    mean_chance: Float  # Of any shedding.


class SectorState(Record):
    """After the study's sectors comes one without points, for the loads that name none."""

    first_point: Int  # Its rows in `LoadBooks.damage_points` begin here, with (0, 0).
    end_point: Int  # And they end before this one.
    tally_start: Int  # The first slot of its part of the tally.
    price: Float  # With accounts by year: the factor on its damage, or for the last the price of a MWh.


class DamagePoint(Record):
    hours: Float  # The length of an interruption.
    cost: Float  # Of a MW that is shed for so long.


class CachedSplit(Record):
    """A place in the hash table of splits."""

    key: Hash  # That of its state, changed by its load scale.
    second_key: Hash  # That of its state.
    cut_off: Float  # The demand of its loads that get nothing, in MW at reference demand.
    first_row: Int  # Its rows in `LoadBooks.shed_loads` begin here.
    end_row: Int  # And they end before this one.
    used: Flag  # This place holds a split.


class ShedLoad(Record):
    served_scale: Float  # What it is served at the most, as a share of its reference demand.
    load: Int  # The row in `LoadBooks.loads`.


class LoadBooks(NamedTuple):
    """Unless a run wants details or damage, all but the first are empty."""

    booking: Table[Booking]  # One row. It lives as long as the cache of splits.
    loads: Table[LoadState]  # In the order of the load flow's.
    sectors: Table[SectorState]  # Fixed.
    damage_points: Table[DamagePoint]  # Fixed.
    splits: Table[CachedSplit]  # A hash table whose length is a power of two.
    shed_loads: Table[ShedLoad]  # Of each split in turn.
    served_scales: np.ndarray  # For each load, on its way into the cache.
    outages: Indices  # Room for each element, for blame to list those that are out.
    reliefs: np.ndarray  # For each element that is to blame, the share of the shedding that its return ends.
    figures: np.ndarray  # What this history has come to so far, in the slots that `counters` gives.
    totals: Matrix  # As `Sums.totals`, for `figures`.
