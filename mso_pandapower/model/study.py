"""A study: a network, its components and everything that can be decided about them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from mso_pandapower.model.choices import Choice, choices_of
from mso_pandapower.model.clock import Clock
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.mission_start import MissionStart, start_mission
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import Amount, Positive, Spec, StartDate, about, fold
from mso_pandapower.model.steps import Steps, steps_of
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.strategies import Search, Strategy, Target, paper_strategies
from mso_pandapower.model.time_series import TimeSeries
from mso_pandapower.model.weather import Weather

FlowModel = Literal["dc", "transport", "copperplate"]
Sampling = Literal["auto", "plain"]
DemandMethod = Literal["chronological", "peak"]


def _as_share_a_year(rate: float) -> float:
    if rate >= 1:
        raise ValueError(f"{rate:g} would be {100 * rate:g}% a year. Give a share, like 0.04 for 4%.")
    return rate


class Options(Spec):
    """The single values of a study, whichever section of its file they stand in."""

    name: str | None = about("A title for reports.")
    flow: FlowModel = about("The load flow of a net.", "dc")
    hours: Annotated[Positive, Field(le=1e9)] = about("The length of the mission.", 8760.0)
    start_date: StartDate | None = about(
        "The date of hour 0, like `2024-10-01`. By default the profile's first, or a Monday, 1 January."
    )
    warmup_hours: Annotated[Amount, Field(le=1e9)] | None = about(
        "Simulated before hour 0 and not counted. By default 0, or what a steady start needs."
    )
    start: Literal["new", "steady"] = about("All new, or each in its long-run state and age.", "new")
    sampling: Sampling = about("Boost rare outages where that pays, or never.", "auto")
    ac_check: bool = about("Have `runpp` solve the outage states that last longest.", False)
    method: DemandMethod = about("How lost energy is found under a profile.", "chronological")
    lost_energy_per_mwh: Amount | None = about(
        "The price of lost output; `lost_output_per_unit` for a graph."
    )
    discount_rate: Annotated[Amount, AfterValidator(_as_share_a_year)] | None = about(
        "A year, like 0.04. Losses are then present values. By default nothing is discounted."
    )
    currency: str = about("Printed before amounts of money.", "")


class Crews(NamedTuple):
    """The groups that may do a component's jobs, as positions in `Study.groups`, in the order to try them."""

    cm: tuple[int, ...]
    pm: tuple[int, ...]

    def includes(self, group: int) -> bool:
        return group in self.cm or group in self.pm


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `simulate` and `optimize` work on. `load_study` makes one; its fields are not public."""

    network: Any
    components: tuple[Component, ...]
    groups: tuple[Group, ...] = ()
    stores: tuple[Store, ...] = ()
    ties: tuple[Tie, ...] = ()
    strategies: tuple[Strategy, ...] = field(default_factory=paper_strategies)
    search: Search = field(default_factory=Search)
    options: Options = field(default_factory=Options)
    profile: Profile = CONSTANT
    protection: Protection | None = None
    weather: tuple[Weather, ...] = ()
    sectors: tuple[Sector, ...] = ()
    # The warm-up in `options`, if a run chose it. The next run must choose its own.
    automatic_warmup: float | None = None
    # The warnings given while it was read. Every result of it repeats them.
    notes: tuple[str, ...] = ()
    # The files that it was read from. No output may replace one.
    inputs: tuple[Path, ...] = ()
    series: TimeSeries | None = None
    storage_units: tuple[StorageUnit, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<{self.options.name or 'Study'}: {len(self.components)} components, {len(self.groups)} groups, "
            f"{len(self.strategies)} strategies, {self.options.hours:g} hours>"
        )

    @property
    def is_graph(self) -> bool:
        return isinstance(self.network, Graph)

    @property
    def is_stepwise(self) -> bool:
        """With time series or storage, one load scale no longer tells what a state sheds."""
        return self.series is not None or bool(self.storage_units)

    @property
    def leading_profile(self) -> Profile:
        """That which sets the calendar: the rows of the time series, unless only the profile has dates."""
        if self.series and (self.series.dates or not self.profile.dates):
            return self.series.row_numbers
        return self.profile

    def _started(self, profile: Profile, start_date: str | None) -> MissionStart:
        return start_mission(profile, start_date, self.options.warmup_hours or 0.0, self.options.hours)

    @cached_property
    def mission_start(self) -> MissionStart:
        return self._started(self.leading_profile, self.options.start_date)

    @property
    def clock(self) -> Clock:
        return self.mission_start.clock

    @cached_property
    def profile_start(self) -> MissionStart:
        """Beside a time series with dates, the profile starts on the same date."""
        if self.leading_profile is self.profile:
            return self.mission_start
        start = self.clock.start
        return self._started(self.profile, start.isoformat(" ") if start else None)

    @property
    def mission_profile(self) -> Profile:
        """The profile from hour 0 on. `profile` is as it was given."""
        return self.profile_start.profile

    @cached_property
    def steps(self) -> Steps:
        """For a study that `is_stepwise`."""
        rows = (
            self._started(self.series.row_numbers, self.options.start_date).profile if self.series else None
        )
        return steps_of(self.series, rows, self.mission_profile, self.options.hours)

    def columns_of(self, loads: Iterable[tuple[str, int]]) -> list[int]:
        """For each load, by its table and row: the column of `steps` that it follows."""
        uses, last = (self.series.uses, len(self.series.names)) if self.series else ({}, 0)
        return [uses.get(key, last) for key in loads]

    @cached_property
    def peak_factors(self) -> np.ndarray:
        """The highest factor in each column of `steps`."""
        return np.r_[self.series.factors.max(axis=0) if self.series else [], self.profile.peak]

    def peaks_of(self, loads: Iterable[tuple[str, int]]) -> np.ndarray:
        """The factor on each of these loads that gives the reference demand."""
        return np.asarray(self.peak_factors[self.columns_of(loads)])

    def group_names(self, given: Sequence[str]) -> list[str]:
        """A table's cell may list several groups, unless it is one group's whole name."""
        known = positions(self.groups)
        names: list[str] = []
        for cell in given:
            names += [cell] if fold(cell) in known else re.split("[,;|]", cell)
        return [name.strip() for name in names if name.strip()]

    @cached_property
    def crews(self) -> tuple[Crews, ...]:
        """For each component, the groups that do its CM and those that do its PM."""
        known = positions(self.groups)

        def find(names: Sequence[str]) -> tuple[int, ...]:
            return tuple(dict.fromkeys(known[fold(name)] for name in self.group_names(names)))

        return tuple(
            Crews(
                cm=find(component.cm_group or component.group),
                pm=find(component.pm_group or component.group) if component.pm_duration else (),
            )
            for component in self.components
        )

    @cached_property
    def members(self) -> tuple[frozenset[int], ...]:
        """For each group, the positions of the components that it may work on."""
        return tuple(
            frozenset(position for position, groups in enumerate(self.crews) if groups.includes(group))
            for group in range(len(self.groups))
        )

    @cached_property
    def inspected(self) -> tuple[int, ...]:
        """The positions of the components that have inspections."""
        return tuple(place for place, each in enumerate(self.components) if each.inspection_interval)

    @cached_property
    def pm_choices(self) -> tuple[Choice, ...]:
        return tuple(choices_of(self.search.pm, "pm_interval", self.components, self.targeted))

    @cached_property
    def inspection_choices(self) -> tuple[Choice, ...]:
        return tuple(
            choices_of(self.search.inspection, "inspection_interval", self.components, self.targeted)
        )

    @property
    def keeps_years(self) -> bool:
        """Whether every run keeps accounts by year. They cost time, so other studies get them on request."""
        return self.options.discount_rate is not None or self.search.has_caps or self.search.decides_for_each

    @property
    def keeps_assets(self) -> bool:
        """Whether every run keeps each component's own accounts."""
        return self.keeps_years and bool(self.search.pm or self.search.inspection)

    def with_years(self) -> "Study":
        """The same histories, with accounts by year."""
        if self.keeps_years:
            return self
        return replace(self, options=self.options.changed("", discount_rate=0.0))

    @property
    def is_protected(self) -> bool:
        """On a copper plate, where switches do not matter, neither does protection."""
        return self.protection is not None and self.options.flow != "copperplate"

    @property
    def splits_loads(self) -> bool:
        """Whether its method for demand says which loads are shed."""
        return self.options.method == "chronological" or self.profile.is_constant

    @cached_property
    def weather_rates(self) -> tuple[dict[int, float], ...]:
        """For each component, the failures an hour that weather adds in the long run, by their mode."""
        rates: tuple[dict[int, float], ...] = tuple({} for _ in self.components)
        for weather in self.weather:
            share = weather.share_of_time
            for position in self.targeted(weather):
                for mode, rate in weather.extra_rates(self.components[position]).items():
                    rates[position][mode] = rates[position].get(mode, 0.0) + share * rate
        return rates

    def targeted(self, target: Target) -> list[int]:
        """The positions of the components that a rule, a PM choice or a kind of weather applies to."""
        if not (target.groups or target.kinds or target.components):
            return list(range(len(self.components)))
        in_groups: set[int] = set()
        for name in target.groups:
            in_groups |= self.members[positions(self.groups)[fold(name)]]
        kinds = set(map(fold, target.kinds))
        names = set(map(fold, target.components))
        return [
            position
            for position, component in enumerate(self.components)
            if position in in_groups
            or fold(component.name) in names
            or component.element in kinds
            or (component.kind and fold(component.kind) in kinds)
        ]


def positions(named: Iterable[Any]) -> dict[str, int]:
    """The position of each part, by its folded name."""
    return {fold(each.name): position for position, each in enumerate(named)}
