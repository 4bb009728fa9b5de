"""Records for the tests of fitting: RTE's transformers, and logs that the engine writes."""

from functools import cache
from importlib.metadata import files

import numpy as np
import pandas as pd
from systems import chain, part, run

YEAR = 8760
ORIGIN = pd.Timestamp("1960-01-01")


@cache
def rte_transformers():
    (path,) = (each for each in files("relife") if each.name == "power_transformer.csv")
    names = {"time": "age_years", "event": "failed", "entry": "entry_age_years"}
    return pd.read_csv(path.locate()).rename(columns=names).assign(kind="transformer")


def date(hours):
    return ORIGIN + pd.to_timedelta(hours, "h")


@cache
def fleet(count, years, **keys):
    """A run of equal assets, all new at hour 0."""
    parts = [part(f"asset {n}", capacity=1, ages_in_shutdown=True, **keys) for n in range(count)]
    return run(chain(parts, demand=count, hours=years * YEAR))


def engine_records(result, history, years):
    """The arguments of `fit` for records of the last `years`, on assets of all ages.

    Each asset's own history is moved later by its date of commissioning, and cut to the records.
    """
    events = result.event_log(history)
    end = result.study.options.hours
    begin = end - years * YEAR
    names = [each.name for each in result.study.components]
    born = pd.Series(np.linspace(0, end, len(names), endpoint=False), names)
    states = events[events.kind == "state"]
    states = states.assign(hour=states.hour + states.component.map(born))
    rows = []
    for name, own in states.groupby("component"):
        failures = own.hour[own.event == "failed"].to_numpy()
        returns = own.hour[(own.event == "working") & (own.hour > born[name])].to_numpy()
        rows += zip([name] * len(failures), failures, [*returns, np.nan], strict=False)
    log = pd.DataFrame(rows, columns=["component", "failed_at", "restored_at"])
    log = log[log.failed_at.between(begin, end)]
    log = log.assign(
        failed_at=date(log.failed_at), restored_at=date(log.restored_at.where(log.restored_at < end))
    )
    assets = pd.DataFrame({"component": names, "kind": "asset", "commissioned": date(born.to_numpy())})
    return {"table": log, "assets": assets, "begin": date(begin), "end": date(end)}
