"""What compiled code asks of the processor directly."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def bits_of(typing_context: Any, number: Any) -> Any:
    """Take a double's bits as an integer."""
    return types.int64(types.float64), _reinterpret


@intrinsic
def double_of(typing_context: Any, bits: Any) -> Any:
    """Take an integer's bits as a double."""
    return types.float64(types.int64), _reinterpret


@intrinsic
def copy_words(typing_context: Any, target: Any, source: Any) -> Any:
    """Copy an array of words to the start of another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into, words = (context.make_array(target)(context, builder, each) for each in arguments)
        cgutils.raw_memcpy(builder, into.data, words.data, words.nitems, 8)
        return context.get_dummy_value()

    return types.none(target, source), generate
