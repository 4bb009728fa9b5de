"""Compiled functions that Python can call. Compiled code calls them too, through their addresses."""

import ctypes
from collections.abc import Callable, Collection, Sequence
from itertools import combinations
from typing import Any, Generic, ParamSpec, TypeVar

from llvmlite import binding, ir
from numba import config
from numba.core import cgutils

from mso_pandapower.common.turns import in_turn
from mso_pandapower.compiling import background, disk_cache, machine_code
from mso_pandapower.compiling.bundles import annotations_of
from mso_pandapower.compiling.decorators import teach_calls
from mso_pandapower.compiling.features import Feature
from mso_pandapower.compiling.python_calls import caller_of
from mso_pandapower.compiling.view_code import ADDRESS
from mso_pandapower.compiling.view_types import view_type

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ENTRY_POINTS: dict[str, "EntryPoint[..., Any]"] = {}


class EntryPoint(Generic[Arguments, Result]):
    """Its arguments are bundles, arrays and numbers, and their annotations give their types."""

    def __init__(self, function: Callable[Arguments, Result], features: Sequence[Feature]) -> None:
        self.function, self.features, self.name = function, tuple(features), function.__name__
        self._ready: dict[frozenset[Feature], Callable[..., Any]] = {}
        self._slot = ctypes.c_void_p()
        binding.add_symbol(machine_code.SLOT + self.name, ctypes.addressof(self._slot))
        ENTRY_POINTS[self.name] = self

    def using(self, features: Collection[Feature] = ()) -> Callable[Arguments, Result]:
        """The function, compiled with at least these features. It releases the interpreter lock."""
        if config.DISABLE_JIT:
            return self.function
        wanted = frozenset(features)
        if wanted not in self._ready:
            with in_turn():
                if wanted not in self._ready:
                    self._prepare(wanted)
        return self._ready[wanted]

    def begin_compiling(self, features: Collection[Feature] = ()) -> None:
        """In another process, unless that is not needed or not possible."""
        if not self.is_at_hand(features):
            names = [each.name for each in features]
            background.start(self.file_name(features), self.function.__module__, self.name, names)

    def is_at_hand(self, features: Collection[Feature] = ()) -> bool:
        """Whether it can be had without compiling."""
        variants = self._variants(frozenset(features))
        return config.DISABLE_JIT or any(
            each in self._ready or disk_cache.has(self.file_name(each)) for each in variants
        )

    def file_name(self, features: Collection[Feature]) -> str:
        return "-".join([self.name, *(each.name for each in self.features if each in features)])

    def _variants(self, wanted: frozenset[Feature]) -> list[frozenset[Feature]]:
        """The sets of features that would do, the smallest first. All give the same results, to the bit."""
        others = [each for each in self.features if each not in wanted]
        return [
            wanted.union(more) for count in range(len(others) + 1) for more in combinations(others, count)
        ]

    def _prepare(self, wanted: frozenset[Feature]) -> None:
        for variant in self._variants(wanted):
            if variant in self._ready:
                self._ready[wanted] = self._ready[variant]
                return
            background.wait_for(self.file_name(variant))
            if code := disk_cache.load(self.file_name(variant)):
                address = machine_code.load(code)
                break
        else:
            variant = wanted
            code, address = self.compile(wanted)
        for name in code.calls:
            ENTRY_POINTS[name].using()
        self._slot.value = address
        self._ready[wanted] = self._ready[variant] = caller_of(self.function, address)

    def compile(self, features: Collection[Feature]) -> tuple[machine_code.MachineCode, int]:
        background.announce()
        code, address = machine_code.compile_for(self.function, self.signature(features))
        disk_cache.save(self.file_name(features), code)
        return code, address

    def signature(self, features: Collection[Feature] = ()) -> Any:
        left_out = frozenset(self.features).difference(features)
        *arguments, result = (view_type(each, left_out) for each in annotations_of(self.function).values())
        return result(*arguments)

    def call_code(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """For a compiled caller, which so need not wait for this function to be compiled."""
        name, convention = machine_code.SLOT + self.name, context.call_conv
        slot = builder.module.globals.get(name) or ir.GlobalVariable(builder.module, ADDRESS, name)
        function_type = convention.get_function_type(signature.return_type, signature.args)
        function = builder.bitcast(builder.load(slot), function_type.as_pointer())
        status, result = convention.call_function(
            builder, function, signature.return_type, signature.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


def entry_point(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that has no features."""
    if config.DISABLE_JIT:
        return function
    entry = EntryPoint(function, ())

    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return entry.using()(*arguments, **keywords)

    teach_calls(call, lambda *_: entry.signature(), entry.call_code)
    return call


def with_features(
    *features: Feature,
) -> Callable[[Callable[Arguments, Result]], EntryPoint[Arguments, Result]]:
    """For an entry point that only Python calls, by way of `EntryPoint.using`."""
    return lambda function: EntryPoint(function, features)


def compile_by_name(name: str, features: Collection[str]) -> None:
    """What `background` runs."""
    entry = ENTRY_POINTS[name]
    entry.compile([each for each in entry.features if each.name in features])
