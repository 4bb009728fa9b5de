"""Describe a study on a pandapower net. Each function fills an `mso_*` table, or changes nothing.

The keywords are the keys of a study file, which docs/study-file.md lists with their defaults. Times are
hours: a number, text like "Wb(1000, 1.5)", or a frozen `scipy.stats` distribution.
"""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np

from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.mso_tables import editing
from mso_pandapower.model.components import TieElement
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import OnSuspension, When
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import DemandMethod, FlowModel, Options, Sampling
from mso_pandapower.model.weather import Weather


class FrozenDistribution(Protocol):
    def ppf(self, q: Any, /) -> Any: ...


class RandomVariable(Protocol):
    """One of scipy's newer distributions, such as `scipy.stats.Normal(mu=10, sigma=2)`."""

    def icdf(self, p: Any, /) -> Any: ...


class Column(Protocol):
    """An array or a pandas Series."""

    def __array__(self) -> np.ndarray: ...


Value = TypeVar("Value")
Net: TypeAlias = Any
Time: TypeAlias = float | str | Sequence[float] | FrozenDistribution | RandomVariable
Names: TypeAlias = str | Sequence[str]
Tables: TypeAlias = Sequence[Mapping[str, Any]]
Each: TypeAlias = Value | Sequence[Value] | Column


def given_cells(arguments: dict[str, Any], *left_out: str) -> dict[str, Any]:
    """The arguments of a call that become cells of a table."""
    skipped = ("net", *left_out)
    return {key: value for key, value in arguments.items() if value is not None and key not in skipped}


@in_turn()
def create_component(
    net: Net,
    element: str,
    index: int | None = None,
    *,
    element_name: str | None = None,
    circuit: int | None = None,
    name: str | None = None,
    kind: str | None = None,
    group: Names | None = None,
    cm_group: Names | None = None,
    pm_group: Names | None = None,
    failure: Time | None = None,
    failures_per_year: float | None = None,
    failures_per_km_year: float | None = None,
    diagnosis: Time | None = None,
    repair: Time | None = None,
    repair_hours: float | None = None,
    cm_spare_probability: float | None = None,
    fault: bool | None = None,
    modes: Tables | None = None,
    pm_interval: Time | None = None,
    pm_duration: Time | None = None,
    pm_spare_probability: float | None = None,
    pm_fraction_before_spare: float | None = None,
    warning_time: Time | None = None,
    inspection_interval: float | None = None,
    detection_probability: float | None = None,
    inspection_duration: Time | None = None,
    inspection_cost: float | None = None,
    spare_delay: Time | None = None,
    store: str | None = None,
    cm_cost_per_hour: float | None = None,
    pm_cost_per_hour: float | None = None,
    cm_spare_cost: float | None = None,
    pm_spare_cost: float | None = None,
    min_load: float | None = None,
    ages_in_shutdown: bool | None = None,
    priority: float | None = None,
    pm_when: When | None = None,
    cm_when: When | None = None,
    on_suspension: OnSuspension | None = None,
    cm_restoration: float | None = None,
    pm_restoration: float | None = None,
    initial_age: float | None = None,
    hours_since_pm: float | None = None,
    planned_outages: str | None = None,
    rate_factor_low: float | None = None,
    rate_factor_high: float | None = None,
    source: str | None = None,
) -> int:
    """Let one element fail and be maintained. Returns the new row of `net.mso_component`.

    `element` is a table of the net, such as "line" or "gen", and `index` or `element_name` picks its row.
    `circuit` picks one of a line's or trafo's `parallel` circuits, from 1; without it they all fail together.
    Give one of `failure`, `failures_per_year` and `failures_per_km_year`, and one of `repair` and
    `repair_hours`. A list of times is a sample of observed ones. `modes` adds partial failures, like
    `[{"name": "derated", "level": 0.5, "failure": "Exp(900)", "repair": 20}]`.
    """
    return editing.add_components(net, [given_cells(locals())], "create_component")[0]


