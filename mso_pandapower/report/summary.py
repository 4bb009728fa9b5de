"""The top of the report: what to do, what it costs, and what to beware of."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.report import caps_section, markup, meaning
from mso_pandapower.report.markup import Html, tag
from mso_pandapower.report.style import ALARM
from mso_pandapower.search.optimization import Optimization, best_is_current, chosen, search_figures
from mso_pandapower.wording.amounts import counted, energy_unit, money, number, spell
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.one_plan import price_factors_in_words
from mso_pandapower.wording.optimization import BULLET, recommendation
from mso_pandapower.wording.plans import capitalised, plan_in_words

# A longer list of plans folds away.
LONGEST_LIST = 4
# Just over a leap year.
LONG_MISSION_YEARS = 1.01


def has_prices(result: Result) -> bool:
    return result._context.ledger.has_prices


def _has_damage_costs(result: Result) -> bool:
    return bool(result.study.sectors) and any(result._context.loads.sector)


def _tile(title: str, estimate: Estimate, result: Result, unit: str = "") -> Html:
    """Without a unit, money."""
    mean, stderr = spell(estimate.mean, estimate.stderr)
    error = f"± {stderr}" if stderr not in ("0", "unknown") and not estimate.remark else ""
    shown = f"{mean} {unit}" if unit else money(result.study, estimate.mean, estimate.stderr)
    return tag("div", tag("span", title), tag("strong", estimate.remark or shown), tag("span", error))


def _tiles(results: Result | Optimization) -> Iterator[Html]:
    result = chosen(results)
    discounted = " (present value)" if result.study.options.discount_rate else ""
    if has_prices(result):
        yield _tile(f"Expected total cost{discounted}", result.loss.total, result)
    if isinstance(results, Optimization) and results.saving and not best_is_current(results):
        assert results.current
        but = ", which misses a cap" if caps_section.misses_a_cap(results.current) else ""
        yield _tile(f"Saving on current practice{but}{discounted}", results.saving, result)
    yield _tile("Energy not supplied", result.eens, result, energy_unit(result.study))
    yield _tile("Time with load shed", result.lole, result, "h")


def _customer_tiles(result: Result) -> list[Html]:
    """A distribution grid is judged by these, so with protection they have a row."""
    indices = result._known_customer_indices() if result.study.is_protected else {}
    if not indices:
        return []
    # Targets are for a year, and would be misread beside the total of many.
    years = result.study.options.hours / YEAR
    years, each = (years, " a year") if years > LONG_MISSION_YEARS else (1.0, "")
    shown = {key: replace(of, mean=of.mean / years, stderr=of.stderr / years) for key, of in indices.items()}
    saifi = _tile("A customer is cut off (SAIFI)", shown["saifi"], result, f"times{each}")
    saidi = _tile("A customer is out for (SAIDI)", shown["saidi"], result, f"h{each}")
    return [tag("div", saifi, saidi, class_="tiles")]


def _notes(result: Result) -> Html:
    notes = list(result.notes)
    if result.samples == 1:
        notes.append("One history gives no error bars, and another may differ widely. Take more samples.")
    if not has_prices(result):
        notes.append("The study has no prices, so this report gives no costs.")
    elif not (result.study.options.lost_energy_per_mwh or _has_damage_costs(result)):
        notes.append("Lost output has no price, so the total cost is that of maintenance alone.")
    if doubted := short_list(_kinds_with_rough_rates(result)):
        notes.append(
            f"The failure rates of these kinds may be off by a factor of two or more: {doubted}. The error "
            "bars leave that out. mso sensitivity --rates tells whether it changes the plan."
        )
    if not notes:
        return Html()
    listed = tag("ul", *(tag("li", note) for note in notes))
    return tag("aside", tag("h3", "Before you rely on these figures"), listed)


def _kinds_with_rough_rates(result: Result) -> list[str]:
    """By the intervals that the study gives, such as those of a fit to a few failures."""
    rough = [
        each.kind_or_element
        for each in result.study.components
        if (each.rate_factor_low or 1) <= 0.5 or (each.rate_factor_high or 1) >= 2
    ]
    return list(dict.fromkeys(rough))


def _point(text: str) -> Html:
    """One point of the evidence, with any list of plans under it."""
    sentence, *plans = text.split(BULLET)
    if not plans:
        return tag("li", *_with_whole_negatives(sentence))
    listed = tag("ul", *(tag("li", plan) for plan in plans))
    if len(plans) > LONGEST_LIST:
        return tag("li", markup.collapsible(sentence.removesuffix(":"), listed))
    return tag("li", sentence, listed)


def _with_whole_negatives(sentence: str) -> Iterator[str]:
    """So that no line breaks after a minus sign."""
    for place, part in enumerate(re.split(r"((?<= )-\S+)", sentence)):
        is_negative = place % 2 == 1
        yield tag("span", part, class_="whole") if is_negative else part


def _closeness(results: Result | Optimization) -> Html:
    tied = list(results.ties.status).count("tied") if isinstance(results, Optimization) else 0
    if not tied:
        return Html()
    return tag("span", f"The choice is close: {counted(tied, 'other plan')} may be as good.")


def _doubt_about_caps(result: Result) -> Html:
    doubt = caps_section.warning(result)
    return tag("span", tag("strong", doubt), style=f"color: {ALARM}") if doubt else Html()


def _headline_and_evidence(results: Result | Optimization) -> tuple[str, list[str]]:
    if isinstance(results, Result):
        return f"{capitalised(plan_in_words(results.study, results._plan))}.", []
    search = search_figures(results)
    headline, *evidence = recommendation(search)
    if len(search.plans) == 1:
        evidence.append("It was the only plan to choose from.")
    return headline, evidence


def section(results: Result | Optimization) -> list[Html]:
    result = chosen(results)
    headline, evidence = _headline_and_evidence(results)
    hours = result.study.options.hours
    years = f" ({hours / YEAR:,.4g} years)" if hours > LONG_MISSION_YEARS * YEAR else ""
    reading = (
        f"Each figure is a mean over simulated missions of {number(hours)} hours{years}, "
        "± its standard error."
    )
    if has_prices(result):
        reading += " The total cost is the price of lost output plus the cost of maintenance."
        reading = f"{reading} {discounting_in_words(result.study)}".rstrip()
    reading = f"{reading} {price_factors_in_words(result._context.figures())}".rstrip()
    parts = [
        tag("p", headline, _doubt_about_caps(result), _closeness(results), class_="headline"),
        _notes(result),
        tag("div", *_tiles(results), class_="tiles"),
        *_customer_tiles(result),
        tag("p", reading, class_="small"),
        tag("h3", "What the plan means"),
        markup.facts(meaning.rules(result.study, result._plan)),
    ]
    if evidence:
        parts += [tag("h3", "The evidence"), tag("ul", *map(_point, evidence))]
    return parts
