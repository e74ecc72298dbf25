"""A new version of a layer, with planted changes."""

import numpy as np
import pandas as pd
import shapely
from hypothesis import strategies as st

# A few boxes on a coarse grid, which often share edges, overlap, and hold exact halves of one another
_LOT = st.tuples(*[st.integers(0, 5)] * 2, *[st.integers(1, 4)] * 2)
LOTS = st.lists(_LOT, min_size=1, max_size=5, unique=True).map(
    lambda lots: [shapely.box(10 * x, 10 * y, 10 * (x + w), 10 * (y + h)) for x, y, w, h in lots]
)


def _halves(parcel):
    west, south, east, north = parcel.bounds
    middle = (west + east) / 2
    return [
        parcel & shapely.box(west, south, middle, north),
        parcel - shapely.box(west, south, middle, north),
    ]


def planted(old, each, seed=0, id="parcel_id"):
    """The new version, and what has happened to each old parcel. No two changes adjoin."""
    shapes = old.geometry.to_numpy()
    tree = shapely.STRtree(shapes)
    new = {row: [shape] for row, shape in enumerate(shapes)}
    truth = np.full(len(old), "unchanged", object)
    is_free = shapely.area(shapes) > 300
    wanted = ["split", "merged", "moved", "removed", "renumbered"] * each
    for row in np.random.default_rng(seed).permutation(len(old)):
        if not wanted:
            break
        parcel = shapes[row]
        near = tree.query(parcel, "touches")
        border = shapely.length(shapely.intersection(shapes[near], parcel))
        other = near[border.argmax()] if len(near) else row
        if other == row or not (is_free[row] and is_free[other]) or border.max() < 10:
            continue
        truth[row] = kind = wanted.pop()
        if kind == "split":
            new[row] = _halves(parcel)
        elif kind == "merged":
            new[row], new[other] = [parcel | shapes[other]], []
        elif kind == "moved":
            strip = shapes[other] & parcel.buffer(0.4, join_style="mitre", mitre_limit=1.5)
            new[row] = [shapely.union(parcel, strip, grid_size=0.01)]  # or it may have a spike
            new[other] = [shapely.difference(shapes[other], strip, grid_size=0.01)]
        elif kind == "removed":
            new[row] = []
        if kind in ("merged", "moved"):
            truth[other] = kind
        is_free[tree.query(shapes[[row, other]], "intersects")[1]] = False
    source = np.repeat(np.arange(len(old)), [len(parts) for parts in new.values()])
    result = old.iloc[source].reset_index(drop=True)
    result = result.set_geometry([part for parts in new.values() for part in parts], crs=old.crs)
    is_renamed = np.isin(truth[source], ["split", "renumbered"])
    result[id] = result[id].mask(is_renamed, result[id] + "/" + result.index.astype(str))
    return result, pd.Series(truth, old.index)
