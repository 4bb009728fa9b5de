"""The plans that a search may choose from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, permutations, product
from typing import Any, NamedTuple

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.model.plans import Plan, find_strategy, make_plan, spelt_out
from mso_pandapower.model.resources import Teams
from mso_pandapower.model.spec import fold
from mso_pandapower.model.strategies import Strategy
from mso_pandapower.model.study import Study, positions
from mso_pandapower.search.factors import Factors
from mso_pandapower.search.splits import Splits, lazy_product

# The most plans in a race, and in an exhaustive search.
MOST_LISTED = 2000
MOST_EXHAUSTED = 20_000
MOST_STOCK = 1_000_000
# The plans of a ladder have so many teams and spares above the fewest.
RUNGS = (0, 1, 2, 3, 4, 5, 6, 8)


class _Narrowing(NamedTuple):
    """What the call fixed, as it was given. None leaves a decision to the search."""

    strategies: Sequence[str]
    teams: Any
    stock: Any
    pm: Any
    inspection: Any


class _SharedBound(NamedTuple):
    groups: Sequence[int]
    most_teams: int


class Space:
    """`teams`, `stock`, `pm` and `inspection` fix those decisions. `strategies` narrows the study's own list.

    A group is given by its place in the study, and its size is its number of teams.
    """

    def __init__(
        self,
        study: Study,
        strategies: Sequence[str] = (),
        teams: Any = None,
        stock: Any = None,
        pm: Any = None,
        inspection: Any = None,
    ) -> None:
        self.study = study
        self._narrowing = _Narrowing(strategies, teams, stock, pm, inspection)
        named = [find_strategy(study, name) for name in strategies or study.search.strategies]
        self.strategies = list({strategy.name: strategy for strategy in named or study.strategies}.values())
        # The study's own plan, but for what the call fixed.
        self._given = make_plan(study, teams=teams, stock=stock, pm=pm, inspection=inspection)
        self.current = make_plan(study, **dict(study.search.current)) if study.search.current else None
        self._fixed_teams = {
            strategy.name: make_plan(study, strategy.name, teams).teams
            for strategy in self.strategies
            if teams is not None or strategy.teams is not None
        }
        self._searches_teams = len(self._fixed_teams) < len(self.strategies)
        self.stock = self._stock_levels()
        self.factors = Factors(study, self._given)
        self._same_size = _same_size_groups(study)
        # One group for each set that must be of one size.
        self._independent = sorted({groups[0] for groups in self._same_size})
        self.sizes = [self._sizes_of(groups) for groups in self._same_size]
        self._least = tuple(sizes.start for sizes in self.sizes)
        self._bounds = list(self._shared_bounds())
        if self._searches_teams:
            self._insist_on_possible()

    @classmethod
    def narrowed(cls, study: Study, options: Sequence[str]) -> "Space":
        """The space whose `narrowing` these options are, but with every strategy."""
        given = {
            flag.removeprefix("--"): value for flag, value in zip(options[::2], options[1::2], strict=True)
        }
        return cls(study, (), *map(given.get, ("teams", "stock", "pm", "inspection")))

    @property
    def narrowing(self) -> list[str]:
        """The options of `mso optimize` that narrow a search to this space."""
        options = []
        if self._narrowing.strategies:
            for strategy in self.strategies:
                options += ["--strategy", strategy.name]
        spelt = self._given.decision_texts()
        for decision in ("teams", "stock", "pm", "inspection"):
            if spelt.get(decision) and getattr(self._narrowing, decision) is not None:
                options += [f"--{decision}", spelt[decision]]
        return options

    def _stock_levels(self) -> list[range]:
        levels = []
        for store, given in zip(self.study.stores, self._given.stock, strict=True):
            if self._narrowing.stock is not None or store.max_stock is None:
                levels.append(range(given, given + 1))
            else:
                levels.append(range(store.min_stock, store.max_stock + 1))
        return levels

    def _sizes_of(self, same_size: Sequence[int]) -> range:
        """Without `max_teams`, up to a team for each component."""
        groups = [self.study.groups[place] for place in same_size]
        least = max(group.min_teams for group in groups)
        caps = [group.max_teams for group in groups if group.max_teams is not None]
        most = min(caps) if caps else max(least, self._most_components(same_size))
        return range(least, most + 1)

    def _most_components(self, groups: Sequence[int]) -> int:
        return max(len(self.study.members[group]) for group in groups)

    def _shared_bounds(self) -> Iterator[_SharedBound]:
        study = self.study
        if study.search.max_total_teams is not None:
            yield _SharedBound(range(len(study.groups)), study.search.max_total_teams)
        # Two groups that vie for the same jobs can never have more teams at work than components.
        pairs: set[tuple[int, int]] = set()
        for crew in study.crews:
            for groups in crew:
                pairs.update(combinations(sorted(groups), 2))
        for first, second in pairs:
            members = study.members[first] | study.members[second]
            yield _SharedBound((first, second), max(len(members), self._least[first] + self._least[second]))

    def _insist_on_possible(self) -> None:
        for groups, sizes in zip(self._same_size, self.sizes, strict=True):
            if not sizes:
                raise InputError(
                    f"search, same_size: no size is within the min_teams and max_teams of all of "
                    f"{short_list(self.study.groups[group].name for group in groups)}. Widen their bounds."
                )
        if not self._allows(self._least):
            raise InputError(
                f"search, max_total_teams: {self.study.search.max_total_teams} is below the "
                f"{sum(self._least)} teams that the groups' min_teams call for. Raise it, or lower min_teams."
            )

    def _allows(self, sizes: Sequence[int]) -> bool:
        return all(sum(sizes[group] for group in bound.groups) <= bound.most_teams for bound in self._bounds)

    def _has_free_teams(self, strategy: Strategy) -> bool:
        return strategy.name not in self._fixed_teams

    def _size_combinations(self) -> Iterator[tuple[int, ...]]:
        """Counted up like an odometer. Larger sizes only ever break more bounds."""
        sizes = list(self._least)
        while True:
            yield tuple(sizes)
            for group in reversed(self._independent):
                self._resize(sizes, group, sizes[group] + 1)
                if sizes[group] in self.sizes[group] and self._allows(sizes):
                    break
                self._resize(sizes, group, self._least[group])
            else:
                return

    def _resize(self, sizes: list[int], group: int, size: int) -> None:
        for other in self._same_size[group]:
            sizes[other] = size

    def _splits(self, group: int, size: int) -> Splits:
        return Splits(self.study.groups[group], size)

    def _arranged_like(self, sizes: Sequence[int], like: Sequence[Teams]) -> tuple[Teams, ...]:
        """Teams of these sizes, split between CM and PM as nearly as may be like the others."""
        return tuple(self._splits(group, size).nearest(like[group]) for group, size in enumerate(sizes))

    def _teams(self, strategy: str) -> Iterator[tuple[Teams, ...]]:
        if strategy in self._fixed_teams:
            yield self._fixed_teams[strategy]
            return
        for sizes in self._size_combinations():
            yield from lazy_product([self._splits(group, size) for group, size in enumerate(sizes)])

    def with_resources(self, plan: Plan) -> Iterator[Plan]:
        """Every choice of teams and stock for a strategy."""
        for teams in self._teams(plan.strategy.name):
            yield from (
                replace(plan, teams=teams, stock=stock, unlimited=False) for stock in lazy_product(self.stock)
            )

    def lean_plans(self) -> Iterator[Plan]:
        """Every strategy with every choice of PM, with the fewest teams and the study's own stock."""
        return (plan for lean in self._lean_strategies() for plan in self.factors.every(lean))

    def _lean_strategies(self) -> list[Plan]:
        return [Plan(each, next(self._teams(each.name)), self._given.stock) for each in self.strategies]

    def plans(self) -> Iterator[Plan]:
        return (plan for lean in self.lean_plans() for plan in self.with_resources(lean))

    def leanest(self) -> list[Plan]:
        """Each strategy with the fewest teams, and with the most and the least PM."""
        return [plan for lean in self._lean_strategies() for plan in self.factors.extremes(lean)]

    def ladder(self, lean: Plan) -> list[Plan]:
        """From a lean plan up, with more teams and spares everywhere; under `widen`, past the bounds."""
        groups = len(self.sizes)
        plans = {}
        for ranges, rung in product(self._ladder_ranges(), RUNGS):
            levels = tuple(_clip(allowed.start + rung, allowed) for allowed in ranges)
            teams = self._arranged_like(levels[:groups], self._given.teams)
            plan = replace(
                lean, teams=self._fixed_teams.get(lean.strategy.name, teams), stock=levels[groups:]
            )
            plans[str(plan)] = plan
        return list(plans.values())

    def _ladder_ranges(self) -> list[list[range]]:
        """For each ladder, the range of every group and then of every store."""
        ranges = [*self.sizes, *self.stock]
        if not self.study.search.widen:
            return [ranges]
        floors = [1] * len(self.sizes) + [0] * len(self.stock)
        from_floor = []
        from_bound = []
        for floor, allowed in zip(floors, ranges, strict=True):
            is_fixed = len(allowed) < 2
            stop = allowed.stop + len(allowed)
            from_floor.append(allowed if is_fixed else range(min(floor, allowed.start), stop))
            from_bound.append(allowed if is_fixed else range(allowed.start, stop))
        return [from_floor, from_bound]

    def cheapest_step(self) -> float:
        """The price, for a mission, of one more team or spare. 0 if none that is searched has a price."""
        study = self.study
        prices = []
        for group, sizes in zip(study.groups, self.sizes, strict=True):
            if self._searches_teams and len(sizes) > 1:
                prices.append(group.wage_per_hour)
        for store, levels in zip(study.stores, self.stock, strict=True):
            if len(levels) > 1:
                prices.append(store.holding_cost_per_hour)
        return min(filter(None, prices), default=0.0) * study.options.hours

    def bounds_met_by(self, plan: Plan) -> Iterator[str]:
        """A winner on a bound that the user chose may only be held there by it."""
        met = [
            f"max_stock of {store.name}"
            for store, level, levels in zip(self.study.stores, plan.stock, self.stock, strict=True)
            if len(levels) > 1 and level == levels[-1]
        ]
        if self._has_free_teams(plan.strategy):
            met += self._team_bounds_met_by(plan)
        if met:
            bounds = short_list(met)
            yield f"The best plan is at a bound of the search: {bounds}. Wider bounds may hold a better one."

    def _team_bounds_met_by(self, plan: Plan) -> Iterator[str]:
        study = self.study
        for group, teams, members in zip(study.groups, plan.teams, study.members, strict=True):
            # Equal bounds fix the size, but 1 is the lower bound of a group that gives none.
            is_fixed = group.min_teams == group.max_teams and group.min_teams != 1
            if teams.total == group.max_teams and teams.total < len(members) and not is_fixed:
                yield f"max_teams of {group.name}"
            if teams.total == group.min_teams and teams.total > 1 and group.min_teams != group.max_teams:
                yield f"min_teams of {group.name}"
        if sum(teams.total for teams in plan.teams) == study.search.max_total_teams:
            yield "max_total_teams"

    def widened(self, plan: Plan) -> "Space | None":
        """With each range that the plan ends about doubled. A fixed size and `max_total_teams` stay."""
        study = self.study
        stores = list(study.stores)
        for place, levels in enumerate(self.stock):
            wider = _wider(levels, plan.stock[place], 0, MOST_STOCK)
            if wider != levels:
                stores[place] = stores[place].changed("", min_stock=wider[0], max_stock=wider[-1])
        groups = list(study.groups)
        if self._has_free_teams(plan.strategy):
            for place, sizes in enumerate(self.sizes):
                wider = _wider(
                    sizes, plan.teams[place].total, 1, self._most_components(self._same_size[place])
                )
                if wider != sizes:
                    groups[place] = groups[place].changed("", min_teams=wider[0], max_teams=wider[-1])
        if tuple(stores) == study.stores and tuple(groups) == study.groups:
            return None
        return Space(replace(study, stores=tuple(stores), groups=tuple(groups)), *self._narrowing)

    def admits(self, plan: Plan) -> bool:
        """Whether a plan from outside the bounds keeps to what the call fixed, and to the cap on teams."""
        fixed, plan = self._narrowing, spelt_out(self.study, plan)
        cap = self.study.search.max_total_teams
        return (
            (not fixed.strategies or plan.strategy in self.strategies)
            and (fixed.teams is None or plan.teams == self._given.teams)
            and (fixed.stock is None or plan.stock == self._given.stock)
            and self._given.pm in ((), plan.pm)
            and self._given.inspection in ((), plan.inspection)
            and (cap is None or sum(each.total for each in plan.teams) <= cap)
        )

    def starts(self) -> list[Plan]:
        """Each strategy, with the allowed plan that is nearest to the study's own."""
        sizes = [
            _clip(self._given.teams[groups[0]].total, allowed)
            for groups, allowed in zip(self._same_size, self.sizes, strict=True)
        ]
        while self._searches_teams and not self._allows(sizes):
            largest = max(range(len(sizes)), key=lambda group: sizes[group] - self._least[group])
            self._resize(sizes, largest, sizes[largest] - 1)
        teams = self._arranged_like(sizes, self._given.teams)
        stock = tuple(map(_clip, self._given.stock, self.stock))
        plans = [Plan(each, self._fixed_teams.get(each.name, teams), stock) for each in self.strategies]
        return list(map(self.factors.usual, plans))

    def neighbours(self, plan: Plan, with_assets: bool = True) -> Iterator[Plan]:
        """The plans that differ in one decision, or by a team moved between groups."""
        is_free = self._has_free_teams(plan.strategy)
        for start in self.starts():
            keeps_teams = is_free and self._has_free_teams(start.strategy)
            yield replace(plan, strategy=start.strategy, teams=plan.teams if keeps_teams else start.teams)
        yield from self.factors.neighbours(plan, for_each=False)
        if with_assets:
            yield from self.factors.neighbours(plan, for_each=True)
        for place, levels in enumerate(self.stock):
            for level in _near(plan.stock[place], levels):
                yield replace(plan, stock=_with(plan.stock, place, level))
        if is_free:
            for teams in self._teams_near(plan.teams):
                yield replace(plan, teams=teams)

    def _teams_near(self, teams: tuple[Teams, ...]) -> Iterator[tuple[Teams, ...]]:
        now = [each.total for each in teams]
        # A move gives the new sizes of the groups that it changes.
        moves = [
            {group: size} for group in self._independent for size in _near(now[group], self.sizes[group])
        ]
        if self._bounds:
            for taker, giver in permutations(self._independent, 2):
                moves.append({taker: now[taker] + 1, giver: now[giver] - 1})
        for move in moves:
            sizes = [move.get(groups[0], size) for groups, size in zip(self._same_size, now, strict=True)]
            if self._allows(sizes) and all(size in self.sizes[group] for group, size in move.items()):
                yield self._arranged_like(sizes, teams)
        for group, size in enumerate(now):
            splits = self._splits(group, size)
            for place in _near(splits.place_of(teams[group]), range(len(splits))):
                yield _with(teams, group, splits[place])


