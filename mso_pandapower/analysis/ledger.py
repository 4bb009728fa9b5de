"""The physical quantities kept for each history, and the prices that turn them into losses."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, SupportsInt

import numpy as np

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model.plans import Plan, groups_under
from mso_pandapower.model.spec import as_key, fold
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel import counters
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.tally import Pool, Slots

EENS, LOLE, LOLF, CM_JOBS, PM_JOBS = range(5)
LOSS_OF = {
    "electricity": "lost_output",
    **dict.fromkeys(("wages", "callout"), "wages"),
    **dict.fromkeys(("cm_jobs", "pm_jobs"), "jobs"),
    **dict.fromkeys(("cm_hours", "pm_hours"), "labour"),
    **dict.fromkeys(("cm_spares", "pm_spares"), "spares"),
    "holding": "holding",
}
PRICE_SETS: dict[str, tuple[str, ...]] = {
    **{price: (price,) for price in LOSS_OF},
    "jobs": ("cm_jobs", "pm_jobs"),
    "hourly": ("cm_hours", "pm_hours"),
    "spares": ("cm_spares", "pm_spares"),
    "maintenance": tuple(LOSS_OF)[1:],
    "all": tuple(LOSS_OF),
}
# The keys of a study file and the names of the losses are understood too.
_OTHER_NAMES = {
    **dict.fromkeys(("lost_energy_per_mwh", "lost_output_per_unit", "lost_output"), "electricity"),
    "wage_per_hour": "wages",
    "callout_cost_per_hour": "callout",
    "cost_per_job": "jobs",
    "labour": "hourly",
    "cm_cost_per_hour": "cm_hours",
    "pm_cost_per_hour": "pm_hours",
    "cm_spare_cost": "cm_spares",
    "pm_spare_cost": "pm_spares",
    "holding_cost_per_hour": "holding",
    "everything": "all",
}
_BY_COMPONENT = {
    "cm_hours": ("cm_cost_per_hour", counters.WORK_HOURS + CM),
    "pm_hours": ("pm_cost_per_hour", counters.WORK_HOURS + PM),
    "cm_spares": ("cm_spare_cost", counters.SPARES + CM),
    "pm_spares": ("pm_spare_cost", counters.SPARES + PM),
}


class Column(NamedTuple):
    quantity: str
    pool: Pool
    price: str = ""
    rate: float = 0.0
    # The group, store or kind of component.
    scope: str = ""

    @property
    def name(self) -> str:
        return f"{self.quantity}:{self.scope}" if self.scope else self.quantity


def _pool(*slots: SupportsInt) -> Pool:
    return Pool(tuple(map(int, slots)), (1.0,) * len(slots))


def _columns(study: Study) -> Iterator[Column]:
    slots = Slots(study)
    yield Column("eens", _pool(counters.EENS), "electricity", study.options.lost_energy_per_mwh or 0.0)
    yield from (Column("lole", _pool(counters.LOLE)), Column("lolf", _pool(counters.LOLF)))
    yield Column("cm_jobs", _pool(*slots.groups + counters.GROUP_JOBS + CM))
    yield Column("pm_jobs", _pool(*slots.groups + counters.GROUP_JOBS + PM))
    for group, first in zip(study.groups, slots.groups, strict=False):
        yield Column("team_hours", _pool(), "wages", group.wage_per_hour, group.name)
        for job, name in enumerate(("cm_jobs", "pm_jobs") if group.cost_per_job else ()):
            yield Column(name, _pool(first + counters.GROUP_JOBS + job), name, group.cost_per_job, group.name)
        if rate := group.callout_cost_per_hour:
            yield Column("callout_hours", _pool(first + counters.CALLOUT_HOURS), "callout", rate, group.name)
    for store, first in zip(study.stores, slots.stores, strict=True):
        yield Column(
            "shelf_hours",
            _pool(first + counters.SHELF_HOURS),
            "holding",
            store.holding_cost_per_hour,
            store.name,
        )
    kinds: dict[str, list[int]] = {}
    for c, component in enumerate(study.components):
        kinds.setdefault(component.kind or component.element, []).append(c)
    for kind, members in kinds.items():
        for name, (key, slot) in _BY_COMPONENT.items():
            rates = {int(slots.components[c]) + slot: getattr(study.components[c], key) for c in members}
            # Where prices differ within a kind, each hour or spare counts by its share of the highest.
            if top := max(rates.values()):
                yield Column(
                    name, Pool(tuple(rates), tuple(r / top for r in rates.values())), name, top, kind
                )


def paid_hours(study: Study, plan: Plan) -> np.ndarray:
    """For one team of each group."""
    weeks = [study.clock.working_week(group.working_hours) for group in groups_under(study, plan.strategy)]
    return np.array(
        [week.hours_until(study.options.hours) if week else study.options.hours for week in weeks]
    )


class Ledger:
    """A history's loss is its row of quantities times `rates`."""

    def __init__(self, study: Study, factors: Mapping[str, float] | None = None) -> None:
        self.study, self.columns = study, list(_columns(study))
        self.pools = [column.pool for column in self.columns]
        self.rates = np.array([column.rate for column in self.columns])
        self.rates = self.rates_at(factors or {})

    def completed(self, plan: Plan, quantities: np.ndarray) -> np.ndarray:
        """Fill in the paid hours, which need no simulation."""
        wages = [c for c, column in enumerate(self.columns) if column.price == "wages"]
        quantities[:, wages] = paid_hours(self.study, plan) * [teams.total for teams in plan.teams]
        return quantities

    def rates_at(self, factors: Mapping[str, float]) -> np.ndarray:
        rates = self.rates.copy()
        for prices, factor in factors.items():
            if isinstance(factor, bool | str) or not 0 <= factor < math.inf:
                raise InputError(f"prices, {prices}: {factor!r} is not a factor. Give a number, 0 or more.")
            rates[self.select(prices)] *= factor
        return rates

    def rates_of(self, loss: str) -> np.ndarray:
        return self.rates * [LOSS_OF.get(column.price) == loss for column in self.columns]

    def select(self, prices: str) -> np.ndarray:
        """The columns priced by "hourly", "wages+spares" or "wages:lines"."""
        chosen = np.zeros(len(self.columns), bool)
        names = "|".join(name.replace("_", "[-_ ]") for name in (*PRICE_SETS, *_OTHER_NAMES))
        # A group's own name may hold a plus sign or a comma.
        parts = re.split(
            rf"[+,](?=\s*(?:{names})\s*(?:[+,:]|$))" if ":" in prices else "[+,]", prices, flags=re.I
        )
        for name, _, scope in (part.partition(":") for part in parts):
            key = _OTHER_NAMES.get(as_key(name), as_key(name))
            if key not in PRICE_SETS:
                raise InputError(f"prices: unknown price {name.strip()!r}. {suggest(name, PRICE_SETS)}")
            priced = np.array([column.price in PRICE_SETS[key] for column in self.columns])
            scopes = [
                column.scope for column in self.columns if column.price in PRICE_SETS[key] and column.scope
            ]
            if scope and fold(scope) not in map(fold, scopes):
                fix = suggest(scope, scopes)
                raise InputError(
                    f"prices: no group, store or kind named {scope!r} has the price {key}. {fix}"
                )
            chosen |= priced & [not scope or fold(column.scope) == fold(scope) for column in self.columns]
        return chosen


def priced(quantities: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each history's loss. Not by BLAS, whose rounding may depend on the row's place."""
    return np.asarray(np.einsum("hq,q->h", quantities, rates))
