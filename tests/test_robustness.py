"""Threads, processes, interruptions, read-only folders and long inputs."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

import gkext
from gkext.files import batches, writers
from tests.catalogue import layer

ROOT = Path(__file__).parents[1]


def job(_=None):
    data = gkext.datasets.parcels("CZ", 20_000)
    few = data[:200].geodesy
    audited = few.to_crs(4326).geodesy.audit("registered_area", gkext.rules.Czech(3))
    return np.concatenate(
        [data.geodesy.area(), few.to_crs(3035).geodesy.area(), audited["difference"]]
    )


def test_threads_at_once():
    expected, filters = job(), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(job, range(6), timeout=120)), [expected] * 6)
    assert warnings.filters == filters


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "how", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods()))
)
def test_other_processes(how):
    expected = job()  # so that the pool's threads are running
    with multiprocessing.get_context(how).Pool(2) as pool:
        assert_array_equal(pool.map_async(job, range(2)).get(120), [expected] * 2)


def test_with_bounds_checks_on():
    chosen = [
        "tests/test_fuzz.py",
        "-k",
        "wild_geometry or wild_columns or wild_arrays",
        "-p",
        "no:cacheprovider",
    ]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *chosen],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]


def test_with_nowhere_to_keep_compiled_code(tmp_path):
    """Root may write anywhere, so files stand where the folders would have to be."""
    shutil.copytree(
        ROOT / "gkext", tmp_path / "gkext", ignore=shutil.ignore_patterns("__pycache__")
    )
    for source in (tmp_path / "gkext").rglob("__init__.py"):
        source.with_name("__pycache__").touch()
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
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("suffix", writers.WRITERS)
def test_an_interrupted_writer_leaves_the_old_file(fabric, tmp_path, suffix):
    def interrupted():
        yield fabric
        raise KeyboardInterrupt

    (path := tmp_path / f"out{suffix}").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        writers.write_batches(interrupted(), path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("source", ["gpkg", "parquet"])
@pytest.mark.parametrize("target", ["gpkg", "parquet", "csv"])
def test_streaming_gives_what_one_batch_gives(run, fabric, tmp_path, monkeypatch, source, target):
    data = pd.concat(
        [fabric, fabric.set_geometry(fabric.translate(4e5, -1.4e5))], ignore_index=True
    ).geodesy.to_crs(4326)
    data["late"] = pd.array([None] * 500 + [7] * 100, "Int64")
    path = tmp_path / f"in.{source}"
    data.set_index("parcel_id").to_parquet(path) if source == "parquet" else data.to_file(path)
    monkeypatch.setattr(batches, "ROWS", 70)
    status, out, err = run("area", path, "--to-crs", 5514, "-o", tmp_path / f"out.{target}")
    assert (status, err) == (0, "") and "Parcels 600" in " ".join(out.split())
    written = gkext.read_parcels(tmp_path / f"out.{target}")
    assert (
        written["parcel_id"].tolist() == data["parcel_id"].tolist() and written["late"].sum() == 700
    )
    assert_array_equal(written["ellipsoid_area"], data.geodesy.to_crs(5514).geodesy.area())


def test_a_ring_of_a_million_vertices():
    angle = np.linspace(0, 2 * np.pi, 1_000_000, endpoint=False)
    circle = shapely.polygons(5e5 + 2e5 * np.column_stack([np.cos(angle), np.sin(angle)]))
    # Round the origin of a stereographic grid, it is a cap of Gauss's sphere, which is true to 1e-7 there.
    diameter = 2 * 0.99975 * 6378956.594
    cap = np.pi * 2e5**2 / 0.99975**2 / (1 + (2e5 / diameter) ** 2)
    straight, geodesic = (
        gpd.GeoSeries([circle], crs=3844).geodesy.area(edges).item()
        for edges in ("straight", "geodesic")
    )
    assert straight == pytest.approx(cap, rel=1e-8) and straight == pytest.approx(
        geodesic, rel=1e-12
    )


def test_a_bad_thread_count_in_the_environment(monkeypatch):
    monkeypatch.setenv("GKEXT_THREADS", "many")
    with pytest.raises(gkext.GeodesyError, match="GKEXT_THREADS"):
        layer([None] * 20_000).geodesy.area()
