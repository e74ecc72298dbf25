"""Whatever comes in, the outcome is an answer or a GeodesyError."""

import contextlib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import gkext
from gkext import GeodesyError, rules
from tests.support.catalogue import GEOMETRIES

pytestmark = pytest.mark.filterwarnings(
    "ignore::gkext.GeodesyWarning", "ignore:invalid value:RuntimeWarning:shapely"
)
HOMES = {
    2180: (640e3, 460e3),
    5513: (11e5, 7e5),
    3844: (4e5, 5e5),
    3035: (4.5e6, 3e6),
    4326: (19.0, 52.0),
}
WILD = st.sampled_from(
    [np.nan, np.inf, -np.inf, 1e308, -1e155, 1e11, 2.2e7, 5e-324, 0.0, -0.0, 90.0, 180.0, -1.0]
)
DTYPES = st.sampled_from(["float64", "float32", "Float64", "float64[pyarrow]", object])
POINT, LINE = {"xy": ("a", "b")}, {"start": ("a", "b"), "end": ("c", "d")}


def near(centre):
    usual = st.integers(-3, 3).map(lambda k: centre * (1 + k * 2e-4))
    return st.one_of(usual, usual, usual, usual, WILD)


def indexes(count):
    return st.sampled_from(
        [
            pd.RangeIndex(count),
            pd.Index(["a"] * count),
            pd.MultiIndex.from_arrays([[1] * count, np.arange(count) % 2]),
            pd.Index([np.nan] * count),
        ]
    )


@st.composite
def layers(draw):
    crs = draw(st.sampled_from(list(HOMES)))
    point = st.tuples(*map(near, HOMES[crs]))

    def ring(points):
        return [HOMES[crs], *points, HOMES[crs]]

    rings = st.lists(point, min_size=2, max_size=5).map(ring)
    polygon = st.builds(shapely.Polygon, rings, st.lists(rings, max_size=1))
    simple = st.one_of(
        polygon,
        polygon,
        st.builds(shapely.Point, point),
        st.builds(shapely.LineString, st.lists(point, min_size=2, max_size=3)),
    )
    composite = st.lists(polygon, max_size=2).map(shapely.MultiPolygon) | st.lists(
        simple, max_size=2
    ).map(shapely.GeometryCollection)
    shapes = draw(st.lists(simple | composite | st.sampled_from([None, *GEOMETRIES]), max_size=4))
    values = pd.Series(
        draw(st.lists(near(100.0), min_size=len(shapes), max_size=len(shapes))), dtype=float
    )
    with np.errstate(over="ignore"):
        data = gpd.GeoDataFrame(
            {"v": values.astype(draw(DTYPES))}, geometry=gpd.GeoSeries(shapes, crs=crs)
        )
    return data.set_axis(draw(indexes(len(shapes))))


@st.composite
def tables(draw):
    crs = draw(st.sampled_from(list(HOMES)))
    rows = draw(st.lists(st.tuples(*map(near, [*HOMES[crs] * 2, 100.0])), max_size=4))
    with np.errstate(over="ignore"):
        table = pd.DataFrame(rows, columns=list("abcdv"), dtype=float).astype(draw(DTYPES))
    return table.set_axis(draw(indexes(len(rows)))), crs


