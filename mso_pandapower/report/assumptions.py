"""Everything that the figures rest on."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mso_pandapower.analysis import wording
from mso_pandapower.analysis.estimates import spell
from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import some
from mso_pandapower.model.calendar import DAYS
from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.dates import in_words
from mso_pandapower.model.entry import span_in_words
from mso_pandapower.model.plans import groups_under
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup
from mso_pandapower.report.markup import Html
from mso_pandapower.report.result_plots import chosen
from mso_pandapower.search.optimization import Optimization

MOST_DATA_ROWS, SOURCES_IN_VIEW = 300, 6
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
_RANKINGS = {
    "fcfs": "first come, first served",
    "priority": "by priority",
    "cm_first": "CM first",
    "capacity_lost": "by capacity lost",
}


def _system(study: Study) -> str:
    network, parts = study.network, wording.counted(len(study.components), "component")
    if study.is_graph:
        edges = wording.counted(len(network.edges), "edge")
        return f"A graph of {len(network.nodes):,} nodes and {edges}, with {parts}."
    buses = f"{len(network.bus):,} bus{'es' * (len(network.bus) != 1)}"
    return f"A pandapower net of {buses}, with {parts}. Other elements never fail."


def _mission(study: Study) -> str:
    options = study.options
    start = "new, or at their given age" if options.start == "new" else "in their long-run state"
    warmup = f" A warm-up of {options.warmup_hours or 0:,g} hours is not counted." * bool(
        options.warmup_hours
    )
    first = study.clock.start
    date = f" from {DAYS[first.weekday()].title()}, {in_words(first)}" if first else ""
    return f"{spell(options.hours)[0]} hours{date}. Components start {start}.{warmup}"


def _demand(result: Result) -> str:
    context, profile = result._context, result.study.profile
    peak = f"{spell(context.loads.total)[0]} {context.power_unit}"
    loads = wording.counted(len(context.loads.demand), "load")
    if profile.is_constant:
        return f"Constant at {peak}, in {loads}."
    steps = f"{len(profile.scale):,}"
    shape = (
        f"a profile of {steps} steps of {profile.step_hours:g} h"
        if profile.probability is None
        else f"{steps} load levels"
    )
    if profile.dates:
        shape += f" that covers {span_in_words(profile)}"
    return f"A peak of {peak} in {loads}, following {shape}. {_METHODS[result.study.options.method]}"


def _prices(result: Result) -> str:
    context, price = result._context, result.study.options.lost_energy_per_mwh
    unit = "unit" if result.study.is_graph else "MWh"
    said = (
        "Lost output has no price."
        if not price
        else f"Lost output costs {wording.money(context, price)} a {unit}."
    )
    if context.prices:
        factors = ", ".join(f"{name} ×{factor:g}" for name, factor in context.prices.items())
        said += (
            f" The prices in this section are the study's own. The results apply factors to them: {factors}."
        )
    return said


def _samples(results: Result | Optimization) -> str:
    result = chosen(results)
    count = f"{result.samples:,} {'history' if result.samples == 1 else 'histories'}"
    if not isinstance(results, Optimization):
        return f"{count}, seed {result.seed}."
    narrowed = f" It was narrowed by {' '.join(result._context.narrowing)}." * bool(result._context.narrowing)
    return (
        f"{wording.METHOD_LABELS[results.method]} of {wording.counted(len(results._trials), 'plan')} took "
        f"{results.histories:,} histories, seed {result.seed}.{narrowed} The best plan's figures come from "
        f"{count} that played no part in the choice."
    )


def _facts(results: Result | Optimization) -> Iterator[tuple[str, str]]:
    result, study = chosen(results), results.study
    yield "System", _system(study)
    yield "Mission", _mission(study)
    yield "Flow", "The most that can reach the demands." if study.is_graph else _FLOWS[study.options.flow]
    yield "Demand", _demand(result)
    yield "Prices", _prices(result)
    if not study.groups:
        yield "Teams", "There are no groups: every job starts at once and costs no wage."
    if study.ties:
        times = defaultdict[str, list[object]](list)
        for tie in study.ties:
            times[str(tie.switching_time)].append(tie.index)
        yield (
            "Ties",
            "\n".join(f"Switch {some(own, 12)}: closed after {time} h." for time, own in times.items()),
        )
    yield "Samples", _samples(results)
    if sampling := wording.sampling_in_words(result._context):
        yield "Rare outages", " ".join(sampling)
    if check := wording.check_in_words(result._context):
        yield "Check", " ".join(check)
    yield "Versions", ", ".join(f"{name} {version}" for name, version in result.versions.items())


def _filled(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Without the columns that say nothing."""
    table = pd.DataFrame(rows, dtype=object).map(lambda cell: "" if cell is None else str(cell))
    return table.loc[:, (table != "").any()]


