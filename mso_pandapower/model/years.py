"""The years of a mission, and what money in each is worth at hour 0."""

import math

import numpy as np

from mso_pandapower.model.calendar import YEAR

# Accounts by year take room in every history.
MOST_YEARS = 10_000


def year_edges(hours: float) -> np.ndarray:
    """Hour 0 and the end of each year. The last year may be a part of one."""
    years = max(1, math.ceil(hours / YEAR - 1e-9))
    return np.r_[YEAR * np.arange(years), hours]


def decay_an_hour(discount_rate: float | None) -> float:
    """A cost at hour t counts exp(-t times this)."""
    return math.log1p(discount_rate or 0.0) / YEAR


def mean_discounts(discount_rate: float | None, edges: np.ndarray) -> np.ndarray:
    """What a cost counts for, if it is spread evenly between one edge and the next."""
    decay = decay_an_hour(discount_rate)
    if not decay:
        return np.ones(len(edges) - 1)
    spans = decay * np.diff(edges)
    return np.asarray(np.exp(-decay * edges[:-1]) * -np.expm1(-spans) / spans)
