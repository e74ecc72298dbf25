"""The commands, as whole processes: ``python -m benchmarks.files [MILLIONS [RELEASE]]``. Linux only.

It needs the ``benchmark`` extra. RELEASE is a checkout of an earlier version to compare with.
``python -m benchmarks.files FILE.parquet [ROUNDS]`` only sums the areas of that file, and makes it, with
five million parcels, if it is not there.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import header, medians, row
from benchmarks.parcels import tiled
from gkext.files.writing.writers import write_batches

ROUNDS = 3
# The child's own peak, since ru_maxrss would include what it inherited.
OURS = """from gkext.cli import main
main()
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
THREAD_TIMES = """import sys, time
from gkext.cli import main
small, large = sys.argv[1:]
sys.argv[1:] = ["area", small]
main()
started, own = time.process_time(), time.thread_time()
main(["area", large])
print(started, time.thread_time() - own, time.process_time() - started)"""
DUCKDB = """import os, sys, duckdb, duckdb_extensions
db = duckdb.connect()
duckdb_extensions.import_extension("spatial", con=db)
db.sql("LOAD spatial")
laea = "+proj=laea +lat_0=50 +lon_0=15 +ellps=bessel"
area = f"ST_Area(ST_Transform(geometry, '+proj=krovak +ellps=bessel', '{laea}', true))"
if os.environ.get("PLANE"):
    area = "ST_Area(geometry)"
if len(sys.argv) > 2:
    db.sql(f"COPY (SELECT *, {area} AS area FROM '{sys.argv[1]}') TO '{sys.argv[2]}'")
else:
    print(db.sql(f"SELECT sum({area}) FROM '{sys.argv[1]}'").fetchone()[0])"""
PYOGRIO = """import os, sys, pyogrio
with pyogrio.open_arrow(sys.argv[1], use_pyarrow=True) as (about, rows):
    kind, name = about["geometry_type"], about["geometry_name"]
    pyogrio.write_arrow(rows, sys.argv[2], geometry_name=name, geometry_type=kind, crs=about["crs"])"""
DASK = """import sys, time, dask.dataframe, dask_geopandas, distributed, gkext.dask
def run(path):
    if sys.argv[2] == "wkb":
        data = dask.dataframe.read_parquet(path, blocksize=None)
    elif sys.argv[2] == "arrow":
        data = dask.dataframe.read_parquet(path, blocksize=None, dtype_backend="pyarrow")
    else:
        data = dask_geopandas.read_parquet(path)
    rule = gkext.rules.Czech(4)
    return data.geodesy.report("district", "registered_area", rule, crs=5514).summary.compute()
if __name__ == "__main__":
    options = dict(host="127.0.0.1", dashboard_address=None, threads_per_worker=1, n_workers=2)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        run([f"{sys.argv[1]}/00{n}.parquet" for n in range(4)])
        start = time.perf_counter()
        run(sys.argv[1])
        print(time.perf_counter() - start)"""


def python(code, *arguments, version=None, **variables):
    """What it prints. The last argument is removed afterwards if it is an output."""
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "job.py")).write_text(code)
        settings = os.environ | variables | ({"PYTHONPATH": version} if version else {})
        settings.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        command = [sys.executable, script, *map(str, arguments)]
        return subprocess.check_output(command, text=True, cwd=folder, env=settings)


def against(name, peer_name, ours, peer, rounds=ROUNDS):
    peaks = []
    mine, theirs = medians(lambda: peaks.append(int(ours().split()[-1])), peer, rounds=rounds)
    row(
        name,
        peer_name,
        f"{theirs:.1f}",
        f"{mine:.1f}",
        f"{theirs / mine:.2f}×",
        f"{max(peaks) * 1024e-6:,.0f}",
    )


def from_parquet(path):
    ours, peer = partial(python, OURS, "area", path), partial(python, DUCKDB, path)
    against(
        "`gkext area`, GeoParquet to GeoParquet",
        "DuckDB",
        partial(ours, "-o", "out.parquet"),
        partial(peer, "out.parquet"),
    )