ON_GEOMETRY = {
    "area": lambda g, **k: g.area(height="v", **k),
    "geodesic area": lambda g, **k: g.area_distortion("geodesic", **k),
    "straight area": lambda g, **k: g.area("straight", **k),
    "length": lambda g, **k: g.length(**k),
    "factors": lambda g, **k: g.factors("v", **k),
    "crosscheck": lambda g, **k: g.crosscheck(**k).drop(columns=["ok", "note"]),
    "reduce_lines": lambda g, **k: g.reduce_lines(**k),
    "triangle_closure": lambda g, **k: g.triangle_closure(**k),
    "destination": lambda g, **k: g.destination("v", "v", **k),
    "audit": lambda g, **_: g.audit(100, rules.Tolerance(1)).select_dtypes(float),
}
ON_COLUMNS = {
    "project": lambda g, crs, **k: g.project(crs, ("v", "b"), "own", **k),
    "unproject": lambda g, crs, **k: g.unproject(crs, ("a", "b"), "own", **k),
    "factors": lambda g, **k: g.factors("v", **POINT, **k),
    "length": lambda g, **k: g.length(**LINE, **k),
    "reduce_lines": lambda g, **k: g.reduce_lines(**LINE, **k),
    "series": lambda g, **k: g.reduce_lines("series_midpoint", **LINE, **k),
    "classical": lambda g, **k: g.reduce_lines("classical", **LINE, **k),
    "destination": lambda g, **k: g.destination("c", "v", "series", **POINT, **k),
    "reduce_directions": lambda g, **k: g.reduce_directions("v", target_height="v", **LINE, **k),
    "reduce_distances": lambda g, **k: g.reduce_distances("v", 100, "v", kind="slope", **LINE, **k),
}
ON_LAYERS = {
    "to_crs": lambda g: g.to_crs(5514, errors="coerce"),
    "segments": lambda g: g.segments(errors="coerce"),
    "guess_crs": lambda g: g.guess_crs(),
    "compare": lambda g: g.compare([2180, 3035], errors="coerce"),
    "design_projection": lambda g: g.design_projection("v", errors="coerce"),
    "audit": lambda g: [
        g.audit("v", rule) for rule in (rules.Polish(), rules.Czech(3), rules.Romanian(5))
    ],
    "plot_distortion": lambda g: g.plot_distortion(ax=Figure().subplots(), errors="coerce"),
}


def check_rows(call, data, **options):
    """Coerced, each row gives what it gives alone and as plain floats, and is never infinite."""
    try:
        result = pd.DataFrame(call(data.geodesy, errors="coerce", **options))
    except GeodesyError:
        return
    assert result.index.equals(data.index) and not np.isinf(result.to_numpy(float)).any()
    plain = data.assign(
        **{
            name: data[name].to_numpy(float, na_value=np.nan)
            for name in data.columns.drop("geometry", errors="ignore")
        }
    )
    for i in range(len(data)):
        row = plain.iloc[[i]].reset_index(drop=True).geodesy
        assert_array_equal(
            pd.DataFrame(call(row, errors="coerce", **options)).iloc[0], result.iloc[i]
        )
        with contextlib.suppress(GeodesyError):
            assert_array_equal(pd.DataFrame(call(row, **options)).iloc[0], result.iloc[i])


@pytest.mark.parametrize("name", ON_GEOMETRY)
@settings(max_examples=25)
@given(data=layers())
def test_wild_geometry(name, data):
    check_rows(ON_GEOMETRY[name], data)


@pytest.mark.parametrize("name", ON_COLUMNS)
@settings(max_examples=25)
@given(table=tables())
def test_wild_columns(name, table):
    check_rows(ON_COLUMNS[name], table[0], crs=table[1])


@pytest.mark.parametrize("name", ON_LAYERS)
@settings(max_examples=15)
@given(data=layers())
def test_wild_layers_are_left_unchanged(name, data):
    before = data.geometry.to_wkb().tolist()
    with contextlib.suppress(GeodesyError):
        ON_LAYERS[name](data.geodesy)
    assert data.geometry.to_wkb().tolist() == before


@settings(max_examples=30)
@given(layers())
def test_diagnosis_and_repair_never_raise(data):
    result = data.geodesy.clean(snap=0.01, close_gaps=0.1, close_overlaps=0.1)
    assert (
        result.data.index.equals(data.index) and data.geodesy.clean().data.geodesy.clean().log.empty
    )


@settings(max_examples=12)
@given(layers())
def test_reports_never_raise(data):
    report = data.geodesy.report("v", "v", rules.Tolerance(1), height=100)
    assert report.summary["count"].sum() == len(data) and "</html>" in report.to_html()


@given(
    st.sampled_from(
        [2180, 5514, 3844, 3857, gkext.GaussKruger(0, method="exact"), gkext.GaussKrugerSphere(0)]
    ),
    st.floats(),
    st.floats(),
)
def test_wild_arrays(crs, a, b):
    projection = gkext.get_projection(crs)
    lon, lat = projection.inverse(a, b, errors="coerce")
    assert (abs(lat) <= 90 and abs(lon) <= 180.000001) or np.isnan([lon, lat]).all()
    assert not np.isinf(
        [
            *projection.forward(a, b, errors="coerce"),
            projection.factors(a, b, errors="coerce").scale,
        ]
    ).any()
