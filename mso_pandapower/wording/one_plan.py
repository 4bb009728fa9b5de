"""What one plan gives in a mission, and how its run was sampled and checked."""

import pandas as pd

from mso_pandapower.common.errors import short_list
from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import counted, energy_unit, estimated_money, histories, number
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.layout import Passage, as_notes
from mso_pandapower.wording.plans import capitalised, plan_in_words, teams_cell
from mso_pandapower.wording.records import DetailFigures, PlanFigures, RunFigures
from mso_pandapower.wording.tables import as_cells, in_percent

TOTAL_COST = "Total cost"
FIGURE_HEADING = "In one mission"
# The tables of loads and of components are cut to so many rows.
MOST_ROWS = 15
MOST_BROKEN_STATES = 5


def describe_plan(figures: PlanFigures) -> list[Passage]:
    options = figures.study.options
    plan = plan_in_words(figures.study, figures.plan)
    title = f"{options.name}: {plan}" if options.name else capitalised(plan)
    heading = f"{title}\n{histories(figures.samples)} of {options.hours:,.10g} hours, seed {figures.run.seed}"
    return [heading, *main_tables(figures), *closing_remarks(figures)]


def main_tables(figures: PlanFigures) -> list[Passage]:
    rows = index_rows(figures) | cost_rows(figures)
    means = pd.DataFrame({FIGURE_HEADING: list(rows), "Mean ± standard error": list(rows.values())})
    tables = (
        means,
        causes_table(figures),
        groups_table(figures),
        stores_table(figures),
        weather_table(figures),
        ac_check_table(figures),
    )
    return [table for table in tables if len(table)]


def closing_remarks(figures: PlanFigures) -> list[str]:
    run = figures.run
    remarks = [
        "" if figures.has_prices else "Nothing has a price, so no costs are given.",
        discounting_in_words(figures.study),
        price_factors_in_words(run),
        sampling_in_words(run),
        check_in_words(run),
        *as_notes(figures.notes),
    ]
    return [remark for remark in remarks if remark]


def index_rows(figures: PlanFigures) -> dict[str, str]:
    unit, indices = energy_unit(figures.study), figures.indices
    return {
        f"Demand ({unit})": number(figures.demand),
        f"Supplied ({unit})": str(indices["supplied"]),
        f"EENS ({unit})": str(indices["eens"]),
        "LOLE (hours)": str(indices["lole"]),
        "LOLF (events)": str(indices["lolf"]),
        **{name.upper(): str(index) for name, index in figures.customer_indices.items()},
        "CM jobs": str(indices["cm_jobs"]),
        "PM jobs": str(indices["pm_jobs"]),
    }


def cost_labels(study: Study) -> dict[str, str]:
    """The parts of the total cost. Each is a sum over the mission, so none may read like a rate."""
    pays_callouts = any(group.callout_cost_per_hour for group in study.groups)
    labels = {
        "lost_output": "Lost output",
        "wages": "Wages and call-outs" if pays_callouts else "Wages",
        "jobs": "Jobs and inspections" if study.inspected else "Fixed job costs",
        "labour": "CM and PM work",
        "spares": "Spares used",
    }
    if study.stores:
        labels["holding"] = "Holding stock"
    return labels


def cost_rows(figures: PlanFigures) -> dict[str, str]:
    """Empty without prices, since a cost of 0 would read as a result."""
    if not figures.has_prices:
        return {}
    study = figures.study
    rows = {TOTAL_COST: estimated_money(study, figures.costs["total"])}
    for name, label in cost_labels(study).items():
        rows[f"  {label}"] = estimated_money(study, figures.costs[name])
    return rows


def groups_table(figures: PlanFigures) -> pd.DataFrame:
    groups = in_percent(figures.groups, "utilisation").assign(teams=list(map(teams_cell, figures.plan.teams)))
    return as_cells(figures.study, groups, ["teams", "utilisation", "cm_jobs", "pm_jobs"])


def stores_table(figures: PlanFigures) -> pd.DataFrame:
    stores = in_percent(figures.stores, "fill_rate")
    return as_cells(figures.study, stores, ["stock", "fill_rate", "on_shelf"])


def causes_table(figures: PlanFigures) -> pd.DataFrame:
    """Empty unless there are customer indices to split, and more than one cause."""
    causes = figures.causes
    if causes is None or "saifi" not in causes or (causes.eens > 0).sum() < 2:
        return pd.DataFrame()
    momentary = ["maifi"] if causes.maifi.any() else []
    return as_cells(figures.study, causes, ["saifi", "saidi", *momentary, "eens"])


