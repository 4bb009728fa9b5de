"""The machine code for `view_types`, through numba's interface for extensions.

Each load and store says which field it is of. LLVM then knows that writing one field changes no other, and
keeps more of them in registers.
"""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from mso_pandapower.compiling.view_types import Bundle, Row, View, ViewIterator

ADDRESS = ir.IntType(8).as_pointer()
SIZE = cgutils.intp_t


@register_model(Row)
@register_model(Bundle)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ADDRESS)


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        lengths = [(f"length_{axis}", types.intp) for axis in range(view.ndim)]
        super().__init__(manager, view, [("address", types.voidptr), *lengths])


@register_model(ViewIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator: ViewIterator) -> None:
        members = [("view", iterator.view), ("index", types.EphemeralPointer(types.uintp))]
        super().__init__(manager, iterator, members)


def _view(builder: Any, address: Any, shape: Sequence[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(address, ADDRESS), *shape])


def _shape(builder: Any, view: View, value: Any) -> list[Any]:
    return [builder.extract_value(value, 1 + axis) for axis in range(view.ndim)]


def _place(builder: Any, address: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(address, [offset], inbounds=True), kind.as_pointer())


def raise_if(context: Any, builder: Any, condition: Any, error: type[Exception], message: str) -> None:
    with builder.if_then(condition, likely=False):
        context.call_conv.return_user_exc(builder, error, (f"{message}, in {builder.module.name}",))


def _mark(access: Any, field: str) -> Any:
    """Say that it touches only this field, by LLVM's type-based alias analysis."""
    module, start = access.module, ir.IntType(64)(0)
    kind = module.add_metadata([field, module.add_metadata(["fields"]), start])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, start]))
    return access


def _load(context: Any, builder: Any, address: Any, offset: Any, kind: Any, field: str) -> Any:
    model = context.data_model_manager[kind]
    stored = builder.load(_place(builder, address, offset, model.get_data_type()))
    return model.from_data(builder, _mark(stored, field))


def _store(context: Any, builder: Any, address: Any, offset: Any, kind: Any, field: str, value: Any) -> None:
    model = context.data_model_manager[kind]
    place = _place(builder, address, offset, model.get_data_type())
    _mark(builder.store(model.as_data(builder, value), place), field)


@lower_getattr_generic(Row)
def _get_field(context: Any, builder: Any, row: Row, address: Any, name: str) -> Any:
    kind, offset = row.member(name), SIZE(row.dtype.fields[name][1])
    if name in row.constants:
        return context.get_constant(kind, row.constants[name])
    if isinstance(kind, View):
        shape = [SIZE(length) for length in row.dtype[name].shape]
        return _view(builder, builder.gep(address, [offset], inbounds=True), shape)
    return _load(context, builder, address, offset, kind, f"{row.label}.{name}")


@lower_setattr_generic(Row)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (row, given), (address, value) = signature.args, arguments
    kind, offset = row.member(name), SIZE(row.dtype.fields[name][1])
    value = context.cast(builder, value, given, kind)
    if name in row.constants:
        compare = builder.fcmp_unordered if isinstance(kind, types.Float) else builder.icmp_signed
        differs = compare("!=", value, context.get_constant(kind, row.constants[name]))
        raise_if(context, builder, differs, AssertionError, f"{row.label}.{name} is of a feature left out")
    else:
        _store(context, builder, address, offset, kind, f"{row.label}.{name}", value)


@lower_getattr_generic(View)
def _get_shape(context: Any, builder: Any, view: View, value: Any, name: str) -> Any:
    return context.make_tuple(builder, view.member(name), _shape(builder, view, value))


@lower_builtin(len, View)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


def _item_bytes(context: Any, view: View) -> int:
    if isinstance(view.dtype, Row):
        return int(view.dtype.dtype.itemsize)
    return int(context.get_abi_sizeof(context.get_data_type(view.dtype)))


def _offset(context: Any, builder: Any, view: View, shape: list[Any], places: Sequence[Any]) -> Any:
    """In bytes, of these places along the first axes."""
    offset = places[0]
    for axis in range(1, view.ndim):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(places):
            offset = builder.add(offset, places[axis], flags=["nsw"])
    return builder.mul(offset, SIZE(_item_bytes(context, view)), flags=["nsw"])


