"""A plan's standing against its caps, its work list, and its spend and risk by year."""

import pandas as pd

from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import counted, number, with_error
from mso_pandapower.wording.layout import Passage
from mso_pandapower.wording.plans import pm_cell
from mso_pandapower.wording.records import SearchFigures
from mso_pandapower.wording.tables import as_cells

# A terminal shows so many rows of the work list.
SHOWN_ASSETS = 15
# How a plan stands against one cap.
MET, WITHIN_ERROR, MISSED = "met", "within error", "missed"
# How the notes on caps begin.
_NONE_MEETS = "No plan that was tried meets the caps. The nearest misses these"
_MISSES = "This plan misses these caps"
_WITHIN_ERROR = "These caps are met only within sampling error"


def discounting_in_words(study: Study) -> str:
    rate = study.options.discount_rate
    return f"Costs are present values at hour 0, discounted at {100 * rate:.4g}% a year." if rate else ""


def cap_in_words(name: str) -> str:
    return name if name.startswith("spend") else f"{name.upper()} a year"


def caps_in_words(search: SearchFigures) -> list[str]:
    """In brief, since any doubt also has a note. Empty without caps."""
    caps = search.asset_tables.get("caps")
    if caps is None:
        return []
    if misses_a_cap(search):
        return ["It does not meet the caps."]
    if (caps.verdict == WITHIN_ERROR).any():
        return ["It meets the caps, but only within sampling error."]
    return ["It meets every cap on fresh samples."]


def misses_a_cap(search: SearchFigures) -> bool:
    caps = search.asset_tables.get("caps")
    return caps is not None and bool((caps.verdict == MISSED).any())


def doubts_about_caps(caps: pd.DataFrame, is_search: bool) -> list[str]:
    notes = []
    if len(missed := caps[caps.verdict == MISSED]):
        notes.append(f"{_NONE_MEETS if is_search else _MISSES}: {_worst(missed)}.")
    if len(close := caps[caps.verdict == WITHIN_ERROR]):
        notes.append(f"{_WITHIN_ERROR}: {_worst(close)}.")
    return notes


def is_about_caps(note: str) -> bool:
    """Such a note holds only at the prices of its run."""
    return note.startswith((_NONE_MEETS, _MISSES, _WITHIN_ERROR))


def _worst(caps: pd.DataFrame) -> str:
    """Each target, and of the years the one with the most spend for its budget."""
    shown = tightest(caps)
    parts = [
        f"{cap_in_words(str(name))} is {cell} against {number(limit)}"
        for name, cell, limit in zip(shown.index, _expected_cells(shown), shown.limit, strict=True)
    ]
    if more := len(caps) - len(shown):
        parts.append(f"likewise spend in {counted(more, 'other year')}")
    return "; ".join(parts)


def _expected_cells(caps: pd.DataFrame) -> list[str]:
    return list(map(with_error, caps.expected, caps.expected_stderr))


def tightest(caps: pd.DataFrame) -> pd.DataFrame:
    """Of the rows for the years' spend, only the one that is furthest over its budget, or least under."""
    is_spend = caps.index.str.startswith("spend")
    over = (caps.expected - caps.limit)[is_spend]
    return caps[~is_spend | (caps.index == (over.idxmax() if len(over) else None))]


def work_list_table(study: Study, assets: pd.DataFrame) -> pd.DataFrame:
    """These rows of the work list as text."""
    columns = []
    shown = assets.copy()
    for work, choices in (("pm", study.search.pm), ("inspection", study.search.inspection)):
        if choices:
            columns.append(f"{work}_interval")
            shown[f"{work}_interval"] = list(
                map(_interval_cell, assets[f"{work}_interval"], assets[f"{work}_factor"])
            )
    return as_cells(study, shown, [*columns, "spend_added", "loss_avoided"])


def _interval_cell(hours: float, factor: float) -> str:
    return f"{hours:,.0f} h ({pm_cell(factor)})" if factor else "off"


def describe_work_list(search: SearchFigures) -> list[Passage]:
    assets = search.asset_tables.get("assets")
    if assets is None:
        return []
    heading = "The work list, best value first. Each asset's spend and loss are against no such work on it."
    if len(assets) > SHOWN_ASSETS:
        heading += f"\nThese are {SHOWN_ASSETS} of {len(assets):,}; the table assets has all."
    return [heading, work_list_table(search.best.study, assets.head(SHOWN_ASSETS))]
