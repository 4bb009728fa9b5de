"""numba's cache of machine code, made to survive a crash or a full disk: what is damaged is compiled again.

This reaches into numba's private parts, which tests/compiling/test_disk_cache.py guards.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

# A checksum follows the pickle, since damaged machine code would be run, not refused.
_MARK = b"sha256:"
_TRAILER_BYTES = len(_MARK) + hashlib.sha256().digest_size


def _trailer(data: bytes) -> bytes:
    return _MARK + hashlib.sha256(data).digest()


class _CheckedFiles(IndexDataCacheFile):
    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # Unpickling garbage may raise anything.
            return {}

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return data + _trailer(data)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        data, trailer = stored[:-_TRAILER_BYTES], stored[-_TRAILER_BYTES:]
        if trailer.startswith(_MARK) and trailer != _trailer(data):
            return None
        return pickle.loads(stored)


class MendingCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The next run compiles again.
            super().save_overload(signature, compiled)
