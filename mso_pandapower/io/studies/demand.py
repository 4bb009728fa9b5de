"""A profile from the keys that state it, wherever they were written."""

import datetime as dt
import math
import zoneinfo
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, suggest, warn
from mso_pandapower.io.files.text import beside
from mso_pandapower.io.profiles.dated_series import timing_in
from mso_pandapower.io.profiles.reader import read_profile
from mso_pandapower.io.studies.changes import split_keys
from mso_pandapower.io.studies.elements import total_demand
from mso_pandapower.io.studies.raw import Draft, Part
from mso_pandapower.io.studies.schema import Demand, ProfileFileName
from mso_pandapower.model.dates import HOUR, Dates
from mso_pandapower.model.demand import Profile

_FILE_KEYS = {"column", "zone", "time_zone", "fill_gaps"}


def profile_of(
    network: Any,
    where: str,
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
        profile = Profile.of(profile.scale / total_demand(network), step_hours, profile.probability, where)
    return profile if time is None or probability is not None else _dated(profile, time, where)


def _dated(profile: Profile, time: Any, where: str) -> Profile:
    timing = timing_in(time, where)
    if not math.isclose(timing.step_hours or profile.step_hours, profile.step_hours, rel_tol=1e-3):
        raise InputError(
            f"{where}, step_hours: the times are {timing.step_hours:g} hours apart. Set it to that, or drop "
            "the column time."
        )
    for note in timing.notes:
        warn(note)
    return Profile.of(
        profile.scale[timing.order], timing.step_hours or profile.step_hours, where=where, dates=timing.dates
    )


def profile_columns(profile: Profile) -> dict[str, Any]:
    times = {"time": profile.dates.texts(len(profile.scale), profile.step_hours)} if profile.dates else {}
    return times | profile_values(profile)


def profile_values(profile: Profile) -> dict[str, Any]:
    levels = {} if profile.probability is None else {"probability": profile.probability.tolist()}
    return {"scale": profile.scale.tolist(), **levels}


def read_demand(section: Part, folder: Path, draft: Draft) -> None:
    """Set the draft's profile from the [demand] of a study file."""
    keys, given, where = split_keys(section, Demand.model_fields)[0], section.get("profile"), section.where
    with draft.collecting():
        if given is not None and {"scale", "load_mw"} & set(keys):
            raise InputError(f"{where}: profile, scale and load_mw say the same thing. Keep one.")
        if isinstance(given, list):
            keys["scale"], given = given, None
        demand = Demand.read(keys, where)
        if given is not None:
            path = beside(folder, ProfileFileName.read({"profile": given}, where).profile)
            draft.profile = _from_file(path, demand, where, draft.network)
        elif misplaced := sorted(_FILE_KEYS & demand.model_fields_set):
            raise InputError(
                f"{where}, {misplaced[0]}: goes with a file. Name one as profile, or remove the key."
            )
        elif keys:
            draft.profile = profile_of(
                draft.network, where, **demand.model_dump(exclude_none=True, exclude=_FILE_KEYS)
            )


def _from_file(path: Path, demand: Demand, where: str, network: Any) -> Profile:
    file = read_profile(path, demand.column, demand.zone, demand.fill_gaps, demand.step_hours)
    if demand.probability is not None:
        raise InputError(
            f"{where}, probability: goes with a list, not a file. Make it a column of {path.name}."
        )
    step_hours = demand.step_hours or file.step_hours
    # A step like 0.0833 is five minutes.
    if math.isclose(step_hours, file.step_hours, rel_tol=1e-3):
        step_hours = file.step_hours
    elif file.step_hours != 1 or file.dates:
        raise InputError(
            f"{where}, step_hours: the times in {path.name} are {file.step_hours:g} hours apart. "
            "Remove the key."
        )
    values: dict[str, Any] = {"load_mw" if file.in_mw else "scale": file.values}
    profile = profile_of(network, str(path), probability=file.probabilities, step_hours=step_hours, **values)
    profile = replace(profile, dates=file.dates)
    return _in_zone(profile, demand.time_zone, f"{where}, time_zone") if demand.time_zone else profile


def _in_zone(profile: Profile, name: str, where: str) -> Profile:
    dates = profile.dates
    if dates is None or dates.utc_offset is None:
        raise InputError(
            f"{where}: the profile's times do not say their offset from UTC, so they are taken as local. "
            "Remove the key, or put UTC in their header."
        )
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        fix = suggest(name, sorted(zoneinfo.available_timezones()))
        raise InputError(f"{where}: unknown time zone {name!r}. {fix}") from None
    first = (dates.start - dates.utc_offset * HOUR).replace(tzinfo=dt.UTC)
    local = [(first + hour * HOUR).astimezone(zone) for hour in range(math.ceil(profile.hours))]
    offsets = [(each.utcoffset() or dt.timedelta()) / HOUR for each in local]
    changes = tuple((float(hour), b - a) for hour, (a, b) in enumerate(pairwise(offsets), 1) if a != b)
    return replace(profile, dates=Dates(local[0].replace(tzinfo=None, fold=0), offsets[0], changes))
