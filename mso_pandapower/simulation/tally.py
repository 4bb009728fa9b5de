"""Where each counter of `kernel.counters` stands in the tally of a given study."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.counters import (
    COMPONENT_SLOTS,
    GROUP_SLOTS,
    OF_COMPONENT,
    OF_GROUP,
    OF_STORE,
    OF_SYSTEM,
    STORE_SLOTS,
    SYSTEM_SLOTS,
)


class Slots:
    """The first slot of each component, group and store, and the `count` of all slots."""

    def __init__(self, study: Study) -> None:
        components = len(study.components)
        # A last, unpaid group does the jobs of components that name none.
        groups = len(study.groups) + 1
        stores = len(study.stores)
        first_group = SYSTEM_SLOTS + components * COMPONENT_SLOTS
        first_store = first_group + groups * GROUP_SLOTS
        self.components = SYSTEM_SLOTS + COMPONENT_SLOTS * np.arange(components)
        self.groups = first_group + GROUP_SLOTS * np.arange(groups)
        self.stores = first_store + STORE_SLOTS * np.arange(stores)
        self.count = first_store + stores * STORE_SLOTS

    def by_name(self) -> dict[str, np.ndarray]:
        """The slots of each counter, under a name such as "components/failures"."""
        owners = (
            ("system", OF_SYSTEM, np.zeros(1, int)),
            ("components", OF_COMPONENT, self.components),
            ("groups", OF_GROUP, self.groups),
            ("stores", OF_STORE, self.stores),
        )
        return {
            f"{owner}/{name}": np.add.outer(first_slots, places).ravel()
            for owner, counters, first_slots in owners
            for name, places in counters.places.items()
        }


class Pool(NamedTuple):
    """A weighted sum of slots that is kept for each history, not only as a mean over histories."""

    slots: tuple[int, ...]
    weights: tuple[float, ...]
