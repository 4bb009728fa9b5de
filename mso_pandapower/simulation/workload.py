"""How much work a history is. It depends on the study alone, so every machine cuts a run the same way."""

import math

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import Component
from mso_pandapower.model.distributions import mean_or_zero
from mso_pandapower.model.plans import Plan, policies_under
from mso_pandapower.model.study import Study
from mso_pandapower.model.years import MOST_YEARS

EVENTS_A_JOB = 4
# A study with more in one history is refused.
MOST_EVENTS = 1e9
# A block takes some tens of milliseconds.
BLOCK_WORK = 1_200_000
SMALLEST_BLOCK, LARGEST_BLOCK = 8, 1024
# The default number of histories, for work below each bound.
DEFAULT_SAMPLES = {1e4: 10_000, 1e5: 2000, 1e6: 500}
FEWEST_DEFAULT_SAMPLES = 200
# With a choice for each asset, a default run has about so many failures, and so many for each component.
FAILURES_IN_ALL, FAILURES_OF_EACH = 100_000, 400
MOST_CAPPED_YEARS = 9
SAMPLES_FOR_ASSETS = (100, 200, 500, 1000, 2000, 5000, 10_000)


def _events(component: Component, hours: float, pm_factor: float, inspection_factor: float) -> float:
    cycles = [
        mode.failure.mean + mode.repair.mean + mean_or_zero(mode.diagnosis)
        for mode in component.failure_modes
        if mode.failure
    ]
    if component.pm_interval and component.pm_duration:
        cycles.append(component.pm_interval.mean * pm_factor + component.pm_duration.mean)
    if component.inspection_interval:
        events = EVENTS_A_JOB if component.inspection_duration else 1
        cycles.append(component.inspection_interval * inspection_factor * EVENTS_A_JOB / events)
    return sum(EVENTS_A_JOB * hours / max(cycle, 1e-300) for cycle in cycles)


def _weather_events(study: Study, hours: float) -> list[float]:
    """For each kind. A spell that stops work looks at each of its targets."""
    events = []
    for weather in study.weather:
        targets = [study.components[position] for position in study.targeted(weather)]
        strikes = weather.share_of_time * sum(sum(weather.extra_rates(each).values()) for each in targets)
        changes = 2 / (weather.interval.mean + weather.duration.mean)
        events.append(
            hours * (EVENTS_A_JOB * strikes + changes * (1 + weather.stops_work * len(targets) / 20))
        )
    return events


def events_under(study: Study, plan: Plan) -> float:
    """Roughly, in the mission itself."""
    return sum(_weather_events(study, study.options.hours)) + sum(
        _events(
            component,
            study.options.hours,
            policy.pm_interval_factor if policy.pm else math.inf,
            policy.inspection_interval_factor if policy.inspection else math.inf,
        )
        for component, policy in zip(study.components, policies_under(study, plan), strict=True)
    )


def events_of(study: Study) -> float:
    """Roughly, in a history with its warm-up. Too many are an error."""
    if study.keeps_years and study.options.hours > MOST_YEARS * YEAR:
        raise InputError(
            f"hours: accounts by year are kept for at most {MOST_YEARS:,} years. Shorten the mission."
        )
    hours = study.options.hours + (study.options.warmup_hours or 0.0)
    events = [_events(component, hours, 1.0, 1.0) for component in study.components]
    if sum(events) > MOST_EVENTS:
        busiest = study.components[events.index(max(events))]
        raise InputError(
            f"{busiest.where}: its times are so short that one history would have {sum(events):.0e} events. "
            "Give times in hours, or shorten the mission."
        )
    for weather, count in zip(study.weather, _weather_events(study, hours), strict=True):
        if count > MOST_EVENTS:
            raise InputError(
                f"weather {weather.name!r}: one history would have {count:.0e} events of it. Give its "
                "interval and duration in hours, lower its failure_factor, or shorten the mission."
            )
        events.append(count)
    return sum(events)


def time_in_events(study: Study) -> float:
    """Starting and ending a history costs about as much as 20 events, and two more for each component."""
    return events_of(study) + 2 * len(study.components) + 20


def work_of(study: Study) -> float:
    """Roughly the events in a history, weighted by the size of its load flow."""
    return time_in_events(study) * max(1, len(study.components) / 20)


def block_size(study: Study) -> int:
    """A power of two."""
    histories = min(max(int(BLOCK_WORK / work_of(study)), SMALLEST_BLOCK), LARGEST_BLOCK)
    return 1 << (histories.bit_length() - 1)


def default_samples(study: Study) -> int:
    work = work_of(study)
    if study.search.decides_for_each:
        return _samples_for_assets(study)
    for bound, samples in DEFAULT_SAMPLES.items():
        if work < bound:
            return samples
    return FEWEST_DEFAULT_SAMPLES


def _samples_for_assets(study: Study) -> int:
    """A choice is as sure as the asset's own failures make it, however long the histories take."""
    lives = [mode.failure.mean for each in study.components for mode in each.failure_modes if mode.failure]
    failures = sum(study.options.hours / max(life, 1.0) for life in lives)
    wanted: float = max(FAILURES_IN_ALL, FAILURES_OF_EACH * len(study.components))
    if study.search.budget_per_year is not None:
        # Each year has a cap of its own, and the plan shies from whichever looks dearest by chance.
        wanted *= min(max(study.options.hours / YEAR, 1.0), MOST_CAPPED_YEARS) ** 0.5
    enough = (samples for samples in SAMPLES_FOR_ASSETS if samples * failures >= wanted)
    return next(enough, SAMPLES_FOR_ASSETS[-1])
