"""The factors and the inverse of a projection that offers nothing but its forward formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.ellipsoid import Ellipsoid, radii
from gkext.errors import GeodesyError, warn
from gkext.numerics.arrays import signed, with_nan_from
from gkext.projections.formulas import Factors, GridAxes
from gkext.projections.regions import Box, width

# lon, lat to easting + i·northing in metres, with NaN outside the domain
Plane = Callable[[Floats, Floats], np.ndarray]

_STEPS = (2e-4, 2e-5, 2e-6, 2e-7)  # radians; the first balances rounding against truncation
# Five-point first derivatives, by the offset of the first point: central, then one-sided.
_WEIGHTS = {-2: (1, -8, 0, 8, -1), 0: (-25, 48, -36, 16, -3), -4: (3, -16, 36, -48, 25)}
_CENTRAL = -2
_FOURTH_DIFFERENCE = (1, -4, 6, -4, 1)
_SMOOTH, _USABLE = 2e-9, 1e-5
_PROBE = 1e-6  # radians
_STRIDE = 0.05  # radians; a longer step could leave the sheet that it started on
_ITERATIONS = 60


def complex_plane(axes: GridAxes, x: Floats, y: Floats) -> np.ndarray:
    """Easting + i·northing in metres."""
    east, north = axes.to_grid(x, y)
    return east + 1j * north


def moved(
    lon: Floats, lat: Floats, east: Floats | float, north: Floats | float
) -> tuple[Floats, Floats]:
    """The point whose normal is tilted by these tangents. Unlike a step in lon, it works at a pole."""
    s = np.sin(np.radians(lat))
    c = np.cos(np.radians(lat))
    outward = c - north * s
    up = s + north * c
    across = np.hypot(outward, east)
    # As increments, so that a point on the edge of the map does not jump to the other edge.
    rise = np.arctan2(up * c - across * s, across * c + up * s)
    turn = np.arctan2(east, outward)
    return lon + np.degrees(turn), np.clip(lat + np.degrees(rise), -90, 90)


def _derivative(
    plane: Plane, lon: Floats, lat: Floats, centre: np.ndarray, east: int
) -> np.ndarray:
    """Per radian of tilt. Beside a seam or a singular point it looks one way, then closer."""
    result = np.full(len(lon), np.nan + 0j)
    roughness = np.full(len(lon), _USABLE)
    todo = np.flatnonzero(np.isfinite(centre))
    for step in _STEPS:
        for first, weights in _WEIGHTS.items():
            if not len(todo):
                return result
            slope, fourth = np.zeros((2, len(todo)), complex)
            for k, weight, check in zip(
                range(first, first + 5), weights, _FOURTH_DIFFERENCE, strict=True
            ):
                if k:
                    tilt = k * step
                    there = moved(lon[todo], lat[todo], tilt * east, tilt * (1 - east))
                    offset = plane(*there) - centre[todo]
                    slope += weight / 12 * offset
                    fourth += check * offset
            rough = np.abs(fourth) / np.abs(slope)
            if first != _CENTRAL:
                rough *= 4
            better = rough < roughness[todo]
            result[todo[better]] = slope[better] / step
            roughness[todo[better]] = rough[better]
            todo = todo[roughness[todo] > _SMOOTH]
    return result


def numerical_factors(plane: Plane, ellipsoid: Ellipsoid, lon: Floats, lat: Floats) -> Factors:
    """The factors at each point, by differences.

    They are good to about 1e-11 in the scale, and in the convergence in radians, where the map is
    smooth.
    """
    with np.errstate(all="ignore"):
        centre = plane(lon, lat)
        meridian, normal = radii(ellipsoid, lat)
        east = _derivative(plane, lon, lat, centre, 1) / normal
        north = _derivative(plane, lon, lat, centre, 0) / meridian
        # The Jacobian's rotating and reflecting parts: their sum and difference are Tissot's axes.
        turning = np.abs(east - 1j * north) / 2
        shear = np.abs(east + 1j * north) / 2
        least = np.where(turning > shear, turning - shear, np.nan)
        greatest = turning + shear
        scale = np.sqrt(least * greatest)
        convergence = np.degrees(np.arctan2(-north.real, north.imag))
    return Factors(scale, with_nan_from(convergence, scale), least, with_nan_from(greatest, scale))


def _slopes(
    plane: Plane, lon: Floats, lat: Floats, here: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Roughly, east and north, each from the side on which there is no seam."""

    def slope(east: float, north: float) -> np.ndarray:
        ahead = (plane(*moved(lon, lat, east * _PROBE, north * _PROBE)) - here) / _PROBE
        behind = (here - plane(*moved(lon, lat, -east * _PROBE, -north * _PROBE))) / _PROBE
        seam_is_ahead = (np.abs(behind) < np.abs(ahead)) | np.isnan(ahead)
        return np.where(seam_is_ahead, behind, ahead)

    return slope(1, 0), slope(0, 1)


def _cross(a: np.ndarray, b: np.ndarray) -> Floats:
    return (a.conjugate() * b).imag