@in_turn()
def create_components(
    net: Net,
    element: str,
    indices: Iterable[int],
    *,
    circuit: Each[int] | None = None,
    name: Each[str] | None = None,
    kind: Each[str] | None = None,
    group: Each[str] | None = None,
    cm_group: Each[str] | None = None,
    pm_group: Each[str] | None = None,
    failure: Each[Time] | None = None,
    failures_per_year: Each[float] | None = None,
    failures_per_km_year: Each[float] | None = None,
    diagnosis: Each[Time] | None = None,
    repair: Each[Time] | None = None,
    repair_hours: Each[float] | None = None,
    cm_spare_probability: Each[float] | None = None,
    fault: Each[bool] | None = None,
    modes: Tables | None = None,
    pm_interval: Each[Time] | None = None,
    pm_duration: Each[Time] | None = None,
    pm_spare_probability: Each[float] | None = None,
    pm_fraction_before_spare: Each[float] | None = None,
    warning_time: Each[Time] | None = None,
    inspection_interval: Each[float] | None = None,
    detection_probability: Each[float] | None = None,
    inspection_duration: Each[Time] | None = None,
    inspection_cost: Each[float] | None = None,
    spare_delay: Each[Time] | None = None,
    store: Each[str] | None = None,
    cm_cost_per_hour: Each[float] | None = None,
    pm_cost_per_hour: Each[float] | None = None,
    cm_spare_cost: Each[float] | None = None,
    pm_spare_cost: Each[float] | None = None,
    min_load: Each[float] | None = None,
    ages_in_shutdown: Each[bool] | None = None,
    priority: Each[float] | None = None,
    pm_when: Each[When] | None = None,
    cm_when: Each[When] | None = None,
    on_suspension: Each[OnSuspension] | None = None,
    cm_restoration: Each[float] | None = None,
    pm_restoration: Each[float] | None = None,
    initial_age: Each[float] | None = None,
    hours_since_pm: Each[float] | None = None,
    planned_outages: Each[str] | None = None,
    rate_factor_low: Each[float] | None = None,
    rate_factor_high: Each[float] | None = None,
    source: Each[str] | None = None,
) -> list[int]:
    """`create_component` for many rows of one table. Returns the new rows of `net.mso_component`.

    A single value holds for all. A list or an array has a value for each element, and a Series is matched
    by its index. So write observed times as "Empirical(4, 8, 30)", and several groups for one component
    as "north, south". `modes` are the same for all. To let parallel circuits fail one by one, repeat the
    index: `create_components(net, "line", [3, 3], circuit=[1, 2], ...)`.
    """
    rows = editing.keys_per_element(given_cells(locals(), "indices"), indices, "create_components")
    return editing.add_components(net, rows, "create_components")


@in_turn()
def create_group(
    net: Net,
    name: str,
    teams: int | str | Mapping[str, int] | None = None,
    *,
    wage_per_hour: float | None = None,
    cost_per_job: float | None = None,
    ranking: Literal["fcfs", "priority", "cm_first", "capacity_lost"] | None = None,
    min_teams: int | None = None,
    max_teams: int | None = None,
    arrangement: Literal["shared", "dedicated", "both"] | None = None,
    working_hours: str | None = None,
    callout: bool | None = None,
    callout_cost_per_hour: float | None = None,
    travel_time: Time | None = None,
    pm_seasons: str | None = None,
) -> int:
    """Add teams with one wage, queue and calendar. Returns the new row of `net.mso_group`.

    `teams` is a number of shared teams, or "2+1" for two that do CM and one that does PM. The search
    tries from `min_teams` to `max_teams`.
    """
    return editing.add_named(net, Group, given_cells(locals()), "create_group")


@in_turn()
def create_store(
    net: Net,
    name: str,
    *,
    lead_time: Time,
    stock: int | None = None,
    holding_cost_per_hour: float | None = None,
    min_stock: int | None = None,
    max_stock: int | None = None,
) -> int:
    """Add a store of spares for the components that name it. Returns the new row of `net.mso_store`.

    With `max_stock`, the search chooses the stock level.
    """
    return editing.add_named(net, Store, given_cells(locals()), "create_store")


@in_turn()
def create_strategy(
    net: Net,
    name: str,
    *,
    pm_when: When | None = None,
    cm_when: When | None = None,
    on_suspension: OnSuspension | None = None,
    pm: bool | None = None,
    cm: bool | None = None,
    pm_interval_factor: float | None = None,
    opportunistic_pm: float | None = None,
    preempt: bool | None = None,
    working_hours: str | None = None,
    callout: bool | None = None,
    pm_seasons: str | None = None,
    switching: bool | None = None,
    teams: int | str | Sequence[int | str] | None = None,
    rules: Tables | None = None,
    inspection: bool | None = None,
    inspection_interval_factor: float | None = None,
) -> int:
    """Add a strategy. Returns the new row of `net.mso_strategy`; a net with none has the paper's six.

    `rules` hold settings for some components only, like `[{"kinds": ["line"], "pm": False}]`.
    """
    return editing.add_named(net, Strategy, given_cells(locals()), "create_strategy")


@in_turn()
def create_tie(
    net: Net,
    index: int | None = None,
    *,
    switching_time: Time,
    element_name: str | None = None,
    element: TieElement = "switch",
) -> int:
    """Let an open switch be closed to restore load. Returns the new row of `net.mso_tie`.

    With `element="line"`, the tie is a line that is out of service.
    """
    return editing.add_ties(net, [given_cells(locals())], "create_tie")[0]


