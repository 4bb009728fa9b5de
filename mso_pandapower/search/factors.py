"""The factors on PM and inspection intervals that a search may choose from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from mso_pandapower.model.choices import OFF, Choice
from mso_pandapower.model.plans import Plan, may_fall_due, policies
from mso_pandapower.model.study import Study


def factors_of(plan: Plan) -> tuple[float, ...]:
    return plan.pm + plan.inspection


class Factors:
    """The choices of PM and then those of inspection, as one list. The factors that `given` has are fixed."""

    def __init__(self, study: Study, given: Plan) -> None:
        self.choices = study.pm_choices + study.inspection_choices
        self._pm_count = len(study.pm_choices)
        self.options: list[tuple[float, ...]] = [(factor,) for factor in given.pm] or _pm_options(study)
        self.options += [(factor,) for factor in given.inspection] or [
            choice.factors for choice in study.inspection_choices
        ]

    def put(self, plan: Plan, factors: Sequence[float]) -> Plan:
        return replace(plan, pm=tuple(factors[: self._pm_count]), inspection=tuple(factors[self._pm_count :]))

    def every(self, plan: Plan) -> Iterator[Plan]:
        return (self.put(plan, factors) for factors in product(*self.options))

    def extremes(self, plan: Plan) -> list[Plan]:
        """With the most work, and with the least."""
        ends = dict.fromkeys([tuple(map(min, self.options)), tuple(map(max, self.options))])
        return [self.put(plan, factors) for factors in ends]

    def usual(self, plan: Plan) -> Plan:
        return self.put(plan, [1.0 if 1.0 in factors else factors[0] for factors in self.options])

    def neighbours(self, plan: Plan, for_each: bool) -> Iterator[Plan]:
        """The plans that differ in one factor: of a component's own choice, or else of a shared one."""
        now = factors_of(plan)
        for place, (choice, factors) in enumerate(zip(self.choices, self.options, strict=True)):
            if choice.is_own == for_each:
                yield from (self.put(plan, (*now[:place], each, *now[place + 1 :])) for each in factors)


def _pm_options(study: Study) -> list[tuple[float, ...]]:
    """PM that would not fall due in the mission is the same as none, and would only clutter the work list."""
    rules = (
        [policies(study, strategy) for strategy in study.strategies] if study.search.decides_for_each else []
    )

    def options_of(choice: Choice) -> tuple[float, ...]:
        if not (choice.is_own and OFF in choice.factors):
            return choice.factors
        (place,) = choice.components
        soonest = min(each[place].pm_interval_factor for each in rules)
        component = study.components[place]
        return tuple(
            each for each in choice.factors if each == OFF or may_fall_due(study, component, each * soonest)
        )

    return list(map(options_of, study.pm_choices))
