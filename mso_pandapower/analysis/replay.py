"""Runs a result's stored histories again, for what the run did not keep: details and event logs."""

from contextlib import closing

import numpy as np
import pandas as pd

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.ledger import EENS
from mso_pandapower.common.errors import InputError, SolverError
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import out_of_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Sample, Task
from mso_pandapower.simulation.event_log import check_log_fits, event_log
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.runner import Runner, Threads, available_cores
from mso_pandapower.simulation.simulator import Simulator

SPOT_CHECKS = 32
OTHER_HISTORIES = (
    "These results were made by another version, whose histories this one does not repeat. Their stored "
    "figures stand, but tables by load, blame and event logs cannot be added. Simulate anew for those."
)


class OtherHistoriesError(InputError):
    """What was asked for needs stored histories to be run again, and they come out differently."""


def history_number(given: object) -> int:
    if not isinstance(given, int | np.integer) or not 0 <= given < 2**60:
        raise InputError(f"history: {given!r} is not a history's number. Give a whole number from 0.")
    return int(given)


class Replay:
    """A corrected rule changes the histories of an older version, so each is compared with the stored one."""

    def __init__(self, context: Context, plan: Plan, stored: Block, first_history: int) -> None:
        self._context = context
        self._plan = plan
        self._stored = stored
        self._first_history = first_history
        self._samples = len(stored.quantities)
        # Whether this version repeats the stored histories. None until that has been tried.
        self._repeats: bool | None = None

    def details(self) -> Moments | None:
        """The figures by load, and the blame, over all the histories."""
        simulator = self._simulator()
        sample = Sample(self._plan, self._first_history, with_details=True)
        with out_of_turn(), closing(Threads(simulator, available_cores())) as threads:
            Runner(simulator, threads, Progress()).extend([sample], self._samples, "")
        self._insist_on_match(sample.whole, 0)
        return sample.whole.details

    def event_log(self, history: int, most_rows: int | None) -> pd.DataFrame:
        """`history` counts only those that were not boosted. It may lie beyond the stored ones."""
        history = history_number(history)
        if not most_rows:
            check_log_fits(self._context.study, [self._plan])
        simulator = self._simulator()
        row = history * self._stored.plain.step
        if row < self._samples:
            self._insist_on_match(self._run(simulator, row, 1), row)
        return event_log(simulator, self._plan, self._first_history + row, most_rows)

    def _simulator(self) -> Simulator:
        context = self._context
        try:
            simulator = Simulator(context.study, context.ledger.pools, context.seed, boost=context.boost)
            if self._repeats is None:
                self._repeats = self._passes_spot_checks(simulator)
        except (InputError, SolverError) as error:  # That version took a net that this one refuses.
            raise OtherHistoriesError(OTHER_HISTORIES) from error
        if not self._repeats:
            raise OtherHistoriesError(OTHER_HISTORIES)
        return simulator

    def _run(self, simulator: Simulator, first_row: int, count: int) -> Block:
        return simulator.run(Task(self._plan, self._first_history + first_row, count))

    def _passes_spot_checks(self, simulator: Simulator) -> bool:
        """By the worst history and the first ones."""
        worst = int(self._stored.quantities[:, EENS].argmax())
        if not self._matches(self._run(simulator, worst, 1), worst):
            return False
        return self._matches(self._run(simulator, 0, min(self._samples, SPOT_CHECKS)), 0)

    def _matches(self, again: Block, first_row: int) -> bool:
        stored = self._stored.quantities[first_row : first_row + len(again.quantities)]
        fresh = self._context.ledger.completed(self._plan, again.quantities)
        # A quantity that is newer than the results file is NaN there.
        return bool(np.all(np.isclose(fresh, stored) | np.isnan(stored)))

    def _insist_on_match(self, again: Block, first_row: int) -> None:
        if not self._matches(again, first_row):
            self._repeats = False
            raise OtherHistoriesError(OTHER_HISTORIES)
