"""A plan for people to read: each number stands beside the name of its group, store or PM choice."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import pandas as pd

from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.choices import OFF, Choice
from mso_pandapower.model.plans import Plan, Policy, make_plan, policies_under, spelt_out
from mso_pandapower.model.resources import Teams
from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import counted, number
from mso_pandapower.wording.layout import one_line

# How a name from the study is shown. A legend shortens long ones.
Naming = Callable[[str], str]
# With more choices of PM, or of inspection, they are counted and not named.
MOST_NAMED = 8
MOST_DIFFERENCES = 5


def names_strategies(study: Study) -> bool:
    """The only strategy of a study tells no plans apart."""
    return len(study.strategies) > 1


def plan_in_words(study: Study, plan: Plan, name: Naming = str) -> str:
    """As in "strategy 4b with 1 team for lines and 3 teams for stations"."""
    parts = [
        *_teams(study, plan, name),
        *_stock(study, plan, name),
        *_pm(study, plan, name),
        *_changes_to_inspection(study, plan, name),
    ]
    strategy = f"strategy {name(plan.strategy.name)}"
    if names_strategies(study):
        return f"{strategy} with {_listed(parts)}" if parts else strategy
    if parts:
        return _listed(parts)
    choices = [
        work for work, has in (("PM", study.search.pm), ("inspections", study.search.inspection)) if has
    ]
    return f"{' and '.join(choices)} at the usual intervals" if choices else strategy


def rival_in_words(study: Study, plan: Plan, best: Plan) -> str:
    """Where the choices are only counted, a plan may read like the best. So a few differences are named."""
    own, chosen = spelt_out(study, plan), spelt_out(study, best)
    changes = []
    for work, choices, factors, of_best in (
        ("PM", study.pm_choices, own.pm, chosen.pm),
        ("inspection", study.inspection_choices, own.inspection, chosen.inspection),
    ):
        if _are_counted(choices):
            changes += [
                f"{f'no {work}' if factor == OFF else f'{work} at ×{factor:g}'} on {choice.label}"
                for choice, factor, other in zip(choices, factors, of_best, strict=True)
                if factor != other
            ]
    words = plan_in_words(study, plan)
    return f"{words}; it differs by {_listed(changes)}" if 0 < len(changes) <= MOST_DIFFERENCES else words


def _are_counted(choices: Sequence[Choice]) -> bool:
    return len(choices) > MOST_NAMED and any(choice.is_own for choice in choices)


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in the text as they are."""
    return text[:1].upper() + text[1:]


def narrowing_in_words(study: Study, options: Sequence[str]) -> str:
    """What options of `mso optimize`, such as `["--teams", "2,3"]`, held fixed."""
    given = [
        (flag.removeprefix("--"), value) for flag, value in zip(options[::2], options[1::2], strict=False)
    ]
    strategies = [value for key, value in given if key == "strategy"]
    fixed = dict(given)
    plan = make_plan(
        study,
        teams=fixed.get("teams"),
        stock=fixed.get("stock"),
        pm=fixed.get("pm"),
        inspection=fixed.get("inspection"),
    )
    parts = []
    if strategies and names_strategies(study):
        parts.append(f"strategy {' or '.join(strategies)}")
    if "teams" in fixed:
        parts += _teams(study, plan, str)
    if "stock" in fixed:
        parts += _stock(study, plan, str)
    if "pm" in fixed:
        parts += _changes_to_pm(study, plan, str) or ["PM at the usual intervals"]
    if "inspection" in fixed:
        parts += _changes_to_inspection(study, plan, str) or ["inspections at the usual intervals"]
    return _listed(parts)


def _listed(parts: Sequence[str]) -> str:
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def _teams(study: Study, plan: Plan, name: Naming) -> list[str]:
    parts = []
    for group, teams in zip(study.groups, plan.teams, strict=True):
        size = f"{teams_cell(teams)} teams" if teams.dedicated else counted(teams.total, "team")
        parts.append(f"{size} for {name(group.name)}" if len(study.groups) > 1 else size)
    return parts


def _stock(study: Study, plan: Plan, name: Naming) -> list[str]:
    return [
        f"{counted(level, 'spare')} in the store {name(store.name)}"
        for store, level in zip(study.stores, plan.stock, strict=True)
    ]


def _changes_to_pm(study: Study, plan: Plan, name: Naming) -> list[str]:
    return _changes("PM", study.pm_choices, plan.pm, name)


def _pm(study: Study, plan: Plan, name: Naming) -> list[str]:
    """A single choice is given by its interval. Where PM is optional, even the usual one is a decision."""
    choices, changes = study.pm_choices, _changes_to_pm(study, plan, name)
    if len(choices) != 1 or not (changes or OFF in choices[0].factors):
        return changes
    hours = _intervals(study, policies_under(study, plan), "PM", choices[0])
    if hours <= {OFF}:
        return changes
    named = f"PM on {name(choices[0].label)}"
    return [f"{named} every {period(*hours)}"] if len(hours) == 1 else changes or [named]


def period(hours: float) -> str:
    return f"{hours / YEAR:.3g} years" if hours >= 2 * YEAR else f"{number(hours)} hours"


