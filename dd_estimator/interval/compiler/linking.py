"""Compiling helper kernels only as far as their callers need.

Numba optimises every function together with all that it calls, and makes machine code of it. For
nested kernels that repeats the work at each level. A helper is never run on its own, so here it
stays plain LLVM code until an entry point links it in.
"""

from __future__ import annotations

from typing import Any

from numba.core import codegen, compiler


class _Unloaded:
    """A code generator for code that is not loaded, and so has no environment to set."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, _name: str, _environment: Any) -> None:
        pass


class _HelperLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        """A kernel that is not marked for inlining stays one copy."""
        for function in module.functions:
            ours = function.blocks and function.name.startswith("_ZN12dd_estimator")
            if ours and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.state.library is None:
            self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "helper")
