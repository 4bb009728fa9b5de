"""The rows of the Gantt chart: which components and teams it shows, and in what order."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.resources import Group
from mso_pandapower.report.spans import WITH_TEAM, Span, lost_between, split_among_teams
from mso_pandapower.report.timeline import Timeline

MOST_COMPONENTS = 16
MOST_TEAMS = 12
# A storm has more rows, and so many of them are kept for paused jobs and for ties.
MOST_IN_STORM = 24
MOST_OF_A_SORT = 6


class Row(NamedTuple):
    name: str
    spans: list[Span]
    # Only a team's row has one.
    group: Group | None = None


def component_rows(result: Result, timeline: Timeline) -> tuple[list[Row], int]:
    """The rows of components and ties, and how many that did something are left out.

    A large system shows those that were out while output was low, or else longest.
    """
    spans_of = defaultdict[str, list[Span]](list)
    for span in timeline.spans:
        spans_of[span.name].append(span)
    components = [str(each.name) for each in result.study.components]
    ties = [name for name, spans in spans_of.items() if any(span.activity == "tie" for span in spans)]
    names = dict.fromkeys(components + ties)
    if len(components) <= MOST_COMPONENTS:
        return [Row(name, spans_of[name]) for name in names], 0

    def importance(name: str) -> tuple[float, float]:
        outages = [
            span
            for span in spans_of[name]
            if span.activity != "shutdown" and (span.is_out or span.job == "cm")
        ]
        starts, ends = [span.start for span in outages], [span.end for span in outages]
        lost = lost_between(timeline.missing, timeline.window[1], starts, ends)
        return sum(lost), sum(span.hours for span in outages)

    active = [name for name, spans in spans_of.items() if not all(span.is_incidental for span in spans)]
    if timeline.storm:
        shown = _through_storm(timeline, {name: spans_of[name] for name in active if name not in ties})
        shown += sorted(ties, key=importance, reverse=True)[:MOST_OF_A_SORT]
        return [Row(name, spans_of[name]) for name in shown], len(active) - len(shown)
    kept = set(sorted(active, key=importance, reverse=True)[:MOST_COMPONENTS])
    rows = [Row(name, spans_of[name]) for name in names if name in kept]
    return rows, len(active) - len(rows)


def _through_storm(timeline: Timeline, spans_of: dict[str, list[Span]]) -> list[str]:
    """In the order in which they went out. Of too many, an even sample keeps the shape of the queue."""
    assert timeline.storm
    since = {
        name: min(span.start for span in spans if not span.is_incidental) for name, spans in spans_of.items()
    }
    names = sorted(since, key=since.__getitem__)
    paused = [name for name in names if any(span.activity == "paused" for span in spans_of[name])]
    struck = {failure.name for failure in timeline.storm.failures}
    kept = set(paused[:MOST_OF_A_SORT])
    for wanted in (struck, set(names)):
        others = [name for name in names if name in wanted and name not in kept]
        count = min(len(others), MOST_IN_STORM - len(kept))
        kept.update(others[round(place)] for place in np.linspace(0, len(others) - 1, count))
    return [name for name in names if name in kept]


def team_rows(result: Result, timeline: Timeline) -> list[Row]:
    """Every team if they are few, and otherwise those that had work."""
    plan = result._plan
    groups = groups_under(result.study, plan.strategy)
    are_few = sum(teams.total for teams in plan.teams) <= MOST_TEAMS
    rows = []
    for group, teams in zip(groups, plan.teams, strict=True):
        work = [span for span in timeline.spans if span.group == group.name and span.activity in WITH_TEAM]
        # Shared teams are one pool that does any job.
        jobs = ("cm", "pm") if teams.dedicated else ("",)
        for job, count in zip(jobs, teams.counts, strict=True):
            work_by_team = split_among_teams([span for span in work if not job or span.pool == job])
            while are_few and len(work_by_team) < count:
                work_by_team.append([])
            title = f"{group.name} {job.upper()}" if len(groups) > 1 else f"{job.upper()} team"
            rows += [
                Row(f"{title.strip()} {number}", spans, group) for number, spans in enumerate(work_by_team, 1)
            ]
    return rows[: 3 * MOST_TEAMS]
