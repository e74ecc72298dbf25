"""Exact Gauss-Krüger beside GeographicLib's C++: ``python -m benchmarks.exact``.

It needs a C++ compiler and GeographicLib's headers (Debian: g++ and libgeographiclib-dev).
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import gkext
from benchmarks.harness import header, race, race_header, row
from tests.support.exact import ground_distance, scatter

COUNT = 300_000
OURS = gkext.GaussKruger(0, method="exact")


def compiled_peer(folder):
    source, library = Path(__file__).with_name("exact_peer.cpp"), Path(folder, "peer.so")
    subprocess.run(
        ["c++", "-O3", "-shared", "-fPIC", source, "-o", library, "-lGeographicLib"], check=True
    )
    run = ctypes.CDLL(str(library)).run

    def peer(a, b, inverse=False):
        given, out = np.array([a, b]), np.empty((4, len(a)))
        run(
            int(inverse),
            ctypes.c_long(len(a)),
            *(ctypes.c_void_p(v.ctypes.data) for v in (given, out)),
        )
        return out

    return peer


def accuracy(peer):
    header("Region", "Forward, nm", "Inverse, nm", "Scale, relative", "Convergence, ″")
    regions = {
        "Whole ellipsoid": (-180, -90, 180, 90),
        "Round the singular point": (80, -2, 100, 2),
        "Within 0.01° of the pole": (-180, 89.99, 180, 90),
    }
    for name, box in regions.items():
        lon, lat = scatter(box, COUNT)
        x, y, scale, convergence = peer(lon, lat)
        factors = OURS.factors(lon, lat)
        row(
            name,
            f"{(np.hypot(*(np.array(OURS.forward(lon, lat)) - [x, y])) / scale).max() * 1e9:.0f}",
            f"{ground_distance(*OURS.inverse(x, y), lon, lat).max() * 1e9:.0f}",
            f"{np.abs(factors.scale / scale - 1).max():.0e}",
            f"{np.abs(factors.convergence - convergence).max() * 3600:.0e}",
        )


def speed(peer):
    lon, lat = scatter((-180, -89, 180, 89), COUNT)
    x, y = peer(lon, lat)[:2]
    common = {"count": COUNT}
    race_header()
    race(
        "exact forward",
        lambda: OURS.forward(lon, lat),
        "GeographicLib",
        lambda: peer(lon, lat)[:2],
        within=4e-7,
        **common,
    )
    race(
        "exact inverse",
        lambda: OURS.inverse(x, y),
        "GeographicLib",
        lambda: peer(x, y, True)[:2],
        within=1e-11,
        **common,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        geographiclib = compiled_peer(scratch)
        accuracy(geographiclib)
        speed(geographiclib)
