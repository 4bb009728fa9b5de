"""Compare plans on the same random numbers, and drop one only when it is shown to be worse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mso_pandapower.analysis.estimates import CONFIDENCE, t_quantile
from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.analysis.stopping import FIRST_LOOK, Stopping
from mso_pandapower.analysis.thin import Watch
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Sample
from mso_pandapower.simulation.runner import Runner

# A plan beats no other until this many of its histories have shown what an outage costs.
OUTAGES_TO_JUDGE = 5
ROWS_AT_ONCE = 512


@dataclass(eq=False)
class Entry:
    sample: Sample
    beaten_by: "Entry | None" = None
    beaten_at: int = 0


class Field:
    """Every plan that has been tried, in the order of trying. Plans that act alike share an entry."""

    def __init__(
        self, runner: Runner, ledger: Ledger, stopping: Stopping, watch: Watch | None = None
    ) -> None:
        self.runner, self.ledger, self.stopping, self.watch = runner, ledger, stopping, watch
        self.entries: dict[str, tuple[Plan, Entry]] = {}
        self._by_identity: dict[object, Entry] = {}

    def enter(self, plans: Iterable[Plan]) -> list[Entry]:
        entries = []
        for plan in plans:
            entry = self._by_identity.setdefault(self.runner.identity(plan), Entry(Sample(plan)))
            self.entries.setdefault(f"{plan} {plan.unlimited}", (plan, entry))
            entry.beaten_by = None
            entries.append(entry)
        return list(dict.fromkeys(entries))

    def race(self, entries: Sequence[Entry], most: int, drops_early: bool = True) -> list[Entry]:
        """The entries that are not shown to be worse than another, best first.

        The chance of ever dropping the truly best is held to 1 - CONFIDENCE: that risk is divided among
        its rivals (Bonferroni) and among the looks, each of which spends 1 / (n (n + 1)) of it.
        """
        alive, count, look = list(entries), 0, 0
        in_steps = drops_early or self.stopping.is_open_ended
        while True:
            wanted = min(most, max(FIRST_LOOK, 2 * count)) if in_steps else most
            label = f"Comparing {len(alive):,} plans on {wanted:,} histories"
            reached = self.stopping.extend(self.runner, [entry.sample for entry in alive], wanted, label)
            count, look = min(reached, wanted), look + 1
            tail = (1 - CONFIDENCE) / max(len(entries) - 1, 1) / (look * (look + 1) if in_steps else 1)
            is_last = count == most or count < wanted
            kept, rivals, margin = self._judge(alive, count, tail, is_last)
            precision = self.stopping.precision
            if is_last or (len(kept) == 1 and drops_early) or (precision and margin <= precision):
                _mark_beaten(rivals, count)
                return kept
            if drops_early:
                _mark_beaten(rivals, count)
                alive = [entry for entry in alive if entry not in rivals]

    def _judge(
        self, entries: Sequence[Entry], count: int, tail: float, is_last: bool
    ) -> tuple[list[Entry], dict[Entry, Entry], float]:
        """Those kept, best first; who beats each other one; and the most that the leader may be behind."""
        ledger, rows, outage_costs, seen = self.ledger, [], [], []
        for entry in entries:
            block = entry.sample.whole
            quantities = ledger.completed(entry.sample.plan, block.quantities)[:count]
            rows.append(block.weighed(priced(quantities, ledger.rates)))
            outage_costs.append(block.weighed(quantities[:, EENS] * ledger.rates[EENS]))
            seen.append(np.count_nonzero(quantities[:, EENS]))
        losses, outages = np.array(rows), np.array(outage_costs)
        # Outage costs are skewed, and a t test alone would trust a plan that has only been lucky. So a plan
        # must stay ahead even if one more of its histories were as bad as its worst.
        allowance = (outages.max(axis=1) - outages.mean(axis=1)) / count
        if ledger.rates[EENS] and not is_last:
            allowance[np.array(seen) < OUTAGES_TO_JUDGE] = np.inf
        means, limit = losses.mean(axis=1), t_quantile(tail, count)
        leader = int(np.argmax(means <= means.min() * (1 + 1e-12)))
        if self.watch:  # Nor may the outages that have hardly been seen yet be able to turn the order.
            sample = entries[leader].sample
            own_stake, any_stake = (
                self.watch.at_stake(plan, sample.whole, count)[0] for plan in (sample.plan, None)
            )
            allowance += np.where(np.arange(len(entries)) == leader, own_stake, any_stake)
        centred = losses - losses[leader] - (means - means[leader])[:, None]
        squares, rivals = np.einsum("ij,ij->i", centred, centred), dict[Entry, Entry]()
        for start in range(0, len(entries) if count > 1 else 0, ROWS_AT_ONCE):
            own = slice(start, start + ROWS_AT_ONCE)
            scatter = (squares[own, None] + squares) * (1 + 1e-12) - 2 * centred[own] @ centred.T
            stderr = np.sqrt(np.maximum(scatter, 0) / (count - 1) / count)
            beaten = means[own, None] - means - allowance - limit * stderr > 1e-9 * means.max()
            # Of those that beat it, the most alike says the most about it.
            nearest = np.where(beaten, stderr, np.inf).argmin(axis=1)
            rivals |= {
                entries[start + e]: entries[nearest[e]] for e in np.flatnonzero(beaten.any(axis=1)).tolist()
            }
        order = [leader, *(e for e in np.argsort(means, kind="stable") if e != leader)]
        kept = [e for e in order if entries[e] not in rivals]
        doubt = limit * np.sqrt(squares[kept] / max(count - 1, 1) / count) - (means[kept] - means[leader])
        margin = (doubt.max() + allowance[leader]) / max(means[leader], 1e-300) if count > 1 else np.inf
        return [entries[e] for e in kept], rivals, float(margin)


def _mark_beaten(rivals: dict[Entry, Entry], count: int) -> None:
    for entry, rival in rivals.items():
        entry.beaten_by, entry.beaten_at = rival, count
