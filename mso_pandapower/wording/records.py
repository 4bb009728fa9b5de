"""The figures that results hand over to be put into words. Tables have the columns of the public ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from mso_pandapower.flow.cross_check import Check
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study


class Estimated(Protocol):
    """What is read of an `Estimate`. Its `str` is the mean ± the standard error, or else the remark."""

    @property
    def mean(self) -> float: ...

    @property
    def stderr(self) -> float: ...

    @property
    def remark(self) -> str: ...

    def interval(self) -> tuple[float, float]: ...


@dataclass(frozen=True)
class RunFigures:
    """How a run was sampled and checked."""

    seed: int
    solver: str
    # The factors on the study's prices, by the name of their set.
    price_factors: Mapping[str, float]
    check: Check | None
    boosted_outages: list[str]
    # Pairs of outages that there was no time to try for shedding.
    untried_pairs: int
    # Whether an outage that matters was seen too seldom.
    is_thin: bool


@dataclass(frozen=True)
class PlanFigures:
    """What one plan gives in a mission."""

    study: Study
    plan: Plan
    run: RunFigures
    samples: int
    demand: float
    # By the names of the attributes of `Result`.
    indices: dict[str, Estimated]
    # Empty unless they have been worked out, and loads have customers.
    customer_indices: dict[str, Estimated]
    has_prices: bool
    # By the names of the fields of `Losses`.
    costs: dict[str, Estimated]
    groups: pd.DataFrame
    stores: pd.DataFrame
    weather: pd.DataFrame
    # Each is None unless it has been worked out.
    causes: pd.DataFrame | None
    ac_check: pd.DataFrame | None
    notes: list[str]


@dataclass(frozen=True)
class DetailFigures:
    """The longer tables of one plan."""

    study: Study
    # None under the peak method, which gives totals only.
    loads: pd.DataFrame | None
    blame: pd.DataFrame
    components: pd.DataFrame
    spread: pd.DataFrame
    has_prices: bool


@dataclass(frozen=True)
class Comparison:
    """Another plan, and how much more than the best one it costs on fresh samples."""

    plan: Plan
    extra_cost: Estimated
    misses_a_cap: bool = False


@dataclass(frozen=True)
class SearchFigures:
    method: str
    best: PlanFigures
    runner_up: Comparison | None
    current: Comparison | None
    best_is_current: bool
    # Without the fresh samples.
    histories: int
    candidates: pd.DataFrame
    # Those of `assets`, `frontier` and `caps` that the search has.
    asset_tables: dict[str, pd.DataFrame]
    # The plan in each row of `candidates`.
    plans: list[Plan]


@dataclass(frozen=True)
class SensitivityFigures:
    study: Study
    # The method of the search.
    method: str
    best: Plan
    # Whether there was another plan to compare it with.
    has_rivals: bool
    stretches: pd.DataFrame
    # The plan in each row of `stretches`.
    plans: list[Plan]
    notes: list[str]


@dataclass(frozen=True)
class RateFigures:
    study: Study
    best: Plan
    has_rivals: bool
    table: pd.DataFrame
    # The best plan in each row of `table`.
    plans: list[Plan]
    notes: list[str]
