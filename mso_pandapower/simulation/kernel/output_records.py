"""The records of what the event loop hands back besides its tally."""

from mso_pandapower.compiling.records import Flag, Float, Hash, Int, Record


class LogRow(Record):
    """A row of the event log. An OUTPUT_ROW sets the first three fields, and the others all but `output`.

    A SHED_ROW is like an OUTPUT_ROW. A STORAGE_ROW has its unit in `area`, and its MWh in `level`.
    """

    at: Float  # The hour.
    kind: Int  # PHASE_ROW to STORAGE_ROW.
    output: Float  # MW supplied at reference demand; or shed; or given by a storage unit.
    entity: Int  # The entity that has changed. The rest are its own fields just after that.
    level: Float  # For a PHASE_ROW. For a TRIP_ROW it is 0 as the trip begins, and 1 as it ends.
    area: Int  # For a TRIP_ROW: the row in `Engine.elements`.
    phase: Int  # For a component's PHASE_ROW.
    mode: Int  # For a component's PHASE_ROW: the row in `Engine.modes`, or NONE.
    in_shutdown: Flag  # For a SHUTDOWN_ROW.
    stage: Int  # For a JOB_ROW.
    job: Int  # For a JOB_ROW: CM or PM.
    group: Int  # For a JOB_ROW: the group whose team it holds, or NONE.


class Visit(Record):
    """The time between two events, if anything is out in it."""

    hours: Float  # Its length.
    key: Hash  # That of its state.
    history: Int  # Counted from the block's first.


class WorstState(Record):
    """One of the states of a block that shed the most, short of a blackout."""

    shed: Float  # MW shed at reference demand. While the row is empty, the tolerance.
    key: Hash  # The state's key, so that it is kept only once.


class PoolTerm(Record):
    """A term of one of the weighted sums of the tally that are kept for each history."""

    weight: Float  # The factor on the slot.
    slot: Int  # In the tally.
    column: Int  # The sum's column in `Sums.quantities`.
