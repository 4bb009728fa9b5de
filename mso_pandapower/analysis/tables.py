"""The tables of one plan's results. Each estimate `x` has a column `x_stderr` beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import ratio_of, tail_of
from mso_pandapower.analysis.ledger import paid_hours
from mso_pandapower.model.components import Component
from mso_pandapower.model.month_hours import HOURS_A_DAY
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.kernel.counters import (
    ALL_BUSY_HOURS,
    BINS,
    BUSY_HOURS,
    CALLOUT_HOURS,
    DAMAGE,
    DEMANDS,
    FAILURES,
    FILLED,
    FINDS,
    FIRST_OUTAGE_IN_BIN,
    GROUP_JOBS,
    INSPECTIONS,
    JOBS,
    LOST_IN_BIN,
    MISSED,
    MISSED_INSPECTIONS,
    SECTOR_EENS,
    SHELF_HOURS,
    SHUTDOWN_HOURS,
    SPARES,
    SPELL_HOURS,
    SPELLS,
    STRUCK,
    UP_HOURS,
    WAIT_HOURS,
    WORK_HOURS,
)
from mso_pandapower.simulation.moments import Moments, WeightedMoments
from mso_pandapower.simulation.rare.targets import Boost
from mso_pandapower.simulation.tally import Slots

LEVELS = (0.5, 0.9, 0.95, 0.99)
# The counters that a component has twice: for CM and for PM.
_JOB_COUNTERS = {"jobs": JOBS, "hours": WORK_HOURS, "spares": SPARES, "wait_hours": WAIT_HOURS}
_PHASES = ("working", "awaiting_pm", "partial", "failed", "in_diagnosis", "in_repair", "in_pm", "idle")


def estimates(moments: Moments, slots: Mapping[str, np.ndarray], per: Any = 1.0) -> dict[str, np.ndarray]:
    """For each name, the means in its slots and their errors, divided by `per`; NaN where that is 0."""
    columns = {}
    errors = moments.stderr
    per = np.where(np.asarray(per) > 0, per, np.nan)
    for name, where in slots.items():
        columns[name] = moments.mean[where] / per
        columns[f"{name}_stderr"] = errors[where] / per
    return columns


def records_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    cells = table.reset_index().astype(object)
    return list(cells.where(cells.notna(), None).to_dict("records"))


def named(parts: Any, title: str) -> pd.Index:
    return pd.Index([each.name for each in parts], name=title, dtype=object)


def elements_of_components(study: Study) -> dict[str, list[Any]]:
    return {key: [getattr(each, key) for each in study.components] for key in ("element", "index")}


def components(study: Study, tally: Moments) -> pd.DataFrame:
    first = Slots(study).components
    hours = study.options.hours
    jobs = {
        f"{prefix}_{name}": first + counter + job
        for prefix, job in (("cm", CM), ("pm", PM))
        for name, counter in _JOB_COUNTERS.items()
    }
    phases = {f"{name}_hours": first + slot for slot, name in enumerate(_PHASES)}
    table = pd.DataFrame(
        elements_of_components(study)
        | estimates(tally, {"availability": first + UP_HOURS}, hours)
        | estimates(tally, {"failures": first + FAILURES, **jobs, **phases})
        | estimates(tally, {"shutdown_hours": first + SHUTDOWN_HOURS}),
        named(study.components, "component"),
    )
    # The loop does not follow a Shutdown that can change nothing.
    ages_in_shutdown = np.array([each.ages_in_shutdown for each in study.components], bool)
    unfollowed = ages_in_shutdown & (table.shutdown_hours == 0)
    table.loc[unfollowed, ["shutdown_hours", "shutdown_hours_stderr"]] = np.nan
    return table.assign(planned_hours=[_planned_hours(study, each) for each in study.components])


def inspections(study: Study, tally: Moments) -> pd.DataFrame:
    first = Slots(study).inspectors
    counters = {
        "inspections": INSPECTIONS,
        "finds": FINDS,
        "missed": MISSED_INSPECTIONS,
        "hours": WORK_HOURS + PM,
        "wait_hours": WAIT_HOURS + PM,
    }
    return pd.DataFrame(
        estimates(tally, {name: first + counter for name, counter in counters.items()}),
        named([study.components[place] for place in study.inspected], "component"),
    )


def _planned_hours(study: Study, component: Component) -> float:
    outages = study.clock.planned_outages(component.planned_outages)
    return float(sum(min(end, study.options.hours) - start for start, end in outages))


def groups(study: Study, plan: Plan, tally: Moments) -> pd.DataFrame:
    first = Slots(study).groups[:-1]  # The last slots are for jobs that need no group.
    paid = paid_hours(study, plan) * [teams.total for teams in plan.teams]
    totals = {
        "cm_jobs": first + GROUP_JOBS + CM,
        "pm_jobs": first + GROUP_JOBS + PM,
        "cm_hours": first + BUSY_HOURS + CM,
        "pm_hours": first + BUSY_HOURS + PM,
        "callout_hours": first + CALLOUT_HOURS,
    }
    return pd.DataFrame(
        {"teams": list(map(str, plan.teams)), "paid_hours": paid}
        | estimates(tally, {"utilisation": first + ALL_BUSY_HOURS}, paid)
        | estimates(tally, totals),
        named(study.groups, "group"),
    )


def stores(study: Study, plan: Plan, tally: Moments) -> pd.DataFrame:
    first = Slots(study).stores
    parts = np.array([first + MISSED, first + DEMANDS, first + FILLED])
    missed_error, demands_error, filled_error = tally.stderr[parts]
    # The error of missed + demands, by the parallelogram law.
    sum_error = np.sqrt(np.maximum(2 * missed_error**2 + 2 * demands_error**2 - filled_error**2, 0))
    miss_rate, error = ratio_of(tally.mean[parts], np.array([missed_error, demands_error, sum_error]))
    return pd.DataFrame(
        {
            "stock": plan.stock,
            "fill_rate": 1 - miss_rate,
            "fill_rate_stderr": np.where(miss_rate == 1, 0.0, error),
        }
        | estimates(tally, {"demands": first + DEMANDS})
        | estimates(tally, {"on_shelf": first + SHELF_HOURS}, study.options.hours),
        named(study.stores, "store"),
    )


def weather(study: Study, tally: Moments) -> pd.DataFrame:
    first = Slots(study).weather
    slots = {"spells": first + SPELLS, "hours": first + SPELL_HOURS, "added_failures": first + STRUCK}
    return pd.DataFrame(estimates(tally, slots), named(study.weather, "weather"))


def sectors(context: Context, tally: Moments) -> pd.DataFrame:
    """The loads that name no sector have the last row, if there are any."""
    study = context.study
    first = Slots(study).sectors
    rates = context.ledger.rates_of_lost_output() if study.sectors else {}
    counters = np.array([DAMAGE if name else SECTOR_EENS for name in rates], int)
    costs = estimates(tally, {"lost_output": first + counters + Slots(study).present})
    table = pd.DataFrame(
        estimates(tally, {"eens": first + SECTOR_EENS})
        | {name: each * list(rates.values()) for name, each in costs.items()},
        pd.Index([name or "(none)" for name in rates], name="sector", dtype=object),
    )
    return table if "" in context.loads.sector else table[:-1]


def over_time(context: Context, tally: Moments) -> pd.DataFrame:
    study = context.study
    bins = np.arange(BINS)
    edges = np.linspace(0, study.options.hours, BINS + 1)
    bin_hours = edges[1]
    if study.is_stepwise:
        demand = np.diff(context.energy_asked_until(edges)) / bin_hours
    else:
        demand = context.loads.total * np.diff(study.mission_profile.peak_hours_until(edges)) / bin_hours
    reliability = np.clip(1 - np.cumsum(tally.mean[FIRST_OUTAGE_IN_BIN + bins]), 0, 1)
    columns = {
        "demand": demand,
        "output": demand - tally.mean[LOST_IN_BIN + bins] / bin_hours,
        "output_stderr": tally.stderr[LOST_IN_BIN + bins] / bin_hours,
        "reliability": reliability,
        "reliability_stderr": _error_of_share(tally, FIRST_OUTAGE_IN_BIN + bins, 1 - reliability),
    }
    return pd.DataFrame(columns, pd.Index(edges[1:], name="hour"))


def by_month_and_hour(study: Study, tally: Moments) -> pd.DataFrame:
    """Empty without time series or storage. Months count from 1, and hours are those of the clock."""
    slots = Slots(study).by_name()
    months, hours = np.divmod(np.arange(len(slots["calendar/eens"])), HOURS_A_DAY)
    columns = {"hour": hours}
    for name in ("eens", "lole"):
        own = slots[f"calendar/{name}"]
        columns |= {name: tally.mean[own], f"{name}_stderr": tally.stderr[own]}
    return pd.DataFrame(columns, pd.Index(months + 1, name="month"))


def _error_of_share(tally: Moments, slots: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Of the histories that have a 1 in any slot so far. None has more than one."""
    if tally.count < 2:
        return np.full_like(share, np.nan)
    if not isinstance(tally, WeightedMoments):
        return np.asarray(np.sqrt(share * (1 - share) / (tally.count - 1)))
    with_one = np.cumsum(tally.lean[slots] + tally.mean[slots] * tally.squared_weight)
    scatter = np.maximum(with_one * (1 - 2 * share) + share**2 * tally.squared_weight, 0)
    return np.asarray(np.sqrt(scatter * tally.count / (tally.count - 1)) / tally.weight)


def boosted(boost: Boost, block: Block) -> pd.DataFrame:
    columns = {key: [getattr(each, key) for each in boost.targets] for key in ("expected", "share")}
    met = np.zeros(0) if block.met is None else block.met
    return pd.DataFrame(columns | {"histories_met": met.astype(int)}, named(boost.targets, "outage"))


def spread(block: Block, eens: np.ndarray, loss: np.ndarray) -> pd.DataFrame:
    names = [
        *("eens", "eens_stderr", "eens_cvar", "eens_cvar_stderr"),
        *("loss", "loss_stderr", "loss_cvar", "loss_cvar_stderr"),
    ]
    rows = [(*tail_of(eens, level, block), *tail_of(loss, level, block)) for level in LEVELS]
    return pd.DataFrame(rows, pd.Index(LEVELS, name="level"), names)
