"""Progress: a bar in a terminal, a line now and then in a log, and one that changes in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mso_pandapower.api import notebook
from mso_pandapower.common.progress import Progress
from mso_pandapower.compiling.background import announcing

COMPILING = "Compiling a part of the engine that no run has needed yet. It takes up to a minute, once."
FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 15.0
REDRAW_SECONDS = 0.5


def _print(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


class Notices(Progress):
    """Shows no progress, but says when the engine is compiled."""

    def __init__(self, show: Callable[[str], None] = _print) -> None:
        self._show = show

    def compiling(self) -> None:
        self._show(COMPILING)


class Lines(Notices):
    """Shows the count after the first seconds, and then after every further so many."""

    def __init__(self, show: Callable[[str], None], first_seconds: float, further_seconds: float) -> None:
        super().__init__(show)
        self._due = time.monotonic() + first_seconds
        self._further_seconds = further_seconds

    def begin(self, label: str, histories: int) -> None:
        self._label = label
        self._total = histories
        self._done = 0

    def advance(self, histories: int) -> None:
        self._done += histories
        if histories and time.monotonic() > self._due:
            self._due = time.monotonic() + self._further_seconds
            self._show(f"{self._label}: {self._done:,} of {self._total:,} done")


class Bar(Notices):
    def __init__(self) -> None:
        from rich import console, progress

        super().__init__()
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
    with _suited_to_output(is_wanted) as shown, announcing(shown.compiling):
        yield shown


@contextmanager
def _suited_to_output(is_wanted: bool) -> Iterator[Progress]:
    if notebook.is_running():
        with notebook.status_line() as show:
            yield Lines(show, REDRAW_SECONDS, REDRAW_SECONDS) if is_wanted else Notices(show)
    elif not is_wanted:
        yield Notices()
    elif not sys.stderr.isatty():
        yield Lines(_print, FIRST_LINE_SECONDS, LINE_SECONDS)
    else:
        shown = Bar()
        with shown.bar:
            yield shown
