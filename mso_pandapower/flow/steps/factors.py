"""The factor on each load and source of a network, in each step."""

from functools import cached_property

import numpy as np

from mso_pandapower.formulation.graph import GraphNetwork
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.study import Study


class Factors:
    """`table` has a row for each step, and then the reference row.

    A load's factor is a share of its own peak. A storage unit has a column of zeros.
    """

    def __init__(self, study: Study, network: Grid | GraphNetwork) -> None:
        steps, loads = study.steps, network.loads
        self.step_hours, self.rows = steps.step_hours, len(steps.factors)
        self._peaks = loads.demand
        of_loads, self.of_load = np.unique(study.columns_of(loads.keys), return_inverse=True)
        uses = study.series.uses if study.series else {}
        profiled = np.array([key in uses for key in network.source_keys], bool)
        columns = np.array([uses[key] for key in network.source_keys if key in uses], int)
        of_sources, places = np.unique(columns, return_inverse=True)

        demand, supply = steps.factors[:, of_loads], steps.factors[:, of_sources]
        by_step = np.c_[
            demand / study.peak_factors[of_loads], supply, np.ones(self.rows), np.zeros(self.rows)
        ]
        reference = np.r_[np.ones(len(of_loads)), supply.min(axis=0), 1.0, 0.0]
        self.table = np.ascontiguousarray(np.vstack([by_step, reference]))
        self.ones = self.table.shape[1] - 2
        self.is_storage = np.array([table == "storage" for table, _ in network.source_keys], bool)
        self.of_source = self.ones + self.is_storage.astype(int)
        self.of_source[profiled] = len(of_loads) + places

    def loads_in(self, rows: np.ndarray | int) -> np.ndarray:
        return self.table[rows][..., self.of_load]

    def sources_in(self, rows: np.ndarray | int, is_helped: bool = False) -> np.ndarray:
        """With `is_helped`, storage gives all that it can."""
        return self.table[rows][..., np.where(self.is_storage & is_helped, self.ones, self.of_source)]

    @cached_property
    def demand(self) -> np.ndarray:
        """Of all loads in each step, in MW."""
        return self.table[:-1] @ np.bincount(self.of_load, self._peaks, self.table.shape[1])
