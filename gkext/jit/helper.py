"""The child process that compiles the kernels which a run has had to do without.

It takes one order at a time through a pipe, and runs only while a core is idle. It ends when the
pipe closes: when the orders have run out, or when its parent has ended, in whatever way. This file
is its script too, and imports nothing slow, so that it watches the pipe from its first moment.
"""

from __future__ import annotations

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from multiprocessing import parent_process
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NoReturn

Order = tuple[str, str, Any]  # a kernel's module and name, and the types of its arguments
_IDLE = 10.0  # seconds without an order, after which the child gives its memory back

_ordered: set[Order] = set()
_waiting: SimpleQueue[Order] = SimpleQueue()
_first_order = threading.Lock()  # whoever takes it starts the thread that passes orders on
_child: Any = None


def order(wanted: Order, folder: Path | None) -> None:
    """Have a kernel compiled into this folder of the cache, if that can be arranged. It never waits."""
    program = Path(sys.executable or "").name.lower()
    is_python = program.startswith("python")  # within QGIS and the like it is the host program
    is_worker = parent_process() is not None  # a helper for each would fill the memory
    if wanted in _ordered or folder is None or is_worker or not is_python:
        return
    _ordered.add(wanted)
    _waiting.put(wanted)
    if _first_order.acquire(blocking=False):
        with suppress(RuntimeError):  # no new threads, as at interpreter exit
            threading.Thread(target=_pass_on, args=[folder], name="gkext-jit", daemon=True).start()


def _pass_on(folder: Path) -> None:
    """Give the orders to a child, and to a new one whenever the last has ended."""
    global _child
    while True:
        wanted = _waiting.get()
        # Leaving the block closes the pipe, and waits for the child's end.
        with suppress(Empty, OSError, RuntimeError), _start(folder) as _child:
            while _is_fulfilled(wanted):
                wanted = _waiting.get(timeout=_IDLE)


def _is_fulfilled(wanted: Order) -> bool:
    """Send an order and wait for the answer. There is none if the child has died."""
    _child.stdin.write(pickle.dumps(wanted).hex().encode() + b"\n")
    return bool(_child.stdout.read(1))


def _start(folder: Path) -> subprocess.Popen[bytes]:
    """A child in our own session, since Linux weighs priorities only within one."""
    settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    if os.environ.get("NUMBA_CACHE_DIR"):
        settings["NUMBA_CACHE_DIR"] = str(folder.parent)
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
    child = subprocess.Popen(
        [sys.executable, "-P", __file__],
        bufsize=0,
        cwd=Path(__file__).parents[2],  # so that it holds none of the user's folders open
        env=os.environ | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=flags,
    )
    with suppress(AttributeError, OSError):  # not on Windows
        os.setpriority(os.PRIO_PROCESS, child.pid, 19)
    with suppress(AttributeError, OSError):  # only on Linux
        os.sched_setscheduler(child.pid, os.SCHED_IDLE, os.sched_param(0))
    return child


@atexit.register
def _dismiss() -> None:
    """Without waiting for it, which on a busy machine could take long."""
    if _child is not None:
        _child.kill()


def _disown() -> None:
    """A fork must not hold the pipe open, nor end its parent's helper."""
    global _waiting, _first_order, _child
    if _child is not None:
        _child.stdin.close()
        _child.stdout.close()
    _ordered.clear()
    _waiting = SimpleQueue()
    _first_order = threading.Lock()
    _child = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)


def _serve() -> NoReturn:
    """The child's work."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a notebook lives on after an interrupt
    lines: SimpleQueue[str] = SimpleQueue()
    # On Windows, importing NumPy or SciPy hangs while another thread waits on standard input.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def listen() -> None:
        with open(pipe, encoding="ascii") as orders:
            for line in orders:
                lines.put(line)
        os._exit(0)  # even in the middle of a kernel

    threading.Thread(target=listen, daemon=True).start()
    with open(os.dup(1), "wb", buffering=0) as answers:
        os.dup2(2, 1)  # so that nothing printed is taken for an answer
        while True:
            line = lines.get()
            with suppress(Exception):  # the parent meets the same error if it ever has to compile
                module, name, signature = pickle.loads(bytes.fromhex(line))
                getattr(import_module(module), name).compile(signature)
            answers.write(b".")


if __name__ == "__main__":
    _serve()
