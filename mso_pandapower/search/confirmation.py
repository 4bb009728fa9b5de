"""Runs the winner of a search and its rivals on fresh samples, which put an unbiased figure on it."""

from dataclasses import dataclass, field

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.ledger import priced
from mso_pandapower.analysis.result import Result
from mso_pandapower.model.plans import Plan, spelt_out
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.race import Candidates, Entry
from mso_pandapower.search.space import Space
from mso_pandapower.search.trials import OVER_A_CAP, Trial, difference, gaps
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.wording.asset_plans import MET, MISSED

# Fresh histories are numbered from multiples of this, far beyond those of the search.
FRESH_HISTORIES = 1 << 40
MOST_RIVALS = 3
# A winner that fresh samples refute gives way, and the new one gets fresh samples of its own.
MOST_CONFIRMATIONS = 3


@dataclass
class Outcome:
    """Where a search stands."""

    # The entries that were not shown to be worse, best first.
    survivors: list[Entry]
    method: str
    # Tried with unlimited teams, which the search may not choose.
    first_stage: set[Entry] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def winner(self) -> Entry:
        return self.survivors[0]


def confirm(
    context: Context,
    candidates: Candidates,
    outcome: Outcome,
    space: Space,
    *,
    current: Plan | None,
    details: bool,
) -> Optimization:
    """If fresh samples refute the winner, the better plan wins, and `outcome` is changed to say so."""
    stopping = candidates.stopping
    identity = candidates.runner.identity
    if stopping.ran_out:
        more = "memory" if stopping.exhausted == "memory" else "time"
        outcome.notes.append(f"The {stopping.exhausted} ended the search. More {more} may settle its ties.")
    stopping.share = 1.0
    stopping.ran_out = False
    rivals = _nearest_rivals(_trials(context, candidates, outcome))
    rivals += [plan for plan in _safe_fallback(candidates, outcome) if plan not in rivals]
    for attempt in range(1, MOST_CONFIRMATIONS + 1):
        best = outcome.winner.plan
        plans = [best, *rivals, current] if current else [best, *rivals]
        fresh, notes = _fresh_results(context, candidates, plans, attempt * FRESH_HISTORIES, details)
        eligible = [each for each in fresh if each._plan is not current or space.admits(each._plan)]
        caps = candidates.caps
        eligible = [each for each in eligible if caps.standing(each._plan, each._block).is_met]
        misses_a_cap = MISSED in caps.standing(best, fresh[0]._block).verdicts
        better = [each for each in eligible if misses_a_cap or difference(each, fresh[0]).interval()[1] < 0]
        if not better:
            break
        winner = min(better, key=_mean_loss)._plan
        flaw = "miss a cap, unlike" if misses_a_cap else "be worse than"
        outcome.notes.append(f"Fresh samples showed the search's choice ({best}) to {flaw}: {winner}.")
        _promote(candidates, outcome, spelt_out(space.study, winner))
        rivals = [best, *(rival for rival in rivals if identity(rival) != identity(winner))]
        if stopping.ran_out:
            break
    outcome.notes += notes
    by_identity = {identity(each._plan): each for each in fresh}

    def fresh_result(plan: Plan) -> Result:
        ran = by_identity[identity(plan)]
        return Result(context, plan, ran._block, ran._first_history)

    results = map(fresh_result, rivals)
    allowed = [
        each for each in results if MISSED not in candidates.caps.standing(each._plan, each._block).verdicts
    ]
    runner_up = min(allowed, key=_mean_loss, default=None)
    return Optimization(
        outcome.method,
        _trials(context, candidates, outcome),
        best=fresh_result(outcome.winner.plan),
        runner_up=runner_up,
        current=fresh_result(current) if current else None,
    )


def _safe_fallback(candidates: Candidates, outcome: Outcome) -> list[Plan]:
    """The best plan that surely meets the caps, if the winner may not."""
    if set(candidates.standing(outcome.winner).verdicts) <= {MET}:
        return []
    ledger = candidates.ledger
    losses = {}
    for entry in candidates.entries.values():
        block = entry.sample.whole
        if entry not in outcome.first_stage and set(candidates.standing(entry).verdicts) == {MET}:
            quantities = ledger.completed(entry.plan, block.quantities)
            losses[entry.plan] = block.weighed(priced(quantities, ledger.rates)).mean()
    return sorted(losses, key=losses.__getitem__)[:1]


