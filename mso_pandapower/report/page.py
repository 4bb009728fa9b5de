"""The report: one HTML file that needs no script and asks for nothing else."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from typing import NamedTuple, TypeVar

import pandas as pd

from mso_pandapower.analysis.replay import OtherHistoriesError
from mso_pandapower.analysis.result import Result, plan_figures
from mso_pandapower.common.shell import command
from mso_pandapower.report import (
    ac_section,
    assumptions,
    caps_section,
    frontier,
    gantt_plot,
    grid_plot,
    heat_map,
    interruptions,
    markup,
    meaning,
    price_plot,
    result_plots,
    search_plot,
    summary,
    work_section,
    years,
    zone_plot,
)
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.report.timeline import Timeline, timeline_of
from mso_pandapower.search.optimization import Optimization, chosen, search_figures
from mso_pandapower.search.sensitivity import HIGHEST_FACTOR, Sensitivity, sensitivity_figures
from mso_pandapower.search.trials import OVER_A_CAP
from mso_pandapower.wording import one_plan
from mso_pandapower.wording.amounts import counted, number
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.optimization import candidates_table, leading_candidates
from mso_pandapower.wording.plans import names_strategies
from mso_pandapower.wording.records import SearchFigures
from mso_pandapower.wording.sensitivity import price_label, stretches_table
from mso_pandapower.wording.tables import as_cells

_Results = TypeVar("_Results", bound=Result | Optimization)

PLANS_IN_VIEW = 7
_HEAD = Html(
    '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
    '<link rel="icon" href="data:,">'
)
_EVIDENCE = (
    "The evidence is for the middle of a stretch, which may lie far beyond the chart. Firm: every other plan "
    "is clearly worse. Close: another is within sampling error, so the true ends may be far from these, but "
    "little is lost by either plan. Few samples: the winner, or a plan that may "
    "beat it there, was dropped early in the search, so take it as a hint. Thin: an outage that matters "
    "was seen too seldom."
)
_INDICES = (
    "EENS is the expected energy not supplied, LOLE the hours with load shed, and LOLF how often shedding "
    "begins."
)


class _Section(NamedTuple):
    anchor: str
    title: str
    parts: list[Html]


def _search_caption(search: SearchFigures) -> str:
    varied = search_plot.decisions(search)
    has_dedicated_teams = any(teams.dedicated for plan in search.plans for teams in plan.teams)
    caption = (
        "Lower is better. Plans were compared on the same histories: a point stands above the best plan by "
        "its mean extra cost, and its bar is the 95% interval of that."
    )
    if len(varied) > 1 or has_dedicated_teams or search.best.study.search.decides_for_each:
        held = "that strategy and that value" if names_strategies(search.best.study) else "that value"
        caption += f" Each point is the best plan tried with {held}."
    if varied and search.candidates.strategy.nunique() > search_plot.MOST_STRATEGIES:
        caption += f" Only the best {search_plot.MOST_STRATEGIES} strategies are drawn."
    if (search.candidates.status == OVER_A_CAP).any():
        caption += " Plans over a cap are ranked apart: they may cost less, but cannot be chosen."
    return caption


def _candidates(search: SearchFigures, rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each asset's choice would push the figures out of view, so they then come first."""
    cells = candidates_table(search, rows, with_total=False)
    if not search.best.study.search.decides_for_each:
        return cells
    extra_cost, samples, status = -3, -2, -1
    return cells.iloc[:, [status, extra_cost, samples, *range(cells.shape[1] - 3)]]


def _search(found: Optimization) -> Iterator[Html]:
    search = search_figures(found)
    yield markup.figure(
        partial(search_plot.draw, found), "The total cost of each plan", _search_caption(search)
    )
    leading = leading_candidates(search)
    in_view = (leading.index < PLANS_IN_VIEW) | ~leading.strategy.duplicated()
    title = "The leading plans"
    if leading.strategy.nunique() > 1:
        title += ", and the best of each other strategy"
    yield markup.table(_candidates(search, leading[in_view]), title)
    yield tag(
        "p",
        "The extra cost is that over the best plan, ± a standard error, on the search's own histories. "
        "A plan with fewer histories was dropped early.",
        class_="small",
    )
    others = _candidates(search, leading[~in_view])
    yield markup.collapsible("More candidates", markup.table(others))
    yield markup.collapsible("How the strategies differ", markup.table(meaning.differences(found)))


