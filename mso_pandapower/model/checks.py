"""Problems that only show when the parts of a study are set side by side."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from mso_pandapower.common.errors import InputError, some, suggest
from mso_pandapower.model.plans import find_strategy, make_plan
from mso_pandapower.model.plausibility import absurd_components, negative_times
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import Target
from mso_pandapower.model.study import Study


def problems_in(study: Study, more_names: Iterable[str] = ()) -> list[str]:
    """Every broken reference. `more_names` are those of parts that were refused for other reasons."""
    refused = set(map(fold, more_names))
    problems = [*_duplicates(study), *_unknown_names(study, refused)]
    return problems if problems or refused else list(_bad_plans(study))


def _duplicates(study: Study) -> Iterator[str]:
    parts: dict[str, Any] = {"component": study.components, "group": study.groups}
    parts |= {"store": study.stores, "strategy": study.strategies}
    for what, named in parts.items():
        seen: Counter[str] = Counter()
        for each in named:
            seen[fold(each.name)] += 1
            if each.name and seen[fold(each.name)] > 1:
                where = getattr(each, "where", what)
                yield f"{where}, name: an earlier {what} is also named {each.name!r}. Give each its own name."


def _unknown_names(study: Study, refused: set[str]) -> Iterator[str]:
    known = {
        "group": [group.name for group in study.groups],
        "store": [store.name for store in study.stores],
        "strategy": [strategy.name for strategy in study.strategies],
        "component": [str(component.name) for component in study.components],
        "kind": [kind for each in study.components for kind in (each.kind, each.element) if kind],
    }
    folded = {what: set(map(fold, names)) | refused for what, names in known.items()}

    def unknown(where: str, what: str, names: Iterable[str | None]) -> Iterator[str]:
        for name in names:
            if name and fold(name) not in folded[what]:
                yield f"{where}: unknown {what} {name!r}. {suggest(name, known[what])}"

    for component in study.components:
        for key in ("group", "cm_group", "pm_group"):
            yield from unknown(
                f"{component.where}, {key}", "group", study.group_names(getattr(component, key))
            )
        yield from unknown(f"{component.where}, store", "store", [component.store])
    targets: list[tuple[str, Target]] = [
        (f"search, pm, entry {n}", c) for n, c in enumerate(study.search.pm, 1)
    ]
    for strategy in study.strategies:
        targets += [
            (f"strategy {strategy.name!r}, rule {n}", rule) for n, rule in enumerate(strategy.rules, 1)
        ]
    for where, target in targets:
        for what in ("group", "kind", "component"):
            yield from unknown(f"{where}, {what}s", what, getattr(target, f"{what}s"))
    yield from unknown("search, strategies", "strategy", study.search.strategies)
    for names in study.search.same_size:
        yield from unknown("search, same_size", "group", names)


def _bad_plans(study: Study) -> Iterator[str]:
    plans = {f"strategy {s.name!r}, ": {"strategy": s.name} for s in study.strategies if s.teams is not None}
    if study.search.current:
        plans["search, current, "] = dict(study.search.current)
    for where, given in plans.items():
        try:
            find_strategy(study, given["strategy"], where + "strategy")
            make_plan(study, where=where, **given)
        except InputError as error:
            yield from error.problems
    for number, choice in enumerate(study.search.pm, 1):
        if not any(study.components[c].pm_interval for c in study.targeted(choice)):
            yield f"search, pm, entry {number}: none of its components has PM. Give them a pm_interval."


def caveats_in(study: Study) -> Iterator[str]:
    """What is allowed, but is more often a slip than meant."""
    yield from absurd_components(study)
    yield from negative_times(study)
    for group, members in zip(study.groups, study.members, strict=True):
        if not members:
            yield f"No component names the group {group.name!r}, so its teams have no work."
        if group.callout_cost_per_hour is None and _may_call_out(study, group.callout):
            yield f"The group {group.name!r} has no callout_cost_per_hour, so its call-outs are free."
    for store in study.stores:
        users = [each for each in study.components if fold(each.store) == fold(store.name)]
        chances = [each.pm_spare_probability for each in users]
        if not any(
            chances + [mode.cm_spare_probability or 0 for each in users for mode in each.failure_modes]
        ):
            yield f"The store {store.name!r} is not used: no component that may need a spare names it."
    carried = [
        each.name
        for each in study.components
        if each.spare_delay
        and any(mode.cm_spare_probability and not mode.diagnosis for mode in each.failure_modes)
    ]
    if carried:
        yield (
            f"CM without a diagnosis never waits for spare_delay: {some(carried)}. "
            "Set diagnosis = 0 to make it wait."
        )


def immortal_modes(study: Study) -> Iterator[str]:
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
            f"that leaves it unrepaired looks too good: {some(names)}. Give the mode keeps_ageing = true, "
            "or worsens_to."
        )


def _may_call_out(study: Study, own: bool | None) -> bool:
    return bool(own) or any(
        each.callout for strategy in study.strategies for each in (strategy, *strategy.rules)
    )
