"""The work list, and what the inspections come to."""

import math
from collections.abc import Iterator

import pandas as pd

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.work_list import MOST_ONE_BY_ONE, WORTH, WORTH_COLUMNS
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.plans import pm_cell
from mso_pandapower.wording.tables import as_cells

ROWS_IN_VIEW = 15
_READING = (
    "Best value first: each row is against no such work on that asset with the rest of the plan unchanged, "
    "so the rows need not add up, and the spend added is net of the repairs avoided."
)
_INSPECTION_HEADINGS = {
    "Finds": "Defects found",
    "Missed": "Missed for want of a team",
    "Hours": "Team time (h)",
}


def _unbroken(*parts: str) -> str:
    """A narrow cell may wrap between the parts, but not inside one."""
    return " ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


def _interval(hours: float, factor: float) -> str:
    years = f"{hours / YEAR:.4g}"
    if hours < YEAR:
        length = f"{float(f'{hours:.4g}'):,g} h"
    else:
        length = "1 year" if years == "1" else f"{years} years"
    return _unbroken(length, f"({pm_cell(factor)})")


def _first_pm(study: Study, hour: float) -> str:
    if math.isnan(hour):
        return ""
    if hour >= study.options.hours:
        return "after the mission"
    return _unbroken(f"year {int(hour // YEAR) + 1}", f"(hour {hour:,.0f})") if hour else "at once"


def _work_cells(study: Study, assets: pd.DataFrame) -> pd.DataFrame:
    cells = {
        "Component": [f"{rank}.\N{NO-BREAK SPACE}{name}" for rank, name in enumerate(assets.index, 1)],
        "Kind": list(assets.kind),
        "PM every": [
            _interval(row.pm_interval, row.pm_factor)
            if row.pm_factor
            else ("after a find" if row.inspection_factor else "off")
            for row in assets.itertuples()
        ],
    }
    if assets.first_pm_hour.notna().any():
        cells["First PM due"] = [_first_pm(study, hour) for hour in assets.first_pm_hour]
    if study.search.inspection or assets.inspection_factor.any():
        cells["Inspection every"] = [
            _interval(row.inspection_interval, row.inspection_factor) if row.inspection_factor else "off"
            for row in assets.itertuples()
        ]
    worth = as_cells(study, assets.reset_index(drop=True), WORTH)
    # A row of zeros would read as work that was weighed and found worthless.
    worth.loc[((assets.pm_factor == 0) & (assets.inspection_factor == 0)).to_numpy()] = ""
    return pd.concat([pd.DataFrame(cells), worth], axis=1)


def _remarks(study: Study, assets: pd.DataFrame) -> Iterator[str]:
    yield "The total cost avoided is the lost output avoided less the spend added, over the whole mission."
    if (assets.loss_avoided < 0).any():
        for_a_cap = " It may also be needed for a cap." if study.search.has_caps else ""
        yield f"Where it is below 0, the work did not pay in these histories: mind the error.{for_a_cap}"
    yield discounting_in_words(study)
    if assets.first_pm_hour[assets.pm_factor > 0].isna().any():
        yield "A first PM has no date where components start in their long-run state."
    if assets.first_pm_hour.notna().any():
        yield "Dates are for a component that runs until then without failing."
    if assets[WORTH_COLUMNS].any(axis=1).sum() > MOST_ONE_BY_ONE:
        yield (
            "In so long a list, a row rests on the asset's own spend and the shedding that it is part of. "
            "What its work does to other assets' waits for a team is left out."
        )


def work_list(found: Optimization) -> Iterator[Html]:
    study, assets = found.study, found.assets
    cells = _work_cells(study, assets)
    yield tag("p", _READING)
    yield markup.folded_table(cells, ROWS_IN_VIEW, "asset")
    yield tag("p", " ".join(filter(None, _remarks(study, assets))), class_="small")


def inspections(result: Result) -> Iterator[Html]:
    """Nothing if the plan makes none."""
    table = result.inspections
    table = table[(table.inspections > 0) | (table.missed > 0)]
    if table.empty:
        return
    table = table.sort_values("finds", ascending=False, kind="stable")
    columns = ["inspections", "finds", *(name for name in ("missed", "hours") if table[name].any())]
    cells = as_cells(result.study, table, columns).rename(columns=_INSPECTION_HEADINGS)
    yield tag("h3", f"Inspections in one mission, on {counted(len(table), 'component')}")
    yield markup.folded_table(cells, ROWS_IN_VIEW, "component")
    yield tag("p", "A find makes PM due. That PM counts as a PM job; an inspection does not.", class_="small")
