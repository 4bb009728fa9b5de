"""A grid whose ratings cannot bind is a copper plate for as long as it is in one piece.

Two sums tell that it is, and what capacity is lost. States that lose the same then share one load flow.
`simulation.shortcuts` works out each element's part in them.
"""

import numpy as np

from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.compiling.hashing import GOLDEN, mix
from mso_pandapower.simulation.kernel.flow_records import ElementState
from mso_pandapower.simulation.kernel.layout import Run

# With less than this in all, the outages leave the grid in one piece.
WHOLE_CUT = 6


@inlined
def follow_plate(run: Run, element: ElementState, old_level: float, new_level: float) -> None:
    """A partial level counts as a cut, so that its state gets a load flow of its own."""
    out = int(new_level == 0) - int(old_level == 0)
    derated = int(new_level < 1) - int(old_level < 1) - out
    run.lost_quanta += out * element.quanta
    run.cut_shares += out * element.cut_share + derated * WHOLE_CUT


@inlined
def plate_keys(run: Run) -> tuple[np.uint64, np.uint64]:
    """The keys under which the present state is cached."""
    if run.cut_shares < WHOLE_CUT and not run.keeps_visits:
        if run.lost_quanta <= run.spare_quanta:
            return np.uint64(0), np.uint64(0)
        # Splits are cached under the same keys, and their rounding does depend on the branches.
        if not run.books_episodes:
            key = mix(np.uint64(run.lost_quanta) + GOLDEN)
            return key, mix(key + GOLDEN)
    return run.key, run.second_key