def _changes_to_inspection(study: Study, plan: Plan, name: Naming) -> list[str]:
    return _changes("inspection", study.inspection_choices, plan.inspection, name)


def _changes(work: str, choices: Sequence[Choice], factors: Sequence[float], name: Naming) -> list[str]:
    if factors and _are_counted(choices):
        with_work = sum(
            len(each.components) for each, factor in zip(choices, factors, strict=True) if factor != OFF
        )
        every = sum(len(choice.components) for choice in choices)
        return [
            f"{work} on {with_work:,} of {every:,} assets" + (f" ({_tally(factors)})" if with_work else "")
        ]
    labels_by_factor: dict[float, list[str]] = {}
    for choice, factor in zip(choices, factors, strict=False):
        if factor != 1:
            labels_by_factor.setdefault(factor, []).append(name(choice.label))
    # A shared choice's label is itself a list with commas.
    joint = " and " if any(choice.is_own for choice in choices) else ", "
    parts = []
    for factor, labels in labels_by_factor.items():
        change = f"no {work}" if factor == OFF else f"{factor:g} times the {work} interval"
        parts.append(f"{change} on {joint.join(labels)}")
    return parts


def _tally(factors: Sequence[float]) -> str:
    """As in "12 at ×0.5, 80 at ×1". Those that are off are left out."""
    counts = sorted(Counter(factors).items())
    return ", ".join(f"{count:,} at {pm_cell(factor)}" for factor, count in counts if factor != OFF)


def teams_cell(teams: Teams) -> str:
    return "{} CM + {} PM".format(*teams.counts) if teams.dedicated else str(teams.total)


def pm_cell(factor: float) -> str:
    return "no PM" if factor == OFF else f"×{factor:g}"


def plan_columns(study: Study, plans: Sequence[Plan]) -> pd.DataFrame:
    """A row for each plan, and a column for its strategy and for each group, store and PM choice."""
    columns: list[tuple[str, list[str]]] = []
    if names_strategies(study) or not (
        study.groups or study.stores or study.search.pm or study.search.inspection
    ):
        columns.append(("Strategy", [plan.strategy.name for plan in plans]))
    for place, group in enumerate(study.groups):
        heading = f"Teams for\n{one_line(group.name)}" if len(study.groups) > 1 else "Teams"
        columns.append((heading, [teams_cell(plan.teams[place]) for plan in plans]))
    for place, store in enumerate(study.stores):
        columns.append((f"Stock in\n{one_line(store.name)}", [str(plan.stock[place]) for plan in plans]))
    plans = [spelt_out(study, plan) for plan in plans]
    columns += _factor_columns(study, plans, "PM", study.pm_choices)
    columns += _factor_columns(study, plans, "inspection", study.inspection_choices)
    # Not from a dict, since two PM choices may have one label.
    return pd.concat([pd.Series(cells, name=heading, dtype=object) for heading, cells in columns], axis=1)


def _factor_columns(
    study: Study, plans: Sequence[Plan], work: str, choices: Sequence[Choice]
) -> list[tuple[str, list[str]]]:
    title = capitalised(work)
    rows = [plan.pm if work == "PM" else plan.inspection for plan in plans]
    if _are_counted(choices):
        return [(f"{title} intervals\nof assets", [_tally(row) or "none" for row in rows])]
    columns = []
    for place, choice in enumerate(choices):
        factors = [row[place] for row in rows]
        usual = usual_interval(study, plans, work, choice, factors)
        cells = [factor_cell(work, factor, usual) for factor in factors]
        columns.append((f"{title} interval of\n{one_line(choice.label)}", cells))
    return columns


def factor_cell(work: str, factor: float, usual_hours: float | None = None) -> str:
    if factor == OFF:
        return pm_cell(factor) if work == "PM" else "none"
    return f"{period(factor * usual_hours)} ({pm_cell(factor)})" if usual_hours else pm_cell(factor)


def usual_interval(
    study: Study, plans: Sequence[Plan], work: str, choice: Choice, factors: Sequence[float]
) -> float | None:
    """The hours that ×1 stands for, if they are the same for all of a choice's components in all plans."""
    usual: list[float] = []
    # Plans that differ only in teams and stock have the same intervals.
    distinct = {plan.rules: (plan, factor) for plan, factor in zip(plans, factors, strict=True)}
    for plan, factor in distinct.values():
        if factor != OFF:
            usual += [each / factor for each in _intervals(study, policies_under(study, plan), work, choice)]
            if usual and not (max(usual) < OFF and math.isclose(min(usual), max(usual))):
                return None
    return usual[0] if usual else None


def _intervals(study: Study, policies: Sequence[Policy], work: str, choice: Choice) -> set[float]:
    """The mean hours between jobs on each component that has an interval, or OFF where it gets none."""
    hours = set()
    for place in choice.components:
        component, policy = study.components[place], policies[place]
        if work == "PM" and component.pm_interval:
            hours.add(component.pm_interval.mean * policy.pm_interval_factor if policy.pm else OFF)
        elif work != "PM" and (interval := component.inspection_interval):
            hours.add(interval * policy.inspection_interval_factor if policy.inspection else OFF)
    return hours
