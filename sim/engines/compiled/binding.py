"""Tells numba what to do when a rule calls another rule, a timer, a random stream or SciPy."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import overload
from scipy.special import cython_special

from sim.core import special, streams, world
from sim.core.records import PYTHON_ONLY, RULES, inlined
from sim.engines.compiled import agenda, copies
from sim.engines.compiled.linking import bind
from sim.engines.compiled.pointers import ListType

# Rules allocate nothing, so they need no runtime; and division follows IEEE 754 rather than raising.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

_STEP, _FIRST_MIXER, _SECOND_MIXER = map(np.uint64, (streams.STEP, streams.FIRST_MIXER, streams.SECOND_MIXER))
_bound: set[Callable[..., Any]] = set()


def bind_rules() -> None:
    """Make every rule that has been imported so far callable from compiled code."""
    twins: dict[Callable[..., Any], Callable[..., Any]] = {
        world.enqueue: agenda.enqueue,
        world.cancel: agenda.cancel,
        world.keep_state: copies.keep_state,
        world.restore_state: copies.restore_state,
        streams.advance: _advance,
        streams.random_bits: _random_bits,
    }
    twins |= {function: function for function in RULES} | dict.fromkeys(PYTHON_ONLY, _unreachable) | _routines()
    for function, twin in twins.items():
        if function not in _bound:
            _bound.add(function)
            bind(function, twin)


@overload(sum, jit_options=OPTIONS)
def _sum(items: Any) -> Any:
    def add_up(items: Any) -> float:
        total = 0.0
        for item in items:
            total += item
        return total

    return add_up if isinstance(items, ListType) else None


@inlined
def _advance(stream: streams.Stream, offset: int) -> None:
    stream.state = stream.block = stream.block + offset


@inlined
def _random_bits(stream: Any) -> Any:
    bits = stream.state = np.uint64(stream.state) + _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIXER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIXER
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))


def _unreachable() -> float:
    return math.nan


@functools.cache
def _routines() -> dict[Callable[..., Any], Callable[..., Any]]:
    """Link SciPy's C routines by name, not by address, so that cached code finds them in a later process."""
    twins = {}
    for (name, arguments), function in special.ROUTINES.items():
        binding.add_symbol(f"cbmlab_{name}", _address(name, arguments))
        signature = types.float64(*[types.float64] * arguments, types.intc)
        twins[function] = _caller(types.ExternalFunction(f"cbmlab_{name}", signature), arguments)
    return twins


def _caller(routine: Any, arguments: int) -> Callable[..., Any]:
    # Cython's routines take a last flag that does not concern plain functions.
    return (lambda x: routine(x, 0)) if arguments == 1 else (lambda a, x: routine(a, x, 0))


def _address(name: str, arguments: int) -> int:
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    wanted = f"double ({'double, ' * arguments}int".encode()
    for key, capsule in vars(cython_special)["__pyx_capi__"].items():
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and signature_of(capsule).startswith(wanted):
            return int(open_capsule(capsule, signature_of(capsule)))
    raise ImportError(f"scipy.special.cython_special has no routine {name} of doubles")
