"""Notes on starved jobs: those that fall due, and are seldom or never done."""

from collections.abc import Iterator

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import WEEK
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies_under
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import AWAITING_PM, CM, PARTIAL, PM
from mso_pandapower.simulation.kernel.counters import JOBS, WAIT_HOURS
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.tally import Slots

_REGIMES = {
    "secure": '"secure" it may not start while its outage would shed load',
    "shutdown": '"shutdown" it waits for a Shutdown',
    "nominal": '"nominal" it waits for full output',
}
# A repair is starved if it waits a quarter of a year, on average over at least so many.
LONG_WAIT = 13 * WEEK
FEWEST_WAITS = 3


def starved_pm(study: Study, plan: Plan, tally: Moments) -> Iterator[str]:
    """Where a PM waits longer, on average, than its own interval; or a week, and is never done."""
    names: dict[tuple[str, str], list[object]] = {}
    rules = policies_under(study, plan)
    slots = Slots(study).components
    for place, (component, policy) in enumerate(zip(study.components, rules, strict=True)):
        if not (policy.pm and component.pm_interval):
            continue
        means = tally.mean[slots[place] :]
        interval = min(component.pm_interval.mean * policy.pm_interval_factor, study.options.hours)
        waited = means[AWAITING_PM]
        done = means[JOBS + PM]
        # One that falls due just before the end is not starved.
        limit = interval * max(done, 0.1 * min(1.0, study.options.hours / component.pm_interval.mean))
        if not done:
            limit = min(limit, WEEK)
        if waited > limit:
            reason = _reason(study, plan, place, policy, teams_are_busy=means[WAIT_HOURS + PM] > waited / 2)
            names.setdefault(("seldom" if done else "never", reason), []).append(component.name)
    for (how_often, reason), starved in names.items():
        yield f"PM falls due but is {how_often} done on {short_list(starved)}: {reason}."


def starved_cm(study: Study, plan: Plan, tally: Moments) -> Iterator[str]:
    """Where a regime keeps a partial failure unrepaired for months."""
    names: dict[str, list[object]] = {}
    rules = policies_under(study, plan)
    slots = Slots(study).components
    for place, (component, policy) in enumerate(zip(study.components, rules, strict=True)):
        means = tally.mean[slots[place] :]
        jobs = max(means[JOBS + CM], FEWEST_WAITS / tally.count)
        if policy.cm and policy.cm_when in _REGIMES and means[PARTIAL] > LONG_WAIT * jobs:
            names.setdefault(policy.cm_when, []).append(component.name)
    for regime, starved in names.items():
        yield (
            f"A partial failure waits months or for good for its repair on {short_list(starved)}: under "
            f"cm_when = {_REGIMES[regime]}. PM may be left undone meanwhile."
        )


def _reason(study: Study, plan: Plan, place: int, policy: Policy, teams_are_busy: bool) -> str:
    crew = study.crews[place][PM]
    groups = groups_under(study, plan.strategy)
    if crew and not any(plan.teams[group].counts[-1] for group in crew):
        return "no team may do it"
    if teams_are_busy:
        return "the teams are busy with other jobs"
    if policy.pm_when in _REGIMES:
        return f"under pm_when = {_REGIMES[policy.pm_when]}"
    if any(groups[group].pm_seasons for group in crew):
        return "it waits for its pm_seasons"
    return "it waits for working hours, travel or a spare"
