"""Everything that the figures rest on."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import short_list
from mso_pandapower.model.calendar import DAYS
from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.dates import in_words
from mso_pandapower.model.mission_start import span_in_words
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.resources import Group
from mso_pandapower.model.study import Study
from mso_pandapower.report import caps_section, distribution_assumptions, markup, series_assumptions
from mso_pandapower.report.markup import Html
from mso_pandapower.search.optimization import Optimization, chosen, search_figures
from mso_pandapower.wording.amounts import counted, histories, money, number, power_unit
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.one_plan import check_in_words, sampling_in_words
from mso_pandapower.wording.optimization import effort_in_words
from mso_pandapower.wording.plans import narrowing_in_words

MOST_DATA_ROWS = 300
SOURCES_IN_VIEW = 6
_SOURCES = "Where the component data come from"
_NOTATION = (
    "Exp(mean), U(low, high), Wb(scale, shape), LogN(mean, std), Gu(mean, std) and G(shape, scale) are the "
    "exponential, uniform, Weibull, lognormal, Gumbel and gamma distributions."
)
_FLOWS = {
    "dc": "DC load flow within the ratings. Voltage and reactive power are not checked.",
    "transport": "Transport model: ratings hold, but reactances do not steer the flow.",
    "copperplate": "Copper plate: all on one bus, so branch outages do not matter.",
}
_METHODS = {
    "chronological": "Lost energy is the least shedding at each hour's load.",
    "peak": "Lost energy is the demand above the output at peak. That can miss a load cut off at low demand.",
}
# The keys of a component that are shown, as they are, where they differ from their defaults.
_OTHER_KEYS = (
    *("min_load", "priority", "cm_restoration", "pm_restoration"),
    *("initial_age", "hours_since_pm", "planned_outages"),
)
_RANKINGS = {
    "fcfs": "first come, first served",
    "priority": "by priority",
    "cm_first": "CM first",
    "capacity_lost": "by capacity lost",
}


def _system(study: Study) -> str:
    network = study.network
    components = counted(len(study.components), "component")
    if study.is_graph:
        edges = counted(len(network.edges), "edge")
        return f"A graph of {len(network.nodes):,} nodes and {edges}, with {components}."
    buses = counted(len(network.bus), "bus", "buses")
    return f"A pandapower net of {buses}, with {components}. Other elements never fail."


def _mission(study: Study) -> str:
    options = study.options
    start = "new, or at their given age" if options.start == "new" else "in their long-run state"
    first = study.clock.start
    date = f" from {DAYS[first.weekday()].title()}, {in_words(first)}" if first else ""
    said = f"{number(options.hours)} hours{date}. Components start {start}."
    if options.warmup_hours:
        said += f" A warm-up of {options.warmup_hours:,g} hours is not counted."
    return said


def _flow(result: Result) -> str:
    study = result.study
    if study.is_graph:
        return "The most that can reach the demands."
    if result._ac_check and study.options.flow == "dc":
        return "DC load flow within the ratings. Voltage and reactive power count only in the AC check."
    return _FLOWS[study.options.flow]


def _demand(result: Result) -> str:
    study, profile = result.study, result.study.profile
    peak = f"{number(result._context.loads.total)} {power_unit(study)}"
    loads = counted(len(result._context.loads.demand), "load")
    if profile.is_constant:
        return f"Constant at {peak}, in {loads}."
    if profile.probability is None:
        shape = f"a profile of {len(profile.scale):,} steps of {profile.step_hours:g} h"
    else:
        shape = f"{len(profile.scale):,} load levels"
    if profile.dates:
        shape += f" that covers {span_in_words(profile)}"
    return f"A peak of {peak} in {loads}, following {shape}. {_METHODS[study.options.method]}"


def _prices(result: Result) -> str:
    study = result.study
    price = study.options.lost_energy_per_mwh
    unit = "unit" if study.is_graph else "MWh"
    said = f"Lost output costs {money(study, price)} a {unit}." if price else "Lost output has no price."
    if study.sectors:
        said = distribution_assumptions.prices_with_sectors(result)
    factors = ", ".join(f"{name} ×{factor:g}" for name, factor in result._context.prices.items())
    if factors:
        said += (
            f" The prices in this section are the study's own. The results apply factors to them: {factors}."
        )
    return said


def _money_and_caps(study: Study) -> Iterator[tuple[str, str]]:
    if study.options.discount_rate:
        undiscounted = "Energy, hours, counts, the budget and the figures by year are not discounted."
        yield "Discounting", f"{discounting_in_words(study)} {undiscounted}"
    budget, targets = study.search.budget_per_year, study.search.targets
    if budget is not None:
        yield (
            "Budget",
            f"At most {money(study, budget)} of expected spend a year: every cost but lost output.",
        )
    if targets:
        lines = (
            f"{caps_section.target_in_words(study, name)}: at most {number(cap)}."
            for name, cap in targets.caps.items()
        )
        yield "Targets", "\n".join(lines)


def _inspections(study: Study) -> str:
    if not study.inspected:
        return ""
    return (
        f"{counted(len(study.inspected), 'component')} can be inspected. An inspection leaves the component "
        "running, and is skipped while it is out. It can find a defect only within the warning time before "
        "a failure."
    )


def _ties(study: Study) -> str:
    rows_by_kind: dict[tuple[str, str], list[object]] = defaultdict(list)
    for tie in study.ties:
        rows_by_kind[tie.element, str(tie.switching_time)].append(tie.index)
    return "\n".join(
        f"{element.capitalize()} {short_list(rows, 12)}: closed after {time} h."
        for (element, time), rows in rows_by_kind.items()
    )


def _samples(results: Result | Optimization) -> str:
    if isinstance(results, Result):
        return f"{histories(results.samples)}, seed {results.seed}."
    said = effort_in_words(search_figures(results))
    narrowing = narrowing_in_words(results.study, results._context.narrowing)
    if narrowing:
        said += f" It was limited to {narrowing}."
    fresh = histories(results.best.samples)
    return f"{said} The best plan's figures come from {fresh} that played no part in the choice."


def _facts(results: Result | Optimization) -> Iterator[tuple[str, str]]:
    """Each topic with its text, which is empty where the topic does not apply."""
    result = chosen(results)
    study = result.study
    run = result._context.figures()
    yield "System", _system(study)
    yield "Mission", _mission(study)
    yield "Flow", _flow(result)
    yield "Demand", series_assumptions.demand(result) if study.is_stepwise else _demand(result)
    yield from series_assumptions.facts(result)
    yield "Prices", _prices(result)
    yield from _money_and_caps(study)
    yield "Inspections", _inspections(study)
    if not study.groups:
        unless = ", weather permitting," if any(each.stops_work for each in study.weather) else ""
        yield "Teams", f"There are no groups: every job starts at once{unless} and costs no wage."
    yield from distribution_assumptions.facts(study)
    yield "Ties", _ties(study)
    yield "Samples", _samples(results)
    yield "Rare outages", sampling_in_words(run)
    yield "Check", check_in_words(run)
    yield "Versions", ", ".join(f"{name} {version}" for name, version in result.versions.items())


def _filled(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Without the columns that say nothing."""
    table = pd.DataFrame(rows, dtype=object).map(lambda cell: "" if cell is None else str(cell))
    return table.loc[:, (table != "").any()]


