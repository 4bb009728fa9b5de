"""What the event loop counts in a history, and where in its tally."""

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
