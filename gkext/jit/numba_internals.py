"""Numba's disk cache, made quick to load, able to heal, and able to say that it lacks a kernel.

All that gkext uses of Numba's insides is here. Each use is optional: where one has gone, kernels
get the public cache, and compile on their first call.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

OnMiss = Callable[[Any], None]
_SETTING = threading.Lock()


def lean_options(*names: str) -> dict[str, bool]:
    """Those of these undocumented switches that Numba still has. They only shorten compilation."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: True for name in names if hasattr(CPUTargetOptions, name)}


def guard_forks() -> None:
    """A child forked while another thread compiles would inherit a lock that nobody releases."""
    with suppress(ImportError, AttributeError):  # Windows cannot fork, either
        from numba.core.compiler_lock import global_compiler_lock as lock

        renew = lock._lock._at_fork_reinit  # type: ignore[attr-defined]
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=renew)
        release = _SETTING.release
        os.register_at_fork(
            before=_SETTING.acquire, after_in_parent=release, after_in_child=release
        )


@cache
def _is_writable(folder: Path) -> bool:
    """Numba asks ``tempfile``, which on Windows tries almost for ever where it may not write."""
    probe = folder / f"{os.getpid()}-{threading.get_ident()}.probe"
    try:
        folder.mkdir(parents=folder.name != "__pycache__", exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


@contextmanager
def _in_a_writable_folder(function: Callable[..., Any]) -> Iterator[None]:
    """Within the block, the first folder that Numba tries is one that it can write to."""
    config: Any = numba.config
    with _SETTING:
        stated = config.CACHE_DIR
        beside = Path(function.__code__.co_filename).with_name("__pycache__")
        ours = platformdirs.user_cache_dir("gkext", appauthor=False)
        choices = [(stated, Path(stated))] if stated else []
        choices += [("", beside), (ours, Path(ours))]
        root = next((root for root, folder in choices if _is_writable(folder)), None)
        if root is None:
            raise RuntimeError("There is no writable folder for compiled code.")
        config.CACHE_DIR = root
        try:
            yield
        finally:
            config.CACHE_DIR = stated


def cache_folder(function: Callable[..., Any]) -> str | None:
    """Where this function's compiled code would be kept, or None if nowhere is writable."""
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        with _in_a_writable_folder(function):
            return str(FunctionCache(function).cache_path)
    return None


def _quick_cache(function: Callable[..., Any], on_miss: OnMiss) -> Any:
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.runtime import rtsys

    start_runtime = rtsys.initialize
    load = FunctionCache._load_overload

    class QuickCache(FunctionCache):  # type: ignore[misc]
        """Before loading finished code, Numba imports its whole compiler, and SciPy if it is there."""

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            code = None
            try:
                start_runtime(target_context)  # all that finished code needs
                code = load(self, sig, target_context)
            except Exception:
                # A damaged index would also stop the new code from being saved, so start it afresh.
                with suppress(Exception):
                    self.flush()
            # Two processes that save at once can give two signatures the same file.
            if code is not None and tuple(code.signature.args) == tuple(sig):
                return code
            return on_miss(sig)

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(Exception):  # a full disk only costs the next start its time
                if os.path.isdir(
                    self.cache_path
                ):  # or Numba would bring back what is being removed
                    super().save_overload(sig, data)

    class NoCache(NullCache):  # type: ignore[misc]
        def load_overload(self, sig: Any, target_context: Any) -> None:
            on_miss(sig)

    try:
        with _in_a_writable_folder(function):
            return QuickCache(function)
    except RuntimeError:  # no writable folder anywhere
        return NoCache()


def use_quick_cache(compiled: Any, function: Callable[..., Any], on_miss: OnMiss) -> bool:
    """Whether Numba's insides allowed the quick cache, which calls ``on_miss`` before any compiling."""
    if not hasattr(compiled, "_cache"):
        return False
    try:
        compiled._cache = _quick_cache(function, on_miss)
    except Exception:
        return False
    return True
