"""What all the results of one run have in common."""

import platform
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np

from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.analysis.thin_sampling import SamplingMonitor
from mso_pandapower.flow.cross_check import Check
from mso_pandapower.formulation.network import Loads
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.rare.targets import PLAIN, Boost
from mso_pandapower.wording import amounts
from mso_pandapower.wording.records import RunFigures

LIBRARIES = ("mso-pandapower", "pandapower", "numpy", "scipy", "numba", "highspy")


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions


@dataclass(eq=False, repr=False)
class Context:
    study: Study
    seed: int
    solver: str
    loads: Loads
    # Factors on the study's prices.
    prices: dict[str, float] = field(default_factory=dict)
    check: Check | None = None
    notes: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=library_versions)
    # The options of `mso optimize` by which the search was narrowed.
    narrowing: list[str] = field(default_factory=list)
    boost: Boost = PLAIN
    # Whether an outage that matters was seen too seldom.
    is_thin: bool = False
    # The energy by which unseen outages may set back the winner of a search, and any other plan.
    energy_at_stake: tuple[float, ...] = (0.0, 0.0)
    # The pairs of outages that there was no time to try for shedding.
    untried: int = 0
    # It is set only while the run lasts.
    monitor: SamplingMonitor | None = None

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.study, self.prices)

    @cached_property
    def total_load(self) -> Profile:
        """The demand of all loads together from hour 0 on, in MW."""
        study, loads = self.study, self.loads
        if not study.is_stepwise:
            return replace(study.mission_profile, scale=loads.total * study.mission_profile.relative)
        factors = study.steps.factors
        sizes = np.bincount(
            study.columns_of(loads.keys), loads.demand / study.peaks_of(loads.keys), factors.shape[1]
        )
        return Profile(factors @ sizes, study.steps.step_hours)

    def energy_asked_until(self, hours: np.ndarray) -> np.ndarray:
        """From hour 0."""
        if not self.study.is_stepwise:
            return self.loads.total * self.study.mission_profile.peak_hours_until(hours)
        return self.total_load.peak * self.total_load.peak_hours_until(hours)

    @property
    def energy_unit(self) -> str:
        return amounts.energy_unit(self.study)

    @property
    def power_unit(self) -> str:
        return amounts.power_unit(self.study)

    def figures(self) -> RunFigures:
        return RunFigures(
            seed=self.seed,
            solver=self.solver,
            price_factors=self.prices,
            check=self.check,
            boosted_outages=[target.name for target in self.boost.targets],
            untried_pairs=self.untried,
            is_thin=self.is_thin,
        )

    def to_dict(self) -> dict[str, Any]:
        """The part of `--json` that is about the run as a whole."""
        return {
            "hours": self.study.options.hours,
            "seed": self.seed,
            "check": asdict(self.check) if self.check else None,
            "sampling": {
                "boosted": [{"outage": target.name, "share": target.share} for target in self.boost.targets],
                "thin": self.is_thin,
                "untried": self.untried,
            },
        }
