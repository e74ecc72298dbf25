"""Random shapes on the ellipsoid, and slow, plain measures of them by GeographicLib."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

GEOD = pyproj.Geod(ellps="WGS84")


def of(*shapes, crs=4326):
    return gpd.GeoSeries(shapes, crs=crs).geodesy


def awkward_place(random):
    """Mostly near 180° or a pole."""
    lon = random.choice(
        [180, -180, random.uniform(-180, 180)]
    ) + random.normal() * 10 ** random.uniform(-5, 0)
    near_pole = random.choice([-1, 1]) * (90 - 10 ** random.uniform(-5, 1))
    return (lon + 180) % 360 - 180, random.choice([near_pole, random.uniform(-80, 80)])


def star(random, place, radius, corners=7):
    """A polygon that holds the place, and all within a third of the radius."""
    azimuth = (np.arange(corners) + random.uniform(0, 0.8, corners)) * 360 / corners
    distance = radius * random.uniform(0.5, 1, corners)
    lon, lat, _ = GEOD.fwd(
        np.full(corners, place[0]), np.full(corners, place[1]), azimuth, distance
    )
    return shapely.Polygon(np.column_stack([lon, lat])[:: random.choice([-1, 1])])


def to_outline(lon, lat, shape):
    """From each point to the nearest of a ring's or a line's geodesics, by sampling ever closer."""
    corners = shapely.get_coordinates(shape)
    azimuth, _, length = GEOD.inv(*corners[:-1].T, *corners[1:].T)
    lon, lat = np.reshape(lon, (-1, 1, 1)), np.reshape(lat, (-1, 1, 1))
    middle, half = np.full((len(lon), len(length), 1), 0.5), 0.5
    for _ in range(18):
        along = np.clip(middle + half * np.linspace(-1, 1, 9), 0, 1)
        start = (np.broadcast_to(v[:, None], along.shape) for v in (*corners[:-1].T, azimuth))
        x, y, _ = GEOD.fwd(*start, along * length[:, None])
        distance = GEOD.inv(lon + 0 * x, lat + 0 * y, x, y)[2]
        middle, half = np.take_along_axis(along, distance.argmin(axis=2)[..., None], 2), half / 4
    return distance.min(axis=(1, 2))


def between_outlines(a, b):
    """For outlines that do not cross."""
    return min(to_outline(*shapely.get_coordinates(p).T, q).min() for p, q in ((a, b), (b, a)))


def area_of(shape):
    parts = shapely.get_parts(shapely.orient_polygons(shape))
    return sum(abs(GEOD.geometry_area_perimeter(part)[0]) for part in parts)
