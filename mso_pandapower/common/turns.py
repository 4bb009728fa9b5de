"""A lock by which threads take turns with pandapower, pandas, matplotlib and numba's compiler.

Those call `warnings.catch_warnings`, and two threads that do so at once leave the filters changed for good.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Turn(threading.local):
    is_mine = False


_lock = threading.Lock()
_turn = _Turn()


@contextmanager
def in_turn() -> Iterator[None]:
    """Wait for the lock and hold it. It nests, and `@in_turn()` decorates a function."""
    if _turn.is_mine:
        yield
        return
    _lock.acquire()
    try:
        _turn.is_mine = True
        yield
    finally:
        # Ctrl-C may have come while the turn was being taken back.
        if _turn.is_mine:
            _turn.is_mine = False
            _lock.release()


@contextmanager
def out_of_turn() -> Iterator[None]:
    """Release the lock during long work, so that other threads go on. Workers may need it too."""
    if not _turn.is_mine:
        yield
        return
    _turn.is_mine = False
    _lock.release()
    try:
        yield
    finally:
        _lock.acquire()
        _turn.is_mine = True


def _after_fork() -> None:
    """The thread that had the turn does not exist in the child."""
    if _lock.locked() and not _turn.is_mine:
        _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
