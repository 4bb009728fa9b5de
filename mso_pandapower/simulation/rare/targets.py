"""The boost that makes an outage likely, and its tables for the event loop. See `kernel.boost`."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...flow.compiling import Records, records
from ...model.components import Component
from ...model.study import Study
from ..blueprint import Blueprint
from ..kernel import layout as k
from .outages import Outage
from .spells import FAILURE, PLANNED, Spell

# The boost opens this many of the longest spells before hour 0, if the warm-up is that long.
SPELLS_AHEAD = 5
LIKELY = 0.7
# A holder of a team with less of a share in the waiting does not bring the target nearer.
LEAST_HOLDER = 0.02


class Member(NamedTuple):
    component: int
    cause: str
    mode: int
    counts: int
    first_boost: float
    scale: float
    purpose: int
    chance: float
    boosted_chance: float


class Target(NamedTuple):
    key: str
    name: str
    expected: float
    share: float
    depth: int
    store: int
    early_pace: float
    members: tuple[Member, ...]

    def fits(self, study: Study) -> bool:
        """The event loop checks no index, so one that comes from a file is checked here."""
        return self.store in range(k.NONE, len(study.stores)) and all(
            each.component in range(len(study.components))
            and (each.cause != FAILURE or _has_clock(study.components[each.component], each.mode))
            for each in self.members
        )


def _has_clock(component: Component, mode: int) -> bool:
    return any(m == mode and each.failure for m, each in enumerate(component.failure_modes))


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
    return any(each.is_random or each.draw != k.NONE for each in outage.spells)


def _longest(outage: Outage) -> float:
    return max(outage.queue.hours if outage.queue else 0.0, *(each.hours for each in outage.spells))


class _Role(NamedTuple):
    """A spell's shares in the first step towards its target and in the later ones, which last `hours`."""

    spell: Spell
    first: float
    later: float
    hours: float
    counts: bool


def _roles(outage: Outage) -> Iterator[_Role]:
    spells, queue = outage.spells, outage.queue
    if queue is None:
        # The longer spell is the likelier to come first.
        weights = np.array([each.hours * each.is_random for each in spells])
        weights = np.maximum(weights / (weights.sum() or 1.0), 0.1)
        for spell, weight in zip(spells, (weights / weights.sum()).tolist(), strict=True):
            hours = max((each.hours for each in spells if each is not spell), default=0.0)
            yield _Role(spell, weight, 1.0, hours, True)
        return
    roles: dict[int, _Role] = {}
    for spell, share in queue.holders:
        counts = queue.store == k.NONE and share > LEAST_HOLDER
        role = _Role(spell, share, share * (queue.depth > 1), queue.hours, counts)
        roles.setdefault(spell.component, role)
    for spell, share in zip(spells, outage.shares or [1.0] * len(spells), strict=True):
        held = roles.get(spell.component, _Role(spell, 0.0, 0.0, queue.hours, False))
        # A store counts its own orders.
        counts = held.counts or not (outage.is_any or (spell.component in roles and queue.store != k.NONE))
        own = held.spell if held.spell.mode == spell.mode and outage.is_any else spell
        roles[spell.component] = held._replace(spell=own, later=max(held.later, share), counts=counts)
    yield from roles.values()


def _target(outage: Outage, share: float, study: Study, ahead: float) -> Target:
    options = study.options
    queue, longest, roles = outage.queue, _longest(outage), list(_roles(outage))
    depth = (queue.depth if queue else 0) + (1 if outage.is_any else len(outage.spells))
    # A failure in the warm-up counts only if it lasts into the mission.
    pace = min(math.sqrt(longest / ahead), 1.0) if ahead else 1.0
    before = ahead + longest * (options.start == "steady" and ahead == (options.warmup_hours or 0.0))
    missions = 1 + pace * before / options.hours
    members = []
    for role in roles:
        spell, tilt = role.spell, role.spell.draw_chance
        if spell.draw != k.NONE:
            tilt = max(tilt, min(LIKELY, 1 / (spell.causes * missions)))
        first_boost, scale = 0.0, math.inf
        if spell.is_random:
            first_boost = role.first / (spell.causes * missions)
        if spell.is_random and role.later and depth > 1:
            # Where the first step is taken often anyway, each of them needs less of a push.
            others = [each for each in roles if each.first > LEAST_HOLDER and (queue or each is not role)]
            steps = max(1.0, missions * sum(each.spell.expected for each in others)) ** (1 / (depth - 1))
            scale = max(spell.causes * role.hours / options.hours * steps / role.later, 1e-300)
        counts = k.FORCED_OUTAGE if spell.cause == FAILURE else k.PLANNED_OUTAGE
        members.append(
            Member(
                spell.component,
                spell.cause,
                spell.mode,
                counts if role.counts else k.NO_OUTAGE,
                first_boost,
                min(scale, 1e300),
                spell.draw,
                spell.draw_chance,
                tilt,
            )
        )
    return Target(
        outage.key,
        outage.in_words(study),
        outage.expected,
        share,
        depth,
        queue.store if queue else k.NONE,
        pace,
        tuple(members),
    )


def target_tables(boost: Boost, blueprint: Blueprint) -> tuple[Records, Records, Records]:
    """The targets, their members, and the blueprint's units with each linked to its members."""
    units, rows, ends = blueprint.units.copy(), [], [0]
    for t, target in enumerate(boost.targets):
        rows += [{"target": t, **_member_row(member, blueprint)} for member in target.members]
        if target.store != k.NONE:  # A delivery changes the stage too.
            rows.append({"target": t, "unit": blueprint.stores[target.store]["unit"]})
        ends.append(len(rows))
    members = records(k.MEMBER, len(rows), mode=k.NONE, purpose=k.NONE)
    for place, row in enumerate(rows):
        for name, value in row.items():
            members[place][name] = value
        members[place]["next_of_unit"] = units[row["unit"]]["first_member"]
        units[row["unit"]]["first_member"] = place
    columns = {
        name: [getattr(target, name) for target in boost.targets]
        for name in ("share", "depth", "store", "early_pace")
    }
    places = {"first_member": ends[:-1], "last_member": ends[1:], "reached": np.cumsum(columns["share"])}
    return records(k.TARGET, len(boost.targets), **columns, **places), members, units


def _member_row(member: Member, blueprint: Blueprint) -> dict[str, float]:
    if member.cause == PLANNED:
        unit = blueprint.first_planned + blueprint.planned.index(member.component)
        return {"unit": unit, "counts": member.counts}
    unit = blueprint.first_component + member.component
    if member.cause != FAILURE:
        return {"unit": unit, "counts": member.counts}
    own = blueprint.units[unit]
    starts = blueprint.starts[own["first_start"] : own["last_start"]]
    reached = np.r_[0.0, starts["reached"]]
    rows = np.flatnonzero((starts["job"] == k.CM) & (starts["mode"] == member.mode))
    below, above = (reached[rows[0]], reached[rows[-1] + 1]) if len(rows) else (0.0, 0.0)
    kept = ("counts", "first_boost", "scale", "purpose", "chance", "boosted_chance")
    return {name: getattr(member, name) for name in kept} | {
        "unit": unit,
        "mode": own["first_mode"] + member.mode,
        "start_below": below,
        "start_chance": above - below if above - below < LIKELY else 0.0,
    }
