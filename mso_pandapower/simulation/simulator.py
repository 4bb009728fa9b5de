"""Run blocks of histories. The event loop comes back here for each state that it cannot solve itself."""

import copy
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cached_property, lru_cache, partial

import numpy as np

from mso_pandapower.common.errors import InputError, collecting_warnings
from mso_pandapower.compiling.entry_points import EntryPoint
from mso_pandapower.compiling.features import Feature
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.allocation import Allocator
from mso_pandapower.flow.kernel.layout import DEFER
from mso_pandapower.flow.kernel.shares import ANY_SCALE
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Block, Task, worst_of
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.engines import EngineBuilder, Rows
from mso_pandapower.simulation.kernel.boost_records import TargetState
from mso_pandapower.simulation.kernel.codes import (
    COMPONENT,
    DONE,
    NEEDS_FLOW,
    NEEDS_LOADS,
    NEEDS_SPLIT,
    NEEDS_STEP,
    PAUSED,
    STUCK,
)
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.layout import ORIGIN, SQUARES, SUMS, TWICE_WEIGHTED_SUMS, Batch, Engine
from mso_pandapower.simulation.kernel.loop import simulate
from mso_pandapower.simulation.kernel.output_records import LogRow, WorstState
from mso_pandapower.simulation.kernel.steps.loop import simulate_steps
from mso_pandapower.simulation.moments import Moments, WeightedMoments
from mso_pandapower.simulation.plan_setup import Setup
from mso_pandapower.simulation.rare.targets import PLAIN, Boost
from mso_pandapower.simulation.steps import StepAnswers
from mso_pandapower.simulation.tally import Pool
from mso_pandapower.simulation.visits import StateHours, VisitLog

# The loop pauses about this often, to see whether it should stop. No result depends on when.
PAUSE_SECONDS = 0.1
# The passes between two pauses are fitted to that, within these bounds.
FEWEST_PASSES, MOST_PASSES = 10_000, 1 << 24
MOST_GROWTH = 4
# A load that is served less than this share of its demand gets nothing.
ROUNDING = 1e-12


