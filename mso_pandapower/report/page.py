"""The report: one HTML file that needs no script and asks for nothing else."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources

import pandas as pd

from mso_pandapower.analysis import wording
from mso_pandapower.analysis.result import OtherHistoriesError, Result
from mso_pandapower.common.shell import command
from mso_pandapower.report import (
    assumptions,
    gantt_plot,
    grid_plot,
    markup,
    meaning,
    price_plot,
    result_plots,
    search_plot,
    summary,
)
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.report.timeline import timeline_of
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.sensitivity import HIGHEST_FACTOR, Sensitivity

LISTED, PLANS_IN_VIEW = 15, 7
_HEAD = Html(
    '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
    '<link rel="icon" href="data:,">'
)
_EVIDENCE = (
    "The evidence is for a whole stretch, which may reach far beyond the chart. Firm: every other plan is "
    "clearly worse. Close: another is within sampling error. Few samples: the winner, or a plan that may "
    "beat it there, was dropped early in the search, so take it as a hint. Thin: an outage that matters "
    "was seen too seldom."
)
_INDICES = (
    "EENS is the expected energy not supplied, LOLE the hours with load shed, and LOLF how often shedding "
    "begins."
)
_CUSTOMER_INDICES = (
    " For a customer, SAIFI is the number of interruptions, SAIDI their hours, CAIDI the hours of one, and "
    "ASAI the share of time supplied."
)
_HEADINGS = {
    "pm": "PM interval ×",
    "behind": "Behind the best by",
    "samples": "Histories",
    "utilisation": "Time busy (%)",
    "cm_jobs": "CM jobs",
    "pm_jobs": "PM jobs",
    "fill_rate": "Served from stock (%)",
    "on_shelf": "Mean on the shelf",
    "eens": "EENS",
    "eens_share": "Share of EENS",
    "cm_wait_hours": "Hours CM waits",
    "eens_cvar": "Mean EENS beyond",
    "loss_cvar": "Mean loss beyond",
}


def _table(cells: pd.DataFrame, caption: str = "") -> Html:
    headed = cells.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ").capitalize()))
    return markup.table(headed, caption)


def _spelling(found: Optimization) -> str:
    """How to read "1,2+1" in a table of plans."""
    study = found.study
    lists = {
        "Teams": [group.name for group in study.groups],
        "Stock levels": [store.name for store in study.stores],
        "PM intervals": [choice.label for choice in study.search.pm],
    }
    said = [
        f"{what} are given in the order {'; '.join(names)}."
        for what, names in lists.items()
        if len(names) > 1
    ]
    return " ".join(said + ["2+1 is 2 CM teams and 1 PM team."] * _has_dedicated_teams(found))


def _has_dedicated_teams(found: Optimization) -> bool:
    return any(teams.dedicated for trial in found._trials for teams in trial.result._plan.teams)


def _in_percent(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.assign(**{name: (100 * table[name]).round(4) for name in (column, f"{column}_stderr")})


def _search(found: Optimization) -> Iterator[Html]:
    varied, strategies = search_plot.decisions(found), found.candidates.strategy.nunique()
    caption = (
        "Lower is better. Plans were compared on the same histories: a point stands above the best plan by "
        "its mean gap to it, and its bar is the 95% interval of that gap."
    )
    if len(varied) > 1 or _has_dedicated_teams(found):
        caption += " Each point is the best plan tried with that strategy and that value."
    if varied and strategies > search_plot.MOST_STRATEGIES:
        caption += f" Only the best {search_plot.MOST_STRATEGIES} strategies are drawn."
    yield markup.figure(partial(search_plot.draw, found), "The loss of each plan", caption)
    leading = wording.leading_candidates(found).drop(columns="loss", errors="ignore")
    in_view = (leading.index < PLANS_IN_VIEW) | ~leading.strategy.duplicated()
    yield _table(leading[in_view], "The leading plans, and the best of each other strategy")
    yield tag(
        "p",
        "Gaps are in money, ± a standard error, on the search's own histories. A plan with fewer histories "
        f"was dropped early. {_spelling(found)}",
        class_="small",
    )
    yield markup.folded("More candidates", _table(leading[~in_view]))
    yield markup.folded("How the strategies differ", markup.table(meaning.differences(found)))


def _figures(results: Result | Optimization) -> pd.DataFrame:
    plans = result_plots.compared(results)
    if isinstance(results, Optimization) and results.runner_up:
        plans["Runner-up"] = results.runner_up
    columns = {
        role: wording.figures(each).set_index("In one mission").iloc[:, 0] for role, each in plans.items()
    }
    cells = pd.DataFrame(columns, next(iter(columns.values())).index).fillna("")
    if not summary.has_prices(result_plots.chosen(results)):
        cells = cells[: cells.index.get_loc("Total loss")]
    return cells.reset_index()


def _losses(results: Result | Optimization) -> Iterator[Html]:
    result = result_plots.chosen(results)
    if summary.has_prices(result):
        caption = (
            "The parts of the loss, with 95% intervals." if result.samples > 1 else "The parts of the loss."
        )
        yield markup.figure(partial(result_plots.draw_losses, results), "The parts of the loss", caption)
    yield markup.table(_figures(results))
    has_customers = bool(result._has_load_details and result.customer_indices)
    yield tag("p", _INDICES, _CUSTOMER_INDICES * has_customers, class_="small")
    groups = wording.to_digits(
        _in_percent(result.groups, "utilisation"), ["teams", "utilisation", "cm_jobs", "pm_jobs"]
    )
    yield _table(groups, "How busy the teams are")
    yield _table(
        wording.to_digits(_in_percent(result.stores, "fill_rate"), ["stock", "fill_rate", "on_shelf"]),
        "How well the stores serve",
    )
    spread = result.spread.dropna()
    if result.eens.mean:
        columns = ["eens", "eens_cvar", *["loss", "loss_cvar"] * summary.has_prices(result)]
        levels = pd.Index(
            [f"1 in {1 / (1 - level):.0f}" for level in spread.index], name="exceeded by missions"
        )
        yield markup.folded(
            "How bad a mission can be", _table(wording.to_digits(spread.set_axis(levels), columns))
        )


def _over_time(result: Result) -> Iterator[Html]:
    yield markup.figure(
        partial(result_plots.draw_over_time, result),
        "Output and reliability over time",
        "Means over each hundredth of the mission. Reliability is the chance that no failure has yet stopped "
        "all output; outages for PM do not count.",
    )


def _safe_ranges(moves: Sensitivity) -> pd.DataFrame:
    table = price_plot.stretches_that_matter(moves)
    table = table[table.is_best & (table.from_factor <= 1) & (table.to_factor >= 1)]
    return pd.DataFrame(
        {
            "Price": [price_plot.PRICE_LABELS[name] for name in table.prices],
            "From": [f"×{factor:.3g}" for factor in table.from_factor],
            "To": [f"×{factor:.3g}{' or more' * (factor >= HIGHEST_FACTOR)}" for factor in table.to_factor],
            "Evidence": list(table.evidence),
        }
    )


def _prices(found: Optimization) -> Iterator[Html]:
    moves = Sensitivity(found)
    caption = (
        "The best plan when one set of prices is multiplied and the rest stay. Plan 1 is the recommended one."
    )
    caption = " ".join([caption, *(note for note in moves.notes if note not in found.notes)])
    yield markup.figure(partial(price_plot.draw, moves), "The best plan at other prices", caption)
    yield markup.table(_safe_ranges(moves), "The recommended plan stays the best for these factors")
    yield tag("p", _EVIDENCE, class_="small")
    stretches = wording.stretches_in_words(moves)
    stretches["prices"] = stretches.prices.replace(price_plot.PRICE_LABELS)
    options = command(*moves.settling_options())
    yield markup.folded(
        f"Every stretch from ×0 to ×{HIGHEST_FACTOR:g}",
        _table(stretches),
        markup.paragraphs(options and f"To settle those with few samples, run mso optimize with: {options}"),
    )


def _grid(result: Result, weak: grid_plot.Weaknesses) -> Iterator[Html]:
    if not result.eens.mean:
        caption = "No outage was seen, so nothing is marked."
    elif weak.components.empty:
        caption = "No component is to blame: the intact system sheds this load too."
    else:
        caption = "The larger a mark, the more energy is lost. Components out together share the blame."
    if not result._splits_loads:
        caption += " The peak method gives no results for each load; use chronological demand for those."
    if not weak.diagram.has_geodata:
        caption += " The layout is schematic."
    yield markup.figure(partial(grid_plot.draw, result, weak), "The network and its weak points", caption)
    tables = []
    if len(weak.components):
        blamed = weak.components[:LISTED].join(result.components.drop(columns=["element", "index"]))
        columns = ["eens_share", "availability", "cm_jobs", "pm_jobs", "cm_wait_hours"]
        tables.append(_table(wording.to_digits(blamed, columns)))
        tables.append(markup.paragraphs(*wording.thin_rows(blamed)))
    if len(weak.loads):
        columns = ["peak_demand", "eens", "outage_hours", "interruptions"]
        tables.append(_table(wording.to_digits(weak.loads[:LISTED], columns)))
        tables.append(markup.paragraphs(*wording.thin_rows(weak.loads[:LISTED])))
    yield markup.folded("The weak points in figures", *tables)


def _history(result: Result) -> Iterator[Html]:
    timeline = timeline_of(result)
    start, end = timeline.window
    which = "the median one, by lost energy, of those with an outage" if result.eens.mean else "the first one"
    part = (
        "The whole of"
        if end - start >= result.study.options.hours
        else f"Hours {start:,.0f} to {end:,.0f} of"
    )
    yield markup.figure(
        partial(gantt_plot.draw, result, timeline),
        "One history of components and teams",
        f"{part} one simulated mission{f': {which}' * (result.samples > 1)}. It is an example, not a "
        "schedule. A thin bar is a component still in service. In Shutdown it could run, but stands still.",
    )


def _unless_outdated(section: Callable[[], Iterator[Html]]) -> list[Html]:
    try:
        return list(section())
    except OtherHistoriesError as error:
        return [tag("p", str(error))]


def _sections(results: Result | Optimization) -> Iterator[tuple[str, str, list[Html]]]:
    result = result_plots.chosen(results)
    # First, since the customer indices in the table of figures come with it.
    network = _unless_outdated(lambda: _grid(result, grid_plot.weaknesses(result)))
    is_search, has_prices = isinstance(results, Optimization), summary.has_prices(result)
    yield "summary", "Recommendation" if is_search else "Summary", summary.section(results)
    found = results if isinstance(results, Optimization) and has_prices else None
    if found and len(found._trials) > 1:
        yield "plans", "How the plans compare", list(_search(found))
    yield "losses", "Where the money goes" if has_prices else "The figures", list(_losses(results))
    yield "time", "Output and reliability over time", list(_over_time(result))
    if found and sum(trial.can_be_chosen for trial in found._trials) > 1:
        yield "prices", "If prices change", list(_prices(found))
    yield "network", "Weak points", network
    yield "history", "One history", _unless_outdated(lambda: _history(result))
    yield "assumptions", "Assumptions", assumptions.section(results)


def render(results: Result | Optimization) -> str:
    name = results.study.options.name
    (_, opening), *others = [
        (tag("a", title, href=f"#{key}"), tag("section", tag("h2", title), *parts, id=key))
        for key, title, parts in _sections(results)
    ]
    styles = Html(resources.files(__package__).joinpath("report.css").read_text("utf-8"))
    title = " ".join(f"{name}: maintenance report".split()) if name else "Maintenance report"
    body = [
        tag("header", tag("p", "Maintenance report" * bool(name)), tag("h1", name or title)),
        opening,
        tag("nav", markup.joined(link for link, _ in others)),
        *(section for _, section in others),
    ]
    head = tag("head", markup.joined([_HEAD, tag("title", title), tag("style", styles)]))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', tag('main', markup.joined(body))), lang='en')}\n"
