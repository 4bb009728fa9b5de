"""What a plan means for the histories, apart from its numbers of teams and its stock."""

from typing import NamedTuple

from mso_pandapower.model.plans import Plan, Policy, groups_under, policies_under
from mso_pandapower.model.study import Study


class GroupHours(NamedTuple):
    """When a group works under a strategy."""

    working_hours: str | None
    calls_out: bool
    pm_seasons: str | None


class Setup(NamedTuple):
    """What a plan means for the components and groups. Plans with equal ones have equal histories."""

    policies: tuple[Policy, ...]
    calendars: tuple[GroupHours, ...]
    unlimited: bool
    switching: bool

    @classmethod
    def of(cls, study: Study, plan: Plan) -> "Setup":
        groups = groups_under(study, plan.strategy)
        return cls(
            policies_under(study, plan),
            tuple(GroupHours(group.working_hours, group.calls_out, group.pm_seasons) for group in groups),
            plan.unlimited,
            plan.strategy.switching or not study.ties,
        )
