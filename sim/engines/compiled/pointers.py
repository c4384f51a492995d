"""Teaches numba to use the records and lists of an image as Python uses the originals.

Each is a bare pointer, so that a field costs one load and a call passes one word, with no reference counts.
Indices do not count from the end, and are checked only under numba's own switch, NUMBA_BOUNDSCHECK=1.
"""

import functools
import operator
import typing
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model

from sim.core.records import shared_fields

_WORD = ir.IntType(64)
_POINTER = ir.IntType(8).as_pointer()


class RecordType(types.Type):
    """A pointer to a record, which is null for None."""

    def __init__(self, cls: type) -> None:
        self.cls = cls
        super().__init__(name=f"Record[{cls.__module__}.{cls.__name__}]")

    def unify(self, context: Any, other: Any) -> Any:
        return self if other == types.none else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.none else None


class ListType(types.IterableType):
    """A pointer to a length, which the items follow."""

    def __init__(self, item: Any) -> None:
        self.dtype = item
        super().__init__(name=f"List[{item}]")

    @property
    def iterator_type(self) -> "CursorType":
        return CursorType(self)


class CursorType(types.SimpleIteratorType):
    """The state of a loop over a list."""

    def __init__(self, items: ListType) -> None:
        self.items = items
        super().__init__(f"Cursor[{items}]", items.dtype)


def _unify_none(none: Any, context: Any, other: Any, usual: Any = types.NoneType.unify) -> Any:
    return other if isinstance(other, RecordType) else usual(none, context, other)


# numba would join None and a record into an Optional, which takes a null pointer for a value.
types.NoneType.unify = _unify_none

register_model(RecordType)(models.OpaqueModel)
register_model(ListType)(models.OpaqueModel)


@register_model(CursorType)
class _CursorModel(models.StructModel):
    def __init__(self, manager: Any, cursor: CursorType) -> None:
        super().__init__(manager, cursor, [("items", cursor.items), ("index", types.EphemeralPointer(types.intp))])


@functools.cache
def numba_type(hint: Any) -> Any:
    """Return numba's type for the annotation of a shared field."""
    if typing.get_origin(hint) is list:
        return ListType(numba_type(typing.get_args(hint)[0]))
    return {float: types.float64, int: types.int64, bool: types.boolean}.get(hint) or RecordType(hint)


class _Cell(typing.NamedTuple):
    """One word of a record or list. Cells of different families are never the same word."""

    offset: Any
    kind: Any
    family: str


_LENGTH = _Cell(_WORD(0), types.intp, "length")


def _field(owner: RecordType, name: str) -> _Cell:
    fields = shared_fields(owner.cls)
    offset = list(fields).index(name)
    return _Cell(_WORD(offset), numba_type(fields[name]), f"{name} at {offset}")  # as it is in a subclass too


def _item(builder: Any, index: Any, kind: Any) -> _Cell:
    return _Cell(builder.add(index, _WORD(1)), kind, "record" if isinstance(kind, RecordType) else str(kind))


def _address(context: Any, builder: Any, base: Any, cell: _Cell) -> Any:
    word = builder.gep(builder.bitcast(base, _WORD.as_pointer()), [cell.offset], inbounds=True)
    return word if cell.kind == types.boolean else builder.bitcast(word, context.get_value_type(cell.kind).as_pointer())


def _tagged(access: Any, cell: _Cell) -> Any:
    """Tell LLVM the family of a cell, so that a store to another does not make it load this one again."""
    node = access.module.add_metadata
    family = node([cell.family, node(["image"]), _WORD(0)])
    access.set_metadata("tbaa", node([family, family, _WORD(0)]))
    return access


def _load(context: Any, builder: Any, base: Any, cell: _Cell) -> Any:
    value = _tagged(builder.load(_address(context, builder, base, cell)), cell)
    return builder.icmp_unsigned("!=", value, _WORD(0)) if cell.kind == types.boolean else value


def _store(context: Any, builder: Any, base: Any, cell: _Cell, value: Any) -> None:
    stored = builder.zext(value, _WORD) if cell.kind == types.boolean else value
    _tagged(builder.store(stored, _address(context, builder, base, cell)), cell)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return _field(owner, name).kind if name in shared_fields(owner.cls) else None


@imputils.lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, owner: RecordType, base: Any, name: str) -> Any:
    return _load(context, builder, base, _field(owner, name))


@imputils.lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    cell = _field(signature.args[0], name)
    _store(context, builder, arguments[0], cell, context.cast(builder, arguments[1], signature.args[1], cell.kind))


@imputils.lower_cast(types.none, RecordType)
def _null(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _POINTER(None)


@imputils.lower_builtin(operator.is_, RecordType, RecordType)
def _is_same(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.icmp_unsigned("==", *arguments)


@imputils.lower_builtin(operator.is_, RecordType, types.none)
def _is_none(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.is_null(builder, arguments[0])


@templates.infer_global(len)
class _Length(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], ListType) else None


@templates.infer_global(operator.getitem)
class _GetItem(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        items = arguments[0]
        return templates.signature(items.dtype, items, types.intp) if isinstance(items, ListType) else None


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        items = arguments[0]
        return types.none(items, types.intp, items.dtype) if isinstance(items, ListType) else None


@imputils.lower_builtin(len, ListType)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _load(context, builder, arguments[0], _LENGTH)


def _checked_item(context: Any, builder: Any, items: Any, index: Any, kind: Any) -> _Cell:
    if context.enable_boundscheck:
        length = _load(context, builder, items, _LENGTH)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, length)):  # as a negative one is
            context.call_conv.return_user_exc(builder, IndexError, ("a rule's list index is out of range",))
    return _item(builder, index, kind)


@imputils.lower_builtin(operator.getitem, ListType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _load(
        context,
        builder,
        arguments[0],
        _checked_item(context, builder, arguments[0], arguments[1], signature.return_type),
    )


@imputils.lower_builtin(operator.setitem, ListType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items, index, value = arguments
    _store(context, builder, items, _checked_item(context, builder, items, index, signature.args[2]), value)
    return context.get_dummy_value()


@imputils.lower_builtin("getiter", ListType)
def _start_loop(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = context.make_helper(builder, signature.return_type)
    cursor.items = arguments[0]
    cursor.index = cgutils.alloca_once_value(builder, _WORD(0))
    return cursor._getvalue()


@imputils.lower_builtin("iternext", CursorType)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _continue_loop(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    cursor = context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(cursor.index)
    more = builder.icmp_signed("<", index, _load(context, builder, cursor.items, _LENGTH))
    result.set_valid(more)
    with builder.if_then(more):
        cell = _item(builder, index, signature.args[0].yield_type)
        result.yield_(_load(context, builder, cursor.items, cell))
        builder.store(cell.offset, cursor.index)


@intrinsic
def record_at(typing_context: Any, address: Any, kind: Any) -> Any:
    """Take an address as a record of a `RecordType`, in compiled code."""
    return kind.instance_type(address, kind), lambda _, builder, __, arguments: builder.inttoptr(arguments[0], _POINTER)
