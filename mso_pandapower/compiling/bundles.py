"""Named tuples of arrays, and how Python hands them to compiled code.

Compiled code is made for the types that annotations declare, before any array exists. `np.ndarray` declares
one dimension of float64, and the names below declare the others.
"""

from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from mso_pandapower.compiling.records import Indices, Table

Matrix = Annotated[np.ndarray, np.float64, 2]
Singles = Annotated[np.ndarray, np.float32, 1]
SinglesMatrix = Annotated[np.ndarray, np.float32, 2]
Flags = Annotated[np.ndarray, np.bool_, 1]
Words = Annotated[np.ndarray, np.uint32, 1]
Integers = Annotated[np.ndarray, np.int32, 1]
LongIntegers = Annotated[np.ndarray, np.int64, 1]
UnsignedIndices = Annotated[Indices, np.uint32, 1]

Tuple = TypeVar("Tuple", bound=type)


class ArrayKind(NamedTuple):
    dtype: np.dtype
    dimensions: int
    # The class of a table's rows.
    record: type | None = None


@cache
def array_kind(annotation: Any) -> ArrayKind | None:
    """None for a number or a bundle."""
    if get_origin(annotation) is Annotated:
        _, number_type, dimensions = get_args(annotation)
        return ArrayKind(np.dtype(number_type), dimensions)
    if get_origin(annotation) is Table:
        (record,) = get_args(annotation)
        return ArrayKind(record.dtype, 1, record)
    plain = {np.ndarray: np.float64, Indices: np.int32}.get(annotation)
    return ArrayKind(np.dtype(plain), 1) if plain else None


@cache
def annotations_of(declared: Any) -> dict[str, Any]:
    """Of a bundle's members, or of a function's arguments and result."""
    return get_type_hints(declared, include_extras=True)


def place_of(array: np.ndarray, kind: ArrayKind, name: str) -> list[int]:
    """Its address and its shape. Compiled code would misread an array of any other kind than it declares."""
    if array.dtype != kind.dtype or array.ndim != kind.dimensions or not array.flags.c_contiguous:
        raise TypeError(
            f"{name} must be an array of {kind.dtype} in {kind.dimensions} dimensions, in C order."
        )
    return [array.ctypes.data, *array.shape]


def words_in(annotation: Any) -> int:
    """The room that a member takes in its bundle."""
    kind = array_kind(annotation)
    return 1 + kind.dimensions if kind else sum(map(words_in, annotations_of(annotation).values()))


def _places(members: Any, declared: type) -> list[int]:
    words = []
    for name, annotation in annotations_of(declared).items():
        kind, member = array_kind(annotation), getattr(members, name)
        words += (
            place_of(member, kind, f"{declared.__name__}.{name}") if kind else _places(member, annotation)
        )
    return words


def address_of(members: Any, declared: type) -> int:
    """Of the places of all its arrays, one after another. It holds for as long as the bundle lives."""
    if "_packed" not in members.__dict__:
        words = np.array(_places(members, declared), np.uintp)
        members.__dict__.setdefault("_packed", (words, words.ctypes.data))
    return cast(int, members._packed[1])


def bundle(declared: Tuple) -> Tuple:
    """For a named tuple that an entry point takes. Each then remembers where its arrays lie."""
    # A copy has other arrays, so it must not take that along.
    members = {"__module__": declared.__module__, "__doc__": declared.__doc__, "__getstate__": lambda _: None}
    return cast(Tuple, type(declared.__name__, (declared,), members))
