"""Booking a piece to the components that are to blame for it, and to the loads that it sheds."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.layout import DEFER, Screen
from mso_pandapower.flow.kernel.steps.layout import Series
from mso_pandapower.flow.kernel.steps.outages import enter_levels
from mso_pandapower.flow.kernel.steps.shedding import shed_in_row
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.blame import blame_culprits, culprit_finder, list_outages
from mso_pandapower.simulation.kernel.interruptions import shed_load
from mso_pandapower.simulation.kernel.layout import Engine, Run
from mso_pandapower.simulation.kernel.load_records import Booking, LoadBooks
from mso_pandapower.simulation.kernel.protection_records import Protection

# The load flow's arrays, the screen for steps, and that at full capacity.
StepSolver = tuple[Series, Screen, Screen]


@called
def _shed_in_trial(
    engine: Engine, booking: Booking, solver: StepSolver, trial: np.ndarray, row: int
) -> float:
    """In MW, or DEFER. Each storage unit holds what it does now."""
    series, screen, full_screen = solver
    return shed_in_row(series, screen, row, True, True) if enter_levels(series, full_screen, trial) else DEFER


_find_culprits = culprit_finder(_shed_in_trial)


@inlined
def blame_piece(
    engine: Engine, books: LoadBooks, protection: Protection, solver: StepSolver, trial: np.ndarray
) -> bool:
    """False, with nothing booked, if Python must answer first."""
    series, _, full_screen = solver
    run, walk, booking = engine.run[0], series.walk[0], books.booking[0]
    row, shed, intact_shed = walk.row, walk.shed, series.intact_shed[walk.row]
    avoidable = max(shed - intact_shed, 0.0)
    outages = list_outages(engine, books) if avoidable > run.tolerance or shed == 0 else 0
    # An outage may be in no way to blame for a store that an earlier one has emptied.
    if outages > (1 if len(series.units) == 0 and shed > 0 else 0):
        if shed == 0:  # The loads that are cut off ask for nothing just now.
            row, intact_shed = walk.rows, 0.0
            shed = _shed_in_trial(engine, booking, solver, engine.levels, row)
        if shed != DEFER:
            outages = _find_culprits(
                engine, books, protection, solver, trial, outages, row, shed, intact_shed
            )
        if shed == DEFER or outages == DEFER or not enter_levels(series, full_screen, engine.levels):
            return False
    blame_culprits(engine, books, outages, avoidable * (walk.until - walk.at))
    booking.avoidable = avoidable / walk.shed if walk.shed > 0 else 1.0
    return True


@called
def book_piece_to_loads(run: Run, tally: np.ndarray, books: LoadBooks, series: Series) -> None:
    """Once it has been split."""
    walk = series.walk[0]
    for place in range(walk.shed_loads):
        index = widened(series.shed_loads[place])
        load = series.loads[index]
        shed_load(run, tally, books, index, walk.at, walk.until, load.shed, load.share, 1.0)