def _mean_loss(result: Result) -> float:
    return result.loss.total.mean


def _fresh_results(
    context: Context, candidates: Candidates, plans: list[Plan], first_history: int, details: bool
) -> tuple[list[Result], list[str]]:
    """The first plan is the winner. Also returns any note on the precision."""
    runner = candidates.runner
    by_identity: dict[object, Sample] = {}
    for place, plan in enumerate(plans):
        # The others need details only to be compared by their customer indices.
        with_details = candidates.caps.need_details or (
            details and (place == 0 or context.loads.has_customers)
        )
        by_identity.setdefault(runner.identity(plan), Sample(plan, first_history, with_details))
    samples = list(by_identity.values())
    notes = candidates.stopping.settle(runner, context, samples, "Fresh samples")
    return [Result(context, each.plan, each.whole, first_history) for each in samples], notes


def _promote(candidates: Candidates, outcome: Outcome, plan: Plan) -> None:
    """Make a plan the winner. It gets the old winner's histories, so every gap can be measured from it."""
    old = outcome.winner
    new = candidates.enter([plan])[0]
    candidates.runner.extend([new.sample], old.sample.count, "Catching up")
    # What was tied with the old winner need not be tied with the new one.
    tied = [entry for entry in outcome.survivors[1:] if entry is not new]
    kept = candidates.race([new, *tied], old.sample.count, drops_early=False)
    new.beaten_by = None
    old.beaten_by = new
    old.beaten_at = old.sample.count
    outcome.survivors = [new, *(entry for entry in kept if entry is not new)]


def _status(entry: Entry, outcome: Outcome, is_twin: bool, meets_caps: bool) -> str:
    if entry is outcome.winner:
        return "equivalent" if is_twin else "best"
    if entry in outcome.first_stage:
        return "first stage"
    if not meets_caps:
        return OVER_A_CAP
    if entry in outcome.survivors:
        return "tied"
    # A local search may leave behind a plan that was never shown to be worse.
    return "worse" if entry.beaten_by else "passed over"


def _trials(context: Context, candidates: Candidates, outcome: Outcome) -> list[Trial]:
    first_places: dict[Entry, int] = {}
    for place, entry in enumerate(candidates.entries.values()):
        first_places.setdefault(entry, place)
    trials = []
    for place, (plan, entry) in enumerate(candidates.entries.items()):
        twin = None if first_places[entry] == place else first_places[entry]
        status = _status(entry, outcome, twin is not None, candidates.standing(entry).is_met)
        anchor: int | None
        if entry.beaten_by:
            anchor = first_places[entry.beaten_by]
            shared = entry.beaten_at
        else:
            anchor = first_places[outcome.winner] if status == "passed over" else None
            shared = min(entry.sample.count, outcome.winner.sample.count)
        trials.append(Trial(Result(context, plan, entry.sample.whole), status, twin, anchor, shared))
    return trials


def _nearest_rivals(trials: list[Trial]) -> list[Plan]:
    """The few that may be second. The search spends little on that question, so fresh samples decide it."""
    rivals = [(gap, trial) for gap, trial in zip(gaps(trials), trials, strict=True) if trial.is_rival]
    rivals.sort(key=lambda rival: rival[0].mean)
    reach = min((gap.interval()[1] for gap, _ in rivals), default=0.0)
    near = [trial for gap, trial in rivals if not gap.interval()[0] > reach]
    # Behind a plan that may yet be the best, one that is known to be worse is not worth fresh samples.
    first_tied = next((place for place, trial in enumerate(near) if trial.status == "tied"), len(near))
    near[first_tied:] = [trial for trial in near[first_tied:] if trial.status == "tied"]
    return [trial.result._plan for trial in near[:MOST_RIVALS]]
