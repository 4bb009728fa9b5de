"""The ways to search: a race, an exhaustive search, the paper's two stages, a local one, and one by asset."""

from collections.abc import Callable, Iterator

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.stopping import FEWEST_EXHAUSTIVE, FIRST_LOOK, Stopping
from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.model.plans import Plan, with_unlimited_teams
from mso_pandapower.search import by_asset
from mso_pandapower.search.assets import Assets
from mso_pandapower.search.confirmation import Outcome, confirm
from mso_pandapower.search.frontier import firm_up_frontier
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.race import Candidates, Entry
from mso_pandapower.search.space import MOST_EXHAUSTED, Space, listed
from mso_pandapower.search.work_list import worth_of_choices
from mso_pandapower.simulation.plan_setup import Setup
from mso_pandapower.simulation.runner import Runner
from mso_pandapower.simulation.workload import default_samples

# Without a number of samples, an exhaustive search shares about this many histories among its plans.
EXHAUSTIVE_HISTORIES = 500_000
# A local search first finds its way with this many histories for each plan.
LOCAL_SAMPLES = 16 * FIRST_LOOK
# The rest of a time budget is for the fresh samples.
SEARCH_SHARE_OF_TIME = 0.8


def _race(candidates: Candidates, space: Space, most: int) -> Outcome:
    plans = listed(space.plans())
    if not plans:
        return _by_asset(candidates, space, most)
    return Outcome(candidates.race(candidates.enter(plans), most), "race")


def _by_asset(candidates: Candidates, space: Space, most: int) -> Outcome:
    """Without assets that have choices of their own, only its local search is left."""
    return (by_asset.search_by_asset if Assets(space.factors) else _local)(candidates, space, most)


def _all_of(plans: Iterator[Plan]) -> list[Plan]:
    every = listed(plans, MOST_EXHAUSTED)
    if every is None:
        raise InputError(
            f"method: there are more than {MOST_EXHAUSTED:,} plans, too many to try in full. "
            "Use the method race, or narrow the bounds."
        )
    return every


def plans_kept(space: Space, method: str) -> float:
    """The fewest plans' worth of samples that the search holds. Refuses one that has too many plans."""
    if method == "exhaustive":
        in_full = _distinct(space, _all_of(space.plans()))
    elif method == "two-stage":
        # Any strategy may win the first stage.
        second = max(len(_all_of(space.with_resources(start))) for start in space.starts())
        in_full = _distinct(space, _all_of(space.lean_plans())) + second
    else:
        in_full = 1
    # The winner, the runner-up and any current practice also get fresh samples.
    kept = in_full / SEARCH_SHARE_OF_TIME + 2
    return kept + 1 if space.current else kept


def _distinct(space: Space, plans: list[Plan]) -> int:
    """How many of these plans act differently. Those that act alike share their histories."""
    examples = {plan.rules: plan for plan in plans}
    numbers: dict[Setup, int] = {}
    setups = {}
    for rules, plan in examples.items():
        setups[rules] = numbers.setdefault(Setup.of(space.study, plan), len(numbers))
    return len({(setups[plan.rules], plan.teams, plan.stock) for plan in plans})


def _in_full(candidates: Candidates, plans: list[Plan], most: int) -> list[Entry]:
    entries = candidates.enter(plans)
    if not candidates.stopping.samples and not candidates.stopping.is_open_ended:
        most = min(most, max(FEWEST_EXHAUSTIVE, EXHAUSTIVE_HISTORIES // len(entries) // 100 * 100))
    return candidates.race(entries, most, drops_early=False)


def _exhaustive(candidates: Candidates, space: Space, most: int) -> Outcome:
    return Outcome(_in_full(candidates, _all_of(space.plans()), most), "exhaustive")


def _two_stage(candidates: Candidates, space: Space, most: int) -> Outcome:
    """The paper's eqs. 13 and 14: strategies with unlimited teams, then teams for the winner."""
    unlimited = (with_unlimited_teams(space.study, plan) for plan in space.lean_plans())
    candidates.stopping.share /= 2
    first_plans = _all_of(unlimited)
    leader, *tied = (entry.plan for entry in _in_full(candidates, first_plans, most))
    candidates.stopping.share *= 2
    first_entries = set(candidates.entries.values())
    second_plans = _all_of(space.with_resources(leader))
    first_stage_only = first_entries - set(candidates.enter(second_plans))
    notes = []
    if len(space.study.strategies) > 1:
        name = leader.strategy.name
        notes.append(f"Teams were searched only for {name}, the best strategy with unlimited teams.")
    elif len(first_plans) > 1:
        notes.append("Teams were searched only for the choice of PM that is best with unlimited teams.")
    if tied:
        notes.append(f"With unlimited teams, it could not be told from: {short_list(map(str, tied))}.")
    return Outcome(_in_full(candidates, second_plans, most), "two-stage", first_stage_only, notes)


def _local(candidates: Candidates, space: Space, most: int) -> Outcome:
    """Race a plan against its neighbours and move to the winner, until it stays. Roughly, then in full."""
    survivors = candidates.race(candidates.enter(space.starts()), min(most, FIRST_LOOK))
    for samples in sorted({min(most, LOCAL_SAMPLES), most}):
        visited = set()
        while survivors[0] not in visited:
            visited.add(survivors[0])
            here = survivors[0].plan
            survivors = candidates.race(candidates.enter([here, *space.neighbours(here)]), samples)
            if candidates.stopping.ran_out:
                return Outcome(survivors, "local")
    return Outcome(survivors, "local")


_SEARCHES: dict[str, Callable[[Candidates, Space, int], Outcome]] = {
    "race": _race,
    "exhaustive": _exhaustive,
    "two-stage": _two_stage,
    "local": _local,
    by_asset.METHOD: _by_asset,
}
METHODS = tuple(_SEARCHES)


def search(
    context: Context, runner: Runner, space: Space, *, method: str, stopping: Stopping, details: bool
) -> Optimization:
    """Search and confirm. Under `widen`, do so again in a wider space while the winner lies on a bound."""
    candidates = Candidates(runner, context.ledger, stopping, context.monitor)
    most = stopping.most(context.study)
    usual = stopping.samples or default_samples(context.study)
    context.narrowing = space.narrowing
    first_space = space
    while True:
        stopping.share = SEARCH_SHARE_OF_TIME
        outcome = _SEARCHES[method](candidates, space, most)
        wider = _wider_space(space, outcome.winner.plan, method, stopping)
        if wider is None:
            if context.study.keeps_years:
                firm_up_frontier(candidates, outcome.winner, usual)
            found = confirm(context, candidates, outcome, space, current=first_space.current, details=details)
            # Fresh samples may have changed the winner.
            wider = _wider_space(space, outcome.winner.plan, method, stopping)
        if wider is None:
            break
        space = wider
    if context.study.keeps_assets:
        found._worth = worth_of_choices(runner, context.ledger, found.best._plan, stopping, usual)
    if space is not first_space:
        context.notes.append("The best plan lay on a bound of the search, so the bounds were widened.")
    context.notes += [*space.bounds_met_by(found.best._plan), *outcome.notes]
    return found


def _wider_space(space: Space, winner: Plan, method: str, stopping: Stopping) -> Space | None:
    """None if there is no call for one, or if the method could not try all its plans."""
    if not space.study.search.widen or stopping.ran_out:
        return None
    wider = space.widened(winner)
    if wider is None or method not in ("exhaustive", "two-stage"):
        return wider
    stages = [wider.plans()] if method == "exhaustive" else map(wider.with_resources, wider.starts())
    return wider if all(listed(plans, MOST_EXHAUSTED) for plans in stages) else None
