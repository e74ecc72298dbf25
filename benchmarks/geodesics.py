"""Lines in longitude and latitude, beside ``pyproj.Geod``: ``python -m benchmarks.geodesics``."""

import numpy as np
import pandas as pd
import pyproj

from benchmarks.harness import race, race_header

COUNT = 1_000_000

if __name__ == "__main__":
    random = np.random.default_rng(0)
    lon1, lon2 = random.uniform(-180, 180, (2, COUNT))
    lat1, lat2 = np.degrees(np.arcsin(random.uniform(-1, 1, (2, COUNT))))
    geod = pyproj.Geod(ellps="WGS84")
    azimuth, _, distance = geod.inv(lon1, lat1, lon2, lat2)
    table = pd.DataFrame({"lon1": lon1, "lat1": lat1, "lon2": lon2, "lat2": lat2})
    start = {"crs": 4326, "xy": ("lon1", "lat1")}
    lines = {"crs": 4326, "start": ("lon1", "lat1"), "end": ("lon2", "lat2")}

    def peer_distances():
        return geod.inv(lon1, lat1, lon2, lat2)[2]

    race_header()
    for name, job in {
        "`length()`": lambda: table.geodesy.length(**lines),
        "`reduce_lines()`": lambda: table.geodesy.reduce_lines(**lines)["ellipsoid_distance"],
    }.items():
        race(name, job, "`Geod.inv`", peer_distances, count=COUNT, within=5e-8, rounds=3)
    race(
        "`destination()`",
        lambda: table.geodesy.destination(azimuth, distance, **start)["y"],
        "`Geod.fwd`",
        lambda: geod.fwd(lon1, lat1, azimuth, distance)[1],
        count=COUNT,
        within=5e-13,
        rounds=3,
    )
