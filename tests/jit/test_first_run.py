"""A run with no compiled code gives the same bits, and leaves compiled code for the next."""

import os
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gkext
from gkext.jit import compiler, helper
from gkext.jit import kernels as jit
from gkext.jit.fused import fused_arrays, fused_numbers
from tests.support import faults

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
        raise jit.NotCompiledError(())

    monkeypatch.setattr(jit.Kernel, "compiled", property(lambda _: not_compiled))
    monkeypatch.setattr(jit, "_may_run_plain", lambda _: True)
    monkeypatch.setattr(helper, "order", lambda *_: None)
    for plain, expected in zip(results(code), compiled, strict=True):
        pd.testing.assert_frame_equal(plain, expected, check_exact=True)


FORWARD = """
import gkext
from gkext.projections.krovak import KrovakFormulas
x, _ = gkext.Krovak().forward(14.42, 50.08)
print(repr(float(x)), len(KrovakFormulas.kernels.forward.compiled.signatures))
"""


def run(script, cache, way=""):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache), "GKEXT_COMPILE": way}
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script], env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_helper_compiles_for_the_next_run(tmp_path):
    x, compiled_forms = run(FORWARD, tmp_path).stdout.split()
    assert compiled_forms == "0"
    give_up = time.monotonic() + 240
    while any(tmp_path.rglob("*.helper")) and time.monotonic() < give_up:
        time.sleep(0.2)
    assert run(FORWARD, tmp_path).stdout.split() == [x, "1"]
    assert not any(tmp_path.rglob("*.order"))


def test_code_is_not_saved_to_a_cache_that_has_been_removed(tmp_path):
    remove = "import shutil, os; from gkext.projections.krovak import KrovakFormulas as K; "
    remove += "K.kernels.forward.compiled; shutil.rmtree(os.environ['NUMBA_CACHE_DIR'])"
    run(remove + FORWARD, tmp_path / "cache", "now")
    assert not (tmp_path / "cache").exists()


def test_no_helper_is_started_inside_another_program(tmp_path):
    run("import sys; sys.executable = 'qgis'" + FORWARD, tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(("in_notebook", "lines"), [(True, [compiler.NOTICE]), (False, [])])
def test_a_wait_for_the_compiler_is_named_once_to_whoever_watches(tmp_path, in_notebook, lines):
    setup = "import sys, gkext.jit.compiler as c; c._NOTICE_AFTER = 0.01"
    if in_notebook:
        setup += "; sys.modules['ipykernel'] = sys"
    script = f"{setup}{FORWARD}gkext.Krovak().inverse(-743101.0, -1043898.0)"
    assert run(script, tmp_path, "now").stderr.strip().splitlines() == lines