def clock_and_processor(job):
    """The seconds that a job's processes take on the clock, and on all processors."""
    before = os.times()
    job()
    after = os.times()
    user = after.children_user - before.children_user
    system = after.children_system - before.children_system
    return after.elapsed - before.elapsed, user + system


def sums_of_areas(path, rounds=ROUNDS):
    jobs = {
        "`gkext area`": partial(python, OURS, "area", path),
        "DuckDB, equal-area": partial(python, DUCKDB, path),
        "DuckDB, plane area": partial(python, DUCKDB, path, PLANE="1"),
    }
    runs = [list(map(clock_and_processor, jobs.values())) for _ in range(rounds)]
    times = np.median(runs, axis=0)
    header("Sum of the areas", "Clock, s", "Processor, s", "Times gkext's clock")
    for name, (clock, processor) in zip(jobs, times, strict=True):
        row(name, f"{clock:.1f}", f"{processor:.1f}", f"{clock / times[0, 0]:.2f}")


def serial_share(path, rounds=ROUNDS):
    """The processor time of the thread that keeps the books, and what Amdahl's law makes of it."""
    with tempfile.TemporaryDirectory() as folder:
        next(tiled(1))[:5000].to_parquet(small := Path(folder, "small.parquet"))
        runs = [python(THREAD_TIMES, small, path).split()[-3:] for _ in range(rounds)]
    start, serial, total = np.median(np.array(runs, float), axis=0)
    print(f"\nStarting takes {start:.2f} s of processor time, and the rest {total:.2f} s.")
    print(f"Of the rest, {serial:.2f} s or {serial / total:.1%} is serial.")
    header("Cores", "Predicted seconds", "Speed-up once started")
    for cores in (1, 2, 4, 16):
        seconds = serial + (total - serial) / cores
        row(cores, f"{start + seconds:.1f}", f"{total / seconds:.1f}×")


def on_one_file(path, rounds=ROUNDS):
    if not path.exists():
        write_batches(tiled(5), path)
    python(OURS, "area", path, GKEXT_COMPILE="now")  # to fill the cache
    sums_of_areas(path, int(rounds))
    serial_share(path, int(rounds))


def from_geopackage(path):
    ours, peer = (
        partial(python, OURS, "area", path, "-o", "out.gpkg"),
        partial(python, PYOGRIO, path, "out.gpkg"),
    )
    against("`gkext area`, GeoPackage to GeoPackage", "pyogrio's copy", ours, peer)


def report(path, release):
    audit = ["--by", "district", "--registered", "registered_area", "--rule", "CZ", "--quality", 4]
    job = partial(python, OURS, "report", path, *audit, "-o", "out.html")
    against("`gkext report`, a million", "The release", job, partial(job, version=release))


def on_dask(folder, release):
    header("Grouped report on two workers", "Seconds", "Ratio")
    runs = {
        "The release": ("shapes", release),
        "dask-geopandas": ("shapes", None),
        "Plain Dask, on WKB as `bytes`": ("wkb", None),
        "Plain Dask, on WKB in Arrow": ("arrow", None),
    }

    def seconds(kind, version):
        return float(python(DASK, folder, kind, version=version, GKEXT_THREADS="1"))

    times = np.median([[seconds(*run) for run in runs.values()] for _ in range(ROUNDS)], axis=0)
    for name, time in zip(runs, times, strict=True):
        row(name, f"{time:.1f}", f"{times[0] / time:.1f}×")


def main(folder, millions=5.0, release=None):
    for suffix in ("parquet", "gpkg"):
        write_batches(tiled(float(millions)), folder / f"in.{suffix}")
    on_one_file(folder / "in.parquet")
    header("Job", "Peer", "Peer, s", "gkext, s", "Ratio", "Peak memory, MB")
    from_parquet(folder / "in.parquet")
    from_geopackage(folder / "in.gpkg")
    if release:
        write_batches(tiled(1), folder / "million.parquet")
        report(folder / "million.parquet", release)
        (folder / "parts").mkdir()
        for number, part in enumerate(tiled(float(millions))):
            part.to_parquet(folder / "parts" / f"{number:03}.parquet")
        on_dask(folder / "parts", release)


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].endswith(".parquet"):
        on_one_file(Path(sys.argv[1]).resolve(), *sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch), *sys.argv[1:])
