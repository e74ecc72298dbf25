"""A first run, an import and a small call: ``python -m benchmarks.startup``."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import gkext
from benchmarks.files import OURS, python
from benchmarks.harness import header, median, medians, row, timed
from benchmarks.parcels import tiled

COMMANDS = {"area": [], "clean": ["-o", "out.gpkg"], "report": ["-o", "out.html"]}


def first_and_later(*arguments):
    """The seconds with an empty cache, and with the one that ``gkext compile`` has filled."""
    with tempfile.TemporaryDirectory() as cache:
        first, _ = timed(partial(python, OURS, *arguments, NUMBA_CACHE_DIR=cache, GKEXT_COMPILE=""))
    later, _ = timed(partial(python, OURS, *arguments))
    return first, later


def first_runs(folder):
    path = folder / "parcels.gpkg"
    next(tiled(1))[:5000].to_file(path)
    python(OURS, "compile")
    header("5,000 parcels", "First run, s", "Later run, s", "Ratio")
    for command, options in COMMANDS.items():
        runs = [first_and_later(command, path, *options) for _ in range(3)]
        first, later = np.median(runs, axis=0)
        row(f"`gkext {command}`", f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}×")


def imports():
    scripts = [
        "import geopandas",
        "import gkext",
        "import geopandas, gkext",
        "import geopandas, gkext; geopandas.GeoSeries.geodesy",
    ]
    times = medians(*(partial(python, script) for script in scripts), rounds=7)
    header("A new process", "Seconds", "Ratio")
    for script, seconds in zip(scripts, times, strict=True):
        row(f"`{script}`", f"{seconds:.2f}", f"{seconds / times[0]:.2f}×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        first_runs(Path(scratch))
    imports()

    ten = gkext.datasets.parcels("CZ", 10)
    lonlat, lines = ten.geodesy.to_crs(4156), ten.geodesy.segments()[:10]
    table = ten.centroid.get_coordinates()
    header("Ten rows, once warm", "ms")
    for name, call in {
        "`area()`": lambda: ten.geodesy.area(),
        "`area()` in degrees": lambda: lonlat.geodesy.area(),
        "`area_distortion()`": lambda: ten.geodesy.area_distortion(),
        "`length()`": lambda: ten.geodesy.length(),
        "`factors()`": lambda: ten.geodesy.factors(),
        "`to_crs()`": lambda: ten.geodesy.to_crs(4156),
        "`unproject()`": lambda: table.geodesy.unproject(5514, datum=4326),
        "`reduce_lines()`": lambda: lines.geodesy.reduce_lines(),
        "`audit()`": lambda: ten.geodesy.audit("registered_area", gkext.rules.Czech(3)),
    }.items():
        row(name, f"{median(call, 300) * 1e3:.2f}")
