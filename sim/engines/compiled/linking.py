"""Calls between rules, compiled so that the whole is linked and optimised once.

Left to itself, numba optimises every function together with all that it calls and turns each into machine
code, which for some hundred small rules takes several times as long.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils, codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from sim.core.records import APART, INLINED, RARE

Function = Callable[..., Any]

# Rules have no arrays, closures or exceptions, which numba's other passes are for.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Fragment(codegen.JITCodeLibrary):
    """The code of one rule, which is only ever linked into other code."""

    @functools.cached_property
    def with_callees(self) -> list[Any]:
        """This and all that it needs, each after a caller, since the linker drops what nothing calls yet."""
        needed = (each for callee in self._linking_libraries for each in getattr(callee, "with_callees", [callee]))
        return [self, *dict.fromkeys(needed)]

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):
    """A kernel with all its rules. Nothing else calls them, so the optimiser may change how they are called."""

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for function in module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False  # loops are short
        builder = binding.create_pass_builder(self.codegen._tm, tuning)
        builder.getModulePassManager().run(module, builder)


class _RuleCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("rule")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class KernelCompiler(compiler.Compiler):
    """The `pipeline_class` for a function that Python calls, and that calls rules."""

    def define_pipelines(self) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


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
        context.add_linking_libs(compiled.library.with_callees)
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
    target = cpu_target.target_context
    library = _Fragment(target.codegen(), body.__name__)
    compiled = compiler.compile_extra(
        cpu_target.typing_context, target, body, argument_types, None, flags, {}, library, _RuleCompiler
    )
    marks = {"alwaysinline": INLINED, "noinline": APART | RARE, "cold": RARE}
    for attribute in (name for name, marked in marks.items() if body in marked):
        library.get_function(compiled.fndesc.llvm_func_name).add_function_attribute(attribute)
    return compiled
