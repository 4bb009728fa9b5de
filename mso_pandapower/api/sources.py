"""From whatever a user passes to the study or the results that it stands for."""

import os
from dataclasses import replace
from typing import Any

from mso_pandapower.analysis.result import Result
from mso_pandapower.common.errors import InputError, collecting_warnings, warn
from mso_pandapower.io.profiles.dated_series import profile_from
from mso_pandapower.io.results.archive import is_results_file, load_results
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.model.provenance import ProfileNote, note_input, reading_profile, reads_study
from mso_pandapower.model.study import Options, Study
from mso_pandapower.search.optimization import Optimization

# A pandapower net, a study, a bundled study's name, or the path of a study file or of results.
Source = Any
Results = Result | Optimization | str | os.PathLike[str]


@reads_study
def study_of(source: Source, profile: Any = None, demand: str | None = None, **options: Any) -> Study:
    """An option of None leaves the study's own."""
    study = _as_study(source, profile)
    if study.is_graph and options.get("flow") is not None:
        raise InputError("flow: a graph has one kind of flow, its linear program. Leave the option out.")
    study = _without_automatic_warmup(study)
    try:
        changed = study.options.changed("", method=demand, **options)
    except InputError as error:
        raise InputError(*(each.replace("method:", "demand:", 1) for each in error.problems)) from None
    if profile is not None:
        with reading_profile():
            study = replace(study, profile=profile_from(profile), notes=_without_profile(study.notes))
    return replace(study, options=changed)


def _as_study(source: Source, profile: Any) -> Study:
    if isinstance(source, Study):
        return source
    if isinstance(source, str | os.PathLike):
        return _stored(source, profile) if is_results_file(source) else _read(source, profile)
    from mso_pandapower.io.mso_tables.reader import study_from_net

    return study_from_net(source)


def _without_automatic_warmup(study: Study) -> Study:
    """A warm-up that an earlier run chose for itself is chosen anew."""
    if study.automatic_warmup is None or study.automatic_warmup != study.options.warmup_hours:
        return study
    given = {key: value for key, value in study.options.given().items() if key != "warmup_hours"}
    return replace(study, options=Options.read(given, "options"), automatic_warmup=None)


def _without_profile(notes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(note for note in notes if not isinstance(note, ProfileNote))


def _read(path: str | os.PathLike[str], profile: Any) -> Study:
    """The warnings of a profile that is about to be replaced are not given."""
    if profile is None:
        return load_study(path)
    with collecting_warnings() as notes:
        study = load_study(path)
    for note in _without_profile(tuple(sorted(notes))):
        warn(note)
    return study


def _stored(path: str | os.PathLike[str], profile: Any) -> Study:
    study = load_results(path).study
    note_input(os.path.expanduser(path))  # noqa: PTH111
    notes = study.notes if profile is None else _without_profile(study.notes)
    for note in notes:
        warn(note)
    return study


def results_of(results: Results) -> Result | Optimization:
    if isinstance(results, str | os.PathLike):
        return load_results(results)
    if not isinstance(results, Result | Optimization):
        raise InputError(
            f"results: a {type(results).__name__} is not results. Give what simulate or optimize returned, "
            "or a results file."
        )
    return results
