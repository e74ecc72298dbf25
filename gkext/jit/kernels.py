"""Kernels: loops that are compiled, and that run as plain Python until their compiled code is ready.

Compiling takes seconds, which a small input need not wait for. So a kernel that is not in the disk
cache is ordered from a helper process, and meanwhile runs as it is written. Both ways give the same
bits. No fast-math flag is set, and multiply-adds are fused only where the source says ``fma``.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gkext.jit import cache
from gkext.lazy import cached_property

F = TypeVar("F", bound=Callable[..., Any])
_SMALL = 1 << 22  # bytes in one array; compiling is quicker than a plain pass over more
_PATIENCE = 8.0  # seconds of plain running, after which the input is taken to be large


class Callee(NamedTuple):
    """A function that kernels call."""

    function: Callable[..., Any]  # as they name it
    source: Callable[..., Any]  # what is compiled for it
    is_inlined: bool


_callees: list[Callee] = []
_plain_seconds = 0.0


class Kernel:
    """A loop that Python calls. Numba is imported only when the first one is called."""

    def __init__(self, function: Callable[..., Any], meanwhile: Callable[..., Any] | None) -> None:
        update_wrapper(self, function)
        self.function = function
        self._meanwhile = meanwhile
        # Taken now, while the files are those that were imported
        self._fingerprint = cache.fingerprint(function.__module__)

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher, which raises `NotCompiledError` in place of compiling."""
        from gkext.jit import compiler

        return compiler.dispatcher(self.function, self._fingerprint, _callees)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.compiled(*arguments)
        except cache.NotCompiledError as missing:
            signature = missing.signature
        if self._meanwhile is None or not _may_run_plain(arguments):
            self.compile(signature)
            return self.compiled(*arguments)
        from gkext.jit import helper

        wanted = self.function.__module__, self.function.__name__, signature
        helper.order(wanted, cache.writable_folder())
        return _run_plain(self._meanwhile, arguments)

    def compile(self, signature: Any) -> None:
        """Compile it for these types of argument, and keep the code on disk where that can be."""
        from gkext.jit import compiler

        compiler.compile_now(self.compiled, signature, _callees)


@contextmanager
def compiling_at_once() -> Iterator[None]:
    """Within the block, kernels wait for the compiler, as with ``GKEXT_COMPILE=now``."""
    global _plain_seconds
    before = _plain_seconds
    _plain_seconds = np.inf
    try:
        yield
    finally:
        _plain_seconds = before


def _may_run_plain(arguments: tuple[Any, ...]) -> bool:
    if os.environ.get("GKEXT_COMPILE") == "now" or _plain_seconds > _PATIENCE:
        return False
    return all(getattr(argument, "nbytes", 0) <= _SMALL for argument in arguments)


def _run_plain(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    global _plain_seconds
    start = time.perf_counter()
    with np.errstate(all="ignore"):  # compiled code makes NaN in silence
        result = function(*arguments)
    _plain_seconds += time.perf_counter() - start
    return result


def scalar(function: F) -> F:
    """A helper for kernels. It is always inlined, because a call would stop vectorisation."""
    _callees.append(Callee(function, function, is_inlined=True))
    return function


def subroutine(function: F) -> F:
    """A large helper for kernels that are not vectorised, compiled once and called."""
    _callees.append(Callee(function, function, is_inlined=False))
    return function


def plain_form_of(source: Callable[..., Any], *, is_inlined: bool) -> Callable[[F], F]:
    """A helper that is compiled from ``source``, and gives the same result in a way that suits Python."""

    def decorate(function: F) -> F:
        _callees.append(Callee(function, source, is_inlined))
        return function

    return decorate


def kernel(function: F) -> F:
    """A loop that releases the GIL once it is compiled, and runs as plain Python until then."""
    return cast(F, Kernel(function, meanwhile=function))


def shortcut(meanwhile: Callable[..., Any]) -> Callable[[F], F]:
    """A kernel that only spares GEOS work. Until it is compiled, ``meanwhile`` leaves GEOS all of it."""

    def decorate(function: F) -> F:
        return cast(F, Kernel(function, meanwhile))

    return decorate


def compiled_kernel(function: F) -> F:
    """A kernel that waits for the compiler, because plain Python would round otherwise or take too long."""
    return cast(F, Kernel(function, meanwhile=None))


def as_subroutine(other: F) -> F:
    """A kernel's loop in the form in which another kernel can call it."""
    return cast(F, subroutine(cast(Kernel, other).function))
