"""The folder for what is kept between runs and can be made again: machine code and checkpoints."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path


def user_cache() -> Path | None:
    """It need not exist. None for a user without a home."""
    with suppress(RuntimeError):
        cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        return Path(cache) / "mso-pandapower"
    return None


def is_writable(folder: Path) -> bool:
    """It makes the folder if need be."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False
