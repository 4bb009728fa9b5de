"""The arrays that the event loop works on.

A unit is anything with a timer. Timers that are due together fire in the order of the units: the alarm that
retries waiting jobs, stores, planned outages, components as declared, ties.
"""

from typing import NamedTuple

import numpy as np

from ...flow.compiling import Records, record_type

NONE = -1
ALARM, STORE, PLANNED, COMPONENT, TIE = range(5)
# A component operates in the first three phases, and is at level 0 in the rest.
WORKING, AWAITING_PM, PARTIAL, FAILED, DIAGNOSIS, IN_CM, IN_PM, IDLE = range(8)
CM, PM = 0, 1
NO_JOB, QUEUED, TRAVELLING, ACTIVE, SUSPENDED = range(5)
# What a queued job waits for besides a team. Each of the first five has a queue for each kind of job.
URGENT, DOWN, ANY_TIME, NOMINAL, SECURE, IN_SHUTDOWN = range(6)
GATES = 5
FCFS, BY_PRIORITY, CM_FIRST, BY_CAPACITY = range(4)
# The purposes of random streams. Those for spares are SPARE_DRAW + CM and SPARE_DRAW + PM.
FAILURE_DRAW, WORSENING_DRAW, INTERVAL_DRAW, DIAGNOSIS_DRAW, REPAIR_DRAW, DURATION_DRAW = range(6)
SPARE_DRAW, DELAY_DRAW, TRAVEL_DRAW, START_DRAW, BOOST_DRAW, PURPOSES = 6, 8, 9, 10, 11, 12

# The tally of a history: the system's part, then a part for each component, group and store.
BINS = 100
EENS, LOLE, LOLF, LOST_IN_BIN, FIRST_OUTAGE_IN_BIN, SYSTEM_SLOTS = 0, 1, 2, 3, 3 + BINS, 3 + 2 * BINS
# Results files hold tallies, so a change of layout is a change of their format.
# A component's part opens with its hours in each phase. Jobs, hours and spares come in pairs, for CM and PM.
SHUTDOWN_HOURS, FAILURES, UP_HOURS = 8, 9, 10
JOBS, WORK_HOURS, SPARES, WAIT_HOURS, COMPONENT_SLOTS = range(11, 20, 2)
GROUP_JOBS, BUSY_HOURS, ALL_BUSY_HOURS, CALLOUT_HOURS, GROUP_SLOTS = 0, 2, 4, 5, 6
SHELF_HOURS, DEMANDS, FILLED, MISSED, STORE_SLOTS = range(5)
# Past the end of the stored tally, to show drift: how many components are down and how many await PM at
# hour 0, and by how many each has grown at `check_at`.
BACKLOG, BACKLOG_GROWTH, BACKLOG_SLOTS = 0, 2, 4

# The outages of a member that bring its target nearer: none, its failures, or its PM and planned outages.
NO_OUTAGE, FORCED_OUTAGE, PLANNED_OUTAGE = range(3)
# A member's failure clock: not running, running, or run out with the failure due this instant.
CLOCK_OFF, CLOCK_RUNNING, CLOCK_RUN_OUT = range(3)
# Every other history is plain.
PLAIN_SHARE = 0.5

# The rows of the event log.
PHASE_NOTE, SHUTDOWN_NOTE, JOB_NOTE, OUTPUT_NOTE, EPISODE_NOTE = range(5)
# Why the loop hands control back.
DONE, PAUSED, NEEDS_FLOW, LOG_FULL, STUCK = range(5)