def _figures_side_by_side(results: Result | Optimization) -> pd.DataFrame:
    plans = result_plots.compared(results)
    if isinstance(results, Optimization) and results.runner_up:
        plans["Runner-up"] = results.runner_up
    columns = {}
    for role, result in plans.items():
        figures = plan_figures(result)
        columns[role] = one_plan.index_rows(figures) | one_plan.cost_rows(figures)
    # The first plan has every row. The others may lack the customer indices.
    rows = pd.Index(list(next(iter(columns.values()))), name=one_plan.FIGURE_HEADING)
    return pd.DataFrame(columns, rows).fillna("").reset_index()


def _costs(results: Result | Optimization) -> Iterator[Html]:
    result = chosen(results)
    figures = plan_figures(result)
    has_prices = summary.has_prices(result)
    if has_prices:
        title = "The parts of the total cost"
        caption = f"{title}, with 95% intervals." if result.samples > 1 else f"{title}."
        caption = f"{caption} {discounting_in_words(result.study)}".rstrip()
        yield markup.figure(partial(result_plots.draw_costs, results), title, caption)
    yield markup.table(_figures_side_by_side(results))
    yield tag("p", _INDICES, interruptions.meaning_of_indices(figures), class_="small")
    yield markup.table(one_plan.groups_table(figures), "How busy the teams are")
    yield markup.table(one_plan.stores_table(figures), "How well the stores serve")
    yield from work_section.inspections(result)
    if result.eens.mean:
        spread = one_plan.spread_table(result.study, result.spread.dropna(), with_costs=has_prices)
        yield markup.collapsible("How bad a mission can be", markup.table(spread))


def _over_time(result: Result) -> Iterator[Html]:
    yield markup.figure(
        partial(result_plots.draw_over_time, result),
        "Output and reliability over time",
        "Means over each hundredth of the mission. Reliability is the chance that no failure has yet stopped "
        "all output; outages for PM do not count.",
    )


def _safe_ranges(sensitivity: Sensitivity) -> pd.DataFrame:
    table = price_plot.stretches_that_matter(sensitivity)
    table = table[table.is_best & (table.from_factor <= 1) & (table.to_factor >= 1)]
    return pd.DataFrame(
        {
            "Price": [price_label(name) for name in table.prices],
            "From": [_factor(factor) for factor in table.from_factor],
            "To": [_factor(factor) for factor in table.to_factor],
            "Evidence": list(table.evidence),
        }
    )


def _factor(factor: float) -> str:
    return f"×{factor:.3g} or more" if factor >= HIGHEST_FACTOR else f"×{factor:.3g}"


def _prices(found: Optimization) -> Iterator[Html]:
    sensitivity = Sensitivity(found)
    caption = (
        "The best plan when one set of prices is multiplied and the rest stay. Plan A is the recommended one."
    )
    caption = " ".join([caption, *(note for note in sensitivity.notes if note not in found.notes)])
    if found.study.search.budget_per_year is not None:
        caption += " At higher prices they may exceed the budget."
    yield markup.figure(partial(price_plot.draw, sensitivity), "The best plan at other prices", caption)
    among = " of those tried" if found.study.search.decides_for_each else ""
    title = f"The recommended plan stays the best{among} for these factors"
    if found.study.search.budget_per_year is not None:
        title += ", but may then exceed the budget"
    yield markup.table(_safe_ranges(sensitivity), title)
    yield tag("p", _EVIDENCE, class_="small")
    parts = [markup.table(stretches_table(sensitivity_figures(sensitivity)))]
    options = command(*sensitivity.settling_options())
    if options:
        parts.append(markup.paragraphs(f"To settle those with few samples, run mso optimize with: {options}"))
    yield markup.collapsible(f"Every stretch from ×0 to ×{HIGHEST_FACTOR:g}", *parts)


