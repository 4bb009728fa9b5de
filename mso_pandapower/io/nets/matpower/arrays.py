"""MATLAB's arithmetic and indexing on matrices. Every number is a 2-D array, and nothing here has effects."""

from collections.abc import Callable
from typing import Any

import numpy as np

MAX_CELLS = 20_000_000
# The index that MATLAB writes as a lone colon.
COLON = slice(None)


class Unknown(Exception):
    """A value that cannot be worked out. It stands in for the value, and matters only if the case uses it."""

    def __init__(self, reason: str, position: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        # Where in the code the trouble is.
        self.position = position


def matrix(value: Any) -> np.ndarray:
    if isinstance(value, str | list | dict | slice):
        raise Unknown("it does arithmetic on something other than numbers")
    return np.atleast_2d(value)


def numbers(value: Any) -> np.ndarray:
    return matrix(value).astype(float, copy=False)


def scalar(value: Any) -> float:
    array = numbers(value)
    if array.size != 1:
        raise Unknown("it has a matrix where one number is needed")
    return float(array.item())


def is_true(value: Any) -> bool:
    return bool(numbers(value).size and numbers(value).all())


def checked_shape(rows: float, columns: float) -> tuple[int, int]:
    """The shape in whole numbers. Raises Unknown if it is too large, or not a number."""
    if not max(rows, 1) * max(columns, 1) <= MAX_CELLS:
        raise Unknown(f"it makes a matrix of more than {MAX_CELLS:,} numbers")
    return max(int(rows), 0), max(int(columns), 0)


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def operate(operator: str, left: Any, right: Any) -> np.ndarray:
    left, right = numbers(left), numbers(right)
    if operator not in _ELEMENTWISE:
        if not _acts_elementwise(operator, left, right):
            raise Unknown(f"it uses {operator} on whole matrices")
        operator = f".{operator}"
    checked_shape(*np.broadcast_shapes(left.shape, right.shape))
    return _ELEMENTWISE[operator](left, right)


def _acts_elementwise(operator: str, left: np.ndarray, right: np.ndarray) -> bool:
    """Whether scalars make *, / or ^ the same as .*, ./ or .^."""
    if operator == "*":
        return left.size == 1 or right.size == 1
    if operator == "/":
        return right.size == 1
    return left.size == 1 and right.size == 1


def colon_range(first: float, step: float, last: float) -> np.ndarray:
    """MATLAB's first:step:last."""
    # The small margin keeps a last value that rounding would lose.
    length = np.floor((last - first) / step + 1e-10) + 1 if step else 0
    _, count = checked_shape(1, length)
    return matrix(first + step * np.arange(count))


def joined(parts: list[Any], axis: int) -> np.ndarray:
    arrays = [array for array in map(matrix, parts) if array.size]
    checked_shape(1, sum(array.size for array in arrays))
    return np.concatenate(arrays, axis) if arrays else np.zeros((0, 0))


def _positions(index: Any, size: int) -> np.ndarray:
    """The positions, from 0, that an index picks along an axis of this size."""
    if index is COLON:
        return np.arange(size)
    flat = matrix(index).ravel("F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not np.all((flat >= 1) & (flat <= MAX_CELLS) & (flat % 1 == 0)):
        raise Unknown("it has an index that is not a whole number from 1")
    return flat.astype(int) - 1


def _rows_and_columns(array: np.ndarray, indices: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    if len(indices) != 2:
        raise Unknown("it needs one or two indices")
    rows, columns = map(_positions, indices, array.shape)
    checked_shape(len(rows), len(columns))
    return rows, columns


def _vector(values: np.ndarray, *, as_row: bool) -> np.ndarray:
    return values[np.newaxis, :] if as_row else values[:, np.newaxis]


def part_of(value: Any, indices: list[Any]) -> np.ndarray:
    """MATLAB's value(indices). A single index counts down the columns."""
    array = matrix(value)
    if len(indices) != 1:
        return array[np.ix_(*_rows_and_columns(array, indices))]
    (index,) = indices
    found = array.ravel("F")[_positions(index, array.size)]
    if index is COLON:
        return _vector(found, as_row=False)
    are_both_vectors = 1 in array.shape and array.size > 1 and 1 in index.shape
    if are_both_vectors:
        return _vector(found, as_row=len(array) == 1)
    if index.dtype == bool:
        return _vector(found, as_row=len(index) == 1)
    return found.reshape(index.shape, order="F")


def with_part(value: Any, indices: list[Any], part: Any) -> np.ndarray:
    """A copy with that part replaced. As in MATLAB, the matrix grows to hold it."""
    array, new = numbers(value), numbers(part)
    if len(indices) == 1:
        flat = array.flatten("F")
        flat[_positions(indices[0], array.size)] = new.ravel("F")
        return flat.reshape(array.shape, order="F")
    rows, columns = _rows_and_columns(array, indices)
    shape = len(rows), len(columns)
    if new.size != 1 and new.shape != shape:
        if [n for n in new.shape if n != 1] != [n for n in shape if n != 1]:
            raise Unknown("its two sides differ in size")
        new = new.reshape(shape)
    needed = (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1)
    grown = np.zeros(checked_shape(*np.maximum(array.shape, needed)))
    grown[: array.shape[0], : array.shape[1]] = array
    grown[np.ix_(rows, columns)] = new
    return grown


def without_part(value: Any, indices: list[Any]) -> np.ndarray:
    """MATLAB's value(indices) = []."""
    array = matrix(value)
    rows, columns = _rows_and_columns(array, indices)
    if indices[1] is COLON:
        return np.delete(array, rows, 0)
    if indices[0] is COLON:
        return np.delete(array, columns, 1)
    raise Unknown("it deletes less than whole rows or columns")


def _filled(fill: float) -> Callable[..., np.ndarray]:
    """A function like zeros, for which one size means a square."""

    def make(*sizes: Any) -> np.ndarray:
        shape = joined(list(sizes), 1).ravel().tolist() or [1]
        if len(shape) == 1:
            shape = [shape[0], shape[0]]
        return np.full(checked_shape(*shape), fill)

    return make


def _reduction(reduce: Callable[..., Any], pairwise: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """A function like sum, whose second argument is an axis, or like max, where it is another matrix."""

    def apply(value: Any, other: Any = None) -> Any:
        array = numbers(value)
        if other is None:
            return reduce(array, axis=1 if len(array) == 1 else 0, keepdims=True)
        if pairwise is None:
            return reduce(array, axis=int(scalar(other)) - 1, keepdims=True)
        checked_shape(*np.broadcast_shapes(array.shape, numbers(other).shape))
        return pairwise(array, numbers(other))

    return apply


def _find(value: Any) -> np.ndarray:
    found = np.flatnonzero(matrix(value).ravel("F")) + 1.0
    return _vector(found, as_row=len(value) == 1)


def _size(value: Any, axis: Any = None) -> np.ndarray:
    shape = numbers(matrix(value).shape)
    return shape if axis is None else part_of(shape, [axis])


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda value: function(numbers(value))


def _round_half_away_from_zero(array: np.ndarray) -> np.ndarray:
    return np.sign(array) * np.floor(np.abs(array) + 0.5)


_SAME_NAME_IN_NUMPY = "sqrt abs exp log log10 sin cos tan floor ceil sign isinf isnan deg2rad rad2deg"

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _on_numbers(getattr(np, name)) for name in _SAME_NAME_IN_NUMPY.split()},
    "asin": _on_numbers(np.arcsin),
    "acos": _on_numbers(np.arccos),
    "atan": _on_numbers(np.arctan),
    "round": _on_numbers(_round_half_away_from_zero),
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "Inf": _filled(np.inf),
    "inf": _filled(np.inf),
    "NaN": _filled(np.nan),
    "nan": _filled(np.nan),
    "pi": lambda: np.pi,
    "eps": lambda: 2.0**-52,
    "true": lambda: True,
    "false": lambda: False,
    "sum": _reduction(np.sum),
    "any": _reduction(np.any),
    "all": _reduction(np.all),
    "max": _reduction(np.nanmax, np.fmax),
    "min": _reduction(np.nanmin, np.fmin),
    "find": _find,
    "size": _size,
    "length": lambda value: float(max(matrix(value).shape) if value.size else 0),
    "numel": lambda value: float(matrix(value).size),
    "isempty": lambda value: not matrix(value).size,
    "ismember": lambda value, among: np.isin(numbers(value), numbers(among)),
}
