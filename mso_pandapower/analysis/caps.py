"""A search's budget and targets, and how a plan stands against them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mso_pandapower.analysis.by_year import wages_by_year
from mso_pandapower.analysis.estimates import CONFIDENCE, t_quantile
from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.years import year_edges
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.kernel.counters import EENS, LOLE, SAIDI, SAIFI, YEAR_SPEND
from mso_pandapower.simulation.tally import Slots
from mso_pandapower.wording.asset_plans import MET, MISSED, WITHIN_ERROR, doubts_about_caps

ROUNDING = 1e-9
_IN_TALLY = {"eens": EENS, "lole": LOLE}
_IN_DETAILS = {"saidi": SAIDI, "saifi": SAIFI}


class Standing(NamedTuple):
    """Each array has a value for each cap."""

    limits: np.ndarray
    expected: np.ndarray
    stderr: np.ndarray
    samples: int

    def excesses(self, errors: float = 0.0) -> np.ndarray:
        """By what share of each cap the plan exceeds it, with so many standard errors added."""
        margins = errors * np.nan_to_num(self.stderr) if errors else 0.0
        return np.asarray((self.expected + margins - self.limits) / scales_of(self.limits) - ROUNDING)

    def excess(self, errors: float = 0.0) -> float:
        """The worst of those. It is not above 0 if every cap is met."""
        return float(self.excesses(errors).max(initial=-1.0))

    @property
    def is_met(self) -> bool:
        return self.excess() <= 0

    @property
    def verdicts(self) -> list[str]:
        """The chance of calling any cap missed that is met is 2.5%, however many caps there are."""
        tail, samples = (1 - CONFIDENCE) / 2, max(self.samples, 2)
        is_sure = self.excesses(t_quantile(tail, samples)) <= 0
        is_missed = self.excesses(-t_quantile(tail / max(len(self.limits), 1), samples)) > 0
        return np.where(is_sure, MET, np.where(is_missed, MISSED, WITHIN_ERROR)).tolist()


def scales_of(limits: np.ndarray) -> np.ndarray:
    """What an excess is a share of. Over a cap of 0, it counts in the cap's own unit."""
    return np.where(limits > 0, limits, 1.0)


class Caps:
    """The budget of each year, and then the targets. A study may have none."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        search = ledger.study.search
        self.years_in_mission = ledger.study.options.hours / YEAR
        self.targets = search.targets.caps if search.targets else {}
        self.names: list[str] = []
        shares = np.diff(year_edges(ledger.study.options.hours)) / YEAR
        # A row for each cap on spend, with a 1 for each year that it covers.
        self.periods = np.zeros((0, len(shares)))
        if search.budget_per_year is not None:
            self.periods = np.eye(len(shares))
            self.names = [f"spend in year {year}" for year in range(1, len(shares) + 1)]
            # One job could break the pro rata budget of a few last days, so they join the year before.
            if len(shares) > 1 and shares[-1] < 1 - ROUNDING:
                self.periods[-1, -2] = 1.0
                self.names[-1] = f"spend in years {len(shares) - 1} and {len(shares)}"
        self.limits = np.r_[
            (search.budget_per_year or 0.0) * self.periods @ shares, list(self.targets.values())
        ]
        self.names += self.targets
        self.need_details = bool(self.targets.keys() & _IN_DETAILS.keys())
        self._spend_slots = Slots(ledger.study).years + YEAR_SPEND

    def __bool__(self) -> bool:
        return bool(self.names)

    def standing(self, plan: Plan, block: Block) -> Standing:
        expected: list[float] = []
        errors: list[float] = []
        if len(self.periods):
            spend = block.tally.mean[self._spend_slots] + wages_by_year(self._ledger, plan)
            expected += (self.periods @ spend).tolist()
            errors += np.sqrt(self.periods @ block.tally.stderr[self._spend_slots] ** 2).tolist()
        for name in self.targets:
            moments = block.details if name in _IN_DETAILS else block.tally
            assert moments
            slot = (_IN_TALLY | _IN_DETAILS)[name]
            expected.append(moments.mean[slot] / self.years_in_mission)
            errors.append(moments.stderr[slot] / self.years_in_mission)
        return Standing(self.limits, np.array(expected), np.array(errors), len(block.quantities))

    def table(self, plan: Plan, block: Block) -> pd.DataFrame:
        return self.table_of(self.standing(plan, block))

    def table_of(self, standing: Standing) -> pd.DataFrame:
        columns = {
            "limit": self.limits,
            "expected": standing.expected,
            "expected_stderr": standing.stderr,
            "verdict": standing.verdicts,
        }
        return pd.DataFrame(columns, pd.Index(self.names, name="cap", dtype=object))


def notes_on_caps(ledger: Ledger, plan: Plan, block: Block, is_search: bool) -> list[str]:
    """Empty if the plan surely meets them, or if its run has not kept what they need."""
    caps = Caps(ledger)
    if not caps or (caps.need_details and not block.details):
        return []
    return doubts_about_caps(caps.table(plan, block), is_search)
