"""numba's compiler without the work that kernels do not need."""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler, typed_passes, untyped_passes

from permswarm.jit.inference import QuickTyping
from permswarm.jit.lowering import Lowering

# For closures, `with`, array expressions, literals and reference counts, which our kernels lack.
_UNUSED = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
)


class _Whole(codegen.JITCodeLibrary):
    """The code of a kernel that Python calls, with all that it calls in turn."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it is long, and its time goes into calls of Python's own
            for function in module.functions:
                if function.blocks:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        # numba also sets up the passes for each function that is only declared. Fewer passes
        # here would save a twentieth of the time, and make some kernels half as slow again.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Part(_Whole):
    """The code of a kernel that kernels call. It becomes machine code only within its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LeanCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = is_part = state.flags.no_cpython_wrapper
        library = _Part if is_part else _Whole
        state.typingctx = QuickTyping(state.typingctx)
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (manager,) = super().define_pipelines()
        manager.passes = [
            (Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step not in _UNUSED
        ]
        manager.finalize()
        return [manager]


def compiler_for(function: Callable[..., Any]) -> Any:
    """A kernel that someone else has written may use all of numba's language."""
    return _LeanCompiler if function.__module__.startswith("permswarm.") else compiler.Compiler
