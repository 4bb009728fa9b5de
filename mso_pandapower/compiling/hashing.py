"""Mixing 64 bits, for keys and random streams."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined

# 2⁶⁴ over the golden ratio, the step of SplitMix64.
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def mix(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
