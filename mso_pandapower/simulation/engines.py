"""Putting together the arrays with which the event loop runs one block."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from mso_pandapower.compiling.features import Feature
from mso_pandapower.compiling.records import Column, Record, Table, new_table
from mso_pandapower.flow.kernel.layout import MAX_CURVE_POINTS
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.years import decay_an_hour
from mso_pandapower.simulation import details, shortcuts, steps, workspace
from mso_pandapower.simulation.arrays import row_ranges
from mso_pandapower.simulation.blocks import CHECKED_STATES, Task
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.codes import QUEUES
from mso_pandapower.simulation.kernel.counters import BACKLOG_SLOTS, BINS
from mso_pandapower.simulation.kernel.demand import CHANCES, SCALES
from mso_pandapower.simulation.kernel.entity_records import Entity, Timer
from mso_pandapower.simulation.kernel.features import FEATURES
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint, ElementState, LoadsMet
from mso_pandapower.simulation.kernel.layout import TOTALS_ROWS, Batch, Engine, KeptStates, Run, Sums
from mso_pandapower.simulation.kernel.load_records import LoadBooks
from mso_pandapower.simulation.kernel.output_records import LogRow, PoolTerm, Visit, WorstState
from mso_pandapower.simulation.kernel.resource_records import GroupState, StoreState, WaitingJob
from mso_pandapower.simulation.rare.tables import boost_tables
from mso_pandapower.simulation.rare.targets import Boost
from mso_pandapower.simulation.tally import Pool, Slots, prices_by_slot
from mso_pandapower.simulation.warmup import drift_check_hour
from mso_pandapower.simulation.workload import events_of

# The loop hands back the event log after this many rows, and visits when their levels take this much room.
LOG_ROWS = 1 << 14
VISIT_BYTES = 1 << 22
# The loop counts its rows only between passes. One pass writes at most so many.
LOG_ROWS_AN_ENTITY = 16
VISITS_A_PASS = 1
# What is out counts against a step's budget to so many bits of the demand, rounded up.
BUDGET_BITS = 24

# What the loop writes for Python to read.
Rows = Literal["none", "log", "visits"]


class EngineBuilder:
    """Keeps what all blocks of a study share. Each thread gets caches of load flows of its own."""

    def __init__(self, flow: LoadFlow, pools: Sequence[Pool]) -> None:
        self._flow = flow
        self._events = events_of(flow.study)
        self._pool_count = len(pools)
        self._pool_terms = _pool_terms(pools)
        self._check_at = drift_check_hour(flow.study)
        self._slots = Slots(flow.study)
        self._prices = prices_by_slot(flow.study, pools)
        self._slot_count = self._slots.count + (BACKLOG_SLOTS if self._check_at > 0 else 0)
        self._of_thread = threading.local()
        self._boost_tables = lru_cache(64)(boost_tables)

    def build(
        self, task: Task, blueprint: Blueprint, seed: int, boost: Boost, rows: Rows
    ) -> tuple[Engine, Batch]:
        entity_count, element_count = len(blueprint.entities), len(self._elements)
        boosted = self._boost_tables(boost, blueprint)
        groups = _groups_with_teams(blueprint, task.plan)
        stores, orders = _stores_with_stock(blueprint, task.plan)
        elements = self._elements.copy()
        elements[ElementState.first_entity] = blueprint.first_entities

        run_table = self._run_table(task, blueprint, rows)
        run = run_table[0]
        cache = self._cache(task, int(run.curve_depth))
        run.seed = np.uint64(seed)
        run.boost_from = boost.opens_at
        log_rows = visits = 0
        if rows == "log":
            run.most_rows = LOG_ROWS
            log_rows = LOG_ROWS + LOG_ROWS_AN_ENTITY * (entity_count + 1) + blueprint.most_holds
            log_rows += 2 * len(self._flow.study.storage_units)
        elif rows == "visits":
            run.most_rows = VISIT_BYTES // (8 * element_count)
            visits = run.most_rows + VISITS_A_PASS
        books = details.empty_books()
        if run.books_episodes:
            books = details.opened(
                self._books(), task.details, blueprint.first_component, run.asset_slots > 0
            )
        protection, weather = blueprint.hazards()

        engine = Engine(
            run=run_table,
            entities=blueprint.entities.copy(),
            modes=blueprint.modes.copy(),
            worsenings=blueprint.worsenings,
            inspections=blueprint.inspections,
            laws=blueprint.laws,
            law_tables=blueprint.law_tables,
            timers=_timers(entity_count),
            elements=elements,
            levels=np.ones(element_count),
            groups=groups,
            group_links=blueprint.group_links.copy(),
            waiting_jobs=new_table(WaitingJob, QUEUES * groups[GroupState.heap_room].sum()),
            stores=stores,
            orders=orders,
            calendars=blueprint.calendars,
            windows=blueprint.windows,
            targets=boosted.targets.copy(),
            members=boosted.members.copy(),
            cache=cache.states,
            points=cache.points,
            flag_words=cache.flag_words,
            present_flag_words=np.zeros(workspace.words_for(element_count), np.uint32),
            profile=self._profile,
            tally=np.zeros(self._slot_count),
            prices=self._prices,
            log=new_table(LogRow, log_rows),
        )
        batch = Batch(
            new_entities=boosted.entities,
            starts=blueprint.starts,
            cache_usage=cache.usage,
            wanted_levels=np.ones(element_count),
            answer_points=np.empty((MAX_CURVE_POINTS, 3)),
            answer_flags=np.zeros(element_count, bool),
            tracked=self._flow.flagged,
            met=LoadsMet(
                state=new_table(CachedState, int(run.solves_loads_met)),
                points=new_table(CurvePoint, run.solves_loads_met * self._profile.shape[1]),
            ),
            sums=Sums(
                totals=np.zeros((TOTALS_ROWS, self._slot_count)),
                pool_terms=self._pool_terms,
                quantities=np.zeros((task.histories, self._pool_count)),
                weights=np.ones(task.histories),
            ),
            kept=KeptStates(
                worst=new_table(WorstState, CHECKED_STATES, {WorstState.shed: self._flow.tolerance}),
                worst_levels=np.zeros((CHECKED_STATES, element_count + bool(self._flow.steps))),
                visits=new_table(Visit, visits),
                visit_levels=np.empty((visits, element_count)),
            ),
            protection=protection,
            weather=weather,
            books=books,
        )
        return engine, batch

    def _cache(self, task: Task, depth: int) -> workspace.StateCache:
        """Curves of different depths are kept apart."""
        caches: dict[int, workspace.StateCache] = vars(self._of_thread).setdefault("caches", {})
        cache = caches.get(depth) or workspace.StateCache.first(len(self._elements))
        caches[depth] = cache.with_room(task.histories * self._events, len(self._elements))
        return caches[depth]

    def _books(self) -> LoadBooks:
        if not hasattr(self._of_thread, "books"):
            self._of_thread.books = details.new_books(self._flow, self._prices)
        return self._of_thread.books

    @cached_property
    def _elements(self) -> Table[ElementState]:
        elements = workspace.element_table(self._flow)
        if self._flow.steps:
            steps.set_stakes(elements, self._flow)
        if self._plate:
            elements[ElementState.quanta] = self._plate.quanta
            elements[ElementState.cut_share] = self._plate.cut_shares
        return elements

    @cached_property
    def _plate(self) -> shortcuts.Plate | None:
        return shortcuts.plate_of(self._flow)

    @cached_property
    def _states_are_fleeting(self) -> bool:
        return not self._plate and shortcuts.states_are_fleeting(self._flow)

    @cached_property
    def _profile(self) -> np.ndarray:
        flow = self._flow
        return flow.steps.tables[1].budgets if flow.steps else workspace.profile_table(flow)

    @cached_property
    def _intact_mean_shed(self) -> float:
        """Over the load levels. Where there are steps, it means nothing and is not read."""
        if self._flow.steps:
            return 0.0
        shed = workspace.shedding(self._flow, self._flow.intact, self._profile[SCALES])
        return float(shed @ self._profile[CHANCES])

    def features(self, blueprint: Blueprint, with_details: bool, rows: Rows = "none") -> frozenset[Feature]:
        """Those that the event loop needs. No state is solved for this."""
        run = new_table(Run, 1, self._switches(blueprint, with_details, rows))
        tables: dict[type[Record], Table[Any]] = {
            Run: run,
            Entity: blueprint.entities,
            GroupState: blueprint.groups,
        }
        return frozenset(each for each in FEATURES if each.is_used_in(tables))

    def _switches(self, blueprint: Blueprint, with_details: bool, rows: Rows) -> dict[Column, Any]:
        """The settings of a run on which its features depend."""
        study = self._flow.study
        return {
            Run.has_hazards: study.is_protected or bool(study.weather),
            Run.switches_first: blueprint.switches_first,
            Run.preempts: blueprint.entities[Entity.preempts].any(),
            Run.has_secure_jobs: "secure" in blueprint.gates,
            Run.has_inspections: bool(blueprint.inspected),
            Run.years: len(self._slots.years),
            Run.is_stepwise: bool(self._flow.steps),
            Run.logging: rows == "log",
            Run.keeps_visits: rows == "visits",
            Run.books_episodes: rows == "none" and (with_details or bool(study.sectors)),
        }

    def _run_table(self, task: Task, blueprint: Blueprint, rows: Rows) -> Table[Run]:
        flow, study = self._flow, self._flow.study
        settings = self._switches(blueprint, task.details, rows) | {
            Run.first_history: task.first_history,
            Run.histories: task.histories,
            Run.mission_hours: study.options.hours,
            Run.warmup_hours: study.options.warmup_hours or 0.0,
            Run.check_at: self._check_at,
            Run.bin_hours: study.options.hours / BINS,
            Run.step_hours: study.mission_profile.step_hours,
            Run.has_steps: workspace.has_steps(study.profile),
            Run.demand: flow.demand,
            Run.tolerance: flow.tolerance,
            Run.least_worst_shed: flow.tolerance,
            Run.intact_shed: flow.intact.shed,
            Run.intact_mean_shed: self._intact_mean_shed,
            Run.flow_is_compiled: flow.is_compiled,
            Run.intact_never_sheds: not len(flow.intact.points),
            Run.first_tie: blueprint.first_tie,
            Run.first_component: blueprint.first_component,
            Run.first_inspector: blueprint.first_inspector,
            Run.passes_for_flow: 20 + 4 * len(flow.solver.screen.branches),
            Run.most_passes_an_instant: 100_000 + 1000 * len(blueprint.entities),
            # The log shows every job joining its queue.
            Run.skips_queue: blueprint.starts_at_once and rows != "log",
        }
        if self._plate:
            settings |= {Run.is_plate: True, Run.spare_quanta: self._plate.spare_quanta}
        if self._states_are_fleeting:
            is_read = bool(settings[Run.books_episodes]) or rows == "log"
            depth = shortcuts.curve_depth(flow, blueprint.gates, is_read)
            settings |= {Run.curve_depth: depth, Run.solves_loads_met: True}
        slots = self._slots
        if flow.steps:
            settings |= {
                Run.has_steps: True,
                Run.step_hours: study.steps.step_hours,
                Run.reads_reference: flow.reads_reference,
                Run.ignores_states: not (flow.reads_reference or flow.tracked.any() or rows == "visits"),
                Run.budget_quantum: 2.0 ** (math.floor(math.log2(flow.demand)) - BUDGET_BITS),
                Run.has_storage: bool(study.storage_units),
                Run.first_cell: slots.calendar[0],
            }
        if len(slots.years):
            settings |= {
                Run.discount_an_hour: decay_an_hour(study.options.discount_rate),
                Run.first_present: slots.present,
                Run.first_year: slots.years[0],
            }
        if len(slots.assets):
            settings |= {Run.first_asset: slots.assets[0], Run.asset_slots: slots.of_asset.size}
        return new_table(Run, 1, settings)


def _pool_terms(pools: Sequence[Pool]) -> Table[PoolTerm]:
    terms = new_table(PoolTerm, sum(len(pool.slots) for pool in pools))
    terms[PoolTerm.slot] = [slot for pool in pools for slot in pool.slots]
    terms[PoolTerm.weight] = [weight for pool in pools for weight in pool.weights]
    terms[PoolTerm.column] = [column for column, pool in enumerate(pools) for _ in pool.slots]
    return terms


def _groups_with_teams(blueprint: Blueprint, plan: Plan) -> Table[GroupState]:
    groups = blueprint.groups.copy()
    for number, teams in enumerate(plan.teams):
        groups[GroupState.teams][number, : len(teams.counts)] = teams.counts
        groups[GroupState.pm_pool][number] = 1 if teams.dedicated else 0
    return groups


def _stores_with_stock(blueprint: Blueprint, plan: Plan) -> tuple[Table[StoreState], np.ndarray]:
    """The stores, and room for their orders: one for each spare of the stock, and for each job that waits."""
    stores = blueprint.stores.copy()
    most_orders = np.array(plan.stock, int) + len(blueprint.entities)
    stores[StoreState.stock] = plan.stock
    stores[StoreState.first_order], _ = row_ranges(most_orders)
    return stores, np.zeros(most_orders.sum())


def _timers(entity_count: int) -> Table[Timer]:
    """Each leaf has the index of its entity. The event loop sets the nodes above them."""
    leaves = 1 << entity_count.bit_length()
    return new_table(Timer, 2 * leaves, {Timer.at: np.inf, Timer.entity: np.arange(-leaves, leaves)})
