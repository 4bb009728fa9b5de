"""The search for a choice for each of many assets, together with strategy, teams and stock.

A sum of each asset's own figures proposes plans. Only full runs, paired in a race, decide between them.
"""

from itertools import islice

import numpy as np

from mso_pandapower.analysis.caps import scales_of
from mso_pandapower.analysis.stopping import FIRST_LOOK
from mso_pandapower.model.plans import Plan, spelt_out
from mso_pandapower.search.allocation import FIRST_CAP, LOSS, allocate, relaxed, trade_offs
from mso_pandapower.search.assets import Accounts, Assets
from mso_pandapower.search.confirmation import Outcome
from mso_pandapower.search.option_figures import FIRST_HISTORIES, WANTED_REGRET, OptionFigures
from mso_pandapower.search.race import Candidates, Entry
from mso_pandapower.search.space import Space
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.workload import default_samples

METHOD = "by-asset"
MOST_ROUNDS = 8
# So many times are the coupled assets measured again, and is a proposal corrected by its own full run.
MOST_REMEASURES, MOST_CORRECTIONS = 2, 4
# Unless the samples are given, the options may get so many times the default.
MOST_GROWTH = 4
# A gain of less than this share of the loss is worth no further run.
SMALL_GAIN = 0.001
# Of the changes to teams, stock and strategy, the most promising few are run in full.
MOST_CHANGES = 2
# With up to so many changes to single assets, all are raced, and so are the sum's next best plans.
MOST_SINGLE_MOVES, NEXT_BEST = 100, 8


def search_by_asset(candidates: Candidates, space: Space, most: int) -> Outcome:
    return _Search(candidates, space, most).run()


def choices_made_anew(candidates: Candidates, space: Space, plan: Plan, most: int) -> list[Plan]:
    """The best choices for the assets, with everything else as this plan has it."""
    search = _Search(candidates, space, most)
    plan = search.assets.put(spelt_out(space.study, plan), [0] * len(search.assets))
    search.measure(plan)
    return search.proposals(plan, search.figures.rest)


