"""A run with no compiled code gives the same bits, and leaves compiled code for the next."""

import os
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gkext
from gkext.jit import compiler, helper
from gkext.jit import kernels as jit
from gkext.jit.cache import NotCompiledError
from gkext.jit.fused import fused_arrays, fused_numbers
from tests.support import faults

thorough = pytest.mark.skipif(
    not os.environ.get("GKEXT_THOROUGH"), reason="It is slow. Set GKEXT_THOROUGH=1 to run it."
)


TERMS = st.floats(-1e80, 1e80).filter(lambda x: x == 0 or abs(x) > 1e-80)


@given(TERMS, TERMS, TERMS, st.booleans())
def test_the_plain_multiply_add_is_rounded_once(a, b, c, cancels):
    c = -a * b if cancels else c
    exact = float(Fraction(a) * Fraction(b) + Fraction(c))
    assert fused_numbers(a, b, c) == exact
    assert fused_arrays(np.array([a]), b, c)[0] == exact


def test_a_sum_just_past_a_tie_is_not_rounded_twice():
    a, b, c = 1 + 2.0**-27, 2.0**-53 * (1 - 2.0**-27), 1 + 2.0**-52
    exact = float(Fraction(a) * Fraction(b) + Fraction(c))
    assert fused_arrays(np.array([a]), b, c)[0] == exact != a * b + c


def results(code):
    """What the main jobs give for a ragged layer in this CRS."""
    parcels = faults.jittered(gkext.datasets.parcels("CZ", 40)).to_crs(code)
    stored = pd.DataFrame({"geometry": parcels.geometry.to_wkb()})
    cleaned = parcels.geodesy.clean(close_gaps=0.1, close_overlaps=0.1)
    return [
        pd.DataFrame({"area": stored.geodesy.area(crs=code), "length": parcels.geodesy.length()}),
        parcels.geodesy.diagnose().to_wkb(),
        parcels.geodesy.segments().geodesy.reduce_lines(),
        parcels.geodesy.to_crs(5513).to_wkb(),
        cleaned.data.to_wkb(),
        cleaned.log,
    ]


@pytest.mark.filterwarnings("ignore::gkext.GeodesyWarning")
@pytest.mark.parametrize("code", [5514, 2180, 3844, 3034, 3857, 2056, 5516, 3035, 4326])
def test_plain_python_gives_the_same_bits(code, monkeypatch):
    compiled = results(code)

    def not_compiled(*_):
        raise NotCompiledError(())

    monkeypatch.setattr(jit.Kernel, "compiled", property(lambda _: not_compiled))
    monkeypatch.setattr(jit, "_may_run_plain", lambda _: True)
    monkeypatch.setattr(helper, "order", lambda *_: None)
    for plain, expected in zip(results(code), compiled, strict=True):
        pd.testing.assert_frame_equal(plain, expected, check_exact=True)


ONLY_THE_STATED_CACHE = """
import os, pathlib, platformdirs
platformdirs.user_cache_path = lambda *_, **__: pathlib.Path(os.devnull, "none")
"""
FORWARD = """
import gkext
from gkext.projections.krovak import KrovakFormulas
x, _ = gkext.Krovak().forward(14.42, 50.08)
print(repr(float(x)), len(KrovakFormulas.kernels.forward.compiled.signatures))
"""


def run(script, cache, way="", **more):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache), "GKEXT_COMPILE": way} | more
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", ONLY_THE_STATED_CACHE + script],
        env=settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_helper_compiles_for_a_next_run_that_may_only_read(tmp_path):
    """The helper yields to any other work, so this one is given a fair share of a busy machine."""
    eager = "import os; os.setpriority = os.sched_setscheduler = lambda *_: None"
    wait = f"""
import glob, time
give_up = time.monotonic() + 240
while not glob.glob({str(tmp_path / "gkext" / "krovak.*.code")!r}) and time.monotonic() < give_up:
    time.sleep(0.1)
"""
    x, compiled_forms = run(eager + FORWARD + wait, tmp_path).stdout.split()
    assert compiled_forms == "0"
    read_only = "import gkext.jit.cache as cache; cache.writable_folder = lambda: None"
    assert run(read_only + FORWARD, tmp_path).stdout.split() == [x, "1"]
    assert not list(Path(gkext.__file__).parent.rglob("*.code"))


@pytest.mark.skipif(sys.platform != "linux", reason="It reads Linux's /proc.")
@pytest.mark.parametrize("ending", ["sys.exit()", "os._exit(0)"])
def test_the_helper_yields_to_its_parent_and_ends_with_it(tmp_path, ending):
    look = f"""
import sys, time
from gkext.jit import helper
while helper._child is None:
    time.sleep(0.01)
child = helper._child.pid
yields = os.sched_getscheduler(child) == os.SCHED_IDLE or os.getpriority(os.PRIO_PROCESS, child) == 19
print(child, os.getsid(child) == os.getsid(0), yields, flush=True)
{ending}
"""
    child, *facts = run(FORWARD + look, tmp_path).stdout.splitlines()[1].split()
    assert facts == ["True", "True"]

    def is_running():
        try:
            return Path("/proc", child, "stat").read_text().split()[2] != "Z"
        except OSError:
            return False

    give_up = time.monotonic() + 60
    while is_running() and time.monotonic() < give_up:
        time.sleep(0.05)
    assert not is_running()


@thorough
def test_a_processor_stated_to_have_no_features_gives_the_same_bits_both_ways(tmp_path):
    script = """
import sys, numpy, gkext
sys.executable = "no helper"
print(gkext.Krovak().forward(numpy.linspace(13, 18, 50), numpy.linspace(49, 51, 50))[0].tolist())
"""
    plain, compiled = (run(script, tmp_path, way, NUMBA_CPU_FEATURES="") for way in ("", "now"))
    assert plain.stdout == compiled.stdout


def test_no_helper_is_started_inside_another_program(tmp_path):
    run("import sys; sys.executable = 'qgis'" + FORWARD, tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(("in_notebook", "lines"), [(True, [compiler.NOTICE]), (False, [])])
def test_a_wait_for_the_compiler_is_named_once_to_whoever_watches(tmp_path, in_notebook, lines):
    setup = "import sys, gkext, gkext.jit.compiler as c; c._NOTICE_AFTER = 0.01"
    if in_notebook:
        setup += "; sys.modules['ipykernel'] = sys"
    script = f"{setup}; p = gkext.get_projection(3857); p.inverse(*p.forward(1, 2))"
    assert run(script, tmp_path, "now").stderr.strip().splitlines() == lines
