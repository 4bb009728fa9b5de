"""What a strategy asks of the teams, in words that need no manual."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import pandas as pd

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import Plan, Policy, groups_under, policies_under
from mso_pandapower.model.study import Study
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.steps import hardest_case

_WHEN = {
    "any_time": "as soon as a team is free",
    "nominal": "only while the system can give its full output",
    "shutdown": "only while the component is standing still anyway, because of another outage",
    "secure": "only if taking the component out sheds no load in the hours that the job should take",
}


def _when(study: Study, condition: str) -> str:
    if condition == "nominal" and study.is_stepwise:
        return f"only while the system could supply as much as when intact, with {hardest_case(study)}"
    return _WHEN[condition]


def _pm(study: Study, policy: Policy, component: Component) -> str:
    if not (component.pm_interval or component.inspection_interval):
        return ""
    if not policy.does_pm:
        return "None is done."
    if not policy.pm:
        return f"It is due only when an inspection finds a defect, and starts {_when(study, policy.pm_when)}."
    said = f"Once it is due, it starts {_when(study, policy.pm_when)}."
    if policy.pm_interval_factor != 1:
        said += f" The interval is {policy.pm_interval_factor:g} times the usual one."
    if policy.opportunistic_pm is not None:
        said += (
            " It is done early on a component that is standing still, once "
            f"{100 * policy.opportunistic_pm:g}% of the interval has passed."
        )
    return said


def _inspection(_: Study, policy: Policy, component: Component) -> str:
    if not component.inspection_interval:
        return ""
    if not policy.inspection:
        return "None is made."
    factor = policy.inspection_interval_factor
    interval = "the usual interval" if factor == 1 else f"{factor:g} times the usual interval"
    return f"At {interval}. A find makes PM due at once."


def _cm(_: Study, policy: Policy, __: Component) -> str:
    if not policy.cm:
        return "None is done: what fails stays failed."
    said = f"Repair of a total failure starts {_WHEN['any_time']}."
    if policy.preempt:
        said += " It may take a team off preventive work, which resumes later."
    return said


def _is_derated(policy: Policy, component: Component) -> bool:
    return policy.cm and any(mode.level > 0 for mode in component.failure_modes)


def _partial(study: Study, policy: Policy, component: Component) -> str:
    return f"Repair starts {_when(study, policy.cm_when)}." if _is_derated(policy, component) else ""


def _suspension(_: Study, policy: Policy, component: Component) -> str:
    """A component that has failed totally has no choice, so it is left out."""
    in_cm = policy.cm and any(mode.level and mode.cm_spare_probability for mode in component.failure_modes)
    in_pm = policy.does_pm and component.pm_spare_probability
    may_wait = component.store or component.spare_delay
    if not (may_wait and (in_cm or in_pm)):
        return ""
    if policy.on_suspension == "return":
        return "The team moves on, and the component goes back into service unless it has failed totally."
    return "The team moves on, and the component stays out of service."


_TOPICS: dict[str, Callable[[Study, Policy, Component], str]] = {
    "Preventive maintenance (PM)": _pm,
    "Inspections": _inspection,
    "Corrective maintenance (CM)": _cm,
    "After a partial failure": _partial,
    "While a spare is awaited": _suspension,
}


def _named(study: Study, members: list[Component]) -> str:
    """By their kinds, if they are many and make up whole kinds."""
    kinds = dict.fromkeys(each.kind_or_element for each in members)
    of_those_kinds = [each for each in study.components if each.kind_or_element in kinds]
    if len(members) > 3 and len(members) == len(of_those_kinds):
        return f"{counted(len(members), 'component')} ({short_list(kinds)})"
    return short_list((each.name for each in members), 4)


def rules(study: Study, plan: Plan) -> Iterator[tuple[str, str]]:
    """Each topic that applies, with what the plan says about it."""
    yield from _rules_for_jobs(study, plan)
    calendars = list(_calendars(study, plan))
    if calendars:
        yield "Working hours and travel", "\n".join(calendars)
    if study.ties:
        yield "Switching", _switching(study, plan)
    stopping = [each.name for each in study.weather if each.stops_work]
    if stopping:
        yield (
            "Weather",
            f"During {short_list(stopping)}, jobs on the components that it affects pause, and none starts.",
        )
    fixed = [each for each in study.components if each.planned_outages]
    if fixed:
        yield "Planned outages", f"On fixed dates, for {_named(study, fixed)}."


def _switching(study: Study, plan: Plan) -> str:
    ties = "Tie switches" if all(tie.element == "switch" for tie in study.ties) else "Ties"
    if not plan.strategy.switching:
        return f"{ties} stay open."
    said = f"{ties} ({len(study.ties):,}) may be closed to restore load until the repair is done."
    return f"{said} For planned work they are closed first." if study.is_protected else said


def _rules_for_jobs(study: Study, plan: Plan) -> Iterator[tuple[str, str]]:
    pairs = list(zip(policies_under(study, plan), study.components, strict=True))
    for topic, describe in _TOPICS.items():
        cases: dict[str, list[Component]] = defaultdict(list)
        for policy, component in pairs:
            said = describe(study, policy, component)
            if said:
                cases[said].append(component)
        if len(cases) == 1:
            yield topic, next(iter(cases))
        elif cases:
            lines = (f"For {_named(study, own)}: {said[0].lower()}{said[1:]}" for said, own in cases.items())
            yield topic, "\n".join(lines)
        elif describe is _pm:
            yield topic, "None: no component has a PM interval."
        elif describe is _suspension and _repairs_can_wait(pairs):
            yield topic, "The team moves on, and the failed component stays out of service."


def differences(found: Optimization) -> pd.DataFrame:
    """A row for each strategy, without the topics on which all agree. PM choices are left aside."""
    strategies = {each.result.strategy: each.result._plan.strategy for each in found._trials}
    rows = [
        {"Strategy": name, **dict(rules(found.study, Plan(each, ())))} for name, each in strategies.items()
    ]
    cells = pd.DataFrame(rows).fillna("")
    differing = cells.loc[:, cells.nunique() > 1]
    return differing if differing.shape[1] > 1 else pd.DataFrame()


def _repairs_can_wait(pairs: list[tuple[Policy, Component]]) -> bool:
    return any(
        policy.cm and mode.cm_spare_probability and (each.store or (each.spare_delay and mode.diagnosis))
        for policy, each in pairs
        for mode in each.failure_modes
    )


def _calendars(study: Study, plan: Plan) -> Iterator[str]:
    for group in groups_under(study, plan.strategy):
        said = []
        if _is_limited(group.working_hours):
            outside = "repairs go on by call-out" if group.calls_out else "work pauses"
            said.append(f"works {group.working_hours}, and outside those hours {outside}")
        if _is_limited(group.pm_seasons):
            said.append(f"starts PM only in {group.pm_seasons}")
        if group.travel_time:
            said.append(f"travels {group.travel_time.mean:.3g} h to a job on average")
        if said:
            yield f"The group {group.name} {'; '.join(said)}."


def _is_limited(calendar: str | None) -> bool:
    return calendar is not None and calendar.strip().casefold() != "always"
