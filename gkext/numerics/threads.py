"""The thread pool, the cores that it may use, and running kernels over long arrays in chunks."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from math import ceil
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gkext.array_types import Floats
from gkext.errors import GeodesyError
from gkext.numerics.memory import scratch

CHUNK = 1 << 14
T = TypeVar("T")

_limit: int | None = None
_local = threading.local()
_pool: ThreadPoolExecutor
_working_ahead: set[Iterator[Any]] = set()  # each takes a core from the pool


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="gkext")  # starts threads on use
    _working_ahead.clear()


_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)  # the parent's threads do not exist there


def set_threads(n: int | None) -> None:
    """Limit the threads that work on large columns. Results do not depend on their number.

    Parameters
    ----------
    n : int or None
        At least 1. ``None`` returns to the ``GKEXT_THREADS`` environment variable or, without
        it, to all available cores, within a container's quota.

    Examples
    --------
    >>> import gkext
    >>> gkext.set_threads(1)
    >>> gkext.set_threads(None)
    """
    global _limit
    if n is not None and (isinstance(n, bool) or not isinstance(n, Integral) or n < 1):
        raise GeodesyError(f"set_threads takes a whole number from 1 up, or None, not {n!r}.")
    _limit = None if n is None else int(n)


def thread_count() -> int:
    """How many threads may work at once."""
    if _limit is not None:
        return min(_limit, visible_cores())
    setting = os.environ.get("GKEXT_THREADS", "").strip()
    if setting and not (setting.isdecimal() and int(setting) >= 1):
        raise GeodesyError(f"GKEXT_THREADS must be a whole number from 1 up, not {setting!r}.")
    return min(int(setting), visible_cores()) if setting else usable_cores()


def slices(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most ``size`` that cover ``length``."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def run_all(work: Callable[[slice], None], parts: Sequence[slice]) -> None:
    """Call ``work`` on every part, on this thread and on as many of the pool's as are allowed."""
    nested = getattr(_local, "busy", False)
    queue = deque(parts)

    def drain() -> None:
        _local.busy = nested or len(parts) > 1
        try:
            # Bad rows are found by their NaN and reported once, by name.
            with np.errstate(all="ignore"):
                while True:
                    try:
                        part = queue.popleft()
                    except IndexError:
                        return
                    work(part)
        finally:
            queue.clear()  # after an error or Ctrl-C the others stop too
            _local.busy = nested

    helpers = []
    if len(parts) > 1 and not nested:
        free_threads = thread_count() - len(_working_ahead)
        count = min(free_threads, len(parts)) - 1  # this thread is one of them
        with suppress(RuntimeError):  # no new threads, as at interpreter exit
            helpers = [_pool.submit(copy_context().run, drain) for _ in range(count)]
    try:
        drain()
    finally:
        # A helper still queued behind another caller's work has nothing left to do.
        started = [helper for helper in helpers if not helper.cancel()]
        if started:
            wait(started)
    for helper in started:
        helper.result()


def map_all(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """``work`` of each item, in the manner of `run_all`."""
    results: list[Any] = [None] * len(items)

    def one(part: slice) -> None:
        results[part.start] = work(items[part.start])

    run_all(one, slices(len(items), 1))
    return results


def map_stream(work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """``work`` of each item in order, each done whole by one thread while this one reads on."""

    def alone(item: Any) -> T:
        _local.busy = True
        try:
            with np.errstate(all="ignore"):
                return work(item)
        finally:
            _local.busy = False

    workers = thread_count()
    if workers == 1:
        yield from map(work, items)
        return
    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(workers, thread_name_prefix="gkext-stream") as pool:
        try:
            for item in items:
                waiting.append(pool.submit(copy_context().run, alone, item))
                while waiting and (len(waiting) > workers or waiting[0].done()):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous read-only view. Numba would compile again for each other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def elementwise(
    loop: Callable[..., Any], constants: Sequence[Any], inputs: Sequence[Floats], outputs: int
) -> list[Floats]:
    """The ``outputs`` new arrays that ``loop(*constants, *inputs, *outputs)`` fills, on threads."""
    arrays = [frozen(array) for array in inputs]
    length = len(arrays[0])
    assert all(len(array) == length for array in arrays)  # kernels check no bounds
    is_temporary = getattr(_local, "busy", False)  # as whatever a chunk's work makes is
    results = [scratch((length,)) if is_temporary else np.empty(length) for _ in range(outputs)]
    arrays += results

    def work(part: slice) -> None:
        # Kernels make several passes, so they get pieces that stay in the cache.
        for start in range(part.start, part.stop, CHUNK):
            loop(*constants, *[array[start : start + CHUNK] for array in arrays])

    # Within a chunk's work, each further call is one more wait for the GIL.
    if length <= (8 * CHUNK if is_temporary else CHUNK):
        loop(*constants, *arrays)
    else:
        # Long parts keep two threads off the same huge page while it is first written.
        chunks_in_part = min(length // (8 * CHUNK) + 1, 16)
        run_all(work, slices(length, CHUNK * chunks_in_part))
    return results


def ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items, each made on another thread while the one before is in use."""
    source = iter(items)
    end = object()
    context = copy_context()
    if thread_count() == 1:
        yield from source
        return

    def make_next() -> Any:
        try:
            return next(source, end)
        finally:
            _working_ahead.discard(source)

    def order_next() -> Future[Any]:
        _working_ahead.add(source)
        return thread.submit(context.run, make_next)

    with ThreadPoolExecutor(1, thread_name_prefix="gkext-ahead") as thread:
        try:
            coming = order_next()
            while (item := coming.result()) is not end:
                coming = order_next()
                yield item
        finally:
            # A reader must be closed where it was opened.
            thread.submit(context.run, getattr(source, "close", int))


def visible_cores() -> int:
    """The count of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_cores() -> int:
    """The count of cores worth using. A container sees all its host's, and is throttled beyond its quota."""
    return min(visible_cores(), cpu_quota() or visible_cores())


@cache
def cpu_quota(
    groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int | None:
    """In whole cores: the tightest limit on this process's control group or on those above it."""
    folders = {groups, groups / "cpu"}
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                top = groups / ("cpu" if controllers else "")
                own = Path(place.lstrip("/"))
                folders |= {top / folder for folder in (own, *own.parents)}
    return min(filter(None, map(_quota_in, folders)), default=None)


def _quota_in(folder: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
        with suppress(OSError, ValueError):  # no limit is written "max"
            text = " ".join((folder / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                return ceil(quota / period)
    return None
