"""Messy layers against GEOS's cleaner alone: ``python -m benchmarks.cleaning``.

The village is real if GKEXT_REFERENCE_DATA is set. ``--large`` adds 100,000 parcels and four more rivers,
which take minutes.
"""

import os
import sys
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import extra_memory, header, medians, row, timed
from benchmarks.parcels import village
from gkext.datasets import parcels
from tests.support import faults


def fitting_village():
    """The synthetic village's outlines are generalised one by one, so it is no coverage to begin with."""
    return village() if os.environ.get("GKEXT_REFERENCE_DATA") else parcels("CZ", 3000)


LAYERS = {
    "A village, jittered by 15 mm": lambda: faults.jittered(fitting_village(), 0.015),
    "10,000 jittered": lambda: faults.jittered(parcels("CZ", 10_000), 0.015),
    "A road and 5,000 neighbours": lambda: faults.road(5000),
    "500 flats": lambda: faults.flats(500),
}
LARGE = {"100,000 jittered": lambda: faults.jittered(parcels("CZ", 100_000), 0.015)}
_FRONT = 20  # metres, of a lot
_STEP = 2  # metres between a bank's vertices


def river(lots, seed):
    """A synthetic winding river with ragged banks, and lots along both that are each shifted up to 5 cm."""
    random = np.random.default_rng(seed)
    x = np.arange(-_STEP, lots // 2 * _FRONT + 2 * _STEP, _STEP)
    banks = []
    for side in (-1, 1):
        along = x + random.uniform(-0.3, 0.3, len(x)) * _STEP
        across = 40 * np.sin(x / 100) + 8 * side + random.normal(0, 1, len(x))
        banks.append(np.column_stack([along, across]))
    shapes = [shapely.Polygon([*banks[0], *banks[1][::-1]])]
    for bank, back in zip(banks, (-100, 100), strict=True):
        for left in range(0, lots // 2 * _FRONT, _FRONT):
            near = bank[np.abs(x - left - _FRONT / 2) <= _FRONT]
            land = shapely.Polygon([*near, (near[-1, 0], back), (near[0, 0], back)])
            lot = land & shapely.box(left, -200, left + _FRONT, 200)
            shapes.append(shapely.affinity.translate(lot, *random.uniform(-0.05, 0.05, 2)))
    placed = gpd.GeoSeries(shapes, crs=2180).translate(500_000, 500_000)
    return gpd.GeoDataFrame(geometry=placed)


def errors_left(result):
    return (result.remaining["severity"] == "error").sum()


def measure(name, data):
    shapes = data.geometry.to_numpy()
    clean = partial(data.geodesy.clean, close_gaps=0.1, close_overlaps=0.1)
    peer = partial(shapely.coverage_clean, shapes, gap_width=0.1, snapping_distance=0.05)
    result = clean()
    moved = shapely.hausdorff_distance(shapes[1:], result.data.geometry.to_numpy()[1:]).max()
    memory = max(extra_memory(clean), extra_memory(data.geodesy.diagnose))
    theirs, cleaning, diagnosing = medians(peer, clean, data.geodesy.diagnose, rounds=3)
    times = (f"{t:.2f} ({t / theirs:.1f}×)" for t in (cleaning, diagnosing))
    row(name, f"{theirs:.2f}", *times, f"{memory:,.0f}", f"{moved:.3f}", errors_left(result))


def measure_river(seed):
    """One run of each size. Rivers differ more than runs do, since some need a change undone."""
    short, long = river(100, seed), river(1000, seed)
    options = {"snap": 0.1, "close_gaps": 0.2, "close_overlaps": 0.2}
    short.geodesy.clean(**options)  # to warm up
    few, _ = timed(partial(short.geodesy.clean, **options))
    many, result = timed(partial(long.geodesy.clean, **options))
    shapes = long.geometry.to_numpy()
    theirs, _ = timed(partial(shapely.coverage_clean, shapes, gap_width=0.2, snapping_distance=0.1))
    row(seed, f"{few:.2f}", f"{many:.2f} ({many / few:.1f}×)", f"{theirs:.2f}", errors_left(result))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    is_large = "--large" in sys.argv
    header(
        *("Layer", "`coverage_clean`, s", "`clean()`, s", "`diagnose()`, s", "Extra memory, MB"),
        *("Furthest move, m", "Errors left"),
    )
    for name, make in (LAYERS | LARGE if is_large else LAYERS).items():
        measure(name, make())
    header("River", "100 lots, s", "1,000 lots, s", "`coverage_clean` of 1,000, s", "Errors left")
    for seed in range(5 if is_large else 1):
        measure_river(seed)
