"""Calls between rules, compiled so that the whole is optimised once.

Left to itself, numba optimises every function together with all that it calls and turns each into machine
code, which for some hundred small rules takes several times as long.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from sim.core.records import INLINED, RARE

Function = Callable[..., Any]


class _Fragment(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def bind(function: Function, body: Function) -> None:
    """Make compiled code run `body` where it calls `function`, with as many of the arguments as `body` takes."""
    taken = body.__code__.co_argcount

    class Typing(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            plain = tuple(map(types.unliteral, arguments))
            return templates.signature(_compile(body, plain[:taken]).signature.return_type, *plain)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = tuple(signature.args[:taken])
        compiled = _compile(body, kinds)
        context.add_linking_libs([compiled.library])
        callee = context.declare_function(builder.module, compiled.fndesc)
        convention = context.call_conv
        status, result = convention.call_function(builder, callee, signature.return_type, kinds, arguments[:taken])
        if context.enable_boundscheck:  # nothing else makes a rule raise
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
        return result

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)


@functools.cache
def _compile(body: Function, argument_types: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model = False, "numpy"
    typing_context, target_context = cpu_target.typing_context, cpu_target.target_context
    library = _Fragment(target_context.codegen(), body.__name__)
    compiled = compiler.compile_extra(typing_context, target_context, body, argument_types, None, flags, {}, library)
    attributes = ("alwaysinline",) if body in INLINED else ("noinline", "cold") if body in RARE else ()
    for attribute in attributes:
        library.get_function(compiled.fndesc.llvm_func_name).add_function_attribute(attribute)
    return compiled
