"""A study's load flow by steps: its tables, and each thread's arrays for the compiled code."""

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mso_pandapower.flow.kernel.layout import DEFER, Problem, Screen
from mso_pandapower.flow.kernel.state import SHEDDING_ONLY, run_screen
from mso_pandapower.flow.kernel.steps.layout import Margins, Series, Unit
from mso_pandapower.flow.kernel.steps.tasks import (
    BASE_DISPATCH,
    HELPED_SHEDDING,
    IDLE_SHEDDING,
    LOST_ENERGY,
    run_steps,
)
from mso_pandapower.flow.screen import copy_for_thread
from mso_pandapower.flow.solver import Solver
from mso_pandapower.flow.steps.answers import Answers, keep_answer
from mso_pandapower.flow.steps.factors import Factors
from mso_pandapower.flow.steps.margins import MarginTables, bare_margins
from mso_pandapower.flow.steps.series import new_series, own_copy, step_screen
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.study import Study

# For a rough mean, the steps are sorted by how tight they are, and cut at these shares. One stands for each.
STRATA = (0, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1)
# Storage may not come back to its initial charge, so a short series is repeated, up to so many steps.
MOST_INTACT_STEPS = 20_000


class Stepping(NamedTuple):
    """What the compiled code is handed."""

    series: Series
    margins: Margins
    screen: Screen


