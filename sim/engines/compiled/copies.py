"""Keeping the state of a world, and going back to it, in compiled code: the head of its image is copied."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sim.core.world import World
from sim.engines.compiled.image import WORD_BYTES


def keep_state(world: World, place: int) -> None:
    """Put by the present state."""
    _copy(world, world.kept_from + place * world.changing_words, 0, world.changing_words)


def restore_state(world: World, place: int) -> None:
    """Go back to a state that was put by."""
    _copy(world, 0, world.kept_from + place * world.changing_words, world.changing_words)


@intrinsic
def _copy(typing_context: Any, world: Any, target: Any, source: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = builder.bitcast(arguments[0], ir.IntType(64).as_pointer())
        ends = (builder.gep(base, [offset]) for offset in arguments[1:3])
        cgutils.raw_memcpy(builder, *ends, arguments[3], WORD_BYTES, align=WORD_BYTES)
        return context.get_dummy_value()

    return types.none(world, types.intp, types.intp, types.intp), generate