def _places(context: Any, builder: Any, kind: Any, index: Any, shape: list[Any]) -> list[Any]:
    is_tuple = isinstance(kind, types.BaseTuple)
    kinds, indices = (kind, cgutils.unpack_tuple(builder, index)) if is_tuple else ([kind], [index])
    places = []
    for each_kind, each, length in zip(kinds, indices, shape, strict=False):
        place = context.cast(builder, each, each_kind, types.intp)
        if config.BOUNDSCHECK:
            raise_if(
                context, builder, builder.icmp_unsigned(">=", place, length), IndexError, "out of bounds"
            )
        places.append(place)
    return places


def _item(context: Any, builder: Any, view: View, value: Any, places: Sequence[Any]) -> Any:
    address, shape = builder.extract_value(value, 0), _shape(builder, view, value)
    offset = _offset(context, builder, view, shape, places)
    if len(places) < view.ndim:
        return _view(builder, builder.gep(address, [offset], inbounds=True), shape[len(places) :])
    if isinstance(view.dtype, Row):
        return builder.gep(address, [offset], inbounds=True)
    return _load(context, builder, address, offset, view.dtype, view.dtype.name)


@lower_builtin(operator.getitem, View, types.Integer)
@lower_builtin(operator.getitem, View, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (view, kind), (value, index) = signature.args, arguments
    places = _places(context, builder, kind, index, _shape(builder, view, value))
    return _item(context, builder, view, value, places)


@lower_builtin(operator.getitem, View, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (view, kind), (value, index) = signature.args, arguments
    shape, bounds = _shape(builder, view, value), context.make_helper(builder, kind, index)

    def within(bound: Any, lowest: Any) -> Any:
        bound = builder.select(builder.icmp_signed("<", bound, lowest), lowest, bound)
        return builder.select(builder.icmp_signed(">", bound, shape[0]), shape[0], bound)

    start = within(bounds.start, SIZE(0))
    address = builder.gep(builder.extract_value(value, 0), [_offset(context, builder, view, shape, [start])])
    return _view(builder, address, [builder.sub(within(bounds.stop, start), start), *shape[1:]])


@lower_builtin(operator.setitem, View, types.Integer, types.Any)
@lower_builtin(operator.setitem, View, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (view, kind, _), (value, index, item) = signature.args, arguments
    address, shape = builder.extract_value(value, 0), _shape(builder, view, value)
    offset = _offset(context, builder, view, shape, _places(context, builder, kind, index, shape))
    if isinstance(view.dtype, Row):
        cgutils.raw_memmove(builder, builder.gep(address, [offset]), item, SIZE(1), view.dtype.dtype.itemsize)
    else:
        _store(context, builder, address, offset, view.dtype, view.dtype.name, item)
    return context.get_dummy_value()


@lower_builtin("getiter", View)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    iterator = context.make_helper(builder, signature.return_type)
    iterator.view, iterator.index = arguments[0], cgutils.alloca_once_value(builder, SIZE(0))
    return iterator._getvalue()


@lower_builtin("iternext", ViewIterator)
@iternext_impl(RefType.UNTRACKED)
def _next_item(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(iterator.index)
    has_more = builder.icmp_signed("<", index, builder.extract_value(iterator.view, 1))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        result.yield_(_item(context, builder, signature.args[0].view, iterator.view, [index]))
        builder.store(builder.add(index, SIZE(1)), iterator.index)


@lower_getattr_generic(Bundle)
def _get_member(context: Any, builder: Any, bundle: Bundle, address: Any, name: str) -> Any:
    """`bundles.address_of` lays them out."""
    kind, first = bundle.members[name], bundle.first_words[name]
    word_bytes = context.get_abi_sizeof(SIZE)
    if isinstance(kind, Bundle):
        return builder.gep(address, [SIZE(first * word_bytes)], inbounds=True)
    parts = []
    for word, word_type in enumerate([ADDRESS, *[SIZE] * kind.ndim], first):
        parts.append(builder.load(_place(builder, address, SIZE(word * word_bytes), word_type)))
        parts[-1].set_metadata("invariant.load", builder.module.add_metadata([]))
    return cgutils.make_anonymous_struct(builder, parts)