def _group_row(study: Study, group: Group, components: int) -> dict[str, Any]:
    return {
        "Group": group.name,
        "Components": components,
        "Wage an hour": money(study, group.wage_per_hour),
        "Cost per job": money(study, group.cost_per_job),
        "Queue": _RANKINGS[group.ranking],
        "Working hours": group.working_hours or "always",
        "Call-out an hour": money(study, group.callout_cost_per_hour or 0.0) if group.calls_out else None,
        "Travel (h)": group.travel_time,
        "PM seasons": group.pm_seasons,
    }


def _groups(result: Result) -> pd.DataFrame:
    study = result.study
    pairs = zip(groups_under(study, result._plan.strategy), study.members, strict=True)
    return _filled([_group_row(study, group, len(members)) for group, members in pairs])


def _stores(study: Study) -> pd.DataFrame:
    rows = [
        {
            "Store": store.name,
            "Lead time (h)": store.lead_time,
            "Holding a spare, an hour": money(study, store.holding_cost_per_hour),
        }
        for store in study.stores
    ]
    return _filled(rows)


def _failure_lines(study: Study, component: Component) -> Iterator[str]:
    modes = component.failure_modes
    for mode in modes:
        if len(modes) > 1 or mode.level:
            yield f"{mode.name} ({mode.level:.0%} left):"
        yield from _mode_lines(mode)
        is_said = mode.fault is not None or component.fault is not None
        if study.is_protected and is_said and not mode.level:
            yield "trips its zone" if component.is_fault(mode) else "trips nothing"


