"""A new process, and a small call: ``python -m benchmarks.startup``."""

import tempfile

import gkext
from benchmarks.files import python
from benchmarks.harness import header, median, row, timed

SCRIPT = """import geopandas, shapely{}
geopandas.GeoSeries([shapely.box(-7e5, -11e5, -699e3, -1099e3)], crs=5514){}"""


def process(script, cache):
    python(script, NUMBA_CACHE_DIR=cache)


if __name__ == "__main__":
    ours, peer = SCRIPT.format(", gkext", ".geodesy.area()"), SCRIPT.format("", ".area")
    with tempfile.TemporaryDirectory() as cache:
        cold = timed(lambda: process(ours, cache))[0]
        warm, theirs = (median(lambda s=script: process(s, cache)) for script in (ours, peer))
    header("A new process that takes one area", "Seconds", "Times GeoPandas' `.area`")
    row("With compiled code cached", f"{warm:.2f}", f"{warm / theirs:.1f}×")
    row("With an empty cache", f"{cold:.2f}", f"{cold / theirs:.1f}×")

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
