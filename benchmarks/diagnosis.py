"""What diagnose() finds, and what it costs: ``python -m benchmarks.diagnosis``."""

from collections import defaultdict

import numpy as np
import shapely

import gkext
from benchmarks.harness import extra_memory, header, row, timed
from tests.support import faults


def detection():
    totals = defaultdict(int)
    for setting in faults.SETTINGS:
        for seed in range(4):
            data, _, truth = faults.planted(setting, 5000, 5, seed)
            for problem, counts in faults.score(data.geodesy.diagnose(), truth).items():
                totals[problem] += np.array(counts)
    header("Problem", "Planted", "Found", "False")
    for problem, counts in sorted(totals.items()):
        row(f"`{problem}`", *counts)


def cost():
    header(
        "Parcels",
        "`diagnose()`, s",
        "`is_valid` and an `STRtree` query, s",
        "Ratio",
        "Extra memory, MB",
    )
    for count in (100_000, 1_000_000):
        data = gkext.datasets.parcels("CZ", count)
        shapes = data.geometry.to_numpy(copy=True)
        shapes[::1000] = shapely.transform(
            shapes[::1000], lambda xy: xy + 0.05
        )  # overlaps and gaps
        data = data.set_geometry(shapes, crs=data.crs)
        memory = extra_memory(data.geodesy.diagnose)
        ours, found = timed(data.geodesy.diagnose)
        assert (found["problem"] == "overlap").sum() >= count // 1000
        theirs, _ = timed(
            lambda s=shapes: (shapely.is_valid(s), shapely.STRtree(s).query(s, "intersects"))
        )
        row(f"{count:,}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}×", f"{memory:,.0f}")


if __name__ == "__main__":
    detection()
    cost()
