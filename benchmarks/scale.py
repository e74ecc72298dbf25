"""Time and memory on large inputs, streamed, and on Dask: ``python -m benchmarks.scale``. Linux only."""

import subprocess
import sys
import tempfile
from pathlib import Path

import dask_geopandas
import geopandas as gpd
import numpy as np
import shapely
from distributed import Client, LocalCluster

import gkext.dask
from benchmarks.harness import best, extra_memory, header, row, timed
from gkext.files.writers import write_batches
from gkext.numerics.threads import slices

SIZES = (500_000, 5_000_000)
PART = 125_000
# The child's own peak, since ru_maxrss would include what it inherited.
COMMAND = """import sys
from gkext.cli import main
main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""


def in_memory(data):
    header(
        "`area()` of", "Seconds", "Times `get_coordinates`", "Memory beyond input and result, MB"
    )
    angle = np.linspace(0, 2 * np.pi, 5_000_000)
    circle = shapely.polygons(5e5 + 2e5 * np.column_stack([np.cos(angle), np.sin(angle)]))
    cases = {f"{size:,} parcels": data.geometry[:size] for size in SIZES}
    for name, shapes in (
        cases | {"One polygon of 5,000,000 vertices": gpd.GeoSeries([circle], crs=2180)}
    ).items():
        seconds = best(shapes.geodesy.area, 3)
        floor = best(lambda s=shapes: shapely.get_coordinates(np.asarray(s.array)), 2)
        row(
            name,
            f"{seconds:.2f}",
            f"{seconds / floor:.1f}×",
            f"{extra_memory(shapes.geodesy.area) - 8e-6 * len(shapes):.0f}",
        )


def streamed(data, folder):
    header("`gkext area FILE -o OUT`", "File, MB", "Seconds", "Peak memory, MB")
    for suffix in ("parquet", "gpkg"):
        for size in SIZES:
            path = folder / f"in.{suffix}"
            write_batches((data[part] for part in slices(size, PART)), path)
            command = [sys.executable, "-c", COMMAND, "area", path, "-o", folder / f"out.{suffix}"]
            seconds, printed = timed(lambda c=command: subprocess.check_output(c, text=True))
            assert f"{size:,}" in printed
            row(
                f"{size:,} parcels, .{suffix}",
                f"{path.stat().st_size / 1e6:,.0f}",
                f"{seconds:.1f}",
                f"{int(printed.split()[-1]) * 1024e-6:,.0f}",
            )


def warm_up():
    gkext.set_threads(1)
    gkext.datasets.parcels("CZ", 200).geodesy.audit("registered_area", gkext.rules.Czech(4))


def on_dask(data, folder):
    header("Parcels", "One worker, s", "Two workers, s", "Speed-up")
    for size in (1_000_000, SIZES[1]):
        (parts := folder / f"parts-{size}").mkdir()
        for number, part in enumerate(slices(size, PART)):
            data[part].to_parquet(parts / f"{number:03}.parquet")
        report = dask_geopandas.read_parquet(parts).geodesy.report(
            "district", "registered_area", gkext.rules.Czech(4)
        )
        times = []
        for workers in (1, 2):
            options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
            with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
                client.run(warm_up)
                seconds, summary = timed(report.summary.compute)
                times.append(seconds)
            np.testing.assert_allclose(
                summary["grid_area"].sum(), data.area[:size].sum(), rtol=1e-12
            )
        row(f"{size:,}", f"{times[0]:.1f}", f"{times[1]:.1f}", f"{times[0] / times[1]:.2f}×")


if __name__ == "__main__":
    parcels = gkext.datasets.parcels("CZ", SIZES[1])
    in_memory(parcels)
    with tempfile.TemporaryDirectory() as scratch:
        streamed(parcels, Path(scratch))
        on_dask(parcels, Path(scratch))
