"""The tables of one plan's results. Each estimate `x` has a column `x_stderr` beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate, ratio_of, tail_of
from mso_pandapower.analysis.ledger import paid_hours
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.details import BLAME_FIGURES, LOAD_FIGURES, places
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.kernel.counters import (
    ALL_BUSY_HOURS,
    BINS,
    BUSY_HOURS,
    CALLOUT_HOURS,
    DEMANDS,
    FAILURES,
    FILLED,
    FIRST_OUTAGE_IN_BIN,
    GROUP_JOBS,
    JOBS,
    LOST_IN_BIN,
    MISSED,
    SHELF_HOURS,
    SHUTDOWN_HOURS,
    SPARES,
    UP_HOURS,
    WAIT_HOURS,
    WORK_HOURS,
)
from mso_pandapower.simulation.rare.targets import Boost
from mso_pandapower.simulation.tally import Moments, Slots, WeightedMoments

LEVELS = (0.5, 0.9, 0.95, 0.99)
# A row whose error is this share of its figure is too skewed for the error to be trusted.
THIN_ROW = 0.15
_PAIRS = {"jobs": JOBS, "hours": WORK_HOURS, "spares": SPARES, "wait_hours": WAIT_HOURS}
_PHASES = ("working", "awaiting_pm", "partial", "failed", "in_diagnosis", "in_repair", "in_pm", "idle")


def _estimates(moments: Moments, slots: Mapping[str, np.ndarray], per: Any = 1.0) -> dict[str, np.ndarray]:
    columns, errors = {}, moments.stderr
    per = np.where(np.asarray(per) > 0, per, np.nan)
    for name, where in slots.items():
        columns[name], columns[f"{name}_stderr"] = moments.mean[where] / per, errors[where] / per
    return columns


def _named(parts: Any, title: str) -> pd.Index:
    return pd.Index([each.name for each in parts], name=title, dtype=object)


def _elements(study: Study) -> dict[str, list[Any]]:
    return {key: [getattr(each, key) for each in study.components] for key in ("element", "index")}


def components(study: Study, tally: Moments) -> pd.DataFrame:
    first, hours = Slots(study).components, study.options.hours
    jobs = {
        f"{job}_{name}": first + slot + j
        for j, job in enumerate(("cm", "pm"))
        for name, slot in _PAIRS.items()
    }
    phases = {f"{name}_hours": first + slot for slot, name in enumerate(_PHASES)}
    table = pd.DataFrame(
        _elements(study)
        | _estimates(tally, {"availability": first + UP_HOURS}, hours)
        | _estimates(tally, {"failures": first + FAILURES, **jobs, **phases})
        | _estimates(tally, {"shutdown_hours": first + SHUTDOWN_HOURS}),
        _named(study.components, "component"),
    )
    # The loop does not follow a Shutdown that can change nothing.
    unfollowed = np.array([each.ages_in_shutdown for each in study.components], bool) & (
        table.shutdown_hours == 0
    )
    table.loc[unfollowed, ["shutdown_hours", "shutdown_hours_stderr"]] = np.nan
    planned = (study.clock.planned_outages(each.planned_outages) for each in study.components)
    return table.assign(planned_hours=[float(sum(min(b, hours) - a for a, b in own)) for own in planned])


def groups(study: Study, plan: Plan, tally: Moments) -> pd.DataFrame:
    first = Slots(study).groups[:-1]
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
        | _estimates(tally, {"utilisation": first + ALL_BUSY_HOURS}, paid)
        | _estimates(tally, totals),
        _named(study.groups, "group"),
    )


def stores(study: Study, plan: Plan, tally: Moments) -> pd.DataFrame:
    first = Slots(study).stores
    parts = np.array([first + MISSED, first + DEMANDS, first + FILLED])
    means, (missed, demands, filled) = tally.mean[parts], tally.stderr[parts]
    # The error of missed + demands, by the parallelogram law.
    summed = np.sqrt(np.maximum(2 * missed**2 + 2 * demands**2 - filled**2, 0))
    miss_rate, error = ratio_of(means, np.array([missed, demands, summed]))
    rate, error = 1 - miss_rate, np.where(miss_rate == 1, 0.0, error)
    return pd.DataFrame(
        {"stock": plan.stock, "fill_rate": rate, "fill_rate_stderr": error}
        | _estimates(tally, {"demands": first + DEMANDS})
        | _estimates(tally, {"on_shelf": first + SHELF_HOURS}, study.options.hours),
        _named(study.stores, "store"),
    )


def over_time(context: Context, tally: Moments) -> pd.DataFrame:
    study, bins = context.study, np.arange(BINS)
    edges = np.linspace(0, study.options.hours, BINS + 1)
    demand = context.loads.total * np.diff(study.mission_profile.peak_hours_until(edges)) / edges[1]
    reliability = np.clip(1 - np.cumsum(tally.mean[FIRST_OUTAGE_IN_BIN + bins]), 0, 1)
    columns = {
        "demand": demand,
        "output": demand - tally.mean[LOST_IN_BIN + bins] / edges[1],
        "output_stderr": tally.stderr[LOST_IN_BIN + bins] / edges[1],
        "reliability": reliability,
        "reliability_stderr": _error_of_share(tally, FIRST_OUTAGE_IN_BIN + bins, 1 - reliability),
    }
    return pd.DataFrame(columns, pd.Index(edges[1:], name="hour"))


def _error_of_share(tally: Moments, slots: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Of the histories that have a 1 in any slot so far. None has more than one."""
    if tally.count < 2:
        return share * np.nan
    if not isinstance(tally, WeightedMoments):
        return np.asarray(np.sqrt(share * (1 - share) / (tally.count - 1)))
    with_one = np.cumsum(tally.lean[slots] + tally.mean[slots] * tally.squared_weight)
    scatter = np.maximum(with_one * (1 - 2 * share) + share**2 * tally.squared_weight, 0)
    return np.asarray(np.sqrt(scatter * tally.count / (tally.count - 1)) / tally.weight)