@in_turn()
def create_ties(
    net: Net,
    indices: Iterable[int] | None = None,
    *,
    switching_time: Each[Time],
    element: TieElement = "switch",
) -> list[int]:
    """`create_tie` for many: by default, each open switch, or line out of service, that is no tie yet."""
    indices = editing.possible_ties(net, element, "create_ties") if indices is None else indices
    rows = editing.keys_per_element(given_cells(locals(), "indices"), indices, "create_ties")
    return editing.add_ties(net, rows, "create_ties")


@in_turn()
def set_protection(
    net: Net,
    switching_time: Time = 1,
    breakers: int | Iterable[int] = (),
    remote: int | Iterable[int] = (),
    remote_time: Time | None = None,
    stuck_probability: float | Mapping[str, float] = 0,
) -> None:
    """Let a fault trip its zone for `switching_time`. Each call replaces the whole protection.

    `breakers` and `remote` are rows of `net.switch`. A switch is also a breaker if its `type` begins with
    "CB" or "fuse", or if one of pandapower's protection devices sits on it. Remote switches open after
    `remote_time`. `stuck_probability` is the chance that a breaker fails to open, or one for each type, like
    `{"fuse": 0.1}`. `del net["mso_protection"]` switches protection off.
    """
    editing.replace_protection(net, given_cells(locals()), "set_protection")


@in_turn()
def create_weather(
    net: Net,
    name: str,
    *,
    interval: Time,
    duration: Time,
    failure_factor: float,
    stops_work: bool = False,
    seasons: str | None = None,
    kinds: Names | None = None,
    groups: Names | None = None,
    components: Names | None = None,
) -> int:
    """Add a kind of weather, in which failures cluster. Returns the new row of `net.mso_weather`.

    It is calm for `interval`, and then for `duration` the targets fail `failure_factor` times as often.
    `kinds`, `groups` and `components` choose them as in a rule; by default they are all components.
    """
    return editing.add_named(net, Weather, given_cells(locals()), "create_weather")


@in_turn()
def create_sector(
    net: Net, name: str, cost_per_kw: Mapping[float, float] | Sequence[Sequence[float]] | Column
) -> int:
    """Add a damage function for the loads that name it. Returns the new row of `net.mso_sector`.

    `cost_per_kw` is the cost of a kW that is interrupted for so many hours, like `{1: 8.55, 4: 31.3}`. A
    load names its sector in the column `sector` of its table.
    """
    return editing.add_named(net, Sector, given_cells(locals()), "create_sector")


@in_turn()
def set_profile(
    net: Net,
    scale: Sequence[float] | Column | None = None,
    *,
    load_mw: Sequence[float] | Column | None = None,
    probability: Sequence[float] | Column | None = None,
    step_hours: float | None = None,
) -> None:
    """Set demand against time, as a factor on every load (`scale`) or as the total load (`load_mw`).

    A step lasts `step_hours`: by default as a Series' time index shows, or else one hour. A Series with
    dates sets the mission's calendar. The profile repeats. With `probability`, the values are load levels
    that have no order in time.
    """
    editing.replace_profile(net, given_cells(locals(), "step_hours"), step_hours, "set_profile")


@in_turn()
def set_search(
    net: Net,
    *,
    strategies: Names | None = None,
    max_total_teams: int | None = None,
    same_size: Sequence[Sequence[str]] | None = None,
    pm: Tables | None = None,
    current: str | Mapping[str, Any] | None = None,
    widen: bool | None = None,
    inspection: Tables | None = None,
    budget_per_year: float | None = None,
    targets: Mapping[str, float] | None = None,
) -> None:
    """Say what `optimize` may choose from. What is left out stays as it was.

    `pm` makes PM a choice, like `[{"kinds": ["trafo"], "factors": [0.5, 1, 2], "each": True}]`, and
    `inspection` does so for inspections. `budget_per_year` and `targets`, like `{"saidi": 1.5}`, are caps.
    `current` is today's practice, to show the saving against: a strategy's name, or
    `{"strategy": ..., "teams": ...}`.
    """
    editing.update_settings(net, Search, given_cells(locals()), "set_search")


@in_turn()
def set_options(
    net: Net,
    *,
    name: str | None = None,
    flow: FlowModel | None = None,
    hours: float | None = None,
    start_date: str | dt.date | None = None,
    warmup_hours: float | None = None,
    start: Literal["new", "steady"] | None = None,
    sampling: Sampling | None = None,
    ac_check: bool | None = None,
    method: DemandMethod | None = None,
    lost_energy_per_mwh: float | None = None,
    currency: str | None = None,
    discount_rate: float | None = None,
) -> None:
    """Keep the mission, the methods and the price of lost energy on the net. What is left out stays."""
    editing.update_settings(net, Options, given_cells(locals()), "set_options")
