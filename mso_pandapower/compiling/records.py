"""Typed records for the compiled code, which can only be handed numbers and arrays.

A subclass of `Record` lists its fields, one a line, and the NumPy dtype is made from that list:

    class Timer(Record):
        at: Float  # The hour at which it fires.

    timers = new_table(Timer, 3, {Timer.at: np.inf})
    timers[0].at = 5.0  # One field of one row. This is all that compiled code does.
    timers[Timer.at].min()  # A whole column, from Python.

When the program runs, a table is a plain record array and `Timer.at` is the text "at". The classes
`Field` and `Table` are there for mypy, which then refuses a misspelt field in either form.
"""

from collections.abc import Iterator, Mapping
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    NewType,
    Protocol,
    Self,
    TypeVar,
    cast,
    get_args,
    get_type_hints,
    overload,
)

import numpy as np

CACHE_LINE = 64  # In bytes.

Value = TypeVar("Value")
Column = NewType("Column", str)


class Field(Protocol, Generic[Value]):
    """On a record's class it names a column; on a row it is a value."""

    @overload
    def __get__(self, row: None, owner: Any) -> Column: ...
    @overload
    def __get__(self, row: "Record", owner: Any) -> Value: ...
    def __set__(self, row: "Record", value: Value | np.generic) -> None: ...


Float = Annotated[Field[float], np.float64]
Int = Annotated[Field[int], np.int32]
Int64 = Annotated[Field[int], np.int64]
# For an index on the hottest path: numba then need not allow for a negative one.
Unsigned = Annotated[Field[int], np.uint32]
# 64 bits that wrap around. Mixed with a signed integer they would become a float, hence a type of their own.
Hash = Annotated[Field[np.uint64], np.uint64]
Flag = Annotated[Field[bool], np.bool_]
# A short array of fixed length is declared as Annotated[Array, np.float64, 2].
Array = Field[np.ndarray]


class Record:
    """A row of a table. It is never instantiated: NumPy and numba supply the rows."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = []
        for name, annotation in get_type_hints(cls, include_extras=True).items():
            if name == "dtype":
                continue
            if hasattr(np.record, name):  # Outside compiled code, `row.size` would be NumPy's own.
                raise TypeError(f"{cls.__name__}.{name} would be hidden by NumPy's attribute. Rename it.")
            _, number_type, *shape = get_args(annotation)
            fields.append((name, number_type, tuple(shape)))
            setattr(cls, name, name)
        # The widest first, so that no padding lies between them.
        fields.sort(key=lambda field: -np.dtype(field[1]).itemsize)
        if np.dtype(fields, align=True).itemsize % (4 * CACHE_LINE) == 0:
            # Else one field of all the rows would crowd into a few places of the processor's cache.
            fields.append(("padding", np.uint8, (CACHE_LINE,)))
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))


Row = TypeVar("Row", bound=Record)


class Table(Protocol[Row]):
    """A one-dimensional array of records."""

    @overload
    def __getitem__(self, index: int | np.integer) -> Row: ...
    @overload
    def __getitem__(self, index: Column) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice | np.ndarray) -> Self: ...
    @overload
    def __setitem__(self, index: int | np.integer, value: Row) -> None: ...
    @overload
    def __setitem__(self, index: Column, value: Any) -> None: ...
    @overload
    def __setitem__(self, index: slice | np.ndarray, value: Self) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row]: ...
    def copy(self) -> Self: ...


class Indices(Protocol):
    """An array of integers. To mypy a NumPy array's item is `Any`, and so is the record that it selects."""

    @overload
    def __getitem__(self, index: int) -> int: ...
    @overload
    def __getitem__(self, index: slice) -> np.ndarray: ...
    def __setitem__(self, index: int, value: int) -> None: ...
    def copy(self) -> Self: ...


def new_table(record: type[Row], rows: int, columns: Mapping[Column, Any] | None = None) -> Table[Row]:
    """Zeros, but for the given columns. Each takes one value for all rows, or one for each."""
    table = np.zeros(rows, record.dtype)
    for name, values in (columns or {}).items():
        table[name] = values
    return cast(Table[Row], table)
