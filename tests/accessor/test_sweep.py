"""Every public method meets every awkward shape. It answers or raises GeodesyError, and never dies.

The calls run in another process, which notes each before it makes it, so that a crash is named.
"""

import inspect
import multiprocessing
import os
import re
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure

import gkext
from gkext import GeodesyError
from gkext.accessor import Geodesy
from tests.support.catalogue import awkward_shapes, placed

METHODS = [name for name in dir(Geodesy) if not name.startswith("_")]
LAYERS = {"other", "right", "zones", "new", "known", "labels"}  # parameters that take another layer
VALUES = {
    "azimuth": 30,
    "by": "name",
    "crs": 2180,
    "crs_list": [2180],
    "direction": 30,
    "distance": 20,
    "height": 100,
    "max_length": 5000,
    "registered": 100,
    "rule": gkext.rules.Tolerance(1),
    "shares": [1, 2],
    "sigma": 0.1,
}
# What a method needs beyond its required arguments to do all its work.
OPTIONS = {
    "area": {"height": 100},
    "clean": {"snap": 0.01, "close_gaps": 0.1, "close_overlaps": 0.1},
    "project": {"datum": "own"},
    "reduce_distances": {"kind": "horizontal"},
    "sjoin_nearest": {"distance_col": "metres"},
    "to_crs": {"crs": 3035},
}
# Shapes go in together, with bad rows coerced, and in smaller groups only after a refusal.
# With this setting bad rows raise, and every shape also goes in by itself, which takes minutes.
IS_THOROUGH = bool(os.environ.get("GKEXT_THOROUGH"))


def frame(shapes, crs):
    names = [f"p{row}" for row in range(len(shapes))]
    book = {"station": "p0", "target": names[::-1], "direction": 30.0, "distance": 20.0}
    return gpd.GeoDataFrame({"name": names, **book}, geometry=list(shapes), crs=crs)


def call(method, data, other):
    """The method's result, with each argument chosen by its parameter's name."""
    bound = getattr(data.geodesy, method)
    arguments = dict(OPTIONS.get(method, {}))
    for name, parameter in inspect.signature(bound).parameters.items():
        if name in LAYERS:
            arguments[name] = other
        elif name == "errors":
            arguments[name] = "raise" if IS_THOROUGH else "coerce"
        elif name == "ax":
            arguments[name] = Figure().subplots()
        elif parameter.default is parameter.empty:
            assert name in VALUES, f"Add a value for {method}({name}=) to VALUES."
            arguments[name] = VALUES[name]
    return bound(**arguments)


def parameters_of(method):
    return inspect.signature(getattr(Geodesy, method)).parameters


def takes_a_layer(method):
    return not LAYERS.isdisjoint(parameters_of(method))


def with_empty_parts(shape):
    """The same shape with an empty part or hole, where its type has room for one."""
    if shape is None or shape.is_empty or shape.geom_type in ("Point", "LineString", "LinearRing"):
        return shape
    if shape.geom_type == "Polygon":
        return shapely.polygons(shape.exterior, [shapely.LinearRing(), *shape.interiors])
    parts = [with_empty_parts(part) for part in shape.geoms]
    build, empty = {
        "MultiPoint": (shapely.multipoints, shapely.Point()),
        "MultiLineString": (shapely.multilinestrings, shapely.LineString()),
        "MultiPolygon": (shapely.multipolygons, shapely.Polygon()),
        "GeometryCollection": (shapely.geometrycollections, shapely.Polygon()),
    }[shape.geom_type]
    return build([empty, *parts])


def wrapped(shape):
    """The same shape with empty parts, deep in a collection and beside an empty polygon."""
    if shape is None:
        return None
    inner = shapely.geometrycollections([with_empty_parts(shape)])
    return shapely.geometrycollections([shapely.Polygon(), inner])


