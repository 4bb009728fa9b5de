"""Whether the best plan survives wrong failure rates."""

import pandas as pd

from mso_pandapower.wording.amounts import money
from mso_pandapower.wording.layout import Passage, as_notes, one_line
from mso_pandapower.wording.plans import plan_in_words
from mso_pandapower.wording.records import RateFigures
from mso_pandapower.wording.tables import as_cells

HOLDS, BEATEN, MAY_MISS_A_CAP, MISSES_A_CAP = "holds", "beaten", "may miss a cap", "misses a cap"


def describe_rates(figures: RateFigures) -> list[Passage]:
    study, table = figures.study, figures.table
    columns = ["kind", "rate_factor", "loss", "eens"]
    if study.search.has_caps:
        columns[-1:] = ["tightest_cap", "limit", "expected"]
    if figures.has_rivals:
        columns += ["regret", "verdict"]
    elif study.search.has_caps:
        columns.append("verdict")
    cells = as_cells(study, table.assign(rate_factor=[f"×{each:.3g}" for each in table.factor]), columns)
    opening = (
        f"The plan: {plan_in_words(study, figures.best)}.\n"
        "Each row runs it again with one kind failing less or more often."
    )
    return [opening, cells, *_conclusions(figures), *as_notes(figures.notes)]


def _conclusions(figures: RateFigures) -> list[str]:
    table = figures.table
    upset = table[table.verdict != HOLDS]
    if not figures.has_rivals:
        return ["There is no other plan to compare it with. Give the results of a search for that."]
    if upset.empty:
        return ["The plan holds in every case: no plan that was tried is clearly better."]
    unsure = int((upset.verdict == MAY_MISS_A_CAP).sum())
    counts = {"does not hold": len(upset) - unsure, "may not hold": unsure}
    fails = " and ".join(f"{words} in {count}" for words, count in counts.items() if count)
    lines = [f"The plan {fails} of {len(table)} cases."]
    lines += [f"  - {_upset(figures, row)}" for _, row in upset.iterrows()]
    return ["\n".join(lines)]


def _upset(figures: RateFigures, row: pd.Series) -> str:
    study = figures.study
    case = f"With {one_line(row.kind)} failing {row.factor:.3g} times as often"
    other = one_line(plan_in_words(study, figures.plans[row.name]))
    amount = money(study, abs(row.regret), row.regret_stderr)
    if row.verdict == BEATEN:
        return f"{case}, it costs {amount} ({100 * row.regret / row.loss:.2g}%) more than: {other}."
    if row.verdict == MAY_MISS_A_CAP:
        return f"{case}, it exceeds a cap, but within sampling error. More samples may tell."
    if not row.caps_can_be_met:
        return f"{case}, it misses a cap, as does every plan that was tried."
    way = "less" if row.regret > 0 else "more"
    return f"{case}, it misses a cap. For {amount} {way}, this does not: {other}."
