"""Our own readers against their peers: ``python -m benchmarks.reading``."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio

import gkext
from benchmarks.harness import extra_memory, header, medians, row, timed
from tests.support.formats import vfk_of


def vfk(folder):
    header("Parcels in a VFK", "File, MB", "`read_parcels`, s", "GDAL's driver, s", "Ratio")
    gkext.read_parcels(vfk_of(gkext.datasets.parcels("CZ", 50)).save(folder / "warm.vfk"))
    for count in (10_000, 100_000):
        path = vfk_of(gkext.datasets.parcels("CZ", count)).save(folder / f"{count}.vfk")
        ours, data = timed(lambda p=path: gkext.read_parcels(p))
        theirs, peer = timed(lambda p=path: pyogrio.read_dataframe(p, layer="PAR"))
        np.testing.assert_allclose(data.area, peer.area)
        size = path.stat().st_size / 1e6
        row(f"{count:,}", f"{size:.0f}", f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}×")


def points(folder):
    header(
        "A million points", "`read_points`, s", "`pandas.read_csv`, s", "Ratio", "Extra memory, MB"
    )
    random, count = np.random.default_rng(0), 1_000_000
    table = pd.DataFrame({"name": np.arange(count) + 1})
    for name, middle, spread in (("Y", 743e3, 5e3), ("X", 1043e3, 5e3), ("Z", 250, 50)):
        table[name] = middle + random.uniform(-spread, spread, count)
    for kind, mark, named in (("CSV", ",", True), ("Separated by spaces, no header", " ", False)):
        path = folder / "points.txt"
        table.to_csv(path, sep=mark, header=named, index=False, float_format="%.2f")
        ours = partial(gkext.read_points, path, 5514)
        peer = partial(pd.read_csv, path, sep=mark, header=0 if named else None)
        np.testing.assert_allclose(-ours().geometry.x, peer().iloc[:, 1])
        mine, theirs = medians(ours, peer)
        row(
            kind,
            f"{mine:.2f}",
            f"{theirs:.2f}",
            f"{mine / theirs:.1f}×",
            f"{extra_memory(ours):.0f}",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        points(Path(scratch))
        vfk(Path(scratch))