RUN = record_type(
    floats="now until hours warmup bin_hours step_hours demand tolerance intact_shed intact_rate shedding "
    "first_outage least_worst boost_from check_at",
    integers="history count queued entry fired probe repeats most_repeats out_for_pm notes most_notes "
    "episodes answer_points budget flow_cost target",
    flags="begun dirty nominal by_failure blackout outage preempts logging keeps_episodes has_steps "
    "is_compiled has_ties answered skips_queue boosting",
    seed="u8",
    first_history="u8",
    stream="u8",
    signature="u8",
    key="u8",
    check="u8",
    wanted_key="u8",
    wanted_check="u8",
)
# Clocks are virtual ages. While a unit ages, the time is its age plus `offset`; else that is infinite.
UNIT = record_type(
    floats="job_at offset failure_age pm_age early_wake age level since shutdown_since busy_since queued_at "
    "full_hours work rest pm_origin early_age arrived_at secure_at pm_factor early_share "
    "pm_spare_probability pm_fraction pm_hours priority capacity given_age given_since_pm",
    integers="index role job stage mode next_mode group queue lever first_mode last_mode "
    "pm_interval pm_duration delay store first_start last_start earlier later ahead behind first_member",
    flags="in_shutdown ages_in_shutdown watches_shutdown must_run early diagnosed does_cm returns preempts "
    "out_for_pm has_given_clock age_follows_pm",
    salt="u8",
    secure_key="u8",
    # Unsigned, so that numba need not allow for a negative index.
    tally="u4",
    phase="u4",
    sibling="u4",
    restoration=("f8", (2,)),
    when=("i4", (2,)),
    tickets=("i4", (3,)),
    draws=("u4", (PURPOSES,)),
)
# While the mode's clock runs, it was drawn at `drawn_age` from the uniform number `survival`; else that is 0.
# A boost adds a clock that runs out at the cumulative hazard `extra_hazard`.
MODE = record_type(
    floats="level spare_probability diagnosis_hours repair_hours drawn_age survival extra_hazard",
    integers="failure diagnosis repair first_worse last_worse",
    flags="keeps_ageing",
)
WORSENING = record_type(integers="mode law")
# One way to be found at a steady start, with the probability of it and of those before it.
# Both clocks are up to `span` further on. `mode` counts from the component's first, and `rest` is the law
# of what is left of the phase.
START = record_type(floats="reached age since_pm span", integers="phase job mode rest")
# A rare outage to sample well: `depth` of its members out together, or of spares on order at `store`.
# `reached` sums the shares of the histories up to this target. `log_ratio` is the logarithm of how much
# likelier the history so far is under this target's boost than in nature. `pace` is a factor on the first
# boosts: `early_pace` in the warm-up, and then 1. If it `needs_draw`, it is met only with a rare draw.
# - Its queue has run out from stage `queue_depth` on. Of the members that are out, `out` counts those that
#   can complete it, and `held` the others. `late` counts the formers' orders past `queue_depth`.
# - At its store, nature places `orders` that last into the mission, with `on_order` under way at a time.
#   `window` is how long a stage gives its next failure, in units of `lead_time`. `long_lead` is the chance
#   that a lead time is lengthened.
# - The boost `rests` where it is of no use, and for good once it `is_done`.
TARGET = record_type(
    floats="share reached log_ratio pace early_pace orders on_order lead_time long_lead window",
    integers="first_member last_member depth queue_depth store out held orders_seen late stage histories_met",
    flags="met needs_draw lacks_draw rests is_done",
)
# A unit's part in a target. Hazards are cumulative, and count from the start of the target's stage.
# - With nobody out, the hazard of its `mode` is multiplied by 1 + `first_boost` / `wear`, and else by
#   1 + 1 / (`scale` * `wear` * the target's `window` + the hazard). `holder_scale` stands for `scale` until
#   the queue has run out. `wear` is its own rate for the rest of the mission over `usual_rate`, if above 1.
# - If a `partner` goes out as planned, about `aim_boost` more failures fall in the `aim_hours` or so before
#   that. The hazard until then is `aim`, and that of those hours `aim_width`.
# - The draw for `purpose`, which falls below `chance` in nature, does so with `boosted_chance`.
# - A steady start is in the mode with `start_chance`, past `start_below`; and old enough to fail in the
#   mission with `old_chance`, past `old_below`.
# - `booked` is the hazard up to which the ratio is made up. `natural_hazard`, `natural_age` and
#   `natural_mode` say when and how the unit fails without a boost.
MEMBER = record_type(
    floats="first_boost scale holder_scale wear usual_rate aim_boost aim_hours aim aim_width chance "
    "boosted_chance start_below start_chance old_below old_chance booked natural_hazard natural_age",
    integers="target unit mode next_of_unit counts purpose clock natural_mode partner",
    flags="is_out completes",
)
LAW = record_type(floats="first second", integers="family start count")
TIMER = record_type(floats="at", unit="i8")
LEVER = record_type(floats="intact", integers="first_unit", flags="stopped", salt="u8", second_salt="u8")
# Shared teams are pool 0. Dedicated PM teams are pool 1.
GROUP = record_type(
    floats="travel_hours arrived_at",
    integers="tally ranking calendar seasons travel pm_pool waiting first_slot room latest_pm offer",
    flags="calls_out restricted",
    teams=("i4", (2,)),
    free=("i4", (2,)),
    full_hours=("f8", (2,)),
    full_since=("f8", (2,)),
    sizes=("i4", (2 * GATES,)),
)
# A component holds a ticket for each group that may do each kind of job. A queue is a heap of slots.
TICKET = record_type(integers="group slot")
SLOT = record_type(floats="rank at", integers="unit ticket")
STORE_STATE = record_type(
    floats="since", integers="unit tally lead_time stock on_shelf first_order orders oldest newest"
)
CALENDAR = record_type(floats="period open_hours", integers="first last")
WINDOW = record_type(floats="opens closes open_before")
# Load is shed above `threshold`. With no stepwise profile, `rate` and `chance` average over its levels.
ENTRY = record_type(
    floats="shed threshold rate chance",
    integers="first last first_word",
    flags="used two_sided",
    # A hash of its Shutdown bits, which spares most events a look at them.
    signature="u8",
    key="u8",
    check="u8",
)
POINT = record_type(floats="scale shed")
FILL = record_type(integers="entries most_entries points")
WORST = record_type(floats="shed", key="u8")
NOTE = record_type(floats="at value", integers="kind unit first second")
POOLING = record_type(floats="weight", integers="slot column")


class Engine(NamedTuple):
    run: Records
    units: Records
    modes: Records
    worsenings: Records
    laws: Records
    law_tables: np.ndarray
    timers: Records
    levers: Records
    levels: np.ndarray
    groups: Records
    tickets: Records
    slots: Records
    stores: Records
    orders: np.ndarray
    calendars: Records
    windows: Records
    targets: Records
    members: Records
    # The state cache. Each state has a bit for each lever, in 32-bit words.
    cache: Records
    points: Records
    words: np.ndarray
    present_words: np.ndarray
    profile: np.ndarray
    tally: np.ndarray
    notes: Records


class Batch(NamedTuple):
    """What is needed only between histories, for a new state, or while load is shed."""

    new_units: Records
    starts: Records
    fill: Records
    answer_points: np.ndarray
    answer_flags: np.ndarray
    tracked: np.ndarray
    # The sums of the tally that `Moments.from_sums` takes; and the parts that are kept for each history.
    totals: np.ndarray
    pooling: Records
    quantities: np.ndarray
    weights: np.ndarray
    worst: Records
    worst_levels: np.ndarray
    episode_levels: np.ndarray