def boosted(boost: Boost, block: Block) -> pd.DataFrame:
    columns = {key: [getattr(each, key) for each in boost.targets] for key in ("expected", "share")}
    met = np.zeros(0) if block.met is None else block.met
    return pd.DataFrame(columns | {"histories_met": met.astype(int)}, _named(boost.targets, "outage"))


def spread(block: Block, eens: np.ndarray, loss: np.ndarray) -> pd.DataFrame:
    names = [
        f"{name}{tail}{error}"
        for name in ("eens", "loss")
        for tail in ("", "_cvar")
        for error in ("", "_stderr")
    ]
    rows = [(*tail_of(eens, level, block), *tail_of(loss, level, block)) for level in LEVELS]
    return pd.DataFrame(rows, pd.Index(LEVELS, name="level"), names)


def _places(context: Context) -> dict[str, np.ndarray]:
    return places(len(context.loads.demand), len(context.study.components))


def loads(context: Context, details: Moments) -> pd.DataFrame:
    given, where = context.loads, _places(context)
    own = {"element": given.element, "index": given.index, "peak_demand": given.demand}
    table = pd.DataFrame(
        own
        | {"priority": given.priority, "customers": given.customers}
        | _estimates(details, {name: where[name] for name in LOAD_FIGURES}),
        pd.Index(given.name, name="load", dtype=object),
    )
    return _with_thin(table, "eens")


def told_apart(loads: pd.DataFrame) -> pd.DataFrame:
    """A table of loads for people to read. Names may be blank or repeated."""
    keys = (f"{element} {row}" for element, row in zip(loads["element"], loads["index"], strict=True))
    labels = [
        name if name and not is_repeated else f"{name} ({key})" if name else key
        for name, is_repeated, key in zip(loads.index, loads.index.duplicated(keep=False), keys, strict=True)
    ]
    return loads.set_axis(pd.Index(labels, name="load"))


def _with_thin(table: pd.DataFrame, figure: str) -> pd.DataFrame:
    """A run is aimed at the total, so a row that adds little to it may rest on few outages, or on none."""
    return table.assign(thin=~(table[f"{figure}_stderr"] < THIN_ROW * table[figure]))


def blame(context: Context, details: Moments) -> pd.DataFrame:
    study, where = context.study, _places(context)
    figures = _estimates(details, {name: where[name] for name in reversed(BLAME_FIGURES)})
    table = pd.DataFrame(_elements(study) | figures, _named(study.components, "component"))
    return _with_thin(table, "eens_share").sort_values("eens_share", ascending=False, kind="stable")


def customer_indices(context: Context, details: Moments) -> dict[str, Estimate]:
    if not np.nansum(context.loads.customers):
        return {}
    means, errors, hours = details.mean[-3:], details.stderr[-3:], context.study.options.hours
    figures = {
        "saifi": (means[1], errors[1]),
        "saidi": (means[0], errors[0]),
        "caidi": ratio_of(means, errors),
        "asai": (1 - means[0] / hours, errors[0] / hours),
    }
    remark = "" if means[0] else "no interruption seen"
    return {name: Estimate(float(a), float(b), details.count, remark) for name, (a, b) in figures.items()}
