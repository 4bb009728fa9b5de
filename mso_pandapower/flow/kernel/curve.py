"""Shedding against the load scale is convex and piecewise linear, so a few tangents pin it down.

This is the method of Eisner and Severance. Points are rows of (scale, shedding, slope), by rising scale.
"""

import numpy as np

from mso_pandapower.compiling.decorators import inlined

SCALE, SHED, SLOPE = 0, 1, 2
# In place of a scale to solve at.
COMPLETE = -1.0


@inlined
def add_point(points: np.ndarray, count: int, scale: float, shed: float, slope: float) -> int:
    """Insert it in order among the first `count` rows. Returns the new count."""
    row = count
    while row > 0 and points[row - 1, SCALE] > scale:
        for column in range(3):
            points[row, column] = points[row - 1, column]
        row -= 1
    points[row, SCALE] = scale
    points[row, SHED] = shed
    points[row, SLOPE] = slope
    return count + 1


@inlined
def next_scale(points: np.ndarray, count: int, lowest: float, tolerance: float) -> float:
    """Where two tangents cross, to solve there next. COMPLETE once lines between the points are the curve."""
    for right in range(count - 1, 0, -1):
        left = right - 1
        if points[right, SCALE] <= lowest:
            break
        width = points[right, SCALE] - points[left, SCALE]
        rise = points[right, SHED] - points[left, SHED]
        # How far each end lies above the tangent at the other.
        right_gap = rise - points[left, SLOPE] * width
        left_gap = points[right, SLOPE] * width - rise
        if min(left_gap, right_gap) > 0.2 * tolerance:
            return max(lowest, points[left, SCALE] + width * left_gap / (left_gap + right_gap))
    return COMPLETE
