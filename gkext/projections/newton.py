"""The inverse of a projection that offers nothing but its forward formula."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.errors import Floats, GeodesyError, Ints, warn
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
        ahead, behind = (
            (plane(*moved(lon, lat, east * h, north * h)) - here) / h for h in (_PROBE, -_PROBE)
        )
        return np.where((np.abs(behind) < np.abs(ahead)) | np.isnan(ahead), behind, ahead)

    return slope(1, 0), slope(0, 1)


def _cross(a: np.ndarray, b: np.ndarray) -> Floats:
    return (a.conjugate() * b).imag


def _normals(lon: Floats, lat: Floats) -> Floats:
    lam, phi = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


class NewtonInverse:
    """Newton's method, started from the nearest node of a grid over ``bounds``."""

    def __init__(self, plane: Plane, bounds: Box, centre: tuple[float, float], name: str) -> None:
        west, south, east, north = bounds
        span = width(west, east)
        nodes = np.meshgrid(
            west + span * (np.arange(120) + 0.5) / 120,
            south + (north - south) * (np.arange(60) + 0.5) / 60,
        )
        lon, lat = signed(nodes[0].ravel()), nodes[1].ravel()
        here = plane(lon, lat)
        slopes = _slopes(plane, lon, lat, here)
        usable = _cross(*slopes) > 0
        if not usable.any():
            raise GeodesyError(
                f"{name}.forward gives no usable map. It must return easting and then northing, in "
                "metres. If it covers only a small region, set bounds = (west, south, east, "
                "north)."
            )
        spacing = (np.maximum(*np.abs(slopes)) * np.radians(max(span / 120, (north - south) / 60)))[
            usable
        ]
        lon, lat, points = (
            lon[usable],
            lat[usable],
            shapely.points(here.real[usable], here.imag[usable]),
        )

        # Where the formula lays two far-apart regions on the same paper, the one nearer the centre wins.
        normals = _normals(lon, lat)
        nearness = normals @ _normals(*np.array(centre)[:, None])[0]
        a, b = shapely.STRtree(points).query(
            points, "dwithin", np.minimum(spacing, 2 * np.median(spacing)) * 0.75
        )
        twins = (np.sum(normals[a] * normals[b], axis=1) < 0.9) & (
            shapely.distance(points[a], points[b]) < spacing[b]
        )
        keep = ~np.isin(np.arange(len(lon)), a[twins & (nearness[a] < nearness[b])])
        if keep.mean() < 0.9:
            warn(
                f"{name}.forward gives distant places the same coordinates. Its inverse takes the "
                f"one nearer to {centre[0]:g}° E {centre[1]:g}° N. Set bounds = (west, south, "
                "east, north) to say which is meant."
            )
        self._plane, self._lon, self._lat = plane, lon[keep], lat[keep]
        self._tree, self._cell = shapely.STRtree(points[keep]), np.median(spacing) / 8

    def _nearest(self, z: np.ndarray) -> Ints:
        cells, cell = np.unique(
            np.round(z / self._cell) * self._cell, return_inverse=True
        )  # far fewer searches
        return self._tree.nearest(shapely.points(cells.real, cells.imag))[cell]

    def __call__(self, z: np.ndarray) -> tuple[Floats, Floats]:
        found_lon, found_lat = np.full((2, len(z)), np.nan)
        todo = np.flatnonzero(np.abs(z) < 1e12)
        seed = self._nearest(z[todo])
        lon, lat = self._lon[seed], self._lat[seed]
        here, stride = self._plane(lon, lat), np.full(len(todo), _STRIDE)
        for _ in range(_STEPS):
            if not len(todo):
                break
            miss = z[todo] - here
            east, north = _slopes(self._plane, lon, lat, here)
            step = (_cross(miss, north) + 1j * _cross(east, miss)) / _cross(east, north)
            size = np.abs(step)
            step *= np.minimum(1, stride / np.maximum(size, 1e-300))
            new_lon, new_lat = moved(lon, lat, step.real, step.imag)
            there = self._plane(new_lon, new_lat)
            done = size < 1e-10
            found_lon[todo[done]], found_lat[todo[done]] = new_lon[done], new_lat[done]
            better = np.abs(z[todo] - there) < np.abs(miss)
            lon, lat, here = (
                np.where(better, new, old)
                for new, old in ((new_lon, lon), (new_lat, lat), (there, here))
            )
            stride = np.where(better, np.minimum(2 * stride, _STRIDE), np.abs(step) / 4)
            going = ~done & (stride > 1e-13)
            todo, stride = todo[going], stride[going]
            lon, lat, here = lon[going], lat[going], here[going]
        past = np.flatnonzero(np.abs(found_lon) > 180)
        repeats = past[
            np.abs(self._plane(signed(found_lon[past]), found_lat[past]) - z[past]) < 1e-3
        ]
        found_lon[repeats] = signed(found_lon[repeats])
        return found_lon, found_lat
