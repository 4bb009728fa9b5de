"""How the hot code is compiled. Under NUMBA_DISABLE_JIT=1 the same functions run as plain Python."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types

from mso_pandapower.common.fingerprint import PACKAGE, digest_of
from mso_pandapower.common.turns import in_turn
from mso_pandapower.compiling.disk_cache import MendingCache
from mso_pandapower.compiling.linking import INNER_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
# A row of a record array. Its fields are set by the dtype, which a type checker cannot see.
Record = Any
Records = Any

# Nothing compiled allocates, so reference counting is off: it would cost more than the work itself.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **INNER_OPTIONS}


def _once(dispatcher: Any) -> Any:
    """numba would compile a function again for each constant that it is called with."""
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    return dispatcher


def inlined(function: Function) -> Function:
    """For compiled callers only. Inlined, since a call would copy every array's descriptor."""
    return cast(Function, _once(njit(forceinline=True, **_INNER)(function)))


def called(function: Function) -> Function:
    """For compiled callers only, and off the hottest path, where inlining would only slow compilation."""
    return cast(Function, _once(njit(**_INNER)(function)))


def entry_point(function: Function) -> Function:
    """Callable from Python and cached on disk. It must close over `source_version()`.

    numba watches only the file of the cached function, but keys its cache on the closure too.
    """
    dispatcher = njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    if dispatcher is not function:
        with suppress(RuntimeError):  # No folder is writable, so it is compiled on every run.
            dispatcher._cache = MendingCache(function)
        dispatcher.compile = in_turn()(dispatcher.compile)
    return cast(Function, dispatcher)


def uncompiled(function: Function) -> Function:
    return cast(Function, getattr(function, "py_func", function))


@cache
def source_version(*packages: str) -> int:
    paths = (path for package in packages for path in sorted((PACKAGE / package / "kernel").glob("*.py")))
    return int.from_bytes(digest_of(paths)[:7]) + 1


def record_type(floats: str = "", integers: str = "", flags: str = "", **others: Any) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + list(others.items())
    fields += [(name, "i4") for name in integers.split()] + [(name, "?") for name in flags.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(dtype: np.dtype, count: int, /, **columns: Any) -> Records:
    table = np.zeros(count, dtype)
    for name, values in columns.items():
        table[name] = values
    return table
