"""What `simulate` and `optimize` both do around their histories."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.footprint import make_room
from mso_pandapower.analysis.inspection import caveats_before
from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.sampling import choose_sampling
from mso_pandapower.analysis.start_notes import drift_notes
from mso_pandapower.analysis.starved_jobs import starved_cm, starved_pm
from mso_pandapower.analysis.stopping import Stopping, whole_number
from mso_pandapower.analysis.thin import Watch
from mso_pandapower.api.delivery import Delivery, UndeliveredError
from mso_pandapower.api.progress import display
from mso_pandapower.common.errors import InputError, collecting_warnings, once_each, recording_warnings, warn
from mso_pandapower.common.turns import out_of_turn
from mso_pandapower.io.results.checkpoint import Checkpoint, checkpoint_at
from mso_pandapower.model.checks import immortal_modes
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import plans_kept
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.space import Space
from mso_pandapower.simulation import cluster
from mso_pandapower.simulation.blocks import worst_of
from mso_pandapower.simulation.runner import (
    Progress,
    Runner,
    Threads,
    Workers,
    announcing_compilation,
    available_cores,
)
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import work_of

Results = TypeVar("Results", Result, Optimization)
FilePath = str | os.PathLike[str]


@dataclass
class Execution:
    study: Study
    seed: int
    solver: str
    prices: Mapping[str, float] | None
    workers: int | None
    client: Any
    out: FilePath | Delivery | None
    checkpoint: FilePath | None
    resume: bool
    progress: bool
    start_notes: Sequence[str] = ()

    def run(
        self,
        work: Callable[[Context, Runner], Results],
        choices: Plan | Space,
        stopping: Stopping,
        details: bool = False,
        method: str = "",
    ) -> Results:
        """Refuse what can be refused; work; check; deliver. The checkpoint stays until all that is done."""
        study, prices = self.study, dict(self.prices or {})
        seed, ledger = whole_number(self.seed, "seed", 0, 2**64 - 1), Ledger(study, prices)
        delivery = self.out if isinstance(self.out, Delivery) else Delivery(self.out)
        place, is_search = self._checkpoint_place(delivery), isinstance(choices, Space)
        work_of(study)
        make_room(study, ledger, stopping, plans_kept(choices, method) if isinstance(choices, Space) else 1)
        plans = choices.leanest() if isinstance(choices, Space) else [choices]
        others = [checkpoint_at(place)] if place and not os.path.isdir(place) else []  # noqa: PTH112
        with ExitStack() as whole, ExitStack() as stack:
            warned = whole.enter_context(recording_warnings(study.notes))
            whole.enter_context(delivery.checking(study, plans, others, details, is_search))
            start_workers = self._workers(stack)
            progress = stack.enter_context(display(self.progress))
            stack.enter_context(announcing_compilation(progress))
            simulator = Simulator(study, ledger.pools, seed, self.solver)
            decisions = choices.narrowing if isinstance(choices, Space) else str(choices)
            factors = sorted((name, float(factor)) for name, factor in prices.items())
            command = [is_search, method, decisions, stopping.limits, bool(details), factors]
            journal = Checkpoint(place, simulator, self.resume, command) if place else None
            context = Context(study, seed, self.solver, simulator.flow.network.loads, prices)
            _begin(context, simulator)
            with out_of_turn():
                context.watch = choose_sampling(simulator, ledger, choices, stopping.most(study), progress)
            simulator.boost = context.boost = context.watch.boost
            workers = stack.enter_context(closing(start_workers(simulator)))
            try:
                with out_of_turn():
                    results = work(context, Runner(simulator, workers, progress, journal))
                if journal:
                    journal.settle()
                context.notes += self.start_notes
                _judge_sampling(results, context.watch, simulator)
                _finish(results, simulator, progress)
                context.notes[:] = once_each(study.notes, context.notes, warned)
                stack.close()
                delivery.deliver(results)
            except BaseException as error:
                simulator.stop.set()
                if journal:
                    journal.flush()
                if isinstance(error, UndeliveredError):
                    error.problems += (_what_is_left(delivery, journal),)
                raise
        if journal:
            journal.discard()
        return results

    def _workers(self, stack: ExitStack) -> Callable[[Simulator], Workers]:
        if self.client is None:
            given = available_cores() if self.workers is None else self.workers
            return partial(Threads, count=whole_number(given, "workers", 1, 4096))
        if self.workers is not None:
            raise InputError("workers: a Dask cluster has its own. Give workers or a cluster, not both.")
        client = self.client
        if isinstance(client, str):
            client = stack.enter_context(closing(cluster.connect(client)))
        elif not hasattr(client, "nthreads"):
            raise InputError(
                "client: is not a Dask client. Give a distributed.Client or a scheduler's address."
            )
        return partial(cluster.Cluster, client=client)

    def _checkpoint_place(self, delivery: Delivery) -> Path | None:
        place = self.checkpoint or (delivery.out and f"{os.fspath(delivery.out)}.checkpoint")
        if self.resume and not place:
            raise InputError(
                "resume: there is no checkpoint to resume from. Give checkpoint or out as before."
            )
        return Path(place).expanduser() if place else None


def _what_is_left(delivery: Delivery, journal: Checkpoint | None) -> str:
    is_kept = bool(journal and journal.is_whole)
    if delivery.show:
        again = "the same command with --resume" if is_kept else "it again"
        return (
            f"The run finished, and its answer is printed. For the missing files, mend that and run {again}."
        )
    return (
        "The run itself is finished: this error's attribute `results` holds it, for save_results."
        + " Its checkpoint is kept too, for resume=True." * is_kept
    )


def _begin(context: Context, simulator: Simulator) -> None:
    with collecting_warnings() as caveats:
        context.notes += caveats_before(simulator.flow)
    context.notes += sorted(caveats)
    for note in context.notes:
        warn(note)
    context.notes += immortal_modes(context.study)


def _judge_sampling(results: Result | Optimization, watch: Watch, simulator: Simulator) -> None:
    context = results._context
    shown = [results] if isinstance(results, Result) else [results.best, results.runner_up, results.current]
    for result in filter(None, shown):
        if note := watch.note(simulator, result._plan, result._block, result._first_history):
            context.notes.append(note if result is shown[0] else f"Under {result._plan}: {note}")
            context.is_thin = True
            break
    if isinstance(results, Optimization):
        winner = next(trial.result for trial in results._trials if trial.status == "best")
        context.energy_at_stake = tuple(
            watch.at_stake(plan, winner._block, winner.samples)[1] for plan in (winner._plan, None)
        )
    context.untried = watch.survey.cuts.untried
    # It holds the load flow's caches, which the results should not keep alive.
    context.watch = None


def _finish(results: Result | Optimization, simulator: Simulator, progress: Progress) -> None:
    """Have `rundcopp` check the states that shed the most, and pass on what the load flows had to say."""
    context, flow = results._context, simulator.flow
    parts = [results] if isinstance(results, Result) else [trial.result for trial in results._trials]
    if isinstance(results, Optimization):
        parts += filter(None, (results.best, results.runner_up, results.current))
    chosen = results if isinstance(results, Result) else results.best
    for starved in (starved_pm, starved_cm):
        context.notes += starved(context.study, chosen._plan, chosen._block.tally)
    if not any("still drift" in note for note in context.notes):
        context.notes += drift_notes(context.study, chosen._block.tally)
    if flow.is_dc and not flow.by_pandapower:
        states = list(worst_of(*(part._block.worst for part in parts))[:, 1:])
        progress.begin("Checking states with rundcopp", len(states) + 1)
        context.check = flow.check(states, lambda: progress.advance(1))
    for caveat in sorted({caveat for part in parts for caveat in part._block.caveats} - set(context.notes)):
        context.notes.append(caveat)
        warn(caveat)
