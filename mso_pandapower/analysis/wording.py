"""Results in plain words and short tables, for the terminal, notebooks and the report alike."""

import html
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate, spell
from mso_pandapower.analysis.tables import told_apart
from mso_pandapower.common.errors import some
from mso_pandapower.common.safe_text import printable
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.plans import NO_PM

if TYPE_CHECKING:
    from mso_pandapower.analysis.result import Result
    from mso_pandapower.search.optimization import Optimization
    from mso_pandapower.search.sensitivity import Sensitivity

# A paragraph, or a table of text.
Passage: TypeAlias = str | pd.DataFrame
LOSS_LABELS = {
    "lost_output": "Lost output",
    "wages": "Wages",
    "jobs": "Cost per job",
    "labour": "Hours of CM and PM",
    "spares": "Spares",
    "holding": "Holding stock",
}
METHOD_LABELS = {
    "race": "A race",
    "exhaustive": "An exhaustive search",
    "two-stage": "The two-stage search",
    "local": "A local search",
}
SHOWN_CANDIDATES, SHOWN_TIES = 10, 20


def money(context: Context, amount: Estimate | float, stderr: float = 0.0) -> str:
    if isinstance(amount, Estimate) and amount.remark:
        return amount.remark
    text, currency = (
        str(amount) if isinstance(amount, Estimate) else spell(amount, stderr)[0],
        context.study.options.currency,
    )
    sign, space = "-" * text.startswith("-"), " " * currency[-1:].isalpha()
    return f"{sign}{currency}{space}{text.removeprefix('-')}"


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def plan_in_words(result: "Result") -> str:
    study, plan = result.study, result._plan
    parts = []
    for group, teams in zip(study.groups, plan.teams, strict=True):
        size = (
            "{} CM and {} PM teams".format(*teams.counts) if teams.dedicated else counted(teams.total, "team")
        )
        parts.append(f"{size} for {group.name}" if len(study.groups) > 1 else size)
    parts += [
        f"{counted(n, 'spare')} in the store {s.name}" for s, n in zip(study.stores, plan.stock, strict=True)
    ]
    changed: dict[float, list[str]] = {}
    for choice, factor in zip(study.search.pm, plan.pm, strict=False):
        changed.setdefault(factor, []).append(choice.label)
    for factor, labels in changed.items():
        if factor != 1:
            change = "no PM" if factor == NO_PM else f"{factor:g} times the PM interval"
            parts.append(f"{change} on {', '.join(labels)}")
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
    return f"strategy {result.strategy}{' with ' * bool(parts)}{listed}"


def _interval(context: Context, estimate: Estimate) -> str:
    low, high = (money(context, end, estimate.stderr) for end in estimate.interval())
    return f"{money(context, estimate.mean, estimate.stderr)} (95% interval {low} to {high})"


def recommendation(found: "Optimization") -> list[str]:
    context, best, ties = found._context, found.best, found.ties
    opening = "Best plan found" if found.method == "local" else "Best plan"
    said = [
        f"{opening}: {plan_in_words(best)}.",
        f"It loses {money(context, best.loss.total)} in {best.study.options.hours:,.10g} hours.",
    ]
    if found.runner_up and (lead := found.lead):
        verb = "On fresh samples it leads" if lead.interval()[0] > 0 else "It has no clear lead over"
        link = ", by" if lead.interval()[0] > 0 else ": the gap is"
        said.append(
            f"{verb} the runner-up, {plan_in_words(found.runner_up)}{link} {_interval(context, lead)}."
        )
    labels = {
        status: [_label(row) for row in rows.to_dict("records")] for status, rows in ties.groupby("status")
    }
    if "tied" in labels:
        tied = "; ".join(labels["tied"][:SHOWN_TIES])
        if len(labels["tied"]) > SHOWN_TIES:
            tied += f"; and {len(labels['tied']) - SHOWN_TIES} more in the table of candidates"
        said.append(
            f"Allowing for the many comparisons and for rare outages, the search could not tell "
            f"these from it: {tied}."
        )
    elif found.runner_up and found.method != "local" and not context.is_thin:
        said.append("Every other plan that differs from it was shown to be worse.")
    if "equivalent" in labels:
        said.append(
            f"These act in just the same way here: {some(f'({label})' for label in labels['equivalent'])}."
        )
    if found.current and (saving := found.saving):
        if found.current._block.quantities is best._block.quantities:
            said.append("That is the current practice.")
        else:
            said.append(
                f"Against the current practice, {plan_in_words(found.current)}, "
                f"it saves {_interval(context, saving)}."
            )
    if found.method == "local":
        said.append("Not every plan was tried, so a better one may exist.")
    return said


