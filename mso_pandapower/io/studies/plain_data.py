"""A study as plain data, for results files and checkpoints. Equal studies give equal data."""

from dataclasses import replace
from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.nets.controllers import without_stand_ins
from mso_pandapower.io.nets.plain_data import net_from_data, net_to_data
from mso_pandapower.io.series.packing import series_from_data, series_to_data
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.demand import profile_values
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.io.studies.versions import check_format, format_of
from mso_pandapower.model.dates import Dates
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.study import Study

_LISTS = ("components", "groups", "stores", "ties", "strategies")
# These are written only if the study has any, and so are missing in older files too.
_OPTIONAL_LISTS = ("weather", "sectors", "storage_units")
_CONSTANT_PROFILE = {"scale": [1.0], "step_hours": 1.0}


def study_to_data(study: Study) -> dict[str, Any]:
    """Strict JSON, with every number exact. Python objects on the net, such as controllers, become null."""
    data: dict[str, Any] = {"format": format_of(study), "options": study.options.given()}
    for key in (*_LISTS, *(key for key in _OPTIONAL_LISTS if getattr(study, key))):
        data[key] = [spec.given() for spec in getattr(study, key)]
    if study.protection:
        data["protection"] = study.protection.given()
    data["search"] = study.search.given()
    if study.automatic_warmup is not None:
        data["automatic_warmup"] = study.automatic_warmup
    data["profile"] = profile_values(study.profile) | {"step_hours": study.profile.step_hours}
    if study.profile.dates is not None:
        data["profile_dates"] = study.profile.dates.given()
    if study.series:
        data["time_series"] = series_to_data(study.series)
    if study.is_graph:
        data["graph"] = study.network.given()
    else:
        data["net"] = net_to_data(without_stand_ins(study.network))
    return data


def study_from_data(data: Any, where: str = "study") -> Study:
    """Checked like any other input. Nothing in the data is run or imported."""
    try:
        check_format(data["format"], where)
        study = build_study(_raw_study(data, where), quiet=True)
        if "time_series" in data:
            study = replace(study, series=series_from_data(data["time_series"]))
        return replace(study, automatic_warmup=data.get("automatic_warmup"))
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{where}: the stored study is damaged ({type(error).__name__}: {str(error)[:100]}). Run the "
            "study again."
        ) from error


def _raw_study(data: Any, where: str) -> RawStudy:
    network = Graph.read(data["graph"], where) if "graph" in data else net_from_data(data["net"])
    raw = RawStudy(where, network, options=[RawEntry(where, data["options"])])
    raw.has_other_series = "time_series" in data
    if "protection" in data:
        raw.protection = RawEntry(f"{where}, protection", data["protection"])
    for key in (*_LISTS, *(key for key in _OPTIONAL_LISTS if key in data)):
        entries = [RawEntry(f"{where}, {key}, entry {n}", keys) for n, keys in enumerate(data[key], 1)]
        setattr(raw, key, entries)
    raw.search = RawEntry(f"{where}, search", data["search"])
    dates = Dates.read(data["profile_dates"]) if "profile_dates" in data else None
    if dates or data["profile"] != _CONSTANT_PROFILE:
        raw.profile = Profile.of(**data["profile"], where=f"{where}, profile", dates=dates)
    return raw
