"""A boost as the event loop's arrays, for one blueprint."""

import numpy as np

from mso_pandapower.compiling.decorators import Records, records
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.codes import CM, NONE, PLANNED_OUTAGE, WORKING
from mso_pandapower.simulation.kernel.layout import MEMBER, TARGET
from mso_pandapower.simulation.rare.spells import FAILURE, PLANNED
from mso_pandapower.simulation.rare.targets import Boost, Member, Target

# A start that has more of a chance than this needs no boost.
COMMON_START = 0.3


def target_tables(boost: Boost, blueprint: Blueprint) -> tuple[Records, Records, Records]:
    """The targets, their members, and the blueprint's units with each linked to its members."""
    units, rows, ends = blueprint.units.copy(), [], [0]
    for t, target in enumerate(boost.targets):
        own = [{"target": t, **_member_row(member, blueprint)} for member in target.members]
        partner = next((row["unit"] for row in reversed(own) if row["counts"] == PLANNED_OUTAGE), NONE)
        rows += [row | {"partner": partner} if row.get("aim_boost") else row for row in own]
        if target.store != NONE:  # A delivery changes the stage too.
            rows.append({"target": t, "unit": blueprint.stores[target.store]["unit"]})
        ends.append(len(rows))
    members = records(MEMBER, len(rows), mode=NONE, purpose=NONE, partner=NONE)
    for place, row in enumerate(rows):
        for name, value in row.items():
            members[place][name] = value
        members[place]["next_of_unit"] = units[row["unit"]]["first_member"]
        units[row["unit"]]["first_member"] = place
    names = set(Target._fields).intersection(TARGET.names or ())
    columns = {name: [getattr(target, name) for target in boost.targets] for name in names}
    places = {"first_member": ends[:-1], "last_member": ends[1:], "reached": np.cumsum(columns["share"])}
    return records(TARGET, len(boost.targets), **columns, **places), members, units


def _member_row(member: Member, blueprint: Blueprint) -> dict[str, float]:
    if member.cause == PLANNED:
        unit = blueprint.first_planned + blueprint.planned.index(member.component)
        return {"unit": unit, "counts": member.counts, "completes": member.completes}
    unit = blueprint.first_component + member.component
    if member.cause != FAILURE:
        return {"unit": unit, "counts": member.counts, "completes": member.completes}
    own = blueprint.units[unit]
    starts = blueprint.starts[own["first_start"] : own["last_start"]]
    reached = np.r_[0.0, starts["reached"]]
    rows = np.flatnonzero((starts["job"] == CM) & (starts["mode"] == member.mode))
    below, above = (reached[rows[0]], reached[rows[-1] + 1]) if len(rows) else (0.0, 0.0)
    row = {name: value for name, value in member._asdict().items() if name in (MEMBER.names or ())}
    row |= {"unit": unit, "mode": own["first_mode"] + member.mode}
    row |= {"start_below": below, "start_chance": above - below if above - below < COMMON_START else 0.0}
    # Working rows come first, and by age unless repairs are imperfect.
    working = starts[starts["phase"] == WORKING]
    if (
        len(working)
        and working["span"].any()
        and (np.diff(working["age"]) > 0).all()
        and own["given_age"] < 0
    ):
        ages = np.r_[working["age"], working["age"][-1] + working["span"][-1]]
        below, above = np.interp([member.youngest, member.oldest], ages, reached[: len(ages)])
        row |= {
            "old_below": below,
            "old_chance": above - below if 1e-3 < above - below < COMMON_START else 0.0,
        }
    return row
