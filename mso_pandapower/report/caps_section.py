"""How a plan stands against the budget and the targets."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mso_pandapower.analysis.by_year import holds_years
from mso_pandapower.analysis.caps import Caps, scales_of
from mso_pandapower.analysis.replay import OtherHistoriesError
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import short_list
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.search.optimization import Optimization, best_is_current, chosen
from mso_pandapower.wording.amounts import energy_unit, number, with_error
from mso_pandapower.wording.asset_plans import MET, MISSED, WITHIN_ERROR
from mso_pandapower.wording.plans import capitalised
from mso_pandapower.wording.tables import in_currency

# Of more caps, the tightest are in view.
CAPS_IN_VIEW = 8
_VERDICTS = {MISSED: "MISSED", WITHIN_ERROR: "within error", MET: "met"}


def standing(result: Result) -> pd.DataFrame:
    """As `Optimization.caps`, for any result. It may run the histories again."""
    ledger = result._context.ledger
    caps = Caps(ledger)
    if caps.need_details:
        result._details()
    found = caps.standing(result._plan, result._block)
    if len(caps.periods) and not holds_years(ledger, result._block.tally):
        # A repriced result's own accounts are at the old prices.
        years, spend = result.by_year, slice(len(caps.periods))
        found.expected[spend] = caps.periods @ years.spend.to_numpy()
        found.stderr[spend] = np.sqrt(caps.periods @ years.spend_stderr.to_numpy() ** 2)
    return caps.table_of(found)


def _caps_with(result: Result, verdict: str) -> str:
    """As in "the SAIDI target and the budget in years 1, 2". Empty if there is none."""
    if not result.study.search.has_caps:
        return ""
    caps = standing(result)
    names = list(caps.index[caps.verdict == verdict])
    years = list(dict.fromkeys(re.findall(r"\d+", " ".join(names))))
    parts = [f"the {name.upper()} target" for name in names if not name.startswith("spend")]
    if years:
        parts.append(f"the budget in {'years' if len(years) > 1 else 'year'} {short_list(years)}")
    return " and ".join(parts)


def misses_a_cap(result: Result) -> bool:
    return bool(_caps_with(result, MISSED))


def name_of_best(found: Optimization) -> str:
    """A plan that misses a cap must not pass for an answer."""
    return "Nearest plan" if misses_a_cap(found.best) else "Best plan"


def warning(result: Result) -> str:
    """Empty if every cap is surely met."""
    try:
        missed, close = _caps_with(result, MISSED), _caps_with(result, WITHIN_ERROR)
    except OtherHistoriesError:
        return "It could not be checked against the caps."
    said = [f"It misses {missed}."] if missed else []
    if close:
        said.append(f"It may miss {close}: the gap is within sampling error.")
    return " ".join(said)


def target_in_words(study: Study, name: str) -> str:
    unit = {"saifi": "interruptions", "eens": energy_unit(study)}.get(name, "h")
    return f"{name.upper()} ({unit} a year)"


def _title(study: Study, name: str) -> str:
    return in_currency(study, capitalised(name)) if name.startswith("spend") else target_in_words(study, name)


def _tightest(caps: pd.DataFrame) -> np.ndarray:
    """The places of every target, and of the years with the worst verdicts and the least room."""
    is_spend = caps.index.str.startswith("spend")
    room = (caps.limit - caps.expected) / scales_of(caps.limit.to_numpy())
    order = np.lexsort((room, caps.verdict.map(list(_VERDICTS).index), is_spend))
    return np.sort(order[:CAPS_IN_VIEW])


def section(results: Result | Optimization) -> Iterator[Html]:
    result, study = chosen(results), results.study
    caps = standing(result)
    plans = {name_of_best(results) if isinstance(results, Optimization) else "This plan": caps}
    if isinstance(results, Optimization) and results.current and not best_is_current(results):
        plans["Current practice"] = standing(results.current)
    columns = [
        pd.Series([_title(study, name) for name in caps.index], name="Cap on"),
        pd.Series(list(map(number, caps.limit)), name="Limit"),
    ]
    for role, own in plans.items():
        columns.append(pd.Series(list(map(with_error, own.expected, own.expected_stderr)), name=role))
        columns.append(pd.Series([_VERDICTS[each] for each in own.verdict], name="Verdict"))
    cells = pd.concat(columns, axis=1)

    doubt = warning(result)
    yield tag("aside", tag("strong", doubt)) if doubt else tag("p", "The plan meets every cap.")
    if len(cells) <= CAPS_IN_VIEW:
        yield markup.table(cells)
    else:
        yield markup.table(cells.iloc[_tightest(caps)], f"The tightest of {len(cells):,} caps")
        yield markup.collapsible("Every cap", markup.table(cells))
    reading = ["The caps are on expected figures: a single year may well turn out worse."]
    if study.search.budget_per_year is not None:
        reading.append("Spend is every cost but lost output, and is not discounted here.")
    if any(name.startswith("spend in years") for name in caps.index):
        reading.append("The last part of a year is judged with the year before, against a pro rata budget.")
    if study.search.targets and study.search.targets.caps:
        reading.append("A target is on the average year of the mission.")
    yield tag("p", " ".join(reading), class_="small")
