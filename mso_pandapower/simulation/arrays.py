"""Two small operations on arrays."""

from collections.abc import Sequence

import numpy as np


def row_ranges(counts: Sequence[int] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each part and the row past its last, if parts of these lengths lie end to end."""
    lengths = np.array(counts, int)
    ends = np.cumsum(lengths)
    return ends - lengths, ends


def rows_as_items(table: np.ndarray) -> np.ndarray:
    """Each row as one item of raw bytes. `np.unique` is much faster on these than along an axis."""
    rows = np.ascontiguousarray(table)
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
