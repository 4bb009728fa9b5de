"""Data that are valid but describe no real component, as after a slip of units."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mso_pandapower.common.errors import some
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.components import TOTAL, Component, Mode
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.scipy_times import NEGLIGIBLE, negative_note
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study

# Lives of 1 to 99 years are common. The least reliable unit of the IEEE RTS runs 450 hours.
SHORTEST_LIFE, SHORTEST_PM_INTERVAL, SHORTEST_REPAIR = 100.0, 100.0, 1 / 60
# A generator's rate per hour lies here, and its rate per year a hundred times higher or more.
HOURLY_RATES = (1e-5, 5e-3)
# A fault on these may clear itself in seconds.
_RECLOSED = ("line", "switch", "bus", "edge")
_IN_HOURS = "Every time is in hours: multiply years by 8760, months by 730 and days by 24"
_FINDINGS = {
    "out": (
        "are out or derated most of the time",
        f"{_IN_HOURS}, and divide minutes by 60. A rate is per year, or per km and year",
    ),
    "life": ("fail every few days or hours", f"{_IN_HOURS}. A rate is per year, or per km and year"),
    "pm": ("are due for PM every few days or hours", _IN_HOURS),
    "repair": ("are repaired in under a minute", _IN_HOURS),
    "rate": ("are generators that run for centuries without a failure", "Multiply a rate per hour by 8760"),
}


def absurd_components(study: Study) -> Iterator[str]:
    found = defaultdict(list)
    waits = _store_waits(study)
    for component, (crews, _) in zip(study.components, study.crews, strict=True):
        travel = min((_mean(study.groups[group].travel_time) for group in crews), default=0.0)
        if finding := _finding(component, waits.get(fold(component.store), 0.0), travel, study):
            found[finding[0]].append(f"{component.name} ({finding[1]})")
    for kind, (what, fix) in _FINDINGS.items():
        if found[kind]:
            yield f"Check the units: by their data, these components {what}: {some(found[kind], 4)}. {fix}."


def _mean(time: Distribution | None) -> float:
    return time.mean if time else 0.0


def _spell(hours: float) -> str:
    return f"{hours:,.0f} h" if hours >= 100 else f"{hours:.3g} h"


def _store_waits(study: Study) -> dict[str, float]:
    """Roughly the wait for a spare, at each store that would be empty most of the time."""
    rates: dict[str, float] = defaultdict(float)
    for each in study.components:
        for mode in each.failure_modes if each.store else ():
            rates[fold(each.store)] += (mode.cm_spare_probability or 0) / (_mean(mode.failure) or np.inf)
    waits = {}
    for store in study.stores:
        stock, lead = max(store.stock, store.max_stock or 0), store.lead_time.mean
        if rates[fold(store.name)] * min(lead, study.options.hours) >= 2 * stock:
            waits[fold(store.name)] = lead / (stock + 1)
    return waits


def _finding(component: Component, wait: float, travel: float, study: Study) -> tuple[str, str] | None:
    delay = _mean(component.spare_delay) + wait
    # A repair that never ends is a way to say "not repaired", and costs no more than the mission.
    longest = np.inf if study.options.start == "steady" else max(study.options.hours, YEAR)

    def outage(mode: Mode) -> float:
        waited = delay if mode.diagnosis or component.store else 0.0
        return travel + _mean(mode.diagnosis) + mode.repair.mean + (mode.cm_spare_probability or 0) * waited

    # What stops it, the mean hours until then, and the mean hours that it is then out.
    failures = [
        ("failure" if mode.name == TOTAL else repr(mode.name), mode.failure.mean, outage(mode))
        for mode in component.failure_modes
        if mode.failure
    ]
    stops = list(failures)
    if component.pm_interval:
        job = _mean(component.pm_duration) + component.pm_spare_probability * delay
        stops.append(("PM", component.pm_interval.mean, job))
    ratios = [min(out, longest) / max(up, 1e-9) for _, up, out in stops]
    if sum(ratios) > 1:
        cause, up, out = stops[int(np.argmax(ratios))]
        share = sum(ratios) / (1 + sum(ratios))
        return "out", f"{share:.0%}: {cause} after {_spell(up)}, then out for {_spell(out)}"
    for cause, up, _ in failures:
        if up < SHORTEST_LIFE:
            return "life", f"{cause} after {_spell(up)}"
    if component.pm_interval and component.pm_interval.mean < SHORTEST_PM_INTERVAL:
        return "pm", f"every {_spell(component.pm_interval.mean)}"
    for _, _, out in failures:
        if 0 < out < SHORTEST_REPAIR and component.element not in _RECLOSED:
            return "repair", _spell(out)
    if component.element == "gen" and HOURLY_RATES[0] <= (component.failures_per_year or 0) < HOURLY_RATES[1]:
        return "rate", f"{component.failures_per_year:g} a year"
    return None


def negative_times(study: Study) -> Iterator[str]:
    owners = [*study.components, *study.groups, *study.stores, *study.ties]
    found = []
    for owner in owners:
        modes = getattr(owner, "modes", ())
        values = [value for part in (owner, *modes) for value in vars(part).values()]
        for time in [*values, *(time for mode in modes for time in mode.worsens_to.values())]:
            if isinstance(time, Distribution) and time.family.startswith("scipy."):
                share = 1 - time.survival(np.zeros(1))[0]
                if share > NEGLIGIBLE:
                    found.append(f"{getattr(owner, 'name', 'a tie')} ({share:.0%} of {time})")
    if found:
        yield negative_note(some(dict.fromkeys(found), 4))
