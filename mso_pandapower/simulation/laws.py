"""Distributions as the event loop draws from them."""

from functools import lru_cache

import numpy as np
from scipy import special

from mso_pandapower.compiling.decorators import Records
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.quantiles import LOG_HAZARDS
from mso_pandapower.simulation.kernel import sampling
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.layout import LAW

NEVER = Distribution("Const", (np.inf,))
_CLOSED_FORMS = {
    "Exp": sampling.EXPONENTIAL,
    "Const": sampling.CONSTANT,
    "U": sampling.UNIFORM,
    "Wb": sampling.WEIBULL,
}


class Laws:
    """Numbers each distinct distribution, and shares tables between those of one shape."""

    def __init__(self) -> None:
        self._numbers: dict[Distribution, int] = {}
        self._rows: list[tuple[float, float, int, int, int]] = []
        self._starts: dict[Distribution, int] = {}
        self._tables = [np.zeros(0)]

    def number(self, time: Distribution | None) -> int:
        if time is None:
            return NONE
        if time not in self._numbers:
            self._numbers[time] = len(self._rows)
            self._rows.append(self._row(time))
        return self._numbers[time]

    def arrays(self) -> tuple[Records, np.ndarray]:
        return np.array(self._rows, LAW), np.concatenate(self._tables)

    def _row(self, time: Distribution) -> tuple[float, float, int, int, int]:
        first, last = time.parameters[0], time.parameters[-1]
        if time.family in _CLOSED_FORMS:
            return first, last, _CLOSED_FORMS[time.family], 0, 0
        if time.family == "Gu":
            return *time.location_and_scale, sampling.GUMBEL, 0, 0
        if time.family in ("Empirical", "Cumulative"):
            family = sampling.STEPS if time.family == "Empirical" else sampling.LINEAR
            return 0.0, 0.0, family, self._start(time), len(time.parameters) // 2
        if time.family == "LogN":
            return *time.log_moments, sampling.LOG_TABLE, self._start(Distribution("LogN", ())), 0
        if time.family == "G":
            return np.log(last), 1.0, sampling.LOG_TABLE, self._start(Distribution("G", (first,))), 0
        assert time.quantiles
        return (
            0.0,
            1.0,
            sampling.LOG_TABLE if time.quantiles.are_logs else sampling.TABLE,
            self._start(time),
            0,
        )

    def _start(self, shape: Distribution) -> int:
        if shape not in self._starts:
            self._starts[shape] = sum(map(len, self._tables))
            self._tables.append(_table(shape))
        return self._starts[shape]


@lru_cache(256)
def _table(shape: Distribution) -> np.ndarray:
    if shape.family == "Cumulative":
        return np.array(shape.parameters)
    if shape.family == "Empirical":
        values, weights = shape.table
        return np.r_[values, np.cumsum(weights) / weights.sum()]
    log_hazard = np.linspace(sampling.TABLE_START, sampling.TABLE_END, sampling.TABLE_POINTS)
    if table := shape.quantiles:
        return np.asarray(np.interp(log_hazard, LOG_HAZARDS, table.values))
    hazard = np.exp(log_hazard)
    if shape.family == "LogN":
        return np.asarray(-special.ndtri_exp(-hazard))
    # A gamma. Each tail is inverted from its own side, where the probability is not rounded to 1.
    ended, surviving = -np.expm1(-hazard[hazard < 1]), np.exp(-hazard[hazard >= 1])
    order = shape.parameters[0]
    values = np.r_[special.gammaincinv(order, ended), special.gammainccinv(order, surviving)]
    values = np.log(np.maximum(values, 1e-300))
    known = np.isfinite(values)
    return np.maximum.accumulate(np.where(known, values, values[known][0]))
