"""The calls into pandapower's solver: for the branch data of its DC model (its "ppc"), and for `rundcopp`.

Its private parts are used only here and in `sparse_opf`.
"""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.idx_brch import BR_X, RATE_A, SHIFT, TAP

from mso_pandapower.adapter.sparse_opf import sparse_constraints
from mso_pandapower.adapter.working_copy import RATED, empty_like
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.quiet import quietly

BRANCH_TABLES = (*RATED, "impedance", "switch")
DATA_COLUMNS = ("reactance", "shift", "rating")
# That of the power flow. `rundcopp` has another default, and would give a z_ohm twice the reactance.
SWITCH_RX_RATIO = 2
# In branches.
LARGE_NET = 5000


def branch_data(net: Any, rows: dict[str, pd.Index]) -> dict[str, np.ndarray]:
    """For these rows of a working copy's tables: reactance (pu), shift (rad) and rating (MW, 0 for none).

    A trafo3w has three branches: all the hv ones come first, then the mv, then the lv.
    """
    bare = _with_dc_model(net, rows)
    matrix = bare._ppc["branch"].real
    ranges = bare._pd2ppc_lookups["branch"]
    data = {}
    for table in BRANCH_TABLES:
        first, end = ranges.get(table, (0, 0))
        own = matrix[first:end]
        branches_a_row = 3 if table == "trafo3w" else 1
        assert len(own) == len(rows[table]) * branches_a_row, f"pandapower lays out {table} otherwise"
        ratio = np.where(own[:, TAP] == 0, 1.0, own[:, TAP])
        data[table] = np.c_[own[:, BR_X] * ratio, np.radians(own[:, SHIFT]), own[:, RATE_A]]
    data["impedance"][:, DATA_COLUMNS.index("rating")] = bare.impedance.rating_mva
    return data


def _with_dc_model(net: Any, rows: dict[str, pd.Index]) -> Any:
    """A net of the buses and these branches alone, all in service, for which pandapower has built its ppc."""
    bare = empty_like(net)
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
            options = {"calculate_voltage_angles": True, "switch_rx_ratio": SWITCH_RX_RATIO}
            to_ppc(bare, init="flat", mode="opf", check_connectivity=False, **options)
    except Exception as failure:  # pandapower raises anything from UserWarning to KeyError on bad data.
        raise InputError(
            f"net: pandapower cannot build its DC model ({type(failure).__name__}: {failure}). "
            "Run pandapower.diagnostic(net) and correct what it finds."
        ) from failure
    return bare


def run_dc_opf(net: Any, tolerance: float) -> None:
    branches = sum(int(net[key].in_service.sum()) for key in (*RATED, "impedance"))
    # On a meshed net the usual order of factoring is the faster one.
    is_large_and_radial = LARGE_NET < branches < 1.02 * len(net.bus)
    with quietly(), sparse_constraints(is_large_and_radial):
        tolerances = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL"), tolerance)
        pp.rundcopp(net, switch_rx_ratio=SWITCH_RX_RATIO, **tolerances)
