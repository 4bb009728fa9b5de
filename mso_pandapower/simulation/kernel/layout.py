"""The arrays that the event loop works on.

A unit is anything with a timer. Timers that are due together fire in the order of the units: the alarm that
retries waiting jobs, stores, planned outages, components as declared, ties.
"""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.decorators import Records, record_type
from mso_pandapower.simulation.kernel.codes import GATES, PURPOSES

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
    integers="index role job stage mode next_mode group queue element first_mode last_mode "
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
ELEMENT = record_type(floats="intact", integers="first_unit", flags="stopped", salt="u8", second_salt="u8")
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
    elements: Records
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
    # The state cache. Each state has a bit for each element, in 32-bit words.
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
