"""Calling machine code from Python, by numba's convention.

A function first takes the places for its result and for its error, and then its arguments, each array as an
address and a shape. It returns a status. tests/compiling/test_entry_points.py guards that.
"""

import ctypes
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from mso_pandapower.compiling.bundles import address_of, annotations_of, array_kind, place_of

_NUMBERS: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}


class _Raised(ctypes.Structure):
    """The start of what the code leaves when it raises an error."""

    _fields_ = (("pickled", ctypes.c_void_p), ("length", ctypes.c_int32))

    def error(self) -> Exception:
        kind, arguments, _ = pickle.loads(ctypes.string_at(self.pickled, self.length))
        return kind(*arguments)


def _passing(name: str, annotation: Any) -> tuple[list[Any], Callable[[Any], list[Any]]]:
    """The C types of what is passed for an argument, and the function that gives their values."""
    if annotation in _NUMBERS:
        return [_NUMBERS[annotation]], lambda number: [annotation(number)]
    if kind := array_kind(annotation):
        return [ctypes.c_void_p, *[ctypes.c_ssize_t] * kind.dimensions], partial(
            place_of, kind=kind, name=name
        )
    return [ctypes.c_void_p], lambda members: [address_of(members, annotation)]


def caller_of(function: Callable[..., Any], address: int) -> Callable[..., Any]:
    """For the machine code of this function. ctypes releases the interpreter lock while it runs."""
    *declared, (_, result) = annotations_of(function).items()
    ways = [_passing(name, annotation) for name, annotation in declared]
    c_types = [c_type for own_types, _ in ways for c_type in own_types]
    native = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *c_types)(address)
    result_type, error_type = _NUMBERS.get(result, ctypes.c_void_p), ctypes.POINTER(_Raised)

    def call(*arguments: Any) -> Any:
        answer, raised = result_type(), error_type()
        words = [
            word for (_, values_of), each in zip(ways, arguments, strict=True) for word in values_of(each)
        ]
        if native(ctypes.byref(answer), ctypes.byref(raised), *words) > 0:
            raise raised.contents.error()
        return answer.value

    return call
