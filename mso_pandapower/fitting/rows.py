"""Component rows that a study takes as they are."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mso_pandapower.fitting.choice import AS_NEW, AS_OLD, KindFit
from mso_pandapower.fitting.laws import rounded
from mso_pandapower.fitting.records import Asset
from mso_pandapower.fitting.renewals import likely_ages

COLUMNS = (
    *("name", "kind", "failure", "repair", "initial_age", "hours_since_pm", "cm_restoration"),
    *("rate_factor_low", "rate_factor_high", "source"),
)
# Keys of the register that give way to the fit. Its repair time does so only where one was fitted.
REPLACED_KEYS = (
    *("failure", "failures_per_year", "failures_per_km_year", "initial_age", "cm_restoration"),
    *("rate_factor_low", "rate_factor_high", "source"),
)
REPAIR_KEYS = ("repair", "repair_hours")
# With no failure the interval reaches 0, which a study does not take as a factor.
_LEAST_FACTOR = 0.001


def rows_of(fit: KindFit, is_log: bool) -> Iterator[tuple[Asset, dict[str, Any]]]:
    """Each asset that remains, with its keys but for the source and a fitted repair time."""
    # An exponential's failures do not depend on it, but the clock of its PM does.
    renews = (fit.model.after_repair or (AS_OLD if is_log and fit.is_per_km else AS_NEW)) == AS_NEW
    low, high = fit.rate_factors
    assets = [asset for asset in fit.assets if asset.remains]
    for asset, age in zip(assets, _ages(fit, assets, renews), strict=True):
        hours = round(float(age), 1) if asset.has_age else None
        row = {
            "name": asset.name,
            "kind": fit.kind,
            "failure": str(fit.law.for_length(asset.length_km or 1).as_time()),
            "initial_age": hours,
            "hours_since_pm": hours,
            "cm_restoration": int(renews),
            "rate_factor_low": rounded(max(low, _LEAST_FACTOR), 4),
            "rate_factor_high": rounded(high, 4),
        }
        yield asset, row | {key: value for key, value in asset.keys.items() if key not in REPLACED_KEYS}


def _ages(fit: KindFit, assets: list[Asset], renews: bool) -> np.ndarray:
    """At the end of the records."""
    entry, exit_, failed = np.array([asset.runs[-1] for asset in assets], float).reshape(-1, 3).T
    if not renews:
        return exit_
    was_repaired = np.array([len(asset.runs) > 1 for asset in assets], bool)
    ages = np.where(failed, 0, np.where(was_repaired, exit_ - entry, exit_))
    unsure = ~was_repaired & (failed == 0) & (entry > 0)
    if fit.spells.unsure.any() and unsure.any():
        ages[unsure] = likely_ages(fit.law, entry[unsure], (exit_ - entry)[unsure])
    return ages