class StepFlow:
    """Safe to share between threads. `solver` has every source at full capacity."""

    def __init__(self, study: Study, solver: Solver, tracks_shutdown: bool) -> None:
        self._solver, self._network = solver, solver.network
        self.factors = Factors(study, solver.network)
        self._mission_steps = study.options.hours / self.factors.step_hours
        self._screen = step_screen(self._network, self.factors, tracks_shutdown, solver.doubtful_ratings)
        self._series = new_series(self._network, self.factors, self._screen)
        self._series.walk[0].is_compiled = solver.screened
        self._no_margins = bare_margins(np.ones(self.factors.rows, bool))
        self.answers = Answers(solver, self.factors, self._series)
        self._thread = threading.local()
        self._building = threading.Lock()

    def _copy_of(self, series: Series, margins: Margins, keeps_answers: bool = False) -> Stepping:
        screen = copy_for_thread(self._screen)
        return Stepping(own_copy(series, keeps_answers), margins._replace(work=margins.work.copy()), screen)

    def _scratch(self, with_margins: bool = False) -> Stepping:
        """This thread's, for single questions. Every storage unit in it is full."""
        own = vars(self._thread).setdefault("scratch", {})
        if with_margins not in own:
            own[with_margins] = self._copy_of(
                *(self.tables if with_margins else (self._series, self._no_margins))
            )
            units = own[with_margins].series.units
            units[Unit.energy] = units[Unit.most_energy]
        return Stepping(*own[with_margins])

    @property
    def stepping(self) -> Stepping:
        """This thread's, for the event loop."""
        if not hasattr(self._thread, "stepping"):
            self._thread.stepping = self._copy_of(*self.tables, keeps_answers=True)
        return self._thread.stepping

    @property
    def tables(self) -> tuple[Series, Margins]:
        """They are worked out once, when they are first needed."""
        with self._building:
            return self._tables

    @property
    def reference_screen(self) -> Screen:
        """This thread's."""
        return self._scratch().screen

    def reference_shedding(self, levels: np.ndarray) -> float:
        """With each load at its own peak, each profiled source at its least, and no help from storage."""
        levels, screen = self.answers.committed(levels), self._scratch().screen
        if self._solver.screened and run_screen(screen, levels, SHEDDING_ONLY, 1.0) != DEFER:
            return float(screen.problem[0].shed)
        return float(self.answers.program.shedding(levels, np.array([self.factors.rows]))[0])

    def shedding(
        self, levels: np.ndarray, rows: np.ndarray, is_helped: bool = False, with_margins: bool = False
    ) -> np.ndarray:
        """The MW shed in each of these steps. With `is_helped`, storage gives all that it can."""
        levels, rows = self.answers.committed(levels), np.ascontiguousarray(rows, np.int64)
        found = np.full((len(rows), 1), float(DEFER))
        if self._solver.screened:
            task = HELPED_SHEDDING if is_helped else IDLE_SHEDDING
            run_steps(*self._scratch(with_margins), levels, task, rows, found)
        shed = found[:, 0]
        deferred = shed == DEFER
        if deferred.any():
            is_cut_off, is_all = self.answers.cut_off(levels)
            if is_all:
                shed[deferred] = self.factors.loads_in(rows[deferred]) @ (
                    self._network.loads.demand * is_cut_off
                )
            else:
                shed[deferred] = self.answers.program.shedding(levels, rows[deferred], is_helped)
        return np.where(shed > self._network.loads.tolerance, shed, 0.0)

    def rough_mean_shedding(self, levels: np.ndarray) -> float:
        """Over the steps. Storage is taken to be empty half of the time."""
        rows, shares = self._strata
        helps = (False, True) if len(self._series.units) else (False,)
        return float(
            np.mean(
                [self.shedding(levels, rows, is_helped, with_margins=True) @ shares for is_helped in helps]
            )
        )

    @cached_property
    def _strata(self) -> tuple[np.ndarray, np.ndarray]:
        factors = self.factors
        capacity = np.where(factors.of_source < factors.ones, self._network.source_capacity, 0.0)
        supply = factors.table[:-1] @ np.bincount(factors.of_source, capacity, factors.table.shape[1])
        tightest_first = np.argsort(supply - factors.demand, kind="stable")
        edges = np.unique(np.ceil(np.array(STRATA) * factors.rows).astype(int))
        return tightest_first[(edges[:-1] + edges[1:] - 1) // 2], np.diff(edges) / factors.rows

    @cached_property
    def _without_storage(self) -> np.ndarray:
        """The intact levels, but for storage. It may be out or empty, and then forms no grid either."""
        levels = self._solver.intact.copy()
        levels[self._series.units[Unit.element]] = 0.0
        return levels

    @cached_property
    def shed_without_storage(self) -> np.ndarray:
        """The MW that the intact system would shed in each step."""
        return self.shedding(self._without_storage, np.arange(self.factors.rows))

    @cached_property
    def intact_shed(self) -> np.ndarray:
        """The same with storage, from its initial charge: the mean over each step, and over its repeats."""
        idle, rows = self.shed_without_storage, self.factors.rows
        if not (len(self._series.units) and idle.any()):
            return idle
        repeats = max(min(int(self._mission_steps), MOST_INTACT_STEPS) // rows, 1)
        lost = self._walk_intact(self._intact_walker(), repeats * rows)
        return lost / (repeats * self.factors.step_hours)

    def gaps_in_charge(self, most_steps: int) -> Iterator[tuple[int, dict[int, float]]]:
        """After more and more steps of the intact system, how much more each unit holds if all began full
        than if all began empty. That is a share of its energy, by its place among the study's units.
        """
        full, empty = self._intact_walker(), self._intact_walker()
        units = full.series.units
        units[Unit.energy], empty.series.units[Unit.energy] = units[Unit.most_energy], 0.0
        steps = 0
        while steps < most_steps:
            steps = min(steps + 1 + steps // 4, most_steps)
            for walker in (full, empty):
                self._walk_intact(walker, steps)
            gaps = np.abs(units[Unit.energy] - empty.series.units[Unit.energy]) / units[Unit.most_energy]
            yield steps, dict(zip(units[Unit.declared].tolist(), gaps.tolist(), strict=True))

    def _intact_walker(self) -> Stepping:
        return self._copy_of(self._series, bare_margins(self.shed_without_storage > 0), keeps_answers=True)

    def _walk_intact(self, walker: Stepping, steps: int) -> np.ndarray:
        """On to the end of so many steps from hour 0. Returns the MWh lost on the way in each row."""
        levels, lost = self.answers.committed(self._solver.intact), np.zeros((self.factors.rows, 1))
        while not run_steps(*walker, levels, LOST_ENERGY, np.arange(steps), lost):
            self.answer(walker.series)
        return lost[:, 0]

    def answer(self, series: Series) -> None:
        keep_answer(series, lambda: self.answers.to_question(series))

    @cached_property
    def _tables(self) -> tuple[Series, Margins]:
        grid, levels = self._network, self._without_storage
        series = self._series._replace(intact_shed=np.ascontiguousarray(self.intact_shed))
        sheds, screen = self.shed_without_storage > 0, self._copy_of(series, self._no_margins).screen
        if (
            not (isinstance(grid, Grid) and self._solver.screened)
            or (self.answers.committed(levels) != levels).any()
            or run_screen(screen, levels, SHEDDING_ONLY, 0.0) == DEFER  # This factors the intact grid.
        ):
            return series, bare_margins(sheds)
        tables = MarginTables(grid, self.factors, screen, series)
        return (
            tables.built(sheds, self._base_dispatch) if tables.are_of_use else (series, bare_margins(sheds))
        )

    def _base_dispatch(self, series: Series) -> np.ndarray:
        stepping = self._copy_of(series, self._no_margins)
        # Under `transport` the screen has made-up reactances, and flows by them are feasible too.
        stepping.screen.problem[Problem.transport] = False
        rows = np.arange(self.factors.rows + 1)
        shares = np.zeros((len(rows), len(np.asarray(series.source_nodes))))
        run_steps(*stepping, self._without_storage, BASE_DISPATCH, rows, shares)
        return shares
