"""The load profile: how demand varies with time."""

from dataclasses import dataclass

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.dates import Dates


@dataclass(frozen=True, eq=False)
class Profile:
    """A factor on every load: one a step, repeating; or load levels with their probabilities."""

    scale: np.ndarray
    step_hours: float = 1.0
    probability: np.ndarray | None = None
    dates: Dates | None = None

    @classmethod
    def of(
        cls,
        scale: object,
        step_hours: float = 1.0,
        probability: object = None,
        where: str = "profile",
        dates: Dates | None = None,
    ) -> "Profile":
        """A profile from a user's values, checked. Levels that have no probability are dropped."""
        factors = _column(scale, where, "scale")
        if not factors.any():
            raise InputError(f"{where}: every value is 0, so there is no demand. Give the load in each hour.")
        if not 0 < step_hours < np.inf:
            raise InputError(f"{where}, step_hours: {step_hours} is out of range. Make it more than 0.")
        if probability is None:
            return cls(factors, float(step_hours), dates=dates)
        shares = _column(probability, where, "probability")
        if len(shares) != len(factors) or abs(shares.sum() - 1) > 1e-3:
            raise InputError(
                f"{where}, probability: {len(shares)} values add up to {shares.sum():g}. "
                f"Give one for each of the {len(factors)} load levels, adding up to 1."
            )
        return cls(factors[shares > 0], probability=shares[shares > 0])

    @property
    def hours(self) -> float:
        return len(self.scale) * self.step_hours

    @property
    def peak(self) -> float:
        return float(self.scale.max())

    @property
    def relative(self) -> np.ndarray:
        """Each value as a share of the peak, which is the reference demand."""
        return self.scale / self.peak

    @property
    def is_constant(self) -> bool:
        return bool(self.scale.min() == self.peak)

    def peak_hours_until(self, hours: np.ndarray) -> np.ndarray:
        """The energy demanded from hour 0, in hours at the reference demand."""
        if self.probability is not None:
            return hours * np.average(self.relative, weights=self.probability)
        cumulative = np.r_[0, np.cumsum(self.relative)]
        periods, steps = np.divmod(hours / self.step_hours, len(self.scale))
        in_last_period = np.interp(steps, np.arange(len(cumulative)), cumulative)
        return np.asarray(self.step_hours * (periods * cumulative[-1] + in_last_period))


def _column(given: object, where: str, name: str) -> np.ndarray:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{where}, {name}: not a list of numbers. Give one number a row.") from None
    if values.ndim != 1 or not values.size:
        raise InputError(f"{where}, {name}: is empty or not a single column. Give one number a row.")
    bad_rows = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if len(bad_rows):
        row = bad_rows[0]
        raise InputError(
            f"{where}, row {row + 1}, {name}: {values[row]:g} is negative or missing. Make it 0 or more."
        )
    values.flags.writeable = False
    return values


CONSTANT = Profile(np.ones(1))
