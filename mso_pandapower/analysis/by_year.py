"""A plan's spend and risk in each year of the mission, undiscounted."""

import numpy as np
import pandas as pd

from mso_pandapower.analysis.ledger import Ledger, paid_hours_between
from mso_pandapower.analysis.tables import estimates
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.years import year_edges
from mso_pandapower.simulation.kernel.counters import (
    YEAR_EENS,
    YEAR_FAILURES,
    YEAR_LOST_OUTPUT,
    YEAR_SPEND,
)
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.tally import Slots, prices_by_slot

_COUNTERS = {
    "spend": YEAR_SPEND,
    "lost_output": YEAR_LOST_OUTPUT,
    "eens": YEAR_EENS,
    "failures": YEAR_FAILURES,
}


def by_year(ledger: Ledger, plan: Plan, tally: Moments) -> pd.DataFrame:
    """The study must keep accounts by year, and the histories must have been run at the ledger's prices."""
    first = Slots(ledger.study).years
    columns = estimates(tally, {name: first + counter for name, counter in _COUNTERS.items()})
    columns["spend"] = columns["spend"] + wages_by_year(ledger, plan)
    hours = np.diff(year_edges(ledger.study.options.hours))
    return pd.DataFrame({"hours": hours} | columns, pd.RangeIndex(1, len(hours) + 1, name="year"))


def wages_by_year(ledger: Ledger, plan: Plan) -> np.ndarray:
    wages = ledger.rates[ledger.select("wages")] * [teams.total for teams in plan.teams]
    return np.asarray(wages @ paid_hours_between(ledger.study, plan, year_edges(ledger.study.options.hours)))


def holds_years(ledger: Ledger, tally: Moments) -> bool:
    """Whether a tally has accounts by year at these prices. Results may have been repriced since the run."""
    slots = Slots(ledger.study)
    if not slots.present:
        return False
    at_these_prices = prices_by_slot(ledger.study, ledger.pools) @ tally.mean[: slots.present]
    as_booked = tally.mean[slots.years + YEAR_SPEND].sum() + tally.mean[slots.years + YEAR_LOST_OUTPUT].sum()
    return bool(np.isclose(at_these_prices, as_booked, rtol=1e-9, atol=0))
