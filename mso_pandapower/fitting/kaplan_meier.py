"""Survival as the records show it, with no law assumed."""

from typing import NamedTuple

import numpy as np

from mso_pandapower.fitting.choice import EXPONENTIAL, KindFit
from mso_pandapower.fitting.laws import Law
from mso_pandapower.fitting.renewals import drawn_ages
from mso_pandapower.fitting.spells import Spells, as_new

# One failure among fewer would throw the whole curve that follows.
_FEWEST_AT_RISK = 10


class Comparison(NamedTuple):
    # The steps of the Kaplan-Meier curve, from its first age to its last.
    ages: np.ndarray
    survival: np.ndarray
    # For a line of the mean length, if the assets have lengths.
    law: Law
    km: float


def compare(fit: KindFit) -> Comparison:
    """The curve starts on the law, at the first age at which enough assets were watched."""
    spells = _with_known_ages(fit)
    km = float(np.mean([asset.length_km or 1 for asset in fit.assets]))
    law = fit.law.for_length(km)
    entries = np.sort(spells.entry)
    watched = np.searchsorted(entries, entries, "right") - np.searchsorted(np.sort(spells.exit), entries)
    first = entries[np.argmax(watched >= min(_FEWEST_AT_RISK, watched.max()))]
    ages, survival = kaplan_meier(spells.only(spells.exit >= first), km)
    start = np.exp(law.log_survival(np.array([first])))
    steps = start * np.r_[1, survival]
    return Comparison(np.r_[first, ages, spells.exit.max()], np.r_[steps, steps[-1]], law, km)


def _with_known_ages(fit: KindFit) -> Spells:
    spells = fit.spells
    if fit.model == EXPONENTIAL and spells.failures > len(fit.assets):
        # Where failures repeat, the times between them say more than the ages do.
        spells = as_new(fit.assets)
        return spells._replace(entry=np.zeros(len(spells.entry)), exit=spells.exit - spells.entry)
    if not spells.unsure.any():
        return spells
    # One likely age for each would blur the young with the old, and flatten the curve.
    entry, unsure = spells.entry.copy(), spells.only(spells.unsure)
    entry[spells.unsure] = drawn_ages(fit.law, unsure.entry, unsure.exit - unsure.entry, unsure.failed)
    return spells._replace(entry=entry, exit=entry + spells.exit - spells.entry)


def kaplan_meier(spells: Spells, km: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """The ages at which any failed, and the share that outlives each."""
    ages, failures = np.unique(spells.exit[spells.failed], return_counts=True)
    # One that fails at the age at which it enters was at risk then.
    entry = np.minimum(spells.entry, np.nextafter(spells.exit, -1))

    def at_risk(weights: np.ndarray) -> np.ndarray:
        return np.asarray(_sum_below(entry, weights, ages) - _sum_below(spells.exit, weights, ages))

    count = at_risk(np.ones(len(entry)))
    return ages, np.cumprod((1 - failures / count) ** (km * count / at_risk(spells.size)))


def _sum_below(values: np.ndarray, weights: np.ndarray, limits: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    return np.asarray(np.r_[0, np.cumsum(weights[order])][np.searchsorted(values[order], limits)])
