"""Have numba optimise an inner function only once, as part of the entry point that it is linked into.

By itself numba optimises each function and turns it into machine code, and does so again in every caller,
all the way up. This reaches into numba's private parts, so it applies only to the versions in `TESTED`.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED = {(0, 68)}


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkedOnly(context.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(func)
        # Callers find the code by a built-in method of its own. This one raises if Python ever calls it.
        entry_point = set[None]().pop
        context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


INNER_OPTIONS = {"pipeline_class": _InnerCompiler} if numba.version_info.short in TESTED else {}
