"""What a piece adds to the tally, to the worst states and to the event log."""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.steps.layout import Unit, Walk
from mso_pandapower.simulation.kernel.codes import SHED_ROW, STORAGE_ROW
from mso_pandapower.simulation.kernel.counters import (
    BINS,
    CELL_EENS,
    CELL_LOLE,
    EENS,
    FIRST_OUTAGE_IN_BIN,
    LOLE,
    LOLF,
    LOST_IN_BIN,
)
from mso_pandapower.simulation.kernel.layout import Run
from mso_pandapower.simulation.kernel.money import book_lost_output
from mso_pandapower.simulation.kernel.output_records import LogRow, WorstState
from mso_pandapower.simulation.kernel.steps.layout import Progress, StepBooks

# A time this close before a full hour counts as in it.
HOUR_EDGE = 1e-7


@called
def book_shedding(run: Run, tally: np.ndarray, prices: np.ndarray, books: StepBooks, walk: Walk) -> None:
    """For a piece that sheds, and takes time in the mission."""
    start, offset = walk.at, books.progress[0].hour_offset
    time_bin = min(int(start / run.bin_hours), BINS - 1)
    if run.forced_blackout and start < run.first_outage_at:
        run.first_outage_at = start
        tally[FIRST_OUTAGE_IN_BIN + time_bin] = 1.0
    tally[EENS] += walk.shed * (walk.until - start)
    tally[LOLE] += walk.until - start
    tally[LOLF] += 1 - run.was_shedding
    while start < walk.until:
        hour = math.floor(start + offset + HOUR_EDGE)
        bin_end = walk.until if time_bin == BINS - 1 else min(walk.until, (time_bin + 1) * run.bin_hours)
        stop = min(bin_end, hour + 1 - offset)
        if stop > start:
            energy, cell = walk.shed * (stop - start), books.cell_of_hour[hour % len(books.cell_of_hour)]
            tally[LOST_IN_BIN + time_bin] += energy
            tally[run.first_cell + CELL_EENS + cell] += energy
            tally[run.first_cell + CELL_LOLE + cell] += stop - start
            if run.years > 0:
                book_lost_output(run, tally, prices[EENS], EENS, energy, start, stop)
            start = stop
        if stop == bin_end:
            time_bin += 1


@called
def keep_worst_step(
    run: Run, worst: Table[WorstState], rows: np.ndarray, levels: np.ndarray, walk: Walk
) -> None:
    """For `rundcopp` to check: a state's levels, and then the row of the step in which it sheds the most."""
    key, least = run.key + run.trip_key, 0
    for place in range(len(worst)):
        if worst[place].key == key and worst[place].shed > run.tolerance:
            least = place
            break
        if worst[place].shed < worst[least].shed:
            least = place
    if walk.shed <= worst[least].shed:
        return
    worst[least].shed, worst[least].key = walk.shed, key
    for element in range(len(levels)):
        rows[least, element] = levels[element]
    rows[least, len(levels)] = walk.row
    run.least_worst_shed = walk.shed
    for place in range(len(worst)):
        run.least_worst_shed = min(run.least_worst_shed, worst[place].shed)


@called
def log_piece(
    run: Run, log: Table[LogRow], progress: Progress, walk: Walk, units: Table[Unit], is_last: bool
) -> None:
    """What changes at its start. With `is_last` it is over, and so is the mission."""
    if walk.shed != progress.logged_shed and not is_last:
        row = log[run.rows_written]
        run.rows_written += 1
        row.at, row.kind, row.output = walk.at, SHED_ROW, walk.shed
        progress.logged_shed = walk.shed
    for index in range(len(units)):
        unit = units[index]
        if (unit.power != 0) if is_last else (unit.power != unit.logged_power):
            row = log[run.rows_written]
            run.rows_written += 1
            row.at, row.kind, row.area = walk.at, STORAGE_ROW, unit.declared
            row.output, row.level = 0.0 if is_last else unit.power, unit.energy
            unit.logged_power = unit.power
