"""A storage unit's ratings, from its own keys and its row of the net."""

import copy
import math
from typing import Any, NamedTuple

from mso_pandapower.adapter.columns import column, unreadable
from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.network import Storage
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.study import Study

# pandapower's stand-in for no limit.
_UNLIMITED = 1e9
_NUMBERS = ("max_e_mwh", "min_e_mwh", "min_p_mw", "max_p_mw", "sn_mva", "efficiency_percent", "grid_forming")


class Ratings(NamedTuple):
    energy_mwh: float
    discharge_mw: float
    charge_mw: float
    charge_efficiency: float


def ratings_of(net: Any, unit: StorageUnit) -> Ratings:
    """The unit must have its index. In pandapower, storage has a load's sign: it discharges below 0."""
    row = net.storage.loc[[unit.index]]
    where = ", ".join(filter(None, [unit.origin, f"net.storage, row {unit.index}"]))
    problems = [
        f"{where}, {name}: {text!r} is not a number. Correct it, or clear it."
        for name in _NUMBERS
        for text in unreadable(row, name).values()
    ]
    if problems:
        raise InputError(*problems)
    numbers = {name: float(column(row, name).iloc[0]) for name in _NUMBERS}
    cells = {name: number for name, number in numbers.items() if abs(number) < _UNLIMITED}

    energy = cells.get("max_e_mwh", math.nan) - cells.get("min_e_mwh", 0.0)
    if not energy > 0:
        problems.append(f"{where}, max_e_mwh: it can hold no energy. Give a finite value above min_e_mwh.")
    discharge = unit.discharge_mw or _discharge(cells)
    if discharge <= 0:
        problems.append(
            f"{where}, min_p_mw: gives it no power to discharge. Make it negative, like -5 for 5 MW, or give "
            "discharge_mw."
        )
    # SimBench's storage has a max_p_mw of 0, though it charges.
    own_charge = max(cells.get("max_p_mw", 0.0), 0.0) or discharge
    # SimBench has a fraction in this column.
    given = cells.get("efficiency_percent", 1.0)
    efficiency = unit.charge_efficiency or (given / 100 if given > 1 else given)
    if not 0 < efficiency <= 1:
        problems.append(
            f"{where}, efficiency_percent: {given:g} is out of range. Make it more than 0 and at most 100, "
            "or give charge_efficiency."
        )
    if problems:
        raise InputError(*problems)
    return Ratings(energy, discharge, own_charge if unit.charge_mw is None else unit.charge_mw, efficiency)


def _discharge(cells: dict[str, float]) -> float:
    if "min_p_mw" in cells:
        return -cells["min_p_mw"]
    return next((cells[name] for name in ("sn_mva", "max_p_mw") if cells.get(name, 0.0) > 0), 0.0)


def storage_of(study: Study) -> tuple[Storage, ...]:
    if not study.storage_units:
        return ()
    net = study.network
    buses, forms = column(net.storage, "bus", -1), column(net.storage, "grid_forming", 0.0)
    return tuple(
        Storage(
            row=unit.index or 0,
            bus=int(buses[unit.index]),
            **ratings_of(net, unit)._asdict(),
            discharge_efficiency=unit.discharge_efficiency,
            initial_charge=unit.initial_charge,
            grid_forming=bool(forms[unit.index]) if unit.grid_forming is None else unit.grid_forming,
        )
        for unit in study.storage_units
    )


def with_idle_storage(study: Study) -> Any:
    """Its net, in which its units neither charge nor discharge, whatever their set points."""
    net = study.network
    if not study.storage_units:
        return net
    idle = copy.copy(net)
    is_unit = net.storage.index.isin([unit.index for unit in study.storage_units])
    idle["storage"] = net.storage.assign(p_mw=column(net.storage, "p_mw", 0.0).mask(is_unit, 0.0))
    return idle
