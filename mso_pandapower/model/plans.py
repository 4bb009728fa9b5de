"""A plan is one value for every decision. Its policies are what that means for each component."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, some, suggest
from mso_pandapower.model.components import Component
from mso_pandapower.model.resources import Group, Teams, parse_teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import GROUP_SETTINGS, Settings, Strategy
from mso_pandapower.model.study import Study, positions

NO_PM = math.inf


@dataclass(frozen=True)
class Plan:
    strategy: Strategy
    teams: tuple[Teams, ...]
    stock: tuple[int, ...] = ()
    # A factor on the interval for each of the search's PM choices; empty leaves PM to the strategy.
    pm: tuple[float, ...] = ()
    # The first stage of the paper's search: each component keeps only its cheapest group.
    unlimited: bool = False

    def spelt(self) -> dict[str, str]:
        """Each decision, as the command line takes it."""
        return {
            "strategy": self.strategy.name,
            "teams": ",".join(map(str, self.teams)),
            "stock": ",".join(map(str, self.stock)),
            "pm": ",".join("off" if factor == NO_PM else f"{factor:.12g}" for factor in self.pm),
        }

    def __str__(self) -> str:
        return ", ".join(f"{key} {value}" for key, value in self.spelt().items() if value)


class Policy(NamedTuple):
    pm_when: str = "any_time"
    cm_when: str = "any_time"
    on_suspension: str = "keep_out"
    pm: bool = True
    cm: bool = True
    pm_interval_factor: float = 1.0
    opportunistic_pm: float | None = None
    preempt: bool = False

    @property
    def reads_shutdown(self) -> bool:
        return "shutdown" in (self.pm_when, self.cm_when) or self.opportunistic_pm is not None


def policies(study: Study, strategy: Strategy, pm: tuple[float, ...] = ()) -> tuple[Policy, ...]:
    """The strategy's own settings, then the component's, then the rules, then the search's PM choices."""
    base = _overlaid(Policy(), strategy)
    found = [_overlaid(base, component) for component in study.components]
    for rule in strategy.rules:
        for c in study.targeted(rule):
            found[c] = _overlaid(found[c], rule)
    for choice, factor in zip(study.search.pm, pm, strict=False):
        for c in study.targeted(choice):
            scaled = found[c].pm_interval_factor * factor
            found[c] = found[c]._replace(pm=found[c].pm and factor != NO_PM, pm_interval_factor=scaled)
    return tuple(_in_effect(*pair) for pair in zip(found, study.components, strict=True))


def _overlaid(policy: Policy, settings: Settings | Component) -> Policy:
    given = vars(settings)
    return policy._replace(**{key: given[key] for key in Policy._fields if given.get(key) is not None})


def _in_effect(policy: Policy, component: Component) -> Policy:
    """Reset what cannot matter, so that equal policies mean equal histories."""
    partial = policy.cm and any(mode.level > 0 for mode in component.failure_modes)
    if not (policy.pm and component.pm_interval):
        policy = policy._replace(pm=False, pm_when="any_time", pm_interval_factor=1.0, opportunistic_pm=None)
    if not partial:
        policy = policy._replace(cm_when="any_time")
    return policy if partial or policy.pm else policy._replace(on_suspension="keep_out")


def groups_under(study: Study, strategy: Strategy) -> tuple[Group, ...]:
    """The groups, with the calendars that the strategy gives them."""
    groups = list(study.groups)
    for settings in (strategy, *strategy.rules):
        names = {fold(name) for name in getattr(settings, "groups", ())}
        changes = {
            key: getattr(settings, key) for key in GROUP_SETTINGS if getattr(settings, key) is not None
        }
        groups = [g.model_copy(update=changes) if not names or fold(g.name) in names else g for g in groups]
    return tuple(groups)


def crews_under(study: Study, unlimited: bool) -> tuple[tuple[tuple[int, ...], ...], ...]:
    if not unlimited:
        return study.crews
    wage = [group.wage_per_hour for group in study.groups]
    return tuple(
        tuple(tuple(sorted(kind, key=wage.__getitem__)[:1]) for kind in crew) for crew in study.crews
    )


def with_unlimited_teams(study: Study, plan: Plan) -> Plan:
    """As many paid teams as each group has components. A strategy that fixes its teams keeps them."""
    if plan.strategy.teams is not None:
        return plan
    crews = crews_under(study, unlimited=True)
    teams = tuple(Teams((sum(g in cm or g in pm for cm, pm in crews),)) for g in range(len(study.groups)))
    return replace(plan, teams=teams, unlimited=crews != study.crews)


def find_strategy(study: Study, name: object, where: str = "strategy") -> Strategy:
    if name is None:
        return study.strategies[0]
    position = positions(study.strategies).get(fold(name))
    if position is None:
        known = [strategy.name for strategy in study.strategies]
        raise InputError(f"{where}: unknown strategy {name!r}. {suggest(name, known)}")
    return study.strategies[position]


def make_plan(
    study: Study,
    strategy: object = None,
    teams: Any = None,
    stock: Any = None,
    pm: Any = None,
    where: str = "",
) -> Plan:
    """The plan that a user spells, with the study's own values for whatever is left out."""
    chosen = find_strategy(study, strategy, f"{where}strategy")
    own_teams = [
        group.teams or len(members) for group, members in zip(study.groups, study.members, strict=True)
    ]
    groups = dict(zip((group.name for group in study.groups), own_teams, strict=True))
    stores = {store.name: store.stock for store in study.stores}
    choices = [choice.label for choice in study.search.pm]
    teams = chosen.teams if teams is None else teams
    return Plan(
        chosen,
        _each(teams, list(groups), list(groups.values()), parse_teams, f"{where}teams", "group"),
        _each(stock, list(stores), list(stores.values()), _stock, f"{where}stock", "store"),
        ()
        if pm in (None, "")
        else _each(pm, choices, [1] * len(choices), _factor, f"{where}pm", "PM choice"),
    )


def _each(given: Any, names: list[str], own: list[Any], parse: Any, where: str, what: str) -> tuple[Any, ...]:
    """One value for each name: from "2,2,3", a list, a single value, or a mapping by name."""
    folded = [fold(name) for name in names]
    if given is None or (isinstance(given, str) and not given.strip() and not names):
        values = own
    elif isinstance(given, Mapping) and not (what == "group" and set(given) <= {"cm", "pm"} - set(folded)):
        for name in given:
            if fold(name) not in folded:
                raise InputError(f"{where}: unknown {what} {name!r}. {suggest(name, names)}")
        by_name = {fold(name): value for name, value in given.items()}
        values = [by_name.get(name, value) for name, value in zip(folded, own, strict=True)]
    elif isinstance(given, str):
        values = given.split(",")
    else:
        values = list(given) if hasattr(given, "__len__") and not isinstance(given, Mapping) else [given]
    if len(values) != len(names):
        fix = (
            f"Give one for each, in the order {some(names)}." if names else f"Add a {what}, or leave it out."
        )
        raise InputError(f"{where}: {len(values)} given, but the study has {len(names)} {what}(s). {fix}")
    try:
        return tuple(map(parse, values))
    except ValueError as problem:
        raise InputError(f"{where}: {problem}") from None


def _stock(given: Any) -> int:
    if not str(given).strip().isdecimal() or int(given) > 1_000_000:
        raise ValueError(f"{given!r} is not a stock level. Give a whole number from 0 to a million.")
    return int(given)


def _factor(given: Any) -> float:
    if fold(given) in ("off", "false"):
        return NO_PM
    try:
        if float(given) > 0:
            return float(given)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{given!r} is not a factor on the PM interval. Give a number above 0, or off.")
