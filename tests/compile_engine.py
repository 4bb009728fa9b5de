"""Compile the event loops once, rather than in each of pytest's workers. `tests/run` calls it.

The tests' studies then run in the barest loop where that will do, and else in one with every feature.
"""

from mso_pandapower.compiling.entry_points import ENTRY_POINTS
from mso_pandapower.simulation.kernel.features import FEATURES, STEPS
from mso_pandapower.simulation.simulator import simulate, simulate_steps

simulate_steps.begin_compiling(FEATURES)
simulate.using()
simulate.using(set(FEATURES) - {STEPS})
for entry in ENTRY_POINTS.values():
    if not entry.features:
        entry.using()
simulate_steps.using(FEATURES)
