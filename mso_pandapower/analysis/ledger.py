"""The ledger: the list of physical quantities that are kept for each history, with the price of each.

A history is a row of such quantities, and its loss (the total cost) is that row times the prices.
"""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, SupportsInt

import numpy as np

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model.calendar import WEEK
from mso_pandapower.model.plans import Plan, groups_under
from mso_pandapower.model.sectors import KW_A_MW
from mso_pandapower.model.spec import as_key, fold
from mso_pandapower.model.study import Study
from mso_pandapower.model.years import mean_discounts
from mso_pandapower.simulation.kernel import counters
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.tally import Pool, Slots

# Every ledger begins with these columns.
EENS, LOLE, LOLF, CM_JOBS, PM_JOBS = range(5)
# The length of interruption at which a damage function is turned into a price of energy.
USUAL_HOURS = 4.0
# The part of the loss to which each price adds.
LOSS_OF = {
    "electricity": "lost_output",
    **dict.fromkeys(("wages", "callout"), "wages"),
    **dict.fromkeys(("cm_jobs", "pm_jobs", "inspections"), "jobs"),
    **dict.fromkeys(("cm_hours", "pm_hours"), "labour"),
    **dict.fromkeys(("cm_spares", "pm_spares"), "spares"),
    "holding": "holding",
}
# The names by which users pick prices.
PRICE_SETS: dict[str, tuple[str, ...]] = {
    **{price: (price,) for price in LOSS_OF},
    "jobs": ("cm_jobs", "pm_jobs", "inspections"),
    "hourly": ("cm_hours", "pm_hours"),
    "spares": ("cm_spares", "pm_spares"),
    "maintenance": tuple(price for price in LOSS_OF if price != "electricity"),
    "all": tuple(LOSS_OF),
}
# The keys of a study file and the names of the losses are understood too.
_OTHER_NAMES = {
    **dict.fromkeys(("lost_energy_per_mwh", "lost_output_per_unit", "lost_output"), "electricity"),
    "wage_per_hour": "wages",
    "callout_cost_per_hour": "callout",
    "cost_per_job": "jobs",
    "inspection_cost": "inspections",
    "labour": "hourly",
    "cm_cost_per_hour": "cm_hours",
    "pm_cost_per_hour": "pm_hours",
    "cm_spare_cost": "cm_spares",
    "pm_spare_cost": "pm_spares",
    "holding_cost_per_hour": "holding",
    "everything": "all",
}
# For each price that components have: its key in a study, and the counter of what it is paid for.
_BY_COMPONENT = {
    "cm_hours": ("cm_cost_per_hour", counters.WORK_HOURS + CM),
    "pm_hours": ("pm_cost_per_hour", counters.WORK_HOURS + PM),
    "cm_spares": ("cm_spare_cost", counters.SPARES + CM),
    "pm_spares": ("pm_spare_cost", counters.SPARES + PM),
}


class Column(NamedTuple):
    quantity: str
    # The counters of the simulation that add up to it.
    pool: Pool
    # The name of its price, and the money for one unit.
    price: str = ""
    rate: float = 0.0
    # The group, store, sector or kind of component.
    scope: str = ""
    # Each unit counts by its discount factor, so that the price gives a present value.
    is_discounted: bool = False

    @property
    def name(self) -> str:
        quantity = f"discounted_{self.quantity}" if self.is_discounted else self.quantity
        return f"{quantity}:{self.scope}" if self.scope else quantity


def _pool(*slots: SupportsInt) -> Pool:
    return Pool(tuple(map(int, slots)), (1.0,) * len(slots))


def _columns(study: Study) -> Iterator[Column]:
    slots = Slots(study)
    columns = list(_undiscounted_columns(study, slots))
    if not study.options.discount_rate:
        yield from columns
        return
    yield from (column._replace(price="", rate=0.0) for column in columns[: PM_JOBS + 1])
    for column in columns:
        if column.price:
            pool = column.pool._replace(slots=tuple(slot + slots.present for slot in column.pool.slots))
            yield column._replace(pool=pool, is_discounted=True)


