"""Awkward geometries in EPSG:2180, each with the plain rings that it is made of."""

import geopandas as gpd
import numpy as np
import shapely
from shapely import GeometryCollection, LineString, MultiPoint, MultiPolygon, Point, Polygon

X, Y = 640_000.0, 460_000.0


def square(x, y, size):
    return shapely.box(X + x, Y + y, X + x + size, Y + y + size)


def layer(geometries, crs=2180, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


A, B, HOLE, OTHER_HOLE = (
    square(0, 0, 100),
    square(200, 0, 50),
    square(10, 10, 20),
    square(50, 50, 9),
)
CORNER = A.exterior.coords[0]
TOUCHING = Polygon([CORNER, (X + 80, Y + 10), (X + 90, Y + 20)])
HOLED = Polygon(A.exterior, [HOLE.exterior, OTHER_HOLE.exterior])
LINE = LineString([(X, Y), (X + 50, Y), (X + 50, Y + 50)])
SIEVE = [square(2 + 3 * i, 2, 1) for i in range(30)]
BOWTIE = Polygon([(X, Y), (X + 100, Y + 100), (X + 100, Y), (X, Y + 60)])

# name: geometry, shells, holes
AWKWARD = {
    "plain": (A, [A], []),
    "clockwise": (A.reverse(), [A], []),
    "holes": (HOLED, [A], [HOLE, OTHER_HOLE]),
    "hole at the first vertex": (Polygon(A.exterior, [TOUCHING.exterior]), [A], [TOUCHING]),
    "many holes": (Polygon(A.exterior, [h.exterior for h in SIEVE]), [A], SIEVE),
    "repeated first vertex": (Polygon([CORNER, *A.exterior.coords, CORNER]), [A], []),
    "one part": (MultiPolygon([A]), [A], []),
    "parts": (MultiPolygon([HOLED, B.reverse()]), [A, B], [HOLE, OTHER_HOLE]),
    "nested": (
        GeometryCollection(
            [Point(X, Y), GeometryCollection([LINE, MultiPolygon([A, B]), Polygon()])]
        ),
        [A, B],
        [],
    ),
    "with z": (shapely.force_3d(HOLED, 250), [A], [HOLE, OTHER_HOLE]),
    "empty": (Polygon(), [], []),
    "empty collection": (GeometryCollection(), [], []),
    "point": (Point(X, Y), [], []),
    "points": (MultiPoint([(X, Y), (X + 1, Y)]), [], []),
    "line": (LINE, [], []),
    "closed line": (A.exterior, [], []),
    "collapsed": (Polygon([(X, Y), (X + 9, Y), (X + 4, Y)]), [], []),
}
GEOMETRIES = [geometry for geometry, _, _ in AWKWARD.values()]

# Shapes for which no plain answer is listed. One unit is about 10 m.
_SKETCHES = {
    "empty point": "POINT EMPTY",
    "empty line": "LINESTRING EMPTY",
    "only empty parts": "MULTIPOLYGON (EMPTY, EMPTY)",
    "only empty members": "GEOMETRYCOLLECTION (POINT EMPTY, GEOMETRYCOLLECTION (POLYGON EMPTY))",
    "empty first polygon": "MULTIPOLYGON (EMPTY, ((3 3, 4 3, 4 4, 3 3)))",
    "empty last line": "MULTILINESTRING ((0 0, 5 5), EMPTY)",
    "empty among points": "MULTIPOINT ((0 0), EMPTY, (2 1))",
    "empty hole": "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), EMPTY, (1 1, 2 1, 2 2, 1 1))",
    "point and empty polygon": "GEOMETRYCOLLECTION (POLYGON EMPTY, POINT (1 1))",
    "empty deep down": "GEOMETRYCOLLECTION (LINESTRING (0 0, 0 9), "
    "GEOMETRYCOLLECTION (MULTIPOLYGON (EMPTY, ((3 3, 9 3, 9 9, 3 3), EMPTY))))",
    "two-point line": "LINESTRING (0 0, 30 40)",
    "triangle": "POLYGON ((0 0, 30 0, 0 40, 0 0))",
    "line of no length": "LINESTRING (1 1, 1 1)",
    "lines, one of no length": "MULTILINESTRING ((0 0, 9 0.01, 18 0), (5 5, 5 5))",
    "polygon of one vertex": "POLYGON ((1 1, 1 1, 1 1, 1 1))",
    "polygon of two vertices": "POLYGON ((0 0, 5 5, 0 0))",
    "collapsed hole": "POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 5 1, 5 1, 5 1))",
    "hole as large as its shell": "POLYGON ((0 0, 9 0, 9 9, 0 0), (0 0, 9 0, 9 9, 0 0))",
    "hole outside": "POLYGON ((0 0, 2 0, 2 2, 0 0), (5 0, 15 0, 15 9, 5 0))",
    "repeated vertices": "LINESTRING (0 0, 0 0, 5 0, 5 0, 5 0, 5 5, 5 5)",
    "retraced line": "LINESTRING (0 0, 9 0, 9 9, 9 0, 0 0)",
    "crossed loop": "LINESTRING (0 0, -2 -3, 12 -5, 6 -7, 0 0)",
    "even bowtie": "POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))",
    "spike": "POLYGON ((0 0, 9 0, 20 0, 9 0, 9 9, 0 0))",
    "overlapping parts": "MULTIPOLYGON (((0 0, 9 0, 9 9, 0 0)), ((1 0, 10 0, 10 9, 1 0)))",
    "overlapping members": "GEOMETRYCOLLECTION (POLYGON ((0 0, 9 0, 9 9, 0 0)), "
    "POLYGON ((1 0, 10 0, 10 9, 1 0)))",
}
_MEASURED = [
    "POINT ZM ({0} {1} 250 7)",
    "LINESTRING M ({0} {1} 0, {2} {3} 7)",
    "MULTIPOLYGON ZM (EMPTY, (({0} {1} 1 2, {2} {1} 3 4, {2} {3} NaN 6, {0} {1} 1 2)))",
]
_NOT_FINITE = [
    "POINT ({0} NaN)",
    "LINESTRING ({0} {1}, NaN NaN, {2} {3})",
    "POLYGON (({0} {1}, {2} {1}, NaN {3}, {0} {3}, {0} {1}))",
    "POLYGON (({0} {1}, {2} {1}, Inf {3}, {0} {1}))",
]
_ON_THE_GLOBE = {
    "long collapsed polygon": "POLYGON ((0 0, 1 0, 2 0, 0 0))",
    "large with an empty part": "MULTIPOLYGON (EMPTY, ((3 3, 4 3, 4 4, 3 3)))",
    "across 180": "POLYGON ((179.99 10, -179.99 10, -179.99 10.01, 179.99 10.01, 179.99 10))",
    "bowtie across 180": "POLYGON ((179.99 9, -179.99 9.01, -179.99 9, 179.99 9.02, 179.99 9))",
    "collapsed across 180": "POLYGON ((179.99 0, -179.99 0, 179.995 0, 179.99 0))",
    "line across 180": "LINESTRING (179.99 -5, -179.99 -5.01)",
    "cut at 180": "MULTIPOLYGON (((179.99 1, 180 1, 180 1.01, 179.99 1)), "
    "((-180 1, -179.99 1, -180 1.01, -180 1)))",
    "beyond 180": "POLYGON ((179.99 20, 180.01 20, 180.01 20.01, 179.99 20))",
    "round a pole": "POLYGON ((0 89.99, 120 89.99, -120 89.99, 0 89.99))",
    "line over a pole": "LINESTRING (0 -89.99, 180 -89.99)",
    "pole": "POINT (0 90)",
}


def placed(shape, crs, east=0):
    """A shape that is drawn in metres from (0, 0), in Poland, in EPSG:2180 or 4326."""
    origin, metre = ((X, Y), 1) if crs == 2180 else ((21, 52), 1e-5)
    flat = shapely.transform(shape, lambda xy: origin + metre * (xy + np.array([east, 0])))
    return shapely.force_3d(flat, 250) if shape.has_z else flat


def awkward_shapes(crs, spacing=0):
    """All the catalogue by name, in a row so many metres apart. In degrees it has the world's edges too."""
    drawn = {
        name: shapely.transform(shapely.from_wkt(text), lambda xy: 10 * xy)
        for name, text in _SKETCHES.items()
    }
    for name, (shape, *_) in {**AWKWARD, "bowtie": [BOWTIE]}.items():
        drawn[name] = shapely.affinity.translate(shape, -X, -Y)
    shapes = {name: placed(drawn[name], crs, at * spacing) for at, name in enumerate(drawn)}
    for text in _MEASURED + _NOT_FINITE:
        corners = placed(shapely.box(0, 0, 70, 70), crs, len(shapes) * spacing).bounds
        with np.errstate(invalid="ignore"):
            shapes[text] = shapely.from_wkt(text.format(*corners))
    if crs == 4326:
        shapes |= {name: shapely.from_wkt(text) for name, text in _ON_THE_GLOBE.items()}
    return {**shapes, "missing": None}
