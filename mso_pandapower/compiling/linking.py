"""Have numba optimise an inner function only once, as part of the entry point that it is linked into.

By itself numba optimises each function and turns it into machine code, and does so again in every caller,
all the way up. docs/speed.md says what that costs.

This reaches into numba's private parts, so it applies only to the versions in `TESTED`, and any other
compiles in numba's own way. `.ci/run` tests both ways, each on a version of its own.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED = {(0, 68)}


class _LinkedOnly(JITCodeLibrary):
    """Code that stays text until an entry point takes it in."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.texts: list[str] = []

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # LLVM would inline any function that has one caller, and the loop would run out of registers.
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        self.texts.append(normalize_ir_text(str(module)))

    def finalize(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):
    """An entry point with all that it calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()
        self._exported: set[str] = set()

    def _optimize_functions(self, module: Any) -> None:
        self._exported |= {each.name for each in module.functions if not each.is_declaration}

    def finalize(self) -> None:
        waiting, seen = list(self._linking_libraries), set()
        self._linking_libraries.clear()
        while waiting:
            library = waiting.pop()
            if library in seen:
                continue
            seen.add(library)
            if isinstance(library, _LinkedOnly):
                waiting += library._linking_libraries
                for text in library.texts:
                    self._final_module.link_in(binding.parse_assembly(text))
            else:
                self._linking_libraries.append(library)
        super().finalize()

    def _optimize_final_module(self) -> None:
        # What nothing outside can call is dropped once it has been inlined.
        for each in (*self._final_module.functions, *self._final_module.global_variables):
            if not each.is_declaration and each.name not in self._exported and "NumbaEnv" not in each.name:
                each.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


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


class _EntryCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def inner_options() -> dict[str, Any]:
    """What `njit` is given for a function that only compiled code calls."""
    return {"pipeline_class": _InnerCompiler} if numba.version_info.short in TESTED else {}


def entry_options() -> dict[str, Any]:
    """And for an entry point."""
    return {"pipeline_class": _EntryCompiler} if numba.version_info.short in TESTED else {}
