"""A plan is one value for every decision. Its policies are what that means for each component."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.model.components import Component
from mso_pandapower.model.resources import Group, Teams, parse_teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import GROUP_SETTINGS, Settings, Strategy
from mso_pandapower.model.study import Crews, Study, positions

# The factor on the PM interval that stands for no PM at all.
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

    def decision_texts(self) -> dict[str, str]:
        """Each decision, as the command line takes it."""
        return {
            "strategy": self.strategy.name,
            "teams": ",".join(map(str, self.teams)),
            "stock": ",".join(map(str, self.stock)),
            "pm": ",".join("off" if factor == NO_PM else f"{factor:.12g}" for factor in self.pm),
        }

    def __str__(self) -> str:
        return ", ".join(f"{key} {value}" for key, value in self.decision_texts().items() if value)


class Policy(NamedTuple):
    """How one component is maintained. `strategies.Settings` explains the fields."""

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
        """Whether the start of a job depends on the component being in Shutdown."""
        return "shutdown" in (self.pm_when, self.cm_when) or self.opportunistic_pm is not None


def policies(study: Study, strategy: Strategy, pm: tuple[float, ...] = ()) -> tuple[Policy, ...]:
    """Each component's policy.

    The strategy's own settings are overridden by the component's, then by the rules, and last by the search's
    PM choices.
    """
    base = _overlaid(Policy(), strategy)
    found = [_overlaid(base, component) for component in study.components]
    for rule in strategy.rules:
        for position in study.targeted(rule):
            found[position] = _overlaid(found[position], rule)
    for choice, factor in zip(study.search.pm, pm, strict=False):
        for position in study.targeted(choice):
            policy = found[position]
            found[position] = policy._replace(
                pm=policy.pm and factor != NO_PM, pm_interval_factor=policy.pm_interval_factor * factor
            )
    return tuple(
        _in_effect(policy, component) for policy, component in zip(found, study.components, strict=True)
    )


def _overlaid(policy: Policy, settings: Settings | Component) -> Policy:
    given = vars(settings)
    return policy._replace(**{key: given[key] for key in Policy._fields if given.get(key) is not None})


def _in_effect(policy: Policy, component: Component) -> Policy:
    """Reset what cannot matter, so that equal policies mean equal histories."""
    repairs_partial_failures = policy.cm and any(mode.level > 0 for mode in component.failure_modes)
    if not (policy.pm and component.pm_interval):
        policy = policy._replace(pm=False, pm_when="any_time", pm_interval_factor=1.0, opportunistic_pm=None)
    if not repairs_partial_failures:
        policy = policy._replace(cm_when="any_time")
    if not (repairs_partial_failures or policy.pm):
        policy = policy._replace(on_suspension="keep_out")
    return policy


def groups_under(study: Study, strategy: Strategy) -> tuple[Group, ...]:
    """The groups, with the calendars that the strategy gives them."""
    groups = list(study.groups)
    for settings in (strategy, *strategy.rules):
        names = {fold(name) for name in getattr(settings, "groups", ())}
        changes = {
            key: getattr(settings, key) for key in GROUP_SETTINGS if getattr(settings, key) is not None
        }
        for position, group in enumerate(groups):
            if not names or fold(group.name) in names:
                groups[position] = group.model_copy(update=changes)
    return tuple(groups)


def crews_under(study: Study, unlimited: bool) -> tuple[Crews, ...]:
    """The groups for each component's jobs. With unlimited teams, only the cheapest is ever needed."""
    if not unlimited:
        return study.crews

    def cheapest(groups: tuple[int, ...]) -> tuple[int, ...]:
        if not groups:
            return ()
        return (min(groups, key=lambda group: study.groups[group].wage_per_hour),)

    return tuple(Crews(cheapest(groups.cm), cheapest(groups.pm)) for groups in study.crews)


def with_unlimited_teams(study: Study, plan: Plan) -> Plan:
    """As many paid teams as each group has components. A strategy that fixes its teams keeps them."""
    if plan.strategy.teams is not None:
        return plan
    crews = crews_under(study, unlimited=True)
    counts = [sum(groups.includes(group) for groups in crews) for group in range(len(study.groups))]
    teams = tuple(Teams((count,)) for count in counts)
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
    if teams is None:
        teams = chosen.teams
    team_counts = _Decision(
        what="group",
        names=[group.name for group in study.groups],
        defaults=[
            group.teams or len(members) for group, members in zip(study.groups, study.members, strict=True)
        ],
        parse=parse_teams,
    )
    stock_levels = _Decision(
        what="store",
        names=[store.name for store in study.stores],
        defaults=[store.stock for store in study.stores],
        parse=_parse_stock,
    )
    pm_factors = _Decision(
        what="PM choice",
        names=[choice.label for choice in study.search.pm],
        defaults=[1] * len(study.search.pm),
        parse=_parse_pm_factor,
    )
    return Plan(
        chosen,
        teams=team_counts.read(teams, f"{where}teams"),
        stock=stock_levels.read(stock, f"{where}stock"),
        pm=() if pm in (None, "") else pm_factors.read(pm, f"{where}pm"),
    )


@dataclass(frozen=True)
class _Decision:
    """A part of a plan that has one value for each group, store or PM choice."""

    what: str
    names: list[str]
    defaults: list[Any]
    parse: Callable[[Any], Any]

    def read(self, given: Any, where: str) -> tuple[Any, ...]:
        """From "2,2,3", a list, a single value, or a mapping by name."""
        values = self._as_list(given, where)
        if len(values) != len(self.names):
            if self.names:
                fix = f"Give one for each, in the order {short_list(self.names)}."
            else:
                fix = f"Add a {self.what}, or leave it out."
            raise InputError(
                f"{where}: {len(values)} given, but the study has {len(self.names)} {self.what}(s). {fix}"
            )
        try:
            return tuple(map(self.parse, values))
        except ValueError as problem:
            raise InputError(f"{where}: {problem}") from None

    def _as_list(self, given: Any, where: str) -> list[Any]:
        if given is None:
            return self.defaults
        if isinstance(given, str):
            return given.split(",") if given.strip() or self.names else []
        if isinstance(given, Mapping):
            return [given] if self._is_cm_and_pm_teams(given) else self._by_name(given, where)
        return list(given) if hasattr(given, "__len__") else [given]

    def _is_cm_and_pm_teams(self, given: Mapping[Any, Any]) -> bool:
        """{"cm": 2, "pm": 1} is one value, unless a group has such a name."""
        free_keys = {"cm", "pm"} - set(map(fold, self.names))
        return self.what == "group" and set(given) <= free_keys

    def _by_name(self, given: Mapping[Any, Any], where: str) -> list[Any]:
        known = [fold(name) for name in self.names]
        for name in given:
            if fold(name) not in known:
                raise InputError(f"{where}: unknown {self.what} {name!r}. {suggest(name, self.names)}")
        values = {fold(name): value for name, value in given.items()}
        return [values.get(name, default) for name, default in zip(known, self.defaults, strict=True)]


def _parse_stock(given: Any) -> int:
    if not str(given).strip().isdecimal() or int(given) > 1_000_000:
        raise ValueError(f"{given!r} is not a stock level. Give a whole number from 0 to a million.")
    return int(given)


def _parse_pm_factor(given: Any) -> float:
    if fold(given) in ("off", "false"):
        return NO_PM
    try:
        if float(given) > 0:
            return float(given)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{given!r} is not a factor on the PM interval. Give a number above 0, or off.")