def _label(row: Any) -> str:
    return ", ".join(
        [row["strategy"], *(f"{key} {row[key]}" for key in ("teams", "stock", "pm") if row[key])]
    )


def figures(result: "Result") -> pd.DataFrame:
    context, unit = result._context, result._context.energy_unit
    rows = {
        f"Demand ({unit})": spell(result.demand)[0],
        f"Supplied ({unit})": str(result.supplied),
        f"EENS ({unit})": str(result.eens),
        "LOLE (hours)": str(result.lole),
        "LOLF (events)": str(result.lolf),
        **{
            name.upper(): str(each)
            for name, each in ((result._has_load_details and result.customer_indices) or {}).items()
        },
        "CM jobs": str(result.cm_jobs),
        "PM jobs": str(result.pm_jobs),
        "Total loss": money(context, result.loss.total),
    }
    shown = [name for name in LOSS_LABELS if name != "holding" or result.study.stores]
    rows |= {f"  {LOSS_LABELS[name]}": money(context, getattr(result.loss, name)) for name in shown}
    return pd.DataFrame({"In one mission": list(rows), "Mean ± standard error": list(rows.values())})


def to_digits(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Some columns as text, each estimate joined with its error."""
    shown = {str(table.index.name): [str(name) for name in table.index]} if table.index.name else {}
    for name in columns:
        if f"{name}_stderr" in table:
            shown[name] = [
                str(Estimate(*pair, 0)) for pair in zip(table[name], table[f"{name}_stderr"], strict=True)
            ]
        else:
            shown[name] = [
                spell(value)[0] if isinstance(value, int | float) else value for value in table[name]
            ]
    return pd.DataFrame(shown)


def _decisions(table: pd.DataFrame) -> list[str]:
    return [key for key in ("strategy", "teams", "stock", "pm") if (table[key] != "").any()]


def check_in_words(context: Context) -> list[str]:
    check = context.check
    if context.solver == "pandapower":
        return ["Every state went through rundcopp."]
    if check is None:
        return []
    if not check.states:
        return ["The check by rundcopp was not made: rundcopp does not converge on this net."]
    missed = f" It did not converge on {check.not_converged} more, where the check was not made."
    return [
        f"rundcopp checked {counted(check.states, 'state')}; the largest difference was "
        f"{check.largest_difference:.2g} MW.{missed * bool(check.not_converged)}"
    ]


def run_facts(context: Context) -> dict[str, Any]:
    check = asdict(context.check) if context.check else None
    sampling = {
        "boosted": [{"outage": each.name, "share": each.share} for each in context.boost.targets],
        "thin": context.is_thin,
        "untried": context.untried,
    }
    return {"hours": context.study.options.hours, "seed": context.seed, "check": check, "sampling": sampling}


def sampling_in_words(context: Context) -> list[str]:
    names, said = list(dict.fromkeys(f"({each.name})" for each in context.boost.targets)), []
    if names:
        said.append(
            f"Every other history was boosted, and all were weighted, to sample "
            f"{counted(len(names), 'rare outage')} well: {some(names, 3)}."
        )
    if context.untried:
        said.append(
            f"The search for rare outages left {context.untried:,} less likely pairs to plain sampling."
        )
    return [" ".join(said)] if said else []


def _closing(context: Context, notes: Sequence[str]) -> list[Passage]:
    return [*sampling_in_words(context), *check_in_words(context), *(f"Note: {note}" for note in notes)]


def of_result(result: "Result") -> list[Passage]:
    options = result.study.options
    title = f"{options.name}: {plan_in_words(result)}" if options.name else f"S{plan_in_words(result)[1:]}"
    heading = f"{title}\n{result.samples:,} histories of {options.hours:,.10g} hours, seed {result.seed}"
    return [heading, figures(result), *_resources(result), *_closing(result._context, result.notes)]


def _resources(result: "Result") -> list[Passage]:
    groups = to_digits(result.groups, ["teams", "utilisation", "cm_jobs", "pm_jobs"])
    stores = to_digits(result.stores, ["stock", "fill_rate", "on_shelf"])
    return [table for table in (groups, stores) if len(table)]


def of_details(result: "Result", most: int = 15) -> list[Passage]:
    """The longer tables, each cut to the rows that matter most."""
    said: list[Passage] = []
    if result._splits_loads:
        loads = told_apart(result.loads).sort_values("eens", ascending=False, kind="stable")
        said += [
            "The loads that lose the most:",
            to_digits(loads[:most], ["eens", "outage_hours", "interruptions"]),
            *thin_rows(loads[:most]),
        ]
    else:
        said.append("The peak method gives no results for each load. Use --demand chronological.")
    blame = result.blame[:most].join(result.components.drop(columns=["element", "index"]))
    columns = ["eens_share", "availability", "cm_jobs", "pm_jobs", "cm_wait_hours"]
    said += [
        "The components that share in the most lost energy:",
        to_digits(blame, columns),
        *thin_rows(blame),
    ]
    return [
        *said,
        "The spread between missions:",
        to_digits(result.spread, ["eens", "eens_cvar", "loss", "loss_cvar"]),
    ]


def thin_rows(table: pd.DataFrame) -> list[str]:
    names = list(map(str, table.index[table.thin]))
    if not names:
        return []
    return [
        f"Few outages or none were seen for {some(names)}. Such a row may be far too low, whatever its "
        "error. Take more samples if it matters."
    ]


def leading_candidates(found: "Optimization") -> pd.DataFrame:
    """The first few, the ties, and the best of each other strategy."""
    table = found.candidates
    table = table[(table.index < SHOWN_CANDIDATES) | (table.status == "tied") | ~table.strategy.duplicated()]
    return to_digits(table, [*_decisions(table), "loss", "behind", "samples", "status"])


def of_optimization(found: "Optimization") -> list[Passage]:
    best = found.best
    effort = (
        f"{METHOD_LABELS[found.method]} of {counted(len(found._trials), 'plan')} took "
        f"{found.histories:,} histories, seed {best.seed}. "
        f"The figures above come from {best.samples:,} fresh ones."
    )
    return [
        "\n".join(recommendation(found)),
        figures(best),
        *_resources(best),
        effort,
        leading_candidates(found),
        *_closing(found._context, found.notes),
    ]


def stretches_in_words(moves: "Sensitivity") -> pd.DataFrame:
    table = moves.stretches
    ends = zip(table.from_factor, table.to_factor, table.from_loss, table.to_loss, strict=True)
    spans, losses = zip(
        *((f"{a:.4g} to {b:.4g}", f"{_rounded(c)} to {_rounded(d)}") for a, b, c, d in ends), strict=True
    )
    shown = table.assign(prices=table.prices.mask(table.prices.duplicated(), ""), factor=spans, loss=losses)
    return to_digits(shown, ["prices", "factor", *_decisions(table), "loss", "samples", "evidence"])


def _rounded(amount: float) -> str:
    return spell(float(f"{amount:.3g}"))[0]


def of_sensitivity(moves: "Sensitivity") -> list[Passage]:
    said: list[Passage] = [
        "The best plan as each set of prices is multiplied by a factor:",
        stretches_in_words(moves),
    ]
    evidence = set(moves.stretches.evidence)
    if "close" in evidence:
        said.append("close: another plan is within sampling error over much of the stretch.")
    if "thin" in evidence:
        said.append("thin: an outage that matters was seen too seldom to be sure. The note names it.")
    if "few samples" in evidence:
        cure = "at those prices" if moves._found.method == "local" else "by the exhaustive method"
        said.append(
            "few samples: the winner, or a plan that may beat it there, was dropped early. "
            f"A search {cure} settles it."
        )
    return [*said, *(f"Note: {note}" for note in moves.notes)]


def _table_as_text(table: pd.DataFrame) -> str:
    columns = [[printable(str(cell)).replace("\n", " ") for cell in (name, *table[name])] for name in table]
    widths = [max(map(len, cells)) for cells in columns]
    lines = [
        "  ".join(
            cell.rjust(width) if n else cell.ljust(width)
            for n, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in zip(*columns, strict=True)
    ]
    return "\n".join([lines[0], "  ".join("-" * width for width in widths), *lines[1:]])


def as_text(passages: Sequence[Passage]) -> str:
    return "\n\n".join(
        printable(each) if isinstance(each, str) else _table_as_text(each) for each in passages
    )


def as_html(passages: Sequence[Passage]) -> str:
    with in_turn(), pd.option_context("display.max_colwidth", None):
        return "\n".join(
            f"<p>{html.escape(each).replace(chr(10), '<br>')}</p>"
            if isinstance(each, str)
            else each.to_html(index=False, border=0)
            for each in passages
        )
