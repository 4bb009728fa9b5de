"""The steps of a mission: its time series and its load profile on one grid of times, from hour 0 on."""

import math
from dataclasses import dataclass

import numpy as np

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.time_series import TimeSeries

# Of steps times columns, where the series and the profile must be cut finer or repeated to fit each other.
MOST_FACTORS = 50_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """They repeat."""

    # A row for each step. The columns are those of the time series, and then the load profile.
    factors: np.ndarray
    step_hours: float


def steps_of(series: TimeSeries | None, rows: Profile | None, profile: Profile, hours: float) -> Steps:
    """`rows` are the series' `row_numbers`. They and the profile both begin at hour 0."""
    if series is None or rows is None:
        return Steps(profile.scale[: 1 if profile.is_constant else None, None], profile.step_hours)
    if profile.is_constant:
        profile = Profile(profile.scale[:1], rows.step_hours)
    seconds = [max(round(each.step_hours * 3600), 1) for each in (rows, profile)]
    common = math.gcd(*seconds)
    row_parts, profile_parts = (each // common for each in seconds)
    step_hours = rows.step_hours / row_parts
    count = math.lcm(len(rows.scale) * row_parts, len(profile.scale) * profile_parts)
    if count > len(rows.scale) * row_parts:  # The two may take ages to come round together.
        count = min(count, max(math.ceil(hours / step_hours), len(rows.scale) * row_parts))
    if count > len(rows.scale) and count * (len(series.names) + 1) > MOST_FACTORS:
        raise InputError(
            f"time_series: it has {series.hours:,g} hours in steps of {series.step_hours:g}, and the load "
            f"profile {profile.hours:,g} in steps of {profile.step_hours:g}, which together make {count:,} "
            "steps. Give both the same steps, or make the profile a column of the series."
        )
    steps = np.arange(count)
    of_series = rows.scale.astype(int)[steps // row_parts % len(rows.scale)] - 1
    of_profile = profile.scale[steps // profile_parts % len(profile.scale)]
    return Steps(np.c_[series.factors[of_series], of_profile], step_hours)
