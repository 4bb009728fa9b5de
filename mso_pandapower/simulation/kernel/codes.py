"""The whole numbers that stand for phases, jobs, rules and the like in the event loop."""

NONE = -1  # In place of an index or a code.
UNSET = -1.0  # In place of hours or a share, which are never negative.

# The role of an entity. Entities lie in this order, in which they fire if they are due together.
ALARM = 0  # It only makes the loop look at the waiting jobs again. There is one, and it is entity 0.
STORE = 1  # It fires at the store's next delivery.
CLEARING = 2  # It fires when switching brings back a tripped area. There is one, with protection.
WEATHER = 3  # One kind. It fires when a spell begins, strikes or ends.
PLANNED = 4  # The planned outages of one component.
COMPONENT = 5
INSPECTOR = 6  # The inspections of one component.
TIE = 7  # A normally open switch. It fires when it closes.

# The phase of a component. It operates up to PARTIAL, and is at level 0 in the rest.
# A phase is also the place of its hours in the component's part of the tally.
WORKING = 0
AWAITING_PM = 1  # PM is due, or was left unfinished.
PARTIAL = 2  # Failed, with some capacity left.
FAILED = 3  # Failed totally, and no team has begun.
DIAGNOSIS = 4
IN_CM = 5
IN_PM = 6
IDLE = 7  # Kept out while its unfinished job waits for a spare or a team.

# The kind of a job. It also indexes pairs of counters and settings.
CM = 0  # Corrective maintenance.
PM = 1  # Preventive maintenance.

# The stage of a job.
NO_JOB = 0
QUEUED = 1
TRAVELLING = 2  # A team is on its way.
ACTIVE = 3  # A team is at work.
SUSPENDED = 4  # It waits for a spare, with no team.

# A gate is what a queued job waits for besides a team. Of the last four, a lower one is less strict.
URGENT = 0  # Nothing. It is CM of a total failure, and may take a team off PM.
DOWN = 1  # Nothing, since the component is out already.
ANY_TIME = 2  # Nothing, though the component still operates.
NOMINAL = 3  # That the system sheds no more than it does when intact.
SECURE = 4  # That taking the component out for the job sheds nothing more.
IN_SHUTDOWN = 5  # That the component is in Shutdown. The job then joins the queue of ANY_TIME.
GATES = 5  # Those with queues of their own.
QUEUES = 2 * GATES  # A group's queues. That of a job is number `job * GATES + gate`.

# How a group ranks its waiting jobs. Of equal ones, the one that has waited longest goes first.
FCFS = 0  # First come, first served.
BY_PRIORITY = 1
CM_FIRST = 2
BY_CAPACITY = 3  # By the capacity that is lost.

# The purpose of a draw. An entity has a random stream for each, so a change of a number changes results.
FAILURE_DRAW = 0
WORSENING_DRAW = 1
INTERVAL_DRAW = 2  # Until PM is due.
DIAGNOSIS_DRAW = 3
REPAIR_DRAW = 4
DURATION_DRAW = 5  # Of PM.
SPARE_DRAW = 6  # Whether a spare is needed. It takes two numbers: SPARE_DRAW + CM and SPARE_DRAW + PM.
DELAY_DRAW = 8  # The delivery of a spare, or the switching of a tie.
TRAVEL_DRAW = 9
START_DRAW = 10  # The state at a steady start.
BOOST_DRAW = 11
SWITCHING_DRAW = 12  # Until a fault is isolated by hand.
REMOTE_DRAW = 13  # Until the remote switches have opened.
STUCK_DRAW = 14  # Whether a breaker fails to open.
TARGET_DRAW = 15  # Which component the weather strikes.
PURPOSES = 16
# An inspector does not fail, and so has these two streams to spare.
WARNING_DRAW = FAILURE_DRAW
DETECTION_DRAW = WORSENING_DRAW

# What began an interruption.
IN_CALM = 0  # A failure in calm weather.
BY_PLAN = 1  # PM, a planned outage, or the repair of a partial failure.
NO_CAUSE = 2  # No outage: the intact system sheds that much too.
IN_WEATHER = 3  # A failure in the first kind of weather. The other kinds follow.

# How far the time since the last event has been booked to loads and components.
NO_EPISODE = 0  # There is nothing to book.
EPISODE_OPEN = 1
EPISODE_BOOKED = 2  # The event that ends it is yet to be handled.

# `Run.met_stage`: how far an episode has come whose state is solved only at the loads that it meets.
NOT_MET = 0  # There is no such episode.
MET_UNSOLVED = 1
MET_SOLVED = 2
MET_COUNTED = 3  # It is in the tally, but is yet to be booked to the loads.

# The family of a law. `Law` gives the parameters of each. Those from TABLE on are hazard tables.
EXPONENTIAL = 0
CONSTANT = 1
UNIFORM = 2
WEIBULL = 3
GUMBEL = 4
STEPS = 5  # Listed times, each with its own probability.
LINEAR = 6  # Listed times, with the probability spread evenly between them.
TABLE = 7  # The time at each of TABLE_POINTS cumulative hazards.
LOG_TABLE = 8  # Likewise, the logarithm of the time.

# Which outages of a member bring its target nearer.
NO_OUTAGE = 0
FORCED_OUTAGE = 1  # Its failures in the member's mode.
PLANNED_OUTAGE = 2  # Its PM or its planned outages.

# The state of a member's failure clock.
CLOCK_OFF = 0
CLOCK_RUNNING = 1
CLOCK_RUN_OUT = 2  # The failure is due this instant.

# Under a boost, every other history is left plain.
PLAIN_SHARE = 0.5

# What a row of the event log reports.
PHASE_ROW = 0  # A component's new phase, or the new level of a tie, a planned outage or the weather.
SHUTDOWN_ROW = 1  # A Shutdown begins or ends.
JOB_ROW = 2  # A job's new stage.
OUTPUT_ROW = 3  # The system's output in a new state.
TRIP_ROW = 4  # A component's fault trips an area, or lets it go.
INSPECTION_ROW = 5  # An inspection ends, and has found nothing new.
FIND_ROW = 6  # It has found a defect.
SHED_ROW = 7  # With time series or storage, in place of the output: the MW that are shed from now on.
STORAGE_ROW = 8  # A storage unit's power changes.

# Why the loop hands control back.
DONE = 0  # Every history of the block has ended.
PAUSED = 1  # It has used up its passes, so that the caller may stop it.
NEEDS_FLOW = 2  # Python must solve a state.
OUTPUT_FULL = 3  # The log or the visits must be read and emptied.
STUCK = 4  # Events follow each other without end, and no time passes.
NEEDS_SPLIT = 5  # Python must split a state's shedding among the loads.
NEEDS_BOOKING = 6  # An episode is open. The compiled code sees to that itself.
NEEDS_STEP = 7  # With time series or storage: Python must answer the question that the walk has left.
NEEDS_LOADS = 8  # Python must solve the present state at the load scales in `LoadsMet.points`.
