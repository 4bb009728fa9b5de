"""What maintenance draws on: groups of teams, and stores of spares."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import PlainSerializer, PlainValidator, model_validator

from mso_pandapower.model.spec import Amount, Count, Name, Seasons, Spec, Time, WorkingHours, about, fold


@dataclass(frozen=True)
class Teams:
    """Shared teams, or dedicated CM teams and PM teams."""

    counts: tuple[int] | tuple[int, int]

    def __str__(self) -> str:
        return "+".join(map(str, self.counts))

    @property
    def total(self) -> int:
        return sum(self.counts)

    @property
    def dedicated(self) -> bool:
        return len(self.counts) == 2


def parse_teams(given: Any) -> Teams:
    """From 3, "3", "2+1" or {"cm": 2, "pm": 1}."""
    if isinstance(given, Teams):
        return given
    text = str(given)
    if isinstance(given, Mapping) and given and {fold(key) for key in given} <= {"cm", "pm"}:
        counts = {fold(key): count for key, count in given.items()}
        text = f"{counts.get('cm', 0)}+{counts.get('pm', 0)}"
    elif isinstance(given, Real):
        text = text.removesuffix(".0")
    found = re.fullmatch(r"\s*(\d{1,6})\s*(?:\+\s*(\d{1,6})\s*)?", text)
    if not found:
        no_limit = " With one team for each component, no job waits." if fold(text) == "unlimited" else ""
        raise ValueError(
            f"{given!r} is not a number of teams. Give a whole number, or 2+1 for CM + PM teams.{no_limit}"
        )
    first, second = found.groups()
    if second:
        return Teams((int(first), int(second)))
    return Teams((int(first),))


def _plain_teams(teams: Teams) -> int | str:
    return str(teams) if teams.dedicated else teams.total


TeamCount = Annotated[Teams, PlainValidator(parse_teams), PlainSerializer(_plain_teams)]


class Group(Spec):
    """Teams with one wage, one queue and one calendar."""

    name: Name = about("Unique.", ...)
    teams: TeamCount | None = about(
        'Shared teams, or `{ cm = 2, pm = 1 }` ("2+1"). By default one a component.'
    )
    wage_per_hour: Amount = about("Paid for each team's working hours, busy or not.", 0.0)
    cost_per_job: Amount = about("Paid for each finished job.", 0.0)
    ranking: Literal["fcfs", "priority", "cm_first", "capacity_lost"] = about(
        "The order of its queue.", "fcfs"
    )
    min_teams: Count = about("The fewest teams that the search tries.", 1)
    max_teams: Count | None = about("The most teams that the search tries; by default one a component.")
    arrangement: Literal["shared", "dedicated", "both"] | None = about(
        "What the search tries; by default as `teams`."
    )
    working_hours: WorkingHours | None = about('As in "Mon-Fri 08:00-16:00". By default round the clock.')
    callout: bool | None = about("CM goes on outside working hours. By default, if it has a price.")
    callout_cost_per_hour: Amount | None = about("Paid for each team-hour outside working hours.")
    travel_time: Time | None = about("Team time before each start or resumption of a job.")
    pm_seasons: Seasons | None = about('When PM may start, as in "Apr-Jun; Sep 15 - Oct 31".')

    @model_validator(mode="after")
    def _has_bounds_in_order(self) -> Self:
        if self.max_teams is not None and self.max_teams < self.min_teams:
            raise ValueError(
                f"max_teams is below min_teams ({self.min_teams}). Raise it, or lower min_teams."
            )
        return self

    @property
    def calls_out(self) -> bool:
        """Whether its CM goes on outside working hours."""
        if self.callout is None:
            return self.callout_cost_per_hour is not None
        return self.callout


class Store(Spec):
    """Spares on the shelf, reordered one for one."""

    name: Name = about("Unique.", ...)
    stock: Count = about("The stock level that reordering keeps up.", 0)
    lead_time: Time = about("From order to delivery.", ...)
    holding_cost_per_hour: Amount = about("Paid for each spare on the shelf.", 0.0)
    min_stock: Count = about("The lowest level that the search tries.", 0)
    max_stock: Count | None = about("The highest level that the search tries. Without it, `stock` is fixed.")

    @model_validator(mode="after")
    def _has_bounds_in_order(self) -> Self:
        if (self.max_stock or 0) < self.min_stock:
            raise ValueError(
                f"max_stock is missing or below min_stock ({self.min_stock}). Give a higher one."
            )
        return self
