"""The outages of a plan: spells that shed load or cost money, alone or together."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mso_pandapower.common.errors import short_list
from mso_pandapower.common.progress import Progress
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import NONE, REPAIR_DRAW
from mso_pandapower.simulation.rare.cuts import Cut, Cuts, Exposure, Fault, Shed, all_but_negligible
from mso_pandapower.simulation.rare.spells import FAILURE, Queue, Spell, own_spells
from mso_pandapower.simulation.rare.waits import MOST_HOLDERS, with_waits

# Of the sets of elements that shed together, the costliest are kept: so many, shared among the plans.
MOST_CUTS, FEWEST_CUTS = 2000, 120


class Outage(NamedTuple):
    """All its spells at once; or, if `is_any`, any one of those that wait in one queue."""

    key: str  # The same in every plan.
    spells: tuple[Spell, ...]
    expected: float  # How often it occurs in a mission.
    energy: float  # The MWh that it sheds in a mission.
    money: float  # The price of its repairs in a mission.
    queue: Queue | None = None
    shares: tuple[float, ...] = ()  # For `is_any`: each spell's share of the energy.

    @property
    def is_any(self) -> bool:
        return bool(self.shares)

    def in_words(self, study: Study) -> str:
        wait = f" waiting for {self.queue.label}" if self.queue else ""
        if not self.is_any:
            return " with ".join(_spell_in_words(study, each) for each in self.spells) + wait
        names = list(dict.fromkeys(study.components[each.component].name for each in self.spells))
        any_of = "any of " if len(names) > 1 else ""
        return f"{any_of}{short_list(names, 3)}{wait}"


def _spell_in_words(study: Study, spell: Spell) -> str:
    component = study.components[spell.component]
    remarks = []
    if spell.cause != FAILURE:
        remarks.append(spell.cause)
    elif len(component.failure_modes) > 1:
        remarks.append(component.failure_modes[spell.mode].name)
    if spell.draw != NONE and not spell.queue:
        remarks.append("a long repair" if spell.draw == REPAIR_DRAW else "needing a spare")
    return f"{component.name} ({short_list(remarks)})" if remarks else f"{component.name}"


class Survey:
    """`search` once, for the plans that span the run. Then `outages` answers for any plan."""

    def __init__(self, flow: LoadFlow, threads: int = 1) -> None:
        self.study = flow.study
        self.cuts = Cuts(flow, threads)
        self._element_of = flow.element_of
        self._own_spells: dict[object, list[Spell]] = {}
        self._costliest: list[Cut] = []

    def _spells_by_fault(self, plan: Plan) -> dict[Fault, list[Spell]]:
        key = plan.rules  # Teams and stock change only the waits.
        if key not in self._own_spells:
            self._own_spells[key] = own_spells(self.study, plan)
        by_fault: dict[Fault, list[Spell]] = {}
        for spell in with_waits(self.study, plan, self._own_spells[key]):
            by_fault.setdefault(Fault(self._element_of[spell.component], spell.level), []).append(spell)
        return by_fault

    def _share_of_time(self, spell: Spell) -> float:
        ratio = spell.expected * spell.hours / self.study.options.hours
        return ratio / (1 + ratio)

    def search(self, plans: Sequence[Plan], negligible: float, most_tried: int, progress: Progress) -> None:
        exposures = self._worst_exposures(plans)
        self.cuts.find(exposures, negligible, most_tried, progress)
        cuts = [cut for cut in self.cuts.excess if len(cut) > 1]
        energies, variances = [], []
        for cut in cuts:
            shed = max(self.cuts.excess[cut])
            energy = shed * math.prod(exposures[fault].share for fault in cut) * self.study.options.hours
            energies.append(energy)
            variances.append(2 * energy * shed / sum(1 / exposures[fault].hours for fault in cut))
        wanted = all_but_negligible(np.array(variances), negligible).tolist()
        wanted.sort(key=lambda n: -energies[n])
        self._costliest = [cuts[n] for n in wanted[: max(MOST_CUTS // len(plans), FEWEST_CUTS)]]

    def _worst_exposures(self, plans: Sequence[Plan]) -> dict[Fault, Exposure]:
        worst: dict[Fault, Exposure] = {}
        for plan in plans:
            for fault, spells in self._spells_by_fault(plan).items():
                shares = [self._share_in_pairs(spell) for spell in spells]
                hours = sum(share * spell.hours for share, spell in zip(shares, spells, strict=True))
                if hours > 0:
                    own = Exposure(min(sum(shares), 1.0), hours / sum(shares))
                    known = worst.get(fault, own)
                    worst[fault] = Exposure(max(own.share, known.share), max(own.hours, known.hours))
        return worst

    def _share_in_pairs(self, spell: Spell) -> float:
        """Spells that wait in one queue do so at the same times, so a pair counts its chance only once."""
        share = self._share_of_time(spell)
        return share / math.sqrt(spell.queue.chance) if spell.queue else share

    def outages(self, plan: Plan) -> list[Outage]:
        by_fault = self._spells_by_fault(plan)
        switching_hours = min((tie.switching_time.mean for tie in self.study.ties), default=math.inf)
        if not plan.strategy.switching:
            switching_hours = math.inf
        single_faults = [(fault,) for fault in by_fault]
        by_key: dict[str, list[Outage]] = {}
        for cut in (*single_faults, *self._costliest):
            shed = self.cuts.excess.get(cut, Shed(0.0, 0.0))
            for spells in _combinations([by_fault.get(fault, []) for fault in cut]):
                outage = self._outage(spells, shed, switching_hours)
                if outage.expected > 1e-100 and (outage.energy > 0 or outage.money > 0):
                    by_key.setdefault(outage.key, []).append(outage)
        return [_merged(alike) for alike in by_key.values()]

    def _outage(self, spells: tuple[Spell, ...], shed: Shed, switching_hours: float) -> Outage:
        mission = self.study.options.hours
        queue = next((each.queue for each in spells if each.queue), None)
        share, hours = self._overlap(spells, queue)
        if switching_hours == math.inf:
            unswitched = 1.0
        # A wait comes after the switching, and with protection so does planned work.
        elif queue or (self.study.is_protected and all(each.cause != FAILURE for each in spells)):
            unswitched = 0.0
        else:
            unswitched = min(switching_hours / hours, 1.0)
        energy = share * mission * (shed.at_once * unswitched + shed.switched * (1 - unswitched))
        if len(spells) > 1:
            expected = share * (mission / hours + 1)
            return Outage(_key(spells, queue), spells, expected, energy, money=0.0, queue=queue)
        (spell,) = spells
        money = spell.expected * spell.price
        energy += self._lost_by_trips(spell)
        if queue:  # All that wait alone in this queue get one key, and so are merged.
            return Outage(_key((), queue), spells, spell.expected, energy, money, queue, shares=(1.0,))
        return Outage(_key(spells, None), spells, spell.expected, energy, money)

    def _lost_by_trips(self, spell: Spell) -> float:
        """Each fault has one spell that is neither a wait nor a long tail, and its trip goes with that."""
        protection, component = self.study.protection, self.study.components[spell.component]
        is_main = spell.cause == FAILURE and spell.draw == NONE and not spell.queue
        if not (protection and is_main and component.is_fault(component.failure_modes[spell.mode])):
            return 0.0
        hours = min(protection.switching_time.mean, spell.hours)
        return spell.expected * hours * self.cuts.shed_by_trip(self._element_of[spell.component])

    def _overlap(self, spells: tuple[Spell, ...], queue: Queue | None) -> tuple[float, float]:
        """The share of the time for which all the spells last at once, and the mean hours of that."""
        waiting = [each for each in spells if each.queue]
        others = [each for each in spells if not each.queue]
        share = math.prod(map(self._share_of_time, spells))
        if queue:
            share /= queue.chance ** (len(waiting) - 1)
        hours = 1 / sum(1 / each.hours for each in (*waiting[:1], *others))
        if len(waiting) < 2:  # Each spell comes last as often as it ends first.
            share *= sum(hours / each.hours for each in spells if may_join(each, spells))
        # Spells that outnumber their teams are ended one after another.
        for pool, count in Counter(each.pool for each in others if each.pool).items():
            share *= math.prod(n / min(n, pool.teams) for n in range(1, count + 1))
            hours *= count / min(count, pool.teams)
        return share, hours


def _key(spells: Sequence[Spell], queue: Queue | None) -> str:
    parts = sorted(f"{s.component} {s.cause} {s.mode} {s.level} {s.draw} {s.draw_chance}" for s in spells)
    return ", ".join([*parts, queue.label] if queue else parts)


def may_join(spell: Spell, spells: Sequence[Spell]) -> bool:
    """Whether it can begin while the others last. PM needs a team, and may have to be secure."""
    if spell.cause == FAILURE:
        return True
    at_work = sum(each.pool == spell.pool and each.team_hours > 0 for each in spells)
    lacks_team = spell.pool is not None and at_work > spell.pool.teams
    return not (spell.is_held_back or lacks_team)


def _combinations(choices: list[list[Spell]]) -> Iterator[tuple[Spell, ...]]:
    """A spell from each list, with some chance in them and one queue at the most.

    Of three or more lists, only each one's main spell is taken.
    """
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
    energy = sum(each.energy for each in alike)
    whole = alike[0]._replace(energy=energy, money=sum(each.money for each in alike))
    if not whole.is_any:
        return whole._replace(expected=sum(each.expected for each in alike))
    main = alike[:MOST_HOLDERS]
    return whole._replace(
        spells=tuple(each.spells[0] for each in main),
        # As often as the costly ones occur: many small waits must not make a large one look common.
        expected=energy**2 / sum(each.energy**2 / each.expected for each in alike),
        shares=tuple(each.energy / energy for each in main),
    )
