"""The boost that makes an outage likely. `kernel.layout` says what the fields of a target mean."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import FORCED_OUTAGE, NO_OUTAGE, NONE, PLANNED_OUTAGE
from mso_pandapower.simulation.rare.outages import Outage, may_join
from mso_pandapower.simulation.rare.spells import FAILURE, PLANNED, Queue, Spell

# The boost opens this many of the longest spells before hour 0, if the warm-up is that long.
SPELLS_AHEAD = 5
LIKELY = 0.7
# The outages that cost the most last about this many times the mean.
LONGER = 2
# What is left of the first boost where a failure is also aimed at a partner's PM.
BESIDE_AIM = 0.2
# A holder of a team with less of a share in the waiting does not bring the target nearer.
LEAST_HOLDER = 0.02
# The share of lead times that are lengthened, if they vary widely.
LONG_LEAD = 0.8


class Member(NamedTuple):
    component: int
    cause: str
    mode: int
    counts: int
    first_boost: float = 0.0
    scale: float = 1e100
    purpose: int = NONE
    chance: float = 0.0
    boosted_chance: float = 0.0
    aim_boost: float = 0.0
    aim_hours: float = 0.0
    usual_rate: float = 0.0
    # The ages at the start from which it may fail in the mission.
    youngest: float = 0.0
    oldest: float = 0.0
    holder_scale: float = 1e100
    # Whether its failure can be the last step to the outage.
    completes: bool = True

    def fits(self, study: Study) -> bool:
        if self.component not in range(len(study.components)) or not all(map(math.isfinite, self[2:])):
            return False
        component = study.components[self.component]
        if self.cause == FAILURE:
            return any(m == self.mode and mode.failure for m, mode in enumerate(component.failure_modes))
        return self.cause != PLANNED or bool(component.planned_outages)


class Target(NamedTuple):
    key: str
    name: str
    expected: float
    share: float
    depth: int
    store: int
    early_pace: float
    needs_draw: bool
    members: tuple[Member, ...]
    queue_depth: int = 0
    orders: float = 0.0
    on_order: float = 0.0
    lead_time: float = 1.0
    long_lead: float = 0.0

    def fits(self, study: Study) -> bool:
        """The event loop checks no index, so one that comes from a file is checked here."""
        return self.store in range(NONE, len(study.stores)) and all(each.fits(study) for each in self.members)


class Boost(NamedTuple):
    """The same for every plan of a run, so that their histories stay paired."""

    targets: tuple[Target, ...] = ()
    opens_at: float = 0.0


PLAIN = Boost()


def boost_for(outages: Sequence[Outage], shares: Sequence[float], study: Study) -> Boost:
    if not outages:
        return PLAIN
    ahead = min(study.options.warmup_hours or 0.0, SPELLS_AHEAD * max(map(_longest, outages)))
    targets = (_target(*pair, study, ahead) for pair in zip(outages, shares, strict=True))
    return Boost(tuple(targets), -ahead)


def can_be_boosted(outage: Outage) -> bool:
    return any(each.cause == FAILURE for each in outage.spells)


def _longest(outage: Outage) -> float:
    return max(outage.queue.hours if outage.queue else 0.0, *(each.hours for each in outage.spells))


class _Role(NamedTuple):
    """A spell's shares in the steps to its target: the first, those that use up a queue, and later ones."""

    spell: Spell
    first: float
    holding: float
    later: float
    hours: float
    counts: bool


def _roles(outage: Outage) -> Iterator[_Role]:
    spells, queue = outage.spells, outage.queue
    if queue is None:
        # The longer spell is the likelier to come first.
        weights = np.array([each.hours * (each.cause == FAILURE) for each in spells])
        weights = np.maximum(weights / (weights.sum() or 1.0), 0.1)
        for spell, weight in zip(spells, (weights / weights.sum()).tolist(), strict=True):
            hours = max((each.hours for each in spells if each is not spell), default=0.0)
            yield _Role(spell, weight, 0.0, 1.0, hours, True)
        return
    roles: dict[int, _Role] = {}
    for spell, share in queue.holders:
        counts = queue.store == NONE and share > LEAST_HOLDER
        role = _Role(spell, share, share, 0.0, queue.hours, counts)
        roles.setdefault(spell.component, role)
    for spell, share in zip(spells, outage.shares or [1.0] * len(spells), strict=True):
        held = roles.get(spell.component, _Role(spell, 0.0, 0.0, 0.0, queue.hours, False))
        # A store counts its own orders.
        counts = held.counts or not (outage.is_any or (spell.component in roles and queue.store != NONE))
        own = held.spell if held.spell.mode == spell.mode and outage.is_any else spell
        roles[spell.component] = held._replace(spell=own, later=share, counts=counts)
    yield from roles.values()


