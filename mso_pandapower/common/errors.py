"""The exceptions and warnings that a user sees, and helpers for wording them."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mso_pandapower.common.quiet import aloud


class InputError(ValueError):
    """Bad input. Each problem reads "where: what is wrong. How to fix it."."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A state has no trustworthy load flow, so no result is given."""


class StudyWarning(UserWarning):
    """The study runs, but something in it deserves a look."""


# The set of the innermost `collecting_warnings`, and the lists of every open `recording_warnings`.
_collected: ContextVar[set[str] | None] = ContextVar("collected", default=None)
_recorded: ContextVar[tuple[list[str], ...]] = ContextVar("recorded", default=())


def warn(message: str) -> None:
    """Show a StudyWarning, unless it is being collected or has been recorded already."""
    collected = _collected.get()
    if collected is not None:
        collected.add(message)
        return
    records = _recorded.get()
    is_repeat = any(message in record for record in records)
    for record in records:
        if message not in record:
            record.append(message)
    if not is_repeat:
        with aloud():
            warnings.warn(str(message), StudyWarning, stacklevel=_level_of_user())


def _level_of_user() -> int:
    """A warning names the line that called this package, and not one inside it."""
    modules = [
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())
    ]
    level = max(place for place, name in enumerate(modules) if name.split(".")[0] == "mso_pandapower") + 1
    while modules[level : level + 1] == ["contextlib"]:
        level += 1
    return level


@contextmanager
def recording_warnings(shown: Iterable[str] = ()) -> Iterator[list[str]]:
    """List this thread's warnings after those `shown` before. Each is still shown, once."""
    record = list(shown)
    token = _recorded.set((*_recorded.get(), record))
    try:
        yield record
    finally:
        _recorded.reset(token)


@contextmanager
def collecting_warnings() -> Iterator[set[str]]:
    """Gather this thread's warnings for the results, without showing them: on a worker nobody would look."""
    collected: set[str] = set()
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def once_each(*notes: Iterable[str]) -> list[str]:
    """The notes of all the lists, in order and without repeats."""
    return list(dict.fromkeys(str(note) for listed in notes for note in listed))


def suggest(name: object, known: Iterable[object]) -> str:
    """The fix for an unknown name: the nearest known one, or else the choices."""
    names = {str(option).casefold(): str(option) for option in known}
    close = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    if not names:
        return "None is defined: add one, or remove the name."
    return f"Use one of: {short_list(names.values(), limit=14)}."


def short_list(names: Iterable[object], limit: int = 6) -> str:
    """A list for a message, cut short when it is long."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
