"""Distributions in the form that the event loop draws from, where they are called laws."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.quantiles import LOG_HAZARDS
from mso_pandapower.simulation.kernel.codes import (
    CONSTANT,
    EXPONENTIAL,
    GUMBEL,
    LINEAR,
    LOG_TABLE,
    NONE,
    STEPS,
    TABLE,
    UNIFORM,
    WEIBULL,
)
from mso_pandapower.simulation.kernel.entity_records import Law
from mso_pandapower.simulation.kernel.sampling import TABLE_END, TABLE_POINTS, TABLE_START

NEVER = Distribution("Const", (np.inf,))
_CLOSED_FORMS = {"Exp": EXPONENTIAL, "Const": CONSTANT, "U": UNIFORM, "Wb": WEIBULL}


class _Form(NamedTuple):
    """A `Law` before its table has a place. Laws of one `shape` share that table."""

    family: int
    first_parameter: float = 0.0
    second_parameter: float = 0.0
    shape: Distribution | None = None
    points: int = 0


class Laws:
    """Numbers each distinct distribution."""

    def __init__(self) -> None:
        self._numbers: dict[Distribution, int] = {}

    def number(self, time: Distribution | None) -> int:
        if time is None:
            return NONE
        return self._numbers.setdefault(time, len(self._numbers))

    def tables(self) -> tuple[Table[Law], np.ndarray]:
        """`Engine.laws` and `Engine.law_tables`."""
        forms = [_form_of(time) for time in self._numbers]
        starts: dict[Distribution | None, int] = {None: 0}
        tables = [np.zeros(0)]
        length = 0
        for form in forms:
            if form.shape not in starts:
                starts[form.shape] = length
                tables.append(_table(form.shape))
                length += len(tables[-1])
        laws = new_table(Law, len(forms))
        laws[Law.family] = [form.family for form in forms]
        laws[Law.first_parameter] = [form.first_parameter for form in forms]
        laws[Law.second_parameter] = [form.second_parameter for form in forms]
        laws[Law.table_start] = [starts[form.shape] for form in forms]
        laws[Law.points] = [form.points for form in forms]
        return laws, np.concatenate(tables)


def _form_of(time: Distribution) -> _Form:
    if time.family in _CLOSED_FORMS:
        return _Form(_CLOSED_FORMS[time.family], time.parameters[0], time.parameters[-1])
    if time.family == "Gu":
        return _Form(GUMBEL, *time.location_and_scale)
    if time.family in ("Empirical", "Cumulative"):
        family = STEPS if time.family == "Empirical" else LINEAR
        return _Form(family, shape=time, points=len(time.parameters) // 2)
    if time.family == "LogN":
        return _Form(LOG_TABLE, *time.log_moments, shape=Distribution("LogN", ()))
    if time.family == "G":
        order, scale = time.parameters
        return _Form(LOG_TABLE, np.log(scale), 1.0, shape=Distribution("G", (order,)))
    assert time.quantiles
    return _Form(LOG_TABLE if time.quantiles.are_logs else TABLE, 0.0, 1.0, shape=time)


@lru_cache(256)
def _table(shape: Distribution) -> np.ndarray:
    if shape.family == "Cumulative":
        return np.array(shape.parameters)
    if shape.family == "Empirical":
        values, weights = shape.table
        return np.r_[values, np.cumsum(weights) / weights.sum()]
    log_hazard = np.linspace(TABLE_START, TABLE_END, TABLE_POINTS)
    if shape.quantiles:
        return np.asarray(np.interp(log_hazard, LOG_HAZARDS, shape.quantiles.values))
    hazard = np.exp(log_hazard)
    if shape.family == "LogN":
        return np.asarray(-special.ndtri_exp(-hazard))
    return _log_gamma_times(shape.parameters[0], hazard)


def _log_gamma_times(order: float, hazard: np.ndarray) -> np.ndarray:
    # Each tail is inverted from its own side, where the probability is not rounded to 1.
    ended = -np.expm1(-hazard[hazard < 1])
    surviving = np.exp(-hazard[hazard >= 1])
    values = np.r_[special.gammaincinv(order, ended), special.gammainccinv(order, surviving)]
    values = np.log(np.maximum(values, 1e-300))
    known = np.isfinite(values)
    return np.maximum.accumulate(np.where(known, values, values[known][0]))
