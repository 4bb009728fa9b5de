"""What the winning plan does to each component that has a choice, and what that is worth against none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mso_pandapower.analysis.caps import Caps
from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import Ledger, priced
from mso_pandapower.analysis.stopping import Stopping
from mso_pandapower.model.choices import Choice
from mso_pandapower.model.plans import Plan, has_dated_pm, policies_under, spelt_out
from mso_pandapower.model.strategies import Rule
from mso_pandapower.model.study import Study
from mso_pandapower.search.assets import Accounts, dealt
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.kernel.counters import ASSET_SPEND, HARM_INVOLVED, LOST_OUTPUT_HARM
from mso_pandapower.simulation.runner import Runner
from mso_pandapower.simulation.tally import Slots

# They are not the histories that made the choice, which would flatter it.
FIRST_HISTORY = 1 << 45
# Up to so many components are each left out in a run of their own. Of more, the coupled ones form sets.
MOST_ONE_BY_ONE, SETS = 12, 7
WORTH = ("spend_added", "risk_avoided", "loss_avoided")
WORTH_COLUMNS = [column for name in WORTH for column in (name, f"{name}_stderr")]


def choices_made(study: Study, plan: Plan) -> pd.DataFrame:
    """A row for each component with a choice, indexed by its position. Off is 0, with no interval."""
    plan = spelt_out(study, plan)
    factors = {
        "pm": _factors_by_component(study.pm_choices, plan.pm),
        "inspection": _factors_by_component(study.inspection_choices, plan.inspection),
    }
    policies = policies_under(study, plan)
    rows = {}
    for place in sorted({*factors["pm"], *factors["inspection"]}):
        component, policy = study.components[place], policies[place]
        pm = (
            policy.pm_interval_factor * component.pm_interval.mean
            if policy.pm and component.pm_interval
            else np.nan
        )
        inspection = policy.inspection_interval_factor * (component.inspection_interval or 0.0)
        is_dated = has_dated_pm(study, component)
        rows[place] = {
            "component": component.name,
            "kind": component.kind_or_element,
            "pm_factor": factors["pm"].get(place, 1.0) if policy.pm else 0.0,
            "inspection_factor": factors["inspection"].get(place, 1.0) if policy.inspection else 0.0,
            "pm_interval": pm,
            "first_pm_hour": np.maximum(pm - (component.hours_since_pm or 0.0), 0.0) if is_dated else np.nan,
            "inspection_interval": inspection if policy.inspection else np.nan,
        }
    columns = ["component", "kind", "pm_factor", "inspection_factor"]
    return pd.DataFrame.from_dict(
        rows, "index", columns=[*columns, "pm_interval", "first_pm_hour", "inspection_interval"]
    )


def _factors_by_component(choices: Sequence[Choice], factors: Sequence[float]) -> dict[int, float]:
    found: dict[int, float] = {}
    for choice, factor in zip(choices, factors, strict=True):
        for place in choice.components:
            found[place] = found.get(place, 1.0) * factor
    return found


def worth_of_choices(
    runner: Runner, ledger: Ledger, plan: Plan, stopping: Stopping, histories: int
) -> np.ndarray:
    """A row for each of `choices_made`, with the columns `WORTH_COLUMNS`."""
    study = ledger.study
    places = choices_made(study, plan).index.tolist()
    worth = {place: np.zeros(len(WORTH_COLUMNS)) for place in places}
    with_work = [
        place for place in places if runner.identity(_without(study, plan, [place])) != runner.identity(plan)
    ]
    if with_work:
        label = "Weighing each asset's work against none"
        chosen = Sample(plan, FIRST_HISTORY, with_details=True)
        count = stopping.extend(runner, [chosen], histories, label)
        sets = _sets_to_leave_out(ledger, chosen, with_work)
        samples = [Sample(_without(study, plan, members), FIRST_HISTORY, True) for members in sets]
        stopping.extend(runner, samples, count, label)
        for members, sample in zip(sets, samples, strict=True):
            if len(members) == 1:
                worth[members[0]] = _by_whole_runs(ledger, chosen, sample)
            else:
                worth |= dict(zip(members, _by_own_accounts(study, chosen, sample)[members], strict=True))
    return np.array(list(worth.values())).reshape(len(places), len(WORTH_COLUMNS))


def _sets_to_leave_out(ledger: Ledger, chosen: Sample, members: list[int]) -> list[list[int]]:
    if len(members) <= MOST_ONE_BY_ONE:
        return dealt(members, MOST_ONE_BY_ONE)
    coupled = Accounts(ledger, Caps(ledger)).are_coupled([chosen.whole])
    alone = [place for place in members if not coupled[place]]
    return [*dealt([place for place in members if coupled[place]], SETS), *dealt(alone, 1)]


def _without(study: Study, plan: Plan, members: Sequence[int]) -> Plan:
    """By a rule, since a component may share its choice with others. Work that is no choice stays."""
    rules = []
    for work, choices in (("pm", study.pm_choices), ("inspection", study.inspection_choices)):
        has_choice = {place for choice in choices for place in choice.components}
        if names := [study.components[place].name for place in members if place in has_choice]:
            rules.append(Rule.model_validate({"components": names, work: False}))
    name = f"{plan.strategy.name} without {','.join(map(str, members))}"
    strategy = plan.strategy.model_copy(update={"name": name, "rules": (*plan.strategy.rules, *rules)})
    return replace(plan, strategy=strategy)


def _by_whole_runs(ledger: Ledger, chosen: Sample, without: Sample) -> np.ndarray:
    """Paired, and with all that the component's work does to the others."""
    count = min(chosen.count, without.count)
    own, other = (
        each.whole.weighed(ledger.completed(each.plan, each.whole.quantities)[:count])
        for each in (chosen, without)
    )
    gaps = [
        Estimate.of(priced(other - own, rates))
        for rates in (-ledger.spend_rates, ledger.risk_rates, ledger.rates)
    ]
    return np.array([(gap.mean, gap.stderr) for gap in gaps]).ravel()


