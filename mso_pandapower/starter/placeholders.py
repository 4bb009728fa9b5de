"""Fills in what a study needs to run on a bare net, with comments that tell its user what to replace."""

import math
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.bundled.catalogue import typical_profile
from mso_pandapower.io.studies.builder import build_component, problems_in_net
from mso_pandapower.io.studies.elements import ElementFinder
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.study_files.schema import TOP
from mso_pandapower.model.calendar import WEEK, YEAR
from mso_pandapower.model.components import Component
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.starter.distribution import add_switching, examples
from mso_pandapower.starter.feeders import is_distribution
from mso_pandapower.starter.time_series import loads_follow_series
from mso_pandapower.starter.typical_data import typical_components

# The search begins with at most this many sizes for each group.
_TEAM_SIZES_TRIED = 7
# It tries up to this many teams at least, if the group has as many components.
_LEAST_MAX_TEAMS = 3
_GROUP_PRICES = {"wage_per_hour": 50, "cost_per_job": 500}
_OPTIONS = {"start": "steady", "lost_energy_per_mwh": 5000}
_WEEKS_A_YEAR = 52
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_COMMENTS = {
    TOP: "The outage data in components.csv come from test systems. Replace them with your own records,\n"
    "and change a row's source when you have: results carry a warning while it starts with 'typical'.",
    "demand": "A placeholder: the IEEE RTS-79 load shape, with the net's own loads as the annual peak.",
    "costs": "A placeholder with no source. Put in your own value of lost load.",
    "groups": "The prices are placeholders with no source. Teams are paid round the clock.\n"
    "The search begins with min_teams to max_teams.",
    "search": "A best plan on a bound of teams or stock widens it. Set this to false to hold the bounds.",
    "strategies": "Strategies differ once components have PM (the columns pm_interval and pm_duration).\n"
    "Then add your own, or delete this one to compare the six of George-Williams and Patelli.",
}
_TIES_COMMENT = (
    "The net has open switches. If they are closed to restore supply, take the # off these lines:\n"
    "[[ties]]\nall_open = true\nswitching_time = 1"
)


class Placeholders(NamedTuple):
    """What the study files show beyond the study itself."""

    # The rows of the table of components, each with a note that describes its element.
    rows: list[dict[str, Any]]
    # The comment above each section of the study file.
    comments: dict[str, str]


def add_placeholders(raw: RawStudy, title: str) -> Placeholders:
    """Add to the raw study what it lacks."""
    net = raw.network
    if problems := problems_in_net(net):
        raise InputError(*(f"{raw.where}, {problem}" for problem in problems))
    has_feeders = is_distribution(net)
    comments = _comments(raw, has_feeders)
    elements = ElementFinder(net)
    # The typical rates are per calendar year.
    rows: list[dict[str, Any]] = [
        row | {"ages_in_shutdown": True, "source": f"typical: {row['source']}"}
        for row in typical_components(net, is_distribution=has_feeders)
    ]
    raw.components = [RawEntry(f"{raw.where}, {row['element']} {row['index']}", row) for row in rows]
    _add_missing_groups(raw, elements)
    if has_feeders:
        comments |= add_switching(raw) | examples(raw)
    # Customer indices are quoted for a calendar year. The typical profile has 52 weeks.
    hours: float = YEAR if has_feeders else _WEEKS_A_YEAR * WEEK
    # A shorter series, such as a typical day, repeats.
    if (
        raw.series
        and (series_hours := len(raw.series.values) * raw.series.step_hours) >= _WEEKS_A_YEAR * WEEK
    ):
        hours = series_hours
    # These come first, so that any options on the net override them.
    raw.options.insert(0, RawEntry(raw.where, {"name": title, "hours": hours, **_OPTIONS}))
    if not raw.strategies:
        raw.strategies = [RawEntry(raw.where, {"name": "repair"})]
    raw.search = raw.search.with_keys({"widen": True, **raw.search.keys})
    if raw.profile is CONSTANT and not loads_follow_series(raw):
        raw.profile = Profile.of(np.resize(typical_profile().scale, int(hours)))
    noted_rows = [row | {"note": _name_and_buses(elements, row["element"], row["index"])} for row in rows]
    return Placeholders(noted_rows, comments)


def _comments(raw: RawStudy, has_feeders: bool) -> dict[str, str]:
    """The comments that suit the study as it came, before anything is added."""
    comments = dict(_COMMENTS)
    if raw.profile is not CONSTANT or loads_follow_series(raw):
        del comments["demand"]
    if not has_feeders and not raw.ties and raw.network.switch.closed.eq(False).any():
        comments["ties"] = _TIES_COMMENT
    return comments


def _add_missing_groups(raw: RawStudy, elements: ElementFinder) -> None:
    components = [build_component(entry, elements) for entry in raw.components]
    for name in dict.fromkeys(name for component in components for name in component.group):
        if all(group.get("name") != name for group in raw.groups):
            members = [component for component in components if component.group == (name,)]
            raw.groups.append(RawEntry(name, {"name": name, **_team_sizes(members), **_GROUP_PRICES}))


def _team_sizes(members: list[Component]) -> dict[str, int]:
    """The teams that would be busy on average, plus two standard deviations, and bounds around that."""
    down_to_up = [(each.failures_per_year or 0) * (each.repair_hours or 0) / YEAR for each in members]
    mean_busy = sum(ratio / (1 + ratio) for ratio in down_to_up)
    enough = math.ceil(mean_busy + 2 * math.sqrt(mean_busy))
    teams = min(max(enough, 1), len(members))
    max_teams = min(max(teams + 1, _LEAST_MAX_TEAMS), len(members))
    min_teams = max(max_teams - _TEAM_SIZES_TRIED + 1, 1)
    return {"teams": teams, "min_teams": min_teams, "max_teams": max_teams}


def _name_and_buses(elements: ElementFinder, element: str, index: int) -> str:
    table = elements.network[element]
    buses = " to ".join(str(table.at[index, column]) for column in _BUS_COLUMNS if column in table)
    name = elements.names(element)[index]
    return f"{name}, bus {buses}" if name else f"bus {buses}"
