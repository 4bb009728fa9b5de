"""Settings for a process that runs one `mso` command and nothing else. They save a third of its start."""

import atexit
import gc
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Python looks for cycles after so many new objects. The libraries make half a million, which all stay.
OBJECTS_A_COLLECTION = 50_000
COMMANDS_WITHOUT_PLOTS = ("check", "simulate", "optimize")


def _postpone(name: str) -> None:
    """An import of this module then costs nothing until one of its names is used."""

    def attribute(wanted: str) -> Any:
        if wanted.startswith("__") and wanted != "__path__":
            raise AttributeError(wanted)
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
        return getattr(import_module(name), wanted)

    stand_in = ModuleType(name)
    stand_in.__dict__["__getattr__"] = attribute
    sys.modules.setdefault(name, stand_in)


def prepare_process() -> None:
    gc.set_threshold(OBJECTS_A_COLLECTION)
    # Nor need it search them at the end, when the system frees everything anyway.
    atexit.register(gc.freeze)
    # These two take a quarter of pandapower's import. It does without matplotlib where that is missing.
    _postpone("pandapower.estimation")
    if sys.argv[1:2] and sys.argv[1] in COMMANDS_WITHOUT_PLOTS:
        sys.modules.setdefault("matplotlib", None)  # type: ignore[arg-type]
