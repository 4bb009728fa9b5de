"""Keep other libraries' warnings and log lines from the user, safely under threads."""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .errors import StudyWarning

# These libraries call `warnings.catch_warnings`, which two threads must not do at once.
_one_at_a_time = threading.RLock()


@contextmanager
def quietly(message: str | None = None) -> Iterator[None]:
    """Drop this thread's warnings, or those that match `message`, and pandapower's log. Ours still pass."""
    thread, logger = [threading.get_ident()], logging.getLogger("pandapower")

    class InThisThread(type):
        def __subclasscheck__(cls, category: type) -> bool:
            return threading.get_ident() in thread and not issubclass(category, StudyWarning)

    rule = ("ignore", message and re.compile(message), InThisThread("Muted", (Warning,), {}), None, 0)
    with _one_at_a_time:
        level, filters = logger.level, warnings.filters
        logger.setLevel(logging.CRITICAL)
        filters.insert(0, rule)  # type: ignore[attr-defined]
        try:
            yield
        finally:
            # Another thread may have copied the filters meanwhile. In its copy the rule then matches nothing.
            thread.clear()
            for found in (filters, warnings.filters):
                with suppress(ValueError):
                    found.remove(rule)  # type: ignore[attr-defined]
            logger.setLevel(level)
