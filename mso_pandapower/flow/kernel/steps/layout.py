"""The records and arrays of the load flow by steps.

A step counts from hour 0 and goes on for ever. Its row is its place in the tables, which repeat. After their
last row comes the reference row: each load at its own peak, each profiled source at its least. A piece is a
time in which nothing changes: at most one step, unless the steps are all alike, or are all clear.
"""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.bundles import Flags, Matrix, Singles, SinglesMatrix, bundle
from mso_pandapower.compiling.records import Flag, Float, Hash, Indices, Int, Int64, Record, Table

# What the outage of an element is to `margins`.
HARMLESS = 0  # It changes nothing, or only storage.
OF_SOURCE = 1  # Capacity is lost at one node.
OF_BRANCH = 2  # One branch on a loop is out.
OTHER = 3  # The tables cannot tell.
MOST_BRANCHES_OUT = 2

# What Python may be asked, for the levels in `Series.levels`.
COMMITMENT = 0  # The levels with the units off that cannot meet their minimum load.
CUT_OFF = 1  # 1 for each load that no source reaches; and then 1 if no other is ever shed.
SHED_IDLE = 2  # For `Walk.chunk` rows, the MW shed if storage gives nothing.
SHED_HELPED = 3  # The same if it gives all that it can.
DISPATCH = 4  # Each unit's power in one row, and then the MW shed.
SPLIT = 5  # The MW that each load sheds in one row.


class Walk(Record):
    """What there is only one of."""

    # Fixed.
    step_hours: Float  # The length of a step.
    rows: Int64  # The steps until the tables repeat, and so the number of the reference row.
    chunk: Int64  # The rows for which Python answers at once.
    tolerance: Float  # Less shedding than this counts as none, in MW.
    is_compiled: Flag  # The network is a grid, and so has a screen.
    has_min_loads: Flag  # Some element may be switched off for its minimum load or own consumption.

    # The outages of the present state.
    is_plain: Flag  # `margins` can judge it.
    lost_sources: Int  # So many head `Series.lost`.
    lost_mw: Float  # What they lose in their best step.
    branches_out: Int  # Of those on loops.
    first_out: Int  # The place of one among the watched branches.
    second_out: Int  # And of the other.

    # What is known of `Series.levels`. All is forgotten when they change.
    is_applied: Flag  # The screen has them.
    is_solvable: Flag  # And it has factored them.
    knows_cut_off: Flag  # The next two hold.
    cut_off: Int  # So many loads head `Series.cut_off`.
    only_cuts_off: Flag  # No other load is shed in any step, even without storage.
    has_keys: Flag  # The next two hold.
    key: Hash  # A hash of the levels.
    second_key: Hash  # Another.

    # The present piece.
    at: Float  # Its first hour.
    until: Float  # Its last.
    step: Int64  # That in which it begins.
    last_step: Int64  # That in which it ends.
    row: Int64  # Of its first step.
    shed: Float  # In MW.
    is_clear: Flag  # No load is shed or cut off, and no storage moves.
    is_at_rest: Flag  # At its start, no unit that is up has room to charge.
    shed_loads: Int  # So many head `Series.shed_loads`, once it has been split.

    # The question for Python.
    wanted: Int  # COMMITMENT to SPLIT.
    wanted_row: Int64  # The row, or the first of a chunk.
    wanted_place: Int64  # The row of `Series.answers` for it, which has its keys already.
    answers: Int64  # Those that are kept.
    answer_values: Int64  # The places of `Series.answer_values` that they take.


class StepElement(Record):
    intact_level: Float  # 1, or 0 for a tie.
    peak_mw: Float  # For a source: its capacity in its best step.
    kind: Int  # HARMLESS to OTHER.
    source: Int  # For a source: its row in `Series.sources`.
    place: Int  # That of its node among those with sources; or of its branch among the watched.


class StepLoad(Record):
    peak: Float  # Its highest demand, in MW.
    shed: Float  # In the piece that was last split, in MW. Only for those in `Series.shed_loads`.
    share: Float  # Likewise, of its demand. A load that is cut off has 1, even while it asks for nothing.
    column: Int  # In `Series.factors`.
    bus: Int  # Of a grid.
    node: Int  # Of that bus.


