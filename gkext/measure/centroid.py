"""The point of the ellipsoid under a shape's centre of mass."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints, Pair
from gkext.crs.chart import Chart
from gkext.ellipsoid import Ellipsoid, radii
from gkext.geometry.flat import (
    MULTIPOLYGON,
    POLYGON,
    Flat,
    Paths,
    Shapes,
    as_geometries,
    each_flat,
    flatten,
)
from gkext.geometry.plane import plane_moments
from gkext.geometry.validity import Inspection, made_valid
from gkext.measure.area import areas
from gkext.measure.courses import Figures, in_degrees
from gkext.measure.edges import frame_of
from gkext.measure.inside import are_invalid, laid_flat
from gkext.measure.local_planes import cartesian, on_surface
from gkext.measure.small_shapes import LocalScales, local_scales
from gkext.numerics.arrays import group_sums
from gkext.numerics.threads import frozen

_CORE = 100e3  # metres from the Earth's centre, within which a point is under no one place
_STEP = 1.0  # degrees, of the pieces over which two Gauss points are enough


def centroids(figures: Figures, outline: Floats) -> Pair:
    """Longitude and latitude, from the parts of the highest dimension. ``outline`` is in metres.

    They are NaN for a row that is missing or empty, or whose mass is balanced round the Earth.
    """
    tolerance = _tolerance(figures, outline)
    degrees = in_degrees(figures, tolerance)
    shape = figures.chart.ellipsoid
    sums = _of_polygons(made_valid(laid_flat(degrees, 10 * tolerance)), shape)
    for moments in (_of_lines, _of_points):
        rest = np.flatnonzero(~(sums[3] > tolerance * outline))
        sums[:, rest] = moments(degrees.shapes[rest], shape)
    with np.errstate(all="ignore"):
        return _under(shape, *(sums[:3] / sums[3]))


def small_centroids(figures: Figures) -> Pair:
    """x and y for the valid polygons that are small, to half a millimetre, and NaN for the other rows."""
    result = np.full(len(figures.shapes), complex(np.nan, np.nan))
    inspection = Inspection(figures.shapes)

    def work(rows: slice, flat: Flat) -> None:
        inspection(rows, flat)
        scales = local_scales(shapely.bounds(frozen(figures.shapes[rows])), figures.chart)
        is_polygonal = np.isin(flat.kinds, (POLYGON, MULTIPOLYGON))
        is_plain = scales.is_small & is_polygonal & inspection.is_valid[rows]
        result[rows][is_plain] = _by_plane_moments(flat.paths.rings(), scales)[is_plain]

    if figures.may_be_small:
        each_flat(figures.shapes, work)
    return result.real.copy(), result.imag.copy()


def _by_plane_moments(rings: Paths, scales: LocalScales) -> np.ndarray:
    """Each row's centroid as x + iy: the mean of z + a·z²/2, weighted by 1 + 2·Re(a·z)."""
    area, (x0, y0, sx, sy, sxx, sxy, syy, _) = plane_moments(rings)
    # The integrals of z, z² and |z|² about each ring's first vertex, and then about its row's centre
    linear = (sx + 1j * sy) / 6
    square = (sxx - syy + 1j * sxy) / 12
    norm = (sxx + syy) / 12
    origin = x0 + 1j * y0 - scales.centre[rings.row]
    square += origin * (2 * linear + origin * area)
    norm += (origin.conjugate() * (2 * linear + origin * area)).real
    linear += origin * area

    slope = scales.slope[rings.row]
    mass = area + 2 * (slope * linear).real
    moment = linear + 1.5 * slope * square + slope.conjugate() * norm
    sign = rings.signs() * np.sign(area)
    total, along_x, along_y = (
        group_sums(rings.row, sign * values, len(scales.centre))
        for values in (mass, moment.real, moment.imag)
    )
    mean = (along_x + 1j * along_y) / total
    return scales.centre + (mean - scales.slope * mean**2 / 2)  # type: ignore[no-any-return]


def _tolerance(figures: Figures, outline: Floats) -> Floats:
    """The metres to trace each row by. An edge that strays moves a thin polygon's centroid far along it."""
    shapes, chart, geodesic = figures
    (area,), _ = areas(shapes, chart, "geodesic" if geodesic else "straight")
    with np.errstate(all="ignore"):
        plumpness = area / outline**2
    usual = np.fmax(2e-4, 2e-8 * outline)
    for_thin = np.fmax(plumpness, 1e-6) * np.fmax(1e-2, 1e-5 * outline)
    is_thin = (for_thin < usual) & (plumpness > 1e-8)
    # Edges that retrace each other would cross at every new vertex, and take minutes to repair.
    is_thin[is_thin] = ~are_invalid(figures.take(is_thin))
    return np.where(is_thin, for_thin, usual)


