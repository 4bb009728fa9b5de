"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mso_pandapower.common.progress import Progress

COMPILING = "Compiling what this study needs of the engine. This takes up to a minute, and is kept."
FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 15.0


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
    if not is_wanted:
        yield Notices()
    elif not sys.stderr.isatty():
        yield Lines()
    else:
        shown = Bar()
        with shown.bar:
            yield shown
