"""Whether a run's histories fit in memory. Every one is kept, so that prices can be changed later."""

from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.analysis.stopping import Stopping
from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study
from mso_pandapower.search.methods import FEWEST_EXHAUSTIVE
from mso_pandapower.simulation.workload import block_size

# A task and its array, while a stage is under way.
BLOCK_BYTES = 400
# A weight, and the arrays by which plans are compared.
EXTRA_NUMBERS = 5
# One plan's histories are copied so often as they are joined, priced and written.
COPIES = 3


def make_room(study: Study, ledger: Ledger, stopping: Stopping, plans: float) -> None:
    """Refuse unless so many plans can have all their samples. A run that may end sooner is capped instead."""
    columns, free = len(ledger.columns), memory.free_bytes()
    kept = 8 * (columns + EXTRA_NUMBERS) + BLOCK_BYTES / block_size(study)
    each = plans * kept + COPIES * 8 * columns
    samples = stopping.most(study)
    if not stopping.samples:  # A search of many plans then gives each of them fewer.
        samples = min(samples, FEWEST_EXHAUSTIVE)
    if samples * each > free and not stopping.is_open_ended:
        raise InputError(
            f"samples: {samples:,} histories{' for each plan' * (plans > 1)} would take about "
            f"{memory.in_gigabytes(samples * each)} of memory, and {memory.in_gigabytes(free)} is free. "
            f"Give at most {int(float(f'{0.9 * free / each:.2g}')):,}, or use a larger machine."
        )
    stopping.room = int(free / (kept + COPIES * 8 * columns / plans))