def _normals(lon: Floats, lat: Floats) -> Floats:
    lam = np.radians(lon)
    phi = np.radians(lat)
    from_axis = np.cos(phi)
    return np.column_stack([from_axis * np.cos(lam), from_axis * np.sin(lam), np.sin(phi)])


@dataclass(frozen=True)
class NewtonInverse:
    """Newton's method, started from the nearest of some nodes whose images are known."""

    plane: Plane
    lon: Floats
    lat: Floats
    tree: shapely.STRtree  # of the nodes' images
    cell: float  # metres; points this close share a start

    def _nearest(self, z: np.ndarray) -> Ints:
        rounded = np.round(z / self.cell) * self.cell  # which leaves far fewer to search for
        cells, cell = np.unique(rounded, return_inverse=True)
        return self.tree.nearest(shapely.points(cells.real, cells.imag))[cell]

    def __call__(self, z: np.ndarray) -> tuple[Floats, Floats]:
        found_lon, found_lat = np.full((2, len(z)), np.nan)
        todo = np.flatnonzero(np.abs(z) < 1e12)
        seed = self._nearest(z[todo])
        lon, lat = self.lon[seed], self.lat[seed]
        here = self.plane(lon, lat)
        stride = np.full(len(todo), _STRIDE)
        for _ in range(_ITERATIONS):
            if not len(todo):
                break
            miss = z[todo] - here
            east, north = _slopes(self.plane, lon, lat, here)
            step = (_cross(miss, north) + 1j * _cross(east, miss)) / _cross(east, north)
            size = np.abs(step)
            step *= np.minimum(1, stride / np.maximum(size, 1e-300))
            new_lon, new_lat = moved(lon, lat, step.real, step.imag)
            there = self.plane(new_lon, new_lat)
            done = size < 1e-10
            found_lon[todo[done]] = new_lon[done]
            found_lat[todo[done]] = new_lat[done]
            better = np.abs(z[todo] - there) < np.abs(miss)
            lon = np.where(better, new_lon, lon)
            lat = np.where(better, new_lat, lat)
            here = np.where(better, there, here)
            stride = np.where(better, np.minimum(2 * stride, _STRIDE), np.abs(step) / 4)
            going = ~done & (stride > 1e-13)
            todo, stride = todo[going], stride[going]
            lon, lat, here = lon[going], lat[going], here[going]
        past = np.flatnonzero(np.abs(found_lon) > 180)
        wrapped = self.plane(signed(found_lon[past]), found_lat[past])
        repeats = past[np.abs(wrapped - z[past]) < 1e-3]
        found_lon[repeats] = signed(found_lon[repeats])
        return found_lon, found_lat


def newton_inverse(
    plane: Plane, bounds: Box, centre: tuple[float, float], name: str
) -> NewtonInverse:
    """The inverse, started from a grid of nodes over ``bounds``. ``name`` is the class to blame for a bad
    formula.
    """
    lon, lat, step = _nodes(bounds)
    here = plane(lon, lat)
    slopes = _slopes(plane, lon, lat, here)
    usable = _cross(*slopes) > 0
    if not usable.any():
        raise GeodesyError(
            f"{name}.forward gives no usable map. It must return easting and then northing, in "
            "metres. If it covers only a small region, set bounds = (west, south, east, north)."
        )
    spacing = (np.maximum(*np.abs(slopes)) * np.radians(step))[usable]
    lon, lat = lon[usable], lat[usable]
    images = shapely.points(here.real[usable], here.imag[usable])
    keep = _uppermost(_normals(lon, lat), images, spacing, centre)
    if keep.mean() < 0.9:
        warn(
            f"{name}.forward gives distant places the same coordinates. Its inverse takes the "
            f"one nearer to {centre[0]:g}° E {centre[1]:g}° N. Set bounds = (west, south, "
            "east, north) to say which is meant."
        )
    tree = shapely.STRtree(images[keep])
    return NewtonInverse(plane, lon[keep], lat[keep], tree, float(np.median(spacing)) / 8)


def _nodes(bounds: Box) -> tuple[Floats, Floats, float]:
    """Longitudes, latitudes, and the degrees between neighbours."""
    west, south, east, north = bounds
    span = width(west, east)
    meridians = west + span * (np.arange(120) + 0.5) / 120
    parallels = south + (north - south) * (np.arange(60) + 0.5) / 60
    lon, lat = np.meshgrid(meridians, parallels)
    return signed(lon.ravel()), lat.ravel(), max(span / 120, (north - south) / 60)


def _uppermost(
    normals: Floats, images: Geometries, spacing: Floats, centre: tuple[float, float]
) -> Bools:
    """Where the formula lays two far-apart regions on the same paper, the one nearer the centre."""
    nearness = normals @ _normals(*np.array(centre)[:, None])[0]
    reach = np.minimum(spacing, 2 * np.median(spacing)) * 0.75
    a, b = shapely.STRtree(images).query(images, "dwithin", reach)
    far_apart = np.sum(normals[a] * normals[b], axis=1) < 0.9
    twins = far_apart & (shapely.distance(images[a], images[b]) < spacing[b])
    covered = a[twins & (nearness[a] < nearness[b])]
    return ~np.isin(np.arange(len(images)), covered)
