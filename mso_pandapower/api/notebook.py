"""A line of status in a notebook's cell, which leaves nothing behind. IPython is never imported."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def is_running() -> bool:
    """IPython in a terminal has no kernel, and cannot change what it has shown."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Gives the function that sets its text. Until that is called, the cell gets no output."""
    handle = sys.modules["IPython.display"].DisplayHandle()
    is_shown = False

    def show(text: str) -> None:
        nonlocal is_shown
        (handle.update if is_shown else handle.display)({"text/plain": text}, raw=True)
        is_shown = True

    try:
        yield show
    finally:
        if is_shown:
            show("")
