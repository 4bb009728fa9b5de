"""Compiling an entry point in another process, which leaves the machine code on disk for this one.

It only saves time. If that process cannot start or fails, this one compiles when it needs the code.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from mso_pandapower.compiling import disk_cache

_PROGRAM = """
import os, sys
sys.path[:] = {path!r}
import {module}
from mso_pandapower.compiling.entry_points import compile_by_name
compile_by_name({name!r}, {features!r})
os._exit(0)
"""
_running: dict[str, subprocess.Popen[bytes]] = {}
_listeners: list[Callable[[], None]] = []


@contextmanager
def announcing(tell: Callable[[], None]) -> Iterator[None]:
    """Call it once, if anything begins to be compiled here or in the background."""
    _listeners.append(tell)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(tell)


def announce() -> None:
    with suppress(IndexError):
        while True:
            _listeners.pop()()


def _can_start() -> bool:
    """Where Python is part of another program, `sys.executable` would start that program."""
    is_python = Path(sys.executable or "").name.casefold().startswith("python") and not hasattr(sys, "frozen")
    return is_python and disk_cache.writable_folder() is not None


def start(file_name: str, module: str, name: str, features: Sequence[str]) -> None:
    if file_name in _running or not _can_start():
        return
    announce()
    program = _PROGRAM.format(
        path=list(map(str, sys.path)), module=module, name=name, features=list(features)
    )
    with suppress(OSError):
        quiet = subprocess.DEVNULL
        _running[file_name] = subprocess.Popen(
            [sys.executable, "-c", program], stdin=quiet, stdout=quiet, stderr=quiet
        )


def wait_for(file_name: str) -> None:
    if process := _running.get(file_name):
        process.wait()
        _running.pop(file_name, None)


@atexit.register
def _stop() -> None:
    for process in list(_running.values()):
        process.kill()
        process.wait()


if hasattr(os, "register_at_fork"):  # They are not a forked process's own to wait for or to stop.
    os.register_at_fork(after_in_child=_running.clear)
