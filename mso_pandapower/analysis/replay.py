"""Runs a result's stored histories again, for what the run did not keep: details, states and event logs."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import reduce

import numpy as np
import pandas as pd

from mso_pandapower.analysis import ac_check
from mso_pandapower.analysis.by_year import by_year
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.ledger import EENS, Ledger
from mso_pandapower.common.errors import InputError, SolverError
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import out_of_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Sample, Task
from mso_pandapower.simulation.event_log import check_log_fits, event_log
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.runner import Runner, Threads, available_cores, in_order
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.visits import StateHours
from mso_pandapower.simulation.workload import block_size, default_samples

SPOT_CHECKS = 32
# The hours in each state are taken from at most so many times a default run's histories.
MOST_FOR_STATES = 10
OTHER_HISTORIES = (
    "These results were made by another version, whose histories this one does not repeat. Their stored "
    "figures stand, but further tables, blame and event logs cannot be added. Simulate anew for those."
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

    def by_year(self) -> pd.DataFrame:
        """For a study that keeps no accounts by year, or results that have been repriced."""
        sample = Sample(self._plan, self._first_history)
        with self.keeping_years() as (runner, ledger):
            runner.extend([sample], self._samples, "")
        self._insist_on_match(sample.whole, 0)
        return by_year(ledger, self._plan, sample.whole.tally)

    @contextmanager
    def keeping_years(self) -> Iterator[tuple[Runner, Ledger]]:
        """The means to run the study again with accounts by year, at the result's prices."""
        context = self._context
        self._simulator()  # It refuses histories that this version does not repeat.
        ledger = Ledger(context.study.with_years(), context.prices)
        simulator = Simulator(ledger.study, ledger.pools, context.seed, boost=context.boost)
        with out_of_turn(), closing(Threads(simulator, available_cores())) as threads:
            yield Runner(simulator, threads, Progress()), ledger

    def ac_check(self, progress: Progress) -> ac_check.AcCheck:
        study = self._context.study
        if problems := ac_check.problems(study):
            raise InputError(*problems)
        simulator, size = self._simulator(), block_size(study)
        count = min(self._samples, MOST_FOR_STATES * default_samples(study))
        tasks = [
            Task(self._plan, self._first_history + done, min(size, count - done))
            for done in range(0, count, size)
        ]
        progress.begin("Finding the longest outage states", count)

        def awaited(future: Future[StateHours]) -> StateHours:
            progress.advance(size)
            return future.result()

        with out_of_turn(), ThreadPoolExecutor(available_cores()) as pool:
            futures = (pool.submit(simulator.hours_by_state, task) for task in tasks)
            try:
                found = reduce(StateHours.merged, in_order(futures, available_cores(), awaited))
            finally:
                simulator.stop.set()
        weight = count if self._stored.weights is None else self._stored.weights[:count].sum()
        return ac_check.check_states(
            simulator.flow, found.levels, found.hours / weight, found.total / weight, progress
        )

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
