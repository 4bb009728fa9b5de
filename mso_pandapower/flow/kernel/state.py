"""Settle one state of a grid: find its Shutdown set, its shedding curve and the ties to close."""

import numpy as np

from mso_pandapower.compiling.decorators import inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.flow.kernel.curve import COMPLETE, SHED, add_point, next_scale
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.forest import forest_shedding
from mso_pandapower.flow.kernel.layout import DEFER, MAX_CURVE_POINTS, Screen
from mso_pandapower.flow.kernel.ties import choose_ties, shedding_at
from mso_pandapower.flow.kernel.topology import apply_levels, lack_of_capacity, mark_shutdown

# The tasks of `run_screen`. They share one entry point, so that the code behind them is compiled once.
SHUTDOWN_ONLY = 0
SHEDDING_ONLY = 1
WHOLE_STATE = 2
# How much of a curve `settle_state` must find. A curve that it leaves unfinished has one point, at scale 1.
WHOLE_CURVE = 0
REFERENCE_POINT = 1
ISLANDS_ONLY = 2  # That point is only what the islands lack, which is enough to tell a blackout.
# A branch loaded to this share of its limit counts as full.
FULL = 1 - 1e-6


@entry_point
def settle_state(screen: Screen, levels: np.ndarray, depth: int) -> int:
    """Fills `points` and `stopped`. Returns the number of points, which is 0 if nothing is shed, or DEFER.

    Nothing reads the flags of a state with a tripped zone, so they are left as they were.
    """
    problem = screen.problem[0]
    cut_off = forest_shedding(screen, levels)
    if cut_off == DEFER or (problem.tracks_shutdown and not problem.is_tripped):
        apply_levels(screen, levels)
    needs_flags = not problem.is_tripped
    if problem.tracks_shutdown and needs_flags:
        mark_shutdown(screen, levels)
    count = trace_curve(screen, depth) if cut_off == DEFER else _straight_curve(screen, cut_off)
    if count != DEFER and needs_flags and problem.first_tie < len(levels):
        return (
            count if choose_ties(screen, levels, screen.points[count - 1, SHED] if count else 0.0) else DEFER
        )
    return count


@inlined
def _straight_curve(screen: Screen, cut_off: float) -> int:
    if cut_off <= screen.problem[0].tolerance:
        return 0
    count = 0 if screen.problem[0].lowest_scale == 1.0 else add_point(screen.points, 0, 0.0, 0.0, 0.0)
    return add_point(screen.points, count, 1.0, cut_off, cut_off)


@inlined
def trace_curve(screen: Screen, depth: int) -> int:
    """Of the levels that were last applied. It defers if a unit may have to stop for its minimum load."""
    problem = screen.problem[0]
    if depth == ISLANDS_ONLY and problem.usable and not problem.fused_is_open:
        return add_point(screen.points, 0, 1.0, lack_of_capacity(screen), 0.0)
    if problem.below_min_load or not prepare(screen, 1.0):
        return DEFER
    if not least_shedding(screen, 1.0, problem.has_min_loads):
        return DEFER
    shed = problem.shed
    if shed <= problem.tolerance:
        return 0
    for index in range(len(screen.branches)):
        branch = screen.branches[index]
        if branch.doubtful_rating and abs(branch.flow) >= FULL * branch.limit:
            return DEFER
    # If less is shed without the minimum loads, a unit may have to stop.
    if problem.has_min_loads and not (
        least_shedding(screen, 1.0, False) and shed <= problem.shed + problem.tolerance
    ):
        return DEFER
    count = add_point(screen.points, 0, 1.0, problem.shed, problem.slope)
    if problem.lowest_scale == 1.0 or depth != WHOLE_CURVE:
        return count
    count = add_point(screen.points, count, 0.0, 0.0, 0.0)
    while count < MAX_CURVE_POINTS:
        scale = next_scale(screen.points, count, problem.lowest_scale, problem.tolerance)
        if scale == COMPLETE:
            return count
        if scale == 0 or not least_shedding(screen, scale, False):
            break
        count = add_point(screen.points, count, scale, problem.shed, problem.slope)
    return DEFER


@entry_point
def run_screen(screen: Screen, levels: np.ndarray, task: int, scale: float) -> int:
    """Returns DEFER, or else leaves the answer in the screen. Only SHEDDING_ONLY reads the scale."""
    if task == WHOLE_STATE:
        return settle_state(screen, levels, WHOLE_CURVE)
    if task == SHUTDOWN_ONLY:
        apply_levels(screen, levels)
        mark_shutdown(screen, levels)
        return 0
    return DEFER if shedding_at(screen, levels, scale) == DEFER else 0