def _undiscounted_columns(study: Study, slots: Slots) -> Iterator[Column]:
    price = study.options.lost_energy_per_mwh or 0.0
    eens = Column("eens", _pool(counters.EENS))
    yield eens if study.sectors else eens._replace(price="electricity", rate=price)
    yield Column("lole", _pool(counters.LOLE))
    yield Column("lolf", _pool(counters.LOLF))
    yield Column("cm_jobs", _pool(*slots.groups + counters.GROUP_JOBS + CM))
    yield Column("pm_jobs", _pool(*slots.groups + counters.GROUP_JOBS + PM))
    yield from _group_columns(study, slots)
    for store, first in zip(study.stores, slots.stores, strict=True):
        pool = _pool(first + counters.SHELF_HOURS)
        yield Column("shelf_hours", pool, "holding", store.holding_cost_per_hour, store.name)
    yield from _component_columns(study, slots)
    for sector, first in zip(study.sectors, slots.sectors, strict=False):
        yield Column("damage", _pool(first + counters.DAMAGE), "electricity", 1.0, sector.name)
    if study.sectors:
        yield Column(
            "eens_without_sector", _pool(slots.sectors[-1] + counters.SECTOR_EENS), "electricity", price
        )


def _group_columns(study: Study, slots: Slots) -> Iterator[Column]:
    for group, first in zip(study.groups, slots.groups, strict=False):
        yield Column("team_hours", _pool(), "wages", group.wage_per_hour, group.name)
        if group.cost_per_job:
            for name, job in (("cm_jobs", CM), ("pm_jobs", PM)):
                pool = _pool(first + counters.GROUP_JOBS + job)
                yield Column(name, pool, name, group.cost_per_job, group.name)
        if group.callout_cost_per_hour:
            pool = _pool(first + counters.CALLOUT_HOURS)
            yield Column("callout_hours", pool, "callout", group.callout_cost_per_hour, group.name)


def _component_columns(study: Study, slots: Slots) -> Iterator[Column]:
    """Summed by kind. Where prices differ in one, an hour or spare counts by its share of the highest."""
    kinds: dict[str, list[int]] = {}
    for place, component in enumerate(study.components):
        kinds.setdefault(component.kind_or_element, []).append(place)
    inspectors = dict(zip(study.inspected, slots.inspectors.tolist(), strict=True))
    for kind, members in kinds.items():
        for name, (key, counter) in _BY_COMPONENT.items():
            rates = {
                int(slots.components[place]) + counter: getattr(study.components[place], key)
                for place in members
            }
            yield from _summed(name, kind, rates)
        rates = {
            inspectors[place] + counters.INSPECTIONS: study.components[place].inspection_cost
            for place in members
            if place in inspectors
        }
        yield from _summed("inspections", kind, rates)


def _summed(name: str, kind: str, rates: Mapping[int, float]) -> Iterator[Column]:
    """The column of these slots with their prices, unless all are free."""
    if highest := max(rates.values(), default=0.0):
        shares = tuple(rate / highest for rate in rates.values())
        yield Column(name, Pool(tuple(rates), shares), name, highest, kind)


def paid_hours(study: Study, plan: Plan) -> np.ndarray:
    """For one team of each group."""
    return paid_hours_between(study, plan, np.array([0.0, study.options.hours]))[:, 0]


def paid_hours_between(study: Study, plan: Plan, edges: np.ndarray) -> np.ndarray:
    """A row for one team of each group, and a column for each span."""
    weeks = [study.clock.working_week(group.working_hours) for group in groups_under(study, plan.strategy)]
    until = [[week.hours_until(edge) for edge in edges.tolist()] if week else edges for week in weeks]
    return np.diff(np.array(until, float).reshape(len(weeks), len(edges)))


def _discounted_paid_hours(study: Study, plan: Plan) -> np.ndarray:
    """The hours of each week count as if they were spread evenly over it."""
    edges = np.r_[np.arange(0.0, study.options.hours, WEEK), study.options.hours]
    return np.asarray(
        paid_hours_between(study, plan, edges) @ mean_discounts(study.options.discount_rate, edges)
    )


