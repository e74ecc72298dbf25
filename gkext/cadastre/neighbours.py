"""The findings on how a layer's rows fit one another."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Floats, Ints
from gkext.cadastre.coverage import Misfits, find_misfits
from gkext.cadastre.findings import ERROR, WARNING, Findings
from gkext.cadastre.shapes import Ruler
from gkext.measure.flat import simple_parts
from gkext.measure.unpacked import Unpacked
from gkext.numerics.arrays import run_starts
from gkext.numerics.collector import creating_many

PARCEL_WIDTH = 1.0  # metres; a gap as wide may be a path or a ditch that nobody has surveyed


def check_neighbours(
    found: Findings, polygons: Unpacked, ruler: Ruler, tolerance: float, slit_width: float
) -> None:
    misfits = find_misfits(polygons, ruler, slit_width)
    with creating_many():
        _stacks(found, polygons, misfits.stacks, ruler)
        _overlaps(found, misfits, ruler, tolerance)
        _gaps(found, misfits, ruler, tolerance)


def _described(kind: str, area: Floats, width: Floats, verb: str, names: list[str]) -> list[str]:
    sizes = [f"{a:,.3f} m²" if a == a else "unknown area" for a in area.tolist()]
    parts = zip(sizes, width.tolist(), names, strict=True)
    return [f"{kind} of {size}, up to {w:,.3f} m wide, {verb} {name}" for size, w, name in parts]


def _stacks(found: Findings, polygons: Unpacked, first: Ints, ruler: Ruler) -> None:
    members = np.flatnonzero(first != np.arange(len(first)))
    members = members[np.argsort(first[members], kind="stable")]
    starts = run_starts(first[members])
    rows, counts = first[members[starts]], np.diff(starts, append=len(members)) + 1
    neighbours, names = found.groups(members, starts)
    details = [
        f"stack of {n:,} near-identical footprints, with {s}"
        for n, s in zip(counts, names, strict=True)
    ]
    shapes = polygons[rows]
    sizes = {"area": ruler.true_area(shapes), "width": ruler.width(shapes)}
    found.add("overlap", rows, details, neighbours=neighbours, geometry=shapes, **sizes)


def _overlaps(found: Findings, misfits: Misfits, ruler: Ruler, tolerance: float) -> None:
    """One finding for all that two rows share."""
    faces = misfits.overlaps
    real = np.flatnonzero(ruler.mean_width(faces.shapes) > tolerance)
    real = real[np.lexsort(faces.rows[real].T[::-1])]
    parts, rows = faces.shapes[real], misfits.rows[faces.rows[real]]
    pair = pd.factorize(rows[:, 0] * len(misfits.stacks) + rows[:, 1])[0]
    if not len(starts := run_starts(pair)):
        return
    area = np.add.reduceat(ruler.true_area(parts), starts)
    width = np.maximum.reduceat(ruler.width(parts), starts)
    shapes, several = parts[starts], np.bincount(pair)[pair] > 1
    if several.any():
        pieces, owner = simple_parts(parts[several])
        shapely.multipolygons(pieces, indices=pair[several][owner], out=shapes)
    neighbours, names = found.groups(rows[starts, 1])
    details = _described("overlap", area, width, "with", names)
    found.add(
        "overlap",
        rows[starts, 0],
        details,
        area=area,
        width=width,
        neighbours=neighbours,
        geometry=shapes,
    )


def _gaps(found: Findings, misfits: Misfits, ruler: Ruler, tolerance: float) -> None:
    borders = misfits.borders(ruler)
    borders = borders[(ruler.mean_width(misfits.gaps.shapes) > tolerance)[borders["gap"]]]
    gap, rows = borders["gap"].to_numpy(), misfits.rows[borders["row"]]
    starts = run_starts(gap)
    shapes = misfits.gaps.shapes[gap[starts]]
    area, width = ruler.true_area(shapes), ruler.width(shapes)
    neighbours, names = found.groups(rows, starts)
    details, severity = (
        _described("gap", area, width, "between", names),
        np.where(width < PARCEL_WIDTH, ERROR, WARNING),
    )
    found.add(
        "gap",
        rows[starts],
        details,
        severity,
        area=area,
        width=width,
        neighbours=neighbours,
        geometry=shapes,
    )
