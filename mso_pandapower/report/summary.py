"""The top of the report: what to do, what it costs, and what to beware of."""

import re
from collections.abc import Iterator

from mso_pandapower.analysis import wording
from mso_pandapower.analysis.estimates import Estimate, spell
from mso_pandapower.analysis.result import Result
from mso_pandapower.report import markup, meaning
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.report.result_plots import chosen, compared
from mso_pandapower.search.optimization import Optimization

LONGEST_LIST = 400


def has_prices(result: Result) -> bool:
    return bool(result._context.ledger.rates.any())


def _tile(title: str, estimate: Estimate, result: Result, unit: str = "") -> Html:
    """Without a unit, money."""
    mean, stderr = spell(estimate.mean, estimate.stderr)
    error = f"± {stderr}" if stderr not in ("0", "unknown") and not estimate.remark else ""
    shown = f"{mean} {unit}" if unit else wording.money(result._context, estimate.mean, estimate.stderr)
    return tag("div", tag("span", title), tag("strong", estimate.remark or shown), tag("span", error))


def _tiles(results: Result | Optimization) -> Iterator[Html]:
    result = chosen(results)
    if has_prices(result):
        yield _tile("Expected loss", result.loss.total, result)
    if isinstance(results, Optimization) and len(compared(results)) > 1 and results.saving:
        yield _tile("Saving on current practice", results.saving, result)
    yield _tile("Energy not supplied", result.eens, result, result._context.energy_unit)
    yield _tile("Time with load shed", result.lole, result, "h")


def _notes(result: Result) -> Html:
    notes = list(result.notes)
    if result.samples == 1:
        notes.append("One history gives no error bars, and another may differ widely. Take more samples.")
    if not has_prices(result):
        notes.append("The study has no prices, so this report gives no losses in money.")
    elif not result.study.options.lost_energy_per_mwh:
        notes.append("Lost output has no price, so the loss is the cost of maintenance alone.")
    if not notes:
        return Html()
    listed = tag("ul", *(tag("li", note) for note in notes))
    return tag("aside", tag("h3", "Before you rely on these figures"), listed)


def _point(sentence: str) -> Html:
    """A long list of plans folds away, and no line breaks after a minus sign."""
    opening, _, rest = sentence.partition(": ")
    if len(rest) > LONGEST_LIST and rest.count(";") > 3:
        return tag("li", markup.folded(opening, markup.paragraphs(rest)))
    parts = re.split(r"((?<= )-\S+)", sentence)
    return tag("li", *(tag("span", part, class_="whole") if n % 2 else part for n, part in enumerate(parts)))


def _closeness(results: Result | Optimization) -> Html:
    tied = list(results.ties.status).count("tied") if isinstance(results, Optimization) else 0
    said = f"The choice is close: {wording.counted(tied, 'other plan')} may be as good."
    return tag("span", said) if tied else Html()


def section(results: Result | Optimization) -> list[Html]:
    result = chosen(results)
    if isinstance(results, Optimization):
        headline, *evidence = wording.recommendation(results)
        if len(results._trials) == 1:
            evidence.append("It was the only plan to choose from.")
    else:
        headline, evidence = (
            f"S{wording.plan_in_words(result)[1:]}.",
            [],
        )
    mission = (
        f"Each figure is a mean over simulated missions of {spell(result.study.options.hours)[0]} hours, "
        f"± its standard error.{' Loss is lost output plus the cost of maintenance.' * has_prices(result)}"
    )
    return [
        tag("p", headline, _closeness(results), class_="headline"),
        _notes(result),
        tag("div", *_tiles(results), class_="tiles"),
        tag("p", mission, class_="small"),
        tag("h3", "What the plan means"),
        markup.facts(meaning.rules(result.study, result._plan)),
        *([tag("h3", "The evidence"), tag("ul", *map(_point, evidence))] if evidence else []),
    ]
