"""A boost as the event loop's tables, for one blueprint."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.simulation.arrays import row_ranges
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.boost_records import MemberState, TargetState
from mso_pandapower.simulation.kernel.codes import CM, NONE, PLANNED_OUTAGE, WORKING
from mso_pandapower.simulation.kernel.entity_records import Entity, StartState
from mso_pandapower.simulation.rare.spells import FAILURE, PLANNED
from mso_pandapower.simulation.rare.targets import Boost, Member, Target

# A start that has more of a chance than this needs no boost.
COMMON_START = 0.3
# A start in old age that has less of a chance than this gets none.
LEAST_OLD_START = 1e-3


class BoostTables(NamedTuple):
    targets: Table[TargetState]
    members: Table[MemberState]
    entities: Table[Entity]  # The blueprint's, with each linked to its members.


def boost_tables(boost: Boost, blueprint: Blueprint) -> BoostTables:
    # A target's store is a member too, the last, since a delivery changes the stage.
    counts = [len(target.members) + (0 if target.store == NONE else 1) for target in boost.targets]
    targets = _target_table(boost.targets)
    first_members, end_members = row_ranges(counts)
    targets[TargetState.first_member] = first_members
    targets[TargetState.end_member] = end_members

    members = new_table(
        MemberState, sum(counts), {MemberState.target: np.repeat(np.arange(len(counts)), counts)}
    )
    members[MemberState.mode] = members[MemberState.purpose] = members[MemberState.partner] = NONE
    for target, first, end in zip(boost.targets, first_members, end_members, strict=True):
        _fill_members(members[first:end], target, blueprint)

    entities = blueprint.entities.copy()
    first_of_entity = entities[Entity.first_member]
    for index, entity in enumerate(members[MemberState.entity].tolist()):
        members[MemberState.next_of_entity][index] = first_of_entity[entity]
        first_of_entity[entity] = index
    return BoostTables(targets, members, entities)


def _target_table(targets: tuple[Target, ...]) -> Table[TargetState]:
    table = new_table(TargetState, len(targets))
    table[TargetState.share] = [each.share for each in targets]
    table[TargetState.cumulative_share] = np.cumsum(table[TargetState.share])
    table[TargetState.depth] = [each.depth for each in targets]
    table[TargetState.queue_depth] = [each.queue_depth for each in targets]
    table[TargetState.needs_draw] = [each.needs_draw for each in targets]
    table[TargetState.early_pace] = [each.early_pace for each in targets]
    table[TargetState.store] = [each.store for each in targets]
    table[TargetState.orders] = [each.orders for each in targets]
    table[TargetState.on_order] = [each.on_order for each in targets]
    table[TargetState.lead_time] = [each.lead_time for each in targets]
    table[TargetState.long_lead] = [each.long_lead for each in targets]
    return table


def _fill_members(rows: Table[MemberState], target: Target, blueprint: Blueprint) -> None:
    partner = NONE
    for row, member in zip(rows, target.members, strict=False):
        row.entity = entity = _entity_of(member, blueprint)
        row.counts = member.counts
        row.completes = member.completes
        if member.cause == FAILURE:
            _fill_failure(row, member, blueprint.entities[entity], blueprint.starts)
            if member.component in blueprint.inspected:
                _leave_clock_alone(row)
        if member.counts == PLANNED_OUTAGE:
            partner = entity
    rows[MemberState.partner][rows[MemberState.aim_boost] != 0] = partner
    if target.store != NONE:
        rows[-1].entity = blueprint.stores[target.store].entity


def _entity_of(member: Member, blueprint: Blueprint) -> int:
    if member.cause == PLANNED:
        return blueprint.first_planned + blueprint.planned.index(member.component)
    return blueprint.first_component + member.component


def _leave_clock_alone(row: MemberState) -> None:
    """An inspection looks ahead at the failure clock, and the weights hold only if nothing does."""
    row.first_boost = row.aim_boost = 0.0
    row.scale = row.holder_scale = np.inf


def _fill_failure(row: MemberState, member: Member, entity: Entity, all_starts: Table[StartState]) -> None:
    row.mode = entity.first_mode + member.mode
    row.first_boost = member.first_boost
    row.scale = member.scale
    row.holder_scale = member.holder_scale
    row.usual_rate = member.usual_rate
    row.aim_boost = member.aim_boost
    row.aim_hours = member.aim_hours
    row.purpose = member.purpose
    row.chance = member.chance
    row.boosted_chance = member.boosted_chance

    starts = all_starts[entity.first_start : entity.end_start]
    # The uniform number picks start n between edges n and n + 1.
    edges = np.r_[0.0, starts[StartState.cumulative_chance]]
    down = np.flatnonzero((starts[StartState.job] == CM) & (starts[StartState.mode] == member.mode))
    if len(down):
        below, above = edges[down[0]], edges[down[-1] + 1]
        row.down_from = below
        row.down_chance = above - below if above - below < COMMON_START else 0.0

    # Working starts come first, and by age unless repairs are imperfect.
    working = starts[starts[StartState.phase] == WORKING]
    ages, spans = working[StartState.age], working[StartState.span]
    if spans.any() and (np.diff(ages) > 0).all() and entity.given_age < 0:
        age_edges = np.r_[ages, ages[-1] + spans[-1]]
        below, above = np.interp([member.youngest, member.oldest], age_edges, edges[: len(age_edges)])
        row.old_from = below
        row.old_chance = above - below if LEAST_OLD_START < above - below < COMMON_START else 0.0
