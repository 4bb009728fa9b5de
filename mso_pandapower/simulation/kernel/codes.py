"""The whole numbers that stand for phases, jobs, rules and the like in the event loop."""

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
