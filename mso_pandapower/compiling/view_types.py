"""The types under which compiled code sees arrays, rows of tables, and named tuples of arrays.

numba's own array is seven numbers or more, and its tuple is copied at each call. The loop has some ninety
arrays, so most of the time to compile it would go into moving those about. A view is an address and a shape,
and a bundle or a row is one address. `view_code` has the machine code for them.

A view takes integers and plain slices. Unlike in Python, a negative index does not count from the end.
"""

import hashlib
import operator
from itertools import accumulate
from typing import Any

from numba import from_dtype, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global

from mso_pandapower.compiling.bundles import annotations_of, array_kind, words_in
from mso_pandapower.compiling.features import Feature, constants_of

NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


def _short_name(label: str, contents: object) -> str:
    """numba hashes, compares and writes out a type's name all the time."""
    return f"{label}_{hashlib.blake2b(repr(contents).encode(), digest_size=8).hexdigest()}"


class Row(types.Type):
    """A row of a table of records. Some of its fields may be constants, as `features` describes."""

    def __init__(self, record: Any, constants: dict[str, float]) -> None:
        self.label, self.dtype, self.constants = record.__name__, record.dtype, constants
        super().__init__(_short_name(self.label, (self.dtype, sorted(constants.items()))))

    def member(self, name: str) -> Any:
        if name not in self.dtype.fields:
            return None
        number, shape = from_dtype(self.dtype[name].base), self.dtype[name].shape
        return View(number, len(shape)) if shape else number


class View(types.IterableType):
    """An array in C order."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View{ndim}_{dtype.name}")

    @property
    def iterator_type(self) -> "ViewIterator":
        return ViewIterator(self)

    def member(self, name: str) -> Any:
        return types.UniTuple(types.intp, self.ndim) if name == "shape" else None

    def item(self, index: Any) -> Any:
        """The type of what an index of this type selects. None for an index that views do not take."""
        if isinstance(index, types.SliceType) and not index.has_step:
            return self
        indices = index if isinstance(index, types.BaseTuple) else (index,)
        if len(indices) > self.ndim or not all(isinstance(each, types.Integer) for each in indices):
            return None
        if any(getattr(each, "literal_value", 0) < 0 for each in indices):
            raise TypeError("A view takes no negative index. Count from its length.")
        return self.dtype if len(indices) == self.ndim else View(self.dtype, self.ndim - len(indices))


class ViewIterator(types.SimpleIteratorType):
    def __init__(self, view: View) -> None:
        self.view = view
        super().__init__(f"iter({view.name})", view.item(types.intp))


class Bundle(types.Type):
    """A named tuple of arrays and of other bundles."""

    def __init__(self, declared: type, left_out: frozenset[Feature]) -> None:
        annotations = annotations_of(declared)
        self.members = {name: view_type(each, left_out) for name, each in annotations.items()}
        starts = accumulate(map(words_in, annotations.values()), initial=0)
        self.first_words = dict(zip(annotations, starts, strict=False))
        super().__init__(_short_name(declared.__name__, self.members))

    def member(self, name: str) -> Any:
        return self.members.get(name)

    def lacks(self, feature: Feature) -> bool:
        """Whether its tables are typed without this feature."""
        rows = [each.dtype for each in self.members.values() if isinstance(each, View)]
        idle = {(record.__name__, column) for record, values in feature.idle.items() for column in values}
        return any(
            (row.label, name) in idle for row in rows if isinstance(row, Row) for name in row.constants
        )


def view_type(annotation: Any, left_out: frozenset[Feature] = frozenset()) -> Any:
    """Of what an annotation declares, as `bundles` describes."""
    if annotation in NUMBERS:
        return NUMBERS[annotation]
    kind = array_kind(annotation)
    if kind is None:
        return Bundle(annotation, left_out)
    item = Row(kind.record, constants_of(kind.record, left_out)) if kind.record else from_dtype(kind.dtype)
    return View(item, kind.dimensions)


def _type_members(kind: type) -> None:
    @infer_getattr
    class Members(AttributeTemplate):
        key = kind

        def generic_resolve(self, owner: Any, name: str) -> Any:
            return owner.member(name)


for _kind in (Row, View, Bundle):
    _type_members(_kind)


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], View) else None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index = arguments
        item = view.item(index) if isinstance(view, View) else None
        return None if item is None else item(view, types.unliteral(index))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index, value = arguments
        is_item = isinstance(view, View) and view.item(index) == view.dtype
        if is_item and self.context.can_convert(value, view.dtype):
            return types.none(view, types.unliteral(index), view.dtype)
        return None
