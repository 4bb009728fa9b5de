"""A study's profile from its columns (`scale` or `load_mw`, `probability`, `time`), and back."""

import math
from typing import Any

from mso_pandapower.adapter.injections import injections
from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.io.profiles.dated_series import timing_of_times
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.graph import Graph


def profile_of(
    network: Any,
    where: str,
    *,
    scale: Any = None,
    load_mw: Any = None,
    probability: Any = None,
    step_hours: float = 1.0,
    time: Any = None,
) -> Profile:
    """Without a network, a load in MW is checked but not scaled."""
    if (scale is None) == (load_mw is None):
        raise InputError(f"{where}: needs either scale or load_mw. Give one of the two.")
    profile = Profile.of(scale if load_mw is None else load_mw, step_hours, probability, where)
    if load_mw is not None and network is not None:
        profile = Profile.of(profile.scale / _total_demand(network), step_hours, profile.probability, where)
    if time is None or probability is not None:
        return profile
    return _dated(profile, time, where)


def is_same_step(hours: float, other_hours: float) -> bool:
    """Allows for rounding: a step like 0.0833 is five minutes."""
    return math.isclose(hours, other_hours, rel_tol=1e-3)


def _total_demand(network: Any) -> float:
    """What a profile's factor of 1 stands for."""
    if isinstance(network, Graph):
        return sum(node.capacity or 0.0 for node in network.nodes if node.kind == "demand")
    supply = injections(network).supply
    return float(-supply[supply < 0].sum())


def _dated(profile: Profile, time: Any, where: str) -> Profile:
    timing = timing_of_times(time, where)
    step_hours = timing.step_hours or profile.step_hours
    if not is_same_step(step_hours, profile.step_hours):
        raise InputError(
            f"{where}, step_hours: the times are {timing.step_hours:g} hours apart. Set it to that, or drop "
            "the column time."
        )
    for note in timing.notes:
        warn(note)
    return Profile.of(profile.scale[timing.order], step_hours, where=where, dates=timing.dates)


def profile_columns(profile: Profile) -> dict[str, Any]:
    """The columns that `profile_of` takes back."""
    if not profile.dates:
        return profile_values(profile)
    return {"time": profile.dates.texts(len(profile.scale), profile.step_hours), **profile_values(profile)}


def profile_values(profile: Profile) -> dict[str, Any]:
    """The columns without the times."""
    values = {"scale": profile.scale.tolist()}
    if profile.probability is not None:
        values["probability"] = profile.probability.tolist()
    return values
