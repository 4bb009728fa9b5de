"""The records of entities, with their failure modes, first states, laws and timers.

A name that ends in `_at` or `_since` is an hour of the history, which is negative in the warm-up. An age is
a virtual age in operating hours: it stands still while the component is down, and jobs take some of it off.
A name that ends in `_law` is a row of `Engine.laws`. Rows from `first_x` to `end_x` leave out the latter.
"""

from typing import Annotated

import numpy as np

from mso_pandapower.compiling.records import Array, Flag, Float, Hash, Int, Int64, Record, Unsigned
from mso_pandapower.simulation.kernel.codes import PURPOSES


class Entity(Record):
    """Anything with a timer. Most fields matter to components only."""

    # When it is next due. `timers.due` reads these five at every event.
    # The end of the job's present step (travel, work or the wait for a bought spare), or the next event of
    # an entity that is no component. Infinity if there is none.
    scheduled_at: Float
    age_offset: Float  # While it ages, the hour minus its age. Else infinity.
    failure_age: Float  # The age of its next failure or worsening. Infinity if none is coming.
    pm_due_age: Float  # The age at which PM falls due. Infinity if it has no PM, or that is due already.
    early_wake_age: Float  # `early_pm_age` while that may be reached in the present Shutdown. Else infinity.

    # What it is, and its state.
    index: Int  # Its own row in `Engine.entities`.
    role: Int  # ALARM to TIE.
    tally_start: Unsigned  # The first slot of its part of the tally.
    phase: Unsigned  # WORKING to IDLE.
    age: Float  # Its age when it last stopped ageing. `components.age_of` gives the present one.
    level: Float  # The share of its capacity that is left. A tie is at 1 while it is closed.
    level_since: Float  # When that last changed.
    phase_since: Float  # The hours in its phase are booked up to here.
    element: Int  # The element that it acts on. NONE unless it is PLANNED, a COMPONENT or a TIE.
    next_on_element: Unsigned  # The entities on an element form a ring. Its own index if it is alone.
    out_for_pm: Flag  # It is at level 0 for PM or for a planned outage.

    # Shutdown, in which a component could operate but the state of the network leaves it idle.
    in_shutdown: Flag  # It is in Shutdown now.
    shutdown_since: Float  # The hours of the present Shutdown are booked up to here.
    ages_in_shutdown: Flag  # Its clocks run on in Shutdown.
    watches_shutdown: Flag  # It has jobs that need a Shutdown, or opportunistic PM.
    must_run: Flag  # Returned with PM unfinished, it must leave Shutdown before one counts for that job.

    # Its job.
    job: Int  # CM, PM or NONE.
    stage: Int  # NO_JOB to SUSPENDED.
    group: Int  # The group whose team it holds, or NONE.
    queue: Int  # The number of the queue that it is in with each of its groups. NONE if it is in none.
    busy_since: Float  # The hours of the team that it holds are booked up to here.
    queued_at: Float  # The hour that gives the job its place among those of equal rank.
    all_busy_mark: Float  # The reading of `queues.all_busy_clock` up to which its wait is booked.
    work_hours: Float  # The working hours of the next stretch of work. UNSET if they are yet to be drawn.
    hours_after_spare: Float  # The working hours of PM that follow the need for a spare. UNSET if none do.
    diagnosed: Flag  # The CM is past its diagnosis, and so past the draw for a spare.
    is_early_pm: Flag  # The job is opportunistic PM that is neither due nor begun.
    arrived_at: Float  # When a team last arrived for a `secure` job. Minus infinity if none has.
    secure_at: Float  # When to test `secure` again. Infinity if only another state can make it so.
    secure_key: Hash  # The key of the state in which `secure_at` was worked out.
    judged_at: Float  # With steps: when it was worked out. Minus infinity if it is yet to be.
    judged_until: Float  # And the hour up to which the job was then taken to last.
    earlier_pm: Int  # With pre-emption: the entity whose PM got a team of this group just before, or NONE.
    later_pm: Int  # Likewise just after, or NONE.

    # Its failures.
    mode: Int  # The row in `Engine.modes` of the mode that it has failed in, or NONE.
    next_mode: Int  # That of the mode that it enters at `failure_age`.
    first_mode: Int  # Its rows in `Engine.modes` begin here.
    end_mode: Int  # And they end before this one.
    first_member: Int  # The first of its rows in `Engine.members`. NONE if it has no part in any target.

    # Protection and weather. Without them, only the first two are used.
    component: Int  # The row of the component that it belongs to: for a component, its own.
    failure_cause: Int  # The weather in which it last failed: IN_CALM, or from IN_WEATHER on.
    followed_mode: Int  # Its `mode` when `hazards` last looked.
    first_side: Int  # Its rows in `Protection.sides` begin here.
    end_side: Int  # And they end before this one.
    sections_area: Int  # For a switch that can fault, the element that is both its sections. Else NONE.
    weather_stops: Int  # Above 0 while weather keeps teams from working on it.
    paused_hours: Float  # The working hours left of the step that weather has stopped.

    # Its PM.
    last_pm_age: Float  # The age from which the PM interval counts: its age less its hours since PM.
    early_pm_age: Float  # The age from which a Shutdown brings opportunistic PM. Infinity if none does.
    early_pm_share: Float  # That age, as a share of the interval. UNSET without opportunistic PM.
    pm_factor: Float  # The plan's factor on the interval.
    pm_spare_probability: Float  # The chance that PM needs a spare.
    pm_share_before_spare: Float  # The share of PM that is done when that need is found.
    mean_pm_hours: Float  # The mean duration of PM, if that must be `secure`. Else 0.
    pm_interval_law: Int  # Of the operating hours until PM is due. NONE if it gets no PM.
    pm_duration_law: Int  # Of the working hours of PM.

    # The rules for its jobs.
    does_cm: Flag  # Its failures are repaired.
    returns_to_service: Flag  # It operates again, if it can, when the team leaves a job unfinished.
    preempts: Flag  # CM of its total failures may take a shared team off PM.
    priority: Float  # Higher goes first, in a group that ranks BY_PRIORITY.
    capacity: Float  # Its element's, in MW and at most the demand, for a group that ranks BY_CAPACITY.
    restoration: Annotated[Array, np.float64, 2]  # For CM and PM: the share of the age that the job removes.
    gates: Annotated[Array, np.int32, 2]  # For CM and PM: the gate of a job while the component operates.
    # Its rows in `Engine.group_links` for a job are those from `link_bounds[job]` to `link_bounds[job + 1]`.
    link_bounds: Annotated[Array, np.int32, 3]

    # Its spares.
    delay_law: Int  # Of the delivery of a bought spare, NONE if it is at hand. For a tie, of its switching.
    store: Int  # The store that supplies it, or NONE. For a store's own entity, that store.
    ahead_at_store: Int  # While it waits for the store: the entity that is served just before, or NONE.
    behind_at_store: Int  # Likewise just after, or NONE.

    # Its start.
    first_start: Int  # Its rows in `Batch.starts` begin here.
    end_start: Int  # And they end before this one.
    given_age: Float  # At a steady start, the age that it must have at hour 0. UNSET if that is free.
    given_since_pm: Float  # Likewise its operating hours since PM, or UNSET.
    has_given_clock: Flag  # One of those two is set.
    age_follows_pm: Flag  # Only the hours since PM are given, so each history sets `given_age` from them.

    # For planned outages.
    next_window: Int  # The row in `Engine.windows` of the next outage to begin.
    end_window: Int  # Its rows end before this one.

    # Its random numbers.
    stream_offset: Hash  # A hash of its identity, which sets its streams apart from those of the others.
    draws: Annotated[Array, np.uint32, PURPOSES]  # For each purpose, the numbers drawn in this history.


