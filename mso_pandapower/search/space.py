"""The plans that a search may choose from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, product
from typing import Any

from mso_pandapower.common.errors import InputError, some
from mso_pandapower.model.plans import NO_PM, Plan, find_strategy, make_plan
from mso_pandapower.model.resources import Teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study, positions
from mso_pandapower.search.splits import Splits, lazy_product

# The most plans in a race, and in an exhaustive search.
MOST_LISTED, MOST_EXHAUSTED = 2000, 20_000
MOST_STOCK = 1_000_000
RUNGS = (0, 1, 2, 3, 4, 5, 6, 8)


class Space:
    """`teams`, `stock` and `pm` fix those decisions, and `strategies` narrows the study's own list."""

    def __init__(
        self,
        study: Study,
        strategies: Sequence[str] = (),
        teams: Any = None,
        stock: Any = None,
        pm: Any = None,
    ) -> None:
        self.study, search = study, study.search
        chosen = [find_strategy(study, name) for name in strategies or search.strategies] or study.strategies
        self.strategies = list({strategy.name: strategy for strategy in chosen}.values())
        self._given = make_plan(study, teams=teams, stock=stock, pm=pm)
        self.current = make_plan(study, **dict(search.current)) if search.current else None
        self._arguments = strategies, teams, stock, pm
        fixed = {"teams": teams, "stock": stock, "pm": pm}
        narrowing = [("strategy", each.name) for each in self.strategies if strategies]
        narrowing += [
            (key, text) for key, text in self._given.spelt().items() if text and fixed.get(key) is not None
        ]
        self.narrowing = [word for key, value in narrowing for word in (f"--{key}", value)]
        self._fixed_teams = {
            each.name: make_plan(study, each.name, teams).teams
            for each in self.strategies
            if teams is not None or each.teams is not None
        }
        self.stock = [
            range(level, level + 1)
            if stock is not None or store.max_stock is None
            else range(store.min_stock, store.max_stock + 1)
            for store, level in zip(study.stores, self._given.stock, strict=True)
        ]
        choices = [tuple(dict.fromkeys((*c.factors, *[NO_PM] * c.optional))) for c in search.pm]
        self.pm = [(factor,) for factor in self._given.pm] or choices
        self._tied = _tied_groups(study)
        self.sizes = [self._sizes_of(tied) for tied in self._tied]
        self._least = tuple(sizes.start for sizes in self.sizes)
        self._bounds = list(self._shared_bounds())
        if len(self._fixed_teams) < len(self.strategies):
            self._insist_on_possible()

    def _sizes_of(self, tied: Sequence[int]) -> range:
        groups = [self.study.groups[g] for g in tied]
        least = max(group.min_teams for group in groups)
        given = [group.max_teams for group in groups if group.max_teams is not None]
        return range(least, min(given, default=max(least, *(len(self.study.members[g]) for g in tied))) + 1)

    def _shared_bounds(self) -> Iterator[tuple[Sequence[int], int]]:
        """Groups, and the most teams that they may have together."""
        study = self.study
        if study.search.max_total_teams is not None:
            yield range(len(study.groups)), study.search.max_total_teams
        # Two groups that vie for the same jobs can never have more teams at work than components.
        for pair in {p for crew in study.crews for groups in crew for p in combinations(sorted(groups), 2)}:
            members = study.members[pair[0]] | study.members[pair[1]]
            yield pair, max(len(members), sum(self._least[g] for g in pair))

    def _insist_on_possible(self) -> None:
        for tied, sizes in zip(self._tied, self.sizes, strict=True):
            if not sizes:
                raise InputError(
                    f"search, same_size: no size is within the min_teams and max_teams of all of "
                    f"{some(self.study.groups[g].name for g in tied)}. Widen their bounds."
                )
        if not self._allows(self._least):
            raise InputError(
                f"search, max_total_teams: {self.study.search.max_total_teams} is below the "
                f"{sum(self._least)} teams that the groups' min_teams call for. Raise it, or lower min_teams."
            )

    def _allows(self, sizes: Sequence[int]) -> bool:
        return all(sum(sizes[g] for g in groups) <= most for groups, most in self._bounds)

    def _size_combinations(self) -> Iterator[tuple[int, ...]]:
        """Counted up like an odometer. Larger sizes only ever break more bounds."""
        sizes, leaders = list(self._least), sorted({tied[0] for tied in self._tied}, reverse=True)
        while True:
            yield tuple(sizes)
            for g in leaders:
                self._resize(sizes, g, sizes[g] + 1)
                if sizes[g] in self.sizes[g] and self._allows(sizes):
                    break
                self._resize(sizes, g, self._least[g])
            else:
                return

    def _resize(self, sizes: list[int], g: int, size: int) -> None:
        for other in self._tied[g]:
            sizes[other] = size

    def _splits(self, g: int, size: int) -> Splits:
        return Splits(self.study.groups[g], size)

    def _teams(self, strategy: str) -> Iterator[tuple[Teams, ...]]:
        if strategy in self._fixed_teams:
            yield self._fixed_teams[strategy]
            return
        for sizes in self._size_combinations():
            yield from lazy_product([self._splits(g, size) for g, size in enumerate(sizes)])

    def with_resources(self, plan: Plan) -> Iterator[Plan]:
        """Every choice of teams and stock for a strategy."""
        for teams in self._teams(plan.strategy.name):
            yield from (Plan(plan.strategy, teams, stock, plan.pm) for stock in lazy_product(self.stock))

    def regimes(self) -> Iterator[Plan]:
        """Every strategy with every choice of PM, with the fewest teams and the study's own stock."""
        for strategy in self.strategies:
            teams = next(self._teams(strategy.name))
            yield from (Plan(strategy, teams, self._given.stock, pm) for pm in product(*self.pm))

    def plans(self) -> Iterator[Plan]:
        return (plan for regime in self.regimes() for plan in self.with_resources(regime))

    def leanest(self) -> list[Plan]:
        """Each strategy with the fewest teams, and with the most and the least PM."""
        extremes = dict.fromkeys(tuple(map(pick, self.pm)) for pick in (min, max))
        return [
            Plan(strategy, next(self._teams(strategy.name)), self._given.stock, pm)
            for strategy in self.strategies
            for pm in extremes
        ]

    def ladder(self, regime: Plan) -> list[Plan]:
        """From the leanest plan up, with more teams and spares everywhere; under `widen`, past the bounds."""
        spans = [[*self.sizes, *self.stock]]
        if self.study.search.widen:
            floors = [1] * len(self.sizes) + [0] * len(self.stock)
            above = [range(own.start, own.stop + len(own)) if len(own) > 1 else own for own in spans[0]]
            below = [
                range(min(floor, own.start), own.stop) if len(own) > 1 else own
                for floor, own in zip(floors, above, strict=True)
            ]
            spans = [below, above]
        rungs = (tuple(_clip(own.start + rung, own) for own in span) for span, rung in product(spans, RUNGS))
        plans = {}
        for levels in dict.fromkeys(rungs):
            teams = tuple(self._nearest(g, levels[g], like) for g, like in enumerate(self._given.teams))
            teams = self._fixed_teams.get(regime.strategy.name, teams)
            plan = replace(regime, teams=teams, stock=levels[len(self.sizes) :])
            plans[str(plan)] = plan
        return list(plans.values())

    def cheapest_step(self) -> float:
        """The price, for a mission, of one more team or spare. 0 if none that is searched has a price."""
        study, is_free = self.study, len(self._fixed_teams) < len(self.strategies)
        prices = [
            g.wage_per_hour
            for g, own in zip(study.groups, self.sizes, strict=True)
            if is_free and len(own) > 1
        ]
        prices += [
            s.holding_cost_per_hour for s, own in zip(study.stores, self.stock, strict=True) if len(own) > 1
        ]
        return min(filter(None, prices), default=0.0) * study.options.hours

    def bounds_met_by(self, plan: Plan) -> Iterator[str]:
        """A winner on a bound that the user chose may only be held there by it."""
        is_free, study = plan.strategy.name not in self._fixed_teams, self.study
        met = [
            f"max_stock of {store.name}"
            for store, level, levels in zip(study.stores, plan.stock, self.stock, strict=True)
            if len(levels) > 1 and level == levels[-1]
        ]
        for group, teams, members in zip(study.groups, plan.teams, study.members, strict=True):
            if is_free and group.min_teams < teams.total == group.max_teams and teams.total < len(members):
                met.append(f"max_teams of {group.name}")
            if is_free and 1 < teams.total == group.min_teams != group.max_teams:
                met.append(f"min_teams of {group.name}")
        if is_free and sum(teams.total for teams in plan.teams) == study.search.max_total_teams:
            met.append("max_total_teams")
        if met:
            yield f"The best plan is at a bound of the search: {some(met)}. Wider bounds may hold a better."

    def widened(self, plan: Plan) -> "Space | None":
        """With each range that the plan ends about doubled. A fixed size and `max_total_teams` stay."""
        study, is_free = self.study, plan.strategy.name not in self._fixed_teams
        stores, groups = list(study.stores), list(study.groups)
        for s, (level, levels) in enumerate(zip(plan.stock, self.stock, strict=True)):
            if (wider := _wider(levels, level, 0, MOST_STOCK)) != levels:
                stores[s] = stores[s].changed("", min_stock=wider[0], max_stock=wider[-1])
        for g, (teams, sizes) in enumerate(zip(plan.teams, self.sizes, strict=True) if is_free else ()):
            most = max(len(study.members[other]) for other in self._tied[g])
            if (wider := _wider(sizes, teams.total, 1, most)) != sizes:
                groups[g] = groups[g].changed("", min_teams=wider[0], max_teams=wider[-1])
        if (tuple(stores), tuple(groups)) == (study.stores, study.groups):
            return None
        return Space(replace(study, stores=tuple(stores), groups=tuple(groups)), *self._arguments)

    def admits(self, plan: Plan) -> bool:
        """Whether a plan from outside the bounds keeps to what the call fixed, and to the cap on teams."""
        strategies, teams, stock, pm = self._arguments
        cap = self.study.search.max_total_teams
        return (
            (not strategies or plan.strategy in self.strategies)
            and (teams is None or plan.teams == self._given.teams)
            and (stock is None or plan.stock == self._given.stock)
            and (pm is None or all(factor == 1 for factor in self._given.pm))
            and (cap is None or sum(each.total for each in plan.teams) <= cap)
        )

    def starts(self) -> list[Plan]:
        """Each strategy, with the allowed plan that is nearest to the study's own."""
        wanted = [teams.total for teams in self._given.teams]
        sizes = [_clip(wanted[tied[0]], own) for tied, own in zip(self._tied, self.sizes, strict=True)]
        while not self._allows(sizes) and len(self._fixed_teams) < len(self.strategies):
            largest = max(range(len(sizes)), key=lambda g: sizes[g] - self._least[g])
            sizes = [size - (g in self._tied[largest]) for g, size in enumerate(sizes)]
        teams = tuple(self._nearest(g, size, self._given.teams[g]) for g, size in enumerate(sizes))
        stock = tuple(map(_clip, self._given.stock, self.stock))
        pm = tuple(1.0 if 1.0 in factors else factors[0] for factors in self.pm)
        return [Plan(s, self._fixed_teams.get(s.name, teams), stock, pm) for s in self.strategies]

    def _nearest(self, g: int, size: int, like: Teams) -> Teams:
        return self._splits(g, size).nearest(like)

    def neighbours(self, plan: Plan) -> Iterator[Plan]:
        """The plans that differ in one decision, or by a team moved between groups."""
        is_free = plan.strategy.name not in self._fixed_teams
        for start in self.starts():
            keeps_teams = is_free and start.strategy.name not in self._fixed_teams
            yield replace(plan, strategy=start.strategy, teams=plan.teams if keeps_teams else start.teams)
        for place, factors in enumerate(self.pm):
            yield from (replace(plan, pm=_with(plan.pm, place, factor)) for factor in factors)
        for place, levels in enumerate(self.stock):
            yield from (
                replace(plan, stock=_with(plan.stock, place, n)) for n in _near(plan.stock[place], levels)
            )
        if is_free:
            yield from (replace(plan, teams=teams) for teams in self._teams_near(plan.teams))

    def _teams_near(self, teams: tuple[Teams, ...]) -> Iterator[tuple[Teams, ...]]:
        now, leaders = [each.total for each in teams], sorted({tied[0] for tied in self._tied})
        moves = [{g: size} for g in leaders for size in _near(now[g], self.sizes[g])]
        moves += [{a: now[a] + 1, b: now[b] - 1} for a in leaders for b in leaders if a != b and self._bounds]
        for move in moves:
            sizes = [move.get(tied[0], size) for tied, size in zip(self._tied, now, strict=True)]
            if self._allows(sizes) and all(size in self.sizes[g] for g, size in move.items()):
                yield tuple(self._nearest(g, size, teams[g]) for g, size in enumerate(sizes))
        for g, size in enumerate(now):
            splits = self._splits(g, size)
            for place in _near(splits.place_of(teams[g]), range(len(splits))):
                yield _with(teams, g, splits[place])


