"""How kernels are compiled and kept between runs.

numba's own disk cache misses an edit to a function in another file, lets two processes claim one
slot of its index, and raises where nothing is writable. The one here keeps a checked file for each
signature, under a key of all the kernel sources.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.types.misc import unliteral

from xattrib._kernels import store
from xattrib._kernels.linking import InnerCompiler


@functools.cache
def _sources_key() -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    digest.update(f"{numba.config.BOUNDSCHECK} {numba.config.OPT}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Cache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.removeprefix('xattrib._kernels.')}.{function.__name__}"

    def _file(self, signature: Any, codegen: Any) -> str:
        arguments = getattr(signature, "args", signature)
        variant = hashlib.sha256(repr((tuple(arguments), codegen.magic_tuple())).encode())
        return f"kernels-{_sources_key()}/{self._name}-{variant.hexdigest()[:16]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):
            if payload := store.read(self._file(sig, target_context.codegen())):
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            if not cres.library.has_dynamic_globals:
                store.write(self._file(sig, cres.codegen), serialize.dumps(cres._reduce()))


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        )
        if "no_cpython_wrapper" not in options:  # a kernel holds the code of its inner functions
            compiled._cache = _Cache(function)
        exact = compiled.get_call_template
        # A constant argument would otherwise get a compilation of its own.
        compiled.get_call_template = lambda args, kws: exact([unliteral(a) for a in args], kws)
        return compiled

    return decorate


kernel = _compiler()
"""Compile a function on its first use."""

_INNER = {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": InnerCompiler}

inner = _compiler(**_INNER, fastmath=False)
"""For a function that only kernels call, and that neither makes nor returns an array.

It compiles faster, and does not count references to its arrays.
"""

summing = _compiler(**_INNER, fastmath={"reassoc", "contract"})
"""An inner function whose sums may be reordered, which vector instructions need."""

inlined = _compiler(**_INNER, fastmath=False, forceinline=True)
"""An inner function that becomes part of its caller's loop, with its own order of operations."""

fused = _compiler(**_INNER, fastmath={"contract"}, forceinline=True)
"""The same, where a product and a sum may become one instruction."""
