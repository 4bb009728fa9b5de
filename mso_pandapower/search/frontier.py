"""Spend against risk, for the plans that no other beats on both."""

import numpy as np

from mso_pandapower.analysis.ledger import priced
from mso_pandapower.search.race import Candidates, Entry

# So many of the frontier's plans get more histories at a time, in so many passes.
MOST_AT_ONCE, PASSES = 16, 3
# They get this share of the most histories.
SHARE_OF_HISTORIES = 0.25


def unbeaten(spend: np.ndarray, risk: np.ndarray) -> list[int]:
    """Their places, by rising spend. Of equal plans, the first."""
    places: list[int] = []
    for place in np.lexsort((risk, spend)).tolist():
        if not places or risk[place] < risk[places[-1]]:
            places.append(place)
    return places


def firm_up_frontier(candidates: Candidates, winner: Entry, most: int) -> None:
    """A plan that a race drops early may lie on the frontier by luck, so those that do get more histories."""
    ledger, stopping = candidates.ledger, candidates.stopping
    entries = list(dict.fromkeys(candidates.entries.values()))
    wanted = max(int(SHARE_OF_HISTORIES * most), 2)
    for _ in range(PASSES):
        blocks = [(entry.plan, entry.sample.whole) for entry in entries]
        means = np.array(
            [block.weighed(ledger.completed(plan, block.quantities)).mean(axis=0) for plan, block in blocks]
        )
        places = unbeaten(priced(means, ledger.spend_rates), priced(means, ledger.risk_rates))
        thin = [entries[place] for place in places if entries[place].sample.count < wanted]
        thin = thin[:: len(thin) // MOST_AT_ONCE + 1]
        if not thin or stopping.ran_out:
            return
        samples = [entry.sample for entry in dict.fromkeys([winner, *thin])]
        count = stopping.extend(candidates.runner, samples, wanted, "Tracing the frontier")
        for entry in thin:
            if entry.beaten_by:
                entry.beaten_by, entry.beaten_at = winner, count