def _by_own_accounts(study: Study, chosen: Sample, without: Sample) -> np.ndarray:
    """For every component. Its accounts are not kept by history, so the errors gain nothing by pairing."""
    first = Slots(study).assets
    own, other = chosen.whole.tally, without.whole.tally
    slots = np.array([first + ASSET_SPEND, first + HARM_INVOLVED + LOST_OUTPUT_HARM])
    spend_avoided, risk_avoided = (other.mean - own.mean)[slots]
    spend_error, risk_error = np.hypot(own.stderr, other.stderr)[slots]
    # Failures bring both spend and risk, so their errors add up.
    loss_avoided = (risk_avoided + spend_avoided, spend_error + risk_error)
    return np.column_stack([-spend_avoided, spend_error, risk_avoided, risk_error, *loss_avoided])


def work_list(study: Study, plan: Plan, worth: np.ndarray) -> pd.DataFrame:
    """Best value first: work that pays for itself, then by loss avoided for the spend, and last no work."""
    table = choices_made(study, plan).set_index("component")
    table[WORTH_COLUMNS] = worth + 0.0  # The sum turns -0.0 into 0.0.
    spend, avoided = table.spend_added.to_numpy(), table.loss_avoided.to_numpy()
    pays_for_itself = np.where(avoided > 0, np.inf, -np.inf)
    value = np.divide(avoided, spend, out=pays_for_itself, where=spend > 0)
    return table.iloc[np.lexsort((-avoided, -value, ~worth.any(axis=1)))]


def as_strategy(study: Study, plan: Plan, name: str) -> dict[str, object]:
    """The keys of a strategy that does what the plan does. Stock is a store's own key."""
    base = policies_under(study, replace(plan, pm=(), inspection=()))
    by_setting: dict[tuple[str, object], list[str | None]] = {}
    for component, before, after in zip(study.components, base, policies_under(study, plan), strict=True):
        for work in ("pm", "inspection"):
            factor = f"{work}_interval_factor"
            key = work if getattr(before, work) != getattr(after, work) else factor
            if getattr(before, key) != getattr(after, key):
                by_setting.setdefault((key, getattr(after, key)), []).append(component.name)
    keys = plan.strategy.model_dump(mode="json", exclude_defaults=True)
    rules = [{"components": names, key: value} for (key, value), names in by_setting.items()]
    keys |= {"name": name, "rules": [*keys.get("rules", ()), *rules]}
    return keys | {"teams": plan.decision_texts()["teams"]} if plan.teams else keys
