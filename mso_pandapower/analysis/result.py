"""The results of one plan."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis import tables, wording
from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import CM_JOBS, EENS, LOLE, LOLF, PM_JOBS, priced
from mso_pandapower.common.errors import InputError, SolverError
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn, out_of_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Block, Sample, Task
from mso_pandapower.simulation.event_log import check_log_fits, event_log
from mso_pandapower.simulation.runner import Runner, Threads, available_cores
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.tally import Moments

FEW_OUTAGES = 20
SPOT_CHECKS = 32
OTHER_HISTORIES = (
    "These results were made by another version, whose histories this one does not repeat. Their stored "
    "figures stand, but tables by load, blame and event logs cannot be added. Simulate anew for those."
)
INDICES = ("supplied", "eens", "lole", "lolf", "cm_jobs", "pm_jobs")


class OtherHistoriesError(InputError):
    """What was asked for needs stored histories to be run again, and they come out differently."""


@dataclass(frozen=True)
class Losses:
    """Money lost in a mission."""

    total: Estimate
    lost_output: Estimate
    wages: Estimate
    jobs: Estimate
    labour: Estimate
    spares: Estimate
    holding: Estimate


LOSSES = tuple(each.name for each in fields(Losses))


def history_number(given: Any) -> int:
    if not isinstance(given, int | np.integer) or not 0 <= given < 2**60:
        raise InputError(f"history: {given!r} is not a history's number. Give a whole number from 0.")
    return int(given)


def _index(column: int, meaning: str) -> Any:
    def estimate(self: "Result") -> Estimate:
        return Estimate.of(self._weighed[:, column], self._unseen if column <= LOLF else "")

    return property(estimate, doc=meaning)


class Result:
    """What one plan gives in a mission. Estimates have `mean` and `stderr`, and tables are DataFrames."""

    def __init__(self, context: Context, plan: Plan, block: Block, first_history: int = 0) -> None:
        context.ledger.completed(plan, block.quantities)
        self._context, self._plan, self._block, self._first_history = context, plan, block, first_history
        spelt = plan.spelt()
        #: Each decision, spelt as `simulate` and the command line take it.
        self.strategy, self.teams, self.stock, self.pm = (
            spelt[key] for key in ("strategy", "teams", "stock", "pm")
        )
        self.samples = len(block.quantities)
        self.seed, self.versions = context.seed, context.versions
        self._outages = int(np.count_nonzero(block.quantities[:, LOLE]))
        self._repeats: bool | None = None
        self._unseen = "" if self._outages else "no outage seen"

    eens: Estimate = _index(EENS, "Expected energy not supplied.")
    lole: Estimate = _index(LOLE, "Hours with shedding.")
    lolf: Estimate = _index(LOLF, "Entries into shedding.")
    cm_jobs: Estimate = _index(CM_JOBS, "Finished corrective jobs.")
    pm_jobs: Estimate = _index(PM_JOBS, "Finished preventive jobs.")

    @property
    def study(self) -> Study:
        """The input, with every option of the run applied."""
        return self._context.study

    @property
    def demand(self) -> float:
        """The energy asked for."""
        hours = self.study.mission_profile.peak_hours_until(np.array(self.study.options.hours))
        return self._context.loads.total * float(hours)

    @property
    def supplied(self) -> Estimate:
        """Demand less EENS."""
        return Estimate(self.demand - self.eens.mean, self.eens.stderr, self.samples)

    @cached_property
    def loss(self) -> Losses:
        """`total`, and its parts: `lost_output`, `wages`, `jobs`, `labour`, `spares` and `holding`."""
        ledger = self._context.ledger
        parts = {name: Estimate.of(priced(self._weighed, ledger.rates_of(name))) for name in LOSSES[1:]}
        parts["lost_output"] = replace(parts["lost_output"], remark=self._unseen)
        return Losses(Estimate.of(self._block.weighed(self._losses)), **parts)

    @property
    def _weighed(self) -> np.ndarray:
        return self._block.weighed(self._block.quantities)

    @property
    def _losses(self) -> np.ndarray:
        return priced(self._block.quantities, self._context.ledger.rates)

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the figures."""
        if not self._outages:
            chance = min(1.0, 3 / self.samples)
            own = [
                f"No outage was seen in {self.samples:,} histories. That is not proof of none: up to "
                f"{float(f'{100 * chance:.2g}'):g}% of missions may have one."
            ]
        elif self._outages < min(FEW_OUTAGES, self.samples):
            own = [
                f"Only {self._outages} histories had an outage, so the errors are rough. Take more samples."
            ]
        else:
            own = []
        return [*self._context.notes, *own]

    @property
    @in_turn()
    def summary(self) -> pd.DataFrame:
        """The indices and the losses, each with its standard error."""
        rows = self._estimates() | (self.customer_indices if self._has_load_details else {})
        figures = [(each.mean, each.stderr) for each in rows.values()]
        return pd.DataFrame(figures, pd.Index(rows, name="figure"), ["mean", "stderr"])

    def _estimates(self) -> dict[str, Estimate]:
        losses = {f"loss_{name}": getattr(self.loss, name) for name in LOSSES}
        return {name: getattr(self, name) for name in INDICES} | losses

    @property
    @in_turn()
    def components(self) -> pd.DataFrame:
        """Availability; jobs, hours, spares and the wait for a team, by CM and PM; hours in each state."""
        return tables.components(self.study, self._block.tally)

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
    def over_time(self) -> pd.DataFrame:
        """Mean demand and output over each hundredth of the mission, and reliability at its end."""
        return tables.over_time(self._context, self._block.tally)

    @property
    @in_turn()
    def spread(self) -> pd.DataFrame:
        """Quantiles and CVaR of a mission's EENS and loss. NaN where there are too few samples."""
        return tables.spread(self._block, self._block.quantities[:, EENS], self._losses)

    @property
    @in_turn()
    def histories(self) -> pd.DataFrame:
        """The physical quantities and the loss of each simulated mission, but for the boosted ones."""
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
        return tables.loads(self._context, self._details())

    @property
    @in_turn()
    def customer_indices(self) -> dict[str, Estimate]:
        """`saifi`, `saidi`, `caidi` and `asai` for the mission. Empty if no load has customers."""
        if not np.nansum(self._context.loads.customers):
            return {}
        self._insist_on_loads()
        return tables.customer_indices(self._context, self._details())

    @property
    @in_turn()
    def blame(self) -> pd.DataFrame:
        """The components, ranked by the lost energy that they share in. Worked out as `loads` is."""
        return tables.blame(self._context, self._details())

    @in_turn()
    def event_log(self, history: int = 0, most_rows: int | None = None) -> pd.DataFrame:
        """Every event of one history, which is run again for the purpose."""
        history = history_number(history)
        if not most_rows:
            check_log_fits(self.study, [self._plan])
        simulator, place = self._simulator(), history * self._block.plain.step
        number = self._first_history + place
        if place < self.samples:
            self._compare(simulator.run(Task(self._plan, number, 1)), place)
        return event_log(simulator, self._plan, number, most_rows)

    def reprice(self, prices: Mapping[str, float]) -> "Result":
        """The same histories with factors on prices, as in `{"electricity": 2, "wages:lines": 0.9}`."""
        self._context.ledger.rates_at(prices)
        own = self._context.prices
        context = replace(
            self._context, prices=own | {name: own.get(name, 1) * prices[name] for name in prices}
        )
        return Result(context, self._plan, self._block, self._first_history)

    @in_turn()
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that needs no further simulation, by name."""
        names = ["summary", "components", "groups", "stores", "over_time", "spread", "histories", "boosted"]
        names += ["blame"] * bool(self._block.details) + ["loads"] * self._has_load_details
        return {name: table for name in names if len(table := getattr(self, name))}

    @in_turn()
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._figures() | wording.run_facts(self._context) | {"notes": self.notes}

    def _figures(self) -> dict[str, Any]:
        indices = {name: getattr(self, name) for name in INDICES}
        indices |= self.customer_indices if self._has_load_details else {}
        return {
            **self._plan.spelt(),
            "samples": self.samples,
            "demand": self.demand,
            **{name: estimate.to_dict() for name, estimate in indices.items()},
            "loss": {name: getattr(self.loss, name).to_dict() for name in LOSSES},
            "outage_seen": bool(self._outages),
        }

    @property
    def _splits_loads(self) -> bool:
        return self.study.options.method == "chronological" or self.study.profile.is_constant

    @property
    def _has_load_details(self) -> bool:
        return bool(self._block.details) and self._splits_loads

    def _insist_on_loads(self) -> None:
        if not self._splits_loads:
            raise InputError(
                "demand: the peak method gives totals only. Use chronological for each load's results."
            )

    def _simulator(self) -> Simulator:
        """One that repeats the stored histories. A corrected rule changes those of an older version."""
        try:
            simulator = Simulator(
                self.study, self._context.ledger.pools, self.seed, boost=self._context.boost
            )
            if self._repeats is None:
                self._repeats = self._passes_spot_checks(simulator)
        except (InputError, SolverError) as error:  # That version took a net that this one refuses.
            raise OtherHistoriesError(OTHER_HISTORIES) from error
        if not self._repeats:
            raise OtherHistoriesError(OTHER_HISTORIES)
        return simulator

    def _passes_spot_checks(self, simulator: Simulator) -> bool:
        """By the first histories and the worst."""
        worst = int(self._block.quantities[:, EENS].argmax())
        return all(
            self._matches(simulator.run(Task(self._plan, self._first_history + first, count)), first)
            for first, count in ((worst, 1), (0, min(self.samples, SPOT_CHECKS)))
        )

    def _matches(self, again: Block, first: int) -> bool:
        stored = self._block.quantities[first : first + len(again.quantities)]
        return np.allclose(self._context.ledger.completed(self._plan, again.quantities), stored)

    def _compare(self, again: Block, first: int) -> None:
        if not self._matches(again, first):
            self._repeats = False
            raise OtherHistoriesError(OTHER_HISTORIES)

    def _details(self) -> Moments:
        if self._block.details is None:
            simulator, sample = self._simulator(), Sample(self._plan, self._first_history, with_details=True)
            with out_of_turn(), closing(Threads(simulator, available_cores())) as threads:
                Runner(simulator, threads, Progress()).extend([sample], self.samples, "")
            self._compare(sample.whole, 0)
            self._block = self._block._replace(details=sample.whole.details)
        assert self._block.details
        return self._block.details

    @in_turn()
    def __repr__(self) -> str:
        return wording.as_text(wording.of_result(self))

    @in_turn()
    def _repr_html_(self) -> str:
        return wording.as_html(wording.of_result(self))