def listed(plans: Iterator[Plan], most: int = MOST_LISTED) -> list[Plan] | None:
    """None if there are too many."""
    found = list(islice(plans, most + 1))
    return found if len(found) <= most else None


def _tied_groups(study: Study) -> list[list[int]]:
    """For each group, those that must be of its size, itself among them."""
    tied, known = [{g} for g in range(len(study.groups))], positions(study.groups)
    for names in study.search.same_size:
        joined = set[int]().union(*(tied[known[fold(name)]] for name in names))
        tied = [joined if g in joined else own for g, own in enumerate(tied)]
    return [sorted(own) for own in tied]


def _wider(allowed: range, value: int, least: int, most: int) -> range:
    if len(allowed) < 2:
        return allowed
    low, high = allowed[0], allowed[-1]
    if value == high:
        return range(low, max(high, min(high + len(allowed), most)) + 1)
    return range(min(low, max(low - len(allowed), least)), high + 1) if value == low else allowed


def _clip(value: int, allowed: range) -> int:
    return min(max(value, allowed.start), max(allowed.stop - 1, allowed.start))


def _near(value: int, allowed: range) -> list[int]:
    """Long steps cross a wide range in a few moves."""
    steps = (value - 1, value + 1, value - 2, value + 2, value // 2, value // 4, 2 * value, allowed.start)
    return [step for step in dict.fromkeys(steps) if step in allowed and step != value]


def _with(values: tuple[Any, ...], place: int, value: Any) -> tuple[Any, ...]:
    return (*values[:place], value, *values[place + 1 :])
