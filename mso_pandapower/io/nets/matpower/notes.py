"""What a case holds that would matter to a DC flow, and that the net does not honour."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mso_pandapower.common.errors import short_list
from mso_pandapower.io.nets.matpower.case import Case, is_version_1
from mso_pandapower.io.nets.matpower.columns import COLUMNS, ISOLATED, REFERENCE

# The entry of the net that keeps them, one to a line, so that they outlast `mso init`.
NOTES = "matpower_notes"

_UNUSED_FIELDS = {
    "if": "interface limits",
    "reserves": "reserve requirements",
    "A": "extra constraints",
    "user_constraints": "extra constraints",
    "softlims": "soft limits",
    **dict.fromkeys(("bus3p", "load3p", "gen3p"), "three-phase network"),
}


def notes_on(case: Case) -> Iterator[str]:
    yield from _on_buses(case)
    yield from _on_generators(case)
    yield from _on_branches(case)
    yield from _on_dclines(case.dcline[case.dcline.on])
    filled = [name for name, value in case.fields.items() if 0 not in getattr(value, "shape", ())]
    given = {name.split(".")[0] for name in filled}
    if unused := [f"{name} ({meaning})" for name, meaning in _UNUSED_FIELDS.items() if name in given]:
        yield f"these fields are left out: {short_list(unused)}."


def _rows(table: str, which: pd.Series) -> str:
    return f"{table} row {short_list(which.index[which], 4)}"


def _buses(rows: pd.DataFrame) -> str:
    return f"bus {short_list(rows.BUS_I.astype(int), 4)}"


def _on_buses(case: Case) -> Iterator[str]:
    isolated = case.bus.BUS_TYPE == ISOLATED
    rows = case.bus[isolated & (case.bus.PD > 0)]
    if not rows.empty:
        yield f"the {rows.PD.sum():g} MW at {_buses(rows)} are not demand, since BUS_TYPE 4 means isolated."
    rows = case.bus[~isolated & (case.bus.GS != 0)]
    if not rows.empty:
        yield (
            f"the shunt conductance Gs at {_buses(rows)} ({rows.GS.sum():g} MW) is not demand. To count it, "
            "add it to Pd."
        )
    is_reference = case.bus.BUS_TYPE == REFERENCE
    if is_reference.sum() > 1:
        references = case.bus.assign(island=_islands(case))[is_reference]
        rows = references[references.island.duplicated(keep=False)]
        if not rows.empty:
            yield (
                f"{_buses(rows)} are reference buses of one island. MATPOWER holds each at its angle Va; "
                "here the angles are free."
            )


def _islands(case: Case) -> np.ndarray:
    """The number of each bus's island."""
    branches = case.branch[case.branch.on]
    buses = pd.Index(case.bus.BUS_I)
    ends = buses.get_indexer(branches.F_BUS), buses.get_indexer(branches.T_BUS)
    graph = coo_array((np.ones(len(branches)), ends), shape=(len(buses), len(buses)))
    _, islands = connected_components(graph)
    return islands


def _on_generators(case: Case) -> Iterator[str]:
    gen = case.gen[case.gen.on]
    if gen.is_load.any() and case.has_only_dispatchable_loads():
        yield (
            f"no bus has a Pd, so the dispatchable loads in {_rows('gen', gen.is_load)} are "
            "the demand, at -PMIN."
        )
    elif gen.is_load.any():
        yield (
            f"the dispatchable loads in {_rows('gen', gen.is_load)} are demand only for what they must take "
            "(-PMAX). To count all of it (-PMIN), add it to Pd."
        )
    must_run = (gen.PMIN > 0) & (gen.PMAX > 0)
    if must_run.any():
        yield f"PMIN is not enforced in {_rows('gen', must_run)}: a unit can run anywhere from 0 to PMAX."
    draws_power = (gen.PMIN < 0) & (gen.PMAX > 0)
    if draws_power.any():
        yield f"PMIN is below 0 in {_rows('gen', draws_power)}, but here a unit never draws power."
    ramps = gen[["RAMP_AGC", "RAMP_10", "RAMP_30"]]
    has_ramp = ((ramps > 0) & (ramps < np.inf)).any(axis=1)
    if has_ramp.any():
        yield f"the ramp rates (RAMP_AGC, RAMP_10, RAMP_30) in {_rows('gen', has_ramp)} are not used."


def _on_branches(case: Case) -> Iterator[str]:
    branch = case.branch
    backward, forward = case.flow_limits()
    is_one_sided = branch.on & (~np.isclose(backward, forward, rtol=1e-9, atol=0) | (forward <= 0))
    if is_one_sided.any():
        yield (
            f"the angle limits (ANGMIN, ANGMAX) in {_rows('branch', is_one_sided)} allow more flow one way "
            "than the other. The wider limit is used both ways."
        )
    # Results would make the table wider, so these columns were meant as limits.
    raw = np.atleast_2d(case.fields["branch"])
    if is_version_1(case.fields) and raw.shape[1] == len(COLUMNS["branch"]):
        limits = np.abs(raw[:, -2:])
        if np.any((limits > 0) & (limits < 360)):
            yield "version 1 has no angle limits (ANGMIN, ANGMAX). To use them, set mpc.version = '2'."
    others = branch[["RATE_B", "RATE_C"]]
    has_other_ratings = branch.on & ((others > 0) & others.ne(branch.RATE_A, axis=0)).any(axis=1)
    if has_other_ratings.any():
        yield (
            f"RATE_B and RATE_C in {_rows('branch', has_other_ratings)} are not used: RATE_A "
            "holds during outages too."
        )
    has_odd_status = branch.on & (branch.BR_STATUS != 1)
    if has_odd_status.any():
        yield (
            f"BR_STATUS is neither 0 nor 1 in {_rows('branch', has_odd_status)}, and "
            "is read as 1, in service."
        )


def _on_dclines(dcline: pd.DataFrame) -> Iterator[str]:
    loses_backward = (dcline.PMIN < 0) & (dcline.LOSS1 > 0)
    if loses_backward.any():
        yield (
            f"LOSS1 in {_rows('dcline', loses_backward)} is a loss in both directions. MATPOWER's formula "
            "would make it a gain when the flow is backward."
        )
    for column in ("LOSS0", "LOSS1"):
        is_negative = dcline[column] < 0
        if is_negative.any():
            yield f"{column} is below 0 in {_rows('dcline', is_negative)}, and is read as no loss."
