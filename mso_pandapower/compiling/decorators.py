"""The three kinds of compiled function: `inlined`, `called` and `entry_point`."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit, types

from mso_pandapower.common.fingerprint import PACKAGE, digest_of
from mso_pandapower.common.turns import in_turn
from mso_pandapower.compiling.disk_cache import MendingCache
from mso_pandapower.compiling.linking import inner_options

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing compiled allocates, so reference counting is off: it would cost more than the work itself.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _inner(function: Function, **options: Any) -> Function:
    dispatcher = njit(**_INNER, **inner_options(), **options)(function)
    if dispatcher is not function:
        _ignore_constants(dispatcher)
    return cast(Function, dispatcher)


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a function again for each constant that it is called with."""
    template_for = dispatcher.get_call_template

    def template_for_plain_types(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(types.unliteral(each) for each in arguments), keywords)

    dispatcher.get_call_template = template_for_plain_types


def inlined(function: Function) -> Function:
    """For compiled callers only. Inlined, since a call would copy every array's descriptor."""
    return _inner(function, forceinline=True)


def called(function: Function) -> Function:
    """For compiled callers only, and off the hottest path, where inlining would only slow compilation."""
    # Unless it is told, numba gives a function the setting of its first caller.
    return _inner(function, forceinline=False)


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
    """A number that changes with the kernels of these packages, and with the way that they are compiled."""
    folders = [PACKAGE / "compiling", *(PACKAGE / package / "kernel" for package in packages)]
    digest = digest_of(path for folder in folders for path in sorted(folder.rglob("*.py")))
    # Seven bytes fit numba's signed integers. It is never 0, so an entry point may test it for truth.
    return int.from_bytes(digest[:7]) + 1
