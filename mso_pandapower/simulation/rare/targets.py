"""The boost that makes an outage likely.

Results files hold `Target` and `Member` by their field names. The fields without a comment here are those
of `TargetState` and `MemberState`, which `kernel.boost_records` explains.
"""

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
# A rare draw is boosted to this chance at the most.
MOST_BOOSTED_CHANCE = 0.7
# The outages that cost the most last about this many times the mean.
LONGER = 2
# What is left of the first boost where a failure is also aimed at a partner's PM.
BESIDE_AIM = 0.2
# A holder of a team with less of a share in the waiting does not bring the target nearer.
LEAST_HOLDER = 0.02
# However short a spell, it gets about this share in coming first.
LEAST_FIRST_SHARE = 0.1
# The share of lead times that are lengthened, if they vary widely.
LONG_LEAD = 0.8
# Going through a member takes about this share of the time of an event.
EVENTS_A_MEMBER = 0.125
# A scale so large that it gives no boost.
UNBOOSTED_SCALE = 1e100


class Member(NamedTuple):
    component: int  # Its place in the study.
    cause: str  # As for a `Spell`.
    mode: int  # Of a failure, its place among the component's modes. Else NONE.
    counts: int
    first_boost: float = 0.0
    scale: float = UNBOOSTED_SCALE
    purpose: int = NONE
    chance: float = 0.0
    boosted_chance: float = 0.0
    aim_boost: float = 0.0
    aim_hours: float = 0.0
    usual_rate: float = 0.0
    # The ages at the start from which it may fail in the mission.
    youngest: float = 0.0
    oldest: float = 0.0
    holder_scale: float = UNBOOSTED_SCALE
    completes: bool = True

    def fits(self, study: Study) -> bool:
        _, _, *numbers = self
        if self.component not in range(len(study.components)) or not all(map(math.isfinite, numbers)):
            return False
        component = study.components[self.component]
        if self.cause == FAILURE:
            return self.mode in [
                number for number, mode in enumerate(component.failure_modes) if mode.failure
            ]
        return self.cause != PLANNED or bool(component.planned_outages)


class Target(NamedTuple):
    key: str  # Its outage's.
    name: str  # Its outage, in words.
    expected: float  # How often that occurs in a mission.
    share: float
    depth: int
    store: int
    early_pace: float
    needs_draw: bool
    members: tuple[Member, ...]  # The components that have a part in it.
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
    opens_at: float = 0.0  # The hour, 0 or earlier.

    def __hash__(self) -> int:
        """Every block looks its tables up by the boost, whose members may be too many to hash each time."""
        return hash(len(self.targets))


PLAIN = Boost()


def boost_for(outages: Sequence[Outage], shares: Sequence[float], study: Study) -> Boost:
    if not outages:
        return PLAIN
    hours_ahead = min(study.options.warmup_hours or 0.0, SPELLS_AHEAD * max(map(_longest_hours, outages)))
    targets = [
        _target(outage, share, study, hours_ahead) for outage, share in zip(outages, shares, strict=True)
    ]
    return Boost(tuple(targets), -hours_ahead)


def can_be_boosted(outage: Outage) -> bool:
    return any(each.cause == FAILURE for each in outage.spells)


def events_to_follow(outage: Outage) -> float:
    """The time that its target adds to every history, as a number of events.

    Each outage of a member changes the target's stage twice, and each change goes through all members.
    """
    spells = {each.component: each for each in outage.spells}
    if outage.queue:
        spells |= {spell.component: spell for spell, _ in outage.queue.holders}
    return 2 * EVENTS_A_MEMBER * len(spells) * sum(each.expected for each in spells.values())


def _longest_hours(outage: Outage) -> float:
    return max(outage.queue.hours if outage.queue else 0.0, *(each.hours for each in outage.spells))


class _Role(NamedTuple):
    """A spell's part in the steps to its target."""

    spell: Spell
    hours: float  # How long the step before it lasts, which is its time to follow.
    first: float = 0.0  # Its share in the first step.
    holding: float = 0.0  # Its share in the steps that use up a queue.
    later: float = 0.0  # Its share in the steps after those.
    counts: bool = False  # It raises the target's stage.


def _roles_in_overlap(spells: Sequence[Spell]) -> Iterator[_Role]:
    # The longer spell is the likelier to come first.
    weights = np.array([each.hours if each.cause == FAILURE else 0.0 for each in spells])
    weights = np.maximum(weights / (weights.sum() or 1.0), LEAST_FIRST_SHARE)
    for spell, share in zip(spells, (weights / weights.sum()).tolist(), strict=True):
        hours = max((each.hours for each in spells if each is not spell), default=0.0)
        yield _Role(spell, hours, first=share, later=1.0, counts=True)


