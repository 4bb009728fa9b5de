"""What `simulate` and `optimize` both do around their histories: checks, workers, checkpoint and outputs."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from mso_pandapower.analysis import ac_check
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.inspection import unmeasurable_targets, unpriced_loads
from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.analysis.memory_limit import fit_to_memory
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.sampling import choose_sampling
from mso_pandapower.analysis.stopping import Stopping, whole_number
from mso_pandapower.api import run_notes
from mso_pandapower.api.outputs import OutputError, RunOutputs
from mso_pandapower.api.progress import display
from mso_pandapower.common.errors import InputError, once_each, recording_warnings
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import out_of_turn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.io.results.checkpoint import Checkpoint, checkpoint_at
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import plans_kept
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.search.space import Space
from mso_pandapower.simulation import cluster
from mso_pandapower.simulation.runner import Runner, Threads, Workers, available_cores
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import work_of

Results = TypeVar("Results", Result, Optimization)
FilePath = str | os.PathLike[str]
MOST_WORKERS = 4096


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """The arguments of `simulate` and `optimize` that say how to run. Each is checked where it is used."""

    seed: int
    solver: str
    prices: Mapping[str, float] | None
    details: bool | None
    workers: int | None
    client: Any
    out: FilePath | RunOutputs | None
    checkpoint: FilePath | None
    resume: bool
    progress: bool

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "RunSettings":
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})


@dataclass(frozen=True, kw_only=True)
class Run(Generic[Results]):
    """What is to be run: one plan, or a search of a space."""

    study: Study
    choices: Plan | Space
    stopping: Stopping
    # It runs the histories, with details or without.
    work: Callable[[Context, Runner, bool], Results]
    start_notes: Sequence[str]
    # It is empty for one plan.
    method: str = ""

    @property
    def is_search(self) -> bool:
        return isinstance(self.choices, Space)

    def plans_kept(self) -> float:
        return plans_kept(self.choices, self.method) if isinstance(self.choices, Space) else 1

    def example_plans(self) -> list[Plan]:
        return self.choices.leanest() if isinstance(self.choices, Space) else [self.choices]


def execute(run: Run[Results], settings: RunSettings) -> Results:
    """Refuse what can be refused; work; check; write. The checkpoint stays until all that is done."""
    study = run.study
    prices = dict(settings.prices or {})
    seed = whole_number(settings.seed, "seed", 0, 2**64 - 1)
    ledger = Ledger(study, prices)
    outputs = settings.out if isinstance(settings.out, RunOutputs) else RunOutputs(settings.out)
    checkpoint_path = _checkpoint_path(settings, outputs)
    if study.options.ac_check and (problems := ac_check.problems(study)):
        raise InputError(*problems)
    work_of(study)  # This refuses a mission with too many events.
    fit_to_memory(study, ledger, run.stopping, run.plans_kept())
    plans = run.example_plans()
    other_files = []
    if checkpoint_path and not os.path.isdir(checkpoint_path):  # noqa: PTH112
        other_files.append(checkpoint_at(checkpoint_path))

    with (
        recording_warnings(study.notes) as warned,
        outputs.checking(
            study, plans, other_files, details=settings.details is not False, is_search=run.is_search
        ),
        ExitStack() as while_working,
    ):
        start_workers = _worker_starter(settings, while_working)
        progress = while_working.enter_context(display(settings.progress))
        simulator = Simulator(study, ledger.pools, seed, settings.solver)
        details = _keeps_details(settings, outputs, simulator.flow)
        cores = min(_threads(settings), available_cores())
        simulator.expect(plans, details, cores > 1)
        checkpoint = None
        if checkpoint_path:
            checkpoint = Checkpoint(
                checkpoint_path, simulator, settings.resume, _command(run, settings, details)
            )
        context = Context(study, seed, settings.solver, simulator.flow.network.loads, prices)
        _prepare(run, context, simulator, progress, cores)
        workers = while_working.enter_context(closing(start_workers(simulator)))
        try:
            with out_of_turn():
                results = run.work(context, Runner(simulator, workers, progress, checkpoint), details)
            if checkpoint:
                checkpoint.settle()
            context.notes += run.start_notes
            _review(results, simulator, progress)
            context.notes[:] = once_each(study.notes, context.notes, warned)
            while_working.close()
            outputs.write(results)
        except BaseException as error:
            simulator.stop.set()
            if checkpoint:
                checkpoint.flush()
            if isinstance(error, OutputError):
                error.problems += (_what_is_left(outputs, checkpoint),)
            raise
    if checkpoint:
        checkpoint.discard()
    return results


def _keeps_details(settings: RunSettings, outputs: RunOutputs, flow: LoadFlow) -> bool:
    """Unless told, where they are sure to be wanted: a report needs them, and so do customer indices."""
    if settings.details is not None:
        return bool(settings.details)
    study = flow.study
    is_about_customers = study.is_protected or study.weather or study.sectors or study.search.targets
    if is_about_customers and flow.network.loads.has_customers:
        return True
    return outputs.out is not None and not flow.splits_slowly


def _prepare(run: Run[Any], context: Context, simulator: Simulator, progress: Progress, cores: int) -> None:
    if run.is_search and (unpriced := unpriced_loads(simulator.flow)):
        raise InputError(
            "costs, lost_energy_per_mwh: is missing, and a search needs a price for the loads without a "
            f"sector: {unpriced}. Give it, or give each of them a sector."
        )
    if run.is_search and (problems := list(unmeasurable_targets(simulator.flow))):
        raise InputError(*problems)
    run_notes.note_the_study(context, simulator.flow)
    with out_of_turn():
        samples = run.stopping.most(run.study)
        context.monitor = choose_sampling(simulator, context.ledger, run.choices, samples, progress, cores)
    simulator.boost = context.boost = context.monitor.boost


def _review(results: Result | Optimization, simulator: Simulator, progress: Progress) -> None:
    context = results._context
    assert context.monitor
    run_notes.note_thin_sampling(results, context.monitor, simulator)
    # It holds the load flow's caches, which the results should not keep alive.
    context.monitor = None
    run_notes.note_waiting_jobs(chosen(results))
    run_notes.note_the_plan(results)
    run_notes.check_load_flows(results, simulator.flow, progress)
    if context.study.options.ac_check:
        chosen(results)._checked_by_runpp(progress)


def _command(run: Run[Any], settings: RunSettings, details: bool) -> list[Any]:
    """What tells this run's checkpoint from that of another on the same study."""
    decisions = run.choices.narrowing if isinstance(run.choices, Space) else run.choices.spelling
    factors = sorted((name, float(factor)) for name, factor in dict(settings.prices or {}).items())
    return [run.is_search, run.method, decisions, run.stopping.limits, details, factors]