def _weak_points_caption(result: Result, weak: grid_plot.Weaknesses) -> str:
    if not result.eens.mean:
        caption = "No outage was seen, so nothing is marked."
    elif weak.components.empty:
        caption = "No component is to blame: the intact system sheds this load too."
    else:
        caption = (
            "The larger a mark, the more energy is not supplied. Components out together share the blame."
        )
    if result.study.is_protected and len(weak.components):
        caption += " What a fault trips or isolates is blamed on the component that failed."
    if not result.study.splits_loads:
        caption += " The peak method gives no results for each load; use chronological demand for those."
    if not weak.diagram.has_geodata:
        caption += " The layout is schematic."
    return caption


def _weak_points(result: Result) -> Iterator[Html]:
    weak = grid_plot.weaknesses(result)
    caption = _weak_points_caption(result, weak)
    yield markup.figure(partial(grid_plot.draw, result, weak), "The network and its weak points", caption)
    parts = []
    if len(weak.components):
        blame = weak.components[: one_plan.MOST_ROWS]
        parts.append(markup.table(one_plan.blame_table(result.study, blame, result.components)))
        parts.append(markup.paragraphs(*one_plan.thin_row_warnings(blame)))
    if len(weak.loads):
        loads = weak.loads[: one_plan.MOST_ROWS]
        columns = ["peak_demand", "eens", "outage_hours", "interruptions"]
        parts.append(markup.table(as_cells(result.study, loads, columns)))
        parts.append(markup.paragraphs(*one_plan.thin_row_warnings(loads)))
    yield markup.collapsible("The weak points in figures", *parts)


def _zones(result: Result) -> Iterator[Html]:
    zoned = zone_plot.zoning(result)
    caption = "A zone lies between breakers, and a fault anywhere in it puts all of it out."
    if zoned.map.zones:
        caption += " Each zone of several lines has a colour."
    if len(zoned.loads):
        caption += " A disc is a load, coloured by the hours for which one of its customers is out."
    elif result.study.splits_loads:
        caption += " No sustained interruption was seen."
    else:
        caption += " The peak method gives no SAIDI; use chronological demand for that."
    if not zoned.diagram.has_geodata:
        caption += " The layout is schematic."
    yield markup.figure(partial(zone_plot.draw, result, zoned), "The protection zones, and SAIDI", caption)
    worst = zoned.loads[: one_plan.MOST_ROWS]
    if len(worst):
        columns = ["saifi", "saidi", "eens", *(["lost_output"] if result.study.sectors else [])]
        table = markup.table(as_cells(result.study, worst, columns))
        warnings = markup.paragraphs(*one_plan.thin_row_warnings(worst))
        yield markup.collapsible("The loads that are out longest, in figures", table, warnings)


def _history_caption(result: Result, timeline: Timeline) -> str:
    start, end = timeline.window
    if end - start >= result.study.options.hours:
        shown = "The whole of one simulated mission"
    else:
        shown = f"Hours {start:,.0f} to {end:,.0f} of one simulated mission"
    if timeline.storm:
        shown += _storm_in_words(result, timeline)
    elif result.samples > 1 and result.eens.mean:
        shown += ": the median one, by energy not supplied, of those with an outage"
    elif result.samples > 1:
        shown += ": the first one"
    if result.study.weather and not timeline.storm:
        shown += ". The weather brought no failure in the histories that were tried"
    caption = (
        f"{shown}. It is an example, not a schedule. A thin bar is a component still in service. In Shutdown "
        "it could run, but stands still."
    )
    if any(span.activity == "trip" for span in timeline.spans):
        caption += " A black mark lasts from a fault until the rest of its zone is back."
    if result.study.inspected:
        caption += " An inspection that takes no time shows only if it finds a defect."
    if timeline.stored:
        caption += " A row of storage shows the energy held, on a scale from empty to the MWh beside it."
    if timeline.spells:
        caption += " The open jobs are those of all components, shown or not."
    return caption


