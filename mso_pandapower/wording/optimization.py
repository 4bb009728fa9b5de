"""What a search recommends, and the evidence for it."""

import math

import pandas as pd

from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import counted, estimated_money, histories, money, money_with_interval
from mso_pandapower.wording.asset_plans import caps_in_words, describe_work_list, misses_a_cap
from mso_pandapower.wording.layout import Passage, one_line
from mso_pandapower.wording.one_plan import closing_remarks, main_tables
from mso_pandapower.wording.plans import plan_columns, plan_in_words, rival_in_words
from mso_pandapower.wording.records import Comparison, Estimated, SearchFigures
from mso_pandapower.wording.tables import as_cells

_METHOD_LABELS = {
    "race": "A race",
    "exhaustive": "An exhaustive search",
    "two-stage": "The two-stage search",
    "local": "A local search",
    "by-asset": "A search by asset",
}
SHOWN_CANDIDATES = 10
SHOWN_TIES = 10
SHOWN_EQUIVALENTS = 6
# It begins each item of a list of plans.
BULLET = "\n  - "


def describe_search(search: SearchFigures) -> list[Passage]:
    effort = (
        f"{effort_in_words(search)} The figures above come from {search.best.samples:,} fresh ones.\n"
        "The table below rests on the search's own histories. The extra cost is that over the best plan."
    )
    return [
        "\n".join(recommendation(search)),
        *main_tables(search.best),
        *describe_work_list(search),
        effort,
        candidates_table(search, leading_candidates(search)),
        *closing_remarks(search.best),
    ]


def effort_in_words(search: SearchFigures) -> str:
    return (
        f"{_METHOD_LABELS[search.method]} of {counted(len(search.plans), 'plan')} took "
        f"{histories(search.histories)}, seed {search.best.run.seed}."
    )


def recommendation(search: SearchFigures) -> list[str]:
    """The best plan, and then the evidence, point by point."""
    best, study = search.best, search.best.study
    is_local = search.method in ("local", "by-asset")
    opening = "Best plan found" if is_local else "Best plan"
    if misses_a_cap(search):
        opening = "Nearest plan"
    total_cost = estimated_money(study, best.costs["total"])
    points = [
        f"{opening}: {plan_in_words(study, best.plan)}.",
        f"Its total cost is {total_cost} in {study.options.hours:,.10g} hours.",
        *caps_in_words(search),
    ]
    if search.runner_up:
        clear = "On fresh samples it costs {gap} less than the runner-up: {plan}."
        unclear = "It has no clear lead over the runner-up: {plan}. {verdict}"
        points.append(_compared(search, search.runner_up, clear, unclear))
    tied = _list_of_plans(search, "tied", SHOWN_TIES)
    if tied and _only_runner_up_is_tied(search):
        points.append("Either will do, and every other plan is worse. More samples may tell the two apart.")
    elif tied:
        points.append(
            "Allowing for the many comparisons and for rare outages, the search could not tell "
            f"these from it:{tied}"
        )
    elif search.runner_up and not is_local and not best.run.is_thin:
        or_over = ", or to exceed a cap" if study.search.has_caps else ""
        points.append(f"Every other plan that differs from it was shown to be worse{or_over}.")
    equivalent = _list_of_plans(search, "equivalent", SHOWN_EQUIVALENTS)
    if equivalent:
        points.append(f"These act in just the same way here:{equivalent}")
    if search.best_is_current:
        points.append("That is the current practice.")
    elif search.current and search.current.misses_a_cap:
        points.append(_against_practice_over_a_cap(study, search.current))
    elif search.current:
        clear = "It saves {gap} on the current practice: {plan}."
        unclear = "It shows no clear saving on the current practice: {plan}. {verdict}"
        points.append(_compared(search, search.current, clear, unclear))
    if is_local:
        points.append("Not every plan was tried, so a better one may exist.")
    return points


def _against_practice_over_a_cap(study: Study, current: Comparison) -> str:
    """To meet a cap, the best plan may well cost more."""
    gap = current.extra_cost
    practice = f"the current practice, which misses a cap: {plan_in_words(study, current.plan)}."
    if gap.mean >= 0:
        return f"It saves {money_with_interval(study, gap)} on {practice}"
    mean, high, low = (money(study, -each, gap.stderr) for each in (gap.mean, *gap.interval()))
    return f"It costs {mean} (95% interval {low} to {high}) more than {practice}"


def _compared(search: SearchFigures, other: Comparison, clear: str, unclear: str) -> str:
    """One of two sentences. Only an interval that lies above zero shows the best plan to be cheaper."""
    sentence = clear if other.extra_cost.interval()[0] > 0 else unclear
    study = search.best.study
    plan = rival_in_words(study, other.plan, search.best.plan)
    gap = other.extra_cost
    return sentence.format(plan=plan, gap=money_with_interval(study, gap), verdict=_unclear_gap(study, gap))


def _unclear_gap(study: Study, gap: Estimated) -> str:
    low, high = gap.interval()
    if low == high == 0:
        return "On fresh samples they cost the same."
    if not math.isfinite(low):
        return "One history cannot tell them apart."
    less, more = (money(study, abs(each), gap.stderr) for each in (low, high))
    if high < 0:
        return f"On fresh samples that one costs between {more} and {less} less (95% interval)."
    return f"On fresh samples that one costs between {less} less and {more} more (95% interval)."


def _only_runner_up_is_tied(search: SearchFigures) -> bool:
    """And nothing is known of a better plan, nor feared of one that was not tried or not sampled well."""
    tied = [search.plans[row] for row in search.candidates.index[search.candidates.status == "tied"]]
    is_whole = search.method in ("race", "exhaustive") and not search.best.study.search.has_caps
    if not (search.runner_up and is_whole) or search.best.run.is_thin:
        return False
    low, high = search.runner_up.extra_cost.interval()
    return tied == [search.runner_up.plan] and low < 0 < high


def _list_of_plans(search: SearchFigures, status: str, most: int) -> str:
    """A line for each candidate with this status. Empty if there is none."""
    rows = search.candidates.index[search.candidates.status == status]
    best = search.best
    items = [one_line(rival_in_words(best.study, search.plans[row], best.plan)) for row in rows[:most]]
    if len(rows) > most:
        items.append(f"and {len(rows) - most} more in the table of candidates")
    return "".join(BULLET + item for item in items)


def leading_candidates(search: SearchFigures) -> pd.DataFrame:
    """The first few rows of the candidates, the ties, and the best of each other strategy."""
    table = search.candidates
    return table[(table.index < SHOWN_CANDIDATES) | (table.status == "tied") | ~table.strategy.duplicated()]


def candidates_table(search: SearchFigures, rows: pd.DataFrame, with_total: bool = True) -> pd.DataFrame:
    """Some rows of the candidates as text."""
    study = search.best.study
    costs = ["loss", "behind"] if with_total else ["behind"]
    plans = plan_columns(study, [search.plans[row] for row in rows.index])
    return pd.concat([plans, as_cells(study, rows, [*costs, "samples", "status"])], axis=1)