def centres_off_the_map(shapes: Shapes, chart: Chart) -> tuple[Ints, Pair]:
    """The rows in degrees that cross 180° or circle a pole, and their centroids in the CRS.

    The plane's centroid of such a row may lie on the far side of the Earth.
    """
    is_wide = np.zeros(len(shapes), bool)

    def find_wide(rows: slice, flat: Flat) -> None:
        if (frame := frame_of(chart, paths := flat.paths.packed())) is not None:
            is_wide[rows.start + paths.row[frame.path[frame.jumps]]] = True

    each_flat(shapes, find_wide)
    rows = np.flatnonzero(is_wide)
    if not len(rows):
        return rows, (np.empty(0), np.empty(0))
    figures = Figures(as_geometries(shapes[rows]), chart, geodesic=True)
    outline, _ = figures.lengths()
    is_sound = np.isfinite(outline)
    lon, lat = centroids(figures.take(is_sound), outline[is_sound])
    has_place = np.isfinite(lon)
    return rows[is_sound][has_place], chart.forward(lon[has_place], lat[has_place])


def _of_polygons(polygons: Geometries, shape: Ellipsoid) -> Floats:
    """Each row's three moments and its area, by Green's theorem on longitude and latitude."""
    is_large = shapely.length(polygons) > _STEP
    polygons[is_large] = shapely.segmentize(polygons[is_large], _STEP)
    rings = flatten(polygons).paths
    ring, first = rings.edges()
    start = rings.xy[first]
    step = rings.xy[first + 1] - rings.xy[first]
    base = rings.xy[rings.start[ring], 1]
    sums = np.zeros((4, len(rings.start)))
    for chosen, order in ((~is_large[rings.row[ring]], 2), (is_large[rings.row[ring]], 12)):
        for along, outer_weight in _gauss_points(2):
            lon, top = (start[chosen] + along * step[chosen]).T
            rise = top - base[chosen]
            strip = outer_weight * np.radians(step[chosen, 0]) * np.radians(rise)
            for up, inner_weight in _gauss_points(order):
                lat = base[chosen] + up * rise
                meridian, normal = radii(shape, lat)
                parallel = normal * np.cos(np.radians(lat))
                area = inner_weight * strip * meridian * parallel
                sums += _moments(shape, lon.copy(), lat, area, ring[chosen], len(rings.start))
    sums *= np.sign(sums[3]) * rings.signs()
    return np.array([group_sums(rings.row, values, len(polygons)) for values in sums])


def _gauss_points(order: int) -> list[tuple[float, float]]:
    """Places from 0 to 1, with their weights."""
    places, weights = np.polynomial.legendre.leggauss(order)
    return list(zip((places + 1) / 2, weights / 2, strict=True))


def _moments(
    shape: Ellipsoid, lon: Floats, lat: Floats, mass: Floats, group: np.ndarray, count: int
) -> Floats:
    weighted = [*cartesian(shape, lon, lat) * mass, mass]
    return np.array([group_sums(group, values, count) for values in weighted])


def _of_lines(shapes: Geometries, shape: Ellipsoid) -> Floats:
    paths = flatten(shapes).paths
    path, first = paths.edges()
    points = cartesian(shape, *paths.xy.T.copy())
    a = points[:, first]
    b = points[:, first + 1]
    lon, lat = on_surface(shape, *(a + b) / 2)
    return _moments(shape, lon, lat, np.linalg.norm(b - a, axis=0), paths.row[path], len(shapes))


def _of_points(shapes: Geometries, shape: Ellipsoid) -> Floats:
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = xy.T.copy()
    return _moments(shape, lon, lat, np.ones(len(xy)), row, len(shapes))


def _under(shape: Ellipsoid, x: Floats, y: Floats, z: Floats) -> Pair:
    """The foot of the normal through a point at any depth."""
    lon, lat = on_surface(shape, x, y, z)
    from_axis = np.hypot(x, y)
    is_deep = np.hypot(from_axis, z) < _CORE
    lon[is_deep] = lat[is_deep] = np.nan
    for _ in range(50):
        sine = np.sin(np.radians(lat))
        normal = shape.a / np.sqrt(1 - shape.e2 * sine**2)
        before = lat
        lat = np.degrees(np.arctan2(z + shape.e2 * normal * sine, from_axis))
        if not (np.abs(lat - before) > 1e-13).any():
            break
    return lon, lat