class FailureMode(Record):
    """One way for one component to fail."""

    level: Float  # The share of capacity that is left. 0 is a total failure.
    failure_law: Int  # Of the age at this failure. NONE if only worsening leads here.
    diagnosis_law: Int  # Of the working hours before the repair. NONE if there is no diagnosis.
    repair_law: Int  # Of the working hours of the repair.
    spare_probability: Float  # The chance that the repair needs a spare.
    mean_diagnosis_hours: Float  # If CM must be `secure` and has a diagnosis. Else 0.
    mean_repair_hours: Float  # If CM must be `secure`. Else 0.
    first_worsening: Int  # Its rows in `Engine.worsenings` begin here.
    end_worsening: Int  # And they end before this one.
    is_fault: Flag  # There is protection, and it trips.
    keeps_ageing: Flag  # In this partial mode, the clocks of worse modes and of PM run on.

    # The last draw of its clock, which only a boost reads.
    drawn_age: Float  # The age at which the clock was drawn.
    survival: Float  # The uniform number that it was drawn from. 0 once the boost has seen it dropped.
    extra_hazard: Float  # The cumulative hazard at which the boost's second clock runs out, or infinity.


class Inspection(Record):
    """How one component is inspected. Its inspector's `pm_duration_law` is that of the team's time."""

    interval: Float  # In hours on the clock.
    detection_probability: Float  # The chance that one inspection finds a defect that can be seen.
    warning_law: Int  # Of the operating hours before a failure in which the defect can be seen.


class Worsening(Record):
    """A way from a partial failure to a worse one."""

    mode: Int  # The worse mode's row in `Engine.modes`.
    law: Int  # Of the operating hours from entering the partial mode until then.


class StartState(Record):
    """One state in which a history may find a component."""

    cumulative_chance: Float  # The probability of this state or an earlier one of the component.
    age: Float  # The least age in this state.
    since_pm: Float  # The least operating hours since PM.
    span: Float  # Both are further on by up to so many hours, evenly spread.
    phase: Int  # WORKING, or the phase in which it is down.
    job: Int  # CM, PM or NONE.
    mode: Int  # The mode that it has failed in, counted from the component's first, or NONE.
    remainder_law: Int  # Of the hours that are left of the phase. NONE if they are as for a whole one.


class Law(Record):
    """The probability distribution of a time in hours."""

    # The mean of EXPONENTIAL, the value of CONSTANT, the lower end of UNIFORM, the scale of WEIBULL, the
    # location of GUMBEL, or what is added to a hazard table's values.
    first_parameter: Float
    # The upper end of UNIFORM, the shape of WEIBULL, the scale of GUMBEL, or the factor on a hazard table.
    second_parameter: Float
    family: Int  # EXPONENTIAL to LOG_TABLE.
    table_start: Int  # Where its table begins in `Engine.law_tables`, if it has one.
    # For STEPS and LINEAR: the table holds so many rising times, then the chance of having ended by each.
    points: Int


class Timer(Record):
    """A node of the tree that `timers` keeps."""

    at: Float  # The earliest hour in the leaves below it. Infinity if nothing is due.
    entity: Int64  # The entity of that leaf.
