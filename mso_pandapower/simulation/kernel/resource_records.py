"""The records of what maintenance draws on: groups with their queues and calendars, and stores.

Names follow the rules in `entity_records`.
"""

from typing import Annotated

import numpy as np

from mso_pandapower.compiling.records import Array, Flag, Float, Int, Record
from mso_pandapower.simulation.kernel.codes import QUEUES


class GroupState(Record):
    """A group of teams. Pool 0 holds its shared teams or its CM teams, and pool 1 its dedicated PM teams."""

    # Its teams.
    pm_pool: Int  # The pool that does PM: 1 if it has dedicated teams, else 0.
    teams: Annotated[Array, np.int32, 2]  # The teams in each pool.
    free_teams: Annotated[Array, np.int32, 2]  # Those of them that hold no job.
    # For each pool, the hours for which it had no free team, without any stretch that is still going on.
    all_busy_hours: Annotated[Array, np.float64, 2]
    all_busy_since: Annotated[Array, np.float64, 2]  # For each pool, when a team was last taken.
    latest_pm: Int  # With pre-emption: the entity whose PM was the last to get a team, or NONE.
    tally_start: Int  # The first slot of its part of the tally.

    # Its queues, each of which is a heap in `Engine.waiting_jobs`.
    waiting_queues: Int  # A bit for each queue that holds a job.
    ranking: Int  # FCFS to BY_CAPACITY.
    heaps_start: Int  # The first row of its first heap.
    heap_room: Int  # The rows of each heap: one for each of its components, and two to spare.
    offer: Int  # The row of the best job that it could start, as `next_job` last found it, or NONE.
    queue_sizes: Annotated[Array, np.int32, QUEUES]  # The jobs in each queue.

    # When it works.
    restricted: Flag  # Working hours, seasons or pre-emption may keep a free team from a job.
    calendar: Int  # The row in `Engine.calendars` of its working hours. NONE is round the clock.
    calls_out: Flag  # CM goes on outside working hours.
    seasons: Int  # The row in `Engine.calendars` of the times when PM may start. NONE is all year.
    travel_law: Int  # Of the working hours before each start or resumption of a job. NONE if there are none.
    mean_travel_hours: Float  # Their mean, or 0.
    arrived_at: Float  # When a team last arrived for a `secure` job. Minus infinity if none has.


class GroupLink(Record):
    """Says that a group may do one kind of job of one component. A job waits with all its groups at once."""

    group: Int  # The row in `Engine.groups`.
    heap_place: Int  # While the job waits, its place in that group's heap, counted from the top.


class WaitingJob(Record):
    """A job in one group's heap."""

    rank: Float  # By the group's ranking. Lower goes first.
    queued_at: Float  # Of equal ranks, the earlier goes first.
    entity: Int  # The component. Of jobs that are equal in both, the lower index goes first.
    link: Int  # The row in `Engine.group_links` that keeps track of this place.


class StoreState(Record):
    """A store of spares."""

    shelf_since: Float  # The hours of the spares on the shelf are booked up to here.
    entity: Int  # The entity whose timer is the next delivery.
    tally_start: Int  # The first slot of its part of the tally.
    lead_time_law: Int  # Of the hours from an order to its delivery.
    stock: Int  # The plan's stock level, with which each history starts.
    on_shelf: Int  # The spares at hand.
    first_order: Int  # Where its orders begin in `Engine.orders`.
    orders: Int  # The orders under way.
    first_waiting: Int  # The entity that has waited longest for a spare, or NONE.
    last_waiting: Int  # The one that began to wait last, or NONE.


class CalendarCycle(Record):
    """Working hours or seasons, as windows that repeat."""

    period: Float  # The hours after which they repeat.
    open_hours: Float  # The hours of all windows in one period.
    first_window: Int  # Its rows in `Engine.windows` begin here.
    end_window: Int  # And they end before this one.


class TimeWindow(Record):
    """A shift or a season, in hours from the start of the period; or a planned outage, from hour 0."""

    opens: Float  # When it begins.
    closes: Float  # When it ends.
    open_before: Float  # The hours of the earlier windows of its calendar.
