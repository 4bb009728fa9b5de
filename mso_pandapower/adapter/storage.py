"""A storage unit's ratings, from its own keys and its row of the net."""

from typing import Any, NamedTuple

from mso_pandapower.adapter.columns import column
from mso_pandapower.model.storage import StorageUnit


class Ratings(NamedTuple):
    energy_mwh: float
    discharge_mw: float
    charge_mw: float
    charge_efficiency: float


def ratings_of(net: Any, unit: StorageUnit) -> Ratings:
    """The unit must have its index."""
    row = net.storage.loc[[unit.index]]

    def cell(name: str, default: float = 0.0) -> float:
        return float(column(row, name, default).iloc[0])

    discharge = unit.discharge_mw or -cell("min_p_mw")
    charge = (cell("max_p_mw") or discharge) if unit.charge_mw is None else unit.charge_mw
    return Ratings(cell("max_e_mwh") - cell("min_e_mwh"), discharge, charge, unit.charge_efficiency or 1.0)
