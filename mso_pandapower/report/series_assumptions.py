"""What the figures rest on where a study has time series or storage."""

import math
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.mission_start import span_in_words
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html
from mso_pandapower.report.storage_units import Unit, units_of
from mso_pandapower.wording.amounts import counted, number, power_unit
from mso_pandapower.wording.steps import hardest_case

ROWS_IN_VIEW = 6
MOST_ROWS = 300
_RULE = (
    "A unit discharges only to avoid shedding, and charges as soon as there is power to spare. It does not "
    "look ahead. Only a grid-forming one can hold up an island, and only while it holds energy or can "
    "charge."
)
_ORDER = "Those that last longest at full discharge are the first to discharge and to charge."


def demand(result: Result) -> str:
    study, loads, total = result.study, result._context.loads, result._context.total_load
    unit = power_unit(study)
    in_mission = total.scale[: math.ceil(study.options.hours / total.step_hours - 1e-9)]
    peak, in_loads = in_mission.max(), f"in {counted(len(loads.demand), 'load')}"
    if in_mission.min() == peak:
        said = f"Constant at {number(peak)} {unit}, {in_loads}."
    else:
        said = (
            f"From {number(in_mission.min())} to a peak of {number(peak)} {unit} in the mission, {in_loads}."
        )
    if len(loads.demand) > 1 and loads.total > (1 + 1e-5) * peak:
        said += f" The loads' own peaks add up to {number(loads.total)} {unit}."
    others = sum(key not in study.series.uses for key in loads.keys) if study.series else len(loads.keys)
    profile = study.profile
    if others and not profile.is_constant:
        who = "Loads that name no time series follow" if study.series else "It follows"
        covers = f" that covers {span_in_words(profile)}" if profile.dates else ""
        said += f" {who} a profile of {len(profile.scale):,} steps of {profile.step_hours:g} h{covers}."
    elif 0 < others < len(loads.keys):
        said += " Loads that name no time series are constant."
    return f"{said} Lost energy is the least shedding at each step."


def _followers(result: Result) -> tuple[Counter[int], Counter[int]]:
    """How many loads follow each column, and how many sources."""
    study = result.study
    assert study.series
    demands = set(result._context.loads.keys)
    loads, sources = Counter[int](), Counter[int]()
    for (element, index), column in study.series.uses.items():
        if (element, index) in demands:
            loads[column] += 1
        elif study.network.nodes[index].kind == "source" if study.is_graph else element != "load":
            sources[column] += 1
    return loads, sources


def _series(result: Result) -> str:
    series = result.study.series
    if not series:
        return ""
    loads, sources = _followers(result)
    said = f"{counted(len(series.names), 'series', 'series')} of {counted(len(series.factors), 'step')}"
    said += f" of {series.step_hours:g} h"
    said += f", from {span_in_words(series.row_numbers)}" if series.dates else ", without dates"
    said += f", followed by {counted(loads.total(), 'load')} and {counted(sources.total(), 'source')}."
    if series.hours < result.study.options.hours - 1e-6:
        said += " The steps repeat."
    if sources:
        said += " Such a source can give up to its capacity times the factor; any other has a fixed limit."
    return f"{said} Every history has the same series."


def _storage(study: Study) -> str:
    units = [unit.ratings for unit in units_of(study)]
    if not units:
        return ""
    energy, power = sum(unit.energy_mwh for unit in units), sum(unit.discharge_mw for unit in units)
    said = f"{counted(len(units), 'unit')} of {number(energy)} MWh and {number(power)} MW"
    said += f" in all. {_RULE} {_ORDER}" if len(units) > 1 else f". {_RULE}"
    if any(each.element == "storage" for each in study.components):
        said += " One that is out keeps its energy."
    return said


def _decisions(study: Study) -> str:
    storage = ", with storage going on from its present charge" if study.storage_units else ""
    said = (
        f"Ties and the condition “nominal” are judged with {hardest_case(study)}. The condition “secure” is "
        f"judged by the coming steps{storage}."
    )
    if study.series:
        said += " Shutdown and minimum loads are judged with sources at full capacity."
    return said


def facts(result: Result) -> Iterator[tuple[str, str]]:
    if result.study.is_stepwise:
        yield "Time series", _series(result)
        yield "Storage", _storage(result.study)
        yield "Decisions", _decisions(result.study)


def _series_table(result: Result) -> pd.DataFrame:
    series = result.study.series
    assert series
    loads, sources = _followers(result)
    rows = [
        {
            "Series": name,
            "Loads": f"{loads[column]:,}",
            "Sources": f"{sources[column]:,}",
            "Least factor": f"{factors.min():.3g}",
            "Mean": f"{factors.mean():.3g}",
            "Most": f"{factors.max():.3g}",
        }
        for column, (name, factors) in enumerate(zip(series.names, series.factors.T, strict=True))
    ]
    return pd.DataFrame(rows)


def _unit_row(unit: Unit) -> dict[str, str]:
    ratings = unit.ratings
    return {
        "Unit": unit.name,
        "Energy (MWh)": number(ratings.energy_mwh),
        "Discharge (MW)": number(ratings.discharge_mw),
        "Charge (MW)": number(ratings.charge_mw),
        "Lasts (h)": f"{ratings.hours:.3g}",
        "Efficiency in": f"{100 * ratings.charge_efficiency:.3g}%",
        "Efficiency out": f"{100 * ratings.discharge_efficiency:.3g}%",
        "Starts at": f"{100 * ratings.initial_charge:.3g}%",
        "Grid-forming": "yes" if ratings.grid_forming else "no",
    }


def _table(cells: pd.DataFrame, title: str) -> Html:
    if len(cells) <= ROWS_IN_VIEW:
        return markup.table(cells, title)
    left_out = f"{len(cells) - MOST_ROWS:,} more are in the study." if len(cells) > MOST_ROWS else ""
    parts = markup.table(cells[:MOST_ROWS]), markup.paragraphs(left_out)
    return markup.collapsible(f"{title} ({len(cells):,})", *parts)


def tables(result: Result) -> Iterator[Html]:
    if result.study.series:
        yield _table(_series_table(result), "Time series")
    if units := units_of(result.study):
        title = "Storage units, in the order of their use" if len(units) > 1 else "Storage"
        yield _table(pd.DataFrame(map(_unit_row, units)), title)
