"""Writes a file whole or not at all, and a CSV file so that a spreadsheet reads it as meant."""

import csv
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.formula_guard import guard

if TYPE_CHECKING:
    import pandas as pd

ROWS_AT_ONCE = 10_000


def _cannot_write(path: Path, error: OSError) -> InputError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    fix = "Free some space" if is_full else "Close it in other programs"
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). {fix}, or choose another place."
    )


def _create_beside(path: Path) -> tuple[Path, Path]:
    """The file that `path` stands for, and a new empty file in the same folder."""
    try:
        # Following a link keeps the link.
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not target.parent.is_dir():
            raise InputError(
                f"{path}: the folder {path.parent} does not exist. Create it, or choose another."
            )
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is not a regular file. Name a file.")
        if target.exists():
            # Fails if the file is read-only, or open in Excel on Windows.
            target.open("r+b").close()
        # The suffix stays, since writers choose their format by it. Unlike mkstemp, touch obeys the umask.
        temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}{target.suffix}")
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return target, temporary


def check_writable(path: Path) -> None:
    """Fail now rather than at the end of a long run. Nothing is left behind."""
    _, temporary = _create_beside(path)
    temporary.unlink()


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if the block succeeds."""
    target, temporary = _create_beside(path)
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        # There may be no earlier file, and some network drives have no modes.
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write the columns of a frame, and its index if that has a name."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # The byte-order mark is what makes Excel read UTF-8.
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell_text, frame.columns))
        # In parts, since a cell takes five times the memory as an object.
        for start in range(0, len(frame), ROWS_AT_ONCE):
            part = frame.iloc[start : start + ROWS_AT_ONCE]
            cells = part.astype(object).where(part.notna(), "")
            writer.writerows(map(_cell_text, row) for row in cells.itertuples(index=False, name=None))


def _cell_text(value: object) -> str:
    return str(value) if isinstance(value, Real) else guard(str(value))
