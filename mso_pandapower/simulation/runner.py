"""Spread blocks over threads or a cluster, and collect them in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

from numba.core import event

from mso_pandapower.common.progress import Progress
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Sample, Task
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import block_size

# The longest that finished work, a progress display or Ctrl-C has to wait, in seconds.
PATIENCE = 0.2


class Journal(Protocol):
    """Keeps finished blocks, so that a run can be resumed."""

    def holds(self, task: Task) -> bool: ...
    def read(self, task: Task) -> Block: ...
    def write(self, task: Task, block: Block) -> None: ...
    def tick(self) -> None: ...


class Workers(Protocol):
    def run(self, tasks: Sequence[Task], tick: Callable[[], None]) -> Iterator[Block]:
        """The blocks in order. `tick` is called while waiting."""

    def close(self) -> None: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(futures: Iterator[Any], ahead: int, await_one: Callable[[Any], Any]) -> Iterator[Any]:
    """Submit only so far ahead, so that memory does not grow with the run."""
    pending = deque(islice(futures, ahead))
    while pending:
        result = await_one(pending.popleft())
        pending.extend(islice(futures, 1))
        yield result


class Threads:
    """The event loop releases the interpreter lock, so threads use every core and share one load flow."""

    def __init__(self, simulator: Simulator, count: int) -> None:
        self._simulator, self._count, self._pool = simulator, count, ThreadPoolExecutor(count, "mso")

    def run(self, tasks: Sequence[Task], tick: Callable[[], None]) -> Iterator[Block]:
        def await_one(future: Future[Block]) -> Block:
            while not wait([future], PATIENCE).done:
                tick()
            return future.result()

        futures = (self._pool.submit(self._simulator.run, task) for task in tasks)
        return in_order(futures, 8 * self._count, await_one)

    def close(self) -> None:
        self._simulator.stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


class Runner:
    def __init__(
        self, simulator: Simulator, workers: Workers, progress: Progress, journal: Journal | None = None
    ) -> None:
        self.simulator, self.study, self.block = simulator, simulator.study, block_size(simulator.study)
        self.histories = 0
        self._workers, self._progress, self._journal = workers, progress, journal

    def identity(self, plan: Plan) -> object:
        """Plans with one identity have the same histories."""
        return self.simulator.setup(plan), plan.teams, plan.stock

    def extend(self, samples: Iterable[Sample], histories: int, label: str) -> None:
        """Bring each sample up to this many histories."""
        work = [
            (each, Task(each.plan, each.first_history + n, min(self.block, histories - n), each.with_details))
            for each in samples
            for n in range(each.count, histories, self.block)
        ]
        journal = self._journal
        held = [bool(journal and journal.holds(task)) for _, task in work]
        self._progress.begin(label, sum(task.histories for _, task in work))
        wanted = [task for (_, task), is_held in zip(work, held, strict=True) if not is_held]
        fresh = self._workers.run(wanted, self._tick)
        for (sample, task), is_held in zip(work, held, strict=True):
            block = journal.read(task) if journal and is_held else next(fresh)
            if journal and not is_held:
                journal.write(task, block)
            sample.add(block)
            self.histories += task.histories
            self._progress.advance(task.histories)

    def _tick(self) -> None:
        self._progress.advance(0)
        if self._journal:
            self._journal.tick()


@contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    class Listener(event.Listener):
        told = False

        def on_start(self, started: Any) -> None:
            function = started.data["dispatcher"].py_func
            if not self.told and function.__module__.startswith("mso_pandapower"):
                self.told = True
                progress.compiling()

        def on_end(self, ended: Any) -> None:
            """Nothing is said at the end."""

    with event.install_listener("numba:compile", Listener()):
        yield
