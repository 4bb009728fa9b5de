"""The spans of age that a law is fitted to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.fitting.records import Asset, Repair

# An asset that is retired within these hours of a repair was retired for that failure.
_SOON = 31 * 24


class Spells(NamedTuple):
    """Each is watched from the age `entry` to the age `exit`, where it fails or the watching stops."""

    entry: np.ndarray
    exit: np.ndarray
    failed: np.ndarray
    # The factor on the hazard: a line's length in km, and else 1.
    size: np.ndarray
    # Its ages are right only if it was never renewed before the records began.
    unsure: np.ndarray

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def exposure(self) -> float:
        return float(self.size @ (self.exit - self.entry))

    def only(self, chosen: np.ndarray) -> "Spells":
        return Spells(*(column[chosen] for column in self))


def as_old(assets: Sequence[Asset]) -> Spells:
    """A repair leaves the age as it was."""
    return _spells((*run, asset.length_km or 1, False) for asset in assets for run in asset.runs)


def are_replaced(assets: Sequence[Asset]) -> bool:
    """Whether most failures in a log end with the asset retired. Those in the register then never failed."""
    failures = sum(run.failed for asset in assets for run in asset.runs)
    gone = [asset.runs for asset in assets if not asset.remains]
    fatal = sum(
        runs[-1].failed or (len(runs) > 1 and runs[-1].exit - runs[-1].entry < _SOON) for runs in gone
    )
    return 2 * fatal > failures


def as_new(assets: Sequence[Asset]) -> Spells:
    """A repair sets the age to 0, and so did any repair before the records began."""
    has_unknown_past = not are_replaced(assets)
    return _spells(
        (0, run.exit - run.entry, run.failed, asset.length_km or 1, False)
        if number
        else (*run, asset.length_km or 1, has_unknown_past and run.entry > 0)
        for asset in assets
        for number, run in enumerate(asset.runs)
    )


def of_repairs(repairs: Iterable[Repair]) -> Spells:
    return _spells((0, hours, finished, 1, False) for hours, finished in repairs)


def _spells(rows: Iterable[tuple[float, ...]]) -> Spells:
    entry, exit_, failed, size, unsure = np.array(list(rows), float).reshape(-1, 5).T
    return Spells(entry, exit_, failed > 0, size, unsure > 0).only((exit_ > entry) | (failed > 0))


def without_failures_at_zero(spells: Spells) -> Spells:
    """An age of 0 is a rounded one, and would make a likelihood infinite. It gets half the least other."""
    least = spells.exit[spells.exit > 0].min()
    return spells._replace(exit=np.where(spells.exit > 0, spells.exit, least / 2))
