"""Where each counter of `kernel.counters` stands in the tally of a given study, or in its details."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mso_pandapower.model.study import Study
from mso_pandapower.model.years import year_edges
from mso_pandapower.simulation.kernel.codes import IN_WEATHER
from mso_pandapower.simulation.kernel.counters import (
    OF_ASSET,
    OF_BLAME,
    OF_CALENDAR,
    OF_CAUSE,
    OF_COMPONENT,
    OF_CUSTOMERS,
    OF_GROUP,
    OF_INSPECTOR,
    OF_LOAD,
    OF_SECTOR,
    OF_STORE,
    OF_SYSTEM,
    OF_WEATHER,
    OF_YEAR,
    Counters,
)


def _first_slots(sizes: Iterable[tuple[Counters, int]]) -> tuple[list[np.ndarray], int]:
    """For each kind of owner in turn and their number, the first slot of each. Also the count of slots."""
    firsts, count = [], 0
    for counters, owners in sizes:
        firsts.append(count + counters.size * np.arange(owners))
        count += counters.size * owners
    return firsts, count


def _by_name(counters: Counters, first_slots: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    return {
        prefix + name: np.add.outer(first_slots, places).ravel() for name, places in counters.places.items()
    }


class Slots:
    """The first slot of each component, group, store, kind of weather, sector, inspector, year and asset."""

    def __init__(self, study: Study) -> None:
        self._owners = {
            "system": (OF_SYSTEM, 1),
            "components": (OF_COMPONENT, len(study.components)),
            # A last, unpaid group does the jobs of components that name none.
            "groups": (OF_GROUP, len(study.groups) + 1),
            "stores": (OF_STORE, len(study.stores)),
            "weather": (OF_WEATHER, len(study.weather)),
            # Likewise a last sector has the loads that name none.
            "sectors": (OF_SECTOR, len(study.sectors) + 1 if study.sectors else 0),
            "inspectors": (OF_INSPECTOR, len(study.inspected)),
            "calendar": (OF_CALENDAR, int(study.is_stepwise)),
        }
        self._firsts, self.count = _first_slots(self._owners.values())
        _, self.components, self.groups, self.stores, self.weather, self.sectors = self._firsts[:-2]
        self.inspectors, self.calendar = self._firsts[-2:]
        # With accounts by year, a counter's present value lies so many slots after it. Else this is 0.
        self.present = self.count if study.keeps_years else 0
        years = len(year_edges(study.options.hours)) - 1 if study.keeps_years else 0
        self.of_asset = Counters(OF_ASSET)
        self.of_asset.add("spend_by_year", length=years)
        assets = len(study.components) if study.keeps_assets else 0
        firsts, count = _first_slots([(OF_YEAR, years), (self.of_asset, assets)])
        self.years, self.assets = (each + self.count + self.present for each in firsts)
        self.count += self.present + count

    def by_name(self) -> dict[str, np.ndarray]:
        """The slots of each counter, under a name such as "components/failures"."""
        named: dict[str, np.ndarray] = {}
        for (owner, (counters, _)), first_slots in zip(self._owners.items(), self._firsts, strict=True):
            named |= _by_name(counters, first_slots, f"{owner}/")
        if self.present:
            named |= {f"present/{name}": slots + self.present for name, slots in named.items()}
            named |= _by_name(OF_YEAR, self.years, "years/") | _by_name(self.of_asset, self.assets, "assets/")
        return named


class DetailSlots:
    """The same for the details: the first slot of each cause, load and component."""

    def __init__(self, study: Study, loads: int) -> None:
        self._owners = {
            OF_CUSTOMERS: 1,
            OF_CAUSE: IN_WEATHER + len(study.weather),
            OF_LOAD: loads,
            OF_BLAME: len(study.components),
        }
        self._firsts, self.count = _first_slots(self._owners.items())
        _, self.causes, self.loads, self.components = self._firsts

    def by_name(self) -> dict[str, np.ndarray]:
        named: dict[str, np.ndarray] = {}
        for counters, first_slots in zip(self._owners, self._firsts, strict=True):
            named |= _by_name(counters, first_slots)
        return named


class Pool(NamedTuple):
    """A weighted sum of slots that is kept for each history, not only as a mean over histories."""

    slots: tuple[int, ...]
    weights: tuple[float, ...]
    # The money for one unit of the sum.
    price: float = 0.0


def prices_by_slot(study: Study, pools: Iterable[Pool]) -> np.ndarray:
    """For the accounts by year, and empty without them. A counter has the price of its present value."""
    present = Slots(study).present
    prices = np.zeros(present)
    for pool in pools if present else ():
        np.add.at(prices, np.array(pool.slots, int) % present, pool.price * np.array(pool.weights))
    return prices