class Simulator:
    """Safe to share between threads."""

    def __init__(
        self, study: Study, pools: Sequence[Pool], seed: int, solver: str = "highs", boost: Boost = PLAIN
    ) -> None:
        self.study = study
        self.pools = tuple(pools)
        self.seed = seed
        self.solver = solver
        self.boost = boost
        self.flow = LoadFlow(study, solver)
        self.stop = threading.Event()
        self._passes = FEWEST_PASSES
        self._builder = EngineBuilder(self.flow, self.pools)
        self._step_answers = StepAnswers(self.flow)
        self._setups: dict[tuple[object, ...], Setup] = {}
        self._blueprints = lru_cache(64)(lambda setup: Blueprint(self.flow, setup))
        self._features_of = lru_cache(64)(self._builder.features)
        self._loop: EntryPoint[..., int] = simulate_steps if self.flow.steps else simulate
        self._expected: frozenset[Feature] = frozenset()

    def varied(self, seed: int, solver: str, boost: Boost = PLAIN) -> "Simulator":
        """With the same solver, it shares the states that are solved."""
        if solver != self.solver:
            return Simulator(self.study, self.pools, seed, solver, boost)
        other = copy.copy(self)
        other.seed, other.boost = seed, boost
        return other

    def setup(self, plan: Plan) -> Setup:
        key = (plan.rules, plan.unlimited)
        if key not in self._setups:
            self._setups[key] = Setup.of(self.study, plan)
        return self._setups[key]

    def blueprint(self, plan: Plan) -> Blueprint:
        return self._blueprints(self.setup(plan))

    def expect(self, plans: Iterable[Plan], with_details: bool, has_spare_core: bool) -> None:
        """Have the event loop compiled once for all these plans, while the load flow is compiled here."""
        for plan in plans:
            self._expected |= self._features_of(self.blueprint(plan), with_details, "none")
        if has_spare_core:
            self._loop.begin_compiling(self._expected)

    @cached_property
    def _allocator(self) -> Allocator:
        return Allocator(self.flow)

    def run(self, task: Task) -> Block:
        with collecting_warnings() as caveats:
            loop, engine, batch = self._build(task, "none")
            for _ in self._drive(loop, engine, batch):
                pass
        weights = met = None
        if self.boost.targets:
            weights = batch.sums.weights
            met = engine.targets[TargetState.histories_met].astype(float)

        def moments(totals: np.ndarray) -> Moments:
            if weights is None:
                return Moments.from_sums(task.histories, totals[SUMS], totals[SQUARES], totals[ORIGIN])
            return WeightedMoments.of(weights, totals[ORIGIN], totals[[SUMS, SQUARES, TWICE_WEIGHTED_SUMS]])

        shed = batch.kept.worst[WorstState.shed]
        return Block(
            quantities=batch.sums.quantities,
            tally=moments(batch.sums.totals),
            worst=worst_of(np.c_[shed, batch.kept.worst_levels][shed > self.flow.tolerance]),
            details=moments(batch.books.totals) if task.details else None,
            caveats=tuple(sorted(caveats)),
            weights=weights,
            met=met,
        )

    def log_rows(self, plan: Plan, history: int) -> Iterator[Table[LogRow]]:
        """The rows of one history's event log, some at a time."""
        loop, engine, batch = self._build(Task(plan, history, 1), "log")
        for rows in self._drive(loop, engine, batch):
            yield engine.log[:rows].copy()

    def hours_by_state(self, task: Task) -> StateHours:
        """In the states in which anything is out."""
        loop, engine, batch = self._build(task, "visits")
        log = VisitLog(len(self.flow.elements))
        with collecting_warnings():  # The run that these histories repeat has given them.
            for rows in self._drive(loop, engine, batch):
                log.add(batch.kept.visits[:rows], batch.kept.visit_levels[:rows])
        return log.hours(batch.sums.weights)

    def _build(self, task: Task, rows: Rows) -> tuple[Callable[..., int], Engine, Batch]:
        """The event loop for this block, and its arrays."""
        blueprint = self.blueprint(task.plan)
        engine, batch = self._builder.build(task, blueprint, self.seed, self.boost, rows)
        features = self._expected | self._features_of(blueprint, task.details, rows)
        return self._loop.using(features), engine, batch

    def _drive(self, loop: Callable[..., int], engine: Engine, batch: Batch) -> Iterator[int]:
        """Run the block to its end. Whenever rows of the log or visits must be read, yield their number."""
        run, screen, steps = engine.run[0], self.flow.solver.screen, self.flow.steps
        carry_on = partial(loop, engine, batch, screen)
        if steps:
            books = self._step_answers.new_books()
            carry_on = partial(loop, engine, batch, screen, *steps.stepping, books)
        status = PAUSED
        while status != DONE:
            if self.stop.is_set():
                raise CancelledError
            run.passes_left = self._passes
            began = time.perf_counter()
            with np.errstate(over="ignore"):  # Uncompiled, numpy would warn of each hash that wraps round.
                status = carry_on()
            if status == NEEDS_FLOW:
                self._answer(engine, batch)
            elif status == NEEDS_LOADS:
                self._answer_loads(engine, batch)
            elif status == NEEDS_SPLIT:
                self._answer_split(engine, batch)
            elif status == NEEDS_STEP and steps:
                self._step_answers.answer(steps.stepping.series)
            elif status == STUCK:
                raise self._stuck(engine)
            elif status == PAUSED:
                self._fit_passes(time.perf_counter() - began)
            else:
                yield run.rows_written
                run.rows_written = 0

    def _fit_passes(self, seconds: float) -> None:
        growth = min(MOST_GROWTH, PAUSE_SECONDS / max(seconds, 1e-6))
        self._passes = min(max(int(self._passes * growth), FEWEST_PASSES), MOST_PASSES)

    def _answer(self, engine: Engine, batch: Batch) -> None:
        """Solve the state that the loop wants."""
        run = engine.run[0]
        state = self.flow.state(batch.wanted_levels)
        batch.answer_points[: len(state.points)] = state.points
        batch.answer_flags[:] = state.flags
        run.answer_length = len(state.points)
        run.answered = True

    def _answer_loads(self, engine: Engine, batch: Batch) -> None:
        """Solve the present state at those of the episode's loads that the screens have left."""
        for point in batch.met.points[: batch.met.state[0].end_point]:
            if point.shed == DEFER:
                point.shed = self.flow.solver.shedding(engine.levels, float(point.scale)).shed

    def _answer_split(self, engine: Engine, batch: Batch) -> None:
        """Say how much each load is served in the present state."""
        booking, state = batch.books.booking[0], self.flow.state(engine.levels)
        if booking.wanted_scale == ANY_SCALE:
            served = self._allocator.served_scales(state)
        else:
            shed = self._allocator.shed_by_load(state, np.array([booking.wanted_scale]))[0]
            served = booking.wanted_scale - shed / self.flow.network.loads.demand
        batch.books.served_scales[:] = np.where(served > ROUNDING, served, 0.0)
        booking.answered = True

    def _stuck(self, engine: Engine) -> InputError:
        components = engine.entities[engine.entities[Entity.role] == COMPONENT]
        busiest = self.study.components[int(components[Entity.draws].sum(axis=1).argmax())]
        return InputError(
            f"{busiest.where}: at hour {engine.run[0].now:g} it fails or falls due again and again, and "
            "no time passes. Make its failure, repair, pm_interval or pm_duration longer than 0, or its "
            "restoration higher."
        )
