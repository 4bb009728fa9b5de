"""Run blocks of histories. The event loop comes back here for each state that it cannot solve itself."""

import copy
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from functools import cached_property, lru_cache

import numpy as np

from mso_pandapower.common.errors import InputError, collecting_warnings
from mso_pandapower.compiling.decorators import Records, records
from mso_pandapower.flow.load_flow import MAX_CURVE_POINTS, LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation import workspace
from mso_pandapower.simulation.blocks import CHECKED_STATES, Block, Task, worst_of
from mso_pandapower.simulation.blueprint import Blueprint, Setup
from mso_pandapower.simulation.details import Attribution, Details
from mso_pandapower.simulation.kernel.codes import COMPONENT, DONE, GATES, NEEDS_FLOW, NONE, PAUSED, STUCK
from mso_pandapower.simulation.kernel.counters import BACKLOG_SLOTS, BINS
from mso_pandapower.simulation.kernel.layout import NOTE, POOLING, RUN, SLOT, TIMER, WORST, Batch, Engine
from mso_pandapower.simulation.kernel.loop import simulate
from mso_pandapower.simulation.rare.tables import target_tables
from mso_pandapower.simulation.rare.targets import PLAIN, Boost
from mso_pandapower.simulation.tally import Moments, Pool, Slots, WeightedMoments
from mso_pandapower.simulation.warmup import drift_check_hour

# The loop looks up about this often to see whether it should stop. No result depends on when.
PAUSE_SECONDS, FEWEST_PASSES = 0.1, 10_000
NOTE_ROWS, EPISODE_BYTES = 1 << 14, 1 << 22


