"""Progress: a bar in a terminal, a line now and then in a log, and one that changes in a notebook."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mso_pandapower.api import notebook
from mso_pandapower.common.progress import Progress

COMPILING = "Compiling a part of the engine that no run has needed yet. It takes up to a minute, once."
FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 15.0
REDRAW_SECONDS = 0.5


class Notices(Progress):
    """Shows no progress, but says when the engine is compiled."""

    def compiling(self) -> None:
        print(COMPILING, file=sys.stderr, flush=True)


class Lines(Notices):
    def __init__(self) -> None:
        self._due = time.monotonic() + FIRST_LINE_SECONDS

    def begin(self, label: str, histories: int) -> None:
        self._label = label
        self._total = histories
        self._done = 0

    def advance(self, histories: int) -> None:
        self._done += histories
        if histories and time.monotonic() > self._due:
            self._due = time.monotonic() + LINE_SECONDS
            print(f"{self._label}: {self._done:,} of {self._total:,} done", file=sys.stderr, flush=True)


class InPlace(Progress):
    """One line in a notebook, which each new text replaces."""

    def __init__(self, show: Callable[[str], None], with_counts: bool) -> None:
        self._show = show
        self._due = time.monotonic() + REDRAW_SECONDS if with_counts else math.inf

    def compiling(self) -> None:
        self._show(COMPILING)

    def begin(self, label: str, histories: int) -> None:
        self._label = label
        self._total = histories
        self._done = 0

    def advance(self, histories: int) -> None:
        self._done += histories
        if histories and time.monotonic() > self._due:
            self._due = time.monotonic() + REDRAW_SECONDS
            self._show(f"{self._label}: {self._done:,} of {self._total:,} done")


class Bar(Notices):
    def __init__(self) -> None:
        from rich import console, progress

        self.bar = progress.Progress(
            console=console.Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self.bar.add_task("Preparing", total=None)

    def begin(self, label: str, histories: int) -> None:
        self.bar.reset(self._task, total=histories, description=label)

    def advance(self, histories: int) -> None:
        self.bar.advance(self._task, histories)


@contextmanager
def display(is_wanted: bool) -> Iterator[Progress]:
    """Compiling is always announced, since a silent minute looks like a hang."""
    if notebook.is_running():
        with notebook.status_line() as show:
            yield InPlace(show, is_wanted)
    elif not is_wanted:
        yield Notices()
    elif not sys.stderr.isatty():
        yield Lines()
    else:
        shown = Bar()
        with shown.bar:
            yield shown
