"""Spare inner functions their own optimisation and machine code.

numba builds every function together with all that it calls, so code that lies seven calls deep is
built seven times. An inner function is only ever linked into a kernel, which builds it once. That
takes two thirds off the first call of a fit. It leans on numba's internals, so versions newer than
those tested take the ordinary, slower way.
"""

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_NEWEST_TESTED = (0, 68)


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Build only the variables through which numba finds each function's environment."""
        whole = self._final_module  # type: ignore[has-type]
        names = (each.name for each in whole.global_variables if "NumbaEnv" in each.name)
        stub = llvm.parse_assembly(
            "\n".join(f'@"{name}" = common global i8* null' for name in names)
        )
        stub.name, stub.triple, stub.data_layout = whole.name, whole.triple, whole.data_layout
        self._final_module = stub
        super()._finalize_final_module()
        self._final_module = whole


class _LinkOnlyCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[object]:
        state = self.state
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


InnerCompiler = (
    _LinkOnlyCompiler if numba.version_info.short <= _NEWEST_TESTED else compiler.Compiler
)
