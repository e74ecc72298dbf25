"""Awkward geometries in EPSG:2180, each with the plain rings that it is made of."""

import geopandas as gpd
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
