"""Branch data from pandapower's own DC model. Every use of its private parts is in this file."""

import copy
from functools import cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.idx_brch import BR_X, RATE_A, SHIFT, TAP

from ..model.errors import InputError
from ..model.quiet import quietly

RATED = ("line", "trafo", "trafo3w")
BRANCH_TABLES = (*RATED, "impedance", "switch")


@cache
def _empty_net() -> Any:
    """Copying it takes a tenth of the time of making one."""
    return pp.create_empty_network(add_stdtypes=False)


def _empty_like(net: Any) -> Any:
    empty = copy.deepcopy(_empty_net())
    empty.update(name=net.get("name", ""), f_hz=net.f_hz, sn_mva=net.sn_mva)
    return empty


def working_copy(net: Any) -> Any:
    """The net's tables on a fresh net: no results, no objects, and the columns that this pandapower needs."""
    fresh = _empty_like(net)
    for key, table in net.items():
        if (
            isinstance(table, pd.DataFrame)
            and not key.startswith(("res_", "_", "mso_"))
            and key != "controller"
        ):
            missing = fresh[key].columns.difference(table.columns) if key in fresh else ()
            blanks: dict[str, Any] = {
                name: False if fresh[key][name].dtype == bool else np.nan for name in missing
            }
            if "tap_changer_type" in blanks:  # pandapower 2 had a flag for it, and a blank would mean no tap.
                ideal = table.get("tap_phase_shifter", pd.Series(False, table.index)).isin([True])
                blanks["tap_changer_type"] = np.where(ideal, "Ideal", "Ratio").astype(object)
            fresh[key] = table.assign(**blanks)
    fresh["std_types"] = copy.deepcopy(net.std_types)
    for key in RATED:
        table = fresh[key]
        table["max_loading_percent"] = table.get(
            "max_loading_percent", pd.Series(np.nan, table.index)
        ).fillna(100.0)
    # MATPOWER files may give no voltages. Per-unit values come out the same at any.
    fresh.bus["vn_kv"] = fresh.bus.vn_kv.where(fresh.bus.vn_kv > 0, 1.0)
    fresh.line["max_i_ka"] = fresh.line.max_i_ka.replace(np.inf, np.nan).fillna(0.0)
    return fresh


def branch_data(net: Any, rows: dict[str, pd.Index]) -> dict[str, np.ndarray]:
    """For these rows of a working copy's tables: reactance (pu), shift (rad) and rating (MW, 0 for none).

    A trafo3w has three branches: all the hv ones come first, then the mv, then the lv.
    """
    bare = _empty_like(net)
    for key in net:
        if "characteristic" in key:
            bare[key] = net[key]
    bare.bus = net.bus.assign(in_service=True)
    for key in BRANCH_TABLES:
        bare[key] = net[key].loc[rows[key]].assign(in_service=True)
    bare.switch["closed"] = True
    limits = {"min_p_mw": 0, "max_p_mw": 1, "min_q_mvar": 0, "max_q_mvar": 0}
    try:
        with quietly(), np.errstate(all="ignore"):
            pp.create_ext_grid(bare, bare.bus.index[0], **limits)
            to_ppc(bare, init="flat", mode="opf", check_connectivity=False, calculate_voltage_angles=True)
    except Exception as failure:  # pandapower raises anything from UserWarning to KeyError on bad data.
        raise InputError(
            f"net: pandapower cannot build its DC model ({type(failure).__name__}: {failure}). "
            "Run pandapower.diagnostic(net) and correct what it finds."
        ) from failure
    branch, ranges = bare._ppc["branch"].real, bare._pd2ppc_lookups["branch"]
    data = {}
    for key in BRANCH_TABLES:
        part = branch[slice(*ranges.get(key, (0, 0)))]
        assert len(part) == len(rows[key]) * (3 if key == "trafo3w" else 1), (
            f"pandapower lays out {key} otherwise"
        )
        ratio = np.where(part[:, TAP] == 0, 1.0, part[:, TAP])
        data[key] = np.c_[part[:, BR_X] * ratio, np.radians(part[:, SHIFT]), part[:, RATE_A]]
    return data
