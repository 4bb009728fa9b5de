"""Machine code on disk. It survives a crash or a full disk: what is damaged is compiled again.

A file's name says all that its code depends on, so every environment of a user shares one folder.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.registry import cpu_target

from mso_pandapower.common.fingerprint import PACKAGE, digest_of
from mso_pandapower.common.user_cache import is_writable, user_cache

SUFFIX = ".code"
# Files that no run has used for so long are of releases that are gone.
KEPT_SECONDS = 90 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Taken on import: the files may change later, but the running code does not.
_KERNELS = digest_of(sorted([*PACKAGE.glob("compiling/*.py"), *PACKAGE.glob("*/kernel/**/*.py")]))


def _version() -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = (
        numba.__version__,
        llvmlite.__version__,
        int(numba.config.OPT),
        bool(numba.config.BOUNDSCHECK),
    )
    return hashlib.sha256(repr((_KERNELS, processor, settings, sys.version_info[:2])).encode()).hexdigest()[
        :16
    ]


def _folders() -> list[Path]:
    """The last serves a user who cannot write to a home."""
    if given := os.environ.get("MSO_ENGINE_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(given)]
    of_user = user_cache()
    return [*([of_user / "engine"] if of_user else []), PACKAGE / "__pycache__"]


def writable_folder() -> Path | None:
    return next(filter(is_writable, _folders()), None)


def _file_name(name: str) -> str:
    return f"{_version()}-{name}{SUFFIX}"


def has(name: str) -> bool:
    return any(os.path.isfile(folder / _file_name(name)) for folder in _folders())  # noqa: PTH113


def load(name: str) -> Any:
    """None if it is missing or damaged. Damaged machine code would be run, not refused, hence a checksum."""
    for folder in _folders():
        with suppress(OSError):
            path = folder / _file_name(name)
            stored = path.read_bytes()
            if stored[:_CHECKSUM_BYTES] == hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest():
                with suppress(OSError):
                    os.utime(path)
                return pickle.loads(stored[_CHECKSUM_BYTES:])
    return None


def save(name: str, code: Any) -> None:
    """If it cannot, the next run compiles again."""
    folder, data = writable_folder(), pickle.dumps(code)
    if folder is None:
        return
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        whole = Path(scratch, name)
        whole.write_bytes(hashlib.sha256(data).digest() + data)
        whole.replace(folder / _file_name(name))
        for path in folder.glob(f"*{SUFFIX}"):
            if path.stat().st_mtime < time.time() - KEPT_SECONDS:
                path.unlink()
