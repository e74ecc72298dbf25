import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.jit.test_first_run import ONLY_THE_STATED_CACHE, thorough

ROOT = Path(__file__).parents[2]


@thorough
def test_with_bounds_checks_on():
    words = "screen or damaged_bytes or wild_bytes or test_unpacked or "
    words += "wild_geometry or wild_columns or wild_arrays"
    chosen = ["tests/accessor/test_wild_input.py", "tests/geometry", "-k", words]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *chosen, "-p", "no:cacheprovider"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]


def test_with_nowhere_to_keep_compiled_code(tmp_path):
    """Root may write anywhere, so files stand where the folders would have to be."""
    shutil.copytree(
        ROOT / "gkext", tmp_path / "gkext", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = str(tmp_path / "gkext" / "py.typed")
    environment = (
        os.environ
        | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
        | {"GKEXT_THREADS": "1"}
    )
    script = "import gkext; print(gkext.__file__, round(gkext.Krovak().forward(14.42, 50.08)[0]))"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(tmp_path / "gkext" / "__init__.py"), "-743101"], done.stderr
    assert not list(tmp_path.rglob("*.code"))


FORWARD = """
import gkext
from gkext.projections.krovak import KrovakFormulas
x, _ = gkext.Krovak().forward(14.42, 50.08)
print(round(x), len(KrovakFormulas.kernels.forward.compiled.stats.cache_hits))
"""


def printed(script, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", ONLY_THE_STATED_CACHE + script],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@thorough
def test_without_compilation():
    chosen = [
        "tests/projections",
        "tests/measure/test_area.py",
        "tests/survey",
        "-p",
        "no:cacheprovider",
    ]
    chosen += ["-k", "accuracy_across or singular or far_points or known_areas or cluj or awkward"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *chosen],
        cwd=ROOT,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]


@thorough
def test_without_numbas_insides(tmp_path):
    """They are hidden only while gkext is imported, since Numba itself needs them."""
    hidden = """
import sys, types, numba.extending, geopandas
names = [f"numba.core.{name}" for name in ("compiler_lock", "cpu", "runtime")]
real = {name: sys.modules[name] for name in names}
sys.modules.update({name: types.ModuleType(name) for name in names})
import gkext.jit.compiler
from gkext.projections.krovak import KrovakFormulas
KrovakFormulas.kernels.forward.compiled
sys.modules.update(real)
"""
    assert printed(hidden + FORWARD, NUMBA_CACHE_DIR=tmp_path) == ["-743101", "0"]


@thorough
def test_a_damaged_cache_heals(tmp_path):
    assert printed(FORWARD, NUMBA_CACHE_DIR=tmp_path) == ["-743101", "0"]
    (code,) = tmp_path.rglob("*.code")
    code.write_bytes(code.read_bytes()[:40])
    runs = [printed(FORWARD, NUMBA_CACHE_DIR=tmp_path) for _ in range(2)]
    assert runs == [["-743101", "0"], ["-743101", "1"]]


def test_the_caches_digest_follows_what_a_kernel_imports(tmp_path):
    copy = tmp_path / "gkext"
    shutil.copytree(ROOT / "gkext", copy, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "from gkext.jit.cache import fingerprint\n"
        "print(fingerprint('gkext.projections.modified_krovak'))"
    )

    def digest_after_editing(name):
        with (copy / name).open("a") as file:
            file.write("# edited\n")
        run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
        return int(run.stdout, 16)

    first = digest_after_editing("rules.py")
    assert digest_after_editing("measure/area.py") == first
    callees = ["projections/krovak.py", "numerics/elementary.py", "jit/lowering.py"]
    assert len({first, *map(digest_after_editing, callees)}) == 4
