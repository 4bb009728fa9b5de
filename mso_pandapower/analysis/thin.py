"""Outages that matter and that a run has seen too seldom. Its errors do not show what those may cost."""

from dataclasses import dataclass

import numpy as np

from ..model.errors import some
from ..model.plans import Plan
from ..simulation.blocks import Block, Task
from ..simulation.details import places
from ..simulation.kernel.layout import PLAIN_SHARE
from ..simulation.rare.outages import Outage, Survey
from ..simulation.rare.targets import PLAIN, Boost
from ..simulation.simulator import Simulator
from .estimates import Estimate
from .ledger import EENS, Ledger, priced

# An outage is rare if it is expected less often than this in a mission.
RARE = 0.1
# The costliest outages need this many sightings among them, unless they are under this share of the mean.
SIGHTINGS, MATERIAL = 10, 0.005
# Many boosted sightings weigh little, so each counts as this much of one.
BOOSTED_SIGHTING = 0.5
# One history decides a result if it makes these shares of the variance and of the mean.
MOST_OF_VARIANCE, MOST_OF_MEAN, FEWEST_TO_TELL = 0.5, 0.05, 100


def money_lost(outage: Outage, ledger: Ledger) -> float:
    return float(outage.energy * ledger.rates[EENS] + outage.money)


def too_seldom(costs: np.ndarray, sightings: np.ndarray) -> np.ndarray:
    """The places of the outages that cost the most at each sighting, for as long as those are few."""
    order = np.argsort(-costs / np.maximum(sightings, 1e-30), kind="stable")
    return np.asarray(order[(np.cumsum(sightings[order]) < SIGHTINGS) & (costs[order] > 0)])


@dataclass(eq=False)
class Watch:
    """`stakes` says for each of a search's rare `outages` how much of a difference it may make."""

    survey: Survey
    ledger: Ledger
    outages: list[Outage]
    stakes: np.ndarray
    boost: Boost = PLAIN

    def __post_init__(self) -> None:
        self._by_plan: dict[str, list[Outage]] = {}

    def _sightings(self, outages: list[Outage], block: Block) -> np.ndarray:
        """In each history. They are counted where they are boosted, and else expected."""
        expected = np.array([each.expected for each in outages])
        if block.met is None:
            return expected
        met, shares = dict[str, float](), dict[str, float]()
        for target, count in zip(self.boost.targets, block.met.tolist(), strict=True):
            met[target.key] = max(met.get(target.key, 0.0), count / len(block.quantities))
            shares[target.key] = shares.get(target.key, 0.0) + target.share
        # A target's members may be out without the long repair or the wait that it is about.
        boosted = [min(met.get(each.key, 0.0), shares.get(each.key, 0.0)) for each in outages]
        return np.maximum(PLAIN_SHARE * expected, BOOSTED_SIGHTING * np.array(boosted))

    def at_stake(self, block: Block, histories: int) -> float:
        """The money by which unseen outages may yet part two plans."""
        return float(self.stakes[self._unsettled(block, histories)].sum())

    def energy_at_stake(self, block: Block) -> float:
        places = self._unsettled(block, len(block.quantities)).tolist()
        return sum(
            self.outages[n].energy * self.stakes[n] / money_lost(self.outages[n], self.ledger) for n in places
        )

    def _unsettled(self, block: Block, histories: int) -> np.ndarray:
        return too_seldom(self.stakes, self._sightings(self.outages, block) * histories)

    def note(self, simulator: Simulator, plan: Plan, block: Block, first_history: int) -> str:
        """Empty if all that matters is well sampled."""
        quantities = self.ledger.completed(plan, block.quantities)
        for figure, values in (
            ("EENS", quantities[:, EENS]),
            ("loss", priced(quantities, self.ledger.rates)),
        ):
            if note := self._unseen(plan, block, figure, Estimate.of(block.weighed(values))):
                return note
        return self._decided_by_one(simulator, plan, block, first_history)

    def _unseen(self, plan: Plan, block: Block, figure: str, found: Estimate) -> str:
        if str(plan) not in self._by_plan:
            self._by_plan[str(plan)] = [each for each in self.survey.outages(plan) if each.expected < RARE]
        outages = self._by_plan[str(plan)]
        costs = np.array([o.energy if figure == "EENS" else money_lost(o, self.ledger) for o in outages])
        thin = too_seldom(costs, self._sightings(outages, block) * found.samples)
        if not (missed := float(costs[thin].sum())) > np.maximum(found.stderr, MATERIAL * found.mean):
            return ""
        named = (outages[n].in_words(self.survey.study) for n in sorted(thin, key=lambda n: -costs[n]))
        return (
            f"These outages matter and are thinly sampled: {some((f'({each})' for each in named), 4)}. "
            f"They may make about {float(f'{missed:.1g}'):,g} of the {figure}, which its error does not "
            f"show. {self._cure()}"
        )

    def _decided_by_one(self, simulator: Simulator, plan: Plan, block: Block, first_history: int) -> str:
        """This catches the kinds of outage that the survey does not list."""
        values = block.weighed(block.quantities[:, EENS])
        excess = values - values.mean()
        worst = int(excess.argmax())
        if not (
            np.count_nonzero(block.quantities[:, EENS]) >= FEWEST_TO_TELL
            and excess[worst] ** 2 > MOST_OF_VARIANCE * (excess**2).sum()
            and excess[worst] > MOST_OF_MEAN * values.sum()
        ):
            return ""
        details = simulator.run(Task(plan, first_history + worst, 1, details=True)).details
        assert details
        components = self.survey.study.components
        blame = details.mean[places(len(simulator.flow.network.loads.demand), len(components))["eens_share"]]
        names = [components[c].name for c in np.flatnonzero(blame > 0.2 * blame.max())]
        return (
            f"An outage of {some(names)} matters and is thinly sampled: one history makes "
            f"{excess[worst] / values.sum():.0%} of the EENS, so its error is rough. {self._cure()}"
        )

    def _cure(self) -> str:
        is_plain = self.survey.study.options.sampling == "plain"
        return 'Set sampling = "auto", or take more samples.' if is_plain else "Take more samples."