def _groups(result: Result) -> pd.DataFrame:
    context = result._context
    return _filled(
        [
            {
                "Group": group.name,
                "Components": len(members),
                "Wage an hour": wording.money(context, group.wage_per_hour),
                "Cost per job": wording.money(context, group.cost_per_job),
                "Queue": _RANKINGS[group.ranking],
                "Working hours": group.working_hours or "always",
                "Call-out an hour": wording.money(context, group.callout_cost_per_hour or 0.0)
                if group.calls_out
                else None,
                "Travel (h)": group.travel_time,
                "PM seasons": group.pm_seasons,
            }
            for group, members in zip(
                groups_under(result.study, result._plan.strategy), result.study.members, strict=True
            )
        ]
    )


def _stores(result: Result) -> pd.DataFrame:
    return _filled(
        [
            {
                "Store": store.name,
                "Lead time (h)": store.lead_time,
                "Holding a spare, an hour": wording.money(result._context, store.holding_cost_per_hour),
            }
            for store in result.study.stores
        ]
    )


def _lines(*lines: object) -> str:
    return "\n".join(str(line) for line in lines if line)


def _mode(mode: Mode, is_alone: bool) -> str:
    return _lines(
        not is_alone and f"{mode.name} ({mode.level:.0%} left):",
        mode.failure and f"fails {mode.failure}",
        mode.diagnosis and f"diagnosis {mode.diagnosis}",
        f"repair {mode.repair}",
        mode.cm_spare_probability and f"spare {100 * mode.cm_spare_probability:g}%",
        mode.keeps_ageing and "keeps ageing",
        *(f"worsens to {name} {time}" for name, time in mode.worsens_to.items()),
    )


def _data(result: Result, each: Component) -> dict[str, str]:
    prices = {
        "CM hour": each.cm_cost_per_hour,
        "PM hour": each.pm_cost_per_hour,
        "CM spare": each.cm_spare_cost,
        "PM spare": each.pm_spare_cost,
    }
    others = ("min_load", "priority", "cm_restoration", "pm_restoration", "initial_age", "hours_since_pm")
    modes, spare = each.failure_modes, 100 * each.pm_spare_probability
    return {
        "Group": ", ".join(dict.fromkeys((*each.group, *each.cm_group, *each.pm_group))),
        "Failure and CM (h)": _lines(*(_mode(mode, len(modes) == 1 and not mode.level) for mode in modes)),
        "PM (h)": _lines(
            each.pm_interval and f"every {each.pm_interval}\ntakes {each.pm_duration}",
            each.pm_interval
            and spare
            and f"spare {spare:g}%, found at {100 * each.pm_fraction_before_spare:g}%",
        ),
        "Prices": _lines(*(f"{name} {wording.money(result._context, p)}" for name, p in prices.items() if p)),
        "Other": _lines(
            each.store and f"store {each.store}",
            each.spare_delay and f"spare delay {each.spare_delay}",
            each.ages_in_shutdown and "ages in Shutdown",
            *(
                f"{key.replace('_', ' ')} {getattr(each, key)}".removesuffix(".0")
                for key in (*others, "planned_outages")
                if getattr(each, key) != Component.model_fields[key].default
            ),
        ),
    }


def _components(result: Result) -> Html:
    """Components with the same data share a row, and each source is given once."""
    alike, sources = defaultdict[Any, list[object]](list), defaultdict[str, list[object]](list)
    for each in result.study.components:
        alike[tuple(_data(result, each).items())].append(each.name)
        sources[each.source or "not given"].append(each.name)
    rows = [{"Components": some(names, 8), **dict(data)} for data, names in alike.items()]
    cited = _filled([{"Source": text, "Components": some(own, 3)} for text, own in sources.items()])[
        :MOST_DATA_ROWS
    ]
    left = len(rows) - MOST_DATA_ROWS
    return markup.joined(
        [
            markup.table(cited, _SOURCES)
            if len(cited) <= SOURCES_IN_VIEW
            else markup.folded(_SOURCES, markup.table(cited)),
            markup.folded(
                f"The data of {wording.counted(len(result.study.components), 'component')}",
                markup.paragraphs(_NOTATION),
                markup.table(_filled(rows[:MOST_DATA_ROWS])),
                markup.paragraphs(f"{left:,} more rows are in the study's component table." * (left > 0)),
            ),
        ]
    )


def section(results: Result | Optimization) -> list[Html]:
    result = chosen(results)
    return [
        markup.facts(_facts(results)),
        markup.table(_groups(result), "Groups"),
        markup.table(_stores(result), "Stores"),
        _components(result),
    ]
