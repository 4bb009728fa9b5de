"""Finds outages that are thinly sampled: they matter, and the run has seen them too seldom.

A run's standard errors do not show what those may cost. A sighting is a history that meets the outage. An
outage's stake is what it costs under one plan beyond the least that it costs under any.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.common.errors import short_list
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Task
from mso_pandapower.simulation.kernel.codes import PLAIN_SHARE
from mso_pandapower.simulation.rare.outages import Outage, Survey
from mso_pandapower.simulation.rare.targets import PLAIN
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.tally import DetailSlots
from mso_pandapower.wording.amounts import energy_unit

# An outage is rare if it is expected less often than this in a mission.
RARE = 0.1
# The costliest outages need this many sightings among them, unless they are under this share of the mean.
SIGHTINGS = 10
MATERIAL = 0.005
# Many boosted sightings weigh little, so each counts as this much of one.
BOOSTED_SIGHTING = 0.5
# An error is rough if it rests on fewer histories than this, and one makes this share of the mean.
FEWEST_IN_VARIANCE = 3
MOST_OF_MEAN = 0.05
# That is judged only once so many histories have had an outage.
FEWEST_TO_TELL = 100
# Of the components in such a history, those are named that have this share of the largest blame.
NAMED_BLAME = 0.2


class Stake(NamedTuple):
    money: float
    energy: float


def money_lost(outage: Outage, ledger: Ledger) -> float:
    return float(outage.energy * ledger.energy_price + outage.money)


def too_seldom(costs: np.ndarray, sightings: np.ndarray) -> np.ndarray:
    """The places of the outages that cost the most at each sighting, for as long as those are few."""
    order = np.argsort(-costs / np.maximum(sightings, 1e-30), kind="stable")
    return np.asarray(order[(np.cumsum(sightings[order]) < SIGHTINGS) & (costs[order] > 0)])


def least_costs(plans: Sequence[Sequence[Outage]], ledger: Ledger) -> dict[str, float]:
    """Of each outage that all these plans have. What it costs beyond that can part two plans."""
    if not plans:
        return {}
    costs = [{outage.key: money_lost(outage, ledger) for outage in outages} for outages in plans]
    return {key: min(of_plan.get(key, 0.0) for of_plan in costs) for key in costs[0]}


def stakes_of(outages: Sequence[Outage], least: Mapping[str, float], ledger: Ledger) -> np.ndarray:
    return np.array([max(money_lost(each, ledger) - least.get(each.key, 0.0), 0.0) for each in outages])


class SamplingMonitor:
    """`found` holds the outages of the plans that span the run, and `outages` the rare ones among them."""

    def __init__(
        self, survey: Survey, ledger: Ledger, found: dict[str, list[Outage]], outages: list[Outage]
    ) -> None:
        self.survey = survey
        self.ledger = ledger
        self.outages = outages
        self.boost = PLAIN
        self.least_costs = least_costs(list(found.values()), ledger)
        self._by_plan = dict(found)

    def _under(self, plan: Plan) -> list[Outage]:
        if plan.spelling not in self._by_plan:
            self._by_plan[plan.spelling] = self.survey.outages(plan)
        return self._by_plan[plan.spelling]

    def _rare_under(self, plan: Plan | None) -> list[Outage]:
        return self.outages if plan is None else [each for each in self._under(plan) if each.expected < RARE]

    def _sightings(self, outages: list[Outage], block: Block) -> np.ndarray:
        """In each history. They are counted where they are boosted, and else expected."""
        expected = np.array([each.expected for each in outages])
        if block.met is None:
            return expected
        met: dict[str, float] = {}
        shares: dict[str, float] = {}
        for target, count in zip(self.boost.targets, block.met.tolist(), strict=True):
            met[target.key] = max(met.get(target.key, 0.0), count / len(block.quantities))
            shares[target.key] = shares.get(target.key, 0.0) + target.share
        # A target's members may be out without the long repair or the wait that it is about.
        boosted = [min(met.get(each.key, 0.0), shares.get(each.key, 0.0)) for each in outages]
        return np.maximum(PLAIN_SHARE * expected, BOOSTED_SIGHTING * np.array(boosted))

    def at_stake(self, plan: Plan | None, block: Block, histories: int, rival: Plan | None = None) -> Stake:
        """The money and energy by which unseen outages may yet set this plan back against this rival.

        None stands for any plan.
        """
        outages = self._rare_under(plan)
        least = self.least_costs if rival is None else least_costs([self._under(rival)], self.ledger)
        stakes = stakes_of(outages, least, self.ledger)
        thin = too_seldom(stakes, self._sightings(outages, block) * histories).tolist()
        energy = sum(stakes[n] * outages[n].energy / money_lost(outages[n], self.ledger) for n in thin)
        return Stake(float(stakes[thin].sum()), float(energy))

    def note(self, simulator: Simulator, plan: Plan, block: Block, first_history: int) -> str:
        """Empty if all that matters is well sampled."""
        quantities = self.ledger.completed(plan, block.quantities)
        outages = self._rare_under(plan)
        eens = Estimate.of(block.weighed(quantities[:, EENS]))
        loss = Estimate.of(block.weighed(priced(quantities, self.ledger.rates)))
        energies, losses = (
            [each.energy for each in outages],
            [money_lost(each, self.ledger) for each in outages],
        )
        return (
            self._unseen(outages, energies, block, f"{energy_unit(self.ledger.study)} of the EENS", eens)
            or self._unseen(outages, losses, block, "of the loss", loss)
            or self._decided_by_one(simulator, plan, block, first_history)
        )

    def _unseen(
        self, outages: list[Outage], parts: list[float], block: Block, figure: str, estimate: Estimate
    ) -> str:
        """`parts` holds what each outage is expected to add to the figure."""
        costs = np.array(parts)
        thin = too_seldom(costs, self._sightings(outages, block) * estimate.samples)
        missed = float(costs[thin].sum())
        if not missed > np.maximum(estimate.stderr, MATERIAL * estimate.mean):
            return ""
        costliest_first = sorted(thin, key=lambda place: -costs[place])
        names = [f"({outages[place].in_words(self.survey.study)})" for place in costliest_first]
        return (
            f"These outages matter and are thinly sampled: {short_list(names, 4)}. "
            f"They may make about {float(f'{missed:.1g}'):,g} {figure}, which its error does not "
            f"show. {self._cure()}"
        )

    def _decided_by_one(self, simulator: Simulator, plan: Plan, block: Block, first_history: int) -> str:
        """This catches the kinds of outage that the survey does not list."""
        values = block.weighed(block.quantities[:, EENS])
        excess = values - values.mean()
        worst = int(excess.argmax())
        if not (
            np.count_nonzero(block.quantities[:, EENS]) >= FEWEST_TO_TELL
            and (excess**2).sum() ** 2 < FEWEST_IN_VARIANCE * (excess**4).sum()
            and excess[worst] > MOST_OF_MEAN * values.sum()
        ):
            return ""
        details = simulator.run(Task(plan, first_history + worst, 1, details=True)).details
        assert details
        components = self.survey.study.components
        slots = DetailSlots(self.survey.study, len(simulator.flow.network.loads.demand)).by_name()
        blame = details.mean[slots["eens_share"]]
        names = [components[place].name for place in np.flatnonzero(blame > NAMED_BLAME * blame.max())]
        return (
            f"An outage of {short_list(names)} matters and is thinly sampled: one history makes "
            f"{excess[worst] / values.sum():.0%} of the EENS, so its error is rough. {self._cure()}"
        )

    def _cure(self) -> str:
        is_plain = self.survey.study.options.sampling == "plain"
        return 'Set sampling = "auto", or take more samples.' if is_plain else "Take more samples."