def _threads(settings: RunSettings) -> int:
    count = available_cores() if settings.workers is None else settings.workers
    return whole_number(count, "workers", 1, MOST_WORKERS)


def _worker_starter(settings: RunSettings, stack: ExitStack) -> Callable[[Simulator], Workers]:
    """A connection that is opened here is closed with the stack."""
    client = settings.client
    if client is None:
        return partial(Threads, count=_threads(settings))
    if settings.workers is not None:
        raise InputError("workers: a Dask cluster has its own. Give workers or a cluster, not both.")
    if isinstance(client, str):
        client = stack.enter_context(closing(cluster.connect(client)))
    elif not hasattr(client, "nthreads"):
        raise InputError("client: is not a Dask client. Give a distributed.Client or a scheduler's address.")
    return partial(cluster.Cluster, client=client)


def _checkpoint_path(settings: RunSettings, outputs: RunOutputs) -> Path | None:
    if settings.checkpoint:
        return Path(settings.checkpoint).expanduser()
    if outputs.out:
        return Path(f"{os.fspath(outputs.out)}.checkpoint").expanduser()
    if settings.resume:
        raise InputError("resume: there is no checkpoint to resume from. Give checkpoint or out as before.")
    return None


def _what_is_left(outputs: RunOutputs, checkpoint: Checkpoint | None) -> str:
    can_resume = checkpoint is not None and checkpoint.is_whole
    if outputs.show:
        again = "the same command with --resume" if can_resume else "it again"
        return (
            f"The run finished, and its answer is printed. For the missing files, mend that and run {again}."
        )
    text = "The run itself is finished: this error's attribute `results` holds it, for save_results."
    if can_resume:
        text += " Its checkpoint is kept too, for resume=True."
    return text
