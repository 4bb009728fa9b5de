"""A block of histories as a few matrices, and a matrix as bytes in NumPy's open `.npy` format."""

import io
from collections.abc import Mapping

import numpy as np

from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.moments import Moments, WeightedMoments


def block_to_matrices(block: Block) -> dict[str, np.ndarray]:
    """What the block does not have is left out."""
    matrices = {"histories": block.quantities, "tally": _rows_of(block.tally), "worst": block.worst}
    if block.details:
        matrices["details"] = _rows_of(block.details)
    if block.weights is not None:
        matrices["weights"] = block.weights[:, None]
    if block.met is not None:
        matrices["met"] = block.met[None, :]
    return matrices


def _rows_of(moments: Moments) -> np.ndarray:
    if isinstance(moments, WeightedMoments):
        return np.array([moments.mean, moments.scatter, moments.lean])
    return np.array([moments.mean, moments.scatter])


def block_from_matrices(matrices: Mapping[str, np.ndarray], caveats: tuple[str, ...] = ()) -> Block:
    """Damage raises ValueError or KeyError."""
    quantities = matrices["histories"]
    weights = matrices["weights"].ravel() if "weights" in matrices else None
    met = matrices["met"].ravel() if "met" in matrices else None
    if weights is not None and (len(weights) != len(quantities) or not (weights > 0).all()):
        raise ValueError("the weights do not fit the histories")

    def moments(rows: np.ndarray) -> Moments:
        if weights is None:
            mean, scatter = rows
            return Moments(len(quantities), mean, scatter)
        mean, scatter, lean = rows
        weight = float(weights.sum())
        squared_weight = float((weights**2).sum())
        return WeightedMoments(len(quantities), mean, scatter, weight, squared_weight, lean)

    details = moments(matrices["details"]) if "details" in matrices else None
    return Block(quantities, moments(matrices["tally"]), matrices["worst"], details, caveats, weights, met)


def to_npy(matrix: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, matrix, allow_pickle=False)
    return buffer.getvalue()


def from_npy(data: bytes, name: str) -> np.ndarray:
    """Damage raises ValueError."""
    matrix = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if matrix.ndim != 2 or matrix.dtype.kind != "f" or not np.isfinite(matrix).all():
        raise ValueError(f"{name} is not a table of numbers")
    return matrix.astype(float, copy=False)
