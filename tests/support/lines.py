"""Random lines, and their reductions by pyproj."""

import numpy as np
import pandas as pd
import pyproj

from tests.support.exact import scatter

ENDS = {"start": ("x1", "y1"), "end": ("x2", "y2")}


def turn(degrees):
    return degrees - 360 * np.rint(degrees / 360)


def random_lines(crs, length, count=300):
    """Geodesics of a given length, or range of lengths, in the CRS's area."""
    crs, rng = pyproj.CRS(crs), np.random.default_rng(1)
    lon, lat = scatter(crs.area_of_use.bounds, count)
    azimuth, distance = rng.uniform(0, 360, count), rng.uniform(*np.broadcast_to(length, 2), count)
    *end, back = crs.get_geod().fwd(lon, lat, azimuth, distance)
    forward = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
    (x1, y1), (x2, y2) = forward(lon, lat), forward(*end)
    return pd.DataFrame(
        {
            "x1": x1,
            "y1": y1,
            "x2": x2,
            "y2": y2,
            "azimuth": azimuth,
            "back": back,
            "distance": distance,
        }
    )


def errors(reduced, lines):
    """The worst error in mm and in seconds of arc."""
    angles = turn(
        reduced[["azimuth", "back_azimuth"]].to_numpy() - lines[["azimuth", "back"]].to_numpy()
    )
    return np.abs(reduced["ellipsoid_distance"] - lines["distance"]).max() * 1e3, np.abs(
        angles
    ).max() * 3600
