"""Solve a net by `runpp`, and hold its voltages and loadings against its limits."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

from mso_pandapower.adapter.columns import column
from mso_pandapower.adapter.working_copy import RATED
from mso_pandapower.common.quiet import quietly

# For a bus without limits of its own.
MIN_VM_PU, MAX_VM_PU = 0.9, 1.1
# What pandapower writes for the other buses once one has limits.
_NO_MIN_VM_PU, _NO_MAX_VM_PU = 0.0, 2.0
# A voltage that is held at its limit does not break it.
_ROUNDING = 1e-6


class Reading(NamedTuple):
    """The worst bus and branch are those furthest beyond their limits, or else nearest to them."""

    converged: bool
    within_limits: bool
    min_vm_pu: float = math.nan
    max_vm_pu: float = math.nan
    max_loading_percent: float = math.nan
    worst_bus: str = ""
    worst_branch: str = ""


NOT_CONVERGED = Reading(converged=False, within_limits=False)
BLACKOUT = Reading(converged=True, within_limits=True)


def solve(net: Any) -> Reading:
    """Of a net from `AcNets`, which gets the results."""
    if not (net.ext_grid.in_service.any() or (net.gen.in_service & net.gen.slack).any()):
        return BLACKOUT
    try:
        with quietly(), np.errstate(all="ignore"):
            if net.user_pf_options.get("algorithm") == "iwamoto_nr":
                net.user_pf_options["algorithm"] = "nr"  # The other prints a line at each step.
            # Compiling would take longer than all the states of a check.
            pp.runpp(net, numba=False)
    except Exception:  # It raises all kinds on data that the DC model has no need of.
        return NOT_CONVERGED
    voltage = net.res_bus.vm_pu.dropna()
    if not net.converged or not len(voltage) or not np.isfinite(voltage).all():
        return NOT_CONVERGED
    beyond = _beyond_voltage_limits(net.bus.loc[voltage.index], voltage)
    loading, share = _loadings(net)
    return Reading(
        converged=True,
        within_limits=bool(beyond.max() <= _ROUNDING and not (share > 1 + _ROUNDING).any()),
        min_vm_pu=float(voltage.min()),
        max_vm_pu=float(voltage.max()),
        max_loading_percent=float(loading.max()),
        worst_bus=f"bus {beyond.idxmax()}",
        worst_branch="{} {}".format(*share.idxmax()) if len(share) else "",
    )


def _beyond_voltage_limits(buses: pd.DataFrame, voltage: pd.Series) -> pd.Series:
    """In per unit, and negative within them."""
    lowest, highest = column(buses, "min_vm_pu"), column(buses, "max_vm_pu")
    lowest = lowest.where(lowest > _NO_MIN_VM_PU, MIN_VM_PU)
    highest = highest.where(highest.notna() & (highest != _NO_MAX_VM_PU), MAX_VM_PU)
    beyond = np.maximum(lowest - voltage, voltage - highest)
    # A bus that is held at its limit, as a slack's often is, would hide the one that matters.
    return beyond.mask(beyond.abs() <= _ROUNDING, -np.inf)


def _loadings(net: Any) -> tuple[pd.Series, pd.Series]:
    """By table and row, for the live branches: the loading in percent, and as a share of any limit."""
    loading = pd.concat({key: net[f"res_{key}"].loading_percent.astype(float) for key in RATED})
    limit = pd.concat({key: net[key].max_loading_percent.astype(float) for key in RATED})
    return loading[np.isfinite(loading)], (loading / limit[limit > 0]).where(np.isfinite(loading)).dropna()