def _mode_lines(mode: Mode) -> Iterator[str]:
    if mode.failure:
        yield f"fails {mode.failure}"
    if mode.diagnosis:
        yield f"diagnosis {mode.diagnosis}"
    yield f"repair {mode.repair}"
    if mode.cm_spare_probability:
        yield f"spare {100 * mode.cm_spare_probability:g}%"
    if mode.keeps_ageing:
        yield "keeps ageing"
    for name, time in mode.worsens_to.items():
        yield f"worsens to {name} {time}"


def _pm_lines(component: Component) -> Iterator[str]:
    if not (component.pm_interval or component.inspection_interval):
        return
    yield f"every {component.pm_interval}" if component.pm_interval else "after a find"
    yield f"takes {component.pm_duration}"
    if component.pm_spare_probability:
        found_at = 100 * component.pm_fraction_before_spare
        yield f"spare {100 * component.pm_spare_probability:g}%, found at {found_at:g}%"


def _inspection_lines(component: Component) -> Iterator[str]:
    if not component.inspection_interval:
        return
    yield f"every {component.inspection_interval:.12g}"
    yield f"warning {component.warning_time}"
    yield f"finds {100 * component.detection_probability:g}%"
    if component.inspection_duration:
        yield f"takes {component.inspection_duration}"


def _price_lines(study: Study, component: Component) -> list[str]:
    prices = {
        "CM hour": component.cm_cost_per_hour,
        "PM hour": component.pm_cost_per_hour,
        "CM spare": component.cm_spare_cost,
        "PM spare": component.pm_spare_cost,
        "inspection": component.inspection_cost,
    }
    return [f"{name} {money(study, price)}" for name, price in prices.items() if price]


def _other_lines(component: Component) -> Iterator[str]:
    if component.store:
        yield f"store {component.store}"
    if component.spare_delay:
        yield f"spare delay {component.spare_delay}"
    if component.ages_in_shutdown:
        yield "ages in Shutdown"
    for key in _OTHER_KEYS:
        value = getattr(component, key)
        if value != Component.model_fields[key].default:
            yield f"{key.replace('_', ' ')} {value}".removesuffix(".0")


def _data(study: Study, component: Component) -> dict[str, str]:
    return {
        "Group": ", ".join(dict.fromkeys((*component.group, *component.cm_group, *component.pm_group))),
        "Failure and CM (h)": "\n".join(_failure_lines(study, component)),
        "PM (h)": "\n".join(_pm_lines(component)),
        "Inspection (h)": "\n".join(_inspection_lines(component)),
        "Prices": "\n".join(_price_lines(study, component)),
        "Other": "\n".join(_other_lines(component)),
    }


def _sources(study: Study) -> Html:
    """Each source is given once."""
    names_by_source: dict[str, list[object]] = defaultdict(list)
    for component in study.components:
        names_by_source[component.source or "not given"].append(component.name)
    rows = [
        {"Source": source, "Components": short_list(names, 3)} for source, names in names_by_source.items()
    ]
    table = _filled(rows)[:MOST_DATA_ROWS]
    if len(table) <= SOURCES_IN_VIEW:
        return markup.table(table, _SOURCES)
    return markup.collapsible(_SOURCES, markup.table(table))


def _components(study: Study) -> Html:
    """Components with the same data share a row."""
    names_by_data: dict[tuple[tuple[str, str], ...], list[object]] = defaultdict(list)
    for component in study.components:
        names_by_data[tuple(_data(study, component).items())].append(component.name)
    rows = [{"Components": short_list(names, 8), **dict(data)} for data, names in names_by_data.items()]
    parts = [markup.paragraphs(_NOTATION), markup.table(_filled(rows[:MOST_DATA_ROWS]))]
    if len(rows) > MOST_DATA_ROWS:
        left_out = len(rows) - MOST_DATA_ROWS
        parts.append(markup.paragraphs(f"{left_out:,} more rows are in the study's component table."))
    return markup.collapsible(f"The data of {counted(len(study.components), 'component')}", *parts)


def section(results: Result | Optimization) -> list[Html]:
    study = results.study
    return [
        markup.facts((topic, text) for topic, text in _facts(results) if text),
        markup.table(_groups(chosen(results)), "Groups"),
        markup.table(_stores(study), "Stores"),
        *distribution_assumptions.tables(study),
        *series_assumptions.tables(chosen(results)),
        markup.joined([_sources(study), _components(study)]),
    ]
