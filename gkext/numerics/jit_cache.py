"""Numba's disk cache, made quick to load and able to heal.

All that gkext uses of Numba's insides is here. Each use is optional: where one has gone, kernels
get the public cache, which only starts slower.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any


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


def _quick_cache_class() -> Any:
    try:
        from numba.core.caching import FunctionCache
        from numba.core.runtime import rtsys

        start_runtime = rtsys.initialize
        load = FunctionCache._load_overload
    except (ImportError, AttributeError):
        return None

    class QuickCache(FunctionCache):  # type: ignore[misc]
        """Before loading finished code, Numba imports its whole compiler, and SciPy if it is there."""

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                start_runtime(target_context)  # all that finished code needs
                return load(self, sig, target_context)
            except Exception:
                # A damaged index would also stop the new code from being saved, so start it afresh.
                with suppress(Exception):
                    self.flush()
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(Exception):  # a full disk only costs the next start its time
                super().save_overload(sig, data)

    return QuickCache


_QuickCache = _quick_cache_class()


def use_quick_cache(compiled: Any, function: Callable[..., Any]) -> bool:
    """Whether Numba's insides allowed the compiled function to be given the quick cache."""
    if _QuickCache is None or not hasattr(compiled, "_cache"):
        return False
    try:
        compiled._cache = _QuickCache(function)
    except Exception:
        return False
    return True