def _storm_in_words(result: Result, timeline: Timeline) -> str:
    storm = timeline.storm
    assert storm
    failures = counted(len(storm.failures), "failure")
    said = f", around its costliest spell of weather: {storm.weather.name}, with {failures}"
    lost = result.histories.eens
    if len(lost) > 1 and lost.any():
        worse = int((lost > lost[timeline.history]).sum())
        said += f". Of {len(lost):,} missions, {number(worse) if worse else 'none'} lost more energy"
    return said


def _history(result: Result) -> Iterator[Html]:
    timeline = timeline_of(result)
    title = "One history of components and teams"
    yield markup.figure(partial(gantt_plot.draw, result, timeline), title, _history_caption(result, timeline))


def _unless_outdated(section: Callable[[_Results], Iterator[Html]], result: _Results) -> list[Html]:
    """For a section that runs stored histories again."""
    try:
        return list(section(result))
    except OtherHistoriesError as error:
        return [tag("p", str(error))]


def _planning_sections(results: Result | Optimization) -> Iterator[_Section]:
    """For a study that keeps accounts by year."""
    study = results.study
    if study.search.has_caps:
        yield _Section("caps", "Budget and targets", _unless_outdated(caps_section.section, results))
    if isinstance(results, Optimization) and study.keeps_assets:
        yield _Section("work", "The work list", _unless_outdated(work_section.work_list, results))
    yield _Section("years", "Spend and risk by year", _unless_outdated(years.section, results))
    if isinstance(results, Optimization) and frontier.has_a_trade_off(results):
        yield _Section("frontier", "What more spend buys", list(frontier.section(results)))


def _sections(results: Result | Optimization) -> Iterator[_Section]:
    result = chosen(results)
    # These come first, since the customer indices in the table of figures are worked out with them.
    weak_points = _unless_outdated(_weak_points, result)
    has_prices = summary.has_prices(result)
    priced_search = results if isinstance(results, Optimization) and has_prices else None
    opening = "Recommendation" if isinstance(results, Optimization) else "Summary"
    yield _Section("summary", opening, summary.section(results))
    if results.study.keeps_years:
        yield from _planning_sections(results)
    if priced_search and len(priced_search._trials) > 1:
        yield _Section("plans", "How the plans compare", list(_search(priced_search)))
    yield _Section("losses", "Where the money goes" if has_prices else "The figures", list(_costs(results)))
    if parts := list(interruptions.section(result)):
        yield _Section("interruptions", "Interruptions", parts)
    yield _Section("time", "Output and reliability over time", list(_over_time(result)))
    if result.study.is_stepwise:
        yield _Section("when", "When the risk lies", list(heat_map.section(result)))
    if priced_search and sum(trial.can_be_chosen for trial in priced_search._trials) > 1:
        yield _Section("prices", "If prices change", list(_prices(priced_search)))
    if result.study.is_protected:
        yield _Section("zones", "Zones and SAIDI", _unless_outdated(_zones, result))
    yield _Section("network", "Weak points", weak_points)
    if result._ac_check:
        yield _Section("ac", "The AC check", list(ac_section.section(result)))
    yield _Section("history", "One history", _unless_outdated(_history, result))
    yield _Section("assumptions", "Assumptions", assumptions.section(results))


def _as_html(section: _Section) -> Html:
    return tag("section", tag("h2", section.title), *section.parts, id=section.anchor)


def render(results: Result | Optimization) -> str:
    name = results.study.options.name
    title = " ".join(f"{name}: maintenance report".split()) if name else "Maintenance report"
    styles = Html(resources.files(__package__).joinpath("report.css").read_text("utf-8"))
    head = tag("head", markup.joined([_HEAD, tag("title", title), tag("style", styles)]))
    opening, *others = _sections(results)
    links = [tag("a", section.title, href=f"#{section.anchor}") for section in others]
    main = [
        tag("header", tag("p", "Maintenance report" if name else ""), tag("h1", name or title)),
        _as_html(opening),
        tag("nav", markup.joined(links)),
        *map(_as_html, others),
    ]
    body = tag("body", tag("main", markup.joined(main)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
