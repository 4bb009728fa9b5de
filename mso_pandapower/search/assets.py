"""The components that have choices of their own, and what each of them comes to in a run."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.caps import Caps
from mso_pandapower.analysis.ledger import Ledger, priced
from mso_pandapower.model.plans import Plan
from mso_pandapower.search.factors import Factors, factors_of
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.kernel.codes import CM, PM
from mso_pandapower.simulation.kernel.counters import (
    ASSET_SPEND,
    ASSET_SPEND_IN_YEAR,
    EENS_HARM,
    HARM_INVOLVED,
    HARM_SHARE,
    HARMS,
    WAIT_HOURS,
    WORK_HOURS,
)
from mso_pandapower.simulation.tally import Slots

# An asset is coupled to others if this share of its harm is also theirs, or of its jobs' time is a wait.
COUPLING = 0.05


class Asset(NamedTuple):
    component: int  # Its position in the study.
    places: tuple[int, ...]  # Those of its choices in `Factors`: of PM, of inspection, or both.
    options: tuple[tuple[float, ...], ...]  # Each has a factor for each of those choices.


class Assets(list[Asset]):
    """Those with more than one option. A pick is the place of an option among its asset's."""

    def __init__(self, factors: Factors) -> None:
        self._factors = factors
        places_of: dict[int, list[int]] = {}
        for place, choice in enumerate(factors.choices):
            if choice.is_own and len(factors.options[place]) > 1:
                places_of.setdefault(choice.components[0], []).append(place)
        super().__init__(
            Asset(component, tuple(places), tuple(product(*(factors.options[place] for place in places))))
            for component, places in places_of.items()
        )
        self.components = np.array(list(places_of), int)

    def picks_in(self, plan: Plan) -> tuple[int, ...]:
        factors = factors_of(plan)
        return tuple(each.options.index(tuple(factors[place] for place in each.places)) for each in self)

    def put(self, plan: Plan, picks: Sequence[int]) -> Plan:
        factors = list(factors_of(plan))
        for asset, pick in zip(self, picks, strict=True):
            for place, factor in zip(asset.places, asset.options[pick], strict=True):
                factors[place] = factor
        return self._factors.put(plan, factors)


class Accounts:
    """Reads rows of figures, with the columns of `allocation`, from blocks that have details."""

    def __init__(self, ledger: Ledger, caps: Caps) -> None:
        self._ledger = ledger
        self._caps = caps
        self._slots = Slots(ledger.study)

    def of_plan(self, plan: Plan, block: Block) -> np.ndarray:
        ledger = self._ledger
        means = block.weighed(ledger.completed(plan, block.quantities)).mean(axis=0, keepdims=True)
        loss = priced(means, ledger.rates)[0]
        risk = priced(means, ledger.risk_rates)[0]
        hours = self._hours(block, WORK_HOURS).sum()
        return np.r_[loss, loss - risk, risk, hours, self._caps.standing(plan, block).expected]

    def of_components(self, block: Block, in_full: bool) -> np.ndarray:
        """Each bears all the harm that its return would end, or else shares it with those that back it up."""
        means, first = block.tally.mean, self._slots.assets
        harm = {
            name: means[first + (HARM_INVOLVED if in_full else HARM_SHARE) + place]
            for place, name in enumerate(HARMS)
        }
        spend, risk = means[first + ASSET_SPEND], harm["lost_output"]
        by_year = means[np.add.outer(first + ASSET_SPEND_IN_YEAR, np.arange(len(self._slots.years)))]
        targets = [harm[name] / self._caps.years_in_mission for name in self._caps.targets]
        hours = self._hours(block, WORK_HOURS)
        return np.column_stack([spend + risk, spend, risk, hours, by_year @ self._caps.periods.T, *targets])

    def are_coupled(self, blocks: Iterable[Block]) -> np.ndarray:
        """For each component: whether it backs up others or waits for their teams, in any of these."""
        first = self._slots.assets + EENS_HARM
        coupled = np.zeros(len(first), bool)
        for block in blocks:
            involved, share = block.tally.mean[first + HARM_INVOLVED], block.tally.mean[first + HARM_SHARE]
            coupled |= involved - share > COUPLING * involved
            coupled |= self._hours(block, WAIT_HOURS) > COUPLING * self._hours(block, WORK_HOURS)
        return coupled

    def _hours(self, block: Block, counter: int) -> np.ndarray:
        """For each component: those of its CM, its PM and its inspections."""
        means, slots = block.tally.mean, self._slots
        hours = means[slots.components + counter + CM] + means[slots.components + counter + PM]
        hours[list(self._ledger.study.inspected)] += means[slots.inspectors + counter + PM]
        return np.asarray(hours)


def dealt(members: Sequence[int], hands: int) -> list[list[int]]:
    """In turn, since components that back each other up are mostly declared side by side."""
    return [list(members[hand::hands]) for hand in range(min(hands, len(members)))]
