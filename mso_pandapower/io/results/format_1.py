"""The migration from results format 1, which stored each block's matrices as they lay in memory.

The orders below are those of that format, and must never change.
"""

import zipfile
from typing import Any

import numpy as np

from mso_pandapower.analysis.context import Context
from mso_pandapower.io.results.block_data import from_npy
from mso_pandapower.io.results.named_arrays import Columns, StoredArrays, as_named_arrays, quantity_columns

# The file of each matrix.
_FILES = {
    "histories": "quantities",
    "tally": "tally",
    "details": "details",
    "worst": "worst",
    "weights": "weights",
    "met": "met",
}
# Each figure of the system, with its number of columns.
_SYSTEM = {"eens": 1, "lole": 1, "lolf": 1, "eens_over_time": 100, "first_outage_over_time": 100}
_COMPONENT = (
    "working_hours",
    "awaiting_pm_hours",
    "partial_hours",
    "failed_hours",
    "in_diagnosis_hours",
    "in_repair_hours",
    "in_pm_hours",
    "idle_hours",
    "shutdown_hours",
    "failures",
    "up_hours",
    "cm_jobs",
    "pm_jobs",
    "cm_hours",
    "pm_hours",
    "cm_spares",
    "pm_spares",
    "cm_wait_hours",
    "pm_wait_hours",
)
_GROUP = ("cm_jobs", "pm_jobs", "cm_hours", "pm_hours", "busy_hours", "callout_hours")
_STORE = ("shelf_hours", "demands", "filled", "missed")


def named_arrays_of(file: zipfile.ZipFile, index: dict[str, Any], context: Context) -> StoredArrays:
    """Damage raises ValueError or KeyError."""
    columns: Columns = {
        "histories": quantity_columns(index["quantities"]),
        "tally": _tally_columns(context),
        "details": _detail_columns(context),
    }
    entries = set(file.namelist())
    blocks: list[dict[str, np.ndarray]] = []
    while f"blocks/{len(blocks)}/quantities.npy" in entries:
        paths = {matrix: f"blocks/{len(blocks)}/{name}.npy" for matrix, name in _FILES.items()}
        block = {matrix: from_npy(file.read(path), path) for matrix, path in paths.items() if path in entries}
        for matrix, figures in columns.items():
            if matrix in block and block[matrix].shape[1] != sum(len(own) for own in figures.values()):
                raise ValueError("its arrays do not fit its study")
        if "weights" in block:  # They were one row.
            block["weights"] = block["weights"].T
        blocks.append(block)
    return as_named_arrays(blocks, columns)


def _tally_columns(context: Context) -> dict[str, np.ndarray]:
    study = context.study
    columns = _one_after_another({f"system/{name}": width for name, width in _SYSTEM.items()})
    first = sum(_SYSTEM.values())
    for owner, count, names in (
        ("components", len(study.components), _COMPONENT),
        ("groups", len(study.groups) + 1, _GROUP),
        ("stores", len(study.stores), _STORE),
    ):
        # All the figures of the first owner, then all those of the second, and so on.
        for place, name in enumerate(names):
            columns[f"{owner}/{name}"] = first + place + len(names) * np.arange(count)
        first += len(names) * count
    return columns


def _detail_columns(context: Context) -> dict[str, np.ndarray]:
    widths = dict.fromkeys(("eens", "outage_hours", "interruptions"), len(context.loads.demand))
    widths |= dict.fromkeys(("eens_involved", "eens_share"), len(context.study.components))
    widths |= dict.fromkeys(("saidi", "saifi", "saidi_plus_saifi"), 1)
    return _one_after_another(widths)


def _one_after_another(widths: dict[str, int]) -> dict[str, np.ndarray]:
    columns = {}
    first = 0
    for name, width in widths.items():
        columns[name] = np.arange(first, first + width)
        first += width
    return columns
