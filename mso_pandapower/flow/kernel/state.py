"""Settle one state of a grid: its Shutdown set and its shedding curve."""

from collections.abc import Callable

import numpy as np

from mso_pandapower.compiling.decorators import called, entry_point, source_version
from mso_pandapower.flow.kernel.curve import add_point, next_scale
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.layout import DEFER, MAX_POINTS, Screen
from mso_pandapower.flow.kernel.topology import load_levels, mark_shutdown

SHUTDOWN, SHEDDING, STATE = 0, 1, 2


@called
def settle(k: Screen, levels: np.ndarray) -> int:
    """Fills `points` and `stopped`. Returns the number of points, or DEFER."""
    settings = k.settings[0]
    load_levels(k, levels)
    if settings.tracks_shutdown:
        mark_shutdown(k, levels)
    if settings.below_min_load or not prepare(k) or not least_shedding(k, 1.0, settings.has_min_loads):
        return DEFER
    shed = settings.shed
    if shed <= settings.tolerance:
        return 0
    for b in range(len(k.branches)):
        branch = k.branches[b]
        if branch.questioned and abs(branch.flow) >= (1 - 1e-6) * branch.limit:
            return DEFER
    if settings.has_min_loads and not (
        least_shedding(k, 1.0, False) and shed <= settings.shed + settings.tolerance
    ):
        return DEFER
    count = add_point(k.points, 0, 1.0, settings.shed, settings.slope)
    if settings.lowest == 1.0:
        return count
    count = add_point(k.points, count, 0.0, 0.0, 0.0)
    while count < MAX_POINTS:
        scale = next_scale(k.points, count, settings.lowest, settings.tolerance)
        if scale < 0:
            return count
        if scale == 0 or not least_shedding(k, scale, False):
            break
        count = add_point(k.points, count, scale, settings.shed, settings.slope)
    return DEFER


def _compile(version: int) -> Callable[[Screen, np.ndarray, int, float], int]:
    def ask(k: Screen, levels: np.ndarray, question: int, scale: float) -> int:
        if question == STATE and version:
            return settle(k, levels)
        load_levels(k, levels)
        if question == SHUTDOWN:
            mark_shutdown(k, levels)
            return 0
        return 0 if prepare(k) and least_shedding(k, scale, False) else DEFER

    return entry_point(ask)


ask = _compile(source_version("flow"))
