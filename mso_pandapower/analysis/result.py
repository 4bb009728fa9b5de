"""The results of one plan."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis import detail_tables, tables
from mso_pandapower.analysis.ac_check import AcCheck
from mso_pandapower.analysis.by_year import by_year, holds_years
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.detail_tables import CustomerIndices
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import CM_JOBS, EENS, LOLE, LOLF, PM_JOBS, priced
from mso_pandapower.analysis.replay import Replay
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.wording.asset_plans import is_about_caps
from mso_pandapower.wording.layout import as_html, as_text
from mso_pandapower.wording.one_plan import describe_plan
from mso_pandapower.wording.records import DetailFigures, PlanFigures

# With fewer histories that have an outage, the errors are rough.
FEW_OUTAGES = 20
INDICES = ("supplied", "eens", "lole", "lolf", "cm_jobs", "pm_jobs")


@dataclass(frozen=True)
class Losses:
    """The total cost of a mission, and its parts."""

    total: Estimate
    lost_output: Estimate
    wages: Estimate
    jobs: Estimate
    labour: Estimate
    spares: Estimate
    holding: Estimate


LOSSES = tuple(each.name for each in fields(Losses))
LOSS_PARTS = tuple(name for name in LOSSES if name != "total")


class Result:
    """What one plan gives in a mission. Estimates have `mean` and `stderr`, and tables are DataFrames."""

    def __init__(self, context: Context, plan: Plan, block: Block, first_history: int = 0) -> None:
        context.ledger.completed(plan, block.quantities)
        self._context = context
        self._plan = plan
        self._block = block
        self._first_history = first_history
        self._replay = Replay(context, plan, block, first_history)
        self._ac_check: AcCheck | None = None
        self._histories_with_outage = int(np.count_nonzero(block.quantities[:, LOLE]))
        self._outage_remark = "" if self._histories_with_outage else "no outage seen"
        # Each decision is spelt as `simulate` and the command line take it.
        spelt = plan.decision_texts()
        self.strategy = spelt["strategy"]
        self.teams = spelt["teams"]
        self.stock = spelt["stock"]
        self.pm = spelt["pm"]
        self.inspection = spelt.get("inspection", "")
        self.samples = len(block.quantities)
        self.seed = context.seed
        self.versions = context.versions

    @property
    def eens(self) -> Estimate:
        """Expected energy not supplied."""
        return Estimate.of(self._weighed[:, EENS], self._outage_remark)

    @property
    def lole(self) -> Estimate:
        """Hours with shedding."""
        return Estimate.of(self._weighed[:, LOLE], self._outage_remark)

    @property
    def lolf(self) -> Estimate:
        """Entries into shedding."""
        return Estimate.of(self._weighed[:, LOLF], self._outage_remark)

    @property
    def cm_jobs(self) -> Estimate:
        """Finished corrective jobs."""
        return Estimate.of(self._weighed[:, CM_JOBS])

    @property
    def pm_jobs(self) -> Estimate:
        """Finished preventive jobs."""
        return Estimate.of(self._weighed[:, PM_JOBS])

    @property
    def study(self) -> Study:
        """The input, with every option of the run applied."""
        return self._context.study

    @property
    def demand(self) -> float:
        """The energy asked for."""
        return float(self._context.energy_asked_until(np.array(self.study.options.hours)))

    @property
    def supplied(self) -> Estimate:
        """Demand less EENS."""
        return Estimate(self.demand - self.eens.mean, self.eens.stderr, self.samples)

    @cached_property
    def loss(self) -> Losses:
        """Costs: `total`, and its parts `lost_output`, `wages`, `jobs`, `labour`, `spares` and `holding`."""
        ledger = self._context.ledger
        parts = {name: Estimate.of(priced(self._weighed, ledger.rates_of(name))) for name in LOSS_PARTS}
        parts["lost_output"] = replace(parts["lost_output"], remark=self._outage_remark)
        return Losses(Estimate.of(self._block.weighed(self._losses)), **parts)

    @property
    def _weighed(self) -> np.ndarray:
        """The quantities of each history, with the weights of any boost worked in."""
        return self._block.weighed(self._block.quantities)

    @property
    def _losses(self) -> np.ndarray:
        """The loss of each history, without weights."""
        return priced(self._block.quantities, self._context.ledger.rates)

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        notes = list(self._context.notes)
        outages = self._histories_with_outage
        if not outages:
            # The rule of three gives the 95% bound on the chance of what was never seen.
            percent = float(f"{100 * min(1.0, 3 / self.samples):.2g}")
            notes.append(
                f"No outage was seen in {self.samples:,} histories. That is not proof of none: up to "
                f"{percent:g}% of missions may have one."
            )
        elif outages < FEW_OUTAGES:
            seen = "1 history" if outages == 1 else f"{outages} histories"
            notes.append(f"Only {seen} had an outage, so the errors are rough. Take more samples.")
        return [*notes, self._ac_check.note] if self._ac_check else notes

    @property
    @in_turn()
    def summary(self) -> pd.DataFrame:
        """The indices and the costs, each with its standard error."""
        rows = self._estimates() | self._known_customer_indices()
        figures = [(each.mean, each.stderr) for each in rows.values()]
        return pd.DataFrame(figures, pd.Index(rows, name="figure"), ["mean", "stderr"])

    def _indices(self) -> dict[str, Estimate]:
        return {name: getattr(self, name) for name in INDICES}

    def _costs(self) -> dict[str, Estimate]:
        return {name: getattr(self.loss, name) for name in LOSSES}

    def _estimates(self) -> dict[str, Estimate]:
        return self._indices() | {f"loss_{name}": cost for name, cost in self._costs().items()}

    def _known_customer_indices(self) -> dict[str, Estimate]:
        """Empty if they would take further simulation. Older results files have no MAIFI."""
        indices = self.customer_indices if self._has_load_details else {}
        return {name: each for name, each in indices.items() if name != "maifi" or np.isfinite(each.mean)}

    @property
    @in_turn()
    def components(self) -> pd.DataFrame:
        """Availability; jobs, hours, spares and the wait for a team, by CM and PM; hours in each state."""
        return tables.components(self.study, self._block.tally)

    @property
    @in_turn()
    def inspections(self) -> pd.DataFrame:
        """For each inspected component: inspections, finds, those missed for want of a team, and hours."""
        return tables.inspections(self.study, self._block.tally)

    @property
    @in_turn()
    def by_year(self) -> pd.DataFrame:
        """Spend, lost output, EENS and failures in each year, undiscounted. It may simulate again."""
        return self._by_year.copy()

    @cached_property
    def _by_year(self) -> pd.DataFrame:
        ledger, tally = self._context.ledger, self._block.tally
        return by_year(ledger, self._plan, tally) if holds_years(ledger, tally) else self._replay.by_year()

    @property
    @in_turn()
    def groups(self) -> pd.DataFrame:
        """Utilisation, jobs and hours."""
        return tables.groups(self.study, self._plan, self._block.tally)

    @property
    @in_turn()
    def stores(self) -> pd.DataFrame:
        """Fill rate, demands and the mean number on the shelf."""
        return tables.stores(self.study, self._plan, self._block.tally)

    @property
    @in_turn()
    def weather(self) -> pd.DataFrame:
        """For each kind: its spells, their hours, and the failures that it adds."""
        return tables.weather(self.study, self._block.tally)

    @property
    @in_turn()
    def sectors(self) -> pd.DataFrame:
        """EENS, and the cost of lost output."""
        return tables.sectors(self._context, self._block.tally)

    @property
    @in_turn()
    def over_time(self) -> pd.DataFrame:
        """Mean demand and output over each hundredth of the mission, and reliability at its end."""
        return tables.over_time(self._context, self._block.tally)

    @property
    @in_turn()
    def by_month_and_hour(self) -> pd.DataFrame:
        """With time series or storage: EENS and LOLE in each month, by the hour of the day."""
        return tables.by_month_and_hour(self.study, self._block.tally)

    @property
    @in_turn()
    def spread(self) -> pd.DataFrame:
        """Quantiles and CVaR of a mission's EENS and total cost. NaN where there are too few samples."""
        return tables.spread(self._block, self._block.quantities[:, EENS], self._losses)

    @property
    @in_turn()
    def histories(self) -> pd.DataFrame:
        """The physical quantities and the total cost of each simulated mission, but for the boosted ones."""
        names = [column.name for column in self._context.ledger.columns]
        table = pd.DataFrame(self._block.quantities[self._block.plain], columns=names, copy=True)
        return table.assign(loss=self._losses[self._block.plain]).rename_axis("history")

    @property
    @in_turn()
    def boosted(self) -> pd.DataFrame:
        """The rare outages that were made likely: their rough frequency, and their histories."""
        return tables.boosted(self._context.boost, self._block)

    @property
    @in_turn()
    def loads(self) -> pd.DataFrame:
        """EENS, outage hours and interruptions by load. Without `details`, first use simulates again."""
        self._insist_on_loads()
        return detail_tables.loads(self._context, self._details())

    @property
    @in_turn()
    def customer_indices(self) -> CustomerIndices:
        """`saifi`, `saidi`, `caidi`, `asai` and `maifi` for the mission. Empty if no load has customers."""
        if not self._context.loads.has_customers:
            return CustomerIndices()
        self._insist_on_loads()
        return detail_tables.customer_indices(self._context, self._details())

    @property
    @in_turn()
    def causes(self) -> pd.DataFrame:
        """The customer indices and EENS by what began the interruption. Worked out as `loads` is."""
        self._insist_on_loads()
        return detail_tables.causes(self._context, self._details())

    @property
    @in_turn()
    def blame(self) -> pd.DataFrame:
        """The components, ranked by the lost energy that they share in. Worked out as `loads` is."""
        return detail_tables.blame(self._context, self._details())

    @property
    @in_turn()
    def ac_check(self) -> pd.DataFrame:
        """Voltages and loadings by `runpp`, in the outage states with the most hours. It adds to `notes`."""
        return self._checked_by_runpp(Progress()).table.copy()

    def _checked_by_runpp(self, progress: Progress) -> AcCheck:
        if self._ac_check is None:
            self._ac_check = self._replay.ac_check(progress)
        return self._ac_check

    @in_turn()
    def event_log(self, history: int = 0, most_rows: int | None = None) -> pd.DataFrame:
        """Every event of one history, which is run again for the purpose."""
        return self._replay.event_log(history, most_rows)

    def reprice(self, prices: Mapping[str, float]) -> "Result":
        """The same histories with factors on prices, as in `{"electricity": 2, "wages:lines": 0.9}`."""
        self._context.ledger.rates_at(prices)  # This refuses a wrong name or factor.
        old = self._context.prices
        new = old | {name: old.get(name, 1) * factor for name, factor in prices.items()}
        context = replace(self._context, prices=new)
        context.notes = [note for note in context.notes if not is_about_caps(note)]
        repriced = Result(context, self._plan, self._block, self._first_history)
        repriced._ac_check = self._ac_check
        return repriced

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that needs no further simulation, by name."""
        names = ["summary", "components", "groups", "stores", "over_time", "spread", "histories", "boosted"]
        names += ["weather", "sectors", "inspections", "by_month_and_hour"]
        if self.study.keeps_years:
            names.append("by_year")
        if self._block.details:
            names.append("blame")
        if self._has_load_details:
            names += ["loads", "causes"] if self._has_causes else ["loads"]
        if self._ac_check:
            names.append("ac_check")
        every = {name: getattr(self, name) for name in names}
        return {name: table for name, table in every.items() if len(table)}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._plan_to_dict() | self._context.to_dict() | {"notes": self.notes}

    def _plan_to_dict(self) -> dict[str, Any]:
        indices = self._indices() | self._known_customer_indices()
        return {
            **self._plan.decision_texts(),
            "samples": self.samples,
            "demand": self.demand,
            **{name: estimate.to_dict() for name, estimate in indices.items()},
            "loss": {name: cost.to_dict() for name, cost in self._costs().items()},
            "outage_seen": bool(self._histories_with_outage),
            **({"ac_check": self._ac_check.to_data()["states"]} if self._ac_check else {}),
        }

    @property
    def _has_load_details(self) -> bool:
        return bool(self._block.details) and self.study.splits_loads

    @property
    def _has_causes(self) -> bool:
        """Older results files have details without them."""
        return self._has_load_details and bool(self.causes.eens.notna().all())

    def _insist_on_loads(self) -> None:
        if not self.study.splits_loads:
            raise InputError(
                "demand: the peak method gives totals only. Use chronological for each load's results."
            )

    def _details(self) -> Moments:
        if self._block.details is None:
            self._block = self._block._replace(details=self._replay.details())
        assert self._block.details
        return self._block.details

    @in_turn()
    def __repr__(self) -> str:
        return as_text(describe_plan(plan_figures(self)))

    @in_turn()
    def _repr_html_(self) -> str:
        return as_html(describe_plan(plan_figures(self)))


def plan_figures(result: Result) -> PlanFigures:
    """What `wording` needs to describe a result. Nothing is simulated."""
    return PlanFigures(
        study=result.study,
        plan=result._plan,
        run=result._context.figures(),
        samples=result.samples,
        demand=result.demand,
        indices=dict(result._indices()),
        customer_indices=dict(result._known_customer_indices()),
        has_prices=result._context.ledger.has_prices,
        costs=dict(result._costs()),
        groups=result.groups,
        stores=result.stores,
        weather=result.weather,
        ac_check=result._ac_check.table if result._ac_check else None,
        causes=result.causes if result._has_causes else None,
        notes=result.notes,
    )


def detail_figures(result: Result) -> DetailFigures:
    """Unless the run had `details`, this runs its histories again."""
    return DetailFigures(
        study=result.study,
        loads=detail_tables.told_apart(result.loads) if result.study.splits_loads else None,
        blame=result.blame,
        components=result.components,
        spread=result.spread,
        has_prices=result._context.ledger.has_prices,
    )
