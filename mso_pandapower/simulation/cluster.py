"""Running blocks on the workers of a Dask cluster."""

import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.common.fingerprint import SOURCE_DIGEST
from mso_pandapower.simulation.blocks import Block, Task
from mso_pandapower.simulation.runner import POLL_SECONDS, TASKS_AHEAD, in_order
from mso_pandapower.simulation.simulator import Simulator

# With this many blocks a task takes a second or two, against a millisecond or two for the scheduler.
MOST_BLOCKS = 64
# Short runs get smaller tasks, so that each thread has about this many.
TASKS_A_THREAD = 4
_simulators: dict[str, Simulator] = {}
_building = threading.Lock()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: Dask is not installed. Install mso-pandapower[dask].") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None


def _run_blocks(run_id: str, recipe: bytes, tasks: Sequence[Task]) -> list[Block]:
    """On a worker, which keeps the simulators of the last two runs and so their solved states."""
    with _building:
        if run_id not in _simulators:
            for old in list(_simulators)[:-1]:
                del _simulators[old]
            version, arguments = pickle.loads(recipe)
            if version != SOURCE_DIGEST:
                raise InputError(
                    "scheduler: a worker has another version of mso-pandapower. Install the same one on all."
                )
            _simulators[run_id] = Simulator(*pickle.loads(arguments))
        simulator = _simulators[run_id]
    return [simulator.run(task) for task in tasks]


class Cluster:
    def __init__(self, simulator: Simulator, client: Any) -> None:
        import dask

        self._client = client
        self._run_id = uuid.uuid4().hex
        if not client.nthreads():
            warn("The Dask cluster has no worker yet. The run waits for one.")
        arguments = simulator.study, simulator.pools, simulator.seed, simulator.solver, simulator.boost
        # Packed twice, since other source may not even unpack the study.
        recipe = pickle.dumps((SOURCE_DIGEST, pickle.dumps(arguments)))
        # A task, not scattered data: the scheduler can make it again when the worker that holds it dies.
        self._recipe = client.compute(dask.delayed(bytes)(recipe, dask_key_name=f"study-{self._run_id}"))

    def run(self, tasks: Sequence[Task], tick: Callable[[], None]) -> Iterator[Block]:
        def await_one(future: Any) -> list[Block]:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(POLL_SECONDS)
                tick()
            return list(future.result())

        threads = max(sum(self._client.nthreads().values()), 1)
        size = min(max(len(tasks) // (TASKS_A_THREAD * threads), 1), MOST_BLOCKS)
        parts = (_Opaque(tasks[first : first + size]) for first in range(0, len(tasks), size))
        futures = (
            self._client.submit(_run_blocks, self._run_id, self._recipe, part, pure=False) for part in parts
        )
        return (block for blocks in in_order(futures, TASKS_AHEAD * threads, await_one) for block in blocks)

    def close(self) -> None:
        # Tasks are cancelled as their futures are dropped.
        self._recipe.release()


class _Opaque(list[Task]):
    """Dask searches plain lists for its own keys, and rebuilds what it finds in them."""
