"""A hash of this package's source. A worker or a checkpoint is used only if its hash is the same."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def digest_of(paths: Iterable[Path]) -> bytes:
    """Line ends do not count: Git on Windows changes them, and Python reads past them."""
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    return digest.digest()


def package_digest(package: Path) -> str:
    """Only importable modules count, so that an editor's backup copies change nothing."""
    modules = {path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")}
    names = sorted(name for name in modules if all(map(str.isidentifier, name)))
    return digest_of(modules[name] for name in names).hex()


# Taken on import: the files may change later, but the running code does not.
SOURCE_DIGEST = package_digest(PACKAGE)