def _target(outage: Outage, share: float, study: Study, ahead: float) -> Target:
    options = study.options
    queue, longest, roles = outage.queue, _longest(outage), list(_roles(outage))
    depth = (queue.depth if queue else 0) + (1 if outage.is_any else len(outage.spells))
    # A failure in the warm-up counts only if it lasts into the mission.
    pace = min(math.sqrt(longest / ahead), 1.0) if ahead else 1.0
    before = ahead + longest * (options.start == "steady" and ahead == (options.warmup_hours or 0.0))
    missions = 1 + pace * before / options.hours
    planned = [each for each in outage.spells if each.cause != FAILURE and may_join(each, outage.spells)]
    members, is_store = [], bool(queue and queue.store != NONE)
    for role in roles:
        # Where the first step is taken often anyway, each later one needs less of a push.
        others = [each for each in roles if each.first > LEAST_HOLDER and (queue or each is not role)]
        steps = max(1.0, missions * sum(each.spell.expected for each in others)) ** (1 / max(depth - 1, 1))
        aim_boost = 1 / max(1.0, planned[0].expected) if planned else 0.0
        # The first busy team to come free ends a step. A store's steps are fitted to its deliveries.
        steps = 1 / LONGER if is_store else steps / (queue.depth if queue else 1)
        members.append(_member(role, study, missions, steps, aim_boost))
    target = Target(
        outage.key,
        outage.in_words(study),
        outage.expected,
        share,
        depth,
        queue.store if queue else NONE,
        pace,
        not queue and any(each.draw != NONE for each in outage.spells),
        tuple(members),
        queue.depth if queue else 0,
    )
    return _with_orders(target, queue, study) if queue and is_store else target


def _with_orders(target: Target, queue: Queue, study: Study) -> Target:
    lead_time, options = study.stores[queue.store].lead_time, study.options
    # For an exponential time, these two are about a mean apart.
    long, usual = lead_time.outlasted(np.array([0.16, 0.5])).tolist()
    return target._replace(
        orders=queue.on_order * (options.hours / queue.hours + bool(options.warmup_hours)),
        on_order=queue.on_order,
        lead_time=queue.hours,
        long_lead=LONG_LEAD * min((long - usual) / queue.hours, 1.0),
    )


def _member(role: _Role, study: Study, missions: float, steps: float, aim_boost: float) -> Member:
    """`missions` is how long the boost lasts, in effect."""
    spell, options, hours = role.spell, study.options, LONGER * max(role.hours, 1e-9)
    causes, rate = spell.causes * missions, spell.causes / options.hours
    counts = FORCED_OUTAGE if spell.cause == FAILURE else PLANNED_OUTAGE
    member = Member(spell.component, spell.cause, spell.mode, counts if role.counts else NO_OUTAGE)
    member = member._replace(completes=role.later > 0)
    if spell.cause != FAILURE:
        return member
    if spell.draw != NONE:
        boosted = max(spell.draw_chance, min(LIKELY, 1 / causes))
        member = member._replace(purpose=spell.draw, chance=spell.draw_chance, boosted_chance=boosted)
    life = study.components[spell.component].failure_modes[spell.mode].failure
    if life and options.start == "steady" and max(role.first, role.later) > LEAST_HOLDER:
        ends = life.outlasted(np.array([0.99, 0.0001])) - (options.warmup_hours or 0.0)
        member = member._replace(youngest=float(ends[0]) - options.hours, oldest=float(ends[1]) + spell.hours)
    scale, holder_scale = (
        max(rate * hours * steps / share, 1e-200) if share > 1e-50 else member.scale
        for share in (role.later, role.holding)
    )
    return member._replace(
        holder_scale=holder_scale,
        first_boost=role.first * (BESIDE_AIM if aim_boost else 1) / causes,
        scale=scale,
        aim_boost=aim_boost,
        aim_hours=LONGER * spell.hours,
        usual_rate=rate,
    )
