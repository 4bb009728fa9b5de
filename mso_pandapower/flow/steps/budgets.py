"""The most MW of sources that may be out, wherever they are, before a branch reaches its rating.

A MW that is lost at a node changes a flow by the pickup less that node's shift factor. At worst, the loss
empties the node where it does most harm, then the next, and so on. That harm is concave in the MW lost, so
each of its tangents bounds it from above, and any of them proves a budget.
"""

import numpy as np

# Tangents are drawn where so many nodes have been emptied. Each costs a pass over all steps and branches.
EMPTIED_NODES = (0, 1, 2, 3, 5, 8, 16, 32)
# It stands for a slope of 0 or less, with which a flow never reaches its rating.
LEAST_SLOPE = 1e-12


class WorstLoss:
    """For one direction of the branches' flows."""

    def __init__(self, harm: np.ndarray, failing_mw: np.ndarray) -> None:
        """`harm` is what a MW lost at each node adds to each branch's flow, before others pick it up."""
        order = np.argsort(-harm, axis=0, kind="stable")
        harm, failing_mw = np.take_along_axis(harm, order, axis=0), failing_mw[order]
        self._tangents = [
            ((failing_mw[:emptied] * (harm[:emptied] - harm[emptied])).sum(axis=0), harm[emptied])
            for emptied in EMPTIED_NODES
            if emptied < len(harm)
        ]

    def budgets(self, headroom: np.ndarray, pickups: np.ndarray) -> np.ndarray:
        """For each step and branch. Below 0 where a branch has no headroom."""
        best = np.where(headroom < 0, -1.0, 0.0 if self._tangents else np.inf)
        for offset, slope in self._tangents:
            np.maximum(best, (headroom - offset) / np.maximum(pickups + slope, LEAST_SLOPE), out=best)
        return best
