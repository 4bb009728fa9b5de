"""The [demand] of a study file: a profile that is listed there, or read from the file that it names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.text import find_named_file
from mso_pandapower.io.profiles.reader import read_profile
from mso_pandapower.io.profiles.time_zones import local_dates
from mso_pandapower.io.studies import demand
from mso_pandapower.io.studies.raw import RawEntry
from mso_pandapower.io.study_files.schema import Demand, ProfileFileName
from mso_pandapower.model.demand import Profile

# The keys that say how to read a file.
_FILE_KEYS = {"column", "zone", "time_zone", "fill_gaps"}


def read_demand(section: RawEntry, folder: Path, network: Any) -> Profile | None:
    """The profile, or None if the section gives none."""
    where = section.where
    keys = section.keys_among(Demand.model_fields)
    given = section.get("profile")
    if given is not None and ("scale" in keys or "load_mw" in keys):
        raise InputError(f"{where}: profile, scale and load_mw say the same thing. Keep one.")
    if isinstance(given, list):
        keys["scale"] = given
    settings = Demand.read(keys, where)
    if given is not None and not isinstance(given, list):
        file_name = ProfileFileName.read({"profile": given}, where).profile
        return _from_file(find_named_file(folder, file_name), settings, where, network)
    if misplaced := sorted(_FILE_KEYS & settings.model_fields_set):
        raise InputError(
            f"{where}, {misplaced[0]}: goes with a file. Name one as profile, or remove the key."
        )
    if not keys:
        return None
    return demand.profile_of(network, where, **settings.model_dump(exclude_none=True, exclude=_FILE_KEYS))


def _from_file(path: Path, settings: Demand, where: str, network: Any) -> Profile:
    file = read_profile(path, settings.column, settings.zone, settings.fill_gaps, settings.step_hours)
    if settings.probability is not None:
        raise InputError(
            f"{where}, probability: goes with a list, not a file. Make it a column of {path.name}."
        )
    step_hours = settings.step_hours or file.step_hours
    if demand.is_same_step(step_hours, file.step_hours):
        step_hours = file.step_hours
    elif file.step_hours != 1 or file.dates:
        raise InputError(
            f"{where}, step_hours: the times in {path.name} are {file.step_hours:g} hours apart. "
            "Remove the key."
        )
    values: dict[str, Any] = {"load_mw" if file.in_mw else "scale": file.values}
    profile = demand.profile_of(
        network, str(path), probability=file.probabilities, step_hours=step_hours, **values
    )
    profile = replace(profile, dates=file.dates)
    if settings.time_zone:
        dates = local_dates(profile.dates, profile.hours, settings.time_zone, f"{where}, time_zone")
        profile = replace(profile, dates=dates)
    return profile
