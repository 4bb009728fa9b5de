"""The fit of all kinds of asset, as the user gets it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.fitting.choice import (
    AS_NEW,
    AS_OLD,
    EXPONENTIAL,
    FAMILIES,
    KindFit,
    Model,
    fit_kind,
    fit_repairs,
)
from mso_pandapower.fitting.notes import doubts_about_lengths, notes_on_failures, notes_on_repairs
from mso_pandapower.fitting.records import Asset, Records
from mso_pandapower.fitting.rows import COLUMNS, REPAIR_KEYS, REPLACED_KEYS, rows_of
from mso_pandapower.fitting.spells import as_old
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.wording.fit import describe_fit
from mso_pandapower.wording.layout import as_html, as_text

_AIC_COLUMNS = {EXPONENTIAL: "aic_exponential"} | {
    Model(family, effect): f"aic_{family}{suffix}"
    for effect, suffix in ((AS_NEW, ""), (AS_OLD, "_as_old"))
    for family in FAMILIES
}


class _RepairTime(NamedTuple):
    time: str | None
    # "fitted", "given" or "borrowed". Empty if there is none, or each asset has its own.
    origin: str = ""


class Fit:
    """Failure and repair laws from records.

    `table` has a row for each kind of asset, and `components` one for each asset, which a study takes as it
    is. `notes` say what the figures may hide.
    """

    def __init__(self, records: Records, repairs: Mapping[str, Distribution]) -> None:
        self._is_log = records.is_log
        self._kinds = [fit_kind(kind, assets, records.is_log) for kind, assets in _by_kind(records).items()]
        self.notes = list(records.notes)
        times = {}
        for fit in self._kinds:
            for doubt in doubts_about_lengths(fit):
                warn(doubt)
                self.notes.append(doubt)
            times[fit.kind], notes = _repair_time(fit, repairs.get(fit.kind), records)
            self.notes += [
                f"{fit.kind}: {note}" for note in (*notes_on_failures(fit, records.is_log), *notes)
            ]
        if any(time.origin == "fitted" for time in times.values()):
            self.notes.append(
                "Repair times run from failure to restoration, so they include waits for teams, travel and "
                "spares. A study that models those waits counts them twice."
            )
        if replaced := _replaced_keys(records.assets, times):
            self.notes.append(
                f"In the component rows, the fit replaces the given {short_list(replaced, 10)}."
            )
        self.table = pd.DataFrame([_summary(fit, times[fit.kind]) for fit in self._kinds]).set_index("kind")
        self.components = _components(self._kinds, times, records)

    def to_dict(self) -> dict[str, Any]:
        """What `mso fit --json` prints. A figure that is missing or unbounded is None."""
        kinds, components = _plain(self.table.reset_index()), _plain(self.components)
        return {"kinds": kinds, "components": components, "notes": list(self.notes)}

    def __repr__(self) -> str:
        return as_text(describe_fit(self.table, self.notes, self._is_log))

    def _repr_html_(self) -> str:
        return as_html(describe_fit(self.table, self.notes, self._is_log))


def _by_kind(records: Records) -> dict[str, list[Asset]]:
    kinds = defaultdict(list)
    for asset in records.assets:
        kinds[asset.kind].append(asset)
    if unseen := [kind for kind, assets in kinds.items() if not as_old(assets).exposure > 0]:
        raise InputError(
            f"{records.source}: no asset of the kind {short_list(map(repr, unseen))} operated during the "
            "records, so it has no rate. Correct its ages or dates, or remove its rows."
        )
    return dict(sorted(kinds.items()))


def _has_own_repair(asset: Asset) -> bool:
    return any(key in asset.keys for key in REPAIR_KEYS)


def _repair_time(fit: KindFit, given: Distribution | None, records: Records) -> tuple[_RepairTime, list[str]]:
    if fitted := fit_repairs(fit.repairs):
        return _RepairTime(str(fitted), "fitted"), list(notes_on_repairs(fit, fitted))
    if given:
        return _RepairTime(str(given), "given"), []
    if all(_has_own_repair(asset) for asset in fit.assets if asset.remains):
        return _RepairTime(None), []
    fix = "Give it as repair (--repair), or in a column repair."
    if borrowed := fit_repairs([repair for asset in records.assets for repair in asset.repairs]):
        note = f"no repair time is on record, so that of all other kinds stands in, as a placeholder. {fix}"
        return _RepairTime(str(borrowed), "borrowed"), [note]
    return _RepairTime(None), [f"no repair time is on record, and a study needs one. {fix}"]


def _replaced_keys(assets: Sequence[Asset], times: Mapping[str, _RepairTime]) -> list[str]:
    keys = {
        key
        for asset in assets
        for key in asset.keys
        if key in REPLACED_KEYS or (key in REPAIR_KEYS and times[asset.kind].origin == "fitted")
    }
    return sorted(keys)


def _summary(fit: KindFit, repair: _RepairTime) -> dict[str, Any]:
    exposure = fit.spells.exposure / YEAR
    rate = fit.counted_failures / exposure
    low, high = fit.rate_factors
    return {
        "kind": fit.kind,
        "failure": str(fit.law.as_time()),
        "repair": repair.time,
        "assets": len(fit.assets),
        "failures": fit.spells.failures,
        "repairs": sum(each.finished for each in fit.repairs),
        "exposure": exposure,
        "per_km": fit.is_per_km,
        "rate": rate,
        "rate_low": rate * low,
        "rate_high": rate * high,
        "law": fit.law.family,
        "after_repair": fit.model.after_repair or None,
        "scale": fit.law.scale,
        "scale_low": fit.scale_interval[0],
        "scale_high": fit.scale_interval[1],
        "shape": math.nan if fit.model == EXPONENTIAL else fit.law.shape,
        "shape_low": fit.shape_interval[0],
        "shape_high": fit.shape_interval[1],
        **{column: fit.aics.get(model, math.nan) for model, column in _AIC_COLUMNS.items()},
    }


def _components(kinds: Sequence[KindFit], times: Mapping[str, _RepairTime], records: Records) -> pd.DataFrame:
    rows = {}
    for fit in kinds:
        time, origin = times[fit.kind]
        for asset, row in rows_of(fit, records.is_log):
            row["source"] = f"fitted to {records.source} (failures of its kind: {fit.spells.failures})"
            if origin == "fitted" or not _has_own_repair(asset):
                row.pop("repair_hours", None)
                row["repair"] = time
                if origin == "borrowed":
                    # The first word makes every run warn of a placeholder.
                    row["source"] = f"typical repair time, borrowed from other kinds; {row['source']}"
            rows[id(asset)] = row if records.has_kinds else row | {"kind": None}
    ordered = [rows[id(asset)] for asset in records.assets if asset.remains]
    table = pd.DataFrame(
        ordered, columns=list(dict.fromkeys([*COLUMNS, *(k for row in ordered for k in row)]))
    )
    for key in {"index", "circuit"} & set(table):
        if (table[key].dropna() % 1 == 0).all():
            table[key] = table[key].astype("Int64")
    return table


def _plain(table: pd.DataFrame) -> list[dict[str, Any]]:
    def plain(value: Any) -> Any:
        return None if pd.isna(value) or value == math.inf else value

    return [{key: plain(value) for key, value in row.items()} for row in table.to_dict("records")]
