"""Weather, in which failures cluster and work may stop."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mso_pandapower.model import calendar
from mso_pandapower.model.components import TOTAL, Component
from mso_pandapower.model.spec import Number, Seasons, Time, about
from mso_pandapower.model.strategies import Named, Target


class Weather(Target, Named):
    """One kind of weather. It comes and goes whatever the other kinds do."""

    interval: Time = about("The calm from the end of one spell to the start of the next.", ...)
    duration: Time = about("The length of a spell.", ...)
    failure_factor: Annotated[Number, Field(ge=1)] = about(
        "While it lasts, the targets fail this many times as often as in calm weather.", ...
    )
    stops_work: bool = about("While it lasts, jobs on the targets pause and do not start.", False)
    seasons: Seasons | None = about('When it may begin, as in "Oct-Mar". By default all year.')

    @model_validator(mode="after")
    def _lets_time_pass(self) -> Self:
        for key in ("interval", "duration"):
            if not getattr(self, key).mean > 0:
                raise ValueError(f"{key} takes no time. Give its hours, more than 0.")
        return self

    @property
    def share_in_season(self) -> float:
        """Of the year."""
        seasons = calendar.seasons(self.seasons, leap=True)
        return seasons.hours_until(seasons.period) / seasons.period if seasons else 1.0

    @property
    def spells_an_hour(self) -> float:
        """In the long run. With seasons, this takes a cycle to be short beside a season."""
        return self.share_in_season / (self.interval.mean + self.duration.mean)

    @property
    def share_of_time(self) -> float:
        return self.spells_an_hour * self.duration.mean

    def extra_rates(self, component: Component) -> dict[int, float]:
        """The failures an hour that it adds to a target while it lasts, by the place of the mode.

        It acts on the component's own `failure`. One that has only `modes` gets it on each total one.
        """
        lives = {
            place: mode.failure.mean
            for place, mode in enumerate(component.failure_modes)
            if mode.failure and mode.failure.mean > 0 and mode.level == 0
        }
        if 0 in lives and component.failure_modes[0].name == TOTAL:
            lives = {0: lives[0]}
        return {place: (self.failure_factor - 1) / mean for place, mean in lives.items()}
