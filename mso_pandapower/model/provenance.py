"""Records on a study the files that it was read from, and the warnings that reading it gave."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from mso_pandapower.common.errors import collecting_warnings, recording_warnings, warn
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.study import Study

Arguments = ParamSpec("Arguments")
_files: ContextVar[list[Path] | None] = ContextVar("files", default=None)


def note_input(path: str | os.PathLike[str]) -> None:
    """The study that is being read comes from this file, so no output may replace it."""
    files = _files.get()
    if files is not None:
        files.append(Path(os.path.realpath(path)))


class ProfileNote(str):
    """A warning from reading a profile. It is dropped when a run is given another profile."""


@contextmanager
def reading_profile() -> Iterator[None]:
    """Mark each warning of the block as a `ProfileNote`."""
    with collecting_warnings() as notes:
        yield
    for note in sorted(notes):
        warn(ProfileNote(note))


def reads_study(read: Callable[Arguments, Study]) -> Callable[Arguments, Study]:
    """Decorate a function so that its study has `notes` and `inputs`."""

    @wraps(read)
    def reading(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Study:
        files: list[Path] = []
        token = _files.set(files)
        try:
            with in_turn(), recording_warnings() as notes:
                study = read(*args, **kwargs)
        finally:
            _files.reset(token)
        # This reading may be part of another, which needs the files too.
        for path in files:
            note_input(path)
        if set(notes) <= set(study.notes) and set(files) <= set(study.inputs):
            return study
        return replace(
            study,
            notes=tuple(dict.fromkeys([*study.notes, *notes])),
            inputs=tuple(dict.fromkeys([*study.inputs, *files])),
        )

    return reading