def listed(plans: Iterator[Plan], most: int = MOST_LISTED) -> list[Plan] | None:
    """None if there are too many."""
    found = list(islice(plans, most + 1))
    return found if len(found) <= most else None


def _same_size_groups(study: Study) -> list[list[int]]:
    """For each group, those that must be of its size, itself among them."""
    places = positions(study.groups)
    same_size = [{group} for group in range(len(study.groups))]
    for names in study.search.same_size:
        joined: set[int] = set()
        for name in names:
            joined |= same_size[places[fold(name)]]
        for group in joined:
            same_size[group] = joined
    return [sorted(groups) for groups in same_size]


def _wider(allowed: range, value: int, least: int, most: int) -> range:
    """About doubled at the end at which the value lies, but not beyond `least` and `most`."""
    if len(allowed) < 2:
        return allowed
    low, high = allowed[0], allowed[-1]
    if value == high:
        return range(low, max(high, min(high + len(allowed), most)) + 1)
    if value == low:
        return range(min(low, max(low - len(allowed), least)), high + 1)
    return allowed


def _clip(value: int, allowed: range) -> int:
    return min(max(value, allowed.start), max(allowed.stop - 1, allowed.start))


def _near(value: int, allowed: range) -> list[int]:
    """Long steps cross a wide range in a few moves."""
    steps = (value - 1, value + 1, value - 2, value + 2, value // 2, value // 4, 2 * value, allowed.start)
    return [step for step in dict.fromkeys(steps) if step in allowed and step != value]


def _with(values: tuple[Any, ...], place: int, value: Any) -> tuple[Any, ...]:
    return (*values[:place], value, *values[place + 1 :])
