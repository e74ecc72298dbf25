"""The inverse of a projection that offers nothing but its forward formula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.errors import GeodesyError, warn
from gkext.numerics.angles import signed
from gkext.projections.differences import Plane, moved
from gkext.projections.regions import Box, width

_PROBE = 1e-6  # radians
_STRIDE = 0.05  # radians; a longer step could leave the sheet that it started on
_STEPS = 60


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
        for _ in range(_STEPS):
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
