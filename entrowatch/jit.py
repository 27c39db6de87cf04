"""Compiling hot loops with numba, once for each installation."""

import atexit
import logging
import shutil
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("entrowatch")


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache the result on disk.

    There is no fast-math: reordered sums would let results differ between batch sizes.
    """
    return _compiled(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered for speed. Their length must not depend on batching."""
    return _compiled(function, fastmath={"reassoc"})


def _compiled(function: Function, **options: object) -> Function:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compile_ = numba.njit(**options)
    try:
        dispatcher = compile_(function)
    except RuntimeError:
        # numba found no writable place, beside the source or in the user's cache directory.
        # A cache is executable code, so it must not go where others can write.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="entrowatch-kernels-")
        atexit.register(shutil.rmtree, numba.config.CACHE_DIR, ignore_errors=True)
        log.warning("No cache directory is writable: set NUMBA_CACHE_DIR to compile only once.")
        dispatcher = compile_(function)
    if resolve := getattr(dispatcher, "get_call_template", None):
        # Left alone, numba compiles a kernel again for each constant that another passes to it,
        # and a first run takes about a fifth longer. The method is internal, so numba is bounded.
        dispatcher.get_call_template = lambda types, named: resolve(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(Function, dispatcher)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause before the first result of a new installation."""

    told = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__
        if not self.told and module.startswith("entrowatch."):
            self.told = True
            log.info("Compiling numeric kernels for their first use. Later runs find them cached.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