def _roles_in_queue(outage: Outage, queue: Queue) -> list[_Role]:
    """One for each component that holds the queue, waits in it, or both."""
    is_store = queue.store != NONE  # A store counts its own orders, so its holders do not count.
    roles: dict[int, _Role] = {}
    for spell, share in queue.holders:
        counts = not is_store and share > LEAST_HOLDER
        roles.setdefault(
            spell.component, _Role(spell, queue.hours, first=share, holding=share, counts=counts)
        )
    for spell, share in zip(outage.spells, outage.shares or [1.0] * len(outage.spells), strict=True):
        is_counted_by_store = is_store and spell.component in roles
        role = roles.get(spell.component, _Role(spell, queue.hours))
        counts = role.counts or not (outage.is_any or is_counted_by_store)
        keeps_spell = outage.is_any and role.spell.mode == spell.mode
        roles[spell.component] = role._replace(
            spell=role.spell if keeps_spell else spell, later=share, counts=counts
        )
    return list(roles.values())


def _target(outage: Outage, share: float, study: Study, hours_ahead: float) -> Target:
    options, queue = study.options, outage.queue
    queue_depth = queue.depth if queue else 0
    depth = queue_depth + (1 if outage.is_any else len(outage.spells))
    # A failure in the warm-up counts only if it lasts into the mission.
    longest = _longest_hours(outage)
    early_pace = min(math.sqrt(longest / hours_ahead), 1.0) if hours_ahead else 1.0
    hours_before = hours_ahead
    if options.start == "steady" and hours_ahead == (options.warmup_hours or 0.0):
        hours_before += longest  # The start itself is boosted, and stands for the spells before it.
    missions = 1 + early_pace * hours_before / options.hours
    target = Target(
        key=outage.key,
        name=outage.in_words(study),
        expected=outage.expected,
        share=share,
        depth=depth,
        store=queue.store if queue else NONE,
        early_pace=early_pace,
        needs_draw=not queue and any(each.draw != NONE for each in outage.spells),
        members=tuple(_members(outage, study, depth, missions)),
        queue_depth=queue_depth,
    )
    return _with_orders(target, queue, study) if queue and queue.store != NONE else target


def _with_orders(target: Target, queue: Queue, study: Study) -> Target:
    options = study.options
    # For an exponential time, these two are about a mean apart.
    long, usual = study.stores[queue.store].lead_time.inverse_survival(np.array([0.16, 0.5])).tolist()
    lead_times = options.hours / queue.hours
    if options.warmup_hours:  # The orders of the last lead time before it last into the mission.
        lead_times += 1
    return target._replace(
        orders=queue.on_order * lead_times,
        on_order=queue.on_order,
        lead_time=queue.hours,
        long_lead=LONG_LEAD * min((long - usual) / queue.hours, 1.0),
    )


def _members(outage: Outage, study: Study, depth: int, missions: float) -> Iterator[Member]:
    """`missions` is how long the boost lasts, in effect."""
    queue = outage.queue
    roles = _roles_in_queue(outage, queue) if queue else list(_roles_in_overlap(outage.spells))
    planned = [each for each in outage.spells if each.cause != FAILURE and may_join(each, outage.spells)]
    aim_boost = 1 / max(1.0, planned[0].expected) if planned else 0.0
    for role in roles:
        # Where the first step is taken often anyway, each later one needs less of a push.
        leaders = [each for each in roles if each.first > LEAST_HOLDER and (queue or each is not role)]
        first_steps = max(1.0, missions * sum(each.spell.expected for each in leaders))
        leeway = first_steps ** (1 / max(depth - 1, 1))
        if queue and queue.store != NONE:  # A store's steps are fitted to its deliveries.
            leeway = 1 / LONGER
        elif queue:  # The first busy team to come free ends a step.
            leeway /= queue.depth
        yield _member(role, study, missions, leeway, aim_boost)


def _member(role: _Role, study: Study, missions: float, leeway: float, aim_boost: float) -> Member:
    """`leeway` is a factor on the time that a later step gives its failure."""
    spell, options = role.spell, study.options
    counts = NO_OUTAGE
    if role.counts:
        counts = FORCED_OUTAGE if spell.cause == FAILURE else PLANNED_OUTAGE
    member = Member(spell.component, spell.cause, spell.mode, counts, completes=role.later > 0)
    if spell.cause != FAILURE:
        return member
    failures = spell.cause_count * missions
    if spell.draw != NONE:
        boosted_chance = max(spell.draw_chance, min(MOST_BOOSTED_CHANCE, 1 / failures))
        member = member._replace(purpose=spell.draw, chance=spell.draw_chance, boosted_chance=boosted_chance)
    life = study.components[spell.component].failure_modes[spell.mode].failure
    if life and options.start == "steady" and max(role.first, role.later) > LEAST_HOLDER:
        shortest, longest = life.inverse_survival(np.array([0.99, 0.0001])) - (options.warmup_hours or 0.0)
        member = member._replace(
            youngest=float(shortest) - options.hours, oldest=float(longest) + spell.hours
        )
    rate = spell.cause_count / options.hours
    hazard = rate * (LONGER * max(role.hours, 1e-9)) * leeway
    return member._replace(
        first_boost=role.first * (BESIDE_AIM if aim_boost else 1) / failures,
        scale=_scale(hazard, role.later),
        holder_scale=_scale(hazard, role.holding),
        aim_boost=aim_boost,
        aim_hours=LONGER * spell.hours,
        usual_rate=rate,
    )


def _scale(hazard: float, share: float) -> float:
    """For a member with this share in a step, in which this much of its natural hazard passes."""
    return max(hazard / share, 1e-200) if share > 1e-50 else UNBOOSTED_SCALE
