"""Keep other libraries' warnings and log lines from the user, in this thread alone."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mso_pandapower.common.turns import in_turn

_MATCH_NOTHING = re.compile("(?!)")


class _Muted(threading.local):
    """Takes the place of the message pattern in a warning filter, with a different pattern in each thread.

    Matching runs no Python code, so no thread is suspended half way along the filters while they change.
    """

    pattern: re.Pattern[str] = _MATCH_NOTHING
    match: Any = _MATCH_NOTHING.match


_muted = _Muted()
# An entry of `warnings.filters`: action, message, category, module and line number.
_FILTER = ("ignore", _muted, Warning, None, 0)


@contextmanager
def _muting(pattern: re.Pattern[str]) -> Iterator[None]:
    before = _muted.pattern
    _muted.pattern, _muted.match = pattern, pattern.match
    try:
        yield
    finally:
        _muted.pattern, _muted.match = before, before.match


@contextmanager
def _without_pandapower_log() -> Iterator[None]:
    thread = threading.get_ident()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    # A level would mute every thread, and a logger's filters do not apply to its children.
    loggers = [
        logger
        for name, logger in logging.root.manager.loggerDict.copy().items()
        if name.startswith("pandapower") and isinstance(logger, logging.Logger)
    ]
    for logger in loggers:
        logger.filters = [*logger.filters, is_of_another_thread]
    try:
        yield
    finally:
        for logger in loggers:
            logger.filters = [each for each in logger.filters if each is not is_of_another_thread]


@contextmanager
def quietly(message: str | None = None) -> Iterator[None]:
    """Drop this thread's warnings, or those that match `message`, and pandapower's log. Ours still pass."""
    pattern = re.compile(f"{_muted.pattern.pattern}|{message or ''}")
    with in_turn(), _muting(pattern), _without_pandapower_log():
        filters: Any = warnings.filters
        filters.insert(0, _FILTER)
        try:
            yield
        finally:
            # Another thread may have swapped the filters for a copy meanwhile.
            current = warnings.filters
            _remove_filter(filters)
            if current is not filters:
                _remove_filter(current)


def _remove_filter(filters: Any) -> None:
    with suppress(ValueError):
        filters.remove(_FILTER)


@contextmanager
def aloud() -> Iterator[None]:
    """For our own warnings, which neither `quietly` nor a library in another thread may swallow."""
    with in_turn(), _muting(_MATCH_NOTHING):
        yield
