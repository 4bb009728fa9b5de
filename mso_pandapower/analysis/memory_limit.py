"""Whether a run's histories fit in memory. Every one is kept, so that prices can be changed later."""

from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.analysis.stopping import FEWEST_EXHAUSTIVE, Stopping
from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.workload import block_size

NUMBER_BYTES = 8
# A task and its array, while a stage is under way.
BLOCK_BYTES = 400
# A weight, and the arrays by which plans are compared.
EXTRA_NUMBERS = 5
# One plan's histories are copied so often as they are joined, priced and written.
COPIES = 3


def fit_to_memory(study: Study, ledger: Ledger, stopping: Stopping, plans: float) -> None:
    """Refuse unless so many plans can have all their samples. A run that may end sooner is capped instead."""
    columns = len(ledger.columns)
    free = memory.free_bytes()
    kept_bytes = NUMBER_BYTES * (columns + EXTRA_NUMBERS) + BLOCK_BYTES / block_size(study)
    copied_bytes = COPIES * NUMBER_BYTES * columns
    sample_bytes = plans * kept_bytes + copied_bytes
    samples = stopping.most(study)
    if not stopping.samples:  # A search of many plans then gives each of them fewer.
        samples = min(samples, FEWEST_EXHAUSTIVE)
    if samples * sample_bytes > free and not stopping.is_open_ended:
        whose = " for each plan" if plans > 1 else ""
        fitting = int(float(f"{0.9 * free / sample_bytes:.2g}"))
        raise InputError(
            f"samples: {samples:,} histories{whose} would take about "
            f"{memory.in_gigabytes(samples * sample_bytes)} of memory, and {memory.in_gigabytes(free)} is "
            f"free. Give at most {fitting:,}, or use a larger machine."
        )
    stopping.histories_in_memory = int(free / (kept_bytes + copied_bytes / plans))
