"""Fitted laws in words."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from mso_pandapower.model.calendar import YEAR
from mso_pandapower.wording.amounts import number
from mso_pandapower.wording.layout import Passage, as_notes


def describe_fit(table: pd.DataFrame, notes: Sequence[str], is_log: bool) -> list[Passage]:
    """`table` is that of a `Fit`."""
    kinds = list(table.itertuples())
    passages: list[Passage] = [pd.DataFrame(map(_counts_and_laws, kinds))]
    if ageing := [_parameters(kind, is_log) for kind in kinds if kind.law != "exponential"]:
        passages += ["These kinds' failures depend on age:", pd.DataFrame(ageing)]
    return [*passages, *as_notes(notes)]


def _counts_and_laws(kind: Any) -> dict[str, str]:
    per_km = " per km" if kind.per_km else ""
    return {
        "Kind": kind.Index,
        "Assets": f"{kind.assets:,}",
        "Failures": f"{kind.failures:,}",
        "Failures a year\n(95% interval)": _with_interval(kind.rate, kind.rate_low, kind.rate_high, per_km),
        "failure (h)": kind.failure + (" for 1 km" if kind.per_km else ""),
        "repair (h)": kind.repair or "",
    }


def _parameters(kind: Any, is_log: bool) -> dict[str, str]:
    years = (hours / YEAR for hours in (kind.scale, kind.scale_low, kind.scale_high))
    best = min(getattr(kind, name) for name in kind._fields if name.startswith("aic") and _has(kind, name))
    return {
        "Kind": kind.Index,
        "Law": kind.law.capitalize(),
        **({"After a\nrepair": kind.after_repair} if is_log else {}),
        "Scale in years\n(95% interval)": _with_interval(*years),
        "Shape\n(95% interval)": _with_interval(kind.shape, kind.shape_low, kind.shape_high),
        "AIC below the\nexponential's": f"{kind.aic_exponential - best:,.1f}",
    }


def _has(kind: Any, name: str) -> bool:
    return not math.isnan(getattr(kind, name))


def _with_interval(value: float, low: float, high: float, unit: str = "") -> str:
    return f"{_short(value)}{unit} ({_short(low)} to {_short(high)})"


def _short(value: float) -> str:
    if math.isinf(value):
        return "no bound"
    return number(float(f"{value:.3g}")) if 1e-6 < value < 1e7 else f"{value:.3g}"
