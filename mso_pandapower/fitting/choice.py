"""Chooses the failure law, the effect of a repair and the repair time of one kind of asset."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mso_pandapower.fitting.laws import Family, Law, rounded
from mso_pandapower.fitting.likelihood import Fitted, Interval, Likelihood, count_interval, exponential
from mso_pandapower.fitting.records import Asset, Repair
from mso_pandapower.fitting.spells import Spells, are_replaced, as_new, as_old, of_repairs
from mso_pandapower.model.distributions import Distribution

AS_NEW = "as new"
AS_OLD = "as old"
# With fewer failures, a law of two parameters wins by chance, and with absurd shapes.
FEWEST_FOR_SHAPE = 5
# Laws whose AICs are this close fit equally well.
CLOSE_AIC = 2.0
FAMILIES: tuple[Family, ...] = ("weibull", "lognormal")


class Model(NamedTuple):
    family: Family
    # Empty for the exponential, whose failures do not depend on it.
    after_repair: str = ""


EXPONENTIAL = Model("exponential")


@dataclass
class KindFit:
    kind: str
    assets: Sequence[Asset]
    # Those of the chosen model. For the exponential they count from commissioning.
    spells: Spells
    # Each model that was tried. None if it had no maximum.
    tried: Mapping[Model, Fitted | None]
    model: Model
    # For 1 km, if the assets have lengths.
    law: Law
    scale_interval: Interval
    shape_interval: Interval

    @property
    def aics(self) -> dict[Model, float]:
        return _aics(self.tried)

    @property
    def is_per_km(self) -> bool:
        return self.assets[0].length_km is not None

    @property
    def counted_failures(self) -> float:
        return self.spells.failures or 0.5

    @property
    def rate_factors(self) -> Interval:
        """The 95% interval of a factor on the hazard, at the fitted shape."""
        low, high = count_interval(self.spells.failures)
        return low / self.counted_failures, high / self.counted_failures

    @property
    def repairs(self) -> list[Repair]:
        return [repair for asset in self.assets for repair in asset.repairs]


def fit_kind(kind: str, assets: Sequence[Asset], is_log: bool) -> KindFit:
    old = as_old(assets)
    spells = {EXPONENTIAL: old}
    if old.failures >= FEWEST_FOR_SHAPE and assets[0].has_age:
        spells |= _ageing_models(assets, old, is_log)
    tried, model = _choose(spells)
    best = tried[model]
    assert best
    if model == EXPONENTIAL:
        low, high = count_interval(old.failures)
        intervals = (old.exposure / high, old.exposure / low if low else math.inf), (math.nan, math.nan)
    else:
        intervals = Likelihood(model.family, spells[model]).intervals(best.law)
    return KindFit(kind, assets, spells[model], tried, model, best.law, *intervals)


def _ageing_models(assets: Sequence[Asset], old: Spells, is_log: bool) -> dict[Model, Spells]:
    if assets[0].length_km is not None:
        # A repair mends one spot of a line. And only a Weibull stays one when its hazard grows with length.
        return {Model("weibull", AS_OLD if is_log else AS_NEW): old}
    by_effect = {AS_NEW: as_new(assets) if is_log else old}
    if is_log and not are_replaced(assets):
        by_effect[AS_OLD] = old
    return {Model(family, effect): each for effect, each in by_effect.items() for family in FAMILIES}


def _aics(tried: Mapping[Model, Fitted | None]) -> dict[Model, float]:
    return {model: fitted.aic for model, fitted in tried.items() if fitted}


def _choose(spells: Mapping[Model, Spells]) -> tuple[dict[Model, Fitted | None], Model]:
    tried = {
        model: exponential(each) if model == EXPONENTIAL else Likelihood(model.family, each).fit()
        for model, each in spells.items()
    }
    aics = _aics(tried)
    best = min(aics, key=aics.__getitem__)
    return tried, EXPONENTIAL if aics[EXPONENTIAL] <= aics[best] + CLOSE_AIC else best


def fit_repairs(repairs: Sequence[Repair]) -> Distribution | None:
    """None unless some finished repair took time."""
    spells = of_repairs(repairs)
    finished = spells.exit[spells.failed]
    if not finished.any():
        return None
    models = {EXPONENTIAL: spells}
    # A time of 0 has no logarithm. The exponential still has the right mean.
    if len(finished) >= FEWEST_FOR_SHAPE and finished.all():
        if np.ptp(finished) < 0.02 * finished.mean() and spells.exit.max() == finished.max():
            return Distribution("Const", (rounded(finished.mean()),))
        models |= {Model(family): spells for family in FAMILIES}
    tried, model = _choose(models)
    best = tried[model]
    assert best
    return best.law.as_time()
