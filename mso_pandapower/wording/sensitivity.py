"""How the best plan moves with prices."""

from collections.abc import Callable

import pandas as pd

from mso_pandapower.wording.amounts import number
from mso_pandapower.wording.layout import Passage, as_notes
from mso_pandapower.wording.plans import plan_columns
from mso_pandapower.wording.records import SensitivityFigures
from mso_pandapower.wording.tables import as_cells

_PRICE_LABELS = {
    "electricity": "Lost output",
    "wages": "Wages",
    "hourly": "CM and PM work",
    "cm_hours": "CM work",
    "pm_hours": "PM work",
    "spares": "Spares",
    "jobs": "Fixed job costs",
    "callout": "Call-outs",
    "holding": "Holding stock",
    "maintenance": "All maintenance",
    "all": "All prices",
}


def price_label(prices: str) -> str:
    return _PRICE_LABELS.get(prices, prices)


def _label_with_name(prices: str) -> str:
    """With the name that `--price` takes, unless the label holds it."""
    label = price_label(prices)
    return label if prices.casefold() in label.casefold() else f"{label} ({prices})"


def describe_sensitivity(figures: SensitivityFigures) -> list[Passage]:
    if figures.has_rivals:
        opening = "The best plan as each set of prices is multiplied by a factor:"
    else:
        opening = (
            "There is only one plan, so this does not show that it is the best.\n"
            "Its total cost as each set of prices is multiplied by a factor:"
        )
    passages: list[Passage] = [opening, stretches_table(figures, _label_with_name)]
    cure = "at those prices" if figures.method == "local" else "by the exhaustive method"
    meanings = {
        "close": "another plan is within sampling error over much of the stretch.",
        "thin": "an outage that matters was seen too seldom to be sure. The note names it.",
        "few samples": (
            f"the winner, or a plan that may beat it there, was dropped early. A search {cure} settles it."
        ),
    }
    shown = set(figures.stretches.evidence)
    passages += [f"{evidence}: {meaning}" for evidence, meaning in meanings.items() if evidence in shown]
    return [*passages, *as_notes(figures.notes)]


def stretches_table(figures: SensitivityFigures, label: Callable[[str], str] = price_label) -> pd.DataFrame:
    """Each set of prices is named in its first row only."""
    study, table = figures.study, figures.stretches
    text = table.assign(
        prices=table.prices.map(label).mask(table.prices.duplicated(), ""),
        factor=[f"{row.from_factor:.4g} to {row.to_factor:.4g}" for row in table.itertuples()],
        loss=[f"{_roughly(row.from_loss)} to {_roughly(row.to_loss)}" for row in table.itertuples()],
    )
    outcome = ["loss", "samples", "evidence"] if figures.has_rivals else ["loss", "samples"]
    parts = [
        as_cells(study, text, ["prices", "factor"]),
        plan_columns(study, figures.plans),
        as_cells(study, text, outcome),
    ]
    return pd.concat(parts, axis=1)


def _roughly(amount: float) -> str:
    return number(float(f"{amount:.3g}"))
