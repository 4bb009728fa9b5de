"""Spread blocks over threads or a cluster, and collect them in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, Protocol

from mso_pandapower.common.progress import Progress
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Sample, Task
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import block_size

# The longest that finished work, a progress display or Ctrl-C has to wait, in seconds.
POLL_SECONDS = 0.2
# So many tasks are handed out ahead for each thread.
TASKS_AHEAD = 8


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
    """The futures' results. Taking one submits its task, so memory does not grow with the run."""
    pending = deque(islice(futures, ahead))
    while pending:
        result = await_one(pending.popleft())
        pending.extend(islice(futures, 1))
        yield result


class Threads:
    """The event loop releases the interpreter lock, so threads use every core and share one load flow."""

    def __init__(self, simulator: Simulator, count: int) -> None:
        self._simulator = simulator
        self._count = count
        self._pool = ThreadPoolExecutor(count, "mso")

    def run(self, tasks: Sequence[Task], tick: Callable[[], None]) -> Iterator[Block]:
        def await_one(future: Future[Block]) -> Block:
            while not wait([future], POLL_SECONDS).done:
                tick()
            return future.result()

        futures = (self._pool.submit(self._simulator.run, task) for task in tasks)
        return in_order(futures, TASKS_AHEAD * self._count, await_one)

    def close(self) -> None:
        self._simulator.stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


class Runner:
    """Adds histories to samples, from the journal where it holds them and else from the workers."""

    def __init__(
        self, simulator: Simulator, workers: Workers, progress: Progress, journal: Journal | None = None
    ) -> None:
        self.simulator = simulator
        self.study = simulator.study
        self.block = block_size(simulator.study)
        self.histories = 0
        self._workers = workers
        self._progress = progress
        self._journal = journal

    def identity(self, plan: Plan) -> object:
        """Plans with one identity have the same histories."""
        return self.simulator.setup(plan), plan.teams, plan.stock

    def extend(self, samples: Iterable[Sample], histories: int, label: str) -> None:
        """Bring each sample up to this many histories."""
        work = [(sample, task) for sample in samples for task in self._tasks(sample, histories)]
        journal = self._journal
        held = [bool(journal and journal.holds(task)) for _, task in work]
        self._progress.begin(label, sum(task.histories for _, task in work))
        wanted = [task for (_, task), is_held in zip(work, held, strict=True) if not is_held]
        fresh = self._workers.run(wanted, self._tick)
        for (sample, task), is_held in zip(work, held, strict=True):
            if journal and is_held:
                block = journal.read(task)
            else:
                block = next(fresh)
                if journal:
                    journal.write(task, block)
            sample.add(block)
            self.histories += task.histories
            self._progress.advance(task.histories)

    def _tasks(self, sample: Sample, histories: int) -> Iterator[Task]:
        for done in range(sample.count, histories, self.block):
            count = min(self.block, histories - done)
            yield Task(sample.plan, sample.first_history + done, count, sample.with_details)

    def _tick(self) -> None:
        self._progress.advance(0)
        if self._journal:
            self._journal.tick()
