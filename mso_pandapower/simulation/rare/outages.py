"""The outages of a plan: spells that shed load or cost money, alone or together."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import some
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import REPAIR_DRAW
from mso_pandapower.simulation.rare.cuts import Cut, Cuts, Exposure, Fault, Shed, beyond
from mso_pandapower.simulation.rare.spells import FAILURE, Queue, Spell, own_spells
from mso_pandapower.simulation.rare.waits import MOST_HOLDERS, with_waits

# Of the sets of elements that shed together, the costliest are kept: so many, shared among the plans.
MOST_CUTS, FEWEST_CUTS = 2000, 120


class Outage(NamedTuple):
    """All its spells at once; or, if `is_any`, any one of those that wait in one queue."""

    # The same in every plan.
    key: str
    spells: tuple[Spell, ...]
    # In a mission: how often it occurs, the energy that it sheds, and the price of its repairs.
    expected: float
    energy: float
    money: float
    queue: Queue | None = None
    # For `is_any`: each spell's share of the energy.
    shares: tuple[float, ...] = ()

    @property
    def is_any(self) -> bool:
        return bool(self.shares)

    def in_words(self, study: Study) -> str:
        names = list(dict.fromkeys(study.components[each.component].name for each in self.spells))
        wait = f" waiting for {self.queue.label}" if self.queue else ""
        if self.is_any:
            return f"{'any of ' * (len(names) > 1)}{some(names, 3)}{wait}"
        return " with ".join(_spell_in_words(study, each) for each in self.spells) + wait


def _spell_in_words(study: Study, spell: Spell) -> str:
    component = study.components[spell.component]
    remarks = [spell.cause] * (spell.cause != FAILURE)
    if spell.cause == FAILURE and len(component.failure_modes) > 1:
        remarks.append(component.failure_modes[spell.mode].name)
    if spell.draw >= 0 and not spell.queue:
        remarks.append("a long repair" if spell.draw == REPAIR_DRAW else "needing a spare")
    return f"{component.name}{f' ({some(remarks)})' * bool(remarks)}"


class Survey:
    """`search` once, for the plans that span the run. Then `outages` answers for any plan."""

    def __init__(self, flow: LoadFlow) -> None:
        self.study, self.cuts, self._element_of = flow.study, Cuts(flow), flow.element_of
        self._own: dict[object, list[Spell]] = {}
        self._costliest: list[Cut] = []

    def _faults(self, plan: Plan) -> dict[Fault, list[Spell]]:
        if (regime := (plan.strategy.name, plan.pm)) not in self._own:
            self._own[regime] = own_spells(self.study, plan)
        faults: dict[Fault, list[Spell]] = {}
        for spell in with_waits(self.study, plan, self._own[regime]):
            faults.setdefault((self._element_of[spell.component], spell.level), []).append(spell)
        return faults

    def _share(self, spell: Spell) -> float:
        """Of the time."""
        ratio = spell.expected * spell.hours / self.study.options.hours
        return ratio / (1 + ratio)

    def search(self, plans: Sequence[Plan], negligible: float, most_tried: int, progress: Progress) -> None:
        worst: dict[Fault, Exposure] = {}
        for plan in plans:
            for fault, spells in self._faults(plan).items():
                # Spells that wait in one queue do so at the same times.
                shares = [self._share(s) / (math.sqrt(s.queue.chance) if s.queue else 1) for s in spells]
                hours = sum(share * s.hours for share, s in zip(shares, spells, strict=True))
                if hours > 0:
                    own = Exposure(min(sum(shares), 1.0), hours / sum(shares))
                    worst[fault] = Exposure(*map(max, own, worst.get(fault, own)))
        self.cuts.find(worst, negligible, most_tried, progress)
        cuts, energies, variances = [cut for cut in self.cuts.excess if len(cut) > 1], [], []
        for cut in cuts:
            shed = max(self.cuts.excess[cut])
            energies.append(shed * math.prod(worst[fault].share for fault in cut) * self.study.options.hours)
            variances.append(2 * energies[-1] * shed / sum(1 / worst[fault].hours for fault in cut))
        wanted = sorted(beyond(np.array(variances), negligible).tolist(), key=lambda n: -energies[n])
        self._costliest = [cuts[n] for n in wanted[: max(MOST_CUTS // len(plans), FEWEST_CUTS)]]

    def outages(self, plan: Plan) -> list[Outage]:
        faults, ties = self._faults(plan), self.study.ties
        switching = min(tie.switching_time.mean for tie in ties) if ties else math.inf
        switching = switching if plan.strategy.switching else math.inf
        by_key: dict[str, list[Outage]] = {}
        for cut in (*((fault,) for fault in faults), *self._costliest):
            shed = self.cuts.excess.get(cut, Shed(0.0, 0.0))
            for spells in _together([faults.get(fault, []) for fault in cut]):
                outage = self._outage(spells, shed, switching)
                if outage.expected > 1e-100 and (outage.energy > 0 or outage.money > 0):
                    by_key.setdefault(outage.key, []).append(outage)
        return [_merged(alike) for alike in by_key.values()]

    def _outage(self, spells: tuple[Spell, ...], shed: Shed, switching: float) -> Outage:
        mission, waiting = self.study.options.hours, [each for each in spells if each.queue]
        queue = waiting[0].queue if waiting else None
        share = math.prod(map(self._share, spells))
        if queue:
            share /= queue.chance ** (len(waiting) - 1)
        hours = 1 / sum(1 / each.hours for each in (*waiting[:1], *(s for s in spells if not s.queue)))
        # Each spell comes last as often as it ends first.
        share *= (
            sum(hours / each.hours for each in spells if may_join(each, spells)) if len(waiting) < 2 else 1
        )
        # Spells that outnumber their teams are ended one after another.
        pools = Counter(each.pool for each in spells if each.pool and not each.queue)
        for (_, teams), count in pools.items():
            share *= math.prod(n / min(n, teams) for n in range(1, count + 1))
            hours *= count / min(count, teams)
        # A wait comes after the switching.
        unswitched = 1.0 if switching == math.inf else 0.0 if queue else min(switching / hours, 1.0)
        energy = share * mission * (shed.at_once * unswitched + shed.switched * (1 - unswitched))
        if len(spells) > 1:
            return Outage(_key(spells, queue), spells, share * (mission / hours + 1), energy, 0.0, queue)
        (spell,), key = spells, _key(() if queue else spells, queue)
        return Outage(
            key, spells, spell.expected, energy, spell.expected * spell.price, queue, (1.0,) * bool(queue)
        )


def _key(spells: Sequence[Spell], queue: Queue | None) -> str:
    parts = sorted(f"{s.component} {s.cause} {s.mode} {s.level} {s.draw} {s.draw_chance}" for s in spells)
    return ", ".join([*parts, queue.label] if queue else parts)


def may_join(spell: Spell, spells: Sequence[Spell]) -> bool:
    """Whether it can begin while the others last. PM needs a team, and may have to be secure."""
    if spell.cause == FAILURE:
        return True
    at_work = sum(each.pool == spell.pool and each.work > 0 for each in spells)
    return not (spell.is_held_back or (spell.pool and at_work > spell.pool[1]))


def _together(choices: list[list[Spell]]) -> Iterator[tuple[Spell, ...]]:
    """With some chance in them, and one queue at the most. Of three or more, each one's main spell."""
    if len(choices) > 2:
        choices = [sorted(own, key=lambda each: -each.expected * each.hours)[:1] for own in choices]
    for spells in product(*choices):
        queues = {each.queue.label for each in spells if each.queue}
        if len(queues) < 2 and any(each.is_random for each in spells):
            yield spells


def _merged(alike: list[Outage]) -> Outage:
    if len(alike) == 1:
        return alike[0]
    alike = sorted(alike, key=lambda each: -each.energy)
    energy, main = sum(each.energy for each in alike), alike[:MOST_HOLDERS]
    expected, money = sum(each.expected for each in alike), sum(each.money for each in alike)
    whole = alike[0]._replace(expected=expected, energy=energy, money=money)
    if not whole.is_any:
        return whole
    # As often as the costly ones occur: many small waits must not make a large one look common.
    expected = energy**2 / sum(each.energy**2 / each.expected for each in alike)
    spells, shares = zip(*((each.spells[0], each.energy / energy) for each in main), strict=True)
    return whole._replace(spells=spells, shares=shares, expected=expected)
