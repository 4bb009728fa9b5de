"""Puts new files into a folder all together or not at all, and never over existing ones."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.study_files.schema import STUDY_FILE


def refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder.")
    if existing := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: already holds {short_list(existing)}, and nothing is overwritten. Name a new folder."
        )


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """A hidden folder to write into. Its files appear in `folder` all together, or not at all."""
    nearest_existing = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    staging = nearest_existing / f".mso-init-{secrets.token_hex(4)}"
    try:
        staging.mkdir()
        yield staging
        # The study file goes last, so that it is never there without the files that it names.
        names = sorted((file.name for file in staging.iterdir()), key=lambda name: name == STUDY_FILE)
        refuse_to_overwrite(folder, names)
        if nearest_existing == folder:
            _move_all_or_none(names, staging, folder)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            staging.rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_all_or_none(names: list[str], source: Path, target: Path) -> None:
    moved = []
    try:
        for name in names:
            moved.append((source / name).rename(target / name))
    except BaseException:
        for file in moved:
            with suppress(OSError):
                file.unlink()
        raise
