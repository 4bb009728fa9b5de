"""A block of histories as named arrays of numbers, in NumPy's open `.npy` format."""

import io
from collections.abc import Callable

import numpy as np

from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.tally import Moments, WeightedMoments


def _rows(moments: Moments) -> np.ndarray:
    lean = [moments.lean] if isinstance(moments, WeightedMoments) else []
    return np.array([moments.mean, moments.scatter, *lean])


def block_to_arrays(block: Block) -> dict[str, bytes]:
    moments = {"tally": block.tally, "details": block.details}
    arrays = {"quantities": block.quantities, "worst": block.worst}
    arrays |= {name: _rows(each) for name, each in moments.items() if each}
    arrays |= {name: row[None] for name in ("weights", "met") if (row := getattr(block, name)) is not None}
    files = {}
    for name, array in arrays.items():
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        files[name] = buffer.getvalue()
    return files


def block_from_arrays(read: Callable[[str], bytes | None], caveats: tuple[str, ...] = ()) -> Block:
    """`read` gives None for an array that was not stored. Damage raises ValueError."""

    def array(name: str) -> np.ndarray:
        values = np.lib.format.read_array(io.BytesIO(read(name) or b""), allow_pickle=False)
        if values.ndim != 2 or values.dtype.kind != "f" or not np.isfinite(values).all():
            raise ValueError(f"{name} is not a table of numbers")
        return values.astype(float)

    def moments(name: str) -> Moments:
        if weights is None:
            return Moments(len(quantities), *array(name))
        mean, scatter, lean = array(name)
        return WeightedMoments(
            len(weights), mean, scatter, float(weights.sum()), float((weights**2).sum()), lean
        )

    quantities = array("quantities")
    weights, met = (array(name)[0] if read(name) else None for name in ("weights", "met"))
    if weights is not None and (len(weights) != len(quantities) or not (weights > 0).all()):
        raise ValueError("the weights do not fit the histories")
    details = moments("details") if read("details") else None
    return Block(quantities, moments("tally"), array("worst"), details, caveats, weights, met)
