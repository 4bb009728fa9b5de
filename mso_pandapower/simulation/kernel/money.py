"""Money in time: present values, the accounts of each year, and what each component costs.

A study that keeps no accounts by year comes no further than one test in each function here.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.counters import (
    ASSET_SPEND,
    ASSET_SPEND_IN_YEAR,
    EENS,
    YEAR_EENS,
    YEAR_FAILURES,
    YEAR_LOST_OUTPUT,
    YEAR_SLOTS,
    YEAR_SPEND,
)
from mso_pandapower.simulation.kernel.layout import Engine, Run

# Lost energy is discounted as if it were spread evenly over stretches of at most a twelfth of a year.
MONTH_HOURS = YEAR / 12


@inlined
def mean_discount(run: Run, start: float, end: float) -> float:
    """What a cost counts for, if it is spread evenly between these hours."""
    decay = run.discount_an_hour * (end - start)
    at_start = math.exp(-run.discount_an_hour * start)
    return at_start * -math.expm1(-decay) / decay if decay > 0 else at_start


@inlined
def asset_start(run: Run, component: int) -> int:
    """The first slot of the own accounts of the component in this row of the entities."""
    return run.first_asset + run.asset_slots * (component - run.first_component)


@inlined
def _year_of(run: Run, hour: float) -> int:
    return min(int(hour / YEAR), run.years - 1)


@called
def _spread(
    run: Run, tally: np.ndarray, slot: int, stride: int, amount: float, start: float, end: float
) -> None:
    """Share an amount among the years that these hours touch. `slot` is that of the first year."""
    first, last = _year_of(run, start), _year_of(run, end)
    if first == last:
        tally[slot + stride * first] += amount
        return
    for year in range(first, last + 1):
        hours = min(end, (year + 1) * YEAR) - max(start, year * YEAR)
        tally[slot + stride * year] += amount * hours / (end - start)


@inlined
def book_spend(engine: Engine, component: int, slot: int, amount: float, since: float) -> None:
    """Count something that has a price, used from `since` until now, for this component or for NONE."""
    engine.tally[slot] += amount
    if engine.run[0].years > 0:
        _book_spend_in_time(engine.run[0], engine.tally, engine.prices[slot], component, slot, amount, since)


@called
def _book_spend_in_time(
    run: Run, tally: np.ndarray, price: float, component: int, slot: int, amount: float, since: float
) -> None:
    if since < 0:  # The warm-up, whose accounts are closed at hour 0.
        return
    present = amount * mean_discount(run, since, run.now)
    tally[run.first_present + slot] += present
    if price == 0:
        return
    _spread(run, tally, run.first_year + YEAR_SPEND, YEAR_SLOTS, price * amount, since, run.now)
    if component != NONE and run.asset_slots > 0:
        own = asset_start(run, component)
        tally[own + ASSET_SPEND] += price * present
        _spread(run, tally, own + ASSET_SPEND_IN_YEAR, 1, price * amount, since, run.now)


@called
def book_lost_output(
    run: Run, tally: np.ndarray, price: float, slot: int, amount: float, start: float, end: float
) -> None:
    """The present value and the years of energy or damage that has been counted in this slot."""
    tally[run.first_present + slot] += amount * mean_discount(run, start, end)
    _spread(run, tally, run.first_year + YEAR_LOST_OUTPUT, YEAR_SLOTS, price * amount, start, end)
    if slot == EENS:
        _spread(run, tally, run.first_year + YEAR_EENS, YEAR_SLOTS, amount, start, end)


@inlined
def count_failure_in_year(run: Run, tally: np.ndarray) -> None:
    if run.years > 0 and run.now >= 0:
        tally[run.first_year + YEAR_SLOTS * _year_of(run, run.now) + YEAR_FAILURES] += 1


@inlined
def month_end(hour: float) -> float:
    return (math.floor(hour / MONTH_HOURS) + 1) * MONTH_HOURS
