"""Warnings about data that are valid but describe no real component, as after a slip of units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import TOTAL, Component
from mso_pandapower.model.distributions import Distribution, mean_or_zero
from mso_pandapower.model.scipy_times import NEGLIGIBLE, negative_note
from mso_pandapower.model.spec import Spec, fold
from mso_pandapower.model.study import Study

# Lives of 1 to 99 years are common. The least reliable unit of the IEEE RTS runs 450 hours.
SHORTEST_LIFE = 100.0
SHORTEST_PM_INTERVAL = 100.0
SHORTEST_REPAIR = 1 / 60
SHORTEST_INSPECTION_INTERVAL = 24.0
# With a warning of less than this share of the interval, as small a share of the failures is forestalled.
SHORTEST_WARNING = 0.01
# No age in years is above the first. Beside a life or an interval above the second, it is next to nothing.
MOST_YEARS_OF_AGE, LONG_TIME = 150.0, 2 * YEAR
# A generator's rate per hour lies here, and its rate per year a hundred times higher or more.
LOWEST_HOURLY_RATE = 1e-5
HIGHEST_HOURLY_RATE = 5e-3
# A fault on these may clear itself in seconds.
_RECLOSED = ("line", "switch", "bus", "edge")
_IN_HOURS = "Every time is in hours: multiply years by 8760, months by 730 and days by 24"
# For each kind of finding: what the components do, and how to fix it.
_FINDINGS = {
    "out": (
        "are out or derated most of the time",
        f"{_IN_HOURS}, and divide minutes by 60. A rate is per year, or per km and year",
    ),
    "life": ("fail every few days or hours", f"{_IN_HOURS}. A rate is per year, or per km and year"),
    "pm": ("are due for PM every few days or hours", _IN_HOURS),
    "repair": ("are repaired in under a minute", _IN_HOURS),
    "inspection": ("are inspected several times a day", _IN_HOURS),
    "warning": ("give too short a warning for their inspections to find a defect", _IN_HOURS),
    "age": ("are all as good as new", _IN_HOURS),
    "rate": ("are generators that run for centuries without a failure", "Multiply a rate per hour by 8760"),
}


class _Finding(NamedTuple):
    # A key of `_FINDINGS`.
    kind: str
    evidence: str


class _Stop(NamedTuple):
    """A failure mode or PM, with the mean hours until it happens and the mean hours of its outage."""

    cause: str
    up: float
    down: float


def absurd_components(study: Study) -> Iterator[str]:
    found = defaultdict(list)
    store_waits = _store_waits(study)
    # A repair that never ends is a way to say "not repaired", and costs no more than the mission.
    longest_outage = np.inf if study.options.start == "steady" else max(study.options.hours, YEAR)
    for component, groups in zip(study.components, study.crews, strict=True):
        travel = min((mean_or_zero(study.groups[group].travel_time) for group in groups.cm), default=0.0)
        spare_wait = mean_or_zero(component.spare_delay) + store_waits.get(fold(component.store), 0.0)
        failures = list(_failure_stops(component, travel, spare_wait))
        stops = [*failures, *_pm_stops(component, spare_wait)]
        finding = _mostly_out(stops, longest_outage) or _odd_value(component, failures)
        for each in filter(None, (finding, _odd_inspection(component))):
            found[each.kind].append(f"{component.name} ({each.evidence})")
    found["age"] = _ages_in_years(study.components)
    for kind, (what, fix) in _FINDINGS.items():
        if found[kind]:
            names = short_list(found[kind], limit=4)
            yield f"Check the units: by their data, these components {what}: {names}. {fix}."


def _store_waits(study: Study) -> dict[str, float]:
    """Roughly the wait for a spare, at each store that would be empty most of the time."""
    spares_per_hour: dict[str, float] = defaultdict(float)
    for component in study.components:
        if not component.store:
            continue
        for mode in component.failure_modes:
            life = mean_or_zero(mode.failure)
            if life:
                spares_per_hour[fold(component.store)] += (mode.cm_spare_probability or 0) / life
    waits = {}
    for store in study.stores:
        stock = max(store.stock, store.max_stock or 0)
        lead_time = store.lead_time.mean
        if spares_per_hour[fold(store.name)] * min(lead_time, study.options.hours) >= 2 * stock:
            waits[fold(store.name)] = lead_time / (stock + 1)
    return waits


def _failure_stops(component: Component, travel: float, spare_wait: float) -> Iterator[_Stop]:
    for mode in component.failure_modes:
        if not mode.failure:
            continue
        down = travel + mean_or_zero(mode.diagnosis) + mode.repair.mean
        if mode.diagnosis or component.store:
            down += (mode.cm_spare_probability or 0) * spare_wait
        yield _Stop("failure" if mode.name == TOTAL else repr(mode.name), mode.failure.mean, down)


def _pm_stops(component: Component, spare_wait: float) -> Iterator[_Stop]:
    if component.pm_interval:
        down = mean_or_zero(component.pm_duration) + component.pm_spare_probability * spare_wait
        yield _Stop("PM", component.pm_interval.mean, down)


def _mostly_out(stops: list[_Stop], longest_outage: float) -> _Finding | None:
    ratios = [min(stop.down, longest_outage) / max(stop.up, 1e-9) for stop in stops]
    if sum(ratios) > 1:
        worst = stops[int(np.argmax(ratios))]
        share = sum(ratios) / (1 + sum(ratios))
        return _Finding(
            "out", f"{share:.0%}: {worst.cause} after {_hours(worst.up)}, then out for {_hours(worst.down)}"
        )
    return None


def _odd_value(component: Component, failures: list[_Stop]) -> _Finding | None:
    for failure in failures:
        if failure.up < SHORTEST_LIFE:
            return _Finding("life", f"{failure.cause} after {_hours(failure.up)}")
    if component.pm_interval and component.pm_interval.mean < SHORTEST_PM_INTERVAL:
        return _Finding("pm", f"every {_hours(component.pm_interval.mean)}")
    for failure in failures:
        if 0 < failure.down < SHORTEST_REPAIR and component.element not in _RECLOSED:
            return _Finding("repair", _hours(failure.down))
    rate = component.failures_per_year or 0
    if component.element == "gen" and LOWEST_HOURLY_RATE <= rate < HIGHEST_HOURLY_RATE:
        return _Finding("rate", f"{rate:g} a year")
    return None


def _odd_inspection(component: Component) -> _Finding | None:
    interval, warning = component.inspection_interval, mean_or_zero(component.warning_time)
    if interval and interval < SHORTEST_INSPECTION_INTERVAL:
        return _Finding("inspection", f"every {_hours(interval)}")
    if interval and 0 < warning < SHORTEST_WARNING * interval:
        return _Finding("warning", f"{_hours(warning)}, inspected every {_hours(interval)}")
    return None


def _ages_in_years(components: Sequence[Component]) -> list[str]:
    """Any one component may have just been renewed, so only a kind in which all have is suspect."""
    ages: dict[tuple[str, str | None], dict[str | None, float]] = defaultdict(dict)
    for each in components:
        life = min((mode.failure.mean for mode in each.failure_modes if mode.failure), default=0.0)
        if each.initial_age and each.ages and life > LONG_TIME:
            ages["initial_age", each.kind][each.name] = each.initial_age
        if each.hours_since_pm and mean_or_zero(each.pm_interval) > LONG_TIME:
            ages["hours_since_pm", each.kind][each.name] = each.hours_since_pm
    return [
        f"{name} ({key} is {_hours(hours)})"
        for (key, _), of_kind in ages.items()
        if max(of_kind.values()) < MOST_YEARS_OF_AGE
        for name, hours in of_kind.items()
    ]


def _hours(hours: float) -> str:
    return f"{hours:,.0f} h" if hours >= 100 else f"{hours:.3g} h"


def negative_times(study: Study) -> Iterator[str]:
    """Warn of scipy's distributions that often give a time below 0."""
    found = []
    for part in (*study.components, *study.groups, *study.stores, *study.ties, *study.weather):
        for time in _distributions_in(part):
            if time.is_from_scipy:
                share = 1 - time.survival(np.zeros(1))[0]
                if share > NEGLIGIBLE:
                    found.append(f"{getattr(part, 'name', 'a tie')} ({share:.0%} of {time})")
    if found:
        yield negative_note(short_list(dict.fromkeys(found), limit=4))


def _distributions_in(part: Spec) -> Iterator[Distribution]:
    modes = part.modes if isinstance(part, Component) else ()
    for owner in (part, *modes):
        yield from (value for value in vars(owner).values() if isinstance(value, Distribution))
    for mode in modes:
        yield from mode.worsens_to.values()
