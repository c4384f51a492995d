"""What compiled code asks of the processor directly."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin


@intrinsic
def bits_of(typing_context: Any, number: Any) -> Any:
    """Take a double's bits as an integer."""
    return types.int64(types.float64), lambda _, builder, __, arguments: builder.bitcast(arguments[0], ir.IntType(64))


@templates.infer_getattr
class _BitLength(templates.AttributeTemplate):
    key = types.int64

    @templates.bound_function("int.bit_length")
    def resolve_bit_length(self, number: Any, arguments: Any, keywords: Any) -> Any:
        return types.int64()


@lower_builtin("int.bit_length", types.int64)
def _bit_length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Count the bits of a number that is not negative."""
    return builder.sub(arguments[0].type(64), builder.ctlz(arguments[0], cgutils.false_bit))


@intrinsic
def copy_words(typing_context: Any, target: Any, source: Any) -> Any:
    """Copy an array of words to the start of another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, words = (context.make_array(target)(context, builder, each) for each in arguments)
        cgutils.raw_memcpy(builder, into.data, words.data, words.nitems, 8)
        return context.get_dummy_value()

    return types.none(target, source), generate


@intrinsic
def prefetch(typing_context: Any, part: Any, word: Any) -> Any:
    """Start to fetch the memory that lies some words from the start of a record or list."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        address = builder.gep(arguments[0], [builder.mul(arguments[1], arguments[1].type(8))])
        routine = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(routine, [address, flag(1), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(part, types.int64), generate
