"""Outages that matter and that a run has seen too seldom. Its errors do not show what those may cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.common.errors import some
from mso_pandapower.model.plans import Plan
from mso_pandapower.simulation.blocks import Block, Task
from mso_pandapower.simulation.details import places
from mso_pandapower.simulation.kernel.codes import PLAIN_SHARE
from mso_pandapower.simulation.rare.outages import Outage, Survey
from mso_pandapower.simulation.rare.targets import PLAIN
from mso_pandapower.simulation.simulator import Simulator

# An outage is rare if it is expected less often than this in a mission.
RARE = 0.1
# The costliest outages need this many sightings among them, unless they are under this share of the mean.
SIGHTINGS, MATERIAL = 10, 0.005
# Many boosted sightings weigh little, so each counts as this much of one.
BOOSTED_SIGHTING = 0.5
# An error is rough if it rests on fewer histories than this, and one makes this share of the mean.
FEWEST_IN_VARIANCE, MOST_OF_MEAN, FEWEST_TO_TELL = 3, 0.05, 100


def money_lost(outage: Outage, ledger: Ledger) -> float:
    return float(outage.energy * ledger.rates[EENS] + outage.money)


def too_seldom(costs: np.ndarray, sightings: np.ndarray) -> np.ndarray:
    """The places of the outages that cost the most at each sighting, for as long as those are few."""
    order = np.argsort(-costs / np.maximum(sightings, 1e-30), kind="stable")
    return np.asarray(order[(np.cumsum(sightings[order]) < SIGHTINGS) & (costs[order] > 0)])


def least_costs(plans: Sequence[Sequence[Outage]], ledger: Ledger) -> dict[str, float]:
    """Of each outage that all these plans have. What it costs beyond that can part two plans."""
    costs = [{each.key: money_lost(each, ledger) for each in own} for own in plans]
    return {key: min(own.get(key, 0.0) for own in costs) for key in (costs[0] if costs else ())}


def stakes_of(outages: Sequence[Outage], least: Mapping[str, float], ledger: Ledger) -> np.ndarray:
    return np.array([max(money_lost(each, ledger) - least.get(each.key, 0.0), 0.0) for each in outages])


class Watch:
    """`found` holds the outages of the plans that span the run, and `outages` the rare ones among them."""

    def __init__(
        self, survey: Survey, ledger: Ledger, found: dict[str, list[Outage]], outages: list[Outage]
    ) -> None:
        self.survey, self.ledger, self.outages, self.boost = survey, ledger, outages, PLAIN
        self.least, self._by_plan = least_costs(list(found.values()), ledger), dict(found)

    def _rare_under(self, plan: Plan | None) -> list[Outage]:
        if plan is None:
            return self.outages
        if str(plan) not in self._by_plan:
            self._by_plan[str(plan)] = self.survey.outages(plan)
        return [each for each in self._by_plan[str(plan)] if each.expected < RARE]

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

    def at_stake(self, plan: Plan | None, block: Block, histories: int) -> tuple[float, float]:
        """The money and energy by which unseen outages may yet set this plan back; or any, for None."""
        outages = self._rare_under(plan)
        stakes = stakes_of(outages, self.least, self.ledger)
        thin = too_seldom(stakes, self._sightings(outages, block) * histories).tolist()
        energy = sum(stakes[n] * outages[n].energy / money_lost(outages[n], self.ledger) for n in thin)
        return float(stakes[thin].sum()), float(energy)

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
        outages = self._rare_under(plan)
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
            and (excess**2).sum() ** 2 < FEWEST_IN_VARIANCE * (excess**4).sum()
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
