"""Messy layers against GEOS's cleaner alone: ``python -m benchmarks.cleaning``."""

import warnings
from functools import partial

import shapely

import gkext
from benchmarks.harness import extra_memory, header, medians, row
from tests.support import faults

LAYERS = {
    "2,000 jittered": lambda: faults.jittered(gkext.datasets.parcels("CZ", 2000)),
    "10,000 jittered": lambda: faults.jittered(gkext.datasets.parcels("CZ", 10_000)),
    "100,000 jittered": lambda: faults.jittered(gkext.datasets.parcels("CZ", 100_000)),
    "A road and 5,000 neighbours": lambda: faults.road(5000),
    "2,000 flats": lambda: faults.flats(2000),
}


def measure(name, data):
    shapes = data.geometry.to_numpy()
    clean = partial(data.geodesy.clean, close_gaps=0.1, close_overlaps=0.1)
    peer = partial(shapely.coverage_clean, shapes, gap_width=0.1, snapping_distance=0.05)
    result = clean()
    moved = shapely.hausdorff_distance(shapes[1:], result.data.geometry.to_numpy()[1:]).max()
    memory = max(extra_memory(clean), extra_memory(data.geodesy.diagnose))
    theirs, cleaning, diagnosing = medians(peer, clean, data.geodesy.diagnose, rounds=3)
    times = (f"{t:.2f} ({t / theirs:.1f}×)" for t in (cleaning, diagnosing))
    row(name, f"{theirs:.2f}", *times, f"{memory:,.0f}", f"{moved:.3f}", len(result.remaining))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header(
        *("Layer", "`coverage_clean`, s", "`clean()`, s", "`diagnose()`, s", "Extra memory, MB"),
        *("Furthest move, m", "Findings left"),
    )
    for name, make in LAYERS.items():
        measure(name, make())
