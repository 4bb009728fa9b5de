"""Have numba optimise an inner function only once, as part of the entry point that it is linked into.

By itself numba optimises each function and turns it into machine code, and does so again in every caller,
all the way up. docs/speed.md says what that costs.

This reaches into numba's private parts, so it applies only to the versions in `TESTED`, and any other
compiles in numba's own way. `.ci/run` tests both ways, each on a version of its own.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED = {(0, 68)}


class _LinkedOnly(JITCodeLibrary):
    """Code that is neither optimised nor made executable until a caller takes it in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _placeholder() -> Any:
    """numba files code under a built-in function that calls it, and here there is none.

    Any new built-in method will do as the key. This one raises if Python ever calls it.
    """
    empty: set[None] = set()
    return empty.pop


class _InnerCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkedOnly(context.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(func)
        entry_point = _placeholder()
        context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


def inner_options() -> dict[str, Any]:
    """What `njit` is given for a function that only compiled code calls."""
    return {"pipeline_class": _InnerCompiler} if numba.version_info.short in TESTED else {}