class Ledger:
    """A history's loss is its row of quantities times `rates`."""

    def __init__(self, study: Study, factors: Mapping[str, float] | None = None) -> None:
        self.study = study
        self.columns = list(_columns(study))
        self.rates = np.array([column.rate for column in self.columns])
        self.rates = self.rates_at(factors or {})
        self.pools = [
            column.pool._replace(price=rate)
            for column, rate in zip(self.columns, self.rates.tolist(), strict=True)
        ]
        self._paid_hours: dict[str, np.ndarray] = {}
        self.is_lost_output = np.array([column.price == "electricity" for column in self.columns])
        # The quantities that a MWh lost comes to. With sectors that is rough, and serves only to plan a run.
        self.a_mwh = self.is_lost_output / self.is_lost_output.sum()
        self.a_mwh[[column.quantity == "damage" for column in self.columns]] *= [
            KW_A_MW * sector.cost_at(USUAL_HOURS) / USUAL_HOURS for sector in study.sectors
        ]
        self.a_mwh *= mean_discounts(study.options.discount_rate, np.array([0.0, study.options.hours]))

    @property
    def energy_price(self) -> float:
        return float(self.rates @ self.a_mwh)

    def rates_of_lost_output(self) -> dict[str, float]:
        """By sector: the factor on its damage; and under "", the price of a MWh of any other load."""
        scopes = [column.scope for column in self.columns if column.price == "electricity"]
        return dict(zip(scopes, self.rates[self.is_lost_output].tolist(), strict=True))

    def completed(self, plan: Plan, quantities: np.ndarray) -> np.ndarray:
        """Fill in the paid hours, which need no simulation."""
        wages = [place for place, column in enumerate(self.columns) if column.price == "wages"]
        if plan.strategy.name not in self._paid_hours:
            hours_of = _discounted_paid_hours if self.study.options.discount_rate else paid_hours
            self._paid_hours[plan.strategy.name] = hours_of(self.study, plan)
        quantities[:, wages] = self._paid_hours[plan.strategy.name] * [teams.total for teams in plan.teams]
        return quantities

    def rates_at(self, factors: Mapping[str, float]) -> np.ndarray:
        rates = self.rates.copy()
        for prices, factor in factors.items():
            if isinstance(factor, bool | str) or not 0 <= factor < math.inf:
                raise InputError(f"prices, {prices}: {factor!r} is not a factor. Give a number, 0 or more.")
            rates[self.select(prices)] *= factor
        return rates

    def rates_of(self, part: str) -> np.ndarray:
        """The rates that make one part of the loss, and 0 for the other columns."""
        return np.where([LOSS_OF.get(column.price) == part for column in self.columns], self.rates, 0.0)

    @property
    def risk_rates(self) -> np.ndarray:
        return self.rates_of("lost_output")

    @property
    def spend_rates(self) -> np.ndarray:
        """Spend is every loss but lost output."""
        return np.asarray(self.rates - self.risk_rates)

    @property
    def has_prices(self) -> bool:
        return bool(self.rates.any())

    def is_priced(self, prices: str) -> bool:
        """Whether any of these prices is above 0."""
        return bool(self.rates[self.select(prices)].any())

    def select(self, prices: str) -> np.ndarray:
        """A mask of the columns priced by "hourly", "wages+spares" or "wages:lines"."""
        chosen = np.zeros(len(self.columns), bool)
        for term in _terms(prices):
            name, _, scope = term.partition(":")
            chosen |= self._select_one(name, scope)
        return chosen

    def _select_one(self, name: str, scope: str) -> np.ndarray:
        key = _OTHER_NAMES.get(as_key(name), as_key(name))
        if key not in PRICE_SETS:
            raise InputError(f"prices: unknown price {name.strip()!r}. {suggest(name, PRICE_SETS)}")
        has_price = np.array([column.price in PRICE_SETS[key] for column in self.columns])
        if not scope:
            return has_price
        scopes = [column.scope for column in self.columns if column.price in PRICE_SETS[key] and column.scope]
        if fold(scope) not in map(fold, scopes):
            fix = suggest(scope, scopes)
            raise InputError(f"prices: no group, store or kind named {scope!r} has the price {key}. {fix}")
        return has_price & [fold(column.scope) == fold(scope) for column in self.columns]


def _terms(prices: str) -> list[str]:
    if ":" not in prices:
        return re.split("[+,]", prices)
    # A group's own name may hold a plus sign or a comma, so those part terms only before a price's name.
    names = "|".join(name.replace("_", "[-_ ]") for name in (*PRICE_SETS, *_OTHER_NAMES))
    return re.split(rf"[+,](?=\s*(?:{names})\s*(?:[+,:]|$))", prices, flags=re.I)


def priced(quantities: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each history's loss. Not by BLAS, whose rounding may depend on the row's place."""
    return np.asarray(np.einsum("hq,q->h", ready_to_price(quantities), rates))


def ready_to_price(quantities: np.ndarray) -> np.ndarray:
    """A quantity that is newer than a results file is NaN there. It has no price, and must spoil no sum."""
    return np.nan_to_num(quantities) if np.isnan(quantities[:1]).any() else quantities
