"""Checks of a study as a whole, which no part can make alone.

`problems_in` finds errors, which stop the study. The `caveats_*` functions find what only warns.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.model.plans import make_plan
from mso_pandapower.model.plausibility import absurd_components, negative_times
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import Target
from mso_pandapower.model.study import Study

# The keys of the search's choices, each with its work in words and the key that a component needs for it.
_WORK = {"pm": ("PM", "a pm_interval"), "inspection": ("inspections", "an inspection_interval")}


def problems_in(study: Study, more_names: Iterable[str] = (), file: str = "") -> list[str]:
    """Every broken reference. `more_names` are those of parts that were refused for other reasons.

    `file` is named for the parts that, unlike components, do not know where they were written.
    """
    refused = set(map(fold, more_names))
    in_file = f"{file}, " if file else ""
    problems = [*_duplicates(study, in_file), *_unknown_names(study, refused, in_file)]
    if "storage" not in refused:
        problems += _storage_that_is_no_unit(study)
    if problems or refused:
        # Plans can be made only once every name is known.
        return problems
    problems = [*_bad_plans(study), *_bad_choices(study)]
    return [in_file + problem for problem in problems]


def _duplicates(study: Study, in_file: str) -> Iterator[str]:
    parts: dict[str, Iterable[Any]] = {
        "component": study.components,
        "group": study.groups,
        "store": study.stores,
        "strategy": study.strategies,
        "weather": study.weather,
        "sector": study.sectors,
    }
    for what, named in parts.items():
        seen = set()
        for each in named:
            if each.name and fold(each.name) in seen:
                where = getattr(each, "where", in_file + what)
                yield f"{where}, name: an earlier {what} is also named {each.name!r}. Give each its own name."
            seen.add(fold(each.name))


def _storage_that_is_no_unit(study: Study) -> Iterator[str]:
    if study.network is None or study.is_graph:
        return
    units = {unit.index for unit in study.storage_units}
    for each in study.components:
        if each.element == "storage" and each.index not in units:
            yield (
                f"{each.where}: storage {each.index} is no storage unit, so its outages would change "
                "nothing. Make it one, with create_storage_unit or in [[storage_units]]."
            )


def _unknown_names(study: Study, refused: set[str], in_file: str) -> Iterator[str]:
    known = {
        "group": [group.name for group in study.groups],
        "store": [store.name for store in study.stores],
        "strategy": [strategy.name for strategy in study.strategies],
        "component": [str(component.name) for component in study.components],
        "kind": [kind for each in study.components for kind in (each.kind, each.element) if kind],
    }
    folded = {what: set(map(fold, names)) | refused for what, names in known.items()}
    for where, what, names in _references(study, in_file):
        for name in names:
            if name and fold(name) not in folded[what]:
                yield f"{where}: unknown {what} {name!r}. {suggest(name, known[what])}"


def _references(study: Study, in_file: str) -> Iterator[tuple[str, str, Iterable[str | None]]]:
    """Every key that names other parts: where it stands, what it names, and the names."""
    for component in study.components:
        for key in ("group", "cm_group", "pm_group"):
            yield f"{component.where}, {key}", "group", study.group_names(getattr(component, key))
        yield f"{component.where}, store", "store", [component.store]
    for where, target in _targets(study):
        yield f"{in_file}{where}, groups", "group", target.groups
        yield f"{in_file}{where}, kinds", "kind", target.kinds
        yield f"{in_file}{where}, components", "component", target.components
    yield f"{in_file}search, strategies", "strategy", study.search.strategies
    for names in study.search.same_size:
        yield f"{in_file}search, same_size", "group", names


def _targets(study: Study) -> Iterator[tuple[str, Target]]:
    for work in _WORK:
        for number, choice in enumerate(getattr(study.search, work), 1):
            yield f"search, {work}, entry {number}", choice
    for strategy in study.strategies:
        for number, rule in enumerate(strategy.rules, 1):
            yield f"strategy {strategy.name!r}, rule {number}", rule
    for weather in study.weather:
        yield f"weather {weather.name!r}", weather


def _bad_plans(study: Study) -> Iterator[str]:
    """Try the plans that the study spells out: strategies with fixed teams, and the current practice."""
    plans = {
        f"strategy {strategy.name!r}, ": {"strategy": strategy.name}
        for strategy in study.strategies
        if strategy.teams is not None
    }
    if study.search.current:
        plans["search, current, "] = dict(study.search.current)
    for where, given in plans.items():
        try:
            make_plan(study, where=where, **given)
        except InputError as error:
            yield from error.problems


def _bad_choices(study: Study) -> Iterator[str]:
    for work, (name, interval) in _WORK.items():
        entries = getattr(study.search, work)
        decided: set[int] = set()
        for number, entry in enumerate(entries, 1):
            where = f"search, {work}, entry {number}"
            members = [
                each for each in study.targeted(entry) if getattr(study.components[each], f"{work}_interval")
            ]
            if not members:
                yield f"{where}: none of its components has {name}. Give them {interval}."
            # A component's own choice could not be read off if another factor multiplied it.
            again = [study.components[each].name for each in members if each in decided]
            if again and study.search.decides_for_each:
                yield (
                    f"{where}: an earlier entry also decides for {short_list(again)}. "
                    "With each = true, give every component one entry at the most."
                )
            decided.update(members)


def caveats_in(study: Study) -> Iterator[str]:
    """What is allowed, but is more often a slip than meant."""
    yield from absurd_components(study)
    yield from negative_times(study)
    yield from _group_caveats(study)
    yield from _unused_stores(study)
    yield from _ignored_spare_delays(study)


def _group_caveats(study: Study) -> Iterator[str]:
    strategies_call_out = any(
        settings.callout for strategy in study.strategies for settings in (strategy, *strategy.rules)
    )
    for group, members in zip(study.groups, study.members, strict=True):
        if not members:
            yield f"No component names the group {group.name!r}, so its teams have no work."
        if group.callout_cost_per_hour is None and (group.callout or strategies_call_out):
            yield f"The group {group.name!r} has no callout_cost_per_hour, so its call-outs are free."


def _unused_stores(study: Study) -> Iterator[str]:
    for store in study.stores:
        users = [each for each in study.components if fold(each.store) == fold(store.name)]
        chances = [each.pm_spare_probability for each in users]
        chances += [mode.cm_spare_probability or 0 for each in users for mode in each.failure_modes]
        if not any(chances):
            yield f"The store {store.name!r} is not used: no component that may need a spare names it."


def _ignored_spare_delays(study: Study) -> Iterator[str]:
    names = [
        each.name
        for each in study.components
        if each.spare_delay
        and any(mode.cm_spare_probability and not mode.diagnosis for mode in each.failure_modes)
    ]
    if names:
        yield (
            f"CM without a diagnosis never waits for spare_delay: {short_list(names)}. "
            "Set diagnosis = 0 to make it wait."
        )


def caveats_of_partial_failures(study: Study) -> Iterator[str]:
    """Warn of partial failures that shield their component from any worse one."""
    names = [
        f"{each.name} ({mode.name})"
        for each in study.components
        for mode in each.failure_modes
        if not (mode.worsens_to or mode.keeps_ageing)
        and any(other.failure and other.level < mode.level for other in each.failure_modes)
    ]
    if names:
        yield (
            "A partial failure with no worsens_to stops its component from failing any further, so a plan "
            f"that leaves it unrepaired looks too good: {short_list(names)}. Give the mode "
            "keeps_ageing = true, or worsens_to."
        )
