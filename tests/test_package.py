import subprocess
import sys

import gkext
from tools import make_reference


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_a_projection_shows_nothing_of_the_packages_own():
    released = {"forward", "inverse", "factors", "ellipsoid", "crs", "engine", "bounds"}
    assert public(gkext.Projection) == released


def test_the_reference_is_current():
    assert make_reference.TARGET.read_text("utf-8") == make_reference.reference()
    assert make_reference.COMMANDS.read_text("utf-8") == make_reference.commands()


def test_importing_loads_no_extra():
    extras = {"matplotlib", "jinja2", "xlsxwriter", "dask", "click", "numba", "geopandas"}
    script = f"import sys, gkext; print(*{extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_the_accessor_is_registered_with_pandas_and_hooks_nothing():
    script = """
import importlib, sys, pandas
class OldFinder:
    def find_module(self, *_): return None
sys.meta_path.append(OldFinder())
finders = list(sys.meta_path)
import gkext
importlib.reload(gkext)
print(sys.meta_path == finders, "geodesy" in pandas.DataFrame._accessors)
print(isinstance(pandas.Series([1]).geodesy, pandas.DataFrame.geodesy))
print("area" in dir(pandas.DataFrame.geodesy))
"""
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    assert subprocess.check_output(command, text=True).split() == ["True"] * 4


def test_the_help_loads_nothing_heavier_than_pandas():
    script = (
        "import sys; from gkext.cli import main; main(['report', '--help']); print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "--registered" in words
    assert not {"geopandas", "numba", "pyogrio", "pyproj", "shapely"} & set(words)


def test_every_public_name_is_listed_and_can_be_used():
    assert set(gkext.__all__) <= public(gkext)
    assert all(getattr(gkext, name) for name in gkext.__all__)


def test_the_geodesy_stands_alone():
    script = """
import sys, geopandas, shapely, gkext
plot = geopandas.GeoSeries([shapely.box(7.5e6, 5.8e6, 7_500_020, 5_800_030)], crs=2178)
for data in plot, plot.geodesy.to_crs(4326):
    data.geodesy.area(), data.geodesy.length(), data.geodesy.buffer(5), data.geodesy.area_uncertainty(1)
    data.geodesy.segments().geodesy.reduce_lines()
plot.to_wkb().geodesy.area(crs=2178), plot.centroid.geodesy.unproject()
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "gkext.measure.area" in loaded
    assert not {"gkext.cadastre", "gkext.files", "gkext.report"} & set(loaded)
