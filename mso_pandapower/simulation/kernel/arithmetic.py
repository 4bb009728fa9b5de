"""Small operations on numbers and bits, in the form that compiles best."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined

WORD_BITS = 32


@inlined
def widened(number: int) -> int:
    """A 32-bit field as a 64-bit integer.

    numba compiles a function again for each width of its arguments. Its `int` keeps the width, and a sum
    widens it. Uncompiled, `int` gives a number that cannot overflow.
    """
    return int(number) + 0


@inlined
def lesser(first: float, second: float) -> float:
    """One instruction, where `min` takes several to allow for NaN."""
    return first if first < second else second


@inlined
def greater(first: float, second: float) -> float:
    return first if first > second else second


@inlined
def first_above(values: np.ndarray, low: int, high: int, limit: float) -> int:
    """The place of the first value above the limit in a rising stretch, or `high` if there is none."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low