def weather_table(figures: PlanFigures) -> pd.DataFrame:
    return as_cells(figures.study, figures.weather, ["spells", "hours", "added_failures"])


def longest_broken(states: pd.DataFrame) -> pd.DataFrame:
    """The AC check's states that break a limit or do not converge, those with the most hours first."""
    return states[~states.within_limits][:MOST_BROKEN_STATES]


def ac_check_table(figures: PlanFigures) -> pd.DataFrame:
    if figures.ac_check is None:
        return pd.DataFrame()
    broken = longest_broken(figures.ac_check)
    digits = {
        "hours": "{:.3g}",
        "min_vm_pu": "{:.3f}",
        "max_vm_pu": "{:.3f}",
        "max_loading_percent": "{:.1f}",
    }
    texts = {name: [form.format(each) for each in broken[name]] for name, form in digits.items()}
    cells = as_cells(figures.study, broken.assign(**texts).rename_axis("ac_state"), list(digits))
    return cells.replace("nan", "no solution")


def price_factors_in_words(run: RunFigures) -> str:
    """Empty if the prices are the study's own."""
    factors = ", ".join(f"{name} times {factor:g}" for name, factor in run.price_factors.items())
    return f"The costs are at changed prices: {factors}." if factors else ""


def sampling_in_words(run: RunFigures) -> str:
    """Empty if the sampling was plain and left nothing out."""
    names = [f"({name})" for name in dict.fromkeys(run.boosted_outages)]
    sentences = []
    if names:
        sentences.append(
            f"Every other history was boosted, and all were weighted, to sample "
            f"{counted(len(names), 'rare outage')} well: {short_list(names, 3)}."
        )
    if run.untried_pairs:
        sentences.append(
            f"The search for rare outages left {run.untried_pairs:,} less likely pairs to plain sampling."
        )
    return " ".join(sentences)


def check_in_words(run: RunFigures) -> str:
    """Empty if there was no DC load flow to check."""
    check = run.check
    if run.solver == "pandapower":
        return "Every state went through rundcopp."
    if check is None:
        return ""
    if not check.states:
        return "The check by rundcopp was not made: rundcopp does not converge on this net."
    text = (
        f"rundcopp checked {counted(check.states, 'state')}; the largest difference was "
        f"{check.largest_difference:.2g} MW."
    )
    if check.not_converged:
        text += f" It did not converge on {check.not_converged} more, where the check was not made."
    return text


def describe_details(details: DetailFigures) -> list[Passage]:
    """The longer tables, each cut to the rows that matter most."""
    study = details.study
    passages: list[Passage] = []
    if details.loads is None:
        passages.append("The peak method gives no results for each load. Use --demand chronological.")
    else:
        loads = details.loads.sort_values("eens", ascending=False, kind="stable")[:MOST_ROWS]
        passages += [
            "The loads with the most energy not supplied:",
            as_cells(
                study,
                loads,
                ["eens", "outage_hours", "interruptions", *(["lost_output"] if study.sectors else [])],
            ),
            *thin_row_warnings(loads),
        ]
    blame = details.blame[:MOST_ROWS]
    passages += [
        "The components that share in the most energy not supplied:",
        blame_table(study, blame, details.components),
        *thin_row_warnings(blame),
        "The spread between missions:",
        spread_table(study, details.spread, details.has_prices),
    ]
    return passages


def blame_table(study: Study, blame: pd.DataFrame, components: pd.DataFrame) -> pd.DataFrame:
    joined = blame.join(components.drop(columns=["element", "index"]))
    return as_cells(study, joined, ["eens_share", "availability", "cm_jobs", "pm_jobs", "cm_wait_hours"])


def spread_table(study: Study, spread: pd.DataFrame, with_costs: bool) -> pd.DataFrame:
    odds = [f"1 in {1 / (1 - level):.0f} missions" for level in spread.index]
    columns = ["eens", "eens_cvar", "loss", "loss_cvar"] if with_costs else ["eens", "eens_cvar"]
    return as_cells(study, spread.set_axis(pd.Index(odds, name="exceeded by")), columns)


def thin_row_warnings(table: pd.DataFrame) -> list[str]:
    """A warning about the rows that rest on few outages, if there are any."""
    names = list(map(str, table.index[table.thin]))
    if not names:
        return []
    return [
        f"Few outages or none were seen for {short_list(names)}. Such a row may be far too low, whatever its "
        "error. Take more samples if it matters."
    ]
