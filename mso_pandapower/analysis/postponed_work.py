"""PM that a plan puts off until just after the mission, where its price is not counted."""

import math
from collections.abc import Iterator

import numpy as np

from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import short_list
from mso_pandapower.model.choices import OFF
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import has_dated_pm, may_fall_due, policies, policies_under
from mso_pandapower.model.study import Crews, Study
from mso_pandapower.model.years import decay_an_hour
from mso_pandapower.wording.amounts import money

# Just after is within this share of the mission, and of the interval.
JUST_AFTER = 0.25
# The note is given if that work would add this share to the total cost.
MATERIAL = 0.01


def postponed_pm(result: Result, is_search: bool) -> Iterator[str]:
    study = result.study
    hours = study.options.hours
    costs = {}
    parts = study.components, _factors(result, is_search), study.crews, result.components.failures
    for component, factor, crews, failures in zip(*parts, strict=True):
        if factor != OFF and has_dated_pm(study, component):
            # A repair that renews the component starts its interval again.
            on_schedule = math.exp(-failures * component.cm_restoration)
            chance = on_schedule * _due_just_after(component, factor, hours)
            if cost := chance * _price_of_pm(study, component, crews):
                costs[component.name] = cost * math.exp(-decay_an_hour(study.options.discount_rate) * hours)
    total = sum(costs.values())
    if total > MATERIAL * result.loss.total.mean:
        names = short_list(sorted(costs, key=costs.__getitem__, reverse=True))
        yield (
            f"This plan gains by putting off work until just after the mission: PM worth about "
            f"{money(study, total, total / 5)} would then fall due on {names}, and is not counted. "
            "Try a longer mission."
        )


def _factors(result: Result, is_search: bool) -> list[float]:
    """On each component's PM interval.

    Where a search chose none for a component that wears out, it might as well have chosen the soonest PM that
    falls outside the mission.
    """
    study, plan = result.study, result._plan
    factors = [each.pm_interval_factor if each.pm else OFF for each in policies_under(study, plan)]
    by_strategy = policies(study, plan.strategy)
    for choice in study.pm_choices if is_search else ():
        for place in choice.components:
            component, policy = study.components[place], by_strategy[place]
            if factors[place] == OFF and policy.pm and component.ages:
                tried = [each * policy.pm_interval_factor for each in choice.factors if each != OFF]
                factors[place] = min(
                    (each for each in tried if not may_fall_due(study, component, each)), default=OFF
                )
    return factors


def _due_just_after(component: Component, factor: float, hours: float) -> float:
    """The chance that PM falls due just after these hours, if nothing fails."""
    interval, since = component.pm_interval, component.hours_since_pm or 0.0
    assert interval and component.pm_duration
    mean = factor * interval.mean
    window = JUST_AFTER * min(hours, mean)
    if interval.family != "Const":  # After the first, random intervals leave no date to aim at.
        so_far, at_end, after = interval.survival(
            np.array([since, since + hours, since + hours + window]) / factor
        )
        return float((at_end - after) / so_far) if so_far > 0 else 0.0
    first, cycle = max(mean - since, 0.0), mean + component.pm_duration.mean
    next_due = first + cycle * max(math.ceil((hours - first) / cycle), 0)
    return float(next_due <= hours + window)


def _price_of_pm(study: Study, component: Component, crews: Crews) -> float:
    assert component.pm_duration
    by_job = study.groups[crews.pm[0]].cost_per_job if crews.pm else 0.0
    spare = component.pm_spare_probability * component.pm_spare_cost
    return by_job + spare + component.pm_duration.mean * component.pm_cost_per_hour
