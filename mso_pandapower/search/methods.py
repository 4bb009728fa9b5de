"""The ways to search, and the fresh samples that put an unbiased figure on the winner."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.stopping import FIRST_LOOK, Stopping
from mso_pandapower.common.errors import InputError, some
from mso_pandapower.model.plans import Plan, with_unlimited_teams
from mso_pandapower.search.optimization import Optimization, Trial, difference, gaps
from mso_pandapower.search.race import Entry, Field
from mso_pandapower.search.space import MOST_EXHAUSTED, Space, listed
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.blueprint import Setup
from mso_pandapower.simulation.runner import Runner

METHODS = ("race", "exhaustive", "two-stage", "local")
FRESH_HISTORIES = 1 << 40
# Without a number of samples, an exhaustive search shares about this many histories among its plans.
EXHAUSTIVE_HISTORIES, FEWEST_EXHAUSTIVE = 500_000, 500
LOCAL_SAMPLES = 16 * FIRST_LOOK
SEARCH_SHARE_OF_TIME = 0.8
MOST_RIVALS = 3
# A winner that fresh samples refute gives way, and the new one gets fresh samples of its own.
MOST_CONFIRMATIONS = 3


@dataclass
class Finish:
    """The entries that were not shown to be worse, best first."""

    survivors: list[Entry]
    method: str
    # Tried with unlimited teams, which the search may not choose.
    first_stage: set[Entry] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def _race(plans: Field, space: Space, most: int) -> Finish:
    candidates = listed(space.plans())
    return (
        Finish(plans.race(plans.enter(candidates), most), "race")
        if candidates
        else _local(plans, space, most)
    )


def _all_of(plans: Iterator[Plan]) -> list[Plan]:
    if (candidates := listed(plans, MOST_EXHAUSTED)) is None:
        raise InputError(
            f"method: there are more than {MOST_EXHAUSTED:,} plans, too many to try in full. "
            "Use the method race, or narrow the bounds."
        )
    return candidates


def plans_kept(space: Space, method: str) -> float:
    """The fewest plans' worth of samples that the search holds. Refuses one that has too many plans."""
    if method == "exhaustive":
        in_full = _distinct(space, _all_of(space.plans()))
    elif method == "two-stage":
        # Any strategy may win the first stage.
        second = max(len(_all_of(space.with_resources(start))) for start in space.starts())
        in_full = _distinct(space, _all_of(space.regimes())) + second
    else:
        in_full = 1
    return in_full / SEARCH_SHARE_OF_TIME + 2 + bool(space.current)


def _distinct(space: Space, plans: list[Plan]) -> int:
    """Plans that act alike share their histories."""
    regimes = {(plan.strategy.name, plan.pm): plan for plan in plans}
    numbers: dict[Setup, int] = {}
    kinds = {
        key: numbers.setdefault(Setup.of(space.study, plan), len(numbers)) for key, plan in regimes.items()
    }
    return len({(kinds[plan.strategy.name, plan.pm], plan.teams, plan.stock) for plan in plans})


