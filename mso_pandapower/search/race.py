"""Compare plans on the same random numbers, and drop one only when it is shown to be worse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.caps import Caps, Standing
from mso_pandapower.analysis.estimates import CONFIDENCE, t_quantile
from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.analysis.stopping import FIRST_LOOK, Stopping
from mso_pandapower.analysis.thin_sampling import SamplingMonitor
from mso_pandapower.analysis.weather_notes import lacks_spells
from mso_pandapower.model.plans import Plan
from mso_pandapower.search.paired_tests import PairedTests, beaten_when_clipped
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner

# A plan beats no other until this many of its histories have shown what an outage costs.
OUTAGES_TO_JUDGE = 5
# Nor until each kind of weather has come so often: a team or a spare may pay only in a storm.
SPELLS_TO_JUDGE = 50
# With up to so many plans times components, each plan's own rare outages are worked out.
MOST_SURVEYED = 20_000


@dataclass(eq=False)
class Entry:
    """A plan in a race, with its histories so far."""

    sample: Sample
    beaten_by: "Entry | None" = None
    # The number of histories on which it was beaten.
    beaten_at: int = 0

    @property
    def plan(self) -> Plan:
        return self.sample.plan


class _Verdict(NamedTuple):
    """What one look at the histories shows."""

    # Best first.
    kept: list[Entry]
    # For each of the others, the one that beats it.
    beaten_by: dict[Entry, Entry]
    # The most by which the leader may be behind another plan, as a share of its loss.
    margin: float


class _UnderCaps(NamedTuple):
    """Each has a flag for each plan. Without caps, every plan may lead and beat others."""

    may_lead: np.ndarray
    may_beat: np.ndarray
    is_out: np.ndarray


def _under_caps(standings: Sequence[Standing], t_limit: float, is_last: bool) -> _UnderCaps:
    """A plan beats others only once it surely meets the caps, and is out once it surely does not.

    At the last look the means decide. Where no plan meets the caps, the nearest one sets the bar.
    """
    errors = 0.0 if is_last else min(t_limit, 1e6)
    low, excess, high = (
        np.array([each.excess(shift) for each in standings]) for shift in (-errors, 0, errors)
    )
    may_lead = excess <= max(excess.min(), 0.0)
    return _UnderCaps(may_lead, may_lead if is_last else high <= 0, low > max(high.min(), 0.0))


class Candidates:
    """Every plan that has been tried, in the order of trying. Plans that act alike share an entry."""

    def __init__(
        self, runner: Runner, ledger: Ledger, stopping: Stopping, monitor: SamplingMonitor | None = None
    ) -> None:
        self.runner = runner
        self.ledger = ledger
        self.stopping = stopping
        self.monitor = monitor
        self.caps = Caps(ledger)
        self.entries: dict[Plan, Entry] = {}
        self._by_identity: dict[object, Entry] = {}

    def enter(self, plans: Iterable[Plan]) -> list[Entry]:
        """The entries of these plans, for a new race. One that was tried before keeps its histories."""
        entries = []
        for plan in plans:
            entry = self._by_identity.setdefault(
                self.runner.identity(plan), Entry(Sample(plan, with_details=self.caps.need_details))
            )
            self.entries.setdefault(plan, entry)
            entry.beaten_by = None
            entries.append(entry)
        return list(dict.fromkeys(entries))

    def standing(self, entry: Entry) -> Standing:
        return self.caps.standing(entry.plan, entry.sample.whole)

    def race(self, entries: Sequence[Entry], most: int, drops_early: bool = True) -> list[Entry]:
        """The entries that are not shown to be worse than another, best first.

        The chance of ever dropping the truly best is held to 1 - CONFIDENCE: that risk is divided among
        its rivals (Bonferroni) and among the looks, each of which spends 1 / (n (n + 1)) of it.
        """
        risk_per_rival = (1 - CONFIDENCE) / max(len(entries) - 1, 1)
        in_steps = drops_early or self.stopping.is_open_ended
        precision = self.stopping.precision
        alive = list(entries)
        count = 0
        look = 0
        while True:
            look += 1
            wanted = min(most, max(FIRST_LOOK, 2 * count)) if in_steps else most
            label = f"Comparing {len(alive):,} plans on {wanted:,} histories"
            reached = self.stopping.extend(self.runner, [entry.sample for entry in alive], wanted, label)
            count = min(reached, wanted)
            risk = risk_per_rival / (look * (look + 1)) if in_steps else risk_per_rival
            is_last = count == most or count < wanted
            verdict = self._judge(alive, count, risk, is_last)
            has_winner = drops_early and len(verdict.kept) == 1
            is_over = is_last or has_winner or (precision and verdict.margin <= precision)
            if is_over or drops_early:
                for entry, rival in verdict.beaten_by.items():
                    entry.beaten_by = rival
                    entry.beaten_at = count
                alive = [entry for entry in alive if entry not in verdict.beaten_by]
            if is_over:
                return verdict.kept

    def _judge(self, entries: Sequence[Entry], count: int, risk: float, is_last: bool) -> _Verdict:
        """Compare every entry with every other on their first `count` histories."""
        losses, allowance = self._losses_and_allowances(entries, count, is_last)
        means = losses.mean(axis=1)
        t_limit = t_quantile(risk, count)
        under_caps = _under_caps([self.standing(entry) for entry in entries], t_limit, is_last)
        of_leaders = np.where(under_caps.may_lead, means, np.inf)
        leader = int(np.argmax(of_leaders <= of_leaders.min() * (1 + 1e-12)))
        allowance[~under_caps.may_beat] = np.inf
        stakes = np.zeros(len(entries))
        if self.monitor:  # Nor may the outages that have hardly been seen yet be able to turn the order.
            sample = entries[leader].sample
            stakes[:] = self.monitor.at_stake(None, sample.whole, count).money
            stakes[leader] = self.monitor.at_stake(sample.plan, sample.whole, count).money
            if lacks_spells(self.runner.study, sample.whole.tally, count, SPELLS_TO_JUDGE):
                allowance[:] = np.inf
        order = [leader, *(place for place in np.argsort(means, kind="stable") if place != leader)]
        if count < 2:
            return _Verdict([entries[place] for place in order], {}, np.inf)

        centred = losses - losses[leader] - (means - means[leader])[:, None]
        squares = np.einsum("ij,ij->i", centred, centred)
        tests = PairedTests(means, centred, squares, t_limit)
        beaten_by = tests.beaten(allowance + stakes)
        if self.monitor and len(entries) * len(self.runner.study.components) <= MOST_SURVEYED:
            beaten_by |= tests.beaten_one_by_one(allowance, partial(self._stake, entries, count), beaten_by)
        far_behind = beaten_when_clipped(losses, leader, allowance[leader] + stakes[leader], risk)
        beaten_by = dict.fromkeys(far_behind, leader) | beaten_by
        beaten_by |= dict.fromkeys(np.flatnonzero(under_caps.is_out).tolist(), leader)
        kept = [place for place in order if place not in beaten_by]
        doubt = t_limit * np.sqrt(squares[kept] / (count - 1) / count) - (means[kept] - means[leader])
        return _Verdict(
            kept=[entries[place] for place in kept],
            beaten_by={entries[place]: entries[rival] for place, rival in beaten_by.items()},
            margin=float((doubt.max() + allowance[leader] + stakes[leader]) / max(means[leader], 1e-300)),
        )

    def _stake(self, entries: Sequence[Entry], count: int, ahead: int, behind: int) -> float:
        assert self.monitor
        sample = entries[ahead].sample
        return self.monitor.at_stake(sample.plan, sample.whole, count, entries[behind].plan).money

    def _losses_and_allowances(
        self, entries: Sequence[Entry], count: int, is_last: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each entry: its loss in each history, and the lead that it needs beyond a t test's.

        Outage costs are skewed, and a t test alone would trust a plan that has only been lucky. So a plan
        must stay ahead even if one more of its histories were as bad as its worst.
        """
        rates, is_lost = self.ledger.rates, self.ledger.is_lost_output
        losses = []
        outage_rows = []
        outages_seen = []
        for entry in entries:
            block = entry.sample.whole
            quantities = self.ledger.completed(entry.plan, block.quantities)[:count]
            losses.append(block.weighed(priced(quantities, rates)))
            outage_rows.append(block.weighed(priced(quantities[:, is_lost], rates[is_lost])))
            outages_seen.append(np.count_nonzero(quantities[:, EENS]))
        outage_costs = np.array(outage_rows)
        allowance = (outage_costs.max(axis=1) - outage_costs.mean(axis=1)) / count
        if rates[is_lost].any() and not is_last:
            allowance[np.array(outages_seen) < OUTAGES_TO_JUDGE] = np.inf
        return np.array(losses), allowance