def essence(result):
    """A result as a plain table, in which geometry is its vertices."""
    if isinstance(result, tuple):
        return essence(result[0])
    if isinstance(result, gkext.Projection):
        return pd.DataFrame([result.crs.to_wkt()])
    if isinstance(result, gkext.Report):
        assert "</html>" in result.to_html()
        return essence(result.parcels)
    if not isinstance(result, pd.DataFrame | pd.Series):
        return pd.DataFrame([[*result.get_xlim(), *result.get_ylim()]])
    table = pd.DataFrame(result).reset_index(drop=True)
    for name in table.select_dtypes("geometry"):
        table[name] = [str(shapely.get_coordinates(shape).tolist()) for shape in table[name]]
    return table


class Sweep:
    """One method on the shapes of one CRS, as its data or as its other layer."""

    def __init__(self, method, crs, role, note):
        self.method, self.crs, self.role, self.note = method, crs, role, note
        self.shapes = awkward_shapes(crs, spacing=0 if role == "data" else 300)
        self.failures = []

    def ordinary(self, count):
        """The layer that meets so many awkward rows."""
        is_row_by_row = "other" in parameters_of(self.method)
        plain = shapely.Point(5, 5) if self.method == "radiate" else shapely.box(5, 5, 2e4, 45)
        plain = placed(plain, self.crs)
        layer = frame([plain] * (count if is_row_by_row else 1), self.crs)
        return layer.to_crs(3035) if self.role == "other layer in another CRS" else layer

    def outcome(self, names, disguise=None):
        """The essence of the result, or the error."""
        self.note.write_text(f"{self.method} of {names}, {disguise and disguise.__name__}", "utf-8")
        shapes = [self.shapes[name] for name in names]
        awkward = frame(list(map(disguise, shapes)) if disguise else shapes, self.crs)
        layers = [awkward, self.ordinary(len(names)) if takes_a_layer(self.method) else None]
        if self.role != "data":
            layers.reverse()
        try:
            return essence(call(self.method, *layers))
        except GeodesyError as error:
            return error

    def check(self, names):
        """Whether the shapes got an answer. It raises for what no call may do."""
        expected = self.outcome(names)
        if isinstance(expected, GeodesyError):
            return False
        for disguise in (with_empty_parts, wrapped) if IS_THOROUGH else (wrapped,):
            found = self.outcome(names, disguise)
            assert not isinstance(found, GeodesyError), f"{disguise.__name__}: {found}"
            pd.testing.assert_frame_equal(found, expected, obj=disguise.__name__, rtol=1e-9)
        return True

    def run(self, names):
        """Check the shapes together, and by halves if they are refused or fail."""
        try:
            is_answered = self.check(names)
        except Exception:
            count = len(self.failures)
            failure = f"{names}: {traceback.format_exc(-3)}"
            self.split(names)
            if len(self.failures) == count:
                self.failures.append(failure)
        else:
            if IS_THOROUGH or not is_answered:
                self.split(names)

    def split(self, names):
        if len(names) > 1:
            self.run(names[: len(names) // 2])
            self.run(names[len(names) // 2 :])


def failures_of(method, crs, role, note):
    warnings.simplefilter("ignore")
    sweep = Sweep(method, crs, role, note)
    not_finite = [name for name in sweep.shapes if re.match(r"\w+ \(.*(NaN|Inf)", name)]
    sweep.run([name for name in sweep.shapes if name not in not_finite])
    sweep.run(not_finite)
    return sweep.failures


@pytest.fixture(scope="module")
def worker():
    """A list of one pool, which is replaced when its process dies."""
    pools = []
    yield pools
    for pool in pools:
        pool.shutdown()


ROLES = ["data", "other layer", "other layer in another CRS"]
CASES = [(name, role) for name in METHODS for role in ROLES[: 3 if takes_a_layer(name) else 1]]


@pytest.mark.parametrize("crs", [2180, 4326])
@pytest.mark.parametrize(("method", "role"), CASES)
def test_a_method_meets_the_catalogue(method, role, crs, worker, tmp_path):
    if not worker:
        worker.append(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
    note = tmp_path / "call.txt"
    try:
        failures = worker[0].submit(failures_of, method, crs, role, note).result()
    except BrokenProcessPool:
        worker.pop().shutdown()
        pytest.fail(f"The process died in {note.read_text('utf-8')}.")
    assert not failures, "\n".join(failures)
