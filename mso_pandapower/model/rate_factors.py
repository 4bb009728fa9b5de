"""A study in which one kind of component fails more or less often."""

from dataclasses import replace
from typing import Any

import numpy as np

from mso_pandapower.model.components import Component
from mso_pandapower.model.distributions import Distribution, from_table
from mso_pandapower.model.study import Study

LOW, HIGH = "low", "high"
# A law without a closed form is tabulated at these cumulative hazards.
_HAZARDS = np.geomspace(1e-7, 30, 2000)


def factor_at(component: Component, end: str) -> float:
    """That end of its fitted interval, or else half or twice."""
    return (component.rate_factor_low or 0.5) if end == LOW else (component.rate_factor_high or 2.0)


def with_hazard_times(life: Distribution, factor: float) -> Distribution:
    """At every age, the hazard is so many times as high. A constant life has none, and is divided."""
    if life.family in ("Exp", "Const"):
        return Distribution(life.family, (life.parameters[0] / factor,))
    if life.family == "Wb":
        scale, shape = life.parameters
        return Distribution("Wb", (scale * factor ** (-1 / shape), shape))
    if life.family == "Empirical":
        times = life.table[0]
        return from_table(
            "Empirical", times.tolist(), (-np.diff(np.r_[1, life.survival(times)].clip(0) ** factor)).tolist()
        )
    # Beyond a hazard of 30, a survival probability is lost in rounding.
    hazards = _HAZARDS * min(factor, 1.0)
    times = np.maximum.accumulate(life.inverse_survival(np.exp(-hazards / factor)))
    ended = np.r_[0, -np.expm1(-hazards[:-1]), 1]
    return from_table("Cumulative", [0.0, *times.tolist()], ended.tolist())


def with_rates_at(study: Study, kind: str, end: str) -> Study:
    components = [
        _failing(each, factor_at(each, end)) if each.kind_or_element == kind else each
        for each in study.components
    ]
    return replace(study, components=tuple(components))


def _failing(component: Component, factor: float) -> Component:
    keys: dict[str, Any] = {}
    if component.failure:
        keys["failure"] = with_hazard_times(component.failure, factor)
    if component.failures_per_year:
        keys["failures_per_year"] = component.failures_per_year * factor
    keys["modes"] = tuple(
        mode.model_copy(update={"failure": with_hazard_times(mode.failure, factor)}) if mode.failure else mode
        for mode in component.modes
    )
    return component.model_copy(update=keys)
