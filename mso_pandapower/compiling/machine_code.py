"""The machine code of one function for one signature: making it, and making it ready to run.

This reaches into numba's private parts, which tests/compiling/test_entry_points.py guards.
"""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from numba import njit
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from mso_pandapower.compiling.decorators import OPTIONS
from mso_pandapower.compiling.linking import entry_options

# With an entry point's name, this names the variable that holds its address.
SLOT = "mso_entry_"
# The machine code lives only as long as its library does.
_libraries: list[Any] = []


class MachineCode(NamedTuple):
    library: Any
    symbol: str
    # The names of the entry points that it calls.
    calls: tuple[str, ...]


@contextmanager
def _without_collection() -> Iterator[None]:
    """numba makes millions of objects that stay, and Python would search them for cycles again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_for(function: Callable[..., Any], signature: Any) -> tuple[MachineCode, int]:
    """With its address."""
    dispatcher = njit(forceinline=False, **OPTIONS, **entry_options())(function)
    with global_compiler_lock, _without_collection():
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature.args]
        library, symbol = compiled.library, compiled.fndesc.llvm_func_name
        calls = tuple(sorted(set(re.findall(rf"@{SLOT}(\w+) = ", library.get_llvm_str()))))
        _libraries.append(library)
        code = MachineCode(library.serialize_using_object_code(), symbol, calls)
        return code, library.get_pointer_to_function(symbol)


def load(code: MachineCode) -> int:
    """Its address."""
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().unserialize_library(code.library)
        _libraries.append(library)
        return int(library.get_pointer_to_function(code.symbol))