def _in_full(plans: Field, candidates: list[Plan], most: int) -> list[Entry]:
    entries = plans.enter(candidates)
    if not plans.stopping.samples and not plans.stopping.is_open_ended:
        most = min(most, max(FEWEST_EXHAUSTIVE, EXHAUSTIVE_HISTORIES // len(entries) // 100 * 100))
    return plans.race(entries, most, drops_early=False)


def _exhaustive(plans: Field, space: Space, most: int) -> Finish:
    return Finish(_in_full(plans, _all_of(space.plans()), most), "exhaustive")


def _two_stage(plans: Field, space: Space, most: int) -> Finish:
    """The paper's eqs. 13 and 14: strategies with unlimited teams, then teams for the winner."""
    unlimited = (with_unlimited_teams(space.study, plan) for plan in space.regimes())
    plans.stopping.share /= 2
    leaders = [entry.sample.plan for entry in _in_full(plans, _all_of(unlimited), most)]
    plans.stopping.share *= 2
    first = {entry for _, entry in plans.entries.values()}
    second = _all_of(space.with_resources(leaders[0]))
    chosen = set(plans.enter(second))
    notes = [
        f"Teams were searched only for {leaders[0].strategy.name}, the best strategy with unlimited teams."
    ]
    if len(leaders) > 1:
        notes.append(f"With unlimited teams, it could not be told from: {some(map(str, leaders[1:]))}.")
    return Finish(_in_full(plans, second, most), "two-stage", first - chosen, notes)


def _local(plans: Field, space: Space, most: int) -> Finish:
    """Race a plan against its neighbours and move to the winner, until it stays. Roughly, then in full."""
    survivors = plans.race(plans.enter(space.starts()), min(most, FIRST_LOOK))
    for samples in sorted({min(most, LOCAL_SAMPLES), most}):
        visited = set()
        while survivors[0] not in visited:
            visited.add(survivors[0])
            here = survivors[0].sample.plan
            survivors = plans.race(plans.enter([here, *space.neighbours(here)]), samples)
            if plans.stopping.ran_out:
                return Finish(survivors, "local")
    return Finish(survivors, "local")


_SEARCHES: dict[str, Callable[[Field, Space, int], Finish]] = dict(
    zip(METHODS, (_race, _exhaustive, _two_stage, _local), strict=True)
)


def search(
    context: Context, runner: Runner, space: Space, method: str, stopping: Stopping, details: bool
) -> Optimization:
    plans, most = Field(runner, context.ledger, stopping, context.watch), stopping.most(context.study)
    context.narrowing, current, first_space = space.narrowing, space.current, space

    def wider(finish: Finish) -> Space | None:
        if not context.study.search.widen or stopping.ran_out:
            return None
        found = space.widened(finish.survivors[0].sample.plan)
        if found is None or method not in ("exhaustive", "two-stage"):
            return found
        lists = [found.plans()] if method == "exhaustive" else map(found.with_resources, found.starts())
        is_too_many = not all(listed(each, MOST_EXHAUSTED) for each in lists)
        return None if is_too_many else found

    while True:
        stopping.share = SEARCH_SHARE_OF_TIME
        finish = _SEARCHES[method](plans, space, most)
        if not (next_space := wider(finish)):
            found = _confirmed(context, plans, finish, current, space, details)
            if not (next_space := wider(finish)):
                break
        space = next_space
    if space is not first_space:
        context.notes.append("The best plan lay on a bound of the search, so the bounds were widened.")
    context.notes += [*space.bounds_met_by(found.best._plan), *finish.notes]
    return found


def _confirmed(
    context: Context, plans: Field, finish: Finish, current: Plan | None, space: Space, details: bool
) -> Optimization:
    """Run the winner and its rivals on fresh samples. If those refute it, the better plan wins."""
    stopping = plans.stopping
    if stopping.ran_out:
        finish.notes.append(
            f"The {stopping.spent} ended the search. More {stopping.spent.split()[0]} may settle its ties."
        )
    stopping.share, stopping.ran_out = 1.0, False
    rivals = _nearest_rivals(_trials(context, plans, finish))
    for attempt in range(1, MOST_CONFIRMATIONS + 1):
        best = finish.survivors[0].sample.plan
        wanted = [best, *rivals, *filter(None, [current])]
        fresh, notes = _fresh_results(context, plans, wanted, attempt * FRESH_HISTORIES, details)
        eligible = [each for each in fresh if each._plan is not current or space.admits(each._plan)]
        better = [each for each in eligible if difference(each, fresh[0]).interval()[1] < 0]
        if not better:
            break
        winner = min(better, key=lambda each: each.loss.total.mean)._plan
        finish.notes.append(f"Fresh samples showed the search's choice ({best}) to be worse than: {winner}.")
        _promote(plans, finish, winner)
        identity = plans.runner.identity
        rivals = [best, *(rival for rival in rivals if identity(rival) != identity(winner))]
        if stopping.ran_out:
            break
    finish.notes += notes
    results = {plans.runner.identity(each._plan): each for each in fresh}

    def result(plan: Plan) -> Result:
        ran = results[plans.runner.identity(plan)]
        return Result(context, plan, ran._block, ran._first_history)

    runner_up = min(map(result, rivals), key=lambda rival: rival.loss.total.mean, default=None)
    return Optimization(
        finish.method,
        _trials(context, plans, finish),
        result(finish.survivors[0].sample.plan),
        runner_up,
        result(current) if current else None,
    )


def _fresh_results(
    context: Context, plans: Field, wanted: list[Plan], first_history: int, details: bool
) -> tuple[list[Result], list[str]]:
    """The first plan is the winner. Also returns any note on the precision."""
    runner, stopping, fresh = plans.runner, plans.stopping, dict[object, Sample]()
    for plan in wanted:
        fresh.setdefault(runner.identity(plan), Sample(plan, first_history, details and not fresh))
    samples = list(fresh.values())
    notes = stopping.settle(runner, context, samples, "Fresh samples")
    return [Result(context, each.plan, each.whole, first_history) for each in samples], notes


def _promote(plans: Field, finish: Finish, plan: Plan) -> None:
    """It gets the old winner's histories, so that every gap can be measured from it."""
    # The current practice spells no PM choices, and every other candidate does.
    plan = replace(plan, pm=plan.pm or (1.0,) * len(plans.runner.study.search.pm))
    old, (new,) = finish.survivors[0], plans.enter([plan])
    plans.runner.extend([new.sample], old.sample.count, "Catching up")
    # What was tied with the old winner need not be tied with the new one.
    tied = [entry for entry in finish.survivors[1:] if entry is not new]
    kept = plans.race([new, *tied], old.sample.count, drops_early=False)
    new.beaten_by, old.beaten_by, old.beaten_at = None, new, old.sample.count
    finish.survivors = [new, *(entry for entry in kept if entry is not new)]


def _trials(context: Context, plans: Field, finish: Finish) -> list[Trial]:
    places: dict[Entry, int] = {}
    for place, (_, entry) in enumerate(plans.entries.values()):
        places.setdefault(entry, place)
    trials = []
    for place, (plan, entry) in enumerate(plans.entries.values()):
        twin = places[entry] if places[entry] != place else None
        if entry is finish.survivors[0]:
            status = "best" if twin is None else "equivalent"
        elif entry in finish.first_stage:
            status = "first stage"
        elif entry in finish.survivors:
            status = "tied"
        else:
            # A local search may leave behind a plan that was never shown to be worse.
            status = "worse" if entry.beaten_by else "passed over"
        anchor = entry.beaten_by or (finish.survivors[0] if status == "passed over" else None)
        shared = (
            entry.beaten_at if entry.beaten_by else min(entry.sample.count, finish.survivors[0].sample.count)
        )
        result = Result(context, plan, entry.sample.whole)
        trials.append(Trial(result, status, twin, places[anchor] if anchor else None, shared))
    return trials


def _nearest_rivals(trials: list[Trial]) -> list[Plan]:
    """The few that may be second. The search spends little on that question, so fresh samples decide it."""
    rivals = [(gap, trial) for gap, trial in zip(gaps(trials), trials, strict=True) if trial.is_rival]
    rivals.sort(key=lambda rival: rival[0].mean)
    reach = min((gap.interval()[1] for gap, _ in rivals), default=0.0)
    near = [trial.result._plan for gap, trial in rivals if not gap.interval()[0] > reach]
    return near[:MOST_RIVALS]