class StepSource(Record):
    capacity: Float  # At level 1 and a factor of 1, in MW.
    running: Float  # At the present levels and a factor of 1. 0 where no grid is formed.
    column: Int  # In `Series.factors`. That of a storage unit holds zeros.
    node: Int  # That which it feeds.


class Unit(Record):
    """A storage unit. Powers are at the grid, in MW, and energies in the store, in MWh."""

    # Fixed.
    most_energy: Float  # What it holds when it is full.
    first_energy: Float  # At the start of a history.
    discharge_mw: Float  # At level 1.
    charge_mw: Float  # Likewise.
    charge_efficiency: Float  # The share of what it takes that is stored.
    discharge_efficiency: Float  # The share of what leaves the store that reaches the grid.
    element: Int  # Its level in `Series.levels` is 0 too while it has nothing to give.
    source: Int  # Its row in `Series.sources`.
    node: Int  # That which it feeds.
    declared: Int  # Its place among the study's units.
    may_restart: Flag  # It is grid-forming, and the grid has sources that are not.

    level: Float  # That of its components.
    energy: Float  # At the start of the present piece.
    power: Float  # In the present piece: above 0 while it discharges, below 0 while it charges.
    most_charge: Float  # What it may take in the present piece.
    ends_at: Float  # The hour at which that power leaves it empty or full.
    is_restarting: Flag  # It is empty, but forms the grid from which it charges in the present piece.
    ran_empty: Flag  # Since the last step or event began.
    ran_full: Flag  # Likewise.

    # To work in.
    must_run: Flag  # Any less of its discharge would shed more.
    node_capacity: Float  # Of its node, without storage.
    node_demand: Float  # Likewise.
    saved_energy: Float  # During a look ahead.
    logged_power: Float  # That of its last row in the event log.


class Answer(Record):
    """A place in the hash table of Python's answers."""

    key: Hash  # A hash of the levels and the question.
    second_key: Hash  # Another.
    first: Int64  # Its numbers begin here in `Series.answer_values`.
    used: Flag  # This place holds an answer.


@bundle
class Series(NamedTuple):
    """Each thread needs its own, but for the arrays that are called fixed."""

    walk: Table[Walk]  # One row.
    factors: Matrix  # A row for each step and the reference row. Fixed.
    # For the same rows, each node's output as a share of its capacity. Empty without a base dispatch. Fixed.
    base_shares: SinglesMatrix
    source_nodes: Indices  # The node of each column of `base_shares`. Fixed.
    demand: np.ndarray  # Of all loads in each step, in MW. Fixed.
    intact_shed: np.ndarray  # The mean MW that the intact system sheds in each step, storage and all. Fixed.
    levels: np.ndarray  # For each element.
    elements: Table[StepElement]  # Fixed.
    loads: Table[StepLoad]  # In the network's order.
    sources: Table[StepSource]  # In the grid's order.
    units: Table[Unit]  # The longest duration at full discharge first.
    lost: Indices  # The elements of the sources that are out or derated.
    cut_off: Indices  # The loads that no source reaches.
    shed_loads: Indices  # Those that shed in the piece that was last split.
    is_fed: Flags  # For each island, to work in.
    answers: Table[Answer]  # Its length is a power of two.
    answer_values: np.ndarray  # Of each answer in turn.


@bundle
class Margins(NamedTuple):
    """What each step's base dispatch leaves to spare. All but `work` are fixed, and shared by the threads."""

    budgets: Matrix  # In the rows that `margins` describes.
    spare: np.ndarray  # For each step, the capacity that is not used, in MW. Below 0 if nothing is proved.
    flows: SinglesMatrix  # For each step and watched branch, in MW.
    pickups: SinglesMatrix  # Likewise: the flow of a MW that all sources give, each by its spare capacity.
    shift_factors: SinglesMatrix  # For each node with sources and each watched branch: the flow of a MW.
    transfers: SinglesMatrix  # For two watched branches: the flow in the second of a MW sent along the first.
    limits: Singles  # For each watched branch, its rating less room for rounding.
    safe_up_to: np.ndarray  # For each lane of them: with less MW out, none in it or after it binds.
    most_lost: np.ndarray  # One number: with more MW out, the last grid-forming source may be among them.
    work: Singles  # A flow for each watched branch.
