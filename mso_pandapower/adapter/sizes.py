"""What a study with time series or storage adds to its net: the sizes of rows, and the storage units."""

import copy
from typing import Any

import numpy as np

from mso_pandapower.adapter.columns import column
from mso_pandapower.adapter.storage import ratings_of
from mso_pandapower.formulation.network import Storage
from mso_pandapower.model.study import Study


def sized_net(study: Study) -> Any:
    """Each row that follows a time series has the size that the factors refer to, at its own power factor.

    It shares all its other tables with the study's.
    """
    uses = study.series.uses if study.series else {}
    sizes = {key: use.size for key, use in uses.items() if use.size is not None}
    net = copy.copy(study.network) if sizes else study.network
    for element in {element for element, _ in sizes}:
        table = net[element] = net[element].copy()
        rows = [row for own, row in sizes if own == element]
        new = np.array([sizes[element, row] for row in rows])
        old = column(table, "p_mw", 0.0)[rows].to_numpy()
        if "q_mvar" in table:
            ratio = np.divide(new, np.abs(old), out=np.ones(len(new)), where=old != 0)
            table.loc[rows, "q_mvar"] = column(table, "q_mvar", 0.0)[rows] * ratio
        for name, values in {"p_mw": new, "max_p_mw": new, "scaling": 1.0}.items():
            table[name] = column(table, name, 1.0 if name == "scaling" else np.nan)
            table.loc[rows, name] = values
    return net


def storage_of(study: Study) -> tuple[Storage, ...]:
    net = study.network
    buses = column(net.storage, "bus", -1) if study.storage_units else {}
    return tuple(
        Storage(
            row=unit.index or 0,
            bus=int(buses[unit.index]),
            **ratings_of(net, unit)._asdict(),
            discharge_efficiency=unit.discharge_efficiency,
            initial_charge=unit.initial_charge,
            grid_forming=unit.grid_forming,
        )
        for unit in study.storage_units
    )


def with_idle_storage(net: Any, study: Study) -> Any:
    """The study's units neither charge nor discharge, whatever their set points."""
    if not study.storage_units:
        return net
    idle = copy.copy(net)
    is_unit = net.storage.index.isin([unit.index for unit in study.storage_units])
    idle["storage"] = net.storage.assign(p_mw=column(net.storage, "p_mw", 0.0).mask(is_unit, 0.0))
    return idle
