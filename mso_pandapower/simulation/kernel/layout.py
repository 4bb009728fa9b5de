"""The arrays that the event loop works on, and the record of its own state."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.bundles import Flags, Matrix, Words, bundle
from mso_pandapower.compiling.records import Flag, Float, Hash, Int, Int64, Record, Table
from mso_pandapower.simulation.kernel.boost_records import MemberState, TargetState
from mso_pandapower.simulation.kernel.entity_records import (
    Entity,
    FailureMode,
    Inspection,
    Law,
    StartState,
    Timer,
    Worsening,
)
from mso_pandapower.simulation.kernel.flow_records import (
    CachedState,
    CacheUsage,
    CurvePoint,
    ElementState,
    LoadsMet,
)
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.output_records import LogRow, PoolTerm, Visit, WorstState
from mso_pandapower.simulation.kernel.protection_records import Protection
from mso_pandapower.simulation.kernel.resource_records import (
    CalendarCycle,
    GroupLink,
    GroupState,
    StoreState,
    TimeWindow,
    WaitingJob,
)
from mso_pandapower.simulation.kernel.weather_records import Weather

# The rows of `Sums.totals`. With d a history's distance from the origin and w its weight, each slot has:
SUMS = 0  # The sum of w d.
SQUARES = 1  # The sum of w² d².
ORIGIN = 2  # The first history's tally.
TWICE_WEIGHTED_SUMS = 3  # The sum of w² d, under a boost only.
TOTALS_ROWS = 4


class Run(Record):
    """The settings of a block of histories, and all that the loop needs to carry on where it left off."""

    # The clock. Hours count from the start of the mission, so the warm-up's are negative.
    now: Float  # The present hour.
    until: Float  # The next hour at which `history.reach_limit` has something to do.
    mission_hours: Float  # The length of the mission.
    warmup_hours: Float  # The length of the warm-up, or 0.
    check_at: Float  # The hour at which the backlog is counted again, to show drift. 0 if it is not.
    fired: Int  # The entity whose timer fired last, and whose leaf is yet to be set again, or NONE.

    # The passes of the loop. Each handles one event or starts one job.
    passes_left: Int  # Until the loop pauses.
    passes_for_flow: Int  # What a load flow inside the loop counts as.
    passes_this_instant: Int  # Since time last passed.
    most_passes_an_instant: Int  # With more, the loop is STUCK.

    # The histories.
    first_history: Hash  # The number of the block's first history in the whole run.
    histories: Int  # How many the block has.
    history: Int  # The present one, counted from the block's first.
    begun: Flag  # The present one is under way.
    seed: Hash  # The run's seed.
    stream: Hash  # A hash of the seed and the history's number, from which all its draws come.

    # The state of the network.
    key: Hash  # The sum of the hashes of the elements' levels, but for tripped areas.
    second_key: Hash  # A second such sum, which makes it all but impossible to confuse two states.
    trip_key: Hash  # What the tripped areas add to the first key.
    second_trip_key: Hash  # And to the second.
    trips: Int  # The holds on tripped areas.
    state: Int  # The row in `Engine.cache` of the present state, trips and all, unless that is stale.
    state_is_stale: Flag  # The state must be looked up again before anything else happens.
    flags_hash: Hash  # That of the flags in `Engine.present_flag_words`.
    nominal: Flag  # No more is shed at reference demand than in the intact system.
    blackout: Flag  # All of the reference demand is shed.
    forced_blackout: Flag  # That blackout is the doing of a failure, not of PM or a planned outage.
    out_for_pm: Int  # The entities that are at level 0 for PM or for a planned outage.
    last_change_unplanned: Flag  # The last change of a level did not put an entity among those.

    # A grid whose ratings cannot bind. See `plate`.
    is_plate: Flag  # It is one, and nothing but its shedding matters.
    spare_quanta: Int64  # The capacity that the intact grid has beyond the reference demand.
    lost_quanta: Int64  # That of the sources that are out.
    cut_shares: Int  # The sum of those of the elements that are out.

    # A large grid whose states last a few steps, and seldom recur. See `loads_met`.
    solves_loads_met: Flag  # It is one.
    curve_depth: Int  # What `settle_state` is asked for. With WHOLE_CURVE, this block uses its curves.
    met_stage: Int  # NOT_MET to MET_COUNTED.

    # Protection, weather and ties.
    has_hazards: Flag  # The study has protection or weather.
    first_tie: Int  # The entities from this one on are ties.
    switches_first: Flag  # There is protection, and the plan lets ties close.
    closes_ties_at_once: Flag  # So it is, and the last event was planned work.
    has_spare_ties: Flag  # A tie that is no longer wanted may still be closed.

    # The jobs.
    first_component: Int  # Its row in `Engine.entities`.
    first_inspector: Int  # Likewise.
    queued_jobs: Int  # The jobs in the heaps. One that waits with several groups counts once.
    preempts: Flag  # Some component's CM may take a team off PM.
    has_secure_jobs: Flag  # Some job must wait until it is `secure`.
    has_inspections: Flag  # There are inspectors.
    skips_queue: Flag  # A lone job may take a free team without joining a queue.

    # The demand.
    demand: Float  # The reference demand in MW.
    tolerance: Float  # Shedding of up to so many MW counts as none.
    intact_shed: Float  # MW that the intact system sheds at reference demand.
    intact_mean_shed: Float  # Without a stepwise profile: the same, averaged over the load levels.
    intact_never_sheds: Flag  # At any load.
    has_steps: Flag  # The profile gives the load step by step, not as a constant or as levels with chances.
    step_hours: Float  # The length of a step.

    # Time series and storage.
    is_stepwise: Flag  # The study has either. `Engine.profile` then holds the budgets of the steps.
    reads_reference: Flag  # What a state sheds at the reference demand matters.
    ignores_states: Flag  # It does not, and neither does Shutdown. So no state is looked up.
    budget_quantum: Float  # A power of two. Sums of its multiples are exact, so `lost_mw` does not drift.
    lost_mw: Float  # What the present outages take from a step's budget.
    unbudgeted: Int  # The elements that are not at their intact level, and that the budgets do not cover.
    has_storage: Flag  # It moves in the warm-up too.
    storage_is_new: Flag  # A history has begun, and the units are yet to get their initial charge.
    storage_moves: Flag  # Some unit is not full.
    judged: Int  # The entity whose job must be tested for `secure` in the wanted state, or NONE.
    judged_until: Float  # The hour at which that job would end.
    first_cell: Int  # The slot of the tally at which the months and hours begin.

    # The accounts.
    bin_hours: Float  # The length of each of the BINS parts of the mission.
    was_shedding: Float  # The chance that load was shed just before now. With steps it is 0 or 1.
    first_outage_at: Float  # The hour of the mission's first forced blackout. Infinity until then.
    least_worst_shed: Float  # The least MW in `KeptStates.worst`, which a state must exceed to be kept there.

    # Money in time. Slots are those of the tally.
    years: Int  # Of the mission, if the study keeps accounts by year. Else 0.
    discount_an_hour: Float  # A cost at hour t counts exp(-t times this).
    first_present: Int  # The present value of a counter lies so many slots after it.
    first_year: Int  # The slot at which the first year's counters begin.
    first_asset: Int  # Likewise the first component's own accounts.
    asset_slots: Int  # The slots of one component's own accounts. 0 if none are kept.

    # The episode that ends now, for `Batch.books`.
    books_episodes: Flag  # Details or damage are wanted.
    episode: Int  # NO_EPISODE to EPISODE_BOOKED.
    episode_start: Float  # The hour at which it began.
    episode_energy: Float  # The MWh lost in it.
    episode_hours: Float  # Its hours with shedding.

    # A state that is not in the cache. It has the present levels, but for what the next three say.
    wanted_without: Int  # This element is at 0. NONE for no such change.
    wanted_ties_of: Int  # The ties are as planned work would set them for this row of the cache, or NONE.
    wanted_without_spare_ties: Flag  # Ties that are no longer wanted are open.
    wanted_with_trips: Flag  # Tripped areas are out.
    wanted_key: Hash  # Its key.
    wanted_second_key: Hash  # Its second key.
    flow_is_compiled: Flag  # The loop may try to solve it without Python.
    answered: Flag  # Python has put its load flow in `Batch.answer_points` and `Batch.answer_flags`.
    answer_length: Int  # The rows of `Batch.answer_points` that it filled.

    # The boost.
    boost_from: Float  # The hour at which it opens, 0 or earlier.
    boosting: Flag  # There are targets, and that hour has come.
    target: Int  # The row in `Engine.targets` that this history is boosted towards. NONE if it is plain.

    # The rows for Python to read. A block writes the event log or visits, never both.
    logging: Flag  # It writes `Engine.log`.
    keeps_visits: Flag  # It writes `KeptStates.visits`.
    rows_written: Int  # Since Python last read them.
    most_rows: Int  # With more, the loop hands them over.


@bundle
class Engine(NamedTuple):
    """What events need. The loop changes these arrays in place, except those that are called fixed."""

    run: Table[Run]  # One row.
    # The alarm, stores, the clearing, weather, planned outages, components as declared, inspectors and ties.
    entities: Table[Entity]
    modes: Table[FailureMode]  # Of each component in turn.
    worsenings: Table[Worsening]  # Of each mode in turn. Fixed.
    inspections: Table[Inspection]  # One for each inspector. Fixed.
    laws: Table[Law]  # Each distinct distribution. Fixed.
    law_tables: np.ndarray  # The tables of the laws, end to end. Fixed.
    timers: Table[Timer]  # A binary tree with its root in row 1, and the leaves in the second half.
    elements: Table[ElementState]  # In the order of the load flow's.
    levels: np.ndarray  # For each element, the lowest level of the entities on it.
    groups: Table[GroupState]  # The study's, and then one for the jobs of components that name none.
    group_links: Table[GroupLink]  # For each component: its groups for CM, then those for PM.
    waiting_jobs: Table[WaitingJob]  # For each group, a heap for each of its queues.
    stores: Table[StoreState]  # As declared.
    orders: np.ndarray  # For each store, the hours of the deliveries to come, with the next one last.
    calendars: Table[CalendarCycle]  # The groups' working hours and seasons. Fixed.
    windows: Table[TimeWindow]  # Those of the calendars and of the planned outages. Fixed.
    targets: Table[TargetState]  # Empty without a boost.
    members: Table[MemberState]  # Of each target in turn.
    cache: Table[CachedState]  # A hash table whose length is a power of two.
    points: Table[CurvePoint]  # The shedding curves of the cached states.
    # For each cached state, `ElementState.stopped_or_wanted` as a bit for each element, in 32-bit words.
    flag_words: Words
    present_flag_words: Words  # The same bits as the elements have them now.
    profile: Matrix  # The load, in the rows that `demand` describes. Fixed.
    tally: np.ndarray  # What this history has counted so far, in the slots that `counters` gives.
    prices: np.ndarray  # Of a unit in each slot. Empty without accounts by year. Fixed.
    log: Table[LogRow]  # Empty unless the event log is asked for.


class Sums(NamedTuple):
    """Of a block."""

    totals: Matrix  # The rows SUMS to TWICE_WEIGHTED_SUMS, with a column for each slot of the tally.
    pool_terms: Table[PoolTerm]  # The terms of the sums in `quantities`. Fixed.
    quantities: Matrix  # A row for each history, and a column for each pool.
    weights: np.ndarray  # For each history. They are 1 without a boost.


class KeptStates(NamedTuple):
    """For the checks by pandapower."""

    worst: Table[WorstState]  # In no order.
    worst_levels: Matrix  # For each of those states, the elements' levels. With steps, then its row.
    visits: Table[Visit]  # Empty unless the hours in each state are asked for.
    visit_levels: Matrix  # For each visit, the elements' levels.


@bundle
class Batch(NamedTuple):
    """What is needed only between histories, for a new state, while load is shed, or by some studies.

    A call copies every array that it is handed, and takes long to compile for it. So functions take parts.
    """

    new_entities: Table[Entity]  # The entities as each history begins with them. Fixed.
    starts: Table[StartState]  # Of each component in turn. Fixed.
    cache_usage: Table[CacheUsage]  # One row.
    wanted_levels: np.ndarray  # For each element, in the state that the cache lacks.
    answer_points: Matrix  # Python's shedding curve for the wanted state: rows of scale, MW and slope.
    answer_flags: Flags  # With it, `stopped_or_wanted` for each element.
    tracked: Flags  # For each element, whether that flag can change a history. Fixed.
    met: LoadsMet  # The curve of an episode that has one of its own.
    sums: Sums  # What the histories come to.
    kept: KeptStates  # The states that Python looks at afterwards.
    protection: Protection  # What faults trip, and the areas that they hold out.
    weather: Weather  # Its spells, and what it strikes.
    books: LoadBooks  # Results by load, damage and blame.
