"""The two kinds of function that only compiled code calls, `inlined` and `called`, and `only_with`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, njit, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from mso_pandapower.compiling.bundles import annotations_of
from mso_pandapower.compiling.features import Feature
from mso_pandapower.compiling.linking import inner_options
from mso_pandapower.compiling.view_code import raise_if
from mso_pandapower.compiling.view_types import NUMBERS

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing compiled allocates, so reference counting is off: it would cost more than the work itself.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _inner(function: Function, **options: Any) -> Function:
    dispatcher = njit(**OPTIONS, **inner_options(), **options)(function)
    if dispatcher is not function:
        _ignore_constants(dispatcher)
    return cast(Function, dispatcher)


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a function again for each constant that it is called with."""
    template_for = dispatcher.get_call_template

    def template_for_plain_types(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(types.unliteral(each) for each in arguments), keywords)

    dispatcher.get_call_template = template_for_plain_types


def inlined(function: Function) -> Function:
    """For compiled callers only, on a hot path."""
    return _inner(function, forceinline=True)


def called(function: Function) -> Function:
    """For compiled callers only, and off the hottest path, where inlining would only slow compilation."""
    # Unless it is told, numba gives a function the setting of its first caller.
    return _inner(function, forceinline=False)


def uncompiled(function: Function) -> Function:
    return cast(Function, getattr(function, "py_func", function))


def teach_calls(
    function: Callable[..., Any], signature_for: Callable[..., Any], code_for: Callable[..., Any]
) -> None:
    """Give numba the signature and the machine code of a call of this plain Python function."""

    class Calls(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else signature_for(*map(types.unliteral, arguments))

    infer_global(function, types.Function(Calls))
    lower_builtin(function, types.VarArg(types.Any))(code_for)


def only_with(feature: Feature) -> Callable[[Function], Function]:
    """In place of `called`, for a function that is never reached without this feature. Then neither it nor
    what it calls is compiled. Its first argument must be the bundle that has the feature's tables.
    """

    def decorate(function: Function) -> Function:
        inner: Any = called(function)

        def signature_for(*arguments: Any) -> Any:
            if arguments[0].lacks(feature):
                return NUMBERS[annotations_of(function)["return"]](*arguments)
            inner.compile(arguments)
            return inner.overloads[arguments].signature

        def code_for(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if signature.args[0].lacks(feature):
                raise_if(context, builder, cgutils.true_bit, AssertionError, f"{feature.name} are left out")
                return context.get_constant_null(signature.return_type)
            compiled = inner.overloads[signature.args]
            context.add_linking_libs([compiled.library])
            return context.call_internal(builder, compiled.fndesc, signature, values)

        if not config.DISABLE_JIT:
            teach_calls(function, signature_for, code_for)
        return function

    return decorate
