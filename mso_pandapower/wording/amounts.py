"""Numbers, money and units as text, with no more digits than their errors support."""

import math

from mso_pandapower.model.study import Study
from mso_pandapower.wording.records import Estimated

# An error under this share of its mean is only rounding.
_ROUNDING = 1e-12


def number(value: float) -> str:
    """To six digits, without zeros at the end."""
    if not math.isfinite(value):
        return "n/a"
    decimals = max(0, 5 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{min(decimals, 12)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def spell(mean: float, stderr: float = 0.0) -> tuple[str, str]:
    """The mean and its error: the error to two digits, and the mean to the same place."""
    if not math.isfinite(mean):
        return "n/a", "n/a"
    if not stderr > _ROUNDING * abs(mean):
        return number(mean), "0" if stderr >= 0 else "unknown"
    decimals = 1 - math.floor(math.log10(float(f"{stderr:.1e}")))
    return _rounded(mean, decimals), _rounded(stderr, decimals)


def _rounded(value: float, decimals: int) -> str:
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def with_error(mean: float, stderr: float) -> str:
    shown, error = spell(mean, stderr)
    return shown if error in ("0", "n/a") else f"{shown} ± {error}"


def money(study: Study, amount: float, stderr: float = 0.0) -> str:
    """The error only sets the digits."""
    return _with_currency(study, spell(amount, stderr)[0])


def estimated_money(study: Study, estimate: Estimated) -> str:
    return estimate.remark or _with_currency(study, str(estimate))


def money_with_interval(study: Study, estimate: Estimated) -> str:
    mean, low, high = (money(study, each, estimate.stderr) for each in (estimate.mean, *estimate.interval()))
    return mean if low == mean == high else f"{mean} (95% interval {low} to {high})"


def _with_currency(study: Study, amount: str) -> str:
    currency = study.options.currency
    if currency[-1:].isalpha():
        currency += " "
    if amount.startswith("-"):
        return f"-{currency}{amount[1:]}"
    return f"{currency}{amount}"


def energy_unit(study: Study) -> str:
    return "units" if study.is_graph else "MWh"


def power_unit(study: Study) -> str:
    return "units/h" if study.is_graph else "MW"


def counted(count: int, thing: str, plural: str = "") -> str:
    if count == 1:
        return f"1 {thing}"
    return f"{count:,} {plural or thing + 's'}"


def histories(count: int) -> str:
    return counted(count, "history", "histories")