class _Search:
    def __init__(self, candidates: Candidates, space: Space, most: int) -> None:
        self._candidates = candidates
        self._space = space
        self._most = most
        self._histories = min(most, candidates.stopping.samples or default_samples(space.study))
        self._limits = candidates.caps.limits
        self.assets = Assets(space.factors)
        self._accounts = Accounts(candidates.ledger, candidates.caps)
        self.figures = OptionFigures(candidates, self.assets, self._accounts)

    def run(self) -> Outcome:
        stopping = self._candidates.stopping
        starts = self._candidates.enter(self._space.starts())
        here = measured_at = self._candidates.race(starts, min(self._most, 4 * FIRST_LOOK))[0].plan
        self.measure(here)
        remeasures = 0
        for _ in range(MOST_ROUNDS):
            proposals = self.proposals(here, self.figures.rest)
            leader = self._race([*proposals, here], self._histories)[0]
            changed = [] if stopping.ran_out else self._with_other_resources(leader)
            survivors = self._race([leader.plan, *changed], self._histories)
            before, here = here, survivors[0].plan
            if stopping.ran_out:
                break
            self.figures.rest = self.figures.rest_in(survivors[0].sample)
            if self.assets.put(here, self.assets.picks_in(measured_at)) != measured_at and changed:
                measured_at = here
                self.measure(here)
                remeasures = 0
            elif self.figures.has_coupled_assets and remeasures < MOST_REMEASURES:
                if remeasures and here == before:
                    break
                self.figures.measure_near(here, self._histories, remeasures)
                remeasures += 1
            else:
                break
        return Outcome(self._final_race(here), METHOD, notes=self._notes())

    def measure(self, plan: Plan) -> None:
        stopping = self._candidates.stopping
        share, stopping.share = stopping.share, stopping.share / 2  # The rest is for the full runs.
        self.figures.measure(plan, self._histories, stopping.samples or MOST_GROWTH * self._histories)
        stopping.share, stopping.ran_out = share, False

    def _race(self, plans: list[Plan], histories: int) -> list[Entry]:
        return self._candidates.race(self._candidates.enter(plans), histories)

    def proposals(self, plan: Plan, rest: np.ndarray) -> list[Plan]:
        """The best by the sum, and again with the sum corrected by that plan's full run, until it holds."""
        options, candidates = self.figures.options, self._candidates
        proposals: list[Plan] = []
        loss_if_met = np.inf
        limits = self._limits
        for _ in range(MOST_CORRECTIONS):
            picks = allocate(options, rest, limits)
            assert picks is not None
            if (options.total(picks) + rest)[LOSS] > loss_if_met * (1 - SMALL_GAIN):
                break
            proposal = self.assets.put(plan, picks)
            if proposal in proposals:
                break
            proposals.append(proposal)
            sample = candidates.enter([proposal])[0].sample
            candidates.stopping.extend(candidates.runner, [sample], self._histories, "Checking a plan")
            rest = self.figures.rest_in(sample)
            standing = candidates.caps.standing(proposal, sample.whole)
            if standing.is_met:
                loss_if_met = (options.total(picks) + rest)[LOSS]
            elif len(proposals) > 1:  # It has missed twice, so aim as far inside as it fell outside.
                limits = limits - np.clip(standing.expected - self._limits, 0, 0.02 * self._limits)
        return proposals

    def _with_other_resources(self, leader: Entry) -> list[Plan]:
        """Changes to strategy, teams, stock and shared choices, each with the assets' choices made anew.

        A team that is let go frees its wages for maintenance, so no change can be judged by itself.
        """
        candidates, here = self._candidates, leader.plan
        changes = {candidates.runner.identity(each): each for each in self._space.neighbours(here, False)}
        changes.pop(candidates.runner.identity(here), None)
        if not changes:
            return []
        samples = [Sample(each, FIRST_HISTORIES[1], True) for each in (here, *changes.values())]
        count = min(self._histories, max(self._histories // 4, FIRST_LOOK))
        candidates.stopping.extend(candidates.runner, samples, count, "Trying other teams and stock")
        # The short runs are paired, so their differences carry over to the leader's long one.
        rests = np.array([self.figures.rest_in(sample) for sample in samples])
        rests += self.figures.rest_in(leader.sample) - rests[0]
        promising = sorted(range(1, len(samples)), key=lambda place: self._promise(rests[place]))
        excess, loss = self._promise(rests[0])
        plans = []
        for place in promising[:MOST_CHANGES]:
            plans.append(samples[place].plan)
            if self._promise(rests[place]) < (excess, loss * (1 + 10 * SMALL_GAIN)):
                plans += self.proposals(samples[place].plan, rests[place])
        return plans

    def _promise(self, rest: np.ndarray) -> tuple[float, float]:
        """The excess over the caps, and then the loss, that the best choices would come to."""
        options = self.figures.options
        figures = relaxed(options, rest, self._limits) @ options.figures + rest
        excess = ((figures[FIRST_CAP:] - self._limits) / scales_of(self._limits)).max(initial=0.0)
        return round(float(excess), 4), float(figures[LOSS])

    def _final_race(self, here: Plan) -> list[Entry]:
        """Against every plan that was not shown to be worse, the frontier, and any few near plans."""
        candidates = self._candidates
        rivals = [plan for plan, entry in candidates.entries.items() if entry.beaten_by is None]
        rivals += [self.assets.put(here, picks) for picks in trade_offs(self.figures.options)]
        is_small = sum(len(asset.options) - 1 for asset in self.assets) <= MOST_SINGLE_MOVES
        if not is_small:
            return self._race([here, *rivals], self._most)
        visited: list[Plan] = []
        while here not in visited and not (visited and candidates.stopping.ran_out):
            visited.append(here)
            near = [*self._space.neighbours(here), *self._next_best(here)]
            survivors = self._race([here, *rivals, *near], self._most)
            here, rivals = survivors[0].plan, [entry.plan for entry in islice(survivors, NEXT_BEST)]
        return survivors

    def _next_best(self, plan: Plan) -> list[Plan]:
        """Under a cap, one asset can often gain only if another gives way. No single move finds that."""
        barred = [self.assets.picks_in(plan)]
        while len(barred) <= NEXT_BEST:
            picks = allocate(self.figures.options, self.figures.rest, self._limits, barred)
            if picks is None:
                break
            barred.append(picks)
        return [self.assets.put(plan, picks) for picks in barred[1:]]

    def _notes(self) -> list[str]:
        if self.figures.regret <= 2 * WANTED_REGRET:
            return []
        return [
            "The assets fail too seldom in these histories to choose surely for each. That may cost about "
            f"{100 * self.figures.regret:.1g}% of the total. Take more samples."
        ]
