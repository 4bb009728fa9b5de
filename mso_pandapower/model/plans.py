"""A plan is one value for every decision. Its policies are what that means for each component."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.model.choices import OFF, Choice
from mso_pandapower.model.components import Component
from mso_pandapower.model.resources import Group, Teams, parse_teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import GROUP_SETTINGS, Settings, Strategy
from mso_pandapower.model.study import Crews, Study, positions

# With more choices, a plan's name counts the factors and does not list them.
MOST_SPELT_OUT = 12


@dataclass(frozen=True)
class Plan:
    strategy: Strategy
    teams: tuple[Teams, ...]
    stock: tuple[int, ...] = ()
    # A factor on the interval for each of the search's PM choices; empty leaves PM to the strategy.
    pm: tuple[float, ...] = ()
    # The first stage of the paper's search: each component keeps only its cheapest group.
    unlimited: bool = False
    # As `pm`, for the search's choices of inspection.
    inspection: tuple[float, ...] = ()

    def decision_texts(self) -> dict[str, str]:
        """Each decision, as the command line takes it."""
        texts = {
            "strategy": self.strategy.name,
            "teams": ",".join(map(str, self.teams)),
            "stock": ",".join(map(str, self.stock)),
            "pm": ",".join(map(factor_text, self.pm)),
        }
        if self.inspection:
            texts["inspection"] = ",".join(map(factor_text, self.inspection))
        return texts

    @property
    def rules(self) -> tuple[object, ...]:
        """All that its policies depend on."""
        return self.strategy.name, self.pm, self.inspection

    @property
    def spelling(self) -> str:
        """In full, however many choices it has."""
        return _joined(self.decision_texts())

    def __str__(self) -> str:
        texts = self.decision_texts()
        for key, factors in (("pm", self.pm), ("inspection", self.inspection)):
            if len(factors) > MOST_SPELT_OUT:
                counts = sorted(Counter(factors).items())
                texts[key] = " ".join(f"{count}x{factor_text(factor)}" for factor, count in counts)
        return _joined(texts)


def _joined(texts: Mapping[str, str]) -> str:
    return ", ".join(f"{key} {value}" for key, value in texts.items() if value)


def spelt_out(study: Study, plan: Plan) -> Plan:
    """With a factor for every choice. A plan that gives none leaves them to its strategy."""
    pm = plan.pm or (1.0,) * len(study.pm_choices)
    return replace(plan, pm=pm, inspection=plan.inspection or (1.0,) * len(study.inspection_choices))


def factor_text(factor: float) -> str:
    return "off" if factor == OFF else f"{factor:.12g}"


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
    inspection: bool = True
    inspection_interval_factor: float = 1.0

    @property
    def does_pm(self) -> bool:
        """Periodic PM, or PM after a find."""
        return self.pm or self.inspection

    @property
    def reads_nominal(self) -> bool:
        return "nominal" in (self.pm_when, self.cm_when)

    @property
    def reads_shutdown(self) -> bool:
        """Whether the start of a job depends on the component being in Shutdown."""
        return "shutdown" in (self.pm_when, self.cm_when) or self.opportunistic_pm is not None


def policies_under(study: Study, plan: Plan) -> tuple[Policy, ...]:
    return policies(study, plan.strategy, plan.pm, plan.inspection)


def policies(
    study: Study, strategy: Strategy, pm: tuple[float, ...] = (), inspection: tuple[float, ...] = ()
) -> tuple[Policy, ...]:
    """Each component's policy.

    The strategy's own settings are overridden by the component's, then by the rules, and last by the search's
    choices.
    """
    base = _overlaid(Policy(), strategy)
    found = [_overlaid(base, component) for component in study.components]
    for rule in strategy.rules:
        for position in study.targeted(rule):
            found[position] = _overlaid(found[position], rule)
    for work, choices, factors in (
        ("pm", study.pm_choices, pm),
        ("inspection", study.inspection_choices, inspection),
    ):
        for choice, factor in zip(choices, factors, strict=False):
            for position in choice.components:
                found[position] = _scaled(found[position], work, factor)
    return tuple(
        _in_effect(policy, component) for policy, component in zip(found, study.components, strict=True)
    )


def _scaled(policy: Policy, work: str, factor: float) -> Policy:
    """`work` is "pm" or "inspection"."""
    key = f"{work}_interval_factor"
    changes: dict[str, Any] = {work: False} if factor == OFF else {key: getattr(policy, key) * factor}
    return policy._replace(**changes)


def _overlaid(policy: Policy, settings: Settings | Component) -> Policy:
    given = vars(settings)
    changes = {key: given[key] for key in Policy._fields if given.get(key) is not None}
    return policy._replace(**changes) if changes else policy


def _in_effect(policy: Policy, component: Component) -> Policy:
    """Reset what cannot matter, so that equal policies mean equal histories."""
    fails_partly = any(mode.level > 0 for mode in component.failure_modes)
    return _reset(policy, fails_partly, bool(component.pm_interval), bool(component.inspection_interval))


@lru_cache(1024)
def _reset(policy: Policy, fails_partly: bool, has_pm: bool, has_inspection: bool) -> Policy:
    """A large study has many components of few kinds."""
    repairs_partial_failures = policy.cm and fails_partly
    if not (policy.pm and has_pm):
        policy = policy._replace(pm=False, pm_interval_factor=1.0, opportunistic_pm=None)
    if not (policy.inspection and has_inspection):
        policy = policy._replace(inspection=False, inspection_interval_factor=1.0)
    if not policy.does_pm:
        policy = policy._replace(pm_when="any_time")
    if not repairs_partial_failures:
        policy = policy._replace(cm_when="any_time")
    if not (repairs_partial_failures or policy.does_pm):
        policy = policy._replace(on_suspension="keep_out")
    return policy


def has_dated_pm(study: Study, component: Component) -> bool:
    """Whether its PM clock has one reading at hour 0. A steady start draws any that is not given."""
    return study.options.start == "new" or component.hours_since_pm is not None


def may_fall_due(study: Study, component: Component, factor: float) -> bool:
    """Whether periodic PM may do so by the end of the mission, with this factor on its interval."""
    assert component.pm_interval
    options = study.options
    warmup = (options.warmup_hours or 0.0) if options.start == "new" else 0.0
    latest = (component.hours_since_pm or 0.0) + warmup + options.hours
    return (
        not has_dated_pm(study, component)
        or component.pm_interval.survival(np.array([latest / factor]))[0] < 1
    )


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
    inspection: Any = None,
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
    return Plan(
        chosen,
        teams=team_counts.read(teams, f"{where}teams"),
        stock=stock_levels.read(stock, f"{where}stock"),
        pm=_read_factors(study, pm, study.pm_choices, "PM choice", f"{where}pm"),
        inspection=_read_factors(
            study, inspection, study.inspection_choices, "inspection choice", f"{where}inspection"
        ),
    )


def _read_factors(
    study: Study, given: Any, choices: Sequence[Choice], what: str, where: str
) -> tuple[float, ...]:
    """One value stands for all. A column of the work list, a Series, is taken by its names."""
    if given is None or (isinstance(given, str) and not given):
        return ()
    if hasattr(given, "to_dict"):
        names = [study.components[choice.components[0]].name for choice in choices]
        given = [given[name] for name in names] if all(name in given for name in names) else list(given)
    if choices and (isinstance(given, Real) or (isinstance(given, str) and "," not in given)):
        given = [given] * len(choices)
    labels = [choice.label for choice in choices]
    return _Decision(what, labels, [1] * len(choices), _parse_factor).read(given, where)


@dataclass(frozen=True)
class _Decision:
    """A part of a plan that has one value for each group, store or choice."""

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


def _parse_factor(given: Any) -> float:
    """The work list spells off as 0."""
    if fold(given) in ("off", "false"):
        return OFF
    try:
        if float(given) >= 0:
            return float(given) or OFF
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{given!r} is not a factor on the interval. Give a number above 0, or off.")
