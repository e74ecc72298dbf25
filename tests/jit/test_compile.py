"""``gkext compile``."""

import os
import subprocess
import sys

from gkext.jobs import compiling

LEFT_OUT = """
import gc, importlib, pkgutil, sys, gkext
from gkext.cli import main
from gkext.jit.kernels import Kernel
main(["compile"])
for module in pkgutil.walk_packages(gkext.__path__, "gkext."):
    if "kernel" in module.module_finder.find_spec(module.name).loader.get_source(module.name):
        importlib.import_module(module.name)
kernels = [thing for thing in gc.get_objects() if type(thing) is Kernel]
print(len(kernels))
print([f"{k.__module__}.{k.__name__}" for k in kernels if "compiled" not in vars(k)])
"""


def test_no_kernel_is_left_out(tmp_path):
    """With the compiler off, a kernel still gets its ``compiled`` when it is first called."""
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", LEFT_OUT], env=settings, capture_output=True, text=True
    )
    assert done.stderr == ""
    message, count, left_out = done.stdout.splitlines()
    assert message.endswith(str(tmp_path / "gkext"))
    assert int(count) > 50
    assert left_out == "[]", "Have gkext/jobs/compiling.py do a job that calls these."


def test_with_nowhere_to_write_it_says_so(run, monkeypatch):
    monkeypatch.setattr(compiling, "writable_folder", lambda: None)
    status, _, error = run("compile")
    assert status == 1
    assert "Set NUMBA_CACHE_DIR" in error