class Simulator:
    """Safe to share between threads."""

    def __init__(
        self, study: Study, pools: Sequence[Pool], seed: int, solver: str = "highs", boost: Boost = PLAIN
    ) -> None:
        self.study, self.pools, self.seed, self.solver, self.boost = study, tuple(pools), seed, solver, boost
        self.flow = LoadFlow(study, solver)
        self.stop, self._passes = threading.Event(), FEWEST_PASSES
        self._elements = workspace.element_table(self.flow)
        self._tracked = self.flow.tracked | (self.flow.solver.intact == 0)
        self._pooling = np.array(
            [
                (weight, slot, column)
                for column, pool in enumerate(pools)
                for slot, weight in zip(*pool, strict=True)
            ],
            POOLING,
        )
        self._check_at = drift_check_hour(study)
        self._slot_count = Slots(study).count + BACKLOG_SLOTS * (self._check_at > 0)
        self._own = threading.local()
        self._setups: dict[tuple[object, ...], Setup] = {}
        self._blueprints = lru_cache(64)(lambda setup: Blueprint(self.flow, setup))
        self._targets = lru_cache(64)(target_tables)

    def varied(self, seed: int, solver: str, boost: Boost = PLAIN) -> "Simulator":
        """With the same solver, it shares the states that are solved."""
        if solver != self.solver:
            return Simulator(self.study, self.pools, seed, solver, boost)
        other = copy.copy(self)
        other.seed, other.boost = seed, boost
        return other

    def setup(self, plan: Plan) -> Setup:
        key = (plan.strategy.name, plan.pm, plan.unlimited)
        if key not in self._setups:
            self._setups[key] = Setup.of(self.study, plan)
        return self._setups[key]

    def blueprint(self, plan: Plan) -> Blueprint:
        return self._blueprints(self.setup(plan))

    @cached_property
    def _profile(self) -> np.ndarray:
        return workspace.profile_table(self.flow)

    @cached_property
    def _intact_rate(self) -> float:
        """The mean shedding over the load levels, where there are no steps."""
        scales, shares = self._profile[:2]
        return float(workspace.shedding(self.flow, self.flow.intact, scales) @ shares)

    @cached_property
    def _attribution(self) -> Attribution:
        return Attribution(self.flow)

    def run(self, task: Task) -> Block:
        with collecting_warnings() as caveats:
            engine, batch = self._prepare(task)
            details = (
                Details(self._attribution, self.blueprint(task.plan), task.histories)
                if task.details
                else None
            )
            for notes in self._drive(engine, batch):
                if details:
                    details.add(notes, batch.episode_levels)
        found = batch.worst["shed"] > self.flow.tolerance
        weights, totals = batch.weights if self.boost.targets else None, batch.totals
        return Block(
            batch.quantities,
            Moments.from_sums(task.histories, *totals[:3])
            if weights is None
            else WeightedMoments.of(weights, totals[2], totals[[0, 1, 3]]),
            worst_of(np.c_[batch.worst["shed"], batch.worst_levels][found]),
            details.moments(weights) if details else None,
            tuple(sorted(caveats)),
            weights,
            None if weights is None else engine.targets["histories_met"].astype(float),
        )

    def notes(self, plan: Plan, history: int) -> Iterator[Records]:
        """The rows of one history's event log, some at a time."""
        return self._drive(*self._prepare(Task(plan, history, 1), logging=True))

    def _drive(self, engine: Engine, batch: Batch) -> Iterator[Records]:
        run, screen, status = engine.run[0], self.flow.solver.screen, PAUSED
        while status != DONE:
            if self.stop.is_set():
                raise CancelledError
            run["budget"], began = self._passes, time.perf_counter()
            with np.errstate(over="ignore"):  # Uncompiled, numpy would warn of each hash that wraps round.
                status = simulate(engine, batch, screen)
            if status == NEEDS_FLOW:
                self._answer(engine, batch)
            elif status == STUCK:
                raise self._stuck(engine)
            elif status == PAUSED:
                change = min(4, PAUSE_SECONDS / max(time.perf_counter() - began, 1e-6))
                self._passes = min(max(int(self._passes * change), FEWEST_PASSES), 1 << 24)
            else:
                yield engine.notes[: run["notes"]].copy()
                run["notes"] = run["episodes"] = 0

    def _answer(self, engine: Engine, batch: Batch) -> None:
        run, levels = engine.run[0], engine.levels.copy()
        if run["probe"] != NONE:
            levels[run["probe"]] = 0.0
        state = self.flow.state(levels)
        batch.answer_points[: len(state.points)], batch.answer_flags[:] = state.points, state.flags
        run["answer_points"], run["answered"] = len(state.points), True

    def _stuck(self, engine: Engine) -> InputError:
        units = engine.units[engine.units["role"] == COMPONENT]
        busiest = self.study.components[int(units["draws"].sum(axis=1).argmax())]
        return InputError(
            f"{busiest.where}: at hour {engine.run[0]['now']:g} it fails or falls due again and again, and "
            "no time passes. Make its failure, repair, pm_interval or pm_duration longer than 0, or its "
            "restoration higher."
        )

    def _prepare(self, task: Task, logging: bool = False) -> tuple[Engine, Batch]:
        plan, blueprint, elements = task.plan, self.blueprint(task.plan), self._elements.copy()
        if not hasattr(self._own, "cache"):
            self._own.cache = workspace.Cache.for_elements(len(elements))
        cache, units = self._own.cache, len(blueprint.units)
        elements["first_unit"] = blueprint.first_units
        groups, stores = blueprint.groups.copy(), blueprint.stores.copy()
        for group, teams in zip(groups, plan.teams, strict=False):
            group["teams"], group["pm_pool"] = (*teams.counts, 0)[:2], teams.dedicated
        room = np.array(plan.stock, int) + units
        stores["stock"], stores["first_order"] = plan.stock, np.cumsum(room) - room
        targets, members, new_units = self._targets(self.boost, blueprint)
        leaves = 1 << units.bit_length()
        episodes = max(EPISODE_BYTES // (8 * units), 16) if task.details else 0
        # One pass of the loop writes a few rows for each unit at the most.
        most_notes = NOTE_ROWS if logging else max(episodes - 2, 0)
        engine = Engine(
            run=self._run(task, blueprint, logging, most_notes),
            units=blueprint.units.copy(),
            modes=blueprint.modes.copy(),
            worsenings=blueprint.worsenings,
            laws=blueprint.laws,
            law_tables=blueprint.law_tables,
            timers=records(TIMER, 2 * leaves, at=np.inf, unit=np.arange(-leaves, leaves)),
            elements=elements,
            levels=np.ones(len(elements)),
            groups=groups,
            tickets=blueprint.tickets.copy(),
            slots=records(SLOT, 2 * GATES * groups["room"].sum()),
            stores=stores,
            orders=np.zeros(room.sum()),
            calendars=blueprint.calendars,
            windows=blueprint.windows,
            targets=targets.copy(),
            members=members.copy(),
            cache=cache.entries,
            points=cache.points,
            words=cache.words,
            present_words=np.zeros(workspace.words_for(len(elements)), np.uint32),
            profile=self._profile,
            tally=np.zeros(self._slot_count),
            notes=records(NOTE, most_notes + (16 * units + 16 if logging else 2)),
        )
        return engine, Batch(
            new_units=new_units,
            starts=blueprint.starts,
            fill=cache.fill,
            answer_points=np.empty((MAX_CURVE_POINTS, 3)),
            answer_flags=np.zeros(len(elements), bool),
            tracked=self._tracked,
            totals=np.zeros((4, self._slot_count)),
            pooling=self._pooling,
            quantities=np.zeros((task.histories, len(self.pools))),
            weights=np.ones(task.histories),
            worst=records(WORST, CHECKED_STATES, shed=self.flow.tolerance),
            worst_levels=np.zeros((CHECKED_STATES, len(elements))),
            episode_levels=np.empty((episodes, units)),
        )

    def _run(self, task: Task, blueprint: Blueprint, logging: bool, most_notes: int) -> Records:
        options, flow = self.study.options, self.flow
        return records(
            RUN,
            1,
            seed=self.seed,
            first_history=task.first_history,
            count=task.histories,
            hours=options.hours,
            warmup=options.warmup_hours or 0.0,
            check_at=self._check_at,
            boost_from=self.boost.opens_at,
            bin_hours=options.hours / BINS,
            step_hours=self.study.mission_profile.step_hours,
            has_steps=workspace.has_steps(self.study.profile),
            demand=flow.demand,
            tolerance=flow.tolerance,
            least_worst=flow.tolerance,
            intact_shed=flow.intact.shed,
            intact_rate=self._intact_rate,
            is_compiled=flow.is_compiled,
            has_ties=bool(flow.ties),
            flow_cost=20 + 4 * len(flow.solver.screen.branches),
            preempts=blueprint.units["preempts"].any(),
            most_repeats=100_000 + 1000 * len(blueprint.units),
            logging=logging,
            skips_queue=blueprint.starts_at_once and not logging,
            keeps_episodes=task.details,
            most_notes=most_notes,
        )
