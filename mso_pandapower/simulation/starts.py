"""The states in which components may begin a history, as the event loop's table."""

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import Policy
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.arrays import row_ranges
from mso_pandapower.simulation.kernel.codes import PM, WORKING
from mso_pandapower.simulation.kernel.entity_records import Entity, StartState
from mso_pandapower.simulation.laws import Laws
from mso_pandapower.simulation.steady import Start, ages_without_bound, long_run_starts


def start_table(
    study: Study, policies: tuple[Policy, ...], components: Table[Entity], laws: Laws
) -> Table[StartState]:
    """`components` get their rows in it and their given clocks. The laws are added to those given."""
    starts: list[Start] = []
    counts, cumulative_chances = [], []
    for number, (component, policy) in enumerate(zip(study.components, policies, strict=True)):
        if study.options.start == "steady":
            own = _steady_starts(components[number], component, policy, study.weather_rates[number])
        else:
            own = [_new_start(component, policy)]
        hours = np.cumsum([start.hours for start in own])
        cumulative_chances += (hours / hours[-1]).tolist()
        counts.append(len(own))
        starts += own
    components[Entity.first_start], components[Entity.end_start] = row_ranges(counts)

    table = new_table(StartState, len(starts))
    table[StartState.cumulative_chance] = cumulative_chances
    table[StartState.age] = [start.age for start in starts]
    table[StartState.since_pm] = [start.since_pm for start in starts]
    table[StartState.span] = [start.span for start in starts]
    table[StartState.phase] = [start.phase for start in starts]
    table[StartState.job] = [start.job for start in starts]
    table[StartState.mode] = [start.mode for start in starts]
    table[StartState.remainder_law] = [laws.number(start.remainder) for start in starts]
    return table


def _new_start(component: Component, policy: Policy) -> Start:
    since_pm = component.hours_since_pm if policy.pm else None
    return Start(1.0, WORKING, age=component.initial_age or 0.0, since_pm=since_pm or 0.0)


def _steady_starts(
    entity: Entity, component: Component, policy: Policy, by_weather: dict[int, float]
) -> list[Start]:
    """The long-run states that agree with the component's given clocks. Those are set in `entity`."""
    starts = long_run_starts(component, policy, by_weather)
    age = component.initial_age
    if age is None and ages_without_bound(component, policy):
        age = 0.0
    if age is not None and component.ages:
        entity.given_age = age
        entity.has_given_clock = True
        starts = [each for each in starts if each.phase == WORKING]
    if policy.pm and component.hours_since_pm is not None:
        entity.given_since_pm = component.hours_since_pm
        entity.has_given_clock = True
        entity.age_follows_pm = age is None and component.ages
        starts = [each for each in starts if each.job != PM]
    return starts or [Start(1.0, WORKING, age=age or 0.0)]
