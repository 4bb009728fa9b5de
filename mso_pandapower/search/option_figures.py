"""What each option of each asset comes to. One run tries an option on many assets at once."""

from collections.abc import Sequence

import numpy as np

from mso_pandapower.model.plans import Plan
from mso_pandapower.search.allocation import LOSS, TEAM_HOURS, Options, relaxed
from mso_pandapower.search.assets import Accounts, Assets, dealt
from mso_pandapower.search.race import Candidates
from mso_pandapower.simulation.blocks import Sample

# These histories are neither those that check a plan nor the fresh ones. Each half has a range of its own.
FIRST_HISTORIES = (1 << 38, 1 << 39)
# The histories double until their noise is thought to cost no more than this share of the loss.
WANTED_REGRET = 0.003
# Coupled assets move in so many sets, and up to so many move one by one.
SETS, MOST_ONE_BY_ONE = 4, 8


class OptionFigures:
    def __init__(self, candidates: Candidates, assets: Assets, accounts: Accounts) -> None:
        self._candidates = candidates
        self._assets = assets
        self._accounts = accounts
        self._bounds = np.r_[0, np.cumsum([len(asset.options) for asset in assets])]
        self.options = Options(np.zeros((0, 0)), self._bounds)
        # The figures that no option changes.
        self.rest = np.zeros(0)
        # The share of the loss that the noise in the figures is thought to cost.
        self.regret = 0.0
        self._coupled: list[int] = []

    @property
    def has_coupled_assets(self) -> bool:
        return bool(self._coupled)

    def measure(self, plan: Plan, histories: int, most: int) -> None:
        """With all the assets on their first option, then all on their second, and so on."""
        moves = self._moves(plan, range(len(self._assets)))
        halves = [[Sample(each, first, with_details=True) for each in moves] for first in FIRST_HISTORIES]
        count = max(histories // 2, 1)
        while True:
            self._run([*halves[0], *halves[1]], count)
            first, second = (self._all_at_once(half) for half in halves)
            self.options = Options((first.figures + second.figures) / 2, self._bounds)
            self.rest = np.mean([self.rest_in(sample) for half in halves for sample in half], axis=0)
            self.regret = self._regret(first, second)
            count *= 2
            if self.regret <= WANTED_REGRET or 2 * count > most or self._candidates.stopping.ran_out:
                break
        coupled = self._accounts.are_coupled(sample.whole for sample in halves[0])
        self._coupled = np.flatnonzero(coupled[self._assets.components]).tolist()

    def measure_near(self, plan: Plan, histories: int, attempt: int) -> None:
        """Again for the coupled assets: a few move at a time, while the others stay as the plan has them."""
        is_one_by_one = len(self._coupled) <= MOST_ONE_BY_ONE
        sets = dealt(self._coupled, MOST_ONE_BY_ONE if is_one_by_one else SETS + attempt % 2)
        moves = [(members, each) for members in sets for each in self._moves(plan, members)]
        samples = {each: Sample(each, FIRST_HISTORIES[0], True) for each in (plan, *(m for _, m in moves))}
        self._run(list(samples.values()), histories)
        own_here, total_here = self._read(samples[plan])
        figures = self.options.figures.copy()
        hours, unexplained = [], []
        for members, moved in moves:
            own, total = self._read(samples[moved])
            rows = (self._bounds[:-1] + self._assets.picks_in(moved))[members]
            figures[rows] = own_here[members] + total - total_here if is_one_by_one else own[members]
            change = (own - own_here)[members].sum(axis=0)
            hours.append(change[TEAM_HOURS])
            unexplained.append(total[LOSS] - total_here[LOSS] - change[LOSS])
        if not is_one_by_one and np.any(hours):
            # An hour of a team's time also costs the others, whose repairs wait for it.
            price = max(np.dot(hours, unexplained) / np.dot(hours, hours), 0.0)
            is_coupled = np.repeat(np.isin(range(len(self._assets)), self._coupled), np.diff(self._bounds))
            figures[:, LOSS] += price * figures[:, TEAM_HOURS] * is_coupled
        self.options = Options(figures, self._bounds)
        self.rest = self.rest_in(samples[plan])

    def rest_in(self, sample: Sample) -> np.ndarray:
        """What a run shows beyond the sum of its options: wages, other components, and interplay."""
        whole = self._accounts.of_plan(sample.plan, sample.whole)
        return np.asarray(whole - self.options.total(self._assets.picks_in(sample.plan)))

    def _moves(self, plan: Plan, members: Sequence[int]) -> list[Plan]:
        """With these assets on their first option, then on their second, and so on."""
        moves = []
        picks = list(self._assets.picks_in(plan))
        for option in range(max(len(self._assets[each].options) for each in members)):
            for each in members:
                picks[each] = min(option, len(self._assets[each].options) - 1)
            moves.append(self._assets.put(plan, picks))
        return moves

    def _run(self, samples: Sequence[Sample], histories: int) -> None:
        label = f"Trying the options of {len(self._assets):,} assets"
        self._candidates.stopping.extend(self._candidates.runner, samples, histories, label)

    def _read(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        own = self._accounts.of_components(sample.whole, in_full=True)[self._assets.components]
        return own, self._accounts.of_plan(sample.plan, sample.whole)

    def _all_at_once(self, samples: Sequence[Sample]) -> Options:
        """Where all move together, each is credited with its share of what they do together."""
        own = [self._accounts.of_components(sample.whole, in_full=False) for sample in samples]
        rows = [own[option][each.component] for each in self._assets for option in range(len(each.options))]
        return Options(np.array(rows), self._bounds)

    def _regret(self, first: Options, second: Options) -> float:
        """Each half of the histories chooses, and the other judges.

        A half's choice loses as much by noise as it flatters itself, and twice what the whole's would lose.
        """
        limits = self._candidates.caps.limits
        by_first, by_second = (relaxed(half, self.rest, limits) for half in (first, second))
        gap = (second.figures[:, LOSS] - first.figures[:, LOSS]) @ (by_first - by_second) / 2
        loss = self.options.figures[:, LOSS] @ by_first + self.rest[LOSS]
        return float(max(gap / 4, 0.0) / loss) if loss > 0 else 0.0
